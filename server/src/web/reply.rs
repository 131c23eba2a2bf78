//! What a handler answers with, and the layer that turns its errors into pages.

use std::fmt::Display;

use askama::Template;
use axum::{
    Extension,
    extract::{Request, State},
    http::{HeaderValue, Method, StatusCode, header},
    middleware::Next,
    response::{Html, IntoResponse, Redirect, Response},
};

use super::{
    address::Address,
    fields::title_of,
    shown::Prose,
    visitor::{FLASH_COOKIE, Visitor},
};
use crate::{
    error::{Code, Error, internal},
    http::{App, paths::PathParams},
    service::accounts::sessions::Session,
    text::{excerpt, without_direction_controls},
};

pub type PageResult = Result<Response, PageError>;

/// An error that is shown as a page.
#[derive(Clone)]
pub struct PageError(Error);

impl From<Error> for PageError {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl IntoResponse for PageError {
    fn into_response(self) -> Response {
        (self.0.status(), Extension(self)).into_response()
    }
}

/// The message about a write that the next page shows.
#[derive(Clone)]
struct Flash(String);

pub fn show(view: impl Template) -> PageResult {
    let markup = view.render().map_err(internal)?;
    Ok(Html(without_direction_controls(markup)).into_response())
}

/// Answers with a download, or with any other response that is not a page.
pub fn send(response: impl IntoResponse) -> PageResult {
    Ok(response.into_response())
}

pub fn go_to(next: impl Display) -> PageResult {
    send(Redirect::to(&next.to_string()))
}

/// Goes to another page, and says there what has been done.
pub fn done(next: impl Display, message: impl Display) -> PageResult {
    let flash = Flash(excerpt(&message.to_string()));
    send((Extension(flash), go_to(next)?))
}

pub async fn no_such_page() -> PageError {
    Code::NotFound.because("there is no such page").into()
}

#[derive(Template)]
#[template(path = "error.html", blocks = ["title"])]
struct ErrorPage<'a> {
    page: &'a Visitor,
    error: Error,
}

impl ErrorPage<'_> {
    /// The error as a sentence. A field goes by its title, and not by its name in the API.
    fn cause(&self) -> String {
        match &self.error.faults[..] {
            [only]
                if only.row.is_none()
                    && let Some(field) = &only.field =>
            {
                format!("{}: {}", title_of(field), only.message).sentence()
            }
            _ => self.error.message.sentence(),
        }
    }
}

/// Leads a visitor who is not yet an operator to their next step.
fn send_to_sign_in(page: &Visitor, method: &Method) -> PageResult {
    let is_at_start = page.address.path == "/";
    let step = match &page.holder {
        Some(Session::AwaitsCode(_)) => "/login/code",
        Some(Session::MustEnrol(_)) => "/account/second-factor",
        Some(Session::SignOn(_)) if is_at_start && page.has_own_page() => return go_to("/me"),
        Some(Session::SignOn(_)) if page.has_own_page() => {
            return error_page(
                page,
                method,
                Code::Forbidden.because("only your own page is open to you"),
            );
        }
        Some(Session::SignOn(_) | Session::Operator(_)) | None => "/login",
    };

    let mut step = Address::of(step);
    if method == Method::GET && !is_at_start {
        step = step.with("next", page.here());
    }
    go_to(step)
}

fn error_page(page: &Visitor, method: &Method, error: Error) -> PageResult {
    if error.code == Code::Unauthenticated {
        return send_to_sign_in(page, method);
    }

    let error = error.disclosed();
    send((error.status(), show(ErrorPage { page, error })?))
}

/// Finds out who the visitor is, for the [extractors](super::extract).
pub async fn receive(State(service): State<App>, request: Request, next: Next) -> Response {
    let (mut parts, body) = request.into_parts();
    let method = parts.method.clone();
    let params = PathParams::of(&mut parts).await;
    let mut visitor = Visitor::stranger(service, &parts, params.org());

    let answer = async {
        visitor.recognize().await?;
        if visitor.is_operator() && !visitor.slug.is_empty() {
            parts.extensions.insert(visitor.enter().await?);
        }
        parts.extensions.insert(visitor.clone());

        let mut response = next.run(Request::from_parts(parts, body)).await;
        match response.extensions_mut().remove() {
            Some(PageError(error)) => Err(error),
            None => Ok(response),
        }
    };

    let screen = answer
        .await
        .or_else(|error| error_page(&visitor, &method, error));
    with_flash(&visitor, screen.into_response())
}

/// Sets the message for the next page, or clears the message that this page has shown.
fn with_flash(visitor: &Visitor, mut response: Response) -> Response {
    let is_page = response.status() != StatusCode::SEE_OTHER;
    let message = match response.extensions_mut().remove() {
        Some(Flash(message)) => message,
        None if is_page && visitor.flash.is_some() => String::new(),
        None => return response,
    };

    if let Ok(cookie) = HeaderValue::try_from(visitor.set_cookie(FLASH_COOKIE, &message)) {
        response.headers_mut().append(header::SET_COOKIE, cookie);
    }
    response
}
