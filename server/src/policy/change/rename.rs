//! Renaming. A record keeps its id, its history and its place in assertions.

use super::draft::{Draft, Step};
use crate::{
    error::Code,
    policy::{
        collection::Collection,
        document::{
            assertion::Assertion,
            mentions::{Follower, Mention},
        },
        identity::add_once,
        logins::Login,
        records::object::Object,
    },
    text::{Key, Name, quoted},
};

fn remember(name: &mut Name, former: &mut Vec<Name>, new: Name) {
    former.push(std::mem::replace(name, new));
    former.retain(|former| Key::of(former) != Key::of(name));
}

impl Draft<'_> {
    pub fn rename(&mut self, collection: Collection, from: &str, to: &str) -> Step {
        let old = self.existing(
            self.org.stored_name(collection, from, self.now),
            collection.noun(),
            from,
        )?;

        let name = self.named(to)?;
        let namespace = if collection == Collection::Users {
            Collection::Subjects
        } else {
            collection
        };

        if self
            .org
            .stored_name(namespace, to, self.now)
            .is_some_and(|holder| holder != old)
        {
            let cause = format!("the name {} is taken", quoted(to));
            return self.refuse(Code::NameTaken, "name", cause);
        }

        match collection {
            Collection::Users if let Some(user) = self.org.users.named(&old).cloned() => {
                self.limit_identifying("name", &user)?;
                self.edit(user, |user| {
                    remember(&mut user.name, &mut user.former_names, name)
                });
            }
            Collection::Subjects => {
                let (user, index) = self.declared(&old)?;
                self.edit(user, |user| user.subjects[index].name = name);
            }
            Collection::Objects if let Some(object) = self.org.objects.named(&old).cloned() => {
                self.remember_name_of(&object);
                self.edit(object, |object| object.name = name);
            }
            Collection::Classes if let Some(class) = self.org.classes.named(&old).cloned() => {
                self.edit(class, |class| class.name = name);
            }
            Collection::Companies
                if let Some(company) = self.org.companies.named(&old).cloned() =>
            {
                self.edit(company, |company| {
                    remember(&mut company.name, &mut company.former_names, name)
                });
            }
            Collection::Teams if let Some(team) = self.org.teams.named(&old).cloned() => {
                self.edit(team, |team| team.name = name);
            }
            Collection::Areas if let Some(area) = self.org.areas.named(&old).cloned() => {
                self.edit(area, |area| {
                    remember(&mut area.name, &mut area.former_names, name)
                });
                // The working logins that assertions name take their names from the grid.
                self.org.derive_grid();
            }
            Collection::Users
            | Collection::Teams
            | Collection::Areas
            | Collection::Objects
            | Collection::Classes
            | Collection::Companies
            | Collection::Projects => {}
        }

        self.follow_in_assertions(collection, &old, to);
        Ok(())
    }

    /// Records an object's old name on its companies, so a public object cannot take it unnoticed.
    pub fn remember_name_of(&mut self, object: &Object) {
        for id in &object.marking.companies {
            if let Some(company) = self.org.companies.by_id(*id).cloned() {
                self.edit(company, |it| {
                    add_once(&mut it.former_objects, object.name.clone())
                });
            }
        }
    }

    pub fn follow_in_assertions(&mut self, collection: Collection, from: &str, to: &str) {
        let renaming = Renaming {
            collection,
            from: Key::of(from),
            to,
        };
        let mut assertions = self.org.settings.assertions.clone();

        for assertion in &mut assertions {
            renaming.follow(assertion);
            let subject = assertion
                .check
                .as_mut()
                .and_then(|check| check.subject.as_mut());

            if let Some(subject) = subject
                && let Some(name) = self.derived_login_now(subject)
            {
                *subject = name;
            }
        }

        self.edit_settings(|settings| settings.assertions = assertions);
    }

    /// The new name of `subject`, if that was a derived login before the change.
    fn derived_login_now(&self, subject: &str) -> Option<Name> {
        let old = self
            .before
            .login(subject, self.now)
            .filter(|login| login.is_derived())?;
        let logins = self
            .org
            .logins_of(self.org.survivor(old.user.id)?, self.now);
        let is_same =
            |login: &Login| login.companies == old.companies && login.area_id() == old.area_id();
        Some(logins.into_iter().find(is_same)?.name)
    }
}

pub struct Renaming<'a> {
    pub collection: Collection,
    pub from: Key,
    pub to: &'a str,
}

impl Renaming<'_> {
    pub fn replace<'n, N: AsRef<str> + for<'t> From<&'t str> + 'n>(
        &self,
        names: impl IntoIterator<Item = &'n mut N>,
    ) {
        names
            .into_iter()
            .filter(|name| Key::of(name.as_ref()) == self.from)
            .for_each(|name| *name = self.to.into());
    }

    pub fn follow(&self, assertion: &mut Assertion) {
        let collection = match self.collection {
            Collection::Subjects => Collection::Users,
            other => other,
        };
        let mut follow = |mention: Mention| {
            let is_it = mention.collection == collection && Key::of(mention.text) == self.from;
            is_it.then(|| self.to.into())
        };
        Follower(&mut follow).assertion(assertion);
    }
}
