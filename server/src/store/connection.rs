//! One connection, with a deadline on every call.
//!
//! A call takes the driver's connection out, and puts it back only once the database has answered.
//! So a call that times out, or that its caller drops, closes the connection.

use std::{io, time::Duration};

use futures_util::{TryStreamExt, future::BoxFuture};
use sqlx::{
    AnyConnection, Connection as _, SqlSafeStr, SqlStr,
    any::{AnyArguments, AnyRow},
};
use tokio::{
    runtime::Handle,
    sync::oneshot,
    task::JoinHandle,
    time::{sleep, timeout},
};

use super::address::{DatabaseAddress, Dialect};
use crate::{
    error::{Result, internal},
    parallel::blocking,
};

pub const DEADLINE: Duration = Duration::from_secs(10);
/// The deadline for long searches and deletions, and for SQLite, whose calls wait for its lock.
const LONG_DEADLINE: Duration = Duration::from_secs(120);
const PING_DEADLINE: Duration = Duration::from_secs(1);
const HEARTBEAT: Duration = Duration::from_secs(3);

pub struct Connection {
    driver: Option<AnyConnection>,
    /// The task that holds the driver's connection while it rolls back a dropped transaction.
    rollback: Option<JoinHandle<sqlx::Result<AnyConnection>>>,
    dialect: Dialect,
    deadline: Duration,
}

pub async fn within<T>(
    deadline: Duration,
    call: impl Future<Output = sqlx::Result<T>>,
) -> sqlx::Result<T> {
    timeout(deadline, call).await.unwrap_or_else(|_| {
        let cause = format!("no answer within {} s", deadline.as_secs());
        Err(io::Error::new(io::ErrorKind::TimedOut, cause).into())
    })
}

fn usual_deadline(dialect: Dialect) -> Duration {
    match dialect {
        Dialect::Sqlite => LONG_DEADLINE,
        Dialect::Postgres => DEADLINE,
    }
}

