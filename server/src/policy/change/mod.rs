//! Every write, as a value. Applying one gives the next state of the organization, or every fault.
//!
//! What a change does to one kind of record is in that kind's module, under `records`. Here is what
//! concerns several kinds, and the review that every change must pass.

pub mod digest;
pub(super) mod draft;
mod grid;
pub(super) mod identifiers;
pub mod import;
mod merge;
pub(super) mod notes;
mod parties;
pub mod pins;
mod provision;
mod rename;
mod restore;
mod review;
mod tags;
mod undo;
mod whole;

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

pub use self::{
    draft::{Applied, Author, Effect},
    merge::Merge,
    provision::Provision,
    undo::Undo,
};
use self::{
    draft::{Draft, Scope, Step},
    import::Import,
};
use super::{
    check::{reason::Audience, request::Check},
    collection::Collection,
    document::Document,
    ids::RecordId,
    logins::SubjectDoc,
    org::Org,
    records::{
        area::{AreaDoc, AreaSplit},
        class::ClassDoc,
        company::{CompanyDoc, NewOutsideParty},
        engagement::Assignment,
        object::{ObjectDoc, ObjectPatch, Relabel},
        project::ProjectDoc,
        screen::NewScreen,
        settings::naming::NameEdit,
        standing_screen::NewStandingScreen,
        team::{TeamDoc, TeamSplit},
        user::UserDoc,
        waiver::NewWaiver,
    },
};
use crate::{
    error::{Code, Error, Place, Result},
    time::Time,
};

/// Stored as JSON with a request, so a variant or a field may be added but never renamed.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    ReplacePolicy(Box<Document>),
    /// Replaces the settings alone. `fill` gives existing records the part for a new policy.
    Configure {
        settings: Box<Document>,
        fill: String,
    },
    #[serde(skip)]
    Restore(Box<Org>),
    #[serde(skip)]
    Undo(Undo),
    Archive,
    Unarchive,
    PutUser(UserDoc),
    MergeUsers(String, Merge),
    PutSubject(SubjectDoc),
    PutObject(ObjectDoc),
    PatchObject(ObjectPatch),
    PutTeam(TeamDoc),
    /// Takes people out of one team and puts them into another. Either team may be missing.
    MovePeople {
        people: Vec<String>,
        from: Option<String>,
        to: Option<String>,
    },
    SplitTeam(String, TeamSplit),
    PutArea(AreaDoc),
    SplitArea(String, AreaSplit),
    EditName(NameEdit),
    PutClass(ClassDoc),
    PutCompany(CompanyDoc),
    AddOutsideParty(NewOutsideParty),
    MergeCompanies(String, Merge),
    MergeClasses(String, Merge),
    DeleteLayout(String),
    PutProject(ProjectDoc),
    CloseProject(String),
    /// Frees the compartment numbers that no host needs.
    ReleaseCompartments,
    Delete(Collection, String),
    Rename {
        collection: Collection,
        from: String,
        to: String,
    },
    Relabel(String, Relabel),
    Assign(Assignment),
    /// A consultant's past work, with the company as they typed it. It is only ever proposed, and
    /// its approval makes an `Assign` of it.
    Declare(Assignment),
    End(RecordId, Option<Time>),
    Void(RecordId, String),
    Waive(NewWaiver),
    RevokeWaiver(RecordId),
    PlaceScreen(NewScreen),
    LiftScreen(RecordId, String),
    PlaceStandingScreen(NewStandingScreen),
    LiftStandingScreen(RecordId, String),
    /// Acknowledges a notice, with a note on how the user acknowledged it.
    Acknowledge(RecordId, String),
    /// Accepts a finding with a note, or reopens it.
    Accept {
        finding: String,
        /// The use case fills this in, since findings are worked out above this module.
        #[serde(default)]
        title: String,
        note: Option<String>,
    },
    #[serde(skip)]
    Checks(Vec<(Place, Check)>, Audience),
    #[serde(skip)]
    Provision(Provision),
    Import(Box<Import>),
    /// Applies all of the steps or none.
    All {
        action: Cow<'static, str>,
        #[serde(with = "without_places")]
        steps: Vec<(Place, Change)>,
    },
}

/// Stores steps without their places, which point into an HTTP request that is gone by approval.
mod without_places {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::{Change, Place};

    pub fn serialize<S: Serializer>(steps: &[(Place, Change)], out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(steps.iter().map(|(_, step)| step))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        input: D,
    ) -> Result<Vec<(Place, Change)>, D::Error> {
        let steps = Vec::<Change>::deserialize(input)?;
        Ok(steps.into_iter().map(|step| (Place::Top, step)).collect())
    }
}

