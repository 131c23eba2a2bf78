//! A whole configuration for nginx, Caddy or Traefik, in front of a folder or an application.

use std::net::SocketAddr;

use askama::Template;
use serde::Deserialize;
use url::Url;
use utoipa::{IntoParams, ToSchema};

use crate::{
    error::{Code, Result, internal},
    policy::records::settings::gate::{Gate, ProxyKind},
    text::quoted,
};

/// The only message that a denied person gets, since the real reason could name another client.
pub const DENIED: &str =
    "This is not open to you. If you think that it should be, ask whoever assigns your work.";

const USUAL_LISTEN: &str = "127.0.0.1:8000";
/// Headers that some applications would obey in place of the URL and the method that were checked.
const OVERRIDES: [&str; 5] = [
    "X-Original-URL",
    "X-Rewrite-URL",
    "X-HTTP-Method-Override",
    "X-HTTP-Method",
    "X-Method-Override",
];

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Deserialize,
    ToSchema,
    strum::Display,
    strum::EnumString,
    strum::VariantNames,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Proxy {
    Nginx,
    Caddy,
    Traefik,
}

/// How the proxy learns who the user is.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Deserialize,
    ToSchema,
    strum::Display,
    strum::EnumString,
    strum::VariantNames,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum UserSource {
    /// It asks for a name and a password.
    #[default]
    Passwords,
    /// oauth2-proxy stands in front of it.
    #[serde(rename = "oauth2-proxy")]
    #[strum(serialize = "oauth2-proxy")]
    Oauth2Proxy,
}

#[derive(Clone, Debug, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Setup {
    #[param(inline)]
    pub proxy: Proxy,
    /// Where the proxy listens. 127.0.0.1:8000 by default.
    pub listen: Option<String>,
    /// The application behind it, such as http://127.0.0.1:3000. Without one, it serves the gate's folder.
    pub upstream: Option<String>,
    #[param(inline)]
    pub users: Option<UserSource>,
}

/// A server's address, with nothing in it that a configuration could take for its own syntax.
struct Origin {
    scheme: String,
    host: String,
    port: u16,
}

impl Origin {
    fn parse(field: &str, text: &str) -> Result<Self> {
        let read = |url: Url| {
            let is_origin = matches!(url.scheme(), "http" | "https")
                && url.path() == "/"
                && url.query().is_none();
            let host = url.host_str().filter(|host| {
                host.chars()
                    .all(|c| c.is_ascii_alphanumeric() || ".-_:[]".contains(c))
            })?;
            is_origin.then_some(Self {
                scheme: url.scheme().into(),
                host: host.into(),
                port: url.port_or_known_default()?,
            })
        };

        let origin = Url::parse(text).ok().and_then(read);
        origin.ok_or_else(|| {
            Code::Invalid.at(
                field,
                format!(
                    "{} is not http or https and a host, with no path",
                    quoted(text)
                ),
            )
        })
    }

    fn is_encrypted(&self) -> bool {
        self.scheme == "https"
    }
}

impl std::fmt::Display for Origin {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}://{}:{}", self.scheme, self.host, self.port)
    }
}

struct Site {
    service: Origin,
    gate_path: String,
    /// Neither this prefix nor `path_prefix` ends in a slash.
    url_prefix: String,
    path_prefix: String,
    listen: SocketAddr,
    upstream: Option<Origin>,
    asks_for_passwords: bool,
}

/// A header's name with each dash also as an underscore and as a dot, which CGI takes for the same.
fn spellings(name: &str) -> Vec<String> {
    let Some((first, rest)) = name.split_once('-') else {
        return vec![name.into()];
    };
    let joined = |rest: String| ['-', '_', '.'].map(|mark| format!("{first}{mark}{rest}"));
    spellings(rest).into_iter().flat_map(joined).collect()
}

impl Site {
    /// The headers that must not reach the application, for a proxy that needs each spelling.
    fn dropped_headers(&self) -> Vec<String> {
        let names = OVERRIDES
            .iter()
            .chain(&["Latticegate-Token", "Latticegate-User"]);
        names
            .flat_map(|name| spellings(name))
            .filter(|name| name != "Latticegate-User")
            .collect()
    }

