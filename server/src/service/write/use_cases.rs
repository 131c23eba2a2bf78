//! Everything that can be written to an organization, each with its own result.

use serde_json::Value;

use super::stage::{Stage, Staged, UseCase};
use crate::{
    analysis::{consequences, findings},
    auth::Permission,
    error::{Error, Place, Result, internal},
    freebsd::import::{self, HostFiles, Warning},
    policy::{
        Collection, Org,
        change::{Change, Effect},
        check::{answer::Answer, reason::Audience, request::Check},
        ids::RecordId,
        records::{
            engagement::{Assignment, EngagementView},
            screen::{NewScreen, ScreenView},
            standing_screen::{NewStandingScreen, StandingScreenView},
            waiver::{NewWaiver, WaiverView},
        },
        views::notices::NoticeView,
    },
    tabular::{file::TableFile, import::Report},
    time::Time,
};

/// The error for an unexpected effect. It cannot occur: each use case makes one kind of change.
fn other_effect() -> Error {
    internal("a change had another effect than its use case expects")
}

/// A plain change has no result besides its receipt.
impl UseCase for Change {
    type Output = ();

    fn stage(mut self, stage: &Stage) -> Result<Staged<()>> {
        if let Self::Accept {
            finding,
            title,
            note: Some(_),
        } = &mut self
            && stage.role.may(Permission::Edit)
        {
            let mut all = findings::find(stage.before, stage.now).into_iter();
            let found = all.find(|known| known.id == *finding);
            let found = found.ok_or_else(|| Error::not_found("finding", finding))?;
            *title = found.title;
        }
        stage.apply(self)?.map(|_, _| Ok(()))
    }

    fn is_quick(&self) -> bool {
        matches!(
            self,
            Self::PutObject(_)
                | Self::PatchObject(_)
                | Self::PutUser(_)
                | Self::PutSubject(_)
                | Self::Relabel(..)
                | Self::Assign(_)
                | Self::End(..)
        )
    }
}

/// A change of one named record, which its precondition and its result then refer to.
pub struct RecordChange {
    collection: Collection,
    name: String,
    change: Change,
}

impl RecordChange {
    pub fn new(collection: Collection, name: &str, change: Change) -> Self {
        Self {
            collection,
            name: name.into(),
            change,
        }
    }
}

impl UseCase for RecordChange {
    /// The record after the write, in the document's shape. `None` if it was deleted.
    type Output = Option<Value>;
    const PLACE_IN_0_1: Option<&str> = Some("/record");

    fn stage(self, stage: &Stage) -> Result<Staged<Self::Output>> {
        let Self {
            collection,
            name,
            change,
        } = self;
        let later_name = match &change {
            Change::Rename { to, .. } => to.clone(),
            Change::MergeUsers(_, merge)
            | Change::MergeCompanies(_, merge)
            | Change::MergeClasses(_, merge) => merge.into.clone(),
            _ => name.clone(),
        };

        let old = stage.before.find(collection, &name, stage.now);
        let applied = stage.apply_to(Some((collection, &name)), change)?;
        let mut staged = applied.map(|_, org| Ok(org.find(collection, &later_name, stage.now)))?;
        staged.is_created |= old.is_none() && staged.value.is_some();
        Ok(staged)
    }

    fn is_quick(&self) -> bool {
        self.change.is_quick()
    }
}

fn engagements(effect: Effect, org: &Org, now: Time) -> Result<Vec<EngagementView>> {
    let Effect::Engagements(ids) = effect else {
        return Err(other_effect());
    };
    let stored = ids.iter().filter_map(|id| org.engagements.get(id));
    Ok(stored
        .map(|engagement| EngagementView::of(org, engagement, now))
        .collect())
}

pub enum EngagementChange {
    Assign(Assignment),
    /// Ends an engagement at the given time, or now.
    End(RecordId, Option<Time>),
    Void {
        id: RecordId,
        reason: String,
    },
}

impl UseCase for EngagementChange {
    type Output = EngagementView;
    const PLACE_IN_0_1: Option<&str> = Some("/engagements/0");

    fn stage(self, stage: &Stage) -> Result<Staged<EngagementView>> {
        let change = match self {
            Self::Assign(assignment) => Change::Assign(assignment),
            Self::End(id, at) => Change::End(id, at),
            Self::Void { id, reason } => Change::Void(id, reason),
        };
        stage.apply(change)?.map(|effect, org| {
            engagements(effect, org, stage.now)?
                .pop()
                .ok_or_else(other_effect)
        })
    }

    fn is_quick(&self) -> bool {
        true
    }
}

/// Several assignments, all or none.
pub struct AssignTeam(pub Vec<Assignment>);

impl UseCase for AssignTeam {
    type Output = Vec<EngagementView>;
    const PLACE_IN_0_1: Option<&str> = Some("/engagements");

    fn stage(self, stage: &Stage) -> Result<Staged<Self::Output>> {
        let step = |(index, assignment)| {
            (
                Place::Item("assignments", index),
                Change::Assign(assignment),
            )
        };

        let steps = self.0.into_iter().enumerate().map(step).collect();
        let applied = stage.apply(Change::All {
            action: "engagement.assign".into(),
            steps,
        })?;
        applied.map(|effect, org| engagements(effect, org, stage.now))
    }
}

