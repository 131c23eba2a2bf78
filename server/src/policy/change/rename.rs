//! Renaming. A record keeps its id, its history and its place in assertions.

use super::draft::Draft;
use crate::{
    error::{Code, quoted},
    policy::{Collection, check::ObjectRef, document::Assertion},
    text::{Key, Name},
};

fn remember(name: &mut Name, former: &mut Vec<Name>, new: Name) {
    former.push(std::mem::replace(name, new));
    former.retain(|former| Key::of(former) != Key::of(name));
}

impl Draft<'_> {
    pub fn rename(&mut self, collection: Collection, from: &str, to: &str) -> Option<()> {
        self.existing(self.org.find(collection, from, self.now), collection.noun(), from)?;
        let name = self.named(to)?;
        let namespace = if collection == Collection::Users { Collection::Subjects } else { collection };
        if Key::of(from) != Key::of(to) && self.org.find(namespace, to, self.now).is_some() {
            return self.refuse(Code::NameTaken, "name", format!("the name {} is taken", quoted(to)));
        }
        match collection {
            Collection::Users => self.edit(self.org.users.named(from)?.clone(), |user| {
                remember(&mut user.name, &mut user.former_names, name)
            }),
            Collection::Subjects => {
                let (user, index) = self.declared(from)?;
                self.edit(user, |user| user.subjects[index].name = name)
            }
            Collection::Objects => self.edit(self.org.objects.named(from)?.clone(), |object| object.name = name),
            Collection::Classes => self.edit(self.org.classes.named(from)?.clone(), |class| class.name = name),
            Collection::Companies => self.edit(self.org.companies.named(from)?.clone(), |company| {
                remember(&mut company.name, &mut company.former_names, name)
            }),
        }?;
        let renaming = Renaming { collection, from: Key::of(from), to };
        let mut assertions = self.org.settings.assertions.clone();
        for assertion in &mut assertions {
            renaming.follow(assertion);
            self.respell_derived_login(assertion);
        }
        self.edit_settings(|settings| settings.assertions = assertions)
    }

    fn respell_derived_login(&self, assertion: &mut Assertion) -> Option<()> {
        let subject = assertion.check.as_mut()?.subject.as_mut()?;
        let old = self.before.login(subject, self.now).filter(|login| login.is_derived())?;
        let logins = self.org.derived_logins(self.org.users.by_id(old.user.id)?, self.now);
        *subject = logins.into_iter().find(|login| login.companies == old.companies)?.name;
        Some(())
    }
}

struct Renaming<'a> {
    collection: Collection,
    from: Key,
    to: &'a str,
}

impl Renaming<'_> {
    fn replace<'n, N: AsRef<str> + for<'t> From<&'t str> + 'n>(&self, names: impl IntoIterator<Item = &'n mut N>) {
        names.into_iter().filter(|name| Key::of(name.as_ref()) == self.from).for_each(|name| *name = self.to.into());
    }

    fn follow(&self, assertion: &mut Assertion) {
        use Collection::*;
        if let Some(check) = &mut assertion.check {
            match (self.collection, &mut check.object) {
                (Users | Subjects, _) => self.replace(check.subject.iter_mut().chain(&mut check.user)),
                (Objects, ObjectRef::Named(name)) => self.replace([name]),
                (Companies, ObjectRef::Inline(object)) => {
                    self.replace(check.companies.iter_mut().flatten().chain(&mut object.companies))
                }
                (Companies, _) => self.replace(check.companies.iter_mut().flatten()),
                _ => {}
            }
        }
        match (self.collection, &mut assertion.no_flow) {
            (Users | Subjects, Some(flow)) => self.replace(&mut flow.except),
            (Objects, Some(flow)) => self.replace([&mut flow.from, &mut flow.to]),
            _ => {}
        }
    }
}
