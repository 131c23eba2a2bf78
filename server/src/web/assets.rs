//! The stylesheets and scripts, built into the binary.

use std::sync::LazyLock;

use axum::{
    extract::Path,
    http::header,
    response::{IntoResponse, Response},
};

use crate::text::short_digest;

const CSS: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! assets {
    ($($name:literal $media_type:expr,)*) => {
        &[$(($name, $media_type, include_str!(concat!("../../../static/", $name)))),*]
    };
}

const ASSETS: &[(&str, &str, &str)] = assets! {
    "shell.css" CSS,
    "components.css" CSS,
    "tables.css" CSS,
    "forms.css" CSS,
    "views.css" CSS,
    "app.js" SCRIPT,
    "label-editor.js" SCRIPT,
    "lattice.js" SCRIPT,
    "icons.svg" "image/svg+xml",
    "logo.svg" "image/svg+xml",
};

/// Goes into each asset's address, so that browsers can keep them until an upgrade.
pub static VERSION: LazyLock<String> = LazyLock::new(|| short_digest(ASSETS.iter().map(|(.., text)| text), 10));

pub async fn serve(Path(file): Path<String>) -> Response {
    match ASSETS.iter().find(|(name, ..)| *name == file) {
        Some((_, media_type, text)) => {
            ([(header::CONTENT_TYPE, *media_type), (header::CACHE_CONTROL, "public, max-age=31536000")], *text)
                .into_response()
        }
        None => crate::api::no_such_route().into_response(),
    }
}
