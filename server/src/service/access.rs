//! Tokens and operators.

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
    },
};

use arc_swap::ArcSwap;
use foldhash::HashMap;
use serde::Deserialize;
use utoipa::ToSchema;

use super::{Service, clock, write::Retry};
use crate::{
    auth::{Caller, Operator, Role, Token, secrets},
    error::{Code, Error, Result},
    paging::{Page, Paging},
    store::{Connection, Transaction, access, access::AccessEvent, orgs},
    text::{Key, check_name, quoted, short_digest},
    time::Time,
};

const TOKEN_PREFIX: &str = "lgt_";

#[derive(Default)]
pub struct Tokens {
    by_hash: ArcSwap<HashMap<[u8; 32], Arc<LiveToken>>>,
    /// The stamp at which they were loaded.
    stamp: tokio::sync::Mutex<Option<String>>,
}

struct LiveToken {
    id: String,
    caller: Arc<Caller>,
    expires_at: Option<Time>,
    /// In seconds; zero once it has been saved.
    used_at: AtomicI64,
}

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"name": "wiki", "role": "checker", "org": "integrity"}))]
pub struct NewToken {
    pub name: Option<String>,
    pub role: Role,
    /// Needed by every role but `admin`.
    pub org: Option<String>,
    pub expires_at: Option<Time>,
}

/// It has no `Debug`, so that the password cannot reach a log.
#[derive(Clone, Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(example = json!({"password": "correct horse battery", "roles": {"integrity": "auditor"}}))]
pub struct OperatorSettings {
    /// Needed for a new operator. A new one ends the operator's sessions.
    pub password: Option<String>,
    pub admin: bool,
    pub roles: BTreeMap<String, Role>,
}

/// How a change of access is to be made.
#[derive(Clone, Copy)]
pub struct AccessWrite<'a> {
    pub caller: &'a Caller,
    pub dry_run: bool,
    pub retry: Option<&'a Retry>,
}

impl<'a> AccessWrite<'a> {
    pub fn of(caller: &'a Caller) -> Self {
        Self {
            caller,
            dry_run: false,
            retry: None,
        }
    }

    /// A retry gets the same id, and so cannot make a second record.
    pub(super) fn new_id(&self) -> Result<String> {
        self.retry.map_or_else(secrets::new_id, |retry| {
            Ok(short_digest([&self.caller.name, &retry.key], 16))
        })
    }
}

async fn require_org(db: &mut Connection, field: &str, slug: &str) -> Result<()> {
    orgs::version(db, slug).await?.map(drop).ok_or_else(|| {
        Code::Invalid.at(
            field,
            format!("there is no organization named {}", quoted(slug)),
        )
    })
}

impl Service {
    pub(super) async fn follow_tokens(&self) -> Result<()> {
        let mut loaded = self.tokens.stamp.lock().await;
        let mut db = self.store.reader().await?;
        let stamp = Some(access::stamp(&mut db).await?);
        if stamp == *loaded {
            return Ok(());
        }

        let known = self.tokens.by_hash.load_full();
        let live = access::tokens(&mut db)
            .await?
            .into_iter()
            .filter(|(_, token)| token.revoked_at.is_none())
            .filter_map(|(hash, token)| {
                let hash: [u8; 32] = hex::decode(hash).ok()?.try_into().ok()?;
                let new = || {
                    Arc::new(LiveToken {
                        caller: Arc::new(token.caller()),
                        id: token.id,
                        expires_at: token.expires_at,
                        used_at: AtomicI64::new(0),
                    })
                };
                Some((hash, known.get(&hash).cloned().unwrap_or_else(new)))
            });

        self.tokens.by_hash.store(Arc::new(live.collect()));
        *loaded = stamp;
        Ok(())
    }

    pub async fn authenticate(&self, secret: &str) -> Result<Arc<Caller>> {
        self.require_fresh(&self.confirmed)?;
        self.identify(secret).await
    }

