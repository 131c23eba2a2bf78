//! The audit trail, and the past that it can rebuild.

use std::{str::FromStr, sync::Arc};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::Tenant;
use crate::{
    auth::Permission,
    error::{Code, Result},
    paging::{Page, Paging},
    policy::{
        Org,
        change::Change,
        records::{Edit, RecordKind},
    },
    store::{
        audit,
        audit::{AuditEntry, AuditFilter},
        orgs,
    },
    tabular::write::TableFormat,
    text::quoted,
    time::Time,
};

const EDITS_PER_ENTRY: usize = 20;
const MOST_DOWNLOADED: usize = 1_000_000;

/// A point in the past at which a question is asked.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub enum AsOf {
    Revision(i64),
    Time(Time),
}

#[derive(Debug, thiserror::Error)]
#[error("{} is neither a revision nor an RFC 3339 time", quoted(.0))]
pub struct NotAsOf(String);

impl FromStr for AsOf {
    type Err = NotAsOf;
    fn from_str(text: &str) -> Result<Self, NotAsOf> {
        let read = text
            .parse()
            .map(Self::Revision)
            .or_else(|_| text.parse().map(Self::Time));
        read.map_err(|_| NotAsOf(text.into()))
    }
}

impl TryFrom<String> for AsOf {
    type Error = NotAsOf;
    fn try_from(text: String) -> Result<Self, NotAsOf> {
        text.parse()
    }
}

/// One record before and after. A side is null where the record does not exist.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Edit)]
pub struct EditView {
    pub kind: RecordKind,
    pub name: String,
    #[schema(value_type = Option<Object>)]
    pub before: Option<Value>,
    #[schema(value_type = Option<Object>)]
    pub after: Option<Value>,
}

impl EditView {
    pub fn of(edit: &Edit, before: &Org, after: &Org, at: Time) -> Self {
        let named_by = if edit.after.is_some() { after } else { before };
        Self {
            kind: edit.kind,
            name: edit
                .latest()
                .map(|record| record.name(named_by))
                .unwrap_or_default(),
            before: edit.before.as_ref().map(|record| record.shown(before, at)),
            after: edit.after.as_ref().map(|record| record.shown(after, at)),
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Change)]
pub struct ChangeView {
    #[serde(flatten)]
    pub entry: AuditEntry,
    /// The first 20 of `edit_count`. `/changes/{revision}` has them all.
    pub edits: Vec<EditView>,
}

impl Tenant {
    /// The organization as it was, and the time at which to judge it.
    pub async fn past(&self, as_of: AsOf) -> Result<(Arc<Org>, Time)> {
        self.role.require(Permission::ReadAll)?;
        self.service.follow(&self.slot).await?;

        let (present, _) = self.read(Permission::ReadAll)?;
        let slug = &present.slug;
        let newest = present.version.revision;
        let mut db = self.service.store.reader().await?;
        let found = match as_of {
            AsOf::Revision(revision) if revision > newest => None,
            AsOf::Revision(revision) => {
                audit::latest(&mut db, slug, revision, Time(i64::MAX)).await?
            }
            AsOf::Time(at) => audit::latest(&mut db, slug, newest, at)
                .await?
                .map(|(revision, _)| (revision, at)),
        };

        let (revision, at) = found.ok_or_else(|| {
            Code::NotFound.because(format!(
                "{slug} did not exist at that time or revision; it has revisions 1 to {newest}"
            ))
        })?;
        let undoing = orgs::net_edits(&mut db, slug, newest, revision).await?;
        drop(db);

        let mut org = Org::clone(&present);
        self.service.analyse(|| org.apply(undoing)).await;
        org.version.revision = revision;
        Ok((Arc::new(org), at))
    }

    pub async fn restoring(&self, revision: i64) -> Result<Change> {
        let (earlier, _) = self.past(AsOf::Revision(revision)).await?;
        Ok(Change::Restore(Box::new(Arc::unwrap_or_clone(earlier))))
    }

    /// The present, unless a past is asked for.
    pub async fn state(
        &self,
        permission: Permission,
        as_of: Option<AsOf>,
    ) -> Result<(Arc<Org>, Time)> {
        match as_of {
            Some(as_of) => self.past(as_of).await,
            None => self.read(permission),
        }
    }

