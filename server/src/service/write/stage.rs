//! Works out a write in memory. A dry run stops after this, and a real write goes on to commit.

use std::{borrow::Cow, sync::OnceLock};

use serde::{Serialize, de::DeserializeOwned};

use super::{
    options::{WriteMode, WriteOptions},
    proposal::{Proposal, ProposedChange},
    receipt::{Receipt, Written},
};
use crate::{
    analysis::assertions,
    auth::{Caller, Permission, Role},
    error::Result,
    policy::{
        Collection, Org,
        change::{Applied, Author, Change, Effect},
        ids::RecordId,
        openings::Opening,
        records::{Edit, RecordKind},
    },
    store::{Connection, audit::AuditEntry},
    time::Time,
};

/// One thing that a caller can ask to have written, with a result of its own.
pub trait UseCase: Send + 'static {
    /// The write's result. It is stored under an idempotency key, so a new field needs a default.
    type Output: Serialize + DeserializeOwned + Send + Sync;

    /// Where release 0.1 stored this result, as a JSON pointer.
    const PLACE_IN_0_1: Option<&str> = None;

    /// Works out the write. It runs under the organization's lock, and must do no I/O.
    fn stage(self, stage: &Stage) -> Result<Staged<Self::Output>>;

    /// Reads, under the lock, whatever the write needs besides the organization.
    fn read_beside(
        &mut self,
        _tx: &mut Connection,
        _org: &Org,
    ) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Stores what belongs in the same transaction and not in the audit trail.
    fn store_beside(
        _output: &Self::Output,
        _tx: &mut Connection,
        _org: &Org,
    ) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Whether the write costs the same however large the organization is.
    fn is_quick(&self) -> bool {
        false
    }
}

/// The organization that a write starts from, and who makes it.
pub struct Stage<'a> {
    pub before: &'a Org,
    pub now: Time,
    pub role: Role,
    pub caller: &'a Caller,
    pub options: &'a WriteOptions,
    /// The change that a proposed write comes to, with its name in the audit trail.
    pub proposed: OnceLock<(String, Proposal)>,
}

/// A write that has been worked out and not yet stored.
pub struct Staged<T> {
    pub value: T,
    pub org: Org,
    pub edits: Vec<Edit>,
    pub openings: Vec<Opening>,
    pub entry: AuditEntry,
    pub receipt: Receipt,
    pub is_created: bool,
    /// Whether even an editor can make it only through a request.
    pub is_under_two_person_rule: bool,
    /// The engagements whose price a preview shows.
    pub priced: Vec<RecordId>,
}

impl<T> Staged<T> {
    /// Makes the result from the value so far and the organization after the write.
    pub fn map<U>(self, result: impl FnOnce(T, &Org) -> Result<U>) -> Result<Staged<U>> {
        let Self {
            value,
            org,
            edits,
            openings,
            entry,
            receipt,
            is_created,
            is_under_two_person_rule,
            priced,
        } = self;
        Ok(Staged {
            value: result(value, &org)?,
            org,
            edits,
            openings,
            entry,
            receipt,
            is_created,
            is_under_two_person_rule,
            priced,
        })
    }

    pub fn into_written(self) -> Written<T> {
        Written {
            value: self.value,
            receipt: Receipt {
                revision: self.org.version.revision,
                ..self.receipt
            },
            is_created: self.is_created,
            policy_revision: self.org.version.policy_revision,
        }
    }
}

