//! Hasse diagrams of the labels of an organization.

mod crossings;
mod dot;
mod node;
mod occupancy;
pub mod picture;
mod view;
mod wall_part;
mod wording;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::{
    crossings::TrustedCrossing,
    node::{Marks, Node},
    view::DiagramView,
    wall_part::{WallPart, is_small_wall},
};
use self::{
    node::{Viewer, describe, id_of, syshigh, title_of},
    occupancy::Occupancy,
    wall_part::whole_wall,
    wording::Wording,
};
use crate::{
    error::{Code, Error, Result},
    lattice::{Label, hasse},
    policy::{
        Org, ascending, grid::derivation::PlacedArea, ids::CompanyId, records::object::Marking,
    },
    time::Time,
};

const TOO_MANY_LABELS: &str =
    "This wall has too many labels to draw whole, so only those in use are shown.";

/// What a diagram is made for, which decides how large it may be.
#[derive(Clone, Copy, PartialEq)]
pub enum Medium {
    /// A picture that is read at a glance, with no zooming.
    Screen,
    /// A picture that is as large as can be drawn.
    Poster,
    List,
}

impl Medium {
    fn max_nodes(self) -> usize {
        match self {
            Self::Screen => 40,
            Self::Poster => 200,
            Self::List => 5000,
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
    /// Whether a user's name in `subject` stands for the person, and not for their own login alone.
    #[serde(skip)]
    #[param(ignore)]
    pub as_person: bool,
    /// Whether to leave out the logins, and the labels that no object has.
    #[serde(skip)]
    #[param(ignore)]
    pub objects_only: bool,
    /// An object whose label is the focus.
    #[serde(skip)]
    #[param(ignore)]
    pub around: Option<Marking>,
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
    /// Empty in a list, and in the view of the wall.
    #[serde(skip)]
    pub crossings: Vec<TrustedCrossing>,
    /// How many nodes the whole has, if only a neighbourhood is shown.
    #[serde(skip)]
    pub narrowed_from: Option<usize>,
    /// Whose verdicts the nodes have, and how far they go.
    #[serde(skip)]
    pub seen_as: Option<String>,
    #[serde(skip)]
    objects_only: bool,
}

impl Diagram {
    pub fn direction(&self) -> &'static str {
        match self.view {
            DiagramView::Biba => "Information flows down, from more trusted to less",
            DiagramView::Mls => "Information flows up, from less secret to more",
            DiagramView::Combined => "Information flows to the more secret and the less trusted",
            DiagramView::Wall => "Information flows up, into labels with more clients",
        }
    }

    pub fn has_exempt_objects(&self) -> bool {
        self.nodes.iter().any(|it| it.exempt && it.object_count > 0)
    }

    pub fn drawn_crossings(&self) -> impl Iterator<Item = &TrustedCrossing> {
        self.crossings.iter().filter(|crossing| crossing.is_drawn)
    }

    /// Whether only a neighbourhood is shown, although a poster could hold the whole.
    pub fn would_fit_a_poster(&self) -> bool {
        let fits = |total| total <= Medium::Poster.max_nodes();
        self.narrowed_from.is_some_and(fits)
    }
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
    let find_viewer = |name| {
        let login = org.login(name, at);
        let login = login.ok_or_else(|| Error::not_found("subject", name))?;
        Ok::<_, Error>(Viewer::new(org, login, request.as_person, at))
    };
    let mut builder = Builder {
        org,
        request,
        view,
        medium,
        at,
        viewer: subject.map(find_viewer).transpose()?,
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
    let mut points = in_order(view, builder.wanted(&occupancy));
    let total = points.len() + usize::from(builder.shows_whole_wall());
    let narrowed_from = (total > medium.max_nodes()).then_some(total);
    if narrowed_from.is_some() {
        points = builder.narrowed(&points)?;
    }

    let mut nodes = builder.nodes(&occupancy, &points);
    let covers = builder.covers(&points);
    let mut crossings = Vec::new();
    if medium != Medium::List {
        let wording = Wording::new(org, view).with_audiences();
        node::word(&wording, &mut nodes, &points);
        crossings = builder.crossings(&points, &covers);
    }
    Ok(Diagram {
        crossings,
        narrowed_from,
        ..builder.finish(nodes, covers)
    })
}

/// The lattice of some areas, with only their names. It needs the grid, and no labels of records.
pub fn of_areas(org: &Org, areas: &[&PlacedArea], at: Time) -> Diagram {
    let view = DiagramView::Mls;
    let builder = Builder {
        org,
        request: &DiagramRequest::default(),
        view,
        medium: Medium::Poster,
        at,
        viewer: None,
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
    let mut nodes: Vec<_> = nodes.collect();
    node::word(&Wording::new(org, view), &mut nodes, &points);
    let covers = builder.covers(&points);
    builder.finish(nodes, covers)
}

/// Builds a diagram. A point is a label as the view shows it, and each point becomes a node.
struct Builder<'a> {
    org: &'a Org,
    request: &'a DiagramRequest,
    view: DiagramView,
    medium: Medium,
    at: Time,
    viewer: Option<Viewer<'a>>,
    /// Sentences that tell the reader what the diagram leaves out.
    notes: Vec<String>,
}

impl<'a> Builder<'a> {
    /// Whether the whole wall is shown. SYSHIGH is then the top node, although it is not a point.
    fn shows_whole_wall(&self) -> bool {
        self.view == DiagramView::Wall
            && self.request.scope == WallPart::Everything
            && !self.request.objects_only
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
            let labels = whole_wall(org, self.medium).unwrap_or_else(|| {
                self.notes.push(TOO_MANY_LABELS.into());
                vec![Vec::new()]
            });
            let point = |companies: &Vec<_>| view.point(&Default::default(), companies);
            occupancy.points.extend(labels.iter().map(point));
        }
        occupancy
    }

    /// The points to show. A picture leaves out the ends of ranges that nothing carries.
    fn wanted<'o>(&self, occupancy: &'o Occupancy) -> Vec<&'o Marking> {
        if self.request.objects_only {
            occupancy.points_of_objects()
        } else if self.medium == Medium::List || self.view == DiagramView::Wall {
            occupancy.points.iter().collect()
        } else {
            occupancy.carried_points()
        }
    }

    /// The position of the point that the request asks to look at, if it names one that is there.
    fn focus(&self, points: &[&Marking]) -> Option<usize> {
        if let Some(id) = &self.request.focus {
            return points.iter().position(|point| id_of(point) == *id);
        }
        let object = self.request.around.as_ref()?;
        let around = self.view.point(&object.label, &object.companies);
        points.iter().position(|point| **point == around)
    }

    /// Keeps the points around a centre: the focus, else the viewer's label, else the middle point.
    fn narrowed<'p>(&mut self, points: &[&'p Marking]) -> Result<Vec<&'p Marking>> {
        let focus = self.focus(points);
        if focus.is_none() && self.request.focus.is_some() {
            return Err(Code::Invalid.at("focus", "no node of this view has that id"));
        }
        let of_viewer = || self.viewer.as_ref()?.home_among(self.view, points);
        let centre = focus.or_else(of_viewer).unwrap_or(points.len() / 2);

        let kept = neighbourhood(self.view, points, centre, self.medium);
        let title = title_of(self.org, self.view, points[centre]);
        let (shown, total) = (kept.len(), points.len());
        self.notes.push(format!(
            "Showing {shown} of {total} labels: the neighbourhood of {title}."
        ));
        Ok(kept.into_iter().map(|index| points[index]).collect())
    }

    fn nodes(&self, occupancy: &Occupancy, points: &[&Marking]) -> Vec<Node> {
        let Self { org, view, .. } = *self;
        let viewer = self.viewer.as_ref();
        let node = |(point, carriers): (&&Marking, Node)| Node {
            marks: viewer.map(|viewer| viewer.marks(view, point)),
            ..describe(org, view, point, carriers)
        };

        let mut nodes: Vec<_> = points
            .iter()
            .zip(occupancy.carriers(points))
            .map(node)
            .collect();
        if self.shows_whole_wall() {
            nodes.push(syshigh(org, viewer.map(|_| Marks::default())));
        }
        if let Some(focus) = self.focus(points) {
            nodes[focus].is_focus = true;
        }
        nodes
    }

    fn crossings(&self, points: &[&Marking], covers: &[(usize, usize)]) -> Vec<TrustedCrossing> {
        if self.view == DiagramView::Wall {
            return Vec::new();
        }
        let interest = crossings::Interest {
            node: self.focus(points),
            user: self.viewer.as_ref().map(|viewer| viewer.login.user.id),
        };
        crossings::find(self.org, self.view, points, covers, interest)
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
            crossings: Vec::new(),
            narrowed_from: None,
            seen_as: self.viewer.map(|viewer| viewer.caption(self.view)),
            objects_only: self.request.objects_only,
        }
    }
}

/// Sorts the points from the bottom up. Exempt points are outside the order, and come last.
fn in_order<'a>(
    view: DiagramView,
    points: impl IntoIterator<Item = &'a Marking>,
) -> Vec<&'a Marking> {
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

    let mut ranked: Vec<_> = points.into_iter().map(ranked).collect();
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
        Medium::Screen => (16, 8),
        Medium::Poster => (60, 10),
        Medium::List => (medium.max_nodes() - 1, medium.max_nodes() - 1),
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
