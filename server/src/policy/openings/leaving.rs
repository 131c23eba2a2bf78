//! An object, a path or a name that leaves a client opens that client's files at that write, even
//! if a label still keeps everyone out, or if nothing serves them yet. Otherwise two harmless
//! writes could add up to a harmful one.

use std::collections::BTreeSet;

use super::{
    cause::{Cause, Handle},
    comparison::{Approach, MAX_CAUSES, StateComparison},
};
use crate::{
    parallel::checkpoint,
    policy::{
        ids::{CompanyId, RecordContext, RecordId, UserId},
        wall::Standing,
    },
};

/// An object, a path or a name, with the companies it belongs to before and after the write.
pub struct Move<'a> {
    pub handle: Handle,
    /// The name or the path that moves.
    pub thing: &'a str,
    /// The object or the company that had `thing` before the write.
    pub holder: RecordId,
    /// The companies before the write, sorted, including the client of each project.
    pub from: &'a [CompanyId],
    /// The companies after the write, in the same form. `None` if no record has `thing` now.
    pub to: Option<&'a [CompanyId]>,
}

/// Whether a user is barred from a company now or later. For a project, bars on its client do not
/// count, since they hold for as long as the client stays.
fn is_ever_barred(standing: Standing, id: CompanyId) -> bool {
    let is_screened = match standing.org.client_of(id) {
        None => standing.screen_on(id).is_some(),
        Some(_) => {
            let mut screens = standing.history.screens.iter();
            screens.any(|screen| screen.company == id && screen.is_in_force(standing.at))
        }
    };

    let expiries = standing
        .history
        .waivers
        .iter()
        .filter_map(|it| it.expires_at);
    let mut moments = expiries.filter(|at| standing.at < *at).chain([standing.at]);
    is_screened
        || moments.any(|at| {
            let then = Standing { at, ..standing };
            let mut conflicts = then.conflicts(id);
            conflicts.any(|conflict| conflict.on == id && !then.is_waived(&conflict))
        })
}

impl StateComparison<'_> {
    /// The users who, before the write, are barred or screened from a client now or later.
    pub fn barred_from(&mut self, client: CompanyId) -> &[UserId] {
        let Self { before, now, .. } = *self;
        self.barred_from.entry(client).or_insert_with(|| {
            checkpoint();
            let rivals = before.rivals_of(client);
            let work = rivals.iter().flat_map(|id| before.engagements_with(*id));
            let mut users: BTreeSet<_> = work.map(|engagement| engagement.user).collect();
            users.extend(before.screens.values().map(|screen| screen.user));

            let is_barred = |user: &UserId| is_ever_barred(before.standing(*user, now), client);
            users.into_iter().filter(is_barred).collect()
        })
    }

    /// Records an opening for each client that the moved thing leaves.
    pub fn compare_move(&mut self, moved: &Move) {
        for client in moved.from {
            let now = self.company_now(*client);
            let is_kept = moved.to.zip(now).is_some_and(|(to, now)| to.contains(&now));
            if !is_kept {
                self.leave(*client, moved);
            }
        }
    }

    fn leave(&mut self, client: CompanyId, moved: &Move) {
        let own_cause = Cause::LeavesGuardedClient(moved.handle, Some(client));
        let cause = if self.barred_from(client).is_empty() {
            Cause::LeavesClient(moved.handle)
        } else if self.found.len() < MAX_CAUSES || self.found.contains_key(&own_cause) {
            own_cause
        } else {
            Cause::LeavesGuardedClient(moved.handle, None)
        };

        let opening = self.opening(cause);
        opening.things.insert(moved.thing.into());
        opening.grounds.entry(moved.holder).or_insert(client);
        opening.has_private_thing |= moved.to.is_none_or(|to| !to.is_empty());
        if opening.clients.insert(client) {
            self.add_the_barred(cause, client);
        }

        if let Some(to) = moved.to
            && self.moves.insert((cause, moved.from.to_vec(), to.to_vec()))
        {
            self.add_those_let_through(cause, moved.from, to);
        }
    }

    fn add_the_barred(&mut self, cause: Cause, client: CompanyId) {
        for user in self.barred_from(client).to_vec() {
            let user = self.user_now(user).unwrap_or(user);
            let opening = self.opening(cause);
            opening.barred.insert(user);
            opening.people.add(user);
        }
    }

    /// Adds the users whom the wall lets through to `to` but did not let through to `from`.
    fn add_those_let_through(&mut self, cause: Cause, from: &[CompanyId], to: &[CompanyId]) {
        let Self {
            before, after, now, ..
        } = *self;
        let gains = |user| {
            let approach = Approach {
                org: after,
                user,
                companies: to,
            };
            let earlier = before.users.by_id(user.id).map(|user| Approach {
                org: before,
                user,
                companies: from,
            });
            approach.first_gain(earlier, now).is_some()
        };

        if let ([], [client, ..]) = (to, from) {
            let engaged = self.engaged_with(*client).into_iter();
            let as_before = engaged.filter(|user| !gains(user)).map(|user| user.id);
            let as_before = as_before.collect();
            self.opening(cause).people.add_all_but(as_before);
        } else {
            for user in self.candidates_for(to) {
                if gains(user) {
                    self.opening(cause).people.add(user.id);
                }
            }
        }
    }
}
