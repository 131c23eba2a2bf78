//! Trusted crossings: where a person can carry information against the arrows of a lattice.
//!
//! A person crosses from one label to another by reading the first and writing the second, within
//! a login's range or with two logins. Most such pairs follow from a few, so only those few are
//! found. With the lattice's own arrows, they lead wherever the person can carry anything.

use std::{cmp::Reverse, collections::BTreeSet};

use fixedbitset::FixedBitSet;
use foldhash::{HashMap, fast::RandomState};
use indexmap::IndexMap;

use super::DiagramView;
use crate::{
    lattice::{Compartments, ObjectLabel, SubjectLabel},
    parallel::checkpoint,
    policy::{
        Org, ascending,
        ids::{RecordContext, TeamId, UserId},
        records::{object::Marking, user::User},
    },
};

/// Up to this many crossings are all drawn.
const MAX_WHOLE: usize = 10;
/// Of more crossings, this many are drawn unless the reader has asked for some.
const MAX_SAMPLE: usize = 6;
const MAX_NAMES: usize = 12;

#[derive(Clone, Debug)]
pub struct TrustedCrossing {
    /// Positions in the diagram's nodes.
    pub from: usize,
    pub to: usize,
    /// The first of those who can make it: whole teams, and then the other people.
    pub names: Vec<String>,
    /// How many people `names` leaves out.
    pub unnamed: usize,
    pub people: usize,
    /// Whether it goes back along one arrow of the lattice.
    is_step: bool,
    pub is_drawn: bool,
}

impl TrustedCrossing {
    /// Such as `Sales managers, Jane and 3 more`.
    pub fn makers(&self) -> String {
        let names = self.names.join(", ");
        match self.unnamed {
            0 => names,
            more => format!("{names} and {more} more"),
        }
    }
}

/// Whose crossings to draw if there are too many to draw them all.
#[derive(Clone, Copy)]
pub(super) struct Interest {
    pub node: Option<usize>,
    pub user: Option<UserId>,
}

/// The points that someone reads and writes, by any login and anywhere in its range.
#[derive(PartialEq, Eq, Hash)]
struct Reach {
    reads: FixedBitSet,
    writes: FixedBitSet,
}

/// The order of the points that are not exempt, in the direction in which information flows.
struct Order {
    /// For each point, the points that it flows to, with itself.
    onward: Vec<FixedBitSet>,
    arrows: Vec<(usize, usize)>,
}

pub(super) fn find(
    org: &Org,
    view: DiagramView,
    points: &[&Marking],
    covers: &[(usize, usize)],
    interest: Interest,
) -> Vec<TrustedCrossing> {
    let labels = points.iter().map(|point| point.label);
    let labels: Vec<_> = labels.take_while(|label| !label.is_exempt()).collect();
    let order = Order::of(view, &labels, covers);
    let reaches = reaches(org, view, &labels);
    let pairs = reaches.keys().flat_map(|reach| order.crossings_of(reach));
    let pairs: BTreeSet<_> = pairs.collect();
    let team_sizes = team_sizes(org, org.users.values().map(|user| &**user));

    let mut found = Vec::new();
    for (from, to) in pairs {
        checkpoint();
        let able = reaches
            .iter()
            .filter(|(it, _)| it.reads[from] && it.writes[to]);
        let makers: Vec<_> = able.flat_map(|(_, users)| users).copied().collect();
        let is_asked_for = match interest {
            Interest {
                node: Some(node), ..
            } => node == from || node == to,
            Interest { user, .. } => makers.iter().any(|maker| Some(maker.id) == user),
        };
        let (names, unnamed) = named(org, &makers, &team_sizes);
        found.push(TrustedCrossing {
            from,
            to,
            names,
            unnamed,
            people: makers.len(),
            is_step: order.arrows.contains(&(to, from)),
            is_drawn: is_asked_for,
        });
    }
    choose_drawn(&mut found, interest);
    found
}

/// Marks the crossings to draw. On entry, those that the reader asked for are marked.
fn choose_drawn(crossings: &mut [TrustedCrossing], interest: Interest) {
    // Steps are the easiest to follow, and those that few people are trusted with say the most.
    crossings.sort_by_key(|crossing| (!crossing.is_step, crossing.people));
    let is_asked = interest.node.is_some() || interest.user.is_some();
    let are_few = crossings.len() <= MAX_WHOLE;
    let mut room = if are_few || is_asked {
        MAX_WHOLE
    } else {
        MAX_SAMPLE
    };
    let mut sampled = Vec::new();

    for crossing in crossings {
        let is_new_sample = !is_asked && !sampled.contains(&crossing.names);
        crossing.is_drawn = room > 0 && (are_few || crossing.is_drawn || is_new_sample);
        if crossing.is_drawn {
            sampled.push(crossing.names.clone());
            room -= 1;
        }
    }
}

