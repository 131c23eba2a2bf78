//! Pages, analyses, staffing, imports and exports on large organizations.

use anyhow::{Result, ensure};
use serde_json::json;

use crate::{
    Target::AtMost,
    grouped, heading, highest, pages, report,
    server::{Installation, Server},
    timed,
    workload::{Workload, table},
};

/// No target names a figure for "does not stall", so this is that of the quickest analyses.
const STALL_MS: f64 = 100.0;

fn labels(server: &Server) -> Result<()> {
    const ORG: &str = "/api/v1/orgs/large";
    let get = |path: &str| server.time("GET", &format!("{ORG}{path}"), "");
    let preview = |path: &str| {
        server.time(
            "PUT",
            &format!("{ORG}{path}?dry_run=true"),
            r#"{"label":"biba/3,mls/2"}"#,
        )
    };

    server.send(
        "PUT",
        &format!("{ORG}/policy"),
        &Workload::new(10_000, 100_000, 0).document("denials"),
    )?;

    heading("10,000 users, 100,000 objects, 2,000 labels");

    let flows = (0..10).flat_map(|index| {
        ["none", "range,login,exempt"].map(|via| {
            get(&format!(
                "/flows?from=object{index}&to=object1{index}&via={via}"
            ))
        })
    });
    report(
        "The slowest of 20 flow queries",
        highest(flows)?,
        " ms",
        AtMost(100.0),
    );

    report("Findings", get("/findings")?, " ms", AtMost(1000.0));

    report(
        "Preview of a user's label",
        preview("/users/user7")?,
        " ms",
        AtMost(1000.0),
    );

    report(
        "Preview of an object's label",
        preview("/objects/object7")?,
        " ms",
        AtMost(1000.0),
    );

    let lists = (0..20).map(|index| get(&format!("/users/user{index}/objects?action=read")));
    report(
        "A page of 100 permitted objects, the slowest of 20 users",
        highest(lists)?,
        " ms",
        AtMost(10.0),
    );
    pages::report_slowest(server, "large", &pages::OF_LABELS)?;

    server.send(
        "PUT",
        &format!("{ORG}/objects/object7"),
        r#"{"label":"biba/3,mls/3"}"#,
    )?;

    let heavy = [
        "/findings",
        "/lattice",
        "/policy",
        "/diff?from=1&to=2",
        "/exports/tables/objects",
        "/exports/freebsd/manifest.json",
        "/exports/freebsd/bundle.tar.gz",
    ];

    let (_, wait) =
        server.checking_during(ORG, || highest(heavy.map(get)).and(preview("/users/user7")))?;
    report(
        "The slowest check during findings, previews, diffs and exports",
        wait,
        " ms",
        AtMost(STALL_MS),
    );
    Ok(())
}

/// Stores all of a wall but its engagements, and gives the file of those. Each consultant has ten
/// clients, from 50 classes.
pub fn prepare_wall(server: &Server, slug: &str, companies: usize) -> Result<String> {
    let org = format!("/api/v1/orgs/{slug}");
    let import = |kind, file: String| server.send("POST", &format!("{org}/imports/{kind}"), &file);
    server.send("PUT", &format!("{org}/policy"), r#"{"wall":{}}"#)?;
    import(
        "users",
        table("name", (0..10_000).map(|user| format!("user{user}"))),
    )?;

    import(
        "companies",
        table(
            "name,classes",
            (0..companies).map(|company| format!("c{company},k{}", company % 50)),
        ),
    )?;

    let objects = (0..100_000).map(|object| format!("object{object},c{}", object % companies));
    import("objects", table("name,companies", objects))?;

    let mut rng = fastrand::Rng::with_seed(1);
    let mut client = |row: usize| (row / 10 + row % 10 * 5) % 50 + 50 * rng.usize(..companies / 50);
    Ok(table(
        "user,company",
        (0..100_000).map(|row| format!("user{},c{}", row / 10, client(row))),
    ))
}

fn wall(server: &Server) -> Result<()> {
    let (slug, companies) = ("firm", 5000);
    let org = format!("/api/v1/orgs/{slug}");
    let engagements = prepare_wall(server, slug, companies)?;
    let import = |_| server.send("POST", &format!("{org}/imports/engagements"), &engagements);
    let (took, wait) = server.checking_during(&org, || timed(1, import))?;
    heading(&format!(
        "10,000 consultants, 100,000 objects, {} companies",
        grouped(companies)
    ));

    report(
        "Importing 100,000 engagements",
        took / 1e3,
        " s",
        AtMost(10.0),
    );

    report("The slowest check meanwhile", wait, " ms", AtMost(STALL_MS));

    report(
        "Candidates",
        server.time("GET", &format!("{org}/companies/c7/candidates"), "")?,
        " ms",
        AtMost(100.0),
    );

    pages::report_slowest(server, slug, &pages::OF_A_WALL)
}

fn login_classes(server: &Server) -> Result<()> {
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

    let classes: Vec<_> = (0..5)
        .map(|number| json!({"name": format!("k{number}")}))
        .collect();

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
    heading("45 companies in 5 classes");
    report(
        "Exporting 100,000 login classes",
        server.time("GET", &path, "")? / 1e3,
        " s",
        AtMost(2.0),
    );
    Ok(())
}

pub fn run() -> Result<()> {
    let installation = Installation::new()?;
    let mut server = installation.serve()?;
    pages::sign_in(&installation, &mut server)?;
    labels(&server)?;
    wall(&server)?;
    login_classes(&server)
}
