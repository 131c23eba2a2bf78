//! Where a mirror's directory is, and how users are found in it.

use std::{fmt, net::IpAddr};

use rustls::{
    RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};
use serde::{Deserialize, Deserializer, Serialize, de::Error as _};
use url::Url;
use utoipa::ToSchema;

use super::dn::Dn;
use crate::{
    error::{Code, Error, Fault, Place, Result},
    policy::records::user::User,
    text::Name,
};

const MAX_TEXT_BYTES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[schema(as = MirrorFlavor)]
pub enum Flavor {
    ActiveDirectory,
    Openldap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "snake_case")]
#[schema(as = MirrorField)]
pub enum Field {
    Email,
    ExternalId,
    Name,
}

impl Field {
    pub fn of(self, user: &User) -> Option<&Name> {
        match self {
            Self::Email => user.identity.email.as_ref(),
            Self::ExternalId => user.identity.external_id.as_ref(),
            Self::Name => Some(&user.name),
        }
    }
}

/// A user is the entry whose `attribute` equals their `field`, as names are compared.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = MirrorMatch)]
pub struct Matching {
    pub field: Field,
    pub attribute: String,
}

/// It cannot be serialized or printed.
#[derive(Clone, PartialEq)]
pub struct Password(pub String);

impl fmt::Debug for Password {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("(password)")
    }
}

/// Serde's own error would quote a password that was sent as a number.
impl<'de> Deserialize<'de> for Password {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match serde_json::Value::deserialize(input)? {
            serde_json::Value::String(text) => Ok(Self(text)),
            _ => Err(D::Error::custom("a password is a string")),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = MirrorSettings)]
pub struct Settings {
    pub flavor: Flavor,
    pub url: String,
    pub ca_pem: Option<String>,
    pub bind_dn: String,
    #[schema(value_type = String)]
    pub people_base: Dn,
    #[schema(value_type = String)]
    pub groups_base: Dn,
    #[serde(rename = "match")]
    pub matching: Matching,
}

/// All that it takes to work in a directory.
#[derive(Clone, Debug, PartialEq)]
pub struct Account {
    pub settings: Settings,
    pub password: Password,
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({
    "flavor": "active-directory",
    "url": "ldaps://dc1.firm.example",
    "bind_dn": "walls@firm.example",
    "password": "the account's password",
    "people_base": "OU=People,DC=firm,DC=example",
    "groups_base": "OU=Walls,DC=firm,DC=example",
    "match": {"field": "email", "attribute": "mail"},
}))]
pub struct MirrorDoc {
    pub flavor: Flavor,
    /// `ldaps://HOST`, or `ldap://HOST` for StartTLS.
    pub url: String,
    /// The authority that signed the directory's certificate. Left out, the system's are trusted.
    pub ca_pem: Option<String>,
    pub bind_dn: String,
    /// It is never shown. Left out, it stays, unless `url`, `ca_pem` or `bind_dn` changes.
    #[schema(value_type = Option<String>, write_only)]
    pub password: Option<Password>,
    pub people_base: String,
    pub groups_base: String,
    #[serde(rename = "match")]
    pub matching: Matching,
}

impl MirrorDoc {
    pub fn validated(self, stored: Option<&Account>) -> Result<Account> {
        let settings = Settings {
            flavor: self.flavor,
            url: self.url.trim().into(),
            ca_pem: self.ca_pem.map(|pem| pem.trim().replace("\r\n", "\n")),
            bind_dn: self.bind_dn,
            people_base: self.people_base.into(),
            groups_base: self.groups_base.into(),
            matching: self.matching,
        };
        // Otherwise an admin could have the stored password sent to a server of their own.
        let kept = stored.filter(|stored| stored.settings.signs_in_like(&settings));
        let password = self.password.or(kept.map(|kept| kept.password.clone()));
        let password = password.unwrap_or(Password(String::new()));

        let checks = [
            ("url", check_url(&settings.url)),
            ("ca_pem", settings.authorities().map(drop)),
            ("bind_dn", settings.check_bind_dn()),
            ("password", check_password(&password)),
            ("people_base", check_dn(settings.people_base.as_str())),
            ("groups_base", check_dn(settings.groups_base.as_str())),
            (
                "match.attribute",
                check_attribute(&settings.matching.attribute),
            ),
        ];
        let faults = checks.into_iter().filter_map(|(field, checked)| {
            Some(Fault::new(Code::Invalid, Place::Top, field, checked.err()?))
        });
        Error::check(faults.collect())?;
        Ok(Account { settings, password })
    }
}

