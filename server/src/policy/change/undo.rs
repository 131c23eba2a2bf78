//! Taking back one revision, and keeping those that came after it.

use serde_json::{Map, Value, json};

use super::draft::{Draft, Scope, Step};
use crate::{
    error::{Code, Place},
    policy::{
        org::Org,
        records::{Edit, Record, RecordKind, engagement::Engagement},
    },
    text::check_reason,
};

/// The stored fields that an undo leaves alone, since only the service or directory writes them.
const NOT_TAKEN_BACK: [&str; 10] = [
    "former_names",
    "former_identifiers",
    "former_objects",
    "retired_compartments",
    "retired_gates",
    "retired_names",
    "own_compartment",
    "groups",
    "unlisted",
    "directory",
];

#[derive(Clone)]
pub struct Undo {
    pub revision: i64,
    /// The edits that the revision made.
    pub edits: Vec<Edit>,
    /// The reason to record when voiding the engagements that the revision added.
    pub reason: Option<String>,
}

impl Undo {
    /// The revision's edits to the policy, except compartment numbers given out automatically.
    fn policy_edits(&self) -> impl Iterator<Item = &Edit> {
        let edits = self.edits.iter();
        edits.filter(|edit| edit.kind.is_policy() && !edit.only_numbers())
    }

    pub(super) fn touches_policy(&self) -> bool {
        self.policy_edits().next().is_some()
    }
}

/// A value before the revision, just after it, and now. Null stands for an absent value.
#[derive(Clone, Copy)]
struct Versions<'a> {
    was: &'a Value,
    left: &'a Value,
    now: &'a Value,
}

impl Versions<'_> {
    /// The current value with the revision's change reversed. `None` if a later revision has
    /// changed the same part.
    fn taken_back(self) -> Option<Value> {
        let Self { was, left, now } = self;
        if was == left {
            Some(now.clone())
        } else if was.is_object() || left.is_object() {
            self.fields_taken_back()
        } else if now == left {
            Some(was.clone())
        } else if was.is_array() || left.is_array() {
            self.items_taken_back()
        } else {
            None
        }
    }

    fn fields_taken_back(self) -> Option<Value> {
        let mut fields: Map<_, _> = self.now.as_object().cloned().unwrap_or_default();
        let sides = [self.was, self.left]
            .into_iter()
            .filter_map(Value::as_object);

        for name in sides.flat_map(Map::keys) {
            if NOT_TAKEN_BACK.contains(&name.as_str()) {
                continue;
            }
            let versions = Versions {
                was: &self.was[name],
                left: &self.left[name],
                now: &self.now[name],
            };
            match versions.taken_back()? {
                Value::Null => fields.remove(name),
                value => fields.insert(name.clone(), value),
            };
        }
        Some(fields.into())
    }

    /// Removes the list items that the revision added, and puts back those that it removed.
    fn items_taken_back(self) -> Option<Value> {
        let items_of = |list: &Value| list.as_array().cloned().unwrap_or_default();
        let [was, left, mut items] = [self.was, self.left, self.now].map(items_of);

        for added in left.iter().filter(|item| !was.contains(item)) {
            items.remove(items.iter().position(|item| item == added)?);
        }
        for (index, removed) in was.iter().enumerate() {
            if !left.contains(removed) && !items.contains(removed) {
                items.insert(index.min(items.len()), removed.clone());
            }
        }
        // An unchanged list means that the revision only reordered it, which cannot be undone.
        Some(Value::from(items)).filter(|items| items != self.now)
    }
}

impl Org {
    /// The policy record that currently has the same kind and name as `record`.
    fn namesake_of(&self, record: &Record) -> Option<Record> {
        Some(match record {
            Record::Settings(_) => self.settings.clone().into(),
            Record::User(user) => self.users.by_name(&user.name)?.clone().into(),
            Record::Object(object) => self.objects.by_name(&object.name)?.clone().into(),
            Record::Class(class) => self.classes.by_name(&class.name)?.clone().into(),
            Record::Team(team) => self.teams.by_name(&team.name)?.clone().into(),
            Record::Area(area) => self.areas.by_name(&area.name)?.clone().into(),
            Record::Company(company) => self.companies.by_name(&company.name)?.clone().into(),
            Record::Engagement(_)
            | Record::Waiver(_)
            | Record::Screen(_)
            | Record::StandingScreen(_)
            | Record::Acceptance(_)
            | Record::Layout(_)
            | Record::Group(_) => return None,
        })
    }

