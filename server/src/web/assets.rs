//! The stylesheets and scripts, built into the binary.

use std::sync::LazyLock;

use axum::{
    extract::{Path, RawQuery},
    http::header,
    response::IntoResponse,
};

use crate::{error::Result, http::problem::no_such_route, text::short_digest};

#[derive(rust_embed::Embed)]
#[folder = "static"]
struct Assets;

/// A digest of all assets. It is in each asset's URL, so browsers can cache them until an upgrade.
pub static VERSION: LazyLock<String> = LazyLock::new(|| {
    let files = Assets::iter().filter_map(|name| Assets::get(&name));
    short_digest(files.map(|file| file.metadata.sha256_hash()), 10)
});

fn media_type(name: &str) -> Option<&'static str> {
    match name.rsplit_once('.')?.1 {
        "css" => Some("text/css; charset=utf-8"),
        "js" => Some("text/javascript; charset=utf-8"),
        "svg" => Some("image/svg+xml"),
        _ => None,
    }
}

pub async fn serve(
    Path(name): Path<String>,
    RawQuery(version): RawQuery,
) -> Result<impl IntoResponse> {
    let (file, media_type) = Assets::get(&name)
        .zip(media_type(&name))
        .ok_or_else(no_such_route)?;
    // Scripts import each other by URLs without the version, so such URLs are cached only briefly.
    let keeping = match version {
        Some(_) => "public, max-age=31536000",
        None => "public, max-age=60",
    };
    Ok((
        [
            (header::CONTENT_TYPE, media_type),
            (header::CACHE_CONTROL, keeping),
        ],
        file.data,
    ))
}
