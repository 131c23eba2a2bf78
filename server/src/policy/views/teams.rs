//! Who works for whom at present. Every list and count of a client's people comes from here.

use crate::{
    policy::{
        ids::{CompanyId, RecordId, UserId, ascending},
        org::Org,
        records::{company::Company, engagement::Engagement, user::User},
        wall::Standing,
    },
    time::Time,
};

/// Why an engagement that has not ended gives no access.
#[derive(Clone, Copy, Debug, PartialEq, strum::Display)]
pub enum Hindrance {
    #[strum(to_string = "has left")]
    Leaver,
    #[strum(to_string = "in breach")]
    Breach,
}

impl<'a> Standing<'a> {
    /// The engagement that is running or still to start, with a company or one of its projects.
    /// A running one is preferred, and then one with the company itself.
    pub fn work_for(&self, company: CompanyId) -> Option<&'a Engagement> {
        let open = self
            .history
            .naming(company)
            .filter(|it| it.is_open(self.at));
        open.min_by_key(|it| (!it.is_held(self.at), it.company != company))
    }

    /// Whether the user is on a company's team: booked for it or working for it, and not barred.
    pub fn is_on(&self, company: CompanyId) -> bool {
        self.work_for(company).is_some() && self.bar_on(company).is_none()
    }
}

impl Org {
    /// The active users who are on a company or a project.
    pub fn team_of(&self, company: CompanyId, at: Time) -> Vec<UserId> {
        let open = self.engagements_with(company).filter(|it| it.is_open(at));
        let mut team = ascending(open.map(|engagement| engagement.user).collect());
        team.retain(|id| {
            let is_active = self.users.by_id(*id).is_some_and(|user| user.active);
            is_active && self.standing(*id, at).is_on(company)
        });
        team
    }

    /// The companies and projects that the wall opens to a user. A leaver has none.
    pub fn works_for(&self, user: &User, at: Time) -> Vec<CompanyId> {
        match user.active {
            true => self.standing(user.id, at).usable(),
            false => Vec::new(),
        }
    }

    pub fn hindrance(&self, engagement: RecordId, at: Time) -> Option<Hindrance> {
        let engagement = self
            .engagements
            .get(&engagement)
            .filter(|it| it.is_open(at))?;
        if !self.users.by_id(engagement.user)?.active {
            return Some(Hindrance::Leaver);
        }
        let bar = self
            .standing(engagement.user, at)
            .bar_on(engagement.company);
        bar.filter(|_| engagement.has_started(at))
            .map(|_| Hindrance::Breach)
    }

    /// Whether this is a project whose work has all ended. A new assignment opens it again.
    pub fn is_closed_project(&self, company: &Company, at: Time) -> bool {
        let work = || self.engagements_with(company.id).filter(|it| !it.is_void());
        company.is_project() && work().next().is_some() && !work().any(|it| it.is_open(at))
    }
}
