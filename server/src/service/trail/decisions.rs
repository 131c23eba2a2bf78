//! The decision log: gathered in memory, written in batches, and searched from the newest back.

use std::{
    borrow::Cow,
    sync::atomic::{AtomicUsize, Ordering},
    time::Duration,
};

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    auth::{Permission, secrets},
    error::{Code, Result, internal},
    paging::{Page, Paging, cursor_at},
    parallel::blocking,
    policy::{
        Org,
        check::{
            answer::Answer,
            reason::ReasonCode,
            request::{Action, Check, Keywords, ObjectRef},
        },
        records::settings::LoggedDecisions,
    },
    service::{Service, Tenant},
    store::decisions::{self, DecisionBatch},
    text::search::Search,
    time::Time,
};

/// Once this many bytes of the log are unwritten, callers wait.
const MAX_UNWRITTEN: usize = 64 << 20;
/// A caller does not wait while their organization has fewer unwritten bytes than this.
const SMALL_BACKLOG: usize = 1 << 20;
const BATCH_BYTES: usize = 256 << 10;
const MAX_WAIT: Duration = Duration::from_secs(20);
/// A search reads this much, and then hands back a cursor.
const MAX_SCANNED: usize = 32 << 20;

#[derive(Default)]
pub struct DecisionLog {
    unwritten: AtomicUsize,
    /// Batches stay here until their commit is confirmed.
    sealed: tokio::sync::Mutex<Vec<(String, DecisionBatch)>>,
}

/// Lines not yet in a batch, with the earliest and latest time of each run of them.
#[derive(Default)]
pub struct Pending(Vec<(Vec<u8>, Time, Time)>);

/// A stored line: time, caller, revision, allowed, reason codes, companies recorded, and the check.
#[derive(Serialize, Deserialize)]
struct LogLine<'a>(
    i64,
    Cow<'a, str>,
    i64,
    bool,
    Vec<ReasonCode>,
    Cow<'a, [String]>,
    Cow<'a, Check>,
);

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Decision {
    pub at: Time,
    pub caller: String,
    pub revision: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<String>,
    pub action: Action,
    pub object: ObjectRef,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub as_label: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub new_label: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub companies: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_hand: Option<Vec<Keywords>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<Vec<String>>,
    pub allowed: bool,
    pub reasons: Vec<ReasonCode>,
    pub recorded: Vec<String>,
}

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct DecisionFilter {
    /// Part of the name of the subject or user.
    #[serde(alias = "user")]
    pub subject: Option<String>,
    /// Part of the object's name, or of the id that an application gave it.
    pub object: Option<String>,
    #[param(inline)]
    pub action: Option<Action>,
    pub allowed: Option<bool>,
    pub since: Option<Time>,
    pub until: Option<Time>,
}

impl DecisionFilter {
    /// `subject` and `object` are the filter's own texts, prepared once for all lines.
    fn admit(&self, [subject, object]: &[Search; 2], line: &str) -> Option<Decision> {
        let LogLine(at, caller, revision, allowed, reasons, recorded, check) =
            serde_json::from_str(line).ok()?;
        let at = Time(at);
        let check = check.into_owned();

        let is_wanted = subject.finds_in([check.asker()])
            && object.finds_in([check.object.name()])
            && self.action.is_none_or(|action| action == check.action)
            && self.allowed.is_none_or(|wanted| wanted == allowed)
            && self.since.is_none_or(|since| since <= at)
            && self.until.is_none_or(|until| at < until);

        let Check {
            subject,
            user,
            action,
            object,
            as_label,
            new_label,
            companies,
            at_hand,
            within,
            ..
        } = check;

        let subject = subject.map(Into::into);
        let user = user.map(Into::into);

        is_wanted.then(|| Decision {
            at,
            caller: caller.into(),
            revision,
            subject,
            user,
            action,
            object,
            as_label,
            new_label,
            companies,
            at_hand,
            within,
            allowed,
            reasons,
            recorded: recorded.into(),
        })
    }
}

