//! A whole database as JSON lines: a header, each table's name and rows, and a checksum.

use std::io::{BufRead, Write};

use futures_util::TryStreamExt;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use sqlx::{AssertSqlSafe, Row};

use super::{
    Connection, Store, access, sql,
    sql::{SqlValue, row, run},
};
use crate::error::{Code, Error, Result};

const FORMAT: &str = "latticegate-backup";
const VERSION: u64 = 1;

/// Each after those that it refers to. `#` marks a number. Sessions and set-up links stay behind.
const TABLES: [(&str, &str); 15] = [
    (
        "orgs",
        "slug #revision #policy_revision #changed_at head #last_id",
    ),
    ("records", "org #id kind body"),
    (
        "changes",
        "org #revision #at actor action note override_reason #edit_count hash",
    ),
    (
        "change_edits",
        "org #revision #id kind name name_key old_body new_body",
    ),
    ("idempotency_keys", "org id request outcome #at"),
    ("decision_batches", "org #last_at id #first_at lines"),
    ("access_state", "#revision stamp"),
    ("access_log", "#revision #at actor summary"),
    (
        "operators",
        "name_key name password_hash #is_admin #created_at",
    ),
    ("memberships", "operator org role"),
    (
        "tokens",
        "id hash name role org #created_at #expires_at #revoked_at #last_used_at",
    ),
    ("webhooks", "id org url secret #created_at"),
    (
        "outbox",
        "id webhook event body #created_at #attempts #next_at",
    ),
    (
        "deliveries",
        "message #attempt webhook #at #is_delivered outcome",
    ),
    ("announced_breaches", "org #user_id #company_id"),
];

/// What a restore does to a database that is not empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfOccupied {
    Refuse,
    Replace,
}

fn column_list(columns: &str) -> String {
    columns.replace('#', "").replace(' ', ", ")
}

fn cannot_write(cause: std::io::Error) -> Error {
    Code::Unavailable.because(format!("cannot write the backup: {cause}"))
}

fn unreadable(line: usize, cause: impl std::fmt::Display) -> Error {
    Code::Malformed.because(format!(
        "line {line} of the backup: {cause}; nothing was restored"
    ))
}

impl Store {
    pub async fn backup(&self, out: &mut impl Write) -> Result<()> {
        let mut db = self.snapshot().await?;
        let mut checksum = Sha256::new();
        let mut write = |value: Value| {
            let line = value.to_string();
            checksum.update(&line);
            writeln!(out, "{line}").map_err(cannot_write)
        };
        write(json!({"format": FORMAT, "version": VERSION}))?;

        for (table, columns) in TABLES {
            write(json!({"table": table, "columns": column_list(columns)}))?;
            let mut rows = sqlx::query(AssertSqlSafe(format!(
                "SELECT {} FROM {table}",
                column_list(columns)
            )))
            .fetch(&mut *db);

            while let Some(row) = rows.try_next().await? {
                let cell = |(index, column): (usize, &str)| match column.starts_with('#') {
                    true => row.try_get::<Option<i64>, _>(index).map(Value::from),
                    false => row.try_get::<Option<String>, _>(index).map(Value::from),
                };
                write(
                    columns
                        .split(' ')
                        .enumerate()
                        .map(cell)
                        .collect::<Result<_, _>>()?,
                )?;
            }
        }

        writeln!(
            out,
            "{}",
            json!({"sha256": hex::encode(checksum.finalize())})
        )
        .map_err(cannot_write)
    }

    /// All or nothing. Servers on the database notice, and load it afresh.
    pub async fn restore(&self, input: impl BufRead, occupied: IfOccupied) -> Result<()> {
        let mut tx = self.begin().await?;
        self.clear(&mut tx, occupied).await?;

        let mut checksum = Sha256::new();
        let mut table = None::<(&str, &str)>;
        let mut cells = Vec::new();
        let mut size = 0;

        for (number, line) in (1..).zip(input.lines()) {
            let line = line.map_err(|cause| unreadable(number, cause))?;
            let value: Value = serde_json::from_str(&line)
                .map_err(|_| unreadable(number, "this is damaged, or not a Latticegate backup"))?;
            if let Some((name, columns)) = table.filter(|_| !value.is_array() || size > 4 << 20) {
                let columns: Vec<_> = columns
                    .split(' ')
                    .map(|column| column.trim_start_matches('#'))
                    .collect();
                sql::insert(&mut tx, name, &columns, "", std::mem::take(&mut cells)).await?;
                size = 0;
            }

            match (&value, table) {
                _ if number == 1 && value["format"] != FORMAT => {
                    return Err(unreadable(1, "this is not a Latticegate backup"));
                }
                _ if number == 1 && value["version"] != VERSION => {
                    return Err(unreadable(
                        1,
                        "it was made by a newer version of Latticegate; upgrade this one",
                    ));
                }
                _ if number == 1 => {}
                (Value::Array(row), Some((_, columns)))
                    if row.len() == columns.split(' ').count() =>
                {
                    let cell = |(column, value): (&str, &Value)| {
                        if column.starts_with('#') {
                            SqlValue::from(value.as_i64())
                        } else {
                            value.as_str().into()
                        }
                    };
                    cells.extend(columns.split(' ').zip(row).map(cell));
                    size += line.len();
                }
                _ if value["sha256"] == hex::encode(checksum.clone().finalize()) => {
                    access::lock(&mut tx).await?;
                    return Ok(tx.commit().await?);
                }
                _ => {
                    table = Some(
                        TABLES
                            .into_iter()
                            .find(|(name, _)| value["table"] == *name)
                            .ok_or_else(|| unreadable(number, "the backup has been damaged"))?,
                    )
                }
            }
            checksum.update(&line);
        }

        Err(Code::Malformed.because("the backup is cut short; nothing was restored"))
    }

    async fn clear(&self, tx: &mut Connection, occupied: IfOccupied) -> Result<()> {
        if !self.is_sqlite {
            run(tx, "LOCK TABLE orgs, access_state IN EXCLUSIVE MODE", []).await?;
        }

        let used: Option<(String,)> = row(
            tx,
            "SELECT slug FROM orgs UNION ALL SELECT name FROM operators UNION ALL SELECT id FROM \
             tokens LIMIT 1",
            [],
        )
        .await?;
        if used.is_some() && occupied == IfOccupied::Refuse {
            return Err(Code::InUse.because(
                "the database is not empty; --replace discards all that it holds, wall history \
                 included",
            ));
        }

        for table in ["sessions", "setup_links"]
            .into_iter()
            .chain(TABLES.iter().rev().map(|(table, _)| *table))
        {
            run(tx, AssertSqlSafe(format!("DELETE FROM {table}")), []).await?;
        }
        Ok(())
    }
}
