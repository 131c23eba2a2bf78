//! What the provider's verified claims say of a person.

use serde_json::Value;

use super::{ProviderSettings, refusal};
use crate::{error::Result, text::check_name};

pub struct ProviderAccount {
    pub subject: String,
    /// The name to display. It identifies nobody.
    pub name: String,
    pub groups: Vec<String>,
    /// The claim by which the person's user is looked up.
    pub identifier: Option<String>,
}

impl ProviderSettings {
    fn identifier_in<'a>(&self, claims: &'a Value) -> Option<&'a str> {
        let is_verified = claims["email_verified"].as_bool();
        match self.user_claim.as_deref() {
            None => claims["email"]
                .as_str()
                .filter(|_| is_verified == Some(true)),
            // Entra ID never sends `email_verified`, so only an explicit false is refused.
            Some("email") => claims["email"]
                .as_str()
                .filter(|_| is_verified != Some(false)),
            Some(claim) => claims[claim].as_str(),
        }
    }

    fn groups_in(&self, claims: &Value) -> Option<Vec<String>> {
        match &claims[&self.groups_claim] {
            Value::String(only) => Some(vec![only.clone()]),
            Value::Array(all) => Some(
                all.iter()
                    .filter_map(|group| Some(group.as_str()?.to_owned()))
                    .collect(),
            ),
            _ => None,
        }
    }

    /// Whether the claims have both an identifier and groups, so that no more need be fetched.
    pub(super) fn is_content_with(&self, claims: &Value) -> bool {
        self.identifier_in(claims).is_some() && self.groups_in(claims).is_some()
    }

    /// Whether the claims have an address that only userinfo can make count.
    pub(super) fn awaits_verification(&self, claims: &Value) -> bool {
        self.identifier_in(claims).is_none()
            && claims["email"].is_string()
            && claims["email_verified"].is_null()
    }

    /// Reads the account from `sources`: the ID token's claims, then any userinfo claims.
    pub(super) fn person_in(&self, subject: &str, sources: &[Value]) -> Result<ProviderAccount> {
        if sources
            .iter()
            .any(|claims| !claims["_claim_names"][&self.groups_claim].is_null())
        {
            return Err(refusal(
                "you are in too many groups for the identity provider to send them (Entra ID sends up \
                 to 200). An admin can have it send only the groups that are assigned to this application",
            ));
        }

        let mut names = ["name", "preferred_username", "email"]
            .into_iter()
            .flat_map(|claim| {
                sources
                    .iter()
                    .filter_map(move |claims| claims[claim].as_str())
            })
            .chain([subject]);
        Ok(ProviderAccount {
            subject: subject.into(),
            name: names
                .find(|name| check_name(name).is_ok())
                .unwrap_or("without a name")
                .into(),
            groups: sources
                .iter()
                .find_map(|claims| self.groups_in(claims))
                .unwrap_or_default(),
            identifier: sources
                .iter()
                .find_map(|claims| self.identifier_in(claims))
                .map(str::to_owned),
        })
    }
}