    /// The current version of a policy record. An object that has been renamed is not found.
    fn present(&self, record: &Record) -> Option<Record> {
        Some(match record {
            Record::User(user) => self.users.by_id(user.id)?.clone().into(),
            Record::Class(class) => self.classes.by_id(class.id)?.clone().into(),
            Record::Team(team) => self.teams.by_id(team.id)?.clone().into(),
            Record::Area(area) => self.areas.by_id(area.id)?.clone().into(),
            Record::Company(company) => self.companies.by_id(company.id)?.clone().into(),
            other => self.namesake_of(other).filter(|it| it.id() == other.id())?,
        })
    }

    /// The edit that reverses `edit` in the current state. `None` if a later change conflicts.
    fn reversal_of(&self, edit: &Edit) -> Option<Edit> {
        let Some(left) = &edit.after else {
            return Some(edit.clone().reversed());
        };
        let now = self.present(left)?.into_stored();
        let since = Edit {
            before: Some(left.clone()),
            after: Some(now.clone()),
            ..edit.clone()
        };

        let taken_back = match (&edit.before, &now) {
            (Some(was), _) => {
                let versions = Versions {
                    was: &json!(was),
                    left: &json!(left),
                    now: &json!(now),
                };
                let stored = versions.taken_back()?.to_string();
                Some(Record::from_json(edit.kind, &stored).ok()?)
            }
            (None, Record::User(user)) if self.is_from_directory(user) => Some(now.clone()),
            (None, _) if now == *left || since.only_numbers() => None,
            (None, _) => return None,
        };
        Some(Edit {
            before: Some(now),
            after: taken_back,
            ..edit.clone()
        })
    }
}

impl Draft<'_> {
    pub fn undo(&mut self, undo: Undo) -> Step {
        let undid = format!("Undid revision {}", undo.revision);
        if let Some(reason) = &undo.reason {
            self.valid("reason", check_reason(reason))?;
        }

        if undo.touches_policy() {
            let without = self.without(&undo)?;
            self.restore(&without, Scope::Undo)?;
        }
        self.scope = Scope::Undo;
        self.turn_to(Place::Top, "");

        let reason = undo.reason.as_ref().unwrap_or(&undid);
        for (was, left) in undo.edits.iter().filter_map(Edit::of::<Engagement>) {
            if let Some(left) = left {
                let _ = self.undo_engagement(was, left, reason);
            }
        }
        if undo
            .edits
            .iter()
            .any(|edit| edit.of::<Engagement>().is_some())
        {
            self.tell_new_breaches();
        }

        self.note = Some(match undo.reason {
            Some(reason) => format!("{undid}: {reason}"),
            None => undid,
        });
        Ok(())
    }

    /// The current organization with the revision's policy edits reversed.
    fn without(&mut self, undo: &Undo) -> Step<Org> {
        let org = self.before;
        let ids: foldhash::HashSet<_> = undo.edits.iter().map(|edit| edit.id).collect();
        // A group's rename also edits the settings and the teams that name it. That is not undone.
        let renames_group = undo.edits.iter().any(|edit| edit.kind == RecordKind::Group);
        let edits = undo.policy_edits();
        let edits = edits.filter(|edit| {
            !(renames_group && matches!(edit.kind, RecordKind::Settings | RecordKind::Team))
        });

        let mut reversals = Vec::new();
        for edit in edits {
            let is_name_free = |reversal: &Edit| {
                let heir = reversal.after.as_ref().and_then(|it| org.namesake_of(it));
                heir.is_none_or(|heir| ids.contains(&heir.id()))
            };
            match org.reversal_of(edit).filter(is_name_free) {
                Some(reversal) => reversals.push(reversal),
                None => return self.refuse_changed(edit.latest()),
            }
        }

        let mut without = org.clone();
        without.apply(reversals);
        Ok(without)
    }

    /// Voids an engagement that the revision added, or restores an end that the revision moved.
    fn undo_engagement(
        &mut self,
        was: Option<&Engagement>,
        left: &Engagement,
        reason: &str,
    ) -> Step {
        let now = self.org.engagements.get(&left.id).cloned();
        let Some(now) = now.filter(|now| !now.is_void()) else {
            return Ok(());
        };

        match was {
            None => self.edit(now, |engagement| {
                engagement.void_reason = Some(reason.into());
                engagement.is_undone = true;
            }),
            Some(was) if was.ends_at == left.ends_at => {}
            Some(was) if now.ends_at == left.ends_at => self.set_end(now, was.ends_at),
            Some(_) => return self.refuse_changed(Some(&now.into())),
        }
        Ok(())
    }

    fn refuse_changed<T>(&mut self, record: Option<&Record>) -> Step<T> {
        let name = record.map(|it| it.name(self.before)).unwrap_or_default();
        let cause = format!(
            "{name} has been changed again since; undo that change first, or edit it by hand"
        );
        self.refuse(Code::Stale, "", cause)
    }
}
