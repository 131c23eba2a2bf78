//! Who gains and loses which access by a change, and which findings it brings.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    findings::{self, finding::Finding},
    runs::Runs,
    surroundings::Surroundings,
};
use crate::{
    error::Result,
    lattice::{
        ObjectLabel,
        bits::{self, BLOCK, Bits, Weights},
        index::LabelIndex,
    },
    paging::{Page, Paging},
    parallel::{both, checkpoint},
    policy::{
        Org, ascending,
        check::{decide::Actor, request::Action},
        ids::{CompanyId, UserId},
        logins::Login,
        records::{Edit, Record, object::Marking},
    },
    text::{Key, Name},
    time::Time,
};

const ACTIONS: [Action; 2] = [Action::Read, Action::Write];
const MAX_FINDINGS: usize = 100;

/// Counts reads and writes by logins at their effective labels.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Impact {
    pub gained: u64,
    pub lost: u64,
    /// How many logins gain or lose anything.
    pub subjects: usize,
    /// Paged by the request's `limit` and `cursor`.
    pub changes: Page<AccessChange>,
    pub new_finding_count: usize,
    /// The 100 gravest of the findings that the change brings.
    pub new_findings: Vec<Finding>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AccessChange {
    pub subject: String,
    pub action: Action,
    pub object: String,
    /// False if the access is lost.
    pub gained: bool,
}

/// All that a login's decisions depend on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct LoginProfile {
    label: ObjectLabel,
    working: Vec<CompanyId>,
    usable: Vec<CompanyId>,
}

/// What stays the same about a login when its user or a company is renamed.
type LoginIdentity = (UserId, Key, Vec<CompanyId>);

/// Something before and after; a side is missing where it does not exist.
type Sides<T> = [Option<T>; 2];

struct LoginGroup<'a> {
    sides: Sides<(Actor<'a>, LoginProfile)>,
    is_changed: bool,
    names: Vec<Name>,
}

struct ObjectGroup<'a> {
    sides: Sides<&'a Marking>,
    names: Vec<&'a Name>,
}

/// The objects in groups, with the edited ones at the front.
struct Objects<'a> {
    groups: Vec<ObjectGroup<'a>>,
    edited: usize,
    sizes: Weights,
    /// Before and after.
    labels: [LabelIndex; 2],
    runs: [Runs<'a>; 2],
}

/// The groups of one block on which one action is gained, or lost.
struct Difference {
    action: Action,
    is_gained: bool,
    block: usize,
    groups: Bits,
}

impl<'a> Objects<'a> {
    fn new(after: &'a Org, edits: &'a [Edit], markings: Vec<&'a Marking>) -> Self {
        let (mut groups, edited) = object_groups(after, edits, markings);
        let companies = |group: &ObjectGroup<'a>| {
            group
                .sides
                .map(|side| side.map(|marking| &marking.companies))
        };
        groups[..edited].sort_by_key(companies);
        groups[edited..].sort_by_key(companies);

