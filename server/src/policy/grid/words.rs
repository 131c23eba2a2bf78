//! Labels in the organization's own words, which are its areas' names where it has areas.

use crate::{
    lattice::{Compartments, Element, LabelPolicy, ObjectLabel, SubjectLabel},
    policy::{ids::RecordContext, org::Org, records::object::Marking},
    text::some_of,
};

const MAX_NAMED: usize = 4;

impl Org {
    pub fn area_names(&self, set: Compartments) -> Vec<&str> {
        self.grid
            .areas_in(set)
            .map(|it| it.area.name.as_str())
            .collect()
    }

    /// The words for an MLS element that areas give. `None` for a label by hand.
    fn area_words(&self, element: &Element) -> Option<String> {
        let Element::Grade(0, set) = *element else {
            return None;
        };
        let areas = self.grid.areas();

        if self.has_areas() && set.contains(self.settings.own_compartment?) {
            // The narrowest areas say most about a person, so they are named first.
            let mut read: Vec<_> = self.grid.areas_in(set).collect();
            read.sort_by_key(|area| std::cmp::Reverse(area.sources.len()));
            let names: Vec<_> = read.iter().map(|it| &it.area.name).collect();
            return Some(match names.is_empty() {
                true => "Reads no area".into(),
                false => format!("Reads {}", some_of(&names, MAX_NAMED)),
            });
        }

        let alike = areas.iter().filter(|area| area.sources == set);
        let names: Vec<_> = alike.map(|it| &it.area.name).collect();
        (!names.is_empty()).then(|| some_of(&names, MAX_NAMED))
    }

    pub fn describe_element(&self, policy: LabelPolicy, element: &Element) -> String {
        let of_areas = (policy == LabelPolicy::Mls).then(|| self.area_words(element));
        let by_hand = || self.settings.names.of(policy).describe(element);
        of_areas.flatten().unwrap_or_else(by_hand)
    }

    pub fn describe(&self, label: &ObjectLabel) -> String {
        let parts = label
            .parts()
            .map(|(policy, part)| self.describe_element(policy, part));
        parts.collect::<Vec<_>>().join(" · ")
    }

    /// As [`describe`](Self::describe), but it names the object's own area among those of one label.
    pub fn describe_marking(&self, marking: &Marking) -> String {
        let Some(area) = marking.area else {
            return self.describe(&marking.label);
        };
        let by_hand = self.describe(&marking.stated_label());
        match by_hand.is_empty() {
            true => self.name_of_area(area),
            false => format!("{by_hand} · {}", self.name_of_area(area)),
        }
    }

    pub fn describe_subject(&self, label: &SubjectLabel) -> String {
        let parts = label.parts().map(|(policy, part)| match part.has_range() {
            true => self.settings.names.of(policy).describe_clearance(part),
            false => self.describe_element(policy, &part.effective),
        });
        parts.collect::<Vec<_>>().join(" · ")
    }

    /// Whether areas gave this label. Its text then means nothing to people, and pages leave it out.
    pub fn is_from_areas(&self, label: &ObjectLabel) -> bool {
        label
            .mls
            .is_some_and(|part| self.area_words(&part).is_some())
    }
}
