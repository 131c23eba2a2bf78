//! Importing a company's row. A row only ever adds classes, and creates any that are missing.

use std::sync::Arc;

use super::{
    matching::{PartyRow, Repetition},
    row::ImportRow,
};
use crate::{
    error::Code,
    policy::{
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        identity::Identity,
        ids::{CompanyId, RecordId},
        records::{
            class::ClassDoc,
            company::{Company, CompanyDoc},
        },
    },
    text::{
        Key, Name, check_name,
        likeness::{self, Bearer},
        quoted,
    },
};

const MAX_CLASSES: usize = 10_000;

/// Whether two names that share an id can be one company's, as those of two share classes can.
fn may_be_one_company(one: &str, other: &str) -> bool {
    const OF_SHARES: [&str; 8] = [
        "class",
        "cl",
        "series",
        "ordinary",
        "common",
        "preferred",
        "pref",
        "shares",
    ];
    let [one_words, other_words] = [one, other].map(|name| {
        let key = Key::of(&likeness::undecorated(name));
        let words = key.as_str().split(|c: char| !c.is_alphanumeric());
        let telling = words.filter(|word| word.chars().count() > 1 && !OF_SHARES.contains(word));
        telling.map(str::to_owned).collect::<Vec<_>>()
    });
    let share_a_start = one_words.starts_with(&other_words) || other_words.starts_with(&one_words);
    Key::of(one) == Key::of(other)
        || likeness::resembles(one, other, Bearer::Company)
        || (share_a_start && !one_words.is_empty() && !other_words.is_empty())
}

impl CompanyDoc {
    /// Stores the company with the row's classes added. With a `client`, it is stored as a project.
    pub(super) fn add_to(
        mut self,
        draft: &mut Draft,
        name: &str,
        client: Option<CompanyId>,
    ) -> Step {
        for class in &self.classes {
            draft.valid("classes", check_name(class))?;
            if draft.org.classes.named(class).is_none() {
                draft.put_class(&ClassDoc {
                    name: class.clone(),
                    cooling_off_days: None,
                })?;
                draft.tell(Topic::NewClass, || {
                    format!("{} is a new class.", quoted(class))
                });
            }
        }

        // A company can have thousands of rows, so its other classes are not looked up for each.
        let earlier = draft.org.companies.by_name(name).cloned();
        let earlier = earlier.as_ref().map_or(&[][..], |company| &company.classes);
        let is_new = |class: &String| {
            draft
                .org
                .classes
                .named(class)
                .is_none_or(|class| !earlier.contains(&class.id))
        };
        self.classes.retain(is_new);
        if !self.classes.is_empty() && earlier.len() + self.classes.len() > MAX_CLASSES {
            let cause = format!("a table can put a company into at most {MAX_CLASSES} classes");
            return draft.refuse(Code::Invalid, "classes", cause);
        }

        draft.store_company(
            earlier,
            &Self {
                name: name.to_owned(),
                ..self
            },
            client,
        )
    }
}

impl PartyRow for CompanyDoc {
    type Record = Company;

    fn name(&self) -> &str {
        &self.name
    }

    fn identity(&self) -> Identity {
        Identity {
            external_id: self.external_id.as_deref().map(Name::from),
            ..Identity::NONE
        }
    }

    fn keeping_id(self) -> Self {
        Self {
            external_id: None,
            ..self
        }
    }

    fn put(self, draft: &mut Draft, name: &str) -> Step {
        self.add_to(draft, name, None)
    }

    fn link(&self, draft: &mut Draft, record: RecordId) -> Step {
        match &self.parent {
            Some(parent) => draft.set_parent(&draft.org.company_name(CompanyId(record)), parent),
            None => Ok(()),
        }
    }

    /// A company may have a row for each of its classes and, if it has an id, for each listing.
    fn compare(first: &ImportRow<Self>, later: &ImportRow<Self>) -> Repetition {
        let one = &first.values;
        let other = &later.values;
        let numbers_differ = one
            .compartment
            .zip(other.compartment)
            .is_some_and(|(one, other)| one != other);
        let parents = one.parent.as_deref().zip(other.parent.as_deref());
        let parents_differ = parents.is_some_and(|(one, other)| Key::of(one) != Key::of(other));
        let kinds = one.outside.zip(other.outside);
        let kinds_differ = kinds.is_some_and(|(one, other)| one != other);
        let may_be_two = other.external_id.is_none()
            && Key::of(&one.name) == Key::of(&other.name)
            && first.unread != later.unread;

        let are_unrelated = !one.name.is_empty()
            && !other.name.is_empty()
            && !may_be_one_company(&one.name, &other.name);
        if numbers_differ
            || parents_differ
            || kinds_differ
            || may_be_two
            || (are_unrelated && other.external_id.is_some())
        {
            Repetition::Contradicts
        } else {
            Repetition::AddsToIt
        }
    }

    fn add_other_name(draft: &mut Draft, company: Arc<Company>, name: &str) -> Step {
        if let Some(other) = draft.org.companies.named(name) {
            let cause = format!(
                "this is the id of {} with the name of {}; merge the two if they are one",
                company.name, other.name
            );
            return draft.refuse(Code::NameTaken, "name", cause);
        }

        let mut doc = Self::of(&draft.org, &company);
        doc.aliases.get_or_insert_default().push(name.to_owned());
        draft.store_company(&[], &doc, company.client)?;
        draft.tell(Topic::Identity, || {
            format!(
                "{name} has the id of {}, so it is another name for that company.",
                company.name
            )
        });
        Ok(())
    }
}
