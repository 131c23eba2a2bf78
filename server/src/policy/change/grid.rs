//! Bringing labels into line with the teams and areas that a change leaves.

use super::{draft::Draft, notes::Topic};
use crate::{
    error::Place,
    lattice::{Clearance, Element, Label, SubjectLabel},
    policy::records::Edit,
    text::some_of,
};

impl Draft<'_> {
    /// Numbers new areas, works the grid out again, and relabels users and objects by it.
    pub(super) fn follow_grid(&mut self) {
        if !self.edits.values().any(|(edit, _)| edit.kind.shapes_grid()) {
            return;
        }
        self.number_areas();
        self.org.derive_grid();

        self.turn_to(Place::Top, "");
        match (self.before.has_areas(), self.org.has_areas()) {
            (false, true) => self.start_using_areas(),
            (true, false) => self.stop_using_areas(),
            _ => {}
        }
        self.org.relabel_by_grid();

        // An edit that was made on the old grid must end in the record as it is now held.
        let org = &self.org;
        self.edits.retain(|_, (edit, _)| {
            edit.after = edit
                .after
                .take()
                .map(|record| org.with_derived_label(record));
            let Edit { before, after, .. } = edit.clone().into_stored();
            before != after
        });
    }

    /// Takes away the MLS parts that users were given by hand.
    fn start_using_areas(&mut self) {
        let is_clearance = |label: &SubjectLabel| {
            label
                .mls
                .is_some_and(|part| part != Clearance::pinned(Element::Low))
        };
        let users = self
            .before
            .users
            .values()
            .filter(|user| is_clearance(&user.label));
        let mut holders: Vec<_> = users.map(|user| user.name.as_str()).collect();
        let settings = &self.before.settings;
        let groups = settings
            .group_labels
            .iter()
            .filter(|it| is_clearance(&it.label));
        holders.extend(groups.map(|entry| entry.group.as_str()));
        holders.extend(
            settings
                .default_label
                .filter(is_clearance)
                .map(|_| "the default label"),
        );

        // A whole document says for itself that its users have no MLS labels.
        if !holders.is_empty() && !self.is_whole() {
            let holders = some_of(&holders, 5);
            let cause = format!("with areas, teams replace the mls labels of {holders}");
            self.require_override("", cause);
        }

        self.edit_settings(|settings| settings.blind_writes = Some(false));
        self.restate_labels(|label| label.without_mls());
    }

    fn stop_using_areas(&mut self) {
        if !self.is_whole() {
            self.tell(Topic::Access, || {
                "No area is left, so everyone's mls label is low.".into()
            });
        }
        let low = Label::from_fn(|_| Some(Clearance::pinned(Element::Low)));
        let policies = self.org.settings.policies.clone();
        self.restate_labels(|label| label.or(&low).only(&policies));
    }

    /// Stores every user again, and changes the labels in the settings to match.
    fn restate_labels(&mut self, restate: impl Fn(SubjectLabel) -> SubjectLabel) {
        self.edit_settings(|settings| {
            let default = settings.default_label.map(&restate);
            settings.default_label = default.filter(|label| !label.is_empty());
            for entry in &mut settings.group_labels {
                entry.label = restate(entry.label);
            }
            settings
                .group_labels
                .retain(|entry| !entry.label.is_empty());
        });
        for user in self.org.users.clone().values() {
            self.place = self
                .edits
                .get(&user.id.0)
                .map_or(Place::Top, |(_, place)| *place);
            self.edit(user.clone(), |_| {});
        }
    }
}
