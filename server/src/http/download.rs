//! A file as a response.

use std::sync::Arc;

use axum::{
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::stream::try_unfold;

use crate::{
    analysis::diagram::{self, Medium, picture::Style},
    error::Result,
    freebsd::export::Export,
    policy::{Org, document::Format},
    service::{
        Tenant, Work,
        downloads::{
            feed::{Contents, Feed},
            report::ClientReport,
        },
        mirrors::status::GroupView,
    },
    tabular::{
        TableKind,
        write::{self, Selection, TableFormat},
    },
    time::Time,
};

pub const TEXT: &str = "text/plain; charset=utf-8";
pub const SVG: &str = "image/svg+xml";
pub const GZIP: &str = "application/gzip";

pub struct Download {
    /// The file's name. It has only slugs and fixed words, so it is safe in a header.
    name: String,
    media_type: &'static str,
    contents: Contents,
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
            contents: Contents::Whole(bytes.into()),
        }
    }

    /// `stem` is the file's name without its extension.
    pub fn rows(stem: &str, format: TableFormat, contents: Contents) -> Self {
        Self {
            name: format!("{stem}.{}", format.extension()),
            media_type: format.media_type(),
            contents,
        }
    }

    pub async fn table(
        tenant: &Tenant,
        kind: TableKind,
        selection: Selection,
        format: TableFormat,
    ) -> Result<Self> {
        let contents = tenant.table(kind, selection, format).await?;
        Ok(Self::rows(
            &format!("{}-{kind}", tenant.slug()),
            format,
            contents,
        ))
    }

    pub async fn policy(tenant: &Tenant, org: Arc<Org>, format: Format) -> Result<Self> {
        let (extension, media_type) = match format {
            Format::Json => ("json", "application/json"),
            Format::Toml => ("toml", "application/toml"),
        };
        Ok(Self {
            name: format!("{}.{extension}", org.slug),
            media_type,
            contents: tenant.policy_file(org, format).await?,
        })
    }

    pub async fn report(tenant: &Tenant, report: &ClientReport) -> Result<Self> {
        let workbook = tenant
            .run(Work::Analysis, || {
                write::xlsx(&ClientReport::HEADER, &report.rows())
            })
            .await?;
        let name = format!("{}-report.xlsx", tenant.slug());
        Ok(Self::new(name, TableFormat::Xlsx.media_type(), workbook))
    }

    pub async fn mirror_groups(tenant: &Tenant, mirror: &str, format: TableFormat) -> Result<Self> {
        let groups = tenant.mirror_groups(mirror).await?;
        let rows: Vec<_> = groups.into_iter().map(GroupView::into_row).collect();
        let file = tenant.run(Work::Analysis, || match format {
            TableFormat::Csv => Ok([
                write::csv_header(&GroupView::HEADER)?,
                write::csv_rows(&rows)?,
            ]
            .concat()),
            TableFormat::Xlsx => write::xlsx(&GroupView::HEADER, &rows),
        });
        let stem = format!("{}-{mirror}-groups", tenant.slug());
        Ok(Self::rows(&stem, format, Contents::Whole(file.await?)))
    }

    pub fn bundle(export: Export) -> Result<Self> {
        let name = format!("{}-bundle.tar.gz", export.manifest.organization);
        Ok(Self::new(name, GZIP, export.archive()?))
    }

    /// The picture as the API gives it: as large as can be drawn, with its labels in numbers.
    pub fn lattice(org: &Org, request: &diagram::DiagramRequest, at: Time) -> Result<Self> {
        let diagram = diagram::build(org, request, Medium::Poster, at)?;
        Self::picture(org, &diagram, true)
    }

    pub fn picture(org: &Org, diagram: &diagram::Diagram, shows_numbers: bool) -> Result<Self> {
        let heading = format!("{}, after change {}", org.title(), org.version.revision);
        let style = Style {
            heading: Some(&heading),
            shows_numbers,
        };
        let name = format!("{}-{}.svg", org.slug, diagram.view);
        Ok(Self::new(name, SVG, diagram.svg(style)?))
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
        let body = match self.contents {
            Contents::Whole(bytes) => Body::from(bytes),
            Contents::Streamed(feed) => Body::from_stream(try_unfold(feed, next_piece)),
        };
        (headers, body).into_response()
    }
}

/// An error breaks the connection, so that the client cannot take a part for the whole.
async fn next_piece(mut feed: Feed<Vec<u8>>) -> Result<Option<(Vec<u8>, Feed<Vec<u8>>)>> {
    let piece = feed.next().await;
    let piece = piece.inspect_err(|error| tracing::warn!(%error, "a download was cut short"))?;
    Ok(piece.map(|piece| (piece, feed)))
}
