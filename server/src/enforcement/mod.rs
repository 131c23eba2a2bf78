//! Enforcing decisions outside the service: a proxy's configuration, and PostgreSQL's row security.

pub mod grant;
mod label_pattern;
pub mod proxy;
