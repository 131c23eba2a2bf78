//! The labelled paths of a host, and how they lie within one another.

use std::sync::Arc;

use super::{specfile, specfile::Coverage};
use crate::{lattice::ObjectLabel, text::Name};

/// The owner of a path, as a position in the manifest. Its name is only looked up for a clash.
#[derive(Clone, Copy)]
pub enum Owner {
    Object(u32),
    Account(u32),
}

/// What the specfile says of one path.
pub struct LabelledPath {
    pub path: Name,
    pub label: Arc<HostLabel>,
    owner: Owner,
    pub coverage: Coverage,
    /// Whether the path lies within another labelled subtree.
    pub is_inner: bool,
    /// Whether some who may read the path cannot read a folder above it.
    pub is_hidden: bool,
}

/// A file label and its text. Paths with the same label share one, so the text is made once.
pub struct HostLabel {
    parts: ObjectLabel,
    pub text: Arc<str>,
}

impl HostLabel {
    pub fn new(parts: ObjectLabel) -> Arc<Self> {
        Arc::new(Self {
            parts,
            text: parts.to_string().into(),
        })
    }
}

impl LabelledPath {
    pub fn new(path: Name, owner: Owner, label: Arc<HostLabel>, coverage: Coverage) -> Self {
        Self {
            path,
            label,
            owner,
            coverage,
            is_inner: false,
            is_hidden: false,
        }
    }
}

/// Two owners want different labels on one path.
#[derive(Debug, thiserror::Error)]
#[error("{one} and {other} are both at {path}")]
pub struct PathClash {
    one: String,
    other: String,
    path: Name,
}

/// Sorts the paths into one rule each, general rules first. Fails if a path has two labels.
pub fn arrange(
    homes: Vec<LabelledPath>,
    mut paths: Vec<LabelledPath>,
    describe: impl Fn(Owner) -> String,
) -> Result<Vec<LabelledPath>, PathClash> {
    paths.extend(homes);
    paths.sort_by(|a, b| a.path.cmp(&b.path));

    let mut clash = None;
    paths.dedup_by(|next, kept| {
        if next.path != kept.path {
            return false;
        }
        if next.label.text != kept.label.text && clash.is_none() {
            let [one, other] = [&kept, &next]
                .map(|rule| format!("{} ({})", describe(rule.owner), rule.label.text));
            clash = Some(PathClash {
                one,
                other,
                path: kept.path.clone(),
            });
        }
        kept.coverage = kept.coverage.max(next.coverage);
        true
    });

    mark_nesting(&mut paths);
    clash.map_or(Ok(paths), Err)
}

/// Sets `is_inner` and `is_hidden`. Sorted paths with a common prefix stand together, so a stack of
/// prefixes holds every labelled folder above the current path.
fn mark_nesting(paths: &mut [LabelledPath]) {
    let mut beginnings: Vec<&LabelledPath> = Vec::new();
    for rule in paths {
        while beginnings
            .pop_if(|last| !rule.path.starts_with(last.path.as_str()))
            .is_some()
        {}

        // A prefix need not be a folder above: `/data` is also a prefix of `/data.old`.
        for above in &beginnings {
            if above.path == "/" || rule.path[above.path.len()..].starts_with('/') {
                rule.is_inner |= above.coverage == Coverage::Subtree;
                rule.is_hidden |= !above.label.parts.flows_to(&rule.label.parts);
            }
        }
        beginnings.push(rule);
    }
}

pub fn specfile(paths: &[LabelledPath]) -> String {
    let mut text = String::with_capacity(
        paths
            .iter()
            .map(|rule| rule.path.len() + rule.label.text.len() + 12)
            .sum(),
    );
    text += "# For setfsmac -ef. The last line that matches wins, so general rules come first.\n";
    for rule in paths.iter() {
        specfile::write_rule(&mut text, &rule.path, rule.coverage, &rule.label.text);
    }
    text
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::lattice::{Element, Label};

    proptest! {
        #![proptest_config(crate::lattice::tests::seeded(200))]

        #[test]
        fn nesting_is_what_a_search_of_all_ancestors_finds(
            rules in prop::collection::btree_map(
                "/|(/[a][a .]?){1,3}",
                (any::<bool>(), 0..3u16),
                0..25,
            ),
        ) {
            let labelled = rules.iter().rev().map(|(path, (is_subtree, grade))| {
                let label = Label {
                    biba: None,
                    mls: Some(Element::Grade(*grade, Default::default())),
                };
                LabelledPath::new(
                    path.into(),
                    Owner::Object(0),
                    HostLabel::new(label),
                    if *is_subtree {
                        Coverage::Subtree
                    } else {
                        Coverage::PathAlone
                    },
                )
            });
            let arranged = arrange(Vec::new(), labelled.collect(), |_| String::new()).unwrap();
            prop_assert_eq!(arranged.len(), rules.len());

            for (rule, (path, (_, grade))) in arranged.iter().zip(&rules) {
                let above: Vec<_> = specfile::ancestors(path)
                    .filter_map(|above| rules.get(above))
                    .collect();
                prop_assert_eq!(&rule.path, path);
                prop_assert_eq!(
                    rule.is_inner,
                    above.iter().any(|(is_subtree, _)| *is_subtree)
                );
                prop_assert_eq!(
                    rule.is_hidden,
                    above.iter().any(|(_, higher)| higher > grade)
                );
            }
        }
    }
}
