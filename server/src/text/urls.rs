//! Passwords in URLs.

use url::Url;

pub const STRAY_PASSWORD: &str =
    "has an @ after its host; in a password, write / as %2F, ? as %3F, # as %23 and @ as %40";

/// Whether a password ended the URL's authority early. The account's name is then taken for the
/// host, and the rest of the password for a path or a query.
pub fn has_stray_password(url: &Url) -> bool {
    let has_at = |text: &str| text.contains('@');
    has_at(url.path())
        || url.fragment().is_some_and(has_at)
        || url.query_pairs().any(|(name, _)| has_at(&name))
}
