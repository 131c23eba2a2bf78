//! Measures Latticegate against its targets and its peers, and prints Markdown tables.

mod analyses;
mod http;
mod memory;
mod pages;
mod peers;
mod process;
mod replicas;
mod scale;
mod server;
mod workload;
mod wrk;

use std::time::Instant;

use anyhow::Result;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn highest(values: impl IntoIterator<Item = Result<f64>>) -> Result<f64> {
    values.into_iter().try_fold(0.0, |most, value| Ok(value?.max(most)))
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
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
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
    let digits = if value < 10.0 { 2 } else { usize::from(value < 100.0) };
    println!("| {what} | {value:.digits$}{unit} | {sign} {bound}{unit} | {} |", if is_met { "yes" } else { "**no**" });
}

fn main() -> Result<()> {
    let parts: Vec<_> = std::env::args().skip(1).collect();
    if let [command, address] = &parts[..]
        && command == "bare"
    {
        return peers::serve_bare(address);
    }
    let all = [
        ("http", http::run as fn() -> Result<()>),
        ("process", process::run),
        ("scale", scale::run),
        ("analyses", analyses::run),
        ("replicas", replicas::run),
        ("memory", memory::run),
    ];
    all.into_iter()
        .filter(|(name, _)| parts.is_empty() || parts.iter().any(|part| part == name))
        .try_for_each(|(_, run)| run())
}
