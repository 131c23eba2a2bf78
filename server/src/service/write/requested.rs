//! Carries out the write of a request, and makes sure that it does what the approver saw.

use serde::{Deserialize, Serialize};

use super::{
    options::{Precondition, WriteMode},
    proposal::Baseline,
    stage::{Stage, Staged, UseCase},
};
use crate::{
    auth::Permission,
    error::{Code, Result},
    policy::{
        change::{
            Change,
            digest::Digester,
            pins::{Pins, Target},
        },
        ids::UserId,
        openings::GraveOpenings,
        records::{Edit, Record},
    },
    time::Time,
};

/// What an approver says of the company in a consultant's declaration.
#[derive(Clone, Default, PartialEq)]
pub struct Matching {
    /// The company that is meant. Without it, the name stands as it was typed.
    pub company: Option<String>,
    /// If these are given, the company is added as an outside party in these classes.
    pub classes: Option<Vec<String>>,
}

impl Matching {
    /// Makes past work of a declaration.
    fn apply_to(self, change: &mut Change) -> Result<()> {
        let Change::Declare(declared) = change else {
            let cause = "only a consultant's declaration of past work takes a company or classes";
            let is_unsaid = self == Self::default();
            return is_unsaid
                .then_some(())
                .ok_or_else(|| Code::Invalid.at("company", cause));
        };

        let mut work = declared.clone();
        work.company = self.company.unwrap_or(work.company);
        *change = match self.classes {
            Some(classes) => Change::past_work_outside(work, classes),
            None => Change::Assign(work),
        };
        Ok(())
    }
}

pub struct Requested {
    pub change: Change,
    /// The record that its precondition is about.
    pub record: Target,
    /// The precondition that the write was proposed with.
    pub precondition: Option<Precondition>,
    pub baseline: Baseline,
    pub proposed_at: Time,
    /// The digest that the approver read, if they have sent it.
    pub digest: Option<String>,
    pub matching: Matching,
}

/// What a request's write would come to now. It is null in the answers that release 0.2 stored.
#[derive(Default, Serialize, Deserialize)]
pub struct Review {
    pub digest: String,
    /// Whether the write favours the caller's own user. If so, someone else must approve it.
    pub favours_caller: bool,
}

/// The user to whom an edit gives an assignment, a waiver, a void or a lifted screen.
fn favoured_by(edit: &Edit) -> Option<UserId> {
    let is_favour = match (&edit.before, edit.after.as_ref()?) {
        (None, Record::Engagement(_) | Record::Waiver(_)) => true,
        (Some(Record::Engagement(was)), Record::Engagement(is)) => {
            let goes_on = |planned| is.ends_at.is_none_or(|end| planned < end);
            is.is_void() != was.is_void() || was.ends_at.is_some_and(goes_on)
        }
        (Some(Record::Screen(was)), Record::Screen(is)) => was.lifted_at != is.lifted_at,
        _ => false,
    };
    edit.after.as_ref()?.user().filter(|_| is_favour)
}

/// Makes "now" of each start or end that lay ahead when a request was proposed, and has come while
/// the request waited. Otherwise an approval would count as backdating.
fn catch_up_with_clock(change: &mut Change, proposed_at: Time, now: Time) {
    let has_come = |time: &mut Time| (proposed_at..now).contains(time);
    match change {
        Change::Assign(work) if !work.prior && work.ends_at.is_none_or(|end| now < end) => {
            work.starts_at.take_if(has_come);
        }
        Change::End(_, end) => {
            end.take_if(has_come);
        }
        Change::All { steps, .. } => {
            for (_, step) in steps {
                catch_up_with_clock(step, proposed_at, now);
            }
        }
        _ => {}
    }
}

impl Requested {
    /// The baseline that the request would have if it were proposed now.
    pub fn baseline_now(self, stage: &Stage) -> Baseline {
        let pins = Pins::of(&self.change, stage.before);
        let staged = stage.apply(self.change);
        let openings = staged.map(|staged| staged.openings).unwrap_or_default();

        Baseline {
            pins,
            grave_openings: GraveOpenings::of(&openings),
        }
    }

    /// Updates the change to the present time and names, and checks the proposer's precondition.
    fn bring_up_to_date(&mut self, stage: &Stage) -> Result<()> {
        catch_up_with_clock(&mut self.change, self.proposed_at, stage.now);
        let proposed_for = self.record.clone();
        let pins = &self.baseline.pins;
        pins.follow(&mut self.change, &mut self.record, stage.before)?;
        std::mem::take(&mut self.matching).apply_to(&mut self.change)?;
        let Some(precondition) = &self.precondition else {
            return Ok(());
        };
        let Some(((collection, name), (_, former))) = self.record.as_ref().zip(proposed_for) else {
            return precondition.check(stage.before, None);
        };

        // The record's fingerprint has its name in it, and a rename must not break a request.
        let mut stored = stage.before.find(*collection, name, stage.now);
        if let Some(stored) = stored.as_mut().filter(|_| *name != former) {
            stored["name"] = former.into();
        }
        precondition.check(stage.before, Some((name, stored.as_ref())))
    }
}

impl UseCase for Requested {
    type Output = Option<Review>;

    fn stage(mut self, stage: &Stage) -> Result<Staged<Self::Output>> {
        self.bring_up_to_date(stage)?;
        let record = self.record.as_ref();
        let record = record.map(|(collection, name)| (*collection, name.as_str()));
        let staged = stage.apply_to(record, self.change)?;

        let mut digester = Digester::new(stage.before, stage.now);
        digester.add_edits(&staged.edits);
        digester.add_openings(&staged.openings, &staged.org);
        let mut favoured = staged.edits.iter().filter_map(favoured_by);
        let reading = Review {
            digest: digester.finish(),
            favours_caller: favoured.any(|user| stage.caller.person.is(&staged.org, user)),
        };

        if matches!(stage.options.mode, WriteMode::Approved(_)) {
            if reading.favours_caller {
                let cause = "this is about your own user, so someone else must approve it";
                return Err(Code::Forbidden.because(cause));
            }
            match self.digest {
                Some(read) => require_same(&read, &reading.digest)?,
                None => require_no_new_bar(stage, &self.baseline, &staged)?,
            }
        }
        staged.map(|_, _| Ok(Some(reading)))
    }
}

fn require_same(read: &str, digest: &str) -> Result<()> {
    if read == digest {
        return Ok(());
    }
    let cause = "approving this request would no longer do what you read; read it again";
    Err(Code::RequestChanged.because(cause))
}

fn require_no_new_bar<T>(stage: &Stage, baseline: &Baseline, staged: &Staged<T>) -> Result<()> {
    let Some(opening) = baseline.grave_openings.first_beyond(&staged.openings) else {
        return Ok(());
    };
    Err(Code::RequestChanged.because(format!(
        "this request now opens more than when it was proposed, so read it again and send its digest. {}",
        opening.view(stage.role.may(Permission::ReadAll)).message
    )))
}
