//! Two states of one organization side by side, and what has been found to open so far.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::{cause::Cause, opening::Opening};
use crate::{
    policy::{
        check::{
            decide::{Actor, WorkingSet},
            request::Action,
        },
        ids::{CompanyId, RecordId, UserId, ascending},
        org::Org,
        party::Party,
        records::{
            Edit, Stored, company::Company, object::Marking, settings::WallMode, user::User,
        },
    },
    time::Time,
};

/// The most causes that name a company each. Further companies are reported together.
pub const MAX_CAUSES: usize = 500;

pub struct StateComparison<'a> {
    pub before: &'a Org,
    pub after: &'a Org,
    pub edits: &'a [&'a Edit],
    pub now: Time,
    pub found: BTreeMap<Cause, Opening>,
    /// A cache of the users who are barred from each client that something leaves.
    pub barred_from: HashMap<CompanyId, Vec<UserId>>,
    /// The moves, as cause and companies before and after, whose people have been added already.
    pub moves: HashSet<(Cause, Vec<CompanyId>, Vec<CompanyId>)>,
    /// The pairs of markings already compared, each with the causes under which someone gains.
    pub gains: HashMap<(Compared, Option<&'a Marking>, &'a Marking), Vec<Cause>>,
}

/// What is being compared, which decides the cause under which a gain is reported.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Compared {
    Object,
    NewObject,
    Path,
    Gate,
}

/// One user's access to some companies, in the state before or after the write.
#[derive(Clone, Copy)]
pub struct Approach<'a> {
    pub org: &'a Org,
    pub user: &'a User,
    /// Sorted, including the client of each project.
    pub companies: &'a [CompanyId],
}

impl Approach<'_> {
    /// The companies for which a read would be a first access. `None` if the wall denies the read.
    fn decide(&self, at: Time) -> Option<Vec<CompanyId>> {
        let Self { org, user, .. } = *self;
        let actor = Actor::new(org, user, &user.label, WorkingSet::Implied, at);
        actor.judge_wall(Action::Read, self.companies).ok()
    }

    /// Whether the wall lets the user through. A first access counts once it has been recorded.
    pub fn passes(&self, at: Time) -> bool {
        self.decide(at).is_some_and(|first| first.is_empty())
    }

    /// Whether the wall lets the user through at any time from `now` on, if only by a first access.
    pub fn ever_passes(&self, now: Time) -> bool {
        let passes = |at: Time| self.decide(at).is_some();
        passes(now) || self.later_moments(now).into_iter().any(passes)
    }

    fn later_moments(&self, now: Time) -> Vec<Time> {
        let standing = self.org.standing(self.user.id, now);
        let companies = self.companies.iter();
        let moments = companies.flat_map(|company| standing.turning_points(*company));
        moments.filter(|moment| now < *moment).collect()
    }

    /// The first moment from `now` on at which this approach passes and `earlier` does not.
    pub fn first_gain(&self, earlier: Option<Approach>, now: Time) -> Option<Time> {
        let is_gain = |at: &Time| self.passes(*at) && !earlier.is_some_and(|it| it.passes(*at));
        if is_gain(&now) {
            return Some(now);
        }

        let mut moments = self.later_moments(now);
        moments.extend(earlier.iter().flat_map(|it| it.later_moments(now)));
        ascending(moments).into_iter().find(is_gain)
    }
}

impl<'a> StateComparison<'a> {
    pub fn new(before: &'a Org, after: &'a Org, edits: &'a [&'a Edit], now: Time) -> Self {
        Self {
            before,
            after,
            edits,
            now,
            found: BTreeMap::new(),
            barred_from: HashMap::default(),
            moves: HashSet::default(),
            gains: HashMap::default(),
        }
    }

    /// Each edited record of one kind, as it was and as it is.
    pub fn edited<T: Stored + 'a>(
        &self,
    ) -> impl Iterator<Item = (Option<&'a T>, Option<&'a T>)> + use<'a, T> {
        self.edits.iter().filter_map(|edit| edit.of::<T>())
    }

    /// The opening for a cause, created if needed. Once created, it appears in the receipt.
    pub fn opening(&mut self, cause: Cause) -> &mut Opening {
        self.found
            .entry(cause)
            .or_insert_with(|| Opening::new(cause))
    }

    pub fn open_to_everyone(&mut self, cause: Cause) -> &mut Opening {
        let after = self.after;
        let opening = self.opening(cause);
        opening.people.add_cohorts(after, |_| true);
        opening
    }

    /// A user's id after the write, which may have merged the user into another.
    pub fn user_now(&self, id: UserId) -> Option<UserId> {
        Some(self.after.survivor::<User>(id)?.id)
    }

    pub fn company_now(&self, id: CompanyId) -> Option<CompanyId> {
        Some(self.after.survivor::<Company>(id)?.id)
    }

    /// The records that a user or a company was before the write: none if new, several if merged.
    pub fn former_selves<P: Party + 'a>(&self, record: &P) -> Vec<&'a P> {
        let naming = record.naming();
        let ids = naming.identity.absorbed.iter().copied().chain([naming.id]);
        let stored = |id: RecordId| Some(&**P::table(self.before).by_id(id)?);
        ids.filter_map(stored).collect()
    }

    /// The records into which the write merges others.
    pub fn united<P: Party + Stored + 'a>(&self) -> Vec<&'a P> {
        let gone = self.edited::<P>().filter(|(_, is)| is.is_none());
        let survivor = |was: &P| Some(&**self.after.survivor::<P>(was.naming().id)?);
        gone.filter_map(|(was, _)| survivor(was?)).collect()
    }

    /// The users whom the wall might let through to these companies after the write.
    pub fn candidates_for(&self, companies: &[CompanyId]) -> Vec<&'a User> {
        let after = self.after;
        let first = companies.first();
        match first.filter(|_| after.settings.wall != Some(WallMode::FirstAccess)) {
            Some(first) => self.engaged_with(*first),
            None => after.users.values().map(|user| &**user).collect(),
        }
    }

    /// The users whose work for a company is running or still to start, after the write.
    pub fn engaged_with(&self, company: CompanyId) -> Vec<&'a User> {
        let engagements = self.after.engagements_with(company);
        let open = engagements.filter(|engagement| engagement.is_open(self.now));
        let ids: BTreeSet<_> = open.map(|engagement| engagement.user).collect();
        let stored = |id| Some(&**self.after.users.by_id(id)?);
        ids.into_iter().filter_map(stored).collect()
    }

    pub fn finish(self) -> Vec<Opening> {
        self.found.into_values().collect()
    }
}
