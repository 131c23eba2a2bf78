//! Hasse diagrams of the labels of an organization.

pub mod drawing;
mod occupancy;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::occupancy::Occupancy;
use crate::{
    error::{Code, Error, Result},
    freebsd::labels::walled,
    lattice::{Element, LabelPolicy, ObjectLabel, hasse},
    policy::{
        Org, ascending,
        check::{decide::is_subset, request::Action},
        ids::{ClassId, CompanyId, UserId},
        logins::Login,
        records::object::Marking,
    },
    text::{Name, short_digest},
    time::Time,
};

/// More nodes than this are no longer a readable picture.
pub const MAX_DRAWN: usize = 200;
pub const MAX_LISTED: usize = 5000;
const NEIGHBOURHOOD: usize = 60;
const MAX_BARRED: usize = 3;
const MAX_RIVALS: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[schema(as = LatticeView)]
#[strum(serialize_all = "lowercase")]
pub enum DiagramView {
    Biba,
    Mls,
    Combined,
    Wall,
}

impl DiagramView {
    /// The views that show something, the most telling first.
    pub fn all_of(org: &Org) -> Vec<Self> {
        let views = [Self::Wall, Self::Combined, Self::Biba, Self::Mls].into_iter();
        let is_used = |view: &Self| {
            view.policies()
                .iter()
                .all(|policy| org.settings.policies.contains(policy))
        };

        views
            .filter(is_used)
            .filter(|view| *view != Self::Wall || org.settings.wall.is_some())
            .collect()
    }

    fn policies(self) -> &'static [LabelPolicy] {
        match self {
            Self::Biba => &[LabelPolicy::Biba],
            Self::Mls => &[LabelPolicy::Mls],
            Self::Combined => &LabelPolicy::ALL,
            Self::Wall => &[],
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Biba => LabelPolicy::Biba.title(),
            Self::Mls => LabelPolicy::Mls.title(),
            Self::Combined => "Combined",
            Self::Wall => "Chinese Wall",
        }
    }

    pub(super) fn point(self, label: &ObjectLabel, companies: &[CompanyId]) -> Marking {
        Marking {
            label: label.only(self.policies()),
            companies: if self == Self::Wall {
                companies.to_vec()
            } else {
                Vec::new()
            },
        }
    }

    /// Grows strictly along the view's order.
    fn height(self, point: &Marking) -> i64 {
        let signed = |(policy, element): (LabelPolicy, &Element)| {
            if self == Self::Combined && policy == LabelPolicy::Biba {
                -element.height()
            } else {
                element.height()
            }
        };
        point.label.parts().map(signed).sum::<i64>() + point.companies.len() as i64
    }

    fn is_below(self, lower: &Marking, upper: &Marking) -> bool {
        let (from, to) = if self == Self::Biba {
            (upper, lower)
        } else {
            (lower, upper)
        };
        from.label.flows_to(&to.label) && is_subset(&from.companies, &to.companies)
    }
}

#[derive(Clone, Debug, Default, Deserialize, utoipa::IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct DiagramRequest {
    /// By default the wall, else the view of all policies in use.
    #[param(inline)]
    pub view: Option<DiagramView>,
    /// Mark what this login may read and write, its range, and its user's trail and bars.
    pub subject: Option<String>,
    /// The id of the node whose neighbourhood is shown if the whole is too large.
    pub focus: Option<String>,
    #[serde(skip)]
    #[param(ignore)]
    pub scope: WallPart,
}

/// The part of a wall that is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum WallPart {
    #[default]
    Everything,
    /// Its companies, or those with the most engagements.
    Class(ClassId),
    /// The labels at which the user works, and the nearest that are barred.
    User(UserId),
}

impl WallPart {
    fn note(self, org: &Org) -> Option<String> {
        match self {
            Self::Everything => None,
            Self::Class(id) => Some(format!(
                "Only {}, with up to {MAX_RIVALS} of its clients.",
                org.class_name(id)
            )),
            Self::User(id) => Some(format!(
                "Only where {} works, and a few of the clients that are barred.",
                org.user_name(id)
            )),
        }
    }

    /// Nothing for the whole wall.
    fn labels(self, org: &Org, at: Time) -> Option<Vec<Vec<CompanyId>>> {
        let mut labels = vec![Vec::new()];
        match self {
            Self::Everything => return None,
            Self::Class(class) => {
                let mut members: Vec<_> = org.members_of(class).map(|company| company.id).collect();
                members
                    .sort_by_cached_key(|id| std::cmp::Reverse(org.engagements_with(*id).count()));
                labels.extend(members.into_iter().take(MAX_RIVALS).map(|id| vec![id]));
            }
            Self::User(id) => {
                let standing = org.standing(id, at);
                let clients = org.users.by_id(id).map(|user| org.clients_of(user, at));
                labels.extend(standing.held().into_iter().map(|company| vec![company]));
                labels.extend(clients.iter().flat_map(|clients| clients.working_sets()));

                let barred = standing.barred().into_iter().take(MAX_BARRED);
                labels.extend(barred.map(|(company, _)| vec![company]));
            }
        }
        Some(labels.iter().map(|label| org.with_clients(label)).collect())
    }
}

