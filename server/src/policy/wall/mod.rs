//! The Chinese Wall: what a history holds and bars at a given time.

pub mod access_periods;
pub mod compartments;
pub mod family;
pub(super) mod history;
pub(super) mod kin;

use std::{borrow::Cow, sync::Arc};

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use self::{family::Competitor, history::History};
use super::{
    ids::{ClassId, CompanyId, RecordContext, RecordId, UserId, ascending},
    org::Org,
    records::{class::CoolingOff, engagement::Engagement, screen::Screen, waiver::Waiver},
};
use crate::time::{Dated, Time};

/// Why a company is closed to a user.
#[derive(Clone, Copy, Debug)]
pub enum Bar<'a> {
    Conflict(Conflict<'a>),
    Screen(&'a Screen),
}

/// A bar that comes from work for a competitor.
#[derive(Clone, Copy, Debug)]
pub struct Conflict<'a> {
    pub engagement: &'a Engagement,
    /// What is barred. Where a project was asked about, this may be its client.
    pub on: CompanyId,
    /// The competitor of `on`: the engagement's company, or the client of its project.
    pub rival: CompanyId,
    pub class: ClassId,
    pub until: Option<Time>,
}

/// A user's history, seen at one moment.
#[derive(Clone, Copy)]
pub struct Standing<'a> {
    pub org: &'a Org,
    pub history: &'a History,
    pub at: Time,
}

impl Org {
    pub fn standing(&self, user: UserId, at: Time) -> Standing<'_> {
        let history = self
            .histories
            .get(&user)
            .map_or(History::none(), |history| history);
        Standing {
            org: self,
            history,
            at,
        }
    }

    pub fn breaches_of(&self, user: UserId, at: Time) -> Vec<(CompanyId, Bar<'_>)> {
        self.standing(user, at).breaches()
    }
}

impl<'a> Standing<'a> {
    fn counting(&self) -> impl Iterator<Item = &'a Engagement> + use<'a> {
        self.history
            .engagements
            .iter()
            .map(|e| &**e)
            .filter(|e| !e.is_void())
    }

    pub fn holds(&self, company: CompanyId) -> bool {
        self.history.naming(company).any(|e| e.is_held(self.at))
    }

    /// Whether an engagement with the company waits for its notice to be acknowledged.
    pub fn awaits(&self, company: CompanyId) -> bool {
        self.history
            .naming(company)
            .any(|e| e.awaits_acknowledgement(self.at))
    }

    pub fn has_any_engagement_with(&self, company: CompanyId) -> bool {
        self.history.naming(company).next().is_some()
    }

    /// The engagements with a company that are not void, without those with its projects.
    pub fn engagements_with(
        &self,
        company: CompanyId,
    ) -> impl Iterator<Item = &'a Arc<Engagement>> + use<'a> {
        self.history
            .engagements
            .iter()
            .filter(move |e| e.company == company && !e.is_void())
    }

