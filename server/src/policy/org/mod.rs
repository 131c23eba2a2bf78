//! An organization at one revision, with its indexes. Cloning is cheap.

pub(super) mod labels;
mod name_caches;
mod tags;
mod upkeep;

use std::{
    ops::RangeInclusive,
    sync::{Arc, OnceLock},
};

use foldhash::{HashMap, HashSet};
use imbl::{OrdMap, OrdSet};
use jiff::tz::TimeZone;

use self::name_caches::{DirectoryNames, SharedNames};
use super::{
    grid::derivation::Grid,
    ids::{ClassId, CompanyId, GroupId, RecordId, TeamId, UserId},
    index::{
        cohorts::Cohorts,
        holders::Holders,
        names::NameIndex,
        paths::PathIndex,
        shards::Shards,
        table::{Keyed, RecordTable},
    },
    records::{
        acceptance::Acceptance,
        area::Area,
        class::Class,
        company::Company,
        engagement::Engagement,
        group::Group,
        layout::Layout,
        object::{Marking, Object},
        screen::Screen,
        settings::{GroupLabel, Settings},
        standing_screen::StandingScreen,
        team::Team,
        user::{StoredLogin, User},
        waiver::Waiver,
    },
    tag::{OlderTags, Tag},
    wall::{
        history::History,
        kin::{self, Families, Kin},
    },
};
use crate::{
    lattice::Compartments,
    text::{Key, Name},
    time::Time,
};

/// Where an organization stands in its audit trail.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Version {
    pub revision: i64,
    /// The last revision that touched the policy document.
    pub policy_revision: i64,
    pub changed_at: Time,
    /// The hash of the newest audit entry.
    pub head: String,
    /// The highest record id given out.
    pub last_id: RecordId,
    /// When an operator last accepted the database's history, as of reading this version.
    pub accepted_at: Time,
}

#[derive(Clone, Default)]
pub struct Org {
    pub slug: String,
    pub version: Version,
    pub settings: Arc<Settings>,
    /// The settings' time zone, once it has been looked up.
    zone: Option<TimeZone>,
    pub users: RecordTable<User>,
    pub(super) cohorts: Cohorts,
    /// The users that have a SCIM profile from release 0.2. That release kept no other sign that a
    /// user came from the directory.
    profiled: Arc<HashSet<UserId>>,
    pub directory_names: Arc<DirectoryNames>,
    pub(super) shared_names: Arc<SharedNames>,
    pub logins: RecordTable<StoredLogin>,
    pub groups: RecordTable<Group>,
    /// A (group, member) pair for each membership.
    pub(super) memberships: OrdSet<(GroupId, UserId)>,
    pub teams: RecordTable<Team>,
    /// Each team with its direct member.
    pub(super) team_members: OrdSet<(TeamId, UserId)>,
    pub areas: RecordTable<Area>,
    /// What follows from the teams and areas. In the middle of a change it may be out of date.
    pub grid: Arc<Grid>,
    pub objects: RecordTable<Object>,
    pub classes: RecordTable<Class>,
    /// The companies and the projects.
    pub companies: RecordTable<Company>,
    /// The companies, projects and areas under their tags.
    by_tag: Holders<Tag, RecordId>,
    /// It is set before any record is added, and never changes.
    pub(super) older_tags: OlderTags,
    /// A (parent, subsidiary) pair for each subsidiary.
    subsidiaries: OrdSet<(CompanyId, CompanyId)>,
    /// A (client, project) pair for each project.
    projects: OrdSet<(CompanyId, CompanyId)>,
    outside_parties: OrdSet<CompanyId>,
    /// The families of companies. They are worked out on first use after a change of companies.
    families: Arc<OnceLock<Families>>,
    /// The companies that count in each class, in the order of their names. Like `families`, this
    /// is worked out on first use.
    pub(super) class_members: Arc<OnceLock<HashMap<ClassId, Vec<CompanyId>>>>,
    /// A (compartment number, company) pair for each number that a company has.
    pub(super) numbered: OrdSet<(u16, CompanyId)>,
    /// A (former name, client) pair for each former name of a client's object.
    former_objects: OrdSet<(Key, CompanyId)>,
    /// Every distinct marking, with the objects that carry it.
    pub markings: OrdMap<Arc<Marking>, OrdSet<Keyed<Object>>>,
    /// The same markings, keyed by their first company. Public markings are under `None`.
    pub(super) markings_by_company: OrdMap<Option<CompanyId>, OrdSet<Arc<Marking>>>,
    /// The index of paths. It is built when a gate or a write first needs it, and then maintained.
    pub(super) paths: OnceLock<PathIndex>,
    pub engagements: OrdMap<RecordId, Arc<Engagement>>,
    pub waivers: OrdMap<RecordId, Arc<Waiver>>,
    pub screens: OrdMap<RecordId, Arc<Screen>>,
    pub standing_screens: OrdMap<RecordId, Arc<StandingScreen>>,
    pub acceptances: OrdMap<String, Arc<Acceptance>>,
    pub layouts: OrdMap<Key, Arc<Layout>>,
    pub(super) histories: Shards<UserId, Arc<History>>,
    by_company: OrdSet<(CompanyId, RecordId)>,
    pub(super) user_name_index: NameIndex,
    pub(super) company_name_index: NameIndex,
    pub(super) class_name_index: NameIndex,
}