/// The active people who have a range or a second login, grouped by what they can reach.
fn reaches<'a>(
    org: &'a Org,
    view: DiagramView,
    points: &[ObjectLabel],
) -> IndexMap<Reach, Vec<&'a User>, RandomState> {
    type Logins = (Vec<SubjectLabel>, Option<Compartments>);
    let may_cross = |user: &User| {
        let has_range = user.label.parts().any(|(_, part)| part.has_range());
        has_range || !user.subjects.is_empty() || user.written_areas.is_some()
    };
    let mut alike: IndexMap<Logins, Vec<&User>, RandomState> = IndexMap::default();
    for user in org.users.values().filter(|it| it.active && may_cross(it)) {
        let stored = user.stored_logins().map(|(_, label)| *label).collect();
        alike
            .entry((stored, user.written_areas))
            .or_default()
            .push(user);
    }

    let mut reaches: IndexMap<_, Vec<_>, _> = IndexMap::default();
    for users in alike.into_values() {
        checkpoint();
        let reach = Reach::of(org, view, users[0], points);
        reaches.entry(reach).or_default().extend(users);
    }
    reaches
}

impl Reach {
    fn of(org: &Org, view: DiagramView, user: &User, points: &[ObjectLabel]) -> Self {
        let mut reads = FixedBitSet::with_capacity(points.len());
        let mut writes = reads.clone();
        for label in org.labels_of(user) {
            let (reads_at, writes_at) = label.only(view.policies()).extremes();
            for (index, point) in points.iter().enumerate() {
                let is_read = point.flows_to(&reads_at);
                if is_read {
                    reads.insert(index);
                }
                if (is_read || org.settings.allows_blind_writes()) && writes_at.flows_to(point) {
                    writes.insert(index);
                }
            }
        }
        Self { reads, writes }
    }
}

impl Order {
    fn of(view: DiagramView, points: &[ObjectLabel], covers: &[(usize, usize)]) -> Self {
        let onward_from = |from: &ObjectLabel| {
            let mut onward = FixedBitSet::with_capacity(points.len());
            onward.extend((0..points.len()).filter(|to| from.flows_to(&points[*to])));
            onward
        };
        let arrow = |&(lower, upper): &(usize, usize)| match view {
            DiagramView::Biba => (upper, lower),
            _ => (lower, upper),
        };
        Self {
            onward: points.iter().map(onward_from).collect(),
            arrows: covers.iter().map(arrow).collect(),
        }
    }

    /// First each arrow that can be taken backwards, and then the leaps that those do not give.
    fn crossings_of(&self, Reach { reads, writes }: &Reach) -> Vec<(usize, usize)> {
        let backwards = self.arrows.iter().map(|&(from, to)| (to, from));
        let mut crossings: Vec<_> = backwards.filter(|it| reads[it.0] && writes[it.1]).collect();

        // All that is read flows to a last point, and all that is written lies past a first one.
        let is_last = |point: &usize| self.onward[*point].intersection(reads).count() == 1;
        let is_first = |point: &usize| {
            writes
                .ones()
                .all(|it| it == *point || !self.onward[it][*point])
        };
        let firsts: Vec<_> = writes.ones().filter(is_first).collect();

        for from in reads.ones().filter(is_last) {
            let mut reached = self.onward[from].clone();
            for &to in &firsts {
                self.follow(&mut reached, &crossings);
                if !reached[to] {
                    crossings.push((from, to));
                }
            }
        }
        crossings
    }

    /// Adds to `reached` all that the crossings and the arrows lead to from there.
    fn follow(&self, reached: &mut FixedBitSet, crossings: &[(usize, usize)]) {
        while let Some(&(_, to)) = crossings.iter().find(|it| reached[it.0] && !reached[it.1]) {
            reached.union_with(&self.onward[to]);
        }
    }
}

/// How many of the active ones among these people each team has.
fn team_sizes<'a>(org: &Org, users: impl Iterator<Item = &'a User>) -> HashMap<TeamId, usize> {
    let mut sizes = HashMap::default();
    for user in users.filter(|user| user.active) {
        for team in ascending(org.all_teams_of(user).collect()) {
            *sizes.entry(team).or_default() += 1;
        }
    }
    sizes
}

/// Names some people, and counts those left unnamed. A team stands for its members only if every
/// one of them is among these people.
fn named(org: &Org, users: &[&User], sizes: &HashMap<TeamId, usize>) -> (Vec<String>, usize) {
    let mut teams = Vec::from_iter(team_sizes(org, users.iter().copied()));
    teams.retain(|(team, count)| sizes.get(team) == Some(count));
    teams.sort_by_key(|(team, count)| (Reverse(*count), *team));

    let mut rest = users.to_vec();
    let mut names = Vec::new();
    for (team, _) in teams {
        if names.len() == MAX_NAMES {
            break;
        }
        let before = rest.len();
        rest.retain(|user| !org.is_in_team(user, team));
        if rest.len() < before {
            names.push(org.name_of_team(team));
        }
    }

    let mut rest: Vec<_> = rest.iter().map(|user| org.distinct_name(user)).collect();
    rest.sort_unstable();
    let people = rest.len().min(MAX_NAMES - names.len());
    names.extend(rest[..people].iter().map(|name| name.to_string()));
    (names, rest.len() - people)
}
