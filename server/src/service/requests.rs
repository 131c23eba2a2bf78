//! Reading requests, and approving, declining or withdrawing them.

use std::sync::Arc;

use foldhash::HashMap;
use futures_util::future::BoxFuture;
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Service, Tenant, Work, clock,
    write::{
        Preview, Receipt, WriteMode, WriteOptions,
        proposal::{Baseline, Proposal, ProposedChange},
        requested::{Matching, Requested, Review},
    },
};
use crate::{
    auth::{Caller, Permission},
    error::{Code, Result, internal},
    paging::{Page, Paging},
    policy::{
        Org,
        change::Change,
        event::{Event, RequestNews},
        openings::OpeningView,
    },
    store::{
        Connection,
        requests::{self, Request, RequestStatus, no_such_request},
    },
    text::check_note,
    time::Time,
};

const READ_AT_ONCE: usize = 200;

#[derive(Serialize, ToSchema)]
#[schema(as = Request)]
pub struct RequestView {
    #[serde(flatten)]
    pub request: Request,
    /// What approving it would do now. Only a pending one has it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub preview: Option<Box<Preview>>,
    /// What approving it would open now, the gravest first.
    pub openings: Vec<OpeningView>,
    /// Stands for the edits and the openings that approving it would make now. Send it with the
    /// approval, which is then of exactly these.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
    /// Those that its receipt would have.
    pub notes: Vec<String>,
    /// The reason of the override that it comes with, while it is pending.
    #[serde(rename = "override", skip_serializing_if = "Option::is_none")]
    pub override_reason: Option<String>,
    /// Why approving it would fail now.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub obstacle: Option<String>,
}

/// The result of trying a pending request's write as a dry run.
pub struct Trial {
    pub override_reason: Option<String>,
    pub outcome: Result<(Receipt, Review)>,
}

/// For each user whose declaration of past work waits for approval, the id of one such request.
pub type Declarations = HashMap<String, i64>;

pub(super) struct Closing {
    pub status: RequestStatus,
    pub note: Option<String>,
    pub revision: Option<i64>,
    pub at: Time,
}

pub(super) fn news_of(request: &Request) -> RequestNews {
    RequestNews {
        id: request.id,
        status: request.status.to_string(),
        action: request.action.clone(),
        proposer: request.proposer.clone(),
    }
}

fn checked(note: Option<String>) -> Result<Option<String>> {
    check_note(note.as_deref().unwrap_or_default())
        .map_err(|cause| Code::Invalid.at("note", cause))?;
    Ok(note.filter(|note| !note.trim().is_empty()))
}

fn review_of(proposal: &Proposal) -> WriteOptions {
    WriteOptions {
        dry_run: true,
        mode: WriteMode::Reviewed,
        override_reason: proposal.override_reason.clone(),
        ..WriteOptions::default()
    }
}

impl Service {
    /// Gives each request that release 0.2 stored a baseline, taken from the present state.
    pub(super) async fn add_missing_baselines(self: Arc<Self>) -> Result<()> {
        if self.halt.require_none().is_err() {
            return Ok(());
        }

        let older = requests::without_baseline(&mut *self.store.reader().await?).await?;
        for (slug, id) in older {
            let tenant = self
                .tenant(Arc::new(Caller::local("upgrade")), &slug)
                .await?;
            let baseline = tenant.baseline_now(id).await?;
            let baseline = serde_json::to_string(&baseline).map_err(internal)?;

            let mut tx = self.store.begin().await?;
            requests::add_baseline(&mut tx, &slug, id, baseline).await?;
            tx.commit().await?;
        }
        Ok(())
    }
}

impl Tenant {
    pub fn has_proposed(&self, request: &Request) -> bool {
        self.caller.is_called(&request.proposer)
    }

    /// Whether the caller may see a request. Staffing sees its own requests, and the requests that
    /// need no editor and are not about a screen.
    fn sees(&self, request: &Request) -> bool {
        let is_for_staffing = !request.needs_editor && !request.action.starts_with("screen.");
        self.role.may(Permission::ReadAll) || self.has_proposed(request) || is_for_staffing
    }

    /// Fails unless the caller may approve or decline the request.
    pub fn require_say_in(&self, request: &Request) -> Result<()> {
        if self.has_proposed(request) {
            return Err(
                Code::Forbidden.because("you proposed this, so someone else must decide it")
            );
        }
        let is_for_editors = request.needs_editor || !self.sees(request);
        self.role.require(if is_for_editors {
            Permission::Edit
        } else {
            Permission::Staff
        })
    }

    async fn stored_request(&self, id: i64) -> Result<Request> {
        self.role.require(Permission::ReadPeople)?;
        requests::get(&mut *self.history_reader().await?, self.slug(), id).await
    }

