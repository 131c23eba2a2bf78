//! Who asks for a page, and in which organization. Every template has one of these as `page`.

use std::{fmt::Display, net::IpAddr, ops::Deref, sync::Arc};

use axum::http::{header, request::Parts};
use cookie::{Cookie, SameSite};
use jiff::tz::TimeZone;

use super::{address::Address, assets};
use crate::{
    auth::{Caller, Credential, Operator, Permission, Role, sign_on::SignOn},
    error::Result,
    http::{App, forwarded, server::Peer},
    policy::Org,
    service::{Tenant, accounts::sessions::Session},
    text::digest,
    time::Time,
};

pub const SESSION_COOKIE: &str = "latticegate_session";
pub const FLASH_COOKIE: &str = "latticegate_flash";
const THEME_COOKIE: &str = "latticegate_theme";
const NUMBERS_COOKIE: &str = "latticegate_numbers";

#[derive(Clone)]
pub struct Visitor {
    pub service: App,
    /// The session's holder, if any. The caller has no rights until signing in is complete.
    pub holder: Option<Session>,
    pub caller: Arc<Caller>,
    pub session: String,
    pub ip_address: IpAddr,
    pub address: Address,
    /// The slug of the organization that the address names. It is empty if there is none.
    pub slug: String,
    pub flash: Option<String>,
    pub theme: String,
    /// Whether the visitor has asked to see labels in numbers, as well as in words.
    pub shows_numbers: bool,
    /// The time zone in which times are shown.
    pub zone: TimeZone,
    pub inside: Option<Inside>,
}

/// The organization that a page is about, and the visitor's role in it.
#[derive(Clone)]
pub struct Inside {
    pub org: Arc<Org>,
    pub role: Role,
}

pub fn cookie_in(request: &Parts, name: &str) -> Option<String> {
    let lines = request.headers.get_all(header::COOKIE).iter();
    lines
        .filter_map(|line| line.to_str().ok())
        .flat_map(Cookie::split_parse_encoded)
        .flatten()
        .find(|cookie| cookie.name() == name)
        .map(|cookie| cookie.value().to_owned())
}

/// Decodes a query or a form. Blank values are dropped, since that is how a form omits a field.
pub fn pairs_in(encoded: &[u8]) -> Vec<(String, String)> {
    form_urlencoded::parse(encoded)
        .into_owned()
        .filter(|(_, value)| !value.trim().is_empty())
        .collect()
}

impl Visitor {
    /// A visitor who is not signed in.
    pub fn stranger(service: App, request: &Parts, slug: &str) -> Self {
        let peer = request.extensions.get::<Peer>();
        let peer = peer.map_or([0; 4].into(), |peer| peer.0);
        let nobody = Caller {
            name: String::new(),
            is_admin: false,
            roles: Default::default(),
            credential: Credential::None,
            person: Default::default(),
        };

        Self {
            holder: None,
            caller: Arc::new(nobody),
            session: cookie_in(request, SESSION_COOKIE).unwrap_or_default(),
            ip_address: forwarded::client(peer, &request.headers, &service.config.trusted_proxies),
            address: Address {
                path: request.uri.path().into(),
                query: pairs_in(request.uri.query().unwrap_or_default().as_bytes()),
            },
            slug: slug.into(),
            flash: cookie_in(request, FLASH_COOKIE),
            theme: cookie_in(request, THEME_COOKIE).unwrap_or_default(),
            shows_numbers: cookie_in(request, NUMBERS_COOKIE).as_deref() == Some("yes"),
            zone: TimeZone::UTC,
            inside: None,
            service,
        }
    }

    pub async fn recognize(&mut self) -> Result<()> {
        if self.session.is_empty() {
            return Ok(());
        }

        self.holder = self.service.session(&self.session).await?;
        match &self.holder {
            Some(Session::Operator(operator)) => self.caller = Arc::new(operator.caller()),
            Some(Session::SignOn(sign_on)) => self.caller = Arc::new(sign_on.caller()),
            Some(Session::AwaitsCode(_) | Session::MustEnrol(_)) | None => {}
        }
        Ok(())
    }

