//! How near an export comes to FreeBSD's limits, without building it.

use std::sync::Arc;

use foldhash::HashSet;
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    export::{MAX_CLASSES, all_classes, numbered},
    names,
};
use crate::{
    parallel::in_halves,
    policy::{Org, records::user::User, wall::compartments::shortage},
    time::Time,
};

/// How near an export comes to FreeBSD's limits.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Feasibility {
    /// Of 256, by companies, by MLS labels and by numbers that were retired.
    pub compartments_used: u32,
    /// Those that a company could still be given.
    pub compartments_free: usize,
    /// Those that no host needs, and an editor can release.
    pub compartments_releasable: usize,
    /// Set when few compartments are free.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
    /// What `classes=all` would need. An upper bound if a company is in several classes.
    pub classes_for_all: f64,
    pub class_limit: usize,
    /// Logins whose account has another name.
    pub renamed: Vec<Renamed>,
    #[serde(skip)]
    pub renamed_count: usize,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Renamed {
    pub subject: String,
    pub account: String,
}

impl Feasibility {
    pub fn of(org: &Org, most_renamed: usize, at: Time) -> Self {
        let numbers = numbered(org)
            .into_iter()
            .filter_map(|company| company.compartment);
        let of_wall = numbers.chain(org.settings.retired_compartments.keys().copied());

        let active: Vec<&User> = org
            .users
            .values()
            .map(Arc::as_ref)
            .filter(|user| user.active)
            .collect();
        let refused_names = |user: &&User| {
            let names = org.logins_of(user, at).into_iter().map(|login| login.name);
            names
                .filter(|name| !names::is_accepted(name))
                .collect::<Vec<_>>()
        };
        let renamed_counts = in_halves(&active, |users| {
            users.iter().flat_map(refused_names).count()
        });
        let renamed_count = renamed_counts.into_iter().sum();
        let renamed = active
            .iter()
            .flat_map(refused_names)
            .take(most_renamed.min(renamed_count))
            .map(|name| Renamed {
                account: names::account(&name),
                subject: name.into(),
            });

        let free = org.free_compartments().len();
        let retired = org.settings.retired_compartments.len();

        Self {
            compartments_used: org
                .mls_compartments()
                .union(of_wall.collect())
                .union(org.area_compartments())
                .len(),
            compartments_free: free,
            compartments_releasable: org.numbered_without_need(at).len() + retired,
            warning: org.settings.wall.and(shortage(free)),
            classes_for_all: all_classes(org)
                + labels_only_declared(&active) as f64
                + org.areas.len() as f64,
            class_limit: MAX_CLASSES,
            renamed_count,
            renamed: renamed.collect(),
        }
    }
}

/// Counts the distinct labels that a declared login has and that no user has as their own label.
fn labels_only_declared(users: &[&User]) -> usize {
    let declared = users.iter().flat_map(|user| &user.subjects);
    let mut labels: HashSet<_> = declared.map(|login| &login.label).collect();

    for user in users {
        if labels.is_empty() {
            break;
        }
        labels.remove(&user.label);
    }
    labels.len()
}
