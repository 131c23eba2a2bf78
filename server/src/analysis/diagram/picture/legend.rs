//! The legend under a picture. It explains only what the picture has.

use super::{
    MARGIN,
    arrows::arrowhead,
    card::{Access, Palette},
    shapes::{self, Icon, Paint, Point, Rect, Shape, at},
    text::{PLAIN, STRONG},
};
use crate::analysis::diagram::{Diagram, Node};

const LINE_HEIGHT: f64 = 22.0;
const ENTRY_GAP: f64 = 14.0;
const MAX_COLOURS: usize = 40;

enum Sign {
    /// No sign: the entry is a heading.
    None,
    Arrow(Paint, Paint),
    Icon(Icon),
    Swatch(Paint),
    Access(Access),
}

struct Entry(Sign, String);

/// The legend's shapes, each group with the class that tints it.
pub struct Legend {
    pub groups: Vec<(&'static str, Vec<Shape>)>,
    pub bottom: f64,
}

fn signs(diagram: &Diagram) -> Vec<Entry> {
    let any = |test: fn(&Node) -> bool| diagram.nodes.iter().any(test);
    let drawn = diagram.drawn_crossings().count();
    let crossings = match diagram.crossings.len() {
        all if all == drawn => "trusted crossing, and who can make it".into(),
        all => format!("trusted crossing: {drawn} of {all} are drawn"),
    };
    let shows_people = !diagram.objects_only;

    let entries = [
        (
            !diagram.edges.is_empty(),
            Sign::Arrow(shapes::EDGE, shapes::EDGE_HEAD),
            "may flow".into(),
        ),
        (
            !diagram.crossings.is_empty(),
            Sign::Arrow(shapes::CROSSING, shapes::CROSSING_HEAD),
            crossings,
        ),
        (
            shows_people && any(|it| it.words.writers.is_none() && it.subject_count > 0),
            Sign::Icon(Icon::Person),
            "people".into(),
        ),
        (
            shows_people && any(|it| it.words.writers.is_some()),
            Sign::Icon(Icon::Pen),
            "teams that write".into(),
        ),
        (
            any(|it| it.object_count > 0),
            Sign::Icon(Icon::Folder),
            "folders and files".into(),
        ),
    ];
    let used = entries.into_iter().filter(|(is_used, ..)| *is_used);
    used.map(|(_, sign, text)| Entry(sign, text)).collect()
}

fn accesses(diagram: &Diagram) -> Vec<Entry> {
    let marks = || diagram.nodes.iter().filter_map(|node| node.marks);
    let mut kinds: Vec<_> = marks().map(|marks| marks.access()).collect();
    kinds.sort_by_key(|access| access.words);
    kinds.dedup();

    let entry = |access: Access| Entry(Sign::Access(access), access.words.into());
    let mut entries: Vec<_> = kinds.into_iter().map(entry).collect();
    let outlined = |text: &str| Entry(Sign::Swatch(shapes::MARKED_FRAME), text.into());
    entries.extend(marks().any(|it| it.in_range).then(|| outlined("in range")));
    entries.extend(
        marks()
            .any(|it| it.on_trail)
            .then(|| outlined("has a login")),
    );
    entries
}

fn colours(palette: &Palette) -> Vec<Entry> {
    let mut entries = Vec::new();
    let mut heading = "";
    for tag in palette.tags().take(MAX_COLOURS) {
        if tag.legend() != heading {
            heading = tag.legend();
            entries.push(Entry(Sign::None, heading.into()));
        }
        let swatch = Sign::Swatch(shapes::STRIPE.filled(palette.hue(tag)));
        entries.push(Entry(swatch, PLAIN.clip(&tag.name, 220.0)));
    }
    entries
}

impl Entry {
    fn sign_width(&self) -> f64 {
        match self.0 {
            Sign::None => 0.0,
            Sign::Arrow(..) => 36.0,
            Sign::Icon(_) => Icon::ROOM,
            Sign::Swatch(_) | Sign::Access(_) => 18.0,
        }
    }

    fn width(&self) -> f64 {
        let font = if matches!(self.0, Sign::None) {
            STRONG
        } else {
            PLAIN
        };
        self.sign_width() + font.width(&self.1)
    }

    /// Draws the entry from a point on its baseline.
    fn group(self, start: Point) -> (&'static str, Vec<Shape>) {
        let Point { x, y } = start;
        let text_start = at(x + self.sign_width(), y);
        let swatch = |paint| vec![Shape::Rect(paint, Rect::new(x, y - 10.0, 12.0, 12.0))];
        let (class, mut all) = match self.0 {
            Sign::None => return ("", vec![Shape::Text(shapes::CAPTION, start, self.1)]),
            Sign::Icon(icon) => ("", vec![icon.before(start)]),
            Sign::Swatch(paint) => ("", swatch(paint)),
            Sign::Access(access) => (access.class, swatch(shapes::FRAME.filled(access.fill))),
            Sign::Arrow(line, head) => {
                let line = Shape::Path(line, format!("M{x} {}h22", y - 4.0));
                (
                    "",
                    vec![
                        line,
                        arrowhead(head, at(x + 22.0, y - 4.0), at(x + 30.0, y - 4.0)),
                    ],
                )
            }
        };
        all.push(Shape::Text(shapes::NOTE, text_start, self.1));
        (class, all)
    }
}

impl Legend {
    /// Sets the entries in lines from `top` downwards. Each kind of entry begins a line.
    pub fn of(diagram: &Diagram, palette: &Palette, top: f64, width: f64) -> Self {
        let left = MARGIN + 4.0;
        let mut groups = Vec::new();
        let mut y = top;
        for entries in [signs(diagram), accesses(diagram), colours(palette)] {
            let mut x = width;
            for entry in entries {
                if x + entry.width() > width - MARGIN {
                    (x, y) = (left, y + LINE_HEIGHT);
                }
                let start = at(x, y);
                x += entry.width() + ENTRY_GAP;
                groups.push(entry.group(start));
            }
        }
        Self { groups, bottom: y }
    }
}
