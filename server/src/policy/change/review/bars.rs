//! A bar is lifted by a waiver, a void, a lifted screen or time. Any other way needs an override.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    policy::{
        change::draft::Draft,
        ids::{ClassId, CompanyId, UserId},
        records::{Record, company::Company, user::User},
        wall::Bar,
    },
    time::Time,
};

/// Whom a class keeps apart less than it did. To join another family is to leave too.
enum Weakening {
    AllMembers,
    Leavers(BTreeSet<CompanyId>),
}

impl Weakening {
    fn concerns(&self, company: &Company) -> bool {
        match self {
            Self::AllMembers => true,
            Self::Leavers(leavers) => leavers.contains(&company.id),
        }
    }
}

impl Draft<'_> {
    pub(super) fn review_bars(&mut self) {
        let weakened = self.weakened_classes();
        let members = self.members_before(&weakened);
        let by_class = members
            .iter()
            .find_map(|(class, members)| self.bar_lifted_among(members, &weakened[class]));
        let by_merge = || {
            self.merged_histories()
                .into_iter()
                .find_map(|user| self.bar_lifted_for(user))
        };

        if let Some(cause) = by_class.or_else(by_merge) {
            self.require_override("", cause);
        }
    }

    fn weakened_classes(&self) -> BTreeMap<ClassId, Weakening> {
        let mut weakened = BTreeMap::new();
        for (edit, _) in self.edits.values() {
            if let Some(Record::Class(class)) = &edit.before
                && self
                    .org
                    .classes
                    .by_id(class.id)
                    .is_none_or(|now| now.cooling_off() < class.cooling_off())
            {
                weakened.insert(class.id, Weakening::AllMembers);
            }
        }

        for company in self.moved_companies() {
            for class in self.classes_left_by(company) {
                let weakening = weakened
                    .entry(class)
                    .or_insert_with(|| Weakening::Leavers(BTreeSet::new()));
                if let Weakening::Leavers(leavers) = weakening {
                    leavers.insert(company);
                }
            }
        }
        weakened
    }

    /// The stored companies that the change edits, and the whole of their families.
    fn moved_companies(&self) -> BTreeSet<CompanyId> {
        let mut waiting = Vec::new();
        for (edit, _) in self.edits.values() {
            if let Some(Record::Company(company)) = &edit.before {
                let top = self.before.ancestors(company).last();
                waiting.push(top.map_or(company.id, |top| top.id));
            }
        }

        let mut moved = BTreeSet::new();
        while let Some(id) = waiting.pop() {
            if moved.insert(id) {
                waiting.extend(
                    self.before
                        .subsidiaries_of(id)
                        .map(|subsidiary| subsidiary.id),
                );
            }
        }
        moved
    }

    fn classes_left_by(&self, id: CompanyId) -> Vec<ClassId> {
        let Some(was) = self.before.competitor(id) else {
            return Vec::new();
        };
        let now = self.org.survivor::<Company>(id).map(|now| now.id);
        let has_kin = self
            .before
            .kin(id)
            .or(now.and_then(|now| self.org.kin(now)))
            .is_some();

        let is = now.and_then(|now| self.org.competitor(now));
        let is = is.filter(|is| !has_kin || is.family == was.family);
        let kept: foldhash::HashSet<_> = is.iter().flat_map(|is| is.classes).collect();
        was.classes
            .iter()
            .copied()
            .filter(|class| !kept.contains(class))
            .collect()
    }

    fn members_before(
        &self,
        classes: &BTreeMap<ClassId, Weakening>,
    ) -> BTreeMap<ClassId, Vec<&Company>> {
        let mut members = BTreeMap::<_, Vec<_>>::new();
        for company in self
            .before
            .companies
            .values()
            .take_while(|_| !classes.is_empty())
        {
            let counted = self.before.counted_classes(company.id).iter();
            for class in counted.filter(|class| classes.contains_key(class)) {
                members.entry(*class).or_default().push(&**company);
            }
        }
        members
    }

    /// One bar that is in force in a class, and that this change would remove or shorten.
    fn bar_lifted_among(&self, members: &[&Company], weakening: &Weakening) -> Option<String> {
        let before = self.before;
        let weakened: Vec<_> = members
            .iter()
            .copied()
            .filter(|it| weakening.concerns(it))
            .collect();
        let now = |company: &Company| Some(self.org.survivor::<Company>(company.id)?.id);

        members.iter().find_map(|client| {
            let engagements = before
                .engagements_with(client.id)
                .filter(|engagement| !engagement.is_void());
            let latest =
                engagements.max_by_key(|engagement| engagement.ends_at.unwrap_or(Time::END))?;
            let is_lifted = |rival: &Company| {
                let will_be = now(client)
                    .zip(now(rival))
                    .and_then(|(client, rival)| self.org.rivalry(client, rival))
                    .map(|(length, _)| length);
                before
                    .rivalry(client.id, rival.id)
                    .is_some_and(|(was, _)| will_be < Some(was) && latest.bars(was, self.now))
            };

            let concerned = if weakening.concerns(client) {
                members
            } else {
                &weakened
            };
            let barred = concerned.iter().find(|rival| is_lifted(rival))?;
            Some(lifting(
                &barred.name,
                &before.user_name(latest.user),
                &client.name,
            ))
        })
    }

    /// A company that leaves a screened parent, or a project that leaves its client, slips out of the screen.
    pub(super) fn review_screens(&mut self) {
        let moved = self
            .edits
            .values()
            .filter_map(|(edit, _)| match &edit.before {
                Some(Record::Company(company)) if company.parent.or(company.client).is_some() => {
                    Some(company)
                }
                _ => None,
            });
        let mut moved = moved.peekable();
        if moved.peek().is_none() {
            return;
        }

        let in_force = self
            .before
            .screens
            .values()
            .filter(|screen| screen.is_in_force(self.now));
        let screened: BTreeMap<_, _> = in_force.map(|screen| (screen.company, screen)).collect();
        let now = |id: CompanyId| Some(self.org.survivor::<Company>(id)?.id);

        let cause = moved.find_map(|company| {
            let stays_below = |above: CompanyId| match now(company.id) {
                Some(id) => self.org.lineage(id).any(|it| Some(it) == now(above)),
                None => company.is_project(),
            };
            let mut screens = self
                .before
                .lineage(company.id)
                .filter_map(|above| screened.get(&above));
            let screen = screens.find(|screen| !stays_below(screen.company))?;
            Some(format!(
                "this would take {} out of the screen on {} that {} has",
                company.name,
                self.before.company_name(screen.company),
                self.before.user_name(screen.user)
            ))
        });
        if let Some(cause) = cause {
            self.require_override("parent", cause);
        }
    }

    /// The users whose bars a merge can lift: those merged, and those with a history with a merged
    /// company.
    fn merged_histories(&self) -> BTreeSet<UserId> {
        let mut users = BTreeSet::new();
        for (edit, _) in self.edits.values().filter(|(edit, _)| edit.after.is_none()) {
            match &edit.before {
                Some(Record::User(user)) if let Some(into) = self.org.survivor::<User>(user.id) => {
                    users.extend([user.id, into.id]);
                }
                Some(Record::Company(company))
                    if let Some(into) = self.org.survivor::<Company>(company.id) =>
                {
                    users.extend(
                        self.org
                            .engagements_with(into.id)
                            .map(|engagement| engagement.user),
                    );
                    users.extend(self.org.waivers.values().map(|waiver| waiver.user));
                }
                _ => {}
            }
        }

        users
    }

    /// A merge takes no engagement away, so it can lift a bar only on a client or on a waived
    /// company.
    fn bar_lifted_for(&self, user: UserId) -> Option<String> {
        let was = self.before.standing(user, self.now);
        let is = self
            .org
            .standing(self.org.survivor::<User>(user)?.id, self.now);
        let clients = is
            .history
            .engagements
            .iter()
            .flat_map(|engagement| engagement.companies());
        let waived = is
            .history
            .waivers
            .iter()
            .flat_map(|waiver| waiver.client.into_iter().chain([waiver.company]));
        let end = |bar: Bar| bar.until().unwrap_or(Time::END);

        clients.chain(waived).find_map(|id| {
            let company = self.org.companies.by_id(id)?;
            let absorbed = company.identity.absorbed.iter().map(|id| CompanyId(*id));
            absorbed.chain([id]).find_map(|barred| {
                let bar = was
                    .conflict_on(barred)
                    .filter(|bar| is.conflict_on(id).map(end) < Some(end(*bar)))?;
                let client = self.before.company_name(bar.by());
                Some(lifting(
                    &self.before.company_name(barred),
                    &self.before.user_name(user),
                    &client,
                ))
            })
        })
    }
}

fn lifting(barred: &str, user: &str, client: &str) -> String {
    format!(
        "this would lift or shorten the bar on {barred} that {user} has from working for {client}"
    )
}
