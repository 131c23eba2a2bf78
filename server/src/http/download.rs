//! A file as a response.

use axum::{
    http::header,
    response::{IntoResponse, Response},
};

use crate::{
    analysis::{diagram, diagram::MOST_DRAWN},
    error::Result,
    freebsd::{export, export::Classes},
    policy::{Org, document::Format},
    tabular::{TableKind, write, write::TableFormat},
    time::Time,
};

pub const TEXT: &str = "text/plain; charset=utf-8";
pub const SVG: &str = "image/svg+xml";
pub const GZIP: &str = "application/gzip";

pub struct Download {
    /// Made of slugs and our own words alone, so it is safe in a header.
    name: String,
    media_type: &'static str,
    bytes: Vec<u8>,
}

impl Download {
    pub fn new(
        name: impl Into<String>,
        media_type: &'static str,
        bytes: impl Into<Vec<u8>>,
    ) -> Self {
        Self {
            name: name.into(),
            media_type,
            bytes: bytes.into(),
        }
    }

    pub fn table(org: &Org, kind: TableKind, format: TableFormat) -> Result<Self> {
        let bytes = format.write(&write::header(kind), write::rows(org, kind))?;
        Ok(Self::new(
            format!("{}-{}.{}", org.slug, kind, format.extension()),
            format.media_type(),
            bytes,
        ))
    }

    pub fn policy(org: &Org, format: Format) -> Result<Self> {
        let (extension, media_type) = if format == Format::Json {
            ("json", "application/json")
        } else {
            ("toml", "application/toml")
        };
        Ok(Self::new(
            format!("{}.{extension}", org.slug),
            media_type,
            org.document().write(format)?,
        ))
    }

    pub fn bundle(org: &Org, classes: Classes, at: Time) -> Result<Self> {
        Ok(Self::new(
            format!("{}-bundle.tar.gz", org.slug),
            GZIP,
            export::build(org, classes, at)?.archive()?,
        ))
    }

    pub fn lattice(org: &Org, request: &diagram::Request, at: Time) -> Result<Self> {
        let diagram = diagram::build(org, request, MOST_DRAWN, at)?;
        Ok(Self::new(
            format!("{}-{}.svg", org.slug, diagram.view),
            SVG,
            diagram.svg()?,
        ))
    }
}

impl IntoResponse for Download {
    fn into_response(self) -> Response {
        let headers = [
            (header::CONTENT_TYPE, self.media_type.to_owned()),
            (
                header::CONTENT_DISPOSITION,
                format!("attachment; filename=\"{}\"", self.name),
            ),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff".into()),
        ];
        (headers, self.bytes).into_response()
    }
}
