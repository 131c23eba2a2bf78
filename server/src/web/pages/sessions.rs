//! Setting up, signing in and out, and one's own password.

use axum::{http::header, response::Redirect};

use super::prelude::*;
use crate::web::visit::SESSION_COOKIE;

pub fn add(site: &mut Site) {
    site.page("/setup", Admission::Anyone, set_up);
    site.page("/login", Admission::Anyone, sign_in);
    site.page("/logout", Admission::Operator, sign_out);
    site.page("/account", Admission::Operator, change_password);
}

pub fn new_password(label: &str) -> Field {
    Field::new("password", label, Control::Password("new-password")).hint("At least 12 characters.")
}

async fn open_session(visit: &Visit, name: &str) -> Result<Screen> {
    let secret = visit
        .service
        .sign_in(name, visit.get("password"), visit.address)
        .await?;

    // Only a path of this site: browsers take `//host` and `/\host` for other sites.
    let is_own = |next: &&str| {
        next.starts_with('/')
            && !next.starts_with("//")
            && next
                .bytes()
                .all(|byte| byte.is_ascii_graphic() && byte != b'\\')
    };
    let next = Some(visit.get("next")).filter(is_own).unwrap_or("/");

    Screen::raw((
        [(
            header::SET_COOKIE,
            visit.set_cookie(SESSION_COOKIE, &secret),
        )],
        Redirect::to(next),
    ))
}

/// Shows a form, or runs `submit` and shows the form again with what went wrong.
pub async fn attempt(
    visit: &Visit,
    view: View,
    form: Form,
    submit: impl Future<Output = Result<Screen>>,
) -> Result<Screen> {
    if !visit.is_post {
        return view.add(form.html()).page();
    }
    submit.await.or_else(|error| {
        let status = if matches!(
            error.code,
            Code::Unauthenticated | Code::Throttled | Code::Unavailable
        ) {
            error.status()
        } else {
            Default::default()
        };
        view.status(status)
            .add(form.refill(visit).with_faults(error).html())
            .page()
    })
}

async fn set_up(visit: Visit) -> Result<Screen> {
    visit.service.require_setup_link(visit.get("token")).await?;
    let form = Form::post(&visit, "Create the admin")
        .field(Field::text("name", "Name").required())
        .field(new_password("Password").required());
    let submit = async {
        visit
            .service
            .set_up(visit.get("token"), visit.get("name"), visit.get("password"))
            .await?;
        open_session(&visit, visit.get("name")).await
    };

    attempt(
        &visit,
        View::new(
            "Welcome",
            "Make the first operator. They will be an admin, and can add the others.",
        ),
        form,
        submit,
    )
    .await
}

async fn sign_in(visit: Visit) -> Result<Screen> {
    if visit.operator.is_some() && !visit.is_post {
        return Screen::raw(Redirect::to("/"));
    }

    let password = Field::new(
        "password",
        "Password",
        Control::Password("current-password"),
    )
    .required();

    let form = Form::post(&visit, "Sign in")
        .field(Field::text("name", "Name").required())
        .field(password);
    let view = View::new(
        "Sign in",
        "First time? Open the set-up link that the server printed when it started.",
    );
    attempt(&visit, view, form, open_session(&visit, visit.get("name"))).await
}

async fn sign_out(visit: Visit) -> Result<Screen> {
    let submit = async {
        visit.service.sign_out(&visit.session).await?;
        Screen::raw((
            [(header::SET_COOKIE, visit.set_cookie(SESSION_COOKIE, ""))],
            Redirect::to("/login"),
        ))
    };
    attempt(
        &visit,
        View::new("Sign out", ""),
        Form::post(&visit, "Sign out"),
        submit,
    )
    .await
}

async fn change_password(visit: Visit) -> Result<Screen> {
    let operator = visit
        .operator
        .as_ref()
        .ok_or_else(|| Code::Unauthenticated.because("sign in first"))?;

    let current = Field::new(
        "current",
        "Current password",
        Control::Password("current-password"),
    )
    .required();
    let form = Form::post(&visit, "Change password")
        .field(current)
        .field(new_password("New password").required());

    let submit = async {
        visit
            .service
            .change_password(
                operator,
                visit.get("current"),
                visit.get("password"),
                visit.address,
            )
            .await?;
        open_session(&visit, &operator.name).await
    };

    attempt(
        &visit,
        View::new(
            "Your password",
            "Changing it signs you out everywhere else.",
        ),
        form,
        submit,
    )
    .await
}
