//! The checks that can run only after every step has been applied. Every change passes through
//! here, whichever interface it came from, so no interface offers a way round the wall.

mod areas;
mod compartments;
mod families;
mod names;
mod needs;
mod paths;

use super::{draft::Draft, notes::Topic};
use crate::{
    error::Place,
    policy::records::{Edit, Record, RecordKind},
};

impl Draft<'_> {
    pub(in crate::policy::change) fn review(&mut self) {
        self.review_aliases();
        self.review_names();
        self.review_families();
        self.review_outside_parties();
        self.review_grid();
        self.review_compartments();

        self.turn_to(Place::Top, "");
        if !self.edits_of(RecordKind::Company).is_empty()
            || !self.edits_of(RecordKind::Class).is_empty()
        {
            self.pin_older_waivers();
        }
        self.number_companies();
        self.review_openings();
        self.tell_of_settings();
        self.tell_of_shared_paths();
    }

    /// Merges, imports and the directory add aliases too, and the policy document must hold them all.
    fn review_aliases(&mut self) {
        let count = |record: &Option<Record>| match record {
            Some(Record::User(user)) => user.identity.aliases.len(),
            Some(Record::Company(company)) => company.identity.aliases.len(),
            _ => 0,
        };
        let edits = self.edits.values();
        let grown = edits.filter(|(edit, _)| count(&edit.after) > count(&edit.before));

        for (edit, place) in grown.cloned().collect::<Vec<_>>() {
            let name = edit.latest().map(|record| record.name(&self.org));
            self.turn_to(place, &name.unwrap_or_default());
            let _ = self.limit_aliases(count(&edit.after), count(&edit.before));
        }
    }

    /// Notes changes to settings that open nothing now, but let later writes open more unnoticed.
    fn tell_of_settings(&mut self) {
        let (was, is) = (&self.before.settings, self.org.settings.clone());
        self.turn_to(Place::Top, "");

        if was.two_person && !is.two_person {
            self.tell(Topic::Access, || {
                "This turns the two-person rule off.".into()
            });
        }
        if let Some((old, new)) = was.default_label.zip(is.default_label)
            && old != new
        {
            self.tell(Topic::Access, || {
                format!("From now on, everyone who is added starts with the label {new}.")
            });
        }
    }

    /// The records of one kind that the change alters, each as it was and is, with its place.
    fn edits_of(&self, kind: RecordKind) -> Vec<(Option<Record>, Record, Place)> {
        let edits = self.edits.values().filter(|(edit, _)| edit.kind == kind);
        let sides = |(edit, place): &(Edit, Place)| {
            Some((edit.before.clone(), edit.after.clone()?, *place))
        };

        // Allocate once: an import has so many edits that regrowing would raise peak memory.
        let mut altered = Vec::with_capacity(edits.clone().count());
        altered.extend(edits.filter_map(sides));
        altered
    }
}