/// Merges unwritten batches into a run of stored ones, which goes back in time from `start`.
fn add_unwritten(stored: &mut Vec<DecisionBatch>, unwritten: &[DecisionBatch], start: (i64, &str)) {
    let is_ahead = |batch: &&DecisionBatch| (batch.last_at, batch.id.as_str()) <= start;
    stored.extend(unwritten.iter().filter(is_ahead).cloned());
    stored.sort_by(|one, other| (other.last_at, &other.id).cmp(&(one.last_at, &one.id)));
    stored.dedup_by(|one, other| one.id == other.id);
    stored.truncate(decisions::AT_ONCE);
}

impl DecisionLog {
    async fn sealed_of(&self, slug: &str) -> Vec<DecisionBatch> {
        let sealed = self.sealed.lock().await;
        let own = sealed.iter().filter(|(owner, _)| owner == slug);
        own.map(|(_, batch)| batch.clone()).collect()
    }

    pub fn unwritten(&self) -> usize {
        self.unwritten.load(Ordering::Relaxed)
    }

    /// Slows callers down rather than dropping entries. `own` is their organization's backlog.
    pub async fn wait_for_room(&self, own: &AtomicUsize) -> Result<()> {
        const PAUSE: Duration = Duration::from_millis(20);
        let mut waited = Duration::ZERO;
        while self.unwritten() > MAX_UNWRITTEN && own.load(Ordering::Relaxed) > SMALL_BACKLOG {
            if waited > MAX_WAIT {
                return Err(Code::Unavailable
                    .because("the decision log cannot be written, so no decision is given"));
            }
            Box::pin(tokio::time::sleep(PAUSE)).await;
            waited += PAUSE;
        }
        Ok(())
    }
}

impl Service {
    pub(in crate::service) async fn flush_decisions(&self) -> Result<()> {
        let mut sealed = self.decisions.sealed.lock().await;
        for slot in self.slots.load().values() {
            for (lines, first, last) in std::mem::take(&mut slot.decisions.lock().0) {
                let lines = String::from_utf8(lines).map_err(internal)?;
                sealed.push((
                    slot.slug.clone(),
                    DecisionBatch {
                        id: secrets::new_id()?,
                        first_at: first.0,
                        last_at: last.0,
                        lines,
                    },
                ));
            }
        }

        if sealed.is_empty() {
            return Ok(());
        }

        let mut tx = self.store.begin().await?;
        for (slug, batch) in sealed.iter() {
            decisions::add(&mut tx, slug, batch).await?;
        }
        tx.commit().await?;

        for (slug, batch) in sealed.drain(..) {
            for backlog in [&self.decisions.unwritten, &self.slot(&slug).unwritten] {
                backlog.fetch_sub(batch.lines.len(), Ordering::Relaxed);
            }
        }
        Ok(())
    }
}

