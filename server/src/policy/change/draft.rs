//! An organization in the middle of a change: what has been edited, and what is wrong so far.

use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
};

use super::notes::{Notes, Topic};
use crate::{
    error::{Code, Error, Fault, MAX_FAULTS, Place, Result},
    parallel::checkpoint,
    policy::{
        check::answer::Answer,
        ids::RecordId,
        openings::Opening,
        org::Org,
        party::Party,
        records::{Edit, Record, settings::Settings},
        rows::RowLedger,
    },
    text::{Name, check_name, check_reason, quoted},
    time::Time,
};

/// Who makes a change.
#[derive(Clone, Debug)]
pub struct Author {
    pub name: String,
    pub is_editor: bool,
    pub override_reason: Option<String>,
    /// It comes through a request, so a second person has their say.
    pub is_seconded: bool,
    /// It is a request, which may be approved long after it was written.
    pub is_request: bool,
}

/// What a change gives back besides its edits.
#[derive(Debug, Default)]
pub enum Effect {
    #[default]
    Nothing,
    /// Those that it was about, new or not.
    Engagements(Vec<RecordId>),
    Waiver(RecordId),
    Screen(RecordId),
    /// The user or the group.
    Provisioned(RecordId),
    Answers(Vec<Answer>),
    Rows(RowLedger),
}

/// The result of a change that was not refused.
pub struct Applied {
    pub org: Org,
    /// Ascending by id; empty if nothing changed.
    pub edits: Vec<Edit>,
    pub effect: Effect,
    /// For the audit entry.
    pub note: Option<String>,
    /// The gravest first.
    pub openings: Vec<Opening>,
    /// What else the receipt says.
    pub notes: Vec<String>,
    /// The two-person rule lets it pass only through a request.
    pub needs_approval: bool,
}

/// Proof that a fault has been added to the draft. Only the draft makes one.
#[derive(Debug)]
pub struct Refused(());

/// One step of a change. The others go on after it is refused, so that every fault is found.
pub type Step<T = ()> = Result<T, Refused>;

/// How much of the policy a change speaks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The records that it names.
    Records,
    /// All of it: it decides how names are spelt, and can only conflict with itself.
    Document,
    /// As a document, but one that nobody has read.
    Restore,
    /// As a restore, of the present without one revision.
    Undo,
}

impl Scope {
    pub fn goes_back(self) -> bool {
        matches!(self, Self::Restore | Self::Undo)
    }
}

pub(in crate::policy) struct Draft<'a> {
    pub before: &'a Org,
    pub org: Org,
    pub now: Time,
    pub author: &'a Author,
    /// Where the step being applied stands in the request, and the record that it names.
    pub place: Place,
    pub record: Name,
    pub scope: Scope,
    /// Whether the change was written for one user alone, and for this moment.
    pub is_about_one_user: bool,
    pub faults: Vec<Fault>,
    pub edits: BTreeMap<RecordId, (Edit, Place)>,
    /// How often a record has been altered, which tells whether a step did anything.
    pub alterations: usize,

    pub note: Option<String>,
    pub notes: Notes,
    pub openings: Vec<Opening>,
    pub has_told_breaches: bool,
    /// What has become of the rows of a table so far.
    pub rows: RowLedger,
}

impl<'a> Draft<'a> {
    pub fn new(before: &'a Org, author: &'a Author, now: Time) -> Result<Self> {
        if let Some(reason) = &author.override_reason {
            if !author.is_editor {
                return Err(Code::Forbidden.at("override", "an override needs the editor role"));
            }
            check_reason(reason).map_err(|cause| Code::Invalid.at("override", cause))?;
        }
        Ok(Self {
            before,
            org: before.clone(),
            now,
            author,
            place: Place::Top,
            record: Name::default(),
            scope: Scope::Records,
            is_about_one_user: false,
            faults: Vec::new(),
            edits: BTreeMap::new(),
            alterations: 0,

            note: None,
            notes: Notes::default(),
            openings: Vec::new(),
            has_told_breaches: false,
            rows: RowLedger::default(),
        })
    }

    pub fn is_whole(&self) -> bool {
        self.scope != Scope::Records
    }

    /// Makes later faults and notes speak of this place and record.
    pub fn turn_to(&mut self, place: Place, record: &str) {
        checkpoint();
        self.place = place;
        self.record = record.into();
    }

    pub fn fault(&mut self, code: Code, field: &str, message: impl Into<String>) -> Refused {
        if self.faults.len() <= MAX_FAULTS {
            self.faults
                .push(Fault::new(code, self.place, field, message).of(&self.record));
        }
        Refused(())
    }

    /// Takes over the faults of an error that arose at `place`.
    pub fn adopt(&mut self, error: Error, place: Place) -> Refused {
        self.faults.extend(error.within(place).faults);
        Refused(())
    }

    pub fn refuse<T>(&mut self, code: Code, field: &str, message: impl Into<String>) -> Step<T> {
        Err(self.fault(code, field, message))
    }

    /// Tells the author of something that the change does and that they may not expect.
    pub fn tell(&mut self, topic: Topic, sentence: impl FnOnce() -> String) {
        self.notes.add(topic, self.place, sentence);
    }

    pub fn valid<T>(&mut self, field: &str, result: Result<T, impl ToString>) -> Step<T> {
        result.map_err(|cause| self.fault(Code::Invalid, field, cause.to_string()))
    }

    /// Turns to the record of this name.
    pub fn named(&mut self, name: &str) -> Step<Name> {
        self.record = name.into();
        self.valid("name", check_name(name))?;
        Ok(name.into())
    }