impl Org {
    pub fn new(slug: &str) -> Self {
        Self {
            slug: slug.to_owned(),
            ..Self::default()
        }
    }

    pub fn title(&self) -> &str {
        if self.settings.title.is_empty() {
            &self.slug
        } else {
            &self.settings.title
        }
    }

    /// The zone whose calendar days a cooling-off counts.
    pub fn zone(&self) -> &TimeZone {
        static UTC: TimeZone = TimeZone::UTC;
        self.zone.as_ref().unwrap_or(&UTC)
    }

    pub fn class_name(&self, id: ClassId) -> Name {
        self.classes
            .by_id(id)
            .map_or_else(|| deleted(id.0), |class| class.name.clone())
    }

    pub fn users_in(&self, group: GroupId) -> impl Iterator<Item = UserId> {
        let pairs = (group, UserId(RecordId::MIN))..=(group, UserId(RecordId::MAX));
        self.memberships.range(pairs).map(|(_, user)| *user)
    }

    /// The members of all groups. A user appears once for each of their groups.
    pub(super) fn members(&self) -> impl Iterator<Item = UserId> {
        self.memberships.iter().map(|(_, user)| *user)
    }

    pub fn direct_members(&self, team: TeamId) -> impl Iterator<Item = UserId> {
        let pairs = (team, UserId(RecordId::MIN))..=(team, UserId(RecordId::MAX));
        self.team_members.range(pairs).map(|(_, user)| *user)
    }

    /// The group that once had this name, if no group has it now.
    pub fn renamed_group(&self, name: &str) -> Option<&Group> {
        if self.groups.by_name(name).is_some() {
            return None;
        }
        let key = Key::of(name);
        let mut groups = self.groups.values().map(|group| &**group);
        groups.find(|group| group.former_names.iter().any(|it| Key::of(it) == key))
    }

    /// The first entry of the settings' `group_labels` whose group the user is in.
    pub fn group_label_of(&self, user: &User) -> Option<&GroupLabel> {
        if user.groups.is_empty() {
            return None;
        }

        self.settings.group_labels.iter().find(|entry| {
            let group = self.groups.by_name(&entry.group);
            group.is_some_and(|group| user.groups.contains(&group.id))
        })
    }

    /// Notes the users with a profile from release 0.2. `ids` are all records with a SCIM profile.
    pub fn note_profiles(&mut self, ids: Vec<RecordId>) {
        let users = ids.into_iter().filter_map(|id| self.users.by_id(id));
        let older = users.filter(|user| user.directory.is_none());
        self.profiled = Arc::new(older.map(|user| user.id).collect());
    }

    /// Whether the directory last called the user active. `None` if the user is not from there.
    pub fn directory_says_active(&self, user: &User) -> Option<bool> {
        let is_from_0_2 =
            || user.unlisted || !user.groups.is_empty() || self.profiled.contains(&user.id);
        match &user.directory {
            Some(word) => Some(word.active),
            None => is_from_0_2().then_some(user.active),
        }
    }

    pub fn is_from_directory(&self, user: &User) -> bool {
        self.directory_says_active(user).is_some()
    }

    /// Whether the directory has deactivated or deleted a user, and nobody has brought them back.
    pub fn has_left_directory(&self, user: &User) -> bool {
        !user.active && self.directory_says_active(user) == Some(false)
    }

    /// Whether a user is deactivated rather than deleted. Otherwise the name could start a clean
    /// history, or an old file could add the directory's leaver again as a stranger.
    pub fn keeps(&self, user: &User) -> bool {
        self.has_history(user.id) || self.is_from_directory(user)
    }

    pub fn has_history(&self, user: UserId) -> bool {
        self.histories.get(&user).is_some()
    }

