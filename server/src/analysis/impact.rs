//! Who gains and loses which access by a change, and which findings it brings.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    findings::{self, finding::Finding},
    runs::Runs,
    surroundings::Surroundings,
    team_impact::{self, AreaObjects, TeamChange},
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
        check::{
            decide::{Actor, is_subset},
            request::Action,
        },
        ids::{AreaId, CompanyId, RecordId, UserId},
        records::{
            Edit,
            object::{Marking, Object},
        },
    },
    text::{Key, Name},
    time::Time,
};

const ACTIONS: [Action; 2] = [Action::Read, Action::Write];
const MAX_FINDINGS: usize = 100;
const MAX_KEEPING: usize = 3;

/// Counts reads and writes by logins at their effective labels.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Impact {
    pub gained: u64,
    pub lost: u64,
    /// How many logins gain or lose anything.
    pub subjects: usize,
    /// Paged by the request's `limit` and `cursor`.
    pub changes: Page<AccessChange>,
    /// Where there are areas: what people gain and lose by the grid, by team. Biba and the wall may allow less.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub teams: Vec<TeamChange>,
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
    /// For a loss: up to three other logins through which the person keeps that access.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub kept_by: Vec<String>,
}

/// One thing as it is before the change, and as it is after.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Pair<T> {
    before: T,
    after: T,
}

/// All that a login's decisions depend on. Logins with equal profiles are judged together.
#[derive(Clone, PartialEq, Eq, Hash)]
struct LoginProfile {
    label: ObjectLabel,
    working: Vec<CompanyId>,
    /// The user's usable companies that this login could touch.
    usable: Vec<CompanyId>,
}

/// What stays the same about a login when its user or a company is renamed.
type LoginIdentity = (UserId, Key, Option<AreaId>, Option<Vec<CompanyId>>);

/// A login on one side of the change.
struct Asker<'a> {
    name: Name,
    actor: Actor<'a>,
    profile: LoginProfile,
}

/// Logins that have one profile before the change, and one after it.
struct LoginGroup<'a> {
    /// Any of the logins. A side is missing where that login does not exist.
    example: Pair<Option<Asker<'a>>>,
    /// Whether the logins may gain or lose access even to objects that were not edited.
    is_changed: bool,
    names: Vec<Name>,
}

/// Objects that have one marking before the change, and one after it.
struct ObjectGroup<'a> {
    marking: Pair<Option<&'a Marking>>,
    objects: Vec<&'a Object>,
}

/// The markings of all object groups on one side of the change.
struct MarkingIndex<'a> {
    labels: LabelIndex,
    runs: Runs<'a>,
    /// For each company, the sets of companies that markings with it have.
    sets: HashMap<CompanyId, Vec<&'a [CompanyId]>>,
}

/// The objects in groups. The first `edited` groups are of objects whose marking changes.
struct Objects<'a> {
    groups: Vec<ObjectGroup<'a>>,
    edited: usize,
    sizes: Weights,
    index: Pair<MarkingIndex<'a>>,
}

/// The object groups of one block on which one action is gained, or lost.
struct Difference {
    action: Action,
    is_gained: bool,
    block: usize,
    groups: Bits,
}

impl<'a> MarkingIndex<'a> {
    fn of(markings: impl Iterator<Item = Option<&'a Marking>> + Clone) -> Self {
        let label = |marking: Option<&Marking>| marking.map(|it| it.label).unwrap_or_default();
        let distinct: HashSet<_> = markings
            .clone()
            .flatten()
            .map(|it| &it.companies[..])
            .collect();
        let mut sets = HashMap::<_, Vec<_>>::default();
        for set in distinct {
            for company in set {
                sets.entry(*company).or_default().push(set);
            }
        }

        Self {
            labels: LabelIndex::new(markings.clone().map(label)),
            runs: Runs::new(markings),
            sets,
        }
    }

