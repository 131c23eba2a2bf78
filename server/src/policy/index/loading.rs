//! Building an organization from all its stored records. Inserted one by one, a million would each
//! miss the cache in every index; here each index is filled in its own order.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use imbl::OrdSet;
use serde_json::value::RawValue;

use super::{
    names::NameIndex,
    table::{Keyed, RecordTable},
};
use crate::{
    parallel::both,
    policy::{
        org::Org,
        records::{
            Record, RecordKind,
            object::{Marking, Object},
            user::{StoredLogin, User},
        },
        tag::OlderTags,
    },
    text::Key,
};

pub struct Loader {
    org: Org,
    users: Vec<(Key, Arc<User>)>,
    objects: Vec<(Key, Arc<Object>)>,
    /// Objects marked alike share one.
    markings: HashSet<Arc<Marking>>,
    /// Spares parsing a label once for every object.
    marking_by_json: HashMap<Box<str>, Arc<Marking>>,
}

impl Loader {
    pub fn new(slug: &str, older_tags: OlderTags) -> Self {
        let mut org = Org::new(slug);
        org.older_tags = older_tags;
        Self {
            org,
            users: Vec::new(),
            objects: Vec::new(),
            markings: HashSet::default(),
            marking_by_json: HashMap::default(),
        }
    }

    pub fn add(&mut self, kind: RecordKind, json: &str) -> serde_json::Result<()> {
        if kind == RecordKind::Object {
            return self.add_object(serde_json::from_str(json)?);
        }
        match Record::from_json(kind, json)? {
            Record::User(user) => self.users.push((Key::of(&user.name), user)),
            record => drop(self.org.insert(record)),
        }
        Ok(())
    }

    fn add_object(
        &mut self,
        Object {
            id,
            name,
            kind,
            path,
            marking,
        }: Object<&RawValue>,
    ) -> serde_json::Result<()> {
        let marking = self.marking(marking.get())?;
        self.objects.push((
            Key::of(&name),
            Arc::new(Object {
                id,
                name,
                kind,
                path,
                marking,
            }),
        ));
        Ok(())
    }

    fn marking(&mut self, json: &str) -> serde_json::Result<Arc<Marking>> {
        if let Some(marking) = self.marking_by_json.get(json) {
            return Ok(marking.clone());
        }

        let read: Arc<Marking> = serde_json::from_str(json)?;
        let marking = self.markings.get(&read).cloned().unwrap_or(read);
        self.markings.insert(marking.clone());
        self.marking_by_json.insert(json.into(), marking.clone());
        Ok(marking)
    }

    pub fn finish(self) -> Org {
        let Self {
            mut org,
            users,
            objects,
            markings,
            ..
        } = self;

        let index_objects = || {
            org.objects = RecordTable::of(objects, |_| None);

            let mut carriers: HashMap<_, Vec<_>> = HashMap::default();
            for keyed in org.objects.keyed() {
                carriers
                    .entry(&keyed.record().marking)
                    .or_default()
                    .push(keyed.clone());
            }
            let sets = carriers.into_iter().map(|(marking, objects)| {
                (marking.clone(), OrdSet::<Keyed<Object>>::from_iter(objects))
            });
            org.markings = sets.collect();
        };
        let mut index_logins = || {
            org.logins = RecordTable::of(
                users
                    .iter()
                    .flat_map(|(_, user)| StoredLogin::all_of(user))
                    .collect(),
                |_| None,
            );
            org.users = RecordTable::of(users.clone(), |user| Some(user.id.0));
            for (_, user) in users.iter() {
                org.cohorts.insert(user);
                org.team_members
                    .extend(user.teams.iter().map(|team| (*team, user.id)));
                org.memberships
                    .extend(user.groups.iter().map(|group| (*group, user.id)));
            }
        };

        let mut index_clues =
            || org.user_name_index = NameIndex::of(users.iter().map(|(_, user)| user.naming()));
        both(index_objects, || {
            index_logins();
            index_clues();
        });

        for marking in markings {
            org.file_marking(marking);
        }

        org.derive_grid();
        org.relabel_by_grid();

        // The settings came before the objects.
        org.paths.take();
        org.prepare_gates();
        org
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::policy::tests::{day, org};

    #[test]
    fn it_builds_the_indexes_that_single_inserts_do_and_they_take_changes() {
        let name = |number: usize| {
            format!(
                "{}{number}",
                ["o", "A long name of object ", "三菱"][number % 3]
            )
        };

        let object = |number| json!({"name": name(number), "label": format!("mls/{}", number % 7)});
        let mut built = org(json!({
            "policies": ["mls"],
            "wall": {"companies": [{"name": "Acme"}]},
            "users": [
                {
                    "name": "Mary",
                    "label": "mls/3",
                    "subjects": [{"name": "Mary.low", "label": "mls/1"}],
                },
            ],
            "objects": (0..900).map(object).collect::<Vec<_>>(),
        }));
        built.assign("Mary", "Acme", day(0)).unwrap();

        let records = (built.objects.values().cloned().map(Record::from))
            .chain(built.users.values().cloned().map(Record::from))
            .chain(built.companies.values().cloned().map(Record::from))
            .chain(built.engagements.values().cloned().map(Record::from))
            .chain([built.settings.clone().into()]);
        let mut loader = Loader::new("test", OlderTags::default());
        for record in records {
            loader
                .add(record.kind(), &serde_json::to_string(&record).unwrap())
                .unwrap();
        }

        let mut loaded = loader.finish();
        let gone = Record::from(built.objects.named("o3").unwrap().clone());

        let [built, loaded] = [&mut built, &mut loaded].map(|org| {
            org.remove(&gone);
            let user = org
                .users
                .by_id(org.users.named("MARY").unwrap().id)
                .unwrap();
            let logins: Vec<_> = org
                .logins_of(user, day(0))
                .into_iter()
                .map(|login| login.name)
                .collect();
            assert!(
                logins.len() == 3
                    && logins
                        .iter()
                        .all(|name| org.subject(name, day(0)).is_some())
            );
            let found = (0..901).map(|number| {
                (
                    org.objects.named(&name(number)),
                    org.marking_of(&name(number)),
                )
            });
            (
                json!(org.document()),
                &org.markings,
                org.user_name_index.entries(),
                found.collect::<Vec<_>>(),
            )
        });
        assert_eq!(loaded, built);
    }
}
