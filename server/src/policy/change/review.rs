//! What can only be judged once every step has been applied. Whatever door a change came through,
//! it passes here, so there is no way round the wall that only one door guards.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Bound,
};

use super::draft::Draft;
use crate::{
    error::{Code, Place, quoted},
    policy::records::{ClassId, Company, CompanyId, Kind, Record, User},
    text::{Key, Name},
    time::Time,
};

impl Draft<'_> {
    pub fn review(&mut self) {
        let named = |kind| matches!(kind, Kind::User | Kind::Class | Kind::Company);
        let edits: Vec<_> = self.edits.values().filter(|(edit, _)| named(edit.kind)).cloned().collect();
        let mut new_class = None;
        for (edit, place) in &edits {
            let Some(after) = &edit.after else { continue };
            (self.place, self.record) = (*place, self.org.record_name(after).into());
            let is_new_name = edit
                .before
                .as_ref()
                .is_none_or(|before| Key::of(&self.org.record_name(before)) != Key::of(&self.record));
            match after {
                Record::User(user) => self.review_user(user, is_new_name),
                Record::Company(company) if is_new_name => self.review_company_name(company),
                Record::Class(_) if is_new_name => new_class = Some((*place, self.record.clone())),
                _ => {}
            }
        }
        if let Some(class) = new_class {
            (self.place, self.record) = class;
            self.review_older_logins("");
        }
        self.review_compartments();
        (self.place, self.record) = (Place::Top, Name::default());
        if let Some(cause) = self.lifted_bar() {
            self.require_override("", cause);
        }
        self.number_companies();
    }

    fn clash(&mut self, field: &str, message: String) {
        self.fault(if self.is_whole { Code::Invalid } else { Code::NameTaken }, field, message);
    }

    fn review_user(&mut self, user: &User, is_new_name: bool) {
        for (position, (name, _)) in user.stored_logins().enumerate() {
            let field = || position.checked_sub(1).map_or("name".into(), |index| format!("subjects[{index}].name"));
            let key = Key::of(name);
            // The index holds the last claim on a name, and the state before it the first.
            let last = self.org.logins.get(&key).filter(|login| (login.user.id, login.position) != (user.id, position));
            let first = self.before.logins.get(&key).and_then(|login| self.org.users.by_id(login.user.id));
            let first = first
                .filter(|other| other.id != user.id && other.stored_logins().any(|(name, _)| Key::of(name) == key));
            if let Some(other) = last.map(|login| &login.user).or(first) {
                self.clash(&field(), format!("{} is already a login of {}", quoted(name), other.name));
            } else if let Some(message) = self.reserved(name) {
                self.fault(Code::Invalid, &field(), message);
            }
        }
        if !is_new_name {
            return;
        }
        self.review_older_logins(&format!("{}.", Key::of(&user.name).as_str()));
        let others = self.org.resembling(&user.name).into_iter().filter_map(|id| self.org.users.by_id(id).cloned());
        for other in others.filter(|other| other.id != user.id).collect::<Vec<_>>() {
            if is_among(&user.name, &other.former_names) {
                self.fault(
                    Code::NameTaken,
                    "name",
                    format!("{} is a former name of {}", quoted(&user.name), other.name),
                );
            } else {
                self.review_look(&user.name, &other.name, &other.former_names);
            }
        }
    }

    fn review_company_name(&mut self, company: &Company) {
        let others =
            self.org.resembling(&company.name).into_iter().filter_map(|id| self.org.companies.by_id(id).cloned());
        for other in others.filter(|other| other.id != company.id).collect::<Vec<_>>() {
            if is_among(&company.name, &other.former_names) {
                self.require_override("name", format!("{} is a former name of {}", quoted(&company.name), other.name));
            } else {
                self.review_look(&company.name, &other.name, &other.former_names);
            }
        }
    }

    /// Among ASCII names, `Ian` and `lan` are simply different people.
    fn review_look(&mut self, name: &Name, other: &Name, former: &[Name]) {
        if [name, other].into_iter().chain(former).any(|name| !name.is_ascii()) {
            self.require_override("name", format!("{} looks like a name of {}", quoted(name), quoted(other)));
        }
    }

    fn reserved(&self, name: &str) -> Option<String> {
        let owner = self.org.wall_owners(&Key::of(name)).pop()?;
        Some(format!(
            "{} begins with a user's and a class's name, which is kept for the wall logins of {}",
            quoted(name),
            owner.name
        ))
    }

    /// A new user or class reserves names that logins outside this change may already have.
    fn review_older_logins(&mut self, prefix: &str) {
        let logins = self
            .org
            .logins
            .starting(Bound::Included(Key::of(prefix)))
            .take_while(|(key, _)| key.as_str().starts_with(prefix));
        let mut older =
            logins.filter(|(key, login)| key.as_str().contains('.') && !self.edits.contains_key(&login.user.id.0));
        let message = older.find_map(|(_, login)| self.reserved(login.name()));
        drop(older);
        if let Some(message) = message {
            self.clash("name", message);
        }
    }

    /// The classes that keep companies apart less than they did: for all members, or for some.
    fn weakened_classes(&self) -> BTreeMap<ClassId, Option<BTreeSet<CompanyId>>> {
        let mut weakened = BTreeMap::new();
        for (edit, _) in self.edits.values() {
            match &edit.before {
                Some(Record::Class(class))
                    if self.org.classes.by_id(class.id).is_none_or(|now| now.cooling_off() < class.cooling_off()) =>
                {
                    weakened.insert(class.id, None);
                }
                Some(Record::Company(company)) => {
                    let now = self.org.companies.by_id(company.id);
                    for class in
                        company.classes.iter().filter(|class| now.is_none_or(|now| !now.classes.contains(class)))
                    {
                        if let Some(leavers) = weakened.entry(*class).or_insert_with(|| Some(BTreeSet::new())) {
                            leavers.insert(company.id);
                        }
                    }
                }
                _ => {}
            }
        }
        weakened
    }

    /// One bar that is in force and that this change would remove or shorten.
    fn lifted_bar(&self) -> Option<String> {
        let before = self.before;
        self.weakened_classes().into_iter().find_map(|(class, leavers)| {
            let members: Vec<_> =
                before.companies.values().filter(|company| company.classes.contains(&class)).collect();
            let is_affected = |company: &Company| leavers.as_ref().is_none_or(|leavers| leavers.contains(&company.id));
            members.iter().find_map(|client| {
                let engagements = before.engagements_with(client.id).filter(|e| !e.is_void());
                let latest = engagements.max_by_key(|e| e.ends_at.unwrap_or(Time(i64::MAX)))?;
                let barred =
                    members.iter().filter(|rival| is_affected(client) || is_affected(rival)).find(|rival| {
                        let pair = self.org.companies.by_id(client.id).zip(self.org.companies.by_id(rival.id));
                        let will_be =
                            pair.and_then(|(client, rival)| self.org.rivalry(client, rival)).map(|(length, _)| length);
                        before
                            .rivalry(client, rival)
                            .is_some_and(|(was, _)| will_be < Some(was) && latest.bars(was, self.now))
                    })?;
                let user = before.user_name(latest.user);
                Some(format!(
                    "this would lift or shorten the bar on {} that {user} has from working for {}",
                    barred.name, client.name
                ))
            })
        })
    }
}

fn is_among(name: &str, names: &[Name]) -> bool {
    names.iter().any(|other| Key::of(other) == Key::of(name))
}
