//! The gate, which a reverse proxy asks. Any 2xx lets the request through, so a denial is a 403,
//! unlike at `/check`. The proxy's token has its own header, since `Authorization` is the user's.

use axum::{
    Router,
    body::Body,
    extract::State,
    http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
    routing::get,
};

use crate::{
    enforcement::proxy::DENIED,
    error::{Code, Result},
    http::{App, paths::PathParams, problem::no_such_route},
    policy::{
        check::{answer::Answer, gate::Visit},
        records::settings::gate::ProxyKind,
    },
};

const TOKEN: HeaderName = HeaderName::from_static("latticegate-token");
const USER: HeaderName = HeaderName::from_static("latticegate-user");
const REASON: HeaderName = HeaderName::from_static("latticegate-reason");

pub fn routes() -> Router<App> {
    let only_get = get(answer).fallback(async || no_such_route());
    Router::new().route("/gate/{org}/{gate}", only_get)
}

/// A header's value, if the header came exactly once. The client could have forged a duplicate.
fn only(headers: &HeaderMap, name: HeaderName) -> &str {
    let mut values = headers.get_all(name).iter();
    match (values.next(), values.next()) {
        (Some(value), None) => str::from_utf8(value.as_bytes()).unwrap_or_default(),
        _ => "",
    }
}

fn visit_in(headers: &HeaderMap, proxy: ProxyKind) -> Visit<'_> {
    const ORIGINAL: [HeaderName; 2] = [
        HeaderName::from_static("x-original-method"),
        HeaderName::from_static("x-original-uri"),
    ];
    const FORWARDED: [HeaderName; 2] = [
        HeaderName::from_static("x-forwarded-method"),
        HeaderName::from_static("x-forwarded-uri"),
    ];
    let [method, uri] = match proxy {
        ProxyKind::Nginx => ORIGINAL,
        ProxyKind::Forwarded => FORWARDED,
    };

    Visit {
        user: only(headers, USER),
        method: only(headers, method),
        uri: only(headers, uri),
    }
}

fn response_to(answer: &Answer) -> Response {
    let mut response = match answer.allowed {
        true => Response::new(Body::empty()),
        false => (StatusCode::FORBIDDEN, format!("{DENIED}\n")).into_response(),
    };

    let reason = answer
        .reasons
        .first()
        .and_then(|reason| HeaderValue::try_from(reason.code.to_string()).ok());
    let headers = response.headers_mut();
    headers.extend(reason.map(|reason| (REASON, reason)));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

/// The query is ignored, because Caddy appends the query of its own client.
async fn answer(State(service): State<App>, mut request: Parts) -> Result<Response> {
    let params = PathParams::of(&mut request).await;
    let gate = params.get("gate").ok_or_else(no_such_route)?;
    let token = Some(only(&request.headers, TOKEN)).filter(|token| !token.is_empty());
    let token = token.ok_or_else(|| {
        Code::Unauthenticated.because("send a checker's token, once, as Latticegate-Token")
    })?;

    let caller = service.authenticate(token).await?;
    let tenant = service.tenant(caller, params.org()).await?;
    let answer = tenant
        .admit(gate, |proxy| visit_in(&request.headers, proxy))
        .await?;
    Ok(response_to(&answer))
}
