//! Commands on the database as a whole. Each may run beside a live server.

use std::{
    fs::File,
    io::{BufReader, BufWriter, Write},
    path::Path,
};

use clap::{ArgGroup, Subcommand};

use super::{ACTOR, files::failed_on, say};
use crate::{
    auth::Caller,
    error::{Code, Error, Result},
    service::{Config, Service, clock},
    store::{
        Store,
        restore::IfOccupied,
        verify::{self, Chain, Unverified},
    },
};

const ACCESS_LOG: &str = "the access log";

#[derive(Subcommand)]
pub enum AuditCommand {
    /// Find altered or removed entries, and print each organization's head hash to keep elsewhere.
    #[command(group(ArgGroup::new("chain").multiple(true)))]
    Verify {
        #[arg(long, value_name = "SLUG", env = "LATTICEGATE_ORG", group = "chain")]
        org: Option<String>,
        /// Verify only the log of tokens, operators and webhooks, and print its head.
        #[arg(long, group = "chain")]
        access_log: bool,
        /// A head hash from before, which must still be in the chain.
        #[arg(long, value_name = "HASH", requires = "chain")]
        head: Option<String>,
    },
}

struct Report {
    earlier_head: Option<String>,
    broken: Vec<String>,
}

impl Report {
    /// Returns the chain if it is intact and has the earlier head. Otherwise records the fault.
    fn judge(&mut self, name: &str, verified: Result<Chain, Unverified>) -> Result<Option<Chain>> {
        let has_head = |chain: &Chain| {
            self.earlier_head
                .as_ref()
                .is_none_or(|head| chain.hashes.contains(head))
        };
        let cause = match verified {
            Ok(chain) if has_head(&chain) => return Ok(Some(chain)),
            Ok(_) => "that head is not in the chain, so the trail was cut or rewritten".into(),
            Err(Unverified::Tampering(tampering)) => tampering.to_string(),
            Err(Unverified::Failure(error)) => return Err(error),
        };
        self.broken.push(format!("{name}: {cause}"));
        Ok(None)
    }
}

fn say_intact(name: &str, chain: &Chain) -> Result<()> {
    say(format_args!(
        "{name}: intact to revision {}, head {}",
        chain.revision,
        chain.head()
    ))
}

pub async fn audit(command: AuditCommand, url: &str) -> Result<()> {
    let AuditCommand::Verify {
        org,
        access_log,
        head,
    } = command;
    let store = Store::inspect(url).await?;
    let mut db = store.long_snapshot().await?;
    let mut report = Report {
        earlier_head: head,
        broken: Vec::new(),
    };

    let mut slugs = verify::slugs(&mut db).await?;
    match &org {
        _ if access_log => slugs.clear(),
        Some(slug) if slugs.contains(slug) => slugs = vec![slug.clone()],
        Some(slug) => return Err(Error::not_found("organization", slug)),
        None => {}
    }
    for slug in slugs {
        if let Some(chain) = report.judge(&slug, verify::organization(&mut db, &slug).await)? {
            say_intact(&slug, &chain)?;
        }
    }

    if access_log || org.is_none() {
        match verify::access(&mut db).await.transpose() {
            Some(verified) => {
                if let Some(chain) = report.judge(ACCESS_LOG, verified)?.filter(|_| access_log) {
                    say_intact(ACCESS_LOG, &chain)?;
                }
            }
            None if access_log => report.broken.push(format!(
                "{ACCESS_LOG} has no chain until this version's server has opened the database"
            )),
            None => {}
        }
    }

    drop(db);
    store.close().await;
    if report.broken.is_empty() {
        Ok(())
    } else {
        Err(Code::Invalid.because(report.broken.join("\n")))
    }
}

pub async fn backup(path: &Path, url: &str) -> Result<()> {
    let store = Store::inspect(url).await?;
    if path == "-" {
        let mut out = BufWriter::new(std::io::stdout());
        store.backup(&mut out).await?;
        out.flush().map_err(failed_on(path))?;
    } else {
        write_new_file(&store, path).await?;
        say(format_args!(
            "Wrote {}. It holds password hashes and webhook secrets; keep it private.",
            path.display()
        ))?;
    }

    store.close().await;
    Ok(())
}

async fn write_new_file(store: &Store, path: &Path) -> Result<()> {
    let mut out = BufWriter::new(crate::store::create_private(path).map_err(failed_on(path))?);
    let written = store.backup(&mut out).await.and_then(|()| {
        out.flush()
            .and_then(|()| out.get_ref().sync_all())
            .map_err(failed_on(path))
    });
    written.inspect_err(|_| drop(std::fs::remove_file(path)))
}

pub async fn restore(path: &Path, occupied: IfOccupied, url: &str) -> Result<()> {
    let input: Box<dyn std::io::Read> = if path == "-" {
        Box::new(std::io::stdin())
    } else {
        Box::new(File::open(path).map_err(failed_on(path))?)
    };

    let opened = Store::for_command(url).await;
    let is_new = opened.is_err();
    let store = Store::or_new(url, opened).await?;
    let restored = store.restore(BufReader::new(input), occupied, ACTOR, clock::now());
    let restored = restored.await;

    store.close().await;
    if is_new && restored.is_err() {
        store.delete_file();
    }
    restored.and_then(|()| say("Restored."))
}

pub async fn accept(url: &str) -> Result<()> {
    let service = Service::new(Store::for_command(url).await?, Config::default());
    match service.accept_history(&Caller::local(ACTOR)).await? {
        Some(cause) => say(format_args!("Accepted, although {cause}."))?,
        None => say("Accepted. No server had recorded a dispute.")?,
    }
    service.stop().await
}
