//! What pages need in order to name people, and no record holds. No decision reads it.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use parking_lot::{Mutex, RwLock};

use crate::{
    policy::ids::{RecordId, UserId},
    text::{Key, Name},
};

/// A profile's place in the order in which profiles were written.
pub type Writing = (i64, RecordId);

/// The names that several users are shown under, as of the directory's newest writing. They are
/// worked out on first use after a change of users.
#[derive(Default)]
pub struct SharedNames(pub Mutex<Option<(Option<Writing>, NameKeys)>>);
type NameKeys = Arc<HashSet<Key>>;

/// The names that the directory shows for its users. They are in no record, so that they stay out of
/// the audit trail and can be erased. Every copy of an organization shares them, whatever its revision.
#[derive(Default)]
pub struct DirectoryNames(RwLock<Learned>);

#[derive(Default)]
struct Learned {
    names: HashMap<UserId, Name>,
    newest: Option<Writing>,
}

impl DirectoryNames {
    pub fn of(&self, user: UserId) -> Option<Name> {
        self.0.read().names.get(&user).cloned()
    }

    pub fn newest(&self) -> Option<Writing> {
        self.0.read().newest
    }

    /// Takes a profile's name, unless another request has learned of a later writing meanwhile.
    pub fn learn(&self, writing: Writing, name: Option<Name>) {
        let mut learned = self.0.write();
        if learned.newest >= Some(writing) {
            return;
        }

        let user = UserId(writing.1);
        learned.newest = Some(writing);
        match name {
            Some(name) => learned.names.insert(user, name),
            None => learned.names.remove(&user),
        };
    }
}
