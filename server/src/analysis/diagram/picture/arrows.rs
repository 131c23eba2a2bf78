//! The arrows between the boxes, and the names on the dashed ones.

use std::{cmp::Ordering, fmt::Write};

use foldhash::HashMap;

use super::{
    rows::Placement,
    shapes::{self, Paint, Point, Rect, Shape, at},
    text::STRONG,
};
use crate::{analysis::diagram::TrustedCrossing, lattice::layout::FLAT_GAP};

const HEAD: f64 = 8.0;
const MAX_PORT_GAP: f64 = 72.0;
/// How far above its row the control points of an arc lie. The two directions keep apart.
const RIGHTWARD_ARC: f64 = 58.0;
const LEFTWARD_ARC: f64 = 25.0;
const PILL_HEIGHT: f64 = 20.0;
const PILL_PADDING: f64 = 7.0;
const MAX_PILL_TEXT: f64 = 180.0;

/// A way that information moves between two nodes.
pub struct Arrow<'a> {
    pub from: usize,
    pub to: usize,
    /// `None` for an arrow of the lattice itself.
    pub crossing: Option<&'a TrustedCrossing>,
    /// Where it passes the rows between its ends, in the order in which it does.
    pub lane: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Top,
    Bottom,
}

/// Where an arrow meets a box. Arrows of one kind that head for one place share a port.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Port {
    towards: i64,
    /// The source of a dashed arrow, which keeps it apart from the others.
    crossing_from: Option<usize>,
}

/// One end of an arrow.
#[derive(Clone, Copy)]
struct End {
    node: usize,
    side: Side,
    port: Port,
}

/// A cubic Bézier curve.
#[derive(Clone, Copy)]
struct Curve([Point; 4]);

impl Curve {
    /// A curve that leaves and arrives vertically.
    fn between(from: Point, to: Point) -> Self {
        let middle = (from.y + to.y) / 2.0;
        Self([from, at(from.x, middle), at(to.x, middle), to])
    }

    fn point(&self, t: f64) -> Point {
        let u = 1.0 - t;
        let weights = [u * u * u, 3.0 * u * u * t, 3.0 * u * t * t, t * t * t];
        let mix =
            |part: fn(&Point) -> f64| self.0.iter().zip(weights).map(|(p, w)| part(p) * w).sum();
        at(mix(|point| point.x), mix(|point| point.y))
    }
}

/// An arrow as it is drawn. Straight lines join its curves, and it ends at the tip of its head.
struct Route {
    curves: Vec<Curve>,
    tip: Point,
}

pub struct Router<'a> {
    placement: &'a Placement,
    ports: HashMap<(usize, Side), Vec<Port>>,
    /// The names that have been placed, which later ones keep clear of.
    pills: Vec<Rect>,
}

impl<'a> Router<'a> {
    pub fn new(placement: &'a Placement, arrows: &[Arrow]) -> Self {
        let mut ports: HashMap<_, Vec<_>> = HashMap::default();
        for end in arrows.iter().filter_map(|it| ends(placement, it)).flatten() {
            ports
                .entry((end.node, end.side))
                .or_default()
                .push(end.port);
        }
        for side in ports.values_mut() {
            side.sort();
            side.dedup();
        }
        Self {
            placement,
            ports,
            pills: Vec::new(),
        }
    }

    /// The line and the head.
    pub fn line(&self, arrow: &Arrow) -> Vec<Shape> {
        let (line, head) = match arrow.crossing {
            Some(_) => (shapes::CROSSING, shapes::CROSSING_HEAD),
            None => (shapes::EDGE, shapes::EDGE_HEAD),
        };
        self.route(arrow).shapes(line, head)
    }

    /// The names of those who can make a crossing, at the first free place along its arrow.
    pub fn names(&mut self, arrow: &Arrow, crossing: &TrustedCrossing) -> Vec<Shape> {
        let room = match ends(self.placement, arrow) {
            Some(_) => MAX_PILL_TEXT,
            None => FLAT_GAP - 2.0 * (PILL_PADDING + HEAD + 2.0),
        };
        let text = makers_within(crossing, room);
        let width = STRONG.width(&text) + 2.0 * PILL_PADDING;
        let around = |Point { x, y }| {
            let left = (x - width / 2.0).min(self.placement.width - width - 2.0);
            Rect::new(left.max(2.0), y - PILL_HEIGHT / 2.0, width, PILL_HEIGHT)
        };

        let curves = self.route(arrow).curves;
        let along = |curve: Curve| [0.5, 0.16, 0.84, 0.33, 0.67].map(|t| curve.point(t));
        let on_line: Vec<_> = curves.into_iter().flat_map(along).collect();
        // Where the middle is taken, a name may stand to one side, as long as it touches its line.
        let aside = width / 2.0 - PILL_PADDING;
        let shifted = |by: f64| on_line.iter().map(move |it| at(it.x + by, it.y));
        let places = [0.0, aside, -aside].into_iter().flat_map(shifted);
        let clashes = |pill: &Rect| {
            let taken = self.pills.iter().chain(&self.placement.frames);
            taken.filter(|other| other.overlaps(pill)).count()
        };
        let pill = places.map(around).min_by_key(clashes).unwrap_or_default();
        self.pills.push(pill);

        let middle = at(pill.centre().x, pill.y + 14.0);
        vec![
            Shape::Rect(shapes::PILL, pill),
            Shape::Text(shapes::PILL_TEXT, middle, text),
        ]
    }