    /// Those of `usable` that a login can touch. It reads within its working set, and writes only
    /// what has all of that set.
    fn touched(&self, working: &[CompanyId], usable: &[CompanyId]) -> Vec<CompanyId> {
        let Some(last) = working.last() else {
            return usable.to_vec();
        };
        let sets = self.sets.get(last).into_iter().flatten();
        let writable = sets.filter(|set| is_subset(working, set) && is_subset(set, usable));
        ascending(
            writable
                .copied()
                .flatten()
                .chain(working)
                .copied()
                .collect(),
        )
    }

    /// Which of the first `end` groups a login may act on.
    fn allowed(&self, login: &Option<Asker>, action: Action, end: usize) -> Vec<Bits> {
        let mut allowed = vec![Bits::NONE; end.div_ceil(BLOCK)];
        let Some(Asker { actor, profile, .. }) = login else {
            return allowed;
        };

        let org = actor.standing.org;
        let action = org.decided_as(action);
        if org.competing_pair(&profile.working).is_some() {
            return allowed;
        }
        // Where the flow is allowed, the larger of the two sets holds the other.
        let admits = |object: &[CompanyId]| {
            actor.judge_flow(action, object).is_ok() && org.competing_pair(object).is_none()
        };

        for run in self.runs.within(&profile.usable) {
            let positions = run.positions.start..run.positions.end.min(end);
            if positions.is_empty() || !admits(&run.marking.companies) {
                continue;
            }
            for block in bits::blocks_of(&positions) {
                allowed[block] = allowed[block] | Bits::of_range(&positions, block);
            }
        }

        let readable = action.reads().then(|| self.labels.sources(&profile.label));
        let writable = action.writes().then(|| self.labels.targets(&profile.label));
        for by_label in readable.into_iter().chain(writable) {
            for (block, groups) in allowed.iter_mut().enumerate() {
                *groups = by_label.among(block, *groups);
            }
        }
        allowed
    }
}

impl<'a> Objects<'a> {
    /// `markings` are the markings of the unedited objects that the change may affect.
    fn new(org: Pair<&'a Org>, edits: &'a [Edit], markings: Vec<&'a Marking>) -> Self {
        let (mut groups, edited_ids) = edited_groups(org, edits);
        let mut unchanged = Vec::new();
        for marking in markings {
            let carriers = org.after.carrying(marking).map(|object| &**object);
            let objects: Vec<_> = carriers.filter(|it| !edited_ids.contains(&it.id)).collect();

            // The grid relabels the objects of an area without an edit of theirs.
            let example = objects.first().filter(|_| marking.area.is_some());
            let before = example
                .and_then(|it| org.before.marking_of(&it.name))
                .unwrap_or(marking);
            let list = if before == marking {
                &mut unchanged
            } else {
                &mut groups
            };
            list.push(ObjectGroup {
                marking: Pair {
                    before: Some(before),
                    after: Some(marking),
                },
                objects,
            });
        }
        let edited = groups.len();
        groups.append(&mut unchanged);

        // Groups of the same companies form a run, for which the wall is asked once.
        let companies = |group: &ObjectGroup<'a>| {
            let Pair { before, after } = group.marking;
            [before, after].map(|marking| marking.map(|it| &it.companies))
        };
        groups[..edited].sort_by_key(companies);
        groups[edited..].sort_by_key(companies);

