//! One connection to a directory. Every call has a deadline, and no referral is followed.

use std::{collections::HashSet, panic::AssertUnwindSafe, sync::Arc, time::Duration};

use futures_util::FutureExt;
use ldap3::{
    Ldap, LdapConnAsync, LdapConnSettings, LdapError, LdapResult, Mod, Scope, SearchResult,
    controls::{Control, ControlType, PagedResults},
};
use rustls::{ClientConfig, crypto::ring};
use tokio::time::timeout;
use tokio_util::task::AbortOnDropHandle;

use super::entry::Entry;
use crate::{
    error::{Error, internal},
    mirror::{
        dn::Dn,
        settings::{Account, Password, Settings},
    },
    parallel::blocking,
    text::excerpt,
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const CALL_TIMEOUT: Duration = Duration::from_secs(20);
const PAGE_SIZE: i32 = 500;
const MAX_ENTRIES: usize = 1_000_000;

/// LDAP's result codes.
pub mod code {
    pub const SIZE_LIMIT: u32 = 4;
    pub const NEEDS_TLS: u32 = 8;
    pub const REFERRAL: u32 = 10;
    pub const ADMIN_LIMIT: u32 = 11;
    pub const NO_SUCH_ENTRY: u32 = 32;
    pub const WRONG_PASSWORD: u32 = 49;
    pub const NO_RIGHT: u32 = 50;
}

#[derive(Clone, Debug)]
pub struct Failure {
    /// The directory's code, if it answered and refused. Without one, the pass cannot go on.
    pub code: Option<u32>,
    pub message: String,
}

impl Failure {
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            code: None,
            message: message.into(),
        }
    }

    pub fn malformed() -> Self {
        Self::new("the directory's answer is malformed")
    }

    pub fn during(self, step: &str) -> Self {
        Self {
            message: format!("cannot {step}: {}", self.message),
            ..self
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::new(error.message)
    }
}

fn meaning(code: u32) -> &'static str {
    match code {
        code::SIZE_LIMIT | code::ADMIN_LIMIT => {
            "the directory cut the answer short; OpenLDAP needs size.prtotal=unlimited in the \
             account's limits"
        }
        code::NEEDS_TLS => "the directory wants TLS; use ldaps://",
        code::REFERRAL => "the directory refers to another server, which is never followed",
        code::NO_SUCH_ENTRY => "there is no such entry, or the account may not see it",
        code::WRONG_PASSWORD => "the account or its password is wrong, or the account is locked",
        code::NO_RIGHT => "the account lacks the right; see the delegation",
        _ => "the directory refused",
    }
}

/// Gives a call a deadline, and survives the library's panics on malformed answers.
async fn guarded<T>(
    limit: Duration,
    call: impl Future<Output = Result<T, LdapError>>,
) -> Result<T, Failure> {
    let silent = |_| Failure::new(format!("no answer came in {} s", limit.as_secs()));
    let answer = timeout(limit, AssertUnwindSafe(call).catch_unwind());
    let answer = answer.await.map_err(silent)?;

    let answer = answer.map_err(|_| Failure::malformed())?;
    answer.map_err(|cause| match cause {
        LdapError::Io { source } if source.to_string().contains("certificate") => {
            let cause = excerpt(&source.to_string());
            Failure::new(format!("{cause}; check the host's name and ca_pem"))
        }
        LdapError::Io { source } => Failure::new(excerpt(&source.to_string())),
        LdapError::LdapResult { result } => {
            Failure::new(format!("it refused StartTLS (code {})", result.rc))
        }
        // Some of the library's errors hold the request, and a request may hold the password.
        _ => Failure::new("the connection was lost"),
    })
}

fn connection_settings(settings: &Settings) -> Result<LdapConnSettings, Error> {
    let plain = LdapConnSettings::new().set_starttls(settings.wants_start_tls());
    let Some(authorities) = settings.authorities().map_err(internal)? else {
        return Ok(plain);
    };

    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but keeps the build lean"
    )]
    let tls = ClientConfig::builder_with_provider(Arc::new(ring::default_provider()))
        .with_safe_default_protocol_versions()
        .map_err(internal)?
        .with_root_certificates(authorities)
        .with_no_client_auth();
    Ok(plain.set_config(Arc::new(tls)))
}

