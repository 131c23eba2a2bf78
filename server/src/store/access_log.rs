//! The log of changes to tokens, operators, webhooks and mirrors, and its hash chain.
//!
//! Each entry has a digest of all these records before its change, and another after it. So an edit
//! made outside the log can be detected, even after later entries.

use std::ops::{Deref, DerefMut};

use futures_util::future::BoxFuture;
use serde::Serialize;
use sqlx::Row;

use super::{
    Connection, Lock, Store, Transaction,
    audit::ChainLink,
    postgres,
    sql::{row, rows, run},
    state,
};
use crate::{error::Result, time::Time};

/// The head of a log that release 0.1 wrote, until its entries have their hashes.
pub(super) const UNCHAINED: &str = "unchained";

/// Queries for all that decides who may call and where events go. Stored digests depend on them.
const ACCESS: [&str; 8] = [
    "SELECT 'token', id, hash, name, role, org, CAST(created_at AS TEXT), CAST(expires_at AS \
     TEXT), CAST(revoked_at AS TEXT) FROM tokens",
    "SELECT 'operator', name_key, name, password_hash, CAST(is_admin AS TEXT) FROM operators",
    "SELECT 'membership', operator, org, role FROM memberships",
    "SELECT 'webhook', id, org, url, secret FROM webhooks",
    "SELECT 'group role', provider_group, org, role FROM group_roles",
    "SELECT 'sign-in rule', name FROM sign_in_rules",
    "SELECT 'second factor', operator, secret FROM second_factors",
    "SELECT 'recovery code', operator, hash FROM recovery_codes",
];

/// One more such query, and the first schema that can answer it. With no mirror it adds nothing.
const MIRRORS: (&str, i64) = (
    "SELECT 'mirror', id, org, name, settings, password FROM mirrors",
    8,
);

#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
pub struct AccessEvent {
    pub revision: i64,
    pub at: Time,
    pub actor: String,
    pub summary: String,
}

super::sql::columns! {
    pub(super) struct StoredEvent {
        pub revision: i64,
        at: i64,
        actor: String,
        summary: String,
        /// The digest before the change. Entries of release 0.1 have neither this digest nor the one
        /// after the change, except that the last of them has `left_behind`.
        pub found: Option<String>,
        pub left_behind: Option<String>,
        pub hash: Option<String>,
    }
}

impl StoredEvent {
    pub fn link(&self, previous: &str) -> String {
        let numbers = format!("{} {}", self.revision, self.at);
        let mut link = ChainLink::default();
        link.absorb(&[previous, &numbers, &self.actor, &self.summary].map(Some));
        link.absorb(&[self.found.as_deref(), self.left_behind.as_deref()]);
        link.finish()
    }
}

/// A digest of all tokens, operators, webhooks, mirrors and rules for signing in, or empty.
pub(super) async fn digest(db: &mut Connection) -> Result<String> {
    let mut records = Vec::new();
    let has_mirrors = state::read(db).await?.schema >= MIRRORS.1;
    for query in ACCESS.into_iter().chain(has_mirrors.then_some(MIRRORS.0)) {
        for row in db.script(query).await? {
            let cells = (0..row.len()).map(|column| row.try_get(column));
            records.push(cells.collect::<Result<Vec<Option<String>>, _>>()?);
        }
    }
    if records.is_empty() {
        return Ok(String::new());
    }

    // Sort here and not in SQL, since SQLite and PostgreSQL order texts differently.
    records.sort();
    let mut link = ChainLink::default();
    for cell in records.iter().flatten() {
        link.absorb(&[cell.as_deref()]);
    }
    Ok(link.finish())
}

/// A transaction that blocks every other change of access, and ends with an entry in the log.
pub struct AccessTransaction {
    tx: Transaction,
    found: String,
}

impl Store {
    pub async fn begin_access(&self) -> Result<AccessTransaction> {
        AccessTransaction::of(self.begin_locked(Lock::Access).await?).await
    }

    pub(super) async fn chain_old_entries(&self) -> Result<()> {
        if state::read(&mut *self.reader().await?).await?.access_head != UNCHAINED {
            return Ok(());
        }
        let mut tx = self.begin_locked(Lock::Access).await?;
        chain(&mut tx).await?;
        tx.commit().await
    }
}

