//! A seeded firm: names, ids and paths, labels, a wall with history, and requests whose answers are known.

use anyhow::Result;
use fastrand::Rng;
use serde_json::{Value, json};

use crate::{
    names::Names,
    server::Server,
    workload::{Label, table},
};

const CLASSES: usize = 100;
const CLIENTS: usize = 500;
/// What stands for the client of an object that has none.
const PUBLIC: usize = CLIENTS;

#[derive(Clone, Copy)]
pub struct Shape {
    pub names: Names,
    pub users: usize,
    pub objects: usize,
    /// Of each user, of which every second one has ended. With none, there is no wall.
    pub engagements: usize,
    pub has_ids: bool,
}

impl Shape {
    pub const REAL: Self = Self {
        names: Names::Mixed,
        users: 1000,
        objects: 10_000,
        engagements: 10,
        has_ids: true,
    };

    pub fn without_wall(names: Names) -> Self {
        Self {
            names,
            engagements: 0,
            has_ids: false,
            ..Self::REAL
        }
    }
}

pub struct User {
    pub name: String,
    pub id: Option<String>,
    pub label: Label,
    clients: Vec<usize>,
}

impl User {
    /// The clients whose objects the wall leaves open for an action.
    pub fn open_for(&self, action: &str) -> Vec<usize> {
        match action {
            "read" => self
                .clients
                .iter()
                .copied()
                .step_by(2)
                .chain([PUBLIC])
                .collect(),
            // Someone who has known two clients can write to neither.
            _ if self.clients.is_empty() => vec![PUBLIC],
            _ => Vec::new(),
        }
    }
}

pub struct Object {
    pub name: String,
    pub path: String,
    pub label: Label,
    pub client: usize,
}

pub struct Request<'a> {
    /// The user's name, or for one request in five their id.
    pub asker: &'a str,
    pub user: &'a User,
    pub object: &'a Object,
    pub action: &'static str,
    pub is_allowed: bool,
}

impl Request<'_> {
    pub fn check(&self) -> Value {
        json!({"user": self.asker, "action": self.action, "object": self.object.name})
    }
}

pub struct Firm {
    shape: Shape,
    pub users: Vec<User>,
    pub objects: Vec<Object>,
}

pub fn client_name(number: usize) -> String {
    format!("Client {number} Holdings")
}

impl Firm {
    pub fn new(shape: Shape) -> Self {
        let mut rng = Rng::with_seed(1);
        let user = |number: usize| User {
            name: shape.names.user(number),
            id: shape.has_ids.then(|| format!("E{number:06}")),
            label: Label::random(&mut rng),
            clients: (number..number + shape.engagements)
                .map(|class| class * 7 % CLASSES + CLASSES * rng.usize(..CLIENTS / CLASSES))
                .collect(),
        };
        let users = (0..shape.users).map(user).collect();

        // With a wall, four objects in five are a client's.
        let object = |number: usize| Object {
            name: shape.names.object(number),
            path: format!("/data/{}/{number}", number % CLIENTS),
            label: Label::random(&mut rng),
            client: if shape.engagements == 0 || rng.usize(..5) == 0 {
                PUBLIC
            } else {
                number % CLIENTS
            },
        };
        Self {
            shape,
            users,
            objects: (0..shape.objects).map(object).collect(),
        }
    }

    /// Two in five are allowed. Behind a wall, people ask mostly about their own clients.
    pub fn requests(&self, count: usize) -> Vec<Request<'_>> {
        let mut rng = Rng::with_seed(2);
        let request = |index: usize| loop {
            let user = &self.users[rng.usize(..self.users.len())];
            let own = rng.choice(&user.clients).filter(|_| rng.usize(..3) > 0);
            let number = match own {
                Some(client) => client + CLIENTS * rng.usize(..self.objects.len() / CLIENTS),
                None => rng.usize(..self.objects.len()),
            };
            let object = &self.objects[number];

            let (action, flows) = match rng.bool() {
                true => ("read", object.label.flows_to(user.label)),
                false => ("write", user.label.flows_to(object.label)),
            };
            let is_allowed = flows && user.open_for(action).contains(&object.client);
            if is_allowed == (index % 5 < 2) {
                let asker = user
                    .id
                    .as_ref()
                    .filter(|_| rng.usize(..5) == 0)
                    .unwrap_or(&user.name);
                return Request {
                    asker,
                    user,
                    object,
                    action,
                    is_allowed,
                };
            }
        };

        let mut requests: Vec<_> = (0..count).map(request).collect();
        rng.shuffle(&mut requests);
        requests
    }

    /// `settings` are further fields of the document.
    pub fn document(&self, mut settings: Value) -> String {
        settings["policies"] = json!(["biba", "mls"]);
        if self.shape.engagements > 0 {
            let class = |number: usize| format!("Industry {}", number % CLASSES);
            settings["wall"] = json!({
                "classes": (0..CLASSES).map(|number| json!({"name": class(number)})).collect::<Value>(),
                "companies": (0..CLIENTS).map(|number| json!({"name": client_name(number), "classes": [class(number)]})).collect::<Value>(),
            });
        }

        let user = |user: &User| {
            let id = user
                .id
                .as_ref()
                .map(|id| format!(r#","external_id":"{id}""#));
            format!(
                r#"{{"name":"{}","label":"{}"{}}}"#,
                user.name,
                user.label.text(false),
                id.unwrap_or_default()
            )
        };
        let object = |object: &Object| {
            let Object {
                name,
                path,
                label,
                client,
            } = object;
            let companies = (*client != PUBLIC)
                .then(|| format!(r#","companies":["{}"]"#, client_name(*client)));
            format!(
                r#"{{"name":"{name}","path":"{path}","label":"{}"{}}}"#,
                label.text(false),
                companies.unwrap_or_default()
            )
        };
        let users = self.users.iter().map(user).collect::<Vec<_>>().join(",");
        let objects = self
            .objects
            .iter()
            .map(object)
            .collect::<Vec<_>>()
            .join(",");

        format!(
            r#"{{"users":[{users}],"objects":[{objects}],{}"#,
            &settings.to_string()[1..]
        )
    }

    /// Gives the organization's address, and a checker's token for it.
    pub fn store(&self, server: &Server, slug: &str, settings: Value) -> Result<(String, String)> {
        let org = format!("/api/v1/orgs/{slug}");
        server.send("PUT", &format!("{org}/policy"), &self.document(settings))?;

        if self.shape.engagements > 0 {
            let rows = self.users.iter().flat_map(|user| {
                let ends = ["", "2025-01-01"].into_iter().cycle();
                user.clients.iter().zip(ends).map(|(client, end)| {
                    format!("{},{},2024-01-01,{end}", user.name, client_name(*client))
                })
            });
            server.send(
                "POST",
                &format!("{org}/imports/engagements"),
                &table("user,company,starts_at,ends_at", rows),
            )?;
        }

        let made = server.send(
            "POST",
            "/api/v1/tokens",
            &json!({"role": "checker", "org": slug}).to_string(),
        )?;
        let token = serde_json::from_str::<Value>(&made)?["token"]
            .as_str()
            .unwrap_or_default()
            .to_owned();
        Ok((org, token))
    }
}
