//! Signing in, and making the first operator.

use std::net::{IpAddr, Ipv6Addr};

use tokio::sync::Semaphore;

use super::{
    access::AccessWrite,
    operators::{IfStored, OperatorSettings},
};
use crate::{
    auth::{Caller, Operator, secrets, sign_on::SignOn, throttle::Throttle},
    error::{Code, Result},
    parallel::blocking,
    service::{Service, clock},
    store::{access, second_factors, sign_ons},
    text::{Key, check_name, short_digest},
};

pub(in crate::service) const SESSION_SECONDS: i64 = 12 * 3600;
pub(in crate::service) const SESSION_PREFIX: &str = "lgs_";

/// Who owns a session, and how far through signing in they are.
#[derive(Clone)]
pub enum Session {
    Operator(Operator),
    /// The password was right, and the code is still to come.
    AwaitsCode(Operator),
    /// A second factor is required, and the operator has none yet.
    MustEnrol(Operator),
    SignOn(SignOn),
}

/// Limits on what strangers can make the service do.
pub struct SignInGate {
    by_name: Throttle,
    by_address: Throttle,
    /// Limits guesses at second-factor codes, which have only six digits.
    pub codes: Throttle,
    /// Limits single sign-on attempts, since each makes this server call the identity provider.
    pub sign_ons: Throttle,
    /// Allows one password hash at a time, since each takes 19 MiB and a core.
    hashing: Semaphore,
    pub lookups: Semaphore,
}

impl SignInGate {
    pub fn new() -> Self {
        Self {
            by_name: Throttle::new(5, 60),
            by_address: Throttle::new(30, 2),
            codes: Throttle::new(5, 600),
            sign_ons: Throttle::new(60, 1),
            hashing: Semaphore::new(1),
            lookups: Semaphore::new(1),
        }
    }
}

/// Whether resetting a password also makes the operator an admin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Promotion {
    None,
    /// Makes the operator an admin, and creates the operator if needed.
    ToAdmin,
}

/// The address to throttle by. For IPv6 it is the /64, since one client has all of that to use.
pub(in crate::service) fn subscriber(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => address,
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
    }
}

impl Service {
    pub(in crate::service) async fn hash_password(&self, password: &str) -> Result<String> {
        let _turn = self.gate.hashing.acquire().await;
        blocking(|| secrets::hash_password(password))
    }

    /// Checks a password, subject to the throttles, and returns the stored hash that it matched.
    async fn verify_password(&self, key: &Key, password: &str, address: IpAddr) -> Result<String> {
        let name = short_digest([key.as_str()], 32);
        let address = subscriber(address).to_string();
        let now = clock::now();
        self.gate.by_address.admit(&address, now)?;
        self.gate.by_name.admit(&name, now)?;

        let hash = access::password_hash(&mut *self.store.reader().await?, key).await?;
        let _turn = self.gate.hashing.acquire().await;
        let is_right = blocking(|| secrets::verify_password(password, hash.as_deref()));
        let hash = hash
            .filter(|_| is_right)
            .ok_or_else(|| Code::Unauthenticated.because("the name or the password is wrong"))?;
        self.gate.by_address.refund(&address);
        self.gate.by_name.refund(&name);
        Ok(hash)
    }

    /// Signs an operator in by password, and returns the new session's secret.
    pub async fn sign_in(&self, name: &str, password: &str, address: IpAddr) -> Result<String> {
        let key = Key::of(name);
        let hash = self.verify_password(&key, password, address).await?;
        let secret = secrets::new_secret(SESSION_PREFIX)?;
        let mut tx = self.store.begin().await?;
        access::add_session(
            &mut tx,
            secrets::stored_hash(&secret),
            &key,
            &hash,
            clock::now().plus_seconds(SESSION_SECONDS),
        )
        .await?;
        tx.commit().await?;
        Ok(secret)
    }

    pub async fn session(&self, secret: &str) -> Result<Option<Session>> {
        self.halt.require_none()?;
        let hash = secrets::stored_hash(secret);
        let mut db = self.store.reader().await?;

        if let Some((operator, awaits_code)) =
            access::session(&mut db, hash.clone(), clock::now()).await?
        {
            return Ok(Some(if awaits_code {
                Session::AwaitsCode(operator)
            } else if !operator.second_factor && second_factors::is_required(&mut db).await? {
                Session::MustEnrol(operator)
            } else {
                Session::Operator(operator)
            }));
        }

        let Some(provider) = &self.config.provider else {
            return Ok(None);
        };
        let sign_on = sign_ons::find(&mut db, &hash, clock::now()).await?;
        Ok(sign_on
            .filter(|sign_on| sign_on.issuer == provider.settings.issuer)
            .map(Session::SignOn))
    }

