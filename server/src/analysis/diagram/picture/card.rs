//! The box of one label: what is written on it, and how that is fitted in.

use foldhash::HashMap;

use super::{
    Style,
    shapes::{self, HUES, Icon, Paint, Rect, Shape, at},
    text::{PLAIN, STRONG, TITLE},
};
use crate::analysis::diagram::{Diagram, Marks, Node, wording::Tag};

/// The room on the left has the stripe of colours in it.
const LEFT: f64 = 16.0;
const RIGHT: f64 = 7.0;
const PADDING: f64 = 8.0;
const LINE_HEIGHT: f64 = 16.0;
const TAG_HEIGHT: f64 = 18.0;
const TAG_PADDING: f64 = 4.0;
const TAG_GAP: f64 = 4.0;
const MAX_TAGS: usize = 8;
const MAX_TITLE_LINES: usize = 3;
/// In a picture of more boxes than this, a list of names takes one line.
const MAX_ROOMY: usize = 12;

/// The tags of a diagram in a fixed order, each with the number of nodes that have it.
pub struct Palette<'a>(Vec<(&'a Tag, usize)>);

impl<'a> Palette<'a> {
    pub fn of(diagram: &'a Diagram) -> Self {
        let mut uses: HashMap<&Tag, usize> = HashMap::default();
        for tag in diagram.nodes.iter().flat_map(|node| &node.words.tags) {
            *uses.entry(tag).or_default() += 1;
        }
        let mut tags = Vec::from_iter(uses);
        tags.sort();
        Self(tags)
    }

    fn position(&self, tag: &Tag) -> usize {
        self.0.partition_point(|(known, _)| *known < tag)
    }

    pub fn hue(&self, tag: &Tag) -> &'static str {
        HUES[self.position(tag) % HUES.len()]
    }

    pub fn tags(&self) -> impl Iterator<Item = &'a Tag> {
        self.0.iter().map(|(tag, _)| *tag)
    }
}

/// How the box of one kind of access looks.
#[derive(Clone, Copy, PartialEq)]
pub struct Access {
    pub class: &'static str,
    pub words: &'static str,
    pub fill: &'static str,
}

impl Marks {
    pub(super) fn access(&self) -> Access {
        let (class, words, fill) = match (self.barred, self.read, self.write) {
            (true, ..) => ("barred", "✕ barred", "#fde3e1"),
            (_, true, true) => ("both", "read and write", "#d9f2e3"),
            _ if self.write_when_working => ("both", "read; write if working here", "#d9f2e3"),
            (_, true, false) => ("read", "read only", "#dce9fd"),
            (_, false, true) => ("write", "write only", "#fdeecb"),
            (_, false, false) => ("neither", "no access", "#eef0f4"),
        };
        Access { class, words, fill }
    }

    /// The access in words, such as `read only · in range`.
    pub fn caption(&self) -> String {
        let aside = match self {
            Self { in_range: true, .. } => " · in range",
            Self { on_trail: true, .. } => " · has a login",
            _ => "",
        };
        match self.only_by.filter(|_| self.read || self.write) {
            Some(policy) => format!("{} by {policy}{aside}", self.access().words),
            None => [self.access().words, aside].concat(),
        }
    }
}

