//! Webhooks, tokens and operators: what only an admin sets.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    callers::{Admin, IdInPath, NameInPath, OrgAdmin},
    describe::Routes,
    input::{DirectWrite, Json},
    output::{MaybeCreated, Reply},
    query::{PageQuery, Query},
};
use crate::{
    auth::{Caller, Operator, Permission, Token},
    error::Result,
    http::paths::ORG,
    paging::Page,
    service::{
        accounts::{
            access::AccessWrite,
            operators::{IfStored, OperatorSettings},
            sign_in_settings::{SignInSettings, SignInUpdate},
            tokens::NewToken,
        },
        write::WriteOptions,
    },
    store::{
        access_log::AccessEvent,
        outbox::{Delivery, Webhook},
    },
    text::Key,
};

pub fn routes(routes: &mut Routes) {
    routes.section("Webhooks", ORG);
    routes.get("/webhooks", "list_webhooks", "List webhooks", webhooks);
    routes.post(
        "/webhooks",
        "add_webhook",
        "Send the wall's events to a URL",
        add_webhook,
    );
    routes.delete(
        "/webhooks/{id}",
        "delete_webhook",
        "Remove a webhook, and the messages that wait for it",
        delete_webhook,
    );
    routes.get(
        "/webhooks/{id}/deliveries",
        "list_deliveries",
        "Attempts to deliver, the newest first",
        deliveries,
    );

    routes.section("Access", "/api/v1");
    routes.get("/tokens", "list_tokens", "List tokens", tokens);
    routes.post(
        "/tokens",
        "create_token",
        "Create a token; its secret is shown this once",
        create_token,
    );
    routes.delete(
        "/tokens/{id}",
        "revoke_token",
        "Revoke a token",
        revoke_token,
    );
    routes.get(
        "/operators",
        "list_operators",
        "List those who may sign in to the dashboard",
        operators,
    );
    routes.put(
        "/operators/{name}",
        "put_operator",
        "Add an operator, or replace their roles",
        put_operator,
    );
    routes.delete(
        "/operators/{name}",
        "delete_operator",
        "Remove an operator; the last admin stays",
        delete_operator,
    );
    routes.get(
        "/sign-in",
        "get_sign_in",
        "The roles of the identity provider's groups, and whether a second factor is required",
        sign_in,
    );
    routes.put(
        "/sign-in",
        "put_sign_in",
        "Change those; what is left out stays",
        put_sign_in,
    );
    routes.get(
        "/access-log",
        "access_log",
        "Changes of tokens, operators and webhooks, the newest first",
        access_log,
    );
}

pub(super) fn mandate<'a>(caller: &'a Caller, options: &'a WriteOptions) -> AccessWrite<'a> {
    AccessWrite {
        caller,
        dry_run: options.dry_run,
        retry: options.retry.as_ref(),
    }
}

#[derive(Serialize, ToSchema)]
struct Removal {
    dry_run: bool,
}

async fn webhooks(
    OrgAdmin(tenant): OrgAdmin,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<Webhook>> {
    paged.paging()?.slice(
        tenant
            .webhooks()
            .await?
            .into_iter()
            .map(|hook| ((hook.created_at, hook.id.clone()), hook)),
    )
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"url": "https://hr.example.com/hooks/latticegate"}))]
struct NewWebhook {
    url: String,
}

#[derive(Serialize, ToSchema)]
struct WebhookReceipt {
    #[serde(flatten)]
    webhook: Webhook,
    /// Verifies the signatures. Null on a dry run.
    secret: Option<String>,
    /// The organization's, which webhooks do not change.
    revision: i64,
}

async fn add_webhook(
    OrgAdmin(tenant): OrgAdmin,
    write: DirectWrite<Json<NewWebhook>>,
) -> Result<MaybeCreated<WebhookReceipt>> {
    let revision = tenant.read(Permission::Administer)?.0.version.revision;
    let is_made = !write.options.dry_run;
    let webhook = tenant
        .add_webhook(mandate(&tenant.caller, &write.options), &write.body.0.url)
        .await?;

    Ok(MaybeCreated(
        is_made,
        WebhookReceipt {
            secret: is_made.then(|| webhook.secret.clone()),
            webhook,
            revision,
        },
    ))
}