    /// The engagement with this company that work from `start` on would only repeat.
    pub fn booking_at(&self, company: CompanyId, start: Time) -> Option<&'a Engagement> {
        self.counting()
            .find(|e| e.company == company && e.covers(start.max(self.at)))
    }

    /// The companies that the user holds, in the order recorded, with a client before its project.
    pub fn held(&self) -> Vec<CompanyId> {
        let running = self.counting().filter(|e| e.is_held(self.at));
        let held: IndexSet<_, RandomState> = running.flat_map(Engagement::companies).collect();
        held.into_iter().collect()
    }

    /// The companies that are held and not barred, in the order recorded.
    pub fn usable(&self) -> Vec<CompanyId> {
        let mut held = self.held();
        let breaches = self.breaches();
        held.retain(|company| breaches.iter().all(|(barred, _)| barred != company));
        held
    }

    /// The companies that are both held and barred, in the order recorded.
    pub fn breaches(&self) -> Vec<(CompanyId, Bar<'a>)> {
        // Most histories have no two competitors, which is quicker to see than each company's bar.
        let clients: Vec<_> = self.counting().flat_map(Engagement::companies).collect();
        if self.history.screens.is_empty() && self.org.competing_pair(&clients).is_none() {
            return Vec::new();
        }

        self.held()
            .into_iter()
            .filter_map(|id| Some((id, self.bar_on(id)?)))
            .collect()
    }

    /// Every moment from now on at which time alone may open or close a company, in no order. The
    /// list may have past moments too.
    pub fn turning_points(&self, company: CompanyId) -> Vec<Time> {
        let named = self.org.client_of(company).into_iter().chain([company]);
        let own = named.flat_map(|id| self.history.naming(id));

        let mut points: Vec<_> = own.flat_map(|e| [e.starts_at, e.ends_at]).collect();
        points.extend(self.conflicts(company).map(|conflict| conflict.until));
        points.extend(self.history.waivers.iter().map(|waiver| waiver.expires_at));
        points.extend(self.history.screens.iter().map(|screen| screen.expires_at));
        points.into_iter().flatten().collect()
    }

    /// When a company that is usable now will close by itself: its engagement ends, or the waiver
    /// that admits it expires.
    pub fn closes_at(&self, company: CompanyId) -> Option<Time> {
        let ends = self
            .counting()
            .filter(|e| e.names(company))
            .map(|e| e.ends_at);
        let expiries = self.history.waivers.iter().map(|waiver| waiver.expires_at);

        let is_closed = |at: &Time| {
            let then = Self { at: *at, ..*self };
            !then.holds(company) || then.bar_on(company).is_some()
        };
        ends.chain(expiries)
            .flatten()
            .filter(|at| self.at < *at)
            .filter(is_closed)
            .min()
    }

    /// Every company that the user has ever held, sorted.
    pub fn known(&self) -> Vec<CompanyId> {
        ascending(self.each_known().collect())
    }

    /// The companies of [`Self::known`], in no order and with repeats.
    pub fn each_known(&self) -> impl Iterator<Item = CompanyId> {
        let started = self.counting().filter(|e| e.is_known(self.at));
        started.flat_map(Engagement::companies)
    }

    /// Whether a waiver in force lifts a conflict.
    pub fn is_waived(&self, conflict: &Conflict) -> bool {
        self.waives(conflict.on, conflict.rival, conflict.engagement.id)
    }

    pub fn is_lifted_by(&self, waiver: &Waiver, conflict: &Conflict) -> bool {
        self.lifts(waiver, conflict.on, conflict.rival, conflict.engagement.id)
    }

    /// Whether a waiver in force lifts the bar that an engagement with `rival` puts on `company`.
    pub fn waives(&self, company: CompanyId, rival: CompanyId, work: RecordId) -> bool {
        let mut waivers = self.history.waivers.iter();
        waivers.any(|waiver| self.lifts(waiver, company, rival, work))
    }

    /// A waiver lifts nothing of work that was recorded after it.
    fn lifts(&self, waiver: &Waiver, company: CompanyId, rival: CompanyId, work: RecordId) -> bool {
        waiver.names(company)
            && work < waiver.id
            && waiver.is_in_force(self.at)
            && self.waived_rivals(waiver).contains(&rival)
    }

    /// The competitors whose bars stood when a waiver was granted.
    pub fn waived_rivals<'w>(&self, waiver: &'w Waiver) -> Cow<'w, [CompanyId]> {
        if let Some(rivals) = &waiver.rivals {
            return Cow::Borrowed(rivals);
        }

        let then = Self {
            at: waiver.granted_at,
            ..*self
        };
        let earlier = then
            .conflicts(waiver.company)
            .filter(|conflict| conflict.engagement.id < waiver.id);
        Cow::Owned(ascending(earlier.map(|conflict| conflict.rival).collect()))
    }

    /// Every conflict with a company, or with a project or its client, as if there were no waivers.
    pub fn conflicts(&self, id: CompanyId) -> impl Iterator<Item = Conflict<'a>> + use<'a> {
        let standing = *self;
        let named = self.org.client_of(id).into_iter().chain([id]);
        named.flat_map(move |id| standing.own_conflicts(id))
    }

    /// The conflicts with one company or project alone, without those of a project's client.
    fn own_conflicts(&self, on: CompanyId) -> impl Iterator<Item = Conflict<'a>> + use<'a> {
        let standing = *self;
        // What is in no class, as most projects are, competes with nothing.
        let target = self.org.competitor(on).filter(|it| !it.classes.is_empty());
        let engagements = target.map_or(&[][..], |_| &self.history.engagements);
        engagements
            .iter()
            .filter_map(move |work| standing.conflict(work, on, target?))
    }

    /// The conflict, if any, between one engagement and `target`, which is the competitor `on`.
    fn conflict(
        &self,
        engagement: &'a Engagement,
        on: CompanyId,
        target: Competitor,
    ) -> Option<Conflict<'a>> {
        let Self { org, at, .. } = *self;
        // A class holds either companies or projects. So a project competes only with a project,
        // and a company competes with the client of a project.
        let rival = match (target.is_project, engagement.client) {
            (true, None) => return None,
            (true, Some(_)) | (false, None) => engagement.company,
            (false, Some(client)) => client,
        };

        let (cooling_off, class) = target.rivalry(org.competitor(rival)?, org)?;
        engagement
            .bars(cooling_off, org.zone(), at)
            .then(|| Conflict {
                engagement,
                on,
                rival,
                class,
                until: engagement.bar_ends(cooling_off, org.zone()),
            })
    }

    fn longest_unwaived(&self, conflicts: impl Iterator<Item = Conflict<'a>>) -> Option<Bar<'a>> {
        conflicts
            .filter(|conflict| !self.is_waived(conflict))
            .max_by_key(|conflict| conflict.until.unwrap_or(Time::END))
            .map(Bar::Conflict)
    }

    /// The screen in force that covers a company for longest.
    pub fn screen_on(&self, id: CompanyId) -> Option<&'a Screen> {
        let screens = self.history.screens.iter().map(|screen| &**screen);
        screens
            .filter(|screen| screen.is_in_force(self.at))
            .filter(|screen| self.org.lineage(id).any(|above| above == screen.company))
            .max_by_key(|screen| screen.expires_at.unwrap_or(Time::END))
    }

    /// The conflict that lasts longest, and that no waiver lifts.
    pub fn conflict_on(&self, id: CompanyId) -> Option<Bar<'a>> {
        self.longest_unwaived(self.conflicts(id))
    }

    /// A screen comes first, since no waiver helps against it.
    pub fn bar_on(&self, id: CompanyId) -> Option<Bar<'a>> {
        let screen = self.screen_on(id).map(Bar::Screen);
        screen.or_else(|| self.conflict_on(id))
    }

    /// The bar that stands in the way of booking work which begins at `start`. A bar that will have
    /// lapsed by then does not, unless it comes from unfinished work: the booking would bar that.
    pub fn bar_on_work_from(&self, id: CompanyId, start: Time) -> Option<Bar<'a>> {
        let then = Self {
            at: start.max(self.at),
            ..*self
        };
        let stays = |conflict: &Conflict| {
            conflict.engagement.is_open(self.at) || conflict.until.is_none_or(|end| then.at < end)
        };

        let screen = then.screen_on(id).map(Bar::Screen);
        screen.or_else(|| self.longest_unwaived(self.conflicts(id).filter(stays)))
    }

    /// The first of these companies that is barred. Each project's client is among them.
    pub fn first_bar(&self, companies: &[CompanyId]) -> Option<(CompanyId, Bar<'a>)> {
        let screened = |id: &CompanyId| Some((*id, Bar::Screen(self.screen_on(*id)?)));
        let in_conflict =
            |id: &CompanyId| Some((*id, self.longest_unwaived(self.own_conflicts(*id))?));
        let screen = companies.iter().find_map(screened);
        screen.or_else(|| companies.iter().find_map(in_conflict))
    }

    /// Every barred company, in the order of their names. An outside party is listed only for
    /// someone whose own past work it is.
    pub fn barred(&self) -> Vec<(CompanyId, Bar<'a>)> {
        let companies = self.org.companies.values();
        companies
            .filter(|company| !company.outside || self.has_any_engagement_with(company.id))
            .filter_map(|company| Some((company.id, self.bar_on(company.id)?)))
            .collect()
    }
}

