//! Importing a spreadsheet: its sheet, its columns, the doubts about it, a preview, and the import.

mod columns;
mod rows;

use self::{columns::ColumnChoice, rows::RowDoubt};
use super::prelude::*;
use crate::{
    footprint,
    tabular::{
        TableKind,
        file::{ReadOptions, TableFile},
        import::Report,
        values::date_text::DateOrder,
    },
    text::short_digest,
    web::saving::Step,
};

pub fn routes() -> Router<App> {
    Router::new().route("/import", get(import).post(import))
}

#[derive(Deserialize)]
struct Wanted {
    table: Option<TableKind>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ImportForm {
    sheet: String,
    encoding: String,
    date_order: Entry<DateOrder>,
    /// The file and the sheet to which the choices below belong.
    #[serde(skip_serializing)]
    source: String,
    /// Each is `COLUMN FIELD`, where the field may be `-` for none.
    columns: Vec<String>,
    /// The mended cells, each as `ROW FIELD`. `mended` has their texts in the same order.
    mended_at: Vec<String>,
    #[serde(skip_deserializing)]
    mended: Vec<String>,
    skipped: Vec<usize>,
}

/// A file, as far as it could be read.
#[derive(Default)]
struct Survey {
    sheets: Vec<String>,
    columns: Vec<ColumnChoice>,
    /// The needed fields that no column has been chosen for.
    missing: Vec<&'static str>,
    rows: usize,
}

impl Survey {
    fn is_settled(&self) -> bool {
        self.missing.is_empty() && self.columns.iter().all(|column| column.doubt.is_none())
    }
}

/// Reads the file with the form's choices applied. `None` while its columns are in doubt.
fn read(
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
        is_for_areas: page.org.is_for_areas(),
        ..ReadOptions::default()
    };

    survey.sheets = TableFile::sheets_in(&bytes, options.room)?;
    options.sheet = given(&form.sheet).filter(|sheet| survey.sheets.contains(sheet));
    let guessed = TableFile::read(kind, &bytes, &options)?;
    form.values.sheet = guessed.sheet().unwrap_or_default().into();

    let source = short_digest(
        [&bytes[..], form.sheet.as_bytes(), form.encoding.as_bytes()],
        16,
    );
    if form.source != source {
        form.values.columns.clear();
        form.values.mended_at.clear();
        form.values.mended.clear();
        form.values.skipped.clear();
    }
    form.values.source = source;

    let choices = columns::Choices::read(&guessed, &form.columns);
    options.map = choices.map();
    let mut table = TableFile::read(kind, &bytes, &options)?;
    survey.columns = columns::of(&table);
    // Store the choices as the form will post them, so that the confirmation matches the preview.
    form.values.columns = survey
        .columns
        .iter()
        .map(|column| format!("{} {}", column.number, column.choice))
        .collect();
    survey.missing = table
        .missing()
        .map(|field| columns::title(kind, field))
        .collect();
    survey.rows = table.row_count();

    rows::apply(&mut table, &form.values);
    Ok(survey.is_settled().then_some(table))
}

#[derive(Template)]
#[template(path = "import.html", blocks = ["title"])]
struct Import<'a> {
    page: &'a OrgPage,
    form: &'a Form<ImportForm>,
    kind: TableKind,
    survey: Survey,
    /// What a column can be read as.
    fields: Vec<(&'static str, &'static str)>,
    doubts: Vec<RowDoubt>,
    asks_for_date_order: bool,
    report: Option<Report>,
}

async fn import(
    Staffer(page): Staffer,
    Query(wanted): Query<Wanted>,
    mut form: Form<ImportForm>,
) -> PageResult {
    let kind = wanted.table.unwrap_or(TableKind::Users);
    let mut survey = Survey::default();
    let mut table = None;
    form.progress.previews = true;

    if form.is_submitted {
        rows::read_mended(&mut form);
        let room = form.make_room(&page, footprint::of_table).await;
        let reading = || room.and_then(|()| read(&page, kind, &mut form, &mut survey));
        let reading = page.tenant.run(Work::Analysis, reading).await;
        table = form.accept(reading).flatten();
    }

    let mut report = None;
    let mut cells = None;
    if let Some(table) = table {
        cells = Some(table.clone());
        match form
            .advance(&page, Saving::after_preview(), Ok(table))
            .await?
        {
            Step::Saved(saved) => {
                return saved.go_to(page.to(format!("/{kind}")), "The file was imported.");
            }
            Step::Previewed(previewed) => report = Some(previewed),
            Step::Pending => {}
        }
    }

    let asks_for_date_order = rows::take_date_doubts(&mut form);
    let doubts = cells.map(|cells| rows::take_doubts(kind, &cells, &mut form));
    form.show(Import {
        page: &page,
        form: &form,
        kind,
        fields: columns::offered(&page, kind, &survey.columns),
        survey,
        doubts: doubts.unwrap_or_default(),
        asks_for_date_order,
        report,
    })
}
