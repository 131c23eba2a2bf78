//! The conflict check. Its question is in the address, so that it can be printed and gone back to.

use std::{collections::BTreeMap, sync::Arc};

use super::{bars::Barred, prelude::*};
use crate::{
    analysis::{
        conflicts::{
            self, ConflictCheck, Prospect,
            matches::{Match, Why},
        },
        staffing::{self, Availability, Candidate},
    },
    paging::Paging,
    policy::{Org, wall::Bar},
    service::requests::Declarations,
    text::{search::Search, some_of},
};

/// How many of the free people are named.
const MAX_FREE: usize = 10;

pub fn routes() -> Router<App> {
    Router::new().route("/conflicts", get(check))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Question {
    name: String,
    classes: Vec<String>,
    parent: String,
    team: Vec<String>,
    /// One name a line.
    adverse: String,
}

impl Question {
    fn prospect(&self) -> Prospect {
        let lines = self.adverse.lines().map(str::trim);
        Prospect {
            name: self.name.trim().into(),
            classes: self.classes.clone(),
            parent: given(&self.parent),
            adverse: lines.filter_map(given).collect(),
            team: self.team.clone(),
        }
    }
}

/// The people whom work for one company, or screens on one, would bar.
struct BarredGroup {
    is_screen: bool,
    by: Name,
    people: Vec<Name>,
}

struct Outcome {
    check: ConflictCheck,
    /// The prospect's name as it was typed.
    asked: Key,
    /// Whether the checked company is stored as an outside party.
    is_outside: bool,
    /// The bar of each member of the team.
    bars: Vec<Option<Barred>>,
    /// The free people whose assignment would cost least.
    cheapest: Vec<Candidate>,
    barred: Vec<BarredGroup>,
}

impl Outcome {
    fn of(page: &OrgPage, prospect: &Prospect) -> Result<Self> {
        let (check, after) = conflicts::check(&page.org, prospect, page.now)?;
        let stored = page.org.companies.named(&check.name);
        let mut outcome = Self {
            asked: Key::of(&prospect.name),
            is_outside: stored.is_some_and(|company| company.outside),
            bars: check.team.iter().map(|_| None).collect(),
            cheapest: Vec::new(),
            barred: Vec::new(),
            check,
        };
        if outcome.check.classes.is_empty() {
            return Ok(outcome);
        }

        let mut then = page.clone();
        then.org = Arc::new(after);
        let name = &outcome.check.name;
        let team = outcome.check.team.iter();
        outcome.bars = team
            .map(|member| Barred::between(&then, &member.user, name, page.now))
            .collect();

        let paging = Paging::new(Some(MAX_FREE), None)?;
        let (free, anyone) = (Availability::Free, Search::of(""));
        outcome.cheapest =
            staffing::candidates(&then.org, name, free, &anyone, page.now, &paging)?.items;
        outcome.barred = barred_groups(&then.org, name, page.now);
        Ok(outcome)
    }

    fn is_of_prospect(&self, found: &Match) -> bool {
        Key::of(&found.asked) == self.asked
    }

    /// The stored companies that a prospect which was checked as a new company may be.
    fn lookalikes(&self) -> Vec<&str> {
        let matches = self.check.matches.iter();
        let others = matches.filter(|found| !self.check.stored && self.is_of_prospect(found));
        others.map(|found| found.name.as_str()).collect()
    }

    /// The firm's clients and projects that one of the other parties may be.
    fn adverse_clients(&self) -> Vec<&str> {
        let matches = self.check.matches.iter();
        let clients = matches.filter(|found| !found.outside && !self.is_of_prospect(found));
        clients.map(|found| found.name.as_str()).collect()
    }

    fn free_team(&self) -> impl Iterator<Item = &str> {
        let team = self.check.team.iter();
        let free = team.filter(|member| member.status != Some(Availability::Barred));
        free.map(|member| member.user.as_str())
    }
}

fn barred_groups(org: &Org, company: &str, at: Time) -> Vec<BarredGroup> {
    let company = org.companies.named(company).map(|company| company.id);
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for user in org.users.values().filter(|user| user.active) {
        if let Some(bar) = company.and_then(|id| org.standing(user.id, at).bar_on(id)) {
            let cause = (matches!(bar, Bar::Screen(_)), org.company_name(bar.by()));
            groups.entry(cause).or_default().push(user.name.clone());
        }
    }

    let group = |((is_screen, by), people)| BarredGroup {
        is_screen,
        by,
        people,
    };
    groups.into_iter().map(group).collect()
}

#[derive(Template)]
#[template(path = "conflicts/check.html", blocks = ["title"])]
struct Check<'a> {
    page: &'a OrgPage,
    form: &'a Form<Question>,
    outcome: Option<Outcome>,
    declarations: Declarations,
    /// Why nothing was checked. They stand below the form, which a refresh does not replace.
    faults: Vec<String>,
}

impl Check<'_> {
    fn why(&self, found: &Match) -> String {
        let how = match found.why {
            Why::Name => "The same name",
            Why::Id => "Its id",
            Why::Alias => "Its alias",
            Why::FormerName => "Its former name",
            Why::Spelling => "The same words",
            Why::Misspelling => "Nearly the same spelling",
            Why::Part => "Partly the same name",
            Why::Initials => "The same initials",
        };
        match found.why > Why::FormerName && found.text != found.name {
            true => format!("{how} as its other name, {}", found.text),
            false => how.into(),
        }
    }

    /// The form that stores the checked company. It goes on to assign those of the team who are free.
    fn storing(&self, outcome: &Outcome, kind: &str) -> Address {
        let check = &outcome.check;
        let field = if check.stored { "of" } else { "name" };
        let form = self.page.to("/companies/edit").with(field, &check.name);
        let form = form.with("parent", &self.form.parent).with("as", kind);
        // Staffing may give no parent, so the classes that one brings become the party's own.
        let classes = match self.page.may(Edit) {
            true => self.form.classes.iter(),
            false => check.classes.iter(),
        };
        let form = form.and_each("classes", classes);
        form.and_each("team", outcome.free_team())
    }

    fn assigning(&self, outcome: &Outcome) -> Address {
        let form = self.page.about("/companies/assign", &outcome.check.name);
        form.and_each("selected", outcome.free_team())
    }
}

async fn check(PeopleReader(page): PeopleReader, form: Form<Question>) -> PageResult {
    let mut view = Check {
        page: &page,
        form: &form,
        outcome: None,
        declarations: page.tenant.waiting_declarations().await?,
        faults: Vec::new(),
    };
    let prospect = form.prospect();
    if prospect.name.is_empty() || !form.doubts.is_empty() {
        return show(view);
    }

    let check = || Ok(Outcome::of(&page, &prospect));
    match page.tenant.run(Work::Analysis, check).await? {
        Ok(outcome) => view.outcome = Some(outcome),
        Err(error) => {
            let faults = error.disclosed().into_faults().into_iter();
            view.faults = faults.map(|fault| fault.message).collect();
        }
    }
    show(view)
}
