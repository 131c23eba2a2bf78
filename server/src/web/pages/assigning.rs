//! Assigning a team to a client, on one page.

use serde_json::json;

use super::{
    bars::Barred,
    engagement_forms::{WorkKind, days},
    prelude::*,
};
use crate::{
    analysis::staffing,
    policy::records::{company::Company, engagement::Assignment},
    service::requests::Declarations,
    text::{quoted, search::Search, some_of},
    web::picking::{Choice, Doubt},
};

pub fn routes() -> Router<App> {
    Router::new().route("/companies/assign", get(assign).post(assign))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct TeamForm {
    /// The client.
    of: String,
    selected: Vec<String>,
    /// A name that has been typed, and is not yet in `selected`.
    add: String,
    remove: String,
    starts_at: Entry<jiff::civil::Date>,
    ends_at: Entry<LastDay>,
    note: String,
}

/// Where someone stands with the client.
enum MemberStatus {
    /// No client has been chosen yet.
    Unknown,
    /// The person is free. The list has the clients that the assignment would bar to them.
    Free(Vec<String>),
    Engaged(i64),
    Barred(Barred),
    Left,
    Gone,
}

struct Member {
    name: String,
    status: MemberStatus,
}

impl Member {
    fn all(page: &OrgPage, names: &[String], client: Option<&Company>, start: Time) -> Vec<Self> {
        let org = &*page.org;
        let client = client.map(|client| (client.id, staffing::losses(org, client.id, page.now)));
        let status = |name: &str| {
            let Some(user) = org.users.named(name) else {
                return MemberStatus::Gone;
            };
            if !user.active {
                return MemberStatus::Left;
            }
            let Some((client, losses)) = &client else {
                return MemberStatus::Unknown;
            };

            let standing = org.standing(user.id, page.now);
            let bar = standing.bar_on_work_from(*client, start);
            match (bar, standing.booking_at(*client, start)) {
                (Some(bar), _) => MemberStatus::Barred(Barred::of(page, *client, &bar)),
                (None, Some(engagement)) => MemberStatus::Engaged(engagement.id),
                (None, None) => MemberStatus::Free(losses(user)),
            }
        };

        let member = |name: &String| Self {
            name: name.clone(),
            status: status(name),
        };
        names.iter().map(member).collect()
    }

    fn is_free(&self) -> bool {
        matches!(self.status, MemberStatus::Free(_))
    }

    fn is_in_the_way(&self) -> bool {
        matches!(
            self.status,
            MemberStatus::Barred(_) | MemberStatus::Left | MemberStatus::Gone
        )
    }
}

/// Adds the typed name to the team. If several people match, the form asks which is meant.
fn settle_team(page: &OrgPage, form: &mut Form<TeamForm>) {
    let users = &page.org.users;
    let team = &mut form.values;
    let stored_name = |name: &String| {
        users
            .named(name)
            .map_or(name.clone(), |user| user.name.to_string())
    };

    let wanted = Search::of(&team.add);
    let found: Vec<_> = match users.named(&team.add) {
        Some(user) => vec![user],
        None if wanted.is_empty() => Vec::new(),
        None => page.org.finder(&team.add).users().collect(),
    };
    if let [only] = found[..] {
        team.selected.push(only.name.to_string());
    }

    let names: indexmap::IndexSet<_> = team.selected.iter().map(stored_name).collect();
    team.selected = names
        .into_iter()
        .filter(|name| *name != team.remove)
        .collect();
    if found.is_empty() && !wanted.is_empty() {
        let cause = format!("nobody answers to {}", quoted(&team.add));
        return form.refuse(Code::NotFound.at("add", cause));
    }

    let typed = std::mem::take(&mut team.add);
    if found.len() > 1 {
        let choices = found.iter().map(|user| Choice::of_user(&page.org, user));
        form.doubts
            .push(Doubt::new("add", &typed, choices.collect()));
    }
}

#[derive(Template)]
#[template(path = "companies/assign.html", blocks = ["title"])]
struct Assign<'a> {
    page: &'a OrgPage,
    form: &'a Form<TeamForm>,
    client: Option<&'a Company>,
    team: Vec<Member>,
    declarations: Declarations,
}

impl Assign<'_> {
    fn free(&self) -> usize {
        self.team.iter().filter(|member| member.is_free()).count()
    }

    fn reopens(&self) -> bool {
        let is_closed = |client| self.page.org.is_closed_project(client, self.page.now);
        self.client.is_some_and(is_closed)
    }

    fn is_held_up(&self) -> bool {
        self.team.iter().any(Member::is_in_the_way)
    }
}

/// `None` until a client has been chosen.
fn client_named<'a>(page: &'a OrgPage, name: &str) -> Result<Option<&'a Company>> {
    let cause = match page.org.companies.named(name) {
        _ if name.is_empty() => return Ok(None),
        Some(client) if !client.outside => return Ok(Some(client)),
        Some(party) => format!(
            "{} is an outside party, so nobody can be assigned to it; an editor can make it a client",
            party.name
        ),
        None => Error::not_found("client", name).message,
    };
    Err(Code::NotFound.at("of", cause))
}

async fn assign(Staffer(page): Staffer, mut form: Form<TeamForm>) -> PageResult {
    let settle = || {
        settle_team(&page, &mut form);
        Ok(())
    };
    page.tenant.run(Work::Lookup, settle).await?;
    let client = form.accept(client_named(&page, &form.of)).flatten();

    let terms = days(
        &form.starts_at,
        &form.ends_at,
        WorkKind::Coming,
        &page.zone,
        page.now,
    );
    let terms = form.accept(terms);
    // A faulty last day must not hide what holds on the first.
    let start = form.starts_at.start("starts_at", &page.zone).ok().flatten();
    let start = start.unwrap_or(page.now);
    let find_team = || Ok(Member::all(&page, &form.selected, client, start));
    let mut team = page.tenant.run(Work::Lookup, find_team).await?;
    let free: Vec<_> = team
        .iter()
        .filter(|member| member.is_free())
        .map(|m| m.name.clone())
        .collect();
    // A team is assigned whole or not at all. While anything is unsettled, allow only a preview.
    if team.iter().any(Member::is_in_the_way) || !form.faults.is_empty() {
        form.envelope.seal.clear();
    }

    if let (Some(client), Some(terms), false) = (client, terms, free.is_empty()) {
        let one = |user: &String| Assignment {
            user: user.clone(),
            company: client.name.to_string(),
            note: given(&form.note),
            ..terms.clone()
        };
        let steps = free.iter().map(one).map(Change::Assign);
        let plan = Ok(Change::all("engagement.assign", steps));

        let saving = Saving::previewed_at_once().of_bars_from(json!([client.name, free]));
        if let Some(saved) = form.save(&page, saving, plan).await? {
            let next = page
                .about("/companies/staffing", &client.name)
                .with("status", "engaged");
            let names: Vec<_> = free.iter().map(|name| page.org.shown_name(name)).collect();
            return saved.go_to(
                next,
                format!("Assigned {} to {}.", some_of(&names, 5), client.name),
            );
        }
    }

    // A preview knows the days too, and work that is entered late may bar less.
    let price = form
        .progress
        .preview
        .iter()
        .flat_map(|preview| &preview.price);
    for loss in price.flat_map(|price| &price.losses) {
        if let Some(member) = team.iter_mut().find(|member| member.name == loss.user) {
            member.status = MemberStatus::Free(loss.companies.clone());
        }
    }
    form.show(Assign {
        page: &page,
        form: &form,
        client,
        team,
        declarations: page.tenant.waiting_declarations().await?,
    })
}
