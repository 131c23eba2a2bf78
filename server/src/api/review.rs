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
        diagram::{self, Diagram, MAX_LISTED},
        findings::{
            self,
            finding::{Finding, FindingKind, Severity},
        },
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
        downloads::tables::ChangeColumns,
        trail::{
            audit::{ChangeView, EditView},
            decisions::{self, Decision},
        },
        write::Receipt,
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
    tenant
        .analyse(Permission::ReadAll, |org, now| {
            diagram::build(org, &request, MAX_LISTED, now)
        })
        .await
        .map(Reply)
}

async fn svg(
    Reader(tenant): Reader,
    Query((request,)): Query<(diagram::DiagramRequest,)>,
) -> Result<Download> {
    tenant
        .analyse(Permission::ReadAll, |org, now| {
            Download::lattice(org, &request, now)
        })
        .await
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
        .in_turn(|| Network::new(&org, &via, &[], at).trace(&route.from, &route.to))
        .await
        .map(Reply)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Sifting {
    #[param(inline)]
    severity: Option<Severity>,
    #[param(inline)]
    kind: Option<FindingKind>,
    accepted: Option<bool>,
}

async fn list_findings(
    Reader(tenant): Reader,
    Query((sifting, paged)): Query<(Sifting, PageQuery)>,
) -> Result<Page<Finding>> {
    let mut found = tenant
        .analyse(Permission::ReadAll, |org, now| Ok(findings::find(org, now)))
        .await?;
    found.retain(|finding| {
        sifting
            .severity
            .is_none_or(|severity| severity == finding.severity)
            && sifting.kind.is_none_or(|kind| kind == finding.kind)
            && sifting
                .accepted
                .is_none_or(|accepted| accepted == finding.accepted.is_some())
    });

    paged.paging()?.slice(
        found
            .into_iter()
            .map(|finding| (finding.position(), finding)),
    )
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
) -> Result<Reply<Receipt>> {
    Ok(Reply(
        tenant
            .write(
                write.options,
                Change::Accept {
                    finding,
                    note: Some(write.body.0.note),
                },
            )
            .await?
            .receipt,
    ))
}

async fn reopen(
    Editor(tenant): Editor,
    IdInPath(finding): IdInPath,
    write: WriteRequest,
) -> Result<Reply<Receipt>> {
    Ok(Reply(
        tenant
            .write(
                write.options,
                Change::Accept {
                    finding,
                    note: None,
                },
            )
            .await?
            .receipt,
    ))
}

async fn list_assertions(
    Reader(tenant): Reader,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<assertions::AssertionOutcome>> {
    tenant
        .analyse(Permission::ReadAll, |org, now| {
            paged
                .paging()?
                .slice(assertions::run(org, now).into_iter().enumerate())
        })
        .await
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
) -> Result<Reply<Receipt>> {
    Ok(Reply(
        tenant
            .write(write.options, tenant.restoring(revision).await?)
            .await?
            .receipt,
    ))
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
