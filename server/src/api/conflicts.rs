//! The conflict check.

use super::{
    callers::PeopleReader,
    describe::Routes,
    input::{Json, ReadRequest},
    output::Reply,
};
use crate::{
    analysis::conflicts::{self, ConflictCheck, Prospect},
    auth::Permission,
    error::Result,
    http::{body::JSON_LIMIT, paths::ORG},
    service::Work,
};

pub fn routes(routes: &mut Routes) {
    routes.section("Wall", ORG);
    routes.post(
        "/conflicts",
        "check_conflicts",
        "What a name may be, whom it would compete with, and who could do the work. Nothing is recorded",
        check,
    );
}

async fn check(
    PeopleReader(tenant): PeopleReader,
    ReadRequest(Json(prospect), (), _hold): ReadRequest<Json<Prospect, JSON_LIMIT>>,
) -> Result<Reply<ConflictCheck>> {
    let (org, now) = tenant.read(Permission::ReadPeople)?;
    let check = || conflicts::check(&org, &prospect, now).map(|(check, _)| Reply(check));
    tenant.run(Work::Analysis, check).await
}
