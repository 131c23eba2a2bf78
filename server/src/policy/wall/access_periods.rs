//! When the wall let each user in to one company, as it was decided at the time.
//!
//! It starts from the present, and takes the revisions back one by one. Between two of them, only
//! time changes a decision.

use std::collections::{BTreeMap, BTreeSet};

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
    /// Every company that the users in `known_from` have worked for or been screened from. No other
    /// company matters, unless it has or had a family.
    clients: BTreeSet<CompanyId>,
    /// Each user ever engaged with the company, with the time from which their periods are known.
    known_from: BTreeMap<UserId, Time>,
    periods: Vec<Period>,
}

impl<'a> Rewind<'a> {
    pub fn new(present: &'a Org, company: &Company, now: Time) -> Self {
        let with_absorbed = |company: &Company| {
            let absorbed = company.identity.absorbed.iter().map(|id| CompanyId(*id));
            absorbed.chain([company.id]).collect::<Vec<_>>()
        };
        let engaged = ascending(
            present
                .engagements_with(company.id)
                .map(|it| it.user)
                .collect(),
        );

        let mut known_from = BTreeMap::new();
        let mut clients = BTreeSet::new();
        for user in engaged.into_iter().filter_map(|id| present.users.by_id(id)) {
            let absorbed = user.identity.absorbed.iter().map(|id| UserId(*id));
            known_from.extend(absorbed.chain([user.id]).map(|id| (id, now)));

            let history = present.standing(user.id, now).history;
            let worked_for = history.engagements.iter().flat_map(|it| it.companies());
            let named = worked_for.chain(history.screens.iter().map(|screen| screen.company));
            let named = named.filter_map(|id| present.companies.by_id(id));
            clients.extend(named.flat_map(|company| with_absorbed(company)));
        }

        Self {
            present,
            org: present.clone(),
            companies: with_absorbed(company),
            clients,
            known_from,
            periods: Vec::new(),
        }
    }

    /// The ids of the users, companies and history whose edits can affect the periods. Edits of the
    /// settings, of classes and of deleted companies can too, but are not listed.
    pub fn records(&self) -> Vec<RecordId> {
        let companies = self
            .present
            .companies
            .values()
            .filter(|it| !it.is_project());
        let mut ids: Vec<_> = companies.map(|company| company.id.0).collect();
        ids.extend(self.clients.iter().map(|client| client.0));

        for (user, at) in &self.known_from {
            let history = self.present.standing(*user, *at).history;
            ids.push(user.0);
            ids.extend(history.engagements.iter().map(|engagement| engagement.id));
            ids.extend(history.waivers.iter().map(|waiver| waiver.id));
            ids.extend(history.screens.iter().map(|screen| screen.id));
        }
        ids
    }

    fn bears_on_everyone(&self, edit: &Edit) -> bool {
        let matters = |company: &Company| {
            self.clients.contains(&company.id)
                || company.parent.is_some()
                || self.org.subsidiaries_of(company.id).next().is_some()
        };
        match (&edit.before, &edit.after) {
            (Some(Record::Settings(was)), Some(Record::Settings(is))) => {
                was.archived != is.archived
            }
            _ if !edit.moves_bars() => false,
            _ => edit.sides().any(|record| match record {
                Record::Company(company) => matters(company),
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
