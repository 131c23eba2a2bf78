//! Notices as people see them: whose they are, and what they say.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    policy::{
        ids::{CompanyId, RecordContext, RecordId, UserId},
        org::Org,
        records::{
            engagement::Engagement,
            notice::{Acknowledgement, Notice},
            screen::Screen,
        },
        wall::Standing,
    },
    text::Name,
    time::Time,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum NoticeKind {
    Assignment,
    Screen,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Notice)]
pub struct NoticeView {
    /// That of its engagement or its screen.
    pub id: i64,
    pub kind: NoticeKind,
    pub user: String,
    pub company: String,
    pub issued_at: Time,
    /// Whether it still asks to be acknowledged. One whose engagement or screen is over does not.
    pub due: bool,
    pub acknowledged: bool,
    pub acknowledgement: Option<Acknowledgement>,
    /// Where its user reads and acknowledges it. For staffing and editors, while it is due.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub link: Option<String>,
}

/// How the assignment or the screen of a notice stands now.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Force {
    Holds,
    /// An assignment whose user is barred from its company.
    Barred,
    Over,
}

/// What a notice tells its user now. It has no screen's reason, and names no project and no outside
/// party that they never worked for.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct NoticeText {
    /// What its user is told of its company.
    #[serde(skip)]
    pub about: Name,
    /// How it stands, in one sentence without a full stop.
    #[serde(skip)]
    pub headline: String,
    /// What its user must do. Empty if nothing.
    #[serde(skip)]
    pub advice: &'static str,
    /// Whether what it lists as open is so only from its first day.
    #[serde(skip)]
    pub is_ahead: bool,
    pub open: Vec<String>,
    pub closed: Vec<String>,
    /// Whether projects are closed too, which are not named.
    pub closes_projects: bool,
    pub starts_at: Option<Time>,
    pub ends_at: Option<Time>,
    /// The work was ended before it started.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub called_off: bool,
    /// Whether access waits for the acknowledgement.
    pub comes_first: bool,
    /// The firm's own words.
    pub text: String,
}

/// A record that has a notice.
#[derive(Clone, Copy)]
pub enum Noticed<'a> {
    Assignment(&'a Engagement, &'a Notice),
    Screen(&'a Screen),
}

impl<'a> Noticed<'a> {
    pub fn of_engagement(engagement: &'a Engagement) -> Option<Self> {
        Some(Self::Assignment(engagement, engagement.notice.as_ref()?))
    }

    pub fn id(self) -> RecordId {
        match self {
            Self::Assignment(engagement, _) => engagement.id,
            Self::Screen(screen) => screen.id,
        }
    }

    pub fn user(self) -> UserId {
        match self {
            Self::Assignment(engagement, _) => engagement.user,
            Self::Screen(screen) => screen.user,
        }
    }

    pub fn company(self) -> CompanyId {
        match self {
            Self::Assignment(engagement, _) => engagement.company,
            Self::Screen(screen) => screen.company,
        }
    }

