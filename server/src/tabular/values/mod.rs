//! From cells to values: what each row says, before it is matched with what is stored.

mod classes;
mod companies;
pub mod date_text;
pub mod dates;
mod engagements;
mod errors;
pub(super) mod reader;
pub(super) mod status;
mod users;
pub mod words;

use self::{
    classes::KnownClasses,
    reader::{Remark, RowReader, TableReader},
};
use super::{
    cells,
    fields::{TableField, TableKind},
};
use crate::{
    policy::{
        change::import::{Import, ImportRows},
        records::{
            company::CompanyDoc,
            object::{ObjectPatch, ReadersAndWriters},
            project::ProjectDoc,
        },
    },
    text::Key,
};

pub(super) fn read(mut reader: TableReader, notes: &mut Vec<String>) -> Import {
    let org = reader.org;
    let rows = match reader.table.kind {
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

    ObjectPatch {
        name,
        kind,
        path: path.map(Some),
        label: row.text(TableField::Label),
        companies: companies::of_object(row),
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
    let parent = parent(row, &common);
    if common.classes.is_empty() && parent.as_deref().is_none_or(str::is_empty) {
        row.remark(Remark::NoClass);
    }
    CompanyDoc {
        parent,
        outside: row.parsed(TableField::Outside, words::flag),
        ..common
    }
}

/// An empty text removes the stored parent, and `None` keeps it.
fn parent(row: &mut RowReader, company: &CompanyDoc) -> Option<String> {
    let own = [Some(&company.name), company.external_id.as_ref()];
    let is_itself = |text: &str| own.iter().flatten().any(|it| Key::of(it) == Key::of(text));
    let text = row.text(TableField::Parent);
    if text.is_some_and(|text| words::says_no_parent(&text) || is_itself(&text)) {
        return Some(String::new());
    }

    let parent = row.identifier(TableField::Parent);
    let stored = own
        .iter()
        .rev()
        .flatten()
        .find_map(|it| row.org().companies.named(it));
    if parent.is_none()
        && row.has(TableField::Parent)
        && stored.is_some_and(|it| it.parent.is_some())
    {
        row.remark(Remark::ParentKept);
    }
    parent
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
        outside: None,
    }
}
