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

use axum::{
    Router,
    extract::{DefaultBodyLimit, Request, State},
    http::{HeaderValue, header},
    response::{IntoResponse, Response},
    routing::{MethodFilter, get, on},
};
use serde_json::Value;
use tower::{ServiceBuilder, ServiceExt};
use tower_http::{csrf::CsrfLayer, set_header::SetResponseHeaderLayer};

use self::{
    shell::Screen,
    visit::{OrgVisit, Visit},
};
use crate::{
    auth::Permission,
    error::{Code, Result, internal},
    http::{App, problem::no_such_route},
    service::Service,
};

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
                                       img-src 'self'; connect-src 'self'; form-action 'self'; \
                                       base-uri 'none'; frame-ancestors 'none'";

/// Who may open a page that is not about one organization.
#[derive(Clone, Copy, PartialEq)]
enum Admission {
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
        self.0 = std::mem::take(&mut self.0).route(
            path,
            on(
                methods,
                move |State(service): State<App>, request: Request| handler(service, request),
            ),
        );
    }

    fn page<F: Future<Output = Result<Screen>> + Send + 'static>(
        &mut self,
        path: &str,
        entry: Admission,
        page: fn(Visit) -> F,
    ) {
        self.route(path, move |service, request| async move {
            let (mut visit, arrival) = Visit::arrive(service, request, entry).await;
            let shown = async {
                visit.read_form(arrival?, entry == Admission::Admin).await?;
                page(visit.clone()).await
            };
            let shown = shown.await;
            shell::respond(&visit, None, shown)
        });
    }

    fn org_page<F: Future<Output = Result<Screen>> + Send + 'static>(
        &mut self,
        path: &str,
        permission: Permission,
        page: fn(OrgVisit) -> F,
    ) {
        self.route(
            &format!("/orgs/{{org}}{path}"),
            move |service, request| async move {
                let (visit, arrival) = Visit::arrive(service, request, Admission::Operator).await;
                let (request, mut visit) =
                    match async { Ok((arrival?, OrgVisit::enter(&visit).await?)) }.await {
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
            },
        );
    }
}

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

async fn no_such_page(State(service): State<App>, request: Request) -> Response {
    let (visit, _) = Visit::arrive(service, request, Admission::Anyone).await;
    shell::respond(
        &visit,
        None,
        Err(Code::NotFound.because("there is no such page")),
    )
}

/// A browser gets a page, and a program a problem.
async fn not_found(State(service): State<App>, request: Request) -> Response {
    let accept = request.headers().get(header::ACCEPT);
    if !accept.is_some_and(|accept| accept.as_bytes().starts_with(b"text/html")) {
        return no_such_route().into_response();
    }
    let page = secured(Router::new().fallback(no_such_page)).with_state(service);
    page.oneshot(request).await.into_response()
}

pub fn routes(service: &Service, description: &Value) -> Result<Router<App>> {
    let mut site = Site::default();
    pages::add_all(&mut site);

    let reference = axum::response::Html(axum::body::Bytes::from(pages::reference::render(
        description,
    )?));
    let same_origin = CsrfLayer::new()
        .add_trusted_origin(&service.config.public_url)
        .map_err(internal)?;
    let router = site
        .0
        .route("/docs", get(async move || reference))
        .route("/static/{file}", get(assets::serve));

    // `http::body` sets the limits.
    let router = router.layer(DefaultBodyLimit::disable()).layer(same_origin);
    Ok(secured(router).fallback(not_found))
}
