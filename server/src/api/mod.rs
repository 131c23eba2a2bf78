//! The REST API and AuthZEN: thin handlers over `service`.

mod access;
mod answer_json;
mod authzen;
mod callers;
mod checks;
mod conflicts;
mod describe;
mod enforcement;
mod files;
mod gate;
mod input;
mod mirrors;
mod notices;
mod output;
mod policy;
mod query;
mod records;
mod report;
mod requests;
mod review;
mod scim;
mod screens;
mod wall;

use axum::{Router, body::Bytes, extract::State, http::header, routing::get};
use serde_json::Value;

use self::{
    callers::AdminInOutage,
    describe::Routes,
    output::{OpenMetrics, Plain},
    query::Query,
};
use crate::{
    error::{Code, Result},
    http::{App, pipeline::Routers},
    service::metrics::RequestKind,
};

/// The routes, and their description in OpenAPI.
pub fn routes() -> (Routers, Value) {
    let mut routes = Routes::default();
    for add in [
        checks::routes,
        policy::routes,
        records::routes,
        wall::routes,
        conflicts::routes,
        screens::routes,
        notices::routes,
        requests::routes,
        report::routes,
        review::routes,
        files::routes,
        enforcement::routes,
        mirrors::routes,
        authzen::routes,
        access::routes,
    ] {
        add(&mut routes);
    }

    routes.section("Service", "");
    routes
        .get(
            "/healthz",
            "healthz",
            "Whether the process is alive",
            async || Plain("ok\n".into()),
        )
        .counts_as(RequestKind::Probe);

    routes
        .get(
            "/readyz",
            "readyz",
            "Whether this server may be asked for decisions",
            ready,
        )
        .counts_as(RequestKind::Probe)
        .fails(&[503]);

    routes
        .get("/metrics", "metrics", "Prometheus metrics", metrics)
        .counts_as(RequestKind::Probe);

    let (routers, description) = routes.finish();
    let json = Bytes::from(format!("{description:#}\n"));
    let openapi = get(async move || ([(header::CONTENT_TYPE, "application/json")], json));
    let ordinary = routers.ordinary.route("/openapi.json", openapi);
    let decisions = routers.decisions.merge(gate::routes());

    let wrong_method =
        async || Code::MethodNotAllowed.because("this route does not take that method");
    let finished = |router: Router<App>| router.method_not_allowed_fallback(wrong_method);
    let routers = Routers {
        decisions: finished(decisions),
        probes: finished(routers.probes),
        ordinary: finished(ordinary).merge(scim::routes()),
    };
    (routers, description)
}

async fn ready(State(service): State<App>) -> Result<Plain> {
    service.require_ready().map(|()| Plain("ready\n".into()))
}

async fn metrics(
    AdminInOutage(service, caller): AdminInOutage,
    _: Query<()>,
) -> Result<OpenMetrics> {
    service.metrics_text(&caller).await.map(OpenMetrics)
}
