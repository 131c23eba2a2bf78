//! Finding what someone has changed in the database behind the service's back.

use std::collections::BTreeMap;

use sha2::{Digest, Sha256};

use super::{
    Connection, access_log,
    audit::{self, AuditEntry, EntryRow, StoredEdit},
    decisions,
    edits::{self, Bodies},
    orgs::version_of,
    records::record_kind,
    schema,
    sql::{row, rows},
    state,
};
use crate::{
    error::{Code, Error, Result},
    policy::{Version, ids::RecordId},
    text::Key,
    time::Time,
};

const CHUNK: usize = 2000;

/// The ways in which verification can find that someone has tampered with the database.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Tampering {
    #[error("the entry of revision {0} has been removed")]
    EntryRemoved(i64),
    #[error("the entry of revision {0} has been altered")]
    EntryAltered(i64),
    #[error(
        "the trail ends at revision {last}, and not at the head of revision {head}: an entry has \
         been removed or altered"
    )]
    WrongHead { last: i64, head: i64 },
    #[error("entries or edits have been added outside the trail")]
    StrayEntries,
    #[error("record {0} has been altered or added outside the trail")]
    RecordAltered(RecordId),
    #[error("record {0} has been removed outside the trail")]
    RecordRemoved(RecordId),
    #[error("a name_key of revision {0} has been altered, so searches miss that entry")]
    SearchKeyAltered(i64),
    #[error("its row in orgs has been removed")]
    OrgRemoved,
    #[error("its {0} in orgs is not what the trail gives")]
    OrgAltered(&'static str),
    #[error("the times of the decision log's batch {0} have been altered, so searches miss it")]
    BatchAltered(String),
    #[error("a token, an operator or a webhook was changed outside the log, after revision {0}")]
    AccessAltered(i64),
}

#[derive(Debug)]
pub enum Unverified {
    Tampering(Tampering),
    Failure(Error),
}

impl From<Tampering> for Unverified {
    fn from(tampering: Tampering) -> Self {
        Self::Tampering(tampering)
    }
}

impl From<Error> for Unverified {
    fn from(error: Error) -> Self {
        Self::Failure(error)
    }
}

#[derive(Default)]
pub struct Chain {
    pub revision: i64,
    /// The hash of each entry, the oldest first.
    pub hashes: Vec<String>,
}

impl Chain {
    pub fn head(&self) -> &str {
        self.hashes.last().map_or("", String::as_str)
    }

    fn require_head(&self, revision: i64, head: &str) -> Result<(), Tampering> {
        if self.revision == revision && self.head() == head {
            return Ok(());
        }
        Err(Tampering::WrongHead {
            last: self.revision,
            head: revision,
        })
    }
}

/// The sorted slugs of all organizations that have a row, a record or a part of a trail.
pub async fn slugs(db: &mut Connection) -> Result<Vec<String>> {
    let query = "SELECT slug FROM orgs UNION SELECT org FROM records UNION SELECT org FROM changes \
                 UNION SELECT org FROM change_edits";
    let mut slugs: Vec<String> = rows(db, query, [])
        .await?
        .into_iter()
        .map(|(slug,)| slug)
        .collect();
    slugs.sort();
    Ok(slugs)
}

/// What the other tables should hold, according to the audit trail.
#[derive(Default)]
struct Replay {
    chain: Chain,
    /// A digest of each record's kind and body.
    records: BTreeMap<RecordId, [u8; 32]>,
    policy_revision: i64,
    changed_at: Time,
    last_id: RecordId,
    edit_count: i64,
    bodies: Bodies,
}

fn record_digest(kind: &str, body: &str) -> [u8; 32] {
    Sha256::new()
        .chain_update(kind)
        .chain_update([0])
        .chain_update(body)
        .finalize()
        .into()
}

/// Recomputes an organization's chain, replays it, and compares the other tables with the result.
pub async fn organization(db: &mut Connection, slug: &str) -> Result<Chain, Unverified> {
    // The schema of release 0.1 has no `accepted_at`.
    let query = "SELECT slug, revision, policy_revision, changed_at, head, last_id, CAST(0 AS \
                 BIGINT) FROM orgs WHERE slug = $1";
    let stored = row(db, query, [slug.into()]).await?;
    let (_, version) = version_of(stored.ok_or(Tampering::OrgRemoved)?);

    let mut replay = Replay::of(db, slug).await?;
    replay.chain.require_head(version.revision, &version.head)?;
    replay.compare_records(db, slug).await?;
    replay.compare_version(&version)?;
    replay.compare_counts(db, slug).await?;
    decision_times(db, slug).await?;
    Ok(replay.chain)
}

impl Replay {
    async fn of(db: &mut Connection, slug: &str) -> Result<Self, Unverified> {
        let mut replay = Self::default();
        loop {
            let query = "SELECT revision, at, actor, action, note, override_reason, edit_count, \
                         hash FROM changes WHERE org = $1 AND revision > $2 ORDER BY revision \
                         LIMIT $3";
            let cells = [slug.into(), replay.chain.revision.into(), CHUNK.into()];
            let chunk: Vec<EntryRow> = rows(db, query, cells).await?;
            if chunk.is_empty() {
                return Ok(replay);
            }
            for entry in chunk {
                replay.add_entry(db, slug, audit::entry(entry)).await?;
            }
        }
    }

