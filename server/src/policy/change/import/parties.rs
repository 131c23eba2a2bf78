//! What the rows of a table of users or companies do to the records that they mean.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashMapExt};

use super::{
    matching::{Match, PartyRow, Repetition},
    row::{ImportRow, repeats},
};
use crate::{
    error::{Code, Place},
    policy::{
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        ids::RecordId,
        party::Party,
        rows::RowOutcome,
    },
    text::Key,
};

impl Draft<'_> {
    pub(super) fn import_parties<R: PartyRow>(&mut self, mut rows: Vec<ImportRow<R>>) {
        for row in &mut rows {
            row.values.follow_directory(self);
        }
        let roll = self.roll(&rows);
        // The first row that means each record.
        let mut matched: HashMap<RecordId, &ImportRow<R>> = HashMap::with_capacity(rows.len());
        let mut names: Vec<(RecordId, &ImportRow<R>)> = Vec::with_capacity(rows.len());
        let mut outcomes = BTreeMap::new();
        let mut applied = Vec::with_capacity(rows.len());

        // Rows with only a name are matched last, when every namesake is known.
        let (identified, named): (Vec<_>, Vec<_>) = rows
            .iter()
            .partition(|row| !row.values.identity().is_empty());
        for row in identified.into_iter().chain(named) {
            self.turn_to(Place::Row(row.number), row.values.name());
            let Ok(found) = self.match_row(&row.values, &roll, &matched) else {
                continue;
            };
            if let Match::Recognized(record) = &found
                && roll.under_own_id.contains(&record.naming().id)
            {
                self.rows.skip(
                    row.number,
                    format!(
                        "It is an old id of {}, which has a row of its own.",
                        record.naming().name
                    ),
                );
                continue;
            }

            let is_identified = matches!(found, Match::Identified(_));
            let Ok(Some((id, outcome))) = self.apply_row(row, found, &matched) else {
                continue;
            };
            matched.entry(id).or_insert(row);
            outcomes.insert(row.number, outcome);
            applied.push((id, row));
            if (is_identified || outcome == RowOutcome::Added) && !row.values.name().is_empty() {
                names.push((id, row));
            }
        }

        for number in self.follow_names(names) {
            outcomes
                .entry(number)
                .and_modify(|outcome| *outcome = RowOutcome::Changed);
        }
        for (id, row) in applied {
            let alterations = self.alterations;
            self.turn_to(Place::Row(row.number), row.values.name());
            let _ = row.values.link(self, id);
            if self.alterations != alterations
                && outcomes.get(&row.number) == Some(&RowOutcome::Unchanged)
            {
                outcomes.insert(row.number, RowOutcome::Changed);
            }
        }
        for (number, outcome) in outcomes {
            self.rows.enter(number, outcome);
        }
    }

    /// Applies a row, and returns its record and outcome. `None` if it repeats an earlier row.
    fn apply_row<R: PartyRow>(
        &mut self,
        row: &ImportRow<R>,
        found: Match<R::Record>,
        matched: &HashMap<RecordId, &ImportRow<R>>,
    ) -> Step<Option<(RecordId, RowOutcome)>> {
        let values = row.values.clone();
        let (record, values) = match found {
            Match::Identified(record) | Match::Named(record) => (record, values),
            Match::Recognized(record) => (record, values.keeping_id()),
            Match::New(name) => {
                values.put(self, &name)?;
                let added = R::Record::table(&self.org).by_name(&name);
                return Ok(added.map(|record| (record.naming().id, RowOutcome::Added)));
            }
        };

        let stored = record.naming();
        if let Some(first) = matched.get(&stored.id) {
            match R::compare(first, row) {
                Repetition::Same => {
                    self.rows.skip(row.number, repeats(first.number));
                    return Ok(None);
                }
                Repetition::AddsToIt => {}
                Repetition::Contradicts => {
                    let (what, advice) = match values.identity().is_empty() {
                        true => ("name", "; if they are two, give each an id"),
                        false => ("id or e-mail address", ""),
                    };
                    let cause = format!(
                        "row {} has this {what} too, with other values{advice}",
                        first.number
                    );
                    return self.refuse(Code::Invalid, "name", cause);
                }
            }
        }

        let alterations = self.alterations;
        values.put(self, stored.name)?;
        Ok(Some((stored.id, self.outcome_since(alterations))))
    }

    /// Renames each record whose id has a new name, and treats further names as share classes. Runs
    /// last, once the owner of every name is known. Returns the rows that changed something.
    fn follow_names<R: PartyRow>(
        &mut self,
        mut names: Vec<(RecordId, &ImportRow<R>)>,
    ) -> Vec<usize> {
        names.sort_by_key(|(id, row)| (*id, row.number));
        let mut changed = Vec::new();

        for rows in names.chunk_by(|one, other| one.0 == other.0) {
            let current = |draft: &Self| R::Record::table(&draft.org).by_id(rows[0].0).cloned();
            let is_its = |record: &R::Record, name: &str| {
                let stored = record.naming();
                let key = Key::of(name);
                Key::of(stored.name) == key
                    || stored.identity.has(&key)
                    || stored.shared_name().map(Key::of) == Some(key)
            };

            let mut keeps_name = current(self).is_some_and(|record| {
                rows.iter()
                    .any(|(_, row)| is_its(&record, row.values.name()))
            });

            for (_, row) in rows {
                let name = row.values.name();
                let Some(record) = current(self).filter(|record| !is_its(record, name)) else {
                    continue;
                };
                self.turn_to(Place::Row(row.number), name);

                let step = if keeps_name {
                    R::add_other_name(self, record, name)
                } else {
                    self.rename_to(&*record, name)
                };
                changed.extend(step.is_ok().then_some(row.number));
                keeps_name = true;
            }
        }

        changed
    }

    fn rename_to<P: Party>(&mut self, record: &P, name: &str) -> Step {
        let stored = record.naming();
        let mut others = self.bearers::<P>(name)?;
        others.retain(|other| other.naming().id != stored.id);
        if let Some(twin) = others
            .iter()
            .find(|other| !other.naming().identity.differs_from(stored.identity))
        {
            let cause = format!(
                "this is the id of {} with a name of {}; merge the two if they are one, or give \
                 each an id",
                stored.name,
                twin.naming().name
            );
            return self.refuse(Code::NameTaken, "name", cause);
        }

        let name = match stored.identity.main_identifier() {
            Some(identifier) if !others.is_empty() => format!("{name} ({identifier})"),
            _ => name.to_owned(),
        };
        self.rename(P::COLLECTION, stored.name, &name)?;
        self.tell(Topic::Rename, || {
            format!(
                "{} is renamed to {name}, and keeps its history.",
                stored.name
            )
        });
        Ok(())
    }
}
