//! Standing screens, which the page of screens lists.

use super::prelude::*;
use crate::policy::records::standing_screen::{
    NewStandingScreen, StandingScreen, StandingScreenView,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/screens/standing", get(place).post(place))
        .route("/screens/standing/lift", get(lift).post(lift))
}

pub struct StandingRow {
    pub standing: StandingScreenView,
    pub has_group: bool,
    /// How many of the screens that it has placed are in force.
    pub screened: usize,
}

impl StandingRow {
    fn of(page: &OrgPage, standing: &StandingScreen) -> Self {
        let org = &*page.org;
        let placed = org.screens_placed_by(standing.id);
        Self {
            standing: page.tenant.role.view_of_standing_screen(org, standing),
            has_group: org.groups.by_name(&standing.group).is_some(),
            screened: placed.filter(|it| it.is_in_force(page.now)).count(),
        }
    }

    /// Those in force. The screens of a lifted one stay in the list of screens.
    pub fn all(page: &OrgPage) -> Vec<Self> {
        let in_force = page.org.standing_screens_in_force();
        in_force.map(|standing| Self::of(page, standing)).collect()
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct StandingForm {
    group: String,
    company: String,
    reason: String,
}

#[derive(Template)]
#[template(path = "screens/standing.html", blocks = ["title"])]
struct Place<'a> {
    page: &'a OrgPage,
    form: &'a Form<StandingForm>,
}

impl Place<'_> {
    fn groups(&self) -> Vec<(&str, &str)> {
        let names = self.page.org.groups.values().map(|it| it.name.as_str());
        let options = names.map(|name| (name, name));
        [("", "Choose one")].into_iter().chain(options).collect()
    }

    fn members(&self) -> usize {
        let group = self.page.org.groups.by_name(&self.form.group);
        group.map_or(0, |group| self.page.org.users_in(group.id).count())
    }
}

async fn place(Staffer(page): Staffer, mut form: Form<StandingForm>) -> PageResult {
    let group = given(&form.group).ok_or_else(|| required("group"));
    let plan = group.map(|group| {
        Change::PlaceStandingScreen(NewStandingScreen {
            group,
            company: form.company.clone(),
            reason: form.reason.clone(),
        })
    });
    if let Some(saved) = form.save(&page, Saving::after_preview(), plan).await? {
        let message = format!("Screened the group {} from {}.", form.group, form.company);
        return saved.go_to(page.to("/screens"), message);
    }
    form.show(Place {
        page: &page,
        form: &form,
    })
}

/// The form that lifts a screen of either kind.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct LiftForm {
    pub reason: String,
}

#[derive(Template)]
#[template(path = "screens/lift-standing.html", blocks = ["title"])]
struct Lift<'a> {
    page: &'a OrgPage,
    form: &'a Form<LiftForm>,
    row: StandingRow,
}

async fn lift(
    Editor(page): Editor,
    Query(Numbered { of }): Query<Numbered>,
    mut form: Form<LiftForm>,
) -> PageResult {
    let stored = page.org.standing_screens.get(&of);
    let missing = || Code::NotFound.because("there is no such standing screen");
    let row = StandingRow::of(&page, stored.ok_or_else(missing)?);

    let change = Change::LiftStandingScreen(of, form.reason.clone());
    let saving = Saving::after_preview().because(&form.reason);
    if let Some(saved) = form.save(&page, saving, Ok(change)).await? {
        let message =
            "The standing screen was lifted, with the screens that it placed. Other screens stay.";
        return saved.go_to(page.to("/screens"), message);
    }
    form.show(Lift {
        page: &page,
        form: &form,
        row,
    })
}
