//! Setting webhooks up, and the rule for where they may point.

use std::net::{IpAddr, Ipv4Addr};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::json;
use url::{Host, Url};

use crate::{
    auth::{Permission, secrets},
    error::{Code, Error, Result},
    paging::{Page, Paging},
    policy::{Org, event::Event},
    service::{Tenant, accounts::access::AccessWrite, clock},
    store::{
        Connection, Lock,
        outbox::{self, Delivery, Webhook},
        take_lock,
    },
    time::Time,
};

pub const SECRET_PREFIX: &str = "whsec_";
const MAX_URL_BYTES: usize = 2000;
const MAX_WEBHOOKS: usize = 20;

/// False for loopback, private, link-local and every other range that is not the public internet.
pub fn is_public(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(v4) => {
            let is_special = matches!(
                v4.octets(),
                [0 | 224.., ..] | [100, 64..=127, ..] | [192, 0, 0, _] | [198, 18 | 19, ..]
            );
            !(is_special
                || v4.is_loopback()
                || v4.is_private()
                || v4.is_link_local()
                || v4.is_documentation())
        }
        IpAddr::V6(v6) => match v6.segments() {
            // NAT64 and 6to4 lead to the IPv4 address inside.
            [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => {
                is_public(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)).into())
            }
            [0x2001, 0..=0x1ff | 0xdb8, ..] => false,
            [first, ..] => (0x2000..0x3fff).contains(&first),
        },
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WebhookTargets {
    PublicOnly,
    Any,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum TargetError {
    #[error("this is not a URL: {0}")]
    NotAUrl(url::ParseError),
    #[error("a webhook's URL is http or https, and has at most {MAX_URL_BYTES} bytes")]
    SchemeOrLength,
    #[error("a webhook's URL holds no user or password; verify the signature instead")]
    Credentials,
    #[error(
        "loopback, private and link-local targets need the server option --allow-private-webhooks"
    )]
    Private,
}

/// Validates a webhook's URL. A host name is checked again, by its addresses, on each connection.
pub fn check_target(text: &str, targets: WebhookTargets) -> Result<Url, TargetError> {
    let url = Url::parse(text).map_err(TargetError::NotAUrl)?;
    if !matches!(url.scheme(), "http" | "https") || text.len() > MAX_URL_BYTES {
        return Err(TargetError::SchemeOrLength);
    }
    if !url.username().is_empty() || url.password().is_some() {
        return Err(TargetError::Credentials);
    }

    let is_allowed = match url.host() {
        Some(Host::Ipv4(address)) => is_public(address.into()),
        Some(Host::Ipv6(address)) => is_public(address.into()),
        Some(Host::Domain(name)) => {
            name.trim_end_matches('.').rsplit('.').next() != Some("localhost")
        }
        None => false,
    };
    if is_allowed || targets == WebhookTargets::Any {
        Ok(url)
    } else {
        Err(TargetError::Private)
    }
}

impl Tenant {
    pub async fn webhooks(&self) -> Result<Vec<Webhook>> {
        self.role.require(Permission::Administer)?;
        outbox::webhooks(
            &mut *self.service.store.reader().await?,
            Some(&self.slot.slug),
        )
        .await
    }

    pub async fn add_webhook(&self, mandate: AccessWrite<'_>, url: &str) -> Result<Webhook> {
        let service = &self.service;
        let org = self.slot.slug.clone();
        let mut tx = service.begin_access(mandate).await?;
        let url = check_target(url, service.config.webhook_targets)
            .map_err(|cause| Code::Invalid.at("url", cause))?;
        let id = mandate.new_id()?;
        let existing = outbox::webhooks(&mut tx, None).await?;

        match existing.iter().find(|hook| hook.id == id) {
            Some(hook) if hook.url == url.as_str() && hook.org == org => return Ok(hook.clone()),
            Some(_) => {
                return Err(Code::IdempotencyKeyReused
                    .because("this Idempotency-Key was used for another request"));
            }
            None if existing.iter().filter(|hook| hook.org == org).count() >= MAX_WEBHOOKS => {
                return Err(Code::Invalid.because(format!(
                    "an organization has at most {MAX_WEBHOOKS} webhooks"
                )));
            }
            None => {}
        }

        let summary = format!(
            "Added the webhook {id} of {org}, to {}",
            url.host_str().unwrap_or_default()
        );
        let secret = format!(
            "{SECRET_PREFIX}{}",
            STANDARD.encode(secrets::random_bytes::<32>()?)
        );

        let hook = Webhook {
            id,
            org,
            url: url.into(),
            secret,
            created_at: clock::now(),
            disabled_at: None,
        };
        outbox::add_webhook(&mut tx, hook.clone()).await?;
        service.commit_access(tx, mandate, summary).await?;
        Ok(hook)
    }

