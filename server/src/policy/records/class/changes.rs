//! Adding, editing and deleting conflict classes.

use super::{Class, ClassDoc};
use crate::{
    error::Code,
    policy::{
        change::draft::{Draft, Step},
        ids::ClassId,
    },
};

const MAX_COOLING_OFF_DAYS: u32 = 36_500;

impl Draft<'_> {
    pub fn put_class(&mut self, doc: &ClassDoc) -> Step {
        let name = self.named(&doc.name)?;
        if doc.cooling_off_days > Some(MAX_COOLING_OFF_DAYS) {
            let cause = format!(
                "at most {MAX_COOLING_OFF_DAYS} days; leave it out for a bar that never ends"
            );
            self.fault(Code::Invalid, "cooling_off_days", cause);
        }

        self.raise_wall();
        let before = self.org.classes.named(&name).cloned();
        let class = Class {
            id: before
                .as_ref()
                .map_or_else(|| ClassId(self.new_id()), |class| class.id),
            name: self.spelling(name, before.as_ref().map(|class| &class.name)),
            cooling_off_days: doc.cooling_off_days,
        };
        self.store(before, class);
        Ok(())
    }

    pub fn delete_class(&mut self, name: &str) -> Step {
        let class = self.existing(self.org.classes.named(name).cloned(), "class", name)?;
        let members = self
            .org
            .companies
            .values()
            .filter(|company| company.classes.contains(&class.id));
        let members: Vec<_> = members.cloned().collect();

        if !members.is_empty() && !self.is_whole() {
            let cause = format!("the companies in {} would no longer compete", class.name);
            self.require_override("", cause);
        }

        for company in members {
            self.edit(company, |company| {
                company.classes.retain(|id| *id != class.id)
            });
        }
        self.delete(class);
        Ok(())
    }
}
