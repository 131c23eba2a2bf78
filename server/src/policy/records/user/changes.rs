//! Adding, editing, merging and deleting users, and the limits on staffing when it does so.

use std::sync::Arc;

use super::{User, UserDoc};
use crate::{
    error::Code,
    lattice::SubjectLabel,
    policy::{
        change::{
            draft::{Draft, Step},
            identifiers::IdentityPatch,
            notes::Topic,
        },
        identity::Identity,
        ids::{UserId, ascending},
    },
};

const MAX_LOGINS: usize = 256;

impl Draft<'_> {
    /// Adds or updates a user. Fields that are left out keep their values, except that a whole
    /// document replaces labels and logins.
    pub fn put_user(&mut self, mut doc: UserDoc) -> Step {
        let name = self.named(&doc.name);
        let before = self.replaced::<User>(&doc.name);
        let stored = before.as_deref();
        if let Some(stored) = stored {
            self.keep_directory_word(stored, &mut doc);
        }
        let kept = stored.filter(|_| !self.is_whole());

        let of_group = stored.and_then(|user| self.org.group_label_of(user));
        let fallback = kept
            .map(User::stated_label)
            .or(of_group.map(|entry| entry.label))
            .or(self.org.starting_label());

        let label = match (doc.label.as_deref(), fallback) {
            (None, Some(label)) => Ok(label),
            (text, _) => self.valid("label", self.org.user_label(text.unwrap_or_default())),
        };
        let teams = match &doc.teams {
            Some(_) if self.is_whole() => {
                let cause = "a whole document lists each team's members, and no user's teams";
                self.refuse(Code::Invalid, "teams", cause)
            }
            Some(names) => self.referred_teams("teams", names),
            None => Ok(stored.map(|user| user.teams.clone()).unwrap_or_default()),
        };
        let subjects = match &doc.subjects {
            Some(logins) => {
                let logins = logins.iter().enumerate();
                logins
                    .filter_map(|(index, login)| self.declared_login(index, login, kept).ok())
                    .collect()
            }
            None => kept.map(|user| user.subjects.clone()).unwrap_or_default(),
        };

        let patch = IdentityPatch {
            external_id: doc.external_id.as_deref(),
            email: doc.email.as_deref(),
            aliases: doc.aliases.as_deref(),
        };
        let identity = self.patched_identity(patch, stored.map(|user| &user.identity));
        let shown = stored.and_then(|user| user.display_name.as_ref());
        let display_name = self.patched_text("display_name", doc.display_name.as_deref(), shown);

        // The user is stored despite a bad label, so that references to the user do not fail too.
        let user = User {
            name: self.spelling(name?, stored.map(|user| &user.name)),
            id: stored.map_or_else(|| UserId(self.new_id()), |user| user.id),
            label: *label.as_ref().unwrap_or(&SubjectLabel::default()),
            active: doc.active.unwrap_or(stored.is_none_or(|user| user.active)),
            subjects,
            former_names: stored
                .map(|user| user.former_names.clone())
                .unwrap_or_default(),
            identity,
            display_name,
            groups: stored.map(|user| user.groups.clone()).unwrap_or_default(),
            teams: teams.unwrap_or_default(),
            written_areas: None,
            unlisted: stored.is_some_and(|user| user.unlisted) && doc.active != Some(true),
            directory: stored.and_then(|user| user.directory.clone()),
        };
        if !user.active && doc.active.is_none() {
            self.tell(Topic::Leaver, || {
                format!(
                    "{} stays deactivated; only active: true changes that.",
                    user.name
                )
            });
        }

        if label.is_ok() {
            self.limit_staffing(stored, &user)?;
        }

        self.store_user(before, user)
    }

    pub fn store_user(&mut self, before: Option<Arc<User>>, user: User) -> Step {
        if user.subjects.len() > MAX_LOGINS {
            let cause = format!("a user has at most {MAX_LOGINS} declared logins");
            return self.refuse(Code::Invalid, "subjects", cause);
        }

        self.store(before, user);
        Ok(())
    }

    /// Refuses the edits of a user that need an editor. Every field is destructured, so that a new
    /// field does not compile until it is opened or closed to staffing.
    fn limit_staffing(&mut self, before: Option<&User>, after: &User) -> Step {
        let User {
            id: _,
            name: _,
            former_names: _,
            display_name: _,
            groups: _,
            unlisted: _,
            directory: _,
            written_areas: _,
            teams,
            label,
            active,
            subjects,
            identity,
        } = after;
        let Identity {
            former_identifiers: _,
            absorbed: _,
            external_id,
            email,
            aliases,
        } = identity;

        if *label != before.map_or(self.default_label(), User::stated_label) {
            self.require_editor("label", "choosing a label")?;
        }
        if teams != before.map_or(&[][..], |user| &user.teams) {
            self.require_editor("teams", "changing teams")?;
        }
        if subjects != before.map_or(&[][..], |user| &user.subjects) {
            self.require_editor("subjects", "changing logins")?;
        }
        if aliases != before.map_or(&[][..], |user| &user.identity.aliases) {
            self.require_editor("aliases", "changing aliases")?;
        }
        let Some(before) = before else { return Ok(()) };

        if *active && !before.active {
            self.require_editor("active", "reactivating a user")?;
        }
        if *external_id != before.identity.external_id {
            self.limit_identifying("external_id", before)?;
        }
        if *email != before.identity.email {
            self.limit_identifying("email", before)?;
        }
        Ok(())
    }

    /// Requires an editor to change a name or identifier of a user with a label or logins of their
    /// own, since whoever can change an identifier can become that user.
    pub fn limit_identifying(&mut self, field: &str, user: &User) -> Step {
        if self.org.has_only_default_access(user) {
            return Ok(());
        }
        self.require_editor(
            field,
            "changing how a user with a team, a label or logins of their own is identified",
        )
    }

    fn default_label(&self) -> SubjectLabel {
        self.org.starting_label().unwrap_or_default()
    }

    pub fn delete_user(&mut self, name: &str) -> Step {
        let user = self.existing(self.org.users.named(name).cloned(), "user", name)?;
        if self.org.is_from_directory(&user) {
            self.tell_of_keeping(&user);
        }

        if self.org.keeps(&user) {
            self.edit(user, |user| user.active = false);
        } else {
            self.delete(user);
        }
        Ok(())
    }
}

impl User {
    /// The user that results from merging this user into `into`.
    pub fn united_with(&self, into: &Self) -> Self {
        Self {
            id: into.id,
            name: into.name.clone(),
            label: into.label,
            // Only `active: true` brings a leaver back.
            active: into.active && self.active,
            subjects: [&into.subjects[..], &self.subjects[..]].concat(),
            former_names: self.naming().former_names_with(into.naming()),
            identity: self.naming().identity_with(into.naming()),
            display_name: into.display_name.clone().or(self.display_name.clone()),
            groups: into.groups.clone(),
            teams: ascending([&into.teams[..], &self.teams[..]].concat()),
            written_areas: into.written_areas,
            unlisted: into.unlisted && self.unlisted,
            directory: into.directory.clone().or(self.directory.clone()),
        }
    }
}
