//! The life of an engagement, and waivers.

use askama::Template;

use super::prelude::*;
use crate::{
    parallel::blocking,
    policy::records::{
        engagement::{Assignment, EngagementStatus, EngagementView},
        waiver::NewWaiver,
    },
    tabular::TableKind,
    time::Time,
};

pub fn add(site: &mut Site) {
    site.org_page("/engagements", ReadPeople, list);
    site.org_page("/engagements/new", Staff, create);
    site.org_page("/engagements/end", Staff, end);
    site.org_page("/engagements/void", Edit, void);
    site.org_page("/engagements/waive", Edit, waive);
    site.org_page("/engagements/revoke", Edit, revoke);
}

fn status(engagement: &EngagementView) -> Html {
    let tone = match engagement.status {
        EngagementStatus::Active => Tone::Good,
        EngagementStatus::Scheduled => Tone::Info,
        EngagementStatus::Void => Tone::Warn,
        EngagementStatus::Ended | EngagementStatus::Prior => Tone::Plain,
    };
    html::badge(tone, &engagement.status.to_string())
}

pub fn actions(visit: &OrgVisit, engagement: &EngagementView) -> Html {
    let about = format!("{} at {}", engagement.user, engagement.company);
    let action =
        |text, page| html::action(text, &about, &visit.about(page, &engagement.id.to_string()));

    html::join([
        action("End", "/engagements/end").when(
            visit.may(Staff)
                && matches!(
                    engagement.status,
                    EngagementStatus::Active | EngagementStatus::Scheduled
                ),
        ),
        action("Void", "/engagements/void")
            .when(visit.may(Edit) && engagement.status != EngagementStatus::Void),
    ])
}

fn remark(engagement: &EngagementView) -> String {
    engagement
        .void_reason
        .as_ref()
        .map(|reason| format!("Void: {reason}"))
        .or(engagement.note.clone())
        .unwrap_or_default()
}

/// One engagement on a line that is 200 wide.
#[derive(Template)]
#[template(path = "pages/span.html")]
struct TimelineBar {
    x: f64,
    width: f64,
    today: f64,
    class: String,
}

pub fn timeline(visit: &OrgVisit, engagements: &[EngagementView]) -> Html {
    let times = || {
        engagements
            .iter()
            .flat_map(|e| [e.starts_at, e.ends_at])
            .flatten()
            .chain([visit.now.plus_days(-7), visit.now.plus_days(7)])
            .map(|time| time.0 as f64)
    };

    let first = times().fold(f64::MAX, f64::min);
    let last = times().fold(f64::MIN, f64::max);
    let x = |time: Time| (10.0 + 170.0 * (time.0 as f64 - first) / (last - first)).round();
    let mut sorted: Vec<_> = engagements.iter().collect();
    sorted.sort_by_key(|engagement| engagement.starts_at);

    let rows = sorted.into_iter().map(|e| {
        let start = e.starts_at.map_or(0.0, x);
        let end = e.ends_at.map_or(200.0, x);
        let company = html::stacked(&visit.company_link(&e.company), &html::text(&remark(e)));
        vec![
            company,
            status(e),
            html::time_or(e.starts_at, "unknown"),
            html::time_or(e.ends_at, "open"),
            Html::of(TimelineBar {
                x: start,
                width: (end - start).max(4.0),
                today: x(visit.now),
                class: e.status.to_string(),
            }),
            actions(visit, e),
        ]
    });
    html::grid(
        &[
            "Company",
            "State",
            "From",
            "Until",
            "Timeline, with today marked",
            "Actions",
        ],
        &rows.collect::<Vec<_>>(),
    )
}

async fn list(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let matches = visit.search();
    let new = html::primary("Add engagement", &visit.to("/engagements/new")).when(visit.may(Staff));

    let table = blocking(|| {
        let users = org
            .users
            .after(None)
            .filter(|(key, _)| matches(key))
            .map(|(_, user)| user.id.0);
        let found: foldhash::HashSet<_> = users
            .chain(
                org.companies
                    .after(None)
                    .filter(|(key, _)| matches(key))
                    .map(|(_, company)| company.id.0),
            )
            .collect();
        let view = |engagement| EngagementView::of(org, engagement, visit.now);
        Listing::new(
            &visit,
            org.engagements
                .values()
                .rev()
                .filter(|e| found.contains(&e.user.0) || found.contains(&e.company.0)),
        )
        .column("Consultant", |e| visit.user_link(&org.user_name(e.user)))
        .sorted(|e| by_text(&org.user_name(e.user)))
        .column("Company", |e| {
            html::stacked(
                &visit.company_link(&org.company_name(e.company)),
                &html::text(&remark(&view(e))),
            )
        })
        .sorted(|e| by_text(&org.company_name(e.company)))
        .column("State", |e| status(&view(e)))
        .column("From", |e| html::time_or(e.starts_at, "unknown"))
        .sorted(|e| Order::Number(e.starts_at.map_or(i64::MIN, |time| time.0)))
        .column("Until", |e| html::time_or(e.ends_at, "open"))
        .sorted(|e| Order::Number(e.ends_at.map_or(i64::MAX, |time| time.0)))
        .column("Actions", |e| actions(&visit, &view(e)))
        .only_if(visit.may(Staff))
        .html(html::empty(
            "No engagements yet",
            "Open a company to see who is free for it, or add one here.",
            &new,
        ))
    });

    View::new(
        "Engagements",
        "Who works or has worked for whom. Nothing is ever removed.",
    )
    .action(visit.table_actions(TableKind::Engagements))
    .action(new)
    .add(table)
    .page()
}

