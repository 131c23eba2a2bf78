//! The grid of teams by areas, and the labels that it gives to users and objects.
//!
//! Those labels are held in memory and never stored. So a change of one cell stores one record,
//! however many people and objects it relabels.

pub mod derivation;
mod words;

use std::sync::Arc;

use self::derivation::{PlacedArea, Rights};
use super::{
    ids::{AreaId, RecordContext, TeamId},
    org::Org,
    records::{
        object::Object,
        team::{Team, TeamDoc},
        user::User,
    },
};
use crate::lattice::{Clearance, Label, LabelPolicy, SubjectLabel};

impl Org {
    /// Whether the organization uses teams and areas, or has been started for them.
    pub fn is_for_areas(&self) -> bool {
        !self.teams.is_empty() || self.has_areas() || self.awaits_areas()
    }

    /// Whether any part of a user's own label is chosen by hand.
    pub fn labels_people_by_hand(&self) -> bool {
        match self.settings.policies[..] {
            [] => false,
            [LabelPolicy::Mls] => !self.has_areas() && !self.awaits_areas(),
            _ => true,
        }
    }

    pub fn placed_area(&self, name: &str) -> Option<&PlacedArea> {
        self.grid.area(self.areas.by_name(name)?.id)
    }

    /// The team with its direct members, in the order of their names.
    pub fn team_doc(&self, team: &Team) -> TeamDoc {
        let members = self.direct_members(team.id).map(|id| self.user_name(id));
        let mut members: Vec<String> = members.map(Into::into).collect();
        members.sort();
        TeamDoc {
            members: Some(members),
            ..TeamDoc::without_members(self, team)
        }
    }

    /// Whether a user is in a team: directly, by a group, or by a team that it includes.
    pub fn is_in_team(&self, user: &User, team: TeamId) -> bool {
        self.teams_of(user)
            .any(|own| self.grid.is_within(own, team))
    }

    /// The names of the teams that a user is in directly or by a group.
    pub fn team_names_of(&self, user: &User) -> Vec<String> {
        self.team_names(&self.teams_of(user).collect::<Vec<_>>())
    }

    /// Every team that a user is in, in any way, with repeats.
    pub fn all_teams_of<'a>(&'a self, user: &'a User) -> impl Iterator<Item = TeamId> {
        let with_outer = |own| self.grid.around(own).iter().copied().chain([own]);
        self.teams_of(user).flat_map(with_outer)
    }

    /// What the grid lets a user do while they are active. A deactivated user may do nothing.
    pub fn present_rights_of(&self, user: &User) -> Rights {
        if user.active {
            self.rights_of(user)
        } else {
            Rights::default()
        }
    }

    pub fn objects_in(&self, area: AreaId) -> impl Iterator<Item = &Arc<Object>> {
        let markings = self.markings.keys().filter(move |it| it.area == Some(area));
        markings.flat_map(|marking| self.carrying(marking))
    }

    /// The areas that a user writes, and so has a working login for.
    pub fn areas_written_by(&self, user: &User) -> impl Iterator<Item = &PlacedArea> + use<'_> {
        self.grid.areas_in(user.written_areas.unwrap_or_default())
    }

    pub fn working_login_count(&self) -> usize {
        let users = self.users.values().take_while(|_| self.has_areas());
        users
            .filter_map(|user| user.written_areas)
            .map(|areas| areas.len() as usize)
            .sum()
    }

    /// The label of each of a user's stored logins, and then of each working login.
    pub fn labels_of<'a>(&'a self, user: &'a User) -> impl Iterator<Item = SubjectLabel> {
        let working = self
            .areas_written_by(user)
            .map(|area| working_label(user, area));
        user.stored_logins().map(|(_, label)| *label).chain(working)
    }
}

/// The label at which a user works in an area. It keeps the Biba part of the user's own label.
pub fn working_label(user: &User, area: &PlacedArea) -> SubjectLabel {
    Label {
        biba: user.label.biba,
        mls: Some(Clearance::pinned(area.element())),
    }
}
