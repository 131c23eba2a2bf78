//! Who may add an outside party, and what keeps one apart from the firm's work.

use super::{Company, CompanyDoc, NewOutsideParty};
use crate::{
    error::Code,
    policy::{
        change::draft::{Draft, Step},
        ids::CompanyId,
        org::Org,
        records::{Record, engagement::Origin},
    },
};

impl Org {
    fn was_assigned(&self, company: CompanyId) -> bool {
        let mut engagements = self.engagements_with(company);
        engagements.any(|engagement| engagement.origin != Origin::Prior)
    }

    /// Whether a company has ever had an assignment, or has a project or an object. Only the audit
    /// trail knows of those that it has lost, so the write path looks there too.
    pub fn has_served(&self, company: &Company) -> bool {
        !company.former_objects.is_empty()
            || self.was_assigned(company.id)
            || self.projects_of(company.id).next().is_some()
            || self.objects_of(company.id).next().is_some()
    }
}

impl Company {
    pub fn why_it_stays_a_client(&self) -> String {
        let name = &self.name;
        format!("{name} has had an assignment, a project or an object, so it stays a client")
    }
}

impl Record {
    /// The companies that this record treats as clients.
    pub fn clients(&self) -> &[CompanyId] {
        clients_of(self).0
    }
}

/// The companies that a record treats as clients, the field that names them, and what it gives them.
fn clients_of(record: &Record) -> (&[CompanyId], &'static str, &'static str) {
    let one = std::slice::from_ref;
    match record {
        Record::Engagement(work) if work.origin != Origin::Prior => {
            (one(&work.company), "company", "assignment")
        }
        Record::Waiver(waiver) => (one(&waiver.company), "company", "waiver"),
        Record::Object(object) => (&object.marking.companies, "companies", "object"),
        Record::Company(project) => (project.client.as_slice(), "client", "project"),
        _ => (&[], "", ""),
    }
}

impl Draft<'_> {
    pub fn add_outside_party(&mut self, party: NewOutsideParty) -> Step {
        self.named(&party.name)?;
        if let Some(stored) = self.org.companies.named(&party.name) {
            let cause = format!("{} is stored already; choose it instead", stored.name);
            return self.refuse(Code::NameTaken, "name", cause);
        }

        self.put_company(&CompanyDoc {
            name: party.name,
            classes: party.classes,
            outside: Some(true),
            ..CompanyDoc::default()
        })
    }

    /// Staffing may only add an outside party. It gives no parent, since a child's classes count
    /// for its ancestors, and no alias.
    pub(super) fn limit_staffing_to_outside_parties(&mut self, doc: &CompanyDoc) -> Step {
        let stored = self.org.companies.named(&doc.name);
        let is_repeat = |stored: &Company| {
            let ids = doc.classes.iter().map(|it| self.org.classes.named(it));
            let classes: Option<Vec<_>> = ids.map(|class| Some(class?.id)).collect();
            let external_id = stored.identity.external_id.as_deref();
            stored.outside
                && classes.as_ref() == Some(&stored.classes)
                && doc
                    .external_id
                    .as_deref()
                    .is_none_or(|it| Some(it) == external_id)
                && doc.parent.is_none()
                && doc.aliases.is_none()
        };

        if doc.outside != Some(true) || stored.is_some_and(|stored| !is_repeat(stored)) {
            self.require_editor("", "this change")
        } else if doc.parent.as_ref().is_some_and(|it| !it.trim().is_empty()) {
            self.require_editor("parent", "giving an outside party a parent")
        } else if doc.aliases.as_ref().is_some_and(|it| !it.is_empty()) {
            self.require_editor("aliases", "giving an outside party an alias")
        } else {
            Ok(())
        }
    }

    /// Refuses to give an outside party `what`.
    pub fn require_client(&mut self, company: CompanyId, field: &str, what: &str) -> Step {
        if !self.org.is_outside(company) {
            return Ok(());
        }
        let cause = format!(
            "{} is an outside party, so it can have no {what}; an editor can make it a client",
            self.org.company_name(company)
        );
        self.refuse(Code::OutsideParty, field, cause)
    }

    pub(in crate::policy) fn review_outside_parties(&mut self) {
        if self.org.outside_parties().next().is_none() {
            return;
        }

        let concerns_one = |record: &Record| match record {
            Record::Company(company) if company.outside => true,
            other => other.clients().iter().any(|id| self.org.is_outside(*id)),
        };
        let edits = self.edits.values();
        let altered = edits.filter_map(|(edit, place)| {
            let after = edit.after.as_ref().filter(|it| concerns_one(it))?;
            Some((edit.before.clone(), after.clone(), *place))
        });

        for (before, after, place) in altered.collect::<Vec<_>>() {
            self.turn_to(place, &after.name(&self.org));
            match (&before, &after) {
                (Some(Record::Company(was)), Record::Company(is)) if is.outside => {
                    self.review_retirement(was)
                }
                // A waiver from the time when it was a client may still be revoked or merged.
                (Some(Record::Waiver(_)), _) => {}
                _ => {
                    let (clients, field, what) = clients_of(&after);
                    for client in clients {
                        let _ = self.require_client(*client, field, what);
                    }
                }
            }
        }
    }

    /// Refuses to hide a client whose name is in notices, reports or files.
    fn review_retirement(&mut self, was: &Company) {
        if !was.outside && self.before.has_served(was) {
            self.fault(Code::OutsideParty, "outside", was.why_it_stays_a_client());
        }
    }
}
