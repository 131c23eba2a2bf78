//! The pages of the manual. Like the API reference, they are open to all.

use axum::{extract::Path, http::header};

use super::prelude::*;
use crate::web::{
    manual::{self, CONTENTS, Chapter},
    reply::no_such_page,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/manual", get(async || go_to(contents())))
        .route("/manual/{name}", get(read))
}

fn contents() -> String {
    format!("/manual/{CONTENTS}#manual")
}

#[derive(Template)]
#[template(path = "manual.html")]
struct Reading<'a> {
    page: &'a Visitor,
    chapter: &'a Chapter,
}

async fn read(Anyone(page): Anyone, Path(name): Path<String>) -> PageResult {
    if let Some(picture) = manual::picture(&name) {
        return send(([(header::CONTENT_TYPE, "image/png")], picture));
    }

    match Chapter::named(&name) {
        Some(chapter) => show(Reading {
            page: &page,
            chapter,
        }),
        None => Err(no_such_page().await),
    }
}
