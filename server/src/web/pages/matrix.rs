//! The access matrix.

use super::{past::State, prelude::*};
use crate::{
    analysis::matrix::{
        groups::{Access, Groups},
        sheet::{Cell, Sheet, SheetColumn, SheetRow, Span},
    },
    http::download::Download,
    service::trail::past::AsOf,
    tabular::write::TableFormat,
};

const ROWS: usize = 40;
/// This many columns fit a window of 1,400 pixels, and a printed page.
pub const COLUMNS: usize = 22;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/matrix", get(access_matrix))
        .route("/matrix.xlsx", get(download))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Question {
    subject: String,
    object: String,
    as_of: Entry<AsOf>,
    first_row: usize,
    first_column: usize,
}

impl Question {
    fn groups<'a>(&self, state: &'a State) -> Groups<'a> {
        let people = state.login_or_team(&self.subject);
        let objects = state.object_or_area(&self.object);
        Groups::of(&state.org, &people, &objects, state.at)
    }
}

/// The class that tints a cell, and its access in words.
pub fn look_of(access: &Access) -> (&'static str, &'static str) {
    match (access.read, access.write, access.create) {
        (_, _, true) => ("both", "read, write and create"),
        (true, true, _) => ("both", "read and write"),
        (true, false, _) => ("read", "read"),
        (false, true, _) => ("write", "write"),
        (false, false, _) => ("neither", "no access"),
    }
}

/// The check that gave a cell: of the row's first member, on the column's first object.
pub fn check_of(page: &OrgPage, row: &SheetRow, column: &SheetColumn, cell: &Cell) -> Address {
    let who = &row.asker;
    let area = cell.area.as_deref();
    let as_of = page.address.query.iter().find(|(name, _)| name == "as_of");
    let check = page
        .to("/check")
        .with("object", &column.heading.members[0])
        .with("action", "all")
        .with("as_of", as_of.map_or("", |(_, value)| value));

    if row.is_person && !column.companies.is_empty() {
        let by_user = check
            .with("who", who)
            .with("by", "user")
            .with("area", area.unwrap_or_default());
        by_user.and_each("companies", &column.companies)
    } else {
        let login = area.map_or(who.clone(), |area| format!("{who}.{area}"));
        check.with("who", login).with("by", "subject")
    }
}

async fn sheet(page: &OrgPage, question: &Question) -> Result<(State, Sheet)> {
    let state = State::as_of(page, &question.as_of).await?;
    let rows = Span {
        start: question.first_row,
        length: ROWS,
    };
    let columns = Span {
        start: question.first_column,
        length: COLUMNS,
    };
    let work = || Ok(question.groups(&state).sheet(rows, columns));
    let sheet = page.tenant.run(Work::Analysis, work).await?;
    Ok((state, sheet))
}

#[derive(Template)]
#[template(path = "review/matrix.html", blocks = ["title"])]
struct AccessMatrix<'a> {
    page: &'a OrgPage,
    form: &'a Form<Question>,
    found: Option<(State, Sheet)>,
}

async fn access_matrix(Reader(page): Reader, mut form: Form<Question>) -> PageResult {
    let found = sheet(&page, &form).await;
    let found = form.accept(found);
    form.show(AccessMatrix {
        page: &page,
        form: &form,
        found,
    })
}

async fn download(Reader(page): Reader, Query(question): Query<Question>) -> PageResult {
    let state = State::as_of(&page, &question.as_of).await?;
    let mut about = format!(
        "Access matrix of {} on {} ({}), after change {}",
        page.org.title(),
        state.at.minute(&page.zone),
        page.zone.iana_name().unwrap_or("UTC"),
        state.org.version.revision
    );
    for (what, search) in [("people", &question.subject), ("objects", &question.object)] {
        if !search.is_empty() {
            about += &format!(", only {what} that match “{search}”");
        }
    }

    let work = || question.groups(&state).workbook(&about);
    let workbook = page.tenant.run(Work::Analysis, work).await?;
    let name = format!("{}-matrix.xlsx", page.org.slug);
    send(Download::new(
        name,
        TableFormat::Xlsx.media_type(),
        workbook,
    ))
}
