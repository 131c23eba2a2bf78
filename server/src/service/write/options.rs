//! What a caller says about a write, apart from the change itself.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    error::{Code, Result},
    paging::Paging,
    policy::{Org, fingerprint},
    service::limits::memory::MemoryPermit,
    store::requests::Request,
    text::quoted,
};

#[derive(Clone, Debug, Default)]
pub struct WriteOptions {
    pub dry_run: bool,
    pub mode: WriteMode,
    pub depth: PreviewDepth,
    pub seen: Seen,
    pub override_reason: Option<String>,
    pub precondition: Option<Precondition>,
    pub retry: Option<Retry>,
    /// For a dry run's list of access gained and lost.
    pub paging: Paging,
    /// Travels with the write, which goes on if its client hangs up.
    pub hold: MemoryPermit,
}

/// How a write stands to requests.
#[derive(Clone, Debug, Default)]
pub enum WriteMode {
    #[default]
    Direct,
    /// It becomes a request with this reason. Its dry run shows what approving it would do.
    Proposed(String),
    /// The dry run of a form. It shows what would happen once the change is approved, if it must be.
    Previewed,
    /// The dry run of a request, for whoever may read that.
    Reviewed,
    /// It is the write of this request, which has a `note` from its approver.
    Approved(Box<Request>),
}

/// What the author has seen of a write's effect. A write that would do something else is not made,
/// and is answered as its dry run would be.
#[derive(Clone, Debug, Default)]
pub enum Seen {
    /// They read the receipt afterwards, as a program does.
    #[default]
    Afterwards,
    /// Their form has no preview, so it must not open anything grave.
    Nothing,
    /// The preview that had this seal.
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
    /// One of these entity tags: the record's fingerprint, a revision with today's policy, or `*`.
    Matches(Vec<String>),
    NewRecord,
    NewOrganization,
}

impl Precondition {
    /// `record` is the name that the write is about, and what is stored under it.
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
