//! What a pass must change: first the removals, and then the additions that those allow.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::{
    dn::Dn,
    group::{FoundGroup, Group, KnownGroup},
    people::People,
    problem::{Problem, ProblemKind},
    stay::{Ground, Stay, StayChanges},
    wanted::Wanted,
};
use crate::{
    policy::{
        Org,
        ids::{CompanyId, UserId},
        records::company::Company,
    },
    time::Time,
};

/// A user who is wanted in more groups than this gets a warning.
const MANY_GROUPS: usize = 300;

/// What the directory and the database hold when a pass begins.
#[derive(Default)]
pub struct Survey {
    pub people: People,
    pub found: Vec<FoundGroup>,
    pub known: Vec<KnownGroup>,
    /// The stays that have not ended.
    pub stays: Vec<Stay>,
}

pub struct Plan<'a> {
    pub org: &'a Org,
    wanted: &'a Wanted,
    pub people: People,
    pub groups: Vec<Group>,
    /// The groups that have a name and are still to be made.
    pub unmade: Vec<KnownGroup>,
    /// The companies whose group has no name yet.
    pub unnamed: Vec<CompanyId>,
    pub gone: Vec<KnownGroup>,
    /// The known groups of which something has been learnt that is not stored yet.
    pub news: Vec<KnownGroup>,
    /// The stays in groups that have gone. They stay open, since a group that has been moved out of
    /// the account's sight looks the same as a deleted one, and still admits its members.
    unseen: Vec<Stay>,
    /// The stays that a second stay of the same entry has replaced.
    orphans: Vec<Stay>,
}

/// The company that a group now stands for. After a merge, two groups stand for one.
pub fn company_now(org: &Org, company: CompanyId) -> Option<CompanyId> {
    org.survivor::<Company>(company).map(|company| company.id)
}

impl<'a> Plan<'a> {
    pub fn new(org: &'a Org, wanted: &'a Wanted, survey: Survey) -> Self {
        let companies = survey.known.iter().map(|known| known.company);
        let named: HashSet<_> = companies.filter_map(|id| company_now(org, id)).collect();
        let unnamed = wanted.users.keys().filter(|id| !named.contains(id));
        let mut plan = Self {
            org,
            wanted,
            people: survey.people,
            groups: Vec::new(),
            unmade: Vec::new(),
            unnamed: unnamed.copied().collect(),
            gone: Vec::new(),
            news: Vec::new(),
            unseen: Vec::new(),
            orphans: Vec::new(),
        };
        plan.pair(survey.known, survey.found);

        let gone: HashSet<_> = plan.gone.iter().filter_map(|it| it.guid.as_ref()).collect();
        let groups = plan.groups.iter_mut();
        let mut by_guid: HashMap<_, _> = groups.map(|it| (it.found.guid.clone(), it)).collect();
        for stay in survey.stays {
            match by_guid.get_mut(&stay.group) {
                Some(group) => plan
                    .orphans
                    .extend(group.stays.insert(stay.entry.clone(), stay)),
                None if gone.contains(&stay.group) => plan.unseen.push(stay),
                // The mirror has left this group, so it cannot say that the stay has ended.
                None => {}
            }
        }
        plan
    }

    /// A group is known by its GUID. Its name counts only until it has first been seen.
    fn pair(&mut self, known: Vec<KnownGroup>, found: Vec<FoundGroup>) {
        let mut seen = BTreeMap::new();
        let mut unseen = BTreeMap::new();
        for group in known {
            match group.guid.clone() {
                Some(guid) => seen.insert(guid, group),
                None => unseen.insert(group.name.clone(), group),
            };
        }

        for group in found {
            let known = seen.remove(&group.guid);
            let known = known.or_else(|| unseen.remove(&group.dn.own_name()));
            self.add_group(known, group);
        }
        for mut group in seen.into_values() {
            if !std::mem::replace(&mut group.is_gone, true) {
                self.news.push(group.clone());
            }
            self.gone.push(group);
        }
        let unmade = unseen.into_values();
        self.unmade = unmade.filter(|it| self.needs(it)).collect();
    }