    /// Caddy strips a prefix from the path as it was sent.
    fn encoded_prefix(&self) -> String {
        percent_encoding::utf8_percent_encode(&self.url_prefix, percent_encoding::CONTROLS)
            .to_string()
    }

    /// Chooses the proxy's variable that holds the user's name.
    fn user(&self, by_password: &'static str, by_header: &'static str) -> &'static str {
        if self.asks_for_passwords {
            by_password
        } else {
            by_header
        }
    }
}

#[derive(Template)]
#[template(path = "proxies/nginx.txt")]
struct Nginx<'a> {
    site: &'a Site,
}

#[derive(Template)]
#[template(path = "proxies/caddy.txt")]
struct Caddy<'a> {
    site: &'a Site,
}

#[derive(Template)]
#[template(path = "proxies/traefik.txt")]
struct Traefik<'a> {
    site: &'a Site,
    upstream: &'a Origin,
}

impl Proxy {
    pub fn all_for(gate: &Gate) -> &'static [Self] {
        match gate.proxy {
            ProxyKind::Nginx => &[Self::Nginx],
            ProxyKind::Forwarded => &[Self::Caddy, Self::Traefik],
        }
    }

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Nginx => "nginx.conf",
            Self::Caddy => "Caddyfile",
            Self::Traefik => "gate.yml",
        }
    }
}

impl Setup {
    fn site(&self, public_url: &str, slug: &str, gate: &Gate) -> Result<Site> {
        let listen = self
            .listen
            .as_deref()
            .unwrap_or(USUAL_LISTEN)
            .parse::<SocketAddr>();
        let listen = listen.map_err(|_| {
            Code::Invalid.at(
                "listen",
                format!("give an IP address and a port, such as {USUAL_LISTEN}"),
            )
        })?;
        let asks_for_passwords = self.users.unwrap_or_default() == UserSource::Passwords;
        if !asks_for_passwords && !listen.ip().is_loopback() {
            return Err(Code::Invalid.at("listen", "behind oauth2-proxy it listens on loopback, since whoever reaches it can name any user"));
        }

        Ok(Site {
            service: Origin::parse("--public-url", public_url)?,
            gate_path: format!("/gate/{slug}/{}", gate.name),
            url_prefix: gate.url_prefix.trim_end_matches('/').into(),
            path_prefix: gate.path_prefix.trim_end_matches('/').into(),
            listen,
            upstream: self
                .upstream
                .as_deref()
                .map(|text| Origin::parse("upstream", text))
                .transpose()?,
            asks_for_passwords,
        })
    }

    /// Writes the proxy's configuration. It holds no secret: the proxy reads its token elsewhere.
    pub fn configuration(&self, public_url: &str, slug: &str, gate: &Gate) -> Result<String> {
        if !Proxy::all_for(gate).contains(&self.proxy) {
            let cause = format!(
                "this gate is for \"{}\", and would read headers that {} takes from its client",
                gate.proxy, self.proxy
            );
            return Err(Code::Invalid.at("proxy", cause));
        }

        let site = &self.site(public_url, slug, gate)?;
        let text = match (self.proxy, &site.upstream) {
            (Proxy::Nginx, _) => Nginx { site }.render(),
            (Proxy::Caddy, _) => Caddy { site }.render(),
            (Proxy::Traefik, None) => {
                return Err(Code::Invalid.at(
                    "upstream",
                    "Traefik serves no files, so give the server behind it",
                ));
            }
            (Proxy::Traefik, Some(_)) if !site.asks_for_passwords => {
                return Err(Code::Invalid.at("users", "Traefik cannot copy oauth2-proxy's header into ours; use nginx or Caddy behind it"));
            }
            (Proxy::Traefik, Some(upstream)) => Traefik { site, upstream }.render(),
        };
        Ok(text.map_err(internal)? + "\n")
    }
}
