//! What the requests that this server sends have in common.

use std::{error::Error, time::Duration};

use crate::text::excerpt;

/// A builder for HTTP clients that follow no redirects, since a redirect could lead anywhere.
pub fn client(timeout: Duration) -> reqwest::ClientBuilder {
    // An error means that a crypto provider is installed already.
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but keeps the build lean"
    )]
    let _ = rustls::crypto::ring::default_provider().install_default();

    reqwest::Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .timeout(timeout)
        .user_agent("latticegate")
}

pub fn root_cause(error: &dyn Error) -> String {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    excerpt(&causes.last().map(ToString::to_string).unwrap_or_default())
}
