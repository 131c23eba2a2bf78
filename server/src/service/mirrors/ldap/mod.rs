//! Talking LDAP. It reads and writes what it is told to, and decides nothing.

pub mod directory;
mod entry;
pub mod session;
