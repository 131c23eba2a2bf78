//! What a consultant may know of their own standing. It has nothing of anyone else, no screen's
//! reason, and the name of no project or outside party that they never worked for.

use super::notices::Noticed;
use crate::{
    policy::{
        ids::{CompanyId, RecordId},
        org::Org,
        records::{
            engagement::{Engagement, EngagementView, Origin},
            user::User,
        },
        wall::{Bar, Standing},
    },
    text::Name,
    time::Time,
};

pub struct Closed {
    pub company: Name,
    pub until: Option<Time>,
    pub is_screened: bool,
    /// What to do about a screen whose company is not named. Empty otherwise.
    pub advice: &'static str,
}

pub struct OwnNotice {
    pub id: RecordId,
    pub headline: String,
    pub advice: &'static str,
    pub issued_at: Time,
}

pub struct OwnView {
    /// The engagements that are running or still to start, and that no bar stands against.
    pub engagements: Vec<EngagementView>,
    /// The companies that the user is assigned to and barred from.
    pub hindered: Vec<Name>,
    pub past_work: Vec<EngagementView>,
    pub closed: Vec<Closed>,
    /// The notices that still await acknowledgement.
    pub notices: Vec<OwnNotice>,
}

impl Standing<'_> {
    fn closed_by_name(&self) -> impl Iterator<Item = Closed> {
        let closed = |(company, bar): (CompanyId, Bar)| {
            // A screen is reported ahead of a conflict, but the conflict may last longer.
            let bars = self.conflict_on(company).into_iter().chain([bar]);
            let until = bars.map(|bar| bar.until().unwrap_or(Time::END)).max();
            Closed {
                company: self.org.company_name(company),
                until: until.filter(|until| *until != Time::END),
                is_screened: matches!(bar, Bar::Screen(_)),
                advice: "",
            }
        };
        let barred = self.barred().into_iter();
        let known = barred.filter(|(company, _)| self.may_know_of(*company));
        known.map(closed)
    }

    fn unnamed_screens(&self) -> impl Iterator<Item = Closed> {
        let screens = self.history.screens.iter();
        let unnamed = screens.filter(|it| it.is_in_force(self.at) && !self.may_know_of(it.company));
        unnamed.map(|screen| Closed {
            company: self.told_name(screen.company),
            until: screen.expires_at,
            is_screened: true,
            advice: Noticed::Screen(screen).advice(self),
        })
    }

    fn due_notices(&self) -> Vec<OwnNotice> {
        let engagements = self.history.engagements.iter();
        let of_engagements = engagements.filter_map(|it| Noticed::of_engagement(it));
        let of_screens = self.history.screens.iter().map(|it| Noticed::Screen(it));
        let own_notice = |notice: Noticed| OwnNotice {
            id: notice.id(),
            headline: notice.headline(self),
            advice: notice.advice(self),
            issued_at: notice.issued_at(),
        };

        let all = of_engagements.chain(of_screens);
        all.filter(|it| it.is_due(self.at))
            .map(own_notice)
            .collect()
    }
}

impl Org {
    pub fn own_view(&self, user: &User, at: Time) -> OwnView {
        let standing = self.standing(user.id, at);
        let engagements = || standing.history.engagements.iter().map(|it| &**it);
        let view = |work: &Engagement| EngagementView::of(self, work, at);

        let open = engagements().filter(|work| work.is_open(at));
        let (hindered, usable): (Vec<_>, Vec<_>) = open.partition(|it| standing.is_kept_from(it));
        let hindered = hindered.iter().map(|it| self.company_name(it.company));
        let past = engagements().filter(|work| work.origin == Origin::Prior && !work.is_void());

        OwnView {
            engagements: usable.into_iter().map(view).collect(),
            hindered: hindered.collect(),
            past_work: past.map(view).collect(),
            closed: (standing.unnamed_screens().chain(standing.closed_by_name())).collect(),
            notices: standing.due_notices(),
        }
    }
}