        Self {
            sizes: Weights::new(groups.iter().map(|group| group.objects.len())),
            index: Pair {
                before: MarkingIndex::of(groups.iter().map(|group| group.marking.before)),
                after: MarkingIndex::of(groups.iter().map(|group| group.marking.after)),
            },
            groups,
            edited,
        }
    }

    /// The groups that are in an area on each side of the change on which they exist.
    fn in_areas(&self) -> Vec<AreaObjects<'_>> {
        let in_area = |side: Option<&Marking>| side.map_or(Some(None), |it| it.area.map(Some));
        let groups = self.groups.iter().filter(|group| !group.objects.is_empty());
        let with_areas = groups.filter_map(|ObjectGroup { marking, objects }| {
            Some(AreaObjects {
                before: in_area(marking.before)?,
                after: in_area(marking.after)?,
                objects,
            })
        });
        with_areas.collect()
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
            let before = self
                .index
                .before
                .allowed(&logins.example.before, action, end);
            let after = self.index.after.allowed(&logins.example.after, action, end);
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

    /// What these logins gain and lose, as (object, action, is gained), sorted by object name.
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
                .flat_map(|group| &self.groups[group].objects);
            changes.extend(names.map(|object| (&object.name, action, is_gained)));
        }
        changes.sort_unstable_by_key(|(name, action, _)| (*name, action.writes()));
        changes
    }
}

/// Who gains and loses what. [`Impact::add_findings`] adds the findings.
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
    let objects = Objects::new(Pair { before, after }, edits, markings);
    let logins = login_groups(Pair { before, after }, edits, &objects, at);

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
                    kept_by: Vec::new(),
                };
                (
                    (Name::clone(subject), object.clone(), action.writes()),
                    change,
                )
            })
    });

    let mut changes = paging.slice(changes)?;
    let of_one_login = |one: &AccessChange, next: &AccessChange| one.subject == next.subject;
    for some in changes.items.chunk_by_mut(of_one_login) {
        add_keepers(Pair { before, after }, some, at);
    }

    Ok(Impact {
        teams: team_impact::assess(before, after, edits, &objects.in_areas()),
        gained,
        lost,
        subjects: affected.len(),
        changes,
        new_finding_count: 0,
        new_findings: Vec::new(),
    })
}

/// Names, for each loss of one login, the other logins through which the person keeps that access.
fn add_keepers(org: Pair<&Org>, changes: &mut [AccessChange], at: Time) -> Option<()> {
    let subject = &changes.iter().find(|change| !change.gained)?.subject;
    let login = org.after.login(subject, at);
    let login = login.or_else(|| org.before.login(subject, at))?;
    let logins = org
        .after
        .logins_of(org.after.users.by_id(login.user.id)?, at);
    let actors: Vec<_> = logins.iter().map(|it| it.actor(org.after, at)).collect();

    for loss in changes.iter_mut().filter(|change| !change.gained) {
        let Some(marking) = org.after.marking_of(&loss.object) else {
            continue;
        };
        // The flow rules out most logins, and needs no pass over the history.
        let keeps = |actor: &Actor| {
            actor.judge_flow(loss.action, &marking.companies).is_ok()
                && actor.may(loss.action, marking)
        };
        let keeping = logins.iter().zip(&actors).filter(|(_, actor)| keeps(actor));
        let names = keeping.map(|(login, _)| login.name.to_string());
        loss.kept_by = names.take(MAX_KEEPING).collect();
    }
    Some(())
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

/// The objects whose marking the edits change, in groups, and their ids. An object in an area is
/// among them whatever its edit, since its label is not part of the edit.
fn edited_groups<'a>(
    org: Pair<&'a Org>,
    edits: &'a [Edit],
) -> (Vec<ObjectGroup<'a>>, HashSet<RecordId>) {
    let held = |org: &'a Org, object: &'a Object| match object.marking.area {
        Some(_) => org.marking_of(&object.name),
        None => Some(&*object.marking),
    };

    let mut groups = BTreeMap::<_, Vec<_>>::new();
    let mut ids = HashSet::default();
    for (was, is) in edits.iter().filter_map(Edit::of::<Object>) {
        let before = was.and_then(|object| held(org.before, object));
        let after = is.and_then(|object| held(org.after, object));
        let has_area = after.is_some_and(|marking| marking.area.is_some());
        if let Some(object) = is.or(was).filter(|_| before != after || has_area) {
            groups
                .entry(Pair { before, after })
                .or_default()
                .push(object);
            ids.insert(object.id);
        }
    }

    let group = |(marking, objects)| ObjectGroup { marking, objects };
    (groups.into_iter().map(group).collect(), ids)
}

