//! Loading an organization, and following its revisions.

use futures_util::future::try_join;
use serde::Deserialize;
use sqlx::AssertSqlSafe;

use super::{
    Connection, damaged,
    edits::{self, FEW_EDITS},
    profiles,
    records::record_kind,
    sql::{row, rows, run},
};
use crate::{
    error::Result,
    parallel::blocking,
    policy::{
        Loader, Org, Version,
        ids::{CompanyId, RecordId},
        tag::OlderTags,
    },
    time::Time,
};

/// How many records are read at a time. The limit bounds the memory that is used.
const CHUNK: usize = 10_000;

/// A slug, and the fields of a [`Version`].
pub(super) type VersionRow = (String, i64, i64, i64, String, i64, i64);

pub(super) fn version_of(row: VersionRow) -> (String, Version) {
    let (slug, revision, policy_revision, changed_at, head, last_id, accepted_at) = row;
    let version = Version {
        revision,
        policy_revision,
        changed_at: Time(changed_at),
        head,
        last_id,
        accepted_at: Time(accepted_at),
    };
    (slug, version)
}

pub async fn versions(db: &mut Connection) -> Result<Vec<(String, Version)>> {
    let query = "SELECT slug, o.revision, policy_revision, changed_at, o.head, last_id, \
                 accepted_at FROM orgs o, access_state";
    let found = rows(db, query, []).await?;
    Ok(found.into_iter().map(version_of).collect())
}

pub async fn version(db: &mut Connection, slug: &str) -> Result<Option<Version>> {
    let query = "SELECT slug, o.revision, policy_revision, changed_at, o.head, last_id, \
                 accepted_at FROM orgs o, access_state WHERE slug = $1";
    let found = row(db, query, [slug.into()]).await?;
    Ok(found.map(|row| version_of(row).1))
}

/// The lowest record id that is at least `start`.
async fn next_id(db: &mut Connection, slug: &str, start: RecordId) -> Result<Option<RecordId>> {
    let query = "SELECT min(id) FROM records WHERE org = $1 AND id >= $2";
    let found = row(db, query, [slug.into(), start.into()]).await?;
    Ok(found.and_then(|(id,)| id))
}

/// Loads an organization. `db` must see `version` throughout: under the lock, or in a snapshot.
pub async fn load(db: &mut Connection, slug: &str, version: Version) -> Result<Org> {
    // Refuse a record beyond `last_id`, because the next write would overwrite it.
    if let Some(id) = next_id(db, slug, version.last_id.saturating_add(1)).await? {
        return Err(damaged(format!(
            "record {id} of {slug} lies beyond the last id given out; run `latticegate audit verify`"
        )));
    }

    let mut loader = Loader::new(slug, older_tags(db, slug).await?);
    let mut groups = Vec::new();
    let mut end = RecordId::MIN;

    while let Some(start) = next_id(db, slug, end).await? {
        end = start.saturating_add(CHUNK as i64);
        // Bodies are joined, as a row each costs more than parsing them. JSON has no raw newline.
        let query = "SELECT kind, string_agg(body, '\n') FROM records WHERE org = $1 AND id >= $2 \
                     AND id < $3 GROUP BY kind";
        let next = rows(db, query, [slug.into(), start.into(), end.into()]);

        // The database fetches the next chunk while the previous chunk is parsed.
        (groups, ()) = try_join(next, async { blocking(|| add_all(&mut loader, &groups)) }).await?;
    }

    let finish = || add_all(&mut loader, &groups).map(|()| loader.finish());
    let mut org = db.during(finish).await??;
    org.version = version;
    org.note_profiles(profiles::ids(db, slug).await?);
    Ok(org)
}

/// Works out the tags of the records that were stored without one. The audit trail is the same on
/// every replica and in every backup, so the tags are too.
async fn older_tags(db: &mut Connection, slug: &str) -> Result<OlderTags> {
    #[derive(Deserialize)]
    struct Project {
        client: Option<CompanyId>,
    }

    // The conditions on the edits are those of the index. Left to itself, SQLite reads every edit.
    let by_index = match db.is_postgres() {
        true => "",
        false => "INDEXED BY change_edits_without_tag",
    };
    let query = format!(
        r#"SELECT e.id, c.at, CASE WHEN new_body LIKE '%"client":%' THEN new_body ELSE '{{}}' END
        FROM change_edits e {by_index} JOIN changes c ON c.org = e.org AND c.revision = e.revision
        WHERE e.org = $1 AND (kind = 'company' OR kind = 'area')
            AND new_body LIKE '{{%' AND new_body NOT LIKE '%"tag":"%'
        ORDER BY e.revision"#
    );
    let edits: Vec<(RecordId, i64, String)> = rows(db, AssertSqlSafe(query), [slug.into()]).await?;

    let mut tags = OlderTags::default();
    for (id, at, body) in edits {
        let Project { client } = serde_json::from_str(&body).map_err(damaged)?;
        tags.note(slug, id, client, Time(at));
    }
    Ok(tags)
}

fn add_all(loader: &mut Loader, groups: &[(String, String)]) -> Result<()> {
    groups.iter().try_for_each(|(kind, bodies)| {
        let kind = record_kind(kind)?;
        bodies
            .lines()
            .try_for_each(|body| loader.add(kind, body).map_err(damaged))
    })
}

/// Whether the database, at `version`, has all the history that a copy has.
pub async fn continues(db: &mut Connection, copy: &Org, version: &Version) -> Result<bool> {
    let known = &copy.version;
    if version.revision <= known.revision || version.last_id < known.last_id {
        return Ok(version == known);
    }

    let query = "SELECT hash FROM changes WHERE org = $1 AND revision = $2";
    let cells = [copy.slug.as_str().into(), known.revision.into()];
    let hash: Option<(String,)> = row(db, query, cells).await?;
    Ok(hash.is_some_and(|(hash,)| hash == known.head))
}

/// Brings a copy to a `version` that [`continues`] it, and that `db` sees throughout.
pub async fn catch_up(db: &mut Connection, copy: &Org, version: Version) -> Result<Org> {
    let edits = edits::net(db, &copy.slug, copy.version.revision, version.revision).await?;
    let mut org = copy.clone();
    org.version = version;
    if edits.len() > FEW_EDITS {
        db.during(|| org.apply(edits)).await?;
    } else {
        org.apply(edits);
    }
    Ok(org)
}

/// The request that was made under an idempotency key, and its outcome.
pub async fn recall(
    db: &mut Connection,
    slug: &str,
    key: &str,
) -> Result<Option<(String, String)>> {
    row(
        db,
        "SELECT request, outcome FROM idempotency_keys WHERE org = $1 AND id = $2",
        [slug.into(), key.into()],
    )
    .await
}

pub async fn remember(
    tx: &mut Connection,
    slug: &str,
    key: &str,
    request: &str,
    outcome: String,
    at: Time,
) -> Result<()> {
    let cells = [
        slug.into(),
        key.into(),
        request.into(),
        outcome.into(),
        at.into(),
    ];
    run(
        tx,
        "INSERT INTO idempotency_keys (org, id, request, outcome, at) VALUES ($1, $2, $3, $4, $5)",
        cells,
    )
    .await
    .map(drop)
}
