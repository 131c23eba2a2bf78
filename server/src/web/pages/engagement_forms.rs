//! Adding, ending, extending and voiding engagements.

use jiff::{civil::Date, tz::TimeZone};

use super::{bars::Barred, engagements::numbered, former_client::FormerClient, prelude::*};
use crate::{
    error::Fault,
    policy::records::engagement::{Assignment, EngagementView},
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/engagements/new", get(create).post(create))
        .route("/engagements/end", get(end).post(end))
        .route("/engagements/extend", get(extend).post(extend))
        .route("/engagements/void", get(void).post(void))
}

/// Whether work is still to be done, or is past work that only bars.
#[derive(Clone, Copy, PartialEq)]
pub enum WorkKind {
    Coming,
    Past,
}

impl WorkKind {
    pub fn of(is_past: Flag) -> Self {
        match is_past.is_set() {
            true => Self::Past,
            false => Self::Coming,
        }
    }
}

/// Reads a first and a last day into an assignment whose person, client and note are still empty.
pub fn days(
    first: &Entry<Date>,
    last: &Entry<LastDay>,
    kind: WorkKind,
    zone: &TimeZone,
    now: Time,
) -> Result<Assignment> {
    let mut starts_at = first.start("starts_at", zone)?;
    let ends_at = last.end("ends_at", zone)?;
    if starts_at.is_some() && ends_at.is_some() && ends_at <= starts_at {
        return Err(Code::Invalid.at("ends_at", "the last day cannot come before the first"));
    }

    // Work from today starts now. From midnight, it would count as backdated.
    if kind == WorkKind::Coming && starts_at == Some(now.start_of_day(zone)) {
        starts_at = None;
    }
    Ok(Assignment {
        starts_at,
        ends_at,
        prior: kind == WorkKind::Past,
        ..Assignment::default()
    })
}

/// The person's page, or the list of engagements if there is no such person.
pub fn page_of(page: &OrgPage, person: &str) -> Address {
    match page.org.users.named(person) {
        Some(user) => page.about("/users/show", &user.name),
        None => page.to("/engagements"),
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct EngagementForm {
    user: String,
    company: String,
    prior: Flag,
    adds_party: Flag,
    classes: Vec<String>,
    starts_at: Entry<Date>,
    ends_at: Entry<LastDay>,
    note: String,
}

#[derive(Template)]
#[template(path = "engagements/new.html", blocks = ["title"])]
struct Create<'a> {
    page: &'a OrgPage,
    form: &'a Form<EngagementForm>,
    refusal: Option<Barred>,
    former_client: Option<FormerClient>,
}

async fn create(Staffer(page): Staffer, mut form: Form<EngagementForm>) -> PageResult {
    let kind = WorkKind::of(form.prior);
    let terms = days(&form.starts_at, &form.ends_at, kind, &page.zone, page.now);
    let start = terms.as_ref().ok().and_then(|terms| terms.starts_at);
    let former_client = match kind {
        WorkKind::Past => FormerClient::named(&page, &form.company).await?,
        WorkKind::Coming => None,
    };
    let former = former_client.as_ref();
    let classes = former.and_then(|it| it.classes_to_add(form.adds_party, &form.classes));

    let plan = terms.map(|terms| {
        let work = Assignment {
            user: form.user.clone(),
            company: form.company.clone(),
            note: given(&form.note),
            ..terms
        };
        match classes {
            Some(classes) => Change::past_work_outside(work, classes),
            None => Change::Assign(work),
        }
    });
    if let Some(saved) = form.save(&page, Saving::after_preview(), plan).await? {
        let message = format!(
            "Recorded {} at {}.",
            page.org.shown_name(&form.user),
            form.company
        );
        return saved.go_to(page_of(&page, &form.user), message);
    }
    // The form says this itself, with the ways on.
    if former.is_some_and(|it| it.is_unsettled(form.adds_party)) {
        form.faults.retain(|fault| fault.place != "company");
    }

    let is_bar = |fault: &Fault| matches!(fault.code, Code::WallConflict | Code::WallScreened);
    let is_barred = form.faults.iter().any(is_bar);
    let refusal = Barred::between(&page, &form.user, &form.company, start.unwrap_or(page.now));
    let refusal = refusal.filter(|_| is_barred);
    if refusal.is_some() {
        form.faults.retain(|fault| !is_bar(fault));
    }
    form.show(Create {
        page: &page,
        form: &form,
        refusal,
        former_client,
    })
}

fn view_of(page: &OrgPage, id: i64) -> Result<EngagementView> {
    Ok(EngagementView::of(
        &*page.org,
        numbered(page, id)?,
        page.now,
    ))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct EndForm {
    selected: Vec<i64>,
    at: Entry<LastDay>,
}

impl EndForm {
    fn ending(&self, page: &OrgPage, engagement: &EngagementView) -> Result<Change> {
        let end = self.at.end("at", &page.zone)?;
        if engagement.ends_at.is_some() && end > engagement.ends_at {
            return Err(Code::Invalid.at("at", "that is later than planned; extend it instead"));
        }
        Ok(Change::End(engagement.id, end))
    }

    fn extension(&self, page: &OrgPage, engagement: &EngagementView) -> Result<Change> {
        let end = self
            .at
            .end("at", &page.zone)?
            .ok_or_else(|| required("at"))?;
        if engagement.ends_at.is_none_or(|planned| end <= planned) {
            return Err(Code::Invalid.at("at", "choose a day after the present last day"));
        }
        Ok(Change::all(
            "engagement.extend",
            [Change::End(engagement.id, Some(end))],
        ))
    }
}

/// A phrase that names the engagements, and the page to return to. `None` if `ids` is empty.
fn describe(page: &OrgPage, ids: &[i64]) -> Result<Option<(String, Address)>> {
    Ok(match ids {
        [] => None,
        [id] => {
            let EngagementView { user, company, .. } = view_of(page, *id)?;
            let person = page.org.shown_name(&user);
            Some((format!("{person} at {company}"), page_of(page, &user)))
        }
        _ => Some((ids.len().counted("engagement"), page.to("/engagements"))),
    })
}

/// What to end: the engagement `of`, all engagements that need an end, or else the ticked rows.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Ending {
    of: Option<i64>,
    leavers: Flag,
}

#[derive(Template)]
#[template(path = "engagements/end.html", blocks = ["title"])]
struct End<'a> {
    page: &'a OrgPage,
    form: &'a Form<EndForm>,
    what: String,
    count: usize,
    back: Address,
}