/// The logins of the active users. If `only` is given, other users are left out.
fn askers<'a>(
    org: &'a Org,
    index: &MarkingIndex,
    only: Option<&HashSet<UserId>>,
    at: Time,
) -> Vec<(LoginIdentity, Asker<'a>)> {
    let users: Vec<_> = match only {
        Some(ids) => ids.iter().filter_map(|id| org.users.by_id(*id)).collect(),
        None => org.users.values().collect(),
    };

    let mut askers = Vec::new();
    for user in users.into_iter().filter(|user| user.active) {
        checkpoint();
        let usable = ascending(org.standing(user.id, at).usable());
        for login in org.logins_of(user, at) {
            let is_declared = !login.is_own() && !login.is_derived();
            let declared_name = Key::of(if is_declared { &login.name } else { "" });
            let area = login.area_id();
            let profile = LoginProfile {
                label: login.label.effective(),
                working: login.companies.clone(),
                usable: index.touched(&login.companies, &usable),
            };
            let asker = Asker {
                actor: login.actor(org, at),
                name: login.name,
                profile,
            };
            // The longest login grows with each assignment. The one that it replaces is not lost.
            let companies = (!login.is_longest).then_some(login.companies);
            askers.push(((user.id, declared_name, area, companies), asker));
        }
    }
    askers
}

/// The logins that may gain or lose anything, in groups.
fn login_groups<'a>(
    org: Pair<&'a Org>,
    edits: &[Edit],
    objects: &Objects,
    at: Time,
) -> Vec<LoginGroup<'a>> {
    let objects_changed = objects.edited > 0;
    let moves_bars = |edit: &Edit| edit.moves_bars() && edit.before.is_some();
    let wall_changed = org.before.settings.time_zone != org.after.settings.time_zone
        || edits.iter().any(moves_bars);
    let edited_users = edits.iter().filter_map(|edit| edit.latest()?.user());
    let grid_changed = org.after.has_areas() && edits.iter().any(|edit| edit.kind.shapes_grid());
    let blind_writes_changed = org.before.settings.blind_writes != org.after.settings.blind_writes;
    let concerns_all = objects_changed || wall_changed || grid_changed || blind_writes_changed;
    let only = (!concerns_all).then(|| edited_users.collect());

    let mut logins: BTreeMap<_, Pair<Option<Asker>>> = BTreeMap::new();
    for (identity, asker) in askers(org.before, &objects.index.before, only.as_ref(), at) {
        logins.entry(identity).or_default().before = Some(asker);
    }
    for (identity, asker) in askers(org.after, &objects.index.after, only.as_ref(), at) {
        logins.entry(identity).or_default().after = Some(asker);
    }

    // With waivers a user can hold two rivals. Then a change of classes matters even if the same
    // companies stay usable.
    let holds_rivals = |profile: &LoginProfile| {
        let compete_in = |org: &Org| org.competing_pair(&profile.usable).is_some();
        compete_in(org.before) || compete_in(org.after)
    };

    let mut groups = HashMap::default();
    for login in logins.into_values() {
        let before = login.before.as_ref().map(|it| it.profile.clone());
        let after = login.after.as_ref().map(|it| it.profile.clone());
        let is_changed = before != after
            || blind_writes_changed
            || (wall_changed && before.iter().any(holds_rivals));
        if !is_changed && !objects_changed {
            continue;
        }

        let latest = login.after.as_ref().or(login.before.as_ref());
        let name = latest.map(|it| it.name.clone());
        let new_group = LoginGroup {
            example: login,
            is_changed,
            names: Vec::new(),
        };
        let group = groups.entry(Pair { before, after }).or_insert(new_group);
        group.names.extend(name);
    }
    groups.into_values().collect()
}
