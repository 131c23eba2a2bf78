//! The one path that every change of an organization takes.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{Tenant, audit::EditView, clock, memory::Hold};
use crate::{
    analysis::{
        assertions, findings,
        impact::{self, Impact},
        staffing::{self, Price},
    },
    auth::Permission,
    error::{Code, Error, Result, internal, quoted},
    freebsd::import::{self, HostFiles, Warning},
    paging::Paging,
    policy::{
        Collection, Org,
        answer::Answer,
        change::{Applied, Author, Change},
        document::Document,
        fingerprint,
        records::{Edit, Kind, Record},
        views::{BarView, EngagementView, WaiverView},
    },
    store::{audit::Entry, blocking, orgs},
    tabular::import::{Report, Table},
    text::digest,
    time::Time,
};

const MOST_PREVIEWED: usize = 100;

#[derive(Clone, Debug, Default)]
pub struct WriteOptions {
    pub dry_run: bool,
    pub override_reason: Option<String>,
    pub precondition: Option<Precondition>,
    pub retry: Option<Retry>,
    /// For a dry run's list of access gained and lost.
    pub paging: Paging,
    /// Travels with the write, which goes on if its client hangs up.
    pub hold: Hold,
}

/// An idempotency key, and a digest of the request that carries it.
#[derive(Clone, Debug)]
pub struct Retry {
    pub key: String,
    pub request: String,
}

#[derive(Clone, Debug)]
pub enum Precondition {
    /// One of these entity tags: the record's fingerprint, a revision with today's policy, or `*`.
    Matches(Vec<String>),
    NewRecord,
    NewOrganization,
}

/// What to do. Some changes can be worked out only from the organization as it is under the lock.
pub enum Plan {
    Change { change: Box<Change>, record: Option<(Collection, String)> },
    Table(Box<Table>),
    Host(HostFiles),
}

impl Plan {
    pub fn of(change: Change) -> Self {
        Self::Change { change: Box::new(change), record: None }
    }

    /// A change of one record, which preconditions and the outcome then refer to.
    pub fn on(collection: Collection, name: &str, change: Change) -> Self {
        Self::Change { change: Box::new(change), record: Some((collection, name.into())) }
    }

    pub fn configure(settings: Document, fill: &str) -> Self {
        Self::of(Change::Configure { settings: Box::new(settings), fill: fill.into() })
    }

    pub fn replaces_policy(&self) -> bool {
        matches!(self, Self::Change { change, .. } if matches!(**change, Change::ReplacePolicy(_) | Change::Restore(_)))
    }

    fn is_small(&self) -> bool {
        use Change::*;
        matches!(self, Self::Change { change, .. } if matches!(**change, PutObject(_) | PutUser(_) | PutSubject(_) | Relabel(..) | Assign(_) | End(..)))
    }
}

/// What every write answers with.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Receipt {
    /// The new revision; the present one after a dry run, or if nothing changed.
    pub revision: i64,
    pub changed: bool,
    pub dry_run: bool,
    /// Records added, updated and removed.
    pub added: usize,
    pub updated: usize,
    pub removed: usize,
    /// Whatever else the write did that opens access, starts a history or was decided for you. Read them.
    #[serde(default)]
    pub notes: Vec<String>,
    /// On dry runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub preview: Option<Box<Preview>>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Preview {
    /// The first 100 records that would change.
    pub edits: Vec<EditView>,
    /// Left out for the staffing role, which may not see objects.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub impact: Option<Impact>,
    /// What an assignment would close to its users.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub price: Option<Price>,
    pub new_breaches: Vec<BarView>,
}

/// Stored under an idempotency key, so new fields need defaults.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Outcome {
    pub receipt: Receipt,
    pub is_created: bool,
    pub policy_revision: i64,
    pub record: Option<Value>,
    pub engagements: Vec<EngagementView>,
    pub waiver: Option<WaiverView>,
    pub answers: Vec<Answer>,
    pub table: Report,
    pub warnings: Vec<Warning>,
}

impl Tenant {
    pub async fn write(&self, options: WriteOptions, plan: Plan) -> Result<Outcome> {
        self.role.require(Permission::Staff)?;
        self.write_unchecked(options, plan).await
    }

    pub(super) async fn write_unchecked(&self, options: WriteOptions, plan: Plan) -> Result<Outcome> {
        if options.dry_run {
            return self.rehearse(&options, plan).await;
        }
        // In a task of its own, so that a client who hangs up cannot leave a commit unpublished.
        let tenant = self.clone();
        self.service.tasks.spawn(async move { tenant.commit(&options, plan).await }).await.map_err(internal)?
    }

