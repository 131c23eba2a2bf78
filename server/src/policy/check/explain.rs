//! The comparisons behind a verdict, and what would have succeeded.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Question,
    decide::{Actor, Attempt, LabelDenial, Verdict, is_subset},
    disclosure::Disclosure,
    reason::{Audience, Judge},
    request::Action,
};
use crate::{
    lattice::{Label, LabelPolicy, ObjectLabel},
    policy::{ids::CompanyId, logins::Login, org::Org, records::object::Marking},
};

/// The most derived logins to suggest. A user with many clients has very many, with long names.
const MAX_DERIVED: usize = 10;

const STILL_READABLE: &str = "the user must be allowed to read all that is at hand";
const SOME_LOGIN: &str =
    "one login must be allowed to read all that is at hand and to write the object";
const HELD_AND_UNBARRED: &str = "every company must be held and unbarred";
const WITHIN: &str = "; no company may be outside those that the work is kept within";

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Explanation {
    pub comparisons: Vec<Comparison>,
    /// For a denial: the same person's logins, and labels in their range, that would be allowed.
    /// Of those derived from the wall or from areas, the first ten. None for a piece of work.
    pub alternatives: Vec<Alternative>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Comparison {
    pub policy: Judge,
    pub subject: String,
    pub object: String,
    pub rule: String,
    pub allows: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Alternative {
    pub subject: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub as_label: Option<String>,
}

pub fn explain(org: &Org, disclosure: Disclosure, verdict: &Verdict) -> Explanation {
    let question = disclosure.question;
    let Question {
        actor,
        attempt,
        object,
    } = question;
    let action = org.decided_as(attempt.action);
    let compare = |policy: LabelPolicy| {
        let mut clearance = *actor.label.get(policy)?;
        clearance.effective = *attempt.assumed(policy).unwrap_or(&clearance.effective);
        let denial = verdict.denial(policy);
        let (subject, rule) = match attempt.at_hand() {
            Some(at_hand) if denial == Some(LabelDenial::AtHand) => {
                (at_hand.label.get(policy)?.to_string(), STILL_READABLE)
            }
            Some(at_hand) if action.writes() && denial != Some(LabelDenial::Read) => {
                (at_hand.label.get(policy)?.to_string(), SOME_LOGIN)
            }
            Some(_) => (clearance.to_string(), label_rule(policy, Action::Read)),
            None => (clearance.to_string(), label_rule(policy, action)),
        };
        Some(Comparison {
            policy: policy.into(),
            subject: format!("{policy}/{subject}"),
            object: format!("{policy}/{}", object.label.get(policy)?),
            rule: rule.into(),
            allows: denial.is_none(),
        })
    };

    let listed = |ids: &[CompanyId]| {
        if ids.is_empty() {
            "public".into()
        } else {
            disclosure.names(ids).join(" + ")
        }
    };

    let (working, rule) = match attempt.at_hand() {
        Some(at_hand) if action.writes() => (&at_hand.companies[..], wall_rule(Action::Write)),
        Some(at_hand) => (&at_hand.companies[..], HELD_AND_UNBARRED),
        None => (actor.working_set(&object.companies), wall_rule(action)),
    };
    let has_ceiling = attempt.work.as_ref().is_some_and(|it| it.within.is_some());
    let ceiling = if has_ceiling { WITHIN } else { "" };
    let wall = org.settings.wall.map(|_| Comparison {
        policy: Judge::Wall,
        subject: listed(working),
        object: listed(&object.companies),
        rule: [rule, ceiling].concat(),
        allows: verdict.wall.is_ok(),
    });

    let comparisons = LabelPolicy::ALL
        .into_iter()
        .filter_map(compare)
        .chain(wall)
        .collect();
    // Another login would know nothing of the piece of work, so it is no way out.
    let alternatives = if verdict.allowed() || attempt.work.is_some() {
        Vec::new()
    } else {
        alternatives(org, disclosure)
    };

    Explanation {
        comparisons,
        alternatives,
    }
}

fn label_rule(policy: LabelPolicy, action: Action) -> &'static str {
    match (policy, action) {
        (LabelPolicy::Mls, Action::Read) | (LabelPolicy::Biba, Action::Write) => {
            "the subject must dominate the object"
        }
        (LabelPolicy::Mls, Action::Write) | (LabelPolicy::Biba, Action::Read) => {
            "the object must dominate the subject"
        }
        (_, Action::Create) => "subject and object must dominate each other",
        (_, Action::Relabel) => "the old and the new label must lie in the subject's range",
    }
}

fn wall_rule(action: Action) -> &'static str {
    match action {
        Action::Read => {
            "every company must be held and unbarred, and the object's must be in the working set"
        }
        Action::Write => {
            "every company must be held and unbarred, and the object must have all of the working \
             set"
        }
        Action::Create => {
            "every company must be held and unbarred, and the object must have exactly the working \
             set"
        }
        Action::Relabel => HELD_AND_UNBARRED,
    }
}

fn alternatives(org: &Org, disclosure: Disclosure) -> Vec<Alternative> {
    let Disclosure {
        question, audience, ..
    } = disclosure;
    let Question {
        actor,
        attempt,
        object,
    } = question;
    let at = actor.standing.at;
    let alternative = |login: Login| {
        let as_label = passing_label(&login.actor(org, at), attempt, object)?;
        Some(Alternative {
            subject: login.name.into(),
            as_label: as_label.text(),
        })
    };

    // Most working sets can be ruled out before their logins are named and judged.
    let is_worth_trying = |named: &[CompanyId]| {
        // The name of a login spells out its companies.
        if disclosure.hides_object() && !named.is_empty() {
            return false;
        }
        let working = &org.with_clients(named);
        let is_within = || is_subset(working, &object.companies);
        let covers = || {
            object
                .companies
                .iter()
                .all(|company| working.contains(company))
        };
        // Only insiders see logins with other clients, whose names reveal who the user works for.
        let may_exceed = audience == Audience::Insider && !attempt.action.writes();
        (may_exceed || is_within()) && (!org.decided_as(attempt.action).reads() || covers())
    };
    let derived = org.derived_logins_where(actor.user, at, is_worth_trying);

    let stored = org.stored_logins_of(actor.user).filter_map(alternative);
    let working = org.working_logins(actor.user, at).into_iter();
    let derived = derived.chain(working.filter(|login| is_worth_trying(&login.companies)));
    stored
        .chain(derived.filter_map(alternative).take(MAX_DERIVED))
        .collect()
}

/// The least move within the range that lets the attempt pass; empty if none is needed.
fn passing_label(actor: &Actor, attempt: &Attempt, object: &Marking) -> Option<ObjectLabel> {
    let at_label = |label: ObjectLabel| {
        actor.decide(
            &Attempt {
                as_label: Some(Box::new(label)),
                ..attempt.clone()
            },
            object,
        )
    };

    let unmoved = at_label(Label::default());
    let moved = Label::from_fn(|policy| {
        unmoved.denial(policy)?;
        let clearance = actor.label.get(policy)?;
        let (reading, writing) = clearance.extremes(policy);
        [
            *object.label.get(policy)?,
            clearance.bottom,
            clearance.top,
            reading,
            writing,
        ]
        .into_iter()
        .find(|element| {
            at_label(Label::from_fn(|p| (p == policy).then_some(*element)))
                .denial(policy)
                .is_none()
        })
    });

    at_label(moved).allowed().then_some(moved)
}
