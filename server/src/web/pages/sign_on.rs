//! Signing in through the identity provider.

use axum::http::{header, request::Parts};

use super::{
    prelude::*,
    sessions::{Return, enter},
};
use crate::{
    service::{
        accounts::{
            provider::{CALLBACK, SignInAttempt, refusal},
            sign_on::Callback,
        },
        clock,
    },
    web::visitor::cookie_in,
};

const ATTEMPT_COOKIE: &str = "latticegate_attempt";

pub fn routes() -> Router<App> {
    Router::new()
        .route("/login/oidc", get(start))
        .route(CALLBACK, get(finish))
}

async fn start(Anyone(page): Anyone, Query(back): Query<Return>) -> PageResult {
    let (attempt, provider) = page
        .service
        .start_sign_on(back.path(), page.ip_address)
        .await?;

    let cookie = page.set_cookie(ATTEMPT_COOKIE, &attempt.cookie());
    send(([(header::SET_COOKIE, cookie)], go_to(provider)?))
}

async fn finish(
    Anyone(page): Anyone,
    Query(callback): Query<Callback>,
    request: Parts,
) -> PageResult {
    let attempt = cookie_in(&request, ATTEMPT_COOKIE)
        .and_then(|cookie| SignInAttempt::of_cookie(&cookie, clock::now()));
    let attempt = attempt
        .ok_or_else(|| refusal("this browser has not started to, or took too long; start again"))?;
    let session = page
        .service
        .finish_sign_on(&attempt, &callback, page.ip_address)
        .await?;

    // The browser can alter the cookie, so the page to return to is checked again.
    let back = Return { next: attempt.next };
    let spent =
        axum::response::AppendHeaders([(header::SET_COOKIE, page.set_cookie(ATTEMPT_COOKIE, ""))]);
    send((spent, enter(&page, &session, back.path())?))
}
