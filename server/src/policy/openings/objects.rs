//! Who may do more to an object than before.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::{
    cause::{Cause, Handle, Right},
    comparison::{Approach, Compared, StateComparison},
    leaving::Move,
    rights::{Gain, Reach, cohort_gains},
};
use crate::{
    parallel::checkpoint,
    policy::{
        check::decide::is_subset,
        index::cohorts::Cohort,
        records::object::{Marking, Object},
    },
};

impl Compared {
    fn cause(self, right: Right) -> Cause {
        match self {
            Self::Object => Cause::ObjectRight(right),
            Self::NewObject => Cause::NewObject,
            Self::Path => Cause::PathRight(right),
            Self::Gate => Cause::Gate,
        }
    }
}

impl<'a> StateComparison<'a> {
    pub fn compare_objects(&mut self) {
        // A document renames an object by dropping it and adding another on the same path.
        let dropped = self.edited::<Object>().filter(|(_, is)| is.is_none());
        let dropped: HashMap<_, _> = dropped
            .filter_map(|(was, _)| Some((was?.path.as_deref()?, was?)))
            .collect();

        for (was, is) in self.edited::<Object>() {
            checkpoint();
            let Some(is) = is else { continue };
            let on_its_path = || dropped.get(is.path.as_deref()?).copied();
            let same = was.or_else(on_its_path);
            let namesake = self.before.objects.by_name(&is.name).map(|it| &**it);
            let namesake = namesake.filter(|other| same.is_none_or(|same| same.id != other.id));

            for former in same.into_iter().chain(namesake) {
                self.compare_object(former, is);
            }
            if self.before.objects.by_name(&is.name).is_none() {
                self.compare_former_name(is);
            }
            if same.or(namesake).is_none() {
                self.opening(Cause::NewObject)
                    .things
                    .insert(is.name.clone());
                self.compare_rights(Compared::NewObject, &is.name, None, &is.marking);
            }
        }

        for (was, is) in self.edited::<Object>() {
            if let Some(was) = was.filter(|was| is.is_none() && !self.is_accounted_for(was)) {
                self.compare_move(&Move {
                    handle: Handle::DeletedObject,
                    thing: &was.name,
                    holder: was.id,
                    from: &was.marking.companies,
                    to: None,
                });
            }
        }
    }

    /// Whether a deleted object's name has passed to another object, or stays with its clients.
    fn is_accounted_for(&self, was: &Object) -> bool {
        let owners = self.after.former_owners_of(&was.name);
        self.after.objects.by_name(&was.name).is_some()
            || is_subset(&was.marking.companies, &owners)
    }

    /// Compares an object with the former owners of its name, which applications may still use.
    fn compare_former_name(&mut self, heir: &Object) {
        for owner in self.before.former_owners_of(&heir.name) {
            self.compare_move(&Move {
                handle: Handle::Object,
                thing: &heir.name,
                holder: owner.0,
                from: &[owner],
                to: Some(&heir.marking.companies),
            });
        }
    }

    fn compare_object(&mut self, was: &'a Object, is: &'a Object) {
        if was.marking == is.marking {
            return;
        }

        self.compare_move(&Move {
            handle: Handle::Object,
            thing: &is.name,
            holder: was.id,
            from: &was.marking.companies,
            to: Some(&is.marking.companies),
        });
        self.compare_rights(Compared::Object, &is.name, Some(&was.marking), &is.marking);
    }

    /// Records who gains a right to `thing`, except those who gain only because it left a client.
    pub fn compare_rights(
        &mut self,
        compared: Compared,
        thing: &str,
        old: Option<&'a Marking>,
        new: &'a Marking,
    ) {
        let causes = match self.gains.get(&(compared, old, new)) {
            Some(causes) => causes.clone(),
            None => self.add_gainers(compared, old, new),
        };

        for cause in &causes {
            self.opening(*cause).things.insert(thing.into());
        }
        self.gains.insert((compared, old, new), causes);
    }

    /// Adds the users who gain a right to the openings, and returns the causes of those openings.
    fn add_gainers(
        &mut self,
        compared: Compared,
        old: Option<&Marking>,
        new: &Marking,
    ) -> Vec<Cause> {
        let after = self.after;
        // Switching a policy on or off changes every login, and is reported as a change of labels.
        let old_label = old.map(|old| old.label.or(&new.label).only(&after.settings.policies));
        // An object or a path that gains a client may be written with what is read for that client.
        let gains_client = old.is_some_and(|old| {
            let had: Vec<_> = old
                .companies
                .iter()
                .map(|id| self.company_now(*id))
                .collect();
            new.companies.iter().any(|id| !had.contains(&Some(*id)))
        });

        let mut causes = Vec::new();
        for right in [Right::Read, Right::Write, Right::Relabel] {
            let is_new_way = right == Right::Write && gains_client;
            let cause = compared.cause(right);
            // Areas and new numbers relabel people and objects in one write.
            let is_renumbered = self.before.settings.names != after.settings.names;
            if self.before.has_areas() || after.has_areas() || is_renumbered {
                let old = old.filter(|_| !is_new_way);
                causes.extend(self.add_each_gainer(cause, right, old, new));
                continue;
            }

            let old_label = old_label.as_ref().filter(|_| !is_new_way);
            if old_label == Some(&new.label) {
                continue;
            }

            let is_gainer =
                |cohort: &Cohort| cohort_gains(after, cohort, right, old_label, &new.label);
            if self.add_admitted(cause, new, is_gainer) {
                causes.push(cause);
            }
        }
        causes
    }

    /// Adds the users who gain a right, one by one, and returns the causes under which any do.
    fn add_each_gainer(
        &mut self,
        cause: Cause,
        right: Right,
        old: Option<&Marking>,
        new: &Marking,
    ) -> BTreeSet<Cause> {
        let Self {
            before, after, now, ..
        } = *self;
        checkpoint();
        let mut causes = BTreeSet::new();
        for user in self
            .candidates_for(&new.companies)
            .into_iter()
            .filter(|user| user.active)
        {
            let was = before.users.by_id(user.id).zip(old);
            let earlier = was.map(|(user, old)| Reach {
                org: before,
                user,
                object: &old.label,
            });
            let reach = Reach {
                org: after,
                user,
                object: &new.label,
            };
            let cause = match reach.gain_over(earlier, right) {
                Some(Gain::OfPerson) => cause,
                Some(Gain::OfLogin) => Cause::OtherLogin,
                None => continue,
            };

            let approach = Approach {
                org: after,
                user,
                companies: &new.companies,
            };
            if approach.ever_passes(now) {
                self.opening(cause).people.add(user.id);
                causes.insert(cause);
            }
        }
        causes
    }

    /// Adds the active users whose labels satisfy `passes` and whom the wall lets through at some
    /// time. Returns whether there are any.
    fn add_admitted(
        &mut self,
        cause: Cause,
        new: &Marking,
        passes: impl Fn(&Cohort) -> bool,
    ) -> bool {
        let Self { after, now, .. } = *self;
        if new.companies.is_empty() {
            let mut cohorts = after.cohorts.iter();
            let has_any = cohorts.any(|(cohort, _)| cohort.is_active && passes(cohort));
            if has_any {
                self.opening(cause).people.add_cohorts(after, passes);
            }
            return has_any;
        }

        let mut has_any = false;
        for user in self.candidates_for(&new.companies) {
            let approach = Approach {
                org: after,
                user,
                companies: &new.companies,
            };
            if user.active && passes(&Cohort::of(user)) && approach.ever_passes(now) {
                self.opening(cause).people.add(user.id);
                has_any = true;
            }
        }
        has_any
    }
}
