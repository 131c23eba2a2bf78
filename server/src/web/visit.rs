//! One request from a browser: who sent it, and what they typed.

use std::{net::IpAddr, ops::Deref, str::FromStr, sync::Arc};

use axum::{
    body::{Body, Bytes},
    extract::{FromRequest, Multipart, Request},
    http::{Method, header},
};
use cookie::{Cookie, SameSite};
use jiff::tz::TimeZone;
use strum::VariantNames;

use super::Admission;
use crate::{
    auth::{Caller, Credential, Operator, Permission},
    error::{Code, Result},
    footprint::Measure,
    http::{
        App, body,
        body::{FILE_LIMIT, JSON_LIMIT, UNCOUNTED},
        forwarded,
        paths::owner,
        server::Peer,
    },
    paging::Paging,
    parallel::blocking,
    policy::Org,
    service::{Tenant, memory::MemoryPermit, past::AsOf},
    tabular::values::dates::DateReader,
    text::{Key, digest, one_of},
    time::Time,
};

pub const SESSION_COOKIE: &str = "latticegate_session";
pub const FLASH_COOKIE: &str = "latticegate_flash";
const THEME_COOKIE: &str = "latticegate_theme";
/// The parameters that say which form this is. All else comes from the form's own fields.
const ADDRESS: [&str; 7] = ["of", "in", "next", "token", "table", "from", "flow"];

#[derive(Clone)]
pub struct Visit {
    pub service: App,
    pub operator: Option<Operator>,
    pub caller: Arc<Caller>,
    pub session: String,
    pub address: IpAddr,
    pub path: String,
    pub is_post: bool,
    pub flash: Option<String>,
    pub theme: String,
    query: Vec<(String, String)>,
    pub posted: Vec<(String, String)>,
    pub files: Vec<(String, Bytes)>,
    pub hold: MemoryPermit,
}

pub fn url<V: AsRef<str>>(path: &str, query: &[(&str, V)]) -> String {
    let pairs = query
        .iter()
        .filter(|(_, value)| !value.as_ref().is_empty())
        .map(|(name, value)| (name, value.as_ref()));
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(pairs)
        .finish();

    if query.is_empty() {
        path.into()
    } else {
        format!("{path}?{query}")
    }
}

impl Visit {
    /// Gives the request back if the visitor may go on.
    pub async fn arrive(
        service: App,
        request: Request,
        entry: Admission,
    ) -> (Self, Result<Request>) {
        let lines = request
            .headers()
            .get_all(header::COOKIE)
            .iter()
            .filter_map(|line| line.to_str().ok());
        let cookies: Vec<_> = lines
            .flat_map(Cookie::split_parse_encoded)
            .flatten()
            .map(Cookie::into_owned)
            .collect();

        let cookie = |name| {
            cookies
                .iter()
                .find(|cookie| cookie.name() == name)
                .map(|cookie| cookie.value().to_owned())
        };

        let session = cookie(SESSION_COOKIE).unwrap_or_default();
        let signed_in = if session.is_empty() {
            Ok(None)
        } else {
            service.signed_in(&session).await
        };

        let operator = signed_in.clone().ok().flatten();
        let nobody = || Caller {
            name: String::new(),
            is_admin: false,
            roles: Default::default(),
            credential: Credential::None,
        };

        let peer = request
            .extensions()
            .get::<Peer>()
            .map_or([0; 4].into(), |peer| peer.0);
        let address = forwarded::client(peer, request.headers(), &service.config.trusted_proxies);

        let visit = Self {
            service,
            caller: Arc::new(operator.as_ref().map_or_else(nobody, Operator::caller)),
            operator,
            session,
            address,
            path: request.uri().path().into(),
            is_post: request.method() == Method::POST,
            flash: cookie(FLASH_COOKIE),
            theme: cookie(THEME_COOKIE).unwrap_or_default(),
            query: form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes())
                .into_owned()
                .collect(),
            posted: Vec::new(),
            files: Vec::new(),
            hold: MemoryPermit::default(),
        };
        let admission = signed_in.and_then(|operator| match entry {
            Admission::Anyone => Ok(()),
            _ if operator.is_none() => Err(Code::Unauthenticated.because("sign in first")),
            Admission::Operator => Ok(()),
            Admission::Admin => visit.caller.require_admin(),
        });

