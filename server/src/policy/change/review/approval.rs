//! The two-person rule: whatever lifts a bar must come through a request.

use crate::{
    error::{Code, Place},
    policy::{
        change::draft::Draft,
        records::{Edit, Record},
    },
};

/// What an edit is called, if it lifts a bar by itself.
fn lifting(edit: &Edit) -> Option<&'static str> {
    match (&edit.before, edit.after.as_ref()?) {
        (None, Record::Waiver(_)) => Some("a waiver"),
        (Some(Record::Engagement(was)), Record::Engagement(is))
            if was.is_void() != is.is_void() =>
        {
            Some("voiding an engagement")
        }
        (Some(Record::Screen(was)), Record::Screen(is)) if was.lifted_at != is.lifted_at => {
            Some("lifting a screen")
        }
        (_, Record::Settings(settings)) if !settings.two_person => Some("turning the rule off"),
        _ => None,
    }
}

impl Draft<'_> {
    /// Every other way of lifting a bar takes an override.
    pub(in crate::policy::change) fn cause_for_approval(&self) -> Option<&'static str> {
        if !self.before.settings.two_person || self.edits.is_empty() {
            return None;
        }
        let by_edit = self.edits.values().find_map(|(edit, _)| lifting(edit));
        by_edit.or(self.author.override_reason.as_ref().map(|_| "an override"))
    }

    pub(super) fn review_approval(&mut self) {
        if let Some(cause) = self
            .cause_for_approval()
            .filter(|_| !self.author.is_seconded)
        {
            self.turn_to(Place::Top, "");
            let message = format!(
                "under the two-person rule, {cause} needs a second person's approval; propose it"
            );
            self.fault(Code::ApprovalRequired, "", message);
        }
    }
}