    /// The visitor's name, if they are fully signed in as an operator, by either way of signing in.
    pub fn operator_name(&self) -> Option<&str> {
        match self.holder.as_ref()? {
            Session::Operator(operator) => Some(&operator.name),
            Session::SignOn(sign_on) if sign_on.is_operator() => Some(&sign_on.name),
            Session::SignOn(_) | Session::AwaitsCode(_) | Session::MustEnrol(_) => None,
        }
    }

    pub fn is_operator(&self) -> bool {
        self.operator_name().is_some()
    }

    /// The operator, if they signed in with a password and owe no code for a second factor.
    pub fn local_operator(&self) -> Option<&Operator> {
        match self.holder.as_ref()? {
            Session::Operator(operator) | Session::MustEnrol(operator) => Some(operator),
            Session::AwaitsCode(_) | Session::SignOn(_) => None,
        }
    }

    pub fn sign_on(&self) -> Option<&SignOn> {
        match &self.holder {
            Some(Session::SignOn(sign_on)) => Some(sign_on),
            _ => None,
        }
    }

    pub fn has_own_page(&self) -> bool {
        self.sign_on()
            .is_some_and(|sign_on| !sign_on.users.is_empty())
    }

    /// Whether a page may show labels to this visitor.
    pub fn reads_labels(&self) -> bool {
        self.inside.as_ref().is_some_and(|Inside { org, role }| {
            role.may(Permission::ReadAll) && !org.settings.policies.is_empty()
        })
    }

    /// Goes into the organization that the address names.
    pub async fn enter(&mut self) -> Result<OrgPage> {
        let tenant = self.service.tenant(self.caller.clone(), &self.slug).await?;

        // The page after a save may be served by another replica.
        tenant.catch_up().await?;
        let (org, now) = tenant.read(Permission::Check)?;
        self.service.learn_directory_names(&org).await?;
        self.zone = org.zone().clone();
        self.inside = Some(Inside {
            org: org.clone(),
            role: tenant.role,
        });

        Ok(OrgPage {
            visitor: self.clone(),
            tenant,
            org,
            now,
        })
    }

    pub fn here(&self) -> Address {
        self.address.clone()
    }

    pub fn link(&self, path: impl Display) -> Address {
        Address::of(path)
    }

    pub fn version(&self) -> &'static str {
        &assets::VERSION
    }

    pub fn csrf_token(&self) -> String {
        digest(["csrf", &self.session])
    }

    /// The value of a `Set-Cookie` header. An empty `value` removes the cookie.
    pub fn set_cookie(&self, name: &'static str, value: &str) -> String {
        let mut cookie = Cookie::build((name, value))
            .path("/")
            .http_only(true)
            .same_site(SameSite::Lax)
            .secure(self.service.config.public_url.starts_with("https:"));
        if value.is_empty() {
            cookie = cookie.removal();
        }
        cookie.build().encoded().to_string()
    }
}

/// A visitor in an organization, with the organization as it stood when the request came.
#[derive(Clone)]
pub struct OrgPage {
    visitor: Visitor,
    pub tenant: Tenant,
    pub org: Arc<Org>,
    pub now: Time,
}

impl Deref for OrgPage {
    type Target = Visitor;
    fn deref(&self) -> &Visitor {
        &self.visitor
    }
}

impl OrgPage {
    pub fn may(&self, permission: Permission) -> bool {
        let writes = matches!(permission, Permission::Staff | Permission::Edit);
        self.tenant.role.may(permission) && !(writes && self.org.settings.archived)
    }

    pub fn to(&self, page: impl Display) -> Address {
        Address::of(format!("/orgs/{}{page}", self.org.slug))
    }

    /// A page about one record.
    pub fn about(&self, page: impl Display, name: impl Display) -> Address {
        self.to(page).with("of", name)
    }

    pub fn has_labels(&self) -> bool {
        !self.org.settings.policies.is_empty()
    }

    /// Whether pages show labels. They are hidden from staffing, which has no use for them.
    pub fn shows_labels(&self) -> bool {
        self.has_labels() && self.may(Permission::ReadAll)
    }

    pub fn has_wall(&self) -> bool {
        self.org.settings.wall.is_some()
    }
}
