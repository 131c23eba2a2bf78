//! Tables for download, which import again unchanged.

use std::borrow::Cow;

use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};
use serde::Deserialize;

use super::{TableKind, cells, fields::TableField};
use crate::{
    error::{Code, Result, internal},
    parallel::checkpoint,
    policy::{
        Org, ascending,
        ids::RecordContext,
        records::{
            company::{Company, CompanyDoc},
            engagement::{Engagement, Origin},
            object::Object,
            user::User,
        },
    },
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum TableFormat {
    #[default]
    Csv,
    Xlsx,
}

impl TableFormat {
    pub fn extension(self) -> &'static str {
        if self == Self::Csv { "csv" } else { "xlsx" }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Csv => "text/csv; charset=utf-8",
            Self::Xlsx => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        }
    }

    #[cfg(test)]
    pub fn write(self, header: &[&str], rows: Vec<TextRow>) -> Result<Vec<u8>> {
        match self {
            Self::Csv => Ok([csv_header(header)?, csv_rows(&rows)?].concat()),
            Self::Xlsx => xlsx(header, &rows),
        }
    }
}

pub type TextRow = Vec<String>;

/// What can stand in a cell of a download.
pub trait WrittenCell {
    fn as_text(&self) -> Cow<'_, str>;

    fn put(&self, sheet: &mut Worksheet, row: u32, column: u16) -> Result<(), XlsxError> {
        sheet.write(row, column, &*self.as_text()).map(drop)
    }
}

impl WrittenCell for String {
    fn as_text(&self) -> Cow<'_, str> {
        self.into()
    }
}

pub fn header(org: &Org, kind: TableKind) -> Vec<&'static str> {
    let if_used = match kind {
        TableKind::Users if !org.teams.is_empty() => Some(&TableField::Teams),
        TableKind::Objects if org.has_areas() => Some(&TableField::Area),
        TableKind::Companies if org.outside_party_count() > 0 => Some(&TableField::Outside),
        _ => None,
    };
    kind.downloaded()
        .iter()
        .chain(if_used)
        .map(|field| field.name())
        .collect()
}

pub enum Selection {
    All,
    /// Only the records with these ids.
    Only(foldhash::HashSet<i64>),
}

impl Selection {
    pub fn has(&self, id: i64) -> bool {
        match self {
            Self::All => true,
            Self::Only(ids) => ids.contains(&id),
        }
    }
}

/// The rows of the selected records, with cells in the order of the [`header`].
pub fn rows<'a>(
    org: &'a Org,
    kind: TableKind,
    selection: &'a Selection,
) -> Box<dyn Iterator<Item = TextRow> + Send + 'a> {
    match kind {
        TableKind::Users => {
            let users = org.users.values().filter(|user| selection.has(user.id.0));
            Box::new(users.map(|user| user_row(org, user)))
        }
        TableKind::Objects => {
            let objects = org
                .objects
                .values()
                .filter(|object| selection.has(object.id));
            Box::new(objects.map(|object| object_row(org, object)))
        }
        TableKind::Companies | TableKind::Projects => {
            let companies = org
                .companies
                .values()
                .filter(move |company| company.is_project() == (kind == TableKind::Projects))
                .filter(|company| selection.has(company.id.0));
            Box::new(companies.map(|company| company_row(org, company)))
        }
        TableKind::Engagements => {
            let engagements = org.engagements.values().filter(|e| selection.has(e.id));
            Box::new(engagements.map(|engagement| engagement_row(org, engagement)))
        }
    }
}

pub fn row_count(org: &Org, kind: TableKind, selection: &Selection) -> usize {
    match (selection, kind) {
        (Selection::Only(ids), _) => ids.len(),
        (Selection::All, TableKind::Users) => org.users.len(),
        (Selection::All, TableKind::Objects) => org.objects.len(),
        (Selection::All, TableKind::Companies) => org.company_count() + org.outside_party_count(),
        (Selection::All, TableKind::Projects) => org.project_count(),
        (Selection::All, TableKind::Engagements) => org.engagements.len(),
    }
}