/// The rules for a kind of change.
pub struct ChangeRules {
    /// The change's name in the audit trail.
    pub action: String,
    /// If false, staffing may make the change, within limits that the change checks itself.
    needs_editor: bool,
    /// Whether an assertion may refuse the change. None may block history or a deactivation.
    pub is_held_to_assertions: bool,
}

impl ChangeRules {
    /// The strictest rules: only editors may make the change, and assertions may refuse it.
    fn of(action: impl Into<String>) -> Self {
        Self {
            action: action.into(),
            needs_editor: true,
            is_held_to_assertions: true,
        }
    }

    fn open_to_staffing(self) -> Self {
        Self {
            needs_editor: false,
            ..self
        }
    }

    fn free_of_assertions(self) -> Self {
        Self {
            is_held_to_assertions: false,
            ..self
        }
    }
}

impl Change {
    pub fn all(action: &'static str, steps: impl IntoIterator<Item = Self>) -> Self {
        let steps = steps.into_iter().map(|step| (Place::Top, step)).collect();
        Self::All {
            action: action.into(),
            steps,
        }
    }

    /// Records past work for a company that is not stored, which is added as an outside party.
    pub fn past_work_outside(work: Assignment, classes: Vec<String>) -> Self {
        let party = NewOutsideParty {
            name: work.company.clone(),
            classes,
        };
        let steps = [Self::AddOutsideParty(party), Self::Assign(work)];
        Self::all("engagement.assign", steps)
    }

    /// Accepts a finding with a note, or reopens it.
    pub fn accept(finding: String, note: Option<String>) -> Self {
        Self::Accept {
            finding,
            title: String::new(),
            note,
        }
    }

    pub fn configure(settings: Document, fill: &str) -> Self {
        Self::Configure {
            settings: Box::new(settings),
            fill: fill.into(),
        }
    }

    pub fn rules(&self) -> ChangeRules {
        let of_history = |action| ChangeRules::of(action).free_of_assertions();
        match self {
            Self::ReplacePolicy(_) => ChangeRules::of("policy.replace"),
            Self::Configure { .. } | Self::EditName(_) => ChangeRules::of("policy.configure"),
            Self::Restore(_) => ChangeRules::of("policy.restore"),
            Self::Undo(undo) => ChangeRules {
                is_held_to_assertions: undo.touches_policy(),
                ..ChangeRules::of("policy.undo")
            },
            Self::Archive => of_history("organization.archive"),
            Self::Unarchive => of_history("organization.unarchive"),
            Self::PutUser(_) => ChangeRules::of("user.put").open_to_staffing(),
            Self::MergeUsers(..) => of_history("user.merge"),
            Self::PutSubject(_) => ChangeRules::of("subject.put"),
            Self::PutObject(_) | Self::PatchObject(_) => ChangeRules::of("object.put"),
            Self::PutTeam(_) => ChangeRules::of("team.put"),
            Self::MovePeople { .. } => ChangeRules::of("team.move"),
            Self::SplitTeam(..) => ChangeRules::of("team.split"),
            Self::PutArea(_) => ChangeRules::of("area.put"),
            Self::SplitArea(..) => ChangeRules::of("area.split"),
            Self::PutClass(_) => ChangeRules::of("class.put"),
            Self::PutCompany(_) => ChangeRules::of("company.put").open_to_staffing(),
            Self::AddOutsideParty(_) => of_history("company.put").open_to_staffing(),
            Self::MergeCompanies(..) => of_history("company.merge"),
            Self::MergeClasses(..) => of_history("class.merge"),
            Self::DeleteLayout(_) => of_history("layout.delete").open_to_staffing(),
            Self::PutProject(_) => ChangeRules::of("project.put"),
            Self::CloseProject(_) => of_history("project.close").open_to_staffing(),
            Self::ReleaseCompartments => of_history("compartments.release"),
            Self::Delete(Collection::Users, _) => of_history("user.delete"),
            Self::Delete(collection, _) => ChangeRules::of(format!("{}.delete", collection.noun())),
            Self::Rename { collection, .. } => {
                ChangeRules::of(format!("{}.rename", collection.noun()))
            }
            Self::Relabel(..) => ChangeRules::of("object.relabel"),
            Self::Assign(_) | Self::Declare(_) => {
                of_history("engagement.assign").open_to_staffing()
            }
            Self::End(..) => of_history("engagement.end").open_to_staffing(),
            Self::Void(..) => of_history("engagement.void"),
            Self::Waive(_) => of_history("waiver.grant"),
            Self::RevokeWaiver(_) => of_history("waiver.revoke"),
            Self::PlaceScreen(_) => of_history("screen.place").open_to_staffing(),
            Self::LiftScreen(..) => of_history("screen.lift"),
            Self::PlaceStandingScreen(_) => of_history("screen.place_standing").open_to_staffing(),
            Self::LiftStandingScreen(..) => of_history("screen.lift_standing"),
            Self::Acknowledge(..) => of_history("notice.acknowledge").open_to_staffing(),
            Self::Accept { note: Some(_), .. } => of_history("finding.accept"),
            Self::Accept { note: None, .. } => of_history("finding.reopen"),
            Self::Checks(..) => of_history("engagement.first_access").open_to_staffing(),
            Self::Provision(provision) => ChangeRules {
                is_held_to_assertions: provision.is_held_to_assertions(),
                ..ChangeRules::of(provision.action())
            },
            Self::Import(import) => ChangeRules {
                is_held_to_assertions: import.is_held_to_assertions(),
                ..ChangeRules::of(import.action()).open_to_staffing()
            },
            Self::All { action, steps } => ChangeRules {
                is_held_to_assertions: steps
                    .iter()
                    .any(|(_, step)| step.rules().is_held_to_assertions),
                ..ChangeRules::of(action.clone()).open_to_staffing()
            },
        }
    }

