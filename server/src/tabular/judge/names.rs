//! Columns that name things which the organization has: people, clients, classes, teams, labels, paths.

use foldhash::{HashMap, HashSet};

use super::{
    column::{Column, Suspicion, Weight},
    headers::{CLASSES, IDS, PARENTS},
};
use crate::{
    lattice::{LabelPolicy, parse},
    tabular::{
        cells,
        fields::{
            FIRST_NAME, LAST_NAME,
            TableField::{self, *},
            TableKind,
        },
        grid::Row,
        values::{dates, words},
    },
    text::{Key, quoted},
};

fn has_letters(text: &str) -> bool {
    text.contains(char::is_alphabetic)
}

/// The whole text of a cell, and each item if the cell is a list.
fn items(text: &str) -> Vec<String> {
    let mut items = vec![text.to_owned()];
    if text.contains(['|', ';', ',', '\n']) {
        let listed = cells::split(text);
        items.extend(
            listed
                .iter()
                .flat_map(|it| it.split([';', ',', '\n']))
                .map(|it| it.trim().to_owned()),
        );
        items.extend(listed);
    }
    items
}

/// The rows that name something which `find` knows. A number may match an id by chance, so numbers
/// count only if most of the column's do.
fn naming<'a, T: Clone>(
    column: &Column<'a>,
    find: impl Fn(&str) -> Option<T>,
) -> Vec<(&'a Row, Vec<T>)> {
    let numbers_count = column.are_most(|text| find(text).is_some());
    column.rows_with(|text| {
        let items = items(text)
            .into_iter()
            .filter(|it| numbers_count || has_letters(it));
        Some(items.filter_map(|it| find(&it)).collect::<Vec<_>>()).filter(|found| !found.is_empty())
    })
}

fn names_in(column: &Column, row: &Row, noun: &str) -> String {
    format!(
        "names {noun} {} in row {}",
        quoted(row.cell(column.number).text()),
        row.number
    )
}

/// The first of some rows in which the read column of a field has another text.
fn differing<'a, T>(
    column: &Column<'a>,
    field: TableField,
    rows: Vec<(&'a Row, T)>,
) -> Option<&'a Row> {
    rows.into_iter()
        .map(|(row, _)| row)
        .find(|row| Key::of(&column.read_text(row, field)) != Key::of(column.text(row)))
}

pub fn labels(column: &Column) -> Option<Suspicion> {
    let settings = &column.reader.org.settings;
    let is_label = |text: &str| {
        text.contains('/') && !settings.policies.is_empty() && parse(text, &settings.names).is_ok()
    };
    let is_login = |text: &str| {
        text.split('|').any(|it| {
            it.rsplit_once('=')
                .is_some_and(|(_, label)| is_label(label))
        })
    };
    if !column.columns.has(Subjects)
        && column.reader.table.kind == TableKind::Users
        && column.are_most(is_login)
    {
        return Some(column.risk(&[Subjects], "holds logins with their labels"));
    }

    differing(
        column,
        Label,
        column.rows_with(|text| is_label(text).then_some(())),
    )?;
    Some(column.risk(&[Label], "holds labels"))
}

pub fn grades(column: &Column) -> Option<Suspicion> {
    let names = &column.reader.org.settings.names;
    let is_grade = |text: &str| {
        let grade = text.split([':', '(']).next().unwrap_or_default().trim();
        LabelPolicy::ALL
            .iter()
            .any(|policy| names.of(*policy).grade(grade).is_some())
    };
    (!column.columns.has(Label) && column.are_most(is_grade))
        .then(|| column.risk(&[Label], "holds the names of grades"))
}

pub fn paths(column: &Column) -> Option<Suspicion> {
    differing(
        column,
        Path,
        column.rows_with(|text| text.starts_with('/').then_some(())),
    )?;
    Some(column.risk(&[Path], "holds paths"))
}

/// A file guards its own path alone, and anything else guards all that lies below its path.
pub fn kinds(column: &Column) -> Option<Suspicion> {
    let objects = &column.reader.org.objects;
    let rows = column.rows_with(|text| {
        ["file", "folder"]
            .into_iter()
            .find(|kind| text.eq_ignore_ascii_case(kind))
    });
    let matters = |(row, kind): &(&Row, &str)| {
        let stored = objects.named(&column.read_text(row, Name));
        let has_path =
            column.read(row, Path).next().is_some() || stored.is_some_and(|it| it.path.is_some());
        has_path && (*kind == "file") != stored.is_some_and(|it| it.kind == "file")
    };
    (!column.columns.has(Kind) && rows.iter().any(matters))
        .then(|| column.risk(&[Kind], "says which are files and which are folders"))
}

