//! The dashboard's pages of a large organization.

use anyhow::{Context, Result, ensure};

use crate::{
    Target::AtMost,
    report,
    server::{Installation, Server},
};

pub const OF_ANY: [&str; 21] = [
    "",
    "/search?q=user+77",
    "/users",
    "/users/show?of=user7",
    "/subjects",
    "/objects",
    "/objects?sort=Label&page=900",
    "/objects?search=999",
    "/objects/show?of=object7",
    "/objects/edit?of=object7",
    "/lattice",
    "/lattice?subject=user7",
    "/lattice?folders=yes",
    "/matrix",
    "/matrix?object=object77",
    "/account",
    "/check?who=user1&action=all&object=object1",
    "/changes",
    "/changes/show?of=1",
    "/findings",
    "/freebsd",
];
pub const OF_LABELS: [&str; 2] = ["/users?sort=Label", "/freebsd?files=yes"];
pub const OF_A_WALL: [&str; 12] = [
    "/lattice?class=k7",
    "/map",
    "/waivers",
    "/notices",
    "/companies/history?of=c7",
    "/engagements?search=user7&state=active",
    "/classes",
    "/classes/show?of=k7",
    "/companies",
    "/companies/staffing?of=c7",
    "/companies/assign?of=c7&selected=user8",
    "/engagements",
];

pub const OF_FAMILIES: [&str; 7] = [
    "",
    "/map",
    "/projects",
    "/users/show?of=user7",
    "/companies/staffing?of=c0",
    "/companies/staffing?of=p7",
    "/companies/assign?of=p7&selected=user8",
];

pub const OF_AREAS: [&str; 4] = [
    "/lattice",
    "/lattice?subject=Person+7",
    "/matrix",
    "/account",
];

pub fn sign_in(installation: &Installation, server: &mut Server) -> Result<()> {
    let password = installation.run(&["operator", "reset-password", "bench", "--admin"])?;
    let signed_in = server.respond(
        "POST",
        "/login",
        format!("name=bench&password={password}").as_bytes(),
    )?;
    let cookie = signed_in
        .headers()
        .get("set-cookie")
        .context("no session")?
        .to_str()?;

    server.headers.push((
        "cookie",
        cookie.split(';').next().unwrap_or_default().into(),
    ));

    Ok(())
}

pub fn report_slowest(server: &Server, slug: &str, own: &[&str]) -> Result<()> {
    report_slowest_of(server, slug, &[&OF_ANY, own].concat())
}

pub fn report_slowest_of(server: &Server, slug: &str, pages: &[&str]) -> Result<()> {
    ensure!(
        server
            .send("GET", &format!("/orgs/{slug}/users"), "")?
            .contains("of 10,000"),
        "not signed in"
    );

    let time = |page| {
        Ok((
            server.time("GET", &format!("/orgs/{slug}{page}"), "")?,
            page,
        ))
    };

    let mut pages = pages.iter().map(time).collect::<Result<Vec<_>>>()?;
    pages.sort_by(|a, b| b.0.total_cmp(&a.0));

    for (rank, (took, page)) in ["slowest", "second slowest", "third slowest"]
        .into_iter()
        .zip(&pages)
    {
        report(
            &format!("The {rank} of {} pages, `{page}`", pages.len()),
            *took,
            " ms",
            AtMost(200.0),
        );
    }

    Ok(())
}
