//! From cells to values: what each row says, before it is matched with what is stored.

mod classes;
pub mod date_text;
pub mod dates;
mod engagements;
mod errors;
mod reader;
mod users;
pub mod words;

use self::{
    classes::KnownClasses,
    reader::{Remark, RowReader, TableReader},
};
use super::{
    cells,
    fields::{TableField, TableKind},
    file::TableFile,
};
use crate::{
    policy::{
        Org,
        change::import::{Import, ImportRows},
        records::{
            company::CompanyDoc,
            object::{ObjectPatch, ReadersAndWriters},
            project::ProjectDoc,
        },
    },
    time::Time,
};

pub(super) fn read(table: &TableFile, org: &Org, now: Time, notes: &mut Vec<String>) -> Import {
    let mut reader = TableReader::new(table, org, now);
    let rows = match table.kind {
        TableKind::Users => {
            let blanks = users::BlankActive::of(&reader);
            ImportRows::Users(reader.each_row(|row| Some(users::user(row, blanks))))
        }
        TableKind::Objects => ImportRows::Objects(reader.each_row(|row| Some(object(row)))),
        TableKind::Companies => {
            let known = KnownClasses::new(org, reader.texts(TableField::Classes));
            ImportRows::Companies(reader.each_row(|row| Some(company(row, &known))))
        }
        TableKind::Projects => {
            let known = KnownClasses::new(org, reader.texts(TableField::Classes));
            ImportRows::Projects(reader.each_row(|row| Some(project(row, &known))))
        }
        TableKind::Engagements => ImportRows::Engagements(reader.each_row(engagements::engagement)),
    };

    reader.finish(rows, notes)
}

fn object(row: &mut RowReader) -> ObjectPatch {
    let name = row.name(TableField::Name);
    let stored = row.org().objects.named(&name);
    let kind = row
        .text(TableField::Kind)
        .filter(|kind| stored.is_none_or(|object| object.kind.trim() != kind));

    // A file's name may end in a space, so trailing spaces stay unless there is also a leading one.
    let exact = row.exact(TableField::Path);
    let path = row.text(TableField::Path).map(|path| {
        if exact.starts_with('/') && exact.trim_end_matches(' ') == path {
            exact.to_owned()
        } else {
            path
        }
    });

    if path.as_deref().is_some_and(|path| path.ends_with(' ')) {
        row.remark(Remark::PathEndsInSpace);
    }

    let companies = row
        .text(TableField::Companies)
        .map(|cell| cells::split(&cell));
    ObjectPatch {
        name,
        kind,
        path: path.map(Some),
        label: row.text(TableField::Label),
        companies: companies.filter(|companies| !companies.is_empty()),
        area: row.text(TableField::Area),
        teams: readers_and_writers(row),
    }
}

/// `None` if the row names no team at all, which leaves a stored object in its area.
fn readers_and_writers(row: &RowReader) -> Option<ReadersAndWriters> {
    let [readers, writers] = [TableField::Readers, TableField::Writers].map(|it| row.teams(it));
    let teams = ReadersAndWriters { readers, writers };
    (teams != ReadersAndWriters::default()).then_some(teams)
}

fn company(row: &mut RowReader, known: &KnownClasses) -> CompanyDoc {
    let common = common_fields(row, known);
    let parent = row.identifier(TableField::Parent);
    if common.classes.is_empty() && parent.is_none() {
        row.remark(Remark::NoClass);
    }
    CompanyDoc { parent, ..common }
}

fn project(row: &mut RowReader, known: &KnownClasses) -> ProjectDoc {
    let client = row.text(TableField::Client).unwrap_or_default();
    ProjectDoc::for_client(client, common_fields(row, known))
}

/// What a company and a project both have.
fn common_fields(row: &mut RowReader, known: &KnownClasses) -> CompanyDoc {
    let cell = row.text(TableField::Classes).unwrap_or_default();
    let classes = row
        .valid(TableField::Classes, known.read(&cell))
        .unwrap_or_default();
    if classes.len() > cells::split(&cell).len() {
        row.remark(Remark::SeveralClasses);
    }

    CompanyDoc {
        name: row.name(TableField::Name),
        classes,
        compartment: row.parsed(TableField::Compartment, words::compartment),
        external_id: row.identifier(TableField::ExternalId),
        aliases: None,
        parent: None,
    }
}
