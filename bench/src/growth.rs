//! What analyses cost at ten times the size.

use anyhow::Result;

use crate::{
    Target::AtMost,
    heading, report_growth,
    server::{Installation, Server},
    timed,
    workload::Workload,
};

const ROUNDS: usize = 7;
const SIZES: [&str; 2] = ["small", "large"];

/// The two sizes take turns. `ask` is given the organization's path and its place in `SIZES`.
fn compare(what: &str, ask: impl Fn(&str, usize) -> Result<()>) -> Result<()> {
    let time = |size: usize| timed(1, |_| ask(&format!("/api/v1/orgs/{}", SIZES[size]), size));
    let rounds: Vec<_> = (0..ROUNDS)
        .map(|_| Ok([time(0)?, time(1)?]))
        .collect::<Result<_>>()?;

    report_growth(what, &rounds, AtMost(15.0));
    Ok(())
}

fn analyses(title: &str, workloads: [Workload; 2]) -> Result<()> {
    let installation = Installation::new()?;
    let server: &Server = &installation.serve()?;
    let send = |method, path: String, body: &str| server.discard(method, &path, body).map(drop);
    let documents = workloads.map(|workload| workload.document("none"));
    heading(title);

    for slug in SIZES {
        send("PUT", format!("/api/v1/orgs/{slug}/policy"), "{}")?;
    }
    compare("Preview of the whole policy", |org, size| {
        send(
            "PUT",
            format!("{org}/policy?dry_run=true"),
            &documents[size],
        )
    })?;

    for (slug, document) in SIZES.iter().zip(&documents) {
        send("PUT", format!("/api/v1/orgs/{slug}/policy"), document)?;
    }
    compare("Preview of a user's label", |org, _| {
        send(
            "PUT",
            format!("{org}/users/user7?dry_run=true"),
            r#"{"label":"biba/3,mls/2"}"#,
        )
    })?;
    compare("Findings", |org, _| {
        send("GET", format!("{org}/findings"), "")
    })?;
    compare("Ten flow queries", |org, _| {
        (0..10).try_for_each(|index| {
            send(
                "GET",
                format!("{org}/flows?from=object{index}&to=object1{index}"),
                "",
            )
        })
    })
}

pub fn run() -> Result<()> {
    analyses(
        "From 1,000 users and 10,000 objects, with 2,000 labels",
        [1, 10].map(|times| Workload::new(1000 * times, 10_000 * times, 0)),
    )?;
    analyses(
        "From 500 users and 5,000 objects, with distinct labels",
        [1, 10].map(|times| Workload::of_distinct_labels(500 * times, 5000 * times)),
    )
}
