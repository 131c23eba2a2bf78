//! Commands on the database. Each may run beside a live server.

use std::{
    fs::File,
    io::{BufReader, BufWriter, Write},
    path::Path,
};

use clap::Subcommand;

use super::{files::failed_on, say};
use crate::{
    auth::{Caller, Role},
    error::{Code, Error, Result},
    service::{Config, Service, access::AccessWrite, sessions::Promotion, tokens::NewToken},
    store::{Store, audit, backup::IfOccupied, orgs},
    time::Time,
};

const ACTOR: &str = "command line";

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
    /// Print a new random password for an operator, and end their sessions.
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

#[derive(Subcommand)]
pub enum AuditCommand {
    /// Find altered or removed entries, and print each organization's head hash to keep elsewhere.
    Verify {
        #[arg(long, value_name = "SLUG", env = "LATTICEGATE_ORG")]
        org: Option<String>,
        /// A head hash from before, which must still be in the chain.
        #[arg(long, value_name = "HASH", requires = "org")]
        head: Option<String>,
    },
}

pub async fn audit(AuditCommand::Verify { org, head }: AuditCommand, url: &str) -> Result<()> {
    let mut db = Store::open(url).await?.snapshot().await?;
    let mut versions = orgs::versions(&mut db).await?;
    versions.retain(|(slug, _)| org.as_ref().is_none_or(|wanted| wanted == slug));
    versions.sort_by(|a, b| a.0.cmp(&b.0));
    if let Some(slug) = org.filter(|_| versions.is_empty()) {
        return Err(Error::not_found("organization", &slug));
    }

    let mut broken = Vec::new();
    for (slug, version) in versions {
        match audit::verify(&mut db, &slug, &version).await? {
            Ok(hashes) if head.as_ref().is_none_or(|head| hashes.contains(head)) => {
                say(format_args!(
                    "{slug}: intact to revision {}, head {}",
                    version.revision, version.head
                ))
            }
            Ok(_) => broken.push(format!(
                "{slug}: that head is not in the chain, so the trail was cut or rewritten"
            )),
            Err(cause) => broken.push(format!("{slug}: {cause}")),
        }
    }

    if broken.is_empty() {
        Ok(())
    } else {
        Err(Code::Invalid.because(broken.join("\n")))
    }
}

pub async fn backup(path: &Path, url: &str) -> Result<()> {
    let store = Store::open(url).await?;
    if path == "-" {
        let mut out = BufWriter::new(std::io::stdout());
        store.backup(&mut out).await?;
        return out.flush().map_err(failed_on(path));
    }

    let mut out = BufWriter::new(crate::store::create_private(path).map_err(failed_on(path))?);
    let written = store.backup(&mut out).await.and_then(|()| {
        out.flush()
            .and_then(|()| out.get_ref().sync_all())
            .map_err(failed_on(path))
    });
    written.inspect_err(|_| drop(std::fs::remove_file(path)))?;
    say(format_args!(
        "Wrote {}. It holds password hashes and webhook secrets; keep it private.",
        path.display()
    ));
    Ok(())
}

pub async fn restore(path: &Path, occupied: IfOccupied, url: &str) -> Result<()> {
    let input: Box<dyn std::io::Read> = if path == "-" {
        Box::new(std::io::stdin())
    } else {
        Box::new(File::open(path).map_err(failed_on(path))?)
    };

    let store = Store::open(url).await?;
    store.restore(BufReader::new(input), occupied).await?;
    store.close().await;
    say("Restored.");
    Ok(())
}