pub fn term_fields() -> [Field; 3] {
    [
        Field::date("starts_at", "Starts on").hint("Empty means now."),
        Field::date("ends_at", "Ends on").hint(
            "Access closes at the start of that day, in the policy's time zone. It may be empty.",
        ),
        Field::text("note", "Note"),
    ]
}

/// A form has dates only, and today's means now.
fn unless_today(visit: &OrgVisit, name: &str) -> Result<Option<Time>> {
    Ok(visit
        .local_time(name)?
        .filter(|time| *time != visit.now.start_of_day(&visit.org.settings.zone())))
}

pub fn terms(visit: &OrgVisit) -> Result<Assignment> {
    Ok(Assignment {
        starts_at: unless_today(visit, "starts_at")?,
        ends_at: visit.local_time("ends_at")?,
        note: visit.given("note"),
        prior: visit.has("prior"),
        ..Assignment::default()
    })
}

fn party_fields(visit: &OrgVisit) -> [Field; 2] {
    [
        ("user", "Consultant", Collection::Users),
        ("company", "Company", Collection::Companies),
    ]
    .map(|(name, label, collection)| {
        visit
            .pick(name, label, collection)
            .value(visit.get(name))
            .required()
    })
}

fn user_page(visit: &OrgVisit, user: &str) -> String {
    if visit.org.users.named(user).is_some() {
        visit.about("/users/show", user)
    } else {
        visit.to("/engagements")
    }
}

async fn create(visit: OrgVisit) -> Result<Screen> {
    let user = visit.get("user");
    let company = visit.get("company");
    let prior = Field::flag("prior", "Prior work, from before joining", false)
        .hint("It bars the company's competitors, and gives no access.");
    let form = Form::post(&visit, "Save engagement")
        .fields(party_fields(&visit))
        .field(prior)
        .fields(term_fields());

    let plan = terms(&visit).map(|terms| {
        Change::Assign(Assignment {
            user: user.into(),
            company: company.into(),
            ..terms
        })
    });
    let view = View::new(
        "Add engagement",
        "You see what it costs before it is saved.",
    )
    .back("Engagements", visit.to("/engagements"));

    visit
        .save(
            view,
            Saving::new(
                form,
                user_page(&visit, user),
                format!("Recorded {user} at {company}."),
            ),
            plan,
        )
        .await
}

/// A form about the engagement that the address names.
async fn alter(
    visit: &OrgVisit,
    verb: &str,
    lead: &str,
    field: Field,
    change: impl FnOnce(i64) -> Result<Change>,
) -> Result<Screen> {
    let stored = visit
        .number("of")?
        .and_then(|id: i64| visit.org.engagements.get(&id))
        .ok_or_else(|| Code::NotFound.because("there is no such engagement"))?;
    let EngagementView {
        id, user, company, ..
    } = EngagementView::of(&visit.org, stored, visit.now);

    let saving = Saving::new(
        Form::post(visit, &format!("{verb} engagement"))
            .field(field)
            .dangerous(),
        user_page(visit, &user),
        format!("{verb}ed {user} at {company}."),
    );

    visit
        .save(
            View::new(format!("{verb} {user} at {company}"), lead)
                .back(&user, user_page(visit, &user)),
            saving,
            change(id),
        )
        .await
}

async fn end(visit: OrgVisit) -> Result<Screen> {
    let lead =
        "Access closes. Competitors stay barred, until any cooling-off of their class has passed.";
    alter(
        &visit,
        "End",
        lead,
        Field::date("at", "Ends on").hint("Empty means now."),
        |id| Ok(Change::End(id, unless_today(&visit, "at")?)),
    )
    .await
}

async fn void(visit: OrgVisit) -> Result<Screen> {
    let lead = "For an entry that was a mistake. It stays visible, and no longer gives access or \
                bars anything.";
    alter(
        &visit,
        "Void",
        lead,
        Field::text("reason", "Reason").required(),
        |id| Ok(Change::Void(id, visit.get("reason").into())),
    )
    .await
}

async fn waive(visit: OrgVisit) -> Result<Screen> {
    let user = visit.get("user");
    let company = visit.get("company");
    let terms = [
        Field::text("reason", "Reason").required(),
        Field::date("expires_at", "Expires on")
            .hint("At the start of that day, in the policy's time zone. Empty means never."),
    ];

    let plan = visit.local_time("expires_at").map(|expires_at| {
        Change::Waive(NewWaiver {
            user: user.into(),
            company: company.into(),
            reason: visit.get("reason").into(),
            expires_at,
        })
    });
    let saving = Saving::new(
        Form::post(&visit, "Grant waiver")
            .fields(party_fields(&visit))
            .fields(terms),
        user_page(&visit, user),
        format!("Waived the bar on {company}."),
    );

    visit
        .save(
            View::new(
                "Waive a bar",
                "This opens one company to one consultant, despite the conflicts that stand now. \
                 A later one bars it again.",
            )
            .back("Back", user_page(&visit, user)),
            saving,
            plan,
        )
        .await
}

async fn revoke(visit: OrgVisit) -> Result<Screen> {
    let waiver = visit
        .number("of")?
        .and_then(|id: i64| visit.org.waivers.get(&id))
        .ok_or_else(|| Code::NotFound.because("there is no such waiver"))?;

    let user = visit.org.user_name(waiver.user);
    let company = visit.org.company_name(waiver.company);
    let saving = Saving::new(
        Form::post(&visit, "Revoke waiver").dangerous(),
        user_page(&visit, &user),
        "The waiver was revoked.",
    )
    .preview(PreviewMode::AtOnce);

    visit
        .save(
            View::new(format!("Bar {user} from {company} again"), "")
                .back(&user, user_page(&visit, &user)),
            saving,
            Ok(Change::RevokeWaiver(waiver.id)),
        )
        .await
}
