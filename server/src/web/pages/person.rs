//! One person: their clients, their bars and their logins.

use super::{bars::Barred, prelude::*};
use crate::policy::{
    ids::RecordContext,
    logins::Login,
    records::{
        engagement::{EngagementStatus, EngagementView},
        screen::ScreenView,
        user::User,
        waiver::WaiverView,
    },
};

const MAX_BARS: usize = 200;
/// The width of the timeline's drawing.
const WIDTH: f64 = 200.0;

pub fn routes() -> Router<App> {
    Router::new().route("/users/show", get(person))
}

/// An engagement, with its place on the timeline.
struct Span {
    engagement: EngagementView,
    x: f64,
    width: f64,
}

struct Timeline {
    spans: Vec<Span>,
    today: f64,
}

impl Timeline {
    fn of(mut engagements: Vec<EngagementView>, now: Time) -> Self {
        engagements.sort_by_key(|engagement| engagement.starts_at);
        let times = engagements
            .iter()
            .flat_map(|e| [e.starts_at, e.ends_at])
            .flatten();
        let first = times.clone().fold(now.plus_days(-7), Time::min).0 as f64;
        let last = times.fold(now.plus_days(7), Time::max).0 as f64;
        let x =
            |time: Time| (10.0 + (WIDTH - 30.0) * (time.0 as f64 - first) / (last - first)).round();

        let span = |engagement: EngagementView| {
            let start = engagement.starts_at.map_or(0.0, x);
            let end = engagement.ends_at.map_or(WIDTH, x);
            Span {
                engagement,
                x: start,
                width: (end - start).max(4.0),
            }
        };
        Self {
            spans: engagements.into_iter().map(span).collect(),
            today: x(now),
        }
    }
}

#[derive(Template)]
#[template(path = "users/show.html", blocks = ["title"])]
struct Person<'a> {
    page: &'a OrgPage,
    user: &'a User,
    clients: Vec<String>,
    timeline: Timeline,
    breaches: Vec<Barred>,
    bars: Vec<Barred>,
    bar_count: usize,
    waivers: Vec<WaiverView>,
    screens: Vec<ScreenView>,
    logins: Vec<Login<'a>>,
}

async fn person(PeopleReader(page): PeopleReader, Query(Named { of }): Query<Named>) -> PageResult {
    let org = &*page.org;
    let user = org
        .users
        .named(&of)
        .ok_or_else(|| Error::not_found("person", &of))?;
    let standing = org.standing(user.id, page.now);
    let history = standing.history;

    let mut barred = page
        .tenant
        .run(Work::Lookup, || Ok(standing.barred()))
        .await?;
    // Leave out the projects of a barred client, since the client's bar covers them.
    barred.retain(|(id, _)| {
        org.client_of(*id)
            .is_none_or(|client| standing.bar_on(client).is_none())
    });
    let explain = |(client, bar): &(_, _)| Barred::of(&page, *client, bar);
    let engagements = history
        .engagements
        .iter()
        .map(|e| EngagementView::of(org, e, page.now));

    show(Person {
        page: &page,
        user,
        clients: org.company_names(&org.works_for(user, page.now)),
        timeline: Timeline::of(engagements.collect(), page.now),
        breaches: standing.breaches().iter().map(explain).collect(),
        bars: barred.iter().take(MAX_BARS).map(explain).collect(),
        bar_count: barred.len(),
        waivers: history
            .waivers
            .iter()
            .map(|waiver| WaiverView::of(org, waiver, page.now))
            .collect(),
        screens: history
            .screens
            .iter()
            .map(|screen| page.tenant.role.view_of_screen(org, screen, page.now))
            .collect(),
        logins: org.logins_of(user, page.now),
    })
}
