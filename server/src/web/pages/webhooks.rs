//! Webhooks and their deliveries.

use super::{prelude::*, sessions::attempt};
use crate::service::access::AccessWrite;

pub fn add(site: &mut Site) {
    site.org_page("/webhooks", Administer, list);
    site.org_page("/webhooks/new", Administer, create);
    site.org_page("/webhooks/delete", Administer, delete);
    site.org_page("/webhooks/deliveries", Administer, deliveries);
}

fn view(visit: &OrgVisit, title: &str, lead: &str) -> View {
    View::new(title, lead).back("Webhooks", visit.to("/webhooks"))
}

async fn list(visit: OrgVisit) -> Result<Screen> {
    let hooks = visit.tenant.webhooks().await?;
    let new = html::primary("Add webhook", &visit.to("/webhooks/new"));
    let row = |hook: &crate::store::outbox::Webhook| {
        let actions = [
            ("Deliveries", "/webhooks/deliveries"),
            ("Remove", "/webhooks/delete"),
        ]
        .map(|(text, page)| html::action(text, &hook.url, &visit.about(page, &hook.id)));
        let disabled = html::badge(Tone::Bad, "Disabled: it answered 410 Gone");
        vec![
            html::row(&[
                html::code(&hook.url),
                disabled.when(hook.disabled_at.is_some()),
            ]),
            html::time(hook.created_at),
            html::join(actions),
        ]
    };

    let table = match hooks.is_empty() {
        true => html::empty(
            "No webhooks yet",
            "Add one to tell another system when an engagement is made, ended or voided, or a \
             breach opens or is resolved.",
            &new,
        ),
        false => html::grid(
            &["URL", "Added", "Actions"],
            &hooks.iter().map(row).collect::<Vec<_>>(),
        ),
    };

    View::new(
        "Webhooks",
        "Signed messages about engagements and breaches, sent until they are taken.",
    )
    .action(new)
    .add(table)
    .page()
}

async fn create(visit: OrgVisit) -> Result<Screen> {
    let form = Form::post(&visit, "Add webhook")
        .field(Field::new("url", "URL", Control::Input("url")).required())
        .cancel(visit.to("/webhooks"));
    let submit = async {
        let hook = visit
            .tenant
            .add_webhook(AccessWrite::of(&visit.caller), visit.get("url"))
            .await?;
        let secret = html::listing(
            "Signing secret",
            "For any Standard Webhooks library",
            &hook.secret,
            None,
            true,
        );
        view(
            &visit,
            "Webhook added",
            "Copy the secret now. It is not shown again.",
        )
        .add(secret)
        .page()
    };

    attempt(&visit, view(&visit, "Add webhook", ""), form, submit).await
}

async fn delete(visit: OrgVisit) -> Result<Screen> {
    let submit = async {
        visit
            .tenant
            .delete_webhook(AccessWrite::of(&visit.caller), visit.get("of"))
            .await
            .map(|()| Screen::Done(visit.to("/webhooks"), "The webhook was removed.".into()))
    };
    let form = Form::post(&visit, "Remove webhook")
        .dangerous()
        .cancel(visit.to("/webhooks"));

    attempt(
        &visit,
        view(
            &visit,
            "Remove webhook",
            "Messages that still wait for it are dropped, and so is its delivery log.",
        ),
        form,
        submit,
    )
    .await
}

async fn deliveries(visit: OrgVisit) -> Result<Screen> {
    let page = visit
        .tenant
        .deliveries(visit.get("of"), &visit.paging(50)?)
        .await?;
    let rows = page.items.iter().map(|delivery| {
        let outcome = if delivery.delivered {
            html::badge(Tone::Good, "delivered")
        } else {
            html::badge(Tone::Bad, "failed")
        };
        let event = html::stacked(&html::text(&delivery.event), &html::code(&delivery.message));
        vec![
            html::time(delivery.at),
            event,
            html::text(&delivery.attempt.to_string()),
            html::join([outcome, html::text(&delivery.outcome)]),
            html::time_or(delivery.next_at, "none"),
        ]
    });

    let table = match page.items.is_empty() {
        true => html::empty(
            "Nothing sent yet",
            "The first message goes out with the next engagement or breach.",
            &Html::default(),
        ),
        false => html::grid(
            &["When", "Event", "Attempt", "Outcome", "Next try"],
            &rows.collect::<Vec<_>>(),
        ),
    };

    view(&visit, "Deliveries", "Every attempt of the last 30 days.")
        .add(table)
        .add(cursor_pager(&visit, page.next_cursor.as_deref()))
        .page()
}
