//! The audit trail, and going back in it.

use jiff::civil::Date;

use super::prelude::*;
use crate::{
    http::download::Download,
    paging::Page,
    policy::records::RecordKind,
    service::{
        downloads::tables::ChangeColumns,
        trail::audit::{ChainVerdict, ChangeView},
    },
    store::audit::{AuditEntry, AuditFilter, Topic},
    tabular::write::TableFormat,
    web::{
        evidence::{self, EditTables},
        sentences,
    },
};

/// A longer trail is verified only when someone asks.
const MAX_VERIFIED_UNASKED: i64 = 50_000;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/changes", get(list))
        .route("/changes/evidence", get(download))
        .route("/changes/verify", get(verify))
        .route("/changes/show", get(change))
        .route("/changes/compare", get(compare))
        .route("/changes/restore", get(restore).post(restore))
        .route("/changes/undo", get(undo).post(undo))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct TrailFilter {
    record: String,
    actor: String,
    action: String,
    since: Entry<Date>,
    /// The first day that is left out.
    until: Entry<Date>,
    through: Entry<LastDay>,
    /// Asks for a file in the API's layout, with each record as JSON.
    download: Flag,
    format: TableFormat,
}

impl TrailFilter {
    fn read(&self, page: &OrgPage) -> Result<AuditFilter> {
        let until = self.until.start("until", &page.zone)?;
        let topic = match self.action.as_str() {
            "user" => Some(Topic::People),
            "team" => Some(Topic::Teams),
            "label" => Some(Topic::Labels),
            "subject" => Some(Topic::Logins),
            "settings" => Some(Topic::Settings),
            _ => None,
        };

        let since = self.since.start("since", &page.zone)?;
        let until = self.through.end("through", &page.zone)?.or(until);
        if since.is_some() && until.is_some() && until <= since {
            return Err(Code::Invalid.because("the last day cannot come before the first"));
        }

        Ok(AuditFilter {
            topic,
            actor: given(&self.actor),
            action: given(&self.action).filter(|_| topic.is_none()),
            record: given(&self.record),
            since,
            until,
        })
    }

    async fn file(&self, page: &OrgPage, columns: ChangeColumns) -> PageResult {
        let contents = page
            .tenant
            .changes_table(self.read(page)?, columns, self.format)
            .await?;
        send(Download::rows(
            &format!("{}-changes", page.org.slug),
            self.format,
            contents,
        ))
    }
}

/// What the trail can be narrowed to: a topic or the start of an action, and its name in the filter.
fn topics(page: &OrgPage) -> Vec<(&'static str, &'static str)> {
    let mut topics = vec![("", "anything"), ("user", "people")];
    if page.has_wall() {
        topics.extend([
            ("engagement", "engagements"),
            ("waiver", "waivers"),
            ("screen", "screens"),
            ("company", "clients"),
            ("class", "conflict classes"),
        ]);
    }
    if page.org.is_for_areas() {
        topics.extend([("team", "teams"), ("area", "areas")]);
    }
    topics.extend([
        ("import", "imports"),
        ("object", "objects"),
        ("subject", "logins"),
        ("label", "labels"),
        ("settings", "settings, assertions and gates"),
        ("policy", "the whole policy"),
        ("finding", "findings"),
        ("organization", "archiving"),
    ]);
    topics
}

#[derive(Template)]
#[template(path = "audit/list.html", blocks = ["title"])]
struct Trail<'a> {
    page: &'a OrgPage,
    filter: TrailFilter,
    changes: Vec<ChangeView>,
    next: Option<String>,
    is_short: bool,
}

async fn list(
    Reader(page): Reader,
    Query(filter): Query<TrailFilter>,
    Query(cursor): Query<Cursor>,
) -> PageResult {
    if filter.download.is_set() {
        return filter.file(&page, ChangeColumns::as_stored()).await;
    }

    let found = page
        .tenant
        .changes(&filter.read(&page)?, &cursor.paging()?)
        .await?;
    let version = &page.org.version;
    show(Trail {
        page: &page,
        filter,
        changes: found.items,
        next: found.next_cursor,
        is_short: version.last_id + version.revision <= MAX_VERIFIED_UNASKED,
    })
}

async fn download(Reader(page): Reader, Query(filter): Query<TrailFilter>) -> PageResult {
    let words = page.tenant.vocabularies(1).await?;
    filter.file(&page, evidence::columns(words)).await
}

#[derive(Template)]
#[template(path = "audit/verify.html", blocks = ["title"])]
struct Verification<'a> {
    page: &'a OrgPage,
    verdict: ChainVerdict,
}

