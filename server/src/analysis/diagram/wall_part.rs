//! Which companies a diagram of the wall shows.

use std::cmp::Reverse;

use super::Medium;
use crate::{
    policy::{
        Org,
        ids::{ClassId, CompanyId, UserId},
    },
    time::Time,
};

const MAX_BARRED: usize = 3;
/// With the public label, this many clients fill a screen.
const MAX_RIVALS: usize = 39;

/// The part of a wall that is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum WallPart {
    #[default]
    Everything,
    /// The companies of a class. In a large class, only the companies with the most engagements.
    Class(ClassId),
    /// The labels at which the user works, and a few of the companies that are barred to the user.
    User(UserId),
}

/// Keeps the clients and projects, in their order. No diagram shows an outside party.
fn drawable(org: &Org, companies: impl IntoIterator<Item = CompanyId>) -> Vec<CompanyId> {
    let is_drawn = |id: &CompanyId| org.companies.by_id(*id).is_some_and(|it| !it.outside);
    companies.into_iter().filter(is_drawn).collect()
}

/// The companies of a class, with the busiest first.
fn rivals_in(org: &Org, class: ClassId) -> Vec<CompanyId> {
    let mut members = drawable(org, org.members_of(class).map(|company| company.id));
    members.sort_by_cached_key(|id| Reverse(org.engagements_with(*id).count()));
    members
}

impl WallPart {
    pub(super) fn note(self, org: &Org) -> Option<String> {
        match self {
            Self::Everything => None,
            Self::Class(id) => {
                let name = org.class_name(id);
                Some(match rivals_in(org, id).len() {
                    ..=MAX_RIVALS => format!("Only {name}, with all of its clients."),
                    all => format!("Only {name}, with the {MAX_RIVALS} busiest of {all} clients."),
                })
            }
            Self::User(id) => Some(format!(
                "Only where {} works, and a few of the clients that are barred.",
                org.user_name(id)
            )),
        }
    }

    /// The wall labels of this part, each as a list of companies. `None` means the whole wall.
    pub(super) fn labels(self, org: &Org, at: Time) -> Option<Vec<Vec<CompanyId>>> {
        let alone = |company| vec![company];
        let mut labels = vec![Vec::new()];
        match self {
            Self::Everything => return None,
            Self::Class(class) => {
                let rivals = rivals_in(org, class).into_iter();
                labels.extend(rivals.take(MAX_RIVALS).map(alone));
            }
            Self::User(id) => {
                let standing = org.standing(id, at);
                let clients = org.users.by_id(id).map(|user| org.clients_of(user, at));
                labels.extend(standing.held().into_iter().map(alone));
                labels.extend(clients.iter().flat_map(|clients| clients.working_sets()));

                let barred = standing.barred().into_iter().map(|(company, _)| company);
                labels.extend(
                    drawable(org, barred)
                        .into_iter()
                        .take(MAX_BARRED)
                        .map(alone),
                );
            }
        }
        Some(labels.iter().map(|label| org.with_clients(label)).collect())
    }
}

/// Whether every label of the wall fits a screen.
pub fn is_small_wall(org: &Org) -> bool {
    whole_wall(org, Medium::Screen).is_some()
}

/// All the companies that a diagram may show. SYSHIGH has them all.
pub(super) fn all_companies(org: &Org) -> Vec<CompanyId> {
    drawable(org, org.companies.values().map(|company| company.id))
}

/// Every label of the wall, unless they are too many. A list has no more of them than a poster.
pub(super) fn whole_wall(org: &Org, medium: Medium) -> Option<Vec<Vec<CompanyId>>> {
    let ids = all_companies(org).into_iter();
    let companies: Vec<_> = ids
        .filter_map(|id| Some(&**org.companies.by_id(id)?))
        .collect();
    let most = medium.max_nodes().min(Medium::Poster.max_nodes());
    org.wall_labels(&companies, most - 1)
}
