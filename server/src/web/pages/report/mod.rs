//! The report for a client, as a page that prints.

mod workbook;

use jiff::civil::Date;

use super::prelude::*;
use crate::{
    policy::{records::engagement::EngagementStatus, views::notices::NoticeKind},
    service::downloads::report::{Bound, ClientReport},
    web::sentences,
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
    /// Whether to include the reasons and notes that people typed, which may name other clients.
    notes: Flag,
    workbook: Flag,
}

impl Wanted {
    fn notes_choice(&self) -> &str {
        if self.notes.is_set() { "yes" } else { "" }
    }

    async fn report(&self, page: &OrgPage) -> Result<ClientReport> {
        let from = self.from.start("from", &page.zone)?.map(Bound::Time);
        let to = self.to.end("to", &page.zone)?.map(Bound::Time);
        page.tenant.report(&self.of, from, to).await
    }
}

/// What a reader must know if the report reaches back before anything was recorded.
fn caveat(page: &OrgPage, report: &ClientReport) -> Option<String> {
    let reaches_before = report.from.is_none_or(|from| from < report.records_begin);
    reaches_before.then(|| {
        format!(
            "The records begin on {}. This report cannot say who had access before that.",
            report.records_begin.day(&page.zone)
        )
    })
}

#[derive(Template)]
#[template(path = "companies/report.html", blocks = ["title"])]
struct Report<'a> {
    page: &'a OrgPage,
    wanted: Wanted,
    company: &'a str,
    /// The report, or what is wrong with its days.
    outcome: Result<ClientReport>,
}

async fn report(Reader(page): Reader, Query(wanted): Query<Wanted>) -> PageResult {
    let company = page.org.companies.named(&wanted.of);
    let company = company.ok_or_else(|| Error::not_found("client", &wanted.of))?;
    let outcome = match wanted.report(&page).await {
        Err(error) if error.code != Code::Invalid => return Err(error.into()),
        outcome => outcome,
    };

    if wanted.workbook.is_set() {
        return send(workbook::download(&page, &outcome?, wanted.notes).await?);
    }
    show(Report {
        page: &page,
        wanted,
        company: &company.name,
        outcome,
    })
}
