//! Adding, editing, splitting and deleting teams.

use std::sync::Arc;

use super::{Team, TeamDoc, TeamSplit};
use crate::{
    error::Code,
    policy::{
        change::draft::{Draft, Step},
        ids::{TeamId, ascending},
    },
    text::{Key, check_name, quoted, some_of},
};

/// There is a limit because the grid compares every team with every other.
const MAX_TEAMS: usize = 1000;
const MAX_GROUPS: usize = 1000;

impl Draft<'_> {
    pub fn put_team(&mut self, doc: &TeamDoc) -> Step {
        let id = self.add_team(&doc.name)?;
        self.link_team(doc)?;
        match &doc.members {
            Some(members) => self.set_members(id, members),
            None => Ok(()),
        }
    }

    /// Adds a team with nobody in it, unless there is a team of this name.
    pub fn add_team(&mut self, name: &str) -> Step<TeamId> {
        let name = self.named(name)?;
        if let Some(stored) = self.org.teams.by_name(&name).cloned() {
            let (id, name) = (stored.id, self.spelling(name, Some(&stored.name)));
            self.edit(stored, |team| team.name = name);
            return Ok(id);
        }
        if self.org.teams.len() >= MAX_TEAMS {
            let cause = format!("an organization has at most {MAX_TEAMS} teams");
            return self.refuse(Code::Invalid, "name", cause);
        }

        let team = Team {
            id: TeamId(self.new_id()),
            name,
            groups: Vec::new(),
            includes: Vec::new(),
        };
        let id = team.id;
        self.store(None, team);
        Ok(id)
    }

    /// Sets a stored team's groups and the teams that it includes.
    pub fn link_team(&mut self, doc: &TeamDoc) -> Step {
        let team = self.stored_team(&doc.name)?;
        let groups = doc.groups.as_ref().map(|names| self.group_names(names));
        let includes = doc.includes.as_ref();
        let includes = includes.map(|names| self.referred_teams("includes", names));

        let (groups, includes) = (groups.transpose()?, includes.transpose()?);
        self.edit(team, |team| {
            team.groups = groups.unwrap_or(team.groups.clone());
            team.includes = includes.unwrap_or(team.includes.clone());
        });
        Ok(())
    }

    /// Validates the names of groups, and follows those that the directory has renamed since.
    fn group_names(&mut self, names: &[String]) -> Step<Vec<String>> {
        if names.len() > MAX_GROUPS {
            let cause = format!("a team has at most {MAX_GROUPS} groups");
            return self.refuse(Code::Invalid, "groups", cause);
        }

        let mut groups: Vec<String> = Vec::new();
        for name in names {
            self.valid("groups", check_name(name))?;
            let renamed = self.org.renamed_group(name);
            groups.push(renamed.map_or(name.clone(), |group| group.name.to_string()));
        }
        groups.sort_by_cached_key(|name| Key::of(name));
        groups.dedup_by_key(|name| Key::of(name));
        Ok(groups)
    }

    /// The team that the request's URL names.
    pub fn stored_team(&mut self, name: &str) -> Step<Arc<Team>> {
        self.existing(self.org.teams.by_name(name).cloned(), "team", name)
    }

    pub fn referred_team(&mut self, field: &str, name: &str) -> Step<TeamId> {
        let id = self.org.teams.by_name(name).map(|team| team.id);
        self.referred(id, field, "team", name)
    }

    /// The teams that a field names, sorted.
    pub fn referred_teams(&mut self, field: &str, names: &[String]) -> Step<Vec<TeamId>> {
        let ids = names.iter().map(|name| self.referred_team(field, name));
        ids.collect::<Step<_>>().map(ascending)
    }

    pub fn delete_team(&mut self, name: &str) -> Step {
        let team = self.stored_team(name)?;
        let areas = self.org.areas.values().filter(|area| area.names(team.id));
        let areas = areas.map(|area| format!("the area {}", area.name));
        let teams = self.org.teams.values();
        let teams = teams.filter(|other| other.includes.contains(&team.id));
        let teams = teams.map(|other| format!("the team {}", other.name));

        let uses: Vec<_> = areas.chain(teams).collect();
        if !uses.is_empty() {
            let cause = format!("{} is in use by {}", team.name, some_of(&uses, 5));
            return self.refuse(Code::InUse, "", cause);
        }

        self.set_members(team.id, &[])?;
        self.delete(team);
        Ok(())
    }

    pub fn split_team(&mut self, name: &str, split: &TeamSplit) -> Step {
        let old = self.stored_team(name)?;
        if self.org.teams.by_name(&split.name).is_some() {
            let cause = format!("there is a team named {} already", quoted(&split.name));
            return self.refuse(Code::NameTaken, "name", cause);
        }
        let new = self.add_team(&split.name)?;
        let join = |teams: &mut Vec<TeamId>| {
            if teams.contains(&old.id) {
                *teams = ascending([&teams[..], &[new]].concat());
            }
        };

        let mut kept_areas: Vec<_> = self.org.areas.values().cloned().collect();
        if let Some(names) = &split.areas {
            let areas = names.iter().map(|name| self.referred_area("areas", name));
            kept_areas = areas.collect::<Step<_>>()?;
        }
        for area in kept_areas {
            self.edit(area, |area| {
                join(&mut area.read);
                join(&mut area.write);
            });
        }
        for team in self.org.teams.clone().values() {
            self.edit(team.clone(), |team| join(&mut team.includes));
        }
        self.move_members(&split.people, Some(old.id), Some(new))
    }

    /// Keeps a group in its teams when the directory renames the group.
    pub fn follow_in_teams(&mut self, from: &str, to: &str) {
        let from = Key::of(from);
        for team in self.org.teams.clone().values() {
            self.edit(team.clone(), |team| {
                for group in team.groups.iter_mut().filter(|it| Key::of(it) == from) {
                    *group = to.into();
                }
            });
        }
    }
}
