//! A bar, as the dashboard explains it.

use super::prelude::*;
use crate::policy::{ids::CompanyId, records::class::CoolingOff, wall::Bar};

pub struct Barred {
    pub person: Name,
    pub client: Name,
    /// The client whose engagement causes it.
    pub rival: Name,
    pub engagement: i64,
    pub class: Name,
    /// How long it lasts.
    pub term: String,
}

impl Barred {
    pub fn of(page: &OrgPage, client: CompanyId, bar: &Bar) -> Self {
        let org = &page.org;
        let term = match (bar.until, org.cooling_off(bar.class)) {
            (Some(until), _) => format!("through {}", until.last_day(&page.zone)),
            (None, CoolingOff::Days(days)) => {
                format!("until {} after that work ends", days.counted("day"))
            }
            (None, CoolingOff::Forever) => "for good".into(),
        };

        Self {
            person: org.user_name(bar.engagement.user),
            client: org.company_name(client),
            rival: org.company_name(bar.engagement.company),
            engagement: bar.engagement.id,
            class: org.class_name(bar.class),
            term,
        }
    }

    /// Nothing if there is none, or if a name finds nobody.
    pub fn between(page: &OrgPage, person: &str, client: &str) -> Option<Self> {
        let user = page.org.users.named(person)?;
        let client = page.org.companies.named(client)?.id;
        let bar = page.org.standing(user.id, page.now).bar_on(client)?;
        Some(Self::of(page, client, &bar))
    }
}
