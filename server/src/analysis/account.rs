//! The analyses in the account of a policy.

use super::{
    assertions::{self, AssertionOutcome},
    findings::{self, finding::Finding},
    matrix::{
        groups::Groups,
        sheet::{Sheet, Span},
    },
};
use crate::{parallel::both, policy::Org, time::Time};

pub struct Analyses {
    pub sheet: Sheet,
    pub outcomes: Vec<AssertionOutcome>,
    pub findings: Vec<Finding>,
}

impl Analyses {
    /// `rows` and `columns` say which part of the matrix to give.
    pub fn of(org: &Org, rows: Span, columns: Span, at: Time) -> Self {
        let sheet = || Groups::of(org, "", "", at).sheet(rows, columns);
        let tables = || (sheet(), assertions::run(org, at));
        let (findings, (sheet, outcomes)) = both(|| findings::find(org, at), tables);
        Self {
            sheet,
            outcomes,
            findings,
        }
    }
}
