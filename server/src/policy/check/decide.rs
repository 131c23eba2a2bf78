//! The one decision. Checks, lists, the matrix and the export's proof all come here.

use std::borrow::Cow;

use super::request::Action;
use crate::{
    lattice::{Clearance, Element, LabelPolicy, ObjectLabel, SubjectLabel},
    policy::{
        ids::{CompanyId, RecordContext, ascending},
        org::Org,
        records::{object::Marking, settings::WallMode, user::User},
        wall::{Bar, Standing},
    },
    time::Time,
};

/// The companies that a request works in, ascending, with the client of each project.
#[derive(Clone, Debug)]
pub enum WorkingSet {
    Login(Vec<CompanyId>),
    /// A `user` request that names its companies.
    Chosen(Vec<CompanyId>),
    /// A `user` request alone: the object's companies.
    Implied,
}

/// Who asks: a user, at one label and in one working set, with their wall history.
#[derive(Clone)]
pub struct Actor<'a> {
    pub user: &'a User,
    pub label: &'a SubjectLabel,
    pub working: WorkingSet,
    pub standing: Standing<'a>,
}

/// What is asked of an object: the action, and any labels that it moves to.
#[derive(Clone, Debug, Default)]
pub struct Attempt {
    pub action: Action,
    pub as_label: Option<Box<ObjectLabel>>,
    pub new_label: Option<Box<ObjectLabel>>,
}

impl From<Action> for Attempt {
    fn from(action: Action) -> Self {
        Self {
            action,
            ..Self::default()
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LabelDenial {
    Read,
    Write,
    AssumedOutOfRange,
    OldOutOfRange,
    NewOutOfRange,
    /// The label and the organization disagree on the policy, which validation rules out.
    MissingPart,
}

#[derive(Clone, Copy, Debug)]
pub enum WallDenial<'a> {
    Barred(CompanyId, Bar<'a>),
    Competing(CompanyId, CompanyId),
    NotEngaged(CompanyId),
    ReadUp(CompanyId),
    WriteDown(CompanyId),
}

/// What each policy says to one request.
#[derive(Clone, Debug)]
pub struct Verdict<'a> {
    pub inactive: bool,
    pub biba: Option<LabelDenial>,
    pub mls: Option<LabelDenial>,
    /// Either the denial, or the companies for which this would be the first access.
    pub wall: Result<Vec<CompanyId>, WallDenial<'a>>,
}

impl Verdict<'_> {
    pub fn labels_allow(&self) -> bool {
        self.biba.is_none() && self.mls.is_none()
    }

    pub fn allowed(&self) -> bool {
        !self.inactive && self.labels_allow() && self.wall.is_ok()
    }

    pub fn denial(&self, policy: LabelPolicy) -> Option<LabelDenial> {
        match policy {
            LabelPolicy::Biba => self.biba,
            LabelPolicy::Mls => self.mls,
        }
    }

    /// The engagements that must be committed before this verdict may be acted on.
    pub fn first_access(&self) -> &[CompanyId] {
        match &self.wall {
            Ok(companies) if self.allowed() => companies,
            _ => &[],
        }
    }
}

impl Attempt {
    pub fn assumed(&self, policy: LabelPolicy) -> Option<&Element> {
        self.as_label.as_ref()?.get(policy)
    }

    pub fn new_element(&self, policy: LabelPolicy) -> Option<&Element> {
        self.new_label.as_ref()?.get(policy)
    }

    pub fn labels_allow(&self, subject: &SubjectLabel, object: &ObjectLabel) -> bool {
        let allows = |policy| self.judge_labels(policy, subject, object).is_none();
        LabelPolicy::ALL.into_iter().all(allows)
    }

