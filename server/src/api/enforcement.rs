//! Markings, the row filter, and the configuration for PostgreSQL and for reverse proxies.

use super::{
    callers::{Checker, Lister, NameInPath},
    describe::Routes,
    input::{Json, ReadRequest},
    output::{Plain, Reply},
    query::Query,
};
use crate::{
    enforcement::{grant, proxy::Setup},
    error::Result,
    http::{
        body::{CHECK_LIMIT, JSON_LIMIT},
        paths::ORG,
    },
    policy::check::{filter::FilterRequest, keywords::MarkingRequest, request::Keywords},
    service::enforcement::RowFilter,
};

pub fn routes(routes: &mut Routes) {
    routes.section("Enforcement", ORG);
    routes.post(
        "/markings",
        "mark",
        "The two keywords that an application stores with a document. Nothing is recorded",
        mark,
    );
    routes.post(
        "/filter",
        "filter",
        "What a check would allow of the caller's own documents, without first accesses",
        filter,
    );
    routes.get(
        "/exports/postgres.sql",
        "postgres_sql",
        "The SQL that lets a row-security policy read a filter's grant",
        postgres_sql,
    );
    routes.get(
        "/gates/{name}/configuration",
        "gate_configuration",
        "A whole configuration of nginx, Caddy or Traefik for a gate",
        configuration,
    );
}

async fn mark(
    Checker(tenant): Checker,
    ReadRequest(Json(request), (), _hold): ReadRequest<Json<MarkingRequest, CHECK_LIMIT>>,
) -> Result<Reply<Keywords>> {
    tenant.mark(request).await.map(Reply)
}

async fn filter(
    Lister(tenant): Lister,
    ReadRequest(Json(request), (), _hold): ReadRequest<Json<FilterRequest, JSON_LIMIT>>,
) -> Result<Reply<RowFilter>> {
    tenant.filter(request).await.map(Reply)
}

async fn postgres_sql(_: Lister, _: Query<()>) -> Plain {
    Plain(grant::SQL.into())
}

async fn configuration(
    Lister(tenant): Lister,
    NameInPath(gate): NameInPath,
    Query((setup,)): Query<(Setup,)>,
) -> Result<Plain> {
    tenant.proxy_configuration(&gate, &setup).map(Plain)
}
