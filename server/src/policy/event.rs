//! What a change means to the world outside. Webhooks are told of each event.

use std::collections::BTreeSet;

use serde::Serialize;

use super::{
    ids::{CompanyId, UserId},
    org::Org,
    records::{Edit, Record, engagement::EngagementView, screen::ScreenView},
    views::{BarView, notices::NoticeView},
    wall::Bar,
};
use crate::time::Time;

/// An event. In a webhook, the variant's name is the `type` and its JSON is the `data`.
#[derive(Clone, Debug, Serialize, strum::IntoStaticStr)]
#[serde(untagged)]
pub enum Event {
    #[strum(serialize = "engagement.created")]
    EngagementCreated(EngagementView),
    /// An engagement's end was set or moved.
    #[strum(serialize = "engagement.ended")]
    EngagementEnded(EngagementView),
    #[strum(serialize = "engagement.voided")]
    EngagementVoided(EngagementView),
    #[strum(serialize = "breach.opened")]
    BreachOpened(BarView),
    #[strum(serialize = "breach.resolved")]
    BreachResolved { user: String, company: String },
    #[strum(serialize = "screen.placed")]
    ScreenPlaced(ScreenView),
    #[strum(serialize = "screen.lifted")]
    ScreenLifted(ScreenView),
    #[strum(serialize = "notice.acknowledged")]
    NoticeAcknowledged(NoticeView),
    #[strum(serialize = "request.created")]
    RequestCreated(RequestNews),
    /// A request was approved, declined or withdrawn.
    #[strum(serialize = "request.closed")]
    RequestClosed(RequestNews),
}

/// A request, without its reason or its write, which may be private.
#[derive(Clone, Debug, Serialize)]
pub struct RequestNews {
    pub id: i64,
    pub status: String,
    pub action: String,
    pub proposer: String,
}

impl Event {
    /// The event that an edit causes, if any. `org` is the state after the edit.
    pub fn of_edit(org: &Org, edit: &Edit, now: Time) -> Option<Self> {
        let is_acknowledged = |side: &Option<Record>| {
            let notice = side.as_ref().and_then(Record::notice);
            notice.is_some_and(|notice| notice.acknowledgement.is_some())
        };
        if is_acknowledged(&edit.after) && !is_acknowledged(&edit.before) {
            return org.notice(edit.id, now).map(Self::NoticeAcknowledged);
        }

        match edit.after.as_ref()? {
            Record::Engagement(engagement) => {
                let view = EngagementView::of(org, engagement, now);
                let Some(Record::Engagement(was)) = &edit.before else {
                    return Some(Self::EngagementCreated(view));
                };
                if was.is_void() != engagement.is_void() {
                    return Some(Self::EngagementVoided(view));
                }
                // A merge moves an engagement to another user or company, and ends nothing.
                (was.ends_at != engagement.ends_at).then_some(Self::EngagementEnded(view))
            }
            Record::Screen(screen) => {
                let view = ScreenView::of(org, screen, now);
                let Some(Record::Screen(was)) = &edit.before else {
                    return Some(Self::ScreenPlaced(view));
                };
                (was.lifted_at != screen.lifted_at).then_some(Self::ScreenLifted(view))
            }
            Record::Settings(_)
            | Record::User(_)
            | Record::Object(_)
            | Record::Class(_)
            | Record::Company(_)
            | Record::Waiver(_)
            | Record::StandingScreen(_)
            | Record::Acceptance(_)
            | Record::Layout(_)
            | Record::Group(_)
            | Record::Team(_)
            | Record::Area(_) => None,
        }
    }
}

/// Whose breaches may have changed.
pub enum Concerned {
    Everyone,
    Users(BTreeSet<UserId>),
}

impl Concerned {
    /// The users whom `edits` concern. `None` if the edits can change no breach and cause no event.
    pub fn by(edits: &[Edit]) -> Option<Self> {
        if edits.iter().any(Edit::moves_bars) {
            return Some(Self::Everyone);
        }

        let of_history = edits.iter().filter(|edit| !edit.kind.is_policy());
        let users: BTreeSet<_> = of_history
            .flat_map(Edit::sides)
            .filter_map(Record::user)
            .collect();
        (!users.is_empty()).then_some(Self::Users(users))
    }

    pub fn breaches<'a>(&self, org: &'a Org, at: Time) -> Vec<(CompanyId, Bar<'a>)> {
        match self {
            Self::Everyone => org.breaches(at).collect(),
            Self::Users(users) => users
                .iter()
                .flat_map(|user| org.breaches_of(*user, at))
                .collect(),
        }
    }

    /// The breaches that `after` has and `before` did not.
    pub fn new_breaches<'a>(
        &self,
        before: &Org,
        after: &'a Org,
        at: Time,
    ) -> Vec<(CompanyId, Bar<'a>)> {
        let mut breaches = self.breaches(after, at);
        breaches.retain(|(company, bar)| {
            let was = before.standing(bar.user(), at);
            !(was.holds(*company) && was.bar_on(*company).is_some())
        });
        breaches
    }

    fn includes(&self, user: UserId) -> bool {
        match self {
            Self::Everyone => true,
            Self::Users(users) => users.contains(&user),
        }
    }
}

/// A user who both holds a company and is barred from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Breach {
    pub user: UserId,
    pub company: CompanyId,
}

/// How the breaches differ from those already announced, since time alone can change them too.
#[derive(Default)]
pub struct BreachNews {
    pub opened: Vec<Breach>,
    pub resolved: Vec<Breach>,
    pub events: Vec<Event>,
}

impl BreachNews {
    pub fn of(org: &Org, concerned: &Concerned, announced: Vec<Breach>, now: Time) -> Self {
        let mut announced: BTreeSet<_> = announced
            .into_iter()
            .filter(|breach| concerned.includes(breach.user))
            .collect();

        let mut news = Self::default();
        for (company, bar) in concerned.breaches(org, now) {
            let breach = Breach {
                user: bar.user(),
                company,
            };
            if !announced.remove(&breach) {
                news.opened.push(breach);
                news.events
                    .push(Event::BreachOpened(BarView::of(org, company, &bar)));
            }
        }

        for breach in announced {
            news.resolved.push(breach);
            news.events.push(Event::BreachResolved {
                user: org.user_name(breach.user).into(),
                company: org.company_name(breach.company).into(),
            });
        }
        news
    }
}
