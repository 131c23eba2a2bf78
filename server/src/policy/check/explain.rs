//! The comparisons behind a verdict, and what would have succeeded.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Question,
    decide::{Actor, Attempt, Verdict, is_subset},
    reason::{Audience, Judge},
    request::Action,
};
use crate::{
    lattice::{Label, LabelPolicy, ObjectLabel},
    policy::{ids::CompanyId, logins::Login, org::Org, records::object::Marking},
};

/// The most derived logins to suggest. A user with many clients has very many, with long names.
const MAX_DERIVED: usize = 10;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Explanation {
    pub comparisons: Vec<Comparison>,
    /// For a denial: the same person's logins, and labels in their range, that would be allowed.
    /// Of those derived from the wall or from areas, the first ten.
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

pub fn explain(
    org: &Org,
    question: &Question,
    verdict: &Verdict,
    audience: Audience,
) -> Explanation {
    let Question {
        actor,
        attempt,
        object,
    } = question;
    let action = org.decided_as(attempt.action);
    let compare = |policy: LabelPolicy| {
        let mut clearance = *actor.label.get(policy)?;
        clearance.effective = *attempt.assumed(policy).unwrap_or(&clearance.effective);
        Some(Comparison {
            policy: policy.into(),
            subject: format!("{policy}/{clearance}"),
            object: format!("{policy}/{}", object.label.get(policy)?),
            rule: label_rule(policy, action).into(),
            allows: verdict.denial(policy).is_none(),
        })
    };

    let listed = |ids: &[CompanyId]| {
        if ids.is_empty() {
            "public".into()
        } else {
            org.company_names(ids).join(" + ")
        }
    };

    let wall = org.settings.wall.map(|_| Comparison {
        policy: Judge::Wall,
        subject: listed(actor.working_set(&object.companies)),
        object: listed(&object.companies),
        rule: wall_rule(action).into(),
        allows: verdict.wall.is_ok(),
    });

    let comparisons = LabelPolicy::ALL
        .into_iter()
        .filter_map(compare)
        .chain(wall)
        .collect();
    let alternatives = if verdict.allowed() {
        Vec::new()
    } else {
        alternatives(org, question, audience)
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
        Action::Relabel => "every company must be held and unbarred",
    }
}

fn alternatives(org: &Org, question: &Question, audience: Audience) -> Vec<Alternative> {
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
