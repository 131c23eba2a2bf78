//! Setting up, signing in and out, and one's own password.

use axum::http::{HeaderName, header};

use super::prelude::*;
use crate::{auth::sign_on::SignOn, web::visitor::SESSION_COOKIE};

const CLEAR_SITE_DATA: HeaderName = HeaderName::from_static("clear-site-data");

pub fn routes() -> Router<App> {
    Router::new()
        .route("/setup", get(set_up).post(set_up))
        .route(
            "/invitation",
            get(accept_invitation).post(accept_invitation),
        )
        .route("/login", get(sign_in).post(sign_in))
        .route("/logout", get(sign_out).post(sign_out))
        .route("/account", get(change_password).post(change_password))
}

/// It has no `Debug` or `Serialize`, so that a password cannot reach a log or a page.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Credentials {
    name: String,
    current: String,
    password: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Link {
    token: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Return {
    pub next: String,
}

impl Return {
    /// `next` if it is a path on this site, else `/`. Browsers take `//host` and `/\host` for
    /// hosts.
    pub fn path(&self) -> &str {
        let is_plain = |byte: u8| byte.is_ascii_graphic() && byte != b'\\';
        let is_own = self.next.starts_with('/') && !self.next.starts_with("//");
        if is_own && self.next.bytes().all(is_plain) {
            &self.next
        } else {
            "/"
        }
    }
}

pub fn enter(page: &Visitor, session: &str, next: &str) -> PageResult {
    let cookie = page.set_cookie(SESSION_COOKIE, session);
    send(([(header::SET_COOKIE, cookie)], go_to(next)?))
}

#[derive(Template)]
#[template(path = "sessions/set-up.html", blocks = ["title"])]
struct SetUp<'a> {
    page: &'a Visitor,
    form: &'a Form<Credentials>,
}

async fn set_up(
    Anyone(page): Anyone,
    Query(link): Query<Link>,
    mut form: Form<Credentials>,
) -> PageResult {
    let service = &page.service;
    service.require_setup_link(&link.token).await?;

    if form.is_post {
        let session = async {
            service
                .set_up(&link.token, &form.name, &form.password)
                .await?;
            service
                .sign_in(&form.name, &form.password, page.ip_address)
                .await
        };
        let session = session.await;
        if let Some(session) = form.accept(session) {
            return enter(&page, &session, "/");
        }
    }
    form.show(SetUp {
        page: &page,
        form: &form,
    })
}

#[derive(Template)]
#[template(path = "sessions/invitation.html", blocks = ["title"])]
struct Invitation<'a> {
    page: &'a Visitor,
    form: &'a Form<Credentials>,
    name: String,
}

async fn accept_invitation(
    Anyone(page): Anyone,
    Query(link): Query<Link>,
    mut form: Form<Credentials>,
) -> PageResult {
    let service = &page.service;
    let name = service.invited(&link.token).await?.name;

    if form.is_post {
        let session = async {
            service
                .accept_invitation(&link.token, &form.password)
                .await?;
            service
                .sign_in(&name, &form.password, page.ip_address)
                .await
        };
        let session = session.await;
        if let Some(session) = form.accept(session) {
            return enter(&page, &session, "/");
        }
    }
    form.show(Invitation {
        page: &page,
        form: &form,
        name,
    })
}

#[derive(Template)]
#[template(path = "sessions/sign-in.html", blocks = ["title"])]
struct SignIn<'a> {
    /// Where signing in through the identity provider starts, if there is one.
    sign_on: Option<Address>,
    page: &'a Visitor,
    form: &'a Form<Credentials>,
}

async fn sign_in(
    Anyone(page): Anyone,
    Query(back): Query<Return>,
    mut form: Form<Credentials>,
) -> PageResult {
    if form.is_post {
        let session = page
            .service
            .sign_in(&form.name, &form.password, page.ip_address)
            .await;
        if let Some(session) = form.accept(session) {
            return enter(&page, &session, back.path());
        }
    } else if page.is_operator() || page.has_own_page() {
        return go_to("/");
    }
    let sign_on = page.here().at("/login/oidc");
    form.show(SignIn {
        sign_on: page.service.config.provider.is_some().then_some(sign_on),
        page: &page,
        form: &form,
    })
}

#[derive(Template)]
#[template(path = "sessions/sign-out.html", blocks = ["title"])]
struct SignOut<'a> {
    page: &'a Visitor,
    form: &'a Form<NoFields>,
}

async fn sign_out(Anyone(page): Anyone, form: Form<NoFields>) -> PageResult {
    if page.holder.is_none() {
        return go_to("/login");
    }
    if !form.is_post {
        return form.show(SignOut {
            page: &page,
            form: &form,
        });
    }

    page.service.sign_out(&page.session).await?;
    // Clear the browser's cache, which may hold previews.
    send((
        [(CLEAR_SITE_DATA, "\"cache\"")],
        enter(&page, "", "/login")?,
    ))
}

#[derive(Template)]
#[template(path = "sessions/account.html", blocks = ["title"])]
struct Account<'a> {
    page: &'a Visitor,
    form: &'a Form<Credentials>,
}

#[derive(Template)]
#[template(path = "sessions/provided.html", blocks = ["title"])]
struct Provided<'a> {
    page: &'a Visitor,
    sign_on: &'a SignOn,
}

async fn change_password(SignedIn(page): SignedIn, mut form: Form<Credentials>) -> PageResult {
    if let Some(sign_on) = page.sign_on() {
        return show(Provided {
            page: &page,
            sign_on,
        });
    }

    if let Some(operator) = page.local_operator().filter(|_| form.is_post) {
        let Credentials {
            current, password, ..
        } = &form.values;
        let session = async {
            page.service
                .change_password(operator, current, password, page.ip_address)
                .await?;
            page.service
                .sign_in(&operator.name, password, page.ip_address)
                .await
        };
        let session = session.await;
        if let Some(session) = form.accept(session) {
            let cookie = page.set_cookie(SESSION_COOKIE, &session);
            let message = "Your password was changed, and you are signed out everywhere else.";
            return send(([(header::SET_COOKIE, cookie)], done("/", message)?));
        }
    }
    form.show(Account {
        page: &page,
        form: &form,
    })
}
