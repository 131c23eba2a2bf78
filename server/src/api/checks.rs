//! Decisions, one at a time and as lists.

use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::{
    answer_json,
    callers::{Checker, Lister, NameInPath, Reader},
    describe::Routes,
    input::{Json, ReadRequest},
    output::{Encoded, Reply},
    query::{AsOfQuery, PageQuery, Query},
};
use crate::{
    analysis::matrix::{self, Matrix},
    auth::Permission,
    error::Result,
    http::{body::CHECK_LIMIT, paths::ORG},
    paging::{Page, Paging},
    policy::check::{
        answer::Answer,
        lists::Permitted,
        request::{Action, Check, Keywords, ObjectRef},
    },
    service::{Work, metrics::RequestKind},
    tabular::cells,
};

pub fn routes(routes: &mut Routes) {
    routes.section("Decisions", ORG);
    routes
        .post(
            "/check",
            "check",
            "Decide one request. A denial is 200",
            check,
        )
        .counts_as(RequestKind::Decision);
    routes
        .post(
            "/check/batch",
            "check_batch",
            "Decide up to 1,000 requests in order; each sees what earlier ones recorded",
            batch,
        )
        .counts_as(RequestKind::Decision);
    let listing =
        |asker, sought| move |lister, name, query| list(lister, name, query, asker, sought);
    routes
        .get(
            "/users/{name}/objects",
            "objects_of_user",
            "The objects that a check would allow this user",
            listing(Asker::User, Sought::Objects),
        )
        .fails(&[409]);
    routes
        .get(
            "/subjects/{name}/objects",
            "objects_of_subject",
            "The objects that a check would allow this subject",
            listing(Asker::Subject, Sought::Objects),
        )
        .fails(&[409]);
    routes
        .get(
            "/objects/{name}/users",
            "users_of_object",
            "The users whom a check would allow",
            listing(Asker::User, Sought::Askers),
        )
        .fails(&[409]);
    routes
        .get(
            "/objects/{name}/subjects",
            "subjects_of_object",
            "The subjects that a check would allow",
            listing(Asker::Subject, Sought::Askers),
        )
        .fails(&[409]);
    routes.get(
        "/matrix",
        "matrix",
        "Logins by objects, 50 objects at a time",
        matrix,
    );
}

async fn check(
    Checker(tenant): Checker,
    ReadRequest(Json(check), (past,), _hold): ReadRequest<Json<Check, CHECK_LIMIT>, (AsOfQuery,)>,
) -> Result<Encoded<Answer>> {
    let answer = tenant.check(check, past.as_of).await?;
    Ok(Encoded::from_json(answer_json::of_one(&answer)?)
        .within_cap(&tenant)
        .await)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({
    "checks": [{"subject": "Jane", "action": "read", "object": "SalesReports"}],
}))]
#[schema(as = Batch)]
struct CheckBatch {
    #[schema(max_items = 1000)]
    checks: Vec<Check>,
    /// Makes the checks the steps of one piece of work: each allowed read is at hand for the next.
    at_hand: Option<Vec<Keywords>>,
    /// The `within` of every check.
    within: Option<Vec<String>>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it describes what `answer_json` writes")]
struct BatchResults {
    results: Vec<Answer>,
    /// What is at hand after the last check, if the batch has `at_hand`. It may be left out if a keyword or the user is unknown.
    at_hand: Option<Keywords>,
}

async fn batch(
    Checker(tenant): Checker,
    ReadRequest(Json(batch), (past,), _hold): ReadRequest<Json<CheckBatch>, (AsOfQuery,)>,
) -> Result<Encoded<BatchResults>> {
    let CheckBatch {
        checks,
        at_hand,
        within,
    } = batch;
    let decided = tenant.check_batch(checks, at_hand.as_deref(), within.as_deref(), past.as_of);
    let (answers, at_hand) = decided.await?;
    Ok(
        Encoded::from_json(answer_json::of_batch(&answers, at_hand.as_ref())?)
            .within_cap(&tenant)
            .await,
    )
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ListQuery {
    /// `read` by default.
    #[param(inline)]
    action: Option<Action>,
    as_label: Option<String>,
    new_label: Option<String>,
    /// The working set of a user, separated by `|`.
    companies: Option<String>,
    /// The area that a user works in.
    area: Option<String>,
    min_revision: Option<u64>,
}

/// Whether a list is of, or for, users or logins.
#[derive(Clone, Copy, PartialEq)]
enum Asker {
    User,
    Subject,
}

/// The end of a check that a list leaves open.
#[derive(Clone, Copy)]
enum Sought {
    Objects,
    Askers,
}

async fn list(
    Lister(tenant): Lister,
    NameInPath(name): NameInPath,
    Query((listing, past, paged)): Query<(ListQuery, AsOfQuery, PageQuery)>,
    asker: Asker,
    sought: Sought,
) -> Result<Page<Permitted>> {
    let ListQuery {
        action,
        as_label,
        new_label,
        companies,
        area,
        min_revision,
    } = listing;
    let check = Check {
        subject: (asker == Asker::Subject).then(|| name.as_str().into()),
        user: (asker == Asker::User).then(|| name.as_str().into()),
        action: action.unwrap_or_default(),
        object: ObjectRef::Named(name.into()),
        as_label,
        new_label,
        companies: companies.as_deref().map(cells::split),
        area,
        ..Check::default()
    };

    let (org, at) = tenant
        .deciding(Permission::List, min_revision, past.as_of)
        .await?;
    let paging = paged.paging()?;
    let listed = tenant.run(Work::Lookup, || match sought {
        Sought::Objects => org.permitted_objects(&check, at, &paging),
        Sought::Askers => org.permitted_askers(&check, at, &paging),
    });
    Ok(listed.await??)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct MatrixQuery {
    /// Part of the logins' names.
    subject: Option<String>,
    /// Part of the objects' names.
    object: Option<String>,
    object_cursor: Option<String>,
}

async fn matrix(
    Reader(tenant): Reader,
    Query((window, past, paged)): Query<(MatrixQuery, AsOfQuery, PageQuery)>,
) -> Result<Reply<Matrix>> {
    let (org, at) = tenant.state(Permission::ReadAll, past.as_of).await?;
    let rows = paged.paging()?;
    let columns = Paging::new(Some(50), window.object_cursor)?;
    let subject = window.subject.unwrap_or_default();
    let object = window.object.unwrap_or_default();

    tenant
        .run(Work::Analysis, || {
            matrix::window(&org, (&subject, &rows), (&object, &columns), at)
        })
        .await
        .map(Reply)
}
