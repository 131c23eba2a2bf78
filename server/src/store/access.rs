//! Operators, their sessions, and tokens.

use std::collections::BTreeMap;

use sqlx::AssertSqlSafe;

use super::{
    Connection, damaged,
    sql::{row, rows, run},
};
use crate::{
    auth::{Operator, Token},
    error::Result,
    text::{Key, one_of},
    time::Time,
};

super::sql::columns! {
    struct TokenRow {
        id: String,
        hash: String,
        name: String,
        role: String,
        org: Option<String>,
        created_at: i64,
        expires_at: Option<i64>,
        revoked_at: Option<i64>,
        last_used_at: Option<i64>,
    }
}

/// All tokens, each with the hash of its secret, the oldest first.
pub async fn tokens(db: &mut Connection) -> Result<Vec<(String, Token)>> {
    let read = |row: TokenRow| {
        let [expires_at, revoked_at, last_used_at] =
            [row.expires_at, row.revoked_at, row.last_used_at].map(|time| time.map(Time));
        let role = one_of(&row.role).map_err(damaged)?;
        Ok((
            row.hash,
            Token {
                id: row.id,
                name: row.name,
                role,
                org: row.org,
                created_at: Time(row.created_at),
                expires_at,
                revoked_at,
                last_used_at,
            },
        ))
    };
    rows(
        db,
        "SELECT id, hash, name, role, org, created_at, expires_at, revoked_at, last_used_at FROM \
         tokens ORDER BY created_at, id",
        [],
    )
    .await?
    .into_iter()
    .map(read)
    .collect()
}

/// Stores a token. Returns false if a token has this id already.
pub async fn add_token(tx: &mut Connection, token: Token, hash: String) -> Result<bool> {
    let cells = [
        token.id.into(),
        hash.into(),
        token.name.into(),
        token.role.to_string().into(),
        token.org.into(),
        token.created_at.into(),
        token.expires_at.into(),
        token.revoked_at.into(),
    ];
    Ok(run(
        tx,
        "INSERT INTO tokens (id, hash, name, role, org, created_at, expires_at, revoked_at, \
         last_used_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, NULL) ON CONFLICT DO NOTHING",
        cells,
    )
    .await?
        > 0)
}

/// Revokes a token and returns its name, or `None` if no token has this id.
pub async fn revoke_token(tx: &mut Connection, id: &str, at: Time) -> Result<Option<String>> {
    let query =
        "UPDATE tokens SET revoked_at = coalesce(revoked_at, $2) WHERE id = $1 RETURNING name";
    Ok(row(tx, query, [id.into(), at.into()])
        .await?
        .map(|(name,)| name))
}

/// Whether a token is in force. If it is, it cannot be revoked until the transaction ends.
pub async fn hold_token(tx: &mut Connection, id: &str, now: Time) -> Result<bool> {
    let query = format!(
        "SELECT id FROM tokens WHERE id = $1 AND revoked_at IS NULL AND (expires_at IS NULL OR \
         expires_at > $2) {}",
        for_share(tx)
    );
    let found: Option<(String,)> = row(tx, AssertSqlSafe(query), [id.into(), now.into()]).await?;
    Ok(found.is_some())
}

/// Reads an operator, and keeps their roles from changing until the transaction ends.
pub async fn hold_operator(tx: &mut Connection, key: &Key) -> Result<Option<Operator>> {
    let query = format!(
        "SELECT 1 FROM operators WHERE name_key = $1 {}",
        for_share(tx)
    );
    run(tx, AssertSqlSafe(query), [key.as_str().into()]).await?;
    Ok(operators(tx, Some(key.as_str())).await?.pop())
}

/// The clause that locks the selected rows. SQLite needs none, since it has only one writer.
fn for_share(tx: &Connection) -> &'static str {
    if tx.is_postgres() { "FOR SHARE" } else { "" }
}

pub async fn note_use(tx: &mut Connection, id: &str, at: Time) -> Result<()> {
    run(
        tx,
        "UPDATE tokens SET last_used_at = $2 WHERE id = $1 AND coalesce(last_used_at, 0) < $2",
        [id.into(), at.into()],
    )
    .await
    .map(drop)
}

