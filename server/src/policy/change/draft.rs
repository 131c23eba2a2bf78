//! An organization in the middle of a change: what has been edited, and what is wrong so far.

use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
};

use crate::{
    error::{Code, Error, Fault, MAX_FAULTS, Place, Result, quoted},
    policy::{
        Org,
        answer::Answer,
        records::{Edit, Record, RecordId, Settings},
    },
    text::{Name, check_name, check_reason},
    time::Time,
};

#[derive(Clone, Debug)]
pub struct Author {
    pub name: String,
    pub is_editor: bool,
    pub override_reason: Option<String>,
}

pub struct Applied {
    pub org: Org,
    /// Ascending by id; empty if nothing changed.
    pub edits: Vec<Edit>,
    /// The engagements or waiver that the change was about, new or not.
    pub history: Vec<RecordId>,
    pub answers: Vec<Answer>,
    /// For the audit entry.
    pub note: Option<String>,
}

pub(super) struct Draft<'a> {
    pub before: &'a Org,
    pub org: Org,
    pub now: Time,
    pub author: &'a Author,
    /// Where the step being applied stands in the request, and the record that it names.
    pub place: Place,
    pub record: Name,
    /// A whole document decides how names are spelt, and can only conflict with itself.
    pub is_whole: bool,
    pub faults: Vec<Fault>,
    pub edits: BTreeMap<RecordId, (Edit, Place)>,
    pub history: Vec<RecordId>,
    pub answers: Vec<Answer>,
    pub note: Option<String>,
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
            is_whole: false,
            faults: Vec::new(),
            edits: BTreeMap::new(),
            history: Vec::new(),
            answers: Vec::new(),
            note: None,
        })
    }

    pub fn fault(&mut self, code: Code, field: &str, message: impl Into<String>) {
        if self.faults.len() <= MAX_FAULTS {
            self.faults.push(Fault::new(code, self.place, field, message).of(&self.record));
        }
    }

    pub fn refuse<T>(&mut self, code: Code, field: &str, message: impl Into<String>) -> Option<T> {
        self.fault(code, field, message);
        None
    }

    pub fn valid<T>(&mut self, field: &str, result: Result<T, String>) -> Option<T> {
        result.map_err(|cause| self.fault(Code::Invalid, field, cause)).ok()
    }

    /// Turns to the record of this name.
    pub fn named(&mut self, name: &str) -> Option<Name> {
        self.record = name.into();
        self.valid("name", check_name(name)).map(|()| name.into())
    }

    /// The name to store: `mary ` in a request does not respell Mary.
    pub fn spelling(&self, given: Name, stored: Option<&Name>) -> Name {
        stored.filter(|_| !self.is_whole).cloned().unwrap_or(given)
    }

    /// The record that the request's address names.
    pub fn existing<T>(&mut self, record: Option<T>, noun: &str, name: &str) -> Option<T> {
        self.record = name.into();
        record.or_else(|| self.refuse(Code::NotFound, "", Error::not_found(noun, name).message))
    }

    /// A record that a field names.
    pub fn referred<T>(&mut self, record: Option<T>, field: &str, noun: &str, name: &str) -> Option<T> {
        record.or_else(|| self.refuse(Code::Invalid, field, format!("there is no {noun} named {}", quoted(name))))
    }

    pub fn require_editor(&mut self, field: &str, what: &str) -> Option<()> {
        if self.author.is_editor {
            Some(())
        } else {
            self.refuse(Code::Forbidden, field, format!("{what} needs the editor role"))
        }
    }

    pub fn require_override(&mut self, field: &str, cause: String) {
        if self.author.override_reason.is_none() {
            self.fault(Code::OverrideRequired, field, format!("{cause}; an editor can override this with a reason"));
        }
    }

    pub fn new_id(&mut self) -> RecordId {
        self.org.version.last_id += 1;
        self.org.version.last_id
    }

    /// The one way in which the organization is altered.
    pub fn set(&mut self, before: Option<Record>, after: Option<Record>) -> Option<()> {
        if before == after {
            return Some(());
        }
        let (kind, id) = before.as_ref().or(after.as_ref()).map(|record| (record.kind(), record.id()))?;
        if let Some(before) = &before {
            self.org.remove(before);
        }
        let after = after.map(|record| self.org.insert(record));
        let before = self.edits.remove(&id).map_or(before, |(earlier, _)| earlier.before);
        if before != after {
            self.edits.insert(id, (Edit { kind, id, before, after }, self.place));
        }
        Some(())
    }

    pub fn store<T: Into<Record>>(&mut self, before: Option<Arc<T>>, after: T) -> Option<()>
    where
        Arc<T>: Into<Record>,
    {
        self.set(before.map(Into::into), Some(after.into()))
    }

    pub fn edit<T: Clone + Into<Record>>(&mut self, record: Arc<T>, change: impl FnOnce(&mut T)) -> Option<()>
    where
        Arc<T>: Into<Record>,
    {
        let mut after = T::clone(&record);
        change(&mut after);
        self.store(Some(record), after)
    }

    pub fn delete(&mut self, record: impl Into<Record>) -> Option<()> {
        self.set(Some(record.into()), None)
    }

    pub fn edit_settings(&mut self, change: impl FnOnce(&mut Settings)) -> Option<()> {
        self.edit(self.org.settings.clone(), change)
    }

    pub fn finish(mut self) -> Result<Applied> {
        self.review();
        let is_cut = self.faults.len() > MAX_FAULTS;
        // A field that could not be read would be reported again as missing.
        let mut places = HashSet::new();
        self.faults.retain(|fault| {
            fault.field.is_none() || places.insert((fault.place.clone(), fault.record.clone(), fault.code))
        });
        self.faults.sort_by_key(|fault| fault.row);
        Error::check(self.faults).map_err(|mut error| {
            if is_cut {
                error.message += &format!("; the search for faults stopped at {MAX_FAULTS}");
            }
            error
        })?;
        let edits = self.edits.into_values().map(|(edit, _)| edit).collect();
        Ok(Applied { org: self.org, edits, history: self.history, answers: self.answers, note: self.note })
    }
}
