//! No text stands for two users or two companies, and no respelling starts a clean history.

use std::{ops::Bound, sync::Arc};

use crate::{
    error::{Code, Place},
    policy::{
        change::{draft::Draft, notes::Topic},
        identity::Naming,
        ids::RecordId,
        index::names::Clue,
        party::Party,
        records::{Record, RecordKind, class::Class, company::Company, user::User},
    },
    text::{Key, likeness::Bearer, quoted},
};

/// The most names that may resemble a new name. There is a limit because each is compared with it.
const MAX_RESEMBLING: usize = 2000;

impl Draft<'_> {
    pub(super) fn review_names(&mut self) {
        for (_, after, place) in self.edits_of(RecordKind::User) {
            let Record::User(user) = after else { continue };
            self.turn_to(place, &user.name);
            self.review_logins(&user);
            self.review_party(&*user);
        }
        for (_, after, place) in self.edits_of(RecordKind::Company) {
            let Record::Company(company) = after else {
                continue;
            };
            self.turn_to(place, &company.name);
            self.review_party::<Company>(&company);
        }

        let mut has_new_class = false;
        for (before, after, place) in self.edits_of(RecordKind::Class) {
            let Record::Class(class) = after else {
                continue;
            };
            let keeps_its_name = match before {
                Some(Record::Class(was)) => Key::of(&was.name) == Key::of(&class.name),
                _ => false,
            };
            if !keeps_its_name {
                self.turn_to(place, &class.name);
                self.review_class_name(&class);
                has_new_class = true;
            }
        }

        if has_new_class {
            self.review_older_logins("");
        }
    }

    pub(super) fn clash(&mut self, field: &str, message: String) {
        let code = if self.is_whole() {
            Code::Invalid
        } else {
            Code::NameTaken
        };
        self.fault(code, field, message);
    }

    fn review_logins(&mut self, user: &User) {
        let was = self.before.users.by_id(user.id);
        for (position, (name, _)) in user.stored_logins().enumerate() {
            let field = position
                .checked_sub(1)
                .map_or("name".into(), |index| format!("subjects[{index}].name"));
            let key = Key::of(name);
            let is_new = was.is_none_or(|was| !was.has_login(&key));

            // The new index keeps only the last login with a name. The old index has the first.
            let last = self
                .org
                .logins
                .by_name(name)
                .filter(|login| (login.user.id, login.position) != (user.id, position));

            let first = self
                .before
                .logins
                .get(&key)
                .and_then(|login| self.org.users.by_id(login.user.id));
            let first = first.filter(|other| other.id != user.id && other.has_login(&key));

            if let Some(other) = last.map(|login| &login.user).or(first) {
                let cause = format!("{} is already a login of {}", quoted(name), other.name);
                self.clash(&field, cause);
            } else if let Some(message) = self.reserved(name) {
                self.fault(Code::Invalid, &field, message);
            } else if is_new && position > 0 {
                self.review_claim(user, &field, name);
            }

            if is_new {
                self.review_former_wall_login(user, &field, name);
            }
        }

        if was.is_none_or(|was| Key::of(&was.name) != Key::of(&user.name)) {
            self.review_older_logins(&format!("{}.", Key::of(&user.name).as_str()));
        }
    }

    /// Refuses a name like `Mary.Banks.A`, which applications may still send once Mary is renamed.
    fn review_former_wall_login(&mut self, user: &User, field: &str, name: &str) {
        let key = Key::of(name);
        let owner = self.org.derived_login_prefixes(&key).find_map(|prefix| {
            let prefix = Key::of(prefix);
            let mut others = self.org.with_clue::<User>(Clue::Former(prefix.clone()));
            others
                .find(|other| other.id != user.id && other.naming().had_name(&prefix))
                .cloned()
        });

        if let Some(owner) = owner {
            let message = format!(
                "{} is kept for the wall logins of a former name of {}",
                quoted(name),
                owner.name
            );
            self.fault(Code::NameTaken, field, message);
        }
    }

    /// Checks only a record's new name and new identifiers, so that a record which an older release
    /// accepted can still be edited.
    fn review_party<P: Party>(&mut self, record: &P) {
        let naming = record.naming();
        let was = P::table(self.before)
            .by_id(naming.id)
            .map(|was| was.naming());

        for (field, text) in naming.identity.identifiers() {
            if was.is_none_or(|was| !was.identity.has(&Key::of(text))) {
                self.review_identifier(record, field, text);
            }
        }
        if was.is_none_or(|was| Key::of(was.name) != Key::of(naming.name)) {
            self.review_claim(record, "name", naming.name);

            self.review_look(record);
            self.review_resemblance(record);
        }
    }

    fn review_identifier<P: Party>(&mut self, record: &P, field: &str, text: &str) {
        let key = Key::of(text);
        let bearer = match P::BEARER {
            Bearer::Person => self.org.logins.get(&key).map(|login| login.user.naming()),
            _ => P::table(&self.org).get(&key).map(|other| other.naming()),
        };

        if let Some(other) = bearer.filter(|other| other.id != record.naming().id) {
            let message = format!("{} already stands for {}", quoted(text), other.name);
            self.fault(Code::NameTaken, field, message);
        } else if P::BEARER == Bearer::Person
            && field != "email"
            && let Some(message) = self.reserved(text)
        {
            self.fault(Code::NameTaken, field, message);
        } else {
            self.review_claim(record, field, text);
        }
    }

    /// Checks that a text is not another record's identifier, former identifier or former name.
    fn review_claim<P: Party>(&mut self, record: &P, field: &str, text: &str) {
        let key = Key::of(text);
        let holders = P::name_index(&self.org).others_claiming(record.naming(), &key);
        let others: Vec<_> = holders
            .filter_map(|id| P::table(&self.org).by_id(id))
            .take(MAX_RESEMBLING)
            .cloned()
            .collect();

        for other in &others {
            let naming = other.naming();
            if naming.identity.has(&key) {
                let cause = format!("{} already stands for {}", quoted(text), naming.name);
                self.fault(Code::NameTaken, field, cause);
            } else if naming.had_name(&key) {
                let cause = format!("{} is a former name of {}", quoted(text), naming.name);
                if P::BEARER == Bearer::Person {
                    self.fault(Code::NameTaken, field, cause);
                } else {
                    self.require_override(field, cause);
                }
            } else if other.has_wall_history(&self.org) {
                let cause = format!(
                    "{} stood for {}, who has wall history",
                    quoted(text),
                    naming.name
                );
                self.require_override(field, cause);
            }
        }
    }

    /// The records among `ids` that no identifier tells apart from `own`.
    fn undistinguished<P: Party>(&self, own: Naming, ids: &[RecordId]) -> Vec<Arc<P>> {
        let others = ids.iter().filter_map(|id| P::table(&self.org).by_id(*id));
        others
            .filter(|other| !other.naming().identity.differs_from(own.identity))
            .cloned()
            .collect()
    }

    /// Requires an override for a lookalike name, unless both are ASCII, as `Ian` and `lan` are.
    fn review_look<P: Party>(&mut self, record: &P) {
        let own = record.naming();
        let ids: Vec<_> = P::name_index(&self.org)
            .others_looking_like(own)
            .take(MAX_RESEMBLING)
            .collect();
        let others = self.undistinguished::<P>(own, &ids);
        let is_deceptive = |other: &&Arc<P>| {
            !own.name.is_ascii() || other.naming().all_names().any(|name| !name.is_ascii())
        };

        if let Some(other) = others.iter().find(is_deceptive) {
            let cause = format!(
                "{} looks like a name of {}",
                quoted(own.name),
                quoted(other.naming().name)
            );
            self.require_override("name", cause);
        }
    }

    fn review_resemblance<P: Party>(&mut self, record: &P) {
        let own = record.naming();

        let ids: Vec<_> = P::name_index(&self.org)
            .others_resembling(own)
            .take(MAX_RESEMBLING + 1)
            .collect();
        if ids.len() > MAX_RESEMBLING {
            self.fault(
                Code::Invalid,
                "name",
                "too many other names resemble this one; make it more distinct",
            );
            return;
        }

        let others = self.undistinguished::<P>(own, &ids);
        let noun = P::COLLECTION.noun();

        if let Some(other) = others
            .iter()
            .find(|other| other.has_wall_history(&self.org))
        {
            let cause = format!(
                "{} resembles the {noun} {}, which has wall history. If they are one, use that \
                 name or give it its id. If not, give each an id",
                quoted(own.name),
                quoted(other.naming().name),
            );
            self.require_override("name", cause);
        }

        // Of two new records, only the later one is noted.
        let is_older = |other: &&Arc<P>| {
            other.naming().id < own.id || P::table(self.before).by_id(own.id).is_some()
        };
        if let Some(other) = others.iter().find(is_older) {
            let name = quoted(own.name);
            let other = quoted(other.naming().name);
            self.tell(Topic::Resemblance, || {
                format!(
                    "{name} resembles {other}, but is another {noun} with a history of its own. \
                     If they are one, merge them."
                )
            });
        }
    }

    /// Refuses a class named like another, with no override: a split class is a hole in the wall.
    fn review_class_name(&mut self, class: &Class) {
        let index = &self.org.class_name_index;
        let lookalikes = index
            .others_looking_like(class.naming())
            .filter(|_| !class.name.is_ascii());
        let ids = index.others_resembling(class.naming()).chain(lookalikes);

        let is_older =
            |id: &RecordId| *id < class.id.0 || self.before.classes.by_id(class.id).is_some();
        let other = ids
            .filter(is_older)
            .find_map(|id| self.org.classes.by_id(id))
            .map(|other| other.name.clone());

        if let Some(other) = other {
            let field = if matches!(self.place, Place::Row(_)) {
                "classes"
            } else {
                "name"
            };
            let message = format!(
                "{} resembles the class {}, and companies in the two would not compete; use one \
                 spelling",
                quoted(&class.name),
                quoted(&other)
            );
            self.clash(field, message);
        }
    }

    fn reserved(&self, name: &str) -> Option<String> {
        let owner = self.org.derived_login_owners(&Key::of(name)).pop()?;
        let kind = match self.org.areas.values().any(|area| {
            name.split('.')
                .any(|part| Key::of(part) == Key::of(&area.name))
        }) {
            true => "an area's name, which is kept for the working",
            false => "a class's name, which is kept for the wall",
        };
        Some(format!(
            "{} begins with a user's and {kind} logins of {}",
            quoted(name),
            owner.name
        ))
    }

    /// Checks that a new user, class or area does not reserve the name of a login outside this change.
    pub(super) fn review_older_logins(&mut self, prefix: &str) {
        let message = self
            .before
            .logins
            .starting(Bound::Included(Key::of(prefix)))
            .take_while(|(key, _)| key.as_str().starts_with(prefix))
            .filter(|(key, login)| {
                key.as_str().contains('.') && !self.edits.contains_key(&login.user.id.0)
            })
            .find_map(|(_, login)| self.reserved(login.name()));
        if let Some(message) = message {
            self.clash("name", message);
        }
    }
}
