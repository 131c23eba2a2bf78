//! What a form shows of its way from the first view to the saved change.

use super::preview::PreviewPanel;

#[derive(Default)]
pub struct Progress {
    /// Whether the form's first button shows a preview rather than saving.
    pub previews: bool,
    pub preview: Option<PreviewPanel>,
    /// A preview was confirmed, but the form had been changed since.
    pub is_outdated: bool,
    pub asks_for_override: bool,
    /// Whether the change can be proposed as a request.
    pub may_ask: bool,
    /// Whether the change can only be made through a request.
    pub must_ask: bool,
    /// Whether the form already has a reason, which serves for a request too.
    pub has_reason: bool,
    /// The stored values as JSON. The form posts them back, to detect other people's changes.
    pub base: String,
    pub conflicts: Vec<FieldConflict>,
}

impl Progress {
    /// The seal that the save button must send. `None` if the form has no save button yet.
    pub fn confirmation(&self) -> Option<&str> {
        match &self.preview {
            Some(preview) => preview.is_change.then_some(&preview.seal),
            None => (!self.previews).then_some(""),
        }
    }
}

/// A field that someone else has changed while the form was open.
pub struct FieldConflict {
    pub field: String,
    pub was: String,
    pub theirs: String,
    /// The author's value. `None` if the author left the field alone, in which case `theirs` is
    /// kept.
    pub yours: Option<String>,
}
