//! The inbox of requests, and the page on which a request is decided.

use super::prelude::*;
use crate::{
    paging::Page,
    service::write::WriteOptions,
    store::requests::{Request, RequestStatus},
    web::{evidence, preview::PreviewPanel},
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/requests", get(list))
        .route("/requests/show", get(decide).post(decide))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Shown {
    /// Show all requests, rather than only the pending requests.
    all: Flag,
}

#[derive(Template)]
#[template(path = "requests/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    shows_all: bool,
    requests: Page<Request>,
}

async fn list(
    PeopleReader(page): PeopleReader,
    Query(shown): Query<Shown>,
    Query(cursor): Query<Cursor>,
) -> PageResult {
    let shows_all = shown.all.is_set();
    let status = (!shows_all).then_some(RequestStatus::Pending);
    let requests = page.tenant.requests(status, &cursor.paging()?).await?;
    show(List {
        page: &page,
        shows_all,
        requests,
    })
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Approve,
    Decline,
    Withdraw,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct VerdictForm {
    /// The button that was pressed.
    verdict: Option<Verdict>,
    note: String,
    /// The digest of the preview that was shown.
    digest: String,
}

impl Verdict {
    /// Carries out the verdict, and returns the message for the next page.
    async fn pass(self, page: &OrgPage, id: i64, form: &VerdictForm) -> Result<&'static str> {
        let tenant = &page.tenant;
        let note = given(&form.note);
        match self {
            Self::Approve => tenant
                .approve(id, note, given(&form.digest), WriteOptions::default())
                .await
                .map(|_| "Approved, and done."),
            Self::Decline => tenant.decline(id, note).await.map(|_| "Declined."),
            Self::Withdraw => tenant.withdraw(id, note).await.map(|_| "Withdrawn."),
        }
    }
}

#[derive(Template)]
#[template(path = "requests/show.html", blocks = ["title"])]
struct Decide<'a> {
    page: &'a OrgPage,
    form: &'a Form<VerdictForm>,
    request: Request,
    override_reason: Option<String>,
    /// What approving the request would do, or why that would fail. `None` once it is closed.
    outcome: Option<Result<PreviewPanel>>,
    /// Whether the request favours the visitor's own user.
    is_own: bool,
}

async fn decide(
    PeopleReader(page): PeopleReader,
    Query(Numbered { of }): Query<Numbered>,
    mut form: Form<VerdictForm>,
) -> PageResult {
    if let Some(verdict) = form.verdict.filter(|_| form.is_submitted) {
        page.tenant.role.require(Staff)?;
        let passed = verdict.pass(&page, of, &form).await;
        if let Some(message) = form.accept(passed) {
            return done(page.about("/requests/show", of), message);
        }
    }

    let mut view = Decide {
        page: &page,
        form: &form,
        request: page.tenant.request(of).await?,
        override_reason: None,
        outcome: None,
        is_own: false,
    };
    if view.request.status == RequestStatus::Pending {
        let trial = page.tenant.trial_of(&view.request).await?;
        view.override_reason = trial.override_reason;
        view.outcome = Some(trial.outcome.map(|(receipt, reading)| {
            view.is_own = reading.favours_caller;
            PreviewPanel::of(&page, receipt, reading.digest).unfolded()
        }));
    }
    form.show(view)
}
