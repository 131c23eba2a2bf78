//! Which user or company a row means: by id, then by e-mail address, then by name.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::row::{ImportRow, repeats};
use crate::{
    error::{Code, Place},
    policy::{
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        identity::{Clue, Identity},
        ids::RecordId,
        party::Party,
        rows::RowOutcome,
    },
    text::{Key, Name, quoted},
};

/// Spreadsheets drop the zeros in front of a number. No id is longer than this.
const MOST_DIGITS: usize = 20;
/// Each namesake is compared with the others.
const MAX_NAMESAKES: usize = 500;

/// A row of a table of users or of companies.
pub(super) trait PartyRow: Clone {
    type Record: Party;

    /// Empty if the row has only an identifier.
    fn name(&self) -> &str;
    fn identity(&self) -> Identity;
    /// The same row, but for the stored id in place of its own.
    fn keeping_id(self) -> Self;
    /// Adds or updates the record of this name.
    fn put(self, draft: &mut Draft, name: &str) -> Step;
    /// How a later row about the same record stands to the first.
    fn compare(first: &ImportRow<Self>, later: &ImportRow<Self>) -> Repetition;
    /// Makes a name find a record, or says why it cannot.
    fn add_other_name(draft: &mut Draft, record: Arc<Self::Record>, name: &str) -> Step;
}

pub(super) enum Repetition {
    Same,
    AddsToIt,
    Contradicts,
}

/// What the rows of a file say together.
#[derive(Default)]
struct Roll {
    /// The stored records that some row finds by an identifier.
    identified: HashSet<RecordId>,
    /// The stored records whose own id is in the file.
    under_own_id: HashSet<RecordId>,
    /// For each name, the first row that has it with an identifier that is not stored.
    first_newcomer: HashMap<Key, Identity>,
    /// The names that rows have with several such identifiers.
    contested: HashSet<Key>,
}

/// The record that a row means.
enum Match<P> {
    Identified(Arc<P>),
    /// By an id that is not quite its own: that of a merged record, or one without its zeros.
    Recognized(Arc<P>),
    Named(Arc<P>),
    New(Name),
}

