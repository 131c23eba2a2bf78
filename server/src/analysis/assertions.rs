//! Checks whether the assertions of a policy document hold.

use serde::Serialize;
use utoipa::ToSchema;

use super::network::Network;
use crate::{
    error::{Code, Error, Fault, Place, Result},
    parallel::checkpoint,
    policy::{
        Org,
        check::{
            reason::{Audience, ReasonCode},
            request::Check,
        },
        document::assertion::{Assertion, Crossing, Expectation, NoFlow},
        records::{Edit, Record},
    },
    text::some_of,
    time::Time,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum AssertionStatus {
    Holds,
    Fails,
    /// It is about someone who has left, or a wall login that does not exist now.
    Dormant,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct AssertionOutcome {
    pub name: String,
    pub status: AssertionStatus,
    /// The counter-example, why the assertion is dormant, or which other logins of the person are allowed.
    pub detail: Option<String>,
}

pub fn run(org: &Org, at: Time) -> Vec<AssertionOutcome> {
    let mut court = Court::new(org, at);
    let assertions = org.settings.assertions.iter();
    assertions.map(|assertion| court.judge(assertion)).collect()
}

/// Judges assertions on one state of an organization.
struct Court<'a> {
    org: &'a Org,
    at: Time,
    /// The last flow assertion's network, kept because most assertions differ only in their ends.
    network: Option<(&'a NoFlow, Network<'a>)>,
}

impl<'a> Court<'a> {
    fn new(org: &'a Org, at: Time) -> Self {
        Self {
            org,
            at,
            network: None,
        }
    }

    fn judge(&mut self, assertion: &'a Assertion) -> AssertionOutcome {
        checkpoint();
        let judged = match (&assertion.check, assertion.expect, &assertion.no_flow) {
            (Some(check), Some(expect), _) => judge_check(self.org, check, expect, self.at),
            (.., Some(claim)) => self.judge_flow(claim),
            _ => Err(Code::Invalid.because("it has neither check nor no_flow")),
        };
        let (status, detail) = judged
            .unwrap_or_else(|error| Some((AssertionStatus::Fails, error.message)))
            .unzip();

        AssertionOutcome {
            name: assertion.name.clone(),
            status: status.unwrap_or(AssertionStatus::Holds),
            detail,
        }
    }

    fn judge_flow(&mut self, claim: &'a NoFlow) -> Result<Option<(AssertionStatus, String)>> {
        self.network
            .take_if(|(last, _)| last.via != claim.via || last.except != claim.except);
        let (_, network) = self.network.get_or_insert_with(|| {
            let via = claim.via.as_deref().unwrap_or(&Crossing::ALL);
            (claim, Network::new(self.org, via, &claim.except, self.at))
        });

        let flow = network.trace(&claim.from, &claim.to)?;
        Ok(flow.flows.then(|| {
            let detail = format!("{} reaches {}: {}", claim.from, claim.to, flow.describe());
            (AssertionStatus::Fails, detail)
        }))
    }
}

fn judge_check(
    org: &Org,
    check: &Check,
    expect: Expectation,
    at: Time,
) -> Result<Option<(AssertionStatus, String)>> {
    use ReasonCode::*;
    let answer = org.answer(check, at, Audience::Insider)?;

    Ok(
        match (answer.reasons.first().map(|reason| reason.code), expect) {
            (Some(InactiveUser | UnknownUser | UnknownSubject), _) => {
                Some((AssertionStatus::Dormant, answer.why()))
            }
            (Some(UnknownObject | UnknownCompany | UnknownArea), _)
            | (Some(_), Expectation::Allowed) => Some((AssertionStatus::Fails, answer.why())),
            (None, Expectation::Denied) => Some((
                AssertionStatus::Fails,
                format!(
                    "{} may {} {}",
                    check.asker(),
                    check.action.name(),
                    check.object.name()
                ),
            )),
            (Some(_), Expectation::Denied) => {
                other_logins(org, check, at).map(|it| (AssertionStatus::Holds, it))
            }
            _ => None,
        },
    )
}

/// Says which other logins of the same person would be allowed what a check denies.
fn other_logins(org: &Org, check: &Check, at: Time) -> Option<String> {
    let question = check.resolve(org, at).ok()?.ok()?;
    // The person's logins with clients are other working sets, which the claim leaves out on purpose.
    let mut logins = org.logins_of(question.actor.user, at);
    logins.retain(|login| login.companies.is_empty());
    logins.retain(|login| {
        login
            .actor(org, at)
            .decide(&question.attempt, &question.object)
            .allowed()
    });

    let names: Vec<_> = logins.iter().map(|login| &login.name).collect();
    let user = &question.actor.user.name;
    (!names.is_empty()).then(|| format!("{user} can still do so as {}.", some_of(&names, 3)))
}

/// Whether an edit may open a flow. Any edit may, except adding an object with a marking in use.
fn may_open_flows(before: &Org, edit: &Edit) -> bool {
    match (&edit.before, &edit.after) {
        (None, Some(Record::Object(object))) => !before.markings.contains_key(&object.marking),
        _ => true,
    }
}

/// Refuses a change that breaks an assertion. An assertion that was already broken blocks nothing.
pub fn guard(before: &Org, after: &Org, at: Time) -> Result<()> {
    guard_some(before, after, at, |_| true)
}

/// Like [`guard`], but skips the flow assertions if `edits` cannot have opened a flow.
pub fn guard_edits(before: &Org, after: &Org, edits: &[Edit], at: Time) -> Result<()> {
    let may_open_flows = edits.iter().any(|edit| may_open_flows(before, edit));
    guard_some(before, after, at, |assertion| {
        may_open_flows || assertion.check.is_some()
    })
}

fn guard_some(
    before: &Org,
    after: &Org,
    at: Time,
    is_at_risk: impl Fn(&Assertion) -> bool,
) -> Result<()> {
    let mut court_before = Court::new(before, at);
    let mut court_after = Court::new(after, at);
    let mut faults = Vec::new();

    for (index, assertion) in after.settings.assertions.iter().enumerate() {
        if !is_at_risk(assertion) {
            continue;
        }

        let outcome = court_after.judge(assertion);
        let mut was_broken = || {
            before.settings.assertions.contains(assertion)
                && court_before.judge(assertion).status == AssertionStatus::Fails
        };
        if outcome.status == AssertionStatus::Fails && !was_broken() {
            let message = format!(
                "this assertion would fail: {}",
                outcome.detail.unwrap_or_default()
            );
            let place = Place::Item("assertions", index);
            faults.push(Fault::new(Code::AssertionFailed, place, "", message).of(&assertion.name));
        }
    }
    Error::check(faults)
}

/// Strips the details from a failed assertion, for a role that may not see objects and labels. Even
/// an assertion's name may reveal them.
pub fn withheld(error: Error) -> Error {
    let message = "this assertion would fail; an editor can see why";
    let faults: Vec<_> = error
        .faults
        .into_iter()
        .map(|fault| Fault {
            record: None,
            message: message.into(),
            ..fault
        })
        .collect();

    Error::check(faults)
        .err()
        .unwrap_or_else(|| Code::AssertionFailed.because(message))
}
