//! From who reads and writes what, to labels.
//!
//! Each area has one MLS compartment, so a set of areas is a set of compartments. Information may
//! flow from Y to X if Y has all of X's readers and more, or the same readers and no writer that X
//! lacks. The label of X has the compartment of each such Y, and so its own.
//!
//! Readers and writers are compared as teams and never as people, so that a joiner or a mover
//! relabels no object.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use crate::{
    lattice::{Compartments, Element},
    policy::{
        ids::{AreaId, GroupId, TeamId},
        records::{area::Area, team::Team},
    },
};

/// The areas that someone reads and writes. Those that they write are among those that they read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rights {
    pub reads: Compartments,
    pub writes: Compartments,
}

impl Rights {
    pub fn union(self, other: Self) -> Self {
        Self {
            reads: self.reads.union(other.reads),
            writes: self.writes.union(other.writes),
        }
    }
}

/// An area, with its place in the lattice.
#[derive(Debug)]
pub struct PlacedArea {
    pub area: Arc<Area>,
    pub compartment: u16,
    /// The areas that every reader of this area reads.
    pub read_by_its_readers: Compartments,
    /// The areas from which information may flow to this area.
    pub sources: Compartments,
}

impl PlacedArea {
    /// The MLS element of the area's objects, and of the logins that work in the area.
    pub fn element(&self) -> Element {
        Element::Grade(0, self.sources)
    }
}

#[derive(Default)]
struct PlacedTeam {
    rights: Rights,
    /// The teams that include this team, directly or not. In a cycle, that is the team itself too.
    within: Vec<TeamId>,
}

#[derive(Default)]
pub struct Grid {
    areas: Vec<PlacedArea>,
    positions: HashMap<AreaId, usize>,
    teams: HashMap<TeamId, PlacedTeam>,
    teams_of_groups: HashMap<GroupId, Vec<TeamId>>,
}

/// For each team, the teams that include it, directly or not.
fn enclosing(teams: &[&Team]) -> Vec<Vec<TeamId>> {
    let position: HashMap<_, _> = teams.iter().map(|team| team.id).zip(0..).collect();
    let mut above = vec![FixedBitSet::with_capacity(teams.len()); teams.len()];
    for (outer, team) in teams.iter().enumerate() {
        for inner in team.includes.iter().filter_map(|id| position.get(id)) {
            above[*inner].insert(outer);
        }
    }

    // Warshall's algorithm: whatever is within a team is within all that enclose that team.
    for middle in 0..teams.len() {
        let further = above[middle].clone();
        for known in above.iter_mut().filter(|known| known.contains(middle)) {
            known.union_with(&further);
        }
    }
    let ids = |outer: &FixedBitSet| outer.ones().map(|index| teams[index].id).collect();
    above.iter().map(ids).collect()
}

fn place_teams(teams: &[&Team], areas: &[(&Arc<Area>, u16)]) -> HashMap<TeamId, PlacedTeam> {
    let mut stated: HashMap<TeamId, Rights> = HashMap::default();
    for (area, compartment) in areas {
        for team in area.read.iter().chain(&area.write) {
            stated.entry(*team).or_default().reads.insert(*compartment);
        }
        for team in &area.write {
            stated.entry(*team).or_default().writes.insert(*compartment);
        }
    }

    let place = |(team, within): (&&Team, Vec<TeamId>)| {
        let all = within
            .iter()
            .chain([&team.id])
            .filter_map(|id| stated.get(id));
        let rights = all.copied().fold(Rights::default(), Rights::union);
        (team.id, PlacedTeam { rights, within })
    };
    teams.iter().zip(enclosing(teams)).map(place).collect()
}

/// The areas that are in each of `sets` which has `compartment`.
fn always_beside(compartment: u16, sets: &[Compartments], all: Compartments) -> Compartments {
    let having = sets.iter().filter(|set| set.contains(compartment));
    having.copied().fold(all, Compartments::intersection)
}

fn place_areas(areas: &[(&Arc<Area>, u16)], rights: &[Rights]) -> Vec<PlacedArea> {
    let all: Compartments = areas.iter().map(|(_, compartment)| *compartment).collect();
    let reads: Vec<_> = rights.iter().map(|team| team.reads).collect();
    let writes: Vec<_> = rights.iter().map(|team| team.writes).collect();
    let of_each = |sets| -> HashMap<_, _> {
        all.iter()
            .map(|area| (area, always_beside(area, sets, all)))
            .collect()
    };
    let (read_by_its_readers, written_by_its_writers) = (of_each(&reads), of_each(&writes));

    let flows = |from: u16, to: u16| {
        let has_all_readers = read_by_its_readers[&to].contains(from);
        let has_more_readers = !read_by_its_readers[&from].contains(to);
        let has_no_other_writer = written_by_its_writers[&from].contains(to);
        has_all_readers && (has_more_readers || has_no_other_writer)
    };
    let place = |&(area, compartment): &(&Arc<Area>, u16)| PlacedArea {
        area: area.clone(),
        compartment,
        read_by_its_readers: read_by_its_readers[&compartment],
        sources: all
            .iter()
            .filter(|from| flows(*from, compartment))
            .collect(),
    };
    areas.iter().map(place).collect()
}

impl Grid {
    pub fn derive<'a>(
        teams: &[&Team],
        areas: impl Iterator<Item = &'a Arc<Area>>,
        group_named: impl Fn(&str) -> Option<GroupId>,
    ) -> Self {
        let areas: Vec<_> = areas
            .filter_map(|area| Some((area, area.compartment?)))
            .collect();
        let placed_teams = place_teams(teams, &areas);
        let rights: Vec<_> = placed_teams.values().map(|team| team.rights).collect();

        let mut teams_of_groups: HashMap<_, Vec<_>> = HashMap::default();
        for team in teams {
            for group in team.groups.iter().filter_map(|name| group_named(name)) {
                teams_of_groups.entry(group).or_default().push(team.id);
            }
        }

        Self {
            areas: place_areas(&areas, &rights),
            positions: areas.iter().map(|(area, _)| area.id).zip(0..).collect(),
            teams: placed_teams,
            teams_of_groups,
        }
    }

    /// The areas, in the order in which they were given.
    pub fn areas(&self) -> &[PlacedArea] {
        &self.areas
    }

    pub fn area(&self, id: AreaId) -> Option<&PlacedArea> {
        self.areas.get(*self.positions.get(&id)?)
    }

    pub fn areas_in(&self, set: Compartments) -> impl Iterator<Item = &PlacedArea> {
        self.areas
            .iter()
            .filter(move |area| set.contains(area.compartment))
    }

    /// What a member of a team may do, by that team and by the teams that include it.
    pub fn rights_of(&self, team: TeamId) -> Rights {
        self.teams
            .get(&team)
            .map(|team| team.rights)
            .unwrap_or_default()
    }

    /// The teams that include a team, directly or not.
    pub fn around(&self, team: TeamId) -> &[TeamId] {
        self.teams.get(&team).map_or(&[], |team| &team.within)
    }

    /// Whether `inner` is `outer`, or is included in it.
    pub fn is_within(&self, inner: TeamId, outer: TeamId) -> bool {
        inner == outer || self.around(inner).contains(&outer)
    }

    pub fn teams_of_group(&self, group: GroupId) -> &[TeamId] {
        self.teams_of_groups.get(&group).map_or(&[], Vec::as_slice)
    }
}
