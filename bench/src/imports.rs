//! A firm's roster and engagements, as an HR system exports them, at two sizes.

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::{
    Target::AtMost,
    heading, median, report, report_ratios,
    server::{Installation, Server},
    timed,
    workload::table,
};

const SIZES: [usize; 2] = [10_000, 100_000];
const ROUNDS: usize = 5;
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
fn import(server: &Server, kind: &str, file: &str) -> Result<f64> {
    let mut receipt = String::new();
    let took = timed(1, |_| {
        server
            .send("POST", &format!("/api/v1/orgs/firm/imports/{kind}"), file)
            .map(|text| receipt = text)
    })?;

    let receipt: Value = serde_json::from_str(&receipt)?;
    ensure!(
        receipt["row_counts"]["added"] == receipt["rows"],
        "not every row of the {kind} was added"
    );
    Ok(took / 1e3)
}

/// The seconds that the users and the engagements take, on a new server.
fn round(size: usize) -> Result<[f64; 2]> {
    let installation = Installation::new()?;
    let server = installation.serve()?;
    server.send("PUT", "/api/v1/orgs/firm/policy", r#"{"wall":{}}"#)?;
    let companies =
        (0..COMPANIES).map(|number| format!("Client {number},Industry {}", number % CLASSES));
    import(&server, "companies", &table("Client,Industry", companies))?;

    let names = names(size);
    Ok([
        import(&server, "users", &roster(&names))?,
        import(&server, "engagements", &engagements(&names))?,
    ])
}

pub fn run() -> Result<()> {
    let rounds = (0..ROUNDS)
        .map(|_| Ok([round(SIZES[0])?, round(SIZES[1])?]))
        .collect::<Result<Vec<_>>>()?;
    heading("Importing an HR system's files");

    for (index, what) in ["users", "engagements"].into_iter().enumerate() {
        let [small, large] =
            [0, 1].map(|size| median(rounds.iter().map(|round| round[size][index]).collect()));
        report(&format!("100,000 {what}"), large, " s", AtMost(10.0));

        // A tenth more than in proportion allows for the indexes, which grow with the logarithm.
        report_ratios(
            &format!("Against 10,000 {what} ({small:.2} s)"),
            rounds
                .iter()
                .map(|[small, large]| large[index] / small[index]),
            AtMost(11.0),
        );
    }

    Ok(())
}