    /// Without asking how fresh the tokens are. Only for what must be readable in an outage.
    pub async fn identify(&self, secret: &str) -> Result<Arc<Caller>> {
        let hash = secrets::hash(secret);
        let now = clock::now();
        let find = || {
            let tokens = self.tokens.by_hash.load();
            let token = tokens
                .get(&hash)
                .filter(|token| token.expires_at.is_none_or(|end| now < end))?;
            if token.used_at.load(Ordering::Relaxed) != now.seconds() {
                token.used_at.store(now.seconds(), Ordering::Relaxed);
            }
            Some(token.caller.clone())
        };
        if let Some(caller) = find() {
            return Ok(caller);
        }

        // Another process may have made it a moment ago. A queue of guesses must not delay the
        // poll.
        if secret.starts_with(TOKEN_PREFIX) {
            let _turn = self.gate.lookups.acquire().await;
            Box::pin(self.follow_tokens()).await?;
        }
        find().ok_or_else(|| {
            Code::Unauthenticated.because("this token is unknown, expired or revoked")
        })
    }

    pub(super) async fn save_token_use(&self) -> Result<()> {
        let tokens = self.tokens.by_hash.load_full();
        let used: Vec<_> = tokens
            .values()
            .map(|token| (token, token.used_at.load(Ordering::Relaxed)))
            .filter(|(_, at)| *at > 0)
            .collect();

        for (token, at) in used {
            let mut tx = self.store.begin().await?;
            access::note_use(&mut tx, &token.id, Time(0).plus_seconds(at)).await?;
            tx.commit().await?;
            let _ = token
                .used_at
                .compare_exchange(at, 0, Ordering::Relaxed, Ordering::Relaxed);
        }

        Ok(())
    }

    pub(super) async fn begin_access(&self, mandate: AccessWrite<'_>) -> Result<Transaction> {
        mandate.caller.require_admin()?;
        let mut tx = self.store.begin().await?;
        access::lock(&mut tx).await?;
        Ok(tx)
    }

    pub(super) async fn commit_access(
        &self,
        mut tx: Transaction,
        mandate: AccessWrite<'_>,
        summary: String,
    ) -> Result<()> {
        if mandate.dry_run {
            return Ok(tx.rollback().await?);
        }
        access::log(&mut tx, clock::now(), &mandate.caller.name, &summary).await?;
        tx.commit().await?;
        // The change is made; if this fails, the next poll shows it.
        let _ = self.follow_tokens().await;
        Ok(())
    }

    pub async fn access_log(&self, caller: &Caller, paging: &Paging) -> Result<Page<AccessEvent>> {
        caller.require_admin()?;
        let events = access::events(
            &mut *self.store.reader().await?,
            paging.after()?.unwrap_or(i64::MAX),
            paging.limit + 1,
        )
        .await?;
        Ok(paging.take(events.into_iter().map(|event| (event.revision, event))))
    }

    pub async fn tokens(&self, caller: &Caller) -> Result<Vec<Token>> {
        caller.require_admin()?;
        self.save_token_use().await?;
        Ok(access::tokens(&mut *self.store.reader().await?)
            .await?
            .into_iter()
            .map(|(_, token)| token)
            .collect())
    }

    /// Gives the token, and the secret that is never shown again.
    pub async fn create_token(
        &self,
        mandate: AccessWrite<'_>,
        request: NewToken,
    ) -> Result<(Token, String)> {
        let mut tx = self.begin_access(mandate).await?;
        let NewToken {
            name,
            role,
            org,
            expires_at,
        } = request;
        let now = clock::now();
        let name = name.unwrap_or_else(|| role.to_string());
        check_name(&name).map_err(|cause| Code::Invalid.at("name", cause))?;

        match (role, &org) {
            (Role::Admin, None) => {}
            (Role::Admin, Some(_)) => {
                return Err(Code::Invalid.at(
                    "org",
                    "an admin's token is for the whole service; name no organization",
                ));
            }
            (_, None) => {
                return Err(Code::Invalid.at(
                    "org",
                    format!(
                        "a token of the {} role needs an organization",
                        role.to_string()
                    ),
                ));
            }
            (_, Some(slug)) => require_org(&mut tx, "org", slug).await?,
        }

        if expires_at.is_some_and(|end| end <= now) {
            return Err(Code::Invalid.at("expires_at", "this time has passed"));
        }

        let token = Token {
            id: mandate.new_id()?,
            name,
            role,
            org,
            created_at: now,
            expires_at,
            revoked_at: None,
            last_used_at: None,
        };

        let secret = secrets::new_secret(TOKEN_PREFIX)?;
        if !access::add_token(&mut tx, token.clone(), secrets::stored_hash(&secret)).await? {
            return Err(Code::AlreadyDone.because(format!(
                "this Idempotency-Key made the token {}, whose secret cannot be shown again",
                token.id
            )));
        }

        let summary = format!(
            "Created the {} token {} ({}) for {}",
            role.to_string(),
            token.name,
            token.id,
            token.org.as_deref().unwrap_or("the service")
        );
        self.commit_access(tx, mandate, summary).await?;
        Ok((token, secret))
    }

