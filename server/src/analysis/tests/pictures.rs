//! Holds the pictures and the grouped matrix to what the decisions and the flows say.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::{
    path,
    properties::{firm, grants, staffed},
};
use crate::{
    analysis::{
        diagram::{self, Diagram, DiagramRequest, DiagramView, Medium},
        matrix::groups::Groups,
    },
    lattice::tests::seeded,
    policy::{
        Org,
        document::assertion::Crossing::{Login, Range},
        tests::{day, example},
    },
};

fn picture(org: &Org, view: DiagramView) -> Diagram {
    let request = DiagramRequest {
        view: Some(view),
        objects_only: true,
        ..DiagramRequest::default()
    };
    diagram::build(org, &request, Medium::Screen, day(0)).unwrap()
}

/// The nodes that solid and dashed arrows lead to from one node.
fn reached(diagram: &Diagram, from: usize) -> BTreeSet<usize> {
    let solid = diagram.edges.iter().map(|edge| edge.ends);
    let dashed = diagram.crossings.iter().map(|it| (it.from, it.to));
    let arrows: Vec<_> = solid.chain(dashed).collect();
    let mut reached = BTreeSet::from([from]);
    for _ in &diagram.nodes {
        for (from, to) in &arrows {
            reached.extend(reached.contains(from).then_some(*to));
        }
    }
    reached
}

/// What the grouped matrix allows, as `(person or declared login, object, whether it is a write)`.
fn matrix_grants(org: &Org) -> BTreeSet<(String, String, bool)> {
    let groups = Groups::of(org, "", "", day(0));
    let mut allowed = BTreeSet::new();
    for row in &groups.rows {
        for (column, access) in groups.columns.iter().zip(groups.cells_of(row)) {
            let actions = [(access.read, false), (access.write, true)];
            for (_, writes) in actions.into_iter().filter(|(is_allowed, _)| *is_allowed) {
                for member in &row.members {
                    let objects = column.objects.iter().map(|it| it.name.to_string());
                    allowed.extend(objects.map(|name| (member.name.to_string(), name, writes)));
                }
            }
        }
    }
    allowed
}

/// What every login may do, with the derived logins counted as their person.
fn people_grants(org: &Org) -> BTreeSet<(String, String, bool)> {
    let of_person = |(name, object, writes): (String, String, bool)| {
        let login = org.login(&name, day(0)).unwrap();
        match login.is_derived() {
            true => (login.user.name.to_string(), object, writes),
            false => (name, object, writes),
        }
    };
    grants(org).into_iter().map(of_person).collect()
}

#[test]
fn the_papers_managers_carry_reports_up_and_the_chief_carries_them_across() {
    let diagram = picture(&example("confidentiality"), DiagramView::Combined);
    let title = |node: usize| &diagram.nodes[node].title;
    let crossings = diagram.crossings.iter();
    let crossings: BTreeSet<_> = crossings
        .map(|it| format!("{}: {} > {}", it.makers(), title(it.from), title(it.to)))
        .collect();

    assert_eq!(
        Vec::from_iter(crossings),
        [
            "Jane: Reviewed · Not secret > Trusted · Not secret",
            "Jane: Untrusted · Not secret > Reviewed · Not secret",
            "John: Trusted · Confidential > Trusted · Not secret",
            "Paul: Reviewed · Confidential > Trusted · Confidential",
            "Paul: Untrusted · Confidential > Reviewed · Confidential",
        ]
    );
}

#[test]
fn the_matrix_of_teams_and_areas_is_what_their_logins_may_do() {
    let org = example("kestrel");
    assert_eq!(matrix_grants(&org), people_grants(&org));
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn the_grouped_matrix_is_what_each_persons_logins_may_do(policy in firm()) {
        let org = staffed(policy);
        prop_assert_eq!(matrix_grants(&org), people_grants(&org));
    }

    #[test]
    fn every_crossing_can_be_made_and_every_flow_is_in_the_picture(mut policy in firm()) {
        policy["wall"] = serde_json::Value::Null;
        for object in policy["objects"].as_array_mut().unwrap() {
            object["companies"] = serde_json::json!([]);
        }
        let org = staffed(policy);
        let diagram = picture(&org, DiagramView::Mls);
        let steps = |from: usize, to: usize| {
            let [from, to] = [from, to].map(|node| &diagram.nodes[node].objects[0]);
            path(&org, from, to, &[Range, Login], &[]).len()
        };

        for crossing in &diagram.crossings {
            prop_assert_eq!(steps(crossing.from, crossing.to), 1);
        }
        let ordered = diagram.nodes.iter().filter(|node| !node.exempt).count();
        for from in 0..ordered {
            let reached = reached(&diagram, from);
            prop_assert!((0..ordered).all(|to| reached.contains(&to) || steps(from, to) == 0));
        }
    }
}
