//! Reading the audit trail.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::{
    auth::Permission,
    error::{Code, Result},
    paging::{Page, Paging},
    policy::{
        Org,
        records::{Edit, RecordKind},
    },
    service::Tenant,
    store::{
        audit::{self, AuditEntry, AuditFilter},
        verify::{self, Tampering, Unverified},
    },
    time::Time,
};

const EDITS_PER_ENTRY: usize = 20;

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

    pub(in crate::service) async fn stored_edits(
        &self,
        org: &Org,
        entry: &AuditEntry,
        after: i64,
        limit: usize,
    ) -> Result<Vec<(i64, EditView)>> {
        let stored = audit::edits(
            &mut *self.history_reader().await?,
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

    pub(in crate::service) async fn entries(
        &self,
        filter: &AuditFilter,
        before: i64,
        limit: usize,
    ) -> Result<Vec<AuditEntry>> {
        let mut db = self.history_reader().await?;
        // A search by a record's name reads every edit.
        if filter.record.is_some() {
            db.allow_long_calls();
        }
        audit::entries(&mut db, &self.slot.slug, filter, before, limit).await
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
}
