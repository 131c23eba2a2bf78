//! Columns that name clients, projects, parents and conflict classes.

use foldhash::{HashMap, HashSet};

use super::{
    column::{Column, Suspicion, Weight},
    headers::{CLASSES, IDS, NO_CLASSES, PARENTS, PROJECTS},
    names::{has_letters, items, names_in, naming},
};
use crate::{
    policy::{Org, ids},
    tabular::{
        fields::{TableField::*, TableKind},
        grid::Row,
        values::{dates, words},
    },
    text::{Key, quoted},
};

/// A column with more distinct values than this is searched for whole names alone.
const MAX_MENTIONING: usize = 5000;

/// The stored company whose name or id is all of a text but a word or two, as in `Project Heron`.
fn mentioned(org: &Org, text: &str) -> Option<ids::CompanyId> {
    let text = text.trim_matches(|c: char| !c.is_alphanumeric());
    let gaps = |(at, c): (usize, char)| (!c.is_alphanumeric()).then_some((at, at + c.len_utf8()));
    let gaps: Vec<_> = text.char_indices().filter_map(gaps).collect();
    let is_word = |c: char| c.is_alphanumeric();
    let starts = gaps
        .iter()
        .map(|(_, after)| *after)
        .filter(|at| text[*at..].starts_with(is_word));
    let ends = gaps
        .iter()
        .rev()
        .map(|(at, _)| *at)
        .filter(|at| text[..*at].ends_with(is_word));
    let ends: Vec<_> = std::iter::once(text.len()).chain(ends).take(3).collect();

    let starts = std::iter::once(0).chain(starts).take(3).enumerate();
    let parts = starts.flat_map(|(dropped, start)| {
        ends.iter()
            .take(3 - dropped)
            .filter_map(move |end| text.get(start..*end))
    });
    parts
        .filter(|part| has_letters(part) && part.len() > 2)
        .find_map(|part| Some(org.companies.named(part)?.id))
}

/// The stored company that a column's value names, or mentions if the header is not a harmless one.
fn company_in(column: &Column, text: &str) -> Option<ids::CompanyId> {
    let org = column.reader.org;
    let may_mention =
        !column.is_harmless && column.values.len() <= MAX_MENTIONING && !text.contains(['/', '\\']);
    let named = org.companies.named(text).map(|it| it.id);
    named.or_else(|| may_mention.then(|| mentioned(org, text))?)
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
    let find = |text: &str| match company_in(column, text) {
        Some(id) => Some(Some(id)),
        None => org.has_client_namesakes(text).then_some(None),
    };
    if let Some((row, _)) = naming(column, find).into_iter().find(is_beyond) {
        return Some(column.risk(&[field], &names_in(column, row, "the client or project")));
    }

    // A project that is not stored may be misspelt, or may still have to be added.
    let is_unknown = |text: &str| {
        find(text).is_none()
            && has_letters(text)
            && words::status(TableKind::Engagements, text).is_none()
            && dates::possible_days(text, column.reader.table.epoch)
                .next()
                .is_none()
    };
    let may_be_projects =
        column.header.have(PROJECTS) && !column.is_harmless && column.are_most(is_unknown);
    (may_be_projects && org.companies.values().any(|it| it.is_project())).then(|| {
        column.suspect(
            Weight::Doubt,
            &[field],
            "may hold projects that are not stored",
        )
    })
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
        let is_stated = column.header.have(PARENTS)
            && !words::is_placeholder(text)
            && !words::says_no_parent(text)
            && words::flag(text).is_err();
        (is_stated || in_file.contains(&Key::of(text)) || company_in(column, text).is_some())
            .then(|| text.to_owned())
    });
    let is_news = |(row, names): &(&Row, Vec<String>)| {
        let known = stored(row)
            .map(|it| [Some(it.id), it.parent])
            .unwrap_or_default();
        let is_known = |name: &String| {
            own(row).iter().any(|it| Key::of(it) == Key::of(name))
                || company_in(column, name).is_some_and(|id| known.contains(&Some(id)))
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
        || [PARENTS, IDS, NO_CLASSES]
            .iter()
            .any(|list| column.header.have(list))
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

/// A column whose values all stand in another column too, but in other rows, may hold parents' ids.
pub fn references(column: &Column) -> Option<Suspicion> {
    if column.columns.has(Parent) {
        return None;
    }
    let (first, ()) = column
        .rows_with(|text| (!words::is_placeholder(text)).then_some(()))
        .into_iter()
        .next()?;
    let rows = column.all_rows();

    let is_referred_to = |other: &usize| {
        if !rows
            .iter()
            .any(|row| row.cell(*other).text() == column.text(first))
        {
            return false;
        }
        let places: HashMap<_, _> = rows
            .iter()
            .map(|row| (row.cell(*other).text(), row.number))
            .collect();
        let is_elsewhere = |row: &Row| {
            places
                .get(column.text(row))
                .is_some_and(|number| *number != row.number)
        };
        places.len() == rows.len()
            && column.are_most(|text| places.contains_key(text))
            && rows.iter().any(is_elsewhere)
    };
    let other = column
        .columns
        .unread()
        .filter(|other| *other != column.number)
        .take(30)
        .find(is_referred_to)?;
    let finding = format!(
        "refers to other rows by {}, so it may hold parents, with that column as the external_id",
        quoted(&column.columns.headers[other])
    );
    Some(column.risk(&[Parent], &finding))
}
