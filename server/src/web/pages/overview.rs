//! An organization's front page: what needs attention.

use super::{bars::Barred, prelude::*};
use crate::{
    analysis::findings,
    paging::Paging,
    policy::{
        records::{engagement::EngagementView, waiver::WaiverView},
        wall::compartments::shortage,
    },
    service::{mirrors::status::MirrorSummary, trail::audit::ChangeView},
    store::requests::RequestStatus,
    text::some_of,
    web::sentences,
};

const SOON_DAYS: i64 = 30;
const MAX_BREACHES: usize = 50;
const MAX_ROWS: usize = 8;

pub fn routes() -> Router<App> {
    Router::new().route("/", get(overview))
}

/// The first few items of a list, and the length of the whole list.
struct Few<T> {
    first: Vec<T>,
    count: usize,
}

impl<T> Few<T> {
    fn of<U>(all: Vec<U>, most: usize, view: impl FnMut(U) -> T) -> Self {
        Self {
            count: all.len(),
            first: all.into_iter().take(most).map(view).collect(),
        }
    }
}

struct Attention {
    breaches: Few<Barred>,
    ending: Few<EngagementView>,
    expiring: Few<WaiverView>,
    running: usize,
    /// The number of leavers' engagements that have no end.
    endless: usize,
}

impl Attention {
    fn of(page: &OrgPage) -> Self {
        let OrgPage { org, now, .. } = page;
        let is_soon = |end: Option<Time>| end.is_some_and(|end| end <= now.plus_days(SOON_DAYS));

        let mut ending: Vec<_> = org
            .engagements
            .values()
            .filter(|e| e.is_held(*now))
            .collect();
        let running = ending.len();
        ending.retain(|engagement| is_soon(engagement.ends_at));
        ending.sort_by_key(|engagement| engagement.ends_at);

        let mut expiring: Vec<_> = org.waivers.values().collect();
        expiring.retain(|waiver| waiver.is_in_force(*now) && is_soon(waiver.expires_at));
        expiring.sort_by_key(|waiver| waiver.expires_at);

        let all = org.engagements.values();
        let endless = all.filter(|it| it.needs_end(&**org)).count();

        let breaches = org.breaches(*now).collect();
        Self {
            breaches: Few::of(breaches, MAX_BREACHES, |(client, bar)| {
                Barred::of(page, client, &bar)
            }),
            ending: Few::of(ending, MAX_ROWS, |e| EngagementView::of(&**org, e, *now)),
            expiring: Few::of(expiring, MAX_ROWS, |waiver| {
                WaiverView::of(&**org, waiver, *now)
            }),
            running,
            endless,
        }
    }
}

#[derive(Template)]
#[template(path = "overview.html", blocks = ["title"])]
struct Overview<'a> {
    page: &'a OrgPage,
    attention: Option<Attention>,
    shortage: Option<String>,
    /// The number of open findings of high severity, for a visitor who may read them.
    high_findings: Option<usize>,
    /// The number of requests that the visitor could approve.
    waiting: usize,
    changes: Vec<ChangeView>,
    mirrors: Vec<MirrorSummary>,
    /// Those whom a mirror has lately removed from a group while they were barred.
    to_sign_out: String,
}

async fn overview(Checker(page): Checker) -> PageResult {
    let sees_wall = page.has_wall() && page.may(ReadPeople);
    let attention = || sees_wall.then(|| Attention::of(&page));
    let free = || (sees_wall && page.may(Edit)).then(|| page.org.free_compartments());
    let count = || findings::count_open_high(&page.org, page.now);
    let high = || page.may(ReadAll).then(count);
    let (attention, free, high_findings) = page
        .tenant
        .run(Work::Lookup, || Ok((attention(), free(), high())))
        .await?;

    let mut changes = Vec::new();
    let mut mirrors = Vec::new();
    let mut to_sign_out = Vec::new();
    if page.may(ReadAll) {
        mirrors = page.tenant.mirrors().await?;
        to_sign_out = page.tenant.users_to_sign_out().await?;
        changes = page
            .tenant
            .changes(&Default::default(), &Paging::first(5))
            .await?
            .items;
    }

    let mut waiting = Vec::new();
    if page.may(Staff) {
        let all = Paging::first(1000);
        waiting = page
            .tenant
            .requests(Some(RequestStatus::Pending), &all)
            .await?
            .items;
        waiting.retain(|request| page.tenant.require_say_in(request).is_ok());
    }

    show(Overview {
        page: &page,
        waiting: waiting.len(),
        attention,
        shortage: free.and_then(|free| shortage(free.len())),
        high_findings,
        changes,
        mirrors,
        to_sign_out: some_of(&to_sign_out, MAX_ROWS),
    })
}
