//! A visitor of the dashboard, who keeps cookies.

use std::collections::BTreeMap;

use super::*;

#[derive(Clone)]
pub struct Browser {
    pub base: String,
    pub cookies: BTreeMap<String, String>,
}

/// What stands between two texts of a page.
#[track_caller]
pub fn between(text: &str, before: &str, after: &str) -> String {
    let (_, rest) = text
        .split_once(before)
        .unwrap_or_else(|| panic!("{before} is not in {text}"));
    rest.split(after).next().unwrap().into()
}

impl Browser {
    pub fn of(app: &App) -> Self {
        Self {
            base: app.admin.base.clone(),
            cookies: BTreeMap::new(),
        }
    }

    /// Signed in as a new operator, who has a role in one organization.
    pub fn with_role(app: &App, slug: &str, role: &str) -> Self {
        let password = "correct horse battery";
        let operator = serde_json::json!({"password": password, "roles": {slug: role}});
        app.admin
            .put(&format!("/api/v1/operators/{role}"), operator)
            .is(201);

        let mut browser = Self::of(app);
        browser.sign_in(role, password).is(303);
        browser
    }

    fn send(&mut self, method: &str, path: &str, body: &str) -> Reply {
        let cookies: Vec<_> = self
            .cookies
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        let reply = Client::new(&self.base, "")
            .with("cookie", &cookies.join("; "))
            .with("content-type", "application/x-www-form-urlencoded")
            .send(method, path, body);

        for line in reply.headers.get_all("set-cookie") {
            let (name, rest) = line.to_str().unwrap().split_once('=').unwrap();
            self.cookies
                .insert(name.into(), rest.split(';').next().unwrap().into());
        }
        reply
    }

    pub fn get(&mut self, path: &str) -> Reply {
        self.send("GET", path, "")
    }

    /// Where a page sends them instead of opening.
    #[track_caller]
    pub fn is_sent_from(&mut self, path: &str) -> String {
        let reply = self.get(path);
        reply.is(303);
        reply.header("location").into()
    }

    pub fn submit(&mut self, path: &str, fields: &[(&str, &str)]) -> Reply {
        let page = if self.get("/logout").status == 200 {
            "/logout"
        } else {
            "/login"
        };
        let token = between(&self.get(page).text(), "name=\"_csrf\" value=\"", "\"");
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.extend_pairs([("_form", "yes"), ("_csrf", &token)])
            .extend_pairs(fields);
        self.send("POST", path, &form.finish())
    }

    /// Previews a form, and confirms the preview.
    pub fn confirm(&mut self, path: &str, fields: &[(&str, &str)]) {
        let preview = self.submit(path, fields).text();
        let seal = between(&preview, "name=\"_confirm\" value=\"", "\"");
        self.submit(path, &[fields, &[("_confirm", &seal)]].concat())
            .is(303);
    }

    pub fn sign_in(&mut self, name: &str, password: &str) -> Reply {
        self.submit("/login", &[("name", name), ("password", password)])
    }
}