impl Draft<'_> {
    pub(super) fn import_parties<R: PartyRow>(&mut self, rows: Vec<ImportRow<R>>) {
        let roll = self.roll(&rows);
        // The first row that means each record.
        let mut matched: HashMap<RecordId, &ImportRow<R>> = HashMap::default();
        let mut names: Vec<(RecordId, &ImportRow<R>)> = Vec::new();
        let mut outcomes = HashMap::default();

        // A name alone is judged last, when every namesake is known.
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
            if (is_identified || outcome == RowOutcome::Added) && !row.values.name().is_empty() {
                names.push((id, row));
            }
        }

        for number in self.follow_names(names) {
            outcomes
                .entry(number)
                .and_modify(|outcome| *outcome = RowOutcome::Changed);
        }
        for (number, outcome) in outcomes {
            self.rows.enter(number, outcome);
        }
    }

    fn roll<R: PartyRow>(&self, rows: &[ImportRow<R>]) -> Roll {
        let mut roll = Roll::default();
        for row in rows {
            let identity = row.values.identity();
            if let Some(record) = self.identified::<R::Record>(&identity) {
                let naming = record.naming();
                roll.identified.insert(naming.id);
                if identity.external_id.is_some() && !naming.identity.differs_from(&identity) {
                    roll.under_own_id.insert(naming.id);
                }
            } else if !identity.is_empty() {
                let name = Key::of(row.values.name());
                if roll
                    .first_newcomer
                    .entry(name.clone())
                    .or_insert(identity.clone())
                    .differs_from(&identity)
                {
                    roll.contested.insert(name);
                }
            }
        }

        roll
    }

    fn identified<P: Party>(&self, identity: &Identity) -> Option<Arc<P>> {
        identity
            .identifiers()
            .find_map(|(_, text)| P::table(&self.org).by_identifier(text))
            .cloned()
    }

    /// The record whose name or id is this number, but for zeros in front.
    pub(super) fn differently_padded<P: Party>(&self, text: &str) -> Option<Arc<P>> {
        if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let digits = text.trim_start_matches('0');
        let mut paddings =
            (digits.len().max(1)..=MOST_DIGITS).map(|width| format!("{digits:0>width$}"));

        // Within one file the numbers are written alike, so only what was stored before it counts.
        let stored = paddings.find_map(|padded| {
            P::table(self.before)
                .named(&padded)
                .filter(|_| padded != text)
        })?;
        P::table(&self.org).by_id(stored.naming().id).cloned()
    }

    fn match_row<R: PartyRow>(
        &mut self,
        row: &R,
        roll: &Roll,
        matched: &HashMap<RecordId, &ImportRow<R>>,
    ) -> Step<Match<R::Record>> {
        let name = row.name();
        let identity = row.identity();
        if let Some(found) = self.match_identifiers(name, &identity)? {
            return Ok(found);
        }
        let Some(identifier) = identity.main_identifier() else {
            return self.match_name(name);
        };

        if name.is_empty() {
            let noun = R::Record::COLLECTION.noun();
            return self.refuse(
                Code::Invalid,
                "name",
                format!(
                    "{} is no {noun}'s, and a new one needs a name",
                    quoted(identifier)
                ),
            );
        }

        let bearers = self.bearers::<R::Record>(name)?;
        if bearers.is_empty() {
            return Ok(Match::New(name.into()));
        }

        let is_in_file = |record: &Arc<R::Record>| {
            let id = record.naming().id;
            roll.identified.contains(&id) || matched.contains_key(&id)
        };
        let absent: Vec<_> = bearers
            .into_iter()
            .filter(|record| !is_in_file(record))
            .collect();

        let unlinked = absent
            .iter()
            .find(|record| !record.naming().identity.differs_from(&identity));
        if let Some(record) = unlinked {
            return self.link(record.clone(), name, roll);
        }
        self.succeed(absent, name, identifier, &identity)
    }

    fn match_identifiers<P: Party>(
        &mut self,
        name: &str,
        identity: &Identity,
    ) -> Step<Option<Match<P>>> {
        let by_id = identity
            .external_id
            .as_deref()
            .and_then(|id| P::table(&self.org).by_identifier(id));
        if let Some(record) = by_id.cloned() {
            let stored = record.naming().identity;
            let is_own = stored.external_id.as_deref().map(Key::of)
                == identity.external_id.as_deref().map(Key::of);
            return Ok(Some(if is_own {
                Match::Identified(record)
            } else {
                Match::Recognized(record)
            }));
        }

        if let Some(id) = &identity.external_id
            && let Some(record) = self.differently_padded::<P>(id)
        {
            let stored = record.naming();
            if !name.is_empty() && !stored.goes_by(name) {
                let cause = format!(
                    "{} is the id of {} but for zeros in front; write ids as they are stored",
                    quoted(id),
                    stored.name
                );
                return self.refuse(Code::Invalid, "external_id", cause);
            }
            self.tell(Topic::Identity, || {
                format!(
                    "{} is taken for the id of {}, but for zeros in front.",
                    quoted(id),
                    stored.name
                )
            });
            return Ok(Some(Match::Recognized(record)));
        }
        Ok(self.identified(identity).map(Match::Identified))
    }

    fn match_name<P: Party>(&mut self, name: &str) -> Step<Match<P>> {
        self.named(name)?;
        self.require_unambiguous::<P>("name", name)?;
        if let Some(record) = P::table(&self.org).named(name) {
            return Ok(Match::Named(record.clone()));
        }

        if let Some(record) = self.differently_padded::<P>(name) {
            let cause = format!(
                "{} is {} but for zeros in front, which a spreadsheet drops",
                quoted(name),
                record.naming().name
            );
            self.require_override("name", cause);
        }
        Ok(Match::New(name.into()))
    }

    /// The records that have this name, share it, or had it.
    fn bearers<P: Party>(&mut self, name: &str) -> Step<Vec<Arc<P>>> {
        let key = Key::of(name);
        let former = self
            .org
            .with_clue::<P>(Clue::Text(key.clone()))
            .filter(|record| record.naming().had_name(&key));
        let present = P::table(&self.org)
            .named(name)
            .into_iter()
            .chain(self.org.namesakes(name));

        let mut bearers: Vec<_> = present
            .chain(former)
            .take(MAX_NAMESAKES + 1)
            .cloned()
            .collect();
        if bearers.len() > MAX_NAMESAKES {
            return self.refuse(
                Code::Invalid,
                "name",
                format!("at most {MAX_NAMESAKES} records can share a name"),
            );
        }

        let mut seen = HashSet::default();
        bearers.retain(|record| seen.insert(record.naming().id));
        Ok(bearers)
    }

    /// A known name with an identifier, where none is stored.
    fn link<P: Party>(&mut self, record: Arc<P>, name: &str, roll: &Roll) -> Step<Match<P>> {
        let stored = record.naming();
        if stored.had_name(&Key::of(name)) {
            let cause = format!(
                "{} is a former name of {}; give that name with this id if they are one",
                quoted(name),
                stored.name
            );
            return self.refuse(Code::NameTaken, "name", cause);
        }

        if roll.contested.contains(&Key::of(name)) && record.has_wall_history(&self.org) {
            let cause = format!(
                "{} has wall history and no id, and the file has the name with several ids. Give \
                 the stored record its id first, or this row's is taken for it",
                stored.name
            );
            self.require_override("external_id", cause);
        }
        Ok(Match::Named(record))
    }

    /// A name under a new identifier. `absent` are those of its bearers that the file does not
    /// have.
    fn succeed<P: Party>(
        &mut self,
        absent: Vec<Arc<P>>,
        name: &str,
        identifier: &str,
        identity: &Identity,
    ) -> Step<Match<P>> {
        let noun = P::COLLECTION.noun();
        let with_history: Vec<_> = absent
            .iter()
            .filter(|record| record.has_wall_history(&self.org))
            .collect();
        let own_name = format!("{name} ({identifier})");

        match with_history[..] {
            [] => {
                self.tell(Topic::Identity, || {
                    format!(
                        "Another {noun} has or had the name {name}, so this one is added as \
                         {own_name}."
                    )
                });
                Ok(Match::New(own_name.as_str().into()))
            }
            [record] => {
                let stored = record.naming();
                let old = identity
                    .external_id
                    .as_ref()
                    .and(stored.identity.external_id.as_ref())
                    .or(stored.identity.email.as_ref());
                let old = quoted(old.map_or("", Name::as_str));
                let cause = format!(
                    "{} has wall history under {old}, which the file lacks. If this is another \
                     {noun}, add it as {} with its id first. If not, an override moves the record \
                     to {}",
                    stored.name,
                    quoted(&own_name),
                    quoted(identifier),
                );
                self.require_override("external_id", cause);
                self.tell(Topic::Identity, || {
                    format!(
                        "{} moves from {old} to {}, with its history.",
                        stored.name,
                        quoted(identifier)
                    )
                });
                Ok(Match::Named(record.clone()))
            }
            _ => {
                let cause = format!(
                    "this may be any of several with this name and wall history; give the right \
                     {noun} its new id first"
                );
                self.refuse(Code::Invalid, "external_id", cause)
            }
        }
    }

    /// The record and what became of it, or nothing for a row that says what an earlier one did.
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

    /// A known id under a new name is a rename, and further names for it are share classes. This
    /// comes last, when it is known whose each name is. Gives the rows that changed something.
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
