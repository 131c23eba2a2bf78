//! SCIM 2.0 (RFC 7643 and 7644), as Entra ID and Okta speak it: filters, patches, and what a
//! resource means for the organization.

mod attributes;
pub mod discovery;
pub mod fault;
pub mod filter;
mod members;
mod patch;
mod path;
pub mod projection;
pub mod resource;
pub mod write;

#[cfg(test)]
mod tests;
