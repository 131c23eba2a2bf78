//! Imports and exports.

use axum::body::Bytes;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    callers::{Editor, NameInPath, PeopleReader, Reader, Staff, TableInPath},
    describe::Routes,
    input::WriteRequest,
    output::{Encoded, Reply},
    query::{PageQuery, Query, TableFormatQuery},
    wall::AtQuery,
};
use crate::{
    auth::Permission,
    error::Result,
    freebsd::{
        export::Classes,
        feasibility::Feasibility,
        import::{HostFiles, Warning},
        manifest::Manifest,
    },
    http::{
        download::{Download, GZIP, TEXT},
        paths::ORG,
    },
    paging::Page,
    policy::{
        change::Change,
        records::layout::{ColumnDecision, LayoutDoc},
    },
    service::{
        Work,
        write::{Outcome, Receipt},
    },
    tabular::{
        cells,
        file::{ReadOptions, TableFile},
        import::Report,
        map::{ColumnMap, parse_values},
        values::date_text::DateOrder,
        write::Selection,
    },
};

pub fn routes(routes: &mut Routes) {
    routes.section("Files", ORG);
    routes.post(
        "/imports/{table}",
        "import_table",
        "Add or update records from CSV, TSV, xlsx, xls or ods: all rows or none",
        import_table,
    );
    routes.get(
        "/layouts",
        "list_layouts",
        "The saved layouts of imported files",
        layouts,
    );
    routes.delete(
        "/layouts/{name}",
        "delete_layout",
        "Forget a layout. It takes the role that importing its table takes",
        delete_layout,
    );
    routes
        .get(
            "/exports/tables/{table}",
            "download_table",
            "A table that imports again unchanged. Objects need the auditor's role or more",
            download_table,
        )
        .gives_tables();
    routes.post(
        "/imports/freebsd",
        "import_freebsd",
        "Read a host's login.conf, master.passwd and specfile",
        import_freebsd,
    );
    routes
        .get(
            "/exports/freebsd/login.conf",
            "export_login_conf",
            "The login classes",
            login_conf,
        )
        .gives_file(TEXT)
        .fails(&[409]);
    routes
        .get(
            "/exports/freebsd/manifest.json",
            "export_manifest",
            "Which account, class and label stands for what",
            manifest,
        )
        .fails(&[409]);
    routes
        .get(
            "/exports/freebsd/bundle.tar.gz",
            "export_bundle",
            "Everything that a host needs, with an installer",
            bundle,
        )
        .gives_file(GZIP)
        .fails(&[409]);
    routes.get(
        "/exports/freebsd/feasibility",
        "export_feasibility",
        "How near an export comes to FreeBSD's limits",
        feasibility,
    );
    routes.post(
        "/compartments/release",
        "release_compartments",
        "Free the compartment numbers that no host needs. It takes an override",
        release_compartments,
    );
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ImportQuery {
    /// Which header stands for which field, as in `name:Security,classes:GICS Sector`. A field that is given
    /// twice is read from both columns, and one with no header is left out.
    map: Option<String>,
    /// The headers of columns that are not to be read, as in `Remote|Review due`.
    leave_out: Option<String>,
    /// What values in a column of statuses mean, as in `Laid off:inactive|Furlough:neither`. A meaning is `active`,
    /// `inactive`, `neither` or `cancelled`.
    values: Option<String>,
    /// Refuse every column that nobody has decided about.
    #[serde(default)]
    #[param(required = false)]
    strict: bool,
    /// Save what was decided under this name. Later files with these headers are then read in the same way.
    save_layout: Option<String>,
    /// Settles dates such as 03/04/2026.
    #[param(inline)]
    date_order: Option<DateOrder>,
    /// The sheet of a workbook, where several could be the table.
    sheet: Option<String>,
    /// That of a text file which is neither Unicode nor clearly Windows-1252, such as `macintosh`.
    encoding: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct TableReceipt {
    #[serde(flatten)]
    receipt: Receipt,
    #[serde(flatten)]
    report: Report,
}

async fn import_table(
    Staff(tenant): Staff,
    TableInPath(kind): TableInPath,
    write: WriteRequest<Bytes, (ImportQuery,)>,
) -> Result<Outcome<Reply<TableReceipt>>> {
    let (query,) = write.query;
    let left_out = |header| ColumnDecision {
        header,
        ..ColumnDecision::default()
    };
    let leave_out = cells::split(&query.leave_out.unwrap_or_default());

    // Another replica may just have saved the layout.
    tenant.catch_up().await?;
    let (org, _) = tenant.read(Permission::Staff)?;
    let options = ReadOptions {
        map: ColumnMap::parse(kind, &query.map.unwrap_or_default())?,
        decisions: leave_out.into_iter().map(left_out).collect(),
        values: parse_values(&query.values.unwrap_or_default())?,
        date_order: query.date_order,
        sheet: query.sheet,
        encoding: query.encoding,
        is_strict: query.strict,
        save_layout: query.save_layout,
        room: write.options.hold.room,
        ..ReadOptions::of(&org, kind)
    };

    let table = tenant
        .run(Work::Analysis, || {
            TableFile::read(kind, &write.body, &options)
        })
        .await?;
    let outcome = tenant.submit(write.options, table).await?;
    Ok(outcome.map(|written| {
        Reply(TableReceipt {
            receipt: written.receipt,
            report: written.value,
        })
    }))
}

async fn layouts(
    PeopleReader(tenant): PeopleReader,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<LayoutDoc>> {
    let (org, _) = tenant.read(Permission::ReadPeople)?;
    let layouts = org
        .layouts
        .iter()
        .map(|(key, layout)| (key.clone(), layout.doc.clone()));
    paged.paging()?.slice(layouts)
}

async fn delete_layout(
    Staff(tenant): Staff,
    NameInPath(name): NameInPath,
    write: WriteRequest,
) -> Result<Outcome<Reply<Receipt>>> {
    let outcome = tenant
        .submit(write.options, Change::DeleteLayout(name))
        .await?;
    Ok(outcome.map(|written| Reply(written.receipt)))
}

async fn download_table(
    PeopleReader(tenant): PeopleReader,
    TableInPath(kind): TableInPath,
    Query((sheet,)): Query<(TableFormatQuery,)>,
) -> Result<Download> {
    Download::table(&tenant, kind, Selection::All, sheet.format).await
}

#[derive(Serialize, ToSchema)]
struct HostReceipt {
    #[serde(flatten)]
    receipt: Receipt,
    warnings: Vec<Warning>,
}

async fn import_freebsd(
    Editor(tenant): Editor,
    write: WriteRequest<HostFiles>,
) -> Result<Outcome<Reply<HostReceipt>>> {
    let outcome = tenant.submit(write.options, write.body).await?;
    Ok(outcome.map(|written| {
        Reply(HostReceipt {
            receipt: written.receipt,
            warnings: written.value,
        })
    }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ClassesQuery {
    #[serde(default)]
    #[param(inline, required = false)]
    classes: Classes,
}

/// The parameters of every FreeBSD export.
type Exporting = Query<(ClassesQuery, AtQuery)>;

async fn login_conf(
    Reader(tenant): Reader,
    Query((extent, moment)): Exporting,
) -> Result<Download> {
    let text = tenant
        .export(extent.classes, moment.at, |export| Ok(export.login_conf))
        .await?;
    Ok(Download::new("login.conf", TEXT, text))
}

async fn manifest(
    Reader(tenant): Reader,
    Query((extent, moment)): Exporting,
) -> Result<Encoded<Manifest>> {
    tenant
        .export(extent.classes, moment.at, |export| {
            Ok(Encoded::of(&export.manifest))
        })
        .await
}

async fn bundle(Reader(tenant): Reader, Query((extent, moment)): Exporting) -> Result<Download> {
    tenant
        .export(extent.classes, moment.at, Download::bundle)
        .await
}

async fn feasibility(Reader(tenant): Reader, _: Query<()>) -> Result<Encoded<Feasibility>> {
    let (org, now) = tenant.read(Permission::ReadAll)?;
    let assess = || Ok(Encoded::of(&Feasibility::of(&org, usize::MAX, now)));
    tenant.run(Work::Analysis, assess).await
}

async fn release_compartments(
    Editor(tenant): Editor,
    write: WriteRequest,
) -> Result<Outcome<Reply<Receipt>>> {
    let change = Change::ReleaseCompartments;
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| Reply(written.receipt)))
}
