//! What consultants can do for themselves. A consultant has no role, so this module takes each
//! action as staffing would, and only for the consultant's own user.

use std::sync::Arc;

use super::{
    Service, Tenant, Work,
    write::{WriteMode, WriteOptions, use_cases::Acknowledge},
};
use crate::{
    auth::{Caller, Credential, Permission, Role, sign_on::SignOn},
    error::{Code, Result},
    policy::{
        Org,
        change::Change,
        ids::RecordId,
        records::{
            engagement::{Assignment, Origin},
            user::User,
        },
        views::own_view::OwnView,
    },
    store::requests::{self, Request, RequestStatus},
    text::{Key, Name, check_reason, quoted},
    time::Time,
};

/// The most pending requests of one person, so that nobody can fill the organization's inbox.
const MAX_PENDING: usize = 10;
const MAX_LISTED: usize = 30;
const MAX_SUGGESTED: usize = 8;
/// Suggestions help to spell a name, and are no way to leaf through the firm's clients.
const MIN_TYPED: usize = 3;

/// An active user, in their own organization.
pub struct Consultant {
    tenant: Tenant,
    proposer: String,
    pub org: Arc<Org>,
    pub user: Arc<User>,
    pub now: Time,
}

/// Whether two wishes are for the same work: of one kind, for one company, and on some of the same days.
fn is_repeat(one: &Assignment, other: &Assignment) -> bool {
    let is_before = |first: &Assignment, second: &Assignment| {
        first.ends_at.is_some() && first.ends_at <= second.starts_at
    };
    one.prior == other.prior
        && Key::of(&one.company) == Key::of(&other.company)
        && !is_before(one, other)
        && !is_before(other, one)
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

        self.learn_directory_names(&org).await?;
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

    /// The names of the clients that a few typed letters may mean.
    pub async fn suggestions(&self, typed: &str) -> Result<Vec<Name>> {
        if typed.chars().filter(|it| it.is_alphanumeric()).count() < MIN_TYPED {
            return Ok(Vec::new());
        }
        let standing = self.org.standing(self.user.id, self.now);
        let found = self.org.finder(typed).companies_and_projects();
        let known = found.filter(|company| standing.may_know_of(company.id));
        let names = known.take(MAX_SUGGESTED).map(|it| it.name.clone());
        self.tenant.run(Work::Lookup, || Ok(names.collect())).await
    }

    pub async fn withdraw(&self, request: i64) -> Result<()> {
        if self.requests().await?.iter().all(|own| own.id != request) {
            return Err(Code::NotFound.because("you have no such request"));
        }
        self.tenant.withdraw(request, None).await.map(drop)
    }

    /// Makes a request of work that the consultant asks for, or has done before.
    pub async fn ask(&self, wish: Assignment, note: &str) -> Result<()> {
        // A declaration keeps the name as typed, so that its answer says nothing of what is stored.
        let company = match wish.prior {
            true => wish.company.trim().into(),
            false => self.client_named(&wish.company)?,
        };
        let work = Assignment {
            user: self.user.name.to_string(),
            company: company.into(),
            note: None,
            ..wish
        };
        check_reason(note).map_err(|cause| Code::Invalid.at("note", cause))?;
        self.require_news(&work).await?;

        let person = self.org.name_shown_for(&self.user);
        let verb = match work.prior {
            true => "declares past work",
            false => "asks to work",
        };
        let options = WriteOptions {
            mode: WriteMode::Proposed(format!("{person} {verb} for {}: {note}", work.company)),
            asked_by: Some(self.user.id),
            ..WriteOptions::default()
        };
        let change = match work.prior {
            true => Change::Declare(work),
            false => Change::Assign(work),
        };
        self.tenant.submit(options, change).await.map(drop)
    }

    /// An outside party, or a project that the user may not know of, gets the answer of an unknown name.
    fn client_named(&self, name: &str) -> Result<Name> {
        let standing = self.org.standing(self.user.id, self.now);
        let company = self.org.companies.named(name);
        let client = company.filter(|it| !it.outside && standing.may_know_of(it.id));
        client.map(|client| client.name.clone()).ok_or_else(|| {
            let cause = format!(
                "no client is named {}; for a project, name its client and say more in the note",
                quoted(name)
            );
            Code::Invalid.at("company", cause)
        })
    }

    /// Refuses work that the consultant has asked for or declared already, and one request too many.
    async fn require_news(&self, work: &Assignment) -> Result<()> {
        let mut pending = self.requests().await?;
        pending.retain(|request| request.status == RequestStatus::Pending);
        for (id, change) in self.tenant.changes_of(&pending).await? {
            if matches!(&change, Change::Assign(it) | Change::Declare(it) if it.user == work.user && is_repeat(it, work))
            {
                let cause =
                    format!("your request {id} is for this already; withdraw it to change it");
                return Err(Code::AlreadyDone.at("company", cause));
            }
        }

        let history = self.org.standing(self.user.id, self.now).history;
        let mut recorded = history.engagements.iter().filter(|it| !it.is_void());
        let is_recorded = recorded.any(|it| {
            (it.origin == Origin::Prior && work.prior)
                && Key::of(&self.org.company_name(it.company)) == Key::of(&work.company)
                && (it.starts_at, it.ends_at) == (work.starts_at, work.ends_at)
        });
        if is_recorded {
            return Err(Code::AlreadyDone.at("company", "this past work is recorded already"));
        }

        if pending.len() >= MAX_PENDING {
            return Err(Code::TooLarge.because(format!(
                "{MAX_PENDING} of your requests are waiting; ask again once one is decided"
            )));
        }
        Ok(())
    }
}