pub fn teams(column: &Column) -> Option<Suspicion> {
    let org = column.reader.org;
    let is_of_users = column.reader.table.kind == TableKind::Users;
    if !is_of_users
        && !column.columns.has(Area)
        && let Some((row, _)) = naming(column, |it| org.areas.by_name(it)).first()
    {
        return Some(column.risk(&[Area], &names_in(column, row, "the area")));
    }

    let mut fields = if is_of_users {
        vec![Teams]
    } else {
        vec![Readers, Writers]
    };
    fields.retain(|field| {
        !column.columns.has(*field) && !column.columns.has(Area) && !org.teams.is_empty()
    });
    fields.first()?;
    let (row, _) = naming(column, |it| org.teams.by_name(it))
        .into_iter()
        .next()?;
    Some(column.risk(&fields, &names_in(column, row, "the team")))
}

/// In a table of objects or engagements: a client or a project that the row's read columns lack.
pub fn clients(column: &Column) -> Option<Suspicion> {
    let org = column.reader.org;
    let field = if column.reader.table.kind == TableKind::Objects {
        Companies
    } else {
        Company
    };
    let is_beyond = |(row, named): &(&Row, Vec<_>)| {
        let texts = [field, CompanyId]
            .into_iter()
            .flat_map(|field| column.read(row, field))
            .flat_map(items);
        let read: Vec<_> = texts
            .filter_map(|text| Some(org.companies.named(&text)?.id))
            .collect();
        let read = org.with_clients(&read);
        named
            .iter()
            .any(|id: &Option<_>| id.is_none_or(|id| !read.contains(&id)))
    };

    // A name that the projects of several clients share finds no record by itself.
    let find = |text: &str| match org.companies.named(text) {
        Some(company) => Some(Some(company.id)),
        None => org.has_client_namesakes(text).then_some(None),
    };
    let (row, _) = naming(column, find).into_iter().find(is_beyond)?;
    Some(column.risk(&[field], &names_in(column, row, "the client or project")))
}

/// In a table of companies or projects: another company, which may be the parent, or the row's own
/// company under an earlier name.
pub fn other_companies(column: &Column) -> Option<Suspicion> {
    let org = column.reader.org;
    let own = |row: &Row| [ExternalId, Name].map(|field| column.read_text(row, field));
    let stored = |row: &Row| own(row).iter().find_map(|text| org.companies.named(text));

    if !column.columns.has(ExternalId) && !column.header.have(PARENTS) {
        let by_id = naming(column, |it| org.companies.by_identifier(it));
        if let Some((row, _)) = by_id.iter().find(|(row, _)| stored(row).is_none()) {
            let fields: &[_] =
                if column.columns.has(Parent) || column.reader.table.kind == TableKind::Projects {
                    &[ExternalId]
                } else {
                    &[ExternalId, Parent]
                };
            return Some(column.risk(fields, &names_in(column, row, "the stored id")));
        }
    }
    if column.reader.table.kind == TableKind::Projects || column.columns.has(Parent) {
        return None;
    }

    let in_file: HashSet<_> = column
        .all_rows()
        .iter()
        .flat_map(own)
        .map(|text| Key::of(&text))
        .collect();
    let named = naming(column, |text| {
        (in_file.contains(&Key::of(text)) || org.companies.named(text).is_some())
            .then(|| text.to_owned())
    });
    let is_news = |(row, names): &(&Row, Vec<String>)| {
        let known = stored(row)
            .map(|it| [Some(it.id), it.parent])
            .unwrap_or_default();
        let is_known = |name: &String| {
            own(row).iter().any(|it| Key::of(it) == Key::of(name))
                || org
                    .companies
                    .named(name)
                    .is_some_and(|it| known.contains(&Some(it.id)))
        };
        // A list of several companies is no parent.
        names[0] == column.text(row) && !is_known(&names[0])
    };
    let loses_parent = |(row, ()): &(&Row, ())| {
        column.header.have(PARENTS) && stored(row).is_some_and(|it| it.parent.is_some())
    };
    let orphans = column.rows_with(|text| words::says_no_parent(text).then_some(()));

    let row = named
        .iter()
        .find(|it| is_news(it))
        .map(|(row, _)| row)
        .or(orphans
            .iter()
            .find(|it| loses_parent(it))
            .map(|(row, _)| row))?;
    Some(column.risk(
        &[Parent],
        &format!(
            "{}, which may be its parent",
            names_in(column, row, "the company")
        ),
    ))
}

