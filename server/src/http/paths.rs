//! The paths under which an organization is found, and matching one without the router.

pub const API: &str = "/api/";
pub const ORG: &str = "/api/v1/orgs/{org}";
pub const AUTHZEN: &str = "/authzen/{org}/access/v1";

pub const SCIM: &str = "/scim/v2/";
const BEFORE_SLUG: [&str; 4] = ["/api/v1/orgs/", "/authzen/", "/orgs/", SCIM];
const SLUG: &str = "{org}";

/// The slug of the organization that a path of the API or the dashboard is about, or an empty one.
/// A slug needs no decoding.
pub fn owner(path: &str) -> &str {
    let rest = BEFORE_SLUG
        .iter()
        .find_map(|start| path.strip_prefix(start));
    let rest = rest.unwrap_or_default();
    let length = rest.bytes().position(|byte| byte == b'/');
    &rest[..length.unwrap_or(rest.len())]
}

/// The path of a route that has no variable but the organization.
#[derive(Clone, Debug)]
pub struct PathPattern {
    before: String,
    /// Nothing if the path names no organization.
    after: Option<String>,
}

impl PathPattern {
    pub fn of(template: &str) -> Self {
        match template.split_once(SLUG) {
            Some((before, after)) => Self {
                before: before.into(),
                after: Some(after.into()),
            },
            None => Self {
                before: template.into(),
                after: None,
            },
        }
    }

    pub fn matches(&self, path: &str) -> bool {
        let Some(rest) = path.strip_prefix(&self.before) else {
            return false;
        };
        let Some(after) = &self.after else {
            return rest.is_empty();
        };
        rest.strip_suffix(after)
            .is_some_and(|slug| !slug.is_empty() && !slug.contains('/'))
    }
}
