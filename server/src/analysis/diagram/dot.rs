//! A diagram in Graphviz's DOT language.

use std::fmt::Write;

use super::{Diagram, Node};
use crate::text::some_of;

const MAX_NAMES: usize = 3;

fn escape(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
}

fn lines_of(node: &Node) -> Vec<String> {
    let mut lines = vec![node.title.clone()];
    lines.extend(node.label.clone().filter(|_| !node.is_from_areas));

    for (mark, names, count) in [
        ("●", &node.subjects, node.subject_count),
        ("▪", &node.objects, node.object_count),
    ] {
        let shown = &names[..names.len().min(MAX_NAMES)];
        let listed = some_of(shown, MAX_NAMES);
        match count - shown.len() {
            0 if shown.is_empty() => {}
            0 => lines.push(format!("{mark} {listed}")),
            more => lines.push(format!("{mark} {listed} +{more}")),
        }
    }
    lines.extend(node.marks.map(|marks| marks.caption()));
    lines
}

impl Diagram {
    pub fn dot(&self) -> String {
        let note = self.note.as_deref().unwrap_or_default();
        let caption = escape(format!("{}. {note}", self.direction()).trim_end());
        let mut dot = format!(
            "digraph lattice {{\n  rankdir=BT;\n  label=\"{caption}\";\n  node [shape=box, \
             style=rounded];\n"
        );
        if !self.flows_up {
            dot += "  edge [dir=back];\n";
        }

        for node in &self.nodes {
            let lines: Vec<_> = lines_of(node).iter().map(|line| escape(line)).collect();
            let label = lines.join("\\n");
            let style = match node.exempt {
                true => ", style=\"rounded,dashed\"",
                false => "",
            };
            let _ = writeln!(dot, "  {} [label=\"{label}\"{style}];", node.id);
        }
        for edge in &self.edges {
            let _ = writeln!(dot, "  {} -> {};", edge.lower, edge.upper);
        }
        dot + "}\n"
    }
}
