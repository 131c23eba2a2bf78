//! The shapes that a picture is made of, and their paints.
//!
//! Colours are attributes, so that a downloaded file needs no stylesheet. The dashboard overrides
//! the greys by class for its dark theme. Hues are translucent, and so suit both themes.

/// The colours of compartments. Neighbours in the list differ most.
pub const HUES: [&str; 12] = [
    "#2f7de1", "#ef8212", "#1a9e63", "#d6409f", "#8250df", "#0aa3b5", "#c9a400", "#e5484d",
    "#73a51b", "#a0683a", "#3e4fb8", "#64748b",
];

const INK: &str = "#161b26";
const SOFT: &str = "#4a5468";
const LINE: &str = "#7b8598";
const TRUST: &str = "#b4440c";

#[derive(Clone, Copy)]
pub struct Paint {
    pub class: &'static str,
    pub fill: &'static str,
    /// Further attributes of the element, which go into the file as they are.
    pub attributes: &'static str,
}

const fn paint(class: &'static str, fill: &'static str, attributes: &'static str) -> Paint {
    Paint {
        class,
        fill,
        attributes,
    }
}

pub const HEADING: Paint = paint("heading-line", INK, r#"font-size="16" font-weight="650""#);
pub const NOTE: Paint = paint("note", SOFT, "");
pub const CAPTION: Paint = paint("caption", SOFT, r#"font-weight="650""#);
pub const BAND: Paint = paint("band", "#5b63d9", r#"rx="12" fill-opacity="0.06""#);
pub const DARK_BAND: Paint = paint("band", "#5b63d9", r#"rx="12" fill-opacity="0.12""#);
pub const APART: Paint = paint("band", LINE, r#"rx="12" fill-opacity="0.09""#);

pub const FRAME: Paint = paint("frame", "#ffffff", r##"rx="9" stroke="#9aa3b5""##);
pub const MARKED_FRAME: Paint = paint(
    "frame marked",
    "#ffffff",
    r##"rx="9" stroke="#4348d6" stroke-width="2.5""##,
);
pub const WASH: Paint = paint("wash", "none", r#"rx="9" fill-opacity="0.08""#);
pub const STRIPE: Paint = paint("stripe", "none", r#"rx="2""#);
pub const TAG: Paint = paint("tag", "none", r#"rx="5" fill-opacity="0.26""#);
pub const NAME: Paint = paint("name", INK, r#"font-size="13" font-weight="650""#);
pub const TAG_NAME: Paint = paint("name", INK, r#"font-weight="600" text-anchor="middle""#);
pub const CODE: Paint = paint("code", SOFT, "");
pub const CARRIERS: Paint = paint("carriers", "#333c4e", "");
pub const VERDICT: Paint = paint("verdict", INK, r#"font-weight="650""#);
pub const ICON: Paint = paint("sign", LINE, "");

pub const EDGE: Paint = paint("line", "none", r##"stroke="#7b8598" stroke-width="1.3""##);
pub const EDGE_HEAD: Paint = paint("head", LINE, "");
pub const CROSSING: Paint = paint(
    "line trusted",
    "none",
    r##"stroke="#b4440c" stroke-width="1.8" stroke-dasharray="6 4""##,
);
pub const CROSSING_HEAD: Paint = paint("head trusted", TRUST, "");
pub const PILL: Paint = paint("pill", "#fff6ee", r##"rx="10" stroke="#b4440c""##);
pub const PILL_TEXT: Paint = paint(
    "makers",
    "#8a3307",
    r#"font-weight="600" text-anchor="middle""#,
);

impl Paint {
    pub fn filled(self, fill: &'static str) -> Self {
        Self { fill, ..self }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

pub fn at(x: f64, y: f64) -> Point {
    Point {
        x: x.round(),
        y: y.round(),
    }
}

#[derive(Clone, Copy, Default)]
pub struct Rect {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn new(x: f64, y: f64, width: f64, height: f64) -> Self {
        Self {
            x: x.round(),
            y: y.round(),
            width: width.round(),
            height: height.round(),
        }
    }

    pub fn right(&self) -> f64 {
        self.x + self.width
    }

    pub fn bottom(&self) -> f64 {
        self.y + self.height
    }

    pub fn centre(&self) -> Point {
        at(self.x + self.width / 2.0, self.y + self.height / 2.0)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let is_beside = self.right() <= other.x || other.right() <= self.x;
        let is_above_or_below = self.bottom() <= other.y || other.bottom() <= self.y;
        !is_beside && !is_above_or_below
    }
}

pub enum Shape {
    Rect(Paint, Rect),
    /// The point is on the text's baseline.
    Text(Paint, Point, String),
    Path(Paint, String),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Icon {
    Person,
    Pen,
    Folder,
}

impl Icon {
    /// The width that an icon takes before its text.
    pub const ROOM: f64 = 16.0;

    /// The icon before a text whose baseline starts at this point.
    pub fn before(self, Point { x, y }: Point) -> Shape {
        let outline = match self {
            Self::Person => "m0 1c0-6 11-6 11 0zm5.5-11a2.9 2.9 0 1 0 .01 0z",
            Self::Pen => "m0 1l.8-3.6 7-7 2.8 2.8-7 7z",
            Self::Folder => "m0-8q0-1 1-1h3l1.5 1.5h4.5q1 0 1 1v6q0 1-1 1h-9q-1 0-1-1z",
        };
        Shape::Path(ICON, format!("M{x} {y}{outline}"))
    }
}
