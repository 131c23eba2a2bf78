//! What the organization's directory does to users: a joiner, a rename, a leaver and a rehire.

use std::sync::Arc;

use super::{User, UserDoc, UserUpdate};
use crate::{
    error::Code,
    policy::{
        change::draft::{Draft, Step},
        collection::Collection,
        ids::UserId,
    },
    text::{Key, quoted},
};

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
            }
        };

        if let Some(stored) = stored {
            let changes_id =
                self.may_change_id(&stored, update.external_id.as_deref())? && update.id.is_some();
            if !changes_id && stored.identity.external_id.is_some() {
                update.external_id = None;
            }
            self.edit(stored.clone(), |user| {
                user.unlisted = false;
                user.identity.external_id.take_if(|_| changes_id);
            });
            if stored.name != update.name {
                self.rename(Collection::Users, &stored.name, &update.name)?;
            }
        }

        self.put_user(UserDoc {
            name: update.name.clone(),
            external_id: update.external_id,
            email: update.email,
            active: update.active,
            ..UserDoc::default()
        })?;
        let stored = self.org.users.by_name(&update.name).map(|user| user.id);
        self.existing(stored, "user", &update.name)
    }

    /// The deleted user who has this id, if there is one. Nothing else brings a record back.
    fn rehired(&mut self, update: &UserUpdate) -> Step<Option<Arc<User>>> {
        let id = update.external_id.as_deref().unwrap_or_default();
        let has_id = |user: &&Arc<User>| {
            user.identity.external_id.as_deref().map(Key::of) == Some(Key::of(id))
        };
        if let Some(user) = self
            .org
            .users
            .by_identifier(id)
            .filter(has_id)
            .filter(|user| user.unlisted)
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

    fn require_default_label(&mut self) -> Step {
        if self.org.settings.policies.is_empty() || self.org.settings.default_label.is_some() {
            return Ok(());
        }
        self.refuse(
            Code::Invalid,
            "",
            "a new user needs the organization's default label, and an editor has yet to set one",
        )
    }

    /// Gives whether the id changes. A directory cannot override, and under a new id a stranger
    /// would take over whatever the record holds.
    fn may_change_id(&mut self, user: &User, new: Option<&str>) -> Step<bool> {
        let (Some(old), Some(new)) = (&user.identity.external_id, new) else {
            return Ok(false);
        };
        if Key::of(old) == Key::of(new) {
            return Ok(false);
        }

        if self.org.has_history(user.id)
            || user.label != self.default_label()
            || !user.subjects.is_empty()
        {
            let cause = format!(
                "{} has the id {}, and wall history, a label or logins; only an editor can change it",
                user.name,
                quoted(old)
            );
            return self.refuse(Code::NameTaken, "external_id", cause);
        }
        Ok(true)
    }

    pub fn deactivate_user(&mut self, id: UserId) -> Step {
        let user = self.stored_user(id)?;
        self.edit(user, |user| user.active = false);
        Ok(())
    }

    /// The record stays, so that neither the name nor the id can start a clean history.
    pub fn unlist_user(&mut self, id: UserId) -> Step {
        let user = self.stored_user(id)?;
        self.edit(user, |user| {
            user.active = false;
            user.unlisted = true;
            user.groups.clear();
        });
        Ok(())
    }
}
