//! Which user or company a row means: by id, then by e-mail address, then by name.

use std::sync::Arc;

use foldhash::{HashMap, HashMapExt, HashSet};

use super::row::ImportRow;
use crate::{
    error::Code,
    policy::{
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        identity::Identity,
        ids::RecordId,
        index::names::Clue,
        party::Party,
    },
    text::{
        Key, Name,
        likeness::{self, Bearer},
        quoted,
    },
};

/// The most digits of a numeric id that is tried with leading zeros, which spreadsheets drop.
const MAX_DIGITS: usize = 20;
/// The most records that may share a name. There is a limit because each is compared with the rest.
const MAX_NAMESAKES: usize = 500;

/// A row of a table of users or of companies.
pub(super) trait PartyRow: Clone {
    type Record: Party;

    /// Empty if the row has only an identifier.
    fn name(&self) -> &str;
    fn identity(&self) -> Identity;
    /// The row without its id, so that applying it keeps the stored id.
    fn keeping_id(self) -> Self;
    /// Updates the row if the directory has since changed the user's name or identifiers.
    fn follow_directory(&mut self, _draft: &Draft) {}
    /// Adds or updates the record of this name.
    fn put(self, draft: &mut Draft, name: &str) -> Step;
    /// Sets the fields that may refer to a later row. Called once every row has its record.
    fn link(&self, _draft: &mut Draft, _record: RecordId) -> Step {
        Ok(())
    }
    /// Whether a later row about the same record repeats, adds to or contradicts the first.
    fn compare(first: &ImportRow<Self>, later: &ImportRow<Self>) -> Repetition;
    /// Adds `name` as an alias of the record, or refuses if the record cannot have that alias.
    fn add_other_name(draft: &mut Draft, record: Arc<Self::Record>, name: &str) -> Step;
}

pub(super) enum Repetition {
    Same,
    AddsToIt,
    Contradicts,
}

/// What matching one row needs to know about all the rows of the file.
#[derive(Default)]
pub(super) struct Roll {
    /// The stored records that some row finds by an identifier.
    identified: HashSet<RecordId>,
    /// The stored records whose own id is in the file.
    pub under_own_id: HashSet<RecordId>,
    /// The names that occur in the file with several different unknown identifiers.
    contested: HashSet<Key>,
}

/// The record that a row means.
pub(super) enum Match<P> {
    Identified(Arc<P>),
    /// Found by a variant of its id: the id of a merged record, or one that lost its leading zeros.
    Recognized(Arc<P>),
    Named(Arc<P>),
    New(Name),
}

impl Draft<'_> {
    pub(super) fn roll<R: PartyRow>(&self, rows: &[ImportRow<R>]) -> Roll {
        let mut roll = Roll::default();
        // For each name, the first row that has it with an identifier that is not stored.
        let mut first_newcomers = HashMap::with_capacity(rows.len());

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
                let first = first_newcomers.entry(name.clone()).or_insert(row);
                if first.values.identity().differs_from(&identity) {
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

    /// The record whose name or id is this number with a different count of leading zeros.
    pub(super) fn differently_padded<P: Party>(&self, text: &str) -> Option<Arc<P>> {
        if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let digits = text.trim_start_matches('0');
        let widest = format!("{digits:0>MAX_DIGITS$}");
        let mut paddings =
            (digits.len().max(1)..=MAX_DIGITS).map(|width| &widest[MAX_DIGITS - width..]);

        // One file pads its numbers alike, so only records stored before the import count.
        let stored = paddings.find_map(|padded| {
            P::table(self.before)
                .named(padded)
                .filter(|_| padded != text)
        })?;
        P::table(&self.org).by_id(stored.naming().id).cloned()
    }

    pub(super) fn match_row<R: PartyRow>(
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
            let cause = format!(
                "{} is no {noun}'s, and a new one needs a name",
                quoted(identifier)
            );
            return self.refuse(Code::Invalid, "name", cause);
        }

        let bearers = self.bearers::<R::Record>(name)?;
        if bearers.is_empty() {
            self.doubt_decorated::<R::Record>(name, &identity);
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
            // Some systems give ids that differ in letter case alone to different records.
            let is_respelt = stored
                .external_id
                .as_ref()
                .zip(identity.external_id.as_ref())
                .is_some_and(|(own, given)| own != given && own.eq_ignore_ascii_case(given));
            if is_respelt && !name.is_empty() && !record.naming().goes_by(name) {
                let cause = format!(
                    "this is the id of {} but for letter case, which does not tell ids apart here; use ids that differ in more, or leave the column out",
                    record.naming().name
                );
                return self.refuse(Code::Invalid, "external_id", cause);
            }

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
        self.doubt_decorated::<P>(name, &Identity::NONE);
        Ok(Match::New(name.into()))
    }

    /// Asks about a new user whose name is a stored user's with something added, such as a number.
    fn doubt_decorated<P: Party>(&mut self, name: &str, identity: &Identity) {
        let plain = likeness::undecorated(name);
        if P::BEARER != Bearer::Person || plain == name {
            return;
        }
        let stored = P::table(self.before)
            .by_name(&plain)
            .map(|record| record.naming());
        if let Some(stored) = stored.filter(|it| !it.identity.differs_from(identity)) {
            let cause = format!(
                "{} may be {}, and would start with a clean history; write the name as it is stored, or give each an id",
                quoted(name),
                stored.name
            );
            self.require_override("name", cause);
        }
    }

    /// The records that have this name, share it, or had it.
    pub(super) fn bearers<P: Party>(&mut self, name: &str) -> Step<Vec<Arc<P>>> {
        let key = Key::of(name);
        let former = self
            .org
            .with_clue::<P>(Clue::Former(key.clone()))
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
            let cause = format!("at most {MAX_NAMESAKES} records can share a name");
            return self.refuse(Code::Invalid, "name", cause);
        }

        let mut seen = HashSet::default();
        bearers.retain(|record| seen.insert(record.naming().id));
        Ok(bearers)
    }

    /// Matches a row that has an identifier to a record of that name which has no conflicting one.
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

    /// Matches a row that has a known name but a new identifier. `absent` are the records with that
    /// name which no other row means.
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
}
