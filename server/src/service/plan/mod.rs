//! What a policy document would change, and storing it only if it changes exactly that.

mod words;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use self::words::{facts_of, line_of, title_of};
use super::{
    Tenant, Work,
    write::{Stage, Staged, UseCase, WriteMode, WriteOptions},
};
use crate::{
    auth::Permission,
    error::{Code, Result},
    lattice::Names,
    policy::{
        Org,
        change::{Change, Effect},
        document::Document,
        openings::OpeningView,
        records::Edit,
    },
    store::{
        audit::{AuditEntry, AuditFilter},
        edits,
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
    /// The edits, made in any other way since a plan was last applied, that the document takes back.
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

/// Whether one edit takes back some of an earlier edit of the same record.
fn takes_back(planned: &Edit, earlier: &Edit) -> bool {
    let facts = |edit: &Edit| {
        [&edit.before, &edit.after].map(|side| facts_of(&json!(side), &Names::default()))
    };
    let ([first, second], [third, fourth]) = (facts(earlier), facts(planned));

    let is_dropped = |fact| third.contains(fact) && !fourth.contains(fact);
    let is_back = |fact| !third.contains(fact) && fourth.contains(fact);
    second.difference(&first).any(is_dropped) || first.difference(&second).any(is_back)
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

        plan.undone = self.undone_by(&before, &staged).await?;
        Ok(plan)
    }

    async fn latest_entry(&self, action: &str, before: i64) -> Result<Option<AuditEntry>> {
        let filter = AuditFilter {
            action: Some(action.into()),
            ..AuditFilter::default()
        };
        Ok(self.entries(&filter, before, 1).await?.pop())
    }

    /// The edits that have been made since the file was last stored, and that `staged` takes back.
    async fn undone_by(&self, before: &Org, staged: &Staged<Effect>) -> Result<Vec<String>> {
        let newest = before.version.revision;
        if staged.edits.is_empty() || newest == 0 {
            return Ok(Vec::new());
        }
        let base = match self.latest_entry(APPLY, newest + 1).await? {
            None => self.latest_entry("policy.replace", newest + 1).await?,
            applied => applied,
        };
        let base = base.map_or(1, |entry| entry.revision);
        self.make_room_for_past(before, base, 1).await?;

        let mut db = self.history_reader().await?;
        let since = edits::net(&mut db, self.slug(), base, newest).await?;
        let revisions = edits::last_revisions(&mut db, self.slug(), base).await?;
        drop(db);

        // A record that comes back has a new id, so it is known by its name.
        let added = staged.edits.iter().filter(|edit| edit.before.is_none());
        let added: Vec<_> = added.map(|edit| title_of(edit, &staged.org)).collect();
        let added: foldhash::HashSet<_> = added.iter().collect();
        let planned: HashMap<_, _> = staged.edits.iter().map(|edit| (edit.id, edit)).collect();
        let is_undone = |earlier: &&Edit| match planned.get(&earlier.id) {
            Some(edit) => takes_back(edit, earlier),
            None => earlier.after.is_none() && added.contains(&title_of(earlier, before)),
        };
        let find = || Ok(since.iter().filter(is_undone).collect::<Vec<_>>());

        let mut actors = HashMap::default();
        let mut undone = Vec::new();
        for earlier in self.run(Work::Analysis, find).await? {
            let revision = revisions.get(&earlier.id).copied().unwrap_or(newest);
            if !actors.contains_key(&revision) {
                let entry = self.latest_entry("", revision + 1).await?;
                actors.insert(revision, entry.unwrap_or_default().actor);
            }
            let line = line_of(earlier, before, before, before.version.changed_at);
            let actor = &actors[&revision];
            undone.push(format!(
                "{line} (last edited by {actor}, in change {revision})"
            ));
        }
        Ok(undone)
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
