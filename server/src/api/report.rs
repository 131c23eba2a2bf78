//! The report for a client.

use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::{
    callers::{NameInPath, Reader},
    describe::{Described, Operation, Routes},
    output::Reply,
    query::Query,
};
use crate::{
    error::Result,
    http::{download::Download, paths::ORG},
    service::downloads::report::{Bound, ClientReport},
    tabular::write::TableFormat,
};

pub fn routes(routes: &mut Routes) {
    routes.section("Report", ORG);
    routes.get(
        "/companies/{name}/report",
        "client_report",
        "Who could see the files of a company or a project, when and why",
        report,
    );
}

#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum ReportFormat {
    #[default]
    Json,
    Xlsx,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ReportQuery {
    /// An RFC 3339 time, or a day in the organization's time zone. From the beginning, by default.
    #[param(value_type = Option<String>)]
    from: Option<Bound>,
    /// The same. A day is included. Until now, by default.
    #[param(value_type = Option<String>)]
    to: Option<Bound>,
    #[param(inline)]
    format: Option<ReportFormat>,
}

struct InEitherFormat(Response);

impl IntoResponse for InEitherFormat {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Described for InEitherFormat {
    fn describe(operation: &mut Operation) {
        Reply::<ClientReport>::describe(operation);
        operation
            .gives_file(TableFormat::Xlsx.media_type())
            .fails(&[413]);
    }
}

async fn report(
    Reader(tenant): Reader,
    NameInPath(name): NameInPath,
    Query((query,)): Query<(ReportQuery,)>,
) -> Result<InEitherFormat> {
    let report = tenant.report(&name, query.from, query.to).await?;
    Ok(InEitherFormat(match query.format.unwrap_or_default() {
        ReportFormat::Json => Reply(report).into_response(),
        ReportFormat::Xlsx => Download::report(&tenant, &report).await?.into_response(),
    }))
}
