//! All that a file is read with, besides its own bytes.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::{fields::TableKind, map::ColumnMap, values::date_text::DateOrder};
use crate::policy::{
    Org,
    records::layout::{ColumnDecision, Layout, tables::Meaning},
};

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub map: ColumnMap,
    /// Decisions about single columns. They outrank a layout's.
    pub decisions: Vec<ColumnDecision>,
    /// Meanings for the values of every column of statuses.
    pub values: BTreeMap<String, Meaning>,
    pub date_order: Option<DateOrder>,
    pub sheet: Option<String>,
    pub encoding: Option<String>,
    /// Whether to refuse every undecided column, and not only those that could change access.
    pub is_strict: bool,
    /// The name under which to save the file's layout.
    pub save_layout: Option<String>,
    /// Whether columns of teams and areas are looked for.
    pub is_for_areas: bool,
    /// The saved layouts, each with its folded headers.
    pub layouts: Vec<(Arc<Layout>, BTreeSet<String>)>,
    /// The memory available. A workbook with a larger [footprint](crate::footprint) is refused.
    pub room: Option<usize>,
}

impl ReadOptions {
    /// The options of a request that states none.
    pub fn of(org: &Org, kind: TableKind) -> Self {
        let layouts = org
            .layouts
            .values()
            .filter(|layout| layout.doc.table == kind);
        Self {
            is_for_areas: org.is_for_areas(),
            layouts: layouts
                .map(|layout| (layout.clone(), layout.doc.folded_headers()))
                .collect(),
            ..Self::default()
        }
    }

    /// The layout that is most like these folded headers. The two must have more headers in common
    /// than either has alone.
    pub(super) fn layout_for(&self, headers: &[String]) -> Option<Arc<Layout>> {
        let own = headers.iter().filter(|header| !header.is_empty()).count();
        let likeness = |saved: &BTreeSet<String>| {
            let common = headers
                .iter()
                .filter(|header| saved.contains(*header))
                .count();
            common * 1000 / (own + saved.len()).saturating_sub(common).max(1)
        };
        let alike = self
            .layouts
            .iter()
            .map(|(layout, saved)| (likeness(saved), layout));
        let best = alike
            .filter(|(thousandths, _)| *thousandths > 500)
            .max_by_key(|(it, layout)| (*it, layout.id));
        best.map(|(_, layout)| layout.clone())
    }
}
