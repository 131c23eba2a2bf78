//! Areas' compartment numbers. Files on hosts carry a number even after its area is gone.

use std::sync::Arc;

use super::Area;
use crate::{
    error::{Code, Place},
    policy::{change::draft::Draft, records::Record},
    text::Key,
};

impl Draft<'_> {
    /// Retires the numbers of deleted areas, and gives each new area a number.
    pub fn number_areas(&mut self) {
        let mut retired = self.org.settings.retired_compartments.clone();
        let mut new_areas = Vec::new();
        for (edit, place) in self.edits.values() {
            match (&edit.before, &edit.after) {
                (Some(Record::Area(area)), None) => {
                    retired.extend(area.compartment.map(|number| (number, Key::of(&area.name))));
                }
                (None, Some(Record::Area(area))) => new_areas.push((area.clone(), *place)),
                _ => {}
            }
        }

        for (area, place) in &new_areas {
            self.turn_to(*place, &area.name);
            let Some(number) = area.compartment else {
                continue;
            };
            let last_owner = retired.remove(&number);
            self.review_stated_number(area, number, last_owner);
        }
        self.turn_to(Place::Top, "");
        self.edit_settings(|settings| settings.retired_compartments = retired);

        if !new_areas.is_empty() {
            new_areas.retain(|(area, _)| area.compartment.is_none());
            self.give_area_numbers(new_areas);
        }
    }

    fn review_stated_number(&mut self, area: &Area, number: u16, last_owner: Option<Key>) {
        let has_it = |other: &Arc<Area>| other.id != area.id && other.compartment == Some(number);
        let is_taken = self.org.areas.values().any(has_it);
        if is_taken || self.org.settings.own_compartment == Some(number) {
            let cause = format!("compartment {number} is taken; leave the number out");
            self.fault(Code::Invalid, "compartment", cause);
        } else if let Some(owner) = last_owner.filter(|owner| *owner != Key::of(&area.name)) {
            let owner = owner.as_str();
            let cause = format!("files of {owner} may still carry compartment {number}");
            self.require_override("compartment", cause);
        }
    }

    fn give_area_numbers(&mut self, waiting: Vec<(Arc<Area>, Place)>) {
        // Files and rows may still carry a number that labels had until this change.
        let just_used = self.before.mls_compartments();
        let mut free = self.org.free_compartments();
        free.retain(|number| !just_used.contains(*number));
        free.sort_unstable();
        let mut free = free.into_iter();

        if self.org.settings.own_compartment.is_none() {
            let number = free.next();
            self.edit_settings(|settings| settings.own_compartment = number);
        }

        let shortage = format!(
            "there are more areas than compartments: FreeBSD has 256, and only {} are free for \
             the {} new areas. Join areas that have the same teams, or release unused compartments",
            free.len(),
            waiting.len(),
        );
        if waiting.len() > free.len() || self.org.settings.own_compartment.is_none() {
            self.fault(Code::Invalid, "areas", shortage);
        }
        for ((area, place), number) in waiting.into_iter().zip(free) {
            self.turn_to(place, &area.name);
            self.edit(area, |area| area.compartment = Some(number));
        }
    }
}
