//! What changes to tokens, operators and webhooks share: their lock and their log.

use super::{Service, clock, write::Retry};
use crate::{
    auth::{Caller, secrets},
    error::{Code, Result},
    paging::{Page, Paging},
    store::{Connection, Transaction, access, access::AccessEvent, orgs},
    text::{quoted, short_digest},
};

/// How a change of access is to be made.
#[derive(Clone, Copy)]
pub struct AccessWrite<'a> {
    pub caller: &'a Caller,
    pub dry_run: bool,
    pub retry: Option<&'a Retry>,
}

impl<'a> AccessWrite<'a> {
    pub fn of(caller: &'a Caller) -> Self {
        Self {
            caller,
            dry_run: false,
            retry: None,
        }
    }

    /// A retry gets the same id, and so cannot make a second record.
    pub(super) fn new_id(&self) -> Result<String> {
        self.retry.map_or_else(secrets::new_id, |retry| {
            Ok(short_digest([&self.caller.name, &retry.key], 16))
        })
    }
}

pub(super) async fn require_org(db: &mut Connection, field: &str, slug: &str) -> Result<()> {
    orgs::version(db, slug).await?.map(drop).ok_or_else(|| {
        let cause = format!("there is no organization named {}", quoted(slug));
        Code::Invalid.at(field, cause)
    })
}

impl Service {
    pub(super) async fn begin_access(&self, write: AccessWrite<'_>) -> Result<Transaction> {
        write.caller.require_admin()?;
        let mut tx = self.store.begin().await?;
        access::lock(&mut tx).await?;
        Ok(tx)
    }

    pub(super) async fn commit_access(
        &self,
        mut tx: Transaction,
        write: AccessWrite<'_>,
        summary: String,
    ) -> Result<()> {
        if write.dry_run {
            return Ok(tx.rollback().await?);
        }
        access::log(&mut tx, clock::now(), &write.caller.name, &summary).await?;
        tx.commit().await?;
        // The change is made; if this fails, the next poll shows it.
        let _ = self.follow_tokens().await;
        Ok(())
    }

    pub async fn access_log(&self, caller: &Caller, paging: &Paging) -> Result<Page<AccessEvent>> {
        caller.require_admin()?;
        let events = access::events(
            &mut *self.store.reader().await?,
            paging.after()?.unwrap_or(i64::MAX),
            paging.limit + 1,
        )
        .await?;
        Ok(paging.take(events.into_iter().map(|event| (event.revision, event))))
    }
}
