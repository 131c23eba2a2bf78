//! The options of `latticegate serve` for single sign-on.

use std::path::PathBuf;

use clap::{Args, builder::NonEmptyStringValueParser};
use openidconnect::ClientSecret;

use super::settings::secret;
use crate::{error::Result, service::accounts::provider::ProviderSettings};

#[derive(Args)]
#[command(next_help_heading = "Single sign-on")]
pub struct SignOnOptions {
    /// Sign people in through this OpenID Connect provider. It is https, unless it is on loopback.
    #[arg(long, value_name = "URL", env = "LATTICEGATE_OIDC_ISSUER")]
    #[arg(requires_all = ["oidc_client_id", "oidc_secret", "oidc_admin_group"])]
    oidc_issuer: Option<String>,
    /// This service's id at the provider.
    #[arg(
        long,
        value_name = "ID",
        env = "LATTICEGATE_OIDC_CLIENT_ID",
        requires = "oidc_issuer"
    )]
    oidc_client_id: Option<String>,
    /// Its secret. Prefer the variable, which other users of the machine cannot read.
    #[arg(
        long,
        value_name = "SECRET",
        env = "LATTICEGATE_OIDC_CLIENT_SECRET",
        hide_env_values = true,
        group = "oidc_secret",
        requires = "oidc_issuer"
    )]
    oidc_client_secret: Option<String>,
    /// A file that holds that secret.
    #[arg(long, value_name = "FILE", env = "LATTICEGATE_OIDC_CLIENT_SECRET_FILE")]
    #[arg(group = "oidc_secret", requires = "oidc_issuer")]
    oidc_client_secret_file: Option<PathBuf>,
    /// The group whose members are admins.
    #[arg(
        long,
        value_name = "GROUP",
        env = "LATTICEGATE_OIDC_ADMIN_GROUP",
        requires = "oidc_issuer"
    )]
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    oidc_admin_group: Option<String>,
    /// The claim that lists a person's groups.
    #[arg(
        long,
        value_name = "CLAIM",
        env = "LATTICEGATE_OIDC_GROUPS_CLAIM",
        default_value = "groups"
    )]
    oidc_groups_claim: String,
    /// The claim that has a user's name, id or e-mail address. Without it, a verified e-mail address is used.
    #[arg(
        long,
        value_name = "CLAIM",
        env = "LATTICEGATE_OIDC_USER_CLAIM",
        requires = "oidc_issuer"
    )]
    oidc_user_claim: Option<String>,
    /// The scopes to ask for. Without it: email, profile, and groups if the provider offers that.
    #[arg(
        long,
        value_name = "A,B",
        env = "LATTICEGATE_OIDC_SCOPES",
        value_delimiter = ',',
        requires = "oidc_issuer"
    )]
    oidc_scopes: Vec<String>,
}

impl SignOnOptions {
    pub fn settings(mut self) -> Result<Option<ProviderSettings>> {
        let file = self.oidc_client_secret_file.as_deref();
        self.oidc_client_secret = secret(self.oidc_client_secret.take(), file)?;
        Ok(self.complete())
    }

    fn complete(self) -> Option<ProviderSettings> {
        Some(ProviderSettings {
            issuer: self.oidc_issuer?,
            client_id: self.oidc_client_id?,
            client_secret: ClientSecret::new(self.oidc_client_secret?),
            admin_group: self.oidc_admin_group?,
            groups_claim: self.oidc_groups_claim,
            user_claim: self.oidc_user_claim,
            scopes: self.oidc_scopes,
        })
    }
}
