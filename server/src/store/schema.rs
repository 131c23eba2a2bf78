//! The migrations, and the version of a database's schema.

use std::{borrow::Cow, sync::LazyLock, time::Duration};

use sqlx::{
    AssertSqlSafe, Connection as _, SqlSafeStr,
    migrate::{MigrateError, Migration, MigrationType, Migrator},
};
use tokio::time::{sleep, timeout};

use super::{
    Connection, access_log,
    address::Dialect,
    cannot_open,
    pool::Connector,
    postgres,
    sql::{self, row},
};
use crate::error::{Error, Result};

/// Each file is named `DIALECT/VERSION_DESCRIPTION.sql`.
#[derive(rust_embed::Embed)]
#[folder = "migrations"]
struct Files;

static SQLITE: LazyLock<Migrator> = LazyLock::new(|| migrator("sqlite/"));
static POSTGRES: LazyLock<Migrator> = LazyLock::new(|| migrator("postgres/"));

fn migrator(folder: &str) -> Migrator {
    let read = |path: Cow<str>| {
        let name = path.strip_prefix(folder)?.strip_suffix(".sql")?;
        let (version, description) = name.split_once('_')?;
        let sql = String::from_utf8(Files::get(&path)?.data.into()).ok()?;
        Some(Migration::new(
            version.parse().ok()?,
            description.replace('_', " ").into(),
            MigrationType::Simple,
            AssertSqlSafe(sql).into_sql_str(),
            false,
        ))
    };
    Migrator::with_migrations(Files::iter().filter_map(read).collect())
}

/// The first schema version in which the access log is a hash chain.
pub const CHAINED_ACCESS_LOG: i64 = 2;

const MIGRATION_DEADLINE: Duration = Duration::from_secs(180);
/// SQLite has no migration lock, so of two processes that start together one must try again.
const SQLITE_TRIES: usize = 6;

pub fn newest() -> i64 {
    SQLITE
        .iter()
        .map(|migration| migration.version)
        .max()
        .unwrap_or_default()
}

pub fn too_new(version: i64) -> Error {
    cannot_open(format!(
        "it was written by a newer version of Latticegate (schema {version}); upgrade this one"
    ))
}

/// The version of the database's schema, or `None` if Latticegate has never used the database.
pub async fn version(db: &mut Connection) -> Result<Option<i64>> {
    let count_tables = if db.is_postgres() {
        "SELECT count(*) FROM pg_class WHERE oid = to_regclass('change_edits')"
    } else {
        "SELECT count(*) FROM sqlite_master WHERE name = 'change_edits'"
    };
    if row(db, count_tables, []).await? == Some((0_i64,)) {
        return Ok(None);
    }

    let found = row(db, "SELECT max(version) FROM _sqlx_migrations", []).await?;
    Ok(found.and_then(|(version,)| version))
}

pub async fn migrate(connector: &Connector) -> Result<()> {
    let (migrator, mut tries) = match connector.address.dialect {
        Dialect::Sqlite => (&SQLITE, SQLITE_TRIES),
        Dialect::Postgres => (&POSTGRES, 1),
    };

    loop {
        tries -= 1;
        match timeout(MIGRATION_DEADLINE, run(connector, migrator)).await {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(MigrateError::VersionMissing(version))) => return Err(too_new(version)),
            Ok(Err(_)) if tries > 0 => sleep(Duration::from_millis(100)).await,
            Ok(Err(cause)) => return Err(cannot_open(cause)),
            Err(_) => return Err(cannot_open("migrating it did not end in time")),
        }
    }
}

async fn run(connector: &Connector, migrator: &Migrator) -> Result<(), MigrateError> {
    let mut db = connector.connect().await?;
    if db.is_postgres() {
        // Wait longer for locks, since another replica may be migrating.
        db.script("SET lock_timeout = '150s'").await?;
    }

    let mut driver = db.take_driver()?;
    migrator.run(&mut driver).await?;
    Ok(driver.close().await?)
}

/// Migrates inside a transaction of the caller's, so that a rollback takes the migrations back too.
/// It notes each migration as the driver's migrator does.
pub async fn migrate_within(tx: &mut Connection) -> Result<()> {
    let present = version(tx).await?.unwrap_or_default();
    let migrator = if tx.is_postgres() { &POSTGRES } else { &SQLITE };

    for migration in migrator.iter().filter(|it| it.version > present) {
        postgres::be_patient(tx).await?;
        tx.script(migration.sql.clone()).await?;

        let checksum = hex::encode(&migration.checksum);
        let checksum = match tx.is_postgres() {
            true => format!("decode('{checksum}', 'hex')"),
            false => format!("X'{checksum}'"),
        };
        let query = format!(
            "INSERT INTO _sqlx_migrations (version, description, success, checksum, \
             execution_time) VALUES ($1, $2, TRUE, {checksum}, 0)"
        );
        let cells = [migration.version.into(), (&*migration.description).into()];
        sql::run(tx, AssertSqlSafe(query), cells).await?;
    }
    access_log::chain(tx).await
}
