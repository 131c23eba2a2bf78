//! The part of an audit trail that bears on some records of the wall.

use serde::Deserialize;
use sqlx::AssertSqlSafe;

use super::{
    Connection,
    audit::StoredEdit,
    damaged,
    edits::{self, Bodies, CHUNK, COLUMNS, EditRow},
    sql::rows,
};
use crate::{
    error::Result,
    policy::{
        ids::RecordId,
        records::{Edit, Record, RecordKind, settings::Settings, user::User},
    },
    time::Time,
};

/// An edit, with the revision that made it.
pub struct DatedEdit {
    pub revision: i64,
    pub at: Time,
    pub edit: Edit,
}

struct DatedRow {
    at: i64,
    edit: EditRow,
}

impl sqlx::FromRow<'_, sqlx::any::AnyRow> for DatedRow {
    fn from_row(row: &sqlx::any::AnyRow) -> sqlx::Result<Self> {
        Ok(Self {
            at: sqlx::Row::try_get(row, "at")?,
            edit: sqlx::FromRow::from_row(row)?,
        })
    }
}

/// Which edits to read.
pub enum Wanted<'a> {
    /// Those of the settings, the classes, the companies and the projects.
    Wall,
    Records(&'a [RecordId]),
}

/// The edits after revision `from` and up to `to`, the oldest first. The settings and users have only
/// what the wall depends on, and their edits are left out where that stays the same.
pub async fn edits(
    db: &mut Connection,
    slug: &str,
    [from, to]: [i64; 2],
    wanted: Wanted<'_>,
) -> Result<Vec<DatedEdit>> {
    let condition = match wanted {
        Wanted::Wall => "kind IN ('settings', 'class', 'company')".into(),
        Wanted::Records([]) => return Ok(Vec::new()),
        Wanted::Records(ids) => {
            let ids: Vec<_> = ids.iter().map(RecordId::to_string).collect();
            format!("kind <> 'object' AND id IN ({})", ids.join(","))
        }
    };
    let query = format!(
        "SELECT at, {COLUMNS} FROM change_edits e JOIN changes c ON c.org = e.org AND c.revision = \
         e.revision WHERE e.org = $1 AND (e.revision, id) > ($2, $3) AND e.revision <= $4 AND \
         {condition} ORDER BY e.revision, id LIMIT {CHUNK}"
    );

    db.allow_long_calls();
    let mut found = Vec::new();
    let mut bodies = Bodies::default();
    let mut position = (from, RecordId::MAX);
    loop {
        let cells = [slug.into(), position.0.into(), position.1.into(), to.into()];
        let chunk: Vec<DatedRow> = rows(db, AssertSqlSafe(query.as_str()), cells).await?;
        let is_last = chunk.len() < CHUNK;

        for DatedRow { at, edit } in chunk {
            position = (edit.revision, edit.id());
            let edit = for_the_wall(bodies.whole(db, slug, edit).await?)?;
            if edit.before != edit.after {
                found.push(DatedEdit {
                    revision: position.0,
                    at: Time(at),
                    edit,
                });
            }
        }
        if is_last {
            return Ok(found);
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct WallSettings {
    archived: bool,
    time_zone: Option<String>,
}

fn wall_settings(body: &str) -> Result<Record> {
    let WallSettings {
        archived,
        time_zone,
    } = serde_json::from_str(body).map_err(damaged)?;
    Ok(Record::from(Settings {
        archived,
        time_zone,
        ..Settings::default()
    }))
}

fn without_lists(record: Record) -> Record {
    let Record::User(user) = &record else {
        return record;
    };
    Record::from(User {
        groups: Vec::new(),
        teams: Vec::new(),
        subjects: Vec::new(),
        ..User::clone(user)
    })
}

fn for_the_wall(stored: StoredEdit) -> Result<Edit> {
    if stored.kind.parse() == Ok(RecordKind::Settings) {
        let read = |body: Option<String>| body.as_deref().map(wall_settings).transpose();
        return Ok(Edit {
            kind: RecordKind::Settings,
            id: stored.id,
            before: read(stored.old_body)?,
            after: read(stored.new_body)?,
        });
    }

    let edit = edits::parsed(stored)?;
    Ok(Edit {
        before: edit.before.map(without_lists),
        after: edit.after.map(without_lists),
        ..edit
    })
}
