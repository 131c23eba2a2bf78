//! Requests and their answers.

use std::time::Duration;

use serde_json::{Value, json};

use super::encoded;

#[derive(Clone)]
pub struct Client {
    pub base: String,
    pub token: String,
    headers: Vec<(String, String)>,
    agent: ureq::Agent,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub bytes: Vec<u8>,
}

impl Client {
    pub fn new(base: &str, token: &str) -> Self {
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .proxy(None)
            .timeout_global(Some(Duration::from_secs(90)));
        Self {
            base: base.into(),
            token: token.into(),
            headers: Vec::new(),
            agent: config.build().into(),
        }
    }

    pub fn under(&self, path: &str) -> Self {
        Self {
            base: format!("{}{path}", self.base),
            ..self.clone()
        }
    }

    pub fn with_token(&self, token: &str) -> Self {
        Self {
            token: token.into(),
            ..self.clone()
        }
    }

    pub fn with(&self, name: &str, value: &str) -> Self {
        Self {
            headers: [self.headers.clone(), vec![(name.into(), value.into())]].concat(),
            ..self.clone()
        }
    }

    pub fn try_send(&self, method: &str, path: &str, body: &[u8]) -> Result<Reply, ureq::Error> {
        let mut request = ureq::http::Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.base));
        if !self.token.is_empty() {
            request = request.header("authorization", format!("Bearer {}", self.token));
        }

        let request = self.headers.iter().fold(request, |request, (name, value)| {
            request.header(name, value)
        });
        let (parts, mut body) = if method == "GET" {
            self.agent.run(request.body(()).unwrap())
        } else {
            self.agent.run(request.body(body).unwrap())
        }?
        .into_parts();

        Ok(Reply {
            status: parts.status.as_u16(),
            headers: parts.headers,
            bytes: body.with_config().read_to_vec()?,
        })
    }

    pub fn send(&self, method: &str, path: &str, body: impl AsRef<[u8]>) -> Reply {
        self.try_send(method, path, body.as_ref()).unwrap()
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, "")
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, "")
    }

    pub fn post(&self, path: &str, body: Value) -> Reply {
        self.send("POST", path, body.to_string())
    }

    pub fn put(&self, path: &str, body: Value) -> Reply {
        self.send("PUT", path, body.to_string())
    }

    /// A PATCH of SCIM.
    pub fn patch(&self, path: &str, operations: Value) -> Reply {
        let schemas = ["urn:ietf:params:scim:api:messages:2.0:PatchOp"];
        self.send(
            "PATCH",
            path,
            json!({"schemas": schemas, "Operations": operations}).to_string(),
        )
    }

    pub fn assign(&self, user: &str, company: &str) -> Reply {
        self.post("/engagements", json!({"user": user, "company": company}))
    }

    pub fn may(&self, user: &str, action: &str, object: &str) -> bool {
        self.post(
            "/check",
            json!({"user": user, "action": action, "object": object}),
        )
        .is(200)["allowed"]
            .as_bool()
            .unwrap()
    }

    /// Gives the receipt.
    pub fn set_wall(&self, setting: &str, value: impl Into<Value>) -> Reply {
        let mut policy = self.get("/policy").is(200);
        policy["wall"][setting] = value.into();
        self.put("/policy", policy)
    }

    pub fn import(&self, table: &str, file: impl AsRef<[u8]>) -> Reply {
        self.send(
            "POST",
            &format!("/imports/{}", table.replace(' ', "%20")),
            file,
        )
    }

    pub fn history(&self, user: &str) -> Value {
        self.get(&format!("/users/{}/history", encoded(user)))
            .is(200)
    }

    /// Every item of a list, page by page.
    pub fn all(&self, path: &str) -> Vec<Value> {
        let mut items = Vec::new();
        let mut cursor = String::new();

        loop {
            let page = self
                .get(&format!(
                    "{path}{}cursor={cursor}",
                    if path.contains('?') { '&' } else { '?' }
                ))
                .is(200);
            items.extend(page["items"].as_array().unwrap().clone());
            let Some(next) = page["next_cursor"].as_str() else {
                return items;
            };
            cursor = next.into();
        }
    }

    pub fn names(&self, path: &str) -> Vec<String> {
        column(&self.all(path).into(), "name")
    }
}

pub fn column(items: &Value, field: &str) -> Vec<String> {
    items
        .as_array()
        .unwrap()
        .iter()
        .map(|item| {
            item[field]
                .as_str()
                .map_or_else(|| item[field].to_string(), str::to_owned)
        })
        .collect()
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers[name].to_str().unwrap()
    }

    #[track_caller]
    pub fn is(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text());
        serde_json::from_slice(&self.bytes).unwrap_or_default()
    }

    #[track_caller]
    pub fn fails(&self, status: u16, code: &str) -> Value {
        let problem = self.is(status);
        assert_eq!(
            (problem["code"].as_str(), self.header("content-type")),
            (Some(code), "application/problem+json"),
            "{problem}"
        );
        problem
    }
}
