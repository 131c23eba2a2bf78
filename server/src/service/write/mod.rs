//! The one path that every change of an organization takes: lock, stage, commit, publish.

mod options;
mod preview;
pub(super) mod proposal;
mod proposing;
mod receipt;
pub(super) mod requested;
mod retiring;
mod retry;
mod stage;
pub mod use_cases;

use std::sync::Arc;

use futures_util::future::BoxFuture;

use self::retry::RetryKey;
pub use self::{
    options::{Precondition, PreviewDepth, Retry, Seen, WriteMode, WriteOptions},
    receipt::{Outcome, Preview, Receipt, Written},
    requested::Matching,
    stage::{Stage, Staged, UseCase},
};
use super::{Tenant, Work, accounts::access, clock, requests::Closing};
use crate::{
    auth::Permission,
    error::{Code, Error, Result, internal},
    policy::Org,
    store::{Connection, Lock, Transaction, commit, orgs, requests::RequestStatus},
};

impl Tenant {
    /// Makes a write, or a request for it if the options propose it.
    pub fn submit<U: UseCase>(
        &self,
        options: WriteOptions,
        use_case: U,
    ) -> BoxFuture<'_, Result<Outcome<Written<U::Output>>>> {
        Box::pin(async move {
            self.role.require(Permission::Staff)?;
            match &options.mode {
                WriteMode::Proposed(reason) if !options.dry_run => {
                    let id = self.propose(&options, reason, use_case).await?;
                    Ok(Outcome::Proposed(id))
                }
                _ => self.write(options, use_case).await.map(Outcome::Written),
            }
        })
    }

    /// Makes a write that cannot be proposed.
    pub async fn write<U: UseCase>(
        &self,
        options: WriteOptions,
        use_case: U,
    ) -> Result<Written<U::Output>> {
        self.role.require(Permission::Staff)?;
        self.write_unchecked(options, use_case).await
    }

    /// Writes without checking the role. Checks and the directory check their own permissions.
    pub(super) fn write_unchecked<U: UseCase>(
        &self,
        options: WriteOptions,
        use_case: U,
    ) -> BoxFuture<'_, Result<Written<U::Output>>> {
        Box::pin(async move {
            if options.dry_run {
                return self.preview(&options, use_case).await;
            }
            if matches!(options.mode, WriteMode::Proposed(_)) {
                return Err(internal("a proposed write was about to be made unapproved"));
            }

            // Commit in a separate task, so that a client who hangs up cannot leave it unpublished.
            let tenant = self.clone();
            let commit = async move { tenant.commit(&options, use_case).await };
            let was_archived = self.slot.org().settings.archived;
            let mut written = self.service.tasks.spawn(commit).await.map_err(internal)??;

            // Archiving is the one write whose answer waits for the mirrors, and only after its commit.
            if !was_archived && written.receipt.changed && self.slot.org().settings.archived {
                let notes = Box::pin(self.empty_mirrors()).await;
                written.receipt.notes.extend(notes);
            }
            Ok(written)
        })
    }

    pub(super) fn stage<'a>(&'a self, before: &'a Org, options: &'a WriteOptions) -> Stage<'a> {
        Stage {
            before,
            now: clock::now_for(before),
            role: self.role,
            caller: &self.caller,
            options,
            proposed: Default::default(),
        }
    }

    pub(super) fn preview<'a, U: UseCase>(
        &'a self,
        options: &'a WriteOptions,
        use_case: U,
    ) -> BoxFuture<'a, Result<Written<U::Output>>> {
        Box::pin(async move {
            self.service.follow(&self.slot).await?;
            let before = self.slot.org();
            let stage = self.stage(&before, options);
            let mut retired = Vec::new();
            let work_out = || {
                let staged = use_case.stage(&stage)?;
                retired = retiring::retired_by(&staged.edits);
                stage.preview(staged)
            };

            let written = self.run(Work::Analysis, work_out).await?;
            if !retired.is_empty() {
                let mut db = self.history_reader().await?;
                retiring::require_never_served(&mut db, &before, &retired).await?;
            }
            Ok(written)
        })
    }

    async fn commit<U: UseCase>(
        &self,
        options: &WriteOptions,
        mut use_case: U,
    ) -> Result<Written<U::Output>> {
        let slug = self.slug();
        let turn = self.slot.writing.lock().await;
        let may_create = !self.slot.is_loaded() && self.caller.is_admin;
        let lock = if may_create {
            Lock::OrgOrNew(slug)
        } else {
            Lock::Org(slug)
        };
        let mut tx = self.service.store.begin_locked(lock).await?;

        let before = self.service.reconcile(&mut tx, self.slot.org()).await?;
        if before.version.revision == 0 && !may_create {
            return Err(Error::not_found("organization", slug));
        }

        let retry = options
            .retry
            .as_ref()
            .map(|retry| RetryKey::new(slug, &self.caller, retry));
        if let Some(retry) = &retry
            && let Some(earlier) = retry.recall::<U>(&mut tx).await?
        {
            return Ok(earlier);
        }

        if let WriteMode::Approved(request) = &options.mode {
            self.pending(&mut tx, request.id).await?;
        }

        use_case.read_beside(&mut tx, &before).await?;
        let stage = self.stage(&before, options);
        let has_flows_to_check = before
            .settings
            .assertions
            .iter()
            .any(|assertion| assertion.no_flow.is_some());
        let is_quick =
            use_case.is_quick() && !has_flows_to_check && !matches!(options.seen, Seen::Preview(_));
        let work_out = || {
            let staged = use_case.stage(&stage)?;
            Result::<_>::Ok((stage.is_as_seen(&staged)?, staged))
        };

        let (is_as_seen, mut staged) = if is_quick {
            work_out()?
        } else {
            let outcome;
            (tx, outcome) = self.service.store.during(tx, lock, work_out).await?;
            require_unchanged(&mut tx, &before).await?;
            outcome?
        };
        if !is_as_seen {
            drop((tx, turn));
            return self.run(Work::Analysis, || stage.preview(staged)).await;
        }

        let retired = retiring::retired_by(&staged.edits);
        if !retired.is_empty() {
            retiring::require_never_served(&mut tx, &before, &retired).await?;
        }

        if staged.receipt.changed {
            commit::commit(
                &mut tx,
                &mut staged.org,
                &staged.edits,
                staged.entry.clone(),
            )
            .await?;
            self.service
                .publish(&mut tx, &staged.org, &staged.edits, stage.now)
                .await?;
        }
        U::store_beside(&staged.value, &mut tx, &staged.org).await?;
        if let WriteMode::Approved(request) = &options.mode {
            let closing = Closing {
                status: RequestStatus::Approved,
                note: request.note.clone(),
                revision: staged
                    .receipt
                    .changed
                    .then_some(staged.org.version.revision),
                at: stage.now,
            };
            self.close_request(&mut tx, &staged.org, request.id, closing)
                .await?;
        }

        let after = if staged.receipt.changed {
            Arc::new(staged.org.clone())
        } else {
            before.clone()
        };
        let written = staged.into_written();
        if let Some(retry) = &retry {
            retry.remember(&mut tx, &written, stage.now).await?;
        }

        self.confirm_role(&mut tx).await?;
        self.commit_and_publish(tx, after).await?;
        Ok(written)
    }

    pub(in crate::service) async fn confirm_role(&self, tx: &mut Connection) -> Result<()> {
        let caller = access::confirm(tx, &self.caller).await?;
        if caller.role_in(self.slug()) != Some(self.role) {
            return Err(Code::Forbidden.because("your role has just changed; nothing was written"));
        }
        Ok(())
    }

    fn commit_and_publish(&self, tx: Transaction, org: Arc<Org>) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            let slot = self.service.slot(self.slug());
            let _order = slot.publishing.lock().await;
            let asked = clock::tick();
            tx.commit().await.map_err(|cause| {
                cause.code.because(
                    "the database did not confirm the write, which was made whole or not at all; \
                 repeat it with the same Idempotency-Key",
                )
            })?;
            slot.publish(org, asked);
            Ok(())
        })
    }
}

/// Fails if the organization has changed. Only another process on one SQLite file can cause that.
async fn require_unchanged(tx: &mut Connection, before: &Org) -> Result<()> {
    if orgs::version(tx, &before.slug).await?.as_ref() == Some(&before.version) {
        return Ok(());
    }
    Err(Code::Unavailable.because(
        "the organization changed while this long write was worked out; nothing was written, so \
         try again",
    ))
}
