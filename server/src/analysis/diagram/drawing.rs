//! A diagram as SVG or DOT.

use std::fmt::Write;

use askama::Template;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{Diagram, DiagramView, Marks, Node};
use crate::{
    error::{Result, internal},
    lattice::layout::arrange,
};

const MARGIN: f64 = 24.0;
const LEGEND_HEIGHT: f64 = 44.0;
const LINE_HEIGHT: f64 = 16.0;
const PADDING: f64 = 10.0;
const LAYER_GAP: f64 = 46.0;
const APART_GAP: f64 = 64.0;
/// One column of text in pixels. It is generous, so that text fits its box in any 12-pixel font.
const COLUMN_WIDTH: f64 = 7.4;
const MAX_COLUMNS: usize = 38;
/// The width, in columns, above which a line of text is broken if possible.
const ROOM: usize = 25;

struct TextLine {
    text: String,
    class: &'static str,
    y: f64,
}

struct Shape<'a> {
    node: &'a Node,
    x: f64,
    y: f64,
    width: f64,
    height: f64,
    lines: Vec<TextLine>,
    class: String,
    fill: &'static str,
}

#[derive(Template)]
#[template(path = "lattice.svg", escape = "html")]
struct Picture<'a> {
    diagram: &'a Diagram,
    width: f64,
    height: f64,
    shapes: Vec<Shape<'a>>,
    curves: Vec<(String, &'a super::Edge, bool)>,
    /// The x coordinate at which the column of exempt labels begins.
    apart: Option<f64>,
}

