//! The bars that a write lifts or shortens.
//!
//! Each engagement and each screen is judged by itself, even where another bars the same client for
//! longer. Otherwise two writes could each lift one of the two, and neither would count.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::{
    cause::Cause,
    comparison::StateComparison,
    rivalries::{Rivalries, Rivalry},
};
use crate::{
    policy::{
        ids::{CompanyId, RecordId, UserId, ascending},
        records::{
            class::CoolingOff, company::Company, engagement::Engagement, screen::Screen,
            user::User, waiver::Waiver,
        },
        wall::Conflict,
    },
    time::Time,
};

impl<'a> StateComparison<'a> {
    pub fn compare_bars(&mut self) {
        self.compare_rivalries();
        self.compare_projects();
        self.compare_screens();
        self.compare_waivers();

        // A bar on a client is a bar on its projects too.
        let before = self.before;
        for opening in self.found.values_mut() {
            let clients = opening.clients.iter();
            let projects: Vec<_> = clients.flat_map(|id| before.projects_of(*id)).collect();
            opening.clients.extend(projects.iter().map(|it| it.id));
        }
    }

    /// Records a lifted bar. `ground` is the engagement or screen that barred `user` from `client`.
    fn lift(&mut self, cause: Cause, user: UserId, ground: RecordId, client: CompanyId) {
        let user = self.user_now(user).unwrap_or(user);
        let opening = self.opening(cause);
        opening.people.add(user);
        opening.clients.insert(client);
        opening.grounds.entry(ground).or_insert(client);
    }

    /// The stored engagements that may bar less than they did, each with one company that it names.
    fn work_in_doubt(&self, rivalries: &mut Rivalries) -> Vec<(&'a Engagement, CompanyId)> {
        let before = self.before;
        let whole: Vec<&Engagement> = if before.settings.time_zone == self.after.settings.time_zone
        {
            self.edited().filter_map(|(was, _)| was).collect()
        } else {
            before.engagements.values().map(|it| &**it).collect()
        };
        let with_companies = |work: &'a Engagement| work.companies().map(move |id| (work, id));
        let mut work: Vec<_> = whole.into_iter().flat_map(with_companies).collect();

        for company in rivalries.in_doubt() {
            let mut engagements = before.engagements_with(company).peekable();
            let is_shorter = |rivalry: &Rivalry| rivalry.cause.is_some();
            if engagements.peek().is_some() && rivalries.of(company).iter().any(is_shorter) {
                work.extend(engagements.map(|engagement| (&**engagement, company)));
            }
        }
        work
    }

    fn compare_rivalries(&mut self) {
        let mut rivalries = Rivalries::new(self);
        // For each cause and group of peers, the last company whose work barred that group.
        let mut last_led_by = HashMap::default();

        for (work, company) in self.work_in_doubt(&mut rivalries) {
            for rivalry in rivalries.of(company).iter() {
                let Some(cause) = self.why_shorter(work, rivalry) else {
                    continue;
                };

                // Work for a company bars every peer in the group except that company itself.
                let peers = rivalries.peers(rivalry.peers);
                let mut barred = peers.iter().copied().filter(|peer| *peer != company);
                if let Some(first) = barred.next() {
                    self.lift(cause, work.user, work.id, first);
                }
                match last_led_by.insert((cause, rivalry.peers), company) {
                    None => self.opening(cause).clients.extend(barred),
                    Some(earlier)
                        if earlier != company && rivalries.has(rivalry.peers, earlier) =>
                    {
                        self.opening(cause).clients.insert(earlier);
                    }
                    Some(_) => {}
                }
            }
        }
    }

    /// Why an engagement bars these rivals for a shorter time than before. `None` if it does not.
    fn why_shorter(&self, was: &Engagement, rivalry: &Rivalry) -> Option<Cause> {
        let Self { before, after, .. } = *self;
        if !was.bars(rivalry.was, before.zone(), self.now) {
            return None;
        }
        let is = after.engagements.get(&was.id)?;
        if is.is_void() {
            return Some(Cause::Void);
        }
        if rivalry.cause.is_some() {
            return rivalry.cause;
        }

        let length = rivalry.is.filter(|length| *length != CoolingOff::Forever)?;
        if is.ends_at != was.ends_at {
            // An end that is now or later shortens nothing: the cooling-off is the rule itself.
            let earliest = was.ends_at.map_or(self.now, |end| end.min(self.now));
            let is_backdated = is.ends_at.is_some_and(|end| end < earliest);
            return is_backdated.then_some(Cause::PastEnd);
        }
        let is_sooner =
            is.bar_ends(length, after.zone()) < was.bar_ends(rivalry.was, before.zone());
        is_sooner.then_some(Cause::TimeZone)
    }

