//! What Prometheus is shown.

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use prometheus_client::{
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

use super::{Service, mirrors::status::MirrorSummary};
use crate::{
    auth::Caller,
    error::{Result, internal},
    store::outbox,
};

/// A metric with one Prometheus label.
type ByLabel<M> = Family<[(&'static str, String); 1], M>;

/// A gauge with a value for each mirror.
type ByMirror = Family<[(&'static str, String); 2], Gauge>;

/// How a request is counted and logged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RequestKind {
    /// A check, a batch or an evaluation. It has a latency of its own, and is logged only if it
    /// fails.
    Decision,
    /// What a monitor asks every few seconds. It too is logged only if it fails.
    Probe,
    #[default]
    Ordinary,
}

pub struct Metrics {
    registry: Registry,
    /// Denied, then allowed.
    decisions: [Counter; 2],
    /// By the first digit of the status.
    responses: [Counter; 5],
    check_latency: Histogram,
    other_latency: Histogram,
    revision_lag: ByLabel<Gauge>,
    confirmation_age: Gauge<f64, AtomicU64>,
    clock_lag: Gauge,
    outbox_depth: Gauge,
    mirror_behind: ByMirror,
    mirror_problems: ByMirror,
    unwritten_decisions: Gauge,
    request_memory: Gauge,
    analyses_running: Gauge,
}

fn registered<M: prometheus_client::registry::Metric + Clone>(
    registry: &mut Registry,
    name: &str,
    help: &str,
    metric: M,
) -> M {
    registry.register(name, help, metric.clone());
    metric
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("latticegate");
        let mut counters =
            |name, help| registered(&mut registry, name, help, ByLabel::<Counter>::default());
        let decisions = counters("decisions", "Decisions given, without dry runs");
        let responses = counters("responses", "HTTP responses");
        let latency = || Histogram::new(exponential_buckets(0.000_025, 4.0, 10));

        Self {
            decisions: ["denied", "allowed"].map(|outcome| {
                decisions
                    .get_or_create(&[("outcome", outcome.into())])
                    .clone()
            }),
            responses: [1, 2, 3, 4, 5].map(|digit| {
                responses
                    .get_or_create(&[("status", format!("{digit}xx"))])
                    .clone()
            }),
            check_latency: registered(
                &mut registry,
                "check_duration_seconds",
                "Time to answer a check, batch or evaluation",
                latency(),
            ),
            other_latency: registered(
                &mut registry,
                "request_duration_seconds",
                "Time to answer any other request",
                latency(),
            ),
            revision_lag: registered(
                &mut registry,
                "revision_lag",
                "Revisions seen in the database and not yet in memory",
                Family::default(),
            ),
            confirmation_age: registered(
                &mut registry,
                "confirmation_age_seconds",
                "Time since the database last answered a poll",
                Gauge::default(),
            ),
            clock_lag: registered(
                &mut registry,
                "clock_behind_trail_seconds",
                "How far the clock is behind the newest change, if over a minute",
                Gauge::default(),
            ),
            outbox_depth: registered(
                &mut registry,
                "outbox_depth",
                "Webhook messages waiting",
                Gauge::default(),
            ),
            mirror_behind: registered(
                &mut registry,
                "mirror_behind",
                "1 if a mirror's groups may differ from the wall",
                Family::default(),
            ),
            mirror_problems: registered(
                &mut registry,
                "mirror_problems",
                "Problems that a mirror lists",
                Family::default(),
            ),
            unwritten_decisions: registered(
                &mut registry,
                "decision_log_unwritten_bytes",
                "Decision log not yet written",
                Gauge::default(),
            ),
            request_memory: registered(
                &mut registry,
                "request_memory_bytes",
                "Memory set aside for requests",
                Gauge::default(),
            ),
            analyses_running: registered(
                &mut registry,
                "analyses_running",
                "Analyses, previews and exports under way",
                Gauge::default(),
            ),
            registry,
        }
    }

    pub(super) fn count_decisions(&self, counts: [u64; 2]) {
        for (counter, count) in self
            .decisions
            .iter()
            .zip(counts)
            .filter(|(_, count)| *count > 0)
        {
            counter.inc_by(count);
        }
    }

    fn show_mirrors(&self, mirrors: Vec<(String, MirrorSummary)>) {
        self.mirror_behind.clear();
        self.mirror_problems.clear();
        for (slug, mirror) in mirrors {
            let labels = [("org", slug), ("mirror", mirror.name)];
            let behind = i64::from(mirror.behind);
            self.mirror_behind.get_or_create(&labels).set(behind);
            let problems = mirror.problem_count as i64;
            self.mirror_problems.get_or_create(&labels).set(problems);
        }
    }

    pub fn count_response(&self, kind: RequestKind, status: u16, took: Duration) {
        self.responses[usize::from(status / 100).clamp(1, 5) - 1].inc();
        let latency = if kind == RequestKind::Decision {
            &self.check_latency
        } else {
            &self.other_latency
        };
        latency.observe(took.as_secs_f64());
    }
}

impl Service {
    pub async fn metrics_text(&self, caller: &Caller) -> Result<String> {
        caller.require_admin()?;
        let metrics = &self.metrics;
        for (slug, slot) in self.slots.load().iter() {
            let lag = slot.seen.load(Ordering::Relaxed) - slot.org().version.revision;
            metrics
                .revision_lag
                .get_or_create(&[("org", slug.clone())])
                .set(lag.max(0));
        }

        metrics
            .confirmation_age
            .set(self.confirmed.age().as_secs_f64());
        metrics
            .unwritten_decisions
            .set(self.decisions.unwritten() as i64);
        metrics
            .clock_lag
            .set(self.seconds_behind_trail().unwrap_or(0));
        metrics.request_memory.set(self.memory.used() as i64);
        metrics
            .analyses_running
            .set(self.turns.analyses_running() as i64);

        // The metrics matter most when the database is away, so then the last figures stand.
        let depth = async { outbox::depth(&mut *self.store.reader().await?).await };
        let stored = async { Result::<_>::Ok((depth.await?, self.all_mirrors().await?)) };
        if let Ok(Ok((depth, mirrors))) = tokio::time::timeout(Duration::from_secs(1), stored).await
        {
            metrics.outbox_depth.set(depth);
            metrics.show_mirrors(mirrors);
        }
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &metrics.registry)
            .map_err(internal)?;
        Ok(text)
    }
}