    pub async fn request(&self, id: i64) -> Result<Request> {
        let request = self.stored_request(id).await?;
        Some(request)
            .filter(|request| self.sees(request))
            .ok_or_else(|| no_such_request(id))
    }

    /// The requests that the caller may see, newest first.
    pub async fn requests(
        &self,
        status: Option<RequestStatus>,
        paging: &Paging,
    ) -> Result<Page<Request>> {
        self.role.require(Permission::ReadPeople)?;
        let mut before = paging.after()?.unwrap_or(i64::MAX);
        let mut visible = Vec::new();

        while visible.len() <= paging.limit {
            let mut db = self.history_reader().await?;
            let some = requests::list(&mut db, self.slug(), status, before, READ_AT_ONCE).await?;
            let Some(oldest) = some.last() else { break };
            before = oldest.id;
            visible.extend(some.into_iter().filter(|request| self.sees(request)));
        }
        Ok(paging.take(visible.into_iter().map(|request| (request.id, request))))
    }

    /// The writes of requests that the caller may see, by id, with today's names. Long ones are left out.
    pub async fn changes_of(&self, requests: &[Request]) -> Result<HashMap<i64, Change>> {
        let mut db = self.history_reader().await?;
        let stored = requests::short_proposals(&mut db, self.slug(), requests).await?;
        drop(db);

        let org = self.slot.org();
        let read = |(id, proposal, baseline): (i64, String, Option<String>)| {
            let proposal: Proposal = serde_json::from_str(&proposal).ok()?;
            let ProposedChange::Change(mut change) = proposal.change else {
                return None;
            };
            let baseline = baseline.and_then(|it| serde_json::from_str::<Baseline>(&it).ok());
            // A name that has passed to another record is still the name that was proposed.
            let _ = baseline.map(|it| it.pins.follow(&mut change, &mut None, &org));
            Some((id, *change))
        };
        self.run(Work::Lookup, || {
            Ok(stored.into_iter().filter_map(read).collect())
        })
        .await
    }

    /// The wall does not know of this work yet, so whoever assigns these people should.
    pub async fn waiting_declarations(&self) -> Result<Declarations> {
        self.role.require(Permission::ReadPeople)?;
        let mut db = self.history_reader().await?;
        let asked = requests::pending_of_consultants(&mut db, self.slug()).await?;
        drop(db);
        if asked.is_empty() {
            return Ok(Declarations::default());
        }

        let changes = self.changes_of(&asked).await?.into_iter();
        let declared = changes.filter_map(|(id, change)| match change {
            Change::Declare(work) => Some((work.user, id)),
            _ => None,
        });
        Ok(declared.collect())
    }

    /// Loads a request's write. A missing baseline is taken to pin nothing and to lift no bar.
    async fn proposal_of(&self, id: i64) -> Result<(Proposal, Baseline)> {
        let stored =
            requests::proposal(&mut *self.history_reader().await?, self.slug(), id).await?;
        let read = || {
            let baseline = stored.baseline.as_deref().map(serde_json::from_str);
            let baseline = baseline.transpose()?.unwrap_or_default();
            Ok((serde_json::from_str(&stored.proposal)?, baseline))
        };
        self.run(Work::Lookup, || {
            read().map_err(|cause: serde_json::Error| internal(cause))
        })
        .await
    }

    async fn write_of(
        &self,
        proposal: Proposal,
        baseline: Baseline,
        proposed_at: Time,
    ) -> Result<Requested> {
        let change = match proposal.change {
            ProposedChange::Change(change) => *change,
            ProposedChange::Restore(revision) => self.restoring(revision).await?,
            ProposedChange::Undo(revision) => self.undoing(revision, None).await?,
            ProposedChange::UndoBecause(revision, reason) => {
                self.undoing(revision, Some(reason)).await?
            }
        };
        Ok(Requested {
            change,
            record: proposal.record,
            precondition: proposal.precondition,
            baseline,
            proposed_at,
            digest: None,
            matching: Matching::default(),
        })
    }

    async fn baseline_now(&self, id: i64) -> Result<Baseline> {
        self.catch_up().await?;
        let (proposal, baseline) = self.proposal_of(id).await?;
        let options = review_of(&proposal);
        let proposed_at = self.stored_request(id).await?.created_at;
        let write = self.write_of(proposal, baseline, proposed_at).await?;

        let org = self.slot.org();
        let stage = self.stage(&org, &options);
        self.run(Work::Analysis, || Ok(write.baseline_now(&stage)))
            .await
    }

