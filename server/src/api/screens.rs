//! Screens, and standing screens.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    callers::{Editor, NumberInPath, PeopleReader, Staff},
    describe::Routes,
    input::{Json, WriteRequest},
    output::{MaybeCreated, Reply},
    query::{PageQuery, Query},
    wall::PartiesQuery,
};
use crate::{
    auth::Permission,
    error::{Code, Result},
    http::paths::ORG,
    paging::Page,
    policy::records::{
        screen::{NewScreen, ScreenView},
        standing_screen::{NewStandingScreen, StandingScreenView},
    },
    service::{
        Work,
        write::{
            Outcome, Receipt, Written,
            use_cases::{ScreenChange, StandingScreenChange},
        },
    },
};

pub fn routes(routes: &mut Routes) {
    routes.section("Screens", ORG);
    routes.post(
        "/screens",
        "place_screen",
        "Bar one user from a company, its descendants and their projects; 200 if that screen exists",
        place,
    );
    routes.get(
        "/screens",
        "list_screens",
        "Screens in the order placed. Only editors and auditors get the reasons",
        list,
    );
    routes.get("/screens/{id}", "get_screen", "One screen", get);
    routes.post(
        "/screens/{id}/lift",
        "lift_screen",
        "Lift a screen; it stays visible",
        lift,
    );
    routes.post(
        "/standing-screens",
        "place_standing_screen",
        "Screen every member of a directory's group, now and as they join; 200 if that standing screen exists",
        place_standing,
    );
    routes.get(
        "/standing-screens",
        "list_standing_screens",
        "Standing screens in the order placed. Only editors and auditors get the reasons",
        list_standing,
    );
    routes.get(
        "/standing-screens/{id}",
        "get_standing_screen",
        "One standing screen",
        get_standing,
    );
    routes.post(
        "/standing-screens/{id}/lift",
        "lift_standing_screen",
        "Lift a standing screen and the screens that it placed",
        lift_standing,
    );
}

#[derive(Serialize, ToSchema)]
struct ScreenReceipt {
    #[serde(flatten)]
    screen: ScreenView,
    #[serde(flatten)]
    receipt: Receipt,
}

impl From<Written<ScreenView>> for ScreenReceipt {
    fn from(written: Written<ScreenView>) -> Self {
        Self {
            screen: written.value,
            receipt: written.receipt,
        }
    }
}

async fn place(
    Staff(tenant): Staff,
    write: WriteRequest<Json<NewScreen>>,
) -> Result<Outcome<MaybeCreated<ScreenReceipt>>> {
    let change = ScreenChange::Place(write.body.0);
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| MaybeCreated(written.is_created, written.into())))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"reason": "The shares have been sold"}))]
struct Lifting {
    /// Only editors and auditors see it.
    reason: String,
}

async fn lift(
    Editor(tenant): Editor,
    NumberInPath(id): NumberInPath,
    write: WriteRequest<Json<Lifting>>,
) -> Result<Outcome<Reply<ScreenReceipt>>> {
    let change = ScreenChange::Lift {
        id,
        reason: write.body.0.reason,
    };
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| Reply(written.into())))
}

async fn list(
    PeopleReader(tenant): PeopleReader,
    Query((parties, paged)): Query<(PartiesQuery, PageQuery)>,
) -> Result<Page<ScreenView>> {
    let (org, now) = tenant.read(Permission::ReadPeople)?;
    let filter = parties.filter(&org)?;
    let find = || {
        paged
            .paging()?
            .slice(filter.screens().map(|it| (it.id, it)))
    };
    let page = tenant.run(Work::Lookup, find).await?;
    Ok(page.map(|screen| tenant.role.view_of_screen(&org, screen, now)))
}

async fn get(
    PeopleReader(tenant): PeopleReader,
    NumberInPath(id): NumberInPath,
    _: Query<()>,
) -> Result<Reply<ScreenView>> {
    let (org, now) = tenant.read(Permission::ReadPeople)?;
    let screen = org.screens.get(&id);
    let screen =
        screen.ok_or_else(|| Code::NotFound.because(format!("there is no screen {id}")))?;
    Ok(Reply(tenant.role.view_of_screen(&org, screen, now)))
}

#[derive(Serialize, ToSchema)]
struct StandingScreenReceipt {
    #[serde(flatten)]
    standing: StandingScreenView,
    #[serde(flatten)]
    receipt: Receipt,
}

impl From<Written<StandingScreenView>> for StandingScreenReceipt {
    fn from(written: Written<StandingScreenView>) -> Self {
        Self {
            standing: written.value,
            receipt: written.receipt,
        }
    }
}

async fn place_standing(
    Staff(tenant): Staff,
    write: WriteRequest<Json<NewStandingScreen>>,
) -> Result<Outcome<MaybeCreated<StandingScreenReceipt>>> {
    let change = StandingScreenChange::Place(write.body.0);
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| MaybeCreated(written.is_created, written.into())))
}

async fn lift_standing(
    Editor(tenant): Editor,
    NumberInPath(id): NumberInPath,
    write: WriteRequest<Json<Lifting>>,
) -> Result<Outcome<Reply<StandingScreenReceipt>>> {
    let change = StandingScreenChange::Lift {
        id,
        reason: write.body.0.reason,
    };
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| Reply(written.into())))
}

async fn list_standing(
    PeopleReader(tenant): PeopleReader,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<StandingScreenView>> {
    let (org, _) = tenant.read(Permission::ReadPeople)?;
    let all = org.standing_screens.values().map(|it| (it.id, it));
    let page = paged.paging()?.slice(all)?;
    Ok(page.map(|standing| tenant.role.view_of_standing_screen(&org, standing)))
}

async fn get_standing(
    PeopleReader(tenant): PeopleReader,
    NumberInPath(id): NumberInPath,
    _: Query<()>,
) -> Result<Reply<StandingScreenView>> {
    let (org, _) = tenant.read(Permission::ReadPeople)?;
    let missing = || Code::NotFound.because(format!("there is no standing screen {id}"));
    let standing = org.standing_screens.get(&id).ok_or_else(missing)?;
    Ok(Reply(tenant.role.view_of_standing_screen(&org, standing)))
}
