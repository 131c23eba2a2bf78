//! The Chinese Wall: who competes with whom, and what a history holds and bars at a given time.

use std::{borrow::Cow, sync::Arc};

use foldhash::HashMapExt;

use super::{
    history::History,
    ids::{ClassId, CompanyId, UserId, ascending},
    org::Org,
    records::{class::CoolingOff, company::Company, engagement::Engagement, waiver::Waiver},
};
use crate::time::Time;

static NO_HISTORY: History = History {
    engagements: Vec::new(),
    waivers: Vec::new(),
};

/// Why a company is closed to a user.
#[derive(Clone, Copy, Debug)]
pub struct Bar<'a> {
    pub engagement: &'a Engagement,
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
    #[inline]
    pub fn standing(&self, user: UserId, at: Time) -> Standing<'_> {
        let history = self
            .histories
            .get(&user)
            .map_or(&NO_HISTORY, |history| history);
        Standing {
            org: self,
            history,
            at,
        }
    }

    pub fn cooling_off(&self, class: ClassId) -> CoolingOff {
        self.classes
            .by_id(class)
            .map_or(CoolingOff::Forever, |class| class.cooling_off())
    }

    /// The shared class that keeps two companies apart for longest; none if they do not compete.
    pub fn rivalry(&self, one: &Company, other: &Company) -> Option<(CoolingOff, ClassId)> {
        one.shared_classes(other)
            .map(|class| (self.cooling_off(class), class))
            .max()
    }

    pub fn competing_pair(&self, ids: &[CompanyId]) -> Option<(CompanyId, CompanyId)> {
        if ids.len() < 2 {
            return None;
        }

        let mut members = foldhash::HashMap::with_capacity(ids.len());
        let mut companies = ids.iter().filter_map(|id| self.companies.by_id(*id));
        companies.find_map(|company| {
            let rival = company.classes.iter().find_map(|class| {
                members
                    .insert(*class, company.id)
                    .filter(|earlier| *earlier != company.id)
            });
            Some((rival?, company.id))
        })
    }

    /// Every conflict-free set of these companies, or nothing if there are more than `most`.
    pub fn wall_labels(companies: &[&Company], most: usize) -> Option<Vec<Vec<CompanyId>>> {
        let mut found = Vec::new();
        extend_label(&[], companies, most, &mut found)
            .ok()
            .map(|()| found)
    }

    pub fn breaches_of(&self, user: UserId, at: Time) -> Vec<(CompanyId, Bar<'_>)> {
        self.standing(user, at).breaches()
    }
}

struct TooManyLabels;

