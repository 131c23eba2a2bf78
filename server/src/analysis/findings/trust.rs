//! Findings about logins and objects that can move information against a label policy.

use std::sync::Arc;

use foldhash::HashMap;

use super::finding::{Finding, FindingKind, on_marking};
use crate::{
    lattice::{Element, LabelPolicy, ObjectLabel, SubjectLabel, index::LabelIndex},
    parallel::checkpoint,
    policy::{
        Org, ascending,
        records::{object::Marking, user::User},
    },
    text::Name,
};

pub fn find(org: &Org) -> Vec<Finding> {
    let mut review = Review {
        org,
        ladders: HashMap::default(),
        examples: HashMap::default(),
    };

    let mut findings = bridges(org);
    for user in org.users.values().filter(|user| user.active) {
        findings.extend(unrestricted(user));
        for policy in &org.settings.policies {
            findings.extend(review.crossings(user, *policy));
        }
    }
    findings
}

fn unrestricted(user: &User) -> impl Iterator<Item = Finding> {
    user.stored_logins().filter_map(|(name, label)| {
        let (policy, part) = label.parts().find(|(_, part)| part.is_privileged())?;
        let title = format!("{name} is not held back by {}", policy.title());
        let example = format!(
            "At {policy}/{part} it can act as equal, and so read and write at every level."
        );
        let mend = "Narrow the label to the grades that the work needs.";
        Some(
            Finding::new(
                FindingKind::UnrestrictedLogin,
                &format!("{} {name} {label}", user.id.0),
                title,
                example,
                mend,
            )
            .about(&[name], &[]),
        )
    })
}

/// Finds `equal` objects, which relay between any two logins that the label's other part admits.
fn bridges(org: &Org) -> Vec<Finding> {
    // With areas, an `equal` object is reported as an exception to the grid.
    let is_bridge = |marking: &&Arc<Marking>| {
        marking.label.is_exempt() && !(org.has_areas() && marking.label.mls == Some(Element::Equal))
    };
    if !org.markings.keys().any(|marking| is_bridge(&marking)) {
        return Vec::new();
    }

    let logins = org.logins.values().filter(|login| login.user.active);
    let mut logins: Vec<_> = logins
        .map(|login| (login.label().effective(), login.name()))
        .collect();
    logins.sort_by_key(|(label, _)| *label);
    logins.dedup_by_key(|(label, _)| *label);

    let index = LabelIndex::new(logins.iter().map(|(label, _)| *label));

    let bridge = |marking: &Marking| {
        let readers = index.targets(&marking.label);
        let readers: Vec<_> = index
            .blocks()
            .map(|block| readers.in_block(block))
            .collect();
        let beyond = |writer: usize| {
            checkpoint();
            let reached = index.targets(&logins[writer].0);
            let reader = readers.iter().enumerate().find_map(|(block, readers)| {
                (*readers & !reached.among(block, *readers))
                    .positions(block)
                    .next()
            })?;
            Some((logins[writer], logins[reader]))
        };

        let (writer, reader) = index.sources(&marking.label).positions().find_map(beyond)?;
        let example = format!(
            "{} ({}) can write there, and {} ({}) can read it.",
            writer.1, writer.0, reader.1, reader.0
        );
        let mend = "Give it an ordinary label, or keep one such place for each level.";
        Some(on_marking(
            org,
            marking,
            FindingKind::ExemptBridge,
            |who| format!("Levels are bridged by the exempt {who}"),
            example,
            mend,
        ))
    };
    org.markings
        .keys()
        .filter(is_bridge)
        .filter_map(|marking| bridge(marking))
        .collect()
}

/// Looks for objects between which a trusted login can move information.
struct Review<'a> {
    org: &'a Org,
    ladders: HashMap<LabelPolicy, Ladder<'a>>,
    examples: HashMap<(LabelPolicy, ObjectLabel, ObjectLabel), Option<[&'a str; 2]>>,
}

/// A login, with the element of one policy at which it reads most, or writes most.
#[derive(Clone, Copy)]
struct End<'a> {
    login: &'a Name,
    label: &'a SubjectLabel,
    element: Element,
    height: i64,
}

/// Each login's reading end and writing end.
fn ends(user: &User, policy: LabelPolicy) -> impl Iterator<Item = [End<'_>; 2]> {
    user.stored_logins().filter_map(move |(login, label)| {
        let part = label.get(policy)?;
        let (bottom, top) = if part.is_privileged() {
            (Element::Low, Element::High)
        } else {
            (part.bottom, part.top)
        };
        let elements = if policy == LabelPolicy::Biba {
            [bottom, top]
        } else {
            [top, bottom]
        };
        Some(elements.map(|element| End {
            login,
            label,
            element,
            height: element.height(),
        }))
    })
}

