//! Commands on tokens and operators. Each may run beside a live server.

use clap::Subcommand;

use super::{
    ACTOR,
    output::{hand_over, say},
};
use crate::{
    auth::{Caller, Role, secrets},
    error::{Code, Result},
    service::{
        Config, Service,
        accounts::{
            access::AccessWrite,
            sessions::Promotion,
            tokens::{self, NewToken},
        },
        clock,
    },
    store::Store,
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

/// Makes a write that has a secret. The write is tried first, and stored only once the secret has
/// been printed, so that nothing is in force which nobody has.
async fn with_secret(secret: &str, write: impl AsyncFn(AccessWrite) -> Result<()>) -> Result<()> {
    let caller = Caller::local(ACTOR);
    let real = AccessWrite::of(&caller);
    let trial = AccessWrite {
        dry_run: true,
        ..real
    };

    write(trial).await?;
    hand_over(secret)?;
    write(real).await
}

async fn create_token(request: NewToken, url: &str) -> Result<()> {
    if request.role == Role::Admin && request.org.is_some() {
        let cause =
            "an admin's token is for the whole service; give neither --org nor LATTICEGATE_ORG";
        return Err(Code::Invalid.because(cause));
    }
    request.check()?;
    let opened = Store::for_command(url).await;
    // Any other token needs an organization, which a new database does not have.
    let store = match request.role {
        Role::Admin => Store::or_new(url, opened).await?,
        _ => opened?,
    };

    let service = Service::new(store, Config::default());
    let secret = tokens::new_secret()?;
    let add = async |write: AccessWrite| {
        let added = service.add_token(write, request.clone(), &secret);
        added.await.map(drop)
    };
    let result = with_secret(&secret, add).await;
    result.and(service.stop().await)
}

async fn list_tokens(url: &str) -> Result<()> {
    let service = Service::new(Store::inspect(url).await?, Config::default());
    for token in service.tokens(&Caller::local(ACTOR)).await? {
        let columns = [
            &token.id,
            &token.role.to_string(),
            token.org.as_deref().unwrap_or("-"),
            token.state(clock::now()),
            &token.name,
        ];
        say(columns.join("\t"))?;
    }
    service.stop().await
}

pub async fn token(command: TokenCommand, url: &str) -> Result<()> {
    match command {
        TokenCommand::Create {
            role,
            org,
            name,
            expires_at,
        } => {
            let request = NewToken {
                name,
                role,
                org,
                expires_at,
            };
            create_token(request, url).await
        }
        TokenCommand::List => list_tokens(url).await,
        TokenCommand::Revoke { id } => {
            let service = Service::new(Store::for_command(url).await?, Config::default());
            let caller = Caller::local(ACTOR);
            let result = service.revoke_token(AccessWrite::of(&caller), &id).await;
            result.and(service.stop().await)
        }
    }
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
    let service = Service::new(Store::for_command(url).await?, Config::default());
    let promotion = match admin {
        true => Promotion::ToAdmin,
        false => Promotion::None,
    };

    let password = secrets::new_secret("")?;
    let reset = async |write: AccessWrite| {
        let reset = service.reset_password(write, &name, promotion, &password);
        reset.await
    };
    let result = with_secret(&password, reset).await;
    result.and(service.stop().await)
}