pub fn classes(column: &Column) -> Option<Suspicion> {
    let org = column.reader.org;
    let keys = |text: &str| items(text).into_iter().map(|it| Key::of(&it));
    let read = |row: &Row| Vec::from_iter(column.read(row, Classes).flat_map(keys));
    let in_file: HashSet<_> = column.all_rows().iter().flat_map(read).collect();

    // Whoever chose one column of industries in a map has decided against the others.
    let is_industry = column.header.have(CLASSES) && column.are_most(has_letters);
    if is_industry && column.columns.map.0.contains_key(&Classes) {
        return Some(column.suspect(Weight::Doubt, &[Classes], "looks like conflict classes"));
    }

    let is_class =
        |key: &Key| is_industry || in_file.contains(key) || org.classes.get(key).is_some();
    let named = naming(column, |text| {
        Some(Key::of(text)).filter(|key| is_class(key) && !words::is_placeholder(text))
    });
    let is_news = |(row, classes): &(&Row, Vec<Key>)| {
        let stored = org.companies.named(&column.read_text(row, Name));
        let has = |key: &Key| {
            read(row).contains(key)
                || stored
                    .zip(org.classes.get(key))
                    .is_some_and(|(it, class)| it.classes.contains(&class.id))
        };
        !classes.iter().all(has)
    };
    if let Some((row, _)) = named.iter().find(|it| is_news(it)) {
        return Some(column.risk(&[Classes], &names_in(column, row, "the class")));
    }

    // With no column of classes, any text that two rows share could make them rivals.
    let epoch = column.reader.table.epoch;
    let is_plain_text = |text: &str| {
        let is_known = words::flag(text).is_ok()
            || words::status(TableKind::Engagements, text).is_some()
            || words::is_placeholder(text);
        has_letters(text) && !is_known && dates::possible_days(text, epoch).next().is_none()
    };
    if column.columns.is_settled(Classes)
        || column.header.have(PARENTS)
        || column.header.have(IDS)
        || !column.are_most(is_plain_text)
    {
        return None;
    }
    let mut seen = HashSet::default();
    let listed =
        column.rows_with(|text| is_plain_text(text).then(|| HashSet::from_iter(keys(text))));
    listed
        .into_iter()
        .flat_map(|(_, keys)| keys)
        .find(|key| !seen.insert(key.clone()))?;
    Some(column.risk(
        &[Classes],
        "has values that several rows share, which may be conflict classes",
    ))
}

/// A column by which a row is about a stored user whom no row's read columns find.
pub fn people(column: &Column) -> Option<Suspicion> {
    let users = &column.reader.org.users;
    let [name, id, email] = match column.reader.table.kind {
        TableKind::Users => [Name, ExternalId, Email],
        _ => [User, UserId, UserEmail],
    };
    let found: HashMap<usize, _> = column
        .all_rows()
        .iter()
        .take_while(|_| !users.is_empty())
        .filter_map(|row| {
            let user = [id, email, name]
                .into_iter()
                .find_map(|field| users.named(&column.read_text(row, field)))?;
            Some((row.number, user))
        })
        .collect();
    let in_file: HashSet<_> = found.values().map(|user| user.id).collect();
    let absent = |text: &str| users.named(text).filter(|user| !in_file.contains(&user.id));
    let mut strangers = column
        .all_rows()
        .iter()
        .filter(|row| !found.contains_key(&row.number));

    if let Some((row, named)) = naming(column, absent)
        .into_iter()
        .find(|(_, named)| named.len() == 1)
    {
        let text = column.text(row);
        let field = if Key::of(text) == Key::of(&named[0].name) {
            name
        } else if text.contains('@') {
            email
        } else {
            id
        };
        if field == name && !found.contains_key(&row.number) || !column.columns.has(field) {
            return Some(column.risk(&[field], &names_in(column, row, "the stored person")));
        }
    }

    if !column.columns.has(name) {
        let is_name = |text: &str| {
            has_letters(text) && !text.contains(|c: char| c == '@' || c.is_ascii_digit())
        };
        return (strangers.next().is_some() && column.are_most(is_name))
            .then(|| column.risk(&[name], "may hold the names of people who are not stored"));
    }

    // A name may be split over this column and another.
    let halves = column
        .columns
        .of(name)
        .iter()
        .copied()
        .chain(column.columns.open_among(FIRST_NAME));
    let mut pairs = halves
        .filter(|half| *half != column.number)
        .flat_map(|half| [[half, column.number], [column.number, half]]);
    let joined = |row: &Row, pair: [usize; 2]| pair.map(|it| row.cell(it).text()).join(" ");
    let is_lone_surname = column.columns.is_headed(column.number, LAST_NAME)
        && column.columns.open_among(FIRST_NAME).is_empty()
        && strangers.clone().any(|row| {
            !column.read_text(row, name).contains([' ', ',', '@']) && !column.text(row).is_empty()
        });
    let pair = pairs.find(|pair| {
        is_lone_surname
            || (!users.is_empty()
                && strangers
                    .clone()
                    .any(|row| absent(&joined(row, *pair)).is_some()))
    })?;
    Some(Suspicion {
        columns: pair.to_vec(),
        ..column.risk(&[name], "may hold a part of people's names")
    })
}
