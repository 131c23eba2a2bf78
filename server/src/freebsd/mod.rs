//! FreeBSD's files, written and read: text in and text out.

pub mod bundle;
pub mod export;
pub mod exporter;
pub mod feasibility;
pub mod getcap;
pub mod import;
pub mod labels;
mod lint;
pub mod manifest;
mod names;
mod paths;
mod proof;
mod reach;
mod specfile;
mod warnings;
mod ways;

#[cfg(test)]
mod tests;
