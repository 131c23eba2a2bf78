//! A table as a file, with the rows that the filters on screen leave.

use super::{companies, engagements::EngagementFilter, prelude::*, users::PeopleFilter};
use crate::{
    http::download::Download,
    tabular::{
        TableKind,
        write::{Selection, TableFormat},
    },
};

pub fn routes() -> Router<App> {
    Router::new().route("/download", get(download))
}

#[derive(Deserialize)]
struct Wanted {
    table: TableKind,
    #[serde(default)]
    format: TableFormat,
}

async fn download(
    PeopleReader(page): PeopleReader,
    Query(Wanted { table, format }): Query<Wanted>,
    Query(listing): Query<Listing>,
    Query(people): Query<PeopleFilter>,
    Query(shown): Query<companies::Shown>,
    Query(engagements): Query<EngagementFilter>,
) -> PageResult {
    page.tenant.role.require(Permission::to_download(table))?;
    let org = &page.org;
    let finder = org.finder(&listing.search);

    let ids = page.tenant.run(Work::Lookup, || {
        Ok(match table {
            TableKind::Users => people.matching(org).map(|user| user.id.0).collect(),
            TableKind::Objects => finder.objects().map(|object| object.id).collect(),
            TableKind::Companies => {
                let on_tab = finder
                    .companies()
                    .filter(|it| it.outside == shown.outside.is_set());
                on_tab.map(|company| company.id.0).collect()
            }
            TableKind::Projects => finder.projects().map(|project| project.id.0).collect(),
            TableKind::Engagements => engagements.matching(&page)?.iter().map(|e| e.id).collect(),
        })
    });
    let selection = Selection::Only(ids.await?);
    if table != TableKind::Engagements {
        return send(Download::table(&page.tenant, table, selection, format).await?);
    }

    let contents = page.tenant.readable_engagements(selection, format).await?;
    let stem = format!("{}-{table}", org.slug);
    send(Download::rows(&stem, format, contents))
}
