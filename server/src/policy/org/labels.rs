//! Reading the labels that callers state, and adding the MLS parts that areas give.

use std::sync::Arc;

use super::Org;
use crate::{
    lattice::{
        Clearance, Compartments, Element, Label, LabelError, LabelPolicy, Names, ObjectLabel,
        SubjectLabel, WrittenLabel, parse_among,
    },
    parallel::checkpoint,
    policy::{
        grid::derivation::{Grid, Rights},
        ids::TeamId,
        records::{Record, object::Object, user::User},
    },
};

/// Reads a label that has exactly the parts of `policies`, but no MLS part if areas give that.
pub(in crate::policy) fn stated_label(
    text: &str,
    names: &Names,
    policies: &[LabelPolicy],
    is_derived: bool,
) -> Result<WrittenLabel, LabelError> {
    let stated = match is_derived {
        true => policies
            .strip_suffix(&[LabelPolicy::Mls])
            .unwrap_or(policies),
        false => policies,
    };
    let label = parse_among(text, names, stated)?;
    if is_derived && label.mls.is_some() {
        return Err(LabelError::DerivedPart);
    }
    label.exactly(stated, names)
}

impl Org {
    pub fn has_areas(&self) -> bool {
        !self.areas.is_empty()
    }

    /// Whether the organization has been started for areas, and has none yet: it has MLS without
    /// blind writes, and has made no use of MLS by hand.
    pub fn awaits_areas(&self) -> bool {
        let settings = &self.settings;
        let is_low = |label: &SubjectLabel| label.mls == Some(Clearance::pinned(Element::Low));
        !settings.allows_blind_writes()
            && settings.policies.contains(&LabelPolicy::Mls)
            && settings.names.mls.is_empty()
            && !self.has_areas()
            && self.objects.is_empty()
            && self
                .cohorts
                .iter()
                .all(|(cohort, _)| cohort.labels.iter().all(is_low))
    }

    fn read_label(&self, text: &str, is_derived: bool) -> Result<WrittenLabel, LabelError> {
        stated_label(
            text,
            &self.settings.names,
            &self.settings.policies,
            is_derived,
        )
    }

    /// Reads the label of a declared login.
    pub fn subject_label(&self, text: &str) -> Result<SubjectLabel, LabelError> {
        Ok(self.read_label(text, false)?.on_subject())
    }

    /// Reads a user's own label, which has no MLS part where there are areas.
    pub fn user_label(&self, text: &str) -> Result<SubjectLabel, LabelError> {
        match self.read_label(text, self.has_areas()) {
            // People can be added before the first area. With no blind writes, `low` reaches nothing.
            Err(LabelError::MissingPart(LabelPolicy::Mls, _)) if self.awaits_areas() => Ok(Label {
                mls: Some(Clearance::pinned(Element::Low)),
                ..self.read_label(text, true)?.on_subject()
            }),
            read => Ok(read?.on_subject()),
        }
    }

    /// Reads an object's label, which has no MLS part if the object is in an area.
    pub fn object_label(&self, text: &str, is_in_area: bool) -> Result<ObjectLabel, LabelError> {
        self.read_label(text, is_in_area)?.on_object()
    }

    /// Reads a label to move to, which may leave a policy out.
    pub fn partial_label(&self, text: &str) -> Result<ObjectLabel, LabelError> {
        let policies = &self.settings.policies;
        let label = parse_among(text, &self.settings.names, policies)?;
        let label = label.within(policies)?.on_object()?;
        if label.is_empty() {
            Err(LabelError::Blank)
        } else {
            Ok(label)
        }
    }

    /// The label of a user who is added without one. `None` if every user must state a label.
    pub fn starting_label(&self) -> Option<SubjectLabel> {
        self.settings
            .default_label
            .or_else(|| self.user_label("").ok())
    }

    /// Whether a user has no more access than everyone starts with.
    pub fn has_only_default_access(&self, user: &User) -> bool {
        user.stated_label() == self.starting_label().unwrap_or_default()
            && user.subjects.is_empty()
            && self.teams_of(user).next().is_none()
    }

