//! The decision log.

use jiff::civil::Date;

use super::prelude::*;
use crate::{
    paging::Page,
    service::trail::decisions::{Decision, DecisionFilter},
};

pub fn routes() -> Router<App> {
    Router::new().route("/decisions", get(log))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct LogFilter {
    subject: String,
    object: String,
    allowed: String,
    since: Entry<Date>,
    /// The first day that is left out.
    until: Entry<Date>,
    through: Entry<LastDay>,
}

#[derive(Template)]
#[template(path = "audit/decisions.html", blocks = ["title"])]
struct Log<'a> {
    page: &'a OrgPage,
    filter: LogFilter,
    decisions: Page<Decision>,
}

async fn log(
    Reader(page): Reader,
    Query(filter): Query<LogFilter>,
    Query(cursor): Query<Cursor>,
) -> PageResult {
    let until = filter.until.start("until", &page.zone)?;
    let wanted = DecisionFilter {
        subject: given(&filter.subject),
        object: given(&filter.object),
        action: None,
        allowed: given(&filter.allowed).map(|allowed| allowed == "yes"),
        since: filter.since.start("since", &page.zone)?,
        until: filter.through.end("through", &page.zone)?.or(until),
    };

    let decisions = page.tenant.decisions(&wanted, &cursor.paging()?).await?;
    show(Log {
        page: &page,
        filter,
        decisions,
    })
}
