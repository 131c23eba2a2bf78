//! The dashboard: server-rendered pages over `service`. Each screen is a handler in `pages`, with a
//! typed view, and a template in `templates`.

mod address;
mod assets;
mod deeds;
mod entry;
mod evidence;
mod extract;
mod fields;
mod form;
mod form_parts;
mod help;
mod keepsake;
mod listed;
mod listing;
mod manual;
mod menu;
mod pages;
mod pickers;
mod picking;
mod preview;
mod progress;
mod reply;
mod saving;
mod sentences;
mod shown;
mod visitor;
mod wording;

use axum::{
    Router,
    body::Bytes,
    extract::{DefaultBodyLimit, Request, State},
    http::{HeaderValue, header},
    middleware,
    response::{Html, IntoResponse, Response},
    routing::{any, get},
};
use serde_json::Value;
use tower::{ServiceBuilder, ServiceExt};
use tower_http::{csrf::CsrfLayer, set_header::SetResponseHeaderLayer};

use crate::{
    error::{Result, internal},
    http::{App, problem::no_such_route},
};

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
                                       img-src 'self'; connect-src 'self'; form-action 'self'; \
                                       base-uri 'none'; frame-ancestors 'none'";

/// Gives every answer of a router the headers that keep a browser safe.
fn secured(router: Router<App>) -> Router<App> {
    let always =
        |name, value| SetResponseHeaderLayer::overriding(name, HeaderValue::from_static(value));
    let headers = ServiceBuilder::new()
        .layer(always(
            header::CONTENT_SECURITY_POLICY,
            CONTENT_SECURITY_POLICY,
        ))
        .layer(always(header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .layer(always(header::REFERRER_POLICY, "same-origin"))
        .layer(SetResponseHeaderLayer::if_not_present(
            header::CACHE_CONTROL,
            HeaderValue::from_static("no-store"),
        ));

    router.layer(headers)
}

fn with_visitors(router: Router<App>, service: &App) -> Router<App> {
    router.layer(middleware::from_fn_with_state(
        service.clone(),
        reply::receive,
    ))
}

/// Answers an unknown path: with a page for a browser, and with a JSON problem for a program.
async fn not_found(State(service): State<App>, request: Request) -> Response {
    let accept = request.headers().get(header::ACCEPT);
    if !accept.is_some_and(|accept| accept.as_bytes().starts_with(b"text/html")) {
        return no_such_route().into_response();
    }

    let page = with_visitors(Router::new().fallback(reply::no_such_page), &service);
    let page = secured(page).with_state(service);
    page.oneshot(request).await.into_response()
}

pub fn routes(service: &App, description: &Value) -> Result<Router<App>> {
    let reference = Html(Bytes::from(pages::reference::render(description)?));
    let same_origin = CsrfLayer::new()
        .add_trusted_origin(&service.config.public_url)
        .map_err(internal)?;
    let router = with_visitors(pages::routes(), service)
        .route("/docs", get(async move || reference))
        .route("/static/{file}", get(assets::serve));

    // `http::body` sets the limits.
    let router = router.layer(DefaultBodyLimit::disable()).layer(same_origin);
    // This route lets the "not found" page under an organization show that organization's menu.
    let router = secured(router)
        .route("/orgs/{org}/{collection}", any(not_found))
        .route("/orgs/{org}/{collection}/{*rest}", any(not_found));
    Ok(router.fallback(not_found))
}
