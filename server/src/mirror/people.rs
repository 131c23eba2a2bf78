//! Which entry of the directory each user is.

use foldhash::{HashMap, HashSet};

use super::{
    dn::Dn,
    problem::{Problem, ProblemKind},
    settings::Field,
};
use crate::{
    policy::{Org, ascending, ids::UserId},
    text::{Key, some_of},
};

/// A person's entry, with the values of the attribute that users are matched by.
pub struct Person {
    pub dn: Dn,
    pub values: Vec<String>,
}

#[derive(Default)]
pub struct People {
    /// Every person under the base, whether a user or not.
    all: HashSet<Dn>,
    entries_of_user: HashMap<UserId, Vec<Dn>>,
    users_of_entry: HashMap<Dn, Vec<UserId>>,
}

impl People {
    /// Deactivated users count too: an entry that may be a leaver's is given to nobody else.
    pub fn matched(org: &Org, field: Field, found: Vec<Person>) -> Self {
        let mut by_value = HashMap::<Key, Vec<UserId>>::default();
        for user in org.users.values() {
            if let Some(value) = field.of(user) {
                by_value.entry(Key::of(value)).or_default().push(user.id);
            }
        }

        let mut people = Self::default();
        for Person { dn, values } in found {
            let users = values.iter().filter_map(|it| by_value.get(&Key::of(it)));
            for user in ascending(users.flatten().copied().collect()) {
                let entries = people.entries_of_user.entry(user).or_default();
                entries.push(dn.clone());
                let users = people.users_of_entry.entry(dn.clone()).or_default();
                users.push(user);
            }
            people.all.insert(dn);
        }
        people
    }

    pub fn has(&self, entry: &Dn) -> bool {
        self.all.contains(entry)
    }

    /// The only user who matches an entry.
    pub fn user_of(&self, entry: &Dn) -> Option<UserId> {
        match self.users_of_entry.get(entry)?[..] {
            [user] => Some(user),
            _ => None,
        }
    }

    /// The one entry that is this user's alone, or why there is none.
    pub fn entry_of(&self, user: UserId) -> Result<&Dn, Box<Problem>> {
        let entries = self.entries_of_user.get(&user);
        let problem = match entries.map_or(&[][..], Vec::as_slice) {
            [entry] if self.user_of(entry).is_some() => return Ok(entry),
            [entry] => Problem::new(ProblemKind::SharedEntry).about(entry),
            [] => Problem::new(ProblemKind::NoEntry),
            several => {
                let names: Vec<_> = several.iter().map(Dn::as_str).collect();
                Problem::new(ProblemKind::SeveralEntries).because(some_of(&names, 3))
            }
        };
        Err(Box::new(problem.of_user(Some(user))))
    }
}
