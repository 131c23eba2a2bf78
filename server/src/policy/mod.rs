//! One organization in memory: its records, its wall, its decisions and the changes it accepts.

pub mod access_periods;
pub mod answer;
pub mod assertion;
pub mod change;
pub mod check;
mod cohorts;
mod collection;
pub mod compartments;
pub mod decide;
pub mod demo;
pub mod document;
pub mod event;
pub mod examples;
mod explain;
pub mod family;
pub mod filter;
pub mod gate;
mod history;
mod holders;
pub mod identity;
pub mod ids;
mod index;
mod kin;
pub mod lists;
mod loading;
pub mod logins;
mod mentions;
pub mod notices;
pub mod openings;
mod org;
pub mod own_view;
pub mod party;
mod paths;
pub mod pieces;
pub mod read;
pub mod reason;
pub mod records;
pub mod request;
pub mod rows;
mod shards;
mod table;
mod url_path;
pub mod views;
pub mod wall;

pub use collection::{Collection, fingerprint};
pub use ids::ascending;
pub use loading::Loader;
pub use org::{Org, Version};
pub use table::RecordTable;

#[cfg(test)]
pub mod tests;
