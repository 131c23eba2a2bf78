//! Who may call: tokens, operators, their sessions, and the identity provider.

pub mod access;
pub(super) mod invitations;
pub mod operators;
pub mod provider;
pub(super) mod second_factor;
pub mod sessions;
pub mod sign_in_settings;
pub mod sign_on;
pub mod tokens;
