//! What each column of a file is read as.

use std::collections::BTreeMap;

use crate::{
    auth::Permission,
    policy::records::layout::{ColumnDecision, folded, tables::Meaning},
    tabular::{
        TableKind,
        fields::{LAST_NAME, TableField},
        file::TableFile,
        survey::{ColumnSurvey, Usage},
    },
    web::visitor::OrgPage,
};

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
        TableField::Outside => "Outside party or not",
        TableField::StartsAt => "First day",
        TableField::EndsAt => "First day without access",
        TableField::LastDay => "Last day",
        TableField::Period => "Month of the work",
        TableField::Rehired => "Day of hiring",
        TableField::Status => "Status",
        TableField::Prior => "Before joining or not",
        TableField::Note => "Note",
        TableField::Void => "Void or not",
    }
}

/// The fields to choose from. Staffing is offered labels, logins and teams only if the file has them.
pub fn offered<'a>(
    page: &OrgPage,
    kind: TableKind,
    columns: impl Iterator<Item = &'a ColumnSurvey>,
) -> Vec<TableField> {
    let usages: Vec<_> = columns.map(|column| column.usage).collect();
    let is_offered = |field: &TableField| {
        let is_of_use = match field {
            _ if TableField::OF_GRID.contains(field) => {
                page.may(Permission::Edit) && page.org.is_for_areas()
            }
            TableField::Label | TableField::Subjects => page.may(Permission::Edit),
            _ => true,
        };
        is_of_use || usages.contains(&Usage::Read(*field))
    };
    kind.fields().filter(is_offered).collect()
}

/// What a value of a status can mean, each with its text in a menu.
pub fn meanings(kind: TableKind) -> &'static [(Meaning, &'static str)] {
    match kind {
        TableKind::Users => &[
            (Meaning::Active, "Is active"),
            (Meaning::Inactive, "Has left"),
            (Meaning::Neither, "Says neither"),
        ],
        _ => &[
            (Meaning::Active, "The work goes on"),
            (Meaning::Inactive, "The work has ended"),
            (Meaning::Cancelled, "It is called off, or not agreed yet"),
            (Meaning::Neither, "Go by the dates"),
        ],
    }
}

/// What a form posts for the use of a column: `COLUMN USE`. It posts nothing for an undecided column.
pub fn usage_value(column: usize, usage: Usage) -> String {
    match usage {
        Usage::Read(field) => format!("{column} {}", field.name()),
        Usage::LeftOut => format!("{column} -"),
        Usage::WithTheRest => format!("{column} rest"),
        Usage::Undecided => String::new(),
    }
}

/// What a form posts for the meaning of a value: `COLUMN MEANING VALUE`.
pub fn meaning_value(column: usize, meaning: Meaning, value: &str) -> String {
    format!("{column} {meaning} {value}")
}

/// The decisions that a form has posted. `proposed` is the file as it is read without them.
pub fn decisions(
    proposed: &TableFile,
    survey: &[ColumnSurvey],
    posted: &[String],
) -> Vec<ColumnDecision> {
    let usages = proposed
        .kind()
        .fields()
        .map(Usage::Read)
        .chain([Usage::LeftOut, Usage::WithTheRest]);
    let mut decisions = Vec::new();
    for column in survey {
        let usage = usages
            .clone()
            .find(|usage| posted.contains(&usage_value(column.number, *usage)));
        let field = match usage {
            Some(Usage::Read(field)) => Some(field),
            Some(_) => None,
            None => continue,
        };

        // The columns of a field keep their proposed order. Failing that, a surname goes last.
        let place = field.and_then(|field| {
            proposed
                .columns_of(field)
                .iter()
                .position(|it| *it == column.number)
        });
        let is_surname = LAST_NAME
            .split_whitespace()
            .any(|it| it == folded(&column.header));
        let decision = ColumnDecision {
            header: column.header.clone(),
            field,
            with_the_rest: usage == Some(Usage::WithTheRest),
            values: BTreeMap::new(),
        };
        decisions.push((
            (place.is_none() && is_surname, place.unwrap_or(usize::MAX)),
            decision,
        ));
    }

    decisions.sort_by_key(|(order, _)| *order);
    decisions
        .into_iter()
        .map(|(_, decision)| decision)
        .collect()
}

/// The posted meanings of a column's values that differ from what `column` has without them.
pub fn new_meanings(
    kind: TableKind,
    column: &ColumnSurvey,
    posted: &[String],
) -> BTreeMap<String, Meaning> {
    let chosen = |(value, known): &(String, Option<Meaning>)| {
        let mut all = meanings(kind).iter().map(|(meaning, _)| *meaning);
        let chosen =
            all.find(|meaning| posted.contains(&meaning_value(column.number, *meaning, value)))?;
        (Some(chosen) != *known).then(|| (value.clone(), chosen))
    };
    column.values.iter().filter_map(chosen).collect()
}