    async fn stored_edits(
        &self,
        org: &Org,
        entry: &AuditEntry,
        after: i64,
        limit: usize,
    ) -> Result<Vec<(i64, EditView)>> {
        let stored = audit::edits(
            &mut *self.service.store.reader().await?,
            &org.slug,
            entry.revision,
            after,
            limit,
        )
        .await?;
        stored
            .into_iter()
            .map(|stored| {
                Ok((
                    stored.id,
                    EditView {
                        name: stored.name.clone(),
                        ..EditView::of(&stored.edit()?, org, org, entry.at)
                    },
                ))
            })
            .collect()
    }

    async fn entries(
        &self,
        filter: &AuditFilter,
        before: i64,
        limit: usize,
    ) -> Result<Vec<AuditEntry>> {
        audit::entries(
            &mut *self.service.store.reader().await?,
            &self.slot.slug,
            filter,
            before,
            limit,
        )
        .await
    }

    /// The newest first.
    pub async fn changes(&self, filter: &AuditFilter, paging: &Paging) -> Result<Page<ChangeView>> {
        let (org, _) = self.read(Permission::ReadAll)?;
        let entries = self
            .entries(
                filter,
                paging.after()?.unwrap_or(i64::MAX),
                paging.limit + 1,
            )
            .await?;

        let mut changes = Vec::new();
        for entry in entries {
            let edits = self
                .stored_edits(&org, &entry, i64::MIN, EDITS_PER_ENTRY)
                .await?
                .into_iter()
                .map(|(_, edit)| edit)
                .collect();
            changes.push((entry.revision, ChangeView { entry, edits }));
        }
        Ok(paging.take(changes))
    }

    pub async fn change(
        &self,
        revision: i64,
        paging: &Paging,
    ) -> Result<(AuditEntry, Page<EditView>)> {
        let (org, _) = self.read(Permission::ReadAll)?;
        let entry = self
            .entries(&AuditFilter::default(), revision.saturating_add(1), 1)
            .await?
            .pop()
            .filter(|entry| entry.revision == revision);

        let entry = entry
            .ok_or_else(|| Code::NotFound.because(format!("there is no revision {revision}")))?;
        let edits = self
            .stored_edits(
                &org,
                &entry,
                paging.after()?.unwrap_or(i64::MIN),
                paging.limit + 1,
            )
            .await?;

        Ok((entry, paging.take(edits)))
    }

    /// One row for each edit.
    pub async fn changes_table(
        &self,
        filter: &AuditFilter,
        format: TableFormat,
    ) -> Result<Vec<u8>> {
        let (org, _) = self.read(Permission::ReadAll)?;
        let entries = self.entries(filter, i64::MAX, MOST_DOWNLOADED + 1).await?;
        if entries
            .iter()
            .map(|entry| entry.edit_count.max(1) as usize)
            .sum::<usize>()
            > MOST_DOWNLOADED
        {
            return Err(Code::TooLarge.because(format!(
                "a download has at most {MOST_DOWNLOADED} rows; narrow it with since and until"
            )));
        }

        let mut rows = Vec::new();
        for entry in entries {
            let edits = self
                .stored_edits(&org, &entry, i64::MIN, MOST_DOWNLOADED)
                .await?;
            let AuditEntry {
                revision,
                at,
                actor,
                action,
                note,
                override_reason,
                hash,
                ..
            } = entry;

            let start = [
                revision.to_string(),
                at.to_string(),
                actor,
                action,
                note.unwrap_or_default(),
                override_reason.unwrap_or_default(),
                hash,
            ];

            let json =
                |side: Option<Value>| side.map(|value| value.to_string()).unwrap_or_default();
            let blank = edits.is_empty().then(Default::default);
            let ends = edits
                .into_iter()
                .map(|(_, edit)| {
                    [
                        edit.kind.to_string(),
                        edit.name,
                        json(edit.before),
                        json(edit.after),
                    ]
                })
                .chain(blank);

            rows.extend(ends.map(|end| start.iter().cloned().chain(end).collect()));
        }

        let header = [
            "revision", "at", "actor", "action", "note", "override", "hash", "kind", "name",
            "before", "after",
        ];
        self.service.analyse(|| format.write(&header, rows)).await
    }

    pub async fn difference(&self, from: i64, to: i64, paging: &Paging) -> Result<Page<EditView>> {
        let (before, _) = self.past(AsOf::Revision(from)).await?;
        let (after, at) = self.past(AsOf::Revision(to)).await?;
        let edits = orgs::net_edits(
            &mut *self.service.store.reader().await?,
            &self.slot.slug,
            from,
            to,
        )
        .await?;

        Ok(paging
            .slice(edits.iter().map(|edit| (edit.id, edit)))?
            .map(|edit| EditView::of(edit, &before, &after, at)))
    }
}
