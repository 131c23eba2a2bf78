//! A bar is lifted by a waiver, by a void or by time. Any other way needs an override.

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

/// Whom a class keeps apart less than it did.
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
        let by_class = weakened
            .iter()
            .find_map(|(class, weakening)| self.bar_lifted_in(*class, weakening));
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
            match &edit.before {
                Some(Record::Class(class))
                    if self
                        .org
                        .classes
                        .by_id(class.id)
                        .is_none_or(|now| now.cooling_off() < class.cooling_off()) =>
                {
                    weakened.insert(class.id, Weakening::AllMembers);
                }
                Some(Record::Company(company)) => {
                    let now = self.org.survivor::<Company>(company.id);
                    let stays_in = now.map(|now| now.class_test());
                    let has_left =
                        |class: &&ClassId| stays_in.as_ref().is_none_or(|stays| !stays(class));
                    for class in company.classes.iter().filter(has_left) {
                        let weakening = weakened
                            .entry(*class)
                            .or_insert_with(|| Weakening::Leavers(BTreeSet::new()));
                        if let Weakening::Leavers(leavers) = weakening {
                            leavers.insert(company.id);
                        }
                    }
                }
                _ => {}
            }
        }

        weakened
    }

    /// One bar that is in force in a class, and that this change would remove or shorten.
    fn bar_lifted_in(&self, class: ClassId, weakening: &Weakening) -> Option<String> {
        let before = self.before;
        let members: Vec<_> = before
            .companies
            .values()
            .filter(|company| company.classes.contains(&class))
            .collect();

        members.iter().find_map(|client| {
            let engagements = before
                .engagements_with(client.id)
                .filter(|engagement| !engagement.is_void());
            let latest =
                engagements.max_by_key(|engagement| engagement.ends_at.unwrap_or(Time::END))?;
            let is_lifted = |rival: &Company| {
                let pair = self
                    .org
                    .companies
                    .by_id(client.id)
                    .zip(self.org.companies.by_id(rival.id));
                let will_be = pair
                    .and_then(|(client, rival)| self.org.rivalry(client, rival))
                    .map(|(length, _)| length);
                before
                    .rivalry(client, rival)
                    .is_some_and(|(was, _)| will_be < Some(was) && latest.bars(was, self.now))
            };
            let mut concerned = members
                .iter()
                .filter(|rival| weakening.concerns(client) || weakening.concerns(rival));
            let barred = concerned.find(|rival| is_lifted(rival))?;
            Some(lifting(
                &barred.name,
                &before.user_name(latest.user),
                &client.name,
            ))
        })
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
            .map(|engagement| engagement.company);
        let waived = is.history.waivers.iter().map(|waiver| waiver.company);
        let end = |bar: Bar| bar.until.unwrap_or(Time::END);

        clients.chain(waived).find_map(|id| {
            let company = self.org.companies.by_id(id)?;
            let absorbed = company.identity.absorbed.iter().map(|id| CompanyId(*id));
            absorbed.chain([id]).find_map(|barred| {
                let bar = was
                    .bar_on(barred)
                    .filter(|bar| is.bar_on(id).map(end) < Some(end(*bar)))?;
                let client = self.before.company_name(bar.engagement.company);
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
