//! How the organization's directory adds, renames, deactivates and rehires users. What the
//! directory has said takes precedence over older files and requests.

use std::sync::Arc;

use super::{User, UserDoc, UserUpdate};
use crate::{
    error::Code,
    policy::{
        Org,
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        collection::Collection,
        ids::UserId,
        index::names::Clue,
    },
    text::{Key, Name, check_name, quoted},
};

/// Entra ID frees a deleted user's name by putting their 32-digit object id before it.
fn is_retired_form(text: &str, name: &str) -> bool {
    text.split_at_checked(32).is_some_and(|(id, rest)| {
        id.bytes().all(|byte| byte.is_ascii_hexdigit()) && Key::of(rest) == Key::of(name)
    })
}

/// Whether a joiner's id is their mail alias, which an active user of another domain has too.
fn shares_an_alias(holder: &User, joiner: &UserUpdate, id: &str) -> bool {
    let domain = |name: &str| name.split_once('@').map(|(_, domain)| Key::of(domain));
    let addresses = [Some(&joiner.name), joiner.email.as_ref()];
    let mut aliases = addresses
        .iter()
        .flatten()
        .filter_map(|it| it.split_once('@'));

    holder.active
        && holder.id_in_directory().map(|it| Key::of(it)) == Some(Key::of(id))
        && domain(&holder.name).is_some_and(|it| Some(it) != domain(&joiner.name))
        && aliases.any(|(alias, _)| Key::of(alias) == Key::of(id))
}

impl Org {
    /// The users who have this id, as their own or in the directory.
    pub fn users_with_id(&self, id: &str) -> impl Iterator<Item = &Arc<User>> + use<'_> {
        let key = Key::of(id);
        let is_own = |user: &&Arc<User>| {
            user.identity.external_id.as_deref().map(Key::of).as_ref() == Some(&key)
        };
        let owner = self.users.by_identifier(id).filter(is_own);
        let others = self.with_clue::<User>(Clue::OtherId(key));
        owner
            .into_iter()
            .chain(others.filter(move |user| owner.is_none_or(|it| it.id != user.id)))
    }
}

