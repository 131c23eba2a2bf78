//! Whether the claims of a policy document hold.

use serde::Serialize;
use utoipa::ToSchema;

use super::flows::Network;
use crate::{
    error::{Code, Error, Fault, Place, Result},
    policy::{
        Org,
        assertion::{Assertion, Crossing, Expectation},
        reason::{Audience, ReasonCode},
        request::Check,
    },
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
    /// The counter-example, or why the assertion is dormant.
    pub detail: Option<String>,
}

pub fn run(org: &Org, at: Time) -> Vec<AssertionOutcome> {
    org.settings
        .assertions
        .iter()
        .map(|assertion| judge(org, assertion, at))
        .collect()
}

fn judge(org: &Org, assertion: &Assertion, at: Time) -> AssertionOutcome {
    let judged = match (&assertion.check, assertion.expect, &assertion.no_flow) {
        (Some(check), Some(expect), _) => judge_check(org, check, expect, at),
        (.., Some(claim)) => {
            let network = Network::new(
                org,
                claim.via.as_deref().unwrap_or(&Crossing::ALL),
                &claim.except,
                at,
            );
            let flow = network.trace(&claim.from, &claim.to);
            flow.map(|flow| {
                flow.flows.then(|| {
                    (
                        AssertionStatus::Fails,
                        format!("{} reaches {}: {}", claim.from, claim.to, flow.describe()),
                    )
                })
            })
        }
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
            (Some(UnknownObject | UnknownCompany), _) | (Some(_), Expectation::Allowed) => {
                Some((AssertionStatus::Fails, answer.why()))
            }
            (None, Expectation::Denied) => Some((
                AssertionStatus::Fails,
                format!(
                    "{} may {} {}",
                    check.asker(),
                    check.action.name(),
                    check.object.name()
                ),
            )),
            _ => None,
        },
    )
}

/// Refuses an edit that breaks an assertion. One that history has already broken blocks nothing.
pub fn guard(before: &Org, after: &Org, at: Time) -> Result<()> {
    let broken = after
        .settings
        .assertions
        .iter()
        .enumerate()
        .filter_map(|(index, assertion)| {
            let outcome = judge(after, assertion, at);
            let was_broken = || {
                before.settings.assertions.contains(assertion)
                    && judge(before, assertion, at).status == AssertionStatus::Fails
            };
            (outcome.status == AssertionStatus::Fails && !was_broken()).then(|| {
                let message = format!(
                    "this assertion would fail: {}",
                    outcome.detail.unwrap_or_default()
                );
                Fault::new(
                    Code::AssertionFailed,
                    Place::Item("assertions", index),
                    "",
                    message,
                )
                .of(&assertion.name)
            })
        });
    Error::check(broken.collect())
}

/// The same refusal, for a role that may not see objects and labels. Even an assertion's name may
/// tell of them.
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
