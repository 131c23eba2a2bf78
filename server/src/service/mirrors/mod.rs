//! Mirrors at work. `crate::mirror` says what to change; this reads, writes and keeps the record.

pub mod evidence;
mod ldap;
pub(super) mod lease;
mod pass;
mod retiring;
pub mod setup;
pub mod status;
pub mod survey;
mod watch;