impl Diagram {
    pub fn direction(&self) -> &'static str {
        match self.view {
            DiagramView::Biba => "Information flows down, from more trusted to less",
            DiagramView::Mls => "Information flows up, from less secret to more",
            DiagramView::Combined => "Information flows up: more secret, less trusted",
            DiagramView::Wall => "Information flows up, into labels with more clients",
        }
    }

    pub fn svg(&self) -> Result<String> {
        let mut shapes: Vec<_> = self.nodes.iter().map(Shape::of).collect();
        let ordered = self.nodes.iter().take_while(|node| !node.exempt).count();
        let widths: Vec<_> = shapes[..ordered].iter().map(|shape| shape.width).collect();
        let layout = arrange(
            &widths,
            &self.edges.iter().map(|edge| edge.ends).collect::<Vec<_>>(),
        );
        let mut heights = vec![0.0_f64; layout.layers];
        for (shape, (layer, _)) in shapes.iter().zip(&layout.nodes) {
            heights[*layer] = heights[*layer].max(shape.height);
        }

        let gap = LAYER_GAP.max((layout.width / 24.0).min(180.0));
        let top = |layer: usize| {
            MARGIN
                + LEGEND_HEIGHT
                + heights[layer + 1..]
                    .iter()
                    .map(|height| height + gap)
                    .sum::<f64>()
        };
        let span = layout.width.max(380.0);
        let left = MARGIN + (span - layout.width) / 2.0;

        for (shape, (layer, x)) in shapes.iter_mut().zip(&layout.nodes) {
            (shape.x, shape.y, shape.height) = (
                (left + x - shape.width / 2.0).round(),
                top(*layer).round(),
                heights[*layer],
            );
        }

        let apart = (ordered < shapes.len()).then_some((MARGIN + span + APART_GAP / 2.0).round());
        let mut y = MARGIN + LEGEND_HEIGHT;
        for shape in &mut shapes[ordered..] {
            (shape.x, shape.y) = ((MARGIN + span + APART_GAP).round(), y);
            y += shape.height + MARGIN;
        }

        let curves = self.edges.iter().zip(&layout.lanes).map(|(edge, lane)| {
            let lower = &shapes[edge.ends.0];
            let upper = &shapes[edge.ends.1];
            let passed = (layout.nodes[edge.ends.0].0 + 1..).zip(lane);
            let mut points: Vec<_> = passed
                .flat_map(|(layer, x)| {
                    [
                        (left + x, top(layer) + heights[layer]),
                        (left + x, top(layer)),
                    ]
                })
                .collect();
            points.insert(
                0,
                (
                    lower.port(points.first().map_or(upper.centre(), |point| point.0)),
                    lower.y,
                ),
            );
            points.push((
                upper.port(points.last().map_or(0.0, |point| point.0)),
                upper.y + upper.height,
            ));
            if !self.flows_up {
                points.reverse();
            }
            (
                curve(&points),
                edge,
                [lower, upper]
                    .iter()
                    .all(|shape| shape.node.marks.is_some_and(|marks| marks.on_trail)),
            )
        });

        let curves = curves.collect();
        let least = apart
            .map_or(span + MARGIN, |x| x + 220.0)
            .max(self.note.as_ref().map_or(0.0, |note| columns(note) * 6.6));
        let width = (shapes
            .iter()
            .map(|shape| shape.x + shape.width)
            .fold(least, f64::max)
            + MARGIN)
            .round();

        let height = (shapes
            .iter()
            .map(|shape| shape.y + shape.height)
            .fold(LEGEND_HEIGHT, f64::max)
            + MARGIN)
            .round();

        Picture {
            diagram: self,
            width,
            height,
            shapes,
            curves,
            apart,
        }
        .render()
        .map(crate::text::without_direction_controls)
        .map_err(internal)
    }

    pub fn dot(&self) -> String {
        let escape = |text: &str| {
            text.replace('\\', "\\\\")
                .replace('"', "\\\"")
                .replace('&', "&amp;")
        };

        let caption = escape(&format!(
            "{}. {}",
            self.direction(),
            self.note.as_deref().unwrap_or_default()
        ));
        let mut dot = format!(
            "digraph lattice {{\n  rankdir=BT;\n  label=\"{}\";\n  node [shape=box, \
             style=rounded];\n",
            caption.trim_end()
        );

        dot += if self.flows_up {
            ""
        } else {
            "  edge [dir=back];\n"
        };

        for node in &self.nodes {
            let lines: Vec<_> = Shape::of(node)
                .lines
                .iter()
                .map(|line| escape(&line.text))
                .collect();
            let style = if node.exempt {
                ", style=\"rounded,dashed\""
            } else {
                ""
            };

            let _ = writeln!(
                dot,
                "  {} [label=\"{}\"{style}];",
                node.id,
                lines.join("\\n")
            );
        }

        for edge in &self.edges {
            let _ = writeln!(dot, "  {} -> {};", edge.lower, edge.upper);
        }

        dot + "}\n"
    }
}

impl Marks {
    /// The CSS class, the caption and the colour for this access.
    fn access(&self) -> (&'static str, &'static str, &'static str) {
        match (self.barred, self.read, self.write) {
            (true, ..) => ("barred", "✕ barred", "#fde3e1"),
            (_, true, true) => ("both", "read and write", "#d9f2e3"),
            (_, true, false) => ("read", "read only", "#dce9fd"),
            (_, false, true) => ("write", "write only", "#fdeecb"),
            (_, false, false) => ("neither", "no access", "#eef0f4"),
        }
    }
}

