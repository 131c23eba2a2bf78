//! Mirrors, on a real OpenLDAP and a real Samba domain controller.

mod faults;
mod firm;
mod histories;
mod passes;
mod samba;
mod setup;
mod slapd;
mod wire;