async fn end(
    Staffer(page): Staffer,
    Query(ending): Query<Ending>,
    mut form: Form<EndForm>,
) -> PageResult {
    let ids = match ending.of {
        Some(id) => vec![id],
        None if ending.leavers.is_set() => {
            let all = page.org.engagements.values();
            let endless = all.filter(|engagement| engagement.needs_end(&*page.org));
            page.tenant
                .run(Work::Lookup, || Ok(endless.map(|it| it.id).collect()))
                .await?
        }
        None => form.selected.clone(),
    };
    let Some((what, back)) = describe(&page, &ids)? else {
        let message = "There is nothing to end. Tick some rows first.";
        return done(page.to("/engagements"), message);
    };

    let steps = ids
        .iter()
        .map(|id| form.ending(&page, &view_of(&page, *id)?));
    let steps = steps.collect::<Result<Vec<_>>>();
    let plan = steps.map(|steps| Change::all("engagement.end", steps));
    if let Some(saved) = form.save(&page, Saving::after_preview(), plan).await? {
        return saved.go_to(back, format!("Ended {what}."));
    }
    form.show(End {
        page: &page,
        form: &form,
        what,
        count: ids.len(),
        back,
    })
}

#[derive(Template)]
#[template(path = "engagements/extend.html", blocks = ["title"])]
struct Extend<'a> {
    page: &'a OrgPage,
    form: &'a Form<EndForm>,
    engagement: EngagementView,
}

async fn extend(
    Staffer(page): Staffer,
    Query(Numbered { of }): Query<Numbered>,
    mut form: Form<EndForm>,
) -> PageResult {
    let engagement = view_of(&page, of)?;
    let planned = engagement.ends_at.map(|end| end.last_date(&page.zone));
    form.start_from(EndForm {
        at: Entry::of(planned),
        ..EndForm::default()
    });

    let plan = form.extension(&page, &engagement);
    if let Some(saved) = form.save(&page, Saving::without_preview(), plan).await? {
        let message = format!(
            "Extended {} at {}.",
            page.org.shown_name(&engagement.user),
            engagement.company
        );
        return saved.go_to(page_of(&page, &engagement.user), message);
    }
    form.show(Extend {
        page: &page,
        form: &form,
        engagement,
    })
}

/// What to void: the engagement `of`, or all engagements that the revision `change` added.
#[derive(Deserialize)]
struct Mistake {
    of: Option<i64>,
    change: Option<i64>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct VoidForm {
    selected: Vec<i64>,
    reason: String,
}

#[derive(Template)]
#[template(path = "engagements/void.html", blocks = ["title"])]
struct Void<'a> {
    page: &'a OrgPage,
    form: &'a Form<VoidForm>,
    what: String,
    count: usize,
    change: Option<i64>,
    back: Address,
}

/// Voids engagements. Staffing can only propose a void.
async fn void(
    Staffer(page): Staffer,
    Query(mistake): Query<Mistake>,
    mut form: Form<VoidForm>,
) -> PageResult {
    let mut ids = match (mistake.of, mistake.change) {
        (Some(id), _) => vec![numbered(&page, id)?.id],
        (None, Some(revision)) => page.tenant.engagements_added_by(revision).await?,
        (None, None) => form.selected.clone(),
    };
    ids.retain(|id| numbered(&page, *id).is_ok_and(|engagement| !engagement.is_void()));

    let (what, back) = match (describe(&page, &ids)?, mistake.change) {
        (Some(described), _) => described,
        // The change added nothing to void, but it may have moved some ends, so offer an undo.
        (None, Some(revision)) => return go_to(page.about("/changes/undo", revision)),
        (None, None) => {
            let message = "There is nothing to void. Tick some rows first.";
            return done(page.to("/engagements"), message);
        }
    };

    let plan = match (given(&form.reason), mistake.change) {
        (None, _) => Err(required("reason")),
        (reason, Some(revision)) => page.tenant.undoing(revision, reason).await,
        (Some(reason), None) => {
            let steps = ids.iter().map(|id| Change::Void(*id, reason.clone()));
            Ok(Change::all("engagement.void", steps))
        }
    };
    let saving = Saving::after_preview().because(&form.reason);
    if let Some(saved) = form.save(&page, saving, plan).await? {
        return saved.go_to(back, format!("Voided {what}."));
    }
    form.show(Void {
        page: &page,
        form: &form,
        what,
        count: ids.len(),
        change: mistake.change,
        back,
    })
}
