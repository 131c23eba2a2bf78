//! What a policy does as a whole. Everything here works on distinct labels, not on records.

pub mod assertions;
pub mod diagram;
pub mod findings;
pub mod flows;
pub mod impact;
pub mod matrix;
pub mod network;
mod relays;
mod runs;
pub mod sides;
pub mod staffing;
mod surroundings;

#[cfg(test)]
mod tests;
