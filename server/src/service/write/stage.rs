//! Working out a write in memory. A dry run stops after this, and a real one goes on to commit.

use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use super::{
    options::{PreviewDepth, WriteOptions},
    receipt::{Preview, Receipt, Written},
};
use crate::{
    analysis::{assertions, impact, staffing},
    auth::{Caller, Permission, Role},
    error::Result,
    policy::{
        Org,
        change::{Applied, Author, Change, Effect},
        ids::RecordId,
        records::{Edit, Record, RecordKind},
        views::BarView,
    },
    service::audit::EditView,
    store::audit::AuditEntry,
    time::Time,
};

const MOST_PREVIEWED: usize = 100;

/// One thing that a caller can ask to have written, with a result of its own.
pub trait UseCase: Send + 'static {
    /// It is stored under an idempotency key, so a new field needs a default.
    type Output: Serialize + DeserializeOwned + Send + Sync;

    /// Where release 0.1 stored this result, as a JSON pointer.
    const PLACE_IN_0_1: Option<&str> = None;

    /// Runs under the organization's lock, and does no I/O.
    fn stage(self, stage: &Stage) -> Result<Staged<Self::Output>>;

    /// Whether it costs the same however large the organization is.
    fn is_quick(&self) -> bool {
        false
    }

    /// Whether it overwrites whatever anyone else has done to the policy.
    fn replaces_policy(&self) -> bool {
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
}

/// A write that has been worked out and not yet stored.
pub struct Staged<T> {
    pub value: T,
    pub org: Org,
    pub edits: Vec<Edit>,
    pub entry: AuditEntry,
    pub receipt: Receipt,
    pub is_created: bool,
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
            entry,
            receipt,
            is_created,
            priced,
        } = self;
        Ok(Staged {
            value: result(value, &org)?,
            org,
            edits,
            entry,
            receipt,
            is_created,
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

    /// `record` is the name that the precondition is about, and what is stored under it.
    pub fn apply_to(
        &self,
        record: Option<(&str, Option<&Value>)>,
        change: Change,
    ) -> Result<Staged<Effect>> {
        if let Some(precondition) = &self.options.precondition {
            precondition.check(self.before, record)?;
        }

        let rules = change.rules();
        let author = Author {
            name: self.caller.name.clone(),
            is_editor: self.role.may(Permission::Edit),
            override_reason: self.options.override_reason.clone(),
        };

        let Applied {
            org,
            edits,
            effect,
            note,
            notes,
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
                note,
                override_reason: author.override_reason,
                ..AuditEntry::default()
            },
            receipt: self.receipt(&edits, notes),
            is_created: self.is_new_organization()
                || adds(RecordKind::Engagement)
                || adds(RecordKind::Waiver),
            priced,
            edits,
        })
    }

    fn is_new_organization(&self) -> bool {
        self.before.version.revision == 0
    }

    fn hold_to_assertions(&self, after: &Org, edits: &[Edit]) -> Result<()> {
        match assertions::guard_edits(self.before, after, edits, self.now) {
            Err(error) if !self.role.may(Permission::ReadAll) => Err(assertions::withheld(error)),
            result => result,
        }
    }

    fn receipt(&self, edits: &[Edit], notes: Vec<String>) -> Receipt {
        let added = edits.iter().filter(|edit| edit.before.is_none()).count();
        let removed = edits.iter().filter(|edit| edit.after.is_none()).count();

        Receipt {
            revision: self.before.version.revision,
            changed: self.is_new_organization() || !edits.is_empty(),
            dry_run: self.options.dry_run,
            added,
            updated: edits.len() - added - removed,
            removed,
            notes,
            preview: None,
        }
    }

    /// The answer to a dry run.
    pub fn preview<T>(&self, mut staged: Staged<T>) -> Result<Written<T>> {
        let Self { before, now, .. } = *self;
        let Staged {
            org: after,
            edits,
            priced,
            ..
        } = &staged;
        let sees_objects = self.role.may(Permission::ReadAll);

        let visible = edits
            .iter()
            .filter(|edit| sees_objects || !edit.kind.tells_of_objects());

        let impact = (sees_objects && self.options.depth == PreviewDepth::Everything)
            .then(|| impact::assess(before, after, edits, now, &self.options.paging));
        let preview = Preview {
            edits: visible
                .take(MOST_PREVIEWED)
                .map(|edit| EditView::of(edit, before, after, now))
                .collect(),
            impact: impact.transpose()?,
            price: (!priced.is_empty()).then(|| staffing::price(before, after, priced, now)),
            new_breaches: self.new_breaches(after, edits),
        };

        staged.receipt.preview = Some(Box::new(preview));
        staged.is_created = false;
        Ok(staged.into_written())
    }

    /// Those that open at once, and those that using a new waiver would open.
    fn new_breaches(&self, after: &Org, edits: &[Edit]) -> Vec<BarView> {
        let opened = after
            .new_breaches(self.before, self.now)
            .map(|(company, bar)| BarView::of(after, company, &bar));

        let looming = edits
            .iter()
            .flat_map(|edit| match (&edit.before, &edit.after) {
                (None, Some(Record::Waiver(waiver))) => after.breaches_on_using(waiver, self.now),
                _ => Vec::new(),
            });
        opened.chain(looming).collect()
    }
}
