//! Uploading a spreadsheet, and matching its columns.

use super::prelude::*;
use crate::tabular::{
    TableKind, fields,
    import::{ColumnMap, ReadOptions, TableFile},
    write,
};

/// What a column's menu holds for a field that the file should not fill.
const LEFT_OUT: &str = "\u{2205}";

pub fn add(site: &mut Site) {
    site.org_page("/import", Staff, import);
}

fn read(visit: &OrgVisit, kind: TableKind, map: ColumnMap) -> Result<TableFile> {
    let options = ReadOptions {
        map,
        date_order: visit.choice("date_order")?,
        sheet: visit.given("sheet"),
        encoding: visit.given("encoding"),
        room: visit.hold.room,
    };
    TableFile::read(kind, visit.file("file")?, &options)
}

fn chosen_columns(visit: &OrgVisit, kind: TableKind) -> ColumnMap {
    let chosen = |field: fields::TableField| {
        Some((
            field,
            visit
                .given(&format!("column.{}", field.name()))?
                .replace(LEFT_OUT, ""),
        ))
    };
    kind.fields().filter_map(chosen).collect()
}

/// A menu for each field, which starts at the column that was found for it, if any.
fn column_fields(kind: TableKind, table: &TableFile) -> Vec<Field> {
    let menu = |field: fields::TableField| {
        let found = table.headers_of(field);
        let usual = if found.is_empty() {
            "no column found".into()
        } else {
            format!("{} (matched)", found.join(" + "))
        };
        let headers = table.headers().iter().filter(|header| !header.is_empty());
        let options = [(String::new(), usual)]
            .into_iter()
            .chain(headers.map(|header| (header.to_string(), header.to_string())))
            .chain([(LEFT_OUT.to_owned(), "leave out".to_owned())]);
        Field::select(
            &format!("column.{}", field.name()),
            &format!("Column for {}", field.name()),
            options,
        )
    };
    kind.fields().map(menu).collect()
}

async fn import(mut visit: OrgVisit) -> Result<Screen> {
    let kind = visit.choice("table")?.unwrap_or(TableKind::Users);
    let kinds = TableKind::ALL.into_iter().filter(|kind| {
        visit.may(Edit) || matches!(kind, TableKind::Users | TableKind::Engagements)
    });
    let tabs = kinds.map(|tab| {
        (
            html::capitalized(&tab.to_string()),
            url(&visit.path, &[("table", tab.to_string())]),
            tab == kind,
        )
    });

    let tabs: Vec<_> = tabs
        .chain(
            visit
                .may(Edit)
                .then(|| ("A FreeBSD host".into(), visit.to("/freebsd/import"), false)),
        )
        .collect();

    let room = visit.make_room(footprint::of_table).await;
    let read_twice = || {
        let unmapped = read(&visit, kind, ColumnMap::default());
        let columns = unmapped
            .map(|table| column_fields(kind, &table))
            .unwrap_or_default();
        (columns, read(&visit, kind, chosen_columns(&visit, kind)))
    };

    let (columns, table) = match room {
        Ok(()) => visit.tenant.in_turn(|| Ok(read_twice())).await?,
        Err(error) => (Vec::new(), Err(error)),
    };

    let hint = format!(
        "CSV, TSV, xlsx, xls or ods, with the columns {}. You can match other headers in the next \
         step. Separate several values in a cell with |.",
        write::header(kind).join(", ")
    );
    let orders = [
        ("", "as the file shows"),
        ("dmy", "day first: 31/12/2026"),
        ("mdy", "month first: 12/31/2026"),
        ("ymd", "year first: 26-12-31"),
    ];

    let form = Form::post(&visit, "Import")
        .field(
            Field::new("file", "File", Control::File)
                .required()
                .hint(&hint),
        )
        .fields(
            matches!(kind, TableKind::Users | TableKind::Engagements)
                .then(|| Field::select("date_order", "Dates", orders)),
        )
        .field(
            Field::text("sheet", "Sheet")
                .hint("Only if several sheets of a workbook could be the table.")
                .folded(),
        )
        .field(
            Field::text("encoding", "Encoding")
                .hint("Only if a text file is refused for it, such as macintosh.")
                .folded(),
        )
        .fields(columns);
    let view = View::new(
        "Import",
        "Rows are added or updated, all or none. Nothing is deleted.",
    )
    .add(html::tabs("What to import", &tabs));

    visit
        .save(
            view,
            Saving::new(
                form,
                visit.to(&format!("/{}", kind)),
                "The file was imported.",
            ),
            table,
        )
        .await
}