async fn delete_webhook(
    OrgAdmin(tenant): OrgAdmin,
    IdInPath(id): IdInPath,
    write: DirectWrite,
) -> Result<Reply<Removal>> {
    tenant
        .delete_webhook(mandate(&tenant.caller, &write.options), &id)
        .await
        .map(|()| {
            Reply(Removal {
                dry_run: write.options.dry_run,
            })
        })
}

async fn deliveries(
    OrgAdmin(tenant): OrgAdmin,
    IdInPath(id): IdInPath,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<Delivery>> {
    tenant.deliveries(&id, &paged.paging()?).await
}

async fn tokens(
    Admin(service, caller): Admin,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<Token>> {
    paged.paging()?.slice(
        service
            .tokens(&caller)
            .await?
            .into_iter()
            .map(|token| ((token.created_at, token.id.clone()), token)),
    )
}

#[derive(Serialize, ToSchema)]
struct TokenReceipt {
    #[serde(flatten)]
    details: Token,
    /// The secret. Null on a dry run.
    token: Option<String>,
}

async fn create_token(
    Admin(service, caller): Admin,
    write: DirectWrite<Json<NewToken>>,
) -> Result<MaybeCreated<TokenReceipt>> {
    let (details, secret) = service
        .create_token(mandate(&caller, &write.options), write.body.0)
        .await?;
    Ok(MaybeCreated(
        !write.options.dry_run,
        TokenReceipt {
            details,
            token: (!write.options.dry_run).then_some(secret),
        },
    ))
}

async fn revoke_token(
    Admin(service, caller): Admin,
    IdInPath(id): IdInPath,
    write: DirectWrite,
) -> Result<Reply<Removal>> {
    service
        .revoke_token(mandate(&caller, &write.options), &id)
        .await
        .map(|()| {
            Reply(Removal {
                dry_run: write.options.dry_run,
            })
        })
}

async fn operators(
    Admin(service, caller): Admin,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<Operator>> {
    paged.paging()?.slice(
        service
            .operators(&caller)
            .await?
            .into_iter()
            .map(|operator| (Key::of(&operator.name), operator)),
    )
}

async fn put_operator(
    Admin(service, caller): Admin,
    NameInPath(name): NameInPath,
    write: DirectWrite<Json<OperatorSettings>>,
) -> Result<MaybeCreated<Operator>> {
    let (operator, is_new) = service
        .put_operator(
            mandate(&caller, &write.options),
            &name,
            write.body.0,
            IfStored::Replace,
        )
        .await?;
    Ok(MaybeCreated(is_new && !write.options.dry_run, operator))
}

async fn delete_operator(
    Admin(service, caller): Admin,
    NameInPath(name): NameInPath,
    write: DirectWrite,
) -> Result<Reply<Removal>> {
    service
        .delete_operator(mandate(&caller, &write.options), &name)
        .await
        .map(|()| {
            Reply(Removal {
                dry_run: write.options.dry_run,
            })
        })
}

async fn sign_in(Admin(service, caller): Admin, _: Query<()>) -> Result<Reply<SignInSettings>> {
    service.sign_in_settings(&caller).await.map(Reply)
}

async fn put_sign_in(
    Admin(service, caller): Admin,
    write: DirectWrite<Json<SignInUpdate>>,
) -> Result<Reply<SignInSettings>> {
    let changed =
        service.change_sign_in_settings(mandate(&caller, &write.options), |_| write.body.0);
    changed.await.map(Reply)
}

async fn access_log(
    Admin(service, caller): Admin,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<AccessEvent>> {
    service.access_log(&caller, &paged.paging()?).await
}
