//! What a form shows of its way from the first view to the saved change.

use super::preview::PreviewPanel;

/// How far a form has come.
#[derive(Default)]
pub struct Progress {
    /// Whether its first button previews.
    pub previews: bool,
    pub preview: Option<PreviewPanel>,
    /// A preview was confirmed, but the form had been changed since.
    pub is_outdated: bool,
    pub asks_for_override: bool,
    /// Whether it can become a request.
    pub may_ask: bool,
    /// Whether it can only be one.
    pub must_ask: bool,
    /// Whether the form already has a reason, which serves for a request too.
    pub has_reason: bool,
    /// What is stored now, to come back with the form.
    pub base: String,
    pub conflicts: Vec<FieldConflict>,
}

impl Progress {
    /// What the button that saves must send, if there is one yet.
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
    /// Nothing if it was left alone, and so theirs is kept.
    pub yours: Option<String>,
}