    fn needs(&self, group: &KnownGroup) -> bool {
        company_now(self.org, group.company).is_some_and(|id| self.wanted.users.contains_key(&id))
    }

    pub fn add_group(&mut self, known: Option<KnownGroup>, found: FoundGroup) {
        let company = known.as_ref().map(|known| known.company);
        let company = company.and_then(|id| company_now(self.org, id));
        let users = company.map_or(&[][..], |id| self.wanted.users_of(id));
        let with_entry = |user: &UserId| Some((self.people.entry_of(*user).ok()?.clone(), *user));
        let wanted = users.iter().filter_map(with_entry).collect();

        let is_known = known.is_some();
        let is_news = |it: &KnownGroup| it.guid.is_none() || it.is_gone || it.dn != found.dn;
        self.news
            .extend(known.filter(is_news).map(|known| KnownGroup {
                guid: Some(found.guid.clone()),
                dn: found.dn.clone(),
                is_gone: false,
                ..known
            }));
        self.groups.push(Group {
            found,
            is_known,
            company,
            wanted,
            stays: BTreeMap::new(),
            refusals: BTreeMap::new(),
        });
    }

    /// Brings the stays up to date with what has been read.
    pub fn observe(&mut self, now: Time) -> StayChanges {
        let mut changes = StayChanges::default();
        for mut stay in self.orphans.drain(..) {
            stay.until = Some(now);
            match stay.ground {
                Ground::Intended => changes.dropped.push(stay.id),
                _ => changes.written.push(stay),
            }
        }
        for group in &mut self.groups {
            group.observe(self.org, &self.people, now, &mut changes);
        }
        changes
    }

    /// The entries to add to each of `groups`. Ask once the removals have been made and read back.
    pub fn additions(&self) -> Vec<Vec<Dn>> {
        let stuck = Stuck::in_plan(self);
        let of_group = |group: &Group| {
            let missing = group.missing().map(|(entry, _)| entry);
            let free = missing.filter(|it| group.found.is_marked && !stuck.holds_back(it, group));
            free.cloned().collect()
        };
        self.groups.iter().map(of_group).collect()
    }

    /// Whoever was last seen in a group that has gone and should have left it, with its company.
    fn stranded(&self) -> impl Iterator<Item = (&Stay, Option<CompanyId>)> {
        let with_company = |stay: &Stay| stay.company.and_then(|id| company_now(self.org, id));
        let all = self
            .unseen
            .iter()
            .map(move |stay| (stay, with_company(stay)));
        all.filter(|(stay, company)| {
            let pair = stay.user.zip(*company);
            !pair.is_some_and(|(user, id)| self.wanted.users_of(id).contains(&user))
        })
    }

    fn problems_of_gone(&self, group: &KnownGroup) -> Vec<Problem> {
        let company = company_now(self.org, group.company);
        let problem = |kind| Problem::new(kind).of_group(&group.dn, company);
        let not_removed = |(stay, _): (&Stay, _)| {
            let problem = problem(ProblemKind::NotRemoved).about(&stay.entry);
            let cause = String::from("the group cannot be found");
            problem.of_user(stay.user).because(cause)
        };

        let own = self
            .stranded()
            .filter(|(stay, _)| group.guid.as_ref() == Some(&stay.group));
        let mut problems: Vec<_> = own.map(not_removed).collect();
        if self.needs(group) || !problems.is_empty() {
            problems.push(problem(ProblemKind::GroupGone));
        }
        problems
    }

    /// All that is still wrong.
    pub fn problems(&self) -> Vec<Problem> {
        let stuck = Stuck::in_plan(self);
        let gone = self.gone.iter().flat_map(|it| self.problems_of_gone(it));
        let mut problems: Vec<_> = gone.collect();
        for group in &self.groups {
            problems.extend(problems_of_group(group));
            problems.extend(self.problems_of_members(group, &stuck));
        }
        problems.extend(self.problems_of_users());
        problems
    }

