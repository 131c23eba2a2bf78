//! Notices.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    callers::{NumberInPath, PeopleReader, Staff},
    describe::Routes,
    input::{Json, WriteRequest},
    output::Reply,
    query::{PageQuery, Query},
    wall::PartiesQuery,
};
use crate::{
    auth::Permission,
    error::{Code, Result},
    http::paths::ORG,
    paging::Page,
    policy::views::notices::{NoticeText, NoticeView},
    service::{
        Work,
        write::{Outcome, Receipt, use_cases::Acknowledge},
    },
};

pub fn routes(routes: &mut Routes) {
    routes.section("Notices", ORG);
    routes.get(
        "/notices",
        "list_notices",
        "The notices of assignments and screens, in the order given",
        list,
    );
    routes.get(
        "/notices/{id}",
        "get_notice",
        "One notice, with what it says",
        get,
    );
    routes.post(
        "/notices/{id}/acknowledge",
        "acknowledge_notice",
        "Record that its user has acknowledged it, as on paper",
        acknowledge,
    );
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct AcknowledgedQuery {
    acknowledged: Option<bool>,
}

async fn list(
    PeopleReader(tenant): PeopleReader,
    Query((parties, state, paged)): Query<(PartiesQuery, AcknowledgedQuery, PageQuery)>,
) -> Result<Page<NoticeView>> {
    let (org, now) = tenant.read(Permission::ReadPeople)?;
    let filter = parties.filter(&org)?;
    let find = || {
        let found = filter.notices().filter(|notice| {
            let is_acknowledged = notice.acknowledgement().is_some();
            state.acknowledged.is_none_or(|it| it == is_acknowledged)
        });
        paged.paging()?.slice(found.map(|it| (it.id(), it)))
    };

    let page = tenant.run(Work::Lookup, find).await?;
    Ok(Page {
        items: tenant.views_of_notices(&org, &page.items, now).await?,
        next_cursor: page.next_cursor,
    })
}

#[derive(Serialize, ToSchema)]
struct WholeNotice {
    #[serde(flatten)]
    notice: NoticeView,
    #[serde(flatten)]
    text: NoticeText,
}

async fn get(
    PeopleReader(tenant): PeopleReader,
    NumberInPath(id): NumberInPath,
    _: Query<()>,
) -> Result<Reply<WholeNotice>> {
    let (org, now) = tenant.read(Permission::ReadPeople)?;
    let missing = || Code::NotFound.because(format!("there is no notice {id}"));
    let notice = org.noticed(id).ok_or_else(missing)?;

    Ok(Reply(WholeNotice {
        text: tenant
            .run(Work::Lookup, || Ok(notice.text(&org, now)))
            .await?,
        notice: tenant
            .views_of_notices(&org, &[notice], now)
            .await?
            .pop()
            .ok_or_else(missing)?,
    }))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"note": "Signed on paper, in the personnel file"}))]
struct Acknowledging {
    note: String,
}

#[derive(Serialize, ToSchema)]
struct NoticeReceipt {
    #[serde(flatten)]
    notice: NoticeView,
    #[serde(flatten)]
    receipt: Receipt,
}

async fn acknowledge(
    Staff(tenant): Staff,
    NumberInPath(notice): NumberInPath,
    write: WriteRequest<Json<Acknowledging>>,
) -> Result<Outcome<Reply<NoticeReceipt>>> {
    let note = write.body.0.note;
    let change = Acknowledge { notice, note };
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| {
        Reply(NoticeReceipt {
            notice: written.value,
            receipt: written.receipt,
        })
    }))
}
