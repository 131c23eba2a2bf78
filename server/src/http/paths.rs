//! The paths under which an organization is found, and matching one without the router.

pub const API: &str = "/api/";
pub const ORG: &str = "/api/v1/orgs/{org}";
pub const AUTHZEN: &str = "/authzen/{org}/access/v1";

const SLUG: &str = "{org}";

/// What a path has where the template has its organization.
pub fn slug_under<'p>(template: &str, path: &'p str) -> Option<&'p str> {
    let before = template.split('{').next()?;
    path.strip_prefix(before)?.split('/').next()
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
