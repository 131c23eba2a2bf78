//! A verdict put into words.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Question, Unknown,
    decide::{LabelDenial, Verdict, WallDenial},
    disclosure::Disclosure,
    explain::{Explanation, explain},
    label_words,
    reason::{Audience, Judge, Reason, ReasonCode},
    request::{Action, Check, Keywords},
};
use crate::{
    error::Result,
    lattice::{Element, LabelPolicy},
    policy::{org::Org, wall::Bar},
    text::quoted,
    time::Time,
};

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(example = json!({"allowed": false, "revision": 7, "reasons": [{
    "policy": "biba", "code": "biba_read_down",
    "message": "Jane (biba/5) may not read UAccountingReports (biba/2): a login reads only what is at least as \
        trusted as itself. as_label biba/2 would pass."
}]}))]
pub struct Answer {
    pub allowed: bool,
    pub revision: i64,
    /// At least one for each policy that denies.
    pub reasons: Vec<Reason>,
    /// Companies whose engagement this first access committed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub recorded: Vec<String>,
    /// Companies whose engagement a real check would commit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub would_record: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub explanation: Option<Box<Explanation>>,
    /// If the check has `at_hand` and is allowed: what is at hand now. Pass it to the next check.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at_hand: Option<Box<Keywords>>,
}

impl Answer {
    pub fn why(&self) -> String {
        self.reasons
            .iter()
            .map(|reason| reason.message.as_str())
            .collect::<Vec<_>>()
            .join(" ")
    }
}

impl Org {
    /// Decides a check without recording anything; `would_record` says what a real one must.
    pub fn answer(&self, check: &Check, at: Time, audience: Audience) -> Result<Answer> {
        let question = match check.resolve(self, at)? {
            Ok(question) => question,
            Err(unknown) => return Ok(self.denial(unknown.0, unknown_in(check, unknown))),
        };
        let mut verdict = question.actor.decide(&question.attempt, &question.object);

        if check.refuse_first_access
            && let Some(company) = verdict.first_access().first()
        {
            verdict.wall = Err(WallDenial::NotEngaged(*company));
        }

        if verdict.inactive {
            let message = format!("{} has been deactivated.", question.actor.user.name);
            return Ok(self.denial(ReasonCode::InactiveUser, message));
        }

        let wording = Wording {
            org: self,
            check,
            question: &question,
            audience,
        };
        let disclosure = wording.disclosure();
        let explanation = || Box::new(explain(self, disclosure, &verdict));
        let allowed = verdict.allowed();
        let at_hand = match check.at_hand {
            Some(_) if allowed => self.at_hand_after(&question).map(Box::new),
            _ => None,
        };
        Ok(Answer {
            allowed,
            at_hand,
            revision: self.version.revision,
            reasons: wording.reasons(&verdict),
            recorded: Vec::new(),
            // A real check goes on to record these by name, and the user then holds them.
            would_record: match check.dry_run {
                true => disclosure.names(verdict.first_access()),
                false => self.company_names(verdict.first_access()),
            },
            explanation: check.explain.then(explanation),
        })
    }

    /// A denial that comes from neither a label nor the wall, as for an unknown name.
    pub fn denial(&self, code: ReasonCode, message: String) -> Answer {
        let reason = Reason {
            policy: Judge::Directory,
            code,
            message,
        };
        Answer {
            revision: self.version.revision,
            reasons: vec![reason],
            ..Answer::default()
        }
    }
}

/// Says what the check names that the organization does not have.
fn unknown_in(check: &Check, Unknown(code, name): Unknown) -> String {
    let is_keyword =
        code == ReasonCode::UnknownCompany && check.wall_keywords().any(|wall| wall == name);
    match (is_keyword, name) {
        (true, "") => "A marking has no wall keyword. Even a public document has one.".into(),
        (true, _) => format!("The wall keyword {} is not known here.", quoted(name)),
        (false, _) => format!(
            "There is no {} named {}.",
            code.missing_noun(),
            quoted(name)
        ),
    }
}

/// Appends a label's part, as in `biba/5`, and says where it stands.
fn write_part(text: &mut String, policy: LabelPolicy, element: &Element) -> Range<usize> {
    let start = text.len();
    *text += policy.name();
    *text += "/";
    element.write(text);
    start..text.len()
}