async fn verify(Reader(page): Reader) -> PageResult {
    let verdict = page.tenant.verify().await?;
    show(Verification {
        page: &page,
        verdict,
    })
}

/// The page that takes a change back, if the visitor can take it back.
fn undoing(page: &OrgPage, change: &ChangeView) -> Option<Address> {
    let AuditEntry {
        revision, action, ..
    } = &change.entry;
    if !page.may(Edit) || *revision == 1 {
        return None;
    }

    match action.split_once('.')? {
        ("engagement", "assign" | "first_access") | ("import", "engagements") => {
            Some(page.to("/engagements/void").with("change", revision))
        }
        ("engagement", "end" | "extend") | ("project", "close") => {
            Some(page.about("/changes/undo", revision))
        }
        ("engagement" | "organization" | "compartments", _) | (_, "merge") => None,
        _ => {
            let mut kinds = change.edits.iter().map(|edit| edit.kind);
            kinds
                .any(RecordKind::is_policy)
                .then(|| page.about("/changes/undo", revision))
        }
    }
}

#[derive(Template)]
#[template(path = "audit/change.html", blocks = ["title"])]
struct ShowChange<'a> {
    page: &'a OrgPage,
    change: ChangeView,
    edits: EditTables,
    next: Option<String>,
    undo: Option<Address>,
}

async fn change(
    Reader(page): Reader,
    Query(Numbered { of }): Query<Numbered>,
    Query(cursor): Query<Cursor>,
) -> PageResult {
    let (entry, Page { items, next_cursor }) = page.tenant.change(of, &cursor.paging()?).await?;
    let change = ChangeView {
        entry,
        edits: items,
    };

    let words = page.tenant.vocabularies(of).await?;
    show(ShowChange {
        page: &page,
        edits: EditTables::of(&page, &change.edits, [of - 1, of].map(|it| words.after(it))),
        next: next_cursor,
        undo: undoing(&page, &change),
        change,
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Span {
    from: Entry<i64>,
    to: Entry<i64>,
}

#[derive(Template)]
#[template(path = "audit/compare.html", blocks = ["title"])]
struct Comparison<'a> {
    page: &'a OrgPage,
    form: &'a Form<Span>,
    edits: Option<EditTables>,
    next: Option<String>,
}

async fn compare(
    Reader(page): Reader,
    Query(cursor): Query<Cursor>,
    mut form: Form<Span>,
) -> PageResult {
    let newest = page.org.version.revision;
    let from = form.from.number("from")?.unwrap_or((newest - 1).max(1));
    let to = form.to.number("to")?.unwrap_or(newest);
    form.values = Span {
        from: Entry::of(Some(from)),
        to: Entry::of(Some(to)),
    };

    let found = page.tenant.difference(from, to, &cursor.paging()?).await;
    let found = form.accept(found);
    let words = page.tenant.vocabularies(from.min(to)).await?;
    form.show(Comparison {
        page: &page,
        form: &form,
        edits: found
            .as_ref()
            .map(|found| EditTables::of(&page, &found.items, [from, to].map(|it| words.after(it)))),
        next: found.and_then(|found| found.next_cursor),
    })
}

#[derive(Template)]
#[template(path = "audit/restore.html", blocks = ["title"])]
struct Restore<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    revision: i64,
}

async fn restore(
    Editor(page): Editor,
    Query(Numbered { of }): Query<Numbered>,
    mut form: Form<NoFields>,
) -> PageResult {
    let plan = page.tenant.restoring(of).await;
    if let Some(saved) = form
        .save(&page, Saving::previewed_at_once().on_policy_of(&page), plan)
        .await?
    {
        return saved.go_to(
            page.to("/changes"),
            format!("Restored the policy as of change {of}."),
        );
    }
    form.show(Restore {
        page: &page,
        form: &form,
        revision: of,
    })
}

#[derive(Template)]
#[template(path = "audit/undo.html", blocks = ["title"])]
struct Undo<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    revision: i64,
}

async fn undo(
    Editor(page): Editor,
    Query(Numbered { of }): Query<Numbered>,
    mut form: Form<NoFields>,
) -> PageResult {
    let plan = page.tenant.undoing(of, None).await;
    if let Some(saved) = form.save(&page, Saving::previewed_at_once(), plan).await? {
        return saved.go_to(page.to("/changes"), format!("Undid change {of}."));
    }
    form.show(Undo {
        page: &page,
        form: &form,
        revision: of,
    })
}
