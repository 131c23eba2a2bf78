//! Reading a file with the choices that the form holds so far.

use super::columns;
use crate::{
    policy::records::layout::ColumnDecision,
    tabular::{
        TableKind,
        fields::TableField,
        file::{ReadOptions, TableFile},
        survey::{ColumnSurvey, Usage},
        values::date_text::DateOrder,
    },
    text::short_digest,
    web::pages::prelude::*,
};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ImportForm {
    pub sheet: String,
    pub encoding: String,
    pub date_order: Entry<DateOrder>,
    /// The name under which the choices are saved.
    pub layout: String,
    /// The file and the sheet to which the choices below belong.
    #[serde(skip_serializing)]
    pub source: String,
    /// Each is a [`columns::usage_value`].
    pub columns: Vec<String>,
    /// Each is a [`columns::meaning_value`], for a value that has no meaning by itself or gets another.
    pub meanings: Vec<String>,
    /// Leave out every undecided column that is not suspicious.
    #[serde(skip_serializing)]
    pub rest: Flag,
    /// The fields whose columns the layout has and the file lacks, and which the import does without.
    pub without: Vec<TableField>,
    /// The mended cells, each as `ROW FIELD`. `mended` has their texts in the same order.
    pub mended_at: Vec<String>,
    #[serde(skip_deserializing)]
    pub mended: Vec<String>,
    /// The cells that the form offered for mending. One counts as mended only if its text was edited.
    #[serde(skip_serializing)]
    pub offered_at: Vec<String>,
    pub skipped: Vec<usize>,
}

/// A file, as far as it could be read.
#[derive(Default)]
pub struct Survey {
    pub sheets: Vec<String>,
    /// The saved layout that the file's headers have found.
    pub layout: Option<String>,
    /// The columns that need a look of their own, or needed one before the form's choices.
    pub asked: Vec<ColumnSurvey>,
    pub others: Vec<ColumnSurvey>,
    /// The columns that the layout reads and the file lacks.
    pub vanished: Vec<(TableField, String)>,
    /// The needed fields that no column has been chosen for.
    pub missing: Vec<&'static str>,
    pub rows: usize,
}

/// Whether a column can be left out with the rest.
fn is_of_the_rest(column: &ColumnSurvey) -> bool {
    column.usage == Usage::Undecided && column.suspicion.is_none()
}

fn has_unknown_value(column: &ColumnSurvey) -> bool {
    column.values.iter().any(|(_, meaning)| meaning.is_none())
}

impl Survey {
    pub fn columns(&self) -> impl Iterator<Item = &ColumnSurvey> {
        self.asked.iter().chain(&self.others)
    }

    pub fn rest(&self) -> usize {
        self.columns().filter(|it| is_of_the_rest(it)).count()
    }

    pub fn is_decided(&self) -> bool {
        let is_decided =
            |column: &ColumnSurvey| column.usage != Usage::Undecided && !has_unknown_value(column);
        self.missing.is_empty() && self.columns().all(is_decided)
    }
}

/// The first of `People`, `People 2` and so on that no layout has.
fn free_name(page: &OrgPage, kind: TableKind) -> String {
    let stem = match kind {
        TableKind::Users => "People".into(),
        TableKind::Companies => "Clients".into(),
        other => other.to_string().capitalized(),
    };
    let mut names =
        std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem} {number}")));
    names
        .find(|name| !page.org.layouts.contains_key(&Key::of(name)))
        .unwrap_or_default()
}

/// Forgets the choices if they were made for another file or another sheet.
fn follow_source(form: &mut ImportForm, bytes: &[u8]) {
    let source = short_digest([bytes, form.sheet.as_bytes(), form.encoding.as_bytes()], 16);
    if form.source != source {
        *form = ImportForm {
            source,
            sheet: form.sheet.clone(),
            encoding: form.encoding.clone(),
            date_order: form.date_order.clone(),
            ..ImportForm::default()
        };
    }
}