    pub(super) fn kin(&self, id: CompanyId) -> Option<&Kin> {
        let subsidiaries = || self.subsidiaries.iter().map(|(_, subsidiary)| *subsidiary);
        self.families
            .get_or_init(|| kin::families(&self.companies, subsidiaries()))
            .get(&id)
    }

    fn paired_with<'a>(
        &'a self,
        pairs: &'a OrdSet<(CompanyId, CompanyId)>,
        id: CompanyId,
    ) -> impl Iterator<Item = &'a Arc<Company>> {
        pairs
            .range(pairs_of(id))
            .filter_map(|(_, other)| self.companies.by_id(*other))
    }

    pub fn subsidiaries_of(&self, parent: CompanyId) -> impl Iterator<Item = &Arc<Company>> {
        self.paired_with(&self.subsidiaries, parent)
    }

    pub fn projects_of(&self, client: CompanyId) -> impl Iterator<Item = &Arc<Company>> {
        self.paired_with(&self.projects, client)
    }

    pub fn project_count(&self) -> usize {
        self.projects.len()
    }

    /// The number of clients, which leaves out projects and outside parties.
    pub fn company_count(&self) -> usize {
        self.companies.len() - self.projects.len() - self.outside_parties.len()
    }

    pub fn outside_party_count(&self) -> usize {
        self.outside_parties.len()
    }

    pub fn is_outside(&self, company: CompanyId) -> bool {
        self.outside_parties.contains(&company)
    }

    pub fn outside_parties(&self) -> impl Iterator<Item = &Arc<Company>> {
        let ids = self.outside_parties.iter();
        ids.filter_map(|id| self.companies.by_id(*id))
    }

    /// The engagements with a company, including the engagements with its projects.
    pub fn engagements_with(&self, company: CompanyId) -> impl Iterator<Item = &Arc<Engagement>> {
        let ids = self
            .by_company
            .range((company, RecordId::MIN)..=(company, RecordId::MAX));
        ids.filter_map(|(_, id)| self.engagements.get(id))
    }

    pub fn is_in_history(&self, company: CompanyId) -> bool {
        self.engagements_with(company).next().is_some()
            || self.waivers.values().any(|waiver| waiver.names(company))
            || self
                .screens
                .values()
                .any(|screen| screen.company == company)
            || self
                .standing_screens
                .values()
                .any(|standing| standing.company == company)
    }

    /// The MLS compartments that some login or object carries.
    pub fn mls_compartments(&self) -> Compartments {
        let of_logins = self
            .cohorts
            .iter()
            .flat_map(|(cohort, _)| &cohort.labels)
            .filter_map(|label| label.mls)
            .flat_map(|part| part.elements());
        let elements = self
            .markings
            .keys()
            .filter_map(|marking| marking.label.mls)
            .chain(of_logins);

        elements.fold(Compartments::default(), |all, element| {
            all.union(element.compartments())
        })
    }

    pub fn marking_of(&self, object: &str) -> Option<&Marking> {
        self.objects.named(object).map(|object| &*object.marking)
    }

    /// The objects that carry a marking, in the order of their names.
    pub fn carrying(&self, marking: &Marking) -> impl Iterator<Item = &Arc<Object>> + use<'_> {
        self.markings
            .get(marking)
            .into_iter()
            .flatten()
            .map(Keyed::record)
    }

    /// The markings whose first company is `first`. With `None`, the public markings.
    pub fn markings_from(&self, first: Option<CompanyId>) -> impl Iterator<Item = &Arc<Marking>> {
        self.markings_by_company.get(&first).into_iter().flatten()
    }

    /// The companies that had an object of this name before it was renamed, in ascending order.
    pub fn former_owners_of(&self, object: &str) -> Vec<CompanyId> {
        if self.former_objects.is_empty() {
            return Vec::new();
        }

        let key = Key::of(object);
        let pairs = (key.clone(), CompanyId(RecordId::MIN))..=(key, CompanyId(RecordId::MAX));
        self.former_objects
            .range(pairs)
            .map(|(_, id)| *id)
            .collect()
    }

    pub fn objects_of(&self, company: CompanyId) -> impl Iterator<Item = &Arc<Object>> {
        let markings = self
            .markings
            .keys()
            .filter(move |marking| marking.companies.contains(&company));
        markings.flat_map(|marking| self.carrying(marking))
    }
}

fn pairs_of(id: CompanyId) -> RangeInclusive<(CompanyId, CompanyId)> {
    (id, CompanyId(RecordId::MIN))..=(id, CompanyId(RecordId::MAX))
}

/// The placeholder for the name of a deleted record.
pub(super) fn deleted(id: RecordId) -> Name {
    format!("(deleted record {id})").into()
}
