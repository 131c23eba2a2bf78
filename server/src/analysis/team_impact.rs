//! What a change means to teams: "25 people in Engineering lose 3 folders."

use std::{cmp::Reverse, collections::BTreeMap};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    lattice::Compartments,
    parallel::checkpoint,
    policy::{
        Org, ascending,
        check::request::Action,
        grid::derivation::Rights,
        ids::{AreaId, RecordContext, TeamId},
        records::{Edit, object::Object, user::User},
    },
    text::{counted, some_of},
};

const MAX_CHANGES: usize = 50;

/// Some people of one team gain or lose one right to the same objects.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TeamChange {
    pub team: String,
    pub people: usize,
    /// `read` or `write`.
    pub action: Action,
    /// False if the right is lost.
    pub gained: bool,
    pub objects: usize,
    /// The areas that those objects are in.
    pub areas: Vec<String>,
    pub message: String,
}

/// Objects that are in one area before a change, and in one after it. A side is missing where the
/// objects do not exist.
pub(super) struct AreaObjects<'a> {
    pub before: Option<AreaId>,
    pub after: Option<AreaId>,
    pub objects: &'a [&'a Object],
}

/// One right, gained or lost, to the objects at some positions in a list of [`AreaObjects`].
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Outcome {
    is_gained: bool,
    is_write: bool,
    positions: Vec<usize>,
}

impl Outcome {
    fn areas_of(&self, rights: Rights) -> Compartments {
        if self.is_write {
            rights.writes
        } else {
            rights.reads
        }
    }
}

pub(super) fn assess(
    before: &Org,
    after: &Org,
    edits: &[Edit],
    objects: &[AreaObjects],
) -> Vec<TeamChange> {
    if !(before.has_areas() || after.has_areas()) || objects.is_empty() {
        return Vec::new();
    }
    let compartment = |org: &Org, area: Option<AreaId>| Some(org.grid.area(area?)?.compartment);
    let sides = |it: &AreaObjects| (compartment(before, it.before), compartment(after, it.after));
    let compartments: Vec<_> = objects.iter().map(sides).collect();

    let mut outcomes: BTreeMap<Outcome, Vec<&User>> = BTreeMap::new();
    for ((had, has), people) in people_by_rights(before, after, edits, objects) {
        checkpoint();
        for (is_gained, is_write) in [(false, false), (false, true), (true, false), (true, true)] {
            let mut outcome = Outcome {
                is_gained,
                is_write,
                positions: Vec::new(),
            };
            let (had, has) = (outcome.areas_of(had), outcome.areas_of(has));
            for (position, (old, new)) in compartments.iter().enumerate() {
                let could = old.is_some_and(|it| had.contains(it));
                let can = new.is_some_and(|it| has.contains(it));
                outcome
                    .positions
                    .extend((could != can && can == is_gained).then_some(position));
            }
            if !outcome.positions.is_empty() {
                // A loss is told by the teams that people were in, and a gain by those they are in.
                let side = people
                    .iter()
                    .filter_map(|(was, is)| if is_gained { *is } else { *was });
                outcomes.entry(outcome).or_default().extend(side);
            }
        }
    }

    let mut outcomes: Vec<_> = outcomes.into_iter().collect();
    outcomes.sort_by_key(|(_, people)| Reverse(people.len()));
    let of_outcome = |(outcome, people): (Outcome, _)| {
        let org = if outcome.is_gained { after } else { before };
        changes_by_team(org, &outcome, people, objects)
    };
    outcomes
        .into_iter()
        .flat_map(of_outcome)
        .take(MAX_CHANGES)
        .collect()
}

/// A person before a change and after it.
type Person<'a> = (Option<&'a User>, Option<&'a User>);

