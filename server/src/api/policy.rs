//! Organizations, and the policy document as a whole.

use axum::http::{HeaderMap, header};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::{IntoParams, ToSchema};

use super::{
    callers::{Anyone, Editor, EditorOrCreator, Reader, ReaderOrCreator},
    describe::Routes,
    input::{ReadRequest, WriteRequest, has_media_type},
    output::{MaybeCreated, Reply, WithEtag},
    query::{AsOfQuery, PageQuery, Query},
};
use crate::{
    auth::{Permission, Role},
    error::Result,
    http::{download::Download, paths::ORG, problem::JSON},
    paging::Page,
    policy::{
        change::Change,
        document::{Document, Format},
    },
    service::{
        plan::{PolicyPlan, StorePolicy},
        write::{Outcome, Receipt},
    },
};

pub fn routes(routes: &mut Routes) {
    routes.section("Policy", "");
    routes.get(
        "/api/v1/orgs",
        "list_organizations",
        "The caller's organizations",
        organizations,
    );

    routes.section("Policy", ORG);
    let operation = routes.get(
        "/policy",
        "get_policy",
        "The whole policy document",
        get_policy,
    );
    let schema = operation.schema::<Document>();
    operation
        .gives(200, JSON, schema)
        .gives(200, "application/toml", json!({"type": "string"}));
    routes.put(
        "/policy",
        "put_policy",
        "Replace the policy; an admin's first PUT creates the organization",
        put_policy,
    );
    routes.post(
        "/policy/plan",
        "plan_policy",
        "What a policy document would change, in words; nothing is stored",
        plan_policy,
    );
    routes.post(
        "/archive",
        "archive",
        "Stop deciding and changing; nothing is destroyed",
        archive,
    );
    routes.post(
        "/unarchive",
        "unarchive",
        "Bring an archived organization back",
        unarchive,
    );
}

#[derive(Serialize, ToSchema)]
struct Organization {
    slug: String,
    title: String,
    revision: i64,
    archived: bool,
    role: Role,
}

async fn organizations(
    Anyone(service, caller): Anyone,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<Organization>> {
    let listed = paged.paging()?.slice(
        service
            .organizations(&caller)
            .into_iter()
            .map(|found| (found.0.slug.clone(), found)),
    )?;
    Ok(listed.map(|(org, role)| Organization {
        slug: org.slug.clone(),
        title: org.title().into(),
        revision: org.version.revision,
        archived: org.settings.archived,
        role,
    }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct DocumentFormatQuery {
    /// JSON, unless this or the Accept header asks for TOML.
    #[param(inline)]
    format: Option<Format>,
}

async fn get_policy(
    Reader(tenant): Reader,
    headers: HeaderMap,
    Query((spelling, past)): Query<(DocumentFormatQuery, AsOfQuery)>,
) -> Result<WithEtag<Download>> {
    let (org, _) = tenant.state(Permission::ReadAll, past.as_of).await?;
    let format = spelling
        .format
        .unwrap_or(if has_media_type(&headers, header::ACCEPT, "toml") {
            Format::Toml
        } else {
            Format::Json
        });

    let tag = org
        .version
        .policy_revision
        .min(org.version.revision)
        .to_string();

    Ok(WithEtag(tag, Download::policy(&tenant, org, format).await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct PlannedQuery {
    /// A plan's digest. The document is stored only if it does what that plan showed.
    digest: Option<String>,
    /// The note for the audit trail, such as a commit's id.
    message: Option<String>,
}

async fn plan_policy(
    ReaderOrCreator(tenant): ReaderOrCreator,
    ReadRequest(document, (), _hold): ReadRequest<Document>,
) -> Result<Reply<PolicyPlan>> {
    tenant.plan(document).await.map(Reply)
}

async fn put_policy(
    EditorOrCreator(tenant): EditorOrCreator,
    mut write: WriteRequest<Document, (PlannedQuery,)>,
) -> Result<Outcome<WithEtag<MaybeCreated<Receipt>>>> {
    let (PlannedQuery { digest, message },) = write.query;
    if digest.is_some() {
        tenant.hold_to_this_policy(&mut write.options).await?;
    }
    let change = StorePolicy {
        document: write.body,
        digest,
        message,
    };
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| {
        let tag = written.policy_revision.to_string();
        WithEtag(tag, MaybeCreated(written.is_created, written.receipt))
    }))
}

async fn archive(Editor(tenant): Editor, write: WriteRequest) -> Result<Outcome<Reply<Receipt>>> {
    let outcome = tenant.submit(write.options, Change::Archive).await?;
    Ok(outcome.map(|written| Reply(written.receipt)))
}

async fn unarchive(Editor(tenant): Editor, write: WriteRequest) -> Result<Outcome<Reply<Receipt>>> {
    let outcome = tenant.submit(write.options, Change::Unarchive).await?;
    Ok(outcome.map(|written| Reply(written.receipt)))
}
