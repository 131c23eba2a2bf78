//! The REST API and AuthZEN: thin handlers over `service`.

mod access;
mod authzen;
mod callers;
mod checks;
mod describe;
mod files;
mod input;
mod output;
mod policy;
mod review;
pub mod shortcut;
mod wall;

use std::sync::Arc;

use axum::{Router, body::Bytes, extract::State, http::header, routing::get};
use serde_json::Value;

use self::{callers::Admin, describe::Routes, input::Query, output::Plain};
use crate::{
    error::{Code, Error, Result},
    service::Service,
};

const ORG: &str = "/api/v1/orgs/{org}";

type App = Arc<Service>;

/// The routes, and their OpenAPI description.
pub fn routes() -> (Router<App>, Value) {
    let mut routes = Routes::default();
    for add in
        [checks::routes, policy::routes, wall::routes, review::routes, files::routes, authzen::routes, access::routes]
    {
        add(&mut routes);
    }
    routes.section("Service", "");
    routes.get("/healthz", "healthz", "Whether the process is alive", async || Plain("ok\n".into()));
    routes.get("/readyz", "readyz", "Whether this server may be asked for decisions", ready).fails(&[503]);
    routes.get("/metrics", "metrics", "Prometheus metrics", metrics);
    let (router, description) = routes.finish();
    let json = Bytes::from(format!("{description:#}\n"));
    let router = router.route("/openapi.json", get(async move || ([(header::CONTENT_TYPE, "application/json")], json)));
    (
        router.method_not_allowed_fallback(async || {
            Code::MethodNotAllowed.because("this route does not take that method")
        }),
        description,
    )
}

pub fn no_such_route() -> Error {
    Code::NotFound.because("there is no such route; /docs lists them")
}

async fn ready(State(service): State<App>) -> Result<Plain> {
    service.require_ready().map(|()| Plain("ready\n".into()))
}

async fn metrics(Admin(service, caller): Admin<true>, _: Query<()>) -> Result<Plain> {
    service.metrics_text(&caller).await.map(Plain)
}
