//! Notices: the list for staffing, one notice with its link, and the page that the link opens.

use axum::routing::post;
use foldhash::HashMap;

use super::prelude::*;
use crate::{
    policy::views::{
        notices::{NoticeKind, NoticeText, NoticeView},
        search::PartyFilter,
    },
    service::outbox::notice_mail::MailState,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/notices", get(list))
        .route("/notices/show", get(record).post(record))
        .route("/notices/send", post(send_again))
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
    mail: HashMap<i64, MailState>,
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
    let ids: Vec<_> = table.rows.iter().map(|notice| notice.id).collect();
    show(List {
        page: &page,
        shows_all,
        table,
        mail: page.tenant.mail_states(&ids).await?,
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Ticked {
    selected: Vec<i64>,
}

async fn send_again(Staffer(page): Staffer, form: Form<Ticked>) -> PageResult {
    let message = match page.tenant.mail_again(&form.selected).await? {
        0 => "Nothing was sent. Tick some notices that wait to be acknowledged.".into(),
        count => format!("Queued the mail of {}.", count.counted("notice")),
    };
    match form.selected[..] {
        [only] if page.org.noticed(only).is_some() => {
            done(page.about("/notices/show", only), message)
        }
        _ => done(page.to("/notices"), message),
    }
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
    mail: Option<MailState>,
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
        mail: page.tenant.mail_states(&[of]).await?.remove(&of),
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
    person: Name,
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
        person: opened.org.shown_name(&opened.notice.user),
        notice: &opened.notice,
        text: &opened.text,
    })
}
