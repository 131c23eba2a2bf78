//! Uploading a spreadsheet, and matching its columns.

use super::prelude::*;
use crate::tabular::{
    TableKind,
    import::{Options, Table},
};

/// What a column's menu holds for a field that the file should not fill.
const LEFT_OUT: &str = "\u{2205}";

pub fn add(site: &mut Site) {
    site.org_page("/import", Staff, import);
}

fn read(visit: &OrgVisit, kind: TableKind) -> Result<Table> {
    let chosen = kind.fields().iter().filter_map(|field| {
        Some(((*field).to_owned(), visit.given(&format!("column.{field}"))?.replace(LEFT_OUT, "")))
    });
    let options = Options { map: chosen.collect(), date_order: visit.choice("date_order")?, room: visit.hold.room };
    Table::read(kind, visit.file("file")?, &options)
}

/// A menu for each field, which starts at the column of that name if there is one.
fn column_fields(kind: TableKind, table: Table) -> Vec<Field> {
    let fields = kind.fields().iter().zip(&table.columns).map(|(field, column)| {
        let usual = column.map_or("no column".into(), |column| format!("{} (matched)", table.headers[column]));
        let headers = table
            .headers
            .iter()
            .filter(|header| !header.is_empty())
            .map(|header| (header.to_string(), header.to_string()));
        let left_out = column.map(|_| (LEFT_OUT.to_owned(), "no column".to_owned()));
        Field::select(
            &format!("column.{field}"),
            &format!("Column for {field}"),
            [(String::new(), usual)].into_iter().chain(headers).chain(left_out),
        )
    });
    fields.collect()
}

async fn import(mut visit: OrgVisit) -> Result<Page> {
    let kind = visit.choice("table")?.unwrap_or(TableKind::Users);
    let kinds = TableKind::ALL
        .into_iter()
        .filter(|kind| visit.may(Edit) || matches!(kind, TableKind::Users | TableKind::Engagements));
    let tabs = kinds.map(|tab| (html::capitalized(&word(tab)), url(&visit.path, &[("table", word(tab))]), tab == kind));
    let tabs: Vec<_> =
        tabs.chain(visit.may(Edit).then(|| ("A FreeBSD host".into(), visit.to("/freebsd/import"), false))).collect();
    let room = visit.make_room(footprint::of_table).await;
    let read_twice = || {
        let options = Options { room: visit.hold.room, ..Options::default() };
        let unmapped = visit.file("file").and_then(|bytes| Table::read(kind, bytes, &options));
        (unmapped.map(|table| column_fields(kind, table)).unwrap_or_default(), read(&visit, kind))
    };
    let (columns, table) = match room {
        Ok(()) => visit.service.analyse(read_twice).await,
        Err(error) => (Vec::new(), Err(error)),
    };
    let hint = format!(
        "CSV, TSV or xlsx, with the columns {}. You can match other headers in the next step. Separate several \
            values in a cell with |.",
        kind.fields().join(", ")
    );
    let orders = [("", "as the file shows"), ("dmy", "day first: 31/12/2026"), ("mdy", "month first: 12/31/2026")];
    let form = Form::post(&visit, "Import")
        .field(Field::new("file", "File", Control::File).required().hint(&hint))
        .fields((kind == TableKind::Engagements).then(|| Field::select("date_order", "Dates", orders)))
        .fields(columns);
    let view = View::new("Import", "Rows are added or updated, all or none. Nothing is deleted.")
        .add(html::tabs("What to import", &tabs));
    visit
        .save(
            view,
            Saving::new(form, visit.to(&format!("/{}", word(kind))), "The file was imported."),
            table.map(Plan::Table),
        )
        .await
}
