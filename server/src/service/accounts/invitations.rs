//! Links with which operators choose their own passwords, so that no admin knows them.

use std::collections::BTreeMap;

use super::{
    access::AccessWrite,
    operators::{IfStored, OperatorSettings},
};
use crate::{
    auth::{Caller, Operator, secrets},
    error::{Code, Error, Result},
    service::{Service, clock},
    store::{Connection, access},
    text::Key,
    time::Time,
};

const VALID_DAYS: i64 = 7;

async fn invited(db: &mut Connection, secret: &str) -> Result<Operator> {
    let operator = access::invited(db, secrets::stored_hash(secret), clock::now()).await?;
    operator.ok_or_else(|| {
        Code::Forbidden
            .because("this link has been used, has expired or is wrong; ask an admin for a new one")
    })
}

impl Service {
    /// Adds an operator with a password that nobody knows, and returns their invitation link.
    pub async fn invite(
        &self,
        write: AccessWrite<'_>,
        name: &str,
        settings: OperatorSettings,
    ) -> Result<String> {
        let settings = OperatorSettings {
            password: Some(secrets::new_secret("")?),
            ..settings
        };
        self.put_operator(write, name, settings, IfStored::Refuse)
            .await?;
        self.invite_again(write, name).await
    }

    /// Returns a new invitation link. The current password works until the link is used.
    pub async fn invite_again(&self, write: AccessWrite<'_>, name: &str) -> Result<String> {
        let key = Key::of(name);
        let mut tx = self.begin_access(write).await?;
        let operator = access::operators(&mut tx, Some(key.as_str())).await?.pop();
        let operator = operator.ok_or_else(|| Error::not_found("operator", name))?;

        let secret = secrets::new_secret("")?;
        let expires_at = clock::now().plus_days(VALID_DAYS);
        access::put_invitation(&mut tx, &key, secrets::stored_hash(&secret), expires_at).await?;
        self.commit_access(
            tx,
            write,
            format!("Made an invitation for {}", operator.name),
        )
        .await?;
        Ok(format!(
            "{}/invitation?token={secret}",
            self.config.public_url
        ))
    }

    /// When each unused invitation expires, by the key of its operator's name.
    pub async fn invitations(&self, caller: &Caller) -> Result<BTreeMap<String, Time>> {
        caller.require_admin()?;
        access::invitations(&mut *self.store.reader().await?).await
    }

    pub async fn invited(&self, secret: &str) -> Result<Operator> {
        invited(&mut *self.store.reader().await?, secret).await
    }

    pub async fn accept_invitation(&self, secret: &str, password: &str) -> Result<()> {
        let caller = Caller::local(&self.invited(secret).await?.caller().name);
        let hash = self.hash_password(password).await?;

        // Read the invitation again under the lock, so that the link works only once.
        let write = AccessWrite::of(&caller);
        let mut tx = self.begin_access(write).await?;
        let operator = invited(&mut tx, secret).await?;
        access::put_operator(&mut tx, &operator, Some(hash)).await?;
        self.commit_access(tx, write, "Chose a password by invitation".into())
            .await
    }
}
