//! The cells of the grid, as the page shows them.

use super::choices::{Choices, Right, cell_value};
use crate::policy::{Org, grid::derivation::PlacedArea, records::team::Team};

pub struct CellOption {
    /// Empty for the stored right, so that an untouched cell is not posted.
    pub value: String,
    pub text: &'static str,
    pub is_chosen: bool,
}

pub struct Cell<'a> {
    pub id: String,
    pub team: &'a str,
    /// What the team may do, by this cell or by a team that includes it.
    pub right: Right,
    pub is_inherited: bool,
    pub is_changed: bool,
    pub options: [CellOption; 3],
}

pub struct Row<'a> {
    pub area: &'a str,
    pub cells: Vec<Cell<'a>>,
}

/// The most that the teams around a team may do in an area.
fn inherited(sketch: &Org, area: &PlacedArea, team: &Team) -> Right {
    let outer = sketch.grid.around(team.id);
    let has = |right: &Right| {
        outer
            .iter()
            .any(|it| Right::stated(&area.area, *it) == *right)
    };
    [Right::Write, Right::Read]
        .into_iter()
        .find(has)
        .unwrap_or(Right::Neither)
}

/// The row of one area. `sketch` is the organization with the `choices` made.
pub fn row<'a>(
    stored: &Org,
    sketch: &Org,
    choices: &Choices,
    placed: &'a PlacedArea,
    teams: &[&'a Team],
) -> Row<'a> {
    let area = &placed.area;
    let cell = |team: &&'a Team| {
        let chosen = Right::stated(area, team.id);
        let was = stored
            .areas
            .by_id(area.id)
            .map(|it| Right::stated(it, team.id));
        let inherited = inherited(sketch, placed, team);

        // A cell can add to what the team inherits, and can take nothing from it.
        let outcome = |right| match (right, inherited) {
            (Right::Write, _) => (Right::Write, "W"),
            (Right::Read, Right::Write) => (Right::Write, "R+"),
            (Right::Read, _) => (Right::Read, "R"),
            (Right::Neither, Right::Write) => (Right::Write, "(W)"),
            (Right::Neither, Right::Read) => (Right::Read, "(R)"),
            (Right::Neither, Right::Neither) => (Right::Neither, "–"),
        };
        let option = |right| CellOption {
            value: match Some(right) == was {
                true => String::new(),
                false => cell_value(area.id, team.id, right),
            },
            text: outcome(right).1,
            is_chosen: right == chosen,
        };

        let (right, _) = outcome(chosen);
        Cell {
            id: format!("cell-{}-{}", area.id.0, team.id.0),
            team: &team.name,
            right,
            is_inherited: right != chosen,
            is_changed: choices.cells.contains_key(&(area.id, team.id)),
            options: Right::ALL.map(option),
        }
    };

    Row {
        area: &area.name,
        cells: teams.iter().map(cell).collect(),
    }
}
