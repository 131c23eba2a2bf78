//! What a policy document would change, and storing it only if it changes exactly that.

mod undone;
mod words;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::words::line_of;
use super::{
    Tenant, Work,
    write::{Precondition, Stage, Staged, UseCase, WriteMode, WriteOptions},
};
use crate::{
    auth::Permission,
    error::{Code, Result},
    policy::{
        Org,
        change::{Change, Effect},
        document::Document,
        openings::OpeningView,
    },
    text::check_note,
};

/// The name in the audit trail of a document that was stored by its plan.
const APPLY: &str = "policy.apply";

#[derive(Serialize, Deserialize, ToSchema)]
pub struct PolicyPlan {
    pub changed: bool,
    /// Give it to `PUT /policy`, which then stores the document only if it does what this plan says.
    pub digest: String,
    pub openings: Vec<OpeningView>,
    /// The edits, made in any other way since a plan was last applied, that the document takes back or overwrites.
    pub undone: Vec<String>,
    /// The assertions that the document leaves out or alters.
    pub dropped_assertions: Vec<String>,
    /// A line for each record.
    pub changes: Vec<String>,
    pub notes: Vec<String>,
    /// Why it needs an override, if it does.
    pub overrides: Vec<String>,
    pub needs_approval: bool,
    pub added: usize,
    pub updated: usize,
    pub removed: usize,
    /// Reads and writes, as a preview counts them.
    pub gained: u64,
    pub lost: u64,
}

/// Stores a document, with a note, and perhaps only as a plan showed it.
pub struct StorePolicy {
    pub document: Document,
    pub digest: Option<String>,
    pub message: Option<String>,
}

impl UseCase for StorePolicy {
    type Output = ();

    fn stage(self, stage: &Stage) -> Result<Staged<()>> {
        if let Some(message) = &self.message {
            check_note(message).map_err(|cause| Code::Invalid.at("message", cause))?;
        }
        let change = Change::ReplacePolicy(Box::new(self.document));
        let mut staged = stage.apply(match self.digest {
            Some(_) => Change::all(APPLY, [change]),
            None => change,
        })?;

        if let Some(digest) = self.digest
            && digest != stage.seal(&staged)?.0
        {
            return Err(Code::Stale.because(
                "the policy would no longer change as the plan showed, so nothing was stored; make \
                 a new plan",
            ));
        }
        staged.entry.note = self.message.or(staged.entry.note);
        staged.map(|_, _| Ok(()))
    }
}

fn dropped_assertions(before: &Org, after: &Org) -> Vec<String> {
    let kept = &after.settings.assertions;
    let dropped = before.settings.assertions.iter();
    dropped
        .filter(|assertion| !kept.contains(assertion))
        .map(|old| match kept.iter().any(|new| new.name == old.name) {
            true => format!(
                "{} (the name stays, and it asserts something else)",
                old.name
            ),
            false => old.name.clone(),
        })
        .collect()
}

impl Tenant {
    /// A request is approved later, and a whole document would then take back every edit made since.
    /// So a plan that is proposed holds only for the policy as it is now.
    pub async fn hold_to_this_policy(&self, options: &mut WriteOptions) -> Result<()> {
        if matches!(options.mode, WriteMode::Proposed(_)) {
            self.catch_up().await?;
            let revision = self.slot.org().version.revision.to_string();
            options
                .precondition
                .get_or_insert(Precondition::Matches(vec![revision]));
        }
        Ok(())
    }

    /// Works out a document as an editor's write would. It needs only the right to read.
    pub async fn plan(&self, document: Document) -> Result<PolicyPlan> {
        self.role.require(Permission::ReadAll)?;
        self.catch_up().await?;
        let before = self.slot.org();
        let mut options = WriteOptions {
            dry_run: true,
            mode: WriteMode::Reviewed,
            ..WriteOptions::default()
        };

        let (mut plan, staged) = self
            .run(Work::Analysis, || {
                let change = Change::ReplacePolicy(Box::new(document));
                let mut overrides = Vec::new();
                let tried = self.stage(&before, &options).apply(change.clone());
                let staged = match tried {
                    Err(error) if error.code == Code::OverrideRequired => {
                        overrides = error.into_faults();
                        options.override_reason = Some("A plan".into());
                        self.stage(&before, &options).apply(change)?
                    }
                    staged => staged?,
                };

                let mut plan = plan_of(&self.stage(&before, &options), &staged)?;
                plan.overrides = overrides.iter().map(ToString::to_string).collect();
                Ok((plan, staged))
            })
            .await?;

        plan.undone = self.undone_by(&before, &staged, APPLY).await?;
        Ok(plan)
    }
}

fn plan_of(stage: &Stage, staged: &Staged<Effect>) -> Result<PolicyPlan> {
    let (digest, preview) = stage.seal(staged)?;
    let (receipt, impact) = (&staged.receipt, preview.impact.as_ref());
    let is_opening = |note: &&String| receipt.openings.iter().any(|it| it.message == **note);

    let line = |edit| line_of(edit, stage.before, &staged.org, stage.now);
    Ok(PolicyPlan {
        changed: receipt.changed,
        digest,
        openings: receipt.openings.clone(),
        undone: Vec::new(),
        dropped_assertions: dropped_assertions(stage.before, &staged.org),
        changes: staged.edits.iter().map(line).collect(),
        notes: receipt
            .notes
            .iter()
            .filter(|it| !is_opening(it))
            .cloned()
            .collect(),
        overrides: Vec::new(),
        needs_approval: staged.is_under_two_person_rule,
        added: receipt.added,
        updated: receipt.updated,
        removed: receipt.removed,
        gained: impact.map_or(0, |impact| impact.gained),
        lost: impact.map_or(0, |impact| impact.lost),
    })
}
