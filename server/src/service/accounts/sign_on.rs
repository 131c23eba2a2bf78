//! Signing in through the identity provider.

use std::{collections::BTreeMap, net::IpAddr};

use serde::Deserialize;

use super::{
    provider::{Provider, SignInAttempt, refusal, refused_by_provider},
    sessions::{SESSION_PREFIX, SESSION_SECONDS, subscriber},
};
use crate::{
    auth::{
        secrets,
        sign_on::{GroupRole, SignOn},
    },
    error::{Code, Result},
    policy::{ids::UserId, records::user::User},
    service::{Service, clock},
    store::sign_ons,
    text::{digest, excerpt},
};

/// The query with which the provider sends the browser back. Does not derive `Debug`, so that the
/// code cannot reach a log.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Callback {
    code: String,
    state: String,
    iss: Option<String>,
    error: Option<String>,
    error_description: Option<String>,
}

/// Matches ignoring only ASCII case. Names fold too loosely for mail: `ａnn@` is not `ann@`.
fn is_known_as(user: &User, identifier: &str) -> bool {
    let identifiers = user.identity.identifiers().map(|(_, text)| text);
    identifiers
        .chain([&user.name])
        .any(|text| text.eq_ignore_ascii_case(identifier))
}

impl Service {
    fn provider(&self, address: IpAddr) -> Result<&Provider> {
        let provider = self.config.provider.as_ref();
        let provider =
            provider.ok_or_else(|| Code::NotFound.because("single sign-on is not set up here"))?;

        self.gate
            .sign_ons
            .admit(&subscriber(address).to_string(), clock::now())?;
        Ok(provider)
    }

    /// Returns the attempt, which the browser keeps, and the URL to send the browser to.
    pub async fn start_sign_on(
        &self,
        next: &str,
        address: IpAddr,
    ) -> Result<(SignInAttempt, String)> {
        let attempt = SignInAttempt::new(next, clock::now())?;
        let target = self.provider(address)?.address_for(&attempt).await?;
        Ok((attempt, target))
    }

    /// Verifies the provider's callback, and returns the new session's secret.
    pub async fn finish_sign_on(
        &self,
        attempt: &SignInAttempt,
        callback: &Callback,
        address: IpAddr,
    ) -> Result<String> {
        let provider = self.provider(address)?;
        let settings = &provider.settings;
        if digest([&callback.state]) != digest([attempt.state()]) {
            return Err(refusal(
                "this answer belongs to another attempt; start again",
            ));
        }
        if callback
            .iss
            .as_ref()
            .is_some_and(|issuer| *issuer != settings.issuer)
        {
            return Err(refusal("this answer is from another identity provider"));
        }
        if let Some(error) = &callback.error {
            return Err(refused_by_provider(
                error,
                callback.error_description.as_deref(),
            ));
        }

        let person = provider.person_of(attempt, &callback.code).await?;
        let secret = secrets::new_secret(SESSION_PREFIX)?;
        let group_roles = sign_ons::group_roles(&mut *self.store.reader().await?).await?;
        let sign_on = SignOn {
            hash: secrets::stored_hash(&secret),
            issuer: settings.issuer.clone(),
            subject: person.subject,
            name: person.name,
            is_admin: person.groups.contains(&settings.admin_group),
            roles: GroupRole::strongest(&group_roles, &person.groups),
            groups: person.groups,
            users: self.users_known_as(person.identifier.as_deref()).await?,
            identifier: person.identifier.clone(),
        };
        self.refuse_leaver(&sign_on)?;
        if !sign_on.is_operator() && sign_on.users.is_empty() {
            return Err(refusal(match person.identifier {
                Some(identifier) => format!("none of your groups has a role here, and no active user is {}", excerpt(&identifier)),
                None => "none of your groups has a role here, and the identity provider sent no verified e-mail address, or not the claim that finds a user".into(),
            }));
        }

        let mut tx = self.store.begin().await?;
        if !sign_ons::spend_attempt(&mut tx, &attempt.state(), attempt.expires_at).await? {
            return Err(refusal("this answer has been used; start again"));
        }
        sign_ons::add(
            &mut tx,
            &sign_on,
            clock::now().plus_seconds(SESSION_SECONDS),
        )
        .await?;
        tx.commit().await?;

        // Refund both requests to the throttle, since a whole office may share one address.
        for _ in 0..2 {
            self.gate.sign_ons.refund(&subscriber(address).to_string());
        }
        Ok(secret)
    }

    /// Refuses someone whom the directory has deactivated. The provider may still accept them.
    fn refuse_leaver(&self, sign_on: &SignOn) -> Result<()> {
        let Some(identifier) = &sign_on.identifier else {
            return Ok(());
        };

        for (org, _) in self.organizations(&sign_on.caller()) {
            let user = org.users.named(identifier);
            if user.is_some_and(|user| org.has_left_directory(user)) {
                let cause = format!("the directory of {} has deactivated you", org.title());
                return Err(refusal(cause));
            }
        }
        Ok(())
    }

    /// The active user that an identifier finds, in each organization that has one.
    async fn users_known_as(&self, identifier: Option<&str>) -> Result<BTreeMap<String, UserId>> {
        let mut users = BTreeMap::new();
        let Some(identifier) = identifier else {
            return Ok(users);
        };

        // The user may have joined or left a moment ago, through another replica.
        self.load_all().await?;
        for slot in self.slots.load().values() {
            let org = slot.org();
            let user = org
                .users
                .named(identifier)
                .filter(|user| user.active && is_known_as(user, identifier));
            users.extend(user.map(|user| (slot.slug.clone(), user.id)));
        }
        Ok(users)
    }
}