        let markings = |side: usize| groups.iter().map(move |group| group.sides[side]);
        let label =
            |marking: Option<&Marking>| marking.map(|marking| marking.label).unwrap_or_default();
        Self {
            sizes: Weights::new(groups.iter().map(|group| group.names.len())),
            labels: [0, 1].map(|side| LabelIndex::new(markings(side).map(label))),
            runs: [0, 1].map(|side| Runs::new(markings(side))),
            groups,
            edited,
        }
    }

    /// The groups before `end` on which some logins may act, on one side of the change.
    fn allowed(&self, logins: &LoginGroup, side: usize, action: Action, end: usize) -> Vec<Bits> {
        let mut allowed = vec![Bits::NONE; end.div_ceil(BLOCK)];
        let Some((actor, profile)) = &logins.sides[side] else {
            return allowed;
        };

        for run in self.runs[side].within(&profile.usable) {
            let positions = run.positions.start..run.positions.end.min(end);
            if positions.is_empty() || actor.decide(&action.into(), run.marking).wall.is_err() {
                continue;
            }
            for block in bits::blocks_of(&positions) {
                allowed[block] = allowed[block] | Bits::of_range(&positions, block);
            }
        }

        let selection = match action.reads() {
            true => self.labels[side].sources(&profile.label),
            false => self.labels[side].targets(&profile.label),
        };
        for (block, groups) in allowed.iter_mut().enumerate() {
            *groups = selection.among(block, *groups);
        }
        allowed
    }

    fn differences(&self, logins: &LoginGroup) -> Vec<Difference> {
        checkpoint();
        let end = if logins.is_changed {
            self.groups.len()
        } else {
            self.edited
        };
        let mut differences = Vec::new();

        for action in ACTIONS {
            let [before, after] = [0, 1].map(|side| self.allowed(logins, side, action, end));
            for (block, (&before, &after)) in before.iter().zip(&after).enumerate() {
                if (before | after).is_empty() {
                    continue;
                }
                for (is_gained, groups) in [(true, after & !before), (false, before & !after)] {
                    if !groups.is_empty() {
                        differences.push(Difference {
                            action,
                            is_gained,
                            block,
                            groups,
                        });
                    }
                }
            }
        }
        differences
    }

    /// Each object with an action and whether that is gained, in the order of the names.
    fn changes(&self, logins: &LoginGroup) -> Vec<(&'a Name, Action, bool)> {
        let mut changes = Vec::new();
        for Difference {
            action,
            is_gained,
            block,
            groups,
        } in self.differences(logins)
        {
            let names = groups
                .positions(block)
                .flat_map(|group| &self.groups[group].names);
            changes.extend(names.map(|name| (*name, action, is_gained)));
        }
        changes.sort_unstable_by_key(|(name, action, _)| (*name, action.writes()));
        changes
    }
}

/// Without the findings.
pub fn assess(
    before: &Org,
    after: &Org,
    edits: &[Edit],
    at: Time,
    paging: &Paging,
) -> Result<Impact> {
    let markings = match Surroundings::of(before, after, edits, at) {
        Some(near) => {
            let public = after.markings_from(None).map(|marking| &**marking);
            public.chain(near.client_markings(after)).collect()
        }
        None => after.markings.keys().map(|marking| &**marking).collect(),
    };
    let objects = Objects::new(after, edits, markings);
    let logins = login_groups(
        [before, after],
        edits,
        &objects.groups[..objects.edited],
        at,
    );

    let mut gained = 0;
    let mut lost = 0;
    let mut affected = Vec::new();

    for group in &logins {
        let total = gained + lost;
        for difference in objects.differences(group) {
            let count =
                group.names.len() as u64 * objects.sizes.sum(difference.block, difference.groups);
            if difference.is_gained {
                gained += count;
            } else {
                lost += count;
            }
        }

        if gained + lost > total {
            affected.extend(group.names.iter().map(|name| (name, group)));
        }
    }

    affected.sort_by_key(|(name, _)| *name);

    let start = paging.after::<(Name, Name, bool)>()?;
    let rest = affected
        .iter()
        .filter(|(name, _)| start.as_ref().is_none_or(|(first, ..)| *name >= first));

    let changes = rest.flat_map(|(subject, group)| {
        objects
            .changes(group)
            .into_iter()
            .map(|(object, action, gained)| {
                let change = AccessChange {
                    subject: subject.to_string(),
                    action,
                    object: object.to_string(),
                    gained,
                };
                (
                    (Name::clone(subject), object.clone(), action.writes()),
                    change,
                )
            })
    });

    Ok(Impact {
        gained,
        lost,
        subjects: affected.len(),
        changes: paging.slice(changes)?,
        new_finding_count: 0,
        new_findings: Vec::new(),
    })
}

impl Impact {
    pub fn add_findings(&mut self, before: &Org, after: &Org, edits: &[Edit], at: Time) {
        let (known, mut found) = match Surroundings::of(before, after, edits, at) {
            Some(near) => [before, after]
                .map(|org| findings::near(org, &near, at))
                .into(),
            None => both(|| findings::find(before, at), || findings::find(after, at)),
        };
        let known: HashSet<_> = known.into_iter().map(|finding| finding.id).collect();
        found.retain(|finding| !known.contains(&finding.id));

        self.new_finding_count = found.len();
        found.truncate(MAX_FINDINGS);
        self.new_findings = found;
    }
}

