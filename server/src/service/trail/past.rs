//! An organization as it was, rebuilt from its audit trail.

use std::{str::FromStr, sync::Arc};

use futures_util::future::BoxFuture;
use serde::Deserialize;

use super::audit::EditView;
use crate::{
    auth::Permission,
    error::{Code, Result},
    footprint,
    paging::{Page, Paging},
    parallel::{blocking, move_to_background},
    policy::{
        Org,
        change::{Change, Undo},
        records::{Edit, RecordKind},
    },
    service::Tenant,
    store::{audit, edits},
    text::quoted,
    time::Time,
};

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

impl Tenant {
    /// The organization as it was, and the time at which to judge it.
    pub fn past(&self, as_of: AsOf) -> BoxFuture<'_, Result<(Arc<Org>, Time)>> {
        Box::pin(async move {
            let present = self.present().await?;
            let (revision, at) = self.find_revision(&present, as_of).await?;
            self.make_room_for_past(&present, revision, 1).await?;
            Ok((Arc::new(self.undo(&present, revision).await?), at))
        })
    }

    pub async fn restoring(&self, revision: i64) -> Result<Change> {
        let (earlier, _) = self.past(AsOf::Revision(revision)).await?;
        Ok(Change::Restore(Box::new(Arc::unwrap_or_clone(earlier))))
    }

    async fn edits_of(&self, present: &Org, revision: i64) -> Result<Vec<Edit>> {
        self.find_revision(present, AsOf::Revision(revision))
            .await?;
        self.make_room_for_past(present, revision - 1, 1).await?;
        let mut db = self.history_reader().await?;
        edits::net(&mut db, self.slug(), revision - 1, revision).await
    }

    /// The change that undoes a revision. `reason` is given for voiding the engagements it added.
    pub async fn undoing(&self, revision: i64, reason: Option<String>) -> Result<Change> {
        Ok(Change::Undo(Undo {
            revision,
            edits: self.edits_of(&*self.present().await?, revision).await?,
            reason,
        }))
    }

    pub async fn engagements_added_by(&self, revision: i64) -> Result<Vec<i64>> {
        let edits = self.edits_of(&*self.present().await?, revision).await?;
        let added = edits
            .iter()
            .filter(|edit| edit.adds(RecordKind::Engagement));
        Ok(added.map(|edit| edit.id).collect())
    }

    /// The organization at `as_of`, or at present, with the time at which to judge it.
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

    pub async fn difference(&self, from: i64, to: i64, paging: &Paging) -> Result<Page<EditView>> {
        let present = self.present().await?;
        self.find_revision(&present, AsOf::Revision(from)).await?;
        let (_, at) = self.find_revision(&present, AsOf::Revision(to)).await?;
        self.make_room_for_past(&present, from.min(to), 2).await?;

        let before = self.undo(&present, from).await?;
        let after = self.undo(&present, to).await?;
        let edits = edits::net(&mut *self.history_reader().await?, self.slug(), from, to).await?;

        Ok(paging
            .slice(edits.iter().map(|edit| (edit.id, edit)))?
            .map(|edit| EditView::of(edit, &before, &after, at)))
    }

    pub(in crate::service) async fn present(&self) -> Result<Arc<Org>> {
        self.role.require(Permission::ReadAll)?;
        move_to_background().await;
        self.catch_up().await?;
        Ok(self.read(Permission::ReadAll)?.0)
    }

    async fn find_revision(&self, present: &Org, as_of: AsOf) -> Result<(i64, Time)> {
        let slug = self.slug();
        let newest = present.version.revision;
        let mut db = self.history_reader().await?;
        let found = match as_of {
            AsOf::Revision(revision) if revision > newest => None,
            AsOf::Revision(revision) => {
                audit::latest(&mut db, slug, revision, Time(i64::MAX)).await?
            }
            AsOf::Time(at) => audit::latest(&mut db, slug, newest, at)
                .await?
                .map(|(revision, _)| (revision, at)),
        };

        found.ok_or_else(|| {
            Code::NotFound.because(format!(
                "this organization did not exist at that time or revision; it has revisions 1 to {newest}"
            ))
        })
    }

    pub(in crate::service) async fn make_room_for_past(
        &self,
        present: &Org,
        revision: i64,
        copies: usize,
    ) -> Result<()> {
        let mut db = self.history_reader().await?;
        let edits::Weight { edits, large_bytes } =
            edits::weight_since(&mut db, self.slug(), revision).await?;
        drop(db);

        let records = edits.min(present.version.last_id).unsigned_abs() as usize;
        let large = large_bytes.unsigned_abs() as usize * footprint::BYTE;
        let need = copies * (records * footprint::UNDONE + large);

        match self.service.memory.room() {
            Some(room) if need > room => Err(Code::TooLarge.because(format!(
                "taking back the {edits} edits since revision {revision} could need more than the \
                 {} MiB that --max-request-memory leaves for it; ask for a later one, or raise the cap",
                room >> 20
            ))),
            _ => self.keep_turn(need).await,
        }
    }

    async fn undo(&self, present: &Org, revision: i64) -> Result<Org> {
        let newest = present.version.revision;
        let undoing = edits::net(
            &mut *self.history_reader().await?,
            self.slug(),
            newest,
            revision,
        )
        .await?;

        let mut org = present.clone();
        blocking(|| org.apply(undoing));
        org.version.revision = revision;
        Ok(org)
    }
}