    /// The ports of a side are spread evenly about its middle.
    fn point_of(&self, end: End) -> Point {
        let frame = self.placement.frames[end.node];
        let ports = &self.ports[&(end.node, end.side)];
        let position = ports.partition_point(|port| *port < end.port) as f64;
        let count = ports.len() as f64;
        let gap = (frame.width * 0.85 / count).min(MAX_PORT_GAP);
        let x = frame.centre().x + (position - (count - 1.0) / 2.0) * gap;
        match end.side {
            Side::Top => at(x, frame.y),
            Side::Bottom => at(x, frame.bottom()),
        }
    }

    fn route(&self, arrow: &Arrow) -> Route {
        let Some([source, target]) = ends(self.placement, arrow) else {
            return self.sideways(arrow);
        };
        let (start, tip) = (self.point_of(source), self.point_of(target));
        let neck = match target.side {
            Side::Top => at(tip.x, tip.y - HEAD),
            Side::Bottom => at(tip.x, tip.y + HEAD),
        };
        if source.side == target.side {
            let arc = if start.x < tip.x {
                RIGHTWARD_ARC
            } else {
                LEFTWARD_ARC
            };
            let above = |point: Point| at(point.x, start.y - arc);
            let curves = vec![Curve([start, above(start), above(neck), neck])];
            return Route { curves, tip };
        }

        let first_row = self.placement.row_of[arrow.from];
        let mut curves = Vec::new();
        let mut last = start;
        for (step, x) in (1..).zip(&arrow.lane) {
            let rows = &self.placement.rows;
            let (entry, exit) = match source.side {
                Side::Top => (rows[first_row + step].bottom, rows[first_row + step].top),
                Side::Bottom => (rows[first_row - step].top, rows[first_row - step].bottom),
            };
            curves.push(Curve::between(last, at(*x, entry)));
            last = at(*x, exit);
        }
        curves.push(Curve::between(last, neck));
        Route { curves, tip }
    }

    /// A straight arrow between neighbours in a flat row. The dashed one runs above the solid one.
    fn sideways(&self, arrow: &Arrow) -> Route {
        let frames = &self.placement.frames;
        let (from, to) = (frames[arrow.from], frames[arrow.to]);
        let y = from.centre().y
            + if arrow.crossing.is_some() {
                -12.0
            } else {
                12.0
            };
        let (start, neck, tip) = match from.x < to.x {
            true => (from.right(), to.x - HEAD, to.x),
            false => (from.x, to.right() + HEAD, to.right()),
        };
        Route {
            curves: vec![Curve::between(at(start, y), at(neck, y))],
            tip: at(tip, y),
        }
    }
}

/// Where an arrow leaves and arrives. `None` if it runs sideways between neighbours.
fn ends(placement: &Placement, arrow: &Arrow) -> Option<[End; 2]> {
    let Arrow { from, to, .. } = *arrow;
    let centre = |node: usize| placement.frames[node].centre().x;
    let are_neighbours =
        (centre(from) - centre(to)).abs() < 2.0 * placement.frames[from].width + FLAT_GAP;
    let sides = match placement.row_of[from].cmp(&placement.row_of[to]) {
        Ordering::Less => (Side::Top, Side::Bottom),
        Ordering::Greater => (Side::Bottom, Side::Top),
        Ordering::Equal if placement.is_flat && (are_neighbours || arrow.crossing.is_none()) => {
            return None;
        }
        Ordering::Equal => (Side::Top, Side::Top),
    };
    let end = |node, side, lane: Option<&f64>, other| End {
        node,
        side,
        port: Port {
            towards: lane.copied().unwrap_or(centre(other)) as i64,
            crossing_from: arrow.crossing.map(|_| from),
        },
    };
    Some([
        end(from, sides.0, arrow.lane.first(), to),
        end(to, sides.1, arrow.lane.last(), from),
    ])
}

/// All the names if they fit, and otherwise the first with a count of the rest.
fn makers_within(crossing: &TrustedCrossing, room: f64) -> String {
    let all = crossing.makers();
    match &crossing.names[..] {
        [first, _, ..] if STRONG.width(&all) > room => {
            let rest = format!(" +{}", crossing.names.len() - 1 + crossing.unnamed);
            STRONG.clip(first, room - STRONG.width(&rest)) + rest.as_str()
        }
        _ => STRONG.clip(&all, room),
    }
}

impl Route {
    fn shapes(&self, line: Paint, head: Paint) -> Vec<Shape> {
        let mut path = String::new();
        let mut neck = self.tip;
        for Curve([a, b, c, d]) in &self.curves {
            let command = if path.is_empty() { 'M' } else { 'L' };
            let _ = write!(
                path,
                "{command}{} {}C{} {} {} {} {} {}",
                a.x, a.y, b.x, b.y, c.x, c.y, d.x, d.y
            );
            neck = *d;
        }
        vec![Shape::Path(line, path), arrowhead(head, neck, self.tip)]
    }
}

pub fn arrowhead(paint: Paint, neck: Point, tip: Point) -> Shape {
    let (across, down) = ((tip.y - neck.y) / 2.0, (neck.x - tip.x) / 2.0);
    let corners = [
        at(neck.x + across, neck.y + down),
        at(neck.x - across, neck.y - down),
    ];
    let [a, b] = corners.map(|corner| format!("L{} {}", corner.x, corner.y));
    Shape::Path(paint, format!("M{} {}{a}{b}z", tip.x, tip.y))
}
