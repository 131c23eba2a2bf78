//! Setting up a second factor, signing in with it, and turning it off.

use std::net::IpAddr;

use super::sessions::{SESSION_PREFIX, SESSION_SECONDS};
use crate::{
    auth::{
        Operator,
        second_factor::{Authenticator, new_recovery_codes, recovery_hash},
        secrets,
    },
    error::{Code, Error, Result},
    service::{Service, clock},
    store::{access, second_factors},
    text::Key,
};

/// Does not derive `Debug`, so that these secrets cannot reach a log.
pub struct Enrolment {
    pub session: String,
    /// Shown to the operator only once.
    pub recovery_codes: Vec<String>,
}

fn wrong_code() -> Error {
    Code::Invalid.at(
        "code",
        "this code is wrong or has been used; wait for the next one",
    )
}

impl Service {
    /// Sets up an operator's second factor. `code` proves that the operator's app has the secret.
    pub async fn enrol(
        &self,
        operator: &Operator,
        password: &str,
        secret: &str,
        code: &str,
        address: IpAddr,
    ) -> Result<Enrolment> {
        let password_hash = self
            .require_own_password(operator, password, address)
            .await?;
        let now = clock::now();
        let step = Authenticator::of(secret, &operator.name)?
            .step_of(code, now)
            .ok_or_else(wrong_code)?;
        let key = Key::of(&operator.name);

        let mut tx = self.store.begin_access().await?;
        if second_factors::secret(&mut tx, &key).await?.is_some() {
            return Err(Code::AlreadyDone.because("you have a second factor; turn that off first"));
        }
        let recovery_codes = new_recovery_codes()?;
        let hashes = recovery_codes
            .iter()
            .map(|code| recovery_hash(code))
            .collect();
        second_factors::add(&mut tx, &key, secret, step, hashes).await?;

        let session = secrets::new_secret(SESSION_PREFIX)?;
        let hash = secrets::stored_hash(&session);
        access::add_session(
            &mut tx,
            hash.clone(),
            &key,
            &password_hash,
            now.plus_seconds(SESSION_SECONDS),
        )
        .await?;
        access::complete_session(&mut tx, hash.clone(), hash).await?;
        tx.commit(now, &operator.caller().name, "Set up their second factor")
            .await?;

        Ok(Enrolment {
            session,
            recovery_codes,
        })
    }

    /// Accepts a code from the operator's app, or a recovery code. Each code works only once.
    async fn spend_code(&self, operator: &Operator, code: &str) -> Result<()> {
        let key = Key::of(&operator.name);
        let now = clock::now();
        self.gate.codes.admit(key.as_str(), now)?;

        let mut tx = self.store.begin_access().await?;
        let secret = second_factors::secret(&mut tx, &key)
            .await?
            .ok_or_else(wrong_code)?;
        let summary = match Authenticator::of(&secret, &operator.name)?.step_of(code, now) {
            Some(step) if second_factors::spend_step(&mut tx, &key, step).await? => None,
            None if second_factors::spend_recovery_code(&mut tx, &key, recovery_hash(code))
                .await? =>
            {
                Some("Used a recovery code")
            }
            _ => return Err(wrong_code()),
        };
        match summary {
            Some(summary) => tx.commit(now, &operator.caller().name, summary).await?,
            None => tx.commit_unlogged().await?,
        }

        self.gate.codes.refund(key.as_str());
        Ok(())
    }

    /// Completes the operator's `session`, which awaits this code, and returns its new secret.
    pub async fn complete_sign_in(
        &self,
        operator: &Operator,
        session: &str,
        code: &str,
    ) -> Result<String> {
        self.spend_code(operator, code).await?;

        let secret = secrets::new_secret(SESSION_PREFIX)?;
        let mut tx = self.store.begin().await?;
        access::complete_session(
            &mut tx,
            secrets::stored_hash(session),
            secrets::stored_hash(&secret),
        )
        .await?;
        tx.commit().await?;
        Ok(secret)
    }

    pub async fn remove_own_second_factor(
        &self,
        operator: &Operator,
        password: &str,
        code: &str,
        address: IpAddr,
    ) -> Result<()> {
        self.require_own_password(operator, password, address)
            .await?;
        self.spend_code(operator, code).await?;

        let mut tx = self.store.begin_access().await?;
        second_factors::remove(&mut tx, &Key::of(&operator.name)).await?;
        tx.commit(
            clock::now(),
            &operator.caller().name,
            "Turned off their second factor",
        )
        .await
    }
}
