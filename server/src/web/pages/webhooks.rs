//! Webhooks and their deliveries.

use super::prelude::*;
use crate::{
    paging::Page,
    service::accounts::access::AccessWrite,
    store::outbox::{Delivery, Webhook},
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/webhooks", get(list))
        .route("/webhooks/new", get(create).post(create))
        .route("/webhooks/delete", get(remove).post(remove))
        .route("/webhooks/deliveries", get(deliveries))
}

#[derive(Template)]
#[template(path = "webhooks/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    hooks: Vec<Webhook>,
}

async fn list(OrgAdmin(page): OrgAdmin) -> PageResult {
    let hooks = page.tenant.webhooks().await?;
    show(List { page: &page, hooks })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct WebhookForm {
    url: String,
}

#[derive(Template)]
#[template(path = "webhooks/new.html", blocks = ["title"])]
struct Create<'a> {
    page: &'a OrgPage,
    form: &'a Form<WebhookForm>,
}

#[derive(Template)]
#[template(path = "webhooks/created.html", blocks = ["title"])]
struct Created<'a> {
    page: &'a OrgPage,
    secret: &'a str,
}

async fn create(OrgAdmin(page): OrgAdmin, mut form: Form<WebhookForm>) -> PageResult {
    if form.is_submitted {
        let hook = page
            .tenant
            .add_webhook(AccessWrite::of(&page.caller), &form.url)
            .await;
        if let Some(hook) = form.accept(hook) {
            return show(Created {
                page: &page,
                secret: &hook.secret,
            });
        }
    }
    form.show(Create {
        page: &page,
        form: &form,
    })
}

#[derive(Template)]
#[template(path = "webhooks/remove.html", blocks = ["title"])]
struct Remove<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    hook: Webhook,
}

async fn webhook(page: &OrgPage, id: &str) -> Result<Webhook> {
    let mut hooks = page.tenant.webhooks().await?.into_iter();
    let hook = hooks.find(|hook| hook.id == id);
    hook.ok_or_else(|| Error::not_found("webhook", id))
}

async fn remove(
    OrgAdmin(page): OrgAdmin,
    Query(Named { of }): Query<Named>,
    mut form: Form<NoFields>,
) -> PageResult {
    let hook = webhook(&page, &of).await?;
    if form.is_submitted {
        let removal = page
            .tenant
            .delete_webhook(AccessWrite::of(&page.caller), &of)
            .await;
        if form.accept(removal).is_some() {
            let message = format!("Removed the webhook for {}.", hook.url);
            return done(page.to("/webhooks"), message);
        }
    }
    form.show(Remove {
        page: &page,
        form: &form,
        hook,
    })
}

#[derive(Template)]
#[template(path = "webhooks/deliveries.html", blocks = ["title"])]
struct Deliveries<'a> {
    page: &'a OrgPage,
    hook: Webhook,
    deliveries: Page<Delivery>,
}

async fn deliveries(
    OrgAdmin(page): OrgAdmin,
    Query(Named { of }): Query<Named>,
    Query(cursor): Query<Cursor>,
) -> PageResult {
    let deliveries = page.tenant.deliveries(&of, &cursor.paging()?).await?;
    show(Deliveries {
        page: &page,
        hook: webhook(&page, &of).await?,
        deliveries,
    })
}