/// The people whom the change may concern, under their rights before and after it.
fn people_by_rights<'a>(
    before: &'a Org,
    after: &'a Org,
    edits: &[Edit],
    objects: &[AreaObjects],
) -> HashMap<(Rights, Rights), Vec<Person<'a>>> {
    let mut ids: Vec<_> = edits
        .iter()
        .filter_map(|edit| edit.latest()?.user())
        .collect();
    if edits.iter().any(|edit| edit.kind.shapes_grid())
        || objects.iter().any(|it| it.before != it.after)
    {
        ids.extend(after.users.values().map(|user| user.id));
    }

    let mut people: HashMap<_, Vec<_>> = HashMap::default();
    for id in ascending(ids) {
        let [was, is] = [before, after].map(|org| org.users.by_id(id).map(|user| &**user));
        let rights = |org: &Org, user: Option<&User>| {
            user.map(|it| org.present_rights_of(it)).unwrap_or_default()
        };
        people
            .entry((rights(before, was), rights(after, is)))
            .or_default()
            .push((was, is));
    }
    people
}

/// Divides the people of one outcome among the teams that give them the right, largest first.
fn changes_by_team(
    org: &Org,
    outcome: &Outcome,
    mut people: Vec<&User>,
    objects: &[AreaObjects],
) -> Vec<TeamChange> {
    let groups = || outcome.positions.iter().map(|position| &objects[*position]);
    let areas = groups().filter_map(|it| {
        if outcome.is_gained {
            it.after
        } else {
            it.before
        }
    });
    let areas: Compartments = areas
        .filter_map(|id| Some(org.grid.area(id)?.compartment))
        .collect();
    let share = |team: TeamId| {
        outcome
            .areas_of(org.grid.rights_of(team))
            .intersection(areas)
            .len()
    };

    let objects = || groups().flat_map(|group| group.objects);
    let noun = if objects().all(|object| object.is_folder()) {
        "folder"
    } else {
        "object"
    };
    let (object_count, area_names) = (objects().count(), org.area_names(areas));

    let mut changes = Vec::new();
    while changes.len() < MAX_CHANGES {
        let mut sizes: BTreeMap<TeamId, usize> = BTreeMap::new();
        for team in people
            .iter()
            .flat_map(|user| ascending(org.all_teams_of(user).collect()))
        {
            *sizes.entry(team).or_default() += 1;
        }
        // Of teams that have as many of the people, the innermost says most.
        let fitness =
            |(team, size): &(TeamId, usize)| (*size, share(*team), org.grid.around(*team).len());
        let best = sizes
            .into_iter()
            .filter(|(team, _)| share(*team) > 0)
            .max_by_key(fitness);
        let Some((team, _)) = best else { break };
        let members: Vec<_> = people
            .extract_if(.., |user| org.is_in_team(user, team))
            .collect();

        // If the outcome needs a second team too, that tells these people from the rest of the first.
        let is_second = |other: &TeamId| {
            share(*other) > 0
                && !org.grid.is_within(team, *other)
                && members.iter().all(|user| org.is_in_team(user, *other))
        };
        let needs_more = share(team) < areas.len();
        let second = org
            .teams_of(members[0])
            .filter(|_| needs_more)
            .find(is_second);
        let team = org.name_of_team(team);
        let teams = second.map_or(team.clone(), |it| {
            format!("{team} and {}", org.name_of_team(it))
        });
        let (who, ending) = match members[..] {
            [only] => (format!("{} in {teams}", only.name), "s"),
            _ => (format!("{} people in {teams}", members.len()), ""),
        };
        let verb = if outcome.is_gained { "gain" } else { "lose" };
        let right = if outcome.is_write {
            "the right to write "
        } else {
            ""
        };
        let what = counted(object_count, noun);
        changes.push(TeamChange {
            message: format!(
                "{who} {verb}{ending} {right}{what}, in {}.",
                some_of(&area_names, 4)
            ),
            team,
            people: members.len(),
            action: if outcome.is_write {
                Action::Write
            } else {
                Action::Read
            },
            gained: outcome.is_gained,
            objects: object_count,
            areas: area_names.iter().map(|name| name.to_string()).collect(),
        });
    }
    changes
}
