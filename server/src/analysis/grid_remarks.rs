//! What follows from a grid that its author may not expect: the areas that people cannot read while
//! they work in another.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use crate::{
    parallel::checkpoint,
    policy::{
        Org,
        grid::derivation::PlacedArea,
        ids::{RecordContext, TeamId},
        records::user::User,
    },
    text::some_of,
};

/// Putting one team within another is offered only if this many in a hundred are there already.
const PERCENT_INSIDE: usize = 80;

/// One team that is not within another, though its people are, or nearly all of them.
pub struct Remedy {
    pub inner: TeamId,
    pub outer: TeamId,
    /// What follows from that.
    pub sentences: Vec<String>,
    /// The people of the inner team who would join the outer team.
    pub joiners: Vec<String>,
}

#[derive(Default)]
pub struct Remarks {
    pub remedies: Vec<Remedy>,
    /// What follows from the grid as it is meant, and so has no remedy.
    pub others: Vec<String>,
}

/// The active people of each team, as positions in a list.
struct Rolls<'a> {
    org: &'a Org,
    users: Vec<&'a User>,
    by_team: HashMap<TeamId, FixedBitSet>,
}

impl<'a> Rolls<'a> {
    fn of(org: &'a Org) -> Self {
        let users: Vec<_> = org
            .users
            .values()
            .map(|user| &**user)
            .filter(|user| user.active)
            .collect();
        let nobody = FixedBitSet::with_capacity(users.len());
        let mut by_team: HashMap<_, _> = org
            .teams
            .values()
            .map(|team| (team.id, nobody.clone()))
            .collect();
        for (position, user) in users.iter().enumerate() {
            for team in org.all_teams_of(user) {
                by_team.entry(team).or_default().grow_and_insert(position);
            }
        }
        Self {
            org,
            users,
            by_team,
        }
    }

    fn in_any<'t>(&self, teams: impl IntoIterator<Item = &'t TeamId>) -> FixedBitSet {
        let mut people = FixedBitSet::with_capacity(self.users.len());
        for of_team in teams.into_iter().filter_map(|team| self.by_team.get(team)) {
            people.union_with(of_team);
        }
        people
    }

    /// The team of `area` that `inner` could be put within, if its people are nearly all there.
    fn home_for(&self, inner: TeamId, area: &PlacedArea) -> Option<TeamId> {
        let people = self.by_team.get(&inner)?;
        let outer = area.area.read.iter().chain(&area.area.write).copied();
        let possible = outer.filter(|outer| !self.org.grid.is_within(*outer, inner));
        let shares =
            possible.map(|outer| (self.in_any([&outer]).intersection_count(people), outer));
        let (inside, outer) = shares.max()?;
        (inside > 0 && inside * 100 >= people.count_ones(..) * PERCENT_INSIDE).then_some(outer)
    }
}

/// The remarks on working in `areas`. They are about the areas that most of an area's writers read.
pub fn of(org: &Org, areas: &[&PlacedArea]) -> Remarks {
    let rolls = Rolls::of(org);
    let readers_of = |it: &PlacedArea| rolls.in_any(it.area.read.iter().chain(&it.area.write));
    let readers: Vec<_> = org.grid.areas().iter().map(readers_of).collect();
    let mut remedies: BTreeMap<_, Vec<_>> = BTreeMap::new();
    let mut remarks = Remarks::default();

    for working in areas {
        checkpoint();
        let writers = rolls.in_any(&working.area.write);
        let is_missed = |(other, readers): &(&PlacedArea, &FixedBitSet)| {
            let by_most = 2 * readers.intersection_count(&writers) > writers.count_ones(..);
            by_most && !working.sources.contains(other.compartment)
        };
        let start = format!("While working in {}, people cannot read", working.area.name);

        let mut causes: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (other, _) in org.grid.areas().iter().zip(&readers).filter(is_missed) {
            let mut teams = working.area.write.iter().chain(&working.area.read).copied();
            let outsider =
                teams.find(|it| !org.grid.rights_of(*it).reads.contains(other.compartment));
            match outsider.and_then(|inner| Some((inner, rolls.home_for(inner, other)?))) {
                Some(pair @ (inner, outer)) => remedies.entry(pair).or_default().push(format!(
                    "{start} {}, since {} is not within {}.",
                    other.area.name,
                    org.name_of_team(inner),
                    org.name_of_team(outer),
                )),
                None => causes.entry(outsider).or_default().push(&other.area.name),
            }
        }

        for (outsider, others) in causes {
            let it = if others.len() == 1 { "it" } else { "them" };
            let cause = match outsider {
                Some(team) => format!("{} may not read {it}", org.name_of_team(team)),
                None => format!("the same teams read {it} and other teams write {it}"),
            };
            remarks
                .others
                .push(format!("{start} {}, since {cause}.", some_of(&others, 4)));
        }
    }

    for ((inner, outer), sentences) in remedies {
        let [inside, outside] = [inner, outer].map(|team| rolls.in_any([&team]));
        let joiners = inside
            .difference(&outside)
            .map(|it| rolls.users[it].name.to_string());
        remarks.remedies.push(Remedy {
            inner,
            outer,
            sentences,
            joiners: joiners.collect(),
        });
    }
    remarks
}
