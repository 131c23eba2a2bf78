//! What each column of a file is read as.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    auth::Permission,
    tabular::{
        TableKind,
        fields::TableField,
        file::{ColumnMap, TableFile},
    },
    text::Name,
    web::visitor::OrgPage,
};

const SAMPLES: usize = 3;
const MAX_COLUMNS: usize = 200;
/// In place of a field's name, for a column that is not imported.
pub const NOTHING: &str = "-";

pub fn title(kind: TableKind, field: TableField) -> &'static str {
    match field {
        TableField::Name => "Name",
        TableField::ExternalId if kind == TableKind::Users => "Employee number",
        TableField::ExternalId if kind == TableKind::Projects => "Project number",
        TableField::ExternalId | TableField::CompanyId => "Client number",
        TableField::Email | TableField::UserEmail => "E-mail address",
        TableField::DisplayName => "Shown as",
        TableField::Label => "Label",
        TableField::Active => "Active or not",
        TableField::Inactive => "Has left or not",
        TableField::Subjects => "Further logins",
        TableField::Teams => "Teams",
        TableField::Area => "Area",
        TableField::Readers => "Readers",
        TableField::Writers => "Writers",
        TableField::Kind => "Kind",
        TableField::Path => "Path",
        TableField::Companies => "Belongs to",
        TableField::Classes => "Conflict classes",
        TableField::Compartment => "Compartment",
        TableField::User => "Person",
        TableField::UserId => "Employee number",
        TableField::Company | TableField::Client => "Client",
        TableField::Parent => "Parent",
        TableField::StartsAt => "First day",
        TableField::EndsAt => "First day without access",
        TableField::LastDay => "Last day",
        TableField::Status => "State",
        TableField::Prior => "Before joining or not",
        TableField::Note => "Note",
        TableField::Void => "Void or not",
    }
}

/// The fields to choose from. Staffing is offered labels, logins and teams only if the file has them.
pub fn offered(
    page: &OrgPage,
    kind: TableKind,
    columns: &[ColumnChoice],
) -> Vec<(&'static str, &'static str)> {
    let is_offered = |field: &TableField| {
        let is_of_use = match field {
            _ if TableField::OF_GRID.contains(field) => {
                page.may(Permission::Edit) && page.org.is_for_areas()
            }
            TableField::Label | TableField::Subjects => page.may(Permission::Edit),
            _ => true,
        };
        is_of_use || columns.iter().any(|column| column.choice == field.name())
    };
    kind.fields()
        .filter(is_offered)
        .map(|field| (field.name(), title(kind, field)))
        .collect()
}

pub struct ColumnChoice {
    pub number: usize,
    pub header: String,
    pub samples: Vec<String>,
    /// A field's name, or [`NOTHING`]. It is empty while the column is in doubt.
    pub choice: &'static str,
    /// The field that the column may be, if the column is in doubt.
    pub doubt: Option<&'static str>,
}

/// What was chosen for each column, beside what would be read without any choice.
pub struct Choices<'a> {
    guessed: &'a TableFile,
    chosen: BTreeMap<usize, Option<TableField>>,
}

impl<'a> Choices<'a> {
    pub fn read(guessed: &'a TableFile, posted: &[String]) -> Self {
        let choice = |text: &String| {
            let (column, name) = text.split_once(' ')?;
            let column = column
                .parse()
                .ok()
                .filter(|column| *column < guessed.headers().len())?;
            Some((
                column,
                guessed.kind().fields().find(|field| field.name() == name),
            ))
        };
        Self {
            guessed,
            chosen: posted.iter().filter_map(choice).collect(),
        }
    }

    /// The map of columns. It names only the fields that are not read as guessed. The reader's own
    /// rules, such as the order of a first and a last name, then still apply to the other fields.
    pub fn map(&self) -> ColumnMap {
        let doubts = self.guessed.doubts();
        let mut pairs = Vec::new();

        for field in self.guessed.kind().fields() {
            let guessed: BTreeSet<_> = self.guessed.columns_of(field).iter().copied().collect();
            let suspects: Vec<_> = doubts
                .iter()
                .filter(|(_, of)| *of == field)
                .map(|(column, _)| column)
                .collect();
            let is_chosen = |column: &usize| match self.chosen.get(column) {
                Some(choice) => *choice == Some(field),
                None => guessed.contains(column) && suspects.is_empty(),
            };
            let chosen: BTreeSet<_> = (0..self.guessed.headers().len())
                .filter(is_chosen)
                .collect();

            // A doubt stands until a column is chosen for the field, or each suspect is given another use.
            let is_open = chosen.is_empty()
                && suspects
                    .iter()
                    .any(|column| !self.chosen.contains_key(column));
            if is_open || (chosen == guessed && suspects.is_empty()) {
                continue;
            }
            pairs.push((field, String::new()));
            pairs.extend(
                chosen
                    .iter()
                    .map(|column| (field, self.guessed.headers()[*column].to_string())),
            );
        }
        pairs.into_iter().collect()
    }
}

pub fn of(table: &TableFile) -> Vec<ColumnChoice> {
    let kind = table.kind();
    let doubts = table.doubts();
    let column = |(number, header): (usize, &Name)| {
        let doubt = doubts.iter().find(|(column, _)| *column == number);
        let field = kind
            .fields()
            .find(|field| table.columns_of(*field).contains(&number));
        ColumnChoice {
            number,
            header: header.to_string(),
            samples: table.samples(number, SAMPLES),
            choice: match (doubt, field) {
                (Some(_), _) => "",
                (None, Some(field)) => field.name(),
                (None, None) => NOTHING,
            },
            doubt: doubt.map(|(_, field)| title(kind, *field)),
        }
    };

    let named = table
        .headers()
        .iter()
        .enumerate()
        .filter(|(_, header)| !header.is_empty());
    named.take(MAX_COLUMNS).map(column).collect()
}
