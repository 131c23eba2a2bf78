//! What surrounds every page, and how a page becomes a response.

use askama::Template;
use axum::{
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Redirect, Response},
};

use super::{
    assets, html,
    html::Html,
    visit::{FLASH_COOKIE, OrgVisit, Visit, url},
};
use crate::{
    auth::Permission,
    error::{Code, Result},
    text::{excerpt, without_direction_controls},
};

#[derive(Clone, Default)]
pub struct View {
    title: String,
    lead: String,
    back: Option<(String, String)>,
    actions: Vec<Html>,
    blocks: Vec<Html>,
    status: StatusCode,
}

impl View {
    pub fn new(title: impl Into<String>, lead: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            lead: lead.into(),
            ..Self::default()
        }
    }

    pub fn back(self, text: &str, href: String) -> Self {
        Self {
            back: Some((text.into(), href)),
            ..self
        }
    }

    pub fn status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }

    pub fn action(mut self, action: Html) -> Self {
        self.actions.push(action);
        self
    }

    pub fn add(mut self, block: Html) -> Self {
        self.blocks.push(block);
        self
    }

    pub fn page(self) -> Result<Screen> {
        Ok(Screen::View(self))
    }
}

pub enum Screen {
    View(View),
    /// Where to go, and what to say there.
    Done(String, String),
    Raw(Response),
}

impl Screen {
    pub fn raw(response: impl IntoResponse) -> Result<Self> {
        Ok(Self::Raw(response.into_response()))
    }
}

struct Link {
    text: &'static str,
    icon: &'static str,
    href: String,
    is_current: bool,
}

#[derive(Template)]
#[template(path = "shell.html")]
struct Shell<'a> {
    visit: &'a Visit,
    org: Option<&'a OrgVisit>,
    view: View,
    groups: Vec<(&'static str, Vec<Link>)>,
    role: String,
    version: &'a str,
}

type Item = (&'static str, &'static str, &'static str, bool);

fn org_menu(visit: &OrgVisit) -> Vec<(&'static str, Vec<Item>)> {
    let [people, all, edits, admin] = [
        Permission::ReadPeople,
        Permission::ReadAll,
        Permission::Edit,
        Permission::Administer,
    ]
    .map(|permission| visit.tenant.role.may(permission));
    let wall = people && visit.has_wall();

    vec![
        (
            "",
            vec![
                ("Overview", "home", "", true),
                ("Lattice", "lattice", "/lattice", all),
                ("Access matrix", "grid", "/matrix", all),
                ("Try a check", "check", "/check", true),
            ],
        ),
        (
            "Policy",
            vec![
                ("Users", "user", "/users", people),
                ("Logins", "key", "/subjects", people),
                ("Objects", "file", "/objects", all),
                (
                    "Grades and compartments",
                    "tag",
                    "/names",
                    all && visit.has_labels(),
                ),
                ("Settings", "sliders", "/settings", edits),
            ],
        ),
        (
            "Chinese Wall",
            vec![
                ("Companies", "building", "/companies", wall),
                ("Conflict classes", "wall", "/classes", wall),
                ("Engagements", "calendar", "/engagements", wall),
            ],
        ),
        (
            "Review",
            vec![
                ("Flows", "flow", "/flows", all),
                ("Findings", "flag", "/findings", all),
                ("Assertions", "shield", "/assertions", all),
                ("Audit trail", "clock", "/changes", all),
                ("Decision log", "list", "/decisions", all),
            ],
        ),
        (
            "Connect",
            vec![
                ("Import", "upload", "/import", visit.may(Permission::Staff)),
                ("FreeBSD", "terminal", "/freebsd", all),
                ("Webhooks", "bolt", "/webhooks", admin),
            ],
        ),
    ]
}

fn groups(visit: &Visit, org: Option<&OrgVisit>) -> Vec<(&'static str, Vec<Link>)> {
    let admin = visit.caller.is_admin;
    let service_menu = || {
        vec![
            (
                "",
                vec![
                    ("Organizations", "building", "/", true),
                    ("API reference", "terminal", "/docs", true),
                ],
            ),
            (
                "Access",
                vec![
                    ("Operators", "user", "/operators", admin),
                    ("Tokens", "key", "/tokens", admin),
                    ("Access log", "clock", "/access-log", admin),
                ],
            ),
        ]
    };

    let (base, menu) = org.map_or_else(
        || (String::new(), service_menu()),
        |org| (org.to(""), org_menu(org)),
    );
    let link = |(text, icon, page, is_shown): Item| {
        let href = format!("{base}{page}");
        let is_current =
            visit.path == href || (page.len() > 1 && visit.path.starts_with(&format!("{href}/")));
        is_shown.then_some(Link {
            text,
            icon,
            href,
            is_current,
        })
    };

    let groups = menu.into_iter().map(|(title, items)| {
        (
            title,
            items.into_iter().filter_map(link).collect::<Vec<_>>(),
        )
    });

    groups.filter(|(_, links)| !links.is_empty()).collect()
}

pub fn respond(visit: &Visit, org: Option<&OrgVisit>, page: Result<Screen>) -> Response {
    let with_flash = |mut response: Response, message: &str| {
        response.headers_mut().extend(
            HeaderValue::try_from(visit.set_cookie(FLASH_COOKIE, message))
                .ok()
                .map(|cookie| (header::SET_COOKIE, cookie)),
        );
        response
    };
    let view = match page {
        Ok(Screen::View(view)) => view,
        Ok(Screen::Raw(response)) => return response,
        Ok(Screen::Done(next, message)) => {
            return with_flash(Redirect::to(&next).into_response(), &excerpt(&message));
        }
        Err(error) if error.code == Code::Unauthenticated => {
            let next = if visit.is_post || visit.path == "/" {
                String::new()
            } else {
                visit.here(&[])
            };
            return Redirect::to(&url("/login", &[("next", next)])).into_response();
        }
        Err(error) => {
            let error = error.disclosed();
            let home = org.map_or_else(|| "/".into(), |org| org.to(""));
            let advice = html::empty(
                &html::sentence(&error.message),
                "Nothing was changed.",
                &html::button("Back to the start", &home),
            );
            View::new(error.status().canonical_reason().unwrap_or("Error"), "")
                .status(error.status())
                .add(advice)
        }
    };

    let role = org
        .map(|org| org.tenant.role.to_string())
        .unwrap_or_else(|| {
            if visit.caller.is_admin {
                "admin"
            } else {
                "operator"
            }
            .into()
        });

    let status = view.status;
    let groups = groups(visit, org);
    let page = Html::of(Shell {
        visit,
        org,
        view,
        groups,
        role,
        version: &assets::VERSION,
    });

    let response = (
        status,
        axum::response::Html(without_direction_controls(page.to_string())),
    )
        .into_response();

    if visit.flash.is_some() {
        with_flash(response, "")
    } else {
        response
    }
}
