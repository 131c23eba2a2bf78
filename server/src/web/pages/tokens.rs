//! API tokens.

use super::{operators::ROLES, prelude::*};
use crate::{
    auth::{Role, Token},
    service::{
        accounts::{access::AccessWrite, tokens::NewToken},
        clock,
    },
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/tokens", get(list))
        .route("/tokens/new", get(create).post(create))
        .route("/tokens/revoke", get(revoke).post(revoke))
}

#[derive(Template)]
#[template(path = "tokens/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a Visitor,
    table: Table<(Token, &'static str)>,
}

async fn list(Admin(page): Admin, Query(listing): Query<Listing>) -> PageResult {
    let wanted = listing.wanted();
    let mut tokens = page.service.tokens(&page.caller).await?;
    tokens.reverse();
    tokens.retain(|token| wanted.finds_in([token.name.as_str(), &token.id]));
    listing.sort_by("Name", &mut tokens, |token| Key::of(&token.name));
    listing.sort_by("Last used", &mut tokens, |token| token.last_used_at);

    let with_state = |token: Token| {
        let state = token.state(clock::now());
        (token, state)
    };
    show(List {
        page: &page,
        table: listing.table(tokens, with_state),
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct TokenForm {
    name: String,
    role: Entry<Role>,
    org: String,
    expires_at: Entry<LastDay>,
}

impl TokenForm {
    fn request(&self, page: &Visitor) -> Result<NewToken> {
        let role = self.role.choice("role")?.ok_or_else(|| required("role"))?;
        Ok(NewToken {
            name: given(&self.name),
            role,
            org: given(&self.org).filter(|_| role != Role::Admin),
            expires_at: self.expires_at.end("expires_at", &page.zone)?,
        })
    }
}

#[derive(Template)]
#[template(path = "tokens/new.html", blocks = ["title"])]
struct Create<'a> {
    page: &'a Visitor,
    form: &'a Form<TokenForm>,
    roles: Vec<(&'static str, &'static str)>,
    orgs: Vec<(String, String)>,
}

#[derive(Template)]
#[template(path = "tokens/created.html", blocks = ["title"])]
struct Created<'a> {
    page: &'a Visitor,
    token: Token,
    secret: String,
}

async fn create(Admin(page): Admin, mut form: Form<TokenForm>) -> PageResult {
    if form.is_submitted {
        let write = AccessWrite::of(&page.caller);
        let made = async { page.service.create_token(write, form.request(&page)?).await }.await;
        if let Some((token, secret)) = form.accept(made) {
            return show(Created {
                page: &page,
                token,
                secret,
            });
        }
    }

    let admin = ("admin", "admin: everything, in every organization");
    let directory = (
        "directory",
        "directory: keeps people and groups current, over SCIM",
    );
    let orgs = page.service.organizations(&page.caller);
    form.show(Create {
        page: &page,
        form: &form,
        roles: ROLES.into_iter().chain([directory, admin]).collect(),
        orgs: orgs
            .iter()
            .map(|(org, _)| (org.slug.clone(), org.slug.clone()))
            .collect(),
    })
}

#[derive(Template)]
#[template(path = "tokens/revoke.html", blocks = ["title"])]
struct Revoke<'a> {
    page: &'a Visitor,
    form: &'a Form<NoFields>,
    token: Token,
}

async fn revoke(
    Admin(page): Admin,
    Query(Named { of }): Query<Named>,
    mut form: Form<NoFields>,
) -> PageResult {
    let tokens = page.service.tokens(&page.caller).await?;
    let token = tokens.into_iter().find(|token| token.id == of);
    let token = token.ok_or_else(|| Error::not_found("token", &of))?;

    if form.is_submitted {
        let revocation = page
            .service
            .revoke_token(AccessWrite::of(&page.caller), &token.id)
            .await;
        if form.accept(revocation).is_some() {
            return done("/tokens", format!("Revoked {}.", token.name));
        }
    }
    form.show(Revoke {
        page: &page,
        form: &form,
        token,
    })
}
