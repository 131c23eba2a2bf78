//! The dashboard: server-rendered pages over `service`.

mod assets;
mod form;
mod html;
mod listing;
mod pages;
mod preview;
mod saving;
mod shell;
mod visit;

use std::sync::Arc;

use axum::{
    Router,
    extract::{DefaultBodyLimit, Request, State},
    http::{HeaderValue, header},
    middleware::map_response,
    response::{IntoResponse, Response},
    routing::{MethodFilter, get, on},
};
use serde_json::Value;
use tower_http::csrf::CsrfLayer;

use self::{
    shell::Page,
    visit::{OrgVisit, Visit},
};
use crate::{
    auth::Permission,
    error::{Code, Result, internal},
    service::Service,
};

type App = Arc<Service>;

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/// Who may open a page that is not about one organization.
#[derive(Clone, Copy, PartialEq)]
enum Entry {
    Anyone,
    Operator,
    Admin,
}

/// One handler shows a form and takes it, so every page answers both methods.
#[derive(Default)]
struct Site(Router<App>);

impl Site {
    fn route<F: Future<Output = Response> + Send + 'static>(
        &mut self,
        path: &str,
        handler: impl Fn(App, Request) -> F + Clone + Send + Sync + 'static,
    ) {
        let methods = MethodFilter::GET.or(MethodFilter::POST);
        self.0 = std::mem::take(&mut self.0)
            .route(path, on(methods, move |State(service): State<App>, request: Request| handler(service, request)));
    }

    fn page<F: Future<Output = Result<Page>> + Send + 'static>(
        &mut self,
        path: &str,
        entry: Entry,
        page: fn(Visit) -> F,
    ) {
        self.route(path, move |service, request| async move {
            let (mut visit, arrival) = Visit::arrive(service, request, entry).await;
            let shown = async {
                visit.read_form(arrival?, entry == Entry::Admin).await?;
                page(visit.clone()).await
            };
            let shown = shown.await;
            shell::respond(&visit, None, shown)
        });
    }

    fn org_page<F: Future<Output = Result<Page>> + Send + 'static>(
        &mut self,
        path: &str,
        permission: Permission,
        page: fn(OrgVisit) -> F,
    ) {
        self.route(&format!("/orgs/{{org}}{path}"), move |service, request| async move {
            let (visit, arrival) = Visit::arrive(service, request, Entry::Operator).await;
            let (request, mut visit) = match async { Ok((arrival?, OrgVisit::enter(&visit).await?)) }.await {
                Ok(entered) => entered,
                Err(error) => return shell::respond(&visit, None, Err(error)),
            };
            let shown = async {
                visit.tenant.role.require(permission)?;
                visit.read_form(request).await?;
                page(visit.clone()).await
            };
            let shown = shown.await;
            shell::respond(&visit, Some(&visit), shown)
        });
    }
}

async fn secure(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(CONTENT_SECURITY_POLICY));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("same-origin"));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    response
}

async fn not_found(State(service): State<App>, request: Request) -> Response {
    let wants_page =
        request.headers().get(header::ACCEPT).is_some_and(|accept| accept.as_bytes().starts_with(b"text/html"));
    if !wants_page {
        return crate::api::no_such_route().into_response();
    }
    let (visit, _) = Visit::arrive(service, request, Entry::Anyone).await;
    secure(shell::respond(&visit, None, Err(Code::NotFound.because("there is no such page")))).await
}

pub fn routes(service: &Service, description: &Value) -> Result<Router<App>> {
    let mut site = Site::default();
    pages::add_all(&mut site);
    let reference = axum::response::Html(axum::body::Bytes::from(pages::reference::render(description)?));
    let same_origin = CsrfLayer::new().add_trusted_origin(&service.config.public_url).map_err(internal)?;
    let router = site.0.route("/docs", get(async move || reference)).route("/static/{file}", get(assets::serve));
    // `http::body` sets the limits.
    Ok(router.layer(DefaultBodyLimit::disable()).layer(same_origin).layer(map_response(secure)).fallback(not_found))
}
