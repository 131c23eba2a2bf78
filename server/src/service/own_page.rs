//! What consultants can do for themselves. A consultant has no role, so this module takes each
//! action as staffing would, and only for the consultant's own user.

use std::sync::Arc;

use super::{
    Service, Tenant, Work,
    write::{
        WriteMode, WriteOptions,
        use_cases::{Acknowledge, EngagementChange},
    },
};
use crate::{
    auth::{Caller, Credential, Permission, Role, sign_on::SignOn},
    error::{Code, Result},
    policy::{
        Org,
        ids::RecordId,
        records::{engagement::Assignment, user::User},
        views::own_view::OwnView,
    },
    store::requests::{self, Request, RequestStatus},
    text::{check_reason, quoted},
    time::Time,
};

/// The most pending requests of one person, so that nobody can fill the organization's inbox.
const MAX_PENDING: usize = 10;
const MAX_LISTED: usize = 30;

/// An active user, in their own organization.
pub struct Consultant {
    tenant: Tenant,
    proposer: String,
    pub org: Arc<Org>,
    pub user: Arc<User>,
    pub now: Time,
}

/// Work that a consultant asks for, or has done before.
pub struct Wish {
    pub company: String,
    pub starts_at: Option<Time>,
    pub ends_at: Option<Time>,
    pub is_past: bool,
    pub note: String,
}

impl Service {
    /// The signed-in person as a consultant. Without a slug, their first organization is used.
    pub async fn consultant(
        self: &Arc<Self>,
        sign_on: &SignOn,
        slug: Option<&str>,
    ) -> Result<Consultant> {
        let none = || Code::Forbidden.because("you are not an active user of this organization");
        let own = sign_on
            .users
            .iter()
            .find(|(own, _)| slug.is_none_or(|slug| slug == *own));
        let (slug, id) = own.ok_or_else(none)?;

        let caller = Caller {
            name: sign_on.caller().name,
            is_admin: false,
            roles: [(slug.clone(), Role::Staffing)].into(),
            credential: Credential::None,
            person: Default::default(),
        };
        let tenant = self.tenant(Arc::new(caller), slug).await?;
        tenant.catch_up().await?;
        let (org, now) = tenant.read(Permission::ReadPeople)?;
        let user = org
            .users
            .by_id(*id)
            .filter(|user| user.active)
            .cloned()
            .ok_or_else(none)?;

        Ok(Consultant {
            tenant,
            proposer: sign_on.actor_pattern(),
            org,
            user,
            now,
        })
    }
}

impl Consultant {
    pub async fn view(&self) -> Result<OwnView> {
        self.tenant
            .run(Work::Lookup, || Ok(self.org.own_view(&self.user, self.now)))
            .await
    }

    pub async fn requests(&self) -> Result<Vec<Request>> {
        let mut db = self.tenant.history_reader().await?;
        requests::of_proposer(&mut db, &self.org.slug, &self.proposer, MAX_LISTED).await
    }

    pub async fn acknowledge(&self, notice: RecordId) -> Result<()> {
        if self
            .org
            .noticed(notice)
            .is_none_or(|notice| notice.user() != self.user.id)
        {
            return Err(Code::NotFound.because("you have no such notice"));
        }

        let acknowledgement = Acknowledge {
            notice,
            note: "Acknowledged on their own page".into(),
        };
        self.tenant
            .write(WriteOptions::default(), acknowledgement)
            .await
            .map(drop)
    }

    /// Turns a wish into a request.
    pub async fn ask(&self, wish: Wish) -> Result<()> {
        // A project that the user may not know of gets the same answer as an unknown name.
        let standing = self.org.standing(self.user.id, self.now);
        let company = self
            .org
            .companies
            .named(&wish.company)
            .filter(|company| standing.may_know_of(company.id));
        let company = company.ok_or_else(|| {
            let cause = format!(
                "no client is named {}; for a project, name its client and say more in the note",
                quoted(&wish.company)
            );
            Code::Invalid.at("company", cause)
        })?;
        check_reason(&wish.note).map_err(|cause| Code::Invalid.at("note", cause))?;

        let requests = self.requests().await?;
        if requests
            .iter()
            .filter(|request| request.status == RequestStatus::Pending)
            .count()
            >= MAX_PENDING
        {
            return Err(Code::TooLarge.because(format!(
                "{MAX_PENDING} of your requests are waiting; ask again once one is decided"
            )));
        }

        let verb = if wish.is_past {
            "declares past work"
        } else {
            "asks to work"
        };
        let reason = format!(
            "{} {verb} for {}: {}",
            self.user.name, company.name, wish.note
        );
        let options = WriteOptions {
            mode: WriteMode::Proposed(reason),
            ..WriteOptions::default()
        };
        let assignment = Assignment {
            user: self.user.name.to_string(),
            company: company.name.to_string(),
            starts_at: wish.starts_at,
            ends_at: wish.ends_at,
            note: None,
            prior: wish.is_past,
        };

        let change = EngagementChange::Assign(assignment);
        self.tenant.submit(options, change).await.map(drop)
    }
}
