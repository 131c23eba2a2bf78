//! The grid of teams by areas, with the lattice and the remarks that follow from it.

mod choices;
mod table;

use self::choices::{Choices, cell_value, nesting_value};
use super::prelude::*;
use crate::{
    analysis::{
        diagram,
        grid_remarks::{self, Remarks},
    },
    policy::{
        Org,
        grid::derivation::PlacedArea,
        ids::{RecordContext, TeamId},
        records::team::Team,
    },
    text::{search::Search, some_of},
};

const MAX_TEAMS: usize = 30;
const MAX_AREAS: usize = 40;

pub fn routes() -> Router<App> {
    Router::new().route("/teams", get(grid).post(grid))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct GridForm {
    cells: Vec<String>,
    nestings: Vec<String>,
    /// The searches that choose which part of a large grid is shown.
    #[serde(skip_serializing)]
    teams: String,
    #[serde(skip_serializing)]
    areas: String,
}

/// The part of the grid that is shown.
struct Window<'a> {
    teams: Vec<&'a Team>,
    areas: Vec<&'a PlacedArea>,
}

impl<'a> Window<'a> {
    fn of(org: &'a Org, form: &GridForm) -> Self {
        let wanted = Search::of(&form.areas);
        let mut areas: Vec<_> = org.grid.areas().iter().collect();
        areas.retain(|it| wanted.finds_in([it.area.name.as_str()]));
        areas.truncate(MAX_AREAS);

        // If not all teams fit, those that the rows name are the ones to keep.
        let mut teams: Vec<_> = org
            .finder(&form.teams)
            .teams()
            .map(|team| &**team)
            .collect();
        teams.sort_by_key(|team| !areas.iter().any(|it| it.area.names(team.id)));
        teams.truncate(MAX_TEAMS);
        teams.sort_by_cached_key(|team| Key::of(&team.name));
        Self { teams, areas }
    }

    /// The values of the changed cells that are outside the window.
    fn hidden_cells(&self, choices: &Choices) -> Vec<String> {
        let is_shown = |(area, team)| {
            self.areas.iter().any(|it| it.area.id == area)
                && self.teams.iter().any(|it| it.id == team)
        };
        let hidden = choices.cells.iter().filter(|(place, _)| !is_shown(**place));
        hidden
            .map(|((area, team), right)| cell_value(*area, *team, *right))
            .collect()
    }
}

#[derive(Template)]
#[template(path = "grid/grid.html", blocks = ["title"])]
struct GridPage<'a> {
    page: &'a OrgPage,
    form: &'a Form<GridForm>,
    choices: &'a Choices,
    window: Window<'a>,
    rows: Vec<table::Row<'a>>,
    /// Rendered by a template of its own, so already escaped.
    svg: String,
    remarks: Remarks,
}

impl GridPage<'_> {
    fn is_large(&self) -> bool {
        self.page.org.teams.len() > MAX_TEAMS || self.page.org.areas.len() > MAX_AREAS
    }

    /// The value and the text of the box that puts one team within another.
    fn nesting(&self, inner: &TeamId, outer: &TeamId) -> (String, String) {
        let [inside, outside] = [inner, outer].map(|team| self.page.org.name_of_team(*team));
        (
            nesting_value(*inner, *outer),
            format!("Put {inside} within {outside}"),
        )
    }
}

async fn grid(Reader(page): Reader, mut form: Form<GridForm>) -> PageResult {
    let org = &*page.org;
    let choices = Choices::read(org, &form.cells, &form.nestings);

    // Store the choices in one order, so that the confirmation matches the preview.
    let cells = choices.cells.iter();
    form.values.cells = cells
        .map(|((area, team), right)| cell_value(*area, *team, *right))
        .collect();
    let nestings = choices.nestings.iter();
    form.values.nestings = nestings
        .map(|(inner, outer)| nesting_value(*inner, *outer))
        .collect();

    form.progress.previews = true;
    if !choices.is_empty() {
        let saving = Saving::after_preview().on_policy_of(&page);
        if let Some(saved) = form.save(&page, saving, Ok(choices.change(org))).await? {
            return saved.go_to(page.to("/teams"), "Saved the grid.");
        }
    }

    let drawn = page.tenant.run(Work::Analysis, || {
        let sketch = choices.sketch(org);
        let window = Window::of(&sketch, &form);
        let row = |area| table::row(org, &sketch, &choices, area, &window.teams);
        Ok(form.show(GridPage {
            page: &page,
            form: &form,
            choices: &choices,
            rows: window.areas.iter().copied().map(row).collect(),
            svg: diagram::of_areas(&sketch, &window.areas, page.now).svg(Default::default())?,
            remarks: grid_remarks::of(&sketch, &window.areas),
            window,
        }))
    });
    drawn.await?
}
