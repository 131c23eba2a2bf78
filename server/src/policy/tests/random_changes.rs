//! A small firm, and random changes of every kind to it.

use super::*;
use crate::{
    error::Place,
    policy::{
        Collection,
        change::{Merge, Provision},
        records::{
            object::{ObjectPatch, Relabel},
            user::UserUpdate,
            waiver::NewWaiver,
        },
    },
    tabular::{
        TableKind,
        import::{ReadOptions, TableFile},
    },
};

const USERS: [&str; 4] = ["Ann", "Bob", "Cy", "E1"];
const COMPANIES: [&str; 7] = ["Alpha", "Beta", "Kilo", "Lima", "Zulu", "Buy", "Sell"];
const CLASSES: [&str; 3] = ["Banks", "Air", "Deal"];
const OBJECTS: [&str; 7] = ["a", "b", "k", "l", "z", "buy", "sell"];
pub const KINDS: usize = 31;

pub fn firm() -> Org {
    let class = |index: usize| json!([CLASSES[index / 2]]);
    let mut org = org(json!({
        "policies": ["mls"],
        "default_label": "mls/1(0-2)",
        "users": [{"name": "Ann", "external_id": "E1"}, {"name": "Bob"}],
        "wall": {
            "classes": [{"name": "Banks"}, {"name": "Air", "cooling_off_days": 5}, {"name": "Deal"}],
            "projects": [
                {"name": "Buy", "client": "Alpha", "classes": ["Deal"]},
                {"name": "Sell", "client": "Lima", "classes": ["Deal"]},
            ],
            "companies": (0..4).map(|index| json!({
                "name": COMPANIES[index],
                "classes": class(index),
                "parent": (index == 3).then_some("Beta"),
            })).collect::<Vec<_>>(),
        },
        "objects": (0..7).filter(|index| *index != 4).map(|index| json!({
            "name": OBJECTS[index],
            "label": "mls/1",
            "companies": [COMPANIES[index]],
        })).collect::<Vec<_>>(),
    }));

    for (user, company) in [("Ann", "Buy"), ("Ann", "Kilo"), ("Bob", "Lima")] {
        org.edit(
            Change::Assign(Assignment {
                starts_at: Some(day(-20)),
                ..assignment(user, company)
            }),
            day(0),
        )
        .unwrap();
    }

    let screen = json!({"user": "Ann", "company": "Beta", "reason": "shares"});
    org.edit(Change::PlaceScreen(typed(screen)), day(0))
        .unwrap();
    org
}

/// A change, and what its author said in so many words.
pub struct StatedChange {
    pub change: Change,
    pub says_active: bool,
    pub says_companies: bool,
}

pub struct Dice(pub std::vec::IntoIter<usize>);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0.next().unwrap() % bound
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    fn name(&mut self, names: &[&str]) -> String {
        self.pick(names).into()
    }

    fn some_of(&mut self, names: &[&str]) -> Vec<String> {
        (0..self.below(3)).map(|_| self.name(names)).collect()
    }

    fn near(&mut self, today: i64) -> Option<Time> {
        self.pick(&[None, Some(-8), Some(-1), Some(0), Some(3)])
            .map(|days| day(today + days))
    }

    fn record(&mut self) -> (Collection, String, String) {
        let (collection, names) = self.pick(&[
            (Collection::Users, &USERS[..]),
            (Collection::Subjects, &["Ann.x", "Bob"][..]),
            (Collection::Objects, &OBJECTS[..]),
            (Collection::Classes, &CLASSES[..]),
            (Collection::Companies, &COMPANIES[..]),
            (Collection::Projects, &COMPANIES[4..]),
        ]);
        (collection, self.name(names), self.name(names))
    }
}

fn typed<T: serde::de::DeserializeOwned>(value: Value) -> T {
    serde_json::from_value(value).unwrap()
}