    pub async fn delete_webhook(&self, mandate: AccessWrite<'_>, id: &str) -> Result<()> {
        let _turn = self.slot.writing.lock().await;
        let mut tx = self.service.begin_access(mandate).await?;
        // Take the organization's lock: a write may be about to queue a message for this webhook.
        take_lock(&mut tx, Lock::Org(self.slug())).await?;
        if !outbox::delete_webhook(&mut tx, &self.slot.slug, id).await? {
            return Err(Error::not_found("webhook", id));
        }

        self.service
            .commit_access(
                tx,
                mandate,
                format!("Removed the webhook {id} of {}", self.slot.slug),
            )
            .await
    }

    pub async fn deliveries(&self, id: &str, paging: &Paging) -> Result<Page<Delivery>> {
        let hook = self
            .webhooks()
            .await?
            .into_iter()
            .find(|hook| hook.id == id)
            .ok_or_else(|| Error::not_found("webhook", id))?;

        let before = paging.after()?.unwrap_or((i64::MAX, String::new()));
        let found = outbox::deliveries(
            &mut *self.service.store.reader().await?,
            &hook.id,
            before,
            paging.limit + 1,
        )
        .await?;

        Ok(paging.take(
            found
                .into_iter()
                .map(|delivery| ((delivery.at.0, delivery.message.clone()), delivery)),
        ))
    }
}

/// Queues one message for each event and each webhook.
pub(in crate::service) async fn enqueue(
    tx: &mut Connection,
    hooks: &[Webhook],
    org: &Org,
    events: &[Event],
    now: Time,
) -> Result<()> {
    let message = |event: &Event| {
        let name: &'static str = event.into();
        let body = json!({
            "type": name,
            "timestamp": now,
            "organization": org.slug,
            "revision": org.version.revision,
            "data": event,
        });
        (name, body.to_string())
    };

    let messages: Vec<_> = events.iter().map(message).collect();
    for hook in hooks.iter().filter(|hook| hook.disabled_at.is_none()) {
        outbox::enqueue(tx, hook, &messages, now).await?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_public_targets_pass_the_address_rule() {
        let refused = "127.0.0.1 127.1 0x7f000001 2130706433 0.0.0.0 10.1.2.3 172.16.0.1 \
                       192.168.1.1 169.254.1.1 100.64.0.1 224.0.0.1 255.255.255.255 localhost \
                       LOCALHOST. a.localhost [::1] [::] [fe80::1] [fd00::1] [::ffff:10.0.0.1] \
                       [64:ff9b::a00:1] [2002:7f00:1::] [2001::1] [ff02::1]";
        for host in refused.split_whitespace() {
            assert!(
                check_target(&format!("http://{host}/x"), WebhookTargets::PublicOnly).is_err(),
                "{host}"
            );
            assert!(
                check_target(&format!("http://{host}/x"), WebhookTargets::Any).is_ok(),
                "{host}"
            );
        }

        for host in [
            "hooks.example.com",
            "93.184.216.34",
            "172.32.0.1",
            "[2606:4700::1]",
            "[64:ff9b::5db8:d822]",
        ] {
            assert!(
                check_target(&format!("https://{host}/x"), WebhookTargets::PublicOnly).is_ok(),
                "{host}"
            );
        }
        for url in [
            "file:///etc/passwd",
            "https://a:b@example.com/",
            "example.com",
        ] {
            assert!(check_target(url, WebhookTargets::Any).is_err(), "{url}");
        }
    }
}
