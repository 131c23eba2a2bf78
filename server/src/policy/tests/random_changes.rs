//! A small firm, and random changes of every kind to it.

use super::*;
use crate::{
    error::Place,
    policy::{
        Collection,
        change::{Merge, Provision, Undo},
        records::{Edit, group::GroupUpdate, user::UserUpdate},
    },
    tabular::{
        TableKind,
        file::{ReadOptions, TableFile},
    },
};

const USERS: [&str; 5] = ["Ann", "Bob", "Cy", "Dee", "E1"];
const COMPANIES: [&str; 8] = [
    "Alpha", "Beta", "Kilo", "Lima", "Zulu", "Buy", "Sell", "Yankee",
];
const ALIASES: [&str; 3] = ["ALP", "BET", "E2"];
const CLASSES: [&str; 3] = ["Banks", "Air", "Deal"];
const LABELS: [&str; 3] = ["mls/0", "mls/1", "mls/2"];
const LOGIN_LABELS: [&str; 4] = ["mls/0", "mls/1", "mls/2", "mls/1(0-2)"];
const TEAMS: [&str; 4] = ["Red", "Blue", "All", "Green"];
pub const AREAS: [&str; 4] = ["North", "South", "Open", "West"];
pub const OBJECTS: [&str; 8] = ["a", "b", "k", "l", "z", "buy", "sell", "all"];
pub const PATHS: [&str; 8] = [
    "/d/a", "/d/b", "/d/k", "/d/b/l", "/d/B", "/d/a/buy", "/e/b", "/d",
];
pub const COOLING_OFFS: [u32; 3] = [0, 5, 30];
pub const ZONES: [&str; 2] = ["UTC", "Europe/Berlin"];
pub const KINDS: usize = 43;

/// Every text that can come to find a company.
pub fn company_texts() -> Vec<&'static str> {
    [&COMPANIES[..], &ALIASES, &["E1"]].concat()
}

fn typed<T: serde::de::DeserializeOwned>(value: Value) -> T {
    serde_json::from_value(value).unwrap()
}

fn gate(url_prefix: &str, path_prefix: &str) -> Value {
    json!({"name": "g", "proxy": "nginx", "url_prefix": url_prefix, "path_prefix": path_prefix})
}

pub fn firm(two_person: bool) -> Org {
    let company = |index: usize| {
        json!({
            "name": COMPANIES[index],
            "classes": [CLASSES[index / 2]],
            "parent": (index == 3).then_some("Beta"),
            "aliases": ALIASES[..2].get(index).map(|alias| [alias]),
        })
    };
    let object = |index: usize| {
        json!({
            "name": OBJECTS[index],
            "label": "mls/1",
            "path": (index != 6).then_some(PATHS[index]),
            "companies": COMPANIES[..7].get(index).map(|company| [company]),
        })
    };
    let mut org = org(json!({
        "policies": ["mls"],
        "default_label": "mls/1",
        "group_labels": [{"group": "Low", "label": "mls/0"}],
        "gates": [gate("/u", "/d")],
        "users": [{"name": "Ann", "external_id": "E1"}, {"name": "Bob"}, {"name": "Cy"}],
        "wall": {
            "two_person": two_person,
            "classes": [{"name": "Banks"}, {"name": "Air", "cooling_off_days": 5}, {"name": "Deal"}],
            "projects": [
                {"name": "Buy", "client": "Alpha", "classes": ["Deal"]},
                {"name": "Sell", "client": "Lima", "classes": ["Deal"]},
            ],
            "companies": (0..4).map(company).collect::<Vec<_>>(),
        },
        "objects": ([0, 1, 2, 3, 5, 6, 7].map(object)),
    }));

    for (user, company) in [("Ann", "Buy"), ("Ann", "Kilo"), ("Bob", "Lima")] {
        let work = Assignment {
            starts_at: Some(day(-20)),
            ..assignment(user, company)
        };
        org.edit(Change::Assign(work), day(0)).unwrap();
    }
    let screen = json!({"user": "Cy", "company": "Beta", "reason": "shares"});
    org.edit(Change::PlaceScreen(typed(screen)), day(0))
        .unwrap();

    // Cy sits in an office that is screened, and has worked for an outside party.
    let office = Provision::Group(GroupUpdate {
        id: None,
        name: "Office".into(),
        external_id: None,
        joining: vec![org.users.named("Cy").unwrap().id],
        leaving: Vec::new(),
    });
    let standing = json!({"group": "Office", "company": "Buy", "reason": "office"});
    let past_work = Assignment {
        prior: true,
        ..assignment("Cy", "Yankee")
    };
    for change in [
        Change::Provision(office),
        Change::PlaceStandingScreen(typed(standing)),
        Change::past_work_outside(past_work, vec!["Air".into()]),
    ] {
        org.edit(change, day(0)).unwrap();
    }
    org
}