impl Draft<'_> {
    fn stored_user(&mut self, id: UserId) -> Step<Arc<User>> {
        self.existing(self.org.users.by_id(id).cloned(), "user", &id.0.to_string())
    }

    pub fn provision_user(&mut self, mut update: UserUpdate) -> Step<UserId> {
        self.named(&update.name)?;
        let stored = match update.id {
            Some(id) => Some(self.stored_user(id)?),
            None => {
                update.active = update.active.or(Some(true));
                self.rehired(&update)?
                    .map(|user| self.start_afresh(user))
                    .transpose()?
            }
        };

        let new_id = self.id_sent(stored.as_deref(), &update)?;
        let becomes_own = new_id
            .as_ref()
            .is_some_and(|id| self.becomes_own_id(id, stored.as_deref(), &update));

        if let Some(stored) = stored {
            if !update.active.unwrap_or(stored.active)
                && is_retired_form(&update.name, &stored.name)
            {
                update.name = stored.name.to_string();
            }
            self.edit(stored.clone(), |user| {
                // Whoever comes back may have another job, so an editor gives them their teams anew.
                if !user.active && update.active == Some(true) {
                    user.teams.clear();
                }
                user.unlisted = false;
                // The directory cannot override, so `put_user` must find no id to replace.
                let former = user.identity.external_id.take_if(|_| becomes_own);
                user.identity.former_identifiers.extend(former);
            });
            if stored.name != update.name {
                self.rename(Collection::Users, &stored.name, &update.name)?;
            }
        }

        self.put_user(UserDoc {
            name: update.name.clone(),
            external_id: new_id.clone().filter(|_| becomes_own),
            email: update.email,
            active: update.active,
            ..UserDoc::default()
        })?;
        let stored = self.org.users.by_name(&update.name).cloned();
        let user = self.existing(stored, "user", &update.name)?;

        let said_before = self.said_before(user.id);
        self.edit(user.clone(), |user| {
            let word = user.directory_word(said_before);
            word.active = update.active.unwrap_or(word.active);
            if let Some(id) = new_id {
                word.id = (!id.is_empty()).then(|| id.into());
            }
        });
        Ok(user.id)
    }

    /// The unlisted user with the update's id, if any. Only a matching id brings a leaver back.
    fn rehired(&mut self, update: &UserUpdate) -> Step<Option<Arc<User>>> {
        let id = update.external_id.as_deref().unwrap_or_default();
        let leavers = self.org.users_with_id(id).filter(|user| user.unlisted);
        if let Some(user) = leavers.min_by_key(|user| Key::of(&user.name) != Key::of(&update.name))
        {
            return Ok(Some(user.clone()));
        }

        let Some(holder) = self.org.users.named(&update.name) else {
            return self.require_default_label().map(|()| None);
        };
        let cause = match holder.unlisted {
            true => format!(
                "{} is the name of a leaver, who comes back only under the same id",
                quoted(&update.name)
            ),
            false => format!(
                "{} already stands for {}",
                quoted(&update.name),
                holder.name
            ),
        };
        self.refuse(Code::NameTaken, "name", cause)
    }

    /// Takes from a record that comes back all that gives access. An id can be given out again, so
    /// this may be someone else. The bars stay, since it may as well be the same person.
    fn start_afresh(&mut self, user: Arc<User>) -> Step<Arc<User>> {
        self.require_default_label()?;
        let history = self
            .org
            .histories
            .get(&user.id)
            .cloned()
            .unwrap_or_default();
        let now = self.now;
        for engagement in history.engagements.iter().filter(|it| it.is_open(now)) {
            self.set_end(engagement.clone(), Some(now));
        }

        let (id, label) = (user.id, self.org.starting_label().unwrap_or_default());
        self.edit(user, |user| {
            user.label = label;
            user.written_areas = None;
            user.subjects.clear();
            user.teams.clear();
        });
        self.stored_user(id)
    }

    fn require_default_label(&mut self) -> Step {
        if self.org.starting_label().is_some() {
            return Ok(());
        }
        self.refuse(
            Code::Invalid,
            "",
            "a new user needs the organization's default label, and an editor has yet to set one",
        )
    }

    /// The id that the directory sends, if it is news. An empty text removes the id.
    fn id_sent(&mut self, stored: Option<&User>, update: &UserUpdate) -> Step<Option<String>> {
        let known = stored.and_then(User::id_in_directory);
        let sent = update.external_id.as_deref().map(str::trim);
        let Some(id) = sent.filter(|id| *id != known.map_or("", Name::as_str)) else {
            return Ok(None);
        };
        if !id.is_empty() {
            self.valid("external_id", check_name(id))?;
        }

        // A directory matches by name, so this may be a joiner who has been given a leaver's.
        if let (Some(user), Some(_)) = (stored, update.id)
            && !user.active
            && (known.is_some() || self.org.has_left_directory(user))
            && known.is_none_or(|known| Key::of(known) != Key::of(id))
            && self.has_something_to_inherit(user)
        {
            let cause = format!(
                "{} has left, and has wall history, a team, a label or logins; only an editor can \
                 bring them back under another id",
                user.name
            );
            return self.refuse(Code::NameTaken, "external_id", cause);
        }
        Ok(Some(id.to_owned()))
    }

    fn has_something_to_inherit(&self, user: &User) -> bool {
        self.org.has_history(user.id) || !self.org.has_only_default_access(user)
    }

    /// Whether the directory's new id becomes the user's own. If not, it is only kept beside that.
    fn becomes_own_id(&self, id: &str, stored: Option<&User>, update: &UserUpdate) -> bool {
        let holder = self.org.users.named(id);
        let Some(user) = stored else {
            // Any other clash is refused later, since it may be one person with a clean history.
            return !holder.is_some_and(|holder| shares_an_alias(holder, update, id));
        };
        if holder.is_some_and(|holder| holder.id != user.id) {
            return false;
        }

        let given = user.directory.as_ref().and_then(|word| word.id.as_ref());
        match &user.identity.external_id {
            None => true,
            own => own.as_ref() == given && !self.has_something_to_inherit(user),
        }
    }

    pub fn deactivate_user(&mut self, id: UserId) -> Step {
        let user = self.stored_user(id)?;
        self.edit(user, |user| {
            user.active = false;
            user.directory_word(false).active = false;
        });
        Ok(())
    }

    /// The directory's delete. The record stays, so its name and id cannot start a clean history.
    pub fn unlist_user(&mut self, id: UserId) -> Step {
        let user = self.stored_user(id)?;
        self.edit(user, |user| {
            user.active = false;
            user.unlisted = true;
            user.groups.clear();
            user.teams.clear();
            user.directory_word(false).active = false;
        });
        Ok(())
    }

    /// Whether the directory called the user active before this change. True if it said nothing.
    pub fn said_before(&self, id: UserId) -> bool {
        let was = self.before.users.by_id(id);
        let said = was.and_then(|was| self.before.directory_says_active(was));
        said.unwrap_or(true)
    }

    /// Stores the directory's word for edited users from release 0.2, which did not store it. Until
    /// then the word is derived from the user's record, so the edit could alter it.
    pub fn pin_directory_words(&mut self) {
        let edited = self
            .edits
            .values()
            .filter_map(|(edit, _)| edit.of::<User>());
        let unpinned = edited.filter_map(|(was, is)| {
            let said = self.before.directory_says_active(was?)?;
            is?.directory.is_none().then_some((was?.id, said))
        });

        for (id, said) in unpinned.collect::<Vec<_>>() {
            self.edit_in_place(id, |user| {
                user.directory_word(said);
            });
        }
    }

    /// Edits a user without changing the place in the request at which their faults are reported.
    fn edit_in_place(&mut self, id: UserId, change: impl FnOnce(&mut User)) {
        if let Some(user) = self.org.users.by_id(id).cloned() {
            self.place = self
                .edits
                .get(&id.0)
                .map_or(self.place, |(_, place)| *place);
            self.edit(user, change);
        }
    }

    /// Removes from a write whatever would contradict what the directory has said of the user.
    pub(super) fn keep_directory_word(&mut self, stored: &User, doc: &mut UserDoc) {
        if self.is_about_one_user || !self.org.is_from_directory(stored) {
            return;
        }

        if doc.active == Some(true) && self.org.has_left_directory(stored) {
            doc.active = Some(false);
            self.tell(Topic::Directory, || {
                format!(
                    "{} stays deactivated, as the directory says. Only a direct write to that one \
                     user changes that.",
                    stored.name
                )
            });
        }

        if self.author.is_request {
            self.drop_lost_label(stored, doc);
        }

        let former = &stored.identity.former_identifiers;
        let is_former = |text: &mut String| former.iter().any(|it| Key::of(it) == Key::of(text));
        for identifier in [&mut doc.external_id, &mut doc.email] {
            if let Some(text) = identifier.take_if(is_former) {
                self.tell(Topic::Directory, || {
                    format!(
                        "{} is the directory's, and does not get {text} back.",
                        stored.name
                    )
                });
            }
        }
    }

    /// Ignores a label that an old download shows from a lost group. It must not become the user's.
    pub fn drop_lost_label(&mut self, stored: &User, doc: &mut UserDoc) {
        let Some(word) = &stored.directory else {
            return;
        };
        let is_lost = |text: &mut String| {
            let label = self.org.user_label(text);
            label.is_ok_and(|label| {
                label != stored.stated_label() && word.lost_labels.contains(&label)
            })
        };

        if let Some(label) = doc.label.take_if(is_lost) {
            doc.label = Some(stored.stated_label().to_string());
            self.tell(Topic::Directory, || {
                format!(
                    "{} had the label {label} from a group, and does not get it back. Only a direct \
                     write to that one user sets it.",
                    stored.name
                )
            });
        }
    }

    /// The current name of the directory's user who once had `name`, if nobody has that name now.
    pub fn renamed_in_directory(&self, name: &str) -> Option<Name> {
        if self.org.users.named(name).is_some() {
            return None;
        }

        let key = Key::of(name);
        let mut formers = self.org.with_clue::<User>(Clue::Former(key.clone()));
        let user = formers.find(|user| user.naming().had_name(&key))?;
        self.org.is_from_directory(user).then(|| user.name.clone())
    }

    /// The directory's user who once had this id or address, if nobody has it now.
    pub fn formerly_identified(&self, identifier: &str) -> Option<&Arc<User>> {
        if self.org.users.named(identifier).is_some() {
            return None;
        }
        let mut formers = self
            .org
            .with_clue::<User>(Clue::Former(Key::of(identifier)));
        formers.find(|user| self.org.is_from_directory(user))
    }

    pub fn tell_of_keeping(&mut self, user: &User) {
        if user.active || !self.is_whole() {
            self.tell(Topic::Directory, || {
                format!(
                    "{} is the directory's, and so is deactivated and not removed.",
                    user.name
                )
            });
        }
    }
}
