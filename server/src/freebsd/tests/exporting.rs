//! Writing a bundle.

use serde_json::Value;

use super::*;
use crate::{
    freebsd::{
        bundle,
        export::{self, Classes},
        exporter,
        feasibility::Feasibility,
        proof,
    },
    policy::{change::Change, tests::example},
};

fn round_trip(from: &Org, into: &mut Org) -> Vec<String> {
    let export = exporter::build(from, Classes::Used, day(0)).unwrap();
    let passwd: String = export
        .manifest
        .accounts
        .iter()
        .map(|one| account(&one.account, &one.class))
        .collect();

    imported(into, &export.login_conf, &passwd, &export.specfile)
}

#[test]
fn exporting_and_importing_the_papers_organizations_keeps_every_label_and_so_every_decision() {
    for slug in ["integrity", "confidentiality", "compartments"] {
        let original = example(slug);
        let mut copy = blank();
        round_trip(&original, &mut copy);

        let records = |org: &Org| {
            (
                crate::policy::ascending(
                    org.logins
                        .values()
                        .map(|login| {
                            (
                                login.name().clone(),
                                login.user.name.clone(),
                                *login.label(),
                            )
                        })
                        .collect(),
                ),
                org.document().objects,
            )
        };
        assert_eq!(records(&copy), records(&original));
    }

    let mut walled = example("consultancy");
    let mut copy = blank();
    walled.assign("Mary", "A", day(0)).unwrap();
    assert!(
        round_trip(&walled, &mut copy)
            .iter()
            .any(|said| said.contains("“Mary.Banks.A” is skipped: it is a wall login"))
    );
    assert_eq!(copy.logins.len(), 2);
}

#[test]
fn a_files_head_is_its_first_lines_and_says_whether_more_follow() {
    let export = exporter::build(&example("integrity"), Classes::Used, day(0)).unwrap();
    for file in bundle::FILES {
        let text = String::from_utf8(file.bytes(&export).unwrap()).unwrap();
        let lines: Vec<_> = text.split_inclusive('\n').collect();

        for count in [
            1.min(lines.len()),
            lines.len().saturating_sub(1),
            lines.len(),
        ] {
            assert_eq!(
                file.head(&export, count),
                (lines[..count].concat(), count == lines.len()),
                "{}",
                file.name
            );
        }
    }
}

fn combined(user: &str, objects: Value) -> Org {
    let wall = json!({
        "classes": [{"name": "k"}],
        "companies": [{"name": "A", "classes": ["k"]}, {"name": "B", "classes": ["k"]}],
    });

    let mut org = org(json!({
        "policies": ["mls"],
        "wall": wall,
        "users": [{"name": "u", "label": user}],
        "objects": objects,
    }));
    org.assign("u", "A", day(0)).unwrap();
    org
}

#[test]
fn a_wall_joins_mls_or_the_export_is_refused_with_the_cause() {
    let export = exporter::build(
        &combined(
            "mls/5:1(low-9:1)",
            json!([{"name": "t", "label": "mls/equal"}]),
        ),
        Classes::Used,
        day(0),
    )
    .unwrap();
    assert_eq!(
        export.manifest.classes[1].label,
        "mls/5:1+256(0:256-9:1+256)"
    );

    let refusals = [
        ("mls/5(5-high)", json!([]), "would see through the wall"),
        (
            "mls/5",
            json!([{"name": "o", "label": "mls/high", "companies": ["A"]}]),
            "cannot carry",
        ),
        (
            "mls/low",
            json!([{"name": "o", "label": "mls/0"}]),
            "would let u.k.A (mls/0:256) read o (mls/0), which the service denies",
        ),
        (
            "mls/5",
            json!([
                {"name": "o", "label": "mls/1", "path": "/d"},
                {"name": "p", "label": "mls/2", "path": "/d/"},
            ]),
            "o (mls/1) and p (mls/2) are both at /d",
        ),
        (
            "mls/5",
            json!([{"name": "n", "label": "mls/1"}, {"name": "o", "label": "mls/1", "path": "/home/u.k.A"}]),
            "o (mls/1) and the home of u.k.A (mls/5:256) are both at /home/u.k.A",
        ),
    ];
    for (user, objects, cause) in refusals {
        let message = exporter::build(&combined(user, objects), Classes::Used, day(0))
            .err()
            .unwrap()
            .message;
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn an_object_that_a_merger_leaves_with_two_competitors_is_closed_and_noted() {
    let mut org = org(json!({
        "wall": {
            "classes": [{"name": "Banks"}],
            "companies": [{"name": "A", "classes": ["Banks"]}, {"name": "B"}],
        },
        "users": [{"name": "u"}],
        "objects": [{"name": "Deal", "path": "/deal", "companies": ["A", "B"]}],
    }));
    org.assign("u", "A", day(0)).unwrap();
    let bank = serde_json::from_value(json!({"name": "B", "classes": ["Banks"]})).unwrap();
    org.edit(Change::PutCompany(bank), day(0)).unwrap();

    let export = exporter::build(&org, Classes::Used, day(0)).unwrap();
    assert_eq!(&*export.manifest.objects[0].label, "mls/20:1+2");
    assert!(
        export
            .manifest
            .classes
            .iter()
            .all(|class| !class.label.contains('+'))
    );
    let notes = export.manifest.warnings.join("\n");
    assert!(
        notes.contains("1 object (Deal): it belongs to two competitors"),
        "{notes}"
    );
}

#[test]
fn the_proof_notices_text_that_does_not_say_what_was_meant() {
    let org = example("compartments");
    let logins: Vec<_> = org.active_logins(day(0)).collect();
    let spoil: [fn(&mut export::Export); 2] = [
        |export| export.login_conf = export.login_conf.replace("\\c", ":"),
        |export| export.specfile += "/data(/.*)?\tbiba/equal,mls/equal\n",
    ];

    for spoil in spoil {
        let mut export = exporter::build(&org, Classes::Used, day(0)).unwrap();
        spoil(&mut export);
        assert!(proof::prove(&org, &export, &logins, day(0)).is_err());
    }
}

#[test]
fn all_classes_are_the_product_over_the_industries_or_a_refusal_that_offers_used() {
    assert_eq!(
        exporter::build(&example("consultancy"), Classes::All, day(0))
            .unwrap()
            .manifest
            .classes
            .len(),
        9
    );

    let companies: Vec<_> = (1..=256)
        .map(|number| json!({"name": format!("c{number}"), "compartment": number}))
        .collect();

    let message = exporter::build(
        &org(json!({"wall": {"companies": companies}})),
        Classes::All,
        day(0),
    )
    .err()
    .unwrap()
    .message;
    assert!(
        message.contains("1.2e77 classes") && message.contains("classes=used"),
        "{message}"
    );
}

#[test]
fn every_shortened_name_is_counted_and_the_first_are_listed() {
    let names = ["a b", "b", "c d", "d", "e f"];
    let users = names.map(|name| json!({"name": name, "active": name != "c d"}));
    let org = org(json!({"users": users}));

    for (most, first) in [(1, &["a b"][..]), (9, &["a b", "e f"])] {
        let feasibility = Feasibility::of(&org, most, day(0));
        assert_eq!(feasibility.renamed_count, 2);
        assert!(feasibility.renamed.iter().map(|it| &it.subject).eq(first));
    }
}