    /// Finds projects that move to another client, and so escape the bars on their former client.
    fn compare_projects(&mut self) {
        let Self { before, after, .. } = *self;
        for (was, is) in self.edited::<Company>() {
            let Some((old, new)) = was
                .and_then(|it| it.client)
                .zip(is.and_then(|it| it.client))
            else {
                continue;
            };
            let Some(project) = is.filter(|_| self.company_now(old) != Some(new)) else {
                continue;
            };

            for rival in before.rivals_of(old) {
                let length = |pair: Option<(CoolingOff, _)>| pair.map(|(length, _)| length);
                let had = length(before.rivalry(rival, old));
                let has = length(after.rivalry(rival, new));

                for work in before.engagements_with(rival) {
                    let barred = had.is_some_and(|had| work.bars(had, before.zone(), self.now));
                    let is_waived = after
                        .standing(work.user, self.now)
                        .waives(new, rival, work.id);
                    if barred && (has < had || is_waived) {
                        let cause = Cause::Regrouping(Some(project.id));
                        self.lift(cause, work.user, work.id, project.id);
                    }
                }
            }
        }
    }

    fn compare_screens(&mut self) {
        for (was, is) in self.edited::<Screen>() {
            if let (Some(was), Some(is)) = (was, is)
                && was.is_in_force(self.now)
                && !is.is_in_force(self.now)
            {
                // All the screens that go with their standing screen are one opening.
                let standing = was.standing.filter(|id| {
                    let standing = self.after.standing_screens.get(id);
                    standing.is_some_and(|standing| !standing.is_in_force())
                });
                let cause = Cause::LiftedScreen(standing.unwrap_or(was.id));
                self.lift_screen(cause, was, was.company);
            }
        }

        // A deleted project lifts no screen. It is reported as a name that leaves its client.
        let leaves_its_place = |(was, is): (Option<&'a Company>, Option<&Company>)| {
            let was = was?;
            let is_moved = match is {
                Some(is) => was.parent != is.parent || was.client != is.client,
                None => !was.is_project() || self.company_now(was.id).is_some(),
            };
            (is_moved && was.parent.or(was.client).is_some()).then_some(was.id)
        };
        let moved: Vec<_> = self.edited().filter_map(leaves_its_place).collect();
        if moved.is_empty() {
            return;
        }

        let Self { before, after, .. } = *self;
        let mut screens_on = HashMap::<_, Vec<_>>::default();
        for screen in before
            .screens
            .values()
            .filter(|it| it.is_in_force(self.now))
        {
            screens_on.entry(screen.company).or_default().push(screen);
        }
        for company in moved {
            let above = before.lineage(company).filter_map(|id| screens_on.get(&id));
            for screen in above.flatten() {
                let both_now = self
                    .company_now(company)
                    .zip(self.company_now(screen.company));
                let is_covered = both_now
                    .is_some_and(|(id, screened)| after.lineage(id).any(|it| it == screened));
                if !is_covered {
                    self.lift_screen(Cause::Regrouping(Some(company)), screen, company);
                }
            }
        }
    }

    /// Records that a screen no longer covers `company` or its descendants.
    fn lift_screen(&mut self, cause: Cause, screen: &Screen, company: CompanyId) {
        self.lift(cause, screen.user, screen.id, company);
        let below = self.before.with_descendants(company);
        self.opening(cause).clients.extend(below);
    }

    /// Finds the bars that a new waiver lifts, or that a merge brings under an existing waiver.
    fn compare_waivers(&mut self) {
        let after = self.after;
        let edited = self.edited::<Waiver>().filter_map(|(_, is)| Some(is?.user));
        let mut users: BTreeSet<_> = edited.collect();
        users.extend(self.united::<User>().iter().map(|user| user.id));
        if !self.united::<Company>().is_empty() {
            users.extend(after.waivers.values().map(|waiver| waiver.user));
        }

        for user in users {
            let standing = after.standing(user, self.now);
            for waiver in &standing.history.waivers {
                let cause = match self.before.waivers.contains_key(&waiver.id) {
                    true => Cause::WiderWaiver,
                    false => Cause::Waiver(user, waiver.company),
                };
                for conflict in standing.conflicts(waiver.company) {
                    if standing.is_lifted_by(waiver, &conflict) {
                        self.compare_waived(cause, waiver, &conflict);
                    }
                }
            }
        }
    }

    /// Records `conflict` as lifted, unless older waivers covered it for as long as `waiver` lasts.
    fn compare_waived(&mut self, cause: Cause, waiver: &Waiver, conflict: &Conflict) {
        let Self { before, after, .. } = *self;
        let work = before.engagements.get(&conflict.engagement.id);
        let Some((work, company)) = work.zip(after.companies.by_id(conflict.on)) else {
            return;
        };

        let older = &before.standing(work.user, self.now).history.waivers;
        let expiries = older.iter().filter_map(|older| older.expires_at);
        let mut moments = ascending(expiries.chain([self.now]).collect());
        moments.retain(|at| self.now <= *at && waiver.is_in_force(*at));

        for former in self.former_selves::<Company>(company) {
            let was_barred = |at: &Time| {
                let standing = before.standing(work.user, *at);
                let mut conflicts = standing.conflicts(former.id);
                conflicts.any(|was| {
                    was.on == former.id && was.engagement.id == work.id && !standing.is_waived(&was)
                })
            };
            if moments.iter().any(was_barred) {
                self.lift(cause, work.user, work.id, former.id);
            }
        }
    }
}
