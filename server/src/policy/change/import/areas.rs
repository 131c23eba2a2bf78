//! The teams that the first tables bring, and the areas that a table's readers and writers call for.

use crate::{
    error::{Code, Place},
    policy::{
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        ids::{RecordContext, TeamId, ascending},
        records::{
            area::{Area, AreaDoc},
            object::ObjectPatch,
        },
    },
    text::{Key, counted, some_of},
};

/// The longest name, in bytes, that is made of the names of teams.
const MAX_PROPOSED_BYTES: usize = 28;

/// An area's readers and writers, without a team that another of them includes.
#[derive(PartialEq)]
struct Audience {
    readers: Vec<TeamId>,
    writers: Vec<TeamId>,
}

impl Draft<'_> {
    /// Adds the teams that some rows name, as long as there is no area. From then on a team gives
    /// access, and a name that no team has is more likely a slip.
    pub(super) fn add_first_teams<'n>(&mut self, names: impl Iterator<Item = (usize, &'n String)>) {
        if self.org.has_areas() || !self.author.is_editor {
            return;
        }

        let mut added = Vec::new();
        for (row, name) in names {
            self.turn_to(Place::Row(row), name);
            if self.org.teams.by_name(name).is_none() && self.add_team(name).is_ok() {
                added.push(name);
            }
        }
        if !added.is_empty() {
            let (count, names) = (counted(added.len(), "team"), some_of(&added, 30));
            self.turn_to(Place::Top, "");
            self.tell(Topic::Grid, || format!("This adds {count}: {names}."));
        }
    }

    fn audience(&self, read: &[TeamId], write: &[TeamId]) -> Audience {
        let outermost = |teams: Vec<TeamId>| {
            let is_inner = |team: &TeamId| {
                self.org
                    .grid
                    .around(*team)
                    .iter()
                    .any(|it| teams.contains(it))
            };
            ascending(
                teams
                    .iter()
                    .copied()
                    .filter(|team| !is_inner(team))
                    .collect(),
            )
        };
        Audience {
            readers: outermost([read, write].concat()),
            writers: outermost(write.to_vec()),
        }
    }

    /// The name of the area for a row: the one that it states, or else one that has the row's
    /// readers and writers. The area is made if there is none.
    pub(super) fn area_for(&mut self, row: &ObjectPatch) -> Step<Option<String>> {
        let Some(teams) = &row.teams else {
            return Ok(row.area.clone());
        };
        let read = self.referred_teams("readers", &teams.readers);
        let write = self.referred_teams("writers", &teams.writers);
        let wanted = self.audience(&read?, &write?);
        let fits = |area: &Area| self.audience(&area.read, &area.write) == wanted;

        let areas = &self.org.areas;
        let found = match &row.area {
            Some(name) => areas.by_name(name),
            None => {
                let stored = self.org.objects.named(&row.name);
                let own = stored.and_then(|object| areas.by_id(object.marking.area?));
                own.into_iter()
                    .chain(areas.values())
                    .find(|area| fits(area))
            }
        };
        match found {
            Some(area) if fits(area) => Ok(Some(area.name.to_string())),
            Some(area) => {
                let cause = format!(
                    "the area {} has other readers or writers than this row; a table changes no area",
                    area.name
                );
                self.refuse(Code::Invalid, "area", cause)
            }
            None => self.propose_area(row, wanted).map(Some),
        }
    }

    fn propose_area(&mut self, row: &ObjectPatch, mut teams: Audience) -> Step<String> {
        teams.readers.retain(|team| !teams.writers.contains(team));
        let read = self.org.team_names(&teams.readers);
        let write = self.org.team_names(&teams.writers);
        let name = row
            .area
            .clone()
            .unwrap_or_else(|| self.name_for_area(&read, &write, &row.name));

        let [readers, writers] = [&read, &write].map(|teams| some_of(teams, 10));
        self.tell(Topic::Grid, || match (read.is_empty(), write.is_empty()) {
            (true, _) => format!("The new area {name} is written by {writers}."),
            (_, true) => {
                format!("The new area {name} is read by {readers}, and written by nobody.")
            }
            _ => format!("The new area {name} is written by {writers}, and read by {readers} too."),
        });
        self.put_area(&AreaDoc {
            name: name.clone(),
            read,
            write,
            compartment: None,
        })?;
        Ok(name)
    }

    /// A name that says who uses the area, or else the name of its first object.
    fn name_for_area(&self, read: &[String], write: &[String], object: &str) -> String {
        let [readers, writers] = [read, write].map(|teams| teams.join(" and "));
        let by_teams = match (read.is_empty(), write.is_empty()) {
            (true, _) => format!("{writers} work"),
            (_, true) => format!("For {readers}"),
            _ => format!("{writers} to {readers}"),
        };
        let stem = if by_teams.len() <= MAX_PROPOSED_BYTES {
            &by_teams
        } else {
            object
        };
        let stem = stem.replace('.', " ").trim().to_owned();

        let is_free = |name: &String| {
            let key = Key::of(name);
            self.org.areas.get(&key).is_none() && self.org.classes.get(&key).is_none()
        };
        let numbered = (2..).map(|number| format!("{stem} ({number})"));
        std::iter::once(stem.clone())
            .chain(numbered)
            .find(is_free)
            .unwrap_or_default()
    }
}
