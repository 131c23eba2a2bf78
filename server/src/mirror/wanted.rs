//! Whom the wall lets in to each client and project at one moment.

use std::collections::BTreeMap;

use sha2::{Digest, Sha256};

use super::settings::Field;
use crate::{
    policy::{
        Org, ascending,
        check::{
            decide::{Actor, WorkingSet},
            request::Action,
        },
        ids::{CompanyId, UserId},
    },
    text::absorb,
    time::Time,
};

/// The default wants no group, and nobody in those that exist.
#[derive(Default)]
pub struct Wanted {
    /// Every company and project that needs a group, with its users.
    pub users: BTreeMap<CompanyId, Vec<UserId>>,
    /// The next moment at which time alone may change this.
    pub turns_at: Option<Time>,
}

/// Asks the decision that a check asks. A first access that has not happened does not count.
pub fn is_let_in(org: &Org, user: UserId, company: CompanyId, at: Time) -> bool {
    let Some(user) = org.users.by_id(user).filter(|user| user.active) else {
        return false;
    };
    let actor = Actor::new(org, user, &user.label, WorkingSet::Implied, at);
    let first_access = actor.judge_wall(Action::Read, &org.with_clients(&[company]));
    !org.settings.archived && first_access.is_ok_and(|companies| companies.is_empty())
}

impl Wanted {
    pub fn of(org: &Org, at: Time) -> Self {
        let mut wanted = Self::default();
        if org.settings.archived {
            return wanted;
        }
        let companies = org.companies.values().filter(|company| !company.outside);
        wanted.users = companies.map(|company| (company.id, Vec::new())).collect();

        for user in org.users.values().filter(|user| user.active) {
            let standing = org.standing(user.id, at);
            let engagements = standing.history.engagements.iter();
            let open = engagements.filter(|engagement| engagement.is_open(at));

            for company in ascending(open.flat_map(|it| it.companies()).collect()) {
                if is_let_in(org, user.id, company, at) {
                    wanted.users.entry(company).or_default().push(user.id);
                }
                let points = standing.turning_points(company).into_iter();
                let later = points.filter(|point| at < *point);
                wanted.turns_at = later.chain(wanted.turns_at).min();
            }
        }
        wanted
    }

    pub fn users_of(&self, company: CompanyId) -> &[UserId] {
        self.users.get(&company).map_or(&[], Vec::as_slice)
    }

    /// Stands for who is wanted and for how they are found. While it holds, a change needs no pass.
    pub fn digest(&self, org: &Org, field: Field) -> String {
        let mut hasher = Sha256::new();
        for (company, users) in &self.users {
            let ids = [company.0].into_iter().chain(users.iter().map(|id| id.0));
            let ids: Vec<_> = ids.flat_map(i64::to_be_bytes).collect();
            absorb(&mut hasher, &ids);
        }
        for identifier in org.users.values().map(|user| (user.id, field.of(user))) {
            if let (id, Some(text)) = identifier {
                absorb(&mut hasher, &id.0.to_be_bytes());
                absorb(&mut hasher, text.as_bytes());
            }
        }
        hex::encode(hasher.finalize())
    }
}
