//! A bar, as the dashboard explains it.

use super::prelude::*;
use crate::policy::{ids::CompanyId, records::class::CoolingOff, wall::Bar};

pub struct Barred {
    pub person: Name,
    pub client: Name,
    /// The client whose engagement causes the bar, or the client that the screen names.
    pub by: Name,
    pub cause: BarCause,
    /// How long the bar lasts, in words.
    pub term: String,
    /// The first day after the bar, if work from that day on can already be booked.
    pub bookable_from: Option<String>,
    /// The bar has an end, but a booking now would bar the unfinished work that causes it.
    pub waits_for_end: bool,
}

pub enum BarCause {
    Work { engagement: i64, class: Name },
    Screen(i64),
}

impl Barred {
    pub fn of(page: &OrgPage, client: CompanyId, bar: &Bar) -> Self {
        let org = &page.org;
        let (cause, endless) = match bar {
            Bar::Screen(screen) => (BarCause::Screen(screen.id), "until it is lifted".into()),
            Bar::Conflict(conflict) => (
                BarCause::Work {
                    engagement: conflict.engagement.id,
                    class: org.class_name(conflict.class),
                },
                match org.cooling_off(conflict.class) {
                    CoolingOff::Days(days) => {
                        format!("until {} after that work ends", days.counted("day"))
                    }
                    CoolingOff::Forever => "for good".into(),
                },
            ),
        };

        let standing = org.standing(bar.user(), page.now);
        let first_day = bar.until().and_then(|until| {
            let day_after = until.last_date(&page.zone).tomorrow().ok()?;
            Time::start_of(day_after, &page.zone)
        });
        let is_bookable = |start: &Time| standing.bar_on_work_from(client, *start).is_none();

        Self {
            waits_for_end: matches!(bar, Bar::Conflict(it) if it.until.is_some() && it.engagement.is_open(page.now)),
            bookable_from: first_day.filter(is_bookable).map(|day| day.day(&page.zone)),
            person: org.user_name(bar.user()),
            client: org.company_name(client),
            by: org.company_name(bar.by()),
            cause,
            term: bar.until().map_or(endless, |until| {
                format!("through {}", until.last_day(&page.zone))
            }),
        }
    }

    /// The bar on work from `start` on. `None` if there is no bar, or if either name is unknown.
    pub fn between(page: &OrgPage, person: &str, client: &str, start: Time) -> Option<Self> {
        let user = page.org.users.named(person)?;
        let client = page.org.companies.named(client)?.id;
        let standing = page.org.standing(user.id, page.now);
        let bar = standing.bar_on_work_from(client, start)?;
        Some(Self::of(page, client, &bar))
    }
}
