//! Mirrors: the wall as groups in a directory.

use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    access::mandate,
    callers::{Editor, NameInPath, OrgAdmin, Reader},
    describe::{Described, Operation, Routes},
    input::{DirectWrite, Json},
    output::{MaybeCreated, Reply},
    query::{PageQuery, Query},
};
use crate::{
    error::Result,
    http::{download::Download, paths::ORG},
    mirror::settings::MirrorDoc,
    paging::Page,
    service::mirrors::{
        setup::MirrorReceipt,
        status::{GroupView, MirrorSummary, MirrorView},
        survey::Forecast,
    },
    tabular::write::TableFormat,
};

pub fn routes(routes: &mut Routes) {
    routes.section("Mirrors", ORG);
    routes.get("/mirrors", "list_mirrors", "List mirrors", list);
    routes.get(
        "/mirrors/{name}",
        "get_mirror",
        "A mirror, with its last pass, its problems and the delegation to paste",
        show,
    );
    routes.put(
        "/mirrors/{name}",
        "put_mirror",
        "Keep a group in a directory for each client and project",
        put,
    );
    routes.delete(
        "/mirrors/{name}",
        "delete_mirror",
        "Empty a mirror's groups, and remove the mirror",
        delete,
    );
    routes.get(
        "/mirrors/{name}/groups",
        "list_mirror_groups",
        "The groups to put on folders",
        groups,
    );
    routes.post(
        "/mirrors/{name}/sync",
        "sync_mirror",
        "Make a whole pass, and answer when it is done",
        sync,
    );
    routes.post(
        "/mirrors/{name}/resume",
        "resume_mirror",
        "Go on after a backup was restored, and replace the groups that have gone",
        resume,
    );
}

async fn list(
    Reader(tenant): Reader,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<MirrorSummary>> {
    let all = tenant.mirrors().await?.into_iter();
    paged.paging()?.slice(all.map(|it| (it.name.clone(), it)))
}

async fn show(
    Reader(tenant): Reader,
    NameInPath(name): NameInPath,
    _: Query<()>,
) -> Result<Reply<MirrorView>> {
    tenant.mirror(&name).await.map(Reply)
}

async fn put(
    OrgAdmin(tenant): OrgAdmin,
    NameInPath(name): NameInPath,
    request: DirectWrite<Json<MirrorDoc>>,
) -> Result<MaybeCreated<MirrorReceipt>> {
    let write = mandate(&tenant.caller, &request.options);
    let reason = request.options.override_reason.as_deref();
    let receipt = tenant
        .put_mirror(write, &name, request.body.0, reason)
        .await?;
    Ok(MaybeCreated(receipt.is_new && !receipt.dry_run, receipt))
}

async fn delete(
    OrgAdmin(tenant): OrgAdmin,
    NameInPath(name): NameInPath,
    request: DirectWrite,
) -> Result<Reply<MirrorReceipt>> {
    let write = mandate(&tenant.caller, &request.options);
    let reason = request.options.override_reason.as_deref();
    tenant.delete_mirror(write, &name, reason).await.map(Reply)
}

async fn resume(
    OrgAdmin(tenant): OrgAdmin,
    NameInPath(name): NameInPath,
    request: DirectWrite,
) -> Result<Reply<MirrorReceipt>> {
    let write = mandate(&tenant.caller, &request.options);
    tenant.resume_mirror(write, &name).await.map(Reply)
}

#[derive(Serialize, ToSchema)]
struct SyncedMirror {
    #[serde(flatten)]
    mirror: MirrorView,
    /// On dry runs: what the pass would do.
    #[serde(skip_serializing_if = "Option::is_none")]
    preview: Option<Forecast>,
}

async fn sync(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    request: DirectWrite,
) -> Result<Reply<SyncedMirror>> {
    let preview = match request.options.dry_run {
        true => Some(tenant.forecast_pass(&name).await?),
        false => tenant.sync_mirror(&name).await.map(|()| None)?,
    };
    let mirror = tenant.mirror(&name).await?;
    Ok(Reply(SyncedMirror { mirror, preview }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct DownloadQuery {
    /// Gives all the groups as a file, instead of a page of JSON.
    #[param(inline)]
    format: Option<TableFormat>,
}

struct PageOrFile(Response);

impl IntoResponse for PageOrFile {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Described for PageOrFile {
    fn describe(operation: &mut Operation) {
        Page::<GroupView>::describe(operation);
        operation.gives_tables();
    }
}

async fn groups(
    Reader(tenant): Reader,
    NameInPath(name): NameInPath,
    Query((paged, download)): Query<(PageQuery, DownloadQuery)>,
) -> Result<PageOrFile> {
    if let Some(format) = download.format {
        let file = Download::mirror_groups(&tenant, &name, format).await?;
        return Ok(PageOrFile(file.into_response()));
    }
    let all = tenant.mirror_groups(&name).await?.into_iter();
    let page = paged.paging()?.slice(all.map(|it| (it.position(), it)))?;
    Ok(PageOrFile(page.into_response()))
}