/// The same firm, with teams and areas in place of its labels.
pub fn firm_with_areas(two_person: bool) -> Org {
    let mut org = firm(false);
    let mut document = org.document();
    document.default_label = None;
    document.group_labels.clear();
    document.wall.as_mut().unwrap().two_person = two_person;
    document.teams = typed(json!([
        {"name": "Red", "members": ["Ann", "Cy"]},
        {"name": "Blue", "members": ["Bob", "Cy"], "groups": ["Low"]},
        {"name": "All", "includes": ["Red", "Blue"]},
    ]));
    document.areas = typed(json!([
        {"name": "North", "write": ["Red"]},
        {"name": "South", "read": ["Red"], "write": ["Blue"]},
        {"name": "Open", "write": ["All"]},
    ]));
    for user in &mut document.users {
        user.label = None;
    }
    for (object, area) in document.objects.iter_mut().zip(AREAS[..3].iter().cycle()) {
        (object.label, object.area) = (None, Some(area.to_string()));
    }

    org.edit(Change::ReplacePolicy(Box::new(document)), day(0))
        .unwrap();
    org
}

/// The states so far, each with the edits that led to it.
pub type Past = Vec<(Org, Vec<Edit>)>;

/// Makes one change from a list of random numbers.
pub struct Dice<'a> {
    pub rolls: std::vec::IntoIter<usize>,
    pub past: &'a Past,
    pub today: i64,
}

/// A new kind of change does not compile until it has a number here, and then `Dice::change` must
/// make one.
fn kind_of(change: &Change) -> usize {
    match change {
        Change::ReplacePolicy(_) => 0,
        Change::Configure { .. } => 1,
        Change::Restore(_) => 2,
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
        Change::Assign(_) | Change::Declare(_) => 15,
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
        Change::Undo(_) => 31,
        Change::PutTeam(_) => 32,
        Change::MovePeople { .. } => 33,
        Change::SplitTeam(..) => 34,
        Change::PutArea(_) => 35,
        Change::SplitArea(..) => 36,
        Change::EditName(_) => 37,
        Change::MergeClasses(..) => 38,
        Change::DeleteLayout(_) => 39,
        Change::AddOutsideParty(_) => 40,
        Change::PlaceStandingScreen(_) => 41,
        Change::LiftStandingScreen(..) => 42,
    }
}

impl<'a> Dice<'a> {
    fn org(&self) -> &'a Org {
        &self.past.last().unwrap().0
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.rolls.next().unwrap() % bound
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    fn name(&mut self, names: &[&str]) -> String {
        self.pick(names).into()
    }