impl Connection {
    pub(super) fn open(address: &DatabaseAddress) -> BoxFuture<'_, sqlx::Result<Self>> {
        Box::pin(async move {
            let deadline = usual_deadline(address.dialect);
            let driver = within(deadline, AnyConnection::connect(&address.url)).await?;
            Ok(Self {
                driver: Some(driver),
                rollback: None,
                dialect: address.dialect,
                deadline,
            })
        })
    }

    pub(super) fn is_postgres(&self) -> bool {
        self.dialect == Dialect::Postgres
    }

    /// Raises the deadline to [`LONG_DEADLINE`] until the connection is next leased from its pool.
    pub fn allow_long_calls(&mut self) {
        self.deadline = LONG_DEADLINE;
    }

    pub(super) fn take_driver(&mut self) -> sqlx::Result<AnyConnection> {
        let lost = || io::Error::new(io::ErrorKind::NotConnected, "the connection was dropped");
        Ok(self.driver.take().ok_or_else(lost)?)
    }

    fn put_back<T>(&mut self, driver: AnyConnection, result: sqlx::Result<T>) -> sqlx::Result<T> {
        if matches!(result, Ok(_) | Err(sqlx::Error::Database(_))) {
            self.driver = Some(driver);
        }
        result
    }

    /// Runs statements that have no bound values, without preparing them.
    pub(super) fn script(
        &mut self,
        sql: impl SqlSafeStr,
    ) -> BoxFuture<'_, sqlx::Result<Vec<AnyRow>>> {
        self.script_of(sql.into_sql_str())
    }

    fn script_of(&mut self, sql: SqlStr) -> BoxFuture<'_, sqlx::Result<Vec<AnyRow>>> {
        Box::pin(async move {
            let mut driver = self.take_driver()?;
            let result = within(self.deadline, sqlx::raw_sql(sql).fetch_all(&mut driver)).await;
            self.put_back(driver, result)
        })
    }

    /// Runs a statement and returns the number of rows affected.
    pub(super) fn execute(
        &mut self,
        sql: SqlStr,
        arguments: AnyArguments,
    ) -> BoxFuture<'_, sqlx::Result<u64>> {
        Box::pin(async move {
            let mut driver = self.take_driver()?;
            let call = sqlx::query_with(sql, arguments).execute(&mut driver);
            let result = within(self.deadline, call).await;
            Ok(self.put_back(driver, result)?.rows_affected())
        })
    }

    pub(super) fn fetch(
        &mut self,
        sql: SqlStr,
        arguments: AnyArguments,
    ) -> BoxFuture<'_, sqlx::Result<Vec<AnyRow>>> {
        Box::pin(async move {
            let mut driver = self.take_driver()?;
            let call = sqlx::query_with(sql, arguments).fetch_all(&mut driver);
            let result = within(self.deadline, call).await;
            self.put_back(driver, result)
        })
    }

    /// Streams a result that may not fit in memory. The deadline applies to each row separately.
    pub(super) async fn for_each_row(
        &mut self,
        sql: impl SqlSafeStr,
        mut take: impl FnMut(AnyRow) -> Result<()>,
    ) -> Result<()> {
        let mut driver = self.take_driver()?;
        let mut rows = sqlx::query(sql).fetch(&mut driver);
        while let Some(row) = within(self.deadline, rows.try_next()).await? {
            take(row)?;
        }

        drop(rows);
        self.driver = Some(driver);
        Ok(())
    }

    /// Runs long work in the middle of a transaction. PostgreSQL ends a transaction that stays
    /// idle, so a heartbeat query is sent meanwhile.
    pub async fn during<T>(&mut self, work: impl FnOnce() -> T) -> Result<T> {
        if !self.is_postgres() {
            return Ok(blocking(work));
        }

        let mut driver = self.take_driver()?;
        let (working, mut finished) = oneshot::channel::<()>();
        let heartbeat: JoinHandle<sqlx::Result<_>> = tokio::spawn(async move {
            loop {
                tokio::select! {
                    _ = &mut finished => return Ok(driver),
                    () = sleep(HEARTBEAT) => {}
                }
                within(DEADLINE, sqlx::raw_sql("SELECT 1").execute(&mut driver)).await?;
            }
        });

        let value = blocking(work);
        drop(working);
        self.driver = Some(heartbeat.await.map_err(internal)??);
        Ok(value)
    }

    /// Rolls back in the background. If that fails, closing the connection frees its locks.
    pub(super) fn roll_back_later(&mut self) {
        let (Some(mut driver), Ok(runtime)) = (self.driver.take(), Handle::try_current()) else {
            return;
        };
        self.rollback = Some(runtime.spawn(async move {
            within(DEADLINE, sqlx::raw_sql("ROLLBACK").execute(&mut driver)).await?;
            Ok(driver)
        }));
    }

    async fn finish_rollback(&mut self) {
        if let Some(rollback) = self.rollback.take()
            && let Ok(Ok(Ok(driver))) = timeout(PING_DEADLINE, rollback).await
        {
            self.driver = Some(driver);
        }
    }

    /// Readies a connection of a pool for its next user, or fails if it is dead.
    pub(super) async fn renew(&mut self) -> sqlx::Result<()> {
        self.deadline = usual_deadline(self.dialect);
        self.finish_rollback().await;

        let mut driver = self.take_driver()?;
        if self.is_postgres() {
            within(PING_DEADLINE, driver.ping()).await?;
        }
        self.driver = Some(driver);
        Ok(())
    }

    /// Closes cleanly, so that SQLite folds its log into the file when the last connection closes.
    pub(super) fn close(mut self) -> BoxFuture<'static, ()> {
        Box::pin(async move {
            self.finish_rollback().await;
            if let Some(driver) = self.driver.take() {
                let _ = within(self.deadline, driver.close()).await;
            }
        })
    }
}
