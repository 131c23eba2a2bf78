//! The gate, which a reverse proxy asks. Any 2xx lets the request through, so unlike at `/check` a
//! denial is a 403. Its token has a header of its own, since `Authorization` is the user's.

use axum::{
    body::Body,
    http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};

use crate::{
    enforcement::proxy::DENIED,
    error::{Code, Result},
    http::{
        App,
        paths::{GATE, PathPattern},
        pipeline::SpecialRoute,
        problem::no_such_route,
    },
    policy::{
        check::{answer::Answer, gate::Visit},
        records::settings::gate::ProxyKind,
    },
    service::metrics::RequestKind,
};

const TOKEN: HeaderName = HeaderName::from_static("latticegate-token");
const USER: HeaderName = HeaderName::from_static("latticegate-user");
const REASON: HeaderName = HeaderName::from_static("latticegate-reason");

pub fn route() -> SpecialRoute {
    SpecialRoute {
        method: Method::GET,
        path: PathPattern::Below(GATE),
        kind: RequestKind::Decision,
    }
}

/// Empty unless it is there exactly once: of two, one is the client's own.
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

/// The query is passed over: Caddy appends its client's.
pub async fn answer(service: &App, request: &Parts) -> Result<Response> {
    let place = request
        .uri
        .path()
        .strip_prefix(GATE)
        .and_then(|rest| rest.split_once('/'));
    let (slug, gate) = place.ok_or_else(no_such_route)?;
    let token = Some(only(&request.headers, TOKEN)).filter(|token| !token.is_empty());
    let token = token.ok_or_else(|| {
        Code::Unauthenticated.because("send a checker's token, once, as Latticegate-Token")
    })?;

    let tenant = service
        .tenant(service.authenticate(token).await?, slug)
        .await?;
    let answer = tenant
        .admit(gate, |proxy| visit_in(&request.headers, proxy))
        .await?;
    Ok(response_to(&answer))
}
