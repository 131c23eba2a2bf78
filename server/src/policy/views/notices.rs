//! Notices as people see them: whose they are, and what they say.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    policy::{
        ids::{CompanyId, RecordId, UserId},
        org::Org,
        records::{
            engagement::Engagement,
            notice::{Acknowledgement, Notice},
            screen::Screen,
        },
    },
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

/// What a notice tells its user. It has no screen's reason, and no project but their own.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct NoticeText {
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
        let still_holds = match self {
            Self::Assignment(engagement, _) => engagement.is_open(at),
            Self::Screen(screen) => screen.is_in_force(at),
        };
        still_holds && self.acknowledgement().is_none()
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

    pub fn text(self, org: &Org, at: Time) -> NoticeText {
        let standing = org.standing(self.user(), at);
        let closes = |id: CompanyId| match self {
            Self::Assignment(engagement, _) => engagement
                .companies()
                .any(|own| org.compete(own, id) && !standing.waives(id, own, engagement.id)),
            Self::Screen(screen) => org.lineage(id).any(|above| above == screen.company),
        };
        let closed = org.companies.values().filter(|company| closes(company.id));
        let (named, unnamed): (Vec<_>, Vec<_>) =
            closed.partition(|company| !company.is_project() || company.id == self.company());

        let (open, starts_at, ends_at) = match self {
            Self::Assignment(it, _) => (it.companies().collect(), it.starts_at, it.ends_at),
            Self::Screen(it) => (standing.usable(), Some(it.placed_at), it.expires_at),
        };
        let called_off = matches!(self, Self::Assignment(it, _) if it.is_called_off());
        NoticeText {
            called_off,
            open: org.company_names(if called_off { &[] } else { &open }),
            closed: named
                .iter()
                .map(|company| company.name.to_string())
                .collect(),
            closes_projects: !unnamed.is_empty(),
            starts_at,
            ends_at,
            comes_first: matches!(self, Self::Assignment(_, notice) if notice.comes_first),
            text: org.settings.notice_text.clone(),
        }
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
