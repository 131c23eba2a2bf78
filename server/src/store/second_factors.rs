//! Local operators' second factors and recovery codes, and whether every operator must have them.

use super::{
    Connection,
    sql::{row, run},
};
use crate::{error::Result, text::Key};

pub async fn is_required(db: &mut Connection) -> Result<bool> {
    let found: Option<(String,)> = row(
        db,
        "SELECT name FROM sign_in_rules WHERE name = 'second_factor'",
        [],
    )
    .await?;
    Ok(found.is_some())
}

pub async fn set_required(tx: &mut Connection, is_required: bool) -> Result<()> {
    let query = match is_required {
        true => "INSERT INTO sign_in_rules (name) VALUES ('second_factor') ON CONFLICT DO NOTHING",
        false => "DELETE FROM sign_in_rules WHERE name = 'second_factor'",
    };
    run(tx, query, []).await.map(drop)
}

pub async fn secret(db: &mut Connection, operator: &Key) -> Result<Option<String>> {
    let found = row(
        db,
        "SELECT secret FROM second_factors WHERE operator = $1",
        [operator.as_str().into()],
    )
    .await?;
    Ok(found.map(|(secret,)| secret))
}

/// Adds a second factor, and ends the operator's sessions, which were opened without it.
pub async fn add(
    tx: &mut Connection,
    operator: &Key,
    secret: &str,
    step: i64,
    recovery_hashes: Vec<String>,
) -> Result<()> {
    let query = "INSERT INTO second_factors (operator, secret, last_step) VALUES ($1, $2, $3)";
    run(
        tx,
        query,
        [operator.as_str().into(), secret.into(), step.into()],
    )
    .await?;

    for hash in recovery_hashes {
        let query = "INSERT INTO recovery_codes (operator, hash) VALUES ($1, $2)";
        run(tx, query, [operator.as_str().into(), hash.into()]).await?;
    }
    run(
        tx,
        "DELETE FROM sessions WHERE operator = $1",
        [operator.as_str().into()],
    )
    .await
    .map(drop)
}

/// Removes an operator's second factor. Returns false if there was none.
pub async fn remove(tx: &mut Connection, operator: &Key) -> Result<bool> {
    Ok(run(
        tx,
        "DELETE FROM second_factors WHERE operator = $1",
        [operator.as_str().into()],
    )
    .await?
        > 0)
}

/// Uses up a time step. Returns false if a code of this step or a later one has been used.
pub async fn spend_step(tx: &mut Connection, operator: &Key, step: i64) -> Result<bool> {
    let query = "UPDATE second_factors SET last_step = $2 WHERE operator = $1 AND last_step < $2";
    Ok(run(tx, query, [operator.as_str().into(), step.into()]).await? > 0)
}

/// Uses up a recovery code. Returns false if the operator has no such code.
pub async fn spend_recovery_code(
    tx: &mut Connection,
    operator: &Key,
    hash: String,
) -> Result<bool> {
    let query = "DELETE FROM recovery_codes WHERE operator = $1 AND hash = $2";
    Ok(run(tx, query, [operator.as_str().into(), hash.into()]).await? > 0)
}