    fn maybe<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        (self.below(2) == 0).then(|| make(self))
    }

    fn some_of(&mut self, names: &[&str]) -> Vec<String> {
        (0..self.below(3)).map(|_| self.name(names)).collect()
    }

    fn near(&mut self) -> Option<Time> {
        let days = self.pick(&[None, None, Some(-8), Some(-1), Some(0), Some(3), Some(9)]);
        days.map(|days| day(self.today + days))
    }

    fn active(&mut self) -> Option<bool> {
        self.pick(&[None, Some(false), Some(true)])
    }

    fn id_among<'i>(&mut self, ids: impl Iterator<Item = &'i i64>) -> i64 {
        let ids: Vec<_> = ids.copied().collect();
        if ids.is_empty() { 0 } else { self.pick(&ids) }
    }

    fn record(&mut self) -> (Collection, String, String) {
        let (collection, names) = self.pick(&[
            (Collection::Users, &USERS[..]),
            (Collection::Subjects, &["Ann.x", "Bob"][..]),
            (Collection::Objects, &OBJECTS[..]),
            (Collection::Objects, &OBJECTS[..]),
            (Collection::Classes, &CLASSES[..]),
            (Collection::Companies, &COMPANIES[..]),
            (Collection::Projects, &COMPANIES[4..]),
            (Collection::Teams, &TEAMS[..]),
            (Collection::Areas, &AREAS[..]),
        ]);
        (collection, self.name(names), self.name(names))
    }

    /// A user and a company that is barred to them, if there is any.
    fn barred_pair(&mut self) -> (String, String) {
        let org = self.org();
        let mut pairs = vec![("Ann".to_owned(), "Beta".to_owned())];
        for user in org.users.values() {
            for (company, _) in org.standing(user.id, day(self.today)).barred() {
                pairs.push((user.name.to_string(), org.company_name(company).into()));
            }
        }
        self.pick(&pairs)
    }

    /// An old download, with one thing changed by hand.
    fn document(&mut self) -> Change {
        let earlier = &self.past[self.below(self.past.len())].0;
        let mut document = self.pick(&[earlier, self.org()]).document();
        let index = self.below(document.objects.len().max(1));

        match (
            self.below(5),
            document.objects.get_mut(index),
            &mut document.wall,
        ) {
            (0, Some(object), _) => object.name = self.name(&OBJECTS),
            (1, Some(object), _) => object.path = self.maybe(|it| it.name(&PATHS)),
            (2, _, Some(wall)) if !wall.projects.is_empty() => {
                let index = self.below(wall.projects.len());
                wall.projects[index].client = self.name(&COMPANIES[..4]);
            }
            (3, ..) => drop(document.users.pop()),
            _ => document
                .users
                .iter_mut()
                .for_each(|user| user.active = Some(true)),
        }
        Change::ReplacePolicy(Box::new(document))
    }

    fn settings(&mut self) -> Change {
        let mut settings = self.org().settings_document();
        let wall = settings.wall.get_or_insert_default();
        match self.below(6) {
            0 => wall.mode = typed(json!(self.pick(&["assigned", "first-access"]))),
            1 => wall.acknowledge_first ^= true,
            2 => wall.two_person = false,
            3 => settings.time_zone = Some(self.name(&ZONES)),
            4 => settings.gates.clear(),
            _ => {
                let gate = gate(
                    self.pick(&["/u", "/u/b"]),
                    self.pick(&["/d", "/d/b", "/e", "/d/x"]),
                );
                settings.gates = vec![typed(gate)];
            }
        }
        Change::configure(settings, "")
    }

    fn object(&mut self) -> Value {
        let mut object = json!({
                    "name": self.name(&OBJECTS),
                    "kind": self.pick(&["folder", "folder", "folder", "file"]),
                    "label": self.pick(&["mls/1", "mls/1", "mls/0", "mls/2"]),
                    "path": self.maybe(|it| it.name(&[&PATHS[..], &[""]].concat())),
                    "companies": self.maybe(|it| it.some_of(&COMPANIES)),
        });
        if self.org().has_areas() {
            let area = self.name(&["North", "South", "Open", "West", ""]);
            object["label"] = json!(area.is_empty().then(|| self.name(&["mls/0", "mls/equal"])));
            object["area"] = json!(area);
        }
        object
    }

    fn provision(&mut self) -> Provision {
        let org = self.org();
        let user = org.users.named(&self.name(&USERS)).map(|user| user.id);
        let name = self.name(&["Low", "Low", "Lower", "Office", "Office"]);
        let group = org
            .groups
            .by_name(&self.pick(&[name.clone(), name.clone(), "Low".into()]));
        let group = group.map(|group| group.id);

        match (self.below(7), user, group) {
            (0, Some(user), _) => Provision::DeleteUser(user),
            (1, Some(user), _) => Provision::Deactivate(user, "a fault".into()),
            (2, Some(user), Some(group)) => Provision::Leave(group, vec![user], "a fault".into()),
            (3 | 4, ..) => Provision::Group(GroupUpdate {
                id: group,
                name,
                external_id: None,
                joining: user.into_iter().collect(),
                leaving: Vec::new(),
            }),
            (5, None, Some(group)) => Provision::DeleteGroup(group),
            _ => Provision::User(UserUpdate {
                id: user.filter(|_| self.below(2) == 0),
                name: self.name(&USERS),
                external_id: self.maybe(|it| it.name(&["E1", "E2"])),
                email: None,
                active: self.active(),
            }),
        }
    }

    fn import(&mut self) -> Change {
        let [user, company, object] = [&USERS[..], &COMPANIES, &OBJECTS].map(|it| self.name(it));
        let [start, end] = [(); 2].map(|()| self.near().map(Time::date).unwrap_or_default());
        let id = self.name(&["", "E1", "E2"]);
        let parent = self.name(&["", "Alpha", "Kilo"]);
        let active = self.name(&["", "true", "false"]);
        let label = self.name(&LABELS);
        let path = self.name(&PATHS);
        let companies = self.some_of(&COMPANIES).join("|");

        let [readers, writers] = [(); 2].map(|()| self.some_of(&TEAMS).join("|"));
        let (table, file) = self.pick(&[
            (TableKind::Users, format!("name,teams\n{user},{readers}")),
            (
                TableKind::Objects,
                format!("name,path,companies,readers,writers\n{object},{path},{companies},{readers},{writers}"),
            ),
            (
                TableKind::Users,
                format!("name,external_id,active,label\n{user},{id},{active},{label}"),
            ),
            (
                TableKind::Objects,
                format!("name,label,path,companies\n{object},{label},{path},{companies}"),
            ),
            (
                TableKind::Companies,
                format!("name,external_id,classes,parent,outside\n{company},{id},Air,{parent},{active}"),
            ),
            (
                TableKind::Projects,
                format!("name,external_id,client\n{company},{id},{parent}"),
            ),
            (
                TableKind::Engagements,
                format!("user,company,starts_at,ends_at\n{user},{company},{start},{end}"),
            ),
        ]);
        let options = ReadOptions {
            is_for_areas: true,
            save_layout: self.maybe(|_| "Monthly".into()),
            ..ReadOptions::default()
        };
        let table = TableFile::read(table, file.as_bytes(), &options).unwrap();
        let reading = table.interpret(self.org(), day(self.today)).unwrap();
        Change::Import(Box::new(reading.import))
    }

    pub fn change(&mut self, kind: usize) -> Change {
        let org = self.org();
        let [user, company, object] = [&USERS[..], &COMPANIES, &OBJECTS].map(|it| self.name(it));
        let engagement = self.id_among(org.engagements.keys());
        let earlier = self.below(self.past.len());
        let merge = |into| Merge {
            into,
            reason: "one".into(),
        };

        let change = match kind {
            0 => self.document(),
            1 => self.settings(),
            2 => Change::Restore(Box::new(self.past[earlier].0.clone())),
            3 => self.pick(&[Change::Unarchive, Change::Archive]),
            4 => Change::PutUser(typed(json!({
                "name": user,
                "active": self.active(),
                "label": self.maybe(|it| it.name(&LOGIN_LABELS)).filter(|_| !org.has_areas()),
            "teams": self.maybe(|it| it.some_of(&TEAMS)).filter(|_| org.has_areas()),
                "external_id": self.maybe(|it| it.name(&["E1", "E2"])),
            }))),
            5 => Change::MergeUsers(user, merge(self.name(&USERS))),
            6 => Change::PutSubject(typed(
                json!({"name": "Ann.x", "user": user, "label": self.name(&LOGIN_LABELS)}),
            )),
            7 => Change::PutObject(typed(self.object())),
            8 => Change::PatchObject(typed(json!({"name": object, "label": self.name(&LABELS)}))),
            9 => Change::PutClass(typed(json!({
                "name": self.name(&CLASSES),
                "cooling_off_days": self.maybe(|it| it.pick(&COOLING_OFFS)),
            }))),
            10 => {
                let stored = org.find(Collection::Companies, &company, day(self.today));
                let mut doc = stored.unwrap_or(json!({"name": company}));
                match self.below(4) {
                    0 => doc["classes"] = json!(self.some_of(&CLASSES[..2])),
                    3 => doc["outside"] = json!(doc["outside"].is_null()),
                    1 => doc["parent"] = json!(self.pick(&["", "Alpha", "Beta", "Kilo"])),
                    _ => doc["aliases"] = json!(self.some_of(&ALIASES)),
                }
                Change::PutCompany(typed(doc))
            }
            11 => Change::MergeCompanies(company, merge(self.name(&COMPANIES))),
            12 => {
                let (collection, name, _) = self.record();
                Change::Delete(collection, name)
            }
            13 => {
                let (collection, from, to) = self.record();
                Change::Rename {
                    collection,
                    from,
                    to,
                }
            }
            14 => {
                let relabel = json!({"subject": user, "new_label": self.name(&LABELS)});
                Change::Relabel(object, typed(relabel))
            }
            15 => Change::Assign(Assignment {
                starts_at: self.near(),
                ends_at: self.near(),
                prior: self.below(4) == 0,
                ..assignment(&user, &company)
            }),
            16 => Change::End(engagement, self.near()),
            17 => Change::Void(engagement, "slip".into()),
            18 => {
                let (user, company) = self.barred_pair();
                Change::Waive(typed(
                    json!({"user": user, "company": company, "reason": "agreed", "expires_at": self.near()}),
                ))
            }
            19 => Change::RevokeWaiver(self.id_among(org.waivers.keys())),
            20 => Change::accept("f".into(), Some("seen".into())),
            21 => {
                let check = typed(json!({"user": user, "action": "read", "object": object}));
                Change::Checks(vec![(Place::Top, check)], Audience::Insider)
            }
            22 => self.import(),
            23 => {
                let kinds =
                    [(); 2].map(|()| self.pick(&[4, 7, 9, 10, 12, 13, 15, 16, 18, 32, 33, 35]));
                Change::all("test", kinds.map(|kind| self.change(kind)))
            }
            24 => Change::ReleaseCompartments,
            25 => Change::PutProject(typed(json!({
                "name": self.name(&COMPANIES[4..]),
                "client": company,
                "classes": self.some_of(&CLASSES[2..]),
            }))),
            26 => Change::CloseProject(self.name(&COMPANIES[4..])),
            27 => Change::PlaceScreen(typed(
                json!({"user": user, "company": company, "reason": "shares", "expires_at": self.near()}),
            )),
            28 => Change::LiftScreen(self.id_among(org.screens.keys()), "sold".into()),
            29 => Change::Acknowledge(engagement, "signed".into()),
            30 => Change::Provision(self.provision()),
            32 => Change::PutTeam(typed(json!({
                "name": self.name(&TEAMS),
                "members": self.maybe(|it| it.some_of(&USERS[..3])),
                "groups": self.maybe(|it| it.some_of(&["Low", "Lower"])),
                "includes": self.maybe(|it| it.some_of(&TEAMS)),
            }))),
            33 => Change::MovePeople {
                people: vec![user],
                from: self.maybe(|it| it.name(&TEAMS)),
                to: self.maybe(|it| it.name(&TEAMS)),
            },
            34 => {
                let areas = self.maybe(|it| it.some_of(&AREAS));
                let split = json!({"name": "Green", "people": [user], "areas": areas});
                Change::SplitTeam(self.name(&TEAMS), typed(split))
            }
            35 => Change::PutArea(typed(json!({
                "name": self.name(&AREAS),
                "read": self.some_of(&TEAMS),
                "write": self.some_of(&TEAMS),
            }))),
            36 => {
                let read = self.maybe(|it| it.some_of(&TEAMS));
                let split = json!({"name": "West", "objects": [object], "read": read});
                Change::SplitArea(self.name(&AREAS), typed(split))
            }
            37 => {
                let named = org.settings.names.mls.grades.keys().next();
                Change::EditName(typed(json!({
                    "policy": "mls",
                    "list": "grades",
                    "name": self.name(&["Plain", "Secret"]),
                    "from": named.filter(|_| self.below(2) == 0),
                    "number": self.maybe(|it| it.pick(&[1, 2, 3])),
                    "below": named,
                })))
            }
            38 => Change::MergeClasses(self.name(&CLASSES), merge(self.name(&CLASSES))),
            39 => Change::DeleteLayout("Monthly".into()),
            40 => Change::AddOutsideParty(typed(
                json!({"name": self.name(&COMPANIES[4..]), "classes": self.some_of(&CLASSES[..2])}),
            )),
            41 => Change::PlaceStandingScreen(typed(
                json!({"group": self.name(&["Office", "Office", "Low"]), "company": company, "reason": "office"}),
            )),
            42 => {
                let standing = self.id_among(org.standing_screens.keys());
                Change::LiftStandingScreen(standing, "moved".into())
            }
            _ => Change::Undo(Undo {
                revision: earlier as i64,
                edits: self.past[earlier].1.clone(),
                reason: None,
            }),
        };
        assert_eq!(kind_of(&change), kind);
        change
    }
}
