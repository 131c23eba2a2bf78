//! Analyses of a whole policy. They work on distinct labels rather than on individual records.

pub mod account;
pub mod assertions;
pub mod conflicts;
pub mod consequences;
pub mod diagram;
pub mod findings;
pub mod flows;
pub mod grid_remarks;
pub mod impact;
pub mod matrix;
pub mod network;
mod relays;
mod runs;
pub mod sides;
pub mod staffing;
mod surroundings;
pub mod team_impact;

#[cfg(test)]
mod tests;
