//! Which part of the manual explains each page.

use super::visitor::Visitor;

/// The pages of an organization. The longest path that leads to a page counts.
const OF_ORGANIZATION: &[(&str, &str)] = &[
    ("", "dashboard#the-overview"),
    ("/account", "review#the-account-of-the-policy"),
    ("/areas", "designing#rules-and-limits"),
    ("/assertions", "policy#assertions"),
    ("/changes", "review#the-audit-trail"),
    ("/changes/compare", "review#going-back"),
    ("/changes/restore", "review#going-back"),
    ("/changes/undo", "review#going-back"),
    ("/check", "dashboard#try-a-check"),
    ("/classes", "rules#the-chinese-wall"),
    ("/classes/merge", "identity#merging"),
    ("/companies", "rules#the-chinese-wall"),
    ("/companies/assign", "staffing#when-someone-is-barred"),
    ("/companies/merge", "identity#merging"),
    ("/companies/report", "approvals#the-report"),
    ("/companies/staffing", "staffing#everyday-tasks"),
    ("/conflicts", "staffing#the-conflict-check"),
    ("/decisions", "review#the-decision-log"),
    ("/directory", "directory#setting-it-up"),
    ("/directory/label", "directory#labels-from-groups"),
    ("/engagements", "staffing#everyday-tasks"),
    ("/engagements/revoke", "rules#waivers-and-voids"),
    ("/engagements/void", "rules#waivers-and-voids"),
    ("/engagements/waive", "rules#waivers-and-voids"),
    ("/findings", "review#findings"),
    ("/flows", "review#flows"),
    ("/freebsd", "freebsd#the-bundle"),
    ("/freebsd/import", "freebsd#importing-from-a-host"),
    ("/freebsd/release", "freebsd#the-wall-on-a-host"),
    ("/gates", "enforcement#the-gate"),
    ("/import", "tables#on-the-import-page"),
    ("/import/forget", "tables#layouts"),
    ("/lattice", "review#the-lattice"),
    ("/map", "rules#the-chinese-wall"),
    ("/matrix", "review#the-access-matrix"),
    ("/mirrors", "mirrors#mirrors"),
    ("/names", "designing#when-to-use-biba-or-labels-by-hand"),
    ("/notices", "approvals#notices"),
    ("/objects", "rules#who-and-what"),
    ("/projects", "rules#projects"),
    ("/requests", "approvals#requests"),
    ("/screens", "rules#screens"),
    ("/screens/standing", "staffing#screening-a-whole-group"),
    ("/search", "dashboard#finding-things"),
    ("/settings", "dashboard#settings"),
    ("/settings/upload", "policy#storing-a-document"),
    ("/subjects", "rules#who-and-what"),
    ("/teams", "designing#designing-a-policy"),
    ("/users", "identity#names-ids-and-addresses"),
    ("/users/merge", "identity#merging"),
    ("/waivers", "rules#waivers-and-voids"),
    ("/webhooks", "integration#webhooks"),
];

/// The pages outside any organization.
const OF_SERVICE: &[(&str, &str)] = &[
    ("", "dashboard#the-dashboard"),
    ("/access-log", "signing-in#signing-in"),
    ("/account", "signing-in#local-operators"),
    ("/invitation", "signing-in#local-operators"),
    ("/login", "signing-in#signing-in"),
    ("/me", "signing-in#a-consultants-own-page"),
    ("/new", "designing#designing-a-policy"),
    ("/notice", "approvals#notices"),
    ("/operators", "signing-in#local-operators"),
    ("/search", "dashboard#finding-things"),
    ("/setup", "signing-in#local-operators"),
    ("/sign-in", "signing-in#single-sign-on"),
    ("/tokens", "integration#tokens-and-roles"),
];

impl Visitor {
    /// The address of the part of the manual that explains this page.
    pub fn help(&self) -> String {
        let path = self.address.path.as_str();
        let (parts, path) = match path.strip_prefix(&format!("/orgs/{}", self.slug)) {
            Some(rest) => (OF_ORGANIZATION, rest),
            None => (OF_SERVICE, path),
        };

        let leads_here = |start: &str| path == start || path.starts_with(&format!("{start}/"));
        let candidates = parts.iter().filter(|(start, _)| leads_here(start));
        let nearest = candidates.max_by_key(|(start, _)| start.len());
        format!("/manual/{}", nearest.map_or("", |(_, part)| part))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::web::manual::Chapter;

    #[test]
    fn every_page_links_to_a_heading_that_the_manual_has() {
        for (path, part) in OF_ORGANIZATION.iter().chain(OF_SERVICE) {
            let (name, heading) = part.split_once('#').unwrap();
            let chapter = Chapter::named(name).unwrap();
            let exists = chapter.headings.iter().any(|it| it.id == heading);
            assert!(exists, "{path} links to {part}");
        }
    }
}
