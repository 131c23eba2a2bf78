//! Operators and tokens.

use super::{
    prelude::*,
    sessions::{attempt, new_password},
};
use crate::{
    auth::Role,
    service::{
        access::AccessWrite,
        clock,
        operators::{IfStored, OperatorSettings},
        tokens::NewToken,
    },
};

const ROLES: [(&str, &str); 4] = [
    ("checker", "checker: asks for decisions"),
    ("auditor", "auditor: reads everything"),
    ("staffing", "staffing: assigns consultants"),
    ("editor", "editor: changes the policy"),
];

pub fn add(site: &mut Site) {
    site.page("/operators", Admission::Admin, operators);
    site.page("/operators/edit", Admission::Admin, edit_operator);
    site.page("/operators/delete", Admission::Admin, delete_operator);
    site.page("/tokens", Admission::Admin, tokens);
    site.page("/tokens/new", Admission::Admin, create_token);
    site.page("/tokens/revoke", Admission::Admin, revoke_token);
    site.page("/access-log", Admission::Admin, log);
}

async fn operators(visit: Visit) -> Result<Screen> {
    let matches = visit.search();
    let all = visit.service.operators(&visit.caller).await?;

    let table = Listing::new(
        &visit,
        all.into_iter()
            .filter(|operator| matches(&Key::of(&operator.name))),
    )
    .column("Name", |operator| html::strong(&operator.name))
    .sorted(|operator| by_text(&operator.name))
    .column("Roles", |operator| {
        let roles = operator
            .roles
            .iter()
            .map(|(slug, role)| html::badge(Tone::Plain, &format!("{} in {slug}", role)));
        operator
            .admin
            .then(|| html::badge(Tone::Info, "admin"))
            .into_iter()
            .chain(roles)
            .collect()
    })
    .column("Added", |operator| html::time(operator.created_at))
    .column("Actions", |operator| {
        html::join(
            [("Edit", "/operators/edit"), ("Remove", "/operators/delete")].map(|(text, page)| {
                html::action(text, &operator.name, &url(page, &[("of", &operator.name)]))
            }),
        )
    })
    .html(Html::default());

    View::new("Operators", "The people who sign in to Latticegate itself.")
        .action(html::primary("Add operator", "/operators/edit"))
        .add(table)
        .page()
}

async fn edit_operator(visit: Visit) -> Result<Screen> {
    let stored = visit
        .service
        .operators(&visit.caller)
        .await?
        .into_iter()
        .find(|operator| Key::of(&operator.name) == Key::of(visit.get("of")));
    if stored.is_none() && visit.has("of") {
        return Err(Error::not_found("operator", visit.get("of")));
    }

    let orgs = visit.service.organizations(&visit.caller);
    let role_field = |slug: &str| {
        let role = stored
            .as_ref()
            .and_then(|operator| operator.roles.get(slug))
            .map(|value| value.to_string());
        Field::select(
            &format!("role.{slug}"),
            &format!("Role in {slug}"),
            [("", "none")].into_iter().chain(ROLES),
        )
        .values(role)
    };

    let form = Form::post(&visit, "Save operator")
        .fields(
            stored
                .is_none()
                .then(|| Field::text("name", "Name").required()),
        )
        .field(if stored.is_none() {
            new_password("Password").required()
        } else {
            new_password("New password, if it should change")
        })
        .field(Field::flag(
            "admin",
            "Admin: may do everything, in every organization",
            stored.as_ref().is_some_and(|operator| operator.admin),
        ))
        .fields(orgs.iter().map(|(org, _)| role_field(&org.slug)))
        .cancel("/operators".into());
    let name = stored
        .as_ref()
        .map_or(visit.get("name"), |operator| &operator.name);

    let submit = async {
        let roles = orgs.iter().filter_map(|(org, _)| {
            Some(
                visit
                    .choice(&format!("role.{}", org.slug))
                    .transpose()?
                    .map(|role| (org.slug.clone(), role)),
            )
        });
        let settings = OperatorSettings {
            password: visit.given("password"),
            admin: visit.has("admin"),
            roles: roles.collect::<Result<_>>()?,
        };
        visit
            .service
            .put_operator(
                AccessWrite::of(&visit.caller),
                name,
                settings,
                if stored.is_none() {
                    IfStored::Refuse
                } else {
                    IfStored::Replace
                },
            )
            .await?;
        Ok(Screen::Done("/operators".into(), format!("Saved {name}.")))
    };
    let title = if stored.is_some() {
        format!("Edit {name}")
    } else {
        "Add operator".into()
    };

    attempt(
        &visit,
        View::new(title, "").back("Operators", "/operators".into()),
        form,
        submit,
    )
    .await
}

async fn delete_operator(visit: Visit) -> Result<Screen> {
    let name = visit.get("of");
    let submit = async {
        visit
            .service
            .delete_operator(AccessWrite::of(&visit.caller), name)
            .await
            .map(|()| Screen::Done("/operators".into(), format!("Removed {name}.")))
    };

    let view = View::new(
        format!("Remove {name}",),
        "They are signed out at once. What they did stays in the audit trail.",
    );

    attempt(
        &visit,
        view,
        Form::post(&visit, "Remove operator")
            .dangerous()
            .cancel("/operators".into()),
        submit,
    )
    .await
}

