//! Reading requests, and approving, declining or withdrawing them.

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Tenant, clock,
    write::{
        Passage, Precondition, Preview, Receipt, WriteOptions,
        proposal::{Deed, Proposal},
        use_cases::Requested,
    },
};
use crate::{
    auth::Permission,
    error::{Code, Result, internal},
    paging::{Page, Paging},
    policy::{
        Org,
        event::{Event, RequestNews},
    },
    store::{
        Connection, Lock,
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
    /// Those that its receipt would have.
    pub notes: Vec<String>,
    /// The reason of the override that it comes with, while it is pending.
    #[serde(rename = "override", skip_serializing_if = "Option::is_none")]
    pub override_reason: Option<String>,
    /// Why approving it would fail now.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub obstacle: Option<String>,
}

/// A pending request's write, as it would go now.
pub struct Prospect {
    pub override_reason: Option<String>,
    pub outcome: Result<Receipt>,
}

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

impl Tenant {
    pub fn has_proposed(&self, request: &Request) -> bool {
        self.caller.is_called(&request.proposer)
    }

    /// Staffing sees its own, and those that it could approve unless they are about a screen.
    fn sees(&self, request: &Request) -> bool {
        let is_for_staffing = !request.needs_editor && !request.action.starts_with("screen.");
        self.role.may(Permission::ReadAll) || self.has_proposed(request) || is_for_staffing
    }

    /// Whether the caller may approve or decline it.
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

    /// The newest first.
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

    async fn proposal_of(&self, id: i64) -> Result<Proposal> {
        let stored =
            requests::proposal(&mut *self.history_reader().await?, self.slug(), id).await?;
        self.look_up(|| serde_json::from_str(&stored).map_err(internal))
            .await
    }

    /// The write, and `options` with what it was proposed with.
    async fn write_of(
        &self,
        proposal: Proposal,
        mut options: WriteOptions,
    ) -> Result<(WriteOptions, Requested)> {
        options.override_reason = proposal.override_reason;
        options.precondition = proposal.precondition;

        let change = match proposal.deed {
            Deed::Change(change) => *change,
            Deed::Restore(revision) => self.restoring(revision).await?,
            Deed::Undo(revision) => {
                // It is worked out from the present, which must stay until it is written.
                self.catch_up().await?;
                let present = self.slot.org().version.revision.to_string();
                options.precondition = Some(Precondition::Matches(vec![present]));
                self.undoing(revision).await?
            }
        };
        Ok((
            options,
            Requested {
                record: proposal.record,
                change,
            },
        ))
    }

    /// `request` is one that the caller sees.
    pub async fn prospect_of(&self, request: &Request) -> Result<Prospect> {
        let proposal = self.proposal_of(request.id).await?;
        let override_reason = proposal.override_reason.clone();
        let options = WriteOptions {
            dry_run: true,
            passage: Passage::Reviewed,
            ..WriteOptions::default()
        };

        let outcome = async {
            let (options, write) = self.write_of(proposal, options).await?;
            Ok(self.preview(&options, write).await?.receipt)
        };
        match outcome.await {
            Err(
                error @ crate::error::Error {
                    code: Code::Unavailable | Code::Internal,
                    ..
                },
            ) => Err(error),
            outcome => Ok(Prospect {
                override_reason,
                outcome,
            }),
        }
    }

    pub async fn view_of_request(&self, request: Request) -> Result<RequestView> {
        let mut view = RequestView {
            request,
            preview: None,
            notes: Vec::new(),
            override_reason: None,
            obstacle: None,
        };
        if view.request.status != RequestStatus::Pending {
            return Ok(view);
        }

        let prospect = self.prospect_of(&view.request).await?;
        view.override_reason = prospect.override_reason;
        match prospect.outcome {
            Ok(receipt) => {
                view.preview = receipt.preview;
                view.notes = receipt.notes;
            }
            Err(error) => view.obstacle = Some(error.message),
        }
        Ok(view)
    }

    /// Makes the write now. If that fails, the request stays pending.
    pub async fn approve(
        &self,
        id: i64,
        note: Option<String>,
        options: WriteOptions,
    ) -> Result<Receipt> {
        let mut request = self.stored_request(id).await?;
        self.require_say_in(&request)?;
        if options.override_reason.is_some() {
            let cause = "a request is approved as it was proposed, with its own override or none";
            return Err(Code::Invalid.at("override", cause));
        }

        request.note = checked(note)?;
        let options = WriteOptions {
            passage: Passage::Approved(Box::new(request)),
            ..options
        };
        let (options, write) = self.write_of(self.proposal_of(id).await?, options).await?;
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
        let mut tx = self
            .service
            .store
            .begin_locked(Lock::Org(self.slug()))
            .await?;
        let request = self
            .close_request(&mut tx, &self.slot.org(), id, closing)
            .await?;

        self.confirm_role(&mut tx).await?;
        tx.commit().await?;
        Ok(request)
    }

    /// `tx` holds the organization's lock.
    pub(super) async fn pending(&self, tx: &mut Connection, id: i64) -> Result<Request> {
        let request = requests::get(tx, self.slug(), id).await?;
        if request.status != RequestStatus::Pending {
            return Err(
                Code::AlreadyDone.because(format!("request {id} has been {}", request.status))
            );
        }
        Ok(request)
    }

    pub(super) async fn close_request(
        &self,
        tx: &mut Connection,
        org: &Org,
        id: i64,
        closing: Closing,
    ) -> Result<Request> {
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
        Ok(request)
    }
}
