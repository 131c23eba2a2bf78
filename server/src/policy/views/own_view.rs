//! What a consultant may know of their own standing. It has nothing of anyone else, no screen's
//! reason, and the name of no project that they were never on.

use super::notices::{NoticeKind, Noticed};
use crate::{
    policy::{
        ids::{CompanyId, RecordId},
        org::Org,
        records::{engagement::EngagementView, user::User},
        wall::{Bar, Standing},
    },
    text::Name,
    time::Time,
};

pub struct Closed {
    pub company: Name,
    pub until: Option<Time>,
    pub is_screened: bool,
}

pub struct OwnNotice {
    pub id: RecordId,
    pub kind: NoticeKind,
    /// `None` for a project that the user was never on.
    pub company: Option<Name>,
    pub issued_at: Time,
}

pub struct OwnView {
    /// The engagements that are running or still to start.
    pub engagements: Vec<EngagementView>,
    pub closed: Vec<Closed>,
    /// The notices that still await acknowledgement.
    pub notices: Vec<OwnNotice>,
}

impl Standing<'_> {
    pub fn may_know_of(&self, company: CompanyId) -> bool {
        let is_client = self
            .org
            .companies
            .by_id(company)
            .is_some_and(|company| !company.is_project());
        is_client || self.has_any_engagement_with(company)
    }
}

impl Org {
    pub fn own_view(&self, user: &User, at: Time) -> OwnView {
        let standing = self.standing(user.id, at);
        let history = standing.history;

        let open = history
            .engagements
            .iter()
            .filter(|engagement| engagement.is_open(at));
        let barred = standing
            .barred()
            .into_iter()
            .filter(|(company, _)| standing.may_know_of(*company));
        let closed = |(company, bar): (CompanyId, Bar)| {
            // A screen is reported ahead of a conflict, but the conflict may last longer.
            let bars = standing.conflict_on(company).into_iter().chain([bar]);
            let until = bars.map(|bar| bar.until().unwrap_or(Time::END)).max();
            Closed {
                company: self.company_name(company),
                until: until.filter(|until| *until != Time::END),
                is_screened: matches!(bar, Bar::Screen(_)),
            }
        };

        let of_engagements = history
            .engagements
            .iter()
            .filter_map(|it| Noticed::of_engagement(it));
        let of_screens = history.screens.iter().map(|screen| Noticed::Screen(screen));
        let own_notice = |notice: Noticed| OwnNotice {
            id: notice.id(),
            kind: notice.view(self, at).kind,
            company: standing
                .may_know_of(notice.company())
                .then(|| self.company_name(notice.company())),
            issued_at: notice.issued_at(),
        };

        OwnView {
            engagements: open
                .map(|engagement| EngagementView::of(self, engagement, at))
                .collect(),
            closed: barred.map(closed).collect(),
            notices: of_engagements
                .chain(of_screens)
                .filter(|notice| notice.is_due(at))
                .map(own_notice)
                .collect(),
        }
    }
}
