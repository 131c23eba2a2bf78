//! Mirrors: the wall as groups in a firm's directory. This part works out what to change.
//! `service::mirrors` reads and writes the directory.

pub mod delegation;
pub mod dn;
pub mod group;
pub mod people;
pub mod plan;
pub mod problem;
pub mod progress;
pub mod settings;
pub mod stay;
pub mod wanted;

#[cfg(test)]
mod tests;
