//! People with the same access as one row, and objects with the same access as one column.

use std::hash::Hash;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::{
    lattice::{Compartments, SubjectLabel},
    parallel::checkpoint,
    policy::{
        Org, ascending,
        check::{
            decide::{Actor, WorkingSet, is_subset},
            request::Action,
        },
        grid::derivation::PlacedArea,
        ids::{CompanyId, RecordContext},
        records::{
            object::{Marking, Object},
            settings::WallMode,
            user::User,
        },
    },
    text::{Key, Name, search::Search},
    time::Time,
};

/// Up to this many cells are all decided, to merge rows and columns that only turn out alike.
const MAX_COMPARED: usize = 250_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Access {
    pub read: bool,
    pub write: bool,
    pub create: bool,
    /// Whether it would be a first access, and so begin an engagement.
    pub is_first: bool,
}

impl Access {
    pub fn is_none(self) -> bool {
        !self.read && !self.write
    }

    pub fn letters(self) -> String {
        let letters = [(self.read, 'R'), (self.write, 'W'), (self.create, 'C')];
        let letters: String = letters.iter().filter(|it| it.0).map(|it| it.1).collect();
        match self.is_first {
            true => format!("({letters})"),
            false => letters,
        }
    }
}

/// A person with their own login and all that is derived from it, or else one declared login.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub name: &'a Name,
    pub user: &'a User,
    label: &'a SubjectLabel,
}

/// All that decides what a member may do.
#[derive(PartialEq, Eq, Hash)]
struct Basis<'a> {
    /// A declared login works for no client, although it may write blindly to one.
    is_person: bool,
    label: &'a SubjectLabel,
    written_areas: Option<Compartments>,
    /// The companies that the person may work for now, in ascending order.
    usable: Vec<CompanyId>,
    /// The companies that are barred, if a first access may open the others.
    barred: Option<Vec<CompanyId>>,
}

pub struct Row<'a> {
    /// The first member is the one who is asked about.
    pub members: Vec<Member<'a>>,
    /// Each mix of teams that a member is in, such as `Engineering + Falcon`.
    pub teams: Vec<String>,
    basis: Basis<'a>,
}

pub struct Column<'a> {
    /// The marking of the first object, which is the one that is asked about.
    pub marking: &'a Marking,
    pub objects: Vec<&'a Object>,
}

pub struct Groups<'a> {
    pub org: &'a Org,
    at: Time,
    pub rows: Vec<Row<'a>>,
    pub columns: Vec<Column<'a>>,
}

impl<'a> Member<'a> {
    /// What people call the person, or else the login's name.
    pub fn shown_name(&self, org: &Org) -> Name {
        match self.is_person() {
            true => org.distinct_name(self.user),
            false => self.name.clone(),
        }
    }

    pub fn is_person(&self) -> bool {
        *self.name == self.user.name
    }
}

/// Groups items by a key, in the order in which the keys first appear.
fn grouped<K: Hash + Eq, T>(
    items: impl IntoIterator<Item = (K, T)>,
) -> IndexMap<K, Vec<T>, RandomState> {
    let mut groups: IndexMap<K, Vec<T>, _> = IndexMap::default();
    for (key, item) in items {
        groups.entry(key).or_default().push(item);
    }
    groups
}

impl<'a> Groups<'a> {
    /// The active people and the objects that the two searches find.
    pub fn of(org: &'a Org, people: &str, objects: &str, at: Time) -> Self {
        let mut groups = Self {
            org,
            at,
            rows: Vec::new(),
            columns: columns_of(org, objects),
        };
        let members = members_of(org, people).into_iter();
        let alike = grouped(members.map(|member| (groups.basis_of(&member), member)));
        let row = |(basis, members)| Row {
            members,
            teams: Vec::new(),
            basis,
        };
        groups.rows = alike.into_iter().map(row).collect();

        if groups.rows.len() * groups.columns.len() <= MAX_COMPARED {
            groups.merge();
        }
        for row in &mut groups.rows {
            row.teams = teams_of(org, &row.members);
        }
        // People who share a team or a client then stand together, and so do their cells.
        groups
            .rows
            .sort_by(|a, b| (&a.teams, &a.basis.usable).cmp(&(&b.teams, &b.basis.usable)));
        groups
    }

