//! Turns a write into a request that waits for approval.

use super::{
    WriteOptions,
    proposal::{Baseline, Proposal, ProposedChange},
    retry::RetryKey,
    stage::UseCase,
};
use crate::{
    error::{Code, Error, Result, internal},
    policy::{
        Org,
        change::{Author, pins::Pins},
        event::Event,
        openings::GraveOpenings,
    },
    service::{Tenant, Work, clock, requests::news_of},
    store::requests::{self, Request, RequestStatus, StoredProposal},
    text::check_reason,
    time::Time,
};

const MAX_PENDING: i64 = 1000;
/// The largest stored proposal. A small workbook can expand into a very large change.
const MAX_STORED_BYTES: usize = 16 << 20;

/// Whether a write failed only on bars. It may be proposed, since another request may lift them.
fn is_only_barred(error: &Error) -> bool {
    let is_bar = |code: Code| matches!(code, Code::WallConflict | Code::WallScreened);
    is_bar(error.code) && error.faults.iter().all(|fault| is_bar(fault.code))
}

fn needs_editor(proposal: &Proposal, org: &Org, now: Time) -> bool {
    let ProposedChange::Change(change) = &proposal.change else {
        return true;
    };
    let staffing = Author {
        name: String::new(),
        is_editor: false,
        override_reason: proposal.override_reason.clone(),
        is_seconded: true,
        is_request: true,
    };
    let outcome = change.clone().apply(org, &staffing, now);
    outcome.is_err_and(|error| error.code == Code::Forbidden)
}

impl Tenant {
    /// Tries the write, so that a faulty one is refused now, and gives the request's id.
    pub(super) async fn propose<U: UseCase>(
        &self,
        options: &WriteOptions,
        reason: &str,
        use_case: U,
    ) -> Result<i64> {
        check_reason(reason).map_err(|cause| Code::Invalid.at("propose", cause))?;
        if !self.slot.is_loaded() {
            return Err(Error::not_found("organization", self.slug()));
        }
        let retry = options
            .retry
            .as_ref()
            .map(|retry| RetryKey::new(self.slug(), &self.caller, retry));
        if let Some(retry) = &retry
            && let Some(id) = retry
                .stored(&mut *self.service.store.reader().await?)
                .await?
        {
            return serde_json::from_value(id).map_err(internal);
        }

        self.catch_up().await?;
        let org = self.slot.org();
        let (mut request, proposal) = self
            .run(Work::Analysis, || {
                self.try_out(&org, options, reason, use_case)
            })
            .await?;

        let (_turn, mut tx) = self.service.lock(&self.slot).await?;
        if let Some(retry) = &retry
            && let Some(id) = retry.stored(&mut tx).await?
        {
            return serde_json::from_value(id).map_err(internal);
        }
        if requests::pending_count(&mut tx, self.slug()).await? >= MAX_PENDING {
            let cause = format!("{MAX_PENDING} requests are pending; close some first");
            return Err(Code::TooLarge.because(cause));
        }

        request.id = requests::next_id(&mut tx, self.slug()).await?;
        requests::add(&mut tx, self.slug(), &request, proposal).await?;
        if let Some(retry) = &retry {
            retry
                .remember(&mut tx, &request.id, request.created_at)
                .await?;
        }
        let event = Event::RequestCreated(news_of(&request));
        self.service
            .announce(&mut tx, &org, event, request.created_at)
            .await?;

        self.confirm_role(&mut tx).await?;
        tx.commit().await?;
        Ok(request.id)
    }

    /// Tries the write, and returns the request, still without an id, and the proposal to store.
    fn try_out<U: UseCase>(
        &self,
        org: &Org,
        options: &WriteOptions,
        reason: &str,
        use_case: U,
    ) -> Result<(Request, StoredProposal)> {
        let stage = self.stage(org, options);
        let grave_openings = match use_case.stage(&stage) {
            Ok(staged) => GraveOpenings::of(&staged.openings),
            Err(error) if is_only_barred(&error) => GraveOpenings::default(),
            Err(error) => return Err(error),
        };

        let (action, proposal) = stage
            .proposed
            .into_inner()
            .ok_or_else(|| internal("a write made no change"))?;
        let stored = serde_json::to_string(&proposal).map_err(internal)?;
        if stored.len() > MAX_STORED_BYTES {
            return Err(
                Code::TooLarge.because("this is too large for one request; propose it in parts")
            );
        }

        let pins = match &proposal.change {
            ProposedChange::Change(change) => Pins::of(change, org),
            ProposedChange::Restore(_)
            | ProposedChange::Undo(_)
            | ProposedChange::UndoBecause(..) => Pins::default(),
        };
        let baseline = Baseline {
            pins,
            grave_openings,
        };
        let stored = StoredProposal {
            proposal: stored,
            baseline: Some(serde_json::to_string(&baseline).map_err(internal)?),
        };

        let now = clock::now_for(org);
        let request = Request {
            id: 0,
            status: RequestStatus::Pending,
            action,
            reason: reason.into(),
            proposer: self.caller.name.clone(),
            needs_editor: needs_editor(&proposal, org, now),
            created_at: now,
            closed_by: None,
            closed_at: None,
            note: None,
            revision: None,
            asked_by: options.asked_by,
        };
        Ok((request, stored))
    }
}
