//! Keeping mirrors true: a pass after each change, when time turns, and at intervals.

use std::{collections::HashSet, sync::Arc};

use tokio::sync::OwnedMutexGuard;

use super::{
    ldap::session::{Failure, code},
    lease::Lease,
    pass::Pass,
};
use crate::{
    error::{Code, Error, Result, internal},
    mirror::{
        problem::{Problem, ProblemKind},
        progress::{Basis, Ending, PassRecord},
        wanted::Wanted,
    },
    parallel::blocking,
    policy::Org,
    service::{Service, clock, outbox::letters},
    store::mirrors::{self, Mirror},
};

/// How long a mirror is behind before editors are mailed.
const MAIL_AFTER_SECONDS: i64 = 30;

#[derive(Clone, Copy, PartialEq)]
enum Occasion {
    /// Something has changed, or the time has come. That may need no pass.
    Due,
    Asked,
}

fn paused(mirror: &Mirror) -> Error {
    Code::Paused.because(format!(
        "the mirror {} has been paused since a backup was restored; an admin must resume it",
        mirror.name
    ))
}

fn needs_look(mirror: &Mirror, org: &Org) -> bool {
    let (asked, revision) = (mirror.asked, org.version.revision);
    let now = clock::now_for(org);
    mirror.paused_at.is_none() && mirror.progress.needs_look(asked, revision, now)
}

impl Service {
    /// Starts a task for each mirror that needs one, so that a slow directory delays nothing else.
    pub(in crate::service) async fn watch_mirrors(self: Arc<Self>) -> Result<()> {
        if self.require_fresh(&self.confirmed).is_err() {
            return Ok(());
        }

        let all = mirrors::all(&mut *self.store.reader().await?, None).await?;
        for mirror in all {
            let slot = self.slot(&mirror.org);
            if !slot.is_loaded() || self.require_current(&slot).is_err() {
                continue;
            }
            let org = slot.org();
            self.mail_if_behind(&mirror, &org).await?;

            if needs_look(&mirror, &org)
                && let Ok(turn) = self.mirror_queues.of(&mirror).try_lock_owned()
            {
                self.tasks.spawn(self.clone().attend_to(mirror, turn));
            }
        }
        Ok(())
    }

    async fn attend_to(self: Arc<Self>, mirror: Mirror, turn: OwnedMutexGuard<()>) {
        let lease = Lease::take_in_turn(&self, &mirror, turn);
        let outcome = match self.stopping.run_until_cancelled(lease).await {
            Some(Ok(lease)) => bring_up_to_date(&lease, Occasion::Due).await.map(drop),
            Some(Err(error)) => Err(error),
            None => Ok(()),
        };
        if let Err(error) = outcome {
            tracing::warn!(%error, org = mirror.org, mirror = mirror.name, "cannot work on a mirror");
        }
    }

    /// Makes a whole pass now. Returns why it failed, if it did.
    pub(super) async fn pass_now(self: &Arc<Self>, mirror: &Mirror) -> Result<Option<Failure>> {
        let lease = Lease::take(self, mirror).await?;
        if lease.mirror.paused_at.is_some() {
            return Err(paused(mirror));
        }
        // In a task of its own, so that a client who hangs up does not stop it.
        let pass = async move { bring_up_to_date(&lease, Occasion::Asked).await };
        self.tasks.spawn(pass).await.map_err(internal)?
    }

    async fn mail_if_behind(&self, mirror: &Mirror, org: &Org) -> Result<()> {
        let overdue = mirror.progress.overdue_since(&org.version, clock::now());
        let Some(since) = mirror.behind_since().or(overdue) else {
            return Ok(());
        };
        let is_time = since.plus_seconds(MAIL_AFTER_SECONDS) <= clock::now();
        if self.config.mailer.is_none() || !is_time || mirror.mailed_for == Some(since) {
            return Ok(());
        }

        let mut tx = self.store.begin().await?;
        if mirrors::claim_mail(&mut tx, &mirror.id, since).await? {
            let news = letters::of_mirror_behind(org, &mirror.name, since);
            self.mail_about_mirror(&mut tx, org, &news).await?;
        }
        tx.commit().await
    }
}

/// Makes a pass if one is needed, and stores how far the mirror has got.
async fn bring_up_to_date(lease: &Lease, occasion: Occasion) -> Result<Option<Failure>> {
    let mirror = &lease.mirror;
    let org = &*lease.confirm()?;
    // Another replica may have done the work while this one waited.
    if occasion == Occasion::Due && !needs_look(mirror, org) {
        return Ok(None);
    }

    // A replica with a slower clock must not open again what the last pass has closed.
    let now = clock::now_for(org);
    let last_start = mirror.progress.last_pass.as_ref().map(|it| it.started_at);
    let now = last_start.map_or(now, |at| at.clamp(now, now.plus_seconds(60)));

    let wanted = blocking(|| Wanted::of(org, now));
    let mut basis = Basis {
        asked: mirror.asked,
        revision: org.version.revision,
        digest: blocking(|| wanted.digest(org, mirror.account.settings.matching.field)),
        turns_at: wanted.turns_at,
    };
    let mut progress = mirror.progress.clone();
    if occasion == Occasion::Due
        && !progress.needs_pass(mirror.asked, now)
        && progress.has_done(&basis)
    {
        progress.follow(basis);
        let mut tx = lease.begin().await?;
        mirrors::save_progress(&mut tx, &mirror.id, &progress).await?;
        return tx.commit().await.map(|()| None);
    }

    let mut pass = Pass::new(lease, &mirror.account, org, &wanted);
    let outcome = pass.run(&HashSet::new()).await;
    if lease.service().stopping.is_cancelled() {
        return Ok(outcome.err());
    }
    let (mut problems, failure) = match outcome {
        Ok(problems) => (problems, None),
        Err(failure) => (after_failure(lease, &failure).await?, Some(failure)),
    };
    problems.sort_by_key(|problem| problem.kind);
    if problems.iter().any(|problem| problem.kind.leaves_behind()) {
        pass.note_misses().await?;
    }

    if pass.is_overtaken {
        basis.digest.clear();
    }
    let record = PassRecord {
        started_at: now,
        ended_at: clock::now().max(now),
        complete: failure.is_none(),
        counts: pass.counts,
    };
    progress.record(record, ending_of(failure.as_ref()), &problems, basis);

    let mut tx = lease.begin().await?;
    mirrors::save_progress(&mut tx, &mirror.id, &progress).await?;
    mirrors::save_problems(&mut tx, &mirror.id, &problems).await?;
    tx.commit().await.map(|()| failure)
}

fn ending_of(failure: Option<&Failure>) -> Ending {
    match failure.map(|failure| failure.code) {
        None => Ending::Complete,
        Some(Some(code::WRONG_PASSWORD)) => Ending::WrongPassword,
        Some(_) => Ending::Failed,
    }
}

/// A pass that failed has disproved none of the earlier problems, so they stay.
async fn after_failure(lease: &Lease, failure: &Failure) -> Result<Vec<Problem>> {
    let Mirror { id, org, name, .. } = &lease.mirror;
    tracing::warn!(org, mirror = name, cause = failure.message, "a pass failed");

    let store = &lease.service().store;
    let mut problems = mirrors::problems(&mut *store.reader().await?, id).await?;
    problems.retain(|problem| problem.kind != ProblemKind::Failed);
    problems.push(Problem::new(ProblemKind::Failed).because(failure.message.clone()));
    Ok(problems)
}
