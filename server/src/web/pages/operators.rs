//! Operators, their invitations, and the log of who was given access.

use std::collections::BTreeMap;

use super::prelude::*;
use crate::{
    auth::{Operator, Role},
    paging::Page,
    service::{
        accounts::{
            access::AccessWrite,
            operators::{IfStored, OperatorSettings},
        },
        clock,
    },
    store::access_log::AccessEvent,
    text::one_of,
};

pub const ROLES: [(&str, &str); 4] = [
    ("checker", "checker: asks for decisions"),
    ("auditor", "auditor: reads everything"),
    ("staffing", "staffing: assigns people to clients"),
    ("editor", "editor: changes the policy"),
];

pub fn routes() -> Router<App> {
    Router::new()
        .route("/operators", get(list))
        .route("/operators/edit", get(edit).post(edit))
        .route("/operators/invite", get(invite_again).post(invite_again))
        .route("/operators/delete", get(remove).post(remove))
        .route("/access-log", get(log))
}

#[derive(Template)]
#[template(path = "operators/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a Visitor,
    /// Each operator, with the expiry of an invitation that they have not used.
    table: Table<(Operator, Option<Time>)>,
    now: Time,
}

async fn list(Admin(page): Admin, Query(listing): Query<Listing>) -> PageResult {
    let wanted = listing.wanted();
    let mut operators = page.service.operators(&page.caller).await?;
    operators.retain(|operator| wanted.finds_in([operator.name.as_str()]));

    let invitations = page.service.invitations(&page.caller).await?;
    let with_invitation = |operator: Operator| {
        let expiry = invitations.get(Key::of(&operator.name).as_str());
        (operator, expiry.copied())
    };
    show(List {
        page: &page,
        table: listing.table(operators, with_invitation),
        now: clock::now(),
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct OperatorForm {
    name: String,
    email: String,
    admin: Flag,
    remove_second_factor: Flag,
    /// Each is `SLUG ROLE`.
    roles: Vec<String>,
}

impl OperatorForm {
    fn of(operator: &Operator) -> Self {
        Self {
            name: operator.name.clone(),
            email: operator.email.clone().unwrap_or_default(),
            admin: Flag(operator.admin),
            remove_second_factor: Flag(false),
            roles: operator
                .roles
                .iter()
                .map(|(slug, role)| format!("{slug} {role}"))
                .collect(),
        }
    }

    fn settings(&self) -> Result<OperatorSettings> {
        let role = |pair: &String| {
            let (slug, role) = pair.split_once(' ').unwrap_or_default();
            let role: Role = one_of(role).map_err(|cause| Code::Invalid.at("roles", cause))?;
            Ok((slug.to_owned(), role))
        };

        Ok(OperatorSettings {
            password: None,
            email: Some(self.email.clone()),
            admin: self.admin.is_set(),
            remove_second_factor: self.remove_second_factor.is_set(),
            roles: self
                .roles
                .iter()
                .map(role)
                .collect::<Result<BTreeMap<_, _>>>()?,
        })
    }
}

#[derive(Template)]
#[template(path = "operators/edit.html", blocks = ["title"])]
struct EditOperator<'a> {
    page: &'a Visitor,
    form: &'a Form<OperatorForm>,
    /// Empty for a new operator.
    stored_name: &'a str,
    slugs: Vec<String>,
}

#[derive(Template)]
#[template(path = "operators/invited.html", blocks = ["title"])]
struct Invited<'a> {
    page: &'a Visitor,
    name: &'a str,
    link: String,
}

async fn stored(page: &Visitor, name: &str) -> Result<Operator> {
    let all = page.service.operators(&page.caller).await?;
    let found = all
        .into_iter()
        .find(|operator| Key::of(&operator.name) == Key::of(name));
    found.ok_or_else(|| Error::not_found("operator", name))
}

async fn edit(
    Admin(page): Admin,
    Query(Named { of }): Query<Named>,
    mut form: Form<OperatorForm>,
) -> PageResult {
    let write = AccessWrite::of(&page.caller);
    let service = &page.service;

    if of.is_empty() && form.is_submitted {
        let link = async { service.invite(write, &form.name, form.settings()?).await }.await;
        if let Some(link) = form.accept(link) {
            return show(Invited {
                page: &page,
                name: &form.name,
                link,
            });
        }
    } else if !of.is_empty() {
        form.start_from(OperatorForm::of(&stored(&page, &of).await?));
        if form.is_submitted && form.progress.conflicts.is_empty() {
            let put = async {
                service
                    .put_operator(write, &of, form.settings()?, IfStored::Replace)
                    .await
            };
            let put = put.await;
            if form.accept(put).is_some() {
                return done("/operators", format!("Saved {of}."));
            }
        }
    }

    let orgs = service.organizations(&page.caller);
    form.show(EditOperator {
        page: &page,
        form: &form,
        stored_name: &of,
        slugs: orgs.iter().map(|(org, _)| org.slug.clone()).collect(),
    })
}

#[derive(Template)]
#[template(path = "operators/invite-again.html", blocks = ["title"])]
struct InviteAgain<'a> {
    page: &'a Visitor,
    form: &'a Form<NoFields>,
    name: &'a str,
}

async fn invite_again(
    Admin(page): Admin,
    Query(Named { of }): Query<Named>,
    mut form: Form<NoFields>,
) -> PageResult {
    let name = &stored(&page, &of).await?.name;
    if form.is_submitted {
        let link = page
            .service
            .invite_again(AccessWrite::of(&page.caller), name)
            .await;
        if let Some(link) = form.accept(link) {
            return show(Invited {
                page: &page,
                name,
                link,
            });
        }
    }
    form.show(InviteAgain {
        page: &page,
        form: &form,
        name,
    })
}

#[derive(Template)]
#[template(path = "operators/remove.html", blocks = ["title"])]
struct Remove<'a> {
    page: &'a Visitor,
    form: &'a Form<NoFields>,
    name: &'a str,
}

async fn remove(
    Admin(page): Admin,
    Query(Named { of }): Query<Named>,
    mut form: Form<NoFields>,
) -> PageResult {
    if form.is_submitted {
        let removal = page
            .service
            .delete_operator(AccessWrite::of(&page.caller), &of)
            .await;
        if form.accept(removal).is_some() {
            return done("/operators", format!("Removed {of}."));
        }
    }
    form.show(Remove {
        page: &page,
        form: &form,
        name: &of,
    })
}

#[derive(Template)]
#[template(path = "operators/log.html", blocks = ["title"])]
struct Log<'a> {
    page: &'a Visitor,
    events: Page<AccessEvent>,
}

async fn log(Admin(page): Admin, Query(cursor): Query<Cursor>) -> PageResult {
    let events = page
        .service
        .access_log(&page.caller, &cursor.paging()?)
        .await?;
    show(Log {
        page: &page,
        events,
    })
}
