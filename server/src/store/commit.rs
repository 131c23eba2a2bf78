//! Storing an organization's next revision.

use foldhash::{HashMap, HashSet};
use futures_util::future::{BoxFuture, try_join};
use sqlx::AssertSqlSafe;

use super::{
    Connection,
    audit::{AuditEntry, ChainLink, StoredEdit},
    postgres, profiles, sign_ons,
    splice::{self, Splice},
    sql::{self, SqlValue, row, run},
};
use crate::{
    error::{Result, internal},
    policy::{
        Org,
        ids::RecordId,
        records::{Edit, Record, RecordKind},
    },
    text::Key,
};

/// How many edits are written at a time. The limit bounds the memory that is used.
const CHUNK: usize = 1000;

/// Writes the records, the audit entry and the new revision, and gives `org` its new version.
pub fn commit<'a>(
    tx: &'a mut Connection,
    org: &'a mut Org,
    edits: &'a [Edit],
    mut entry: AuditEntry,
) -> BoxFuture<'a, Result<()>> {
    Box::pin(async move {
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

        let query = "INSERT INTO changes (org, revision, at, actor, action, note, override_reason, \
                     edit_count, hash) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)";
        run(tx, query, cells).await?;

        let cells = [
            of_org(),
            revision.into(),
            version.policy_revision.into(),
            at.into(),
            head(),
            version.last_id.into(),
        ];
        let query = "UPDATE orgs SET revision = $2, policy_revision = $3, changed_at = $4, \
                     head = $5, last_id = $6 WHERE slug = $1";
        run(tx, query, cells).await?;

        postgres::announce(tx).await
    })
}

const EDIT_COLUMNS: [&str; 8] = [
    "org", "revision", "id", "kind", "name", "name_key", "old_body", "new_body",
];

/// Writes edits out with whole bodies, and adds each to the entry's hash. So the hash does not
/// depend on which of them are then stored as splices.
fn written_out(org: &Org, edits: &[Edit], link: &mut ChainLink) -> Result<Vec<StoredEdit>> {
    let json = |record: &Option<Record>| {
        let body = record.as_ref().map(serde_json::to_string);
        body.transpose().map_err(internal)
    };
    let write_out = |edit: &Edit| {
        let name = edit.latest().map(|record| record.name(org));
        let name = name.unwrap_or_default();
        let row = StoredEdit {
            id: edit.id,
            kind: edit.kind.to_string(),
            name_key: Key::of(&name).as_str().into(),
            name,
            old_body: json(&edit.before)?,
            new_body: json(&edit.after)?,
        };
        link.add(&row);
        Ok(row)
    };
    edits.iter().map(write_out).collect()
}

/// The splice to store for an edit, if any. The index that finds a record's edits leaves objects out.
fn splice_of(row: &StoredEdit, revision: i64) -> Option<Splice> {
    let (old, new) = row.old_body.as_ref().zip(row.new_body.as_ref())?;
    if new.len() < splice::SMALLEST_BODY || row.kind.parse() == Ok(RecordKind::Object) {
        return None;
    }
    let splice = Splice::between(old, new);
    let turn = (revision + row.id).unsigned_abs();
    splice.is_worth_storing(new.len(), turn).then_some(splice)
}

/// Turns the edits of large records into splices, and stores the new bodies of those records.
async fn splice_large(
    tx: &mut Connection,
    slug: &str,
    revision: i64,
    edits: &mut [StoredEdit],
) -> Result<()> {
    let with_splice = |row: &StoredEdit| Some((row.id, splice_of(row, revision)?));
    let splices: HashMap<_, _> = edits.iter().filter_map(with_splice).collect();
    if splices.is_empty() {
        return Ok(());
    }

    let ids: Vec<_> = splices.keys().map(RecordId::to_string).collect();
    // Bodies are joined, as a row each costs more. A body has its record's id, and no raw newline.
    let query = format!(
        "SELECT string_agg(body, '\n') FROM records WHERE org = $1 AND id IN ({})",
        ids.join(",")
    );
    let stored = row(tx, AssertSqlSafe(query), [slug.into()]).await?;
    let stored: Option<String> = stored.and_then(|(bodies,)| bodies);
    let stored: HashSet<_> = stored.iter().flat_map(|bodies| bodies.lines()).collect();

    let mut cells = Vec::new();
    for row in edits {
        // An earlier release may have spelt the same record otherwise, and the splice would not fit.
        let fits = row
            .old_body
            .as_deref()
            .is_some_and(|old| stored.contains(old));
        if let Some(splice) = splices.get(&row.id).filter(|_| fits) {
            let [old, new] = splice.columns();
            let body = row.new_body.replace(new);
            row.old_body = Some(old);
            let kind = row.kind.as_str();
            cells.extend([slug.into(), row.id.into(), kind.into(), body.into()]);
        }
    }
    let columns = ["org", "id", "kind", "body"];
    sql::upsert(tx, "records", &columns, cells, REPLACE_BODY).await
}

const REPLACE_BODY: &str = "ON CONFLICT (org, id) DO UPDATE SET body = excluded.body";

/// Stores edits. Each whole body is sent once, to the audit trail, and copied from there to `records`.
async fn store_edits(
    tx: &mut Connection,
    org: &Org,
    revision: i64,
    edits: &[Edit],
    link: &mut ChainLink,
) -> Result<()> {
    let mut previous: &[Edit] = &[];
    for chunk in edits.chunks(CHUNK) {
        // The database copies the previous chunk while this chunk is serialized.
        let write_out = async { written_out(org, chunk, link) };
        let ((), mut rows) = try_join(apply_logged(tx, org, revision, previous), write_out).await?;
        splice_large(tx, &org.slug, revision, &mut rows).await?;

        let cells = rows.into_iter().flat_map(|row| {
            [
                org.slug.clone().into(),
                revision.into(),
                row.id.into(),
                row.kind.into(),
                row.name.into(),
                row.name_key.into(),
                row.old_body.into(),
                row.new_body.into(),
            ]
        });
        sql::insert(tx, "change_edits", &EDIT_COLUMNS, cells.collect()).await?;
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
        let query = format!(
            "INSERT INTO records (org, id, kind, body) SELECT org, id, kind, new_body FROM \
             change_edits WHERE org = $1 AND revision = $2 AND id BETWEEN $3 AND $4 AND \
             substr(new_body, 1, 1) = '{{' {REPLACE_BODY}"
        );
        run(tx, AssertSqlSafe(query), range()).await?;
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
