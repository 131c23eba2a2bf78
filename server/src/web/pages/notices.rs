//! Notices: the list for staffing, one notice with its link, and the page that the link opens.

use super::prelude::*;
use crate::policy::views::{
    notices::{NoticeKind, NoticeText, NoticeView},
    search::PartyFilter,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/notices", get(list))
        .route("/notices/show", get(record).post(record))
}

pub fn service_routes() -> Router<App> {
    Router::new().route("/notice", get(own).post(own))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Shown {
    /// Show all notices, rather than only the notices that are due.
    all: Flag,
}

#[derive(Template)]
#[template(path = "notices/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    shows_all: bool,
    table: Table<NoticeView>,
}

async fn list(
    PeopleReader(page): PeopleReader,
    Query(shown): Query<Shown>,
    Query(listing): Query<Listing>,
) -> PageResult {
    let org = &*page.org;
    let shows_all = shown.all.is_set();

    let table = page.tenant.run(Work::Lookup, || {
        let filter = PartyFilter::searching(org, &listing.search);
        let mut notices: Vec<_> = filter.notices().rev().collect();
        notices.retain(|notice| shows_all || notice.is_due(page.now));
        Ok(listing.table(notices, |notice| notice.view(org, page.now)))
    });
    let table = table.await?;
    show(List {
        page: &page,
        shows_all,
        table,
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct PaperForm {
    note: String,
}

#[derive(Template)]
#[template(path = "notices/show.html", blocks = ["title"])]
struct Record<'a> {
    page: &'a OrgPage,
    form: &'a Form<PaperForm>,
    notice: NoticeView,
    text: NoticeText,
}

async fn record(
    PeopleReader(page): PeopleReader,
    Query(Numbered { of }): Query<Numbered>,
    mut form: Form<PaperForm>,
) -> PageResult {
    let missing = || Code::NotFound.because("there is no such notice");
    let notice = page.org.noticed(of).ok_or_else(missing)?;

    let change = Change::Acknowledge(of, form.note.clone());
    if let Some(saved) = form
        .save(&page, Saving::without_preview(), Ok(change))
        .await?
    {
        return saved.go_to(
            page.about("/notices/show", of),
            "The acknowledgement was recorded.",
        );
    }

    let mut views = page
        .tenant
        .views_of_notices(&page.org, &[notice], page.now)
        .await?;
    form.show(Record {
        page: &page,
        form: &form,
        notice: views.pop().ok_or_else(missing)?,
        text: page
            .tenant
            .run(Work::Lookup, || Ok(notice.text(&page.org, page.now)))
            .await?,
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Link {
    token: String,
}

#[derive(Template)]
#[template(path = "notices/own.html", blocks = ["title"])]
struct Own<'a> {
    page: &'a Visitor,
    form: &'a Form<NoFields>,
    firm: &'a str,
    notice: &'a NoticeView,
    text: &'a NoticeText,
}

/// The page that a notice's link opens. Only a POST acknowledges, since mail scanners follow links.
async fn own(
    Anyone(mut page): Anyone,
    Query(link): Query<Link>,
    form: Form<NoFields>,
) -> PageResult {
    let opened = page.service.open_notice(&link.token).await?;
    if form.is_post && opened.notice.due {
        opened.acknowledge().await?;
        return done(page.here(), "Thank you. Your acknowledgement is recorded.");
    }

    page.zone = opened.org.zone().clone();
    form.show(Own {
        page: &page,
        form: &form,
        firm: opened.org.title(),
        notice: &opened.notice,
        text: &opened.text,
    })
}
