//! Operators and their roles.

use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::ToSchema;

use super::access::{AccessWrite, require_org};
use crate::{
    auth::{Caller, Operator, Role},
    error::{Code, Error, Result},
    service::{Service, clock},
    store::{Connection, access, second_factors},
    text::{Key, check_email, check_name, quoted},
};

/// It has no `Debug`, so that the password cannot reach a log.
#[derive(Clone, Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(example = json!({"password": "correct horse battery", "roles": {"integrity": "auditor"}}))]
pub struct OperatorSettings {
    /// Needed for a new operator. A new one ends the operator's sessions.
    pub password: Option<String>,
    /// Where an editor is told of requests and breaches. Left out, it stays; empty, it is removed.
    pub email: Option<String>,
    pub admin: bool,
    #[serde(deserialize_with = "crate::text::unique_keys")]
    pub roles: BTreeMap<String, Role>,
    /// Takes away their second factor, as when they have lost it.
    pub remove_second_factor: bool,
}

/// What a put does if an operator of that name exists already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfStored {
    Replace,
    Refuse,
}

impl Service {
    pub async fn operators(&self, caller: &Caller) -> Result<Vec<Operator>> {
        caller.require_admin()?;
        access::operators(&mut *self.store.reader().await?, None).await
    }

    /// Adds or updates an operator. Returns the operator, and whether they are new.
    pub async fn put_operator(
        &self,
        write: AccessWrite<'_>,
        name: &str,
        settings: OperatorSettings,
        if_stored: IfStored,
    ) -> Result<(Operator, bool)> {
        write.caller.require_admin()?;
        check_name(name).map_err(|cause| Code::Invalid.at("name", cause))?;

        let password_hash = match &settings.password {
            Some(password) => Some(self.hash_password(password).await?),
            None => None,
        };
        let mut tx = self.begin_access(write).await?;

        for (slug, role) in &settings.roles {
            require_org(&mut tx, "roles", slug).await?;
            role.require_fit_for_members("roles")?;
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

        let email = match settings.email.as_deref().map(str::trim) {
            None => stored.as_ref().and_then(|operator| operator.email.clone()),
            Some("") => None,
            Some(address) => {
                check_email(address).map_err(|cause| Code::Invalid.at("email", cause))?;
                Some(address.to_owned())
            }
        };
        let is_new = stored.is_none();
        let loses_factor = settings.remove_second_factor
            && second_factors::remove(&mut tx, &Key::of(name)).await?;
        let second_factor = !loses_factor
            && stored
                .as_ref()
                .is_some_and(|operator| operator.second_factor);
        let was_admin = stored.as_ref().is_some_and(|operator| operator.admin);
        let (name, created_at) = stored.map_or_else(
            || (name.trim().to_owned(), clock::now()),
            |operator| (operator.name, operator.created_at),
        );

        let operator = Operator {
            name,
            email,
            admin: settings.admin,
            roles: settings.roles,
            second_factor,
            created_at,
        };

        let roles = operator
            .roles
            .iter()
            .map(|(slug, role)| format!("{} in {slug}", role));

        let facts: Vec<_> = operator
            .admin
            .then(|| "admin".to_owned())
            .into_iter()
            .chain(roles)
            .chain(password_hash.as_ref().map(|_| "new password".into()))
            .chain(loses_factor.then(|| "second factor removed".into()))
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
        self.commit_access(tx, write, summary).await?;
        Ok((operator, is_new))
    }

    pub async fn delete_operator(&self, write: AccessWrite<'_>, name: &str) -> Result<()> {
        let mut tx = self.begin_access(write).await?;
        let key = Key::of(name);
        let operator = access::operators(&mut tx, Some(key.as_str()))
            .await?
            .pop()
            .ok_or_else(|| Error::not_found("operator", name))?;
        access::delete_operator(&mut tx, &key).await?;
        if operator.admin {
            require_an_admin(&mut tx).await?;
        }

        self.commit_access(tx, write, format!("Removed the operator {}", operator.name))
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