/// A new kind of change does not compile until it has a number here, and then `random_change` must
/// make one.
fn kind_of(change: &Change) -> usize {
    match change {
        Change::ReplacePolicy(_) => 0,
        Change::Configure { .. } => 1,
        Change::Restore(_) | Change::Undo(..) => 2,
        Change::Archive | Change::Unarchive => 3,
        Change::PutUser(_) => 4,
        Change::MergeUsers(..) => 5,
        Change::PutSubject(_) => 6,
        Change::PutObject(_) => 7,
        Change::PatchObject(_) => 8,
        Change::PutClass(_) => 9,
        Change::PutCompany(_) => 10,
        Change::MergeCompanies(..) => 11,
        Change::Delete(..) => 12,
        Change::Rename { .. } => 13,
        Change::Relabel(..) => 14,
        Change::Assign(_) => 15,
        Change::End(..) => 16,
        Change::Void(..) => 17,
        Change::Waive(_) => 18,
        Change::RevokeWaiver(_) => 19,
        Change::Accept { .. } => 20,
        Change::Checks(..) => 21,
        Change::Import(_) => 22,
        Change::All { .. } => 23,
        Change::ReleaseCompartments => 24,
        Change::PutProject(_) => 25,
        Change::CloseProject(_) => 26,
        Change::PlaceScreen(_) => 27,
        Change::LiftScreen(..) => 28,
        Change::Acknowledge(..) => 29,
        Change::Provision(_) => 30,
    }
}