    pub async fn sign_out(&self, secret: &str) -> Result<()> {
        let mut tx = self.store.begin().await?;
        access::delete_session(&mut tx, secrets::stored_hash(secret)).await?;
        sign_ons::end(&mut tx, &secrets::stored_hash(secret)).await?;
        tx.commit().await
    }

    /// Asks for the password again, for actions that a stolen session must not be enough for.
    pub(in crate::service) async fn require_own_password(
        &self,
        operator: &Operator,
        password: &str,
        address: IpAddr,
    ) -> Result<String> {
        let verified = self
            .verify_password(&Key::of(&operator.name), password, address)
            .await;
        verified.map_err(|error| match error.code {
            Code::Unauthenticated => Code::Invalid.at("current", "this is not your password"),
            _ => error,
        })
    }

    pub async fn change_password(
        &self,
        operator: &Operator,
        old: &str,
        new: &str,
        address: IpAddr,
    ) -> Result<()> {
        self.require_own_password(operator, old, address).await?;
        let hash = self.hash_password(new).await?;
        let caller = Caller::local(&operator.caller().name);
        let mut tx = self.begin_access(AccessWrite::of(&caller)).await?;

        // Read again under the lock, so that roles taken away meanwhile stay away.
        for operator in access::operators(&mut tx, Some(Key::of(&operator.name).as_str())).await? {
            access::put_operator(&mut tx, &operator, Some(hash.clone())).await?;
        }
        self.commit_access(
            tx,
            AccessWrite::of(&caller),
            "Changed their own password".into(),
        )
        .await
    }

    /// Sets and returns a new random password, and removes the operator's second factor.
    pub async fn reset_password(
        &self,
        write: AccessWrite<'_>,
        name: &str,
        promotion: Promotion,
        password: &str,
    ) -> Result<()> {
        // Only a write's transaction is sure to have today's schema, when a command has begun it.
        let mut tx = self.begin_access(write).await?;
        let operators = crate::store::access::operators(&mut tx, None).await?;
        tx.rollback().await?;

        let admin = promotion == Promotion::ToAdmin;
        let mut operators = operators.into_iter();
        let stored = operators.find(|operator| Key::of(&operator.name) == Key::of(name));
        if stored.is_none() && !admin {
            let cause = format!(
                "there is no operator named {}; --admin makes one",
                crate::text::quoted(name)
            );
            return Err(Code::NotFound.because(cause));
        }

        let (was_admin, roles) = stored
            .map(|operator| (operator.admin, operator.roles))
            .unwrap_or_default();
        let settings = OperatorSettings {
            email: None,
            password: Some(password.into()),
            admin: admin || was_admin,
            remove_second_factor: true,
            roles,
        };
        let put = self.put_operator(write, name, settings, IfStored::Replace);
        put.await.map(drop)
    }

    /// Creates a link that makes the first operator and lasts a day. `None` if one exists.
    pub async fn setup_link(&self) -> Result<Option<String>> {
        let mut tx = self.store.begin().await?;
        if !access::operators(&mut tx, None).await?.is_empty() {
            return Ok(None);
        }

        let secret = secrets::new_secret("")?;
        access::add_setup_link(
            &mut tx,
            secrets::stored_hash(&secret),
            clock::now().plus_days(1),
        )
        .await?;
        tx.commit().await?;

        Ok(Some(format!(
            "{}/setup?token={secret}",
            self.config.public_url
        )))
    }

    pub async fn require_setup_link(&self, secret: &str) -> Result<()> {
        require_link(&mut *self.store.reader().await?, secret).await
    }

    pub async fn set_up(&self, secret: &str, name: &str, password: &str) -> Result<()> {
        self.require_setup_link(secret).await?;
        check_name(name).map_err(|cause| Code::Invalid.at("name", cause))?;
        let hash = self.hash_password(password).await?;
        let caller = Caller::local("set-up link");
        let mut tx = self.begin_access(AccessWrite::of(&caller)).await?;
        require_link(&mut tx, secret).await?;

        let operator = Operator {
            name: name.trim().into(),
            email: None,
            admin: true,
            roles: Default::default(),
            second_factor: false,
            created_at: clock::now(),
        };
        access::put_operator(&mut tx, &operator, Some(hash)).await?;

        self.commit_access(
            tx,
            AccessWrite::of(&caller),
            format!("Added the first admin, {}", operator.name),
        )
        .await
    }
}

async fn require_link(db: &mut crate::store::Connection, secret: &str) -> Result<()> {
    let is_open = access::has_setup_link(db, secrets::stored_hash(secret), clock::now()).await?;
    if is_open {
        Ok(())
    } else {
        Err(Code::Forbidden.because(
            "this set-up link has been used, has expired or is wrong; a server without operators \
             prints a new one when it starts",
        ))
    }
}
