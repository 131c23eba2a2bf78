//! Screens on one person.

use super::{
    engagement_forms::page_of,
    prelude::*,
    standing_screens::{LiftForm, StandingRow},
};
use crate::policy::{
    records::screen::{NewScreen, ScreenView},
    views::search::PartyFilter,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/screens", get(list))
        .route("/screens/new", get(place).post(place))
        .route("/screens/lift", get(lift).post(lift))
}

#[derive(Template)]
#[template(path = "screens/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    table: Table<ScreenView>,
    standing: Vec<StandingRow>,
}

async fn list(PeopleReader(page): PeopleReader, Query(listing): Query<Listing>) -> PageResult {
    let org = &*page.org;
    let view = |screen| page.tenant.role.view_of_screen(org, screen, page.now);

    let list = page.tenant.run(Work::Lookup, || {
        let filter = PartyFilter::searching(org, &listing.search);
        let mut screens: Vec<_> = filter.screens().rev().map(|it| view(it)).collect();
        screens.sort_by_key(|screen| !screen.in_force);
        listing.sort_by("Person", &mut screens, |screen| Key::of(&screen.user));
        Ok(List {
            page: &page,
            table: listing.table(screens, |screen| screen),
            standing: StandingRow::all(&page),
        })
    });
    show(list.await?)
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ScreenForm {
    user: String,
    company: String,
    reason: String,
    expires_at: Entry<LastDay>,
}

#[derive(Template)]
#[template(path = "screens/new.html", blocks = ["title"])]
struct Place<'a> {
    page: &'a OrgPage,
    form: &'a Form<ScreenForm>,
}

async fn place(Staffer(page): Staffer, mut form: Form<ScreenForm>) -> PageResult {
    let plan = form
        .expires_at
        .end("expires_at", &page.zone)
        .map(|expires_at| {
            Change::PlaceScreen(NewScreen {
                user: form.user.clone(),
                company: form.company.clone(),
                reason: form.reason.clone(),
                expires_at,
            })
        });
    if let Some(saved) = form.save(&page, Saving::after_preview(), plan).await? {
        let message = format!(
            "Screened {} from {}.",
            page.org.shown_name(&form.user),
            form.company
        );
        return saved.go_to(page_of(&page, &form.user), message);
    }
    form.show(Place {
        page: &page,
        form: &form,
    })
}

#[derive(Template)]
#[template(path = "screens/lift.html", blocks = ["title"])]
struct Lift<'a> {
    page: &'a OrgPage,
    form: &'a Form<LiftForm>,
    screen: ScreenView,
}

async fn lift(
    Editor(page): Editor,
    Query(Numbered { of }): Query<Numbered>,
    mut form: Form<LiftForm>,
) -> PageResult {
    let stored = page.org.screens.get(&of);
    let stored = stored.ok_or_else(|| Code::NotFound.because("there is no such screen"))?;
    let screen = ScreenView::with_reasons(&*page.org, stored, page.now);

    let change = Change::LiftScreen(of, form.reason.clone());
    let saving = Saving::after_preview().because(&form.reason);
    if let Some(saved) = form.save(&page, saving, Ok(change)).await? {
        let (org, now) = page.tenant.read(ReadPeople)?;
        let bar = org.standing(stored.user, now).bar_on(stored.company);
        let message = match bar.map(|bar| bar.describe(&org, stored.company)) {
            Some(bar) => format!("The screen was lifted, but another bar stays: {bar}."),
            None => "The screen was lifted.".into(),
        };
        return saved.go_to(page_of(&page, &screen.user), message);
    }
    form.show(Lift {
        page: &page,
        form: &form,
        screen,
    })
}
