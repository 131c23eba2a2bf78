//! A diagram as SVG, which is the same on a page and in a file.

mod arrows;
mod card;
mod legend;
mod rows;
mod shapes;
mod text;

use askama::Template;

use self::{
    arrows::{Arrow, Router},
    card::{Card, Palette, Writer},
    legend::Legend,
    rows::{Placement, Plan},
    shapes::{Shape, at},
};
use super::{Diagram, DiagramView, Node};
use crate::{
    error::{Result, internal},
    lattice::layout::{Graph, Layout},
    policy::ascending,
    text::without_direction_controls,
};

/// The width for boxes and lanes. With its margins, a picture this wide fits a window of 1,400
/// pixels while its text is still over 11 pixels high.
const ROOM: f64 = 1080.0;
const MARGIN: f64 = 12.0;
const MIN_BOX: f64 = 112.0;
/// Rows are broken in two rather than make boxes narrower than this.
const NARROW_BOX: f64 = 184.0;
const MAX_BOX: f64 = 270.0;
/// The room that wide boxes leave for the captions of the bands.
const CAPTIONS: f64 = 110.0;

#[derive(Clone, Copy, Default)]
pub struct Style<'a> {
    /// The organization's name, for a file. A page has a heading of its own.
    pub heading: Option<&'a str>,
    pub shows_numbers: bool,
}

struct DrawnNode<'a> {
    node: &'a Node,
    class: &'static str,
    shapes: Vec<Shape>,
}

/// An arrow's line, or its names.
struct DrawnArrow<'a> {
    class: &'static str,
    from: &'a Node,
    to: &'a Node,
    /// Who can make a crossing.
    makers: Option<String>,
    shapes: Vec<Shape>,
}

#[derive(Template)]
#[template(path = "lattice.svg", escape = "html")]
struct Picture<'a> {
    diagram: &'a Diagram,
    is_file: bool,
    width: f64,
    height: f64,
    heading: Vec<Shape>,
    background: &'a [Shape],
    arrows: Vec<DrawnArrow<'a>>,
    nodes: Vec<DrawnNode<'a>>,
    legend: Legend,
}

impl Diagram {
    pub fn svg(&self, style: Style) -> Result<String> {
        let drawn = self.drawn_crossings();
        let detours: Vec<_> = drawn.map(|it| (it.from, it.to)).collect();
        let edges: Vec<_> = self.edges.iter().map(|edge| edge.ends).collect();
        let graph = Graph {
            bands: &self.bands(),
            edges: &edges,
            detours: &detours,
            may_lie_flat: self.view == DiagramView::Combined,
        };

        let palette = Palette::of(self);
        let writer = Writer {
            diagram: self,
            palette: &palette,
            style,
        };
        let ordered = graph.bands.len();
        let exempt = writer.cards(&self.nodes[ordered..], NARROW_BOX);
        let room = ROOM - rows::width_apart(&exempt);
        let widest = graph.widest_box(room - CAPTIONS).clamp(NARROW_BOX, MAX_BOX);
        let mut cards = writer.cards(&self.nodes[..ordered], widest);
        let box_width = cards
            .iter()
            .map(Card::width)
            .fold(MIN_BOX, f64::max)
            .floor();
        cards.extend(exempt);

        let layout = graph.arrange(box_width, room);
        let (heading, top) = self.heading(style);
        let plan = Plan {
            cards: &cards,
            box_width,
            layout: &layout,
            detours: &detours,
            room,
        };
        let placement = plan.place(top);

        let nodes = cards
            .iter()
            .zip(&placement.frames)
            .map(|(card, frame)| DrawnNode {
                node: card.node,
                class: card.class(),
                shapes: card.shapes(*frame),
            });
        let legend = Legend::of(self, &palette, placement.bottom + 2.0, placement.width);
        let picture = Picture {
            diagram: self,
            is_file: style.heading.is_some(),
            width: placement.width,
            height: (legend.bottom + MARGIN).round(),
            heading,
            background: &placement.background,
            arrows: self.drawn_arrows(&layout, &placement),
            nodes: nodes.collect(),
            legend,
        };
        picture
            .render()
            .map(without_direction_controls)
            .map_err(internal)
    }

    /// The band of each node that is not exempt, counted from the bottom.
    fn bands(&self) -> Vec<usize> {
        let ordered = self.nodes.iter().take_while(|node| !node.exempt);
        let levels = ascending(ordered.clone().map(|node| &node.words.level).collect());
        let band = |node: &Node| levels.partition_point(|level| **level < node.words.level);
        ordered.map(band).collect()
    }

    /// What a file says above its picture, and the y at which the picture then begins.
    fn heading(&self, style: Style) -> (Vec<Shape>, f64) {
        let Some(organization) = style.heading else {
            return (Vec::new(), MARGIN);
        };
        let room = rows::MIN_WIDTH;
        let title = text::HEADING.wrap(organization, room, 3);
        let note = self.note.as_deref().unwrap_or_default();
        let seen_as = self.seen_as.as_deref().unwrap_or_default();
        let about = format!(
            "{}. {}. {seen_as} {note}",
            self.view.title(),
            self.direction()
        );
        let about = text::PLAIN.wrap(&about, room, 8);

        let lines = title.into_iter().map(|line| (shapes::HEADING, line));
        let lines = lines.chain(about.into_iter().map(|line| (shapes::NOTE, line)));
        let mut y = MARGIN;
        let mut all = Vec::new();
        for (paint, line) in lines {
            y += 19.0;
            all.push(Shape::Text(paint, at(MARGIN + 4.0, y), line));
        }
        (all, y + 14.0)
    }

    /// The lattice's arrows, and then the dashed ones, in the order of the layout's lanes.
    fn arrows(&self, layout: &Layout, placement: &Placement) -> Vec<Arrow<'_>> {
        let solid = self.edges.iter().map(|edge| match self.flows_up {
            true => (edge.ends.0, edge.ends.1, None),
            false => (edge.ends.1, edge.ends.0, None),
        });
        let dashed = self.drawn_crossings();
        let all = solid.chain(dashed.map(|it| (it.from, it.to, Some(it))));

        let arrows = all.zip(&layout.lanes).map(|((from, to, crossing), lane)| {
            let mut lane: Vec<_> = lane.iter().map(|x| placement.left + x).collect();
            if placement.row_of[from] > placement.row_of[to] {
                lane.reverse();
            }
            Arrow {
                from,
                to,
                crossing,
                lane,
            }
        });
        arrows.collect()
    }

    /// The lines come first, so that no line is drawn over a name.
    fn drawn_arrows(&self, layout: &Layout, placement: &Placement) -> Vec<DrawnArrow<'_>> {
        let arrows = self.arrows(layout, placement);
        let mut router = Router::new(placement, &arrows);
        let drawn = |class, arrow: &Arrow, shapes| DrawnArrow {
            class,
            from: &self.nodes[arrow.from],
            to: &self.nodes[arrow.to],
            makers: arrow.crossing.map(|crossing| crossing.makers()),
            shapes,
        };

        let mut all = Vec::new();
        for arrow in &arrows {
            let class = arrow.crossing.map_or("edge", |_| "crossing");
            all.push(drawn(class, arrow, router.line(arrow)));
        }
        for arrow in &arrows {
            let names = arrow.crossing.map(|crossing| router.names(arrow, crossing));
            all.extend(names.map(|shapes| drawn("names", arrow, shapes)));
        }
        all
    }
}
