//! Hasse diagrams of the labels of an organization.

pub mod drawing;
mod node;
mod occupancy;
mod view;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::{
    node::{Marks, Node},
    view::DiagramView,
};
use self::{
    node::{describe, id_of, marks, syshigh, title_of},
    occupancy::Occupancy,
};
use crate::{
    error::{Code, Error, Result},
    lattice::{Label, hasse},
    policy::{
        Org, ascending,
        grid::derivation::PlacedArea,
        ids::{ClassId, CompanyId, UserId},
        logins::Login,
        records::object::Marking,
    },
    time::Time,
};

/// The most nodes in a picture. A larger picture is not readable.
const MAX_DRAWN: usize = 200;
const MAX_LISTED: usize = 5000;
const MAX_BARRED: usize = 3;
const MAX_RIVALS: usize = 7;
const TOO_MANY_LABELS: &str =
    "This wall has too many labels to draw whole, so only those in use are shown.";

/// What a diagram is made for, which decides how large it may be.
#[derive(Clone, Copy)]
pub enum Medium {
    Picture,
    List,
}

impl Medium {
    fn max_nodes(self) -> usize {
        match self {
            Self::Picture => MAX_DRAWN,
            Self::List => MAX_LISTED,
        }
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
    /// The companies of a class. In a large class, only the companies with the most engagements.
    Class(ClassId),
    /// The labels at which the user works, and a few of the companies that are barred to the user.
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

    /// The wall labels of this part, each as a list of companies. `None` means the whole wall.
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

pub fn build(org: &Org, request: &DiagramRequest, medium: Medium, at: Time) -> Result<Diagram> {
    let views = DiagramView::all_of(org);
    let view = request.view.or(views.first().copied());
    let view = view.unwrap_or(DiagramView::Combined);
    let subject = request.subject.as_deref().filter(|name| !name.is_empty());
    let find_login = |name| {
        org.login(name, at)
            .ok_or_else(|| Error::not_found("subject", name))
    };
    let mut builder = Builder {
        org,
        request,
        view,
        at,
        login: subject.map(find_login).transpose()?,
        notes: Vec::new(),
    };

    // The combined view also serves an organization that has just one of the two policies.
    let has_labels = !org.settings.policies.is_empty();
    if !(views.contains(&view) || view == DiagramView::Combined && has_labels) {
        builder
            .notes
            .push("This organization does not use the policy of this view.".into());
        return Ok(builder.finish(Vec::new(), Vec::new()));
    }

    let occupancy = builder.occupancy();
    let mut points = in_order(view, occupancy.points.iter());
    if points.len() + usize::from(view == DiagramView::Wall) > medium.max_nodes() {
        points = builder.narrowed(&points, medium)?;
    }
    let (nodes, covers) = (builder.nodes(&occupancy, &points), builder.covers(&points));
    Ok(builder.finish(nodes, covers))
}

/// The lattice of some areas, with only their names. It needs the grid, and no labels of records.
pub fn of_areas(org: &Org, areas: &[&PlacedArea], at: Time) -> Diagram {
    let view = DiagramView::Mls;
    let builder = Builder {
        org,
        request: &DiagramRequest::default(),
        view,
        at,
        login: None,
        notes: Vec::new(),
    };
    let point = |area: &&PlacedArea| {
        view.point(
            &Label {
                biba: None,
                mls: Some(area.element()),
            },
            &[],
        )
    };
    let points = ascending(areas.iter().map(point).collect());
    let points = in_order(view, points.iter());

    let nodes = points
        .iter()
        .map(|point| describe(org, view, point, Node::default()));
    let covers = builder.covers(&points);
    builder.finish(nodes.collect(), covers)
}

/// Builds a diagram. A point is a label as the view shows it, and each point becomes a node.
struct Builder<'a> {
    org: &'a Org,
    request: &'a DiagramRequest,
    view: DiagramView,
    at: Time,
    login: Option<Login<'a>>,
    /// Sentences that tell the reader what the diagram leaves out.
    notes: Vec<String>,
}

impl<'a> Builder<'a> {
    /// Whether the whole wall is shown. SYSHIGH is then the top node, although it is not a point.
    fn shows_whole_wall(&self) -> bool {
        self.view == DiagramView::Wall && self.request.scope == WallPart::Everything
    }

    /// The points that could be shown, and who carries each.
    fn occupancy(&mut self) -> Occupancy<'a> {
        let Self { org, view, at, .. } = *self;
        let mut part = None;
        if view == DiagramView::Wall {
            part = self.request.scope.labels(org, at);
            self.notes.extend(self.request.scope.note(org));
        }
        let mut occupancy = Occupancy::new(org, view, part.as_deref(), at);