impl Stage<'_> {
    /// Applies a change whose precondition is about the policy as a whole.
    pub fn apply(&self, change: Change) -> Result<Staged<Effect>> {
        self.apply_to(None, change)
    }

    /// Applies a change whose precondition is about `record`.
    pub fn apply_to(
        &self,
        record: Option<(Collection, &str)>,
        change: Change,
    ) -> Result<Staged<Effect>> {
        if let Some(precondition) = &self.options.precondition {
            let stored =
                record.and_then(|(collection, name)| self.before.find(collection, name, self.now));
            precondition.check(self.before, record.map(|(_, name)| (name, stored.as_ref())))?;
        }

        let rules = change.rules();
        let author = self.author_of(&change);
        if matches!(self.options.mode, WriteMode::Proposed(_)) && !self.options.dry_run {
            let proposal = Proposal {
                change: ProposedChange::of(&change),
                record: record.map(|(collection, name)| (collection, name.into())),
                precondition: self.options.precondition.clone(),
                override_reason: author.override_reason.clone(),
            };
            self.proposed
                .get_or_init(|| (rules.action.clone(), proposal));
        }

        let Applied {
            org,
            edits,
            effect,
            note,
            openings,
            notes,
            needs_approval,
        } = change.apply(self.before, &author, self.now)?;

        if rules.is_held_to_assertions && !edits.iter().all(Edit::only_adds_rivals) {
            self.hold_to_assertions(&org, &edits)?;
        }

        let adds = |kind| edits.iter().any(|edit| edit.adds(kind));
        let priced = match &effect {
            Effect::Engagements(ids) if adds(RecordKind::Engagement) => ids.clone(),
            _ => Vec::new(),
        };

        Ok(Staged {
            value: effect,
            org,
            entry: AuditEntry {
                at: self.now,
                actor: author.name,
                action: rules.action,
                note: self.with_request(note),
                override_reason: author.override_reason,
                ..AuditEntry::default()
            },
            receipt: Receipt {
                needs_approval: needs_approval
                    || (author.is_editor && !self.role.may(Permission::Edit)),
                ..self.receipt(&edits, &openings, notes)
            },
            is_created: self.is_new_organization()
                || adds(RecordKind::Engagement)
                || adds(RecordKind::Waiver)
                || adds(RecordKind::Screen)
                || adds(RecordKind::StandingScreen),
            is_under_two_person_rule: needs_approval,
            priced,
            edits,
            openings,
        })
    }

    fn author_of(&self, change: &Change) -> Author {
        let override_reason = self.options.override_reason.clone();
        // A write that only an editor can approve is tried with an editor's rights.
        let stands_in_for_editor = match self.options.mode {
            WriteMode::Proposed(_) | WriteMode::Previewed => {
                change.is_exception() && override_reason.is_none()
            }
            WriteMode::Reviewed => true,
            WriteMode::Direct | WriteMode::Approved(_) => false,
        };

        Author {
            name: self.caller.name.clone(),
            is_editor: self.role.may(Permission::Edit)
                || stands_in_for_editor
                || matches!(change, Change::Provision(_)),
            override_reason,
            is_seconded: !matches!(self.options.mode, WriteMode::Direct),
            is_request: !matches!(self.options.mode, WriteMode::Direct | WriteMode::Previewed),
        }
    }

    /// Adds the request to the audit note of an approval, so that the entry shows both people.
    fn with_request(&self, note: Option<String>) -> Option<String> {
        let WriteMode::Approved(request) = &self.options.mode else {
            return note;
        };
        let proposed = format!(
            "Request {}, proposed by {}: {}",
            request.id, request.proposer, request.reason
        );
        let approved = request
            .note
            .as_ref()
            .map(|note| format!("Approved: {note}"));
        let own = note.filter(|note| *note != request.reason);
        Some(
            [Some(proposed), approved, own]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join(" · "),
        )
    }

    fn is_new_organization(&self) -> bool {
        self.before.version.revision == 0
    }

    fn hold_to_assertions(&self, after: &Org, edits: &[Edit]) -> Result<()> {
        // No assertion may keep a joiner from a standing screen, so they are judged without it.
        let mut after = Cow::Borrowed(after);
        let screens = edits.iter().filter(|edit| edit.adds(RecordKind::Screen));
        for screen in screens.filter_map(Edit::latest) {
            after.to_mut().remove(screen);
        }

        match assertions::guard_edits(self.before, &after, edits, self.now) {
            Err(error) if !self.role.may(Permission::ReadAll) => Err(assertions::withheld(error)),
            result => result,
        }
    }

    fn receipt(&self, edits: &[Edit], openings: &[Opening], notes: Vec<String>) -> Receipt {
        let sees_objects = self.role.may(Permission::ReadAll);
        let openings: Vec<_> = openings.iter().map(|it| it.view(sees_objects)).collect();
        let said = openings.iter().filter(|opening| !opening.is_routine);
        let notes = said.map(|it| it.message.clone()).chain(notes).collect();
        let added = edits.iter().filter(|edit| edit.before.is_none()).count();
        let removed = edits.iter().filter(|edit| edit.after.is_none()).count();

        Receipt {
            revision: self.before.version.revision,
            changed: self.is_new_organization() || !edits.is_empty(),
            dry_run: self.options.dry_run,
            added,
            updated: edits.len() - added - removed,
            removed,
            openings,
            notes,
            ..Receipt::default()
        }
    }
}
