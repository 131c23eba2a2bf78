//! Pages, analyses, staffing, imports and exports on large organizations, and how fast replicas follow.

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::json;

use crate::{
    Target::AtMost,
    heading, report,
    server::{Installation, Server},
    timed,
    workload::Workload,
};

const RUNS: usize = 5;
const PAGES: [&str; 17] = [
    "",
    "/users",
    "/users?sort=Label",
    "/users/show?of=user7",
    "/subjects",
    "/objects",
    "/objects?sort=Label&page=900",
    "/objects?search=999",
    "/objects/show?of=object7",
    "/objects/edit?of=object7",
    "/lattice?subject=user7",
    "/matrix",
    "/check?who=user1&action=all&object=object1",
    "/changes",
    "/findings",
    "/freebsd",
    "/freebsd?files=yes",
];

fn get(server: &Server, path: &str) -> Result<f64> {
    timed(RUNS, |_| server.send("GET", path, ""))
}

fn labels(installation: &Installation, server: &mut Server) -> Result<()> {
    const ORG: &str = "/api/v1/orgs/large";
    server.send("PUT", &format!("{ORG}/policy"), &Workload::new(10_000, 100_000, 0).document("denials"))?;
    heading("10,000 users, 100,000 objects, 2,000 labels");
    let flows = (0..10).flat_map(|index| {
        ["none", "range,login,exempt"]
            .map(|via| get(server, &format!("{ORG}/flows?from=object{index}&to=object1{index}&via={via}")))
    });
    report(
        "The slowest of 20 flow queries",
        flows.collect::<Result<Vec<_>>>()?.into_iter().fold(0.0, f64::max),
        " ms",
        AtMost(100.0),
    );
    report("Findings", get(server, &format!("{ORG}/findings"))?, " ms", AtMost(1000.0));
    for (what, path) in
        [("Preview of a user's label", "users/user7"), ("Preview of an object's label", "objects/object7")]
    {
        report(
            what,
            timed(RUNS, |_| server.send("PUT", &format!("{ORG}/{path}?dry_run=true"), r#"{"label":"biba/3,mls/2"}"#))?,
            " ms",
            AtMost(1000.0),
        );
    }
    let lists = (0..20).map(|index| get(server, &format!("{ORG}/users/user{index}/objects?action=read")));
    report(
        "A page of 100 permitted objects, the slowest of 20 users",
        lists.collect::<Result<Vec<_>>>()?.into_iter().fold(0.0, f64::max),
        " ms",
        AtMost(10.0),
    );
    let password = installation.run(&["operator", "reset-password", "bench", "--admin"])?;
    let signed_in = server.respond("POST", "/login", &format!("name=bench&password={password}"))?;
    let cookie = signed_in
        .headers()
        .get("set-cookie")
        .context("no session")?
        .to_str()?
        .split(';')
        .next()
        .unwrap_or_default()
        .to_owned();
    server.headers.push(("cookie", cookie));
    let mut pages = PAGES
        .into_iter()
        .map(|page| Ok((get(server, &format!("/orgs/large{page}"))?, page)))
        .collect::<Result<Vec<_>>>()?;
    ensure!(server.send("GET", "/orgs/large/users", "")?.contains("of 10,000"), "the pages were not signed in");
    pages.sort_by(|a, b| b.0.total_cmp(&a.0));
    for (rank, (took, page)) in ["slowest", "second slowest", "third slowest"].into_iter().zip(pages) {
        report(&format!("The {rank} of {} pages, `{page}`", PAGES.len()), took, " ms", AtMost(200.0));
    }
    Ok(())
}

fn table(header: &str, rows: impl Iterator<Item = String>) -> String {
    rows.fold(format!("{header}\n"), |file, row| file + row.as_str() + "\n")
}

fn wall(server: &Server) -> Result<()> {
    const ORG: &str = "/api/v1/orgs/firm";
    server.send("PUT", &format!("{ORG}/policy"), r#"{"wall":{}}"#)?;
    server.send("POST", &format!("{ORG}/imports/users"), &table("name", (0..10_000).map(|user| format!("u{user}"))))?;
    server.send(
        "POST",
        &format!("{ORG}/imports/companies"),
        &table("name,classes", (0..5000).map(|company| format!("c{company},k{}", company % 50))),
    )?;
    let mut rng = fastrand::Rng::with_seed(1);
    let engagements = table(
        "user,company",
        (0..100_000).map(|row| format!("u{},c{}", row / 10, (row / 10 + row % 10 * 5) % 50 + 50 * rng.usize(..100))),
    );
    let (seconds, mut waits) = std::thread::scope(|scope| {
        let (import, mut waits) = (
            scope.spawn(|| timed(1, |_| server.send("POST", &format!("{ORG}/imports/engagements"), &engagements))),
            Vec::new(),
        );
        while !import.is_finished() {
            waits.push(timed(1, |_| {
                server.send("POST", &format!("{ORG}/check"), r#"{"user":"u1","action":"read","object":{}}"#)
            })?);
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        anyhow::Ok((import.join().map_err(|_| anyhow!("the import's thread panicked"))?? / 1e3, waits))
    })?;
    waits.sort_by(f64::total_cmp);
    heading("10,000 consultants, 5,000 companies");
    report(
        &format!(
            "Importing 100,000 engagements (the slowest of {} checks meanwhile: {:.0} ms)",
            waits.len(),
            waits[waits.len() - 1]
        ),
        seconds,
        " s",
        AtMost(10.0),
    );
    report("Candidates", get(server, &format!("{ORG}/companies/c7/candidates"))?, " ms", AtMost(100.0));
    Ok(())
}

fn others(installation: &Installation, server: &Server) -> Result<()> {
    const ORG: &str = "/api/v1/orgs/host";
    let companies: Vec<_> = (1..=45)
        .map(|number| {
            json!({
                "name": format!("c{number}"),
                "classes": [format!("k{}", number % 5)],
                "compartment": number,
            })
        })
        .collect();
    let classes: Vec<_> = (0..5).map(|number| json!({"name": format!("k{number}")})).collect();
    server.send(
        "PUT",
        &format!("{ORG}/policy"),
        &json!({"wall": {"classes": classes, "companies": companies}}).to_string(),
    )?;
    let path = format!("{ORG}/exports/freebsd/login.conf?classes=all");
    ensure!(
        server.send("GET", &path, "")?.matches(":label=").count() == 100_000,
        "the export is not of 100,000 classes"
    );
    heading("Other");
    report("Exporting 100,000 login classes", get(server, &path)? / 1e3, " s", AtMost(2.0));
    let replica = installation.serve()?;
    let follow = |index| {
        server.send("PUT", &format!("{ORG}/users/u{index}"), "{}")?;
        timed(1, |_| {
            while replica.send("GET", &format!("{ORG}/users/u{index}"), "").is_err() {
                std::thread::sleep(std::time::Duration::from_millis(2));
            }
            Ok(())
        })
    };
    let slowest = (0..20).map(follow).collect::<Result<Vec<_>>>()?.into_iter().fold(0.0, f64::max);
    report("A change showing on a second server, the slowest of 20", slowest, " ms", AtMost(1000.0));
    Ok(())
}

pub fn run() -> Result<()> {
    let installation = Installation::new()?;
    let mut server = installation.serve()?;
    labels(&installation, &mut server)?;
    wall(&server)?;
    others(&installation, &server)
}
