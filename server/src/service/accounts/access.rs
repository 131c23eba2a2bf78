//! What changes to tokens, operators and webhooks share: their lock and their log.

use futures_util::future::BoxFuture;

use crate::{
    auth::{Caller, Credential, secrets},
    error::{Code, Result},
    paging::{Page, Paging},
    service::{
        Service, clock,
        replica::{halt::require_believable, promptly},
        write::Retry,
    },
    store::{
        Connection, access,
        access_log::{self, AccessEvent, AccessTransaction},
        orgs, sign_ons, state,
    },
    text::{quoted, short_digest},
};

/// Who changes a token, an operator or a webhook, and whether as a dry run or a retry.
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

    /// An id for a new record. A retry gets the same id, and so cannot make a second record.
    pub(in crate::service) fn new_id(&self) -> Result<String> {
        self.retry.map_or_else(secrets::new_id, |retry| {
            Ok(short_digest([&self.caller.name, &retry.key], 16))
        })
    }
}

pub(in crate::service) async fn require_org(
    db: &mut Connection,
    field: &str,
    slug: &str,
) -> Result<()> {
    orgs::version(db, slug).await?.map(drop).ok_or_else(|| {
        let cause = format!("there is no organization named {}", quoted(slug));
        Code::Invalid.at(field, cause)
    })
}

/// Reads the caller again, and holds their record until the transaction ends. A write may have
/// waited a long time since its token or session was accepted.
pub(in crate::service) fn confirm<'a>(
    tx: &'a mut Connection,
    caller: &'a Caller,
) -> BoxFuture<'a, Result<Caller>> {
    Box::pin(async move {
        let present = match &caller.credential {
            // The command line must work on a disputed database, to revoke restored credentials.
            Credential::None => return Ok(caller.clone()),
            Credential::Token(id) => {
                let is_in_force = access::hold_token(tx, id, clock::now()).await?;
                is_in_force.then(|| caller.clone())
            }
            Credential::Operator(key) => {
                let operator = access::hold_operator(tx, key).await?;
                operator.map(|operator| operator.caller())
            }
            Credential::SignOn(hash) => {
                let sign_on = sign_ons::find(tx, hash, clock::now()).await?;
                sign_on.map(|sign_on| sign_on.caller())
            }
        };

        require_believable(&state::read(tx).await?)?;
        present.ok_or_else(|| {
            Code::Unauthenticated
                .because("your token or account was revoked or has expired; nothing was written")
        })
    })
}

impl Service {
    pub(in crate::service) fn begin_access<'a>(
        &'a self,
        write: AccessWrite<'a>,
    ) -> BoxFuture<'a, Result<AccessTransaction>> {
        Box::pin(async move {
            write.caller.require_admin()?;
            let mut tx = self.store.begin_access().await?;
            confirm(&mut tx, write.caller).await?.require_admin()?;
            Ok(tx)
        })
    }

    pub(in crate::service) fn commit_access<'a>(
        &'a self,
        tx: AccessTransaction,
        write: AccessWrite<'a>,
        summary: String,
    ) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            if write.dry_run {
                return tx.rollback().await;
            }
            tx.commit(clock::now(), &write.caller.name, &summary)
                .await?;
            // If reloading the tokens fails, the next poll catches up. A command loads no tokens.
            if self.confirmed.has_happened() {
                let _ = promptly(self.follow_tokens()).await;
            }
            Ok(())
        })
    }

    pub async fn access_log(&self, caller: &Caller, paging: &Paging) -> Result<Page<AccessEvent>> {
        caller.require_admin()?;
        let events = access_log::events(
            &mut *self.store.reader().await?,
            paging.after()?.unwrap_or(i64::MAX),
            paging.limit + 1,
        )
        .await?;
        Ok(paging.take(events.into_iter().map(|event| (event.revision, event))))
    }
}