/// Objects grouped by their markings, and how many groups at the front are of edited objects.
fn object_groups<'a>(
    after: &'a Org,
    edits: &'a [Edit],
    markings: Vec<&'a Marking>,
) -> (Vec<ObjectGroup<'a>>, usize) {
    let object = |record: &'a Option<Record>| match record {
        Some(Record::Object(object)) => Some(&**object),
        _ => None,
    };
    let mut edited = BTreeMap::<_, Vec<_>>::new();
    let mut ids = HashSet::default();

    for sides in edits
        .iter()
        .map(|edit| [object(&edit.before), object(&edit.after)])
    {
        let markings = sides.map(|side| side.map(|object| &*object.marking));
        if let Some(object) = sides[1].or(sides[0]).filter(|_| markings[0] != markings[1]) {
            edited.entry(markings).or_default().push(&object.name);
            ids.insert(object.id);
        }
    }

    let count = edited.len();
    let others = markings.into_iter().map(|marking| ObjectGroup {
        sides: [Some(marking); 2],
        names: after
            .carrying(marking)
            .filter(|object| !ids.contains(&object.id))
            .map(|object| &object.name)
            .collect(),
    });

    (
        edited
            .into_iter()
            .map(|(sides, names)| ObjectGroup { sides, names })
            .chain(others)
            .collect(),
        count,
    )
}

fn login_groups<'a>(
    orgs: [&'a Org; 2],
    edits: &[Edit],
    edited_objects: &[ObjectGroup],
    at: Time,
) -> Vec<LoginGroup<'a>> {
    let [before, after] = orgs;
    let objects_changed = !edited_objects.is_empty();
    let wall_changed = before.settings.time_zone != after.settings.time_zone
        || edits
            .iter()
            .any(|edit| edit.moves_bars() && edit.before.is_some());
    let touched: HashSet<_> = edits
        .iter()
        .filter_map(|edit| edit.latest()?.user())
        .collect();
    let mut logins: BTreeMap<LoginIdentity, Sides<(Login, LoginProfile)>> = BTreeMap::new();

    for (side, org) in orgs.into_iter().enumerate() {
        let users: Vec<_> = match objects_changed || wall_changed {
            true => org.users.values().collect(),
            false => touched
                .iter()
                .filter_map(|id| org.users.by_id(*id))
                .collect(),
        };
        for user in users.into_iter().filter(|user| user.active) {
            checkpoint();
            let usable = ascending(org.standing(user.id, at).usable());
            for login in org.logins_of(user, at) {
                let name = if login.is_own() || login.is_derived() {
                    Key::default()
                } else {
                    Key::of(&login.name)
                };

                let signature = LoginProfile {
                    label: login.label.effective(),
                    working: login.companies.clone(),
                    usable: usable.clone(),
                };
                let identity = (user.id, name, login.companies.clone());
                logins.entry(identity).or_default()[side] = Some((login, signature));
            }
        }
    }

    let mut groups = HashMap::default();
    let is_conflicted =
        |org: &Org, signature: &LoginProfile| org.competing_pair(&signature.usable).is_some();

    for sides in logins.into_values() {
        let key = sides
            .each_ref()
            .map(|side| side.as_ref().map(|(_, signature)| signature.clone()));

        // With waivers a user can hold two rivals, and then classes matter beyond what is usable.
        let is_changed = key[0] != key[1]
            || (wall_changed
                && key[0]
                    .iter()
                    .any(|own| orgs.iter().any(|org| is_conflicted(org, own))));
        let name = sides
            .iter()
            .flatten()
            .last()
            .map(|(login, _)| login.name.clone());

        if is_changed || objects_changed {
            let actors = || {
                [0, 1].map(|side| {
                    sides[side]
                        .as_ref()
                        .map(|(login, signature)| (login.actor(orgs[side], at), signature.clone()))
                })
            };
            groups
                .entry(key)
                .or_insert_with(|| LoginGroup {
                    sides: actors(),
                    is_changed,
                    names: Vec::new(),
                })
                .names
                .extend(name);
        }
    }

    groups.into_values().collect()
}
