//! All SQL. Each query is written once, for SQLite and PostgreSQL alike.

pub mod access;
pub mod access_log;
mod address;
pub mod audit;
mod backup;
pub mod commit;
mod connection;
pub mod decisions;
pub mod edits;
mod files;
pub mod mail;
pub mod mirror_stays;
pub mod mirrors;
pub mod orgs;
pub mod outbox;
mod pool;
mod postgres;
pub mod profiles;
mod records;
pub mod requests;
pub mod restore;
pub mod schema;
pub mod second_factors;
pub mod sign_ons;
mod splice;
mod sql;
pub mod state;
pub mod verify;
pub mod wall_history;

use std::{io::ErrorKind, sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use sqlx::SqlStr;
use tokio::{
    sync::{Notify, oneshot},
    time::{Instant, timeout},
};

pub use self::{
    address::create_private,
    connection::Connection,
    pool::{Lease, Transaction},
};
use self::{
    address::{DatabaseAddress, Dialect, full},
    files::OpenFiles,
    pool::{Connector, Pool, Purpose},
    sql::{arguments, run},
};
use crate::{
    error::{Code, Error, Result, internal},
    parallel::blocking,
    time::Time,
};

pub const READERS: usize = 7;
const POSTGRES_WRITERS: usize = 6;
const WATCHERS: usize = 2;
/// How long to wait for a lock. Another replica may hold one for the whole of a large import.
const LOCK_WAIT: Duration = Duration::from_secs(150);
const LONGEST_HOLD: Duration = Duration::from_secs(1);
const NO_DATA: &str = "it holds no data of Latticegate";

/// The database. Reads, writes and polls have separate pools, so that none can starve another.
#[derive(Clone)]
pub struct Store {
    connector: Connector,
    /// Whether each write first migrates the database, in its own transaction.
    migrates_with_writes: bool,
    readers: Pool,
    writers: Pool,
    /// The connections that poll for changes made by other processes.
    watchers: Pool,
}

/// Which writers a transaction blocks until it ends. SQLite's one writer always blocks all others.
#[derive(Clone, Copy)]
pub enum Lock<'a> {
    /// Blocks other writers of this organization.
    Org(&'a str),
    /// Like `Org`, but first creates the organization if it is missing.
    OrgOrNew(&'a str),
    /// Blocks other changes to tokens, operators and webhooks.
    Access,
    Everything,
}

impl From<sqlx::Error> for Error {
    fn from(cause: sqlx::Error) -> Self {
        tracing::error!(%cause, "the database failed");
        Code::Unavailable
            .because("the database is unavailable or failed; the server's log has the cause")
    }
}

fn cannot_open(cause: impl std::fmt::Display) -> Error {
    Code::Unavailable.because(format!("cannot open the database: {cause}"))
}

impl Store {
    /// Opens the database, creating and migrating it if need be.
    pub async fn open(url: &str) -> Result<Self> {
        let mut connector = connector(url, Purpose::Serving)?;
        let file = connector.address.file.clone();
        // Create the file here: SQLite would let everyone read it, password hashes included.
        if let Some(path) = &file
            && let Err(cause) = create_private(path)
            && cause.kind() != ErrorKind::AlreadyExists
        {
            return Err(cannot_open(format!("{}: {cause}", full(path))));
        }

        let mut store = Self::connect(&connector).await?;
        schema::migrate(&connector).await?;
        if let Some(path) = &file {
            let files = OpenFiles::of(path, connector.connect().await?).await?;
            connector.files = Some(Arc::new(files));
            store = Self::connect(&connector).await?;
        }
        store.chain_old_entries().await?;
        Ok(store)
    }

    /// Opens a database that exists, of this or an earlier release, and changes nothing in it.
    pub async fn inspect(url: &str) -> Result<Self> {
        Self::existing(url, Purpose::Inspecting).await
    }

    /// Opens a database that exists, for a command that writes. A command that is refused leaves an
    /// earlier release's database as it was, so that the servers of that release go on.
    pub async fn for_command(url: &str) -> Result<Self> {
        Ok(Self {
            migrates_with_writes: true,
            ..Self::existing(url, Purpose::Serving).await?
        })
    }

    async fn existing(url: &str, purpose: Purpose) -> Result<Self> {
        let connector = connector(url, purpose)?;
        let name = connector.address.name();
        let absent =
            |cause| Code::NotFound.because(format!("cannot open the database: {name}: {cause}"));
        if let Some(path) = &connector.address.file {
            match std::fs::metadata(path) {
                Ok(file) if file.len() == 0 => return Err(absent(NO_DATA.to_owned())),
                Ok(_) => {}
                Err(cause) if cause.kind() == ErrorKind::NotFound => {
                    return Err(absent(cause.to_string()));
                }
                Err(cause) => return Err(cannot_open(format!("{}: {cause}", full(path)))),
            }
        }

        let store = Self::connect(&connector).await?;
        let version = schema::version(&mut *store.reader().await?).await?;
        match version {
            Some(version) if version > schema::newest() => Err(schema::too_new(version)),
            Some(_) => Ok(store),
            None => {
                store.close().await;
                Err(absent(NO_DATA.to_owned()))
            }
        }
    }

    /// The database that was opened. If there was none to open, this makes it and says so.
    pub async fn or_new(url: &str, opened: Result<Self>) -> Result<Self> {
        match opened {
            Err(error) if error.code == Code::NotFound => {
                let store = Self::open(url).await?;
                tracing::info!("made a new database: {}", store.connector.address.name());
                Ok(store)
            }
            opened => opened,
        }
    }

    /// Opens the database for a server, which migrates it at once.
    pub async fn for_server(url: &str) -> Result<Self> {
        let opened = async {
            Self::for_command(url).await?.close().await;
            Self::open(url).await
        };
        Self::or_new(url, opened.await).await
    }

    /// Fails if a SQLite database is no longer at its path.
    pub fn require_same_files(&self) -> Result<()> {
        self.connector.require_same_files()
    }

    async fn connect(connector: &Connector) -> Result<Self> {
        let pool = |size, seconds| Pool::new(connector, size, Duration::from_secs(seconds));
        let store = Self {
            connector: connector.clone(),
            migrates_with_writes: false,
            readers: pool(READERS, 5)?,
            writers: match connector.address.dialect {
                Dialect::Sqlite => pool(1, 120)?,
                Dialect::Postgres => pool(POSTGRES_WRITERS, 10)?,
            },
            watchers: pool(WATCHERS, 5)?,
        };

        if store.is_postgres() {
            postgres::require_own_sessions(&connector.address).await?;
            drop(store.reader().await?);
        }
        Ok(store)
    }

    pub fn is_postgres(&self) -> bool {
        self.connector.address.dialect == Dialect::Postgres
    }

    pub async fn reader(&self) -> Result<Lease> {
        self.readers.lease().await
    }

    pub async fn watcher(&self) -> Result<Lease> {
        self.watchers.lease().await
    }

    /// Begins a transaction in which all reads see the same state.
    pub async fn snapshot(&self) -> Result<Transaction> {
        self.readers.begin(self.begin_snapshot()).await
    }

    pub async fn watcher_snapshot(&self) -> Result<Transaction> {
        self.watchers.begin(self.begin_snapshot()).await
    }

    /// Begins a snapshot whose time limits are long enough to read the whole database.
    pub async fn long_snapshot(&self) -> Result<Transaction> {
        let mut db = self.snapshot().await?;
        postgres::be_patient(&mut db).await?;
        Ok(db)
    }

    fn begin_snapshot(&self) -> &'static str {
        match self.connector.address.dialect {
            Dialect::Sqlite => "BEGIN",
            Dialect::Postgres => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
        }
    }

    pub fn begin(&self) -> BoxFuture<'_, Result<Transaction>> {
        Box::pin(async move {
            let statement = match self.connector.address.dialect {
                Dialect::Sqlite => "BEGIN IMMEDIATE",
                Dialect::Postgres => "BEGIN",
            };
            let mut tx = self.writers.begin(statement).await?;
            if self.migrates_with_writes {
                schema::migrate_within(&mut tx).await?;
            }
            Ok(tx)
        })
    }

    /// Begins a transaction with a lock. It waits in short spells, to notice a dead connection.
    pub fn begin_locked<'a>(&'a self, lock: Lock<'a>) -> BoxFuture<'a, Result<Transaction>> {
        Box::pin(async move {
            let give_up = Instant::now() + LOCK_WAIT;
            loop {
                let mut tx = self.begin().await?;
                match take_lock(&mut tx, lock).await {
                    Ok(()) => return Ok(tx),
                    Err(cause) if postgres::is_lock_timeout(&cause) && Instant::now() < give_up => {
                        tx.rollback().await?;
                    }
                    Err(cause) => return Err(cause.into()),
                }
            }
        })
    }

    /// Runs possibly long work in a transaction that has written nothing but its `lock`. If the
    /// work does take long, SQLite's only writer is released for others, so the caller must check
    /// afterwards that what it has read still holds.
    pub async fn during<T>(
        &self,
        mut tx: Transaction,
        lock: Lock<'_>,
        work: impl FnOnce() -> T,
    ) -> Result<(Transaction, T)> {
        if self.is_postgres() {
            let value = tx.during(work).await?;
            return Ok((tx, value));
        }

        let (working, finished) = oneshot::channel::<()>();
        let keeper =
            tokio::spawn(async { timeout(LONGEST_HOLD, finished).await.is_ok().then_some(tx) });
        let value = blocking(work);
        drop(working);

        match keeper.await.map_err(internal)? {
            Some(tx) => Ok((tx, value)),
            None => Ok((self.begin_locked(lock).await?, value)),
        }
    }

    /// Wakes `news` whenever another process commits a change, until the connection fails.
    pub async fn listen(&self, news: &Notify) -> Result<()> {
        postgres::listen(&self.connector.address, news).await
    }

    /// Deletes expired rows. The wall's history and the audit trail are kept for ever.
    pub async fn prune(&self, now: Time, decision_days: u32) -> Result<()> {
        let mut tx = self.begin().await?;
        tx.allow_long_calls();

        for table in ["sessions", "sign_ons", "spent_attempts"] {
            let query = format!("DELETE FROM {table} WHERE expires_at < $1");
            run(&mut tx, sqlx::AssertSqlSafe(query), [now.into()]).await?;
        }

        run(
            &mut tx,
            "DELETE FROM idempotency_keys WHERE at < $1",
            [now.plus_days(-7).into()],
        )
        .await?;

        run(
            &mut tx,
            "DELETE FROM outbox WHERE next_at IS NULL AND created_at < $1",
            [now.plus_days(-30).into()],
        )
        .await?;

        if decision_days > 0 {
            run(
                &mut tx,
                "DELETE FROM decision_batches WHERE last_at < $1",
                [now.plus_days(-i64::from(decision_days)).into()],
            )
            .await?;
        }

        tx.commit().await
    }

    /// Deletes a SQLite database that has been closed, and that a refused command had made.
    pub fn delete_file(&self) {
        if let Some(path) = &self.connector.address.file {
            let _ = std::fs::remove_file(path);
        }
    }

    pub async fn close(&self) {
        self.watchers.close().await;
        self.readers.close().await;
        self.writers.close().await;
        if let Some(files) = &self.connector.files {
            files.close().await;
        }
    }
}