super::sql::columns! {
    struct OperatorRow {
        name: String,
        email: Option<String>,
        is_admin: i64,
        created_at: i64,
        second_factors: i64,
        org: Option<String>,
        role: Option<String>,
    }
}

/// All operators, or just the operator whose key is `only`.
pub async fn operators(db: &mut Connection, only: Option<&str>) -> Result<Vec<Operator>> {
    let query = "SELECT name, email, is_admin, created_at, org, role, (SELECT count(*) FROM \
                 second_factors f WHERE f.operator = name_key) AS second_factors FROM operators LEFT JOIN \
                 memberships m ON m.operator = name_key WHERE name_key = coalesce($1, name_key) ORDER \
                 BY name_key";
    let found: Vec<OperatorRow> = rows(db, query, [only.into()]).await?;

    let mut operators: Vec<Operator> = Vec::new();
    for row in found {
        if operators
            .last()
            .is_none_or(|operator| operator.name != row.name)
        {
            operators.push(Operator {
                name: row.name,
                email: row.email,
                admin: row.is_admin != 0,
                roles: Default::default(),
                second_factor: row.second_factors > 0,
                created_at: Time(row.created_at),
            });
        }
        if let Some((operator, (org, role))) = operators.last_mut().zip(row.org.zip(row.role)) {
            operator.roles.insert(org, one_of(&role).map_err(damaged)?);
        }
    }

    Ok(operators)
}

pub async fn password_hash(db: &mut Connection, key: &Key) -> Result<Option<String>> {
    Ok(row(
        db,
        "SELECT password_hash FROM operators WHERE name_key = $1",
        [key.as_str().into()],
    )
    .await?
    .map(|(hash,)| hash))
}

/// Adds or updates an operator. A new password ends the operator's sessions and invitation.
pub async fn put_operator(
    tx: &mut Connection,
    operator: &Operator,
    password_hash: Option<String>,
) -> Result<()> {
    let key = Key::of(&operator.name);
    if password_hash.is_some() {
        run(
            tx,
            "DELETE FROM sessions WHERE operator = $1",
            [key.as_str().into()],
        )
        .await?;
        run(
            tx,
            "DELETE FROM invitations WHERE operator = $1",
            [key.as_str().into()],
        )
        .await?;
    }

    let query = "INSERT INTO operators (name_key, name, password_hash, is_admin, created_at, email) \
                 VALUES ($1, $2, coalesce($3, ''), $4, $5, $6) ON CONFLICT (name_key) DO UPDATE SET \
                 is_admin = $4, email = $6, password_hash = coalesce($3, operators.password_hash)";
    run(
        tx,
        query,
        [
            key.as_str().into(),
            operator.name.as_str().into(),
            password_hash.into(),
            operator.admin.into(),
            operator.created_at.into(),
            operator.email.clone().into(),
        ],
    )
    .await?;

    run(
        tx,
        "DELETE FROM memberships WHERE operator = $1",
        [key.as_str().into()],
    )
    .await?;

    for (org, role) in &operator.roles {
        run(
            tx,
            "INSERT INTO memberships (operator, org, role) VALUES ($1, $2, $3)",
            [
                key.as_str().into(),
                org.as_str().into(),
                role.to_string().into(),
            ],
        )
        .await?;
    }

    run(tx, "DELETE FROM setup_links", []).await.map(drop)
}

pub async fn delete_operator(tx: &mut Connection, key: &Key) -> Result<bool> {
    Ok(run(
        tx,
        "DELETE FROM operators WHERE name_key = $1",
        [key.as_str().into()],
    )
    .await?
        > 0)
}

/// Opens a session, unless the password has changed since it was verified. If the operator has a
/// second factor, the session awaits a code.
pub async fn add_session(
    tx: &mut Connection,
    hash: String,
    key: &Key,
    password_hash: &str,
    expires_at: Time,
) -> Result<()> {
    let query = "INSERT INTO sessions (hash, operator, expires_at, awaits_code) SELECT $1, name_key, $2, \
                 (SELECT count(*) FROM second_factors WHERE operator = $3) FROM operators WHERE \
                 name_key = $3 AND password_hash = $4";
    run(
        tx,
        query,
        [
            hash.into(),
            expires_at.into(),
            key.as_str().into(),
            password_hash.into(),
        ],
    )
    .await
    .map(drop)
}

