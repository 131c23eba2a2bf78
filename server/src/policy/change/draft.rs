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

#[derive(Clone, Debug)]
pub struct Author {
    pub name: String,
    pub is_editor: bool,
    pub override_reason: Option<String>,
    /// Whether the change is a request or a preview of one, and so meets the two-person rule.
    pub is_seconded: bool,
    /// Whether the change is a request, which may be approved long after it was written.
    pub is_request: bool,
}

impl Author {
    /// An editor who has every override and approval, for a change to a copy that is not stored.
    pub fn unchecked(reason: &str) -> Self {
        Self {
            name: String::new(),
            is_editor: true,
            override_reason: Some(reason.into()),
            is_seconded: true,
            is_request: false,
        }
    }
}

/// What a change gives back besides its edits.
#[derive(Debug, Default)]
pub enum Effect {
    #[default]
    Nothing,
    /// The engagements that the change was about, whether new or not.
    Engagements(Vec<RecordId>),
    Waiver(RecordId),
    Screen(RecordId),
    StandingScreen(RecordId),
    /// The user or the group that the directory wrote.
    Provisioned(RecordId),
    Answers(Vec<Answer>),
    Rows(RowLedger),
}

/// The result of a change that was not refused.
pub struct Applied {
    pub org: Org,
    /// The edits to store, sorted by record id. Empty if nothing changed.
    pub edits: Vec<Edit>,
    pub effect: Effect,
    /// The note for the audit entry.
    pub note: Option<String>,
    /// What the change opens, the gravest first.
    pub openings: Vec<Opening>,
    /// The notes for the receipt.
    pub notes: Vec<String>,
    /// Whether the two-person rule allows this change only through a request.
    pub needs_approval: bool,
}

/// Proof that a fault has been added to the draft. Only the draft makes one.
#[derive(Debug)]
pub struct Refused(());

/// The result of one step of a change. Later steps run even after a refusal, to find every fault.
pub type Step<T = ()> = Result<T, Refused>;

/// How much of the policy a change speaks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Only the records that the change names.
    Records,
    /// The whole policy. A document sets the spelling of names, and can only conflict with itself.
    Document,
    /// The whole policy, from an earlier revision. Unlike a document, nobody has read it.
    Restore,
    /// Like a restore, but of the current policy with one revision taken out.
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
    /// Whether the change is fresh and about one user: a direct put, or one from the directory.
    pub is_about_one_user: bool,
    pub faults: Vec<Fault>,
    pub edits: BTreeMap<RecordId, (Edit, Place)>,
    /// A count of the edits made so far, which shows whether a step changed anything.
    pub alterations: usize,

    pub note: Option<String>,
    pub notes: Notes,
    pub openings: Vec<Opening>,
    pub has_told_breaches: bool,
    /// The outcome so far of each row of an imported table.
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

    /// Adds a note to the receipt, about an effect of the change that the author may not expect.
    pub fn tell(&mut self, topic: Topic, sentence: impl FnOnce() -> String) {
        self.notes.add(topic, self.place, sentence);
    }

    pub fn valid<T>(&mut self, field: &str, result: Result<T, impl ToString>) -> Step<T> {
        result.map_err(|cause| self.fault(Code::Invalid, field, cause.to_string()))
    }

    /// Validates a record's name, and makes later faults refer to that record.
    pub fn named(&mut self, name: &str) -> Step<Name> {
        self.record = name.into();
        self.valid("name", check_name(name))?;
        Ok(name.into())
    }

    /// The spelling to store. Only a whole document respells: a write to `mary ` leaves Mary as is.
    pub fn spelling(&self, given: Name, stored: Option<&Name>) -> Name {
        stored
            .filter(|_| !self.is_whole())
            .cloned()
            .unwrap_or(given)
    }

    /// The stored record that a put under `name` replaces. A whole document is matched by name
    /// only, while a URL may also give an identifier.
    pub fn replaced<P: Party>(&self, name: &str) -> Option<Arc<P>> {
        let table = P::table(&self.org);
        if self.is_whole() {
            table.by_name(name)
        } else {
            table.named(name)
        }
        .cloned()
    }

    /// Unwraps the record that the request's URL names, or refuses with `NotFound`.
    pub fn existing<T>(&mut self, record: Option<T>, noun: &str, name: &str) -> Step<T> {
        self.record = name.into();
        record.ok_or_else(|| self.fault(Code::NotFound, "", Error::not_found(noun, name).message))
    }

    /// Unwraps the record that a field names, or refuses with `Invalid`.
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

    /// Finds the user or company that a field names. In a row of a table, a name that several
    /// records share is refused.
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

    /// Replaces a record and notes the edit. Every change to a record goes through here.
    fn set(&mut self, before: Option<Record>, after: Option<Record>) {
        let after = after.map(|record| self.org.with_derived_label(record));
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
        // Drop repeated faults: a field that could not be read is reported again as missing.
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
            edits: self
                .edits
                .into_values()
                .map(|(edit, _)| edit.into_stored())
                .collect(),
            effect,
            note: self.note,
            openings: self.openings,
            notes: self.notes.into_sentences(),
        })
    }
}