    fn problems_of_members(&self, group: &Group, stuck: &Stuck) -> Vec<Problem> {
        let problem = |kind, entry: &Dn| {
            let problem = group.problem(kind).about(entry);
            let problem = problem.because(group.refusals.get(entry).cloned());
            problem.of_user(self.people.user_of(entry))
        };
        let unwanted = group.unwanted().map(|it| (ProblemKind::NotRemoved, it));
        let primary = group.found.primary_members.iter();
        let primary = primary.map(|entry| (ProblemKind::PrimaryGroup, entry));
        let missing = group.missing().map(|(entry, _)| {
            let kind = match stuck.holds_back(entry, group) {
                true => ProblemKind::HeldBack,
                false => ProblemKind::NotAdded,
            };
            (kind, entry)
        });

        let all = unwanted.chain(primary).chain(missing);
        all.map(|(kind, entry)| problem(kind, entry)).collect()
    }

    /// Only those who belong in some group need an entry.
    fn problems_of_users(&self) -> Vec<Problem> {
        let mut counts = BTreeMap::<UserId, usize>::new();
        for user in self.wanted.users.values().flatten() {
            *counts.entry(*user).or_default() += 1;
        }

        let problem = |(user, count)| match self.people.entry_of(user) {
            Err(problem) => Some(*problem),
            Ok(_) if count > MANY_GROUPS => {
                Some(Problem::new(ProblemKind::ManyGroups).of_user(Some(user)))
            }
            Ok(_) => None,
        };
        counts.into_iter().filter_map(problem).collect()
    }
}

fn problems_of_group(group: &Group) -> impl Iterator<Item = Problem> {
    let refusal = group.refusals.get(&Dn::default()).cloned();
    let faults = [
        (!group.is_known, ProblemKind::UnknownGroup, None),
        (!group.found.is_marked, ProblemKind::MarkMissing, None),
        (
            group.found.has_wrong_type(),
            ProblemKind::GroupType,
            refusal,
        ),
    ];
    let present = faults.into_iter().filter(|(is_so, ..)| *is_so);
    present.map(|(_, kind, cause)| group.problem(kind).because(cause))
}

/// Whoever is still in a group that they should have left, with that group's company.
struct Stuck<'a> {
    org: &'a Org,
    people: HashMap<&'a Dn, Vec<Option<CompanyId>>>,
    /// The groups that still hold something other than a person. A nested group may admit anyone.
    anyone: Vec<Option<CompanyId>>,
}

impl<'a> Stuck<'a> {
    fn in_plan(plan: &'a Plan) -> Self {
        let mut stuck = Self {
            org: plan.org,
            people: HashMap::default(),
            anyone: Vec::new(),
        };
        for group in &plan.groups {
            for entry in group.unwanted() {
                match plan.people.has(entry) {
                    true => stuck.people.entry(entry).or_default().push(group.company),
                    false => stuck.anyone.push(group.company),
                }
                // The user may have been given another entry since.
                let user = group.stays.get(entry).and_then(|stay| stay.user);
                if let Some(own) = user.and_then(|user| plan.people.entry_of(user).ok()) {
                    stuck.people.entry(own).or_default().push(group.company);
                }
            }
        }
        for (stay, company) in plan.stranded() {
            let own = stay.user.and_then(|user| plan.people.entry_of(user).ok());
            for entry in own.into_iter().chain([&stay.entry]) {
                stuck.people.entry(entry).or_default().push(company);
            }
        }
        stuck.anyone.dedup();
        stuck
    }

    /// A group without a company may be any client's, so it counts as everyone's rival.
    fn holds_back(&self, entry: &Dn, group: &Group) -> bool {
        let is_rival = |company: &Option<CompanyId>| {
            let pair = company.zip(group.company);
            pair.is_none_or(|(one, other)| {
                let both = self.org.with_clients(&[one, other]);
                self.org.competing_pair(&both).is_some()
            })
        };
        let own = self.people.get(entry).into_iter().flatten();
        own.chain(&self.anyone).any(is_rival)
    }
}
