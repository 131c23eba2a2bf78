//! What the API and the dashboard share: connections, the request pipeline, bodies and downloads.

pub mod answer;
pub mod body;
pub mod download;
pub mod forwarded;
pub mod paths;
pub mod pipeline;
pub mod problem;
pub mod server;
pub mod tls;

/// The state of every handler.
pub type App = std::sync::Arc<crate::service::Service>;