/// Adds `chosen` to `found`, and then every conflict-free set of `chosen` and some of `open`.
fn extend_label(
    chosen: &[CompanyId],
    open: &[&Company],
    most: usize,
    found: &mut Vec<Vec<CompanyId>>,
) -> Result<(), TooManyLabels> {
    // Every subset of a label is one too, which also bounds the recursion.
    if found.len() >= most || chosen.len() > most.ilog2() as usize {
        return Err(TooManyLabels);
    }
    found.push(ascending(chosen.to_vec()));

    for (index, company) in open.iter().enumerate() {
        let later = open[index + 1..].iter().copied();
        let rest: Vec<_> = later
            .filter(|other| !other.competes_with(company))
            .collect();
        extend_label(&[chosen, &[company.id]].concat(), &rest, most, found)?;
    }
    Ok(())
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
        self.counting()
            .any(|e| e.company == company && e.is_held(self.at))
    }

    pub fn has_any_engagement_with(&self, company: CompanyId) -> bool {
        self.counting().any(|e| e.company == company)
    }

    /// Those that are not void, in the order recorded.
    pub fn engagements_with(
        &self,
        company: CompanyId,
    ) -> impl Iterator<Item = &'a Arc<Engagement>> + use<'a> {
        self.history
            .engagements
            .iter()
            .filter(move |e| e.company == company && !e.is_void())
    }

    /// The engagement with this company that is running or still to start.
    pub fn open_engagement(&self, company: CompanyId) -> Option<&'a Engagement> {
        self.counting()
            .find(|e| e.company == company && !e.has_ended(self.at))
    }

    /// In the order recorded.
    pub fn held(&self) -> Vec<CompanyId> {
        let mut held = Vec::new();
        for engagement in self.counting().filter(|e| e.is_held(self.at)) {
            if !held.contains(&engagement.company) {
                held.push(engagement.company);
            }
        }
        held
    }

    /// Held and not barred, in the order recorded.
    pub fn usable(&self) -> Vec<CompanyId> {
        let mut held = self.held();
        let breaches = self.breaches();
        held.retain(|company| breaches.iter().all(|(barred, _)| barred != company));
        held
    }

    /// Held and barred, in the order recorded.
    pub fn breaches(&self) -> Vec<(CompanyId, Bar<'a>)> {
        // Most histories have no two competitors, which is quicker to see than each company's bar.
        let clients: Vec<_> = self
            .counting()
            .map(|engagement| engagement.company)
            .collect();
        if self.org.competing_pair(&clients).is_none() {
            return Vec::new();
        }

        self.held()
            .into_iter()
            .filter_map(|id| Some((id, self.bar_on(id)?)))
            .collect()
    }

    /// When a company that is usable now will close by itself: its engagement ends, or the waiver
    /// that admits it expires.
    pub fn closes_at(&self, company: CompanyId) -> Option<Time> {
        let ends = self.engagements_with(company).map(|e| e.ends_at);
        let waivers = self
            .history
            .waivers
            .iter()
            .filter(|waiver| waiver.company == company);
        let expiries = waivers.map(|waiver| waiver.expires_at);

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

    /// Every company ever held.
    pub fn known(&self) -> Vec<CompanyId> {
        ascending(
            self.counting()
                .filter(|e| e.has_started(self.at))
                .map(|e| e.company)
                .collect(),
        )
    }

    /// Whether a waiver in force lifts the bar that work for `rival` puts on `company`.
    pub fn is_waived(&self, company: CompanyId, rival: CompanyId) -> bool {
        let mut waivers = self
            .history
            .waivers
            .iter()
            .filter(|waiver| waiver.company == company);
        waivers.any(|waiver| {
            waiver.is_in_force(self.at) && self.waived_rivals(waiver).contains(&rival)
        })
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
            .unwaived_bars(waiver.company)
            .filter(|bar| bar.engagement.id < waiver.id);
        Cow::Owned(ascending(
            earlier.map(|bar| bar.engagement.company).collect(),
        ))
    }

    /// Every bar on a company, as if there were no waivers.
    pub fn unwaived_bars(&self, id: CompanyId) -> impl Iterator<Item = Bar<'a>> + use<'a> {
        let Self { org, at, .. } = *self;
        let company = org.companies.by_id(id);

        self.counting()
            .filter(move |e| e.company != id)
            .filter_map(move |engagement| {
                let client = org.companies.by_id(engagement.company)?;
                let (cooling_off, class) = org.rivalry(company?, client)?;
                let until = engagement.bar_ends(cooling_off);
                engagement.bars(cooling_off, at).then_some(Bar {
                    engagement,
                    class,
                    until,
                })
            })
    }

    /// The bar on a company that lasts longest.
    pub fn bar_on(&self, id: CompanyId) -> Option<Bar<'a>> {
        let bars = self
            .unwaived_bars(id)
            .filter(|bar| !self.is_waived(id, bar.engagement.company));
        bars.max_by_key(|bar| bar.until.unwrap_or(Time::END))
    }

    /// The first of these companies that is barred.
    pub fn first_bar(&self, companies: &[CompanyId]) -> Option<(CompanyId, Bar<'a>)> {
        // For many, it is quicker to see that none has a competitor in the history.
        if companies.len() > 4 {
            let clients = self.counting().map(|engagement| engagement.company);
            let all: Vec<_> = clients.chain(companies.iter().copied()).collect();
            self.org.competing_pair(&all)?;
        }
        companies
            .iter()
            .find_map(|id| Some((*id, self.bar_on(*id)?)))
    }

    /// Every barred company, in the order of their names.
    pub fn barred(&self) -> Vec<(CompanyId, Bar<'a>)> {
        let companies = self.org.companies.values();
        companies
            .filter_map(|company| Some((company.id, self.bar_on(company.id)?)))
            .collect()
    }
}

impl Bar<'_> {
    /// `for good`, or when the bar lapses.
    pub fn term(&self, org: &Org) -> String {
        match (self.until, org.cooling_off(self.class)) {
            (Some(until), _) => format!("until {}", until.readable()),
            (None, CoolingOff::Days(days)) => {
                format!("until {days} days after that engagement ends")
            }
            (None, CoolingOff::Forever) => "for good".into(),
        }
    }

    pub fn describe(&self, org: &Org, barred: CompanyId) -> String {
        format!(
            "{} is barred to {} by engagement {} with {}, its competitor in {}, {}",
            org.company_name(barred),
            org.user_name(self.engagement.user),
            self.engagement.id,
            org.company_name(self.engagement.company),
            org.class_name(self.class),
            self.term(org),
        )
    }
}
