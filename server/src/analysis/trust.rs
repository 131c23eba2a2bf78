//! Findings about what is trusted to move information against the order.

use foldhash::HashMap;

use super::findings::{Finding, FindingKind, on_marking};
use crate::{
    lattice::{Element, ObjectLabel, Policy},
    policy::{
        Org, ascending,
        records::{Marking, User},
    },
};

pub fn find(org: &Org) -> Vec<Finding> {
    let markings = org.markings.keys().map(|marking| &**marking).filter(|marking| !marking.label.is_exempt()).collect();
    let mut review = Review { org, markings, examples: HashMap::default() };
    let mut findings = bridges(org);
    for user in org.users.values().filter(|user| user.active) {
        findings.extend(unrestricted(user));
        for policy in &org.settings.policies {
            findings.extend(review.crossing(user, *policy));
        }
    }
    findings
}

fn unrestricted(user: &User) -> impl Iterator<Item = Finding> {
    user.stored_logins().filter_map(|(name, label)| {
        let (policy, part) = label.parts().find(|(_, part)| part.is_privileged())?;
        let title = format!("{name} is not held back by {}", policy.title());
        let example = format!("At {policy}/{part} it can act as equal, and so read and write at every level.");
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

/// An `equal` object relays between any two logins that its other part admits.
fn bridges(org: &Org) -> Vec<Finding> {
    let logins = org.logins.values().filter(|login| login.user.active);
    let mut logins: Vec<_> = logins.map(|login| (login.label().effective(), login.name())).collect();
    logins.sort_by_key(|(label, _)| *label);
    logins.dedup_by_key(|(label, _)| *label);
    let bridge = |marking: &Marking| {
        let readers: Vec<_> = logins.iter().filter(|(label, _)| marking.label.flows_to(label)).collect();
        let mut writers = logins.iter().filter(|(label, _)| label.flows_to(&marking.label));
        let (writer, reader) =
            writers.find_map(|writer| Some((writer, readers.iter().find(|reader| !writer.0.flows_to(&reader.0))?)))?;
        let example =
            format!("{} ({}) can write there, and {} ({}) can read it.", writer.1, writer.0, reader.1, reader.0);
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
    org.markings.keys().filter(|marking| marking.label.is_exempt()).filter_map(|marking| bridge(marking)).collect()
}

struct Review<'a> {
    org: &'a Org,
    markings: Vec<&'a Marking>,
    examples: HashMap<(Policy, ObjectLabel, ObjectLabel), Option<[&'a str; 2]>>,
}

impl<'a> Review<'a> {
    /// The widest ways in which one person moves information against a policy.
    fn crossing(&mut self, user: &User, policy: Policy) -> Vec<Finding> {
        let logins = || user.stored_logins().filter_map(|(name, label)| Some((name, label, label.get(policy)?)));
        let pairs = logins().flat_map(|reader| logins().map(move |writer| (reader, writer)));
        let against = pairs.filter_map(|(reader, writer)| {
            let ends = |part: &crate::lattice::Clearance| match (part.elements().contains(&Element::Equal), policy) {
                (true, Policy::Biba) => (Element::Low, Element::High),
                (true, Policy::Mls) => (Element::High, Element::Low),
                (false, Policy::Biba) => (part.bottom, part.top),
                (false, Policy::Mls) => (part.top, part.bottom),
            };
            let (from, to) = (ends(reader.2).0, ends(writer.2).1);
            (!policy.lets_flow(&from, &to)).then_some((reader, writer, from, to))
        });
        let (by_range, by_login): (Vec<_>, Vec<_>) = against.partition(|(reader, writer, ..)| reader.0 == writer.0);
        let widest = by_login.into_iter().max_by_key(|(.., from, to)| from.height().abs_diff(to.height()));
        let (kind, verb) = match policy {
            Policy::Biba => (FindingKind::IntegrityPromotion, "promote"),
            Policy::Mls => (FindingKind::Declassification, "declassify"),
        };
        let words = self.org.settings.names.of(policy);
        let finding = |(reader, writer, from, to): (
            (&crate::text::Name, &crate::lattice::SubjectLabel, _),
            (&crate::text::Name, &crate::lattice::SubjectLabel, _),
            Element,
            Element,
        )| {
            let (who, how, mend) = if reader.0 == writer.0 {
                (
                    reader.0,
                    "within its range",
                    "If this login is not meant to be trusted so, narrow its range. Otherwise accept the finding.",
                )
            } else {
                (
                    &user.name,
                    "by changing logins",
                    "Remove one of the logins, or accept that this person is trusted with both.",
                )
            };
            let title = format!("{who} can {verb} from {} to {} {how}", words.describe(&from), words.describe(&to));
            let objects = self.example(policy, reader.1.extremes().0, writer.1.extremes().1);
            let [source, target] = objects.map_or_else(
                || [from, to].map(|end| format!("a file at {policy}/{end}")),
                |names| names.map(str::to_owned),
            );
            let example = format!("{} reads {source}, and {} writes {target}.", reader.0, writer.0);
            let facts = format!("{} {} {} {from} {to}", user.id.0, reader.0, writer.0);
            Finding::new(kind, &facts, title, example, mend)
                .about(&ascending(vec![reader.0.as_str(), writer.0]), objects.as_ref().map_or(&[], |names| names))
        };
        by_range.into_iter().chain(widest).map(finding).collect()
    }

    /// Two stored objects between which the policy alone would let nothing flow.
    fn example(&mut self, policy: Policy, reads_at: ObjectLabel, writes_at: ObjectLabel) -> Option<[&'a str; 2]> {
        let (org, markings) = (self.org, &self.markings);
        *self.examples.entry((policy, reads_at, writes_at)).or_insert_with(|| {
            let danger = |marking: &&&Marking| {
                marking.label.get(policy).map(|end| if policy == Policy::Biba { -end.height() } else { end.height() })
            };
            let source = markings.iter().filter(|marking| marking.label.flows_to(&reads_at)).max_by_key(danger)?;
            let from = source.label.get(policy)?;
            let is_against =
                |marking: &&&Marking| marking.label.get(policy).is_some_and(|to| !policy.lets_flow(from, to));
            let target = markings
                .iter()
                .filter(|marking| writes_at.flows_to(&marking.label))
                .filter(is_against)
                .min_by_key(danger)?;
            Some([org.carrying(source).next()?.name.as_str(), org.carrying(target).next()?.name.as_str()])
        })
    }
}