impl<'a> Shape<'a> {
    fn of(node: &'a Node) -> Self {
        let mut texts: Vec<_> = title_lines(&node.title)
            .into_iter()
            .map(|line| ("name", line))
            .collect();
        texts.extend(
            node.label
                .as_ref()
                .filter(|_| !node.is_from_areas)
                .map(|label| ("code", clip(label, MAX_COLUMNS))),
        );

        for (mark, names, count) in [
            ("●", &node.subjects, node.subject_count),
            ("▪", &node.objects, node.object_count),
        ] {
            texts.extend(
                (count > 0).then(|| ("carriers", format!("{mark} {}", carriers(names, count)))),
            );
        }

        let mut class = String::from(if node.exempt { "exempt" } else { "" });
        let mut fill = "#ffffff";

        if let Some(marks) = node.marks {
            let (access, words, colour) = marks.access();
            let (more, aside) = match (marks.in_range, marks.on_trail) {
                (true, _) => (" in-range", " · in range"),
                (_, true) => (" in-range", " · on the trail"),
                _ => ("", ""),
            };
            (class, fill) = (format!("{class} {access}{more}"), colour);
            texts.push(("verdict", format!("{words}{aside}")));
        }

        let widest = texts
            .iter()
            .map(|(class, text)| columns(text) * if *class == "name" { 1.1 } else { 0.95 })
            .fold(9.0, f64::max);
        let height = texts.len() as f64 * LINE_HEIGHT + 2.0 * PADDING - 3.0;
        let lines = (1..).zip(texts).map(|(row, (class, text))| TextLine {
            text,
            class,
            y: PADDING - 5.0 + f64::from(row) * LINE_HEIGHT,
        });

        Self {
            node,
            x: 0.0,
            y: 0.0,
            width: (widest * COLUMN_WIDTH + 2.0 * PADDING).round(),
            height,
            lines: lines.collect(),
            class,
            fill,
        }
    }

    fn centre(&self) -> f64 {
        self.x + self.width / 2.0
    }

    /// The x at which an edge meets this box. It leans towards the other end, to spread out arrows.
    fn port(&self, towards: f64) -> f64 {
        let reach = self.width * 0.4;
        self.centre() + ((towards - self.centre()) / 6.0).clamp(-reach, reach)
    }
}

/// Estimates the width of a text in columns, allowing for wide and narrow letters.
fn columns(text: &str) -> f64 {
    let extra = |c: char| match c {
        'W' | 'M' | '@' | 'm' | 'w' => 0.55,
        'i' | 'l' | 'j' | 't' | 'r' | ' ' | '.' | ',' => -0.15,
        _ => 0.0,
    };
    text.width() as f64 + text.chars().map(extra).sum::<f64>()
}

fn clip(text: &str, most: usize) -> String {
    let mut width = 0;
    let kept: String = text
        .chars()
        .take_while(|c| {
            width += c.width().unwrap_or(1);
            width < most
        })
        .collect();

    if text.width() <= most {
        text.to_owned()
    } else {
        kept + "…"
    }
}

/// A long title breaks between its policies, and then after its grade, to keep the box narrow.
fn title_lines(title: &str) -> Vec<String> {
    let broken =
        |text: &str, joint: &str| match text.split_once(joint).filter(|_| text.width() > ROOM) {
            Some((first, rest)) => vec![
                format!("{first}{}", joint.trim_end().trim_end_matches(" ·")),
                rest.to_owned(),
            ],
            None => vec![text.to_owned()],
        };
    broken(title, " · ")
        .iter()
        .flat_map(|part| broken(part, ": "))
        .map(|line| clip(&line, MAX_COLUMNS))
        .collect()
}

fn carriers(names: &[String], count: usize) -> String {
    let shown = (2..=names.len())
        .take_while(|length| names[..*length].join(", ").width() <= ROOM)
        .last()
        .unwrap_or(1);
    let text = clip(
        &names
            .iter()
            .take(shown)
            .cloned()
            .collect::<Vec<_>>()
            .join(", "),
        ROOM,
    );

    if count > shown {
        format!("{text} +{}", count - shown)
    } else {
        text
    }
}

fn curve(points: &[(f64, f64)]) -> String {
    let mut path = points
        .first()
        .map(|(x, y)| format!("M{x:.0} {y:.0}"))
        .unwrap_or_default();
    for pair in points.windows(2) {
        let (x0, y0) = pair[0];
        let (x1, y1) = pair[1];
        let _ = write!(
            path,
            "C{x0:.0} {middle:.0} {x1:.0} {middle:.0} {x1:.0} {y1:.0}",
            middle = (y0 + y1) / 2.0
        );
    }

    path
}