    async fn rehearse(&self, options: &WriteOptions, plan: Plan) -> Result<Outcome> {
        self.service.follow(&self.slot).await?;
        let before = self.slot.org();
        let now = clock::now_for(&before);
        let is_assignment = matches!(plan, Plan::Change { .. });
        let rehearsal = || {
            let (applied, _, mut outcome) = self.apply(&before, options, plan, now)?;
            let Applied { org: after, edits, history, .. } = &applied;
            // The settings hold the assertions, which name objects.
            let may_see = |edit: &&Edit| edit.kind != Kind::Settings || self.role.may(Permission::ReadAll);
            let preview = Preview {
                edits: edits
                    .iter()
                    .filter(may_see)
                    .take(MOST_PREVIEWED)
                    .map(|edit| EditView::of(edit, &before, after, now))
                    .collect(),
                impact: self
                    .role
                    .may(Permission::ReadAll)
                    .then(|| impact::assess(&before, after, edits, now, &options.paging))
                    .transpose()?,
                price: (is_assignment && adds(edits, Kind::Engagement))
                    .then(|| staffing::price(&before, after, history, now)),
                new_breaches: new_breaches(&before, after, edits, now),
            };
            outcome.receipt.preview = Some(Box::new(preview));
            Ok(Outcome { is_created: false, ..outcome })
        };
        self.service.analyse(rehearsal).await
    }

    async fn commit(&self, options: &WriteOptions, plan: Plan) -> Result<Outcome> {
        let (service, slug) = (&self.service, self.slot.slug.as_str());
        let _turn = self.slot.writing.lock().await;
        let mut tx = service.store.begin().await?;
        if !self.slot.is_loaded() && self.caller.is_admin {
            orgs::create(&mut tx, slug).await?;
        }
        let before = service.lock(&mut tx, slug, self.slot.org()).await?;
        let retry = options.retry.as_ref().map(|retry| (digest([&self.caller.name, &retry.key]), &retry.request));
        if let Some((key, request)) = &retry
            && let Some((earlier, outcome)) = orgs::recall(&mut tx, slug, key).await?
        {
            if earlier != **request {
                return Err(Code::IdempotencyKeyReused.because("this Idempotency-Key was used for another request"));
            }
            let mut outcome: Outcome = serde_json::from_str(&outcome).map_err(internal)?;
            outcome.receipt.notes.append(&mut outcome.table.older_notes);
            return Ok(outcome);
        }
        let (now, is_quick) = (
            clock::now_for(&before),
            plan.is_small() && before.settings.assertions.iter().all(|claim| claim.no_flow.is_none()),
        );
        let apply = || self.apply(&before, options, plan, now);
        let (Applied { mut org, edits, .. }, entry, mut outcome) = if is_quick { apply() } else { blocking(apply) }?;
        if outcome.receipt.changed {
            orgs::commit(&mut tx, &mut org, &edits, entry).await?;
            super::events::enqueue(&mut tx, &org, &edits, now).await?;
        }
        (outcome.receipt.revision, outcome.policy_revision) = (org.version.revision, org.version.policy_revision);
        outcome.answers.iter_mut().for_each(|answer| answer.revision = org.version.revision);
        if let Some((key, request)) = &retry {
            orgs::remember(&mut tx, slug, key, request, serde_json::to_string(&outcome).map_err(internal)?, now)
                .await?;
        }
        let slot = service.slot(slug);
        let _order = slot.publishing.lock().await;
        let asked = clock::tick();
        tx.commit().await.map_err(|cause| {
            Error::from(cause).code.because("the database did not confirm the write, which was made whole or not at all; repeat it with the same Idempotency-Key")
        })?;
        slot.publish(if outcome.receipt.changed { Arc::new(org) } else { before }, asked);
        Ok(outcome)
    }

