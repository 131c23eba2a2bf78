//! Reading the edits of the audit trail, with little memory however large their records are.
//!
//! A query gives [`EditRow`]s, which leave long bodies out. Each is then made whole by itself.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::RangeInclusive,
};

use foldhash::HashMap;
use futures_util::future::BoxFuture;
use sqlx::AssertSqlSafe;

use super::{
    Connection,
    audit::StoredEdit,
    damaged,
    records::{record, record_kind},
    splice::{self, Splice, is_splice},
    sql::{row, rows},
};
use crate::{
    error::Result,
    parallel::blocking,
    policy::{
        ids::RecordId,
        records::{Edit, RecordKind},
    },
};

/// How many rows are read at a time.
pub const CHUNK: usize = 2000;
/// Up to this many edits are handled in place, since `blocking` would cost more than the work.
pub(super) const FEW_EDITS: usize = 100;

/// The columns of an [`EditRow`], from `change_edits e`. A long body comes as an empty text.
pub(super) const COLUMNS: &str = "e.revision, e.id, e.kind, e.name, e.name_key, \
    CASE WHEN octet_length(old_body) > 2048 THEN '' ELSE old_body END AS old_body, \
    CASE WHEN octet_length(new_body) > 2048 THEN '' ELSE new_body END AS new_body";

#[derive(Clone)]
pub struct EditRow {
    pub revision: i64,
    stored: StoredEdit,
}

impl sqlx::FromRow<'_, sqlx::any::AnyRow> for EditRow {
    fn from_row(row: &sqlx::any::AnyRow) -> sqlx::Result<Self> {
        Ok(Self {
            revision: sqlx::Row::try_get(row, "revision")?,
            stored: sqlx::FromRow::from_row(row)?,
        })
    }
}

/// The bodies that the rows so far have left behind. Whoever keeps one from row to row must give it
/// every edit of each record, the oldest first.
#[derive(Default)]
pub struct Bodies(HashMap<RecordId, String>);

impl EditRow {
    pub fn id(&self) -> RecordId {
        self.stored.id
    }

    pub fn is_removal(&self) -> bool {
        self.stored.new_body.is_none()
    }

    fn is_whole(&self) -> bool {
        let mut bodies = self.stored.old_body.iter().chain(&self.stored.new_body);
        bodies.all(|body| !body.is_empty() && !is_splice(body))
    }

    /// The edit with both its bodies.
    pub async fn whole(self, db: &mut Connection, slug: &str) -> Result<StoredEdit> {
        Bodies::default().whole(db, slug, self).await
    }
}

impl Bodies {
    pub async fn whole(
        &mut self,
        db: &mut Connection,
        slug: &str,
        edit: EditRow,
    ) -> Result<StoredEdit> {
        let known = self.0.remove(&edit.id());
        if edit.is_whole() {
            return Ok(edit.stored);
        }

        let EditRow {
            revision,
            mut stored,
        } = edit;
        let mut bodies = stored.old_body.iter().chain(&stored.new_body);
        if bodies.any(String::is_empty) {
            let query = "SELECT old_body, new_body FROM change_edits WHERE org = $1 AND revision = \
                         $2 AND id = $3";
            let found = row(db, query, [slug.into(), revision.into(), stored.id.into()]).await?;
            (stored.old_body, stored.new_body) = found.unwrap_or_default();
        }

        if let (Some(old), Some(new)) = (&stored.old_body, &stored.new_body)
            && is_splice(new)
        {
            let before = match known {
                Some(body) => body,
                None => body_before(db, slug, stored.id, revision).await?,
            };
            let mut after = before.clone();
            apply(old, new, &mut after)?;

            self.0.insert(stored.id, after.clone());
            (stored.old_body, stored.new_body) = (Some(before), Some(after));
        }
        Ok(stored)
    }
}

fn apply(old: &str, new: &str, body: &mut String) -> Result<()> {
    Splice::of_columns(old, new)
        .and_then(|splice| splice.apply(body))
        .ok_or_else(|| damaged("an edit does not fit the edits before it"))
}

/// A record's last whole body before a revision, with the splices since then applied.
async fn body_before(
    db: &mut Connection,
    slug: &str,
    id: RecordId,
    revision: i64,
) -> Result<String> {
    let query = "SELECT coalesce(old_body, ''), coalesce(new_body, '') FROM change_edits WHERE org \
                 = $1 AND id = $2 AND kind <> 'object' AND revision < $3 AND revision >= (SELECT \
                 revision FROM change_edits WHERE org = $1 AND id = $2 AND kind <> 'object' AND \
                 revision < $3 AND substr(new_body, 1, 1) = '{' ORDER BY revision DESC LIMIT 1) \
                 ORDER BY revision";
    let found: Vec<(String, String)> =
        rows(db, query, [slug.into(), id.into(), revision.into()]).await?;

    let mut edits = found.into_iter();
    let (_, mut body) = edits.next().unwrap_or_default();
    for (old, new) in edits {
        apply(&old, &new, &mut body)?;
    }
    Ok(body)
}

/// Up to `limit` rows after the position `(revision, id)`, and no later than the revision `last`.
pub async fn after(
    db: &mut Connection,
    slug: &str,
    (revision, id): (i64, RecordId),
    last: i64,
    limit: usize,
) -> Result<Vec<EditRow>> {
    let query = format!(
        "SELECT {COLUMNS} FROM change_edits e WHERE org = $1 AND (revision, id) > ($2, $3) AND \
         revision <= $4 ORDER BY revision, id LIMIT $5"
    );
    let cells = [
        slug.into(),
        revision.into(),
        id.into(),
        last.into(),
        limit.into(),
    ];
    rows(db, AssertSqlSafe(query), cells).await
}