impl Bar<'_> {
    pub fn user(&self) -> UserId {
        match self {
            Self::Conflict(conflict) => conflict.engagement.user,
            Self::Screen(screen) => screen.user,
        }
    }

    /// The competitor, or the company that the screen names.
    pub fn by(&self) -> CompanyId {
        match self {
            Self::Conflict(conflict) => conflict.rival,
            Self::Screen(screen) => screen.company,
        }
    }

    pub fn until(&self) -> Option<Time> {
        match self {
            Self::Conflict(conflict) => conflict.until,
            Self::Screen(screen) => screen.expires_at,
        }
    }

    /// How long the bar lasts, in words.
    fn term(&self, org: &Org) -> String {
        match (self.until(), self) {
            (Some(until), _) => format!("through {}", until.last_day(org.zone())),
            (None, Self::Screen(_)) => "until it is lifted".into(),
            (None, Self::Conflict(conflict)) => match org.cooling_off(conflict.class) {
                CoolingOff::Days(days) => format!("until {days} days after that engagement ends"),
                CoolingOff::Forever => "for good".into(),
            },
        }
    }

    /// Describes the bar. The text never has a screen's reason.
    pub fn describe(&self, org: &Org, barred: CompanyId) -> String {
        let by = org.company_name(self.by());
        let cause = match self {
            Self::Screen(screen) => format!("screen {} on {by}", screen.id),
            Self::Conflict(conflict) => format!(
                "engagement {} with {by}, {} competitor in {}",
                conflict.engagement.id,
                if conflict.on == barred {
                    "its"
                } else {
                    "its client's"
                },
                org.class_name(conflict.class),
            ),
        };
        format!(
            "{} is barred to {} by {cause}, {}",
            org.company_name(barred),
            org.user_name(self.user()),
            self.term(org),
        )
    }
}
