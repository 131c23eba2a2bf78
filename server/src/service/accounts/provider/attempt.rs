//! One attempt to sign in, held entirely in the browser's cookie. So it may start on one replica
//! and finish on another, and a stranger who starts many attempts uses no storage.

use openidconnect::PkceCodeVerifier;

use crate::{auth::secrets, error::Result, text::digest, time::Time};

const SECONDS: i64 = 600;

/// Does not derive `Debug`, so that the secret cannot reach a log.
pub struct SignInAttempt {
    secret: String,
    pub expires_at: Time,
    /// The page that the person asked for.
    pub next: String,
}

impl SignInAttempt {
    pub fn new(next: &str, now: Time) -> Result<Self> {
        Ok(Self {
            secret: secrets::new_secret("")?,
            expires_at: now.plus_seconds(SECONDS),
            next: next.into(),
        })
    }

    pub fn cookie(&self) -> String {
        format!("{}.{}.{}", self.secret, self.expires_at.0, self.next)
    }

    /// Reads an attempt from its cookie. `None` if the cookie is damaged or has expired.
    pub fn of_cookie(cookie: &str, now: Time) -> Option<Self> {
        let (secret, rest) = cookie.split_once('.')?;
        let (expires_at, next) = rest.split_once('.')?;
        let attempt = Self {
            secret: secret.into(),
            expires_at: Time(expires_at.parse().ok()?),
            next: next.into(),
        };

        (now < attempt.expires_at).then_some(attempt)
    }

    /// A value for one purpose. It reveals no other purpose's value, and fits no altered cookie.
    fn derived(&self, purpose: &str) -> String {
        digest([purpose, &self.cookie()])
    }

    pub fn state(&self) -> String {
        self.derived("state")
    }

    pub(super) fn nonce(&self) -> String {
        self.derived("nonce")
    }

    pub(super) fn verifier(&self) -> PkceCodeVerifier {
        PkceCodeVerifier::new(self.derived("verifier"))
    }
}
