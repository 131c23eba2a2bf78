//! The panel that shows what a change would do.

use std::sync::Arc;

use askama::{Template, filters::HtmlSafe};
use serde::Deserialize;

use super::{evidence::EditTables, shown::Count, visitor::OrgPage};
use crate::{
    analysis::{findings::finding::Severity, impact::Impact, staffing::Price},
    lattice::Names,
    policy::{Org, openings::OpeningView, records::RecordKind, views::BarView},
    service::write::Receipt,
};

const MAX_BREACHES: usize = 50;

#[derive(Template)]
#[template(path = "parts/openings.html")]
pub struct Openings {
    /// The openings that lift a bar, or admit someone who is barred.
    grave: Vec<OpeningView>,
    others: Vec<OpeningView>,
}

impl HtmlSafe for Openings {}

impl Openings {
    fn of(all: Vec<OpeningView>) -> Self {
        let (grave, others) = all.into_iter().partition(|opening| opening.is_grave);
        Self { grave, others }
    }

    fn is_empty(&self) -> bool {
        self.grave.is_empty() && self.others.is_empty()
    }

    pub fn is_routine(&self) -> bool {
        self.grave.is_empty() && self.others.iter().all(|opening| opening.is_routine)
    }
}

#[derive(Template)]
#[template(path = "parts/preview.html")]
pub struct PreviewPanel {
    /// Identifies what was previewed. The form sends it back to confirm.
    pub seal: String,
    pub is_change: bool,
    org: Arc<Org>,
    /// A page shows these before all else.
    pub openings: Openings,
    pub price: Option<Price>,
    pub notes: Vec<String>,
    added: usize,
    updated: usize,
    removed: usize,
    edits: EditTables,
    /// Whether `edits` has all of the change's edits.
    is_whole: bool,
    /// Whether `edits` shows without a click.
    is_unfolded: bool,
    breaches: Vec<BarView>,
    breach_count: usize,
    impact: Option<Impact>,
}

impl HtmlSafe for PreviewPanel {}

impl PreviewPanel {
    pub fn of(page: &OrgPage, receipt: Receipt, seal: String) -> Self {
        let total = receipt.added + receipt.updated + receipt.removed;
        let details = receipt.preview.map(|details| *details).unwrap_or_default();
        let mut breaches = details.new_breaches;
        let breach_count = breaches.len();
        breaches.truncate(MAX_BREACHES);

        // Openings and breaches are shown separately, so drop the notes that repeat them.
        let openings = receipt.openings;
        let mut notes = receipt.notes;
        notes.retain(|note| openings.iter().all(|opening| opening.message != *note));
        notes.retain(|note| {
            breaches
                .iter()
                .all(|breach| !note.contains(&breach.message))
        });

        let mut settings = details
            .edits
            .iter()
            .filter(|it| it.kind == RecordKind::Settings);
        let names = settings.find_map(|it| Names::deserialize(&it.after.as_ref()?["names"]).ok());
        let later = names.map(|names| page.org.with_names(names));
        let words = [&page.org, later.as_ref().unwrap_or(&page.org)];

        Self {
            seal,
            is_change: receipt.changed,
            org: page.org.clone(),
            is_unfolded: total <= 12 && details.price.is_none(),
            openings: Openings::of(openings),
            price: details.price,
            notes,
            added: receipt.added,
            updated: receipt.updated,
            removed: receipt.removed,
            edits: EditTables::of(page, &details.edits, words),
            is_whole: total <= details.edits.len(),
            breaches,
            breach_count,
            impact: details.impact,
        }
    }

    /// Shows the edits without a click, for a reader who did not fill in the form.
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
