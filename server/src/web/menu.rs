//! The navigation. Each role sees the pages of its own job.

use askama::{Template, filters::HtmlSafe};

use super::{
    address::Address,
    visitor::{Inside, Visitor},
};
use crate::auth::Permission;

pub struct MenuLink {
    pub text: &'static str,
    icon: &'static str,
    pub href: String,
}

pub struct MenuGroup {
    title: &'static str,
    pub links: Vec<MenuLink>,
}

#[derive(Template)]
#[template(path = "parts/menu.html")]
pub struct Menu<'a> {
    page: &'a Visitor,
    pub groups: Vec<MenuGroup>,
    base: String,
}

impl HtmlSafe for Menu<'_> {}

impl Visitor {
    pub fn menu(&self) -> Menu<'_> {
        let mut menu = Menu {
            page: self,
            groups: Vec::new(),
            base: String::new(),
        };
        match &self.inside {
            Some(inside) => menu.fill_for_organization(inside),
            None => menu.fill_for_service(),
        }

        menu.groups.retain(|group| !group.links.is_empty());
        menu
    }

    /// The page to which the search box submits.
    pub fn search_page(&self) -> Address {
        match &self.inside {
            Some(inside) => Address::of(format!("/orgs/{}/search", inside.org.slug)),
            None => Address::of("/search"),
        }
    }
}

impl Menu<'_> {
    fn group(&mut self, title: &'static str) {
        self.groups.push(MenuGroup {
            title,
            links: Vec::new(),
        });
    }

    fn link(&mut self, is_shown: bool, text: &'static str, icon: &'static str, page: &str) {
        let href = format!("{}{page}", self.base);
        if let Some(group) = self.groups.last_mut().filter(|_| is_shown) {
            group.links.push(MenuLink { text, icon, href });
        }
    }

    fn fill_for_service(&mut self) {
        let is_admin = self.page.caller.is_admin;

        self.group("");
        self.link(true, "Organizations", "building", "/");
        self.link(self.page.has_own_page(), "Your own page", "user", "/me");
        self.link(true, "API reference", "terminal", "/docs");

        self.group("Access");
        self.link(is_admin, "Operators", "user", "/operators");
        self.link(is_admin, "Signing in", "shield", "/sign-in");
        self.link(is_admin, "Tokens", "key", "/tokens");
        self.link(is_admin, "Access log", "clock", "/access-log");
    }

    fn fill_for_organization(&mut self, Inside { org, role }: &Inside) {
        self.base = format!("/orgs/{}", org.slug);
        let reads_people = role.may(Permission::ReadPeople);
        let reads_all = role.may(Permission::ReadAll);
        let staffs = role.may(Permission::Staff) && !org.settings.archived;
        let has_wall = reads_people && org.settings.wall.is_some();
        let has_names = org.labels_people_by_hand() || !org.settings.names.is_empty();

        self.group("");
        self.link(true, "Overview", "home", "");
        self.link(reads_people, "People", "user", "/users");
        self.link(reads_people, "Requests", "inbox", "/requests");
        self.link(staffs, "Import", "upload", "/import");

        self.group("Wall");
        self.link(has_wall, "Clients", "building", "/companies");
        self.link(has_wall, "Projects", "file", "/projects");
        self.link(
            has_wall && staffs,
            "Assign people",
            "plus",
            "/companies/assign",
        );
        self.link(has_wall, "Engagements", "calendar", "/engagements");
        self.link(has_wall, "Waivers", "pass", "/waivers");
        self.link(has_wall, "Screens", "shield", "/screens");
        self.link(has_wall, "Notices", "mail", "/notices");
        self.link(has_wall, "Conflict classes", "wall", "/classes");
        self.link(has_wall, "Wall map", "grid", "/map");

        self.group("Policy");
        self.link(
            reads_all && org.is_for_areas(),
            "Teams and areas",
            "grid",
            "/teams",
        );
        self.link(reads_all, "Objects", "file", "/objects");
        self.link(reads_all, "Logins", "key", "/subjects");
        self.link(
            reads_all && has_names,
            "Grades and compartments",
            "tag",
            "/names",
        );
        self.link(reads_all, "Assertions", "shield", "/assertions");
        self.link(
            role.may(Permission::Edit),
            "Settings",
            "sliders",
            "/settings",
        );

        self.group("Review");
        self.link(reads_all || !reads_people, "Try a check", "check", "/check");
        self.link(reads_all, "Lattice", "lattice", "/lattice");
        self.link(reads_all, "Access matrix", "grid", "/matrix");
        self.link(reads_all, "Flows", "flow", "/flows");
        self.link(reads_all, "Findings", "flag", "/findings");
        self.link(reads_all, "Audit trail", "clock", "/changes");
        self.link(reads_all, "Decision log", "list", "/decisions");

        self.group("Connect");
        self.link(reads_all, "Gates", "pass", "/gates");
        self.link(reads_all, "Directory", "user", "/directory");
        self.link(reads_all && has_wall, "Mirrors", "switch", "/mirrors");
        self.link(reads_all, "FreeBSD", "terminal", "/freebsd");
        self.link(
            role.may(Permission::Administer),
            "Webhooks",
            "bolt",
            "/webhooks",
        );
    }

    /// Whether `link` is the menu's closest match for the current page.
    fn is_current(&self, link: &MenuLink) -> bool {
        let path = &self.page.address.path;
        let leads_here = |link: &&MenuLink| {
            let has_pages_below = link.href.len() > self.base.len() + 1;
            *path == link.href || (has_pages_below && path.starts_with(&format!("{}/", link.href)))
        };

        let links = self.groups.iter().flat_map(|group| &group.links);
        let nearest = links.filter(leads_here).max_by_key(|link| link.href.len());
        nearest.is_some_and(|nearest| nearest.href == link.href)
    }
}
