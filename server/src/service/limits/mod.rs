//! The limits that keep one organization from slowing the others: turns, and the memory cap.

pub(super) mod fair_semaphore;
pub mod memory;
pub(super) mod turns;
