//! The inbox of requests, and the page on which a request is decided.

use foldhash::HashMap;

use super::{former_client::FormerClient, prelude::*};
use crate::{
    paging::Page,
    policy::Org,
    service::{
        requests::Declarations,
        write::{Matching, WriteOptions},
    },
    store::requests::{Request, RequestStatus},
    text::some_of,
    web::{preview::PreviewPanel, sentences},
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/requests", get(list))
        .route("/requests/show", get(decide).post(decide))
}

/// What a request is for and whom it is about, such as `Waive a bar: Mary at Bank A`.
fn title_of(org: &Org, request: &Request, change: Option<&Change>) -> String {
    let purpose = match change {
        Some(change) if change.is_past_work() => "Record past work".into(),
        _ => sentences::purpose(&request.action),
    };
    match change.map(|change| change.parties(org)) {
        Some(parties) if !parties.is_empty() => format!("{purpose}: {}", some_of(&parties, 3)),
        _ => purpose,
    }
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
    changes: HashMap<i64, Change>,
}

impl List<'_> {
    fn title_of(&self, request: &Request) -> String {
        title_of(&self.page.org, request, self.changes.get(&request.id))
    }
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
        changes: page.tenant.changes_of(&requests.items).await?,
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
    /// These say which company a declaration is about.
    company: String,
    adds_party: Flag,
    classes: Vec<String>,
}

impl Verdict {
    /// Carries out the verdict, and returns the message for the next page.
    async fn pass(
        self,
        page: &OrgPage,
        id: i64,
        form: &VerdictForm,
        matching: Matching,
    ) -> Result<&'static str> {
        let tenant = &page.tenant;
        let note = given(&form.note);
        match self {
            Self::Approve => tenant
                .approve(
                    id,
                    note,
                    given(&form.digest),
                    matching,
                    WriteOptions::default(),
                )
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
    title: String,
    /// Whether it is a declaration of past work, whose company the approver must match.
    is_declaration: bool,
    former_client: Option<FormerClient>,
    /// The people whom it would assign, and who among everyone has a declaration waiting.
    assignees: Vec<String>,
    declarations: Declarations,
    override_reason: Option<String>,
    /// What approving the request would do, or why that would fail. `None` once it is closed, or
    /// while its company is still to be matched.
    outcome: Option<Result<PreviewPanel>>,
    /// Whether the request favours the visitor's own user.
    is_own: bool,
}

async fn decide(
    PeopleReader(page): PeopleReader,
    Query(Numbered { of }): Query<Numbered>,
    mut form: Form<VerdictForm>,
) -> PageResult {
    let request = page.tenant.request(of).await?;
    let mut changes = page
        .tenant
        .changes_of(std::slice::from_ref(&request))
        .await?;
    let change = changes.remove(&of);
    let is_pending = request.status == RequestStatus::Pending;

    let mut former_client = None;
    if let Some(Change::Declare(work)) = change.as_ref().filter(|_| is_pending) {
        if form.company.is_empty() && form.doubts.is_empty() {
            form.values.company.clone_from(&work.company);
        }
        former_client = FormerClient::named(&page, &form.company).await?;
    }
    let former = former_client.as_ref();
    let matching = Matching {
        company: former.map(|it| it.name.clone()),
        classes: former.and_then(|it| it.classes_to_add(form.adds_party, &form.classes)),
    };
    let is_unsettled =
        !form.doubts.is_empty() || former.is_some_and(|it| it.is_unsettled(form.adds_party));

    if let Some(verdict) = form
        .verdict
        .filter(|_| form.is_submitted && form.doubts.is_empty())
    {
        page.tenant.role.require(Staff)?;
        let passed = verdict.pass(&page, of, &form, matching.clone()).await;
        if let Some(message) = form.accept(passed) {
            return done(page.about("/requests/show", of), message);
        }
    }

    let mut view = Decide {
        page: &page,
        form: &form,
        title: title_of(&page.org, &request, change.as_ref()),
        request,
        is_declaration: matches!(change, Some(Change::Declare(_))),
        former_client,
        assignees: change.iter().flat_map(Change::assignees).collect(),
        declarations: page.tenant.waiting_declarations().await?,
        override_reason: None,
        outcome: None,
        is_own: false,
    };
    if is_pending && !is_unsettled {
        let trial = page.tenant.trial_of(&view.request, matching).await?;
        view.override_reason = trial.override_reason;
        view.outcome = Some(trial.outcome.map(|(receipt, reading)| {
            view.is_own = reading.favours_caller;
            PreviewPanel::of(&page, receipt, reading.digest).unfolded()
        }));
    }
    form.show(view)
}
