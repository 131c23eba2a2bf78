//! Importing tables.

mod columns;
mod doubts;
mod layouts;
mod tables;
