//! Splits a list of markings into runs that have the same companies. The wall is then asked once
//! for each run, and never about the runs of clients that the user cannot use.

use std::ops::Range;

use foldhash::HashMap;

use crate::policy::{check::decide::is_subset, ids::CompanyId, records::object::Marking};

pub struct Run<'a> {
    pub positions: Range<usize>,
    /// Any one of the run's markings. They all have the same companies.
    pub marking: &'a Marking,
}

/// The runs, keyed by their last company, since all projects of a client have the same first.
/// Runs of public markings are under `None`.
#[derive(Default)]
pub struct Runs<'a>(HashMap<Option<CompanyId>, Vec<Run<'a>>>);

impl<'a> Runs<'a> {
    /// Groups a list of markings into runs. A `None` in the list ends a run.
    pub fn new(markings: impl Iterator<Item = Option<&'a Marking>>) -> Self {
        let mut runs = Self::default();
        for (position, marking) in markings.enumerate() {
            let Some(marking) = marking else { continue };
            let similar = runs.0.entry(marking.companies.last().copied()).or_default();

            match similar.last_mut() {
                Some(run)
                    if run.positions.end == position
                        && run.marking.companies == marking.companies =>
                {
                    run.positions.end += 1;
                }
                _ => similar.push(Run {
                    positions: position..position + 1,
                    marking,
                }),
            }
        }
        runs
    }

    /// The runs whose companies are all among `companies`, which must be sorted.
    pub fn within(&self, companies: &[CompanyId]) -> impl Iterator<Item = &Run<'a>> {
        let lasts = std::iter::once(None).chain(companies.iter().copied().map(Some));
        lasts
            .filter_map(|last| self.0.get(&last))
            .flatten()
            .filter(|run| is_subset(&run.marking.companies, companies))
    }
}