/// The operator of a session, and whether it awaits their code.
pub async fn session(
    db: &mut Connection,
    hash: String,
    now: Time,
) -> Result<Option<(Operator, bool)>> {
    let query = "SELECT operator, awaits_code FROM sessions WHERE hash = $1 AND expires_at > $2";
    let found: Option<(String, i64)> = row(db, query, [hash.into(), now.into()]).await?;
    let Some((key, awaits_code)) = found else {
        return Ok(None);
    };

    let operator = operators(db, Some(&key)).await?.pop();
    Ok(operator.map(|operator| (operator, awaits_code != 0)))
}

/// Marks a session as having had its code, and gives the session a new secret.
pub async fn complete_session(tx: &mut Connection, hash: String, new_hash: String) -> Result<()> {
    let query = "UPDATE sessions SET hash = $2, awaits_code = 0 WHERE hash = $1";
    run(tx, query, [hash.into(), new_hash.into()])
        .await
        .map(drop)
}

pub async fn delete_session(tx: &mut Connection, hash: String) -> Result<()> {
    run(tx, "DELETE FROM sessions WHERE hash = $1", [hash.into()])
        .await
        .map(drop)
}

pub async fn add_setup_link(tx: &mut Connection, hash: String, expires_at: Time) -> Result<()> {
    run(
        tx,
        "INSERT INTO setup_links (hash, expires_at) VALUES ($1, $2)",
        [hash.into(), expires_at.into()],
    )
    .await
    .map(drop)
}

pub async fn has_setup_link(db: &mut Connection, hash: String, now: Time) -> Result<bool> {
    let query = "SELECT hash FROM setup_links WHERE hash = $1 AND expires_at > $2 AND NOT EXISTS \
                 (SELECT 1 FROM operators)";
    Ok(row::<(String,), 2>(db, query, [hash.into(), now.into()])
        .await?
        .is_some())
}

/// Stores an operator's invitation, in place of any earlier invitation.
pub async fn put_invitation(
    tx: &mut Connection,
    key: &Key,
    hash: String,
    expires_at: Time,
) -> Result<()> {
    let query = "INSERT INTO invitations (operator, hash, expires_at) VALUES ($1, $2, $3) ON \
                 CONFLICT (operator) DO UPDATE SET hash = $2, expires_at = $3";
    run(
        tx,
        query,
        [key.as_str().into(), hash.into(), expires_at.into()],
    )
    .await
    .map(drop)
}

pub async fn invited(db: &mut Connection, hash: String, now: Time) -> Result<Option<Operator>> {
    let query = "SELECT operator FROM invitations WHERE hash = $1 AND expires_at > $2";
    let key: Option<(String,)> = row(db, query, [hash.into(), now.into()]).await?;
    let Some((key,)) = key else { return Ok(None) };
    Ok(operators(db, Some(&key)).await?.pop())
}

/// When each invitation that has not been used expires, by the key of its operator's name.
pub async fn invitations(db: &mut Connection) -> Result<BTreeMap<String, Time>> {
    let found: Vec<(String, i64)> =
        rows(db, "SELECT operator, expires_at FROM invitations", []).await?;
    Ok(found.into_iter().map(|(key, at)| (key, Time(at))).collect())
}

pub async fn link_key(db: &mut Connection) -> Result<Option<String>> {
    let found = row(db, "SELECT secret FROM link_key", []).await?;
    Ok(found.map(|(secret,)| secret))
}

/// Stores the key for links, unless the database has one already.
pub async fn offer_link_key(tx: &mut Connection, secret: String) -> Result<()> {
    let query = "INSERT INTO link_key (id, secret) VALUES (1, $1) ON CONFLICT DO NOTHING";
    run(tx, query, [secret.into()]).await.map(drop)
}
