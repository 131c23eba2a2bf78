//! Queuing [events](crate::policy::event) for their readers, in the transaction that causes them.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::{
    letters::{self, MirrorNews},
    notice_mail::hasten_for_new_addresses,
    webhooks,
};
use crate::{
    auth::{Operator, Permission},
    error::Result,
    policy::{
        Org, ascending,
        event::{BreachNews, Concerned, Event},
        records::{Edit, user::User},
    },
    service::{Service, clock},
    store::{
        Connection, access,
        mail::{self, Mail},
        outbox::{self, Webhook},
        requests::{Request, RequestStatus},
    },
    time::Time,
};

/// Everyone who is told of one organization's events. A new kind of reader needs a field here.
struct Readers {
    webhooks: Vec<Webhook>,
    /// The editors' e-mail addresses. Empty if the server sends no mail.
    editors: Vec<String>,
    /// The URL of the organization's pages.
    home: String,
}

impl Readers {
    async fn of(service: &Service, db: &mut Connection, slug: &str) -> Result<Self> {
        let mut operators = Vec::new();
        if service.config.mailer.is_some() {
            operators = access::operators(db, None).await?;
        }
        let edits = |operator: &Operator| {
            operator
                .caller()
                .role_in(slug)
                .is_some_and(|role| role.may(Permission::Edit))
        };

        Ok(Self {
            editors: operators
                .into_iter()
                .filter(edits)
                .filter_map(|editor| editor.email)
                .collect(),
            home: format!("{}/orgs/{slug}", service.config.public_url),
            webhooks: outbox::webhooks(db, Some(slug)).await?,
        })
    }

    fn is_empty(&self) -> bool {
        self.webhooks.is_empty() && self.editors.is_empty()
    }

    async fn tell(
        &self,
        tx: &mut Connection,
        org: &Org,
        events: &[Event],
        now: Time,
    ) -> Result<()> {
        let letters = self
            .editors
            .iter()
            .flat_map(|editor| letters::to_editor(org, events, &self.home, editor));
        mail::enqueue(tx, &org.slug, letters.map(Mail::Letter).collect(), now).await?;
        webhooks::enqueue(tx, &self.webhooks, org, events, now).await
    }
}

async fn breach_news(
    db: &mut Connection,
    org: &Org,
    concerned: &Concerned,
    now: Time,
) -> Result<BreachNews> {
    let announced = outbox::announced_breaches(db, &org.slug).await?;
    db.during(|| BreachNews::of(org, concerned, announced, now))
        .await
}

/// Records the breaches that opened or were resolved since the last call, and returns their events.
async fn announce_breaches(
    tx: &mut Connection,
    org: &Org,
    concerned: &Concerned,
    now: Time,
) -> Result<Vec<Event>> {
    let news = breach_news(tx, org, concerned, now).await?;
    for breach in news.opened {
        outbox::add_announced(tx, &org.slug, breach).await?;
    }
    for breach in news.resolved {
        outbox::remove_announced(tx, &org.slug, breach).await?;
    }
    Ok(news.events)
}

impl Service {
    /// Queues the mail and webhook messages that `edits` cause. `org` is the state after the edits.
    pub(in crate::service) fn publish<'a>(
        &'a self,
        tx: &'a mut Connection,
        org: &'a Org,
        edits: &'a [Edit],
        now: Time,
    ) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            if self.config.mailer.is_some() {
                hasten_for_new_addresses(tx, org, edits, now).await?;
            }
            let Some(concerned) = Concerned::by(edits) else {
                return Ok(());
            };
            if self.config.mailer.is_some() {
                let new = edits.iter().filter(|edit| edit.before.is_none());
                let notices = new
                    .filter_map(|edit| org.noticed(edit.id))
                    .map(|notice| Mail::Notice(notice.id()));
                mail::enqueue(tx, &org.slug, notices.collect(), now).await?;
            }

            let readers = Readers::of(self, tx, &org.slug).await?;
            if readers.is_empty() {
                return Ok(());
            }
            let mut events: Vec<_> = edits
                .iter()
                .filter_map(|edit| Event::of_edit(org, edit, now))
                .collect();
            events.extend(announce_breaches(tx, org, &concerned, now).await?);
            readers.tell(tx, org, &events, now).await
        })
    }

    /// Queues the mail and webhook messages for an event that no edit causes.
    pub(in crate::service) fn announce<'a>(
        &'a self,
        tx: &'a mut Connection,
        org: &'a Org,
        event: Event,
        now: Time,
    ) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            let readers = Readers::of(self, tx, &org.slug).await?;
            readers.tell(tx, org, &[event], now).await
        })
    }

    /// Tells the consultant who made a request that it was approved or declined.
    pub(in crate::service) async fn mail_outcome(
        &self,
        tx: &mut Connection,
        org: &Org,
        request: &Request,
    ) -> Result<()> {
        let asker = request.asked_by.and_then(|id| org.survivor::<User>(id));
        let address = asker
            .filter(|it| it.active)
            .and_then(|it| it.identity.email.as_ref());
        let is_news = request.status != RequestStatus::Withdrawn && self.config.mailer.is_some();
        let Some(address) = address.filter(|_| is_news) else {
            return Ok(());
        };

        let own_page = format!("{}/me?org={}", self.config.public_url, org.slug);
        let letter = letters::to_asker(org, request, &own_page, address);
        mail::enqueue(tx, &org.slug, vec![Mail::Letter(letter)], clock::now()).await
    }

    /// Queues a letter to each editor and admin.
    pub(in crate::service) async fn mail_about_mirror(
        &self,
        tx: &mut Connection,
        org: &Org,
        news: &MirrorNews,
    ) -> Result<()> {
        let Readers { editors, home, .. } = Readers::of(self, tx, &org.slug).await?;
        let letters = editors.iter().map(|editor| news.to(org, &home, editor));
        let letters = letters.map(Mail::Letter).collect();
        mail::enqueue(tx, &org.slug, letters, clock::now()).await
    }

    /// Announces the breaches that time alone opens or resolves, as when a waiver expires.
    pub(in crate::service) async fn announce_lapses(self: Arc<Self>) -> Result<()> {
        if self.halt.require_none().is_err() {
            return Ok(());
        }

        let hooks = outbox::webhooks(&mut *self.store.reader().await?, None).await?;
        let mut slugs: Vec<_> = hooks.into_iter().map(|hook| hook.org).collect();
        if self.config.mailer.is_some() {
            slugs.extend(self.slots.load().keys().cloned());
        }

        for slug in ascending(slugs) {
            let readers = Readers::of(&self, &mut *self.store.reader().await?, &slug).await?;
            if readers.is_empty() {
                continue;
            }

            // Look without the lock first, since most rounds have no news.
            let slot = self.slot(&slug);
            let copy = slot.org();
            let news = breach_news(
                &mut *self.store.reader().await?,
                &copy,
                &Concerned::Everyone,
                clock::now_for(&copy),
            )
            .await?;
            if news.events.is_empty() {
                continue;
            }

            let (_turn, mut tx) = self.lock(&slot).await?;
            let org = self.reconcile(&mut tx, copy).await?;
            let now = clock::now_for(&org);
            let events = announce_breaches(&mut tx, &org, &Concerned::Everyone, now).await?;
            Readers::of(&self, &mut tx, &slug)
                .await?
                .tell(&mut tx, &org, &events, now)
                .await?;
            tx.commit().await?;
        }

        Ok(())
    }
}