impl Settings {
    fn signs_in_like(&self, other: &Self) -> bool {
        self.url == other.url && self.ca_pem == other.ca_pem && self.bind_dn == other.bind_dn
    }

    /// Whether `ldap://` must be followed by StartTLS. On loopback, only `ca_pem` asks for it.
    pub fn wants_start_tls(&self) -> bool {
        let url = Url::parse(&self.url).ok();
        let host = url.as_ref().and_then(Url::host_str).unwrap_or_default();
        let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
        let is_loopback = host == "localhost" || address.is_ok_and(|it| it.is_loopback());
        !is_loopback || self.ca_pem.is_some()
    }

    /// The authorities of `ca_pem`, if it is given.
    pub fn authorities(&self) -> Result<Option<RootCertStore>, &'static str> {
        const FORM: &str = "give certificates in PEM, each from -----BEGIN CERTIFICATE----- to \
                            -----END CERTIFICATE-----";
        let Some(pem) = &self.ca_pem else {
            return Ok(None);
        };
        if pem.contains("PRIVATE KEY") {
            return Err("this holds a private key; give only the certificate");
        }

        let mut authorities = RootCertStore::empty();
        for certificate in CertificateDer::pem_slice_iter(pem.as_bytes()) {
            let certificate = certificate.map_err(|_| FORM)?;
            authorities.add(certificate).map_err(|_| FORM)?;
        }
        match authorities.is_empty() {
            true => Err(FORM),
            false => Ok(Some(authorities)),
        }
    }

    fn check_bind_dn(&self) -> Result<(), &'static str> {
        match self.flavor {
            Flavor::ActiveDirectory => check_text(&self.bind_dn),
            Flavor::Openldap => check_dn(&self.bind_dn),
        }
    }
}

/// No message quotes the URL, since someone may have put the password in it.
fn check_url(text: &str) -> Result<(), &'static str> {
    const FORM: &str = "write ldaps://HOST or ldap://HOST, with a port if need be and nothing else";
    check_text(text)?;
    let url = Url::parse(text).map_err(|_| FORM)?;
    let is_plain = matches!(url.scheme(), "ldap" | "ldaps")
        && url.host_str().is_some_and(|host| !host.is_empty())
        && matches!(url.path(), "" | "/")
        && !text.contains(['@', '?', '#']);
    is_plain.then_some(()).ok_or(FORM)
}

fn check_text(text: &str) -> Result<(), &'static str> {
    match text {
        _ if text.trim().is_empty() => Err("this is required"),
        _ if text.len() > MAX_TEXT_BYTES => Err("this has at most 1,000 bytes"),
        _ if text.contains(char::is_control) => Err("this cannot hold control characters"),
        _ => Ok(()),
    }
}

/// A directory takes an empty password for an anonymous visitor, and answers with success.
fn check_password(Password(text): &Password) -> Result<(), &'static str> {
    if text.is_empty() {
        return Err(
            "give the account's password; it is needed again when the address, the authority or \
             the account changes",
        );
    }
    check_text(text)
}

fn check_dn(text: &str) -> Result<(), &'static str> {
    check_text(text)?;
    let dn =
        Dn::parse(text).ok_or("write a distinguished name, such as OU=Walls,DC=firm,DC=example")?;
    // A line break in hex would be a real one in the delegation.
    match dn.plainly().contains(char::is_control) {
        true => Err("this cannot hold control characters"),
        false => Ok(()),
    }
}

fn check_attribute(name: &str) -> Result<(), &'static str> {
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    check_text(name)?;
    is_name
        .then_some(())
        .ok_or("write the name of one attribute, such as mail")
}
