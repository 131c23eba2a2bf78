//! The edits that a policy file would take back, because they were made in some other way.

use foldhash::{HashMap, HashSet};
use serde_json::json;

use super::words::{facts_of, line_of, title_of};
use crate::{
    error::Result,
    policy::{
        Org,
        change::Effect,
        ids::RecordId,
        records::{Edit, user::User},
    },
    service::{Tenant, write::Staged},
    store::{
        audit::{AuditEntry, AuditFilter},
        edits::{self, Bodies},
    },
};

struct Planned<'a> {
    before: &'a Org,
    after: &'a Org,
    edits: HashMap<RecordId, &'a Edit>,
    /// A record that comes back has a new id, so it is known by its title.
    added: HashSet<String>,
}

impl Planned<'_> {
    fn takes_back(&self, earlier: &Edit) -> bool {
        let Some(planned) = self.edits.get(&earlier.id) else {
            return earlier.after.is_none() && self.added.contains(&title_of(earlier, self.before));
        };
        if earlier.before.is_none() {
            // A user with a history is deactivated instead of removed.
            let leaves = matches!(planned.of::<User>(), Some((Some(was), Some(is))) if was.active && !is.active);
            return planned.after.is_none() || leaves;
        }

        let facts = |side, org: &Org| facts_of(&json!(side), &org.settings.names);
        let [first, second, third] =
            [&earlier.before, &earlier.after, &planned.before].map(|side| facts(side, self.before));
        let fourth = facts(&planned.after, self.after);

        let is_dropped = |fact| third.contains(fact) && !fourth.contains(fact);
        let is_back = |fact| !third.contains(fact) && fourth.contains(fact);
        second.difference(&first).any(is_dropped) || first.difference(&second).any(is_back)
    }
}

impl Tenant {
    async fn latest_entry(&self, action: &str, last: i64) -> Result<Option<AuditEntry>> {
        let filter = AuditFilter {
            action: Some(action.into()),
            ..AuditFilter::default()
        };
        Ok(self.entries(&filter, last + 1, 1).await?.pop())
    }

    /// A line for each edit that `staged` takes back, since the last change named `action`.
    pub(super) async fn undone_by(
        &self,
        before: &Org,
        staged: &Staged<Effect>,
        action: &str,
    ) -> Result<Vec<String>> {
        let newest = before.version.revision;
        if staged.edits.is_empty() {
            return Ok(Vec::new());
        }
        let base = match self.latest_entry(action, newest).await? {
            None => self.latest_entry("policy.replace", newest).await?,
            applied => applied,
        };

        let added = staged.edits.iter().filter(|edit| edit.before.is_none());
        let planned = Planned {
            before,
            after: &staged.org,
            edits: staged.edits.iter().map(|edit| (edit.id, edit)).collect(),
            added: added.map(|edit| title_of(edit, &staged.org)).collect(),
        };
        let base = base.map_or(1, |entry| entry.revision);
        let found = self.taken_back(&planned, base).await?;

        let mut lines = Vec::new();
        for some in found.chunk_by(|one, next| one.0 == next.0) {
            let revision = some[0].0;
            let entry = self.latest_entry("", revision).await?.unwrap_or_default();
            let with_author = |(_, line): &(i64, String)| {
                format!("{line} (by {}, in change {revision})", entry.actor)
            };
            lines.extend(some.iter().map(with_author));
        }
        Ok(lines)
    }

    /// Each such edit after the revision `base`, as its revision and its line.
    async fn taken_back(&self, planned: &Planned<'_>, base: i64) -> Result<Vec<(i64, String)>> {
        let org = planned.before;
        let mut db = self.history_reader().await?;
        let mut bodies = Bodies::default();
        let mut found = Vec::new();
        let mut position = (base, RecordId::MAX);

        loop {
            let last = org.version.revision;
            let rows = edits::after(&mut db, &org.slug, position, last, edits::CHUNK).await?;
            let Some(last) = rows.last() else {
                return Ok(found);
            };
            position = (last.revision, last.id());

            for row in rows {
                let revision = row.revision;
                if !row.is_removal() && !planned.edits.contains_key(&row.id()) {
                    continue;
                }
                let edit = edits::parsed(bodies.whole(&mut db, &org.slug, row).await?)?;
                if planned.takes_back(&edit) {
                    found.push((revision, line_of(&edit, org, org, org.version.changed_at)));
                }
            }
        }
    }
}
