//! A whole database as JSON lines: a header, each table's name and rows, and a checksum.

use std::io::Write;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use sqlx::{AssertSqlSafe, Row, any::AnyRow};

use super::{Store, schema};
use crate::error::{Code, Error, Result};

pub const FORMAT: &str = "latticegate-backup";

/// A table's columns in each version of a backup. That version is the version of the schema.
pub struct BackupTable {
    pub name: &'static str,
    /// The columns of version 1, separated by spaces. `#` marks a column of numbers.
    columns: &'static str,
    /// The columns that each later version adds, starting with version 2.
    added: &'static [&'static str],
}

const fn table(
    name: &'static str,
    columns: &'static str,
    added: &'static [&'static str],
) -> BackupTable {
    BackupTable {
        name,
        columns,
        added,
    }
}

/// The tables of a backup, each after those it refers to. Sessions and link secrets are left out.
pub const TABLES: [BackupTable; 25] = [
    table(
        "orgs",
        "slug #revision #policy_revision #changed_at head #last_id",
        &[],
    ),
    table("records", "org #id kind body", &[]),
    table(
        "changes",
        "org #revision #at actor action note override_reason #edit_count hash",
        &[],
    ),
    table(
        "change_edits",
        "org #revision #id kind name name_key old_body new_body",
        &[],
    ),
    table("idempotency_keys", "org id request outcome #at", &[]),
    table("decision_batches", "org #last_at id #first_at lines", &[]),
    table("access_state", "#revision stamp", &[]),
    table(
        "access_log",
        "#revision #at actor summary",
        &["found left_behind hash"],
    ),
    table(
        "operators",
        "name_key name password_hash #is_admin #created_at",
        &["", "email"],
    ),
    table("memberships", "operator org role", &[]),
    table(
        "tokens",
        "id hash name role org #created_at #expires_at #revoked_at #last_used_at",
        &[],
    ),
    table(
        "webhooks",
        "id org url secret #created_at",
        &["#disabled_at #paused_until"],
    ),
    table(
        "outbox",
        "id webhook event body #created_at #attempts #next_at",
        &[],
    ),
    table(
        "deliveries",
        "message #attempt webhook #at #is_delivered outcome",
        &[],
    ),
    table("announced_breaches", "org #user_id #company_id", &[]),
    table(
        "requests",
        "",
        &[
            "",
            "org #id status action reason proposer #needs_editor #created_at closed_by #closed_at note \
        #revision proposal",
            "",
            "baseline",
            "",
            "",
            "",
            "#asked_by",
        ],
    ),
    table(
        "mail",
        "",
        &[
            "",
            "id org #notice recipient subject body #created_at #times_sent #attempts #next_at",
            "",
            "",
            "",
            "",
            "",
            "#sent_at failure #is_refused",
        ],
    ),
    table("profiles", "", &["", "", "org #id body"]),
    table("group_roles", "", &["", "", "provider_group org role"]),
    table("sign_in_rules", "", &["", "", "name"]),
    table(
        "second_factors",
        "",
        &["", "", "operator secret #last_step"],
    ),
    table("recovery_codes", "", &["", "", "operator hash"]),
    table(
        "mirrors",
        "",
        &["", "", "", "", "", "", "id org name settings password"],
    ),
    table(
        "mirror_groups",
        "",
        &[
            "",
            "",
            "",
            "",
            "",
            "",
            "mirror name #company_id guid dn #is_gone",
        ],
    ),
    table(
        "mirror_stays",
        "",
        &[
            "",
            "",
            "",
            "",
            "",
            "",
            "id org mirror group_guid #company_id entry #user_id ground #began_at #ended_at \
             #missed_at #ended_barred",
        ],
    ),
];

pub struct BackupColumn {
    pub name: &'static str,
    pub is_number: bool,
}

impl BackupTable {
    pub fn columns(&self, version: i64) -> Vec<BackupColumn> {
        let added = self.added.iter().take(version.max(1) as usize - 1);
        let column = |marked: &'static str| BackupColumn {
            name: match marked {
                "stamp" if version > 1 => "head",
                _ => marked.trim_start_matches('#'),
            },
            is_number: marked.starts_with('#'),
        };
        std::iter::once(&self.columns)
            .chain(added)
            .flat_map(|names| names.split_whitespace())
            .map(column)
            .collect()
    }
}

fn cannot_write(cause: std::io::Error) -> Error {
    Code::Unavailable.because(format!("cannot write the backup: {cause}"))
}

fn line_of(row: &AnyRow, columns: &[BackupColumn]) -> sqlx::Result<Value> {
    let cell = |(index, column): (usize, &BackupColumn)| {
        if column.is_number {
            row.try_get::<Option<i64>, _>(index).map(Value::from)
        } else {
            row.try_get::<Option<String>, _>(index).map(Value::from)
        }
    };
    columns.iter().enumerate().map(cell).collect()
}

impl Store {
    pub async fn backup(&self, out: &mut impl Write) -> Result<()> {
        let mut db = self.long_snapshot().await?;
        let version = schema::version(&mut db).await?.unwrap_or_default();
        let mut checksum = Sha256::new();
        let mut write = |value: Value| {
            let line = value.to_string();
            checksum.update(&line);
            writeln!(out, "{line}").map_err(cannot_write)
        };
        write(json!({"format": FORMAT, "version": version}))?;

        for table in &TABLES {
            let columns = table.columns(version);
            if columns.is_empty() {
                continue;
            }
            let names: Vec<_> = columns.iter().map(|column| column.name).collect();
            let names = names.join(", ");
            write(json!({"table": table.name, "columns": names}))?;

            let query = AssertSqlSafe(format!("SELECT {names} FROM {}", table.name));
            db.for_each_row(query, |row| write(line_of(&row, &columns)?))
                .await?;
        }

        let last = json!({"sha256": hex::encode(checksum.finalize())});
        writeln!(out, "{last}").map_err(cannot_write)
    }
}
