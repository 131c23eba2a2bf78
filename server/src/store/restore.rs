//! Filling a database from a [backup](super::backup).

use std::io::BufRead;

use serde_json::Value;
use sha2::{Digest, Sha256};
use sqlx::AssertSqlSafe;

use super::{
    Connection, Lock, Store, access,
    access_log::{self, AccessTransaction, UNCHAINED},
    backup::{BackupColumn, FORMAT, TABLES},
    orgs, postgres, schema,
    sql::{self, SqlValue, row, run},
    state,
};
use crate::{
    auth::Token,
    error::{Code, Error, Result},
    time::Time,
};

/// Rows are inserted once this many bytes of them have been read.
const BATCH_BYTES: usize = 4 << 20;

/// What a restore does to a database that is not empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfOccupied {
    Refuse,
    Replace,
}

fn unreadable(line: usize, cause: impl std::fmt::Display) -> Error {
    Code::Malformed.because(format!(
        "line {line} of the backup: {cause}; nothing was restored"
    ))
}

impl Store {
    /// Restores a backup, whole or not at all. That accepts its history, so servers load it afresh.
    pub async fn restore(
        &self,
        input: impl BufRead,
        occupied: IfOccupied,
        actor: &str,
        now: Time,
    ) -> Result<()> {
        let mut tx = self.begin_locked(Lock::Everything).await?;
        postgres::be_patient(&mut tx).await?;

        let was_used = is_used(&mut tx).await?;
        if was_used && occupied == IfOccupied::Refuse {
            return Err(Code::InUse.because(
                "the database is not empty; --replace discards all that it holds, wall history \
                 included",
            ));
        }

        let accepted_at = state::read(&mut tx).await?.accepted_at;
        let tokens = access::tokens(&mut tx).await?;
        clear(&mut tx).await?;
        fill(&mut tx, input).await?;
        if was_used && !is_used(&mut tx).await? {
            return Err(Code::Invalid.because(
                "the backup has no organization, operator or token, so it may have been made from \
                 the wrong path; nothing was restored",
            ));
        }

        let mut tx = AccessTransaction::of(tx).await?;
        keep_revocations(&mut tx, tokens).await?;
        state::accept(&mut tx, now.max(accepted_at.plus_seconds(1))).await?;
        tx.commit(now, actor, "Restored a backup").await
    }
}

async fn is_used(db: &mut Connection) -> Result<bool> {
    let query = "SELECT slug FROM orgs UNION ALL SELECT name FROM operators UNION ALL SELECT id \
                 FROM tokens LIMIT 1";
    Ok(row::<(String,), 0>(db, query, []).await?.is_some())
}

async fn clear(tx: &mut Connection) -> Result<()> {
    let backed_up = TABLES.iter().rev().map(|table| table.name);
    for table in ["sessions", "sign_ons", "setup_links", "link_key"]
        .into_iter()
        .chain(backed_up)
    {
        run(tx, AssertSqlSafe(format!("DELETE FROM {table}")), []).await?;
    }
    Ok(())
}

/// Rows of one table that have been read and not yet inserted.
struct Batch {
    table: &'static str,
    columns: Vec<BackupColumn>,
    cells: Vec<SqlValue>,
    bytes: usize,
}

impl Batch {
    /// An empty batch for the table that this line starts, or `None` if it starts no table.
    fn starting_at(line: &Value, version: i64) -> Option<Self> {
        let table = TABLES.iter().find(|table| line["table"] == table.name)?;
        let mut columns = Some(table.columns(version)).filter(|columns| !columns.is_empty())?;
        for column in columns.iter_mut().filter(|column| column.name == "stamp") {
            column.name = "head";
        }

        Some(Self {
            table: table.name,
            columns,
            cells: Vec::new(),
            bytes: 0,
        })
    }

    fn add(&mut self, row: &[Value], bytes: usize) {
        let cell = |(column, value): (&BackupColumn, &Value)| -> SqlValue {
            if column.is_number {
                value.as_i64().into()
            } else {
                value.as_str().into()
            }
        };
        self.cells.extend(self.columns.iter().zip(row).map(cell));
        self.bytes += bytes;
    }

    async fn insert(&mut self, tx: &mut Connection) -> Result<()> {
        let names: Vec<_> = self.columns.iter().map(|column| column.name).collect();
        self.bytes = 0;
        sql::insert(tx, self.table, &names, std::mem::take(&mut self.cells)).await
    }
}

fn version_in(header: &Value) -> Result<i64> {
    match header["version"].as_i64() {
        _ if header["format"] != FORMAT => Err(unreadable(1, "this is not a Latticegate backup")),
        Some(version) if (1..=schema::newest()).contains(&version) => Ok(version),
        _ => Err(unreadable(
            1,
            "it was made by a newer version of Latticegate; upgrade this one",
        )),
    }
}

async fn fill(tx: &mut Connection, input: impl BufRead) -> Result<()> {
    let mut checksum = Sha256::new();
    let mut version = 0;
    let mut batch = None::<Batch>;

    for (number, line) in (1..).zip(input.lines()) {
        let line = line.map_err(|cause| unreadable(number, cause))?;
        let value: Value = serde_json::from_str(&line)
            .map_err(|_| unreadable(number, "this is damaged, or not a Latticegate backup"))?;
        if let Some(batch) = &mut batch
            && (!value.is_array() || batch.bytes > BATCH_BYTES)
        {
            batch.insert(tx).await?;
        }

        match (&value, &mut batch) {
            _ if number == 1 => version = version_in(&value)?,
            (Value::Array(row), Some(batch)) if row.len() == batch.columns.len() => {
                batch.add(row, line.len());
            }
            _ if value["sha256"] == hex::encode(checksum.clone().finalize()) => {
                return upgrade(tx, version).await;
            }
            _ => {
                let damaged = || unreadable(number, "the backup has been damaged");
                batch = Some(Batch::starting_at(&value, version).ok_or_else(damaged)?);
            }
        }
        checksum.update(&line);
    }

    Err(Code::Malformed.because("the backup is cut short; nothing was restored"))
}

/// Does to the rows of an earlier version what the migrations would have done.
async fn upgrade(tx: &mut Connection, version: i64) -> Result<()> {
    if version < schema::CHAINED_ACCESS_LOG {
        run(tx, "UPDATE access_state SET head = $1", [UNCHAINED.into()]).await?;
    }
    access_log::chain(tx).await
}

/// Revokes again the tokens that were revoked before the restore. A token that the backup lacks is
/// added as revoked, since a later restore may bring it back.
async fn keep_revocations(tx: &mut Connection, tokens: Vec<(String, Token)>) -> Result<()> {
    for (hash, mut token) in tokens {
        let Some(revoked_at) = token.revoked_at else {
            continue;
        };
        if access::revoke_token(tx, &token.id, revoked_at)
            .await?
            .is_some()
        {
            continue;
        }

        if let Some(slug) = &token.org
            && orgs::version(tx, slug).await?.is_none()
        {
            token.org = None;
        }
        access::add_token(tx, token, hash).await?;
    }
    Ok(())
}
