//! Which openings need an override, and which need a second person's approval.

use crate::{
    error::{Code, Place},
    policy::{
        change::draft::{Draft, Scope},
        openings::{self, Cause, Handle, Opening},
        records::{Edit, engagement::Engagement},
    },
};

/// What an opening needs. The receipt lists every opening, and notes those that are not routine.
struct Needs {
    an_override: bool,
    /// Applies only while the two-person rule is on.
    a_request: bool,
}

fn needs(opening: &Opening, scope: Scope) -> Needs {
    let cause = opening.cause;
    // Nobody has read what a restore or an undo brings back, so these causes need an override too.
    let is_unmarking = matches!(
        cause,
        Cause::LeavesGuardedClient(Handle::Object, _) | Cause::LeavesClient(Handle::Object)
    );
    let is_return = matches!(
        cause,
        Cause::Reactivation | Cause::ClientNow | Cause::ClientLater
    );

    Needs {
        an_override: (cause.lifts_bar() && !cause.is_remedy())
            || (scope == Scope::Restore && is_unmarking)
            || (scope == Scope::Undo && (is_unmarking || is_return)),
        a_request: opening.is_grave(),
    }
}

/// Whether an edit voids an engagement, which strikes out history even if its bars have lapsed.
fn is_void(edit: &Edit) -> bool {
    let sides = edit.of::<Engagement>();
    matches!(sides, Some((Some(was), Some(is))) if is.is_void() && !was.is_void())
}

impl Draft<'_> {
    pub(super) fn review_openings(&mut self) {
        let edits: Vec<_> = self.edits.values().map(|(edit, _)| edit).collect();
        let found = openings::find(self.before, &self.org, &edits, self.now);

        for opening in &found {
            if needs(opening, self.scope).an_override {
                self.require_override_of(opening);
            }
        }
        self.openings = found;

        if let Some(cause) = self
            .cause_for_request()
            .filter(|_| !self.author.is_seconded)
        {
            self.turn_to(Place::Top, "");
            let message = format!(
                "under the two-person rule this needs a second person's approval, so propose it. {cause}"
            );
            self.fault(Code::ApprovalRequired, "", message);
        }
    }

    fn require_override_of(&mut self, opening: &Opening) {
        if opening.cause != Cause::PastEnd {
            self.turn_to(Place::Top, "");
            return self.require_override("", opening.message.trim_end_matches('.').into());
        }

        // Report each backdated end at its own row or field, where the author can correct it.
        for (engagement, barred) in &opening.grounds {
            let place = self.edits.get(engagement).map(|(_, place)| *place);
            let place = place.unwrap_or_default();
            let field = if matches!(place, Place::Row(_)) {
                "ends_at"
            } else {
                "at"
            };

            self.turn_to(place, "");
            if let Some(cause) = openings::past_end(self.before, *engagement, *barred) {
                self.require_override(field, cause);
            }
        }
    }

    /// Why the two-person rule requires a request for this change. `None` if it does not.
    pub(in crate::policy::change) fn cause_for_request(&self) -> Option<String> {
        if !self.before.settings.two_person || self.edits.is_empty() {
            return None;
        }

        let mut found = self.openings.iter();
        if let Some(opening) = found.find(|opening| needs(opening, self.scope).a_request) {
            Some(opening.message.clone())
        } else if self.edits.values().any(|(edit, _)| is_void(edit)) {
            Some("It voids an engagement.".into())
        } else if !self.org.settings.two_person {
            Some("It turns the rule off.".into())
        } else {
            let reason = self.author.override_reason.as_ref();
            reason.map(|_| "It comes with an override.".into())
        }
    }
}
