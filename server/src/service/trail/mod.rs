//! What has happened: the audit trail, the decision log, and past states.

pub mod audit;
pub mod decisions;
mod narrowing;
pub mod past;
pub mod vocabularies;
