//! What the directory has said of users and groups, beyond their records.

use foldhash::HashMap;
use sqlx::AssertSqlSafe;

use super::{
    Connection,
    sql::{number_list, row, rows, run},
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
            let query = format!(
                "SELECT id, body FROM profiles WHERE org = $1 AND id IN ({})",
                number_list(ids.iter().copied())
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

/// The first profiles that were written after `newest`, each with its place in that order.
pub async fn written_after(
    db: &mut Connection,
    slug: &str,
    newest: Option<(i64, RecordId)>,
    limit: usize,
) -> Result<Vec<((i64, RecordId), Profile)>> {
    let (written, id) = newest.unwrap_or((-1, 0));
    let query = "SELECT written, id, body FROM profiles WHERE org = $1 AND (written, id) > ($2, $3) \
                 ORDER BY written, id LIMIT $4";
    let cells = [slug.into(), written.into(), id.into(), limit.into()];
    let found: Vec<(i64, RecordId, String)> = rows(db, query, cells).await?;

    let read = |(written, id, body): (i64, RecordId, String)| {
        (
            (written, id),
            serde_json::from_str(&body).unwrap_or_default(),
        )
    };
    Ok(found.into_iter().map(read).collect())
}

/// `tx` must hold the organization's lock.
pub async fn put(tx: &mut Connection, slug: &str, id: RecordId, profile: &Profile) -> Result<()> {
    // A count alone would repeat a number once the newest profile is erased, and a clock may go back.
    let query = "SELECT coalesce(max(written), 0) + 1 FROM profiles WHERE org = $1";
    let next: Option<(i64,)> = row(tx, query, [slug.into()]).await?;
    let written = next
        .map_or(1, |(next,)| next)
        .max(profile.modified.unwrap_or_default().0);

    let body = serde_json::to_string(profile).map_err(internal)?;
    let query = "INSERT INTO profiles (org, id, body, written) VALUES ($1, $2, $3, $4) ON CONFLICT \
                 (org, id) DO UPDATE SET body = $3, written = $4";
    run(
        tx,
        query,
        [slug.into(), id.into(), body.into(), written.into()],
    )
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
