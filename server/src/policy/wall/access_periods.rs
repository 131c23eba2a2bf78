//! When the wall let each user in to one company, as it was decided at the time.
//!
//! It starts from the present, and takes the revisions back one by one. Between two of them, only
//! time changes a decision.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use foldhash::HashMap;

use crate::{
    parallel::checkpoint,
    policy::{
        ids::{CompanyId, RecordId, UserId, ascending},
        org::Org,
        records::{Edit, Record, company::Company, user::User},
    },
    time::Time,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Footing {
    LetIn,
    /// The user held the company but was barred from it.
    InBreach,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Period {
    pub footing: Footing,
    /// The user's current id, after any merge.
    pub user: UserId,
    pub from: Time,
    pub to: Time,
}

pub struct Rewind<'a> {
    present: &'a Org,
    /// The organization as it was before the revisions that have been taken back.
    org: Org,
    /// The company, and those that have been merged into it.
    companies: Vec<CompanyId>,
    /// The companies and projects that have ever been the company's kin or rivals. Work for any other
    /// company has never opened or closed it.
    related: BTreeSet<CompanyId>,
    /// Each user ever engaged with the company, with the time from which their periods are known.
    known_from: BTreeMap<UserId, Time>,
    periods: Vec<Period>,
}

impl<'a> Rewind<'a> {
    /// `wall` has every edit of a company that will be taken back.
    pub fn new<'e>(
        present: &'a Org,
        company: &Company,
        wall: impl Iterator<Item = &'e Edit>,
        now: Time,
    ) -> Self {
        let earlier: Vec<_> = wall.filter_map(|edit| edit.of::<Company>()?.0).collect();
        let stored = present.companies.values().map(|company| &**company);
        let related = ever_related(company.id, stored.chain(earlier.iter().copied()));
        let engaged = present.engagements_with(company.id).map(|it| it.user);

        let mut org = present.clone();
        let mut known_from = BTreeMap::new();
        for id in ascending(engaged.collect()) {
            let absorbed = present.users.by_id(id).map(|user| &user.identity.absorbed);
            let absorbed = absorbed.into_iter().flatten().map(|id| UserId(*id));
            known_from.extend(absorbed.chain([id]).map(|id| (id, now)));

            // Judging a user passes over their whole history, and most of a long one is beside the point.
            let mut history = present.standing(id, now).history.clone();
            history
                .engagements
                .retain(|it| related.contains(&it.company));
            org.histories.insert(id, Arc::new(history));
        }

        let absorbed = company.identity.absorbed.iter().map(|id| CompanyId(*id));
        Self {
            present,
            org,
            companies: absorbed.chain([company.id]).collect(),
            related,
            known_from,
            periods: Vec::new(),
        }
    }

    /// The ids of the users and history whose edits can affect the periods.
    pub fn records(&self) -> Vec<RecordId> {
        let mut ids = Vec::new();
        for (user, at) in &self.known_from {
            let history = self.org.standing(*user, *at).history;
            ids.push(user.0);
            ids.extend(history.engagements.iter().map(|engagement| engagement.id));
            ids.extend(history.waivers.iter().map(|waiver| waiver.id));
            ids.extend(history.screens.iter().map(|screen| screen.id));
        }
        ids
    }

    fn bears_on_everyone(&self, edit: &Edit) -> bool {
        match (&edit.before, &edit.after) {
            (Some(Record::Settings(was)), Some(Record::Settings(is))) => {
                was.archived != is.archived
            }
            _ if !edit.moves_bars() => false,
            _ => edit.sides().any(|record| match record {
                Record::Company(company) => self.related.contains(&company.id),
                other => matches!(other, Record::Class(_)),
            }),
        }
    }

    /// Takes back the newest remaining revision, which made `edits` at the time `at`.
    pub fn take_back(&mut self, at: Time, edits: Vec<Edit>) {
        checkpoint();
        let users = if edits.iter().any(|edit| self.bears_on_everyone(edit)) {
            self.known_from.keys().copied().collect()
        } else {
            ascending(
                edits
                    .iter()
                    .flat_map(Edit::sides)
                    .filter_map(Record::user)
                    .collect(),
            )
        };

        for user in users {
            self.judge_since(user, at);
        }
        self.org
            .apply(edits.into_iter().map(Edit::reversed).collect());
    }

    fn footing(&self, user: UserId, company: CompanyId, at: Time) -> Option<Footing> {
        let standing = self.org.standing(user, at);
        if !standing.holds(company) {
            return None;
        }
        if standing.bar_on(company).is_some() {
            return Some(Footing::InBreach);
        }
        let is_active = self.org.users.by_id(user).is_some_and(|user| user.active);
        (is_active && !self.org.settings.archived).then_some(Footing::LetIn)
    }

    /// Adds a user's periods from `start` up to the known ones, judged by the rewound records.
    fn judge_since(&mut self, user: UserId, start: Time) {
        let Some(end) = self
            .known_from
            .get(&user)
            .copied()
            .filter(|end| start < *end)
        else {
            return;
        };
        self.known_from.insert(user, start);
        let known_as = self
            .present
            .survivor::<User>(user)
            .map_or(user, |now| now.id);

        for company in &self.companies {
            let standing = self.org.standing(user, start);
            if !standing.has_any_engagement_with(*company) {
                continue;
            }
            let mut points = standing.turning_points(*company);
            points.retain(|point| start < *point && *point < end);
            points.extend([start, end]);

            for pair in ascending(points).windows(2) {
                let period = self.footing(user, *company, pair[0]).map(|footing| Period {
                    footing,
                    user: known_as,
                    from: pair[0],
                    to: pair[1],
                });
                self.periods.extend(period);
            }
        }
    }

    /// The periods between `from` and `to`, by user and then by time. Every revision after `from`
    /// must have been taken back first.
    pub fn finish(mut self, from: Time, to: Time) -> Vec<Period> {
        for user in self.known_from.clone().into_keys() {
            self.judge_since(user, from);
        }

        let mut periods = self.periods;
        periods.retain_mut(|period| {
            period.from = period.from.max(from);
            period.to = period.to.min(to);
            period.from < period.to
        });
        periods.sort_unstable();
        periods.dedup_by(|next, run| {
            let goes_on =
                (next.footing, next.user) == (run.footing, run.user) && next.from <= run.to;
            if goes_on {
                run.to = run.to.max(next.to);
            }
            goes_on
        });
        periods
    }
}

