//! Requests: writes that wait for a second person.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    callers::{NumberInPath, PeopleReader, Staff},
    describe::Routes,
    input::{DirectWrite, ReadRequest},
    output::Reply,
    query::{PageQuery, Query},
};
use crate::{
    error::Result,
    http::paths::ORG,
    paging::Page,
    service::{
        requests::RequestView,
        write::{Matching, Receipt},
    },
    store::requests::{Request, RequestStatus},
};

pub fn routes(routes: &mut Routes) {
    routes.section("Requests", ORG);
    routes.get(
        "/requests",
        "list_requests",
        "Proposed writes, the newest first. Staffing sees its own, and those that it may approve",
        list,
    );
    routes.get("/requests/{id}", "get_request", "One request", get);
    routes.post(
        "/requests/{id}/approve",
        "approve_request",
        "Make its write now. It takes the role for that write, and not the proposer",
        approve,
    );
    routes.post(
        "/requests/{id}/decline",
        "decline_request",
        "Close it without its write, as one who could approve it",
        decline,
    );
    routes.post(
        "/requests/{id}/withdraw",
        "withdraw_request",
        "Close it without its write, as its proposer",
        withdraw,
    );
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct StatusQuery {
    #[param(inline)]
    status: Option<RequestStatus>,
}

async fn list(
    PeopleReader(tenant): PeopleReader,
    Query((wanted, paged)): Query<(StatusQuery, PageQuery)>,
) -> Result<Page<RequestView>> {
    let page = tenant.requests(wanted.status, &paged.paging()?).await?;
    let mut items = Vec::new();
    for request in page.items {
        items.push(tenant.view_of_request(request).await?);
    }
    Ok(Page {
        items,
        next_cursor: page.next_cursor,
    })
}

async fn get(
    PeopleReader(tenant): PeopleReader,
    NumberInPath(id): NumberInPath,
    _: Query<()>,
) -> Result<Reply<RequestView>> {
    tenant
        .view_of_request(tenant.request(id).await?)
        .await
        .map(Reply)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"note": "The letters are on file"}))]
struct Closing {
    note: Option<String>,
}

fn note_in(body: Option<Closing>) -> Option<String> {
    body?.note
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"note": "The letters are on file"}))]
struct Approval {
    note: Option<String>,
    /// The request's `digest`, as you read it. If approving would now do anything else, the answer is 409.
    digest: Option<String>,
    /// For a consultant's declaration of past work: the company that is meant, if not the one typed.
    company: Option<String>,
    /// For such a declaration: add the company as an outside party, in these classes.
    classes: Option<Vec<String>>,
}

#[derive(Serialize, ToSchema)]
struct ApprovalReceipt {
    id: i64,
    status: RequestStatus,
    #[serde(flatten)]
    receipt: Receipt,
}

async fn approve(
    Staff(tenant): Staff,
    NumberInPath(id): NumberInPath,
    write: DirectWrite<Option<Approval>>,
) -> Result<Reply<ApprovalReceipt>> {
    let Approval {
        note,
        digest,
        company,
        classes,
    } = write.body.unwrap_or_default();
    let matching = Matching { company, classes };
    let receipt = tenant
        .approve(id, note, digest, matching, write.options)
        .await?;
    let status = match receipt.dry_run {
        true => tenant.request(id).await?.status,
        false => RequestStatus::Approved,
    };
    Ok(Reply(ApprovalReceipt {
        id,
        status,
        receipt,
    }))
}

async fn decline(
    Staff(tenant): Staff,
    NumberInPath(id): NumberInPath,
    ReadRequest(body, (), _): ReadRequest<Option<Closing>>,
) -> Result<Reply<Request>> {
    tenant.decline(id, note_in(body)).await.map(Reply)
}

async fn withdraw(
    Staff(tenant): Staff,
    NumberInPath(id): NumberInPath,
    ReadRequest(body, (), _): ReadRequest<Option<Closing>>,
) -> Result<Reply<Request>> {
    tenant.withdraw(id, note_in(body)).await.map(Reply)
}
