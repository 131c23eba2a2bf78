//! What must hold of teams and areas once every step of a change has been applied.

use crate::{
    error::{Code, Place},
    lattice::{Clearance, Compartments, Element, LabelPolicy},
    policy::{
        change::draft::Draft,
        ids::RecordContext,
        records::{Record, RecordKind, object::Object, user::User},
    },
    text::{Key, quoted, some_of},
};

impl Draft<'_> {
    pub(super) fn review_grid(&mut self) {
        self.review_cycles();
        if !self.org.has_areas() {
            return;
        }

        self.turn_to(Place::Top, "");
        if !self.org.settings.policies.contains(&LabelPolicy::Mls) {
            let cause = "areas give MLS labels, so they need the policy mls";
            self.fault(Code::Invalid, "policies", cause);
        }
        self.review_area_names();
        self.review_numbers_by_hand();
    }

    fn review_cycles(&mut self) {
        let grid = self.org.grid.clone();
        for (_, after, place) in self.edits_of(RecordKind::Team) {
            let Record::Team(team) = after else { continue };
            let mut cycle = grid.around(team.id).to_vec();
            cycle.retain(|other| grid.around(*other).contains(&team.id));
            if cycle.is_empty() {
                continue;
            }

            let cause = match &self.org.team_names(&cycle)[..] {
                [only] => format!("{only} would include itself, which is a cycle"),
                several => format!(
                    "{} would include each other in a cycle",
                    some_of(several, 10)
                ),
            };
            self.turn_to(place, &team.name);
            self.fault(Code::Invalid, "includes", cause);
            return;
        }
    }

    /// A derived login's name has areas and classes between its dots, and must be read in one way.
    fn review_area_names(&mut self) {
        let mut has_new_name = false;
        for (before, after, place) in self.edits_of(RecordKind::Area) {
            let Record::Area(area) = after else { continue };
            self.turn_to(place, &area.name);
            if Key::of(&area.name).as_str().contains('.') {
                self.fault(Code::Invalid, "name", "an area's name has no dot");
            } else if self.org.classes.by_name(&area.name).is_some() {
                self.clash(
                    "name",
                    format!("{} is the name of a class", quoted(&area.name)),
                );
            }
            has_new_name |= !matches!(before, Some(Record::Area(was)) if was.name == area.name);
        }
        if has_new_name {
            self.review_older_logins("");
        }

        for (_, after, place) in self.edits_of(RecordKind::Class) {
            let Record::Class(class) = after else {
                continue;
            };
            if self.org.areas.by_name(&class.name).is_some() {
                self.turn_to(place, &class.name);
                self.clash(
                    "name",
                    format!("{} is the name of an area", quoted(&class.name)),
                );
            }
        }
    }

    /// Refuses an area's compartment on a company, a declared login or an object outside that area.
    /// Labels change with the grid, so such a number would not keep its meaning.
    fn review_numbers_by_hand(&mut self) {
        let reserved = self.org.area_compartments();
        let org = self.org.clone();

        for (number, company) in org.numbered.iter().filter(|(it, _)| reserved.contains(*it)) {
            self.turn_to(Place::Top, &org.company_name(*company));
            self.fault(
                Code::Invalid,
                "compartment",
                format!("compartment {number} is kept for areas"),
            );
        }

        // A number that has only just become an area's may be on any record.
        let mut records: Vec<Record> = self
            .edits
            .values()
            .filter_map(|(edit, _)| edit.after.clone())
            .collect();
        if !self.before.area_compartments().includes(&reserved) {
            let examples = org.markings.keys().filter_map(|it| org.carrying(it).next());
            records.extend(examples.cloned().map(Record::from));
            records.extend(org.users.values().cloned().map(Record::from));
        }

        for record in records {
            let (field, name, by_hand) = match &record {
                Record::User(user) => ("subjects", &user.name, of_declared_logins(user)),
                Record::Object(object) => ("label", &object.name, of_object(object)),
                _ => continue,
            };
            if let Some(number) = by_hand.intersection(reserved).iter().next() {
                let place = self.edits.get(&record.id()).map(|(_, place)| *place);
                self.turn_to(place.unwrap_or_default(), name);
                let cause = format!(
                    "compartment {number} is kept for areas, and no label by hand may have it"
                );
                self.fault(Code::Invalid, field, cause);
            }
        }
    }
}

fn of_declared_logins(user: &User) -> Compartments {
    let parts = user
        .subjects
        .iter()
        .filter_map(|login| login.label.mls.as_ref());
    let sets = parts
        .flat_map(Clearance::elements)
        .map(|it| it.compartments());
    sets.fold(Compartments::default(), Compartments::union)
}

fn of_object(object: &Object) -> Compartments {
    let stated = object.marking.stated_label().mls;
    stated
        .as_ref()
        .map(Element::compartments)
        .unwrap_or_default()
}
