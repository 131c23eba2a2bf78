//! What a change would do.

use askama::{Template, filters::HtmlSafe};

use super::{evidence::EditTables, shown::Count, visitor::OrgPage};
use crate::{
    analysis::{findings::Severity, impact::Impact, staffing::Price},
    policy::views::BarView,
    service::write::Receipt,
};

const MOST_BREACHES: usize = 50;

#[derive(Template)]
#[template(path = "parts/preview.html")]
pub struct Preview {
    /// Stands for what was previewed.
    pub seal: String,
    pub is_change: bool,
    pub price: Option<Price>,
    pub notes: Vec<String>,
    added: usize,
    updated: usize,
    removed: usize,
    edits: EditTables,
    /// Whether `edits` has them all.
    is_whole: bool,
    /// Whether `edits` shows without a click.
    is_unfolded: bool,
    breaches: Vec<BarView>,
    breach_count: usize,
    impact: Option<Impact>,
}

impl HtmlSafe for Preview {}

impl Preview {
    pub fn of(page: &OrgPage, receipt: Receipt, seal: String) -> Self {
        let total = receipt.added + receipt.updated + receipt.removed;
        let details = receipt.preview.map(|details| *details).unwrap_or_default();
        let mut breaches = details.new_breaches;
        let breach_count = breaches.len();
        breaches.truncate(MOST_BREACHES);

        // Breaches have a notice of their own.
        let mut notes = receipt.notes;
        notes.retain(|note| {
            breaches
                .iter()
                .all(|breach| !note.contains(&breach.message))
        });

        Self {
            seal,
            is_change: receipt.changed,
            is_unfolded: total <= 12 && details.price.is_none(),
            price: details.price,
            notes,
            added: receipt.added,
            updated: receipt.updated,
            removed: receipt.removed,
            edits: EditTables::of(page, &details.edits),
            is_whole: total <= details.edits.len(),
            breaches,
            breach_count,
            impact: details.impact,
        }
    }

    /// For someone who did not fill in the form.
    pub fn unfolded(self) -> Self {
        Self {
            is_unfolded: true,
            ..self
        }
    }

    fn counts(&self) -> String {
        let counts = [
            (self.added, "added"),
            (self.updated, "changed"),
            (self.removed, "removed"),
        ];
        let counts = counts.iter().filter(|(count, _)| *count > 0);
        let counts: Vec<_> = counts
            .map(|(count, how)| format!("{} {how}", count.grouped()))
            .collect();
        counts.join(", ")
    }
}