    pub fn acknowledgement(self) -> Option<&'a Acknowledgement> {
        match self {
            Self::Assignment(_, notice) => notice.acknowledgement.as_deref(),
            Self::Screen(screen) => screen.notice.acknowledgement.as_deref(),
        }
    }

    pub fn issued_at(self) -> Time {
        match self {
            Self::Assignment(engagement, _) => engagement.recorded_at,
            Self::Screen(screen) => screen.placed_at,
        }
    }

    pub fn is_due(self, at: Time) -> bool {
        !self.is_over(at) && self.acknowledgement().is_none()
    }

    fn is_over(self, at: Time) -> bool {
        match self {
            Self::Assignment(engagement, _) => !engagement.is_open(at),
            Self::Screen(screen) => !screen.is_in_force(at),
        }
    }

    pub fn view(self, org: &Org, at: Time) -> NoticeView {
        NoticeView {
            id: self.id(),
            kind: match self {
                Self::Assignment(..) => NoticeKind::Assignment,
                Self::Screen(_) => NoticeKind::Screen,
            },
            user: org.user_name(self.user()).into(),
            company: org.company_name(self.company()).into(),
            issued_at: self.issued_at(),
            due: self.is_due(at),
            acknowledged: self.acknowledgement().is_some(),
            acknowledgement: self.acknowledgement().cloned(),
            link: None,
        }
    }

    fn force(self, standing: &Standing) -> Force {
        match self {
            _ if self.is_over(standing.at) => Force::Over,
            Self::Assignment(work, _) if standing.is_kept_from(work) => Force::Barred,
            _ => Force::Holds,
        }
    }

    pub fn headline(self, standing: &Standing) -> String {
        let about = standing.told_name(self.company());
        match (self, self.force(standing)) {
            (Self::Assignment(..), Force::Holds) => format!("You are assigned to {about}"),
            (Self::Assignment(..), Force::Barred) => {
                format!("You are assigned to {about}, but it is closed to you now")
            }
            (Self::Assignment(..), Force::Over) => format!("You are no longer assigned to {about}"),
            (Self::Screen(_), Force::Over) => format!("This screen from {about} has ended"),
            (Self::Screen(_), _) => format!("You are screened from {about}"),
        }
    }

    pub fn advice(self, standing: &Standing) -> &'static str {
        match (self, self.force(standing)) {
            (_, Force::Over) | (Self::Assignment(..), Force::Holds) => "",
            (Self::Assignment(..), Force::Barred) => {
                "Do not work for it or read its files. Ask whoever assigns you what to do."
            }
            (Self::Screen(screen), _) if standing.may_know_of(screen.company) => {
                "Do not work for it, read its files or discuss its matters."
            }
            (Self::Screen(_), _) => {
                "Its name is confidential. Ask whoever assigns you before you take up new work, or \
                 discuss a matter that is not your own."
            }
        }
    }

    /// Whether the notice speaks of a company: it is a rival of its work, or under its screen.
    fn concerns(self, org: &Org, id: CompanyId) -> bool {
        match self {
            Self::Assignment(work, _) => work.companies().any(|own| org.compete(own, id)),
            Self::Screen(screen) => org.lineage(id).any(|above| above == screen.company),
        }
    }

    pub fn text(self, org: &Org, at: Time) -> NoticeText {
        let standing = org.standing(self.user(), at);
        let force = self.force(&standing);
        let (open, starts_at, ends_at) = match self {
            Self::Assignment(work, _) => {
                let open = work.companies().filter(|_| force == Force::Holds);
                (open.collect(), work.starts_at, work.ends_at)
            }
            Self::Screen(it) => {
                let end = it.lifted_at.or(it.expires_at);
                (standing.usable(), Some(it.placed_at), end)
            }
        };

        // What is closed is what the wall bars now, and not what the notice closed when it was given.
        let is_own = |id| matches!(self, Self::Assignment(work, _) if work.names(id));
        let closed = org.companies.values().filter(|company| {
            (is_own(company.id) || self.concerns(org, company.id))
                && !open.contains(&company.id)
                && standing.bar_on(company.id).is_some()
        });
        let (named, unnamed): (Vec<_>, Vec<_>) =
            closed.partition(|company| standing.may_know_of(company.id));

        NoticeText {
            about: standing.told_name(self.company()),
            headline: self.headline(&standing),
            advice: self.advice(&standing),
            is_ahead: force == Force::Holds && starts_at > Some(at.max(self.issued_at())),
            called_off: matches!(self, Self::Assignment(it, _) if it.is_called_off()),
            open: org.company_names(&open),
            closed: named.iter().map(|it| it.name.to_string()).collect(),
            closes_projects: unnamed.iter().any(|company| company.is_project()),
            starts_at,
            ends_at,
            comes_first: matches!(self, Self::Assignment(_, notice) if notice.comes_first),
            text: org.settings.notice_text.clone(),
        }
    }
}

impl Standing<'_> {
    /// Whether the user may be told a company's name: it is a client, or they have worked for it.
    pub fn may_know_of(&self, company: CompanyId) -> bool {
        let stored = self.org.companies.by_id(company);
        let is_client = stored.is_some_and(|it| !it.is_project() && !it.outside);
        is_client || self.has_any_engagement_with(company)
    }

    /// What the user is told in place of a company's name, which may be the name itself.
    pub fn told_name(&self, company: CompanyId) -> Name {
        match self.org.client_of(company) {
            _ if self.may_know_of(company) => self.org.company_name(company),
            Some(client) => format!("a project of {}", self.org.company_name(client)).into(),
            None => "a party that is not named here".into(),
        }
    }

    /// Whether a bar stands in the way of this work, now or on the day that it begins.
    pub fn is_kept_from(&self, work: &Engagement) -> bool {
        let start = work.starts_at.unwrap_or(self.at);
        self.bar_on_work_from(work.company, start).is_some()
    }
}

impl Org {
    pub fn noticed(&self, id: RecordId) -> Option<Noticed<'_>> {
        match self.screens.get(&id) {
            Some(screen) => Some(Noticed::Screen(screen)),
            None => Noticed::of_engagement(self.engagements.get(&id)?),
        }
    }

    pub fn notice(&self, id: RecordId, at: Time) -> Option<NoticeView> {
        Some(self.noticed(id)?.view(self, at))
    }

    /// Every notice, in the order in which they were issued.
    pub fn notices(&self) -> Vec<Noticed<'_>> {
        let of_engagements = self
            .engagements
            .values()
            .filter_map(|it| Noticed::of_engagement(it));
        let of_screens = self.screens.values().map(|screen| Noticed::Screen(screen));

        let mut all: Vec<_> = of_engagements.chain(of_screens).collect();
        all.sort_by_key(|notice| notice.id());
        all
    }
}
