//! Who is meant. Every field for a person or a client passes here, so a name that several records
//! answer to is never taken for one of them unasked.
//!
//! Before such a field stands a hidden `_picked`, with the collection, the field's name, and the
//! text that is known to be meant exactly. An answer to "Which one?" comes as `_chosen`.

use std::{fmt, sync::Arc};

use super::{address::Address, visitor::OrgPage};
use crate::{
    auth::Permission,
    policy::{
        Collection, Org,
        party::Party,
        records::{company::Company, user::User},
    },
    text::{Key, Name, one_of},
};

const MAX_CHOICES: usize = 8;
/// No form has more pickers than this, and each costs a pass over all people.
const MAX_PICKERS: usize = 8;

/// Where a field's suggestions come from. It is shown as its URL.
#[derive(Default)]
pub struct Source {
    url: String,
    /// Present if the field is for a person or a company.
    pub parties: Option<Collection>,
    org: Option<Arc<Org>>,
}

impl Source {
    pub fn at(url: impl ToString) -> Self {
        Self {
            url: url.to_string(),
            ..Self::default()
        }
    }

    /// The text beside the box that ticks this record.
    pub fn title_of(&self, name: impl AsRef<str>) -> String {
        let name = name.as_ref();
        let org = self.org.as_ref();
        let of_people = org.filter(|_| self.parties == Some(Collection::Users));
        let user = of_people.and_then(|org| Some((org, org.users.by_name(name)?)));
        match user.map(|(org, user)| org.name_shown_for(user)) {
            Some(shown) if shown != name => format!("{shown} ({name})"),
            _ => name.into(),
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.url)
    }
}

impl OrgPage {
    /// A field gets no suggestions if the visitor may not see their list.
    pub fn suggestions(&self, collection: impl std::borrow::Borrow<Collection>) -> Source {
        let collection = match *collection.borrow() {
            Collection::Subjects if !self.may(Permission::ReadAll) => Collection::Users,
            other => other,
        };
        if !self.may(Permission::to_read(collection)) {
            return Source::default();
        }
        Source {
            parties: match collection {
                Collection::Users | Collection::Subjects => Some(Collection::Users),
                Collection::Companies => Some(Collection::Companies),
                _ => None,
            },
            org: Some(self.org.clone()),
            ..Source::at(self.to("/suggest").with("collection", collection))
        }
    }
}

/// A person or a company, with what tells it from others of a like name.
pub struct Choice {
    /// The stored name.
    pub value: Name,
    pub title: Name,
    pub about: String,
}

fn joined<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let given = parts.into_iter().filter(|part| !part.is_empty());
    given.collect::<Vec<_>>().join(" · ")
}

impl Choice {
    pub fn of_user(org: &Org, user: &User) -> Self {
        let state = if user.active { "" } else { "deactivated" };
        Self {
            value: user.name.clone(),
            title: org.name_shown_for(user),
            about: joined(["Person", &org.details_of(&user.name), state]),
        }
    }

    pub fn of_company(org: &Org, company: &Company) -> Self {
        let class = company.classes.first().map(|id| org.class_name(*id));
        let (noun, detail) = match company.client {
            Some(client) => ("Project", org.company_name(client)),
            None if company.outside => ("Outside party", class.unwrap_or_default()),
            None => ("Client", class.unwrap_or_default()),
        };
        let id = company.identity.external_id.as_deref();
        Self {
            value: company.name.clone(),
            title: company.name.clone(),
            about: joined([noun, &detail, id.unwrap_or_default()]),
        }
    }
}

/// The record that a text finds, and those that have it as their name before a bracket.
fn bearers<'a, P: Party + 'a>(org: &'a Org, text: &str) -> Vec<&'a Arc<P>> {
    let table = P::table(org);
    let others = table.with_bracket_after(text).map(|(_, record)| record);
    table.named(text).into_iter().chain(others).collect()
}

/// Every record that someone who types this text may mean by the whole of it.
pub fn meant_by(org: &Org, collection: Collection, text: &str) -> Vec<Choice> {
    if collection != Collection::Users {
        let companies = bearers::<Company>(org, text).into_iter();
        return companies.map(|it| Choice::of_company(org, it)).collect();
    }

    let mut users = bearers::<User>(org, text);
    let key = Key::of(text);
    for user in org.users.values() {
        let shown = org.name_shown_for(user);
        if shown != user.name && Key::of(&shown) == key && users.iter().all(|it| it.id != user.id) {
            users.push(user);
        }
    }
    users
        .iter()
        .map(|user| Choice::of_user(org, user))
        .collect()
}

/// A question to the author of a form, which saves nothing until it is answered.
pub struct Doubt {
    pub field: String,
    pub typed: String,
    pub choices: Vec<Choice>,
    /// How many records there are, of which `choices` has the first.
    pub total: usize,
    /// The page, if its form is in its address. The answers are then links.
    address: Option<Address>,
}

impl Doubt {
    pub fn new(field: &str, typed: &str, mut choices: Vec<Choice>) -> Self {
        let total = choices.len();
        choices.truncate(MAX_CHOICES);
        Self {
            field: field.into(),
            typed: typed.into(),
            choices,
            total,
            address: None,
        }
    }

    /// The value of `_chosen` for a choice.
    pub fn answer(&self, choice: &Choice) -> String {
        format!("{} {}", self.field, choice.value)
    }

    pub fn link(&self, choice: &Choice) -> Option<Address> {
        Some(self.address.clone()?.and("_chosen", self.answer(choice)))
    }
}

/// Puts the stored name in place of what was typed into each picker. A text that is in doubt is
/// taken out, and returned.
pub fn settle(page: &OrgPage, pairs: &mut Vec<(String, String)>, is_post: bool) -> Vec<Doubt> {
    let answers = pairs.extract_if(.., |(name, _)| name == "_chosen");
    let answers: Vec<_> = answers.map(|(_, answer)| answer).collect();
    let mut doubts = Vec::new();
    let mut allowance = 0..MAX_PICKERS;

    let mut sent = std::mem::take(pairs).into_iter().peekable();
    while let Some((name, value)) = sent.next() {
        let Some((collection, field, exact)) = picker_in(page, &name, &value) else {
            pairs.push((name, value));
            continue;
        };
        let typed = sent.next_if(|(name, _)| name == field);
        let chosen = answers
            .iter()
            .find_map(|it| it.strip_prefix(field)?.strip_prefix(' '));

        let text = match (chosen, typed) {
            (Some(chosen), _) => chosen.into(),
            (None, None) => continue,
            (None, Some((_, text))) if text == exact || allowance.next().is_none() => text,
            (None, Some((_, text))) => match meant_by(&page.org, collection, &text) {
                choices if choices.len() > 1 => {
                    doubts.push(Doubt {
                        address: (!is_post).then(|| page.here()),
                        ..Doubt::new(field, &text, choices)
                    });
                    continue;
                }
                choices => match choices.first() {
                    Some(only) if Key::of(&only.title) == Key::of(&text) => only.value.to_string(),
                    _ => text,
                },
            },
        };
        pairs.push((field.into(), text));
    }
    doubts
}

/// Reads a pair as a picker's collection, its field and its exact text, if the visitor has one.
fn picker_in<'a>(
    page: &OrgPage,
    name: &str,
    value: &'a str,
) -> Option<(Collection, &'a str, &'a str)> {
    let mut parts = value.splitn(3, ' ').filter(|_| name == "_picked");
    let collection = one_of(parts.next()?).ok()?;
    let picker = (collection, parts.next()?, parts.next().unwrap_or_default());
    page.suggestions(collection).parties.map(|_| picker)
}
