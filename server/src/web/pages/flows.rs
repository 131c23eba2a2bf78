//! Whether what is in one object can reach another.

use super::{past::State, prelude::*};
use crate::{
    analysis::{flows::Flow, network::Network},
    policy::document::assertion::{Crossing, NoFlow},
    service::trail::past::AsOf,
    text::one_of,
};

pub const CROSSINGS: [(&str, &str); 3] = [
    ("range", "A trusted login's range"),
    ("login", "One person's two logins"),
    ("exempt", "An exempt object"),
];

pub fn routes() -> Router<App> {
    Router::new().route("/flows", get(flows))
}

pub fn every_crossing() -> Vec<String> {
    CROSSINGS.iter().map(|(name, _)| name.to_string()).collect()
}

/// The crossings that a claim does not follow, in words. `None` if it follows them all.
pub fn left_out_of(claim: &NoFlow) -> Option<String> {
    let followed = claim.via.as_ref()?;
    let is_followed = |name: &str| followed.iter().any(|it| it.to_string() == name);
    let left_out = CROSSINGS.iter().filter(|(name, _)| !is_followed(name));
    let words: Vec<_> = left_out.map(|(_, words)| words.to_lowercase()).collect();
    (!words.is_empty()).then(|| words.join(" or "))
}

pub fn crossings(names: &[String]) -> Result<Vec<Crossing>> {
    let read = |name: &String| one_of(name).map_err(|cause| Code::Invalid.at("via", cause));
    names.iter().map(read).collect()
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Question {
    from: String,
    to: String,
    via: Vec<String>,
    as_of: Entry<AsOf>,
}

struct Trace {
    state: State,
    flow: Flow,
}

async fn trace(page: &OrgPage, question: &Question) -> Result<Trace> {
    let state = State::as_of(page, &question.as_of).await?;
    let via = crossings(&question.via)?;
    let [from, to] = [&question.from, &question.to].map(|name| state.object_or_area(name));
    let search = || Network::new(&state.org, &via, &[], state.at).trace(&from, &to);
    let flow = page.tenant.run(Work::Analysis, search).await?;
    Ok(Trace { state, flow })
}

#[derive(Template)]
#[template(path = "review/flows.html", blocks = ["title"])]
struct Flows<'a> {
    page: &'a OrgPage,
    form: &'a Form<Question>,
    trace: Option<Trace>,
}

async fn flows(Reader(page): Reader, mut form: Form<Question>) -> PageResult {
    let mut found = None;
    if form.from.is_empty() {
        form.values.via = every_crossing();
    } else {
        let traced = trace(&page, &form).await;
        found = form.accept(traced);
    }
    form.show(Flows {
        page: &page,
        form: &form,
        trace: found,
    })
}
