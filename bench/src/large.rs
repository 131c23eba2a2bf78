//! The largest export, and the largest organization.

use anyhow::{Result, ensure};
use serde_json::json;

use crate::{
    Target::AtMost,
    analyses::prepare_wall,
    firm::{Firm, Shape},
    heading,
    names::Names,
    pages, report,
    server::Installation,
    timed,
};

const EXPORTS: usize = 7;

/// FreeBSD has 256 compartments, so the wall has 250 companies.
pub fn export() -> Result<()> {
    const ORG: &str = "/api/v1/orgs/boutique";
    let installation = Installation::new()?;
    let mut server = installation.serve()?;
    pages::sign_in(&installation, &mut server)?;

    let engagements = prepare_wall(&server, "boutique", 250)?;
    server.send("POST", &format!("{ORG}/imports/engagements"), &engagements)?;
    let manifest = server.send("GET", &format!("{ORG}/exports/freebsd/manifest.json"), "")?;
    let accounts = manifest.matches(r#""account":"#).count();
    ensure!(accounts == 200_000, "the export has {accounts} accounts");

    let page = |_| server.send("GET", "/orgs/boutique/freebsd?files=yes", "");
    let what = "Building, checking and showing an export of 200,000 accounts";
    heading("A large export");
    report(what, timed(EXPORTS, page)? / 1e3, " s", AtMost(2.6));
    Ok(())
}

pub fn million() -> Result<()> {
    println!("\n| A million objects | Time to store them | Resident memory after a start |");
    println!("| --- | ---: | ---: |");

    for (what, names) in [("the firm's", Names::Mixed), ("short", Names::Short)] {
        let shape = Shape {
            users: 100_000,
            objects: 1_000_000,
            ..Shape::without_wall(names)
        };
        let document = Firm::new(shape).document(json!({}));
        let installation = Installation::new()?;
        let server = installation.serve()?;
        let took = timed(1, |_| {
            server.send("PUT", "/api/v1/orgs/x/policy", &document)
        })?;
        drop(server);

        let memory = installation.serve()?.memory("VmRSS")?;
        println!(
            "| With {what} names | {:.0} s | {memory:.0} MiB |",
            took / 1e3
        );
    }
    Ok(())
}
