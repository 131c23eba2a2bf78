//! Taking a company off an object opens it to everyone else, so that never happens in silence.

use std::{collections::HashMap, sync::Arc};

use crate::policy::{
    change::{
        draft::{Draft, Scope},
        notes::Topic,
    },
    ids::CompanyId,
    records::{Record, RecordKind, company::Company, object::Object},
};

impl Draft<'_> {
    pub(super) fn review_markings(&mut self) {
        // A document renames an object by dropping it and adding another, which stands for the same
        // files.
        let dropped: HashMap<Box<str>, Arc<Object>> = self
            .edits
            .values()
            .filter_map(|(edit, _)| match (&edit.before, &edit.after) {
                (Some(Record::Object(object)), None) => {
                    Some((object.path.clone()?, object.clone()))
                }
                _ => None,
            })
            .collect();

        let mut unmarked = Vec::new();
        for (edit, place) in self
            .edits
            .values()
            .filter(|(edit, _)| edit.kind == RecordKind::Object)
        {
            let Some(Record::Object(object)) = &edit.after else {
                continue;
            };

            let was = match &edit.before {
                Some(Record::Object(was)) => Some(was),
                _ => {
                    let of_path = object.path.as_ref().and_then(|path| dropped.get(path));
                    of_path.or_else(|| self.before.objects.by_name(&object.name))
                }
            };
            let lost = was
                .map(|was| self.lost_companies(was, object))
                .unwrap_or_default();

            if !lost.is_empty() {
                unmarked.push((object.clone(), lost, *place));
            }
        }

        for (object, lost, place) in unmarked {
            self.turn_to(place, &object.name);
            self.report_unmarking(&object, &lost);
        }
    }

    fn lost_companies(&self, was: &Object, is: &Object) -> Vec<CompanyId> {
        let is_kept = |id: &CompanyId| {
            let survivor = self.org.survivor::<Company>(*id);
            survivor.is_some_and(|company| is.marking.companies.contains(&company.id))
        };
        was.marking
            .companies
            .iter()
            .copied()
            .filter(|id| !is_kept(id))
            .collect()
    }

    fn report_unmarking(&mut self, object: &Object, lost: &[CompanyId]) {
        let lost = self.before.company_names(lost).join(", ");
        let result = if object.marking.companies.is_empty() {
            ", which makes it public"
        } else {
            ""
        };

        if self.scope == Scope::Restore {
            let cause = format!("this takes {lost} off {}{result}", object.name);
            self.require_override("companies", cause);
        }

        self.tell(Topic::Unmarking, || {
            format!("{} no longer belongs to {lost}{result}.", object.name)
        });
    }
}
