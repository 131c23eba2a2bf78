//! Latticegate decides mandatory access control: Biba, MLS and the Chinese Wall. It is a service
//! first; this library offers its command line, and decisions on a policy document in process.

mod analysis;
mod api;
mod auth;
mod cli;
mod encoding;
mod enforcement;
mod error;
mod footprint;
mod freebsd;
mod http;
mod lattice;
mod mirror;
mod paging;
mod parallel;
mod policy;
mod scim;
mod service;
mod store;
mod tabular;
mod text;
mod time;
mod web;

pub use cli::run;

use crate::{
    policy::{Org, check::request::Action, document::read},
    time::Time,
};

/// A policy document in memory. It has no wall history, so what belongs to a company is denied.
///
/// ```
/// let policy = latticegate::Policy::parse(
///     r#"{"policies": ["mls"],
///         "users": [{"name": "Jane", "label": "mls/50"}],
///         "objects": [{"name": "Memo", "label": "mls/10"}]}"#,
/// )?;
/// assert!(policy.may_read("Jane", "Memo"));
/// assert!(!policy.may_write("Jane", "Memo"));
/// # Ok::<(), Box<dyn std::error::Error + Send + Sync>>(())
/// ```
pub struct Policy(Org);

impl Policy {
    /// Reads and validates JSON or TOML.
    pub fn parse(document: &str) -> Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        Ok(Self(Org::from_document(
            "policy",
            read::document(document.as_bytes(), None)?,
            Time(0),
        )?))
    }

    /// Whether the login may read the object. False if either name is unknown.
    pub fn may_read(&self, subject: &str, object: &str) -> bool {
        self.may(subject, Action::Read, object)
    }

    /// Whether the login may write the object. False if either name is unknown.
    pub fn may_write(&self, subject: &str, object: &str) -> bool {
        self.may(subject, Action::Write, object)
    }

    fn may(&self, subject: &str, action: Action, object: &str) -> bool {
        let pair = self
            .0
            .marking_of(object)
            .zip(self.0.subject(subject, Time(0)));
        pair.is_some_and(|(marking, actor)| actor.may(action, marking))
    }
}