pub fn random_change(kind: usize, dice: &mut Dice, past: &[Org], today: i64) -> StatedChange {
    let org = past.last().unwrap();
    let [user, company, object] = [&USERS[..], &COMPANIES, &OBJECTS].map(|names| dice.name(names));
    let active = dice.pick(&[None, Some(false), Some(false), Some(true)]);
    let companies = dice.pick(&[false, true]).then(|| dice.some_of(&COMPANIES));
    let engagement = dice.pick(&org.engagements.keys().copied().collect::<Vec<_>>());
    let mut says_active = false;
    let mut says_companies = false;

    let change = match kind {
        0 => {
            let mut document = dice.pick(past).document();
            for user in document.users.iter_mut() {
                user.active = active;
            }
            says_active = active == Some(true);
            Change::ReplacePolicy(Box::new(document))
        }
        1 => {
            let mut settings = org.settings_document();
            settings.wall = Some(typed(json!({
                "mode": dice.pick(&["assigned", "first-access"]),
                "acknowledge_first": dice.pick(&[false, true]),
            })));
            Change::Configure {
                settings: Box::new(settings),
                fill: String::new(),
            }
        }
        2 => Change::Restore(Box::new(dice.pick(past))),
        3 => Change::Unarchive,
        4 => {
            says_active = active == Some(true);
            Change::PutUser(typed(json!({
                "name": user,
                "active": active,
                "external_id": dice.pick(&[None, Some("E1"), Some("E2")]),
            })))
        }
        5 => Change::MergeUsers(
            user,
            Merge {
                into: dice.name(&USERS),
                reason: "one".into(),
            },
        ),
        6 => Change::PutSubject(typed(
            json!({"name": "Ann.x", "user": user, "label": "mls/1"}),
        )),
        7 => {
            says_companies = companies.is_some();
            Change::PutObject(typed(
                json!({"name": object, "label": "mls/1", "companies": companies}),
            ))
        }
        8 => Change::PatchObject(ObjectPatch {
            name: object,
            label: Some("mls/1".into()),
            ..ObjectPatch::default()
        }),
        9 => Change::PutClass(typed(json!({
            "name": dice.name(&CLASSES),
            "cooling_off_days": dice.pick(&[None, Some(0), Some(5)]),
        }))),
        10 => Change::PutCompany(typed(json!({
            "name": company,
            "classes": dice.some_of(&CLASSES),
            "parent": dice.pick(&[None, Some(""), Some("Alpha"), Some("Beta"), Some("Kilo")]),
        }))),
        11 => Change::MergeCompanies(
            company,
            Merge {
                into: dice.name(&COMPANIES),
                reason: "one".into(),
            },
        ),
        12 => {
            let (collection, name, _) = dice.record();
            Change::Delete(collection, name)
        }
        13 => {
            let (collection, from, to) = dice.record();
            Change::Rename {
                collection,
                from,
                to,
            }
        }
        14 => Change::Relabel(
            object,
            Relabel {
                subject: user,
                new_label: "mls/2".into(),
                note: None,
            },
        ),
        15 => Change::Assign(Assignment {
            starts_at: dice.near(today),
            ends_at: dice.near(today),
            prior: dice.below(3) == 0,
            ..assignment(&user, &company)
        }),
        16 => Change::End(engagement, dice.near(today)),
        17 => Change::Void(engagement, "slip".into()),
        18 => Change::Waive(NewWaiver {
            user,
            company,
            reason: "agreed".into(),
            expires_at: None,
        }),
        19 => Change::RevokeWaiver(org.waivers.keys().next().copied().unwrap_or_default()),
        20 => Change::Accept {
            finding: "f".into(),
            note: Some("seen".into()),
        },
        21 => Change::Checks(
            vec![(
                Place::Top,
                typed(json!({"user": user, "action": "read", "object": object})),
            )],
            Audience::Insider,
        ),
        24 => Change::ReleaseCompartments,
        25 => Change::PutProject(typed(json!({
            "name": dice.name(&COMPANIES[4..]),
            "client": company,
            "classes": dice.some_of(&CLASSES[1..]),
        }))),
        26 => Change::CloseProject(dice.name(&COMPANIES[4..])),
        27 => Change::PlaceScreen(typed(json!({
            "user": user,
            "company": company,
            "reason": "shares",
            "expires_at": dice.near(today),
        }))),
        28 => Change::LiftScreen(
            dice.pick(&org.screens.keys().copied().collect::<Vec<_>>()),
            "sold".into(),
        ),
        29 => Change::Acknowledge(engagement, "signed".into()),
        30 => {
            let id = org.users.named(&user).map(|user| user.id);
            let update = UserUpdate {
                id: id.filter(|_| dice.pick(&[false, true])),
                name: dice.name(&USERS),
                external_id: dice.pick(&[None, Some("E1".into()), Some("E2".into())]),
                email: None,
                active,
            };
            // A POST of a deleted user's id says that they are back.
            says_active = active == Some(true) || (active.is_none() && update.id.is_none());
            Change::Provision(match id.filter(|_| dice.pick(&[false, false, true])) {
                Some(id) => Provision::DeleteUser(id),
                None => Provision::User(update),
            })
        }
        23 => Change::all(
            "test",
            [4, 16]
                .map(|kind| random_change(kind, dice, past, today))
                .into_iter()
                .filter(|stated| !stated.says_active)
                .map(|stated| stated.change),
        ),
        _ => {
            let mut date = || dice.near(today).map(Time::date).unwrap_or_default();
            let engagements = format!(
                "user,company,starts_at,ends_at\n{user},{company},{},{}",
                date(),
                date()
            );
            let id = dice.name(&["", "E1", "E2"]);
            let parent = dice.name(&["", "Alpha", "Kilo"]);
            let (table, file) = dice.pick(&[
                (
                    TableKind::Users,
                    format!(
                        "name,external_id,active\n{user},{id},{}",
                        active.map(|flag| flag.to_string()).unwrap_or_default()
                    ),
                ),
                (
                    TableKind::Objects,
                    format!(
                        "name,label,companies\n{object},mls/1,{}",
                        companies.clone().unwrap_or_default().join("|")
                    ),
                ),
                (
                    TableKind::Companies,
                    format!("name,external_id,classes,parent\n{company},{id},Air,{parent}"),
                ),
                (
                    TableKind::Projects,
                    format!("name,external_id,client\n{company},{id},{parent}"),
                ),
                (TableKind::Engagements, engagements),
            ]);
            says_active = active == Some(true);
            says_companies = companies.is_some_and(|companies| !companies.is_empty());
            let table = TableFile::read(table, file.as_bytes(), &ReadOptions::default()).unwrap();
            Change::Import(Box::new(table.interpret(org, day(today)).unwrap().import))
        }
    };
    assert_eq!(kind_of(&change), kind);

    StatedChange {
        change,
        says_active,
        says_companies,
    }
}