async fn tokens(visit: Visit) -> Result<Screen> {
    let matches = visit.search();
    let now = clock::now();
    let new = html::primary("Create token", "/tokens/new");
    let all = visit.service.tokens(&visit.caller).await?;

    let table = Listing::new(
        &visit,
        all.into_iter()
            .rev()
            .filter(|token| matches(&Key::of(&token.name))),
    )
    .column("Name", |token| {
        html::stacked(&html::strong(&token.name), &html::code(&token.id))
    })
    .sorted(|token| by_text(&token.name))
    .column("Role", |token| {
        html::text(&token.org.as_ref().map_or_else(
            || token.role.to_string(),
            |slug| format!("{} in {slug}", token.role),
        ))
    })
    .column("State", |token| {
        html::badge(
            if token.state(now) == "active" {
                Tone::Good
            } else {
                Tone::Plain
            },
            token.state(now),
        )
    })
    .column("Last used", |token| {
        html::time_or(token.last_used_at, "never")
    })
    .sorted(|token| Order::Number(token.last_used_at.unwrap_or_default().0))
    .column("Expires", |token| html::time_or(token.expires_at, "never"))
    .column("Actions", |token| {
        html::action(
            "Revoke",
            &token.name,
            &url("/tokens/revoke", &[("of", &token.id)]),
        )
        .when(token.state(now) == "active")
    })
    .html(html::empty(
        "No tokens yet",
        "An application needs a checker's token, and an HR system a staffing one.",
        &new,
    ));

    View::new("Tokens", "How programs prove who they are to the API.")
        .action(new)
        .add(table)
        .page()
}

async fn create_token(visit: Visit) -> Result<Screen> {
    let orgs = visit
        .service
        .organizations(&visit.caller)
        .into_iter()
        .map(|(org, _)| (org.slug.clone(), org.slug.clone()));
    let form = Form::post(&visit, "Create token")
        .field(
            Field::text("name", "Name")
                .required()
                .hint("What will use it. The audit trail shows this name."),
        )
        .field(Field::select(
            "role",
            "Role",
            ROLES
                .into_iter()
                .chain([("admin", "admin: everything, in every organization")]),
        ))
        .field(
            Field::select("org", "Organization", orgs).hint("An admin's token is for all of them."),
        )
        .field(
            Field::date("expires_at", "Expires on")
                .hint("At the start of that day, UTC. Empty means never."),
        )
        .cancel("/tokens".into());

    let view = |title| View::new(title, "").back("Tokens", "/tokens".into());
    let submit = async {
        let role = visit.needed("role", visit.choice("role"))?;
        let request = NewToken {
            name: visit.given("name"),
            role,
            org: visit.given("org").filter(|_| role != Role::Admin),
            expires_at: visit.time("expires_at")?,
        };
        let (token, secret) = visit
            .service
            .create_token(AccessWrite::of(&visit.caller), request)
            .await?;
        let warning = html::notice(
            Tone::Warn,
            "Copy it now",
            &html::text("Only its hash is stored, so it cannot be shown again."),
        );
        view("Your new token")
            .add(warning)
            .add(html::listing(
                &token.name,
                "Send it as Authorization: Bearer",
                &secret,
                None,
                true,
            ))
            .page()
    };

    attempt(&visit, view("Create token"), form, submit).await
}

async fn revoke_token(visit: Visit) -> Result<Screen> {
    let token = visit
        .service
        .tokens(&visit.caller)
        .await?
        .into_iter()
        .find(|token| token.id == visit.get("of"));

    let token = token.ok_or_else(|| Error::not_found("token", visit.get("of")))?;
    let submit = async {
        visit
            .service
            .revoke_token(AccessWrite::of(&visit.caller), &token.id)
            .await
            .map(|()| Screen::Done("/tokens".into(), format!("Revoked {}.", token.name)))
    };

    let view = View::new(
        format!("Revoke {}", token.name),
        "Whatever uses this token stops working within a second. This cannot be undone.",
    );

    attempt(
        &visit,
        view,
        Form::post(&visit, "Revoke token")
            .dangerous()
            .cancel("/tokens".into()),
        submit,
    )
    .await
}

async fn log(visit: Visit) -> Result<Screen> {
    let events = visit
        .service
        .access_log(&visit.caller, &visit.paging(50)?)
        .await?;

    let rows: Vec<_> = events
        .items
        .iter()
        .map(|event| {
            vec![
                html::time(event.at),
                html::text(&event.actor),
                html::text(&event.summary),
            ]
        })
        .collect();
    let view = View::new(
        "Access log",
        "Every change of operators, tokens and webhooks.",
    );

    view.add(html::grid(&["When", "Who", "What"], &rows))
        .add(cursor_pager(&visit, events.next_cursor.as_deref()))
        .page()
}
