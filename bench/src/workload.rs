//! A seeded organization with Biba and MLS and short names, for the parts in which names matter little.

use fastrand::Rng;
use serde::Serialize;
use serde_json::{Value, json};

const COMPARTMENTS: u32 = 8;

/// Per policy a grade, and compartments as bits.
#[derive(Clone, Copy, Hash, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Label {
    pub biba: u32,
    pub biba_set: u32,
    pub mls: u32,
    pub mls_set: u32,
}

pub fn table(header: &str, rows: impl Iterator<Item = String>) -> String {
    rows.fold(format!("{header}\n"), |file, row| {
        file + row.as_str() + "\n"
    })
}

pub fn members(set: u32) -> Vec<u32> {
    (1..=COMPARTMENTS)
        .filter(|number| set & (1 << (number - 1)) != 0)
        .collect()
}

impl Label {
    /// One of 2,000.
    pub fn random(rng: &mut Rng) -> Self {
        Self {
            biba: rng.u32(1..=5),
            biba_set: rng.u32(0..4),
            mls: rng.u32(1..=4),
            mls_set: rng.u32(0..25),
        }
    }

    pub fn flows_to(self, to: Self) -> bool {
        self.biba >= to.biba
            && to.biba_set & !self.biba_set == 0
            && to.mls >= self.mls
            && self.mls_set & !to.mls_set == 0
    }

    pub fn text(self, has_range: bool) -> String {
        let element = |grade, set| {
            format!(
                "{grade}:{}",
                members(set)
                    .iter()
                    .map(u32::to_string)
                    .collect::<Vec<_>>()
                    .join("+")
            )
        };

        let biba = element(self.biba, self.biba_set);
        let range = if has_range {
            format!("(0-{biba})")
        } else {
            String::new()
        };
        format!("biba/{biba}{range},mls/{}", element(self.mls, self.mls_set))
    }
}

pub struct Request {
    user: usize,
    object: usize,
    action: &'static str,
}

impl Request {
    pub fn check(&self) -> Value {
        json!({
            "subject": format!("user{}", self.user),
            "action": self.action,
            "object": format!("object{}", self.object),
        })
    }
}

pub struct Workload {
    pub users: Vec<Label>,
    pub objects: Vec<Label>,
    /// Two in five are allowed.
    pub requests: Vec<Request>,
}

impl Workload {
    /// With 20 grades and 8 compartments in each policy, so that few labels occur twice.
    pub fn of_distinct_labels(users: usize, objects: usize) -> Self {
        let mut rng = Rng::with_seed(1);
        let mut label = |_| Label {
            biba: rng.u32(1..=20),
            biba_set: rng.u32(0..256),
            mls: rng.u32(1..=20),
            mls_set: rng.u32(0..256),
        };
        Self {
            users: (0..users).map(&mut label).collect(),
            objects: (0..objects).map(&mut label).collect(),
            requests: Vec::new(),
        }
    }

    pub fn new(users: usize, objects: usize, requests: usize) -> Self {
        let mut rng = Rng::with_seed(1);
        let mut label = |_| Label::random(&mut rng);
        let users: Vec<_> = (0..users).map(&mut label).collect();
        let objects: Vec<_> = (0..objects).map(&mut label).collect();
        let request = |index: usize| loop {
            let user = rng.usize(..users.len());
            let object = rng.usize(..objects.len());
            let reads = rng.bool();
            let is_allowed = if reads {
                objects[object].flows_to(users[user])
            } else {
                users[user].flows_to(objects[object])
            };
            if is_allowed == (index % 5 < 2) {
                return Request {
                    user,
                    object,
                    action: if reads { "read" } else { "write" },
                };
            }
        };

        let mut requests: Vec<_> = (0..requests).map(request).collect();
        rng.shuffle(&mut requests);
        Self {
            users,
            objects,
            requests,
        }
    }

    /// One user in twenty has a range, and every object is a folder with a path.
    pub fn document(&self, decision_log: &str) -> String {
        let users = self.users.iter().enumerate().map(|(index, label)| {
            format!(
                r#"{{"name":"user{index}","label":"{}"}}"#,
                label.text(index % 20 == 0)
            )
        });

        let objects = self.objects.iter().enumerate().map(|(index, label)| {
            format!(
                r#"{{"name":"object{index}","path":"/data/{index}","label":"{}"}}"#,
                label.text(false)
            )
        });
        let [users, objects] = [
            users.collect::<Vec<_>>().join(","),
            objects.collect::<Vec<_>>().join(","),
        ];

        format!(
            r#"{{"policies":["biba","mls"],"decision_log":"{decision_log}","users":[{users}],"objects":[{objects}]}}"#
        )
    }

    pub fn checks(&self) -> Vec<Value> {
        self.requests.iter().map(Request::check).collect()
    }
}