    /// Whether the change consists of waivers or voids, perhaps with assignments. Staffing may
    /// propose such a change but not make it.
    pub fn is_exception(&self) -> bool {
        match self {
            Self::Waive(_) | Self::Void(..) => true,
            Self::All { steps, .. } => {
                let mut others = steps
                    .iter()
                    .filter(|(_, step)| !matches!(step, Self::Assign(_)))
                    .peekable();
                others.peek().is_some() && others.all(|(_, step)| step.is_exception())
            }
            _ => false,
        }
    }

    fn passes_the_archive(&self) -> bool {
        match self {
            Self::Provision(provision) => provision.is_always_made(),
            other => matches!(other, Self::Archive | Self::Unarchive),
        }
    }

    pub fn apply(self, org: &Org, author: &Author, now: Time) -> Result<Applied> {
        if org.settings.archived && !self.passes_the_archive() {
            return Err(org.archived());
        }

        let mut draft = Draft::new(org, author, now)?;
        draft.is_about_one_user =
            !author.is_request && matches!(self, Self::PutUser(_) | Self::Provision(_));
        // A refusal has left its faults in the draft, and the review may find more.
        let effect = self.perform(&mut draft).unwrap_or_default();
        draft.follow_grid();
        draft.follow_groups();
        draft.follow_standing_screens();
        draft.pin_directory_words();
        draft.review();
        draft.finish(effect)
    }