/// What is needed to give the reasons for one verdict.
struct Wording<'a> {
    org: &'a Org,
    check: &'a Check,
    question: &'a Question<'a>,
    audience: Audience,
}

impl Wording<'_> {
    fn disclosure(&self) -> Disclosure<'_> {
        Disclosure {
            check: self.check,
            question: self.question,
            audience: self.audience,
        }
    }

    fn reasons(&self, verdict: &Verdict) -> Vec<Reason> {
        let mut reasons = Vec::new();
        for policy in LabelPolicy::ALL {
            if let Some(denial) = verdict.denial(policy) {
                reasons.push(self.label_reason(policy, denial));
            }
        }
        if let Err(denial) = &verdict.wall {
            reasons.push(self.wall_reason(denial));
        }
        reasons
    }

    fn label_reason(&self, policy: LabelPolicy, denial: LabelDenial) -> Reason {
        use ReasonCode::*;
        let (code, rule) = match (policy, denial) {
            (LabelPolicy::Biba, LabelDenial::Read) => (
                BibaReadDown,
                "a login reads only what is at least as trusted as itself.",
            ),
            (LabelPolicy::Biba, LabelDenial::Write) => (
                BibaWriteUp,
                "a login writes only what is no more trusted than itself.",
            ),
            (LabelPolicy::Mls, LabelDenial::Read) => (
                MlsReadUp,
                "a login reads only what its grade and compartments cover.",
            ),
            (LabelPolicy::Mls, LabelDenial::Write) => (
                MlsWriteDown,
                "a login writes only where its grade and compartments are kept.",
            ),
            (_, LabelDenial::NotAWriter) => (MlsNotAWriter, ""),
            (_, LabelDenial::AtHand | LabelDenial::NoLogin) => {
                return self.reason_at_hand(policy, denial);
            }
            (LabelPolicy::Biba, _) => (BibaOutOfRange, ""),
            (LabelPolicy::Mls, _) => (MlsOutOfRange, ""),
        };

        let Self {
            org,
            check,
            question,
            audience,
        } = *self;
        let of_areas = (policy == LabelPolicy::Mls && org.has_areas())
            .then(|| label_words::of_areas(org, check, question, denial));
        let message = of_areas.flatten().or_else(|| {
            let in_numbers = match rule.is_empty() {
                true => self.out_of_range(policy, denial)?,
                false => self.refused_flow(policy, denial, rule)?,
            };
            // An application may not read the organization's names for grades and compartments.
            let in_words = (audience == Audience::Insider)
                .then(|| label_words::of_names(org, check, question, policy, denial));
            Some(match in_words.flatten() {
                Some(words) => [&words, " ", &in_numbers].concat(),
                None => in_numbers,
            })
        });

        Reason {
            policy: policy.into(),
            code,
            message: message.unwrap_or_else(|| format!("A label lacks its {policy} part.")),
        }
    }

    fn reason_at_hand(&self, policy: LabelPolicy, denial: LabelDenial) -> Reason {
        use ReasonCode::*;
        let code = match (policy, denial) {
            (LabelPolicy::Biba, LabelDenial::AtHand) => BibaReadDown,
            (LabelPolicy::Biba, _) => BibaWriteUp,
            (LabelPolicy::Mls, LabelDenial::AtHand) => MlsReadUp,
            (LabelPolicy::Mls, _) => MlsWriteDown,
        };
        Reason {
            policy: policy.into(),
            code,
            message: label_words::of_work(self.org, self.check, self.question, policy, denial),
        }
    }

    /// Most denials end here, so the sentence is built in one buffer.
    fn refused_flow(&self, policy: LabelPolicy, denial: LabelDenial, rule: &str) -> Option<String> {
        let Question {
            actor,
            attempt,
            object,
        } = self.question;

        let clearance = actor.label.get(policy)?;
        let target = object.label.get(policy)?;
        let acting = attempt.assumed(policy).unwrap_or(&clearance.effective);
        let (verb, aside) = match (attempt.action, denial) {
            (Action::Create, LabelDenial::Read) => {
                ("create a file in", "that means searching the folder, and ")
            }
            (Action::Create, _) => ("create a file in", ""),
            (Action::Write, LabelDenial::Read) => ("write", "there are no blind writes here, and "),
            (action, _) => (action.name(), ""),
        };

        let mut text = String::with_capacity(256);
        text += self.check.asker();
        text += " (";
        write_part(&mut text, policy, acting);
        text += ") may not ";
        text += verb;
        text += " ";
        text += self.check.object.name();
        text += " (";
        let target_text = write_part(&mut text, policy, target);
        text += "): ";
        text += aside;
        text += rule;

        if clearance.may_assign(target) && attempt.at_hand().is_none() {
            text += " as_label ";
            text.extend_from_within(target_text);
            text += " would pass.";
        }
        Some(text)
    }

    fn out_of_range(&self, policy: LabelPolicy, denial: LabelDenial) -> Option<String> {
        let Question {
            actor,
            attempt,
            object,
        } = self.question;
        let clearance = actor.label.get(policy)?;
        let (what, element) = match denial {
            LabelDenial::AssumedOutOfRange => ("act at", attempt.assumed(policy)?),
            LabelDenial::NewOutOfRange => ("relabel to", attempt.new_element(policy)?),
            _ => ("relabel from", object.label.get(policy)?),
        };

        let cause = match element {
            Element::Equal => {
                "that needs equal in the login's own label, or the range low-high".into()
            }
            _ => format!(
                "it lies outside the login's range, {}-{}",
                clearance.bottom, clearance.top
            ),
        };

        Some(format!(
            "{} may not {what} {policy}/{element}: {cause}.",
            self.check.asker()
        ))
    }

    fn wall_reason(&self, denial: &WallDenial) -> Reason {
        use ReasonCode::*;
        let user = &self.question.actor.user.name;
        let object = self.check.object.name();
        let name = |id| self.disclosure().name(id);
        let open = self.audience == Audience::Insider;

        let (code, message) = match *denial {
            WallDenial::Barred(company, Bar::Screen(_)) => (
                WallScreened,
                format!("{user} is screened from {}.", name(company)),
            ),
            WallDenial::Barred(company, bar) if open => (
                WallConflict,
                format!("{}.", bar.describe(self.org, company)),
            ),
            WallDenial::Competing(one, other) if open => (
                WallConflict,
                format!(
                    "{} and {} compete, so no request may touch both.",
                    name(one),
                    name(other)
                ),
            ),
            WallDenial::Barred(company, _) => (
                WallConflict,
                format!("A conflict of interest bars {user} from {}.", name(company)),
            ),
            WallDenial::Competing(..) => (
                WallConflict,
                "The request touches two competing companies.".into(),
            ),
            WallDenial::NotEngaged(company) if self.question.actor.standing.awaits(company) => (
                WallNotEngaged,
                format!(
                    "{user} has yet to acknowledge the notice for {}.",
                    name(company)
                ),
            ),
            WallDenial::NotEngaged(company) => (
                WallNotEngaged,
                format!(
                    "{user} has no running engagement with {}; assign one first.",
                    name(company)
                ),
            ),
            WallDenial::ReadUp(company) => (
                WallReadUp,
                format!(
                    "{object} belongs to {}, which is not in the working set; use a login or \
                     companies that include it.",
                    name(company)
                ),
            ),
            WallDenial::NotWithin(company) => (
                WallNotWithin,
                format!(
                    "This work is kept within certain companies, and {} is outside them.",
                    name(company)
                ),
            ),
            WallDenial::WriteDown(company) if self.check.at_hand.is_some() => (
                WallWriteDown,
                format!(
                    "Information of {} has been read, and writing to {object} could carry it there; \
                     write to an object that has every company at hand.",
                    if open {
                        name(company)
                    } else {
                        "another client".into()
                    }
                ),
            ),
            WallDenial::WriteDown(company) => (
                WallWriteDown,
                format!(
                    "Writing to {object} could carry information of {} into it; use a login or \
                     companies with only the object's companies.",
                    if open {
                        name(company)
                    } else {
                        "another client".into()
                    }
                ),
            ),
        };

        Reason {
            policy: Judge::Wall,
            code,
            message,
        }
    }
}