        (visit, admission.map(|()| request))
    }

    pub async fn read_form(&mut self, request: Request, takes_files: bool) -> Result<()> {
        if !self.is_post {
            return Ok(());
        }
        let (parts, body) = request.into_parts();
        let has_files = takes_files
            && parts
                .headers
                .get(header::CONTENT_TYPE)
                .is_some_and(|kind| kind.as_bytes().starts_with(b"multipart/"));

        // Strangers must not be able to take up the memory that others wait for.
        let limit = if self.operator.is_none() {
            UNCOUNTED
        } else if has_files {
            FILE_LIMIT
        } else {
            JSON_LIMIT
        };
        let bytes;
        (bytes, self.hold) =
            body::read(body, limit, &self.service.memory, owner(&self.path)).await?;

        if has_files {
            self.read_parts(Request::from_parts(parts, Body::from(bytes)))
                .await?;
        } else {
            self.posted = form_urlencoded::parse(&bytes).into_owned().collect();
        }

        // Before sign-in there is no session to forge, and the check of the origin stands alone.
        if self.operator.is_some()
            && !matches!(self.path.as_str(), "/login" | "/setup")
            && digest([self.get("_csrf")]) != digest([self.csrf_token()])
        {
            return Err(Code::Forbidden
                .because("this form is from another session; go back, reload it and try again"));
        }
        Ok(())
    }

    async fn read_parts(&mut self, request: Request) -> Result<()> {
        let unreadable = || Code::Malformed.because("the upload is damaged");
        let mut parts = Multipart::from_request(request, &())
            .await
            .map_err(|_| unreadable())?;

        while let Some(part) = parts.next_field().await.map_err(|_| unreadable())? {
            let name = part.name().ok_or_else(unreadable)?.to_owned();
            match part.file_name() {
                Some("") => {}
                Some(_) => self
                    .files
                    .push((name, part.bytes().await.map_err(|_| unreadable())?)),
                None => self
                    .posted
                    .push((name, part.text().await.map_err(|_| unreadable())?)),
            }
        }

        Ok(())
    }

    /// Waits for the memory that working on the uploaded files will take.
    pub async fn make_room(&mut self, measure: Measure) -> Result<()> {
        if self.files.is_empty() {
            return Ok(());
        }
        let footprint = blocking(|| self.files.iter().map(|(_, bytes)| measure(bytes)).sum());
        let work = self.service.memory.for_file(owner(&self.path), footprint);
        self.hold.add(work.await?);
        Ok(())
    }

    pub fn csrf_token(&self) -> String {
        digest(["csrf", &self.session])
    }

    /// An empty value removes the cookie.
    pub fn set_cookie(&self, name: &'static str, value: &str) -> String {
        let cookie = Cookie::build((name, value))
            .path("/")
            .http_only(true)
            .same_site(SameSite::Lax)
            .secure(self.service.config.public_url.starts_with("https:"));
        if value.is_empty() {
            cookie.removal()
        } else {
            cookie
        }
        .build()
        .encoded()
        .to_string()
    }

    /// A POST from another page's table only opens a form.
    pub fn is_submitted(&self) -> bool {
        self.posted.iter().any(|(name, _)| name == "_form")
    }

    pub fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        // An unticked box is not posted, and a link's query must not be able to tick it unseen.
        let is_posted = self.is_submitted() && !ADDRESS.contains(&name);
        let source = if is_posted || self.posted.iter().any(|(known, _)| known == name) {
            &self.posted
        } else {
            &self.query
        };

        source
            .iter()
            .filter(move |(known, value)| known == name && !value.trim().is_empty())
            .map(|(_, value)| value.as_str())
    }

    pub fn all(&self, name: &str) -> Vec<String> {
        self.values(name).map(str::to_owned).collect()
    }

    pub fn get(&self, name: &str) -> &str {
        self.values(name).next().unwrap_or_default()
    }

    pub fn given(&self, name: &str) -> Option<String> {
        self.values(name).next().map(str::to_owned)
    }

    /// What a field of the submitted form holds, even if that is nothing.
    pub fn typed(&self, name: &str) -> Option<String> {
        self.posted
            .iter()
            .any(|(posted, _)| posted == name)
            .then(|| self.get(name).to_owned())
    }

    pub fn has(&self, name: &str) -> bool {
        !self.get(name).is_empty()
    }

    pub fn parsed<T, E: ToString>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>> {
        self.values(name)
            .next()
            .map(|text| parse(text.trim()).map_err(|cause| Code::Invalid.at(name, cause)))
            .transpose()
    }

    pub fn choice<T: FromStr + VariantNames>(&self, name: &str) -> Result<Option<T>> {
        self.parsed(name, one_of)
    }

    pub fn number<T: std::str::FromStr>(&self, name: &str) -> Result<Option<T>> {
        self.parsed(name, |text| {
            text.parse()
                .map_err(|_| "this is not a whole number in range")
        })
    }

    pub fn needed<T>(&self, name: &str, value: Result<Option<T>>) -> Result<T> {
        value?.ok_or_else(|| Code::Invalid.at(name, "this is required"))
    }

    pub fn time(&self, name: &str) -> Result<Option<Time>> {
        self.parsed(name, |text| DateReader::in_zone(TimeZone::UTC).time(text))
    }

    pub fn as_of(&self) -> Result<Option<AsOf>> {
        self.parsed("as_of", |text| {
            text.parse().or_else(|_| {
                DateReader::in_zone(TimeZone::UTC)
                    .time(text)
                    .map(AsOf::Time)
            })
        })
    }

    pub fn file(&self, name: &str) -> Result<&Bytes> {
        self.files
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, bytes)| bytes)
            .ok_or_else(|| Code::Invalid.at(name, "choose a file"))
    }

    pub fn paging(&self, limit: usize) -> Result<Paging> {
        Paging::new(Some(limit), self.given("cursor"))
    }

    /// Whether a name holds what was typed into the search box.
    pub fn search(&self) -> impl Fn(&Key) -> bool + use<> {
        let wanted = Key::of(self.get("search"));
        move |key| key.contains(&wanted)
    }

    /// This page's address with some parameters changed. A blank value removes one.
    pub fn here(&self, changes: &[(&str, &str)]) -> String {
        let kept = self
            .query
            .iter()
            .filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
        url(
            &self.path,
            &kept
                .map(|(name, value)| (name.as_str(), value.as_str()))
                .chain(changes.iter().copied())
                .collect::<Vec<_>>(),
        )
    }
}

