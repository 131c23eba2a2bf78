//! The REST API and AuthZEN: thin handlers over `service`.

mod access;
mod answer_json;
mod authzen;
mod callers;
mod checks;
mod describe;
mod enforcement;
pub mod fast_lane;
mod files;
mod gate;
mod input;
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
    http::{App, pipeline::SpecialRoute},
    service::metrics::RequestKind,
};

pub struct Api {
    pub router: Router<App>,
    /// In OpenAPI.
    pub description: Value,
    pub special_routes: Vec<SpecialRoute>,
}

pub fn routes() -> Api {
    let mut routes = Routes::default();
    for add in [
        checks::routes,
        policy::routes,
        records::routes,
        wall::routes,
        screens::routes,
        notices::routes,
        requests::routes,
        report::routes,
        review::routes,
        files::routes,
        enforcement::routes,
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

    let mut special_routes = routes.special();
    special_routes.push(gate::route());
    let (router, description) = routes.finish();
    let json = Bytes::from(format!("{description:#}\n"));
    let router = router.route(
        "/openapi.json",
        get(async move || ([(header::CONTENT_TYPE, "application/json")], json)),
    );
    let router = router.method_not_allowed_fallback(async || {
        Code::MethodNotAllowed.because("this route does not take that method")
    });

    Api {
        router: router.merge(scim::routes()),
        description,
        special_routes,
    }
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
