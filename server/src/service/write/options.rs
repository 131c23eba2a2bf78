//! What a caller says about a write, apart from the change itself.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    error::{Code, Result},
    paging::Paging,
    policy::{Org, fingerprint, ids::UserId},
    service::limits::memory::MemoryPermit,
    store::requests::Request,
    text::quoted,
};

#[derive(Clone, Debug, Default)]
pub struct WriteOptions {
    pub dry_run: bool,
    pub mode: WriteMode,
    /// The consultant whose own request this is, who is then told what becomes of it.
    pub asked_by: Option<UserId>,
    pub depth: PreviewDepth,
    pub seen: Seen,
    pub override_reason: Option<String>,
    pub precondition: Option<Precondition>,
    pub retry: Option<Retry>,
    /// The page to show of a dry run's list of access gained and lost.
    pub paging: Paging,
    /// The write's memory permit. It is kept here because a write goes on if its client hangs up.
    pub hold: MemoryPermit,
}

/// Whether a write is made directly, or is a stage in the life of a request.
#[derive(Clone, Debug, Default)]
pub enum WriteMode {
    #[default]
    Direct,
    /// The write becomes a request with this reason. Its dry run shows what approval would do.
    Proposed(String),
    /// The dry run of a form. If the change needs approval, it shows the effect after approval.
    Previewed,
    /// The dry run of a pending request, for anyone who may read the request.
    Reviewed,
    /// The write carries out this approved request. The request's `note` is the approver's.
    Approved(Box<Request>),
}

/// What the author has seen of a write's effect. A write that would do something else is not made,
/// and is answered as its dry run would be.
#[derive(Clone, Debug, Default)]
pub enum Seen {
    /// The author reads the receipt afterwards, as a program does. Any effect is accepted.
    #[default]
    Afterwards,
    /// The author's form has no preview, so the write must not open anything grave.
    Nothing,
    /// The author saw the preview that had this seal.
    Preview(String),
}

/// How much a dry run works out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum PreviewDepth {
    #[default]
    Everything,
    /// Bars and breaches, but not who gains or loses access to which object.
    Wall,
}

/// An idempotency key, and a digest of the request that carries it.
#[derive(Clone, Debug)]
pub struct Retry {
    pub key: String,
    pub request: String,
}

/// What `If-Match` or `If-None-Match` asks of the stored state.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Precondition {
    /// One of these tags must match: the record's fingerprint, a revision with today's policy, `*`.
    Matches(Vec<String>),
    NewRecord,
    NewOrganization,
}

impl Precondition {
    /// Fails unless the precondition holds. `record` is the target's name and its stored value.
    pub fn check(&self, org: &Org, record: Option<(&str, Option<&Value>)>) -> Result<()> {
        let taken = |field, name| {
            Err(Code::NameTaken.at(field, format!("the name {} is taken", quoted(name))))
        };

        let version = &org.version;
        let matches = |tag: &String| match record {
            Some((_, stored))
                if stored.is_some_and(|stored| tag == "*" || *tag == fingerprint(stored)) =>
            {
                true
            }
            None if tag == "*" => version.revision > 0,
            _ => tag.parse().is_ok_and(|revision: i64| {
                (version.policy_revision.max(1)..=version.revision).contains(&revision)
            }),
        };

        match (self, record) {
            (Self::Matches(tags), _) if !tags.iter().any(matches) => {
                let cause = format!(
                    "this has changed since it was read; the policy is now that of revision {}",
                    version.policy_revision
                );
                Err(Code::Stale.because(cause))
            }
            (Self::NewRecord, Some((name, Some(_)))) => taken("name", name),
            (Self::NewOrganization, _) if version.revision > 0 => taken("slug", &org.slug),
            _ => Ok(()),
        }
    }
}