/// Reads the file with the form's choices. `None` while anything about its columns is undecided.
pub fn read(
    page: &OrgPage,
    kind: TableKind,
    form: &mut Form<ImportForm>,
    survey: &mut Survey,
) -> Result<Option<TableFile>> {
    let bytes = form.file("file")?.clone();
    let mut options = ReadOptions {
        date_order: form.date_order.choice("date_order")?,
        encoding: given(&form.encoding),
        room: form.hold.room,
        ..ReadOptions::of(&page.org, kind)
    };
    survey.sheets = TableFile::sheets_in(&bytes, options.room)?;
    options.sheet = given(&form.sheet).filter(|sheet| survey.sheets.contains(sheet));
    let read = |options: &ReadOptions| {
        let table = TableFile::read(kind, &bytes, options)?;
        Ok::<_, Error>((table.survey(&page.org, page.now), table))
    };

    let (mut first_look, proposed) = read(&options)?;
    let form = &mut form.values;
    form.sheet = proposed.sheet().unwrap_or_default().into();
    follow_source(form, &bytes);
    survey.layout = proposed.layout_name().map(String::from);
    survey.vanished = proposed.vanished().to_vec();
    if form.layout.is_empty() {
        form.layout = survey
            .layout
            .clone()
            .unwrap_or_else(|| free_name(page, kind));
    }

    options.save_layout = Some(form.layout.clone());
    options.decisions = columns::decisions(&proposed, &first_look, &form.columns);
    let is_read = |field: &TableField| options.decisions.iter().any(|it| it.field == Some(*field));
    form.without.retain(|field| !is_read(field));
    options.map = form
        .without
        .iter()
        .map(|field| (*field, String::new()))
        .collect();
    drop(proposed);

    // Which columns are suspicious, and what their values mean, depends on the columns that are read.
    let (mut columns, mut table) = read(&options)?;
    let stated = options.decisions.clone();
    decide_further(kind, form, &columns, &mut options.decisions);
    if options.decisions != stated {
        drop(table);
        (columns, table) = read(&options)?;
    }

    // Store the choices as the form will post them, so that the confirmation matches the preview.
    form.columns = columns
        .iter()
        .map(|it| columns::usage_value(it.number, it.usage))
        .collect();
    survey.missing = table
        .missing()
        .map(|field| columns::title(kind, field))
        .collect();
    survey.vanished.retain(|(field, _)| {
        table.columns_of(*field).is_empty() || table.vanished().iter().any(|(it, _)| it == field)
    });
    survey.rows = table.row_count();

    first_look.retain(|it| it.suspicion.is_some() || it.is_new || has_unknown_value(it));
    let is_asked = |it: &ColumnSurvey| {
        it.suspicion.is_some()
            || has_unknown_value(it)
            || first_look.iter().any(|first| first.number == it.number)
    };
    (survey.asked, survey.others) = columns.into_iter().partition(is_asked);
    Ok((survey.is_decided() && table.vanished().is_empty()).then_some(table))
}

/// Adds the meanings that the form has posted, and leaves out the rest if the form asks for that.
fn decide_further(
    kind: TableKind,
    form: &mut ImportForm,
    columns: &[ColumnSurvey],
    decisions: &mut Vec<ColumnDecision>,
) {
    let posted = std::mem::take(&mut form.meanings);
    for column in columns {
        let header = column.header.clone();
        let values = columns::new_meanings(kind, column, &posted);
        form.meanings.extend(
            values
                .iter()
                .map(|(value, meaning)| columns::meaning_value(column.number, *meaning, value)),
        );

        if let Some(decision) = decisions.iter_mut().find(|it| it.header == header) {
            decision.values = values;
        } else if form.rest.is_set() && is_of_the_rest(column) {
            decisions.push(ColumnDecision {
                header,
                with_the_rest: true,
                ..ColumnDecision::default()
            });
        }
    }
}