    fn judge_labels(
        &self,
        policy: LabelPolicy,
        subject: &SubjectLabel,
        object: &ObjectLabel,
    ) -> Option<LabelDenial> {
        let (clearance, object) = match (subject.get(policy), object.get(policy)) {
            (Some(clearance), Some(object)) => (clearance, object),
            (None, None) => return None,
            _ => return Some(LabelDenial::MissingPart),
        };

        let effective = match self.assumed(policy) {
            Some(assumed) if !clearance.may_assign(assumed) => {
                return Some(LabelDenial::AssumedOutOfRange);
            }
            Some(assumed) => assumed,
            None => &clearance.effective,
        };

        if self.action == Action::Relabel {
            let moved = Clearance {
                effective: *effective,
                ..*clearance
            };
            if !moved.spans(object) {
                return Some(LabelDenial::OldOutOfRange);
            }
            let refused = self
                .new_element(policy)
                .is_some_and(|new| !moved.may_assign(new));
            return refused.then_some(LabelDenial::NewOutOfRange);
        }
        if self.action.reads() && !policy.lets_flow(object, effective) {
            return Some(LabelDenial::Read);
        }

        (self.action.writes() && !policy.lets_flow(effective, object)).then_some(LabelDenial::Write)
    }
}

impl<'a> Actor<'a> {
    pub fn new(
        org: &'a Org,
        user: &'a User,
        label: &'a SubjectLabel,
        working: WorkingSet,
        at: Time,
    ) -> Self {
        Self {
            user,
            label,
            working,
            standing: org.standing(user.id, at),
        }
    }

    pub fn decide(&self, attempt: &Attempt, object: &Marking) -> Verdict<'a> {
        Verdict {
            inactive: !self.user.active,
            biba: attempt.judge_labels(LabelPolicy::Biba, self.label, &object.label),
            mls: attempt.judge_labels(LabelPolicy::Mls, self.label, &object.label),
            wall: self.judge_wall(attempt.action, &object.companies),
        }
    }

    pub fn may(&self, action: Action, object: &Marking) -> bool {
        self.decide(&action.into(), object).allowed()
    }

    pub fn working_set<'s>(&'s self, object: &'s [CompanyId]) -> &'s [CompanyId] {
        match &self.working {
            WorkingSet::Login(companies) | WorkingSet::Chosen(companies) => companies,
            WorkingSet::Implied => object,
        }
    }

    /// The wall alone, as if the user were active and every label allowed.
    pub fn judge_wall(
        &self,
        action: Action,
        object: &[CompanyId],
    ) -> Result<Vec<CompanyId>, WallDenial<'a>> {
        let working = self.working_set(object);
        let first_access = match (working, object) {
            ([], []) => Vec::new(),
            _ => self.admit(action, working, object)?,
        };
        if action.reads()
            && let Some(company) = first_outside(object, working)
        {
            return Err(WallDenial::ReadUp(company));
        }

        if action.writes() {
            let leaked = match self.working {
                WorkingSet::Implied => self
                    .standing
                    .each_known()
                    .filter(|known| object.binary_search(known).is_err())
                    .min(),
                _ => first_outside(working, object),
            };
            if let Some(company) = leaked {
                return Err(WallDenial::WriteDown(company));
            }
        }

        Ok(first_access)
    }

    /// Every company touched must be unbarred, at peace with the others, and held.
    fn admit(
        &self,
        action: Action,
        working: &[CompanyId],
        object: &[CompanyId],
    ) -> Result<Vec<CompanyId>, WallDenial<'a>> {
        let Standing { org, .. } = self.standing;
        let touched = match self.working {
            WorkingSet::Implied => Cow::Borrowed(object),
            _ => Cow::Owned(ascending([working, object].concat())),
        };
        if let Some((company, bar)) = self.standing.first_bar(&touched) {
            return Err(WallDenial::Barred(company, bar));
        }
        if let Some((one, other)) = org.competing_pair(&touched) {
            return Err(WallDenial::Competing(one, other));
        }

        let may_open = org.settings.wall == Some(WallMode::FirstAccess)
            && action != Action::Relabel
            && !matches!(self.working, WorkingSet::Login(_));
        let opens = |id: &CompanyId| {
            may_open
                && object.contains(id)
                && org.client_of(*id).is_none()
                && !self.standing.has_any_engagement_with(*id)
        };
        let unheld = touched.iter().filter(|id| !self.standing.holds(**id));
        unheld
            .map(|id| opens(id).then_some(*id).ok_or(WallDenial::NotEngaged(*id)))
            .collect()
    }
}

/// The first company of `part` that the ascending `whole` lacks.
fn first_outside(part: &[CompanyId], whole: &[CompanyId]) -> Option<CompanyId> {
    part.iter()
        .copied()
        .find(|company| whole.binary_search(company).is_err())
}

pub fn is_subset(part: &[CompanyId], whole: &[CompanyId]) -> bool {
    first_outside(part, whole).is_none()
}