/// Whether every label of the wall can be drawn.
pub fn is_small_wall(org: &Org) -> bool {
    whole_wall(org).is_some()
}

fn whole_wall(org: &Org) -> Option<Vec<Vec<CompanyId>>> {
    let companies: Vec<_> = org.companies.values().map(|company| &**company).collect();
    org.wall_labels(&companies, MAX_DRAWN - 1)
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Lattice)]
pub struct Diagram {
    pub view: DiagramView,
    /// Information moves from `lower` to `upper`, except in the Biba view.
    pub flows_up: bool,
    pub nodes: Vec<Node>,
    /// Covering pairs only.
    pub edges: Vec<Edge>,
    /// False if nodes were left out; `note` says which.
    pub complete: bool,
    pub note: Option<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = LatticeEdge)]
pub struct Edge {
    pub lower: String,
    pub upper: String,
    #[serde(skip)]
    pub ends: (usize, usize),
}

#[derive(Clone, Debug, Default, Serialize, ToSchema)]
#[schema(as = LatticeNode)]
pub struct Node {
    pub id: String,
    /// The FreeBSD text. Null for a wall label with a company that has no compartment number.
    #[schema(required)]
    pub label: Option<String>,
    /// The label in the organization's own words.
    pub title: String,
    /// In the wall view. SYSHIGH has every company.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub companies: Option<Vec<String>>,
    /// It has an `equal` part, and so stands apart from the order.
    pub exempt: bool,
    /// The first 20 of `subject_count`.
    pub subjects: Vec<String>,
    pub subject_count: usize,
    /// The first 20 of `object_count`.
    pub objects: Vec<String>,
    pub object_count: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub marks: Option<Marks>,
}

/// A node as the chosen login sees it.
#[derive(Clone, Copy, Debug, Default, Serialize, ToSchema)]
pub struct Marks {
    pub read: bool,
    pub write: bool,
    pub in_range: bool,
    /// One of the user's wall logins works here.
    pub on_trail: bool,
    pub barred: bool,
}

pub fn build(org: &Org, request: &DiagramRequest, most: usize, at: Time) -> Result<Diagram> {
    let views = DiagramView::all_of(org);
    let view = request
        .view
        .or(views.first().copied())
        .unwrap_or(DiagramView::Combined);

    let mut diagram = Diagram {
        view,
        flows_up: view != DiagramView::Biba,
        nodes: Vec::new(),
        edges: Vec::new(),
        complete: true,
        note: None,
    };

    let login = request.subject.as_deref().filter(|name| !name.is_empty());
    let login = login
        .map(|name| {
            org.login(name, at)
                .ok_or_else(|| Error::not_found("subject", name))
        })
        .transpose()?;
    if !views.contains(&view) && (view != DiagramView::Combined || org.settings.policies.is_empty())
    {
        diagram.note = Some("This organization does not use the policy of this view.".into());
        return Ok(diagram);
    }

    let part = request
        .scope
        .labels(org, at)
        .filter(|_| view == DiagramView::Wall);
    let mut occupancy = Occupancy::new(org, view, part.as_deref(), at);
    let mut notes = Vec::from_iter(request.scope.note(org).filter(|_| part.is_some()));

    if view == DiagramView::Wall && part.is_none() {
        let whole = whole_wall(org);
        if whole.is_none() {
            notes.push(
                "This wall has too many labels to draw whole, so only those in use are shown."
                    .to_owned(),
            );
        }
        for companies in whole.unwrap_or_else(|| vec![Vec::new()]) {
            occupancy.points.insert(Marking {
                companies,
                ..Marking::default()
            });
        }
    }

    let mut points = in_order(view, occupancy.points.iter());
    let total = points.len();
    if total + usize::from(view == DiagramView::Wall) > most {
        let own = login
            .as_ref()
            .map(|login| view.point(&login.label.effective(), &login.companies));
        let is_centre = |point: &Marking| {
            request
                .focus
                .as_ref()
                .map_or(own.as_ref() == Some(point), |id| *id == id_of(point))
        };
        let centre = points.iter().position(|point| is_centre(point));
        if centre.is_none() && request.focus.is_some() {
            return Err(Code::Invalid.at("focus", "no node of this view has that id"));
        }
        let centre = centre.unwrap_or(total / 2);
        let title = title_of(org, view, points[centre]);
        let kept = neighbourhood(
            view,
            &points,
            centre,
            if most > MAX_DRAWN {
                most - 1
            } else {
                NEIGHBOURHOOD
            },
        );
        points = points
            .into_iter()
            .zip(kept)
            .filter_map(|(point, is_kept)| is_kept.then_some(point))
            .collect();
        notes.push(format!(
            "Showing {} of {total} labels: the neighbourhood of {title}.",
            points.len()
        ));
    }

    let ordered = points
        .iter()
        .take_while(|point| !point.label.is_exempt())
        .count();
    let top = (view == DiagramView::Wall && part.is_none()).then_some(ordered);
    let is_below = |lower: usize, upper: usize| {
        Some(upper) == top || view.is_below(points[lower], points[upper])
    };

    let covers = hasse::covers(ordered + top.iter().len(), is_below);
    let node = |(point, node)| Node {
        marks: login
            .as_ref()
            .map(|login| marks(org, view, login, point, at)),
        ..describe(org, view, point, node)
    };

    let nodes = points
        .iter()
        .copied()
        .zip(occupancy.carriers(&points))
        .map(node);

    diagram.nodes = nodes
        .chain(top.map(|_| syshigh(org, login.as_ref().map(|_| Marks::default()))))
        .collect();

    let id = |index: usize| diagram.nodes[index].id.clone();
    diagram.edges = covers
        .into_iter()
        .map(|ends| Edge {
            lower: id(ends.0),
            upper: id(ends.1),
            ends,
        })
        .collect();
    diagram.complete = notes.is_empty();
    diagram.note = Some(notes.join(" ")).filter(|note| !note.is_empty());
    Ok(diagram)
}

