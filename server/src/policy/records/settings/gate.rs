//! A gate: where a reverse proxy asks before it serves a file or passes a request on.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Which headers tell of the request. A proxy passes the other kind on from its client.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    ToSchema,
    strum::Display,
    strum::EnumString,
    strum::VariantNames,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum ProxyKind {
    #[default]
    Nginx,
    /// Caddy and Traefik.
    Forwarded,
}

#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    ToSchema,
    strum::Display,
    strum::EnumString,
    strum::VariantNames,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum GateContext {
    /// Asks as a `user` alone.
    #[default]
    Person,
    /// Works in the object's companies, so that someone with two clients can write to each. It writes in the object's area.
    Object,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"name": "files", "proxy": "nginx", "url_prefix": "/files", "path_prefix": "/data"}))]
pub struct Gate {
    pub name: String,
    pub proxy: ProxyKind,
    /// The start of the URLs that it guards.
    pub url_prefix: String,
    /// What stands in its place in the objects' paths.
    pub path_prefix: String,
    #[serde(default)]
    pub context: GateContext,
}

impl Gate {
    /// Whether both gates map each URL to the same path.
    pub fn has_prefixes_of(&self, other: &Self) -> bool {
        self.url_prefix == other.url_prefix && self.path_prefix == other.path_prefix
    }

    /// Each invalid field, with the reason. The rules are strict because the fields go into a
    /// proxy's configuration, and proxies do not agree on quoting.
    pub fn faults(&self) -> Vec<(&'static str, &'static str)> {
        let mut faults = Vec::new();

        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        if !(1..=63).contains(&self.name.len()) || !self.name.chars().all(is_plain) {
            faults.push((
                "name",
                "a gate's name has 1 to 63 ASCII letters, digits, - and _",
            ));
        }
        for (field, prefix) in [
            ("url_prefix", &self.url_prefix),
            ("path_prefix", &self.path_prefix),
        ] {
            faults.extend(fault_of_prefix(prefix).map(|cause| (field, cause)));
        }
        faults
    }
}

fn fault_of_prefix(prefix: &str) -> Option<&'static str> {
    let is_plain = |c: char| c.is_alphanumeric() || "/-_.~+@,&() ".contains(c);
    let is_odd = |segment: &str| segment.ends_with(['.', ' ']);

    if !prefix.starts_with('/') {
        Some("a prefix starts with /")
    } else if prefix.len() > 255 || !prefix.chars().all(is_plain) {
        Some("a prefix has up to 255 bytes of letters, digits, spaces and / - _ . ~ + @ , & ( )")
    } else if prefix.contains("//") || prefix.split('/').any(is_odd) {
        Some("write the prefix without //, and with no part that ends in a dot or a space")
    } else {
        None
    }
}
