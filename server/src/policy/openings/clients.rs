//! The clients that the wall opens to each person, as if everyone were active.

use std::collections::BTreeSet;

use super::{
    cause::Cause,
    comparison::{Approach, StateComparison},
};
use crate::{
    parallel::checkpoint,
    policy::{
        ids::{CompanyId, UserId, ascending},
        records::{company::Company, engagement::Engagement, settings::WallMode, user::User},
    },
    time::Time,
};

impl StateComparison<'_> {
    pub fn compare_clients(&mut self) {
        let Self { before, after, .. } = *self;
        if before.settings.wall == Some(WallMode::Assigned)
            && after.settings.wall == Some(WallMode::FirstAccess)
        {
            self.open_to_everyone(Cause::FirstAccessMode);
        }

        for user in self.users_with_other_history() {
            checkpoint();
            if let Some(user) = after.users.by_id(user) {
                self.compare_clients_of(user);
            }
        }
        for (was, _) in self.edited::<Engagement>() {
            if let Some(was) = was {
                self.compare_knowledge(was);
            }
        }
        for company in self.united::<Company>() {
            self.compare_joined_knowledge(company);
        }
    }

    /// The users whose history changes. Edits to classes and families are reported as lifted bars.
    fn users_with_other_history(&self) -> BTreeSet<UserId> {
        let of_history = self.edits.iter().filter(|edit| !edit.kind.is_policy());
        let edited = of_history.filter_map(|edit| edit.after.as_ref()?.user());
        let mut users: BTreeSet<_> = edited.collect();

        users.extend(self.united::<User>().iter().map(|user| user.id));
        for company in self.united::<Company>() {
            users.extend(self.engaged_with(company.id).iter().map(|user| user.id));
        }
        users
    }

    fn compare_clients_of(&mut self, user: &User) {
        let engagements = &self.after.standing(user.id, self.now).history.engagements;
        let open = || engagements.iter().filter(|it| it.is_open(self.now));
        let new = open().filter(|it| !self.before.engagements.contains_key(&it.id));
        let assigned = ascending(new.flat_map(|it| it.companies()).collect());

        for company in ascending(open().flat_map(|it| it.companies()).collect()) {
            for (gained, at) in self.gains_of_client(user, company) {
                let cause = if assigned.binary_search(&company).is_ok() {
                    Cause::Assignment
                } else if at == self.now {
                    Cause::ClientNow
                } else {
                    Cause::ClientLater
                };
                let opening = self.opening(cause);
                opening.people.add(user.id);
                opening.clients.insert(gained);
            }
        }
    }

    /// The companies whose files open to a user, each with the time from which they do. After a
    /// merge, each former user is compared for each former company.
    fn gains_of_client(&self, user: &User, company: CompanyId) -> Vec<(CompanyId, Time)> {
        let Self { before, after, .. } = *self;
        let approach = Approach {
            org: after,
            user,
            companies: &after.with_clients(&[company]),
        };
        let former_users = self.former_selves(user);
        let present = after.companies.by_id(company);
        let former_companies =
            present.map_or_else(Vec::new, |it| self.former_selves::<Company>(it));
        if former_users.is_empty() || former_companies.is_empty() {
            let gain = approach.first_gain(None, self.now);
            return gain.map(|at| (company, at)).into_iter().collect();
        }

        let first_gain_of = |former: &Company| {
            let companies = &before.with_clients(&[former.id]);
            let gains = former_users.iter().filter_map(|user| {
                let earlier = Approach {
                    org: before,
                    user,
                    companies,
                };
                approach.first_gain(Some(earlier), self.now)
            });
            Some((former.id, gains.min()?))
        };
        former_companies
            .into_iter()
            .filter_map(first_gain_of)
            .collect()
    }

    /// Finds users who knew several merged companies, and may now carry information between them.
    fn compare_joined_knowledge(&mut self, company: &Company) {
        let Self { before, now, .. } = *self;
        let formers = self.former_selves(company);
        for user in self.engaged_with(company.id) {
            let history = before.standing(user.id, now).history;
            let ids = formers.iter().map(|former| former.id);
            let known: Vec<_> = ids
                .filter(|id| history.naming(*id).next().is_some())
                .collect();
            if known.len() > 1 {
                let opening = self.opening(Cause::JoinedClients);
                opening.people.add(user.id);
                opening.clients.extend(known);
            }
        }
    }

    /// Finds a user who no longer counts as knowing a client, and so may write to other clients.
    fn compare_knowledge(&mut self, was: &Engagement) {
        let at = was.starts_at.map_or(self.now, |start| start.max(self.now));
        let Some(user) = self.user_now(was.user) else {
            return;
        };
        if was.is_void() || !was.is_known(at) {
            return;
        }

        let history = self.after.standing(user, at).history;
        for company in was.companies() {
            let now = self.company_now(company).unwrap_or(company);
            if !history.naming(now).any(|work| work.is_known(at)) {
                let opening = self.opening(Cause::ForgottenClient);
                opening.people.add(user);
                opening.clients.insert(now);
            }
        }
    }
}
