//! Users and their declared logins.

use std::sync::Arc;

use super::draft::Draft;
use crate::{
    error::{Code, quoted},
    lattice::SubjectLabel,
    policy::{
        document::{LoginDoc, SubjectDoc, UserDoc},
        records::{DeclaredLogin, User, UserId},
    },
    text::{Key, check_name},
};

const MAX_LOGINS: usize = 256;

impl Draft<'_> {
    /// The label given, else the one to fall back on.
    fn login_label(&mut self, field: &str, text: Option<&str>, fallback: Option<SubjectLabel>) -> Option<SubjectLabel> {
        match (text, fallback) {
            (None, Some(label)) => Some(label),
            _ => self.valid(field, self.org.subject_label(text.unwrap_or_default())),
        }
    }

    fn declared_logins(&mut self, logins: &[LoginDoc], stored: Option<&User>) -> Vec<DeclaredLogin> {
        let read = |(index, login): (usize, &LoginDoc)| {
            let named = self.valid(&format!("subjects[{index}].name"), check_name(&login.name));
            let key = Key::of(&login.name);
            let known = stored.and_then(|user| user.subjects.iter().find(|known| Key::of(&known.name) == key));
            let label = self.login_label(
                &format!("subjects[{index}].label"),
                login.label.as_deref(),
                known.map(|known| known.label),
            );
            named?;
            Some(DeclaredLogin {
                name: self.spelling(login.name.as_str().into(), known.map(|known| &known.name)),
                label: label?,
            })
        };
        logins.iter().enumerate().filter_map(read).collect()
    }

    /// Fields that are left out stay as they are, except in a whole document.
    pub fn put_user(&mut self, doc: UserDoc) -> Option<()> {
        let name = self.named(&doc.name);
        let before = self.org.users.named(&doc.name).cloned();
        let kept = before.as_deref().filter(|_| !self.is_whole);
        let fallback = kept.map(|user| user.label).or(self.org.settings.default_label);
        // The user is stored despite a bad label, so that what refers to them is not faulted too.
        let label = self.login_label("label", doc.label.as_deref(), fallback);
        let subjects = match &doc.subjects {
            Some(logins) => self.declared_logins(logins, kept),
            None => kept.map(|user| user.subjects.clone()).unwrap_or_default(),
        };
        let user = User {
            name: self.spelling(name?, before.as_ref().map(|user| &user.name)),
            id: before.as_ref().map_or_else(|| UserId(self.new_id()), |user| user.id),
            label: label.unwrap_or_default(),
            active: doc.active.unwrap_or(kept.is_none_or(|user| user.active)),
            subjects,
            former_names: before.as_ref().map(|user| user.former_names.clone()).unwrap_or_default(),
        };
        if label.is_some() {
            self.limit_staffing(before.as_deref(), &user)?;
        }
        self.store_user(before, user)
    }

    fn store_user(&mut self, before: Option<Arc<User>>, user: User) -> Option<()> {
        if user.subjects.len() > MAX_LOGINS {
            return self.refuse(Code::Invalid, "subjects", format!("a user has at most {MAX_LOGINS} declared logins"));
        }
        self.store(before, user)
    }

    fn limit_staffing(&mut self, before: Option<&User>, after: &User) -> Option<()> {
        let label = before.map_or(self.org.settings.default_label.unwrap_or_default(), |user| user.label);
        if after.label != label {
            self.require_editor("label", "choosing a label")?;
        }
        if after.subjects != before.map_or(&[][..], |user| &user.subjects) {
            self.require_editor("subjects", "changing logins")?;
        }
        if after.active && before.is_some_and(|user| !user.active) {
            self.require_editor("active", "reactivating a user")?;
        }
        Some(())
    }

    pub fn merge_user(&mut self, mut doc: UserDoc) -> Option<()> {
        if let (Some(given), Some(user)) = (&mut doc.subjects, self.org.users.named(&doc.name)) {
            let mut merged = UserDoc::of(user).subjects.unwrap_or_default();
            for login in given.drain(..) {
                match merged.iter_mut().find(|known| Key::of(&known.name) == Key::of(&login.name)) {
                    Some(known) => *known = login,
                    None => merged.push(login),
                }
            }
            *given = merged;
        }
        self.put_user(doc)
    }

    /// A user with history is deactivated instead, so that the name cannot start afresh.
    pub fn delete_user(&mut self, name: &str) -> Option<()> {
        let user = self.existing(self.org.users.named(name).cloned(), "user", name)?;
        if self.org.has_history(user.id) { self.edit(user, |user| user.active = false) } else { self.delete(user) }
    }

    pub fn put_subject(&mut self, doc: &SubjectDoc) -> Option<()> {
        let name = self.named(&doc.name)?;
        if !doc.companies.is_empty() {
            return self.refuse(
                Code::Invalid,
                "companies",
                "logins with companies are derived from engagements; assign the user instead",
            );
        }
        let known = self.org.logins.named(&name).cloned();
        let user = match (&doc.user, &known) {
            (Some(user), _) => self.referred(self.org.users.named(user).cloned(), "user", "user", user)?,
            (None, Some(known)) => known.user.clone(),
            (None, None) => {
                let owner = name.rmatch_indices('.').find_map(|(at, _)| self.org.users.named(&name[..at])).cloned();
                owner.or_else(|| self.refuse(Code::Invalid, "user", "say which user this login belongs to"))?
            }
        };
        if let Some(known) = known.as_ref().filter(|known| known.user.id != user.id) {
            return self.refuse(
                Code::NameTaken,
                "name",
                format!("{} is already a login of {}", quoted(&name), known.user.name),
            );
        }
        let label = self.login_label("label", doc.label.as_deref(), known.as_ref().map(|known| *known.label()))?;
        let mut after = User::clone(&user);
        match known.map(|known| known.position.checked_sub(1)) {
            None => after.subjects.push(DeclaredLogin { name, label }),
            Some(None) => after.label = label,
            Some(Some(index)) => after.subjects.get_mut(index)?.label = label,
        }
        self.store_user(Some(user), after)
    }

    /// The owner of a declared login, and its index among the owner's.
    pub fn declared(&mut self, name: &str) -> Option<(Arc<User>, usize)> {
        let is_derived = self.org.login(name, self.now).is_some_and(|login| login.is_derived());
        if is_derived {
            return self.refuse(Code::InUse, "", "this login is derived from engagements and follows them");
        }
        let login = self.existing(self.org.logins.named(name).cloned(), "subject", name)?;
        let own = "this is the user's own login; rename, deactivate or delete the user instead";
        let index = login.position.checked_sub(1).or_else(|| self.refuse(Code::InUse, "", own))?;
        Some((login.user.clone(), index))
    }

    pub fn delete_subject(&mut self, name: &str) -> Option<()> {
        let (user, index) = self.declared(name)?;
        self.edit(user, |user| drop(user.subjects.remove(index)))
    }
}