impl Tenant {
    /// Dry runs authorize nothing, so they are neither counted nor logged.
    pub(in crate::service) fn note_decisions<'a>(
        &self,
        org: &Org,
        at: Time,
        decided: impl IntoIterator<Item = (&'a Check, &'a Answer)>,
    ) {
        let setting = org.settings.decision_log;
        let mut counts = [0; 2];
        let mut pending = None;

        for (check, answer) in decided.into_iter().filter(|(check, _)| !check.dry_run) {
            counts[usize::from(answer.allowed)] += 1;
            if setting == LoggedDecisions::None
                || (setting == LoggedDecisions::Denials && answer.allowed)
            {
                continue;
            }

            let runs = &mut pending.get_or_insert_with(|| self.slot.decisions.lock()).0;
            if runs
                .last()
                .is_none_or(|(lines, ..)| lines.len() > BATCH_BYTES)
            {
                runs.push((Vec::new(), at, at));
            }
            let Some((lines, first, last)) = runs.last_mut() else {
                continue;
            };

            let start = lines.len();
            let codes = answer.reasons.iter().map(|reason| reason.code).collect();
            let line = LogLine(
                at.0,
                self.caller.name.as_str().into(),
                answer.revision,
                answer.allowed,
                codes,
                answer.recorded.as_slice().into(),
                Cow::Borrowed(check),
            );

            // Writing plain data to memory cannot fail.
            let _ = serde_json::to_writer(&mut *lines, &line);
            lines.push(b'\n');
            (*first, *last) = (at.min(*first), at.max(*last));
            for backlog in [&self.service.decisions.unwritten, &self.slot.unwritten] {
                backlog.fetch_add(lines.len() - start, Ordering::Relaxed);
            }
        }

        self.service.metrics.count_decisions(counts);
    }

    /// A page may be short, or empty, and still have a cursor.
    pub async fn decisions(
        &self,
        filter: &DecisionFilter,
        paging: &Paging,
    ) -> Result<Page<Decision>> {
        self.read(Permission::ReadAll)?;
        // If the log cannot be written, as on a full disk, the newest batches are read from memory.
        let unwritten = match self.service.flush_decisions().await {
            Ok(()) => Vec::new(),
            Err(_) => self.service.decisions.sealed_of(self.slug()).await,
        };

        // A batch, and how many of its lines are still to be seen.
        let mut position: (i64, String, usize) =
            paging.after()?.unwrap_or((i64::MAX, String::new(), 0));
        let mut items = Vec::new();
        let mut scanned = 0;
        let searches = [&filter.subject, &filter.object]
            .map(|text| Search::of(text.as_deref().unwrap_or_default()));
        let mut db = self.history_reader().await?;

        let since = filter.since.unwrap_or(Time(i64::MIN));
        let until = filter.until.unwrap_or(Time(i64::MAX));
        // A batch that ends later than this also began too late.
        let span = decisions::longest_span(&mut db, self.slug()).await?;
        let spans = unwritten.iter().map(|batch| batch.last_at - batch.first_at);
        let latest = until.0.saturating_add(spans.fold(span, i64::max));
        if latest < position.0 {
            position = (latest, String::new(), 0);
        }

        while scanned < MAX_SCANNED {
            let mut batches = decisions::from(
                &mut db,
                &self.slot.slug,
                (position.0, &position.1),
                since,
                until,
            )
            .await?;

            add_unwritten(&mut batches, &unwritten, (position.0, &position.1));
            batches.retain(|batch| batch.id != position.1 || position.2 > 0);
            if batches.is_empty() {
                return Ok(Page {
                    items,
                    next_cursor: None,
                });
            }

            let read_batch = |batch: &DecisionBatch| {
                let is_begun = batch.id == position.1;
                let unseen = if is_begun { position.2 } else { usize::MAX };
                let lines: Vec<_> = batch.lines.lines().take(unseen).collect();
                let newest_first = lines.iter().enumerate().rev();
                let mut found = newest_first
                    .filter_map(|(index, line)| Some((index, filter.admit(&searches, line)?)));

                let room = paging.limit - items.len();
                items.extend(found.by_ref().take(room).map(|(_, decision)| decision));
                scanned += batch.lines.len();
                position = (
                    batch.last_at,
                    batch.id.clone(),
                    found.next().map_or(0, |(index, _)| index + 1),
                );
                position.2 > 0
            };
            // This runs in the turn that came with the connection.
            let is_full = blocking(|| batches.iter().any(read_batch));
            if is_full {
                break;
            }
        }

        Ok(Page {
            items,
            next_cursor: Some(cursor_at(&position)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn those_who_have_filled_the_log_wait_until_it_is_written() {
        let log = DecisionLog::default();
        log.unwritten.store(MAX_UNWRITTEN + 1, Ordering::Relaxed);

        log.wait_for_room(&AtomicUsize::new(100)).await.unwrap();

        let backlog = AtomicUsize::new(MAX_UNWRITTEN);
        let mut waiting = std::pin::pin!(log.wait_for_room(&backlog));
        assert!(
            tokio::time::timeout(Duration::from_millis(100), &mut waiting)
                .await
                .is_err()
        );
        log.unwritten.store(0, Ordering::Relaxed);
        waiting.await.unwrap();
    }
}
