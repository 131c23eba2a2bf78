//! Importing a spreadsheet: its sheet, its columns, the doubts about it, a preview, and the import.

mod columns;
mod reading;
mod rows;

use self::{
    reading::{ImportForm, Survey},
    rows::RowDoubt,
};
use super::prelude::*;
use crate::{
    footprint,
    policy::records::layout::LayoutDoc,
    tabular::{TableKind, fields::TableField, import::Report, survey::Usage},
    web::saving::Step,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/import", get(import).post(import))
        .route("/import/forget", get(forget).post(forget))
}

#[derive(Deserialize)]
struct Wanted {
    table: Option<TableKind>,
}

#[derive(Template)]
#[template(path = "import/import.html", blocks = ["title"])]
struct Import<'a> {
    page: &'a OrgPage,
    form: &'a Form<ImportForm>,
    kind: TableKind,
    survey: Survey,
    /// What a column can be read as.
    fields: Vec<TableField>,
    layouts: Vec<&'a LayoutDoc>,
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
        let read = || room.and_then(|()| reading::read(&page, kind, &mut form, &mut survey));
        let read = page.tenant.run(Work::Analysis, read).await;
        table = form.accept(read).flatten();
    }

    let mut report = None;
    let mut cells = None;
    if let Some(mut table) = table {
        rows::apply(&mut table, &form.values);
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
        fields: columns::offered(&page, kind, survey.columns()),
        layouts: page
            .org
            .layouts
            .values()
            .map(|it| &it.doc)
            .filter(|it| it.table == kind)
            .collect(),
        survey,
        doubts: doubts.unwrap_or_default(),
        asks_for_date_order,
        report,
    })
}

#[derive(Template)]
#[template(path = "import/forget.html", blocks = ["title"])]
struct Forget<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    name: &'a str,
}

async fn forget(
    Staffer(page): Staffer,
    Query(Named { of }): Query<Named>,
    mut form: Form<NoFields>,
) -> PageResult {
    let change = Change::DeleteLayout(of.clone());
    if let Some(saved) = form
        .save(&page, Saving::previewed_at_once(), Ok(change))
        .await?
    {
        return saved.go_to(page.to("/import"), format!("Deleted the layout {of}."));
    }
    form.show(Forget {
        page: &page,
        form: &form,
        name: &of,
    })
}
