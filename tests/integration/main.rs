//! The real binary, over loopback. It runs on SQLite, or on PostgreSQL if
//! `LATTICEGATE_TEST_POSTGRES` is the URL of a server where databases may be created.
#![expect(
    clippy::unwrap_used,
    clippy::panic,
    reason = "a test fails by panicking, in its helpers too"
)]

mod access;
mod agreement;
mod applications;
mod architecture;
mod areas;
mod audit;
mod authzen;
mod backup;
mod compartments;
mod contract;
mod edits;
mod families;
mod faults;
mod front_door;
mod gate;
mod harness;
mod history;
mod hosts;
mod identity;
mod imports;
mod installer;
mod labels_by_hand;
mod mail;
mod manual;
mod memory;
mod mirrors;
mod neighbours;
mod outages;
mod own_page;
mod policy;
mod postgres;
mod proxies;
mod real_host;
mod replicas;
mod report;
mod requests;
mod row_filter;
mod scim;
mod screens;
mod second_factor;
mod sign_on;
mod silence;
mod snapshots;
mod stand_in;
mod verify;
mod wall;
mod webhooks;