/// Which edits to look through.
pub struct Among {
    pub span: RangeInclusive<i64>,
    pub kinds: &'static [RecordKind],
    /// Whether those that add a record count. They are by far the most.
    pub has_additions: bool,
}

impl Among {
    /// The edits that change or remove a record.
    pub fn alterations(span: RangeInclusive<i64>, kinds: &'static [RecordKind]) -> Self {
        Self {
            span,
            kinds,
            has_additions: false,
        }
    }
}

/// The revisions with an edit that passes a test. Edits are tested in order, and a revision's
/// only until one passes.
pub async fn revisions_with(
    db: &mut Connection,
    slug: &str,
    Among {
        span,
        kinds,
        has_additions,
    }: Among,
    passes: &mut (dyn FnMut(&Edit) -> bool + Send),
) -> Result<BTreeSet<i64>> {
    db.allow_long_calls();
    let kinds: Vec<_> = kinds.iter().map(|kind| format!("'{kind}'")).collect();
    let altered = if has_additions {
        ""
    } else {
        "AND old_body IS NOT NULL"
    };
    let query = format!(
        "SELECT {COLUMNS} FROM change_edits e WHERE org = $1 AND (revision, id) > ($2, $3) AND \
         revision <= $4 AND kind IN ({}) {altered} ORDER BY revision, id LIMIT {FEW_EDITS}",
        kinds.join(", ")
    );
    let mut found = BTreeSet::new();
    let (mut revision, mut id) = (*span.start(), RecordId::MIN);

    loop {
        let cells = [
            slug.into(),
            revision.into(),
            id.into(),
            (*span.end()).into(),
        ];
        let chunk: Vec<EditRow> = rows(db, AssertSqlSafe(query.clone()), cells).await?;
        if chunk.is_empty() {
            return Ok(found);
        }

        for edit in chunk {
            (revision, id) = (edit.revision, edit.id());
            if found.contains(&revision) || passes(&parsed(edit.whole(db, slug).await?)?) {
                found.insert(revision);
                // The rest of this revision's edits need not be read.
                id = RecordId::MAX;
            }
        }
    }
}

/// The first and the last edit of one record. There is no `last` if they are the same.
struct Ends {
    first: EditRow,
    last: Option<Box<EditRow>>,
}

/// The net edits that lead from one revision to another, earlier or later: one for each record.
pub fn net<'a>(
    db: &'a mut Connection,
    slug: &'a str,
    from: i64,
    to: i64,
) -> BoxFuture<'a, Result<Vec<Edit>>> {
    Box::pin(async move {
        let mut ends = BTreeMap::<RecordId, Ends>::new();
        let mut position = (from.min(to), RecordId::MAX);
        loop {
            let chunk = after(db, slug, position, from.max(to), CHUNK).await?;
            let is_last = chunk.len() < CHUNK;
            for edit in chunk {
                position = (edit.revision, edit.id());
                match ends.get_mut(&edit.id()) {
                    Some(known) => known.last = Some(Box::new(edit)),
                    None => drop(ends.insert(edit.id(), Ends::of(edit))),
                }
            }
            if is_last {
                break;
            }
        }

        let mut edits = Vec::new();
        let mut ends = ends.into_values().peekable();
        while ends.peek().is_some() {
            let mut chunk = Vec::new();
            while let Some(next) = ends.next_if(|_| chunk.len() < CHUNK) {
                chunk.push(next.net(db, slug).await?);
            }
            let is_few = chunk.len() <= FEW_EDITS;
            let parse = || chunk.into_iter().map(parsed).collect::<Result<Vec<_>>>();
            edits.extend(if is_few { parse() } else { blocking(parse) }?);
        }

        edits.retain(|edit| edit.before != edit.after);
        if from > to {
            edits = edits.into_iter().map(Edit::reversed).collect();
        }
        Ok(edits)
    })
}

impl Ends {
    fn of(first: EditRow) -> Self {
        Self { first, last: None }
    }

    async fn net(self, db: &mut Connection, slug: &str) -> Result<StoredEdit> {
        let mut net = self.first.whole(db, slug).await?;
        if let Some(last) = self.last {
            net.new_body = last.whole(db, slug).await?.new_body;
        }
        Ok(net)
    }
}

pub fn parsed(stored: StoredEdit) -> Result<Edit> {
    let read = |body: Option<String>| body.map(|body| record(&stored.kind, &body)).transpose();
    Ok(Edit {
        kind: record_kind(&stored.kind)?,
        id: stored.id,
        before: read(stored.old_body)?,
        after: read(stored.new_body)?,
    })
}

/// How much has been edited since a revision.
pub struct Weight {
    pub edits: i64,
    /// The size of the large records among them, each counted once.
    pub large_bytes: i64,
}

pub async fn weight_since(db: &mut Connection, slug: &str, revision: i64) -> Result<Weight> {
    // A splice does not say how long its record is, so the record's present body counts too.
    let query = "SELECT (SELECT CAST(coalesce(sum(edit_count), 0) AS BIGINT) FROM changes WHERE org \
                 = $1 AND revision > $2), CAST(coalesce(sum(size + coalesce((SELECT \
                 octet_length(body) FROM records r WHERE r.org = $1 AND r.id = large.id), 0)), 0) \
                 AS BIGINT) FROM (SELECT id, max(octet_length(old_body)) AS size FROM change_edits \
                 WHERE org = $1 AND revision > $2 AND (octet_length(old_body) > $3 OR \
                 substr(old_body, 1, 1) = '[') GROUP BY id) large";
    let cells = [slug.into(), revision.into(), splice::SMALLEST_BODY.into()];

    db.allow_long_calls();
    let (edits, large_bytes) = row(db, query, cells).await?.unwrap_or_default();
    Ok(Weight { edits, large_bytes })
}
