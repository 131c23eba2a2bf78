//! Whether what is in one object can reach another.

use std::sync::Arc;

use super::prelude::*;
use crate::{
    analysis::{flows::Flow, network::Network},
    policy::{Org, document::assertion::Crossing},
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
    org: Arc<Org>,
    flow: Flow,
}

async fn trace(page: &OrgPage, question: &Question) -> Result<Trace> {
    let (org, at) = page
        .tenant
        .state(ReadAll, question.as_of.moment(&page.zone)?)
        .await?;
    let via = crossings(&question.via)?;
    let search = || Network::new(&org, &via, &[], at).trace(&question.from, &question.to);
    let flow = page.tenant.run(Work::Analysis, search).await?;
    Ok(Trace { org, flow })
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
