//! The access matrix.

use super::prelude::*;
use crate::{
    analysis::matrix::{self, Matrix},
    paging::Paging,
    policy::check::request::Action,
    service::trail::past::AsOf,
};

const ROWS: usize = 40;
const COLUMNS: usize = 20;

pub fn routes() -> Router<App> {
    Router::new().route("/matrix", get(access_matrix))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Question {
    subject: String,
    object: String,
    as_of: Entry<AsOf>,
    cursor: Option<String>,
    columns: Option<String>,
}

async fn window(page: &OrgPage, question: &Question) -> Result<Matrix> {
    let (org, at) = page
        .tenant
        .state(ReadAll, question.as_of.moment(&page.zone)?)
        .await?;
    let rows = Paging::new(Some(ROWS), question.cursor.clone())?;
    let columns = Paging::new(Some(COLUMNS), question.columns.clone())?;
    let window = || {
        matrix::window(
            &org,
            (&question.subject, &rows),
            (&question.object, &columns),
            at,
        )
    };
    page.tenant.run(Work::Analysis, window).await
}

struct Cell {
    class: &'static str,
    letters: &'static str,
    words: &'static str,
}

#[derive(Template)]
#[template(path = "review/matrix.html", blocks = ["title"])]
struct AccessMatrix<'a> {
    page: &'a OrgPage,
    form: &'a Form<Question>,
    matrix: Option<Matrix>,
}

impl AccessMatrix<'_> {
    fn cell(&self, allowed: &[Action]) -> Cell {
        let (class, letters, words) = match Action::PLAIN.map(|action| allowed.contains(&action)) {
            [_, _, true] => ("both", "RWC", "read, write and create"),
            [true, true, _] => ("both", "RW", "read and write"),
            [true, false, _] => ("read", "R", "read"),
            [false, true, _] => ("write", "W", "write"),
            [false, false, _] => ("neither", "–", "no access"),
        };
        Cell {
            class,
            letters,
            words,
        }
    }
}

async fn access_matrix(Reader(page): Reader, mut form: Form<Question>) -> PageResult {
    let found = window(&page, &form).await;
    let matrix = form.accept(found);
    form.show(AccessMatrix {
        page: &page,
        form: &form,
        matrix,
    })
}
