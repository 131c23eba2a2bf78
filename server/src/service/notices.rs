//! The links with which users read and acknowledge their notices, without signing in.

use std::sync::Arc;

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::{
    Service, Tenant, Work,
    write::{WriteOptions, use_cases::Acknowledge},
};
use crate::{
    auth::{Caller, Permission, secrets},
    error::{Code, Error, Result, internal},
    policy::{
        Org,
        views::notices::{NoticeText, NoticeView, Noticed},
    },
    store::access,
    time::Time,
};

const VALID_DAYS: i64 = 30;

/// Makes and verifies links. A token is `SLUG.NOTICE.EXPIRY.SIGNATURE`, so nothing is stored.
pub struct Links {
    key: Hmac<Sha256>,
    public_url: String,
}

impl Links {
    /// The MAC of a link. It covers the time of issue, since a restored database can reuse an id.
    fn signed(&self, org: &Org, notice: Noticed, expiry: i64) -> Hmac<Sha256> {
        let facts = format!(
            "notice {} {} {} {expiry}",
            org.slug,
            notice.id(),
            notice.issued_at().0
        );
        self.key.clone().chain_update(facts)
    }

    pub fn to(&self, org: &Org, notice: Noticed, now: Time) -> String {
        let expiry = now.plus_days(VALID_DAYS).seconds();
        let signature = hex::encode(self.signed(org, notice, expiry).finalize().into_bytes());
        format!(
            "{}/notice?token={}.{}.{expiry}.{signature}",
            self.public_url,
            org.slug,
            notice.id()
        )
    }
}

/// A notice that a link has opened.
pub struct OpenNotice {
    tenant: Tenant,
    pub org: Arc<Org>,
    pub notice: NoticeView,
    pub text: NoticeText,
}

impl OpenNotice {
    pub async fn acknowledge(&self) -> Result<()> {
        let mut tenant = self.tenant.clone();
        tenant.caller = Arc::new(Caller::local(&format!("link of {}", self.notice.user)));

        let acknowledgement = Acknowledge {
            notice: self.notice.id,
            note: "Acknowledged through the notice's link".into(),
        };
        tenant
            .write(WriteOptions::default(), acknowledgement)
            .await
            .map(drop)
    }
}

fn dead_link() -> Error {
    Code::Forbidden
        .because("this link has expired or is wrong; ask whoever assigns you for a new one")
}

impl Service {
    pub async fn links(&self) -> Result<Links> {
        let mut secret = access::link_key(&mut *self.store.reader().await?).await?;
        if secret.is_none() {
            let mut tx = self.store.begin().await?;
            access::offer_link_key(&mut tx, secrets::new_secret("")?).await?;
            secret = access::link_key(&mut tx).await?;
            tx.commit().await?;
        }

        let secret = secret.ok_or_else(|| internal("there is no key for links"))?;
        Ok(Links {
            key: Hmac::new_from_slice(secret.as_bytes()).map_err(internal)?,
            public_url: self.config.public_url.clone(),
        })
    }

    pub async fn open_notice(self: &Arc<Self>, token: &str) -> Result<OpenNotice> {
        let [slug, id, expiry, signature] = token.split('.').collect::<Vec<_>>()[..] else {
            return Err(dead_link());
        };
        let id = id.parse().map_err(|_| dead_link())?;
        let expiry = expiry.parse().map_err(|_| dead_link())?;
        let signature = hex::decode(signature).map_err(|_| dead_link())?;

        let tenant = match self.tenant(Arc::new(Caller::local("link")), slug).await {
            Err(error) if error.code == Code::NotFound => return Err(dead_link()),
            tenant => tenant?,
        };
        tenant.catch_up().await?;
        let (org, now) = tenant.read(Permission::ReadPeople)?;
        let notice = org.noticed(id).ok_or_else(dead_link)?;

        let signed = self.links().await?.signed(&org, notice, expiry);
        let is_active = org
            .users
            .by_id(notice.user())
            .is_some_and(|user| user.active);
        if signed.verify_slice(&signature).is_err() || expiry <= now.seconds() || !is_active {
            return Err(dead_link());
        }

        self.learn_directory_names(&org).await?;
        Ok(OpenNotice {
            text: tenant
                .run(Work::Lookup, || Ok(notice.text(&org, now)))
                .await?,
            notice: notice.view(&org, now),
            org: org.clone(),
            tenant,
        })
    }
}

impl Tenant {
    /// The views of notices. Due notices get links if the caller may acknowledge them anyway.
    pub async fn views_of_notices(
        &self,
        org: &Org,
        notices: &[Noticed<'_>],
        now: Time,
    ) -> Result<Vec<NoticeView>> {
        let mut links = None;
        if self.role.may(Permission::Staff) {
            links = Some(self.service.links().await?);
        }

        let view = |notice: &Noticed| NoticeView {
            link: links
                .as_ref()
                .filter(|_| notice.is_due(now))
                .map(|links| links.to(org, *notice, now)),
            ..notice.view(org, now)
        };
        Ok(notices.iter().map(view).collect())
    }
}
