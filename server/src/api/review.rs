//! What a policy does, and what has been done to it.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    callers::{Editor, IdInPath, NumberInPath, Reader},
    describe::Routes,
    input::{Json, WriteRequest},
    output::Reply,
    query::{AsOfQuery, PageQuery, Query, TableFormatQuery},
};
use crate::{
    analysis::{
        assertions,
        diagram::{self, Diagram, Medium},
        findings::{self, filter::FindingFilter, finding::Finding},
        flows::{self, Flow},
        network::Network,
    },
    auth::Permission,
    error::Result,
    http::{
        download::{Download, SVG},
        paths::ORG,
    },
    paging::Page,
    policy::change::Change,
    service::{
        Work,
        downloads::tables::ChangeColumns,
        trail::{
            audit::{ChangeView, EditView},
            decisions::{self, Decision},
        },
        write::{Outcome, Receipt},
    },
    store::audit::{self, AuditEntry},
};

const DOT: &str = "text/vnd.graphviz; charset=utf-8";

pub fn routes(routes: &mut Routes) {
    routes.section("Review", ORG);
    routes.get("/lattice", "lattice", "The Hasse diagram", lattice);
    routes
        .get(
            "/lattice.svg",
            "lattice_svg",
            "The Hasse diagram as SVG",
            svg,
        )
        .gives_file(SVG);
    routes
        .get(
            "/lattice.dot",
            "lattice_dot",
            "The Hasse diagram for Graphviz",
            dot,
        )
        .gives_file(DOT);
    routes.get(
        "/flows",
        "flows",
        "Whether information can get from one object to another, and the shortest way",
        flow,
    );
    routes.get(
        "/findings",
        "findings",
        "What a reviewer should look at, the gravest first",
        list_findings,
    );
    routes.post(
        "/findings/{id}/accept",
        "accept_finding",
        "Accept a finding with a note",
        accept,
    );
    routes.post(
        "/findings/{id}/reopen",
        "reopen_finding",
        "Withdraw an acceptance",
        reopen,
    );
    routes.get(
        "/assertions",
        "assertions",
        "Whether each assertion holds now",
        list_assertions,
    );

    routes.section("Audit", ORG);
    routes.get(
        "/changes",
        "changes",
        "The audit trail, the newest first",
        changes,
    );
    routes
        .get(
            "/exports/changes",
            "download_changes",
            "The audit trail as a table, one row for each edit",
            download_changes,
        )
        .gives_tables()
        .fails(&[413]);
    routes.get(
        "/changes/{id}",
        "change",
        "One revision with all its edits",
        change,
    );
    routes.post(
        "/changes/{id}/restore",
        "restore",
        "Make this revision's policy the present one, as a new revision; history stays",
        restore,
    );
    routes.get(
        "/diff",
        "diff",
        "The records that differ between two revisions",
        diff,
    );
    routes.get(
        "/decisions",
        "decisions",
        "The decision log, the newest first. A short or empty page may still have a cursor",
        list_decisions,
    );
}

async fn lattice(
    Reader(tenant): Reader,
    Query((request,)): Query<(diagram::DiagramRequest,)>,
) -> Result<Reply<Diagram>> {
    let (org, now) = tenant.read(Permission::ReadAll)?;
    let build = || diagram::build(&org, &request, Medium::List, now);
    tenant.run(Work::Analysis, build).await.map(Reply)
}

async fn svg(
    Reader(tenant): Reader,
    Query((request,)): Query<(diagram::DiagramRequest,)>,
) -> Result<Download> {
    let (org, now) = tenant.read(Permission::ReadAll)?;
    let draw = || Download::lattice(&org, &request, now);
    tenant.run(Work::Analysis, draw).await
}

