//! What can only be judged once every step has been applied. Whatever door a change came through,
//! it passes here, so there is no way round the wall that only one door guards.

mod approval;
mod bars;
mod compartments;
mod families;
mod markings;
mod names;

use super::{draft::Draft, notes::Topic};
use crate::{
    error::Place,
    policy::records::{Edit, Record, RecordKind, settings::WallMode},
};

impl Draft<'_> {
    pub(in crate::policy::change) fn review(&mut self) {
        self.review_names();
        self.review_families();
        self.review_compartments();
        self.review_markings();
        self.review_reactivations();

        self.turn_to(Place::Top, "");
        self.review_bars();
        self.review_screens();
        self.review_wall_mode();
        if !self.edits_of(RecordKind::Company).is_empty()
            || !self.edits_of(RecordKind::Class).is_empty()
        {
            self.pin_older_waivers();
        }
        self.number_companies();
        self.review_approval();
    }

    /// The records of one kind that the change alters, each as it was and is, with its place.
    fn edits_of(&self, kind: RecordKind) -> Vec<(Option<Record>, Record, Place)> {
        let edits = self.edits.values().filter(|(edit, _)| edit.kind == kind);
        let sides = |(edit, place): &(Edit, Place)| {
            Some((edit.before.clone(), edit.after.clone()?, *place))
        };

        // An import has so many that growing the list would show in its peak of memory.
        let mut altered = Vec::with_capacity(edits.clone().count());
        altered.extend(edits.filter_map(sides));
        altered
    }

    fn review_reactivations(&mut self) {
        for (before, after, place) in self.edits_of(RecordKind::User) {
            if let (Some(Record::User(was)), Record::User(is)) = (before, after)
                && is.active
                && !was.active
            {
                self.turn_to(place, &is.name);
                self.tell(Topic::Reactivation, || {
                    format!("{} had been deactivated, and is active again.", is.name)
                });
            }
        }
    }

    fn review_wall_mode(&mut self) {
        if self.before.settings.wall == Some(WallMode::Assigned)
            && self.org.settings.wall == Some(WallMode::FirstAccess)
        {
            self.tell(Topic::Access, || {
                "From now on a user can open any unbarred company without an assignment.".into()
            });
        }
    }
}
