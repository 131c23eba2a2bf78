//! One organization in memory: its records, its wall, its decisions and the changes it accepts.

pub mod change;
pub mod check;
mod collection;
pub mod document;
pub mod event;
pub mod grid;
pub mod identity;
pub mod ids;
mod index;
pub mod logins;
pub mod openings;
mod org;
pub mod party;
pub mod records;
pub mod rows;
mod shown_names;
pub mod tag;
pub mod views;
pub mod wall;

pub use collection::{Collection, fingerprint};
pub use ids::ascending;
pub use index::{loading::Loader, table::NamedRecord};
pub use org::{Org, Version};

#[cfg(test)]
pub mod tests;