fn or_blank(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn user_row(org: &Org, user: &User) -> Vec<String> {
    let logins: Vec<_> = user
        .subjects
        .iter()
        .map(|login| format!("{}={}", login.name, login.label))
        .collect();
    let mut row = vec![
        user.name.to_string(),
        user.stated_label().to_string(),
        user.active.to_string(),
        cells::join(&logins),
        or_blank(user.identity.external_id.as_ref()),
        or_blank(user.identity.email.as_ref()),
        or_blank(user.display_name.as_ref()),
    ];
    if !org.teams.is_empty() {
        row.push(cells::join(&org.team_names(&user.teams)));
    }
    row
}

fn object_row(org: &Org, object: &Object) -> Vec<String> {
    let companies = object
        .marking
        .companies
        .iter()
        .map(|id| org.company_in_table(*id));
    let mut row = vec![
        object.name.to_string(),
        object.kind.to_string(),
        or_blank(object.path.as_ref()),
        or_blank(object.marking.stated_label().text()),
        cells::join(&ascending(companies.collect())),
    ];
    if org.has_areas() {
        row.push(or_blank(object.marking.area.map(|id| org.name_of_area(id))));
    }
    row
}

fn company_row(org: &Org, company: &Company) -> Vec<String> {
    let CompanyDoc {
        name,
        classes,
        compartment,
        external_id,
        aliases: _,
        outside: _,
        parent: _,
    } = CompanyDoc::of(org, company);
    let related = |id| org.unambiguous_name::<Company>(id).to_string();
    let classes = cells::join(&classes);
    let compartment = or_blank(compartment);
    let external_id = or_blank(external_id);

    if let Some(client) = company.client {
        return vec![name, related(client), classes, compartment, external_id];
    }
    let parent = or_blank(company.parent.map(related));
    let mut row = vec![name, classes, compartment, external_id, parent];
    if org.outside_party_count() > 0 {
        row.push(company.outside.to_string());
    }
    row
}

fn engagement_row(org: &Org, engagement: &Engagement) -> Vec<String> {
    vec![
        org.unambiguous_name::<User>(engagement.user).into(),
        org.company_in_table(engagement.company),
        or_blank(engagement.starts_at),
        or_blank(engagement.ends_at),
        (engagement.origin == Origin::Prior).to_string(),
        or_blank(engagement.note.as_ref()),
        engagement.is_void().to_string(),
    ]
}

fn csv_writer(start: &[u8]) -> csv::Writer<Vec<u8>> {
    csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .quote_style(csv::QuoteStyle::Always)
        .from_writer(start.to_vec())
}

pub fn csv_header(header: &[&str]) -> Result<Vec<u8>> {
    // Without a byte-order mark Excel assumes a legacy encoding. It may also split at semicolons.
    let mut writer = csv_writer(b"\xef\xbb\xbf");
    writer.write_record(header).map_err(internal)?;
    writer.into_inner().map_err(internal)
}

pub fn csv_rows(rows: &[Vec<impl WrittenCell>]) -> Result<Vec<u8>> {
    let mut writer = csv_writer(b"");
    for row in rows {
        writer
            .write_record(row.iter().map(|cell| cells::guard(&cell.as_text())))
            .map_err(internal)?;
    }
    writer.into_inner().map_err(internal)
}

pub fn xlsx(header: &[&str], rows: &[Vec<impl WrittenCell>]) -> Result<Vec<u8>> {
    let build = || -> Result<_, XlsxError> {
        let mut book = Workbook::new();
        let sheet = book.add_worksheet();
        sheet
            .write_row_with_format(0, 0, header.iter().copied(), &Format::new().set_bold())?
            .set_freeze_panes(1, 0)?;
        for (number, row) in (1..).zip(rows) {
            checkpoint();
            for (column, cell) in (0..).zip(row) {
                cell.put(sheet, number, column)?;
            }
        }
        sheet.set_column_range_width(0, header.len() as u16, 28)?;
        book.save_to_buffer()
    };

    build().map_err(|cause| {
        Code::TooLarge.because(format!(
            "this table does not fit a workbook ({cause}); download it as CSV"
        ))
    })
}
