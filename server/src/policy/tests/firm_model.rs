//! Families, projects, outside parties, screens and notices, against a tiny model that follows the
//! rules word for word.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::{
    analysis::{
        conflicts::{self, Prospect},
        staffing::{Availability, BarTable},
    },
    lattice::tests::seeded,
    policy::{
        ascending,
        change::Provision,
        records::{Edit, group::GroupUpdate},
        wall::access_periods::{Footing, Rewind},
    },
};

/// Each with its own classes, and the client of a project.
const ALL: [(&str, &[&str], Option<usize>); 9] = [
    ("holding", &[], None),
    ("insurer", &["insurance"], None),
    ("railway", &["rail"], None),
    ("underwriter", &["insurance"], None),
    ("tramway", &["rail"], None),
    ("bank", &["money"], None),
    ("buying", &["deal"], Some(1)),
    ("selling", &["deal"], Some(1)),
    ("audit", &[], Some(4)),
];
const COMPANIES: usize = 6;
const RAIL_COOLS_OFF: i64 = 3;

type Set = BTreeSet<usize>;

fn name(index: usize) -> &'static str {
    ALL[index].0
}

fn named(indexes: impl IntoIterator<Item = usize>) -> Set {
    indexes
        .into_iter()
        .flat_map(|index| ALL[index].2.into_iter().chain([index]))
        .collect()
}

struct Work {
    id: i64,
    with: Set,
    end: i64,
    awaits: bool,
    is_void: bool,
    is_prior: bool,
}

struct StandingScreen {
    id: i64,
    company: usize,
    /// The one screen that it has placed on the user.
    placed: Option<i64>,
}

#[derive(Default)]
struct Model {
    parents: [Option<usize>; 9],
    work: Vec<Work>,
    /// Each with its id, its company and its end.
    screens: Vec<(i64, usize, i64)>,
    /// Each with what it opens, despite which rivals, its end, and how much work there was then.
    waivers: Vec<(Set, Set, i64, usize)>,
    has_left: bool,
    outside: Set,
    /// Those in force. All are on the one group.
    standing: Vec<StandingScreen>,
    is_in_group: bool,
}

impl Model {
    fn ancestors(&self, company: usize) -> Vec<usize> {
        std::iter::successors(self.parents[company], |above| self.parents[*above]).collect()
    }

    fn top(&self, company: usize) -> usize {
        self.ancestors(company).pop().unwrap_or(company)
    }

    fn counts_in(&self, company: usize) -> BTreeSet<&'static str> {
        let is_in_line = |other: &usize| {
            *other == company
                || self.ancestors(company).contains(other)
                || self.ancestors(*other).contains(&company)
        };
        (0..ALL.len())
            .filter(is_in_line)
            .flat_map(|other| ALL[other].1.to_vec())
            .collect()
    }

    fn common_classes(&self, one: usize, other: usize) -> BTreeSet<&'static str> {
        if self.top(one) == self.top(other) {
            return BTreeSet::new();
        }
        &self.counts_in(one) & &self.counts_in(other)
    }

    fn counting(&self) -> impl Iterator<Item = &Work> {
        self.work.iter().filter(|work| !work.is_void)
    }

    /// Those whose bars come from the work that was recorded after the first `skipped`.
    fn rivals(&self, company: usize, skipped: usize, today: i64) -> Set {
        let bars = |work: &Work, rival: usize| {
            let classes = self.common_classes(company, rival);
            classes
                .iter()
                .any(|class| *class != "rail" || today < work.end + RAIL_COOLS_OFF)
        };
        let later = self.work.iter().skip(skipped);
        later
            .filter(|work| !work.is_void)
            .flat_map(|work| {
                work.with
                    .iter()
                    .copied()
                    .filter(move |rival| bars(work, *rival))
            })
            .collect()
    }

    fn is_screened(&self, company: usize, today: i64) -> bool {
        let above: Set = named([company])
            .into_iter()
            .flat_map(|it| [self.ancestors(it), vec![it]].concat())
            .collect();
        self.screens
            .iter()
            .any(|(_, screened, end)| today < *end && above.contains(screened))
    }

    fn is_barred(&self, company: usize, today: i64) -> bool {
        let is_waived = |on: usize, rival: usize| {
            self.waivers.iter().any(|(opens, despite, end, stood)| {
                let is_renewed = self.rivals(on, *stood, today).contains(&rival);
                today < *end && opens.contains(&on) && despite.contains(&rival) && !is_renewed
            })
        };
        let has_conflict = |on: usize| {
            self.rivals(on, 0, today)
                .into_iter()
                .any(|rival| !is_waived(on, rival))
        };
        self.is_screened(company, today) || named([company]).into_iter().any(has_conflict)
    }

    fn has_served(&self, company: usize) -> bool {
        let is_assigned = |work: &Work| !work.is_prior && work.with.contains(&company);
        self.work.iter().any(is_assigned) || ALL.iter().any(|it| it.2 == Some(company))
    }

    fn holds(&self, company: usize, today: i64) -> bool {
        self.counting()
            .any(|work| work.with.contains(&company) && today < work.end && !work.awaits)
    }

    fn admits(&self, touched: &Set, today: i64) -> bool {
        let is_fine = |one: &usize| {
            self.holds(*one, today)
                && !self.is_barred(*one, today)
                && touched
                    .iter()
                    .all(|other| self.common_classes(*one, *other).is_empty())
        };
        !self.has_left && touched.iter().all(is_fine)
    }
}

