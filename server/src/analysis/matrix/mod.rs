//! Who may do what to which object. The API gives a window on the table of logins by objects, and
//! the dashboard shows [`groups`] of those that are alike.

pub mod groups;
pub mod sheet;
mod workbook;

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    error::Result,
    paging::{Page, Paging},
    policy::{Org, check::request::Action},
    text::Key,
    time::Time,
};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Matrix {
    /// The columns.
    pub objects: Vec<String>,
    pub next_object_cursor: Option<String>,
    #[serde(flatten)]
    pub rows: Page<MatrixRow>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct MatrixRow {
    pub subject: String,
    /// For each object, the actions that are allowed.
    pub cells: Vec<Vec<Action>>,
}

/// One page of the matrix. Each axis is given as a search text and the page of results to show.
pub fn window(
    org: &Org,
    subjects: (&str, &Paging),
    objects: (&str, &Paging),
    at: Time,
) -> Result<Matrix> {
    let (object_search, object_paging) = objects;
    let objects = org
        .finder(object_search)
        .after(object_paging.after()?)
        .objects();
    let columns = object_paging.take(objects.map(|object| (Key::of(&object.name), object)));

    let (login_search, login_paging) = subjects;
    let logins = org.finder(login_search).logins(login_paging.after()?, at);
    let active = logins.filter(|(_, login)| login.user.active);

    let rows = login_paging.take(active).map(|login| {
        let actor = login.actor(org, at);
        let cells = columns.items.iter().map(|object| {
            Action::PLAIN
                .into_iter()
                .filter(|action| actor.may(*action, &object.marking))
                .collect()
        });
        MatrixRow {
            cells: cells.collect(),
            subject: login.name.into(),
        }
    });

    Ok(Matrix {
        objects: columns
            .items
            .iter()
            .map(|object| object.name.to_string())
            .collect(),
        next_object_cursor: columns.next_cursor,
        rows,
    })
}
