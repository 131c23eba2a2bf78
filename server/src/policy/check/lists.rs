//! Everything that a check would allow, from either side. A list is a check with one end open.

use std::{cmp::Reverse, collections::BinaryHeap, ops::Bound};

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Unknown,
    decide::{Actor, Verdict, WorkingSet},
    request::Check,
};
use crate::{
    error::Result,
    paging::{Page, Paging},
    policy::{org::Org, records::user::User},
    text::Key,
    time::Time,
};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Permitted {
    pub name: String,
    /// Companies whose engagement a real check would commit.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub would_record: Vec<String>,
}

/// A page, or the name in the question that the organization does not have.
pub type PermittedPage<'a> = Result<Result<Page<Permitted>, Unknown<'a>>>;

fn admits(check: &Check, verdict: &Verdict) -> bool {
    verdict.allowed() && (!check.refuse_first_access || verdict.first_access().is_empty())
}

impl Org {
    fn permitted(&self, name: &str, verdict: &Verdict) -> Permitted {
        Permitted {
            name: name.to_owned(),
            would_record: self.company_names(verdict.first_access()),
        }
    }

    /// The objects for which `check` would be allowed. Each distinct marking is decided once.
    pub fn permitted_objects<'a>(
        &'a self,
        check: &'a Check,
        at: Time,
        paging: &Paging,
    ) -> PermittedPage<'a> {
        let attempt = match check.attempt(self)? {
            Ok(attempt) => attempt,
            Err(unknown) => return Ok(Err(unknown)),
        };
        let start = paging
            .after::<Key>()?
            .map_or(Bound::Unbounded, Bound::Excluded);

        Ok(check.actor(self, at).map(|actor| {
            let open = self
                .markings
                .iter()
                .filter(|(marking, _)| admits(check, &actor.decide(&attempt, marking)));
            let runs =
                open.map(|(_, keys)| keys.range::<_, Key>((start.clone(), Bound::Unbounded)));
            paging.take(merge(runs.collect()).filter_map(|keyed| {
                let object = keyed.record();
                let of_kind = check
                    .kind
                    .as_ref()
                    .is_none_or(|kind| Key::of(&object.kind) == *kind);
                of_kind.then(|| {
                    (
                        keyed.key(),
                        self.permitted(&object.name, &actor.decide(&attempt, &object.marking)),
                    )
                })
            }))
        }))
    }

    /// The users for whom `check` would be allowed, or the subjects if it has a `subject`.
    pub fn permitted_askers<'a>(
        &'a self,
        check: &'a Check,
        at: Time,
        paging: &Paging,
    ) -> PermittedPage<'a> {
        let attempt = match check.attempt(self)? {
            Ok(attempt) => attempt,
            Err(unknown) => return Ok(Err(unknown)),
        };
        let (object, working) = match (check.marking(self)?, check.user_working_set(self)) {
            (Ok(object), Ok(working)) => (object, working),
            (Err(unknown), _) | (_, Err(unknown)) => return Ok(Err(unknown)),
        };
        let area = match self.area_named(&check.area) {
            Ok(area) => area,
            Err(unknown) => return Ok(Err(unknown)),
        };

        let item = |name: &str, actor: Actor| {
            let verdict = actor.decide(&attempt, &object);
            admits(check, &verdict).then(|| self.permitted(name, &verdict))
        };

        Ok(Ok(if check.subject.is_some() {
            // Naming derived logins is slow, so users who cannot be allowed are skipped first.
            let has_a_chance = |user: &User| {
                let standing = self.standing(user.id, at);
                object
                    .companies
                    .iter()
                    .all(|company| standing.holds(*company))
                    && self.labels_of(user).any(|label| {
                        let actor =
                            Actor::new(self, user, &label, WorkingSet::Login(Vec::new()), at);
                        actor.decide(&attempt, &object).labels_allow()
                    })
            };
            let logins = self.logins_among(has_a_chance, paging.after()?, at);
            paging.take(logins.filter_map(|(position, login)| {
                Some((position, item(&login.name, login.actor(self, at))?))
            }))
        } else {
            paging.take(self.users.after(paging.after()?).filter_map(|(key, user)| {
                Some((
                    key,
                    item(
                        &user.name,
                        Actor::new(self, user, &user.label, working.clone(), at).working_in(area),
                    )?,
                ))
            }))
        }))
    }
}

/// Merges ascending runs into one.
fn merge<T: Ord, I: Iterator<Item = T>>(mut runs: Vec<I>) -> impl Iterator<Item = T> {
    let heads = runs
        .iter_mut()
        .enumerate()
        .filter_map(|(run, items)| Some(Reverse((items.next()?, run))));
    let mut heads: BinaryHeap<_> = heads.collect();

    std::iter::from_fn(move || {
        let Reverse((item, run)) = heads.pop()?;
        heads.extend(runs[run].next().map(|next| Reverse((next, run))));
        Some(item)
    })
}
