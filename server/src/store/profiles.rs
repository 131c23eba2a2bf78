//! What the directory has said of users and groups, beyond their records.

use foldhash::HashMap;
use sqlx::AssertSqlSafe;

use super::{
    Connection,
    sql::{rows, run},
};
use crate::{
    error::{Result, internal},
    policy::ids::RecordId,
    scim::resource::Profile,
};

/// The profiles of the users and groups among `ids` that have a profile.
pub async fn of(
    db: &mut Connection,
    slug: &str,
    ids: &[RecordId],
) -> Result<HashMap<RecordId, Profile>> {
    let found: Vec<(RecordId, String)> = match ids {
        [] => Vec::new(),
        [id] => {
            rows(
                db,
                "SELECT id, body FROM profiles WHERE org = $1 AND id = $2",
                [slug.into(), (*id).into()],
            )
            .await?
        }
        _ => {
            let numbers: Vec<_> = ids.iter().map(RecordId::to_string).collect();
            let query = format!(
                "SELECT id, body FROM profiles WHERE org = $1 AND id IN ({})",
                numbers.join(",")
            );
            rows(db, AssertSqlSafe(query), [slug.into()]).await?
        }
    };

    // A profile decides nothing, so one that cannot be read must not stop a deactivation.
    let read = |(id, body): (RecordId, String)| {
        let warn = |cause: &serde_json::Error| tracing::warn!(%cause, org = slug, id, "a profile cannot be read");
        Some((id, serde_json::from_str(&body).inspect_err(warn).ok()?))
    };
    Ok(found.into_iter().filter_map(read).collect())
}

/// The ids of the users and groups that have a profile.
pub async fn ids(db: &mut Connection, slug: &str) -> Result<Vec<RecordId>> {
    let query = "SELECT id FROM profiles WHERE org = $1";
    let found: Vec<(RecordId,)> = rows(db, query, [slug.into()]).await?;
    Ok(found.into_iter().map(|(id,)| id).collect())
}

pub async fn put(tx: &mut Connection, slug: &str, id: RecordId, profile: &Profile) -> Result<()> {
    let body = serde_json::to_string(profile).map_err(internal)?;
    let query = "INSERT INTO profiles (org, id, body) VALUES ($1, $2, $3) ON CONFLICT (org, id) DO UPDATE SET body = $3";
    run(tx, query, [slug.into(), id.into(), body.into()])
        .await
        .map(drop)
}

pub async fn erase(tx: &mut Connection, slug: &str, id: RecordId) -> Result<()> {
    run(
        tx,
        "DELETE FROM profiles WHERE org = $1 AND id = $2",
        [slug.into(), id.into()],
    )
    .await
    .map(drop)
}
