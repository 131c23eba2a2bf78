//! The report for a client, as a page that prints.

use jiff::civil::Date;

use super::prelude::*;
use crate::{
    http::download::Download,
    policy::{records::engagement::EngagementStatus, views::notices::NoticeKind},
    service::downloads::report::{Bound, ClientReport},
    web::evidence,
};

pub fn routes() -> Router<App> {
    Router::new().route("/companies/report", get(report))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Wanted {
    of: String,
    from: Entry<Date>,
    to: Entry<LastDay>,
    workbook: Flag,
}

#[derive(Template)]
#[template(path = "companies/report.html", blocks = ["title"])]
struct Report<'a> {
    page: &'a OrgPage,
    wanted: Wanted,
    report: ClientReport,
}

async fn report(Reader(page): Reader, Query(wanted): Query<Wanted>) -> PageResult {
    let from = wanted.from.start("from", &page.zone)?.map(Bound::Time);
    let to = wanted.to.end("to", &page.zone)?.map(Bound::Time);
    let report = page.tenant.report(&wanted.of, from, to).await?;

    if wanted.workbook.is_set() {
        return send(Download::report(&page.tenant, &report).await?);
    }
    show(Report {
        page: &page,
        wanted,
        report,
    })
}
