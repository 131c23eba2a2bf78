//! The pages for assertions, which every change must keep true.

use axum::extract::{FromRequest, Request};

use super::{
    flows::{CROSSINGS, crossings, every_crossing},
    playground::CheckForm,
    prelude::*,
};
use crate::{
    analysis::assertions::{self, AssertionOutcome, AssertionStatus},
    policy::document::assertion::{Assertion, Expectation, NoFlow},
    tabular::cells,
};

const SAVED: &str = "The assertion holds, and was saved.";

pub fn routes() -> Router<App> {
    Router::new()
        .route("/assertions", get(list))
        .route("/assertions/new", get(create).post(create))
        .route("/assertions/remove", get(remove).post(remove))
}

#[derive(Template)]
#[template(path = "assertions/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    table: Table<(&'a Assertion, AssertionOutcome)>,
}

async fn list(Reader(page): Reader, Query(listing): Query<Listing>) -> PageResult {
    let outcomes = page
        .tenant
        .run(Work::Analysis, || Ok(assertions::run(&page.org, page.now)))
        .await?;
    let wanted = listing.wanted();

    let mut rows: Vec<_> = page.org.settings.assertions.iter().zip(outcomes).collect();
    rows.retain(|(assertion, _)| wanted.finds_in([assertion.name.as_str()]));
    listing.sort_by("State", &mut rows, |(_, outcome)| {
        outcome.status.to_string()
    });
    listing.sort_by("Assertion", &mut rows, |(assertion, _)| {
        Key::of(&assertion.name)
    });
    show(List {
        page: &page,
        table: listing.table(rows, |row| row),
    })
}

fn adding(page: &OrgPage, assertion: Assertion) -> Change {
    let mut document = page.org.settings_document();
    document.assertions.push(assertion);
    Change::configure(document, "")
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct AssertionKind {
    flow: Flag,
}

/// Adds an assertion about a flow or about a check. The two forms share one address.
async fn create(
    Editor(page): Editor,
    Query(kind): Query<AssertionKind>,
    request: Request,
) -> PageResult {
    if kind.flow.is_set() {
        about_a_flow(&page, Form::from_request(request, &page.service).await?).await
    } else {
        about_a_request(&page, Form::from_request(request, &page.service).await?).await
    }
}

#[derive(Template)]
#[template(path = "assertions/new-check.html", blocks = ["title"])]
struct NewCheckAssertion<'a> {
    page: &'a OrgPage,
    form: &'a Form<CheckForm>,
}

async fn about_a_request(page: &OrgPage, mut form: Form<CheckForm>) -> PageResult {
    let plan = form.check(page).and_then(|check| {
        let assertion = Assertion {
            name: form.name.clone(),
            expect: form.expect.choice("expect")?,
            check: Some(check),
            no_flow: None,
        };
        Ok(adding(page, assertion))
    });

    if let Some(saved) = form
        .save(page, Saving::without_preview().on_policy_of(page), plan)
        .await?
    {
        return saved.go_to(page.to("/assertions"), SAVED);
    }
    form.show(NewCheckAssertion { page, form: &form })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct FlowForm {
    name: String,
    from: String,
    to: String,
    via: Vec<String>,
    except: String,
}

#[derive(Template)]
#[template(path = "assertions/new-flow.html", blocks = ["title"])]
struct NewFlowAssertion<'a> {
    page: &'a OrgPage,
    form: &'a Form<FlowForm>,
}

async fn about_a_flow(page: &OrgPage, mut form: Form<FlowForm>) -> PageResult {
    if !form.is_submitted {
        form.values.via = every_crossing();
    }
    let plan = crossings(&form.via).map(|via| {
        let flow = NoFlow {
            from: form.from.clone(),
            to: form.to.clone(),
            except: cells::split(&form.except),
            via: Some(via),
        };
        adding(
            page,
            Assertion {
                name: form.name.clone(),
                no_flow: Some(flow),
                ..Assertion::default()
            },
        )
    });

    if let Some(saved) = form
        .save(page, Saving::without_preview().on_policy_of(page), plan)
        .await?
    {
        return saved.go_to(page.to("/assertions"), SAVED);
    }
    form.show(NewFlowAssertion { page, form: &form })
}

#[derive(Template)]
#[template(path = "assertions/remove.html", blocks = ["title"])]
struct Remove<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    name: &'a str,
}

async fn remove(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<NoFields>,
) -> PageResult {
    let mut document = page.org.settings_document();
    document.assertions.retain(|assertion| assertion.name != of);

    let saving = Saving::without_preview().on_policy_of(&page);
    if let Some(saved) = form
        .save(&page, saving, Ok(Change::configure(document, "")))
        .await?
    {
        return saved.go_to(page.to("/assertions"), "The assertion was deleted.");
    }
    form.show(Remove {
        page: &page,
        form: &form,
        name: &of,
    })
}
