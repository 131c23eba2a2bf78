//! What a picture calls each label: its level, its title, and the compartments that colour it.

use foldhash::HashMap;

use super::view::DiagramView;
use crate::{
    lattice::{Compartments, Element, LabelPolicy},
    policy::{
        Org, ascending,
        grid::derivation::PlacedArea,
        ids::{CompanyId, RecordContext, TeamId},
        records::object::Marking,
    },
    text::counted,
};

#[derive(Clone, Debug, Default)]
pub struct Words {
    pub(super) level: Level,
    /// The title without the compartments. It is empty if they say it all.
    pub(super) title: String,
    pub(super) tags: Vec<Tag>,
    /// For a label of areas, the teams that write there.
    pub(super) writers: Option<Vec<String>>,
}

impl Words {
    pub(super) fn of_syshigh(title: &str) -> Self {
        Self {
            level: level(i64::MAX, "Every client"),
            title: title.into(),
            ..Self::default()
        }
    }

    /// Such as `Trusted · Confidential: Sales + Engineering`.
    pub(super) fn in_full(&self) -> String {
        let names: Vec<_> = self.tags.iter().map(|tag| tag.name.as_str()).collect();
        match names.is_empty() {
            true => self.title.clone(),
            false => format!("{}: {}", self.title, names.join(" + ")),
        }
    }
}

/// A band of the picture. No label lies below a label of a lower rank.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Level {
    rank: i64,
    /// Empty if the picture has no bands.
    pub name: String,
}

/// Something that has a colour: a compartment, a client, or a team that reads an area.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Tag {
    kind: TagKind,
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum TagKind {
    Mls(u16),
    Team(TeamId),
    Biba(u16),
    Company(CompanyId),
}

impl Tag {
    /// What a legend calls the colours of this kind.
    pub fn legend(&self) -> &'static str {
        match self.kind {
            TagKind::Mls(_) | TagKind::Biba(_) => "Compartments",
            TagKind::Team(_) => "Teams that read",
            TagKind::Company(_) => "Clients",
        }
    }
}

pub(super) struct Wording<'a> {
    org: &'a Org,
    pub view: DiagramView,
    /// With areas: the MLS elements of an active person's logins, and how many people have them.
    audiences: Vec<(Vec<Element>, usize)>,
}

impl<'a> Wording<'a> {
    pub fn new(org: &'a Org, view: DiagramView) -> Self {
        Self {
            org,
            view,
            audiences: Vec::new(),
        }
    }

    /// Areas all have one grade, so their levels come from how many people may read them.
    pub fn with_audiences(mut self) -> Self {
        if self.org.has_areas() && self.view.policies().contains(&LabelPolicy::Mls) {
            let mut audiences: HashMap<Vec<Element>, usize> = HashMap::default();
            for user in self.org.users.values().filter(|user| user.active) {
                let parts = user.stored_logins().filter_map(|(_, label)| label.mls);
                let elements = parts.map(|part| part.effective).collect();
                *audiences.entry(elements).or_default() += 1;
            }
            self.audiences = audiences.into_iter().collect();
        }
        self
    }

    pub fn of(&self, point: &Marking) -> Words {
        match self.view {
            DiagramView::Wall => self.of_wall(point),
            _ => self.of_label(point),
        }
    }

    fn of_wall(&self, point: &Marking) -> Words {
        let org = self.org;
        let is_client = |id: &&CompanyId| org.client_of(**id).is_none();
        let clients = point.companies.iter().filter(is_client).count();
        let tag = |id: &CompanyId| Tag {
            kind: TagKind::Company(*id),
            name: org.company_name(*id).into(),
        };
        let mut tags: Vec<_> = point.companies.iter().map(tag).collect();
        tags.sort_by(|a, b| a.name.cmp(&b.name));

        match clients {
            0 => Words {
                level: level(0, "No client"),
                title: "Public".into(),
                ..Words::default()
            },
            _ => Words {
                level: level(clients as i64, counted(clients, "client")),
                tags,
                ..Words::default()
            },
        }
    }

    fn of_label(&self, point: &Marking) -> Words {
        let mut words = Words::default();
        let mut titles = Vec::new();

        // MLS comes last, so its level is the one that stays in the combined view.
        for (policy, element) in point.label.parts() {
            let areas = self.areas_at(policy, element);
            if areas.is_empty() {
                titles.push(self.grade(policy, element));
                words
                    .tags
                    .extend(self.compartments(policy, element.compartments()));
            } else {
                titles.push(self.org.describe_element(policy, element));
                let read = areas.iter().flat_map(|it| &it.area.read);
                let write = areas.iter().flat_map(|it| &it.area.write);
                let readers = self.outermost(read.chain(write.clone()));
                words
                    .tags
                    .extend(readers.into_iter().map(|team| self.team(team)));
                words.writers = Some(self.org.team_names(&self.outermost(write)));
            }
            words.level = self.level(policy, element);
        }

        titles.dedup();
        words.title = titles.join(" · ");
        words
    }

