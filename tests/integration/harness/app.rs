//! A running server.

use std::{
    io::Write,
    process::{Child, Command},
    time::Duration,
};

use serde_json::{Value, json};

use super::*;

pub struct App {
    pub child: Child,
    pub database: Database,
    /// At the root of the server.
    pub admin: Client,
    pub setup_link: Option<String>,
}

impl App {
    pub fn demo() -> Self {
        Database::new().serve("--demo")
    }

    pub fn org(&self, slug: &str) -> Client {
        self.admin.under(&format!("/api/v1/orgs/{slug}"))
    }

    pub fn create(&self, slug: &str, policy: Value) -> Client {
        self.org(slug).put("/policy", policy).is(201);
        self.org(slug)
    }

    pub fn role(&self, slug: &str, role: &str) -> Client {
        let made = self
            .admin
            .post("/api/v1/tokens", json!({"role": role, "org": slug}))
            .is(201);
        self.org(slug).with_token(made["token"].as_str().unwrap())
    }

    /// The organization's SCIM service, with a token for it.
    pub fn directory(&self, slug: &str) -> Client {
        let scim = self.admin.under(&format!("/scim/v2/{slug}"));
        scim.with_token(&self.role(slug, "directory").token)
            .with("content-type", "application/scim+json")
    }

    /// Ann Example and Bob Sample; two banks, an oil company, and two airlines with a cooling-off.
    pub fn firm(&self, slug: &str) -> Client {
        self.create(
            slug,
            serde_json::from_slice(&table_file("policy.json")).unwrap(),
        )
    }

    /// As [`Self::firm`], with the two sides of a deal of Alpha Bank, and a public share behind a gate.
    pub fn deal(&self, slug: &str) -> Client {
        self.create(
            slug,
            serde_json::from_slice(&table_file("deal-policy.json")).unwrap(),
        )
    }

    /// A holding over an insurer and a railway, a rival of each, and the two sides of a deal of the
    /// insurer. Each has an object of its own name, in small letters.
    pub fn group(&self, slug: &str) -> Client {
        let object = |name: &str| json!({"name": name.to_lowercase(), "path": format!("/data/{name}"), "companies": [name]});
        let names = [
            "Holding",
            "Insurer",
            "Railway",
            "Underwriter",
            "Tramway",
            "Buying",
            "Selling",
        ];

        self.create(slug, json!({
            "users": [{"name": "Ann", "email": "ann@example.com"}, {"name": "Bob"}, {"name": "Cy"}],
            "objects": names.map(object),
            "wall": {
                "classes": [{"name": "Insurance"}, {"name": "Rail"}, {"name": "Deal"}],
                "companies": [
                    {"name": "Insurer", "classes": ["Insurance"], "parent": "Holding"},
                    {"name": "Railway", "classes": ["Rail"], "parent": "Holding"},
                    {"name": "Holding"},
                    {"name": "Underwriter", "classes": ["Insurance"]},
                    {"name": "Tramway", "classes": ["Rail"]},
                ],
                "projects": [
                    {"name": "Buying", "client": "Insurer", "classes": ["Deal"]},
                    {"name": "Selling", "client": "Insurer", "classes": ["Deal"]},
                ],
            },
        }))
    }

    /// The consultancy, where touching a client's object is an assignment.
    pub fn first_access(&self) -> Client {
        let mut policy = self.org("consultancy").get("/policy").is(200);
        policy["wall"]["mode"] = "first-access".into();
        self.org("consultancy").put("/policy", policy).is(200);
        self.org("consultancy")
    }

    pub fn connect(&self) -> std::net::TcpStream {
        let stream =
            std::net::TcpStream::connect(self.admin.base.trim_start_matches("http://")).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(40)))
            .unwrap();
        stream
    }

    /// The head of a POST to the organization `x`.
    pub fn head(&self, path: &str, length: usize) -> String {
        format!(
            "POST /api/v1/orgs/x{path} HTTP/1.1\r\nhost: x\r\nauthorization: Bearer \
             {}\r\ncontent-length: {length}\r\n\r\n",
            self.admin.token
        )
    }

    pub fn send_raw(&self, text: &str) -> std::net::TcpStream {
        let mut stream = self.connect();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    }

    pub fn signal(&self, name: &str) {
        stdout(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .output()
                .unwrap(),
        );
    }

    pub fn metric(&self, name: &str) -> usize {
        let metrics = self.admin.get("/metrics").text();
        let start = format!("latticegate_{name} ");
        let figure = metrics.lines().find_map(|line| line.strip_prefix(&start));
        figure.unwrap().parse().unwrap()
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.database.folder.path().join("log")).unwrap()
    }
}

/// As kill -9.
impl Drop for App {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Another program, which is ended when this is dropped.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