    /// The teams that a user is in directly or by a group, without the teams that include those.
    pub fn teams_of<'a>(&'a self, user: &'a User) -> impl Iterator<Item = TeamId> {
        let by_groups = user
            .groups
            .iter()
            .flat_map(|id| self.grid.teams_of_group(*id));
        user.teams.iter().chain(by_groups).copied()
    }

    pub fn rights_of(&self, user: &User) -> Rights {
        let of_teams = self.teams_of(user).map(|team| self.grid.rights_of(team));
        of_teams.fold(Rights::default(), Rights::union)
    }

    /// The compartments of all areas, and the one that marks people's own logins.
    pub fn area_compartments(&self) -> Compartments {
        let of_areas = self.areas.values().filter_map(|area| area.compartment);
        of_areas.chain(self.settings.own_compartment).collect()
    }

    /// The user with the label that the grid gives. `None` if the user has that label already.
    fn relabelled_user(&self, user: &User) -> Option<User> {
        let (element, written_areas) = if self.has_areas() {
            // No object has the own compartment, so this login writes nothing.
            let Rights { reads, writes } = self.rights_of(user);
            let own = self.settings.own_compartment.into_iter().collect();
            (Some(Element::Grade(0, reads.union(own))), Some(writes))
        } else {
            // Once the last area has gone, a label that areas gave becomes `low`.
            user.written_areas?;
            let uses_mls = self.settings.policies.contains(&LabelPolicy::Mls);
            (uses_mls.then_some(Element::Low), None)
        };

        let label = Label {
            mls: element.map(Clearance::pinned),
            ..user.label
        };
        let differs = (label, written_areas) != (user.label, user.written_areas);
        differs.then(|| User {
            label,
            written_areas,
            ..user.clone()
        })
    }

    /// The object with the label of its area. `None` if it has that label already, or has no area.
    fn relabelled_object(&self, object: &Object) -> Option<Object> {
        // Only a change that is under way has an area that the grid lacks. `high` keeps it closed.
        let area = self.grid.area(object.marking.area?);
        let mls = Some(area.map_or(Element::High, |area| area.element()));
        let label = Label {
            mls,
            ..object.marking.label
        };
        (label != object.marking.label).then(|| object.with_label(label))
    }

    /// The record as it is held in memory: with the part of its label that areas give.
    pub(in crate::policy) fn with_derived_label(&self, record: Record) -> Record {
        let relabelled = match &record {
            Record::User(user) => self.relabelled_user(user).map(Record::from),
            Record::Object(object) => self.relabelled_object(object).map(Record::from),
            _ => None,
        };
        relabelled.unwrap_or(record)
    }

    /// Works the grid out again. The labels of users and objects stay as they are.
    pub fn derive_grid(&mut self) {
        let teams: Vec<_> = self.teams.values().map(|team| &**team).collect();
        let group_named = |name: &str| Some(self.groups.by_name(name)?.id);
        self.grid = Arc::new(Grid::derive(&teams, self.areas.values(), group_named));
    }

    /// A copy in which some teams and areas are replaced, to be drawn. Only its grid is worked out
    /// again, and nothing is validated, so it must not decide anything.
    pub fn sketch(&self, replacements: Vec<(Record, Record)>) -> Self {
        let mut sketch = self.clone();
        for (before, after) in replacements {
            sketch.replace(Some(&before), Some(after));
        }
        sketch.derive_grid();
        sketch
    }

    /// Gives every user and every object the label that the grid calls for.
    pub(in crate::policy) fn relabel_by_grid(&mut self) {
        if !self.has_areas() {
            return;
        }

        for user in self.users.clone().values() {
            if let Some(relabelled) = self.relabelled_user(user) {
                checkpoint();
                self.replace(Some(&user.clone().into()), Some(relabelled.into()));
            }
        }
        for carriers in self.markings.clone().values() {
            // The objects of one marking are all up to date, or all out of date.
            for object in carriers.iter().map(|keyed| keyed.record()) {
                let Some(relabelled) = self.relabelled_object(object) else {
                    break;
                };
                checkpoint();
                self.replace(Some(&object.clone().into()), Some(relabelled.into()));
            }
        }
    }
}
