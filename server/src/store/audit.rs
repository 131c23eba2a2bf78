//! The audit trail, and its hash chain.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sqlx::AssertSqlSafe;
use utoipa::{IntoParams, ToSchema};

use super::{
    Connection,
    sql::{number_list, row, rows},
};
use crate::{
    error::Result,
    policy::ids::RecordId,
    text::{Key, absorb},
    time::Time,
};

#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct AuditEntry {
    pub revision: i64,
    pub at: Time,
    pub actor: String,
    #[schema(example = "user.put")]
    pub action: String,
    pub note: Option<String>,
    #[serde(rename = "override")]
    pub override_reason: Option<String>,
    pub edit_count: i64,
    /// Covers this entry, its edits and the hash before it.
    pub hash: String,
}

super::sql::columns! {
    #[derive(Clone, Debug)]
    pub struct StoredEdit {
        pub id: i64,
        pub kind: String,
        pub name: String,
        /// The name, folded as a [`Key`] for searching.
        pub name_key: String,
        pub old_body: Option<String>,
        pub new_body: Option<String>,
    }
}

impl StoredEdit {
    /// The size of both bodies.
    pub fn bytes(&self) -> usize {
        let bodies = self.old_body.iter().chain(&self.new_body);
        bodies.map(String::len).sum()
    }
}

/// Computes one hash of a chain. What goes into the hash is part of the database's format.
#[derive(Default)]
pub struct ChainLink(Sha256);

impl ChainLink {
    pub(super) fn absorb(&mut self, parts: &[Option<&str>]) {
        for part in parts {
            self.0.update([u8::from(part.is_some())]);
            absorb(&mut self.0, part.unwrap_or_default().as_bytes());
        }
    }

    pub fn add(&mut self, edit: &StoredEdit) {
        self.absorb(&[
            Some(&edit.id.to_string()),
            Some(&edit.kind),
            Some(&edit.name),
            edit.old_body.as_deref(),
            edit.new_body.as_deref(),
        ]);
    }

    pub fn finish(self) -> String {
        hex::encode(self.0.finalize())
    }
}

impl AuditEntry {
    pub fn link(&self, slug: &str, previous: &str) -> ChainLink {
        let mut link = ChainLink::default();
        let numbers = format!("{} {} {}", self.revision, self.at.0, self.edit_count);
        link.absorb(&[previous, slug, &numbers, &self.actor, &self.action].map(Some));
        link.absorb(&[self.note.as_deref(), self.override_reason.as_deref()]);
        link
    }
}

/// The records and the revisions that a name stands for, although no edit of them has that name.
#[derive(Default)]
pub struct Behind {
    pub records: Vec<RecordId>,
    pub revisions: BTreeSet<i64>,
}

/// What a change touched, whatever its action was.
#[derive(Clone, Copy, Debug)]
pub enum Topic {
    People,
    Teams,
    Labels,
    Logins,
    Settings,
}

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct AuditFilter {
    /// Part of the actor's name.
    pub actor: Option<String>,
    /// The start of the action, such as `engagement`.
    pub action: Option<String>,
    /// Part of the name of a record that was edited.
    pub record: Option<String>,
    pub since: Option<Time>,
    pub until: Option<Time>,
    #[serde(skip)]
    pub topic: Option<Topic>,
}

pub(super) type EntryRow = (
    i64,
    i64,
    String,
    String,
    Option<String>,
    Option<String>,
    i64,
    String,
);

pub(super) fn entry(
    (revision, at, actor, action, note, override_reason, edit_count, hash): EntryRow,
) -> AuditEntry {
    AuditEntry {
        revision,
        at: Time(at),
        actor,
        action,
        note,
        override_reason,
        edit_count,
        hash,
    }
}

fn literal(text: &str) -> String {
    text.replace('!', "!!")
        .replace('%', "!%")
        .replace('_', "!_")
        .replace('\0', "\u{fffd}")
}

/// The entries before a revision that pass the filter, the newest first.
///
/// The filter's `record` finds each record that has ever had such a name, each user who has had a
/// login of that name, and what is `also` behind the name. The topic is left to the caller.
pub async fn entries(
    db: &mut Connection,
    slug: &str,
    filter: &AuditFilter,
    also: &Behind,
    before: i64,
    limit: usize,
) -> Result<Vec<AuditEntry>> {
    let query = format!(
        "SELECT revision, at, actor, action, note, override_reason, edit_count, hash FROM changes c \
         WHERE org = $1 AND revision < $2 AND at >= $3 AND at < $4 AND lower(actor) LIKE lower($5) \
         ESCAPE '!' AND action LIKE lower($6) ESCAPE '!' AND ($7 = '%%' OR revision IN ({}) OR revision IN (SELECT \
         revision FROM change_edits WHERE org = $1 AND (id IN ({}) OR id IN (SELECT id FROM \
         change_edits WHERE org = $1 AND (name_key LIKE $7 ESCAPE '!' OR (kind = 'user' AND \
         lower(new_body) LIKE lower($8) ESCAPE '!')))))) ORDER BY revision DESC LIMIT $9",
        number_list(also.revisions.iter().copied()),
        number_list(also.records.iter().copied())
    );

    let [actor, action, record] = [&filter.actor, &filter.action, &filter.record]
        .map(|text| text.as_deref().unwrap_or_default());
    let cells = [
        slug.into(),
        before.into(),
        filter.since.unwrap_or(Time(i64::MIN)).into(),
        filter.until.unwrap_or(Time(i64::MAX)).into(),
        format!("%{}%", literal(actor)).into(),
        format!("{}%", literal(action)).into(),
        format!("%{}%", literal(Key::of(record).as_str())).into(),
        format!(
            "%\"name\":{}%",
            literal(&serde_json::json!(record).to_string())
        )
        .into(),
        limit.into(),
    ];

    Ok(rows(db, AssertSqlSafe(query), cells)
        .await?
        .into_iter()
        .map(entry)
        .collect())
}

/// The last revision that is no later than both `revision` and `at`, and its time.
pub async fn latest(
    db: &mut Connection,
    slug: &str,
    revision: i64,
    at: Time,
) -> Result<Option<(i64, Time)>> {
    let query = "SELECT revision, at FROM changes WHERE org = $1 AND revision <= $2 AND at <= $3 \
                 ORDER BY revision DESC LIMIT 1";
    Ok(row(db, query, [slug.into(), revision.into(), at.into()])
        .await?
        .map(|(revision, at)| (revision, Time(at))))
}
