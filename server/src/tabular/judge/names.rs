//! Columns that name things which the organization has: people, teams, labels, paths.

use foldhash::{HashMap, HashSet};

use super::column::{Column, Suspicion};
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
    },
    text::{Key, quoted},
};

pub fn has_letters(text: &str) -> bool {
    text.contains(char::is_alphabetic)
}

/// The whole text of a cell, and each item if the cell is a list.
pub fn items(text: &str) -> Vec<String> {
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
pub fn naming<'a, T: Clone>(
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

pub fn names_in(column: &Column, row: &Row, noun: &str) -> String {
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
