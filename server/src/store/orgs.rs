//! Loading an organization, following its revisions, and committing the next one.

use std::collections::BTreeMap;

use futures_util::future::try_join;

use super::{
    Connection,
    audit::{AuditEntry, ChainLink, StoredEdit},
    damaged, postgres, profiles,
    records::{record, record_kind},
    sign_ons,
    sql::{self, SqlValue, row, rows, run},
};
use crate::{
    error::{Result, internal},
    parallel::blocking,
    policy::{
        Loader, Org, Version,
        ids::RecordId,
        records::{Edit, Record},
    },
    text::Key,
    time::Time,
};

/// How many records are read or written at a time. The limit bounds the memory that is used.
const CHUNK: usize = 10_000;
/// Up to this many edits are handled in place, since `blocking` would cost more than the work.
const FEW_EDITS: usize = 100;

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

    let mut loader = Loader::new(slug);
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
    let edits = net_edits(db, &copy.slug, copy.version.revision, version.revision).await?;
    let mut org = copy.clone();
    org.version = version;
    if edits.len() > FEW_EDITS {
        db.during(|| org.apply(edits)).await?;
    } else {
        org.apply(edits);
    }
    Ok(org)
}

/// A revision, and a record's id, kind, and bodies before and after.
type EditRow = (i64, RecordId, String, Option<String>, Option<String>);

fn add_net_edit(
    net: &mut BTreeMap<RecordId, Edit>,
    (_, id, kind, before, after): &EditRow,
) -> Result<()> {
    let read = |body: &Option<String>| body.as_deref().map(|body| record(kind, body)).transpose();
    let before = net
        .remove(id)
        .map_or_else(|| read(before), |earlier| Ok(earlier.before))?;
    let edit = Edit {
        kind: record_kind(kind)?,
        id: *id,
        before,
        after: read(after)?,
    };
    net.insert(*id, edit);
    Ok(())
}

/// The net edits that lead from one revision to another, earlier or later: one for each record.
pub async fn net_edits(db: &mut Connection, slug: &str, from: i64, to: i64) -> Result<Vec<Edit>> {
    let mut net: BTreeMap<RecordId, Edit> = BTreeMap::new();
    let mut position = (from.min(to), RecordId::MAX);

    loop {
        let query = "SELECT revision, id, kind, old_body, new_body FROM change_edits WHERE org = \
                     $1 AND (revision, id) > ($2, $3) AND revision <= $4 ORDER BY revision, id \
                     LIMIT $5";
        let cells = [
            slug.into(),
            position.0.into(),
            position.1.into(),
            from.max(to).into(),
            CHUNK.into(),
        ];

        let chunk: Vec<EditRow> = rows(db, query, cells).await?;
        let mut add_all = || chunk.iter().try_for_each(|row| add_net_edit(&mut net, row));
        if chunk.len() > FEW_EDITS {
            blocking(add_all)?;
        } else {
            add_all()?;
        }
        position = chunk
            .last()
            .map_or(position, |(revision, id, ..)| (*revision, *id));

        if chunk.len() < CHUNK {
            break;
        }
    }

    let edits = net.into_values().filter(|edit| edit.before != edit.after);
    Ok(edits
        .map(|edit| if from > to { edit.reversed() } else { edit })
        .collect())
}

/// Writes the records, the audit entry and the new revision, and gives `org` its new version.
pub async fn commit(
    tx: &mut Connection,
    org: &mut Org,
    edits: &[Edit],
    mut entry: AuditEntry,
) -> Result<()> {
    let slug = org.slug.clone();
    let of_org = || SqlValue::from(slug.as_str());
    (entry.revision, entry.edit_count) = (org.version.revision + 1, edits.len() as i64);

    let mut link = entry.link(&slug, &org.version.head);
    store_edits(tx, org, entry.revision, edits, &mut link).await?;

    let AuditEntry {
        revision,
        at,
        actor,
        action,
        note,
        override_reason,
        edit_count,
        ..
    } = entry;

    let version = &mut org.version;
    (version.revision, version.changed_at, version.head) = (revision, at, link.finish());

    if revision == 1 || edits.iter().any(|edit| edit.kind.is_policy()) {
        version.policy_revision = revision;
    }

    let head = || SqlValue::from(version.head.as_str());
    let cells = [
        of_org(),
        revision.into(),
        at.into(),
        actor.into(),
        action.into(),
        note.into(),
        override_reason.into(),
        edit_count.into(),
        head(),
    ];

    run(
        tx,
        "INSERT INTO changes (org, revision, at, actor, action, note, override_reason, \
         edit_count, hash) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
        cells,
    )
    .await?;

    let cells = [
        of_org(),
        revision.into(),
        version.policy_revision.into(),
        at.into(),
        head(),
        version.last_id.into(),
    ];
    run(
        tx,
        "UPDATE orgs SET revision = $2, policy_revision = $3, changed_at = $4, head = $5, last_id \
         = $6 WHERE slug = $1",
        cells,
    )
    .await?;

    postgres::announce(tx).await
}