fn connector(url: &str, purpose: Purpose) -> Result<Connector> {
    sqlx::any::install_default_drivers();
    Ok(Connector {
        address: DatabaseAddress::parse(url)?,
        purpose,
        files: None,
    })
}

pub async fn take_lock(tx: &mut Connection, lock: Lock<'_>) -> sqlx::Result<()> {
    if let Lock::OrgOrNew(slug) = lock {
        let query = "INSERT INTO orgs (slug, revision, policy_revision, changed_at, head, last_id) \
                     VALUES ($1, 0, 0, 0, '', 0) ON CONFLICT DO NOTHING";
        tx.execute(SqlStr::from_static(query), arguments([slug.into()])?)
            .await?;
    }
    if !tx.is_postgres() {
        return Ok(());
    }

    match lock {
        Lock::Org(slug) | Lock::OrgOrNew(slug) => {
            let query = "SELECT 1 FROM orgs WHERE slug = $1 FOR NO KEY UPDATE";
            tx.execute(SqlStr::from_static(query), arguments([slug.into()])?)
                .await
                .map(drop)
        }
        Lock::Access => tx
            .script("SELECT 1 FROM access_state FOR UPDATE")
            .await
            .map(drop),
        Lock::Everything => tx
            .script("LOCK TABLE access_state, orgs IN EXCLUSIVE MODE")
            .await
            .map(drop),
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    internal(format!(
        "the database holds a record that cannot be read: {cause}"
    ))
}

#[cfg(test)]
mod tests;
