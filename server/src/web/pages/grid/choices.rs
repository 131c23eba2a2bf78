//! What an editor has chosen on the grid and not yet saved.
//!
//! Only the cells that differ from what is stored are posted. So two editors who change different
//! cells do not undo each other's work.

use std::collections::{BTreeMap, BTreeSet};

use crate::policy::{
    Org, ascending,
    change::Change,
    ids::{AreaId, TeamId},
    records::{
        Record,
        area::{Area, AreaDoc},
        team::{Team, TeamDoc},
    },
};

#[derive(Clone, Copy, PartialEq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Right {
    Neither,
    Read,
    Write,
}

impl Right {
    pub const ALL: [Self; 3] = [Self::Neither, Self::Read, Self::Write];

    /// The right that an area gives to a team by name.
    pub fn stated(area: &Area, team: TeamId) -> Self {
        match (area.write.contains(&team), area.read.contains(&team)) {
            (true, _) => Self::Write,
            (false, true) => Self::Read,
            (false, false) => Self::Neither,
        }
    }

    fn give(self, area: &mut Area, team: TeamId) {
        for (teams, right) in [(&mut area.read, Self::Read), (&mut area.write, Self::Write)] {
            let others = teams.iter().copied().filter(|other| *other != team);
            *teams = ascending(others.chain((self == right).then_some(team)).collect());
        }
    }
}

/// The value that a form posts for a changed cell.
pub fn cell_value(area: AreaId, team: TeamId, right: Right) -> String {
    format!("{} {} {right}", area.0, team.0)
}

/// The value that a form posts for putting one team within another.
pub fn nesting_value(inner: TeamId, outer: TeamId) -> String {
    format!("{} {}", inner.0, outer.0)
}

pub struct Choices {
    pub cells: BTreeMap<(AreaId, TeamId), Right>,
    /// Each is a team, and the team that is to include it.
    pub nestings: BTreeSet<(TeamId, TeamId)>,
}

impl Choices {
    /// Reads what was posted. It drops what is stored already, and what is about a deleted record.
    pub fn read(org: &Org, cells: &[String], nestings: &[String]) -> Self {
        let team = |id: &str| org.teams.by_id(TeamId(id.parse().ok()?));
        let cell = |text: &String| {
            let mut words = text.split(' ');
            let area = org.areas.by_id(AreaId(words.next()?.parse().ok()?))?;
            let team = team(words.next()?)?.id;
            let right: Right = words.next()?.parse().ok()?;
            (right != Right::stated(area, team)).then_some(((area.id, team), right))
        };
        let nesting = |text: &String| {
            let (inner, outer) = text.split_once(' ')?;
            let (inner, outer) = (team(inner)?, team(outer)?);
            (!outer.includes.contains(&inner.id)).then_some((inner.id, outer.id))
        };

        Self {
            cells: cells.iter().filter_map(cell).collect(),
            nestings: nestings.iter().filter_map(nesting).collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty() && self.nestings.is_empty()
    }

    /// Each record that the choices change, as it is and as it would be.
    fn replacements(&self, org: &Org) -> Vec<(Record, Record)> {
        let mut replacements = Vec::new();
        for stored in org.areas.values() {
            let mut area = Area::clone(stored);
            for ((_, team), right) in self.cells.iter().filter(|((id, _), _)| *id == stored.id) {
                right.give(&mut area, *team);
            }
            replacements.push((stored.clone().into(), area.into()));
        }

        for stored in org.teams.values() {
            let added = self
                .nestings
                .iter()
                .filter(|(_, outer)| *outer == stored.id);
            let includes = added.map(|(inner, _)| inner).chain(&stored.includes);
            let team = Team {
                includes: ascending(includes.copied().collect()),
                ..Team::clone(stored)
            };
            replacements.push((stored.clone().into(), team.into()));
        }

        replacements.retain(|(before, after)| before != after);
        replacements
    }

    /// The organization with the grid as it would be. It is only for drawing.
    pub fn sketch(&self, org: &Org) -> Org {
        org.sketch(self.replacements(org))
    }

    pub fn change(&self, org: &Org) -> Change {
        let step = |(_, record)| match record {
            Record::Area(area) => Some(Change::PutArea(AreaDoc::of(org, &area))),
            Record::Team(team) => Some(Change::PutTeam(TeamDoc::without_members(org, &team))),
            _ => None,
        };
        Change::all(
            "grid.set",
            self.replacements(org).into_iter().filter_map(step),
        )
    }
}
