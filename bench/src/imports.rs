//! A firm's roster and engagements, as an HR system exports them, at two sizes.

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::{
    Target::AtMost,
    heading, median, report, report_ratios, rounded,
    server::{Installation, Server},
    timed,
    workload::table,
};

const SMALL: usize = 10_000;
const LARGE: usize = 100_000;
const ROUNDS: usize = 9;
const CLASSES: usize = 50;
const COMPANIES: usize = 500;
const SYLLABLES: [&str; 24] = [
    "an", "bel", "cor", "dé", "el", "fa", "gun", "hø", "is", "jo", "ka", "lu", "mar", "ni", "o",
    "pet", "ra", "sö", "ta", "ul", "ve", "wen", "ya", "zi",
];

/// Some people share a name, and about a third have an accent in it.
fn names(count: usize) -> Vec<String> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut word = |syllables: usize| -> String {
        (0..syllables)
            .map(|_| SYLLABLES[rng.usize(..SYLLABLES.len())])
            .collect()
    };

    (0..count)
        .map(|_| format!("{} {}", word(2), word(3)))
        .collect()
}

fn roster(names: &[String]) -> String {
    let row = |(number, name): (usize, &String)| {
        let status = if number % 20 == 0 {
            "Terminated"
        } else {
            "Active"
        };
        format!("{number:07},{name},p{number}@example.com,North,{status}")
    };
    table(
        "Employee ID,Full Name,Work Email,Office,Status",
        names.iter().enumerate().map(row),
    )
}

/// Ten for each of a tenth of the people, of which half have ended.
fn engagements(names: &[String]) -> String {
    let mut rng = fastrand::Rng::with_seed(2);
    let row = |row: usize| {
        let person = row / 10;
        let client = (person + row % 10 * 5) % CLASSES + CLASSES * rng.usize(..COMPANIES / CLASSES);
        let end = if row.is_multiple_of(2) {
            "8/31/2025"
        } else {
            ""
        };
        format!(
            "{person:07},{},Client {client},2/{}/2024,{end}",
            names[person],
            1 + row % 28
        )
    };

    table(
        "Employee ID,Employee Name,Client,Start Date,End Date",
        (0..names.len()).map(row),
    )
}

/// In seconds.
fn import(server: &Server, slug: &str, kind: &str, file: &str) -> Result<f64> {
    let mut receipt = String::new();
    let took = timed(1, |_| {
        server
            .send("POST", &format!("/api/v1/orgs/{slug}/imports/{kind}"), file)
            .map(|text| receipt = text)
    })?;

    let receipt: Value = serde_json::from_str(&receipt)?;
    ensure!(
        receipt["row_counts"]["added"] == receipt["rows"],
        "not every row of the {kind} was added"
    );
    Ok(took / 1e3)
}

/// The seconds that the users and the engagements of a new organization take.
fn fill(server: &Server, slug: &str, size: usize) -> Result<[f64; 2]> {
    server.send(
        "PUT",
        &format!("/api/v1/orgs/{slug}/policy"),
        r#"{"wall":{}}"#,
    )?;
    let companies =
        (0..COMPANIES).map(|number| format!("Client {number},Industry {}", number % CLASSES));
    import(
        server,
        slug,
        "companies",
        &table("Client,Industry", companies),
    )?;

    let names = names(size);
    Ok([
        import(server, slug, "users", &roster(&names))?,
        import(server, slug, "engagements", &engagements(&names))?,
    ])
}

/// Fills a new server with organizations of this size, until it has [`LARGE`] users.
fn round(size: usize) -> Result<Vec<[f64; 2]>> {
    let installation = Installation::new()?;
    let server = installation.serve()?;
    (0..LARGE / size)
        .map(|number| fill(&server, &format!("firm{number}"), size))
        .collect()
}

/// Both sides take in as many rows, and so last about as long and need about as much new memory. One
/// small file fits into the pages that the last server gave back, which a virtual machine hands out
/// many times faster than others. That ratio is shown too.
pub fn run() -> Result<()> {
    let rounds = (0..ROUNDS)
        .map(|_| Ok([round(SMALL)?, round(LARGE)?]))
        .collect::<Result<Vec<_>>>()?;
    heading("Importing an HR system's files");

    for (index, what) in ["users", "engagements"].into_iter().enumerate() {
        let mean = |imports: &[[f64; 2]]| {
            imports.iter().map(|seconds| seconds[index]).sum::<f64>() / imports.len() as f64
        };
        let [small, large] =
            [0, 1].map(|size| median(rounds.iter().map(|round| mean(&round[size])).collect()));
        report(&format!("100,000 {what}"), large, " s", AtMost(10.0));

        let first_alone = rounds
            .iter()
            .map(|[small, large]| mean(large) / small[0][index]);
        // A tenth more than in proportion allows for the indexes, which grow with the logarithm.
        report_ratios(
            &format!(
                "Against the mean of ten files of 10,000 {what} ({small:.2} s; {}× the first alone)",
                rounded(median(first_alone.collect()))
            ),
            rounds
                .iter()
                .map(|[small, large]| mean(large) / mean(small)),
            AtMost(11.0),
        );
    }

    Ok(())
}
