//! The real binary, over loopback. It runs on SQLite, or on PostgreSQL if
//! `LATTICEGATE_TEST_POSTGRES` is the URL of a server where databases may be created.
#![expect(
    clippy::unwrap_used,
    clippy::panic,
    reason = "a test fails by panicking, in its helpers too"
)]

mod access;
mod accidents;
mod agreement;
mod applications;
mod architecture;
mod areas;
mod audit;
mod authzen;
mod backup;
mod commands;
mod compartments;
mod containers;
mod contract;
mod edits;
mod families;
mod faults;
mod front_door;
mod gate;
mod growth;
mod harness;
mod history;
mod hosts;
mod identity;
mod imports;
mod installer;
mod intake;
mod labels_by_hand;
mod mail;
mod manual;
mod memory;
mod mirrors;
mod neighbours;
mod outages;
mod own_page;
mod pipeline;
mod policy;
mod postgres;
mod proxies;
mod real_host;
mod replicas;
mod report;
mod requests;
mod row_filter;
mod row_security;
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
