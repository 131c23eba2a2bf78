//! Pools of connections, and transactions. The driver's own pool would wait for ever on a
//! connection that has gone silent.

use std::{
    ops::{Deref, DerefMut},
    sync::Arc,
    time::Duration,
};

use deadpool::managed::{self, Metrics, PoolError, RecycleError, RecycleResult};
use futures_util::future::BoxFuture;

use super::{Connection, address::DatabaseAddress, files::OpenFiles, postgres};
use crate::error::{Code, Error, Result, internal};

const SQLITE_WRITING: &str = "PRAGMA busy_timeout = 60000; PRAGMA journal_mode = WAL; PRAGMA \
                              synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA \
                              journal_size_limit = 67108864";
const SQLITE_READING: &str = "PRAGMA busy_timeout = 60000; PRAGMA query_only = ON";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Serving,
    /// For a backup or a verification, which changes nothing and may read a standby.
    Inspecting,
}

#[derive(Clone)]
pub struct Connector {
    pub address: DatabaseAddress,
    pub purpose: Purpose,
    /// The files of a SQLite database that is being served.
    pub files: Option<Arc<OpenFiles>>,
}

impl Connector {
    pub fn require_same_files(&self) -> Result<()> {
        self.files.as_ref().map_or(Ok(()), |it| it.require_same())
    }

    /// Opens a connection and applies the session's settings.
    pub async fn connect(&self) -> sqlx::Result<Connection> {
        let mut db = Connection::open(&self.address).await?;
        let setup = match self.purpose {
            _ if db.is_postgres() => postgres::SETUP,
            Purpose::Serving => SQLITE_WRITING,
            Purpose::Inspecting => SQLITE_READING,
        };
        db.script(setup).await?;
        Ok(db)
    }
}

impl managed::Manager for Connector {
    type Type = Connection;
    type Error = Error;

    async fn create(&self) -> Result<Connection> {
        let mut db = self.connect().await?;
        // Check each new connection: after a failover, the address can lead to another server.
        if db.is_postgres() && self.purpose == Purpose::Serving {
            postgres::require_fit(&mut db).await?;
        }
        Ok(db)
    }

    async fn recycle(&self, db: &mut Connection, _: &Metrics) -> RecycleResult<Error> {
        let dead = |_| RecycleError::message("the connection is dead");
        db.renew().await.map_err(dead)
    }
}

/// A connection borrowed from a pool, to which it returns when dropped.
pub type Lease = managed::Object<Connector>;

#[derive(Clone)]
pub struct Pool(managed::Pool<Connector>);

impl Pool {
    pub fn new(connector: &Connector, size: usize, wait: Duration) -> Result<Self> {
        let builder = managed::Pool::builder(connector.clone())
            .max_size(size)
            .wait_timeout(Some(wait))
            .runtime(deadpool::Runtime::Tokio1);
        builder.build().map(Self).map_err(internal)
    }

    pub fn lease(&self) -> BoxFuture<'_, Result<Lease>> {
        Box::pin(async move {
            self.0.manager().require_same_files()?;
            self.0.get().await.map_err(|cause| match cause {
                PoolError::Backend(error) => error,
                _ => Code::Unavailable.because("no connection to the database is free; try again"),
            })
        })
    }

    pub fn begin<'a>(&'a self, statement: &'static str) -> BoxFuture<'a, Result<Transaction>> {
        Box::pin(async move {
            let mut tx = Transaction {
                lease: self.lease().await?,
                is_open: true,
                files: self.0.manager().files.clone(),
            };
            tx.script(statement).await?;
            Ok(tx)
        })
    }

    pub async fn close(&self) {
        for idle in self.0.retain(|_, _| false).removed {
            idle.close().await;
        }
        self.0.close();
    }
}

/// A transaction on a leased connection. It is rolled back if it is dropped while open.
pub struct Transaction {
    lease: Lease,
    is_open: bool,
    files: Option<Arc<OpenFiles>>,
}

impl Transaction {
    pub async fn commit(self) -> Result<()> {
        let files = self.files.clone();
        self.end("COMMIT").await?;
        // What went to a deleted file is not kept, and must not be confirmed.
        files.map_or(Ok(()), |files| files.require_same())
    }

    pub async fn rollback(self) -> Result<()> {
        self.end("ROLLBACK").await
    }

    async fn end(mut self, statement: &'static str) -> Result<()> {
        self.script(statement).await?;
        self.is_open = false;
        Ok(())
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        if self.is_open {
            self.lease.roll_back_later();
        }
    }
}

impl Deref for Transaction {
    type Target = Connection;
    fn deref(&self) -> &Connection {
        &self.lease
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.lease
    }
}