struct Firm {
    org: Org,
    model: Model,
    revisions: Vec<(Time, Vec<Edit>)>,
}

fn typed<T: serde::de::DeserializeOwned>(value: Value) -> T {
    serde_json::from_value(value).unwrap()
}

impl Firm {
    fn new(acknowledge_first: bool) -> Self {
        let company = |index: usize| json!({"name": name(index), "classes": ALL[index].1});
        let project = |index: usize| json!({"name": name(index), "classes": ALL[index].1, "client": ALL[index].2.map(name)});
        let org = org(json!({"users": [{"name": "u"}], "wall": {
            "acknowledge_first": acknowledge_first,
            "classes": [
                {"name": "insurance"},
                {"name": "rail", "cooling_off_days": RAIL_COOLS_OFF},
                {"name": "money"},
                {"name": "deal"},
            ],
            "companies": (0..COMPANIES).map(company).collect::<Vec<_>>(),
            "projects": (COMPANIES..ALL.len()).map(project).collect::<Vec<_>>(),
        }}));
        Self {
            org,
            model: Model::default(),
            revisions: Vec::new(),
        }
    }

    /// Gives the newest id, unless the change is refused.
    fn write(&mut self, change: Change, today: i64) -> Option<i64> {
        let author = Author {
            override_reason: Some("test".into()),
            ..editor()
        };
        let applied = change.apply(&self.org, &author, day(today)).ok()?;
        self.revisions.push((day(today), applied.edits));
        self.org = applied.org;
        Some(self.org.version.last_id)
    }

    fn assign(&mut self, company: usize, end: i64, today: i64) {
        let last_id = self.org.version.last_id;
        let assignment = Assignment {
            ends_at: Some(day(end)),
            ..assignment("u", name(company))
        };
        let id = self.write(Change::Assign(assignment), today);
        assert_eq!(
            id.is_some(),
            !self.model.has_left
                && !self.model.is_barred(company, today)
                && !self.model.outside.contains(&company)
        );

        let with = named([company]);
        let is_repeat = self
            .model
            .counting()
            .any(|work| work.with == with && today < work.end);
        if let Some(id) = id {
            assert_eq!(id == last_id, is_repeat);
            let awaits = self.org.settings.acknowledge_first;
            self.model.work.extend((!is_repeat).then_some(Work {
                id,
                with,
                end,
                awaits,
                is_void: false,
                is_prior: false,
            }));
        }
    }

    fn record_past_work(&mut self, company: usize, today: i64) {
        let past = Assignment {
            prior: true,
            ..assignment("u", name(company))
        };
        let last_id = self.org.version.last_id;
        let id = self.write(Change::Assign(past), today).unwrap();
        self.model.work.extend((id > last_id).then(|| Work {
            id,
            with: named([company]),
            end: today,
            awaits: false,
            is_void: false,
            is_prior: true,
        }));
    }

    fn set_outside(&mut self, company: usize, outside: bool, today: i64) {
        let doc = json!({"name": name(company), "classes": ALL[company].1, "outside": outside});
        let is_possible = !(outside && self.model.has_served(company));
        let written = self.write(Change::PutCompany(typed(doc)), today);
        assert_eq!(written.is_some(), is_possible);

        self.model.outside.remove(&company);
        self.model
            .outside
            .extend((outside && is_possible).then_some(company));
    }

    /// The directory makes the group if there is none, and puts the user into it or takes them out.
    fn set_membership(&mut self, is_member: bool, today: i64) {
        let user = vec![self.org.users.named("u").unwrap().id];
        let [joining, leaving] = if is_member {
            [user, vec![]]
        } else {
            [vec![], user]
        };
        let update = GroupUpdate {
            id: self.org.groups.by_name("office").map(|group| group.id),
            name: "office".into(),
            external_id: None,
            joining,
            leaving,
        };
        self.write(Change::Provision(Provision::Group(update)), today)
            .unwrap();
        self.model.is_in_group = is_member;
    }

