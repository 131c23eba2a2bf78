//! A table as a file, with the rows that the filters on screen leave.

use super::{
    companies, engagements::EngagementFilter, objects, prelude::*, projects, users::PeopleFilter,
};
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
    Query(engagements): Query<EngagementFilter>,
) -> PageResult {
    page.tenant.role.require(Permission::to_download(table))?;
    let org = &page.org;
    let wanted = listing.wanted();

    let ids = page.tenant.look_up(|| {
        Ok(match table {
            TableKind::Users => people.matching(org).iter().map(|user| user.id.0).collect(),
            TableKind::Objects => objects::matching(org, &wanted)
                .iter()
                .map(|object| object.id)
                .collect(),
            TableKind::Companies => companies::matching(org, &wanted)
                .iter()
                .map(|client| client.id.0)
                .collect(),
            TableKind::Projects => projects::matching(org, &wanted)
                .iter()
                .map(|project| project.id.0)
                .collect(),
            TableKind::Engagements => engagements.matching(&page)?.iter().map(|e| e.id).collect(),
        })
    });
    send(Download::table(&page.tenant, table, Selection::Only(ids.await?), format).await?)
}
