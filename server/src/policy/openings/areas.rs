//! What opens in areas. Applications mark their own rows with areas, so an area counts whether or
//! not a stored object is in it.

use std::sync::Arc;

use super::{
    cause::{Cause, Right},
    comparison::StateComparison,
};
use crate::{
    lattice::Compartments,
    parallel::checkpoint,
    policy::{
        grid::derivation::PlacedArea,
        ids::{AreaId, TeamId, ascending},
        org::Org,
        records::{area::Area, object::Object, user::User},
    },
    text::Key,
};

/// The teams that read an area after a write and did not before, without those that do so only
/// because another of these teams includes them.
pub fn new_readers(before: &Org, after: &Org, area: AreaId) -> Vec<TeamId> {
    let reads = |org: &Org, team| {
        let placed = org.grid.area(area);
        placed.is_some_and(|it| org.grid.rights_of(team).reads.contains(it.compartment))
    };
    let is_new = |team: &TeamId| reads(after, *team) && !reads(before, *team);
    let is_outermost = |team: &TeamId| !after.grid.around(*team).iter().any(is_new);
    let teams = after.teams.values().map(|team| team.id);
    teams.filter(is_new).filter(is_outermost).collect()
}

impl StateComparison<'_> {
    pub fn compare_areas(&mut self) {
        let Self { before, after, .. } = *self;
        if !before.settings.allows_blind_writes() && after.settings.allows_blind_writes() {
            self.open_to_everyone(Cause::BlindWrites);
        }
        if !after.has_areas() {
            return;
        }

        // A deleted area's number may have passed to a new area, which its readers never had.
        let areas = after.grid.areas().iter();
        let kept = areas.filter(|it| before.grid.area(it.area.id).is_some());
        let kept: Compartments = kept.map(|it| it.compartment).collect();

        self.compare_moves();
        if !self.edits.iter().any(|edit| edit.kind.shapes_grid()) {
            let users: Vec<_> = self.edited::<User>().filter_map(|(_, is)| is).collect();
            return self.compare_area_rights(&users, kept);
        }
        let users: Vec<_> = after.users.values().map(|user| &**user).collect();
        self.compare_area_rights(&users, kept);
        self.compare_area_names();
        for area in after.grid.areas_in(kept) {
            self.compare_readers(area);
            self.compare_sources(area, kept);
        }
    }

    fn compare_area_rights(&mut self, users: &[&User], kept: Compartments) {
        let Self { before, after, .. } = *self;
        let mut gained = [Compartments::default(); 2];
        for user in users {
            let has = after.present_rights_of(user);
            let selves = self.former_selves(*user);
            let had = selves.iter().map(|was| before.present_rights_of(was));

            // After a merge, a right counts as old only if each of the two had it.
            let (mut reads, mut writes) = (kept, kept);
            for had in had.chain(selves.is_empty().then(Default::default)) {
                (reads, writes) = (
                    reads.intersection(had.reads),
                    writes.intersection(had.writes),
                );
            }
            let new = [has.reads.without(reads), has.writes.without(writes)];
            for (index, right) in [Right::Read, Right::Write].into_iter().enumerate() {
                if !new[index].is_empty() {
                    self.opening(Cause::AreaRight(right)).people.add(user.id);
                    gained[index] = gained[index].union(new[index]);
                }
            }
        }

        for (right, areas) in [Right::Read, Right::Write].into_iter().zip(gained) {
            for name in after.area_names(areas) {
                self.opening(Cause::AreaRight(right))
                    .things
                    .insert(name.into());
            }
        }
    }

    /// An area that gains readers may hold what its writers read in the areas that flowed to it.
    fn compare_readers(&mut self, placed: &PlacedArea) {
        let Self { before, after, .. } = *self;
        checkpoint();
        let id = placed.area.id;
        let teams = new_readers(before, after, id);
        let sources = before
            .grid
            .area(id)
            .map(|old| old.sources)
            .unwrap_or_default();
        let is_closed = |source: &&PlacedArea| {
            let reads = |team: &TeamId| {
                after
                    .grid
                    .rights_of(*team)
                    .reads
                    .contains(source.compartment)
            };
            !teams.iter().all(reads)
        };
        let mut closed: Vec<_> = before.grid.areas_in(sources).filter(is_closed).collect();
        // Only the first few are named, and the narrowest matter most.
        closed.sort_by_key(|source| std::cmp::Reverse(source.sources.len()));

        let opening = if !closed.is_empty() {
            let opening = self.opening(Cause::AreaReaders(Some(id)));
            opening
                .things
                .extend(closed.iter().map(|source| source.area.name.clone()));
            opening
        } else if teams.iter().any(|team| before.teams.by_id(*team).is_some()) {
            let opening = self.opening(Cause::AreaReaders(None));
            opening.things.insert(placed.area.name.clone());
            opening
        } else {
            return;
        };

        let is_new_reader = |user: &User| {
            let was = before.users.by_id(user.id);
            let read = was.is_some_and(|was| {
                before
                    .present_rights_of(was)
                    .reads
                    .contains(placed.compartment)
            });
            !read && user.active && teams.iter().any(|team| after.is_in_team(user, *team))
        };
        for user in after.users.values().filter(|user| is_new_reader(user)) {
            opening.people.add(user.id);
        }
    }

    /// An object takes along what its writers have copied into it from the areas that flowed to it.
    fn compare_moves(&mut self) {
        let Self { before, after, .. } = *self;
        let moves = self
            .edited::<Object>()
            .filter_map(|(was, is)| was?.marking.area.zip(is?.marking.area));
        for (from, to) in ascending(moves.filter(|(from, to)| from != to).collect()) {
            let Some((old, new)) = before.grid.area(from).zip(after.grid.area(to)) else {
                continue;
            };
            let closed = before
                .grid
                .areas_in(old.sources.without(new.read_by_its_readers));
            let closed: Vec<_> = closed.filter(|source| source.area.id != from).collect();
            let is_new_reader = |user: &&Arc<User>| {
                let reads = after.present_rights_of(user).reads;
                reads.contains(new.compartment)
                    && !closed
                        .iter()
                        .all(|source| reads.contains(source.compartment))
            };

            for user in after.users.values().filter(is_new_reader) {
                let opening = self.opening(Cause::AreaMove(from, to));
                opening.people.add(user.id);
                opening
                    .things
                    .extend(closed.iter().map(|source| source.area.name.clone()));
            }
        }
    }

    /// A working login reads more once more areas flow to its area.
    fn compare_sources(&mut self, placed: &PlacedArea, kept: Compartments) {
        let Self { before, after, .. } = *self;
        let Some(old) = before.grid.area(placed.area.id) else {
            return;
        };
        let new_sources = placed.sources.without(old.sources).intersection(kept);
        if new_sources.is_empty() {
            return;
        }

        for was in before
            .users
            .values()
            .filter(|was| was.writes_in(placed.compartment))
        {
            let is = after.users.by_id(was.id);
            let still_writes = is.is_some_and(|is| is.active && is.writes_in(placed.compartment));
            // What is new to the person, too, has been reported as a right in an area.
            let known = new_sources.intersection(before.present_rights_of(was).reads);
            if still_writes && !known.is_empty() {
                self.opening(Cause::OtherLogin).people.add(was.id);
            }
        }
        if self.found.contains_key(&Cause::OtherLogin) {
            let names = after.area_names(new_sources).into_iter();
            self.opening(Cause::OtherLogin)
                .things
                .extend(names.map(Into::into));
        }
    }

    /// Applications may still have rows that are marked with the name from its time on another area.
    fn compare_area_names(&mut self) {
        let Self { before, after, .. } = *self;
        for (was, is) in self.edited::<Area>() {
            let is = is.filter(|is| was.is_none_or(|was| Key::of(&was.name) != Key::of(&is.name)));
            let Some(is) = is else { continue };

            let key = Key::of(&is.name);
            let others = before.areas.values().filter(|other| other.id != is.id);
            let mut names = others.flat_map(|other| other.former_names.iter().chain([&other.name]));
            let mut retired = before.settings.retired_compartments.iter();
            let is_taken_over = names.any(|name| Key::of(name) == key)
                || retired.any(|(number, name)| *name == key && is.compartment != Some(*number));
            if !is_taken_over {
                continue;
            }

            let opening = self.opening(Cause::OtherArea);
            opening.things.insert(is.name.clone());
            let reads = |user: &User| {
                is.compartment
                    .is_some_and(|it| after.present_rights_of(user).reads.contains(it))
            };
            for user in after.users.values().filter(|user| reads(user)) {
                opening.people.add(user.id);
            }
        }
    }
}
