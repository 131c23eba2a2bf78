//! Assigning a team to a client, on one page.

use serde_json::json;

use super::{bars::Barred, engagement_forms::terms, prelude::*};
use crate::{
    policy::records::{company::Company, engagement::Assignment, user::User},
    text::{quoted, search::Search, some_of},
};

const MAX_CHOICES: usize = 8;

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
    fn of(page: &OrgPage, name: &str, client: Option<&Company>, start: Time) -> Self {
        let status = match (page.org.users.named(name), client) {
            (None, _) => MemberStatus::Gone,
            (Some(user), _) if !user.active => MemberStatus::Left,
            (Some(_), None) => MemberStatus::Unknown,
            (Some(user), Some(client)) => Self::status(page, user, client, start),
        };
        Self {
            name: name.into(),
            status,
        }
    }

    fn status(page: &OrgPage, user: &User, client: &Company, start: Time) -> MemberStatus {
        let standing = page.org.standing(user.id, page.now);
        match (
            standing.bar_on_work_from(client.id, start),
            standing.booking_at(client.id, start),
        ) {
            (Some(bar), _) => MemberStatus::Barred(Barred::of(page, client.id, &bar)),
            (None, Some(engagement)) => MemberStatus::Engaged(engagement.id),
            (None, None) => MemberStatus::Free(Vec::new()),
        }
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

/// Adds the typed name to the team. If several people match, it returns them to choose from.
fn settle_team(page: &OrgPage, form: &mut Form<TeamForm>) -> Vec<Name> {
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
        None => page
            .org
            .finder(&team.add)
            .users()
            .take(MAX_CHOICES)
            .collect(),
    };
    if let [only] = found[..] {
        team.selected.push(only.name.to_string());
    }

    let names: indexmap::IndexSet<_> = team.selected.iter().map(stored_name).collect();
    team.selected = names
        .into_iter()
        .filter(|name| *name != team.remove)
        .collect();
    match found.len() {
        0 if !wanted.is_empty() => {
            let cause = format!("nobody answers to {}", quoted(&team.add));
            form.refuse(Code::NotFound.at("add", cause));
            Vec::new()
        }
        0 | 1 => {
            team.add.clear();
            Vec::new()
        }
        _ => {
            team.add.clear();
            found.iter().map(|user| user.name.clone()).collect()
        }
    }
}

#[derive(Template)]
#[template(path = "companies/assign.html", blocks = ["title"])]
struct Assign<'a> {
    page: &'a OrgPage,
    form: &'a Form<TeamForm>,
    client: Option<&'a Company>,
    team: Vec<Member>,
    choices: Vec<Name>,
}

impl Assign<'_> {
    fn free(&self) -> usize {
        self.team.iter().filter(|member| member.is_free()).count()
    }

    fn is_held_up(&self) -> bool {
        self.team.iter().any(Member::is_in_the_way)
    }
}

async fn assign(Staffer(page): Staffer, mut form: Form<TeamForm>) -> PageResult {
    let choices = page
        .tenant
        .run(Work::Lookup, || Ok(settle_team(&page, &mut form)))
        .await?;
    let client = page.org.companies.named(&form.of).map(|company| &**company);
    if client.is_none() && !form.of.is_empty() {
        let unknown = Error::not_found("client", &form.of);
        form.refuse(Code::NotFound.at("of", unknown.message));
    }

    let terms = terms(&page, &form.starts_at, &form.ends_at, &form.note);
    let start = terms.as_ref().ok().and_then(|terms| terms.starts_at);
    let start = start.unwrap_or(page.now);
    let mut team: Vec<_> = form
        .selected
        .iter()
        .map(|name| Member::of(&page, name, client, start))
        .collect();
    let free: Vec<_> = team
        .iter()
        .filter(|member| member.is_free())
        .map(|m| m.name.clone())
        .collect();
    // A team is assigned whole or not at all. While anything is unsettled, allow only a preview.
    if team.iter().any(Member::is_in_the_way) || !form.faults.is_empty() || !choices.is_empty() {
        form.envelope.seal.clear();
    }

    if let Some(client) = client.filter(|_| !free.is_empty()) {
        let plan = terms.map(|terms| {
            let one = |user: &String| Assignment {
                user: user.clone(),
                company: client.name.to_string(),
                ..terms.clone()
            };
            Change::all(
                "engagement.assign",
                free.iter().map(one).map(Change::Assign),
            )
        });

        let saving = Saving::previewed_at_once().of_bars_from(json!([client.name, free]));
        if let Some(saved) = form.save(&page, saving, plan).await? {
            let next = page
                .about("/companies/staffing", &client.name)
                .with("status", "engaged");
            return saved.go_to(
                next,
                format!("Assigned {} to {}.", some_of(&free, 5), client.name),
            );
        }
    }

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
        choices,
    })
}
