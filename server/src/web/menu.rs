//! The navigation. Each role sees the pages of its own job. The menu has at most 14 entries, and
//! pages that belong together are the tabs of one entry.

use askama::{Template, filters::HtmlSafe};

use super::{
    address::Address,
    visitor::{Inside, Visitor},
};
use crate::auth::Permission;

/// A page that the menu leads to, by itself or as a tab.
pub struct MenuLink {
    pub text: &'static str,
    pub href: String,
}

/// One line of the menu. It leads to the first of its tabs, and has at least one.
struct MenuEntry {
    text: &'static str,
    icon: &'static str,
    tabs: Vec<MenuLink>,
}

struct MenuGroup {
    title: &'static str,
    entries: Vec<MenuEntry>,
}

#[derive(Template)]
#[template(path = "parts/menu.html")]
pub struct Menu<'a> {
    page: &'a Visitor,
    groups: Vec<MenuGroup>,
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

        menu.groups.retain(|group| !group.entries.is_empty());
        menu
    }

    /// The page to which the search box submits.
    pub fn search_page(&self) -> Address {
        match &self.inside {
            Some(inside) => Address::of(format!("/orgs/{}/search", inside.org.slug)),
            None => Address::of("/search"),
        }
    }

    /// Whether the page, or any organization that it searches, has a wall to speak of.
    pub fn sees_a_wall(&self) -> bool {
        match &self.inside {
            Some(inside) => inside.org.settings.wall.is_some(),
            None => {
                let organizations = self.service.organizations(&self.caller);
                organizations
                    .iter()
                    .any(|(org, _)| org.settings.wall.is_some())
            }
        }
    }
}

/// Whether the visitor is shown a page, then its name, and then its path.
type Tab = (bool, &'static str, &'static str);

impl Menu<'_> {
    fn group(&mut self, title: &'static str) {
        self.groups.push(MenuGroup {
            title,
            entries: Vec::new(),
        });
    }

    fn link(&mut self, is_shown: bool, text: &'static str, icon: &'static str, path: &'static str) {
        self.tabs(text, icon, &[(is_shown, text, path)]);
    }

    /// Adds an entry for several pages. If the visitor has only one of them, it names the entry.
    fn tabs(&mut self, text: &'static str, icon: &'static str, tabs: &[Tab]) {
        let shown = tabs.iter().filter(|(is_shown, ..)| *is_shown);
        let link = |(_, text, path): &Tab| MenuLink {
            text,
            href: format!("{}{path}", self.base),
        };
        let tabs: Vec<_> = shown.map(link).collect();

        let text = match &tabs[..] {
            [] => return,
            [only] => only.text,
            _ => text,
        };
        if let Some(group) = self.groups.last_mut() {
            group.entries.push(MenuEntry { text, icon, tabs });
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
        let edits = role.may(Permission::Edit);
        let has_wall = reads_people && org.settings.wall.is_some();
        let has_names = org.labels_people_by_hand() || !org.settings.names.is_empty();

        let people = [
            (reads_people, "People", "/users"),
            (reads_all, "Logins", "/subjects"),
        ];
        // The conflict check is staffing's daily question, so it stands first in their menu.
        self.group("");
        self.link(
            has_wall && !reads_all,
            "Conflict check",
            "search",
            "/conflicts",
        );
        self.link(true, "Overview", "home", "");
        self.tabs("People", "user", &people);
        self.link(reads_people, "Requests", "inbox", "/requests");
        self.link(staffs, "Import", "upload", "/import");

        let clients = [
            (has_wall, "Clients", "/companies"),
            (has_wall, "Projects", "/projects"),
            (has_wall, "Conflict classes", "/classes"),
            (has_wall, "Wall map", "/map"),
        ];
        let engagements = [
            (has_wall, "Engagements", "/engagements"),
            (has_wall, "Waivers", "/waivers"),
            (has_wall, "Screens", "/screens"),
            (has_wall, "Notices", "/notices"),
        ];
        let assigns = has_wall && staffs;
        self.group("Wall");
        self.link(
            has_wall && reads_all,
            "Conflict check",
            "search",
            "/conflicts",
        );
        self.tabs("Clients", "building", &clients);
        self.link(assigns, "Assign people", "plus", "/companies/assign");
        self.tabs("Engagements", "calendar", &engagements);

        let policy = [
            (reads_all && org.is_for_areas(), "Teams and areas", "/teams"),
            (reads_all, "Objects", "/objects"),
            (reads_all && has_names, "Grades and compartments", "/names"),
            (reads_all, "Assertions", "/assertions"),
        ];
        let access = [
            (reads_all, "Lattice", "/lattice"),
            (reads_all, "Access matrix", "/matrix"),
            (reads_all, "Flows", "/flows"),
            (reads_all || !reads_people, "Try a check", "/check"),
        ];
        let findings = [
            (reads_all, "Findings", "/findings"),
            (reads_all, "Account of the policy", "/account"),
        ];
        let trail = [
            (reads_all, "Audit trail", "/changes"),
            (reads_all, "Decision log", "/decisions"),
        ];
        self.group("Rules and review");
        self.tabs("Policy", "file", &policy);
        self.tabs("Access", "lattice", &access);
        self.tabs("Findings", "flag", &findings);
        self.tabs("Audit trail", "clock", &trail);

        let connections = [
            (reads_all, "Gates", "/gates"),
            (reads_all, "Directory", "/directory"),
            (reads_all && has_wall, "Mirrors", "/mirrors"),
            (reads_all, "FreeBSD", "/freebsd"),
            (role.may(Permission::Administer), "Webhooks", "/webhooks"),
        ];
        self.group("Set-up");
        self.tabs("Connections", "bolt", &connections);
        self.link(edits, "Settings", "sliders", "/settings");
    }

    fn entries(&self) -> impl Iterator<Item = &MenuEntry> {
        self.groups.iter().flat_map(|group| &group.entries)
    }

    /// Every page that the menu or a tab leads to.
    pub fn links(&self) -> impl Iterator<Item = &MenuLink> {
        self.entries().flat_map(|entry| &entry.tabs)
    }

    fn is_here(&self, link: &MenuLink) -> bool {
        self.page.address.path == link.href
    }

    /// Whether `entry` has the menu's closest match for the current page.
    fn is_current(&self, entry: &MenuEntry) -> bool {
        // An area's forms belong to the grid.
        let [areas, teams] = ["areas", "teams"].map(|list| format!("{}/{list}/", self.base));
        let path = self.page.address.path.replacen(&areas, &teams, 1);
        let leads_here = |link: &&MenuLink| {
            let has_pages_below = link.href.len() > self.base.len() + 1;
            self.is_here(link) || (has_pages_below && path.starts_with(&format!("{}/", link.href)))
        };

        let nearest = self.links().filter(leads_here);
        let nearest = nearest.max_by_key(|link| link.href.len());
        nearest.is_some_and(|nearest| entry.tabs.iter().any(|tab| tab.href == nearest.href))
    }

    /// The entry of which the current page is one of several tabs.
    fn entry_with_tabs(&self) -> Option<&MenuEntry> {
        self.entries()
            .find(|entry| entry.tabs.len() > 1 && entry.tabs.iter().any(|tab| self.is_here(tab)))
    }
}
