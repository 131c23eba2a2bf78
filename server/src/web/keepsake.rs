//! A secret that a page must show again after a reload, and that the database must not hold. The
//! browser keeps it in a cookie for a few minutes, sealed to its session and its purpose.

use axum::http::request::Parts;

use super::visitor::{Visitor, cookie_in};
use crate::text::digest;

const COOKIE: &str = "latticegate_kept";
const LIFETIME_SECONDS: u32 = 15 * 60;

#[derive(Clone, Copy, strum::IntoStaticStr)]
pub enum Keepsake {
    SecondFactorKey,
    RecoveryCodes,
}

impl Keepsake {
    /// Only the session's holder can make this, so nobody can plant a secret of their own choice.
    fn seal(self, page: &Visitor, secret: &str) -> String {
        digest([self.into(), page.session.as_str(), secret])
    }

    /// The value of the `Set-Cookie` header that keeps a secret, in place of any other.
    pub fn keep(self, page: &Visitor, secret: &str) -> String {
        let sealed = format!("{}.{secret}", self.seal(page, secret));
        let cookie = page.set_cookie(COOKIE, &sealed);
        format!("{cookie}; Max-Age={LIFETIME_SECONDS}")
    }

    pub fn find(self, page: &Visitor, request: &Parts) -> Option<String> {
        let sealed = cookie_in(request, COOKIE)?;
        let (seal, secret) = sealed.split_once('.')?;
        (digest([seal]) == digest([self.seal(page, secret)])).then(|| secret.into())
    }

    /// The value of the `Set-Cookie` header that forgets whatever is kept.
    pub fn forget(page: &Visitor) -> String {
        page.set_cookie(COOKIE, "")
    }
}