const EDIT_COLUMNS: [&str; 8] = [
    "org", "revision", "id", "kind", "name", "name_key", "old_body", "new_body",
];

/// Builds the rows of `change_edits`, and adds each row to the entry's hash.
fn logged(org: &Org, revision: i64, edits: &[Edit], link: &mut ChainLink) -> Result<Vec<SqlValue>> {
    let json = |record: &Option<Record>| {
        record
            .as_ref()
            .map(serde_json::to_string)
            .transpose()
            .map_err(internal)
    };
    let mut cells = Vec::with_capacity(edits.len() * EDIT_COLUMNS.len());

    for edit in edits {
        let name = edit
            .latest()
            .map(|record| record.name(org))
            .unwrap_or_default();
        let row = StoredEdit {
            id: edit.id,
            kind: edit.kind.to_string(),
            name_key: Key::of(&name).as_str().into(),
            name,
            old_body: json(&edit.before)?,
            new_body: json(&edit.after)?,
        };
        link.add(&row);

        cells.extend([
            org.slug.clone().into(),
            revision.into(),
            row.id.into(),
            row.kind.into(),
            row.name.into(),
            row.name_key.into(),
            row.old_body.into(),
            row.new_body.into(),
        ]);
    }
    Ok(cells)
}

/// Stores edits. Each body is sent once, to the audit trail, and copied from there to `records`.
async fn store_edits(
    tx: &mut Connection,
    org: &Org,
    revision: i64,
    edits: &[Edit],
    link: &mut ChainLink,
) -> Result<()> {
    let mut previous: &[Edit] = &[];
    for chunk in edits.chunks(CHUNK / 10) {
        // The database copies the previous chunk while this chunk is serialized.
        let write_out = async { logged(org, revision, chunk, link) };
        let ((), cells) = try_join(apply_logged(tx, org, revision, previous), write_out).await?;

        sql::insert(tx, "change_edits", &EDIT_COLUMNS, cells).await?;
        previous = chunk;
    }
    apply_logged(tx, org, revision, previous).await
}

/// Applies edits to `records` by copying from `change_edits`, which must already have them.
async fn apply_logged(tx: &mut Connection, org: &Org, revision: i64, edits: &[Edit]) -> Result<()> {
    let ids = || edits.iter().map(|edit| edit.id);
    let range = || {
        [
            org.slug.as_str().into(),
            revision.into(),
            ids().min().into(),
            ids().max().into(),
        ]
    };

    if edits.iter().any(|edit| edit.after.is_some()) {
        let query = "INSERT INTO records (org, id, kind, body) SELECT org, id, kind, new_body \
                     FROM change_edits WHERE org = $1 AND revision = $2 AND id BETWEEN $3 AND $4 \
                     AND new_body IS NOT NULL ON CONFLICT (org, id) DO UPDATE SET body = excluded.body";
        run(tx, query, range()).await?;
    }
    if edits.iter().any(|edit| edit.after.is_none()) {
        let query = "DELETE FROM records WHERE org = $1 AND id IN (SELECT id FROM change_edits \
                     WHERE org = $1 AND revision = $2 AND id BETWEEN $3 AND $4 AND new_body IS NULL)";
        run(tx, query, range()).await?;
    }

    for edit in edits {
        forget_leaver(tx, &org.slug, edit).await?;
    }
    Ok(())
}

/// Ends a leaver's sessions, however they left, and erases the profile of a removed user or group.
async fn forget_leaver(tx: &mut Connection, slug: &str, edit: &Edit) -> Result<()> {
    let (ends_sessions, erases_profile) = match (&edit.before, &edit.after) {
        (Some(Record::User(was)), Some(Record::User(is))) => {
            (was.active && !is.active, is.unlisted)
        }
        (Some(Record::User(_)), None) => (true, true),
        (Some(Record::Group(_)), None) => (false, true),
        _ => (false, false),
    };

    if ends_sessions {
        sign_ons::end_those_of(tx, slug, edit.id).await?;
    }
    if erases_profile {
        profiles::erase(tx, slug, edit.id).await?;
    }
    Ok(())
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