    fn delete_group(&mut self, today: i64) {
        if let Some(id) = self.org.groups.by_name("office").map(|group| group.id) {
            self.write(Change::Provision(Provision::DeleteGroup(id)), today);
            self.model.is_in_group = false;
        }
    }

    fn place_standing(&mut self, company: usize, today: i64) {
        let id = self.org.version.last_id + 1;
        let standing =
            json!({"group": "office", "company": name(company), "reason": format!("reason {id}")});
        let has_group = self.org.groups.by_name("office").is_some();
        let written = self.write(Change::PlaceStandingScreen(typed(standing)), today);
        assert_eq!(written.is_some(), has_group);
        self.model.standing.extend(written.map(|_| StandingScreen {
            id,
            company,
            placed: None,
        }));
    }

    fn lift_standing(&mut self, today: i64) {
        if let Some(StandingScreen { id, placed, .. }) = self.model.standing.pop() {
            self.write(Change::LiftStandingScreen(id, "moved".into()), today)
                .unwrap();
            self.model.screens.retain(|(id, ..)| Some(*id) != placed);
        }
    }

    /// Each standing screen places one screen on a member, ever. Only its id is the product's.
    fn follow_standing(&mut self) {
        let due = self.model.standing.iter_mut();
        for standing in due.filter(|it| self.model.is_in_group && it.placed.is_none()) {
            let id = self.org.screens_placed_by(standing.id).next().unwrap().id;
            standing.placed = Some(id);
            self.model.screens.push((id, standing.company, i64::MAX));
        }
    }

    fn set_parent(&mut self, child: usize, parent: Option<usize>, today: i64) {
        let doc = json!({"name": name(child), "classes": ALL[child].1, "parent": parent.map_or("", name)});
        let is_cycle =
            parent.is_some_and(|it| it == child || self.model.ancestors(it).contains(&child));
        assert_eq!(
            self.write(Change::PutCompany(typed(doc)), today).is_none(),
            is_cycle
        );
        if !is_cycle {
            self.model.parents[child] = parent;
        }
    }

    fn waive(&mut self, company: usize, end: i64, today: i64) {
        let waiver = json!({"user": "u", "company": name(company), "reason": "agreed", "expires_at": day(end)});
        let is_possible = self.model.is_barred(company, today)
            && !self.model.is_screened(company, today)
            && !self.model.outside.contains(&company);
        assert_eq!(
            self.write(Change::Waive(typed(waiver)), today).is_some(),
            is_possible
        );

        let opens = named([company]);
        let despite = opens
            .iter()
            .flat_map(|on| self.model.rivals(*on, 0, today))
            .collect();
        self.model.waivers.extend(is_possible.then_some((
            opens,
            despite,
            end,
            self.model.work.len(),
        )));
    }

    fn step(&mut self, (kind, company, number): (usize, usize, usize), today: i64) {
        let end = today + 1 + number as i64;
        let work = self.model.work.len().checked_sub(1 + number % 2);

        match (kind, work) {
            (0..=2, _) => self.assign(company, end, today),
            (3 | 4, _) => self.set_parent(
                company % COMPANIES,
                (number < COMPANIES).then_some(number),
                today,
            ),
            (5, _) => self.waive(company, end, today),
            (6, _) => {
                let screen = json!({"user": "u", "company": name(company), "reason": format!("shares {}", self.revisions.len()), "expires_at": day(end)});
                let id = self
                    .write(Change::PlaceScreen(typed(screen)), today)
                    .unwrap();
                self.model.screens.push((id, company, end));
            }
            (7, _) => {
                if let Some((id, ..)) = self.model.screens.pop() {
                    self.write(Change::LiftScreen(id, "sold".into()), today);
                }
            }
            (8 | 9, Some(index)) => {
                self.write(
                    Change::Acknowledge(self.model.work[index].id, "signed".into()),
                    today,
                );
                self.model.work[index].awaits = false;
            }
            (10, Some(index)) => {
                self.write(
                    Change::Void(self.model.work[index].id, "slip".into()),
                    today,
                );
                self.model.work[index].is_void = true;
            }
            (12, _) => self.record_past_work(company, today),
            (13 | 14, _) => self.set_outside(company % COMPANIES, number > 1, today),
            (15, _) if number == 0 => self.delete_group(today),
            (15 | 16, _) => self.set_membership(number > 2, today),
            (17, _) if number > 2 => self.place_standing(company, today),
            (17, _) => self.lift_standing(today),
            _ => {
                self.model.has_left = number == 0;
                self.write(
                    Change::PutUser(typed(json!({"name": "u", "active": number != 0}))),
                    today,
                )
                .unwrap();
            }
        }
        self.follow_standing();
    }

