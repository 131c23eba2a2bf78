//! The tables and indexes in which an [`Org`](super::Org) keeps its records.

pub(super) mod cohorts;
pub(super) mod holders;
pub(super) mod loading;
pub(super) mod names;
pub(super) mod paths;
pub(super) mod shards;
pub(super) mod spellings;
pub(super) mod table;