impl<'a> Review<'a> {
    /// Findings for each range that can break a policy, and the widest pair of logins that can.
    fn crossings(&mut self, user: &User, policy: LabelPolicy) -> Vec<Finding> {
        checkpoint();
        let ends: Vec<_> = ends(user, policy).collect();
        let is_against = |(from, to): &(&End, &End)| !policy.lets_flow(&from.element, &to.element);

        let by_range = ends.iter().map(|[from, to]| (from, to)).filter(is_against);
        let pairs = ends
            .iter()
            .flat_map(|[from, _]| ends.iter().map(move |[_, to]| (from, to)));
        let widest = pairs
            .filter(|(from, to)| from.login != to.login)
            .filter(is_against)
            .max_by_key(|(from, to)| from.height.abs_diff(to.height));

        by_range
            .chain(widest)
            .map(|(from, to)| self.finding(user, policy, *from, *to))
            .collect()
    }

    fn finding(&mut self, user: &User, policy: LabelPolicy, from: End, to: End) -> Finding {
        let (kind, verb) = match policy {
            LabelPolicy::Biba => (FindingKind::IntegrityPromotion, "promote"),
            LabelPolicy::Mls => (FindingKind::Declassification, "declassify"),
        };
        let (who, how, mend) = if from.login == to.login {
            (
                from.login,
                "within its range",
                "Narrow its range, or accept that this login is trusted so.",
            )
        } else {
            (
                &user.name,
                "by changing logins",
                "Remove one of the logins, or accept that this person is trusted with both.",
            )
        };

        let [start, finish] = [from, to].map(|end| self.org.describe_element(policy, &end.element));
        let title = format!("{who} can {verb} from {start} to {finish} {how}");
        let objects = self.example(policy, from.label.extremes().0, to.label.extremes().1);
        let imagined = || [from, to].map(|end| format!("a file at {policy}/{}", end.element));
        let [source, target] = objects.map_or_else(imagined, |names| names.map(str::to_owned));
        let example = format!(
            "{} reads {source}, and {} writes {target}.",
            from.login, to.login
        );

        let facts = format!(
            "{} {} {} {} {}",
            user.id.0, from.login, to.login, from.element, to.element
        );
        let logins = ascending(vec![from.login.as_str(), to.login]);
        Finding::new(kind, &facts, title, example, mend)
            .about(&logins, objects.as_ref().map_or(&[], |names| names))
    }

    /// A readable and a writable object between which the policy alone would allow no flow.
    fn example(
        &mut self,
        policy: LabelPolicy,
        reads_at: ObjectLabel,
        writes_at: ObjectLabel,
    ) -> Option<[&'a str; 2]> {
        let org = self.org;
        let ladder = self
            .ladders
            .entry(policy)
            .or_insert_with(|| Ladder::new(org, policy));

        *self
            .examples
            .entry((policy, reads_at, writes_at))
            .or_insert_with(|| {
                let [source, target] = ladder.steepest(policy, &reads_at, &writes_at)?;
                Some([
                    org.carrying(source).next()?.name.as_str(),
                    org.carrying(target).next()?.name.as_str(),
                ])
            })
    }
}

/// The markings that are not exempt, sorted from the least to the most restricted by one policy.
struct Ladder<'a> {
    markings: Vec<&'a Marking>,
    index: LabelIndex,
}

impl<'a> Ladder<'a> {
    fn new(org: &'a Org, policy: LabelPolicy) -> Self {
        let markings = org.markings.keys().map(|marking| &**marking);
        let mut markings: Vec<_> = markings
            .filter(|marking| !marking.label.is_exempt())
            .collect();
        markings.sort_by_cached_key(|marking| {
            let height = marking.label.get(policy).map(Element::height);
            height.map(|height| {
                if policy == LabelPolicy::Biba {
                    -height
                } else {
                    height
                }
            })
        });

        Self {
            index: LabelIndex::new(markings.iter().map(|marking| marking.label)),
            markings,
        }
    }

    /// The most restricted marking that can be read, and the least restricted one that can be
    /// written although the policy forbids a flow to it from the first.
    fn steepest(
        &self,
        policy: LabelPolicy,
        reads_at: &ObjectLabel,
        writes_at: &ObjectLabel,
    ) -> Option<[&'a Marking; 2]> {
        let source = self.markings[self.index.sources(reads_at).last()?];
        let by_policy_alone = source.label.map(|own, element| {
            if own == policy {
                *element
            } else {
                Element::Equal
            }
        });

        let lawful = self.index.targets(&by_policy_alone);
        let writable = self.index.targets(writes_at);
        let target = self.index.blocks().find_map(|block| {
            let written = writable.in_block(block);
            (written & !lawful.among(block, written))
                .positions(block)
                .next()
        })?;
        Some([source, self.markings[target]])
    }
}
