//! The steps of a piece of work: reading what a step has at hand, and handing it on to the next.

use super::{
    Question, Unknown,
    answer::Answer,
    request::{Action, Check, Keywords},
    work::{AtHand, PieceOfWork},
};
use crate::{
    error::{Code, Place, Result},
    policy::org::Org,
};

/// Each check of a batch is given the batch's `at_hand` and `within`, and is logged with them. This
/// bounds all those copies together.
const MAX_COPIED_BYTES: usize = 16 << 20;

impl Check {
    /// What `at_hand` and `within` say.
    pub(super) fn piece_of_work(&self, org: &Org) -> Result<Result<Box<PieceOfWork>, Unknown<'_>>> {
        let at_hand = match &self.at_hand {
            Some(markings) => {
                self.require_user_alone()?;
                org.at_hand(markings)?.map(Some)
            }
            None => Ok(None),
        };
        let within = self.within.as_ref().map(|names| org.company_ids(names));

        Ok(at_hand.and_then(|at_hand| {
            let within = within.transpose()?;
            Ok(Box::new(PieceOfWork { at_hand, within }))
        }))
    }

    fn require_user_alone(&self) -> Result<()> {
        let others = [
            ("subject", self.subject.is_some()),
            ("companies", self.companies.is_some()),
            ("area", self.area.is_some()),
            ("as_label", self.as_label.is_some()),
            ("relabel", self.action == Action::Relabel),
        ];
        let Some((other, _)) = others.into_iter().find(|(_, is_given)| *is_given) else {
            return Ok(());
        };
        let cause =
            format!("at_hand is for a user who reads or writes, and cannot go with {other}");
        Err(Code::Invalid.at("at_hand", cause))
    }
}

impl Org {
    fn at_hand<'k>(&self, markings: &'k [Keywords]) -> Result<Result<AtHand, Unknown<'k>>> {
        let mut at_hand = AtHand::nothing(&self.settings.policies);
        for (index, Keywords { label, wall }) in markings.iter().enumerate() {
            let invalid = |cause| Code::Invalid.at(&format!("at_hand[{index}].label"), cause);
            let read = self.label_of(label).map_err(invalid)?;
            match (read, self.known_companies_of(wall)) {
                (Ok(read), Ok(companies)) => at_hand.add(&read.label, companies),
                (Err(unknown), _) | (_, Err(unknown)) => return Ok(Err(unknown)),
            }
        }
        Ok(Ok(at_hand))
    }

    /// What is at hand after an allowed check, if the check says what was at hand before.
    pub(super) fn at_hand_after(&self, question: &Question) -> Option<Keywords> {
        let mut at_hand = question.attempt.at_hand()?.clone();
        if self.decided_as(question.attempt.action).reads() {
            let object = &question.object;
            at_hand.add(&object.label, object.companies.iter().copied());
        }
        let label = at_hand.label_for(question.actor.user);
        Some(self.keywords(&label, &at_hand.companies))
    }

    /// Makes the checks of a batch the steps of one piece of work.
    pub fn start_work(
        &self,
        checks: &mut [Check],
        at_hand: Option<&[Keywords]>,
        within: Option<&[String]>,
    ) -> Result<()> {
        let at_hand = at_hand.map(|list| self.shortened(list)).transpose()?;
        let markings = at_hand.iter().flatten();
        let names = within.into_iter().flatten();
        let texts = markings.flat_map(|it| [&it.label, &it.wall]).chain(names);
        let bytes: usize = texts.map(|text| size_of::<String>() + text.len()).sum();
        if bytes * checks.len() > MAX_COPIED_BYTES {
            let cause = "at_hand and within are too long for so many checks; send fewer at a time";
            return Err(Code::Invalid.at("checks", cause));
        }

        for (index, check) in checks.iter_mut().enumerate() {
            let given_twice = |field| {
                let cause = format!("the batch has {field}, so its checks cannot have their own");
                let error = Code::Invalid.at(field, cause);
                Err(error.within(Place::Item("checks", index)))
            };
            if let Some(markings) = &at_hand {
                if check.at_hand.replace(markings.clone()).is_some() {
                    return given_twice("at_hand");
                }
                check.follows_on = index > 0;
            }
            if within.is_some_and(|names| check.within.replace(names.to_vec()).is_some()) {
                return given_twice("within");
            }
        }
        Ok(())
    }

    /// Several markings as one. A list that has an unknown keyword stays as it is, to be denied.
    fn shortened(&self, markings: &[Keywords]) -> Result<Vec<Keywords>> {
        Ok(match self.at_hand(markings)? {
            Ok(all) if markings.len() > 1 => vec![self.keywords(&all.label, &all.companies)],
            _ => markings.to_vec(),
        })
    }

    /// Gives a step of a batch what the step before it has left at hand. `answers` are those of
    /// the steps so far.
    pub fn hand_on(&self, checks: &mut [Check], index: usize, answers: &[Answer]) {
        if !checks[index].follows_on {
            return;
        }
        let previous = &checks[index - 1];
        let has_read = self.decided_as(previous.action).reads();
        let raised = answers.get(index - 1).and_then(|it| it.at_hand.as_deref());

        checks[index].at_hand = match raised.filter(|_| has_read) {
            Some(marking) => Some(vec![marking.clone()]),
            None => previous.at_hand.clone(),
        };
    }

    /// What is at hand at the end of a batch that began with `markings`. `None` if it cannot be known.
    pub fn at_hand_at_end(
        &self,
        markings: &[Keywords],
        checks: &[Check],
        answers: &[Answer],
    ) -> Option<Keywords> {
        if let Some(last) = answers.iter().rev().find_map(|it| it.at_hand.as_deref()) {
            return Some(last.clone());
        }
        let at_hand = self.at_hand(markings).ok()?.ok()?;
        let user = checks.first().and_then(|it| self.users.named(it.asker()));
        let label = match user {
            Some(user) => at_hand.label_for(user),
            // A Biba part starts from the user's own, so there is none without a user.
            None => at_hand.label.biba.is_none().then_some(at_hand.label)?,
        };
        Some(self.keywords(&label, &at_hand.companies))
    }
}
