//! The account of a policy: one page that an auditor prints and keeps.

use super::{
    lattice::{Drawing, opens_on_map},
    matrix::COLUMNS,
    prelude::*,
    wall_map::WallMap,
};
use crate::{
    analysis::{
        account::Analyses,
        assertions::{AssertionOutcome, AssertionStatus},
        diagram::{DiagramRequest, DiagramView, Medium},
        findings::finding::{Finding, Severity},
        matrix::sheet::{Sheet, Span},
    },
    policy::document::assertion::Expectation,
};

/// The largest matrix that is printed whole. Its columns are broken into tables that fit a page.
const ROWS: Span = Span {
    start: 0,
    length: 80,
};
const ALL_COLUMNS: Span = Span {
    start: 0,
    length: 2 * COLUMNS,
};

pub fn routes() -> Router<App> {
    Router::new().route("/account", get(account))
}

#[derive(Template)]
#[template(path = "review/account.html", blocks = ["title"])]
struct Account<'a> {
    page: &'a OrgPage,
    drawings: Vec<Drawing>,
    map: Option<WallMap<'a>>,
    sheet: Sheet,
    outcomes: Vec<AssertionOutcome>,
    accepted: Vec<Finding>,
    open: Vec<Finding>,
}

impl Account<'_> {
    fn open_of(&self, severity: Severity) -> usize {
        self.open
            .iter()
            .filter(|it| it.severity == severity)
            .count()
    }

    fn rules(&self) -> String {
        let labels = self.page.org.settings.policies.iter().map(|it| it.title());
        let wall = self.page.has_wall().then(|| DiagramView::Wall.title());
        labels.chain(wall).collect::<Vec<_>>().join(", ")
    }
}

async fn account(Reader(page): Reader) -> PageResult {
    let (org, now) = (&page.org, page.now);
    // The wall has a picture of its own, and the first of the other views has all the labels.
    let (wall, labels): (Vec<_>, Vec<_>) = DiagramView::all_of(org)
        .into_iter()
        .partition(|view| *view == DiagramView::Wall);

    let (mut drawings, mut map) = (Vec::new(), None);
    for view in labels.into_iter().take(1).chain(wall) {
        if opens_on_map(org, view) {
            map = Some(WallMap::of(&page, &Listing::default()).await?);
        } else {
            let request = DiagramRequest {
                view: Some(view),
                ..DiagramRequest::default()
            };
            drawings.push(Drawing::of(&page, &request, Medium::Screen).await?);
        }
    }

    let analyse = || Ok(Analyses::of(org, ROWS, ALL_COLUMNS, now));
    let Analyses {
        sheet,
        outcomes,
        findings,
    } = page.tenant.run(Work::Analysis, analyse).await?;
    let (accepted, open) = findings.into_iter().partition(|it| it.accepted.is_some());
    show(Account {
        page: &page,
        drawings,
        map,
        sheet,
        outcomes,
        accepted,
        open,
    })
}
