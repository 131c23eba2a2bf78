//! Adding, editing and deleting a user's declared logins.

use std::sync::Arc;

use super::{DeclaredLogin, LoginDoc, User};
use crate::{
    error::Code,
    lattice::SubjectLabel,
    policy::{
        change::draft::{Draft, Step},
        logins::SubjectDoc,
    },
    text::{Key, Name, check_name, quoted},
};

impl Draft<'_> {
    /// Parses a login's label, or uses `fallback` if no label is given.
    fn login_label(
        &mut self,
        field: &str,
        text: Option<&str>,
        fallback: Option<SubjectLabel>,
    ) -> Step<SubjectLabel> {
        match (text, fallback) {
            (None, Some(label)) => Ok(label),
            _ => self.valid(field, self.org.subject_label(text.unwrap_or_default())),
        }
    }

    pub(super) fn declared_login(
        &mut self,
        index: usize,
        login: &LoginDoc,
        stored: Option<&User>,
    ) -> Step<DeclaredLogin> {
        let key = Key::of(&login.name);
        let known = stored.and_then(|user| {
            user.subjects
                .iter()
                .find(|known| Key::of(&known.name) == key)
        });

        let named = self.valid(&format!("subjects[{index}].name"), check_name(&login.name));
        let fallback = known.map(|known| known.label);
        let label = self.login_label(
            &format!("subjects[{index}].label"),
            login.label.as_deref(),
            fallback,
        );
        named?;

        let name = self.spelling(login.name.as_str().into(), known.map(|known| &known.name));
        Ok(DeclaredLogin {
            name,
            label: label?,
        })
    }

    /// The user whose name, followed by a dot, begins the login's name.
    fn implied_owner(&mut self, login: &Name) -> Step<Arc<User>> {
        let owner = login
            .rmatch_indices('.')
            .find_map(|(at, _)| self.org.users.by_name(&login[..at]))
            .cloned();
        owner.ok_or_else(|| {
            self.fault(
                Code::Invalid,
                "user",
                "say which user this login belongs to",
            )
        })
    }

    pub fn put_subject(&mut self, doc: &SubjectDoc) -> Step {
        let name = self.named(&doc.name)?;
        if !doc.companies.is_empty() {
            let cause =
                "logins with companies are derived from engagements; assign the user instead";
            return self.refuse(Code::Invalid, "companies", cause);
        }

        if doc.area.is_some() {
            let cause = "working logins are derived from areas; put the user in a team instead";
            return self.refuse(Code::Invalid, "area", cause);
        }

        let known = self.org.stored_login(&name).cloned();
        let user = match (&doc.user, &known) {
            (Some(user), _) => self.referred_party::<User>("user", user)?,
            (None, Some(known)) => known.user.clone(),
            (None, None) => self.implied_owner(&name)?,
        };
        if let Some(known) = known.as_ref().filter(|known| known.user.id != user.id) {
            let cause = format!(
                "{} is already a login of {}",
                quoted(&name),
                known.user.name
            );
            return self.refuse(Code::NameTaken, "name", cause);
        }

        let label = match (&doc.label, &known) {
            (Some(text), Some(own)) if own.position == 0 => {
                self.valid("label", self.org.user_label(text))
            }
            (text, _) => self.login_label(
                "label",
                text.as_deref(),
                known.as_ref().map(|known| *known.label()),
            ),
        }?;

        let mut after = User::clone(&user);
        match known.map(|known| known.position.checked_sub(1)) {
            None => after.subjects.push(DeclaredLogin { name, label }),
            Some(None) => after.label = label,
            Some(Some(index)) => after.subjects[index].label = label,
        }
        self.store_user(Some(user), after)
    }

    /// The owner of a declared login, and the login's index in the owner's `subjects`.
    pub fn declared(&mut self, name: &str) -> Step<(Arc<User>, usize)> {
        let is_derived = self
            .org
            .login(name, self.now)
            .is_some_and(|login| login.is_derived());
        if is_derived {
            return self.refuse(
                Code::InUse,
                "",
                "this login is derived from engagements or areas, and follows them",
            );
        }

        let login = self.existing(self.org.stored_login(name).cloned(), "subject", name)?;
        match login.position.checked_sub(1) {
            Some(index) => Ok((login.user.clone(), index)),
            None => self.refuse(
                Code::InUse,
                "",
                "this is the user's own login; rename, deactivate or delete the user instead",
            ),
        }
    }

    pub fn delete_subject(&mut self, name: &str) -> Step {
        let (user, index) = self.declared(name)?;
        self.edit(user, |user| drop(user.subjects.remove(index)));
        Ok(())
    }
}
