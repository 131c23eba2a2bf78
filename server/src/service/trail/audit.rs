//! Reading the audit trail.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::{
    auth::Permission,
    error::{Code, Result},
    footprint,
    paging::{Page, Paging, cursor_at},
    policy::{
        Org,
        records::{Edit, RecordKind},
    },
    service::{Tenant, limits::memory::MemoryPermit},
    store::{
        audit::{self, AuditEntry, AuditFilter, Behind, StoredEdit},
        edits,
        verify::{self, Tampering, Unverified},
    },
    time::Time,
};

const EDITS_PER_ENTRY: usize = 20;
/// A page ends early once its records have this many bytes.
const PAGE_BYTES: usize = 2 << 20;
/// A page of fewer bytes is too small to count against the memory cap.
const UNCOUNTED_BYTES: usize = 256 << 10;

/// Weighs the records that are read for one page.
#[derive(Default)]
pub(in crate::service) struct Scale {
    bytes: usize,
    room: Option<MemoryPermit>,
}

impl Scale {
    fn is_full(&self) -> bool {
        self.bytes >= PAGE_BYTES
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

/// The result of recomputing the audit trail's chain of hashes.
pub enum ChainVerdict {
    Intact { changes: i64, head: String },
    Broken(Tampering),
}

impl Tenant {
    pub async fn verify(&self) -> Result<ChainVerdict> {
        self.role.require(Permission::ReadAll)?;
        let _turn = self.history_turn().await?;
        let mut db = self.service.store.long_snapshot().await?;

        match verify::organization(&mut db, self.slug()).await {
            Ok(chain) => Ok(ChainVerdict::Intact {
                changes: chain.revision,
                head: chain.head().into(),
            }),
            Err(Unverified::Tampering(tampering)) => Ok(ChainVerdict::Broken(tampering)),
            Err(Unverified::Failure(error)) => Err(error),
        }
    }

    /// Up to `limit` edits of an entry, after the record `after`. There are fewer once they alone
    /// would fill a page.
    pub(in crate::service) async fn stored_edits(
        &self,
        org: &Org,
        entry: &AuditEntry,
        (after, limit): (i64, usize),
        scale: &mut Scale,
    ) -> Result<Vec<(i64, EditView)>> {
        let mut db = self.history_reader().await?;
        let start = (entry.revision, after);
        let rows = edits::after(&mut db, &org.slug, start, entry.revision, limit).await?;

        let full = scale.bytes + PAGE_BYTES;
        let mut stored = Vec::new();
        for row in rows {
            let edit = row.whole(&mut db, &org.slug).await?;
            scale.bytes += edit.bytes();
            stored.push(edit);
            if scale.bytes >= full {
                break;
            }
        }
        drop(db);

        // A request that keeps a turn has its memory, and could wait for itself.
        if scale.bytes > UNCOUNTED_BYTES && scale.room.is_none() && self.kept_turn.get().is_none() {
            let need = PAGE_BYTES * footprint::SHOWN_BYTE;
            scale.room = Some(self.service.memory.for_work(&org.slug, need).await?);
        }
        let view = |stored: StoredEdit| {
            let (id, name) = (stored.id, stored.name.clone());
            let view = EditView::of(&edits::parsed(stored)?, org, org, entry.at);
            Ok((id, EditView { name, ..view }))
        };
        stored.into_iter().map(view).collect()
    }

    pub(in crate::service) async fn entries(
        &self,
        filter: &AuditFilter,
        mut before: i64,
        limit: usize,
    ) -> Result<Vec<AuditEntry>> {
        let also = match &filter.record {
            Some(name) => Box::pin(self.behind(name)).await?,
            None => Behind::default(),
        };

        let mut found = Vec::new();
        while found.len() < limit {
            let mut db = self.history_reader().await?;
            // Such a search reads every edit.
            if filter.record.is_some() || filter.topic.is_some() {
                db.allow_long_calls();
            }
            let batch = audit::entries(&mut db, self.slug(), filter, &also, before, limit);
            let mut batch = batch.await?;
            drop(db);

            let is_last = batch.len() < limit;
            before = batch.last().map_or(before, |oldest| oldest.revision);
            if let Some(topic) = filter.topic {
                Box::pin(self.keep_on_topic(&mut batch, topic)).await?;
            }
            found.extend(batch);
            if is_last {
                break;
            }
        }
        found.truncate(limit);
        Ok(found)
    }

    /// A page of the audit trail, newest first.
    pub async fn changes(&self, filter: &AuditFilter, paging: &Paging) -> Result<Page<ChangeView>> {
        let (org, _) = self.read(Permission::ReadAll)?;
        let entries = self
            .entries(
                filter,
                paging.after()?.unwrap_or(i64::MAX),
                paging.limit + 1,
            )
            .await?;

        let mut page = paging.take(entries.into_iter().map(|entry| (entry.revision, entry)));
        let mut changes = Vec::<ChangeView>::new();
        let mut scale = Scale::default();
        for entry in page.items {
            if let Some(last) = changes.last().filter(|_| scale.is_full()) {
                page.next_cursor = Some(cursor_at(&last.entry.revision));
                break;
            }
            let first = (i64::MIN, EDITS_PER_ENTRY);
            let edits = self.stored_edits(&org, &entry, first, &mut scale).await?;
            let edits = edits.into_iter().map(|(_, edit)| edit).collect();
            changes.push(ChangeView { entry, edits });
        }

        Ok(Page {
            items: changes,
            next_cursor: page.next_cursor,
        })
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
        let wanted = (paging.after()?.unwrap_or(i64::MIN), paging.limit + 1);
        let mut scale = Scale::default();
        let edits = self.stored_edits(&org, &entry, wanted, &mut scale).await?;

        let last = edits.last().map(|(id, _)| cursor_at(id));
        let is_all = edits.len() as i64 == entry.edit_count;
        let mut page = paging.take(edits);
        if scale.is_full() && !is_all {
            page.next_cursor = page.next_cursor.or(last);
        }
        Ok((entry, page))
    }
}