/// From the bottom up, and then those that stand apart.
fn in_order<'a>(view: DiagramView, points: impl Iterator<Item = &'a Marking>) -> Vec<&'a Marking> {
    // Two companies settle most comparisons without a look at the point itself.
    let ranked = |point: &'a Marking| {
        let company = |index| {
            point
                .companies
                .get(index)
                .map(|id: &CompanyId| id.0)
                .unwrap_or_default()
        };
        (
            point.label.is_exempt(),
            view.height(point),
            company(0),
            company(1),
            point,
        )
    };

    let mut ranked: Vec<_> = points.map(ranked).collect();
    ranked.sort_unstable();
    ranked.into_iter().map(|(.., point)| point).collect()
}

/// The labels comparable with the centre that are nearest to it, then the nearest of the others.
fn neighbourhood(view: DiagramView, points: &[&Marking], centre: usize, size: usize) -> Vec<bool> {
    let middle = points[centre];
    let mut comparable = VecDeque::new();
    let mut others = Vec::new();

    for distance in 0..points.len() {
        let indexes = [centre.checked_sub(distance), Some(centre + distance + 1)]
            .into_iter()
            .flatten();
        for (index, point) in indexes.filter_map(|index| Some((index, points.get(index)?))) {
            if view.is_below(point, middle) || view.is_below(middle, point) {
                comparable.push_back(index)
            } else {
                others.push(index)
            }
        }
    }

    let mut kept = vec![false; points.len()];
    let filler = if size > MAX_DRAWN { size } else { size / 6 };
    comparable
        .into_iter()
        .chain(others.into_iter().take(filler))
        .take(size)
        .for_each(|index| kept[index] = true);
    kept
}

fn id_of(point: &Marking) -> String {
    let companies = point.companies.iter().map(|id| id.0.to_string());
    format!(
        "n{}",
        short_digest(companies.chain([point.label.to_string()]), 12)
    )
}

fn title_of(org: &Org, view: DiagramView, point: &Marking) -> String {
    match view {
        DiagramView::Wall if point.companies.is_empty() => "Public".into(),
        DiagramView::Wall => ascending(org.company_names(&point.companies)).join(" + "),
        _ => org.settings.names.describe(&point.label),
    }
}

fn describe(org: &Org, view: DiagramView, point: &Marking, carriers: Node) -> Node {
    let label = match view {
        DiagramView::Wall => walled(org, None, &point.companies)
            .ok()
            .map(|element| format!("mls/{element}")),
        _ => point.label.text(),
    };
    Node {
        id: id_of(point),
        label,
        title: title_of(org, view, point),
        companies: (view == DiagramView::Wall)
            .then(|| ascending(org.company_names(&point.companies))),
        exempt: point.label.is_exempt(),
        ..carriers
    }
}

fn syshigh(org: &Org, marks: Option<Marks>) -> Node {
    Node {
        id: "syshigh".into(),
        label: Some("mls/high".into()),
        title: "SYSHIGH".into(),
        companies: Some(
            org.companies
                .values()
                .map(|company| Name::to_string(&company.name))
                .collect(),
        ),
        marks,
        ..Node::default()
    }
}

/// The policies outside the view are held at the login's own label, so that they allow.
fn marks(org: &Org, view: DiagramView, login: &Login, point: &Marking, at: Time) -> Marks {
    let actor = login.actor(org, at);
    let companies = if view == DiagramView::Wall {
        &point.companies
    } else {
        &login.companies
    };
    let object = Marking {
        label: point.label.or(&login.label.effective()),
        companies: companies.clone(),
    };

    let spans = |(policy, element)| {
        login
            .label
            .get(policy)
            .is_some_and(|part| part.may_assign(element))
    };
    let is_worked = || {
        point.companies.is_empty()
            || org
                .derived_logins(login.user, at)
                .iter()
                .any(|own| own.companies == point.companies)
    };

    Marks {
        read: actor.may(Action::Read, &object),
        write: actor.may(Action::Write, &object),
        in_range: view != DiagramView::Wall && point.label.parts().all(spans),
        on_trail: view == DiagramView::Wall && is_worked(),
        barred: point
            .companies
            .iter()
            .any(|company| actor.standing.bar_on(*company).is_some()),
    }
}
