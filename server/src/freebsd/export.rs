//! An organization as login classes, accounts and file labels.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{manifest::Manifest, paths::LabelledPath};
use crate::{
    error::{Code, Error},
    lattice::{LabelPolicy, SubjectLabel},
    policy::{
        Org, ascending,
        ids::CompanyId,
        records::{company::Company, object::Object},
    },
};

pub const MAX_CLASSES: usize = 250_000;

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[schema(as = ExportedClasses)]
#[strum(serialize_all = "lowercase")]
pub enum Classes {
    /// Those that some account has.
    #[default]
    Used,
    /// Also one for every combination of the numbered companies.
    All,
}

pub struct Export {
    pub manifest: Manifest,
    pub modules: Vec<LabelPolicy>,
    pub login_conf: String,
    pub specfile: String,
    pub paths: Vec<LabelledPath>,
}

pub(super) fn refusal(cause: impl std::fmt::Display) -> Error {
    Code::NotExportable.because(format!("this cannot be exported: {cause}"))
}

pub fn numbered(org: &Org) -> Vec<&Company> {
    org.companies
        .values()
        .map(|company| &**company)
        .filter(|company| company.compartment.is_some())
        .collect()
}

pub(super) fn own_labels(org: &Org) -> Vec<SubjectLabel> {
    if org.settings.policies.is_empty() {
        return vec![SubjectLabel::default()];
    }

    let labels: foldhash::HashSet<_> = org
        .users
        .values()
        .filter(|user| user.active)
        .map(|user| &user.label)
        .collect();
    ascending(labels.into_iter().collect())
        .into_iter()
        .copied()
        .collect()
}

/// How many classes the wall gives under `classes=all`. The count is exact unless a company is in
/// several conflict classes, and then it is an upper bound.
pub fn all_classes(org: &Org) -> f64 {
    // A `BTreeMap` fixes the order of multiplication, which decides how a large product rounds.
    let mut sizes: BTreeMap<i64, f64> = BTreeMap::new();
    for company in numbered(org) {
        // A subsidiary may be held with others of its class, so it counts as a class by itself.
        let class = company.classes.first().filter(|_| company.parent.is_none());
        *sizes
            .entry(class.map_or(company.id.0, |class| class.0))
            .or_insert(1.0) += 1.0;
    }
    sizes.values().product::<f64>() * own_labels(org).len() as f64
}

/// About how many accounts, paths and classes an export has. An engagement gives up to two logins.
pub fn size(org: &Org, classes: Classes) -> usize {
    let unused_classes = match classes {
        Classes::Used => 0,
        // A count above the limit costs nothing: it is refused before any class is made.
        Classes::All => Some(all_classes(org) as usize)
            .filter(|count| *count <= MAX_CLASSES)
            .unwrap_or(0),
    };
    org.logins.len()
        + org.working_login_count()
        + 2 * org.engagements.len()
        + org.objects.len()
        + unused_classes
}

/// The objects that the manifest lists. An object that has no path is left out if one of its
/// companies has no compartment.
pub(super) fn listed_objects(org: &Org) -> impl Iterator<Item = &Object> {
    let has_number = |id: &CompanyId| {
        org.companies
            .by_id(*id)
            .is_some_and(|company| company.compartment.is_some())
    };
    org.objects
        .values()
        .map(|object| &**object)
        .filter(move |object| {
            object.path.is_some() || object.marking.companies.iter().all(has_number)
        })
}

pub fn magnitude(count: f64) -> String {
    if count < 1e12 {
        format!("{count:.0}")
    } else {
        format!("{count:.1e}")
    }
}
