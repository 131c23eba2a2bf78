//! Decisions, one at a time and as lists.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    ORG,
    callers::{Checker, Lister, Named, Reader},
    describe::Routes,
    input::{Ask, Json, Paged, Past, Query},
    output::Reply,
};
use crate::{
    analysis::{matrix, matrix::Matrix},
    auth::Permission,
    error::Result,
    http::body::CHECK_LIMIT,
    paging::{Page, Paging},
    policy::{
        answer::Answer,
        lists::Permitted,
        request::{Action, Check, ObjectRef},
    },
    tabular::cells,
};

pub fn routes(routes: &mut Routes) {
    routes.section("Decisions", ORG);
    routes.post("/check", "check", "Decide one request. A denial is 200", check);
    routes.post(
        "/check/batch",
        "check_batch",
        "Decide up to 1,000 requests in order; each sees what earlier ones recorded",
        batch,
    );
    routes
        .get(
            "/users/{name}/objects",
            "objects_of_user",
            "The objects that a check would allow this user",
            list::<false, true>,
        )
        .fails(&[409]);
    routes
        .get(
            "/subjects/{name}/objects",
            "objects_of_subject",
            "The objects that a check would allow this subject",
            list::<true, true>,
        )
        .fails(&[409]);
    routes
        .get("/objects/{name}/users", "users_of_object", "The users whom a check would allow", list::<false, false>)
        .fails(&[409]);
    routes
        .get(
            "/objects/{name}/subjects",
            "subjects_of_object",
            "The subjects that a check would allow",
            list::<true, false>,
        )
        .fails(&[409]);
    routes.get("/matrix", "matrix", "Logins by objects, 50 objects at a time", matrix);
}

pub async fn check(
    Checker(tenant): Checker,
    Ask(Json(check), (past,), _hold): Ask<Json<Check, CHECK_LIMIT>, (Past,)>,
) -> Result<Reply<Answer>> {
    tenant.check(check, past.as_of).await.map(Reply)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"checks": [{"subject": "Jane", "action": "read", "object": "SalesReports"}]}))]
struct Batch {
    #[schema(max_items = 1000)]
    checks: Vec<Check>,
}

#[derive(Serialize, ToSchema)]
struct BatchResults {
    results: Vec<Answer>,
}

async fn batch(
    Checker(tenant): Checker,
    Ask(Json(batch), (past,), _hold): Ask<Json<Batch>, (Past,)>,
) -> Result<Reply<BatchResults>> {
    Ok(Reply(BatchResults { results: tenant.check_batch(batch.checks, past.as_of).await? }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Listing {
    /// `read` by default.
    #[param(inline)]
    action: Option<Action>,
    as_label: Option<String>,
    new_label: Option<String>,
    /// The working set of a user, separated by `|`.
    companies: Option<String>,
    min_revision: Option<u64>,
}

async fn list<const BY_SUBJECT: bool, const OF_OBJECTS: bool>(
    Lister(tenant): Lister,
    Named(name): Named,
    Query((listing, past, paged)): Query<(Listing, Past, Paged)>,
) -> Result<Page<Permitted>> {
    let Listing { action, as_label, new_label, companies, min_revision } = listing;
    let check = Check {
        subject: BY_SUBJECT.then(|| name.as_str().into()),
        user: (!BY_SUBJECT).then(|| name.as_str().into()),
        action: action.unwrap_or_default(),
        object: ObjectRef::Named(name.into()),
        as_label,
        new_label,
        companies: companies.as_deref().map(cells::split),
        ..Check::default()
    };
    let ((org, at), paging) = (tenant.deciding(Permission::List, min_revision, past.as_of).await?, paged.paging()?);
    let list = || {
        if OF_OBJECTS { org.permitted_objects(&check, at, &paging) } else { org.permitted_askers(&check, at, &paging) }
    };
    Ok(crate::parallel::blocking(list)??)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Window {
    /// Part of the logins' names.
    subject: Option<String>,
    /// Part of the objects' names.
    object: Option<String>,
    object_cursor: Option<String>,
}

async fn matrix(
    Reader(tenant): Reader,
    Query((window, past, paged)): Query<(Window, Past, Paged)>,
) -> Result<Reply<Matrix>> {
    let (org, at) = tenant.state(Permission::ReadAll, past.as_of).await?;
    let (rows, columns) = (paged.paging()?, Paging::new(Some(50), window.object_cursor)?);
    let (subject, object) = (window.subject.unwrap_or_default(), window.object.unwrap_or_default());
    tenant.service.analyse(|| matrix::window(&org, (&subject, &rows), (&object, &columns), at)).await.map(Reply)
}
