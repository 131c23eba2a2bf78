//! How near an export comes to FreeBSD's limits, without building it.

use foldhash::HashSet;
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    export::{MOST_CLASSES, all_classes, numbered},
    names,
};
use crate::{
    policy::{Org, compartments::shortage},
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
        let mut logins = org
            .active_logins(at)
            .filter(|login| !names::is_accepted(&login.name));

        let renamed: Vec<_> = (&mut logins)
            .take(most_renamed)
            .map(|login| Renamed {
                account: names::account(&login.name),
                subject: login.name.into(),
            })
            .collect();

        let active = || org.users.values().filter(|user| user.active);
        let mut only_declared: HashSet<_> = active()
            .flat_map(|user| &user.subjects)
            .map(|login| &login.label)
            .collect();

        for user in active() {
            only_declared.remove(&user.label);
        }

        let free = org.free_compartments().len();
        let retired = org.settings.retired_compartments.len();

        Self {
            compartments_used: org.mls_compartments().union(of_wall.collect()).len(),
            compartments_free: free,
            compartments_releasable: org.numbered_without_need(at).len() + retired,
            warning: org.settings.wall.and(shortage(free)),
            classes_for_all: all_classes(org) + only_declared.len() as f64,
            class_limit: MOST_CLASSES,
            renamed_count: renamed.len() + logins.count(),
            renamed,
        }
    }
}