    fn areas_at(&self, policy: LabelPolicy, element: &Element) -> Vec<&PlacedArea> {
        let areas = self.org.grid.areas().iter();
        let is_here = |area: &&PlacedArea| policy == LabelPolicy::Mls && area.element() == *element;
        areas.filter(is_here).collect()
    }

    /// The teams that no other one of them includes.
    fn outermost<'t>(&self, teams: impl Iterator<Item = &'t TeamId>) -> Vec<TeamId> {
        let teams = ascending(teams.copied().collect());
        let is_inside = |team: TeamId| {
            let around = self.org.grid.around(team);
            teams
                .iter()
                .any(|other| *other != team && around.contains(other))
        };
        teams
            .iter()
            .copied()
            .filter(|team| !is_inside(*team))
            .collect()
    }

    fn team(&self, id: TeamId) -> Tag {
        Tag {
            kind: TagKind::Team(id),
            name: self.org.name_of_team(id),
        }
    }

    /// A number that has no name is told with its policy if the view has both policies.
    fn numbered(&self, policy: LabelPolicy, alone: &str, number: String) -> String {
        let has_both = self.view == DiagramView::Combined && self.org.settings.policies.len() > 1;
        match policy {
            LabelPolicy::Biba if has_both => format!("Trust {number}"),
            LabelPolicy::Mls if has_both => format!("Secrecy {number}"),
            _ => format!("{alone}{number}"),
        }
    }

    fn grade(&self, policy: LabelPolicy, element: &Element) -> String {
        match (policy, element) {
            (_, Element::Equal) => "Exempt".into(),
            (LabelPolicy::Biba, Element::Low) => "Least trusted".into(),
            (LabelPolicy::Biba, Element::High) => "Most trusted".into(),
            (LabelPolicy::Mls, Element::Low) => "Not secret".into(),
            (LabelPolicy::Mls, Element::High) => "Most secret".into(),
            (_, Element::Grade(grade, _)) => {
                let names = self.org.settings.names.of(policy);
                let name = names.describe(&Element::Grade(*grade, Compartments::default()));
                match name == grade.to_string() {
                    true => self.numbered(policy, "Grade ", name),
                    false => name,
                }
            }
        }
    }

    fn compartments(&self, policy: LabelPolicy, set: Compartments) -> impl Iterator<Item = Tag> {
        set.iter().map(move |number| {
            let name = self
                .org
                .settings
                .names
                .of(policy)
                .name_of_compartment(number);
            Tag {
                kind: match policy {
                    LabelPolicy::Biba => TagKind::Biba(number),
                    LabelPolicy::Mls => TagKind::Mls(number),
                },
                name: match name == number.to_string() {
                    true => self.numbered(policy, "", format!("#{name}")),
                    false => name,
                },
            }
        })
    }

    fn level(&self, policy: LabelPolicy, element: &Element) -> Level {
        if policy == LabelPolicy::Mls && self.org.has_areas() {
            return self.audience(element);
        }
        let rank = match element {
            Element::Low | Element::Equal => -1,
            Element::Grade(grade, _) => i64::from(*grade),
            Element::High => i64::MAX,
        };
        // The combined view has the most trusted at the bottom.
        let is_inverted = policy == LabelPolicy::Biba && self.view == DiagramView::Combined;
        level(
            if is_inverted { -rank } else { rank },
            self.grade(policy, element),
        )
    }

    fn audience(&self, element: &Element) -> Level {
        let (mut readers, mut everyone) = (0, 0);
        for (logins, people) in &self.audiences {
            everyone += people;
            if logins.iter().any(|login| login.dominates(element)) {
                readers += people;
            }
        }

        if everyone == 0 {
            Level::default()
        } else if readers == everyone {
            level(0, "Open to everyone")
        } else if readers * 2 > everyone {
            level(1, "Open to most people")
        } else if readers * 10 > everyone {
            level(2, "Open to half or fewer")
        } else {
            level(3, "Open to a tenth or fewer")
        }
    }
}

fn level(rank: i64, name: impl Into<String>) -> Level {
    Level {
        rank,
        name: name.into(),
    }
}