/// The companies that any of these versions of companies ties to `company`: its kin by parents,
/// clients and merges, then whatever shares a class with one of those, and then their kin.
fn ever_related<'c>(
    company: CompanyId,
    versions: impl Iterator<Item = &'c Company>,
) -> BTreeSet<CompanyId> {
    let mut ties = HashMap::<_, Vec<_>>::default();
    let mut classes = Vec::new();
    for version in versions {
        let absorbed = version.identity.absorbed.iter().map(|id| CompanyId(*id));
        for other in absorbed.chain(version.parent).chain(version.client) {
            ties.entry(version.id).or_default().push(other);
            ties.entry(other).or_default().push(version.id);
        }
        classes.extend(version.classes.iter().map(|class| (version.id, *class)));
    }

    let with_kin = |mut waiting: Vec<CompanyId>| {
        let mut found = BTreeSet::new();
        while let Some(id) = waiting.pop() {
            if found.insert(id) {
                waiting.extend(ties.get(&id).into_iter().flatten());
            }
        }
        found
    };

    let kin = with_kin(vec![company]);
    let of_kin = classes.iter().filter(|(id, _)| kin.contains(id));
    let shared: BTreeSet<_> = of_kin.map(|(_, class)| class).collect();
    let rivals = classes.iter().filter(|(_, class)| shared.contains(class));
    with_kin(rivals.map(|(id, _)| *id).chain([company]).collect())
}