/// A row of a box.
enum Line {
    Title(String),
    /// Names with their hues.
    Tags(Vec<(String, &'static str)>),
    Text(Paint, String),
    /// Only the first line of a list has the icon.
    Listed(Option<Icon>, String),
}

impl Line {
    fn height(&self) -> f64 {
        match self {
            Self::Title(_) => LINE_HEIGHT + 1.0,
            Self::Tags(_) => TAG_HEIGHT + TAG_GAP,
            Self::Text(..) | Self::Listed(..) => LINE_HEIGHT,
        }
    }

    fn width(&self) -> f64 {
        match self {
            Self::Title(text) => TITLE.width(text),
            Self::Tags(tags) => tags.iter().map(|(name, _)| tag_width(name) + TAG_GAP).sum(),
            Self::Text(_, text) => STRONG.width(text),
            Self::Listed(_, text) => Icon::ROOM + PLAIN.width(text),
        }
    }
}

fn tag_width(name: &str) -> f64 {
    (STRONG.width(name) + 2.0 * TAG_PADDING).max(TAG_HEIGHT + 4.0)
}

pub struct Card<'a> {
    pub node: &'a Node,
    lines: Vec<Line>,
    hues: Vec<&'static str>,
}

/// Makes the cards of one diagram.
pub struct Writer<'a> {
    pub diagram: &'a Diagram,
    pub palette: &'a Palette<'a>,
    pub style: Style<'a>,
}

