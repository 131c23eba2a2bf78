//! What pages and mail call people.

use std::sync::Arc;

use foldhash::HashSet;

use super::{org::Org, records::user::User};
use crate::text::{Key, Name};

impl Org {
    /// What people call a user: their own display name, or else the directory's, or else their name.
    pub fn name_shown_for(&self, user: &User) -> Name {
        let from_directory = || self.directory_names.of(user.id).filter(|_| !user.unlisted);
        let shown = user.display_name.clone().or_else(from_directory);
        shown.unwrap_or_else(|| user.name.clone())
    }

    /// The same, with an id after it if another user is called so too.
    pub fn distinct_name(&self, user: &User) -> Name {
        let shown = self.name_shown_for(user);
        if shown == user.name || !self.shared_names().contains(&Key::of(&shown)) {
            return shown;
        }
        let id = user.identity.external_id.as_ref().unwrap_or(&user.name);
        format!("{shown} ({id})").into()
    }

    fn shared_names(&self) -> Arc<HashSet<Key>> {
        let newest = self.directory_names.newest();
        let mut cache = self.shared_names.0.lock();
        if let Some((_, names)) = cache.as_ref().filter(|(as_of, _)| *as_of == newest) {
            return names.clone();
        }

        let mut seen = HashSet::default();
        let all = self
            .users
            .values()
            .map(|user| Key::of(&self.name_shown_for(user)));
        let shared = Arc::new(all.filter(|key| !seen.insert(key.clone())).collect());
        cache.insert((newest, shared)).1.clone()
    }

    /// The distinct name of the user who is stored under this name. Any other text stays as it is.
    pub fn shown_name(&self, name: impl AsRef<str>) -> Name {
        let user = self.users.by_name(name.as_ref());
        user.map_or_else(|| name.as_ref().into(), |user| self.distinct_name(user))
    }

    /// What tells the user of this name from a namesake, such as `E123 · jo@example.com`.
    pub fn details_of(&self, name: impl AsRef<str>) -> String {
        let Some(user) = self.users.by_name(name.as_ref()) else {
            return String::new();
        };
        let identity = &user.identity;
        let texts = [&user.name].into_iter().chain(&identity.external_id);

        let mut said = vec![self.name_shown_for(user)];
        for text in texts.chain(&identity.email) {
            if said.iter().all(|it| Key::of(it) != Key::of(text)) {
                said.push(text.clone());
            }
        }
        said[1..].join(" · ")
    }
}