    pub async fn revoke_token(&self, mandate: AccessWrite<'_>, id: &str) -> Result<()> {
        let mut tx = self.begin_access(mandate).await?;
        let name = access::revoke_token(&mut tx, id, clock::now())
            .await?
            .ok_or_else(|| Code::NotFound.because(format!("no token has the id {}", quoted(id))))?;
        self.commit_access(tx, mandate, format!("Revoked the token {name} ({id})"))
            .await
    }

    pub async fn operators(&self, caller: &Caller) -> Result<Vec<Operator>> {
        caller.require_admin()?;
        access::operators(&mut *self.store.reader().await?, None).await
    }

    /// Gives the operator, and whether they are new.
    pub async fn put_operator(
        &self,
        mandate: AccessWrite<'_>,
        name: &str,
        settings: OperatorSettings,
        if_stored: IfStored,
    ) -> Result<(Operator, bool)> {
        mandate.caller.require_admin()?;
        check_name(name).map_err(|cause| Code::Invalid.at("name", cause))?;

        let password_hash = match &settings.password {
            Some(password) => Some(self.hash_password(password).await?),
            None => None,
        };
        let mut tx = self.begin_access(mandate).await?;

        for (slug, role) in &settings.roles {
            require_org(&mut tx, "roles", slug).await?;
            if *role == Role::Admin {
                return Err(Code::Invalid.at(
                    "roles",
                    "admin is a role in the whole service, not in one organization",
                ));
            }
        }

        let stored = access::operators(&mut tx, Some(Key::of(name).as_str()))
            .await?
            .pop();
        match &stored {
            Some(_) if if_stored == IfStored::Refuse => {
                return Err(
                    Code::NameTaken.at("name", format!("the name {} is taken", quoted(name)))
                );
            }
            None if password_hash.is_none() => {
                return Err(Code::Invalid.at("password", "a new operator needs a password"));
            }
            _ => {}
        }

        let is_new = stored.is_none();
        let was_admin = stored.as_ref().is_some_and(|operator| operator.admin);
        let (name, created_at) = stored.map_or_else(
            || (name.trim().to_owned(), clock::now()),
            |operator| (operator.name, operator.created_at),
        );

        let operator = Operator {
            name,
            admin: settings.admin,
            roles: settings.roles,
            created_at,
        };

        let roles = operator
            .roles
            .iter()
            .map(|(slug, role)| format!("{} in {slug}", role.to_string()));

        let facts: Vec<_> = operator
            .admin
            .then(|| "admin".to_owned())
            .into_iter()
            .chain(roles)
            .chain(password_hash.as_ref().map(|_| "new password".into()))
            .collect();
        access::put_operator(&mut tx, &operator, password_hash).await?;

        if was_admin {
            require_an_admin(&mut tx).await?;
        }

        let summary = format!(
            "{} the operator {} ({})",
            if is_new { "Added" } else { "Changed" },
            operator.name,
            facts.join(", ")
        );
        self.commit_access(tx, mandate, summary).await?;
        Ok((operator, is_new))
    }

    pub async fn delete_operator(&self, mandate: AccessWrite<'_>, name: &str) -> Result<()> {
        let mut tx = self.begin_access(mandate).await?;
        let key = Key::of(name);
        let operator = access::operators(&mut tx, Some(key.as_str()))
            .await?
            .pop()
            .ok_or_else(|| Error::not_found("operator", name))?;
        access::delete_operator(&mut tx, &key).await?;
        if operator.admin {
            require_an_admin(&mut tx).await?;
        }

        self.commit_access(
            tx,
            mandate,
            format!("Removed the operator {}", operator.name),
        )
        .await
    }
}

async fn require_an_admin(tx: &mut Connection) -> Result<()> {
    let remains = access::operators(tx, None)
        .await?
        .iter()
        .any(|operator| operator.admin);
    if remains {
        Ok(())
    } else {
        Err(Code::LastAdmin.because("this is the last admin; make another one first"))
    }
}

/// What a put does to an operator of that name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfStored {
    Replace,
    Refuse,
}