pub struct Session {
    ldap: Ldap,
    password: Password,
    _driver: AbortOnDropHandle<Result<(), LdapError>>,
}

impl Session {
    pub async fn open(Account { settings, password }: &Account) -> Result<Self, Failure> {
        let connect = LdapConnAsync::with_settings(connection_settings(settings)?, &settings.url);
        let (connection, ldap) = guarded(CONNECT_TIMEOUT, connect)
            .await
            .map_err(|failure| failure.during(&format!("connect to {}", settings.url)))?;
        let mut session = Self {
            ldap,
            password: password.clone(),
            _driver: AbortOnDropHandle::new(tokio::spawn(connection.drive())),
        };

        let bind = session.ldap.simple_bind(&settings.bind_dn, &password.0);
        let answer = guarded(CONNECT_TIMEOUT, bind).await;
        answer
            .and_then(|result| session.require_success(&result))
            .map_err(|failure| failure.during(&format!("sign in as {}", settings.bind_dn)))?;
        Ok(session)
    }

    fn require_success(&self, result: &LdapResult) -> Result<(), Failure> {
        if result.rc == 0 {
            return Ok(());
        }
        let words = result.text.replace(&self.password.0, "…");
        let words = match words.trim_matches(['\0', '\n', ' ']) {
            "" => String::new(),
            words => format!(": {}", excerpt(words)),
        };
        Err(Failure {
            code: Some(result.rc),
            message: format!("{} (code {}{words})", meaning(result.rc), result.rc),
        })
    }

    /// Every entry that matches, page by page. A search that is cut short fails.
    pub async fn search(
        &mut self,
        base: &Dn,
        scope: Scope,
        filter: &str,
        attributes: &[&str],
    ) -> Result<Vec<Entry>, Failure> {
        let mut entries = Vec::new();
        let mut cookie = Vec::new();

        loop {
            let ldap = &mut self.ldap;
            if scope != Scope::Base {
                ldap.with_controls(PagedResults {
                    size: PAGE_SIZE,
                    cookie,
                });
            }
            let page = async {
                let found = ldap.search(base.as_str(), scope, filter, attributes);
                let SearchResult(page, result) = found.await?;
                Ok((page, next_cookie(&result), result))
            };
            let (page, next, result) = guarded(CALL_TIMEOUT, page).await?;
            self.require_success(&result)?;

            let read = || {
                page.into_iter()
                    .map(Entry::read)
                    .collect::<Option<Vec<_>>>()
            };
            let page = if scope == Scope::Base {
                read()
            } else {
                blocking(read)
            };
            entries.extend(page.ok_or_else(Failure::malformed)?);
            if entries.len() > MAX_ENTRIES {
                return Err(Failure::new("there are over a million entries"));
            }
            if next.is_empty() {
                return Ok(entries);
            }
            cookie = next;
        }
    }

    pub async fn entry(&mut self, dn: &Dn, attributes: &[&str]) -> Result<Entry, Failure> {
        let found = self.search(dn, Scope::Base, "(objectClass=*)", attributes);
        let hidden = || Failure::new(format!("the account may not read {dn}"));
        found.await?.pop().ok_or_else(hidden)
    }

    pub async fn add(&mut self, dn: &Dn, attributes: &[(&str, &str)]) -> Result<(), Failure> {
        let attributes = attributes.iter();
        let attributes = attributes.map(|(name, value)| (*name, HashSet::from([*value])));
        let add = self.ldap.add(dn.as_str(), attributes.collect());
        let result = guarded(CALL_TIMEOUT, add).await?;
        self.require_success(&result)
    }

    pub async fn modify(&mut self, dn: &Dn, change: Mod<&str>) -> Result<(), Failure> {
        let modify = self.ldap.modify(dn.as_str(), vec![change]);
        let result = guarded(CALL_TIMEOUT, modify).await?;
        self.require_success(&result)
    }
}

/// Empty after the last page.
fn next_cookie(result: &LdapResult) -> Vec<u8> {
    let cookie = |control: &Control| match control {
        Control(Some(ControlType::PagedResults), raw) => Some(raw.parse::<PagedResults>().cookie),
        _ => None,
    };
    result.ctrls.iter().find_map(cookie).unwrap_or_default()
}
