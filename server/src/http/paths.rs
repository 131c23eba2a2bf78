//! The paths under which an organization is found, and matching one without the router.

pub const ORG: &str = "/api/v1/orgs/{org}";
pub const AUTHZEN: &str = "/authzen/{org}/access/v1";

pub const GATE: &str = "/gate/";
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

/// The paths of one route.
#[derive(Clone, Debug)]
pub enum PathPattern {
    Exactly(String),
    /// What stands before and after the organization.
    AroundSlug(String, String),
    Below(&'static str),
}

impl PathPattern {
    /// For a route that has no variable but the organization.
    pub fn of(template: &str) -> Self {
        match template.split_once(SLUG) {
            Some((before, after)) => Self::AroundSlug(before.into(), after.into()),
            None => Self::Exactly(template.into()),
        }
    }

    pub fn matches(&self, path: &str) -> bool {
        match self {
            Self::Exactly(only) => path == only,
            Self::AroundSlug(before, after) => {
                let slug = path
                    .strip_prefix(before)
                    .and_then(|rest| rest.strip_suffix(after));
                slug.is_some_and(|slug| !slug.is_empty() && !slug.contains('/'))
            }
            Self::Below(start) => path.starts_with(start),
        }
    }
}
