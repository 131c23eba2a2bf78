//! What webhooks are told, queued in the transaction that makes it true.

use std::{collections::BTreeSet, sync::Arc};

use serde_json::{Value, json};

use super::{Service, clock};
use crate::{
    error::Result,
    policy::{
        Org, ascending,
        records::{CompanyId, Edit, Kind, Record, UserId},
        views::{BarView, EngagementView},
    },
    store::{
        Connection, blocking,
        outbox::{self, Webhook},
    },
    time::Time,
};

type Event = (&'static str, Value);

pub async fn enqueue(tx: &mut Connection, org: &Org, edits: &[Edit], now: Time) -> Result<()> {
    let has = |kinds: [Kind; 2]| edits.iter().any(|edit| kinds.contains(&edit.kind));
    let wall_changed = has([Kind::Class, Kind::Company]);
    if !wall_changed && !has([Kind::Engagement, Kind::Waiver]) {
        return Ok(());
    }
    let hooks = outbox::webhooks(tx, Some(&org.slug)).await?;
    if hooks.is_empty() {
        return Ok(());
    }
    let (mut events, mut users) = (Vec::new(), BTreeSet::new());
    for edit in edits {
        match &edit.after {
            Some(Record::Engagement(engagement)) => {
                let event = match &edit.before {
                    Some(Record::Engagement(was)) => {
                        users.insert(was.user);
                        if was.is_void() != engagement.is_void() {
                            Some("engagement.voided")
                        } else {
                            // A merge moves an engagement to another user or company, and ends nothing.
                            (was.ends_at != engagement.ends_at).then_some("engagement.ended")
                        }
                    }
                    _ => Some("engagement.created"),
                };
                events.extend(event.map(|event| (event, json!(EngagementView::of(org, engagement, now)))));
                users.insert(engagement.user);
            }
            Some(Record::Waiver(waiver)) => drop(users.insert(waiver.user)),
            _ => {}
        }
    }
    let news = breach_news(tx, org, (!wall_changed).then_some(&users), now).await?;
    announce(tx, &hooks, org, events, news, now).await
}

/// The breaches that have opened or been resolved since they were last announced.
async fn breach_news(
    db: &mut Connection,
    org: &Org,
    only: Option<&BTreeSet<UserId>>,
    now: Time,
) -> Result<Vec<((i64, i64), Event)>> {
    let is_concerned = |user: UserId| only.is_none_or(|users| users.contains(&user));
    let mut announced: BTreeSet<_> = outbox::announced_breaches(db, &org.slug)
        .await?
        .into_iter()
        .filter(|(user, _)| is_concerned(UserId(*user)))
        .collect();
    let breaches: Vec<_> = blocking(|| match only {
        Some(users) => users.iter().flat_map(|user| org.breaches_of(*user, now)).collect(),
        None => org.breaches(now).collect(),
    });
    let opened = breaches.iter().map(|(company, bar)| {
        ((bar.engagement.user.0, company.0), ("breach.opened", json!(BarView::of(org, *company, bar))))
    });
    let mut news: Vec<_> = opened.filter(|(pair, _)| !announced.remove(pair)).collect();
    let resolved = |(user, company)| {
        (
            "breach.resolved",
            json!({"user": org.user_name(UserId(user)), "company": org.company_name(CompanyId(company))}),
        )
    };
    news.extend(announced.into_iter().map(|pair| (pair, resolved(pair))));
    Ok(news)
}

async fn announce(
    tx: &mut Connection,
    hooks: &[Webhook],
    org: &Org,
    mut events: Vec<Event>,
    news: Vec<((i64, i64), Event)>,
    now: Time,
) -> Result<()> {
    for (pair, event) in news {
        outbox::set_announced(tx, &org.slug, pair, event.0 == "breach.opened").await?;
        events.push(event);
    }
    let body = |(event, data)| {
        (
            event,
            json!({
                "type": event,
                "timestamp": now,
                "organization": org.slug,
                "revision": org.version.revision,
                "data": data,
            })
            .to_string(),
        )
    };
    let messages: Vec<_> = events.into_iter().map(body).collect();
    for hook in hooks {
        outbox::enqueue(tx, hook, &messages, now).await?;
    }
    Ok(())
}

impl Service {
    /// Time alone opens and resolves breaches too, as when a waiver expires.
    pub(super) async fn announce_lapses(self: Arc<Self>) -> Result<()> {
        let hooks = outbox::webhooks(&mut *self.store.reader().await?, None).await?;
        for slug in ascending(hooks.into_iter().map(|hook| hook.org).collect()) {
            let copy = self.slot(&slug).org();
            if breach_news(&mut *self.store.reader().await?, &copy, None, clock::now_for(&copy)).await?.is_empty() {
                continue;
            }
            let mut tx = self.store.begin().await?;
            let org = self.lock(&mut tx, &slug, copy).await?;
            let (hooks, now) = (outbox::webhooks(&mut tx, Some(&slug)).await?, clock::now_for(&org));
            let news = breach_news(&mut tx, &org, None, now).await?;
            announce(&mut tx, &hooks, &org, Vec::new(), news, now).await?;
            tx.commit().await?;
        }
        Ok(())
    }
}
