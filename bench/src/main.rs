//! Measures Latticegate against its targets and its peers, and prints Markdown tables.

mod age;
mod analyses;

mod applications;
mod areas;
mod backlogs;
mod conflicts;
mod costs;
mod directory;
mod families;
mod firm;
mod gate;
mod growth;
mod http;
mod imports;
mod instructions;
mod large;
mod memory;
mod mirrors;
mod names;
mod neighbours;
mod pages;
mod peers;
mod process;
mod replicas;
mod rows;
mod scale;
mod server;
mod workload;
mod writes;
mod wrk;

use std::time::Instant;

use anyhow::Result;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn highest(values: impl IntoIterator<Item = Result<f64>>) -> Result<f64> {
    values
        .into_iter()
        .try_fold(0.0, |most, value| Ok(value?.max(most)))
}

/// The median of some runs, in milliseconds.
fn timed<T>(runs: usize, mut work: impl FnMut(usize) -> Result<T>) -> Result<f64> {
    let time = |run| {
        let start = Instant::now();
        work(run).map(|_| start.elapsed().as_secs_f64() * 1e3)
    };
    (0..runs).map(time).collect::<Result<_>>().map(median)
}

fn grouped(count: usize) -> String {
    if count < 1000 {
        count.to_string()
    } else {
        format!("{},{:03}", grouped(count / 1000), count % 1000)
    }
}

fn rounded(value: f64) -> String {
    let digits = if value < 10.0 {
        2
    } else {
        usize::from(value < 100.0)
    };
    format!("{value:.digits$}")
}

#[derive(Clone, Copy)]
enum Target {
    AtLeast(f64),
    AtMost(f64),
}

fn heading(title: &str) {
    println!("\n| {title} | Measured | Target | Met |\n| --- | ---: | ---: | --- |");
}

fn report(what: &str, value: f64, unit: &str, target: Target) {
    let (sign, bound, is_met) = match target {
        Target::AtLeast(bound) => ("≥", bound, value >= bound),
        Target::AtMost(bound) => ("≤", bound, value <= bound),
    };
    println!(
        "| {what} | {}{unit} | {sign} {bound}{unit} | {} |",
        rounded(value),
        if is_met { "yes" } else { "**no**" }
    );
}

/// Each ratio is from one round, so that drift between rounds cancels out.
fn report_ratios(what: &str, ratios: impl Iterator<Item = f64>, target: Target) {
    let mut ratios: Vec<_> = ratios.collect();
    ratios.sort_by(f64::total_cmp);

    let [low, middle, high] = [1, 2, 3].map(|quarter| ratios[ratios.len() * quarter / 4]);
    report(
        &format!("{what} [{} to {}]", rounded(low), rounded(high)),
        middle,
        "×",
        target,
    );
}

/// Each round has two times in milliseconds, and the second is set against the first.
fn report_growth(what: &str, rounds: &[[f64; 2]], target: Target) {
    let [from, to] =
        [0, 1].map(|side| rounded(median(rounds.iter().map(|round| round[side]).collect())));
    let ratios = rounds.iter().map(|[from, to]| to / from);
    report_ratios(&format!("{what} ({from} to {to} ms)"), ratios, target);
}

fn main() -> Result<()> {
    let parts: Vec<_> = std::env::args().skip(1).collect();
    let all = [
        ("http", http::run as fn() -> Result<()>),
        ("costs", costs::run),
        ("instructions", instructions::run),
        ("process", process::run),
        ("gate", gate::run),
        ("rows", rows::run),
        ("scale", scale::run),
        ("analyses", analyses::run),
        ("families", families::run),
        ("conflicts", conflicts::run),
        ("areas", areas::run),
        ("growth", growth::run),
        ("age", age::run),
        ("backlogs", backlogs::run),
        ("writes", writes::run),
        ("neighbours", neighbours::run),
        ("imports", imports::run),
        ("directory", directory::run),
        ("applications", applications::run),
        ("mirrors", mirrors::run),
        ("replicas", replicas::run),
        ("memory", memory::run),
        ("export", large::export),
        ("million", large::million),
    ];
    all.into_iter()
        .filter(|(name, _)| parts.is_empty() || parts.iter().any(|part| part == name))
        .try_for_each(|(_, run)| run())
}
