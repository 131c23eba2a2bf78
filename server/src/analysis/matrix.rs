//! A window on the table of logins by objects.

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

/// Each axis is given as a part of the name, and a page.
pub fn window(
    org: &Org,
    subjects: (&str, &Paging),
    objects: (&str, &Paging),
    at: Time,
) -> Result<Matrix> {
    let subject = Key::of(subjects.0);
    let object = Key::of(objects.0);
    let columns = objects.1.take(
        org.objects
            .after(objects.1.after()?)
            .filter(|(key, _)| key.contains(&object)),
    );
    let logins = org
        .logins_after(subjects.1.after()?, at)
        .filter(|((_, key), login)| login.user.active && key.contains(&subject));

    let rows = subjects.1.take(logins).map(|login| {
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