    fn basis_of(&self, member: &Member<'a>) -> Basis<'a> {
        checkpoint();
        let wall = self.org.settings.wall;
        let standing = wall.map(|_| self.org.standing(member.user.id, self.at));
        let may_open = member.is_person() && wall == Some(WallMode::FirstAccess);
        let opens = standing.as_ref().filter(|_| may_open);
        let barred = opens.map(|it| it.barred().into_iter().map(|(company, _)| company));
        Basis {
            is_person: member.is_person(),
            label: member.label,
            written_areas: member.user.written_areas.filter(|_| member.is_person()),
            barred: barred.map(|companies| ascending(companies.collect())),
            usable: standing.map_or_else(Vec::new, |it| ascending(it.usable())),
        }
    }

    /// Merges the rows that have the same cells, and the columns that have.
    fn merge(&mut self) {
        let cells: Vec<_> = self.rows.iter().map(|row| self.cells_of(row)).collect();
        let down = |column: usize| cells.iter().map(|row| row[column]).collect::<Vec<_>>();

        let columns = std::mem::take(&mut self.columns).into_iter().enumerate();
        let columns = grouped(columns.map(|(index, column)| (down(index), column)));
        let join = |mut first: Column<'a>, next: Column<'a>| {
            first.objects.extend(next.objects);
            first
        };
        self.columns = columns
            .into_values()
            .filter_map(|it| it.into_iter().reduce(join))
            .collect();

        let rows = grouped(cells.iter().zip(std::mem::take(&mut self.rows)));
        let join = |mut first: Row<'a>, next: Row<'a>| {
            first.members.extend(next.members);
            first
        };
        self.rows = rows
            .into_values()
            .filter_map(|it| it.into_iter().reduce(join))
            .collect();
    }

    pub fn cells_of(&self, row: &Row<'a>) -> Vec<Access> {
        checkpoint();
        self.columns
            .iter()
            .map(|column| self.access(row, column).0)
            .collect()
    }

    /// What a row may do to a column while working for its clients, and the area to write it from.
    pub fn access(&self, row: &Row<'a>, column: &Column) -> (Access, Option<&'a PlacedArea>) {
        let (member, marking) = (row.members[0], column.marking);
        // Nearly all cells of a wall are of clients that the person does not have.
        if row.basis.barred.is_none() && !is_subset(&marking.companies, &row.basis.usable) {
            return (Access::default(), None);
        }

        let working = match member.is_person() {
            true => WorkingSet::Chosen(marking.companies.clone()),
            false => WorkingSet::Login(Vec::new()),
        };
        let own = Actor::new(self.org, member.user, member.label, working, self.at);
        let mut access = decided(&own, marking);
        let mut written_from = None;

        for area in self
            .org
            .grid
            .areas_in(row.basis.written_areas.unwrap_or_default())
        {
            let there = decided(&own.clone().working_in(Some(area)), marking);
            if (there.create, there.write) > (access.create, access.write) {
                access = Access {
                    read: access.read || there.read,
                    ..there
                };
                written_from = Some(area);
            }
        }
        (access, written_from)
    }
}

fn decided(actor: &Actor, marking: &Marking) -> Access {
    let [read, write] = [Action::Read, Action::Write].map(|it| actor.decide(&it.into(), marking));
    Access {
        read: read.allowed(),
        write: write.allowed(),
        create: read.allowed() && write.allowed() && actor.may(Action::Create, marking),
        is_first: !read.first_access().is_empty() || !write.first_access().is_empty(),
    }
}

/// Every stored login of the people whom a search finds, and the declared logins that it names.
fn members_of<'a>(org: &'a Org, search: &str) -> Vec<Member<'a>> {
    let found: foldhash::HashSet<_> = org.finder(search).users().map(|user| user.id).collect();
    let words = Search::of(search);
    let mut members = Vec::new();
    for user in org.users.values().filter(|user| user.active) {
        for (name, label) in user.stored_logins() {
            if found.contains(&user.id) || words.finds_in([name.as_str()]) {
                members.push(Member { name, user, label });
            }
        }
    }
    members
}

/// A column for each marking of the objects that a search finds, with areas in order of name.
fn columns_of<'a>(org: &'a Org, search: &str) -> Vec<Column<'a>> {
    let column = |(marking, objects)| Column { marking, objects };
    let mut columns: Vec<_> = if search.is_empty() {
        let carried =
            |marking: &'a Marking| (marking, org.carrying(marking).map(|it| &**it).collect());
        org.markings
            .keys()
            .map(|marking| column(carried(marking)))
            .collect()
    } else {
        let found = org.finder(search).objects().map(|it| (&*it.marking, &**it));
        grouped(found).into_iter().map(column).collect()
    };
    if org.has_areas() {
        columns.sort_by_cached_key(|it| it.marking.area.map(|id| Key::of(&org.name_of_area(id))));
    }
    columns
}

/// The mixes of teams that these members are in. Empty unless teams describe all of them.
fn teams_of(org: &Org, members: &[Member]) -> Vec<String> {
    let mix = |member: &Member| {
        let teams = ascending(org.teams_of(member.user).collect());
        (member.is_person() && !teams.is_empty()).then_some(teams)
    };
    let mixes: Option<Vec<_>> = members.iter().map(mix).collect();
    let mixes = ascending(mixes.unwrap_or_default());
    ascending(
        mixes
            .iter()
            .map(|teams| org.team_names(teams).join(" + "))
            .collect(),
    )
}
