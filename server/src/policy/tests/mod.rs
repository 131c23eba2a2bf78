mod firm_model;
mod grid;
mod model;
mod openings;
pub mod random_changes;
mod reach;
mod wall;

use serde_json::{Value, json};

use super::{
    Org,
    change::{Author, Change, Effect},
    check::{answer::Answer, reason::Audience},
    document::examples,
    records::engagement::Assignment,
};
use crate::{error::Result, lattice::tests::rows, time::Time};

pub fn day(number: i64) -> Time {
    Time(0).plus_days(20_000 + number)
}

pub fn org(document: Value) -> Org {
    Org::from_document("test", serde_json::from_value(document).unwrap(), day(0)).unwrap()
}

pub fn example(slug: &str) -> Org {
    Org::from_document(slug, examples::document(slug).unwrap(), day(0)).unwrap()
}

pub fn editor() -> Author {
    Author {
        name: "test".into(),
        is_editor: true,
        override_reason: None,
        is_seconded: false,
        is_request: false,
    }
}

pub fn assignment(user: &str, company: &str) -> Assignment {
    Assignment {
        user: user.into(),
        company: company.into(),
        ..Assignment::default()
    }
}

impl Org {
    /// Gives the id of the engagement or waiver concerned, if any.
    pub fn edit(&mut self, change: Change, at: Time) -> Result<i64> {
        let applied = change.apply(self, &editor(), at)?;
        *self = applied.org;
        Ok(match applied.effect {
            Effect::Engagements(ids) => ids.first().copied().unwrap_or_default(),
            Effect::Waiver(id) | Effect::Screen(id) | Effect::StandingScreen(id) => id,
            _ => 0,
        })
    }

    pub fn assign(&mut self, user: &str, company: &str, at: Time) -> Result<i64> {
        self.edit(Change::Assign(assignment(user, company)), at)
    }

    pub fn ask(&self, check: Value, at: Time) -> Answer {
        self.answer(
            &serde_json::from_value(check).unwrap(),
            at,
            Audience::Insider,
        )
        .unwrap()
    }
}

fn denying_policies(answer: Answer) -> String {
    assert_eq!(answer.allowed, answer.reasons.is_empty());
    if answer.allowed {
        "ok".into()
    } else {
        answer
            .reasons
            .iter()
            .map(|reason| reason.policy.to_string())
            .collect::<Vec<_>>()
            .join(",")
    }
}

#[test]
fn every_decision_of_the_kernel_is_ours() {
    let rows = rows("kernel-decisions.tsv");
    assert_eq!(rows.len(), 1500);

    for row in rows {
        let policies: Vec<_> = ["biba", "mls"]
            .into_iter()
            .filter(|policy| row[0].contains(policy))
            .collect();
        let org = org(json!({"policies": policies, "users": [{"name": "s", "label": row[0]}]}));
        let exempt = policies
            .iter()
            .map(|policy| format!("{policy}/equal"))
            .collect::<Vec<_>>()
            .join(",");

        let check = match row[1].as_str() {
            "as_label" => {
                json!({
                    "subject": "s",
                    "action": "read",
                    "object": {"label": exempt},
                    "as_label": row[3],
                })
            }
            "relabel" => {
                json!({
                    "subject": "s",
                    "action": "relabel",
                    "object": {"label": row[2]},
                    "new_label": row[3],
                })
            }
            action => json!({"subject": "s", "action": action, "object": {"label": row[2]}}),
        };
        assert_eq!(denying_policies(org.ask(check, day(0))), row[4], "{row:?}");
    }
}

#[test]
fn every_decision_of_the_paper_is_ours() {
    let rows = rows("paper-decisions.tsv");
    assert_eq!(rows.len(), 294);

    for row in rows {
        let org = example(&row[0]);
        let decide = |action| {
            denying_policies(org.ask(
                json!({"subject": row[1], "action": action, "object": row[2]}),
                day(0),
            ))
        };
        assert_eq!(["read", "write", "create"].map(decide), row[3..], "{row:?}");
    }
}