    fn perform(self, draft: &mut Draft) -> Step<Effect> {
        if self.rules().needs_editor {
            draft.require_editor("", "this change")?;
        }

        let engagement = |id| Effect::Engagements(vec![id]);
        match self {
            Self::ReplacePolicy(document) => draft.replace_policy(*document, Scope::Document),
            Self::Configure { settings, fill } => draft.configure(&settings, &fill)?,
            Self::Restore(earlier) => {
                draft.note = Some(format!("Restored revision {}", earlier.version.revision));
                draft.restore(&earlier, Scope::Restore)?
            }
            Self::Undo(undo) => draft.undo(undo)?,
            Self::Archive => draft.edit_settings(|settings| settings.archived = true),
            Self::Unarchive => draft.edit_settings(|settings| settings.archived = false),
            Self::PutUser(user) => draft.put_user(user)?,
            Self::MergeUsers(from, merge) => draft.merge_users(&from, &merge)?,
            Self::PutSubject(subject) => draft.put_subject(&subject)?,
            Self::PutObject(object) => draft.put_object(object.into())?,
            Self::PatchObject(patch) => draft.put_object(patch)?,
            Self::PutTeam(team) => draft.put_team(&team)?,
            Self::MovePeople { people, from, to } => {
                draft.move_people(&people, from.as_deref(), to.as_deref())?
            }
            Self::SplitTeam(name, split) => draft.split_team(&name, &split)?,
            Self::PutArea(area) => draft.put_area(&area)?,
            Self::SplitArea(name, split) => draft.split_area(&name, split)?,
            Self::EditName(edit) => draft.edit_name(&edit)?,
            Self::PutClass(class) => draft.put_class(&class)?,
            Self::PutCompany(company) => draft.put_company(&company)?,
            Self::AddOutsideParty(party) => draft.add_outside_party(party)?,
            Self::MergeCompanies(from, merge) => draft.merge_companies(&from, &merge)?,
            Self::MergeClasses(from, merge) => draft.merge_classes(&from, &merge)?,
            Self::DeleteLayout(name) => draft.delete_layout(&name)?,
            Self::PutProject(project) => draft.put_project(&project)?,
            Self::ReleaseCompartments => draft.release_compartments(),
            Self::Delete(Collection::Users, name) => draft.delete_user(&name)?,
            Self::Delete(Collection::Subjects, name) => draft.delete_subject(&name)?,
            Self::Delete(Collection::Objects, name) => draft.delete_object(&name)?,
            Self::Delete(Collection::Classes, name) => draft.delete_class(&name)?,
            Self::Delete(Collection::Teams, name) => draft.delete_team(&name)?,
            Self::Delete(Collection::Areas, name) => draft.delete_area(&name)?,
            Self::Delete(list @ (Collection::Companies | Collection::Projects), name) => {
                draft.delete_company(list, &name)?
            }
            Self::Rename {
                collection: list @ (Collection::Companies | Collection::Projects),
                from,
                to,
            } => {
                draft.listed(list, &from)?;
                draft.rename(list.table(), &from, &to)?;
            }
            Self::Rename {
                collection,
                from,
                to,
            } => draft.rename(collection, &from, &to)?,
            Self::Relabel(object, relabel) => draft.relabel(&object, relabel)?,
            Self::Accept {
                finding,
                title,
                note,
            } => draft.accept(finding, title, note)?,
            Self::Assign(assignment) => return draft.assign(assignment).map(engagement),
            Self::Declare(work) => draft.check_declaration(&work)?,
            Self::End(id, at) => return draft.end(id, at).map(|()| engagement(id)),
            Self::Void(id, reason) => return draft.void(id, reason).map(|()| engagement(id)),
            Self::Waive(waiver) => return draft.waive(waiver).map(Effect::Waiver),
            Self::RevokeWaiver(id) => return draft.revoke_waiver(id).map(|()| Effect::Waiver(id)),
            Self::CloseProject(name) => return draft.close_project(&name).map(Effect::Engagements),
            Self::PlaceScreen(screen) => return draft.place_screen(screen).map(Effect::Screen),
            Self::LiftScreen(id, reason) => {
                return draft.lift_screen(id, reason).map(|()| Effect::Screen(id));
            }
            Self::PlaceStandingScreen(standing) => {
                let placed = draft.place_standing_screen(standing);
                return placed.map(Effect::StandingScreen);
            }
            Self::LiftStandingScreen(id, reason) => {
                let lifted = draft.lift_standing_screen(id, reason);
                return lifted.map(|()| Effect::StandingScreen(id));
            }
            Self::Acknowledge(id, note) => draft.acknowledge(id, note)?,
            Self::Checks(checks, audience) => {
                return draft.run_checks(checks, audience).map(Effect::Answers);
            }
            Self::Provision(provision) => return provision.perform(draft),
            Self::Import(import) => return draft.import(*import).map(Effect::Rows),
            Self::All { steps, .. } => return Ok(perform_all(steps, draft)),
        }

        Ok(Effect::Nothing)
    }
}

/// Performs every step, even after one is refused, so that every fault is found.
fn perform_all(steps: Vec<(Place, Change)>, draft: &mut Draft) -> Effect {
    let mut engagements = Vec::new();
    for (place, step) in steps {
        draft.place = place;
        if let Ok(Effect::Engagements(ids)) = step.perform(draft) {
            engagements.extend(ids);
        }
    }
    Effect::Engagements(engagements)
}

impl Org {
    pub fn archived(&self) -> Error {
        let cause = format!(
            "{} is archived; it decides and changes nothing until it is brought back",
            self.slug
        );
        Code::Archived.because(cause)
    }

    /// An organization that holds a document and nothing else.
    pub fn from_document(slug: &str, document: Document, now: Time) -> Result<Self> {
        // A file has no stored history for an override to protect, so one is always given.
        let author = Author::unchecked("file");
        Ok(Change::ReplacePolicy(Box::new(document))
            .apply(&Self::new(slug), &author, now)?
            .org)
    }
}