    fn apply(&self, before: &Org, options: &WriteOptions, plan: Plan, now: Time) -> Result<(Applied, Entry, Outcome)> {
        let mut outcome = Outcome::default();
        let mut notes = Vec::new();
        let (change, record) = match plan {
            Plan::Change { change, record } => (*change, record),
            Plan::Table(table) => {
                let reading = table.interpret(before, now)?;
                outcome.table = reading.report;
                notes = reading.notes;
                (Change::Import(Box::new(reading.import)), None)
            }
            Plan::Host(files) => {
                self.role.require(Permission::Edit)?;
                let (change, warnings) = import::read(before, &files)?;
                outcome.warnings = warnings;
                (change, None)
            }
        };
        let old = record.as_ref().and_then(|(collection, name)| before.find(*collection, name, now));
        if let Some(precondition) = &options.precondition {
            precondition.check(before, record.as_ref().map(|(_, name)| (name.as_str(), old.as_ref())))?;
        }
        let is_editor = self.role.may(Permission::Edit);
        let (action, edits_policy) = (change.action(), change.edits_policy());
        let record = match &change {
            Change::Accept { finding, note: Some(_) }
                if is_editor && findings::find(before, now).iter().all(|known| known.id != *finding) =>
            {
                return Err(Error::not_found("finding", finding));
            }
            Change::Rename { collection, to, .. } => Some((*collection, to.clone())),
            Change::MergeUsers(_, merge) => Some((Collection::Users, merge.into.clone())),
            Change::MergeCompanies(_, merge) => Some((Collection::Companies, merge.into.clone())),
            _ => record,
        };
        let author =
            Author { name: self.caller.name.clone(), is_editor, override_reason: options.override_reason.clone() };
        let mut applied = change.apply(before, &author, now)?;
        notes.append(&mut applied.notes);
        outcome.table.account_for(std::mem::take(&mut applied.rows));
        let Applied { org: after, edits, history, .. } = &applied;
        if edits_policy && !edits.iter().all(Edit::only_adds_rivals) {
            let may_see = self.role.may(Permission::ReadAll);
            assertions::guard(before, after, now)
                .map_err(|error| if may_see { error } else { assertions::withheld(error) })?;
        }
        let count = |sides: (bool, bool)| {
            edits.iter().filter(|edit| (edit.before.is_some(), edit.after.is_some()) == sides).count()
        };
        let is_new_org = before.version.revision == 0;
        outcome.receipt = Receipt {
            revision: before.version.revision,
            changed: is_new_org || !edits.is_empty(),
            dry_run: options.dry_run,
            added: count((false, true)),
            updated: count((true, true)),
            removed: count((true, false)),
            notes,
            preview: None,
        };
        outcome.policy_revision = before.version.policy_revision;
        outcome.record = record.and_then(|(collection, name)| after.find(collection, &name, now));
        outcome.is_created = is_new_org
            || (old.is_none() && outcome.record.is_some())
            || adds(edits, Kind::Engagement)
            || adds(edits, Kind::Waiver);
        if outcome.table.rows == 0 {
            outcome.engagements = history
                .iter()
                .filter_map(|id| Some(EngagementView::of(after, after.engagements.get(id)?, now)))
                .collect();
            outcome.waiver = history.first().and_then(|id| Some(WaiverView::of(after, after.waivers.get(id)?, now)));
        }
        outcome.answers = std::mem::take(&mut applied.answers);
        let entry = Entry {
            at: now,
            actor: author.name,
            action,
            note: applied.note.take(),
            override_reason: author.override_reason,
            ..Entry::default()
        };
        Ok((applied, entry, outcome))
    }
}

/// Those that open at once, and those that using a new waiver would open.
fn new_breaches(before: &Org, after: &Org, edits: &[Edit], now: Time) -> Vec<BarView> {
    let opened = after.new_breaches(before, now).map(|(company, bar)| BarView::of(after, company, &bar));
    let looming = edits.iter().flat_map(|edit| match (&edit.before, &edit.after) {
        (None, Some(Record::Waiver(waiver))) => after.breaches_on_using(waiver, now),
        _ => Vec::new(),
    });
    opened.chain(looming).collect()
}

fn adds(edits: &[Edit], kind: Kind) -> bool {
    edits.iter().any(|edit| edit.kind == kind && edit.before.is_none())
}

impl Precondition {
    /// `record` is the name that the write is about, and what is stored under it.
    fn check(&self, org: &Org, record: Option<(&str, Option<&Value>)>) -> Result<()> {
        let taken = |field, name| Err(Code::NameTaken.at(field, format!("the name {} is taken", quoted(name))));
        let version = &org.version;
        let matches = |tag: &String| match record {
            Some((_, stored)) if stored.is_some_and(|stored| tag == "*" || *tag == fingerprint(stored)) => true,
            None if tag == "*" => version.revision > 0,
            _ => tag
                .parse()
                .is_ok_and(|revision: i64| (version.policy_revision.max(1)..=version.revision).contains(&revision)),
        };
        match (self, record) {
            (Self::Matches(tags), _) if !tags.iter().any(matches) => Err(Code::Stale.because(format!(
                "this has changed since it was read; the policy is now that of revision {}",
                version.policy_revision
            ))),
            (Self::NewRecord, Some((name, Some(_)))) => taken("name", name),
            (Self::NewOrganization, _) if version.revision > 0 => taken("slug", &org.slug),
            _ => Ok(()),
        }
    }
}
