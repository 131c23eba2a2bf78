//! The state that a page's "As of" field asks about, and what records were called in it.

use std::sync::Arc;

use super::prelude::*;
use crate::{
    policy::{NamedRecord, Org, logins::Login},
    service::trail::past::AsOf,
};

/// An organization at one moment. A name means the record that had it then. If none had, it means
/// the record that has it today.
pub struct State {
    pub org: Arc<Org>,
    pub at: Time,
    /// `None` for the present.
    pub as_of: Option<AsOf>,
    today: Arc<Org>,
    now: Time,
}

/// The name to ask for: the one typed if it was known then, else the former name of today's record.
fn name_then<T: NamedRecord>(name: &str, then: Option<&Arc<T>>, same: Option<&Arc<T>>) -> String {
    same.filter(|_| then.is_none())
        .map_or(name, |it| it.name())
        .into()
}

impl State {
    pub async fn as_of(page: &OrgPage, field: &Entry<AsOf>) -> Result<Self> {
        // The end of today has not come yet.
        let as_of = field.moment(&page.zone)?.map(|as_of| match as_of {
            AsOf::Time(at) if at.day_in(&page.zone) == page.now.day_in(&page.zone) => {
                AsOf::Time(at.min(page.now))
            }
            other => other,
        });
        let (org, at) = match as_of {
            Some(as_of) => page.tenant.past(as_of).await?,
            None => (page.org.clone(), page.now),
        };
        Ok(Self {
            org,
            at,
            as_of,
            today: page.org.clone(),
            now: page.now,
        })
    }

    pub fn company(&self, name: &str) -> String {
        let same = self.today.companies.named(name);
        let same = same.and_then(|it| self.org.companies.by_id(it.id));
        name_then(name, self.org.companies.named(name), same)
    }

    pub fn area(&self, name: &str) -> String {
        let same = self.today.areas.named(name);
        let same = same.and_then(|it| self.org.areas.by_id(it.id));
        name_then(name, self.org.areas.named(name), same)
    }

    pub fn object_or_area(&self, name: &str) -> String {
        if self.org.objects.named(name).is_some() {
            return name.into();
        }
        // Objects have no index of ids, so this search is left for last.
        let today = self.today.objects.named(name);
        let same = today.and_then(|today| self.org.objects.values().find(|it| it.id == today.id));
        same.map_or_else(|| self.area(name), |object| object.name.to_string())
    }

    pub fn login_or_team(&self, name: &str) -> String {
        let same = self.today.teams.named(name);
        match same.and_then(|it| self.org.teams.by_id(it.id)) {
            Some(team) if self.org.teams.named(name).is_none() => team.name.to_string(),
            _ => self.login(name),
        }
    }

    /// The name of a person or of a login.
    pub fn login(&self, name: &str) -> String {
        if self.as_of.is_none() || self.org.login(name, self.at).is_some() {
            return name.into();
        }
        let today = self.today.login(name, self.now);
        let same = today.and_then(|login| self.same_login(&login));
        same.map_or(name.into(), |login| login.name.into())
    }

    /// A derived login is known by its area and clients, and a declared one by its label.
    fn same_login(&self, today: &Login) -> Option<Login<'_>> {
        let user = self.org.users.by_id(today.user.id)?;
        let is_same = |then: &Login| {
            let is_declared = !today.is_own() && !today.is_derived();
            then.is_own() == today.is_own()
                && then.area_id() == today.area_id()
                && then.companies == today.companies
                && (!is_declared || *then.label == *today.label)
        };
        self.org.logins_of(user, self.at).into_iter().find(is_same)
    }
}