impl AccessTransaction {
    /// Wraps a transaction that already holds the access lock.
    pub(super) async fn of(mut tx: Transaction) -> Result<Self> {
        let found = digest(&mut tx).await?;
        Ok(Self { tx, found })
    }

    pub fn commit<'a>(
        self,
        at: Time,
        actor: &'a str,
        summary: &'a str,
    ) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            let Self { mut tx, found } = self;
            let state = state::read(&mut tx).await?;
            let event = StoredEvent {
                revision: state.access_revision + 1,
                at: at.0,
                actor: actor.into(),
                summary: summary.into(),
                found: Some(found),
                left_behind: Some(digest(&mut tx).await?),
                hash: None,
            };
            let hash = event.link(&state.access_head);
            set_head(&mut tx, event.revision, &hash).await?;

            let query = "INSERT INTO access_log (revision, at, actor, summary, found, left_behind, \
                     hash) VALUES ($1, $2, $3, $4, $5, $6, $7)";
            let cells = [
                event.revision.into(),
                at.into(),
                event.actor.into(),
                event.summary.into(),
                event.found.into(),
                event.left_behind.into(),
                hash.into(),
            ];
            run(&mut tx, query, cells).await?;

            postgres::announce(&mut tx).await?;
            tx.commit().await
        })
    }

    /// Commits without an entry in the log. Use it only for changes that [`digest`] does not cover.
    pub async fn commit_unlogged(self) -> Result<()> {
        self.tx.commit().await
    }

    pub async fn rollback(self) -> Result<()> {
        self.tx.rollback().await
    }
}

impl Deref for AccessTransaction {
    type Target = Connection;
    fn deref(&self) -> &Connection {
        &self.tx
    }
}

impl DerefMut for AccessTransaction {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.tx
    }
}

async fn set_head(tx: &mut Connection, revision: i64, head: &str) -> Result<()> {
    let query = "UPDATE access_state SET revision = $1, head = $2";
    run(tx, query, [revision.into(), head.into()])
        .await
        .map(drop)
}

/// All entries of the access log, the oldest first.
pub(super) async fn stored(db: &mut Connection) -> Result<Vec<StoredEvent>> {
    let query = "SELECT revision, at, actor, summary, found, left_behind, hash FROM access_log \
                 ORDER BY revision";
    rows(db, query, []).await
}

/// Gives the entries that release 0.1 wrote their hashes, unless that has been done.
pub(super) async fn chain(tx: &mut Connection) -> Result<()> {
    if state::read(tx).await?.access_head != UNCHAINED {
        return Ok(());
    }

    let mut events = stored(tx).await?;
    if let Some(last) = events.last_mut() {
        last.left_behind = Some(digest(tx).await?);
    }

    let mut head = String::new();
    let mut revision = 0;
    for event in events {
        head = event.link(&head);
        revision = event.revision;
        let query = "UPDATE access_log SET left_behind = $2, hash = $3 WHERE revision = $1";
        run(
            tx,
            query,
            [
                revision.into(),
                event.left_behind.into(),
                head.as_str().into(),
            ],
        )
        .await?;
    }
    set_head(tx, revision, &head).await
}

/// Whether the log has an entry of this revision and hash. Every log has revision 0, the empty log.
pub async fn has(db: &mut Connection, revision: i64, hash: &str) -> Result<bool> {
    let query = "SELECT revision FROM access_log WHERE revision = $1 AND hash = $2";
    let found: Option<(i64,)> = row(db, query, [revision.into(), hash.into()]).await?;
    Ok(found.is_some() || revision == 0)
}

/// The entries before a revision, the newest first.
pub async fn events(db: &mut Connection, before: i64, limit: usize) -> Result<Vec<AccessEvent>> {
    let query = "SELECT revision, at, actor, summary FROM access_log WHERE revision < $1 ORDER BY \
                 revision DESC LIMIT $2";
    let found = rows(db, query, [before.into(), limit.into()]).await?;

    Ok(found
        .into_iter()
        .map(|(revision, at, actor, summary)| AccessEvent {
            revision,
            at: Time(at),
            actor,
            summary,
        })
        .collect())
}