    /// The name to store: `mary ` in a request does not respell Mary.
    pub fn spelling(&self, given: Name, stored: Option<&Name>) -> Name {
        stored
            .filter(|_| !self.is_whole())
            .cloned()
            .unwrap_or(given)
    }

    /// The record that a put of this name replaces. A document gives names, and a path may give an
    /// id.
    pub fn replaced<P: Party>(&self, name: &str) -> Option<Arc<P>> {
        let table = P::table(&self.org);
        if self.is_whole() {
            table.by_name(name)
        } else {
            table.named(name)
        }
        .cloned()
    }

    /// The record that the request's address names.
    pub fn existing<T>(&mut self, record: Option<T>, noun: &str, name: &str) -> Step<T> {
        self.record = name.into();
        record.ok_or_else(|| self.fault(Code::NotFound, "", Error::not_found(noun, name).message))
    }

    /// A record that a field names.
    pub fn referred<T>(
        &mut self,
        record: Option<T>,
        field: &str,
        noun: &str,
        name: &str,
    ) -> Step<T> {
        record.ok_or_else(|| {
            let cause = format!("there is no {noun} named {}", quoted(name));
            self.fault(Code::Invalid, field, cause)
        })
    }

    /// A user or company that a field names. A row of a table must not leave it to chance which
    /// namesake it means.
    pub fn referred_party<P: Party>(&mut self, field: &str, name: &str) -> Step<Arc<P>> {
        if matches!(self.place, Place::Row(_)) {
            self.valid(field, check_name(name))?;
            self.require_unambiguous::<P>(field, name)?;
        }
        let table = P::table(&self.org);
        if let Some(record) = table.named(name) {
            return Ok(record.clone());
        }

        let mut message = Error::not_found(P::COLLECTION.noun(), name).message;
        let similar = P::name_index(&self.org)
            .resembling(name, P::BEARER)
            .find_map(|id| table.by_id(id));
        if let Some(similar) = similar {
            message += &format!("; it may mean {}", quoted(similar.naming().name));
        }
        self.refuse(Code::Invalid, field, message)
    }

    pub fn require_unambiguous<P: Party>(&mut self, field: &str, name: &str) -> Step {
        if !self.org.is_ambiguous::<P>(name) {
            return Ok(());
        }

        let namesake = self
            .org
            .namesakes::<P>(name)
            .next()
            .map(|record| quoted(record.naming().name));
        let message = format!(
            "{} is ambiguous, since there is {} too; give the id or e-mail address",
            quoted(name),
            namesake.unwrap_or_default()
        );
        self.refuse(Code::Invalid, field, message)
    }

    pub fn require_editor(&mut self, field: &str, what: &str) -> Step {
        if self.author.is_editor {
            return Ok(());
        }
        let cause = format!("{what} needs the editor role");
        self.refuse(Code::Forbidden, field, cause)
    }

    pub fn require_override(&mut self, field: &str, cause: String) {
        if self.author.override_reason.is_none() {
            let cause = format!("{cause}; an editor can override this with a reason");
            self.fault(Code::OverrideRequired, field, cause);
        }
    }

    pub fn new_id(&mut self) -> RecordId {
        self.org.version.last_id += 1;
        self.org.version.last_id
    }

    /// The one way in which the organization is altered.
    fn set(&mut self, before: Option<Record>, after: Option<Record>) {
        let Some(record) = before
            .as_ref()
            .or(after.as_ref())
            .filter(|_| before != after)
        else {
            return;
        };
        let kind = record.kind();
        let id = record.id();

        let after = self.org.replace(before.as_ref(), after);
        self.alterations += 1;

        let before = self
            .edits
            .remove(&id)
            .map_or(before, |(earlier, _)| earlier.before);
        if before != after {
            self.edits.insert(
                id,
                (
                    Edit {
                        kind,
                        id,
                        before,
                        after,
                    },
                    self.place,
                ),
            );
        }
    }

    pub fn store<T: Into<Record>>(&mut self, before: Option<Arc<T>>, after: T)
    where
        Arc<T>: Into<Record>,
    {
        self.set(before.map(Into::into), Some(after.into()));
    }

    pub fn edit<T: Clone + Into<Record>>(&mut self, record: Arc<T>, change: impl FnOnce(&mut T))
    where
        Arc<T>: Into<Record>,
    {
        let mut after = T::clone(&record);
        change(&mut after);
        self.store(Some(record), after);
    }

    pub fn delete(&mut self, record: impl Into<Record>) {
        self.set(Some(record.into()), None);
    }

    pub fn edit_settings(&mut self, change: impl FnOnce(&mut Settings)) {
        self.edit(self.org.settings.clone(), change);
    }

    /// The next state of the organization, or every fault.
    pub fn finish(mut self, effect: Effect) -> Result<Applied> {
        let needs_approval = self.cause_for_request().is_some();
        let is_cut = self.faults.len() > MAX_FAULTS;
        // A field that could not be read would be reported again as missing.
        let mut places = HashSet::new();
        self.faults.retain(|fault| {
            fault.field.is_none()
                || places.insert((fault.place.clone(), fault.record.clone(), fault.code))
        });
        self.faults.sort_by_key(|fault| fault.row);

        Error::check(self.faults).map_err(|mut error| {
            if is_cut {
                error.message += &format!("; the search for faults stopped at {MAX_FAULTS}");
            }
            error
        })?;

        Ok(Applied {
            needs_approval,
            org: self.org,
            edits: self.edits.into_values().map(|(edit, _)| edit).collect(),
            effect,
            note: self.note,
            openings: self.openings,
            notes: self.notes.into_sentences(),
        })
    }
}
