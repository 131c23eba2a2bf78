//! Files that users take away: tables, policy documents, reports and FreeBSD exports.

pub(super) mod exports;
pub mod feed;
pub mod report;
pub mod tables;
