//! Families are trees, every project has a client, and a class holds companies or projects.

use std::sync::Arc;

use foldhash::HashMap;

use crate::{
    error::{Code, Place},
    policy::{
        change::draft::Draft,
        ids::{ClassId, CompanyId},
        records::{Record, RecordKind, company::Company},
        wall::kin::{MAX_CLASSES_OF_PARENT, MAX_DEPTH},
    },
};

impl Draft<'_> {
    pub(super) fn review_families(&mut self) {
        let mut changed = Vec::new();
        for (before, after, place) in self.edits_of(RecordKind::Company) {
            let Record::Company(is) = after else { continue };
            let was = match before {
                Some(Record::Company(was)) => Some(was),
                _ => None,
            };
            if was
                .as_ref()
                .is_none_or(|was| was.parent != is.parent || was.classes != is.classes)
            {
                changed.push((is, place));
            }
        }

        let faults = self.faults.len();
        for (company, place) in &changed {
            self.turn_to(*place, &company.name);
            self.review_place_in_family(company);
        }
        self.review_removals();
        self.review_class_members(&changed);

        let is_in_family = |company: &Company| self.org.kin(company.id).is_some();
        if self.faults.len() == faults && changed.iter().any(|(company, _)| is_in_family(company)) {
            self.tell_new_breaches();
        }
    }

    fn review_place_in_family(&mut self, company: &Company) {
        let org = &self.org;
        let above: Vec<_> = org.ancestors(company).collect();
        let has_too_many = |parent: &&Company| {
            parent.classes.len() > MAX_CLASSES_OF_PARENT
                && org.subsidiaries_of(parent.id).next().is_some()
        };

        let cause = if above.iter().any(|ancestor| ancestor.id == company.id) {
            format!("{} would be its own ancestor", company.name)
        } else if let Some(parent) = above.iter().copied().chain([company]).find(has_too_many) {
            format!(
                "{} has subsidiaries, so it can have at most {MAX_CLASSES_OF_PARENT} classes of its own",
                parent.name
            )
        } else if company.parent.is_some()
            && self.reaches_below(company.id, MAX_DEPTH - above.len())
        {
            format!("a family is at most {MAX_DEPTH} deep, and has no cycle")
        } else {
            return;
        };
        self.fault(Code::Invalid, "parent", cause);
    }

    /// Whether a company has a descendant this many levels down.
    fn reaches_below(&self, id: CompanyId, levels: usize) -> bool {
        let mut subsidiaries = self.org.subsidiaries_of(id);
        levels == 0 || subsidiaries.any(|subsidiary| self.reaches_below(subsidiary.id, levels - 1))
    }

    fn review_removals(&mut self) {
        let removed =
            self.edits
                .values()
                .filter_map(|(edit, place)| match (&edit.before, &edit.after) {
                    (Some(Record::Company(company)), None) => Some((company.clone(), *place)),
                    _ => None,
                });

        for (company, place) in removed.collect::<Vec<_>>() {
            let subsidiary = self
                .org
                .subsidiaries_of(company.id)
                .map(|it| ("parent", it));
            let project = self.org.projects_of(company.id).map(|it| ("client", it));
            let cause = subsidiary
                .chain(project)
                .map(|(role, other)| format!("{} is the {role} of {}", company.name, other.name))
                .next();

            if let Some(cause) = cause {
                self.turn_to(place, &company.name);
                self.fault(Code::InUse, "", cause);
            }
        }
    }

    fn review_class_members(&mut self, changed: &[(Arc<Company>, Place)]) {
        if self.org.project_count() == 0 || changed.iter().all(|(it, _)| it.classes.is_empty()) {
            return;
        }

        // The oldest member says what a class is for.
        let companies = self.org.companies.clone();
        let was_in = |company: &Company, class: &ClassId| {
            let was = self.before.companies.by_id(company.id);
            was.is_some_and(|was| was.classes.contains(class))
        };
        let mut founders: HashMap<ClassId, &Company> = HashMap::default();
        for company in companies.values() {
            for class in &company.classes {
                let founder = founders.entry(*class).or_insert(company);
                let seniority = |it: &Company| (!was_in(it, class), it.id);
                if founder.is_project() != company.is_project()
                    && seniority(company) < seniority(founder)
                {
                    *founder = company;
                }
            }
        }

        for (company, place) in changed {
            let mut founders = company
                .classes
                .iter()
                .filter_map(|class| founders.get_key_value(class));
            if let Some((class, other)) =
                founders.find(|(_, it)| it.is_project() != company.is_project())
            {
                let cause = format!(
                    "a class holds companies or projects, never both, and {} has the {} {}",
                    self.org.class_name(*class),
                    other.collection().noun(),
                    other.name
                );
                self.turn_to(*place, &company.name);
                self.fault(Code::Invalid, "classes", cause);
            }
        }
    }
}