    async fn add_entry(
        &mut self,
        db: &mut Connection,
        slug: &str,
        entry: AuditEntry,
    ) -> Result<(), Unverified> {
        let revision = self.chain.revision + 1;
        if entry.revision != revision {
            return Err(Tampering::EntryRemoved(revision).into());
        }

        let mut link = entry.link(slug, self.chain.head());
        let mut are_keys_right = true;
        let mut after = RecordId::MIN;
        loop {
            let rows = edits::after(db, slug, (revision, after), revision, CHUNK).await?;
            let is_last = rows.len() < CHUNK;
            for row in rows {
                let edit = match self.bodies.whole(db, slug, row).await {
                    Err(error) if error.code == Code::Internal => {
                        return Err(Tampering::EntryAltered(revision).into());
                    }
                    whole => whole?,
                };
                link.add(&edit);
                self.add_edit(revision, &edit);
                are_keys_right &= Key::of(&edit.name).as_str() == edit.name_key;
                after = edit.id;
            }
            if is_last {
                break;
            }
        }

        if link.finish() != entry.hash {
            return Err(Tampering::EntryAltered(revision).into());
        }
        if !are_keys_right {
            return Err(Tampering::SearchKeyAltered(revision).into());
        }

        self.policy_revision = self.policy_revision.max(1);
        self.changed_at = entry.at;
        self.chain.revision = revision;
        self.chain.hashes.push(entry.hash);
        Ok(())
    }

    fn add_edit(&mut self, revision: i64, edit: &StoredEdit) {
        match &edit.new_body {
            Some(body) => self
                .records
                .insert(edit.id, record_digest(&edit.kind, body)),
            None => self.records.remove(&edit.id),
        };
        if record_kind(&edit.kind).is_ok_and(|kind| kind.is_policy()) {
            self.policy_revision = revision;
        }
        self.last_id = self.last_id.max(edit.id);
        self.edit_count += 1;
    }

    async fn compare_records(&mut self, db: &mut Connection, slug: &str) -> Result<(), Unverified> {
        let mut after = RecordId::MIN;
        loop {
            let query = "SELECT id, kind, body FROM records WHERE org = $1 AND id > $2 ORDER BY id LIMIT $3";
            let chunk: Vec<(RecordId, String, String)> =
                rows(db, query, [slug.into(), after.into(), CHUNK.into()]).await?;
            for (id, kind, body) in &chunk {
                if self.records.remove(id) != Some(record_digest(kind, body)) {
                    return Err(Tampering::RecordAltered(*id).into());
                }
                after = *id;
            }
            if chunk.len() < CHUNK {
                break;
            }
        }

        match self.records.keys().next() {
            Some(id) => Err(Tampering::RecordRemoved(*id).into()),
            None => Ok(()),
        }
    }

    fn compare_version(&self, version: &Version) -> Result<(), Tampering> {
        // A change may use up an id without storing a record under it.
        let columns = [
            ("last_id", version.last_id >= self.last_id),
            (
                "policy_revision",
                version.policy_revision == self.policy_revision,
            ),
            ("changed_at", version.changed_at == self.changed_at),
        ];
        match columns.into_iter().find(|(_, is_right)| !is_right) {
            Some((column, _)) => Err(Tampering::OrgAltered(column)),
            None => Ok(()),
        }
    }

    async fn compare_counts(&self, db: &mut Connection, slug: &str) -> Result<(), Unverified> {
        let query = "SELECT (SELECT count(*) FROM changes WHERE org = $1), (SELECT count(*) FROM \
                     change_edits WHERE org = $1)";
        if row(db, query, [slug.into()]).await? == Some((self.chain.revision, self.edit_count)) {
            return Ok(());
        }
        Err(Tampering::StrayEntries.into())
    }
}

/// Checks that each batch's `first_at` and `last_at` span its lines, since searches rely on them.
async fn decision_times(db: &mut Connection, slug: &str) -> Result<(), Unverified> {
    let mut position = (i64::MAX, String::new());
    loop {
        let from = (position.0, position.1.as_str());
        let mut batches = decisions::from(db, slug, from, Time(i64::MIN), Time(i64::MAX)).await?;
        batches.retain(|batch| (batch.last_at, batch.id.as_str()) != from);
        if batches.is_empty() {
            return Ok(());
        }

        for batch in batches {
            let time_of = |line: &str| line.strip_prefix('[')?.split(',').next()?.parse().ok();
            let is_spanned = |at: i64| (batch.first_at..=batch.last_at).contains(&at);
            if !batch
                .lines
                .lines()
                .all(|line| time_of(line).is_some_and(is_spanned))
            {
                return Err(Tampering::BatchAltered(batch.id).into());
            }
            position = (batch.last_at, batch.id);
        }
    }
}

/// Recomputes the access log's chain. `None` if the log is still as release 0.1 wrote it, which it
/// also is after an upgrade that was cut short.
pub async fn access(db: &mut Connection) -> Result<Option<Chain>, Unverified> {
    if schema::version(db).await? < Some(schema::CHAINED_ACCESS_LOG) {
        return Ok(None);
    }
    let state = state::read(db).await?;
    let events = access_log::stored(db).await?;
    if state.access_head == access_log::UNCHAINED && events.iter().all(|it| it.hash.is_none()) {
        return Ok(None);
    }

    let mut chain = Chain::default();
    let mut left_behind = Some(String::new());
    for event in events {
        let hash = event.link(chain.head());
        if event.hash.as_ref() != Some(&hash) {
            return Err(match event.revision - chain.revision {
                1 => Tampering::EntryAltered(event.revision).into(),
                _ => Tampering::EntryRemoved(chain.revision + 1).into(),
            });
        }
        if event.found.is_some() && event.found != left_behind {
            return Err(Tampering::AccessAltered(chain.revision).into());
        }

        left_behind = event.left_behind;
        chain.revision = event.revision;
        chain.hashes.push(hash);
    }

    chain.require_head(state.access_revision, &state.access_head)?;
    if left_behind != Some(access_log::digest(db).await?) {
        return Err(Tampering::AccessAltered(chain.revision).into());
    }
    Ok(Some(chain))
}
