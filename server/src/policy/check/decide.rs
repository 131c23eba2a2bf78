//! The one decision. Checks, lists, the matrix and the export's proof all come here.

use std::{borrow::Cow, ops::Deref};

use super::{
    request::Action,
    work::{AtHand, PieceOfWork, join},
};
use crate::{
    lattice::{Clearance, Element, Label, LabelPolicy, ObjectLabel, SubjectLabel},
    policy::{
        grid::{derivation::PlacedArea, working_label},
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

/// A stored label, or the label of a working login. Unlike a `Cow`, it is no larger than a pointer
/// and a tag.
#[derive(Clone, Debug)]
pub enum LoginLabel<'a> {
    Stored(&'a SubjectLabel),
    Working(Box<SubjectLabel>),
}

impl LoginLabel<'_> {
    pub fn working(user: &User, area: &PlacedArea) -> Self {
        Self::Working(Box::new(working_label(user, area)))
    }
}

impl Deref for LoginLabel<'_> {
    type Target = SubjectLabel;

    fn deref(&self) -> &SubjectLabel {
        match self {
            Self::Stored(label) => label,
            Self::Working(label) => label,
        }
    }
}

/// Who asks: a user, at one label and in one working set, with their wall history.
#[derive(Clone)]
pub struct Actor<'a> {
    pub user: &'a User,
    pub label: LoginLabel<'a>,
    /// The area that the user works in, which gives `label` its MLS part.
    pub area: Option<&'a PlacedArea>,
    pub working: WorkingSet,
    pub standing: Standing<'a>,
}

/// What is asked of an object: the action, any labels that it moves to, and the work that it is part of.
#[derive(Clone, Debug, Default)]
pub struct Attempt {
    pub action: Action,
    pub as_label: Option<Box<ObjectLabel>>,
    pub new_label: Option<Box<ObjectLabel>>,
    pub work: Option<Box<PieceOfWork>>,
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
    /// The user would work in an area that they do not write.
    NotAWriter,
    /// The user may not read something that is at hand.
    AtHand,
    /// None of the user's logins could have read what is at hand and may write the object.
    NoLogin,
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
    NotWithin(CompanyId),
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
    pub fn at_hand(&self) -> Option<&AtHand> {
        self.work.as_ref()?.at_hand.as_ref()
    }

    pub fn assumed(&self, policy: LabelPolicy) -> Option<&Element> {
        self.as_label.as_ref()?.get(policy)
    }

    pub fn new_element(&self, policy: LabelPolicy) -> Option<&Element> {
        self.new_label.as_ref()?.get(policy)
    }

    pub fn labels_allow(&self, subject: &SubjectLabel, object: &ObjectLabel) -> bool {
        let allows = |policy| {
            self.judge_labels(self.action, policy, subject, object)
                .is_none()
        };
        LabelPolicy::ALL.into_iter().all(allows)
    }

    fn judge_labels(
        &self,
        action: Action,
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

        if action == Action::Relabel {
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
        if action.reads() && !policy.lets_flow(object, effective) {
            return Some(LabelDenial::Read);
        }

        (action.writes() && !policy.lets_flow(effective, object)).then_some(LabelDenial::Write)
    }
}

impl Org {
    /// The action whose rules apply. With no blind writes, a write is decided as a create is.
    pub fn decided_as(&self, action: Action) -> Action {
        match action {
            Action::Write if !self.settings.allows_blind_writes() => Action::Create,
            other => other,
        }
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
            label: LoginLabel::Stored(label),
            area: None,
            working,
            standing: org.standing(user.id, at),
        }
    }

    /// The same user at the label of an area, or unchanged if no area is given.
    pub fn working_in(self, area: Option<&'a PlacedArea>) -> Self {
        match area {
            Some(placed) => Self {
                label: LoginLabel::working(self.user, placed),
                area,
                ..self
            },
            None => self,
        }
    }