    fn compare_conflict_check(&self, company: usize, today: i64) {
        let Self { org, model, .. } = self;
        let prospect = Prospect {
            name: name(company).into(),
            ..Prospect::default()
        };
        let (check, after) = conflicts::check(org, &prospect, day(today)).unwrap();

        let own = named([company]);
        let has_class = own.iter().any(|it| !model.counts_in(*it).is_empty());
        let competes = |other: &usize| {
            let mut own = own.iter();
            own.any(|it| !model.common_classes(*it, *other).is_empty())
        };
        let clients = (0..ALL.len()).filter(|it| !model.outside.contains(it));
        let rivals = ascending(
            clients
                .filter(competes)
                .map(|it| name(it).to_owned())
                .collect(),
        );
        assert_eq!(check.rivals, has_class.then_some(rivals));

        let is_barred = model.is_barred(company, today);
        let barred = usize::from(is_barred && !model.has_left);
        assert_eq!(check.barred, has_class.then_some(barred));
        let id = after.companies.named(name(company)).unwrap().id;
        let status = after.availability(after.users.named("u").unwrap(), id, day(today));
        assert_eq!(status == Availability::Barred, is_barred);
    }

    fn may(&self, action: &str, object: usize, working: Option<usize>, today: i64) -> bool {
        let working = working.map(|company| [name(company)]);
        let check = json!({"user": "u", "action": action, "object": {"companies": [name(object)]}, "companies": working});
        self.org.ask(check, day(today)).allowed
    }

    fn compare(&self, working: usize, today: i64) {
        let Self { org, model, .. } = self;
        let user = org.users.named("u").unwrap();
        let market = BarTable::new(org, |_| true, day(today));
        let open = market.names(market.open_to(user).ones());

        for object in 0..ALL.len() {
            let [its, own] = [named([object]), named([working])];
            let is_admitted = model.admits(&(&its | &own), today);
            assert_eq!(
                self.may("read", object, None, today),
                model.admits(&its, today)
            );
            assert_eq!(
                self.may("read", object, Some(working), today),
                is_admitted && its.is_subset(&own)
            );
            assert_eq!(
                self.may("write", object, Some(working), today),
                is_admitted && own.is_subset(&its)
            );
            assert_eq!(
                open.contains(&name(object).into()),
                !model.is_barred(object, today)
            );

            let reads_it = |login: &crate::policy::logins::Login| {
                let check = json!({"subject": login.name, "action": "read", "object": {"companies": [name(object)]}});
                org.ask(check, day(today)).allowed
            };
            assert_eq!(
                org.logins_of(user, day(today)).iter().any(reads_it),
                model.admits(&its, today)
            );
        }
    }

    fn days_in_report(&self, company: usize, days: i64) -> Vec<i64> {
        let company = self.org.companies.named(name(company)).unwrap();
        let all = self.revisions.iter().flat_map(|(_, edits)| edits);
        let mut rewind = Rewind::new(&self.org, company, all, day(days));
        let records = rewind.records();
        for (at, edits) in self.revisions.iter().rev() {
            let needed = edits
                .iter()
                .filter(|edit| edit.kind.shapes_wall() || records.contains(&edit.id))
                .cloned()
                .collect();
            rewind.take_back(*at, needed);
        }

        let mut periods = rewind.finish(day(0), day(days));
        periods.retain(|period| period.footing == Footing::LetIn);
        let is_within = |today: &i64| {
            periods
                .iter()
                .any(|it| (it.from..it.to).contains(&day(*today)))
        };
        (0..days).filter(is_within).collect()
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn checks_logins_staffing_and_the_report_agree_with_the_model(
        acknowledge_first in prop::bool::weighted(0.3),
        steps in prop::collection::vec((0..18usize, 0..ALL.len(), 0..8usize), 36),
    ) {
        const DAYS: i64 = 18;
        let mut firm = Firm::new(acknowledge_first);
        let mut steps = steps.into_iter();
        let mut days_let_in = vec![Vec::new(); ALL.len()];

        for today in 0..DAYS {
            for step in steps.by_ref().take(3) {
                firm.step(step, today);
            }
            let latest = firm.model.work.last().and_then(|work| work.with.last());
            firm.compare(latest.copied().unwrap_or_default(), today);
            firm.compare_conflict_check(today as usize % ALL.len(), today);

            for (company, days) in days_let_in.iter_mut().enumerate() {
                days.extend(firm.model.admits(&named([company]), today).then_some(today));
            }
        }

        for (company, days) in days_let_in.into_iter().enumerate() {
            prop_assert_eq!(firm.days_in_report(company, DAYS), days);
        }
    }
}
