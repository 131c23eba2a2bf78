//! A local operator's second factor: giving a code, setting it up, and turning it off.

use axum::{
    http::{header, request::Parts},
    response::AppendHeaders,
};
use qrcode::{QrCode, render::svg};

use super::{
    prelude::*,
    sessions::{Return, enter},
};
use crate::{
    auth::{Operator, second_factor::Authenticator},
    error::internal,
    service::accounts::sessions::Session,
    web::{keepsake::Keepsake, reply::PageError, visitor::SESSION_COOKIE},
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/login/code", get(give_code).post(give_code))
        .route("/account/second-factor", get(manage).post(manage))
        .route("/account/second-factor/done", get(put_codes_away))
}

/// This type has no `Debug` or `Serialize`, so that its secrets cannot reach a log.
#[derive(Default, Deserialize)]
#[serde(default)]
struct CodeForm {
    code: String,
    current: String,
    secret: String,
}

#[derive(Template)]
#[template(path = "second-factor/code.html", blocks = ["title"])]
struct GiveCode<'a> {
    page: &'a Visitor,
    form: &'a Form<CodeForm>,
}

async fn give_code(
    Anyone(page): Anyone,
    Query(back): Query<Return>,
    mut form: Form<CodeForm>,
) -> PageResult {
    let Some(Session::AwaitsCode(operator)) = &page.holder else {
        return go_to(back.path());
    };

    if form.is_post {
        let session = page
            .service
            .complete_sign_in(operator, &page.session, &form.code)
            .await;
        if let Some(session) = form.accept(session) {
            return enter(&page, &session, back.path());
        }
    }
    form.show(GiveCode {
        page: &page,
        form: &form,
    })
}

async fn manage(
    Anyone(page): Anyone,
    request: Parts,
    form: Result<Form<CodeForm>, PageError>,
) -> PageResult {
    // A reload may send the set-up's form again. It is refused, since the session is new.
    let is_reload = !form.as_ref().is_ok_and(|form| form.is_submitted);
    let codes = Keepsake::RecoveryCodes.find(&page, &request);
    let key = Keepsake::SecondFactorKey.find(&page, &request);

    match page.local_operator() {
        Some(operator) if operator.second_factor => match codes.filter(|_| is_reload) {
            Some(codes) => show(Recovery { page: &page, codes }),
            None => turn_off(&page, operator, form?).await,
        },
        Some(operator) => set_up(&page, operator, form?, key).await,
        None if page.is_operator() => go_to("/account"),
        None => Err(Code::Unauthenticated.because("sign in first").into()),
    }
}

#[derive(Template)]
#[template(path = "second-factor/set-up.html", blocks = ["title"])]
struct SetUp<'a> {
    page: &'a Visitor,
    form: &'a Form<CodeForm>,
    /// The QR code, as SVG.
    picture: String,
}

#[derive(Template)]
#[template(path = "second-factor/recovery.html", blocks = ["title"])]
struct Recovery<'a> {
    page: &'a Visitor,
    codes: String,
}

async fn put_codes_away(Anyone(page): Anyone) -> PageResult {
    send(([(header::SET_COOKIE, Keepsake::forget(&page))], go_to("/")?))
}

fn picture_of(text: &str) -> Result<String> {
    let document = QrCode::new(text)
        .map_err(internal)?
        .render::<svg::Color>()
        .min_dimensions(200, 200)
        .build();
    Ok(document[document.find("<svg").unwrap_or_default()..].into())
}

/// `kept_key` is the key that this page showed before a reload, which an app may have scanned.
async fn set_up(
    page: &Visitor,
    operator: &Operator,
    mut form: Form<CodeForm>,
    kept_key: Option<String>,
) -> PageResult {
    if form.is_submitted {
        let enrolment = page
            .service
            .enrol(
                operator,
                &form.current,
                &form.secret,
                &form.code,
                page.ip_address,
            )
            .await;
        if let Some(enrolment) = form.accept(enrolment) {
            let cookie = page.set_cookie(SESSION_COOKIE, &enrolment.session);
            let mut page = page.clone();
            page.session = enrolment.session;
            let codes = enrolment.recovery_codes.join("\n");
            let kept = Keepsake::RecoveryCodes.keep(&page, &codes);
            return send((
                AppendHeaders([(header::SET_COOKIE, kept), (header::SET_COOKIE, cookie)]),
                show(Recovery { page: &page, codes })?,
            ));
        }
    } else {
        // A secret from the URL could have been chosen by someone else.
        form.values.secret = kept_key.map_or_else(Authenticator::new_secret, Ok)?;
    }

    let picture = picture_of(&Authenticator::of(&form.secret, &operator.name)?.url()?)?;
    let kept = Keepsake::SecondFactorKey.keep(page, &form.secret);
    let shown = form.show(SetUp {
        page,
        form: &form,
        picture,
    });
    send(([(header::SET_COOKIE, kept)], shown?))
}

#[derive(Template)]
#[template(path = "second-factor/turn-off.html", blocks = ["title"])]
struct TurnOff<'a> {
    page: &'a Visitor,
    form: &'a Form<CodeForm>,
}

async fn turn_off(page: &Visitor, operator: &Operator, mut form: Form<CodeForm>) -> PageResult {
    if form.is_submitted {
        let removal = page
            .service
            .remove_own_second_factor(operator, &form.current, &form.code, page.ip_address)
            .await;
        if form.accept(removal).is_some() {
            return done("/account/second-factor", "Your second factor is off.");
        }
    }
    form.show(TurnOff { page, form: &form })
}