        if self.shows_whole_wall() {
            let labels = whole_wall(org).unwrap_or_else(|| {
                self.notes.push(TOO_MANY_LABELS.into());
                vec![Vec::new()]
            });
            let point = |companies: &Vec<_>| view.point(&Default::default(), companies);
            occupancy.points.extend(labels.iter().map(point));
        }
        occupancy
    }

    /// Keeps the points around a centre: the focus, else the login's label, else the middle point.
    fn narrowed<'p>(&mut self, points: &[&'p Marking], medium: Medium) -> Result<Vec<&'p Marking>> {
        let centre =
            match (&self.request.focus, &self.login) {
                (Some(id), _) => {
                    let found = points.iter().position(|point| id_of(point) == *id);
                    Some(found.ok_or_else(|| {
                        Code::Invalid.at("focus", "no node of this view has that id")
                    })?)
                }
                (None, Some(login)) => {
                    let own = self.view.point(&login.label.effective(), &login.companies);
                    points.iter().position(|point| **point == own)
                }
                (None, None) => None,
            };
        let centre = centre.unwrap_or(points.len() / 2);

        let kept = neighbourhood(self.view, points, centre, medium);
        let title = title_of(self.org, self.view, points[centre]);
        let (shown, total) = (kept.len(), points.len());
        self.notes.push(format!(
            "Showing {shown} of {total} labels: the neighbourhood of {title}."
        ));
        Ok(kept.into_iter().map(|index| points[index]).collect())
    }

    fn nodes(&self, occupancy: &Occupancy, points: &[&Marking]) -> Vec<Node> {
        let Self { org, view, at, .. } = *self;
        let login = self.login.as_ref();
        let node = |(point, carriers): (&&Marking, Node)| Node {
            marks: login.map(|login| marks(org, view, login, point, at)),
            ..describe(org, view, point, carriers)
        };

        let mut nodes: Vec<_> = points
            .iter()
            .zip(occupancy.carriers(points))
            .map(node)
            .collect();
        if self.shows_whole_wall() {
            nodes.push(syshigh(org, login.map(|_| Marks::default())));
        }
        nodes
    }

    /// The pairs of nodes of which the second stands directly above the first.
    fn covers(&self, points: &[&Marking]) -> Vec<(usize, usize)> {
        let is_ordered = |point: &&&Marking| !point.label.is_exempt();
        let ordered = points.iter().take_while(is_ordered).count();
        let is_below = |lower: usize, upper: usize| {
            let is_syshigh = upper == ordered;
            is_syshigh || self.view.is_below(points[lower], points[upper])
        };
        hasse::covers(ordered + usize::from(self.shows_whole_wall()), is_below)
    }

    fn finish(self, nodes: Vec<Node>, covers: Vec<(usize, usize)>) -> Diagram {
        let edge = |ends: (usize, usize)| Edge {
            lower: nodes[ends.0].id.clone(),
            upper: nodes[ends.1].id.clone(),
            ends,
        };
        Diagram {
            view: self.view,
            flows_up: self.view != DiagramView::Biba,
            edges: covers.into_iter().map(edge).collect(),
            nodes,
            complete: self.notes.is_empty(),
            note: Some(self.notes.join(" ")).filter(|note| !note.is_empty()),
        }
    }
}

/// Sorts the points from the bottom up. Exempt points are outside the order, and come last.
fn in_order<'a>(view: DiagramView, points: impl Iterator<Item = &'a Marking>) -> Vec<&'a Marking> {
    // The sort key has the first two companies, so that few comparisons need the whole point.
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

/// The positions of the points to keep, in ascending order. The nearest points that are comparable
/// with the centre are chosen first. Some of the nearest other points fill the remaining room.
fn neighbourhood(
    view: DiagramView,
    points: &[&Marking],
    centre: usize,
    medium: Medium,
) -> Vec<usize> {
    let (size, max_others) = match medium {
        Medium::Picture => (60, 10),
        Medium::List => (MAX_LISTED - 1, MAX_LISTED - 1),
    };
    let outwards =
        (0..points.len()).flat_map(|step| [centre.checked_sub(step), Some(centre + step + 1)]);
    let nearest_first = outwards.flatten().filter(|index| *index < points.len());
    let is_comparable = |index: &usize| {
        let (point, middle) = (points[*index], points[centre]);
        view.is_below(point, middle) || view.is_below(middle, point)
    };

    let (mut kept, others): (Vec<_>, Vec<_>) = nearest_first.partition(is_comparable);
    kept.extend(others.into_iter().take(max_others));
    kept.truncate(size);
    ascending(kept)
}
