//! The sessions of those who came through the identity provider, and the roles of its groups.

use super::{
    Connection, damaged,
    sql::{row, rows, run},
};
use crate::{
    auth::sign_on::{GroupRole, SignOn},
    error::Result,
    policy::ids::{RecordId, UserId},
    text::one_of,
    time::Time,
};

pub async fn group_roles(db: &mut Connection) -> Result<Vec<GroupRole>> {
    let found: Vec<(String, String, String)> =
        rows(db, "SELECT provider_group, org, role FROM group_roles", []).await?;
    let read = |(group, org, role): (String, String, String)| {
        Ok(GroupRole {
            group,
            org,
            role: one_of(&role).map_err(damaged)?,
        })
    };

    let mut roles: Vec<_> = found.into_iter().map(read).collect::<Result<_>>()?;
    roles.sort_by(|a, b| (&a.org, &a.group).cmp(&(&b.org, &b.group)));
    Ok(roles)
}

pub async fn set_group_roles(tx: &mut Connection, roles: &[GroupRole]) -> Result<()> {
    run(tx, "DELETE FROM group_roles", []).await?;

    for GroupRole { group, org, role } in roles {
        let query = "INSERT INTO group_roles (provider_group, org, role) VALUES ($1, $2, $3)";
        run(
            tx,
            query,
            [
                group.as_str().into(),
                org.as_str().into(),
                role.to_string().into(),
            ],
        )
        .await?;
    }
    Ok(())
}

/// Uses up a sign-in attempt. Returns false if the attempt has opened a session before.
pub async fn spend_attempt(tx: &mut Connection, state: &str, expires_at: Time) -> Result<bool> {
    let query =
        "INSERT INTO spent_attempts (state, expires_at) VALUES ($1, $2) ON CONFLICT DO NOTHING";
    Ok(run(tx, query, [state.into(), expires_at.into()]).await? > 0)
}

pub async fn add(tx: &mut Connection, sign_on: &SignOn, expires_at: Time) -> Result<()> {
    let query = "INSERT INTO sign_ons (hash, issuer, subject, name, is_admin, member_of, expires_at, \
                 identifier) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)";
    let cells = [
        sign_on.hash.as_str().into(),
        sign_on.issuer.as_str().into(),
        sign_on.subject.as_str().into(),
        sign_on.name.as_str().into(),
        sign_on.is_admin.into(),
        serde_json::json!(sign_on.groups).to_string().into(),
        expires_at.into(),
        sign_on.identifier.as_deref().into(),
    ];
    run(tx, query, cells).await?;

    for (slug, user) in &sign_on.users {
        let query = "INSERT INTO sign_on_users (sign_on, org, user_id) VALUES ($1, $2, $3)";
        run(
            tx,
            query,
            [
                sign_on.hash.as_str().into(),
                slug.as_str().into(),
                user.0.into(),
            ],
        )
        .await?;
    }
    Ok(())
}

/// Finds an unexpired session. Its roles come from the current roles of its groups.
pub async fn find(db: &mut Connection, hash: &str, now: Time) -> Result<Option<SignOn>> {
    let query = "SELECT issuer, subject, name, is_admin, member_of, identifier FROM sign_ons WHERE hash = $1 AND expires_at > $2";
    let found: Option<(String, String, String, i64, String, Option<String>)> =
        row(db, query, [hash.into(), now.into()]).await?;
    let Some((issuer, subject, name, is_admin, groups, identifier)) = found else {
        return Ok(None);
    };

    let groups: Vec<String> = serde_json::from_str(&groups).map_err(damaged)?;
    let users: Vec<(String, RecordId)> = rows(
        db,
        "SELECT org, user_id FROM sign_on_users WHERE sign_on = $1",
        [hash.into()],
    )
    .await?;
    Ok(Some(SignOn {
        hash: hash.into(),
        issuer,
        subject,
        name,
        is_admin: is_admin != 0,
        roles: GroupRole::strongest(&group_roles(db).await?, &groups),
        groups,
        identifier,
        users: users
            .into_iter()
            .map(|(slug, id)| (slug, UserId(id)))
            .collect(),
    }))
}

pub async fn end(tx: &mut Connection, hash: &str) -> Result<()> {
    run(tx, "DELETE FROM sign_ons WHERE hash = $1", [hash.into()])
        .await
        .map(drop)
}

pub async fn end_those_of(tx: &mut Connection, slug: &str, user: RecordId) -> Result<()> {
    let query = "DELETE FROM sign_ons WHERE hash IN (SELECT sign_on FROM sign_on_users WHERE org = $1 AND user_id = $2)";
    run(tx, query, [slug.into(), user.into()]).await.map(drop)
}
