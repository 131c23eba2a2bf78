//! One organization in memory: its records, its wall, its decisions and the changes it accepts.

pub mod answer;
pub mod change;
pub mod check;
mod collection;
pub mod decide;
pub mod document;
pub mod examples;
mod explain;
pub mod identity;
mod index;
pub mod lists;
mod loading;
pub mod logins;
mod org;
pub mod party;
pub mod read;
pub mod records;
pub mod rows;
mod table;
pub mod views;
pub mod wall;

pub use collection::{Collection, fingerprint};
pub use loading::Loader;
pub use org::{Org, Version, ascending};
pub use table::Table;

#[cfg(test)]
pub mod tests;