    /// Tries a request's write as a dry run. The caller must be allowed to see `request`.
    pub async fn trial_of(&self, request: &Request, matching: Matching) -> Result<Trial> {
        let (proposal, baseline) = self.proposal_of(request.id).await?;
        let override_reason = proposal.override_reason.clone();
        let options = review_of(&proposal);

        let outcome = async {
            let write = self
                .write_of(proposal, baseline, request.created_at)
                .await?;
            let written = self
                .preview(&options, Requested { matching, ..write })
                .await?;
            Ok((written.receipt, written.value.unwrap_or_default()))
        };
        match outcome.await {
            Err(
                error @ crate::error::Error {
                    code: Code::Unavailable | Code::Internal,
                    ..
                },
            ) => Err(error),
            outcome => Ok(Trial {
                override_reason,
                outcome,
            }),
        }
    }

    pub async fn view_of_request(&self, request: Request) -> Result<RequestView> {
        let mut view = RequestView {
            request,
            preview: None,
            openings: Vec::new(),
            digest: None,
            notes: Vec::new(),
            override_reason: None,
            obstacle: None,
        };
        if view.request.status != RequestStatus::Pending {
            return Ok(view);
        }

        let trial = self.trial_of(&view.request, Matching::default()).await?;
        view.override_reason = trial.override_reason;
        match trial.outcome {
            Ok((receipt, reading)) => {
                view.openings = receipt.openings;
                view.digest = Some(reading.digest);
                view.preview = receipt.preview;
                view.notes = receipt.notes;
            }
            Err(error) => view.obstacle = Some(error.message),
        }
        Ok(view)
    }

    /// Approves a request by making its write. If the write fails, the request stays pending.
    /// `digest` is the digest that the approver read.
    pub async fn approve(
        &self,
        id: i64,
        note: Option<String>,
        digest: Option<String>,
        matching: Matching,
        options: WriteOptions,
    ) -> Result<Receipt> {
        let mut request = self.stored_request(id).await?;
        self.require_say_in(&request)?;
        if options.override_reason.is_some() {
            let cause = "a request is approved as it was proposed, with its own override or none";
            return Err(Code::Invalid.at("override", cause));
        }

        request.note = checked(note)?;
        let proposed_at = request.created_at;
        let (proposal, baseline) = self.proposal_of(id).await?;
        let options = WriteOptions {
            mode: WriteMode::Approved(Box::new(request)),
            override_reason: proposal.override_reason.clone(),
            ..options
        };
        let write = Requested {
            digest,
            matching,
            ..self.write_of(proposal, baseline, proposed_at).await?
        };
        Ok(self.write(options, write).await?.receipt)
    }

    pub async fn decline(&self, id: i64, note: Option<String>) -> Result<Request> {
        let request = self.stored_request(id).await?;
        self.require_say_in(&request)?;
        self.turn_down(id, RequestStatus::Declined, note).await
    }

    pub async fn withdraw(&self, id: i64, note: Option<String>) -> Result<Request> {
        if !self.has_proposed(&self.stored_request(id).await?) {
            return Err(Code::Forbidden.because("only whoever proposed a request can withdraw it"));
        }
        self.turn_down(id, RequestStatus::Withdrawn, note).await
    }

    async fn turn_down(
        &self,
        id: i64,
        status: RequestStatus,
        note: Option<String>,
    ) -> Result<Request> {
        let closing = Closing {
            status,
            note: checked(note)?,
            revision: None,
            at: clock::now(),
        };
        let (_turn, mut tx) = self.service.lock(&self.slot).await?;
        let request = self
            .close_request(&mut tx, &self.slot.org(), id, closing)
            .await?;

        self.confirm_role(&mut tx).await?;
        tx.commit().await?;
        Ok(request)
    }

    /// Loads a request, and fails unless it is pending. `tx` must hold the organization's lock.
    pub(super) async fn pending(&self, tx: &mut Connection, id: i64) -> Result<Request> {
        let request = requests::get(tx, self.slug(), id).await?;
        if request.status != RequestStatus::Pending {
            return Err(
                Code::AlreadyDone.because(format!("request {id} has been {}", request.status))
            );
        }
        Ok(request)
    }

    pub(super) fn close_request<'a>(
        &'a self,
        tx: &'a mut Connection,
        org: &'a Org,
        id: i64,
        closing: Closing,
    ) -> BoxFuture<'a, Result<Request>> {
        Box::pin(async move {
            let request = Request {
                status: closing.status,
                closed_by: Some(self.caller.name.clone()),
                closed_at: Some(closing.at),
                note: closing.note,
                revision: closing.revision,
                ..self.pending(tx, id).await?
            };
            requests::close(tx, self.slug(), &request).await?;

            let event = Event::RequestClosed(news_of(&request));
            self.service.announce(tx, org, event, closing.at).await?;
            self.service.mail_outcome(tx, org, &request).await?;
            Ok(request)
        })
    }
}
