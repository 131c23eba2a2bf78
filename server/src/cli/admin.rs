//! Commands on tokens and operators. Each may run beside a live server.

use clap::Subcommand;

use super::{ACTOR, say};
use crate::{
    auth::{Caller, Role},
    error::Result,
    service::{
        Config, Service,
        accounts::{access::AccessWrite, sessions::Promotion, tokens::NewToken},
    },
    time::Time,
};

#[derive(Subcommand)]
pub enum TokenCommand {
    /// Print a new token, and nothing else. It is not shown again.
    Create {
        #[arg(long, value_enum, env = "LATTICEGATE_ROLE")]
        role: Role,
        /// Needed by every role but admin.
        #[arg(long, value_name = "SLUG", env = "LATTICEGATE_ORG")]
        org: Option<String>,
        #[arg(long, value_name = "TEXT", env = "LATTICEGATE_NAME")]
        name: Option<String>,
        /// An RFC 3339 time.
        #[arg(long, value_name = "TIME", env = "LATTICEGATE_EXPIRES_AT")]
        expires_at: Option<Time>,
    },
    /// Print each token's id, role, organization, state and name.
    List,
    /// Revoke the token with this id.
    Revoke { id: String },
}

pub async fn token(command: TokenCommand, url: &str) -> Result<()> {
    let service = Service::open(url, Config::default()).await?;
    let caller = Caller::local(ACTOR);

    match command {
        TokenCommand::Create {
            role,
            org,
            name,
            expires_at,
        } => say(service
            .create_token(
                AccessWrite::of(&caller),
                NewToken {
                    name,
                    role,
                    org,
                    expires_at,
                },
            )
            .await?
            .1),
        TokenCommand::List => {
            for token in service.tokens(&caller).await? {
                let state = token.state(crate::service::clock::now());
                say([
                    &token.id,
                    &token.role.to_string(),
                    token.org.as_deref().unwrap_or("-"),
                    state,
                    &token.name,
                ]
                .join("\t"));
            }
        }
        TokenCommand::Revoke { id } => service.revoke_token(AccessWrite::of(&caller), &id).await?,
    }

    service.stop().await
}

#[derive(Subcommand)]
pub enum OperatorCommand {
    /// Print a new random password for an operator, end their sessions and remove their second factor.
    ResetPassword {
        name: String,
        /// Make the operator an admin, creating them if need be.
        #[arg(long)]
        admin: bool,
    },
}

pub async fn operator(
    OperatorCommand::ResetPassword { name, admin }: OperatorCommand,
    url: &str,
) -> Result<()> {
    let service = Service::open(url, Config::default()).await?;
    say(service
        .reset_password(
            &Caller::local(ACTOR),
            &name,
            if admin {
                Promotion::ToAdmin
            } else {
                Promotion::None
            },
        )
        .await?);
    service.stop().await
}