impl<'a> Writer<'a> {
    /// A card for each node, none wider than `width`, and no two with the same heading.
    pub fn cards(&self, nodes: &'a [Node], width: f64) -> Vec<Card<'a>> {
        let room = width - LEFT - RIGHT;
        let mut headings: HashMap<Vec<String>, usize> = HashMap::default();
        let mut cards = Vec::new();

        for node in nodes {
            let titles = TITLE.wrap(&node.words.title, room, MAX_TITLE_LINES);
            let tags = self.tags(node, room);
            let names = tags.iter().map(|(name, _)| name);
            let twins = headings.entry(titles.iter().chain(names).cloned().collect());
            let twins = twins.and_modify(|count| *count += 1).or_insert(1);

            let mut lines: Vec<_> = titles.into_iter().map(Line::Title).collect();
            lines.extend(rows_of(&tags, room).into_iter().map(Line::Tags));
            // Headings that differ only in what was cut out are told apart by a number.
            lines.extend((*twins > 1).then(|| Line::Title(format!("({twins})"))));
            lines.extend(self.details(node, room));

            let hues = tags.iter().take(MAX_TAGS).map(|(_, hue)| *hue).collect();
            cards.push(Card { node, lines, hues });
        }
        cards
    }

    /// The tags that are shown. Of too many, the rarest stay, since they tell the boxes apart.
    fn tags(&self, node: &Node, room: f64) -> Vec<(String, &'static str)> {
        let palette = self.palette;
        let mut tags: Vec<_> = node.words.tags.iter().collect();
        let left_out = tags.len().saturating_sub(MAX_TAGS);
        if left_out > 0 {
            tags.sort_by_key(|tag| palette.0[palette.position(tag)].1);
            tags.truncate(MAX_TAGS);
        }

        let room = room - 2.0 * TAG_PADDING - TAG_GAP;
        let shown = tags
            .iter()
            .map(|tag| (STRONG.clip(&tag.name, room), palette.hue(tag)));
        let more = (left_out > 0).then(|| (format!("+{left_out}"), "none"));
        shown.chain(more).collect()
    }

    fn details(&self, node: &Node, room: f64) -> Vec<Line> {
        let diagram = self.diagram;
        let mut lines = Vec::new();
        let shows_numbers = self.style.shows_numbers && !node.is_from_areas;
        if let Some(label) = node.label.as_ref().filter(|_| shows_numbers) {
            let texts = PLAIN.wrap(label, room, MAX_TITLE_LINES).into_iter();
            lines.extend(texts.map(|text| Line::Text(shapes::CODE, text)));
        }

        let mut list = |icon, names: &[String], total, max_lines| {
            let texts = PLAIN.list(names, total, room - Icon::ROOM, max_lines);
            for (index, text) in texts.into_iter().enumerate() {
                lines.push(Line::Listed((index == 0).then_some(icon), text));
            }
        };
        let is_roomy = diagram.nodes.len() <= MAX_ROOMY;
        match &node.words.writers {
            _ if diagram.objects_only => {}
            Some(teams) => list(Icon::Pen, teams, teams.len(), 1),
            None => list(Icon::Person, &node.people, node.people_count, 1),
        }
        let object_lines = match (diagram.objects_only, is_roomy) {
            (true, _) => 6,
            (false, true) => 2,
            (false, false) => 1,
        };
        list(Icon::Folder, &node.objects, node.object_count, object_lines);

        if let Some(marks) = node.marks {
            let texts = STRONG
                .wrap(&marks.caption(), room, MAX_TITLE_LINES)
                .into_iter();
            lines.extend(texts.map(|text| Line::Text(shapes::VERDICT, text)));
        }
        lines
    }
}

/// Breaks tags into rows that fit the room.
fn rows_of(tags: &[(String, &'static str)], room: f64) -> Vec<Vec<(String, &'static str)>> {
    let mut rows: Vec<Vec<_>> = Vec::new();
    let mut free = 0.0;
    for tag in tags {
        let width = tag_width(&tag.0) + TAG_GAP;
        match rows.last_mut().filter(|_| width <= free) {
            Some(row) => row.push(tag.clone()),
            None => {
                rows.push(vec![tag.clone()]);
                free = room;
            }
        }
        free -= width;
    }
    rows
}

impl Card<'_> {
    pub fn width(&self) -> f64 {
        LEFT + self.lines.iter().map(Line::width).fold(0.0, f64::max) + RIGHT
    }

    pub fn height(&self) -> f64 {
        self.lines.iter().map(Line::height).sum::<f64>() + 2.0 * PADDING
    }

    pub fn class(&self) -> &'static str {
        self.node.marks.map_or("", |marks| marks.access().class)
    }

    pub fn shapes(&self, frame: Rect) -> Vec<Shape> {
        let mut all = self.background(frame);
        let left = frame.x + LEFT;
        let mut top = frame.y + PADDING;

        for line in &self.lines {
            let start = at(left, top + 12.0);
            match line {
                Line::Title(text) => all.push(Shape::Text(shapes::NAME, start, text.clone())),
                Line::Text(paint, text) => all.push(Shape::Text(*paint, start, text.clone())),
                Line::Listed(icon, text) => {
                    all.extend(icon.map(|icon| icon.before(start)));
                    let start = at(start.x + Icon::ROOM, start.y);
                    all.push(Shape::Text(shapes::CARRIERS, start, text.clone()));
                }
                Line::Tags(tags) => {
                    let mut x = left;
                    for (name, hue) in tags {
                        let tag = Rect::new(x, top + 1.0, tag_width(name), TAG_HEIGHT);
                        let middle = at(tag.centre().x, tag.y + 13.0);
                        all.push(Shape::Rect(shapes::TAG.filled(hue), tag));
                        all.push(Shape::Text(shapes::TAG_NAME, middle, name.clone()));
                        x = tag.right() + TAG_GAP;
                    }
                }
            }
            top += line.height();
        }
        all
    }

    /// The frame, tinted by the access or else by its one colour, and a stripe of its colours.
    fn background(&self, frame: Rect) -> Vec<Shape> {
        let paint = match self.node.marks {
            Some(marks) if marks.in_range || marks.on_trail => {
                shapes::MARKED_FRAME.filled(marks.access().fill)
            }
            Some(marks) => shapes::FRAME.filled(marks.access().fill),
            None => shapes::FRAME,
        };
        let mut all = vec![Shape::Rect(paint, frame)];
        if let (&[hue], None) = (&self.hues[..], self.node.marks) {
            all.push(Shape::Rect(shapes::WASH.filled(hue), frame));
        }

        let step = (frame.height - 2.0 * PADDING + 2.0) / self.hues.len() as f64;
        for (index, hue) in self.hues.iter().enumerate() {
            let top = frame.y + PADDING + index as f64 * step;
            let stripe = Rect::new(frame.x + 6.0, top, 4.0, step - 2.0);
            all.push(Shape::Rect(shapes::STRIPE.filled(hue), stripe));
        }
        all
    }
}
