//! What the API and the dashboard share: connections, bodies and downloads.

mod answer;
pub mod body;
pub mod download;
pub mod server;
