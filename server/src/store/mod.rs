//! All SQL. Each query is written once, for SQLite and PostgreSQL alike.

pub mod access;
pub mod audit;
pub mod backup;
pub mod decisions;
pub mod orgs;
pub mod outbox;
mod sql;

use std::time::Duration;

use sql::run;
use sqlx::{
    Any, AnyPool,
    any::AnyPoolOptions,
    migrate::{MigrateError, Migrator},
    pool::PoolConnection,
};

use crate::{
    error::{Code, Error, Result},
    time::Time,
};

pub type Connection = sqlx::AnyConnection;
pub type Transaction = sqlx::Transaction<'static, Any>;

static SQLITE: Migrator = sqlx::migrate!("migrations/sqlite");
static POSTGRES: Migrator = sqlx::migrate!("migrations/postgres");

const SQLITE_SETUP: &str = "PRAGMA busy_timeout = 60000; PRAGMA journal_mode = WAL; PRAGMA \
                            synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA \
                            journal_size_limit = 67108864";
/// The timeouts keep a frozen replica from holding an organization's lock for ever.
const POSTGRES_SETUP: &str = "SET idle_in_transaction_session_timeout = '120s'; SET lock_timeout \
                              = '150s'; SET default_transaction_isolation = 'read committed'; SET \
                              client_min_messages = warning";

/// Writers that wait for a lock cannot starve readers, since each have their own connections.
#[derive(Clone)]
pub struct Store {
    readers: AnyPool,
    writers: AnyPool,
    is_sqlite: bool,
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

/// A new file that only its owner can read.
pub fn create_private(path: impl AsRef<std::path::Path>) -> std::io::Result<std::fs::File> {
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(path)
}

/// Made here because SQLite would let everyone read it, password hashes included.
fn create_file(path: &str) -> Result<()> {
    match create_private(path) {
        Err(cause) if cause.kind() != std::io::ErrorKind::AlreadyExists => {
            Err(cannot_open(format!("{path}: {cause}")))
        }
        _ => Ok(()),
    }
}

impl Store {
    /// Creates and migrates the database.
    pub async fn open(url: &str) -> Result<Self> {
        sqlx::any::install_default_drivers();
        let path = url
            .strip_prefix("sqlite://")
            .filter(|path| !path.is_empty() && !path.starts_with(":memory:"));
        if let Some(path) = path {
            create_file(
                &percent_encoding::percent_decode_str(path.split('?').next().unwrap_or(path))
                    .decode_utf8_lossy(),
            )?;
        } else if !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
            return Err(Code::Invalid.because(
                "the database URL is sqlite://PATH or postgres://USER:PASSWORD@HOST/DATABASE",
            ));
        }

        let is_sqlite = path.is_some();
        let setup = if is_sqlite {
            SQLITE_SETUP
        } else {
            POSTGRES_SETUP
        };

        let pool = |size, wait| {
            let options = AnyPoolOptions::new()
                .max_connections(size)
                .acquire_timeout(Duration::from_secs(wait))
                .test_before_acquire(!is_sqlite);
            options.after_connect(move |connection, _| {
                Box::pin(async move { sqlx::raw_sql(setup).execute(connection).await.map(drop) })
            })
        };

        if !is_sqlite {
            // A pool would retry until it times out, and hide why.
            <Connection as sqlx::Connection>::connect(url)
                .await
                .map_err(cannot_open)?;
        }

        let writers = if is_sqlite { pool(1, 120) } else { pool(8, 10) };
        let store = Self {
            readers: pool(8, 5).connect_lazy(url).map_err(cannot_open)?,
            writers: writers.connect_lazy(url).map_err(cannot_open)?,
            is_sqlite,
        };
        store.migrate(url).await?;
        Ok(store)
    }

    /// SQLite has no migration lock, so of two processes that start together one must try again.
    async fn migrate(&self, url: &str) -> Result<()> {
        let migrator = if self.is_sqlite { &SQLITE } else { &POSTGRES };
        let mut tries = 0;

        loop {
            let attempt = async {
                let mut connection = <Connection as sqlx::Connection>::connect(url).await?;
                sqlx::raw_sql(if self.is_sqlite {
                    SQLITE_SETUP
                } else {
                    POSTGRES_SETUP
                })
                .execute(&mut connection)
                .await?;
                migrator.run(&mut connection).await?;
                Ok(sqlx::Connection::close(connection).await?)
            };
            match attempt.await {
                Ok(()) => return Ok(()),
                Err(MigrateError::VersionMissing(version)) => {
                    return Err(cannot_open(format!(
                        "it was written by a newer version of Latticegate (schema {version}); \
                         upgrade this one"
                    )));
                }
                Err(cause) if tries == 5 || !self.is_sqlite => return Err(cannot_open(cause)),
                Err(_) => tries += 1,
            }

            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }

    pub async fn reader(&self) -> Result<PoolConnection<Any>> {
        Ok(self.readers.acquire().await?)
    }

    /// Several reads that see one state.
    pub async fn snapshot(&self) -> Result<Transaction> {
        Ok(self
            .readers
            .begin_with(if self.is_sqlite {
                "BEGIN"
            } else {
                "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
            })
            .await?)
    }

    pub async fn begin(&self) -> Result<Transaction> {
        Ok(self
            .writers
            .begin_with(if self.is_sqlite {
                "BEGIN IMMEDIATE"
            } else {
                "BEGIN"
            })
            .await?)
    }

    /// Drops what is kept only for a time. History and the audit trail are kept for ever.
    pub async fn prune(&self, now: Time, decision_days: u32) -> Result<()> {
        let mut tx = self.begin().await?;
        run(
            &mut tx,
            "DELETE FROM sessions WHERE expires_at < $1",
            [now.into()],
        )
        .await?;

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

        Ok(tx.commit().await?)
    }

    pub async fn close(&self) {
        self.readers.close().await;
        self.writers.close().await;
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    crate::error::internal(format!(
        "the database holds a record that cannot be read: {cause}"
    ))
}

#[cfg(test)]
mod tests;