#[derive(Clone)]
pub struct OrgVisit {
    visit: Visit,
    pub tenant: Tenant,
    pub org: Arc<Org>,
    pub now: Time,
}

impl Deref for OrgVisit {
    type Target = Visit;
    fn deref(&self) -> &Visit {
        &self.visit
    }
}

impl OrgVisit {
    /// A time of the wall. A date is the start of that day in the policy's time zone.
    pub fn local_time(&self, name: &str) -> Result<Option<Time>> {
        self.parsed(name, |text| {
            DateReader::in_zone(self.org.settings.zone()).time(text)
        })
    }

    pub async fn enter(visit: &Visit) -> Result<Self> {
        let slug = owner(&visit.path);
        let tenant = visit.service.tenant(visit.caller.clone(), slug).await?;

        // The page after a save may be served by another replica.
        tenant.catch_up().await?;
        let (org, now) = tenant.read(Permission::Check)?;
        Ok(Self {
            visit: visit.clone(),
            tenant,
            org,
            now,
        })
    }

    pub async fn read_form(&mut self, request: Request) -> Result<()> {
        let takes_files = self.may(Permission::Staff);
        self.visit.read_form(request, takes_files).await?;
        (self.org, self.now) = self.tenant.read(Permission::Check)?;
        Ok(())
    }

    pub async fn make_room(&mut self, measure: Measure) -> Result<()> {
        self.visit.make_room(measure).await
    }

    pub fn may(&self, permission: Permission) -> bool {
        let writes = matches!(permission, Permission::Staff | Permission::Edit);
        self.tenant.role.may(permission) && !(writes && self.org.settings.archived)
    }

    pub fn to(&self, page: &str) -> String {
        format!("/orgs/{}{page}", self.org.slug)
    }

    /// Names travel in the query, where `a/b` and `..` mean nothing.
    pub fn about(&self, page: &str, name: &str) -> String {
        url(&self.to(page), &[("of", name)])
    }

    pub fn has_labels(&self) -> bool {
        !self.org.settings.policies.is_empty()
    }

    pub fn has_wall(&self) -> bool {
        self.org.settings.wall.is_some()
    }
}
