//! An opening is something that an organization allows after a write, at once or later, and did not
//! allow before. Openings are found by asking the decision about both states. The edits say only
//! where to look, so the cost follows the change and not the organization.

mod areas;
mod bars;
mod cause;
mod clients;
mod comparison;
mod gates;
mod labels;
mod leaving;
mod names;
mod objects;
mod opening;
mod paths;
mod people;
mod rights;
mod rivalries;
mod wording;

use self::comparison::StateComparison;
pub use self::{
    cause::{Cause, Handle},
    opening::{GraveOpenings, Opening, OpeningView},
    paths::PathMatching,
    wording::past_end,
};
use super::{org::Org, records::Edit};
use crate::time::Time;

/// Everything that `edits` open, the gravest first. The edits must lead from `before` to `after`,
/// and be sorted by record id.
pub fn find(before: &Org, after: &Org, edits: &[&Edit], now: Time) -> Vec<Opening> {
    let mut comparison = StateComparison::new(before, after, edits, now);
    comparison.compare_bars();
    comparison.compare_clients();
    comparison.compare_names();
    comparison.compare_labels();
    comparison.compare_areas();
    comparison.compare_objects();
    comparison.compare_paths();
    comparison.compare_gates();

    let mut openings = comparison.finish();
    for opening in &mut openings {
        opening.count = opening.people.count(after);
        opening.message = wording::message(opening, before, after);
    }
    openings.sort_by_key(|opening| !opening.is_grave());
    openings
}