async fn dot(reader: Reader, query: Query<(diagram::DiagramRequest,)>) -> Result<Download> {
    Ok(Download::new(
        "lattice.dot",
        DOT,
        lattice(reader, query).await?.0.dot(),
    ))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Route {
    #[param(example = "UAccountingReports")]
    from: String,
    #[param(example = "SummarySalesReports")]
    to: String,
    /// The crossings allowed: some of `range,login,exempt`, or `none`. All three by default.
    via: Option<String>,
}

async fn flow(
    Reader(tenant): Reader,
    Query((route, past)): Query<(Route, AsOfQuery)>,
) -> Result<Reply<Flow>> {
    let (org, at) = tenant.state(Permission::ReadAll, past.as_of).await?;
    let via = flows::crossings(route.via.as_deref())?;
    tenant
        .run(Work::Analysis, || {
            Network::new(&org, &via, &[], at).trace(&route.from, &route.to)
        })
        .await
        .map(Reply)
}

async fn list_findings(
    Reader(tenant): Reader,
    Query((filter, paged)): Query<(FindingFilter, PageQuery)>,
) -> Result<Page<Finding>> {
    let (org, now) = tenant.read(Permission::ReadAll)?;
    let find = || Ok(findings::find(&org, now));
    let found = tenant.run(Work::Analysis, find).await?.into_iter();
    let wanted = found.filter(|finding| filter.admits(finding));
    paged
        .paging()?
        .slice(wanted.map(|finding| (finding.position(), finding)))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"note": "Jane reviews these reports"}))]
#[schema(as = Acceptance)]
struct AcceptanceNote {
    note: String,
}

async fn accept(
    Editor(tenant): Editor,
    IdInPath(finding): IdInPath,
    write: WriteRequest<Json<AcceptanceNote>>,
) -> Result<Outcome<Reply<Receipt>>> {
    let note = Some(write.body.0.note);
    let change = Change::accept(finding, note);
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| Reply(written.receipt)))
}

async fn reopen(
    Editor(tenant): Editor,
    IdInPath(finding): IdInPath,
    write: WriteRequest,
) -> Result<Outcome<Reply<Receipt>>> {
    let change = Change::accept(finding, None);
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| Reply(written.receipt)))
}

async fn list_assertions(
    Reader(tenant): Reader,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<assertions::AssertionOutcome>> {
    let (org, now) = tenant.read(Permission::ReadAll)?;
    let judge = || Ok(assertions::run(&org, now));
    let outcomes = tenant.run(Work::Analysis, judge).await?;
    paged.paging()?.slice(outcomes.into_iter().enumerate())
}

async fn changes(
    Reader(tenant): Reader,
    Query((filter, paged)): Query<(audit::AuditFilter, PageQuery)>,
) -> Result<Page<ChangeView>> {
    tenant.changes(&filter, &paged.paging()?).await
}

async fn download_changes(
    Reader(tenant): Reader,
    Query((filter, TableFormatQuery { format })): Query<(audit::AuditFilter, TableFormatQuery)>,
) -> Result<Download> {
    let contents = tenant
        .changes_table(filter, ChangeColumns::as_stored(), format)
        .await?;
    Ok(Download::rows("changes", format, contents))
}

#[derive(Serialize, ToSchema)]
struct Revision {
    #[serde(flatten)]
    entry: AuditEntry,
    #[serde(flatten)]
    edits: Page<EditView>,
}

async fn change(
    Reader(tenant): Reader,
    NumberInPath(revision): NumberInPath,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Reply<Revision>> {
    let (entry, edits) = tenant.change(revision, &paged.paging()?).await?;
    Ok(Reply(Revision { entry, edits }))
}

async fn restore(
    Editor(tenant): Editor,
    NumberInPath(revision): NumberInPath,
    write: WriteRequest,
) -> Result<Outcome<Reply<Receipt>>> {
    let change = tenant.restoring(revision).await?;
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| Reply(written.receipt)))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct RevisionsQuery {
    #[param(example = 1)]
    from: i64,
    #[param(example = 1)]
    to: i64,
}

async fn diff(
    Reader(tenant): Reader,
    Query((span, paged)): Query<(RevisionsQuery, PageQuery)>,
) -> Result<Page<EditView>> {
    tenant
        .difference(span.from, span.to, &paged.paging()?)
        .await
}

async fn list_decisions(
    Reader(tenant): Reader,
    Query((filter, paged)): Query<(decisions::DecisionFilter, PageQuery)>,
) -> Result<Page<Decision>> {
    tenant.decisions(&filter, &paged.paging()?).await
}
