//! Adding, editing and deleting conflict classes.

use super::{Class, ClassDoc};
use crate::{
    error::Code,
    policy::{
        change::{
            Merge,
            draft::{Draft, Step},
        },
        ids::ClassId,
    },
    text::check_reason,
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

    /// Puts the companies of one class into another, and deletes the first class.
    pub fn merge_classes(&mut self, from: &str, merge: &Merge) -> Step {
        let old = self.existing(self.org.classes.named(from).cloned(), "class", from)?;
        let into = self.org.classes.named(&merge.into).cloned();
        let into = self.referred(into, "into", "class", &merge.into)?;
        self.valid("reason", check_reason(&merge.reason))?;
        if old.id == into.id {
            return self.refuse(
                Code::Invalid,
                "into",
                "a class cannot be merged into itself",
            );
        }

        let members = self
            .org
            .companies
            .values()
            .filter(|company| company.classes.contains(&old.id));
        for company in members.cloned().collect::<Vec<_>>() {
            self.edit(company, |company| {
                company.classes.retain(|id| *id != old.id);
                if !company.classes.contains(&into.id) {
                    company.classes.push(into.id);
                }
            });
        }

        // The longer cooling-off is kept, so that no bar ends sooner.
        if old.cooling_off() > into.cooling_off() {
            self.edit(into, |class| class.cooling_off_days = old.cooling_off_days);
        }
        self.delete(old);
        self.note = Some(merge.reason.clone());
        self.tell_new_breaches();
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