    pub fn decide(&self, attempt: &Attempt, object: &Marking) -> Verdict<'a> {
        self.decide_as(
            self.standing.org.decided_as(attempt.action),
            attempt,
            object,
        )
    }

    /// Decides as FreeBSD's kernel does, which cannot be told to refuse blind writes.
    pub fn decide_with_blind_writes(&self, attempt: &Attempt, object: &Marking) -> Verdict<'a> {
        self.decide_as(attempt.action, attempt, object)
    }

    fn decide_as(&self, action: Action, attempt: &Attempt, object: &Marking) -> Verdict<'a> {
        match &attempt.work {
            None => self.decide_alone(action, attempt, object),
            Some(work) => self.decide_step(work, action, attempt, object),
        }
    }

    /// Decides a request that does not say what is at hand.
    fn decide_alone(&self, action: Action, attempt: &Attempt, object: &Marking) -> Verdict<'a> {
        let judge = |policy| attempt.judge_labels(action, policy, &self.label, &object.label);
        let is_outsider = self
            .area
            .is_some_and(|area| !self.user.writes_in(area.compartment));
        Verdict {
            inactive: !self.user.active,
            biba: judge(LabelPolicy::Biba),
            mls: if is_outsider {
                Some(LabelDenial::NotAWriter)
            } else {
                judge(LabelPolicy::Mls)
            },
            wall: self.judge_wall(action, &object.companies),
        }
    }

    /// Decides one step of a piece of work.
    fn decide_step(
        &self,
        work: &PieceOfWork,
        action: Action,
        attempt: &Attempt,
        object: &Marking,
    ) -> Verdict<'a> {
        let (mut verdict, working) = match &work.at_hand {
            None => (
                self.decide_alone(action, attempt, object),
                self.working_set(&object.companies),
            ),
            Some(at_hand) => {
                let Label { biba, mls } = self.judge_labels_with(at_hand, action, &object.label);
                let verdict = Verdict {
                    inactive: !self.user.active,
                    biba,
                    mls,
                    wall: self.judge_wall_with(at_hand, action, &object.companies),
                };
                (verdict, &at_hand.companies[..])
            }
        };

        if let (Some(within), Ok(_)) = (&work.within, &verdict.wall)
            && let Some(company) =
                first_outside(&object.companies, within).or_else(|| first_outside(working, within))
        {
            verdict.wall = Err(WallDenial::NotWithin(company));
        }
        verdict
    }

    /// The user reads at their own label. They write by any login that could have read it all.
    fn judge_labels_with(
        &self,
        at_hand: &AtHand,
        action: Action,
        object: &ObjectLabel,
    ) -> Label<LabelDenial> {
        let own = &self.user.label;
        let plain = Attempt::default();
        let judge = |action, login: &SubjectLabel, label: &ObjectLabel| {
            Label::from_fn(|policy| plain.judge_labels(action, policy, login, label))
        };

        let mut denials = judge(Action::Read, own, &at_hand.label).map(|_, _| LabelDenial::AtHand);
        if action.reads() {
            denials = denials.or(&judge(Action::Read, own, object));
        }
        if !action.writes() {
            return denials;
        }

        let read = match action.reads() {
            true => join(&at_hand.label_for(self.user), object),
            false => at_hand.label,
        };
        let can_carry = |login: &SubjectLabel| {
            judge(Action::Read, login, &read).is_empty()
                && judge(Action::Write, login, object).is_empty()
        };
        // A declared login that is exempt from a policy could carry anything anywhere.
        let declared = self.user.subjects.iter().map(|login| login.label);
        let declared = declared.filter(|label| !label.effective().is_exempt());
        let areas = self.standing.org.areas_written_by(self.user);
        let mut others = declared.chain(areas.map(|area| working_label(self.user, area)));

        let by_own = judge(Action::Write, own, object);
        match by_own.is_empty() || others.any(|login| can_carry(&login)) {
            true => denials,
            false => denials.or(&by_own.map(|_, _| LabelDenial::NoLogin)),
        }
    }

    /// The working set is what is at hand, and for a read the object's companies as well.
    fn judge_wall_with(
        &self,
        at_hand: &AtHand,
        action: Action,
        object: &[CompanyId],
    ) -> Result<Vec<CompanyId>, WallDenial<'a>> {
        let first_access = self.admit(action, &at_hand.companies, object)?;
        match first_outside(&at_hand.companies, object) {
            Some(company) if action.writes() => Err(WallDenial::WriteDown(company)),
            _ => Ok(first_access),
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
        self.judge_flow(action, object).map(|()| first_access)
    }

    /// The part of the wall that is left once every company is known to be held and not barred.
    pub fn judge_flow(&self, action: Action, object: &[CompanyId]) -> Result<(), WallDenial<'a>> {
        let working = self.working_set(object);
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

        Ok(())
    }

    /// Every company touched must be unbarred, at peace with the others, and held.
    fn admit(
        &self,
        action: Action,
        working: &[CompanyId],
        object: &[CompanyId],
    ) -> Result<Vec<CompanyId>, WallDenial<'a>> {
        let Standing { org, .. } = self.standing;
        let touched = match working.is_empty() || working == object {
            true => Cow::Borrowed(object),
            false => Cow::Owned(ascending([working, object].concat())),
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
                && !org.is_outside(*id)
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