pub enum WaiverChange {
    Grant(NewWaiver),
    Revoke(RecordId),
}

impl UseCase for WaiverChange {
    type Output = WaiverView;
    const PLACE_IN_0_1: Option<&str> = Some("/waiver");

    fn stage(self, stage: &Stage) -> Result<Staged<WaiverView>> {
        let change = match self {
            Self::Grant(waiver) => Change::Waive(waiver),
            Self::Revoke(id) => Change::RevokeWaiver(id),
        };
        stage.apply(change)?.map(|effect, org| match effect {
            Effect::Waiver(id) if let Some(waiver) = org.waivers.get(&id) => {
                Ok(WaiverView::of(org, waiver, stage.now))
            }
            _ => Err(other_effect()),
        })
    }
}

pub struct CloseProject(pub String);

impl UseCase for CloseProject {
    type Output = Vec<EngagementView>;

    fn stage(self, stage: &Stage) -> Result<Staged<Self::Output>> {
        let applied = stage.apply(Change::CloseProject(self.0))?;
        applied.map(|effect, org| engagements(effect, org, stage.now))
    }
}

pub enum ScreenChange {
    Place(NewScreen),
    Lift { id: RecordId, reason: String },
}

impl UseCase for ScreenChange {
    type Output = ScreenView;

    fn stage(self, stage: &Stage) -> Result<Staged<ScreenView>> {
        let change = match self {
            Self::Place(screen) => Change::PlaceScreen(screen),
            Self::Lift { id, reason } => Change::LiftScreen(id, reason),
        };
        stage.apply(change)?.map(|effect, org| match effect {
            Effect::Screen(id) if let Some(screen) = org.screens.get(&id) => {
                Ok(stage.role.view_of_screen(org, screen, stage.now))
            }
            _ => Err(other_effect()),
        })
    }
}

pub enum StandingScreenChange {
    Place(NewStandingScreen),
    Lift { id: RecordId, reason: String },
}

impl UseCase for StandingScreenChange {
    type Output = StandingScreenView;

    fn stage(self, stage: &Stage) -> Result<Staged<StandingScreenView>> {
        let change = match self {
            Self::Place(standing) => Change::PlaceStandingScreen(standing),
            Self::Lift { id, reason } => Change::LiftStandingScreen(id, reason),
        };
        stage.apply(change)?.map(|effect, org| match effect {
            Effect::StandingScreen(id) if let Some(standing) = org.standing_screens.get(&id) => {
                Ok(stage.role.view_of_standing_screen(org, standing))
            }
            _ => Err(other_effect()),
        })
    }
}

pub struct Acknowledge {
    pub notice: RecordId,
    pub note: String,
}

impl UseCase for Acknowledge {
    type Output = NoticeView;

    fn stage(self, stage: &Stage) -> Result<Staged<NoticeView>> {
        let applied = stage.apply(Change::Acknowledge(self.notice, self.note))?;
        applied.map(|_, org| org.notice(self.notice, stage.now).ok_or_else(other_effect))
    }

    fn is_quick(&self) -> bool {
        true
    }
}

/// Checks that are decided again under the lock, since one of them records a first access.
pub struct RecordingChecks {
    pub checks: Vec<(Place, Check)>,
    pub audience: Audience,
}

impl UseCase for RecordingChecks {
    type Output = Vec<Answer>;

    fn stage(self, stage: &Stage) -> Result<Staged<Vec<Answer>>> {
        stage
            .apply(Change::Checks(self.checks, self.audience))?
            .map(|effect, _| match effect {
                Effect::Answers(answers) => Ok(answers),
                _ => Err(other_effect()),
            })
    }
}

impl UseCase for TableFile {
    type Output = Report;
    const PLACE_IN_0_1: Option<&str> = Some("/table");

    fn stage(self, stage: &Stage) -> Result<Staged<Report>> {
        let mut reading = self.interpret(stage.before, stage.now)?;
        let kind = self.kind();
        // Free the cells early. They take more memory than the import that was read from them.
        drop(self);

        let mut applied = stage.apply(Change::Import(Box::new(reading.import)))?;
        let openings = applied.receipt.openings.iter();
        let said = openings.filter(|opening| !opening.is_routine).count();
        applied.receipt.notes.splice(said..said, reading.notes);
        reading.report.consequences = consequences::of(
            kind,
            &applied.org,
            &applied.edits,
            &applied.openings,
            stage.now,
        );
        applied.map(|effect, _| match effect {
            Effect::Rows(rows) => Ok(reading.report.with_rows(rows)),
            _ => Err(other_effect()),
        })
    }
}

impl UseCase for HostFiles {
    type Output = Vec<Warning>;
    const PLACE_IN_0_1: Option<&str> = Some("/warnings");

    fn stage(self, stage: &Stage) -> Result<Staged<Vec<Warning>>> {
        stage.role.require(Permission::Edit)?;
        let (change, warnings) = import::read(stage.before, &self, stage.now)?;
        stage.apply(change)?.map(|_, _| Ok(warnings))
    }
}
