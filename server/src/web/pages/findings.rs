//! Findings.

use super::prelude::*;
use crate::analysis::findings::{
    self,
    filter::FindingFilter,
    finding::{Finding, Severity},
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/findings", get(list))
        .route("/findings/accept", get(accept).post(accept))
}

async fn all_of(page: &OrgPage) -> Result<Vec<Finding>> {
    page.tenant
        .run(Work::Analysis, || Ok(findings::find(&page.org, page.now)))
        .await
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Chosen {
    accepted: Flag,
    severity: Option<Severity>,
}

#[derive(Template)]
#[template(path = "findings/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    table: Table<Finding>,
    shows_accepted: bool,
    severity: Entry<Severity>,
    open: usize,
    accepted: usize,
}

async fn list(
    Reader(page): Reader,
    Query(listing): Query<Listing>,
    Query(chosen): Query<Chosen>,
) -> PageResult {
    let mut findings = all_of(&page).await?;
    let accepted = findings
        .iter()
        .filter(|finding| finding.accepted.is_some())
        .count();
    let open = findings.len() - accepted;

    let wanted = listing.wanted();
    let filter = FindingFilter {
        severity: chosen.severity,
        kind: None,
        accepted: Some(chosen.accepted.is_set()),
    };
    findings.retain(|finding| filter.admits(finding) && wanted.finds_in([finding.title.as_str()]));
    show(List {
        page: &page,
        table: listing.table(findings, |finding| finding),
        shows_accepted: chosen.accepted.is_set(),
        severity: Entry::of(chosen.severity),
        open,
        accepted,
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct AcceptanceForm {
    /// Whether to reopen or accept. A toggle would let two people at once undo each other.
    reopens: Flag,
    note: String,
}

#[derive(Template)]
#[template(path = "findings/accept.html", blocks = ["title"])]
struct Accept<'a> {
    page: &'a OrgPage,
    form: &'a Form<AcceptanceForm>,
    finding: Finding,
}

async fn accept(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<AcceptanceForm>,
) -> PageResult {
    let finding = all_of(&page)
        .await?
        .into_iter()
        .find(|finding| finding.id == of);
    let finding = finding.ok_or_else(|| Code::NotFound.because("this finding is gone"))?;
    if !form.is_submitted {
        form.values.reopens = Flag(finding.accepted.is_some());
    }

    let (note, message) = match form.reopens {
        Flag(true) => (None, "The finding is open again."),
        Flag(false) => (Some(form.note.clone()), "The finding was accepted."),
    };
    let change = Change::accept(of, note);
    if let Some(saved) = form
        .save(&page, Saving::without_preview(), Ok(change))
        .await?
    {
        return saved.go_to(page.to("/findings"), message);
    }
    form.show(Accept {
        page: &page,
        form: &form,
        finding,
    })
}
