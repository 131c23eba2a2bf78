use std::{
    io::Write,
    process::{Command, Stdio},
};

use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};
use serde_json::{Value, json};

use super::{
    export,
    export::Classes,
    getcap,
    getcap::{CapabilityDatabase, Setting},
    import,
    import::HostFiles,
    names, proof, specfile,
};
use crate::{
    lattice::{
        Label,
        tests::{clearance, noise, seeded},
    },
    policy::{
        Org,
        examples::EXAMPLES,
        tests::{day, example, org},
    },
};

const PIECES: &[&str] = &[
    "a",
    "b",
    "\na:",
    "\nb|c:",
    "\nc:",
    "label=",
    ":label=mls/5",
    ":label@",
    ":tc=b",
    ":tc=c",
    ":",
    "\\\n",
    "\n",
    "\\c",
    "\\072",
    "\\",
    "^A",
    "#",
    " ",
    "\t",
    "\r",
    "1+2",
    "@",
];

fn blank() -> Org {
    org(json!({}))
}

fn imported(org: &mut Org, conf: &str, passwd: &str, spec: &str) -> Vec<String> {
    let files = HostFiles {
        login_conf: Some(conf.into()),
        master_passwd: Some(passwd.into()),
        specfile: Some(spec.into()),
    };
    let (change, warnings) = import::read(org, &files).unwrap();
    org.edit(change, day(0)).unwrap();

    warnings
        .iter()
        .map(|warning| format!("{}:{} {}", warning.file, warning.line, warning.message))
        .collect()
}

fn account(name: &str, class: &str) -> String {
    format!("{name}:$6$secret:1001:1001:{class}:0:0:X:/home/{name}:/bin/sh\n")
}

#[test]
fn an_account_gets_the_label_that_the_host_would_give_it_and_the_line_is_named() {
    let cases = [
        (
            "c:\\\n\t:label=mls/50:1+2:\n",
            Some("mls/50(low-high)"),
            "2 the host cuts this label",
        ),
        (
            "c:\\\n\t:label=mls/50\\:1:\n",
            Some("mls/50(low-high)"),
            "2 the host cuts this label",
        ),
        (
            "c:\\\n#\t:label=mls/9(9-9):\\\n\t:label=mls/5(5-5):\n",
            Some("mls/9(9-9)"),
            "2 this line looks commented out",
        ),
        (
            "c:tc=d:label=mls/1(1-1):\nd|e:label=mls/2\\c1(2-2\\0721):\n",
            Some("mls/2:1(2-2:1)"),
            "1 this label comes after tc=",
        ),
        (
            "c:label=mls/1(1-1):\nc:label=mls/2(2-2):\n",
            Some("mls/1(1-1)"),
            "2 the class “c” is defined earlier",
        ),
        (
            "c:label=partition/13,mls/1(1-1):\n",
            Some("mls/1(1-1)"),
            "1 “partition/13” is of a policy",
        ),
        (
            "c:\\\n\t:umask=022:\n\t:label=mls/5(5-5):\n",
            None,
            "2 this line does not end in a backslash",
        ),
        (
            "c:\\ \n\t:label=mls/5(5-5):\n",
            None,
            "1 this line has a space after its backslash",
        ),
        (
            "c:\\\r\n\t:label=mls/5(5-5):\r\n",
            None,
            "1 this line ends in CRLF",
        ),
        ("c:label = mls/5(5-5):\n", None, "1 the host does not take"),
        (
            "c:label=\"mls/5\":\n",
            None,
            "1 the host rejects this label",
        ),
        (
            "c:label=MLS/5(5-5):\n",
            None,
            "1 the host rejects this label",
        ),
        ("\u{feff}c:label=mls/5(5-5):\n", None, "1 a byte-order mark"),
        (" c:label=mls/5(5-5):\n", None, "1 the name “c” is indented"),
        (
            "c:label=mls/5(5-5):",
            None,
            "1 the file does not end in a newline",
        ),
        (
            "# note \\\nc:label=mls/5(5-5):\n",
            None,
            "1 this comment ends in a backslash",
        ),
        (
            "c:label@:tc=d:\nd:label=mls/5(5-5):\n",
            None,
            "1 this cancels the label",
        ),
        (
            "c:label=mls/5(5-5):tc=c:\n",
            None,
            "1 tc= goes round in a loop",
        ),
        ("c:label=mls/5(5-5):tc=gone:\n", None, "1 tc= names “gone”"),
    ];
    for (conf, label, warning) in cases {
        let mut org = blank();
        let warnings = imported(&mut org, conf, &account("kim", "c"), "");
        assert_eq!(
            org.users
                .named("kim")
                .map(|user| user.label.to_string())
                .as_deref(),
            label,
            "{conf:?}"
        );

        assert!(
            warnings
                .iter()
                .any(|said| said.starts_with(&format!("login_conf:{warning}"))),
            "{conf:?}: {warnings:?}"
        );
        assert_eq!(
            warnings
                .iter()
                .any(|said| said.contains("“kim” is skipped")),
            label.is_none()
        );
    }
}

#[test]
fn the_last_matching_rule_wins_and_other_patterns_are_reported() {
    let mut org = blank();
    let warnings = imported(
        &mut org,
        "",
        "$6$secret\n",
        "/d/a[[:space:]]b\\.c\tmls/1\n/d(/.*)? mls/2\n/e/.*\\.txt mls/3\n/f -d mls/3\n/g mls/4 # \
         note\n/\u{fffd} mls/5\n",
    );

    let objects: Vec<_> = org
        .objects
        .values()
        .map(|object| format!("{} {} {}", object.name, object.kind, object.marking.label))
        .collect();

    assert_eq!(objects, ["a b.c file mls/2", "d folder mls/2"]);
    assert_eq!(
        warnings
            .iter()
            .map(|said| said.split(' ').next().unwrap())
            .collect::<Vec<_>>(),
        [
            "master_passwd:1",
            "specfile:1",
            "specfile:3",
            "specfile:4",
            "specfile:5",
            "specfile:6"
        ]
    );
    assert!(!warnings.concat().contains("secret"));
}

fn round_trip(from: &Org, into: &mut Org) -> Vec<String> {
    let export = export::build(from, Classes::Used, day(0)).unwrap();
    let passwd: String = export
        .manifest
        .accounts
        .iter()
        .map(|one| account(&one.account, &one.class))
        .collect();

    imported(
        into,
        &format!("default:\n{}", export.login_conf),
        &passwd,
        &export.specfile,
    )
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
    let export = export::build(&example("integrity"), Classes::Used, day(0)).unwrap();
    for file in super::bundle::FILES {
        let text = String::from_utf8(file.bytes(&export).unwrap()).unwrap();
        let lines: Vec<_> = text.split_inclusive('\n').collect();

        for count in [1, lines.len() - 1, lines.len()] {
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
    let export = export::build(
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
            "both at /d",
        ),
    ];
    for (user, objects, cause) in refusals {
        let message = export::build(&combined(user, objects), Classes::Used, day(0))
            .err()
            .unwrap()
            .message;
        assert!(message.contains(cause), "{message}");
    }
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
        let mut export = export::build(&org, Classes::Used, day(0)).unwrap();
        spoil(&mut export);
        assert!(proof::prove(&org, &export, &logins, day(0)).is_err());
    }
}

#[test]
fn all_classes_are_the_product_over_the_industries_or_a_refusal_that_offers_used() {
    assert_eq!(
        export::build(&example("consultancy"), Classes::All, day(0))
            .unwrap()
            .manifest
            .classes
            .len(),
        9
    );

    let companies: Vec<_> = (1..=256)
        .map(|number| json!({"name": format!("c{number}"), "compartment": number}))
        .collect();

    let message = export::build(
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

/// What Heimdal's getcap makes of the label of each class in each file.
fn independent_labels(files: &[(String, Vec<String>)]) -> Vec<Vec<Option<String>>> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/getcap.py");
    let mut child = Command::new("python3")
        .arg(script)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();

    child
        .stdin
        .take()
        .unwrap()
        .write_all(json!(files).to_string().as_bytes())
        .unwrap();

    serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap()
}

#[test]
#[ignore = "needs python3 and libroken19-heimdal"]
fn an_independent_getcap_reads_back_every_class_that_we_write() {
    let exports = EXAMPLES
        .map(|example| export::build(&self::example(example.slug), Classes::All, day(0)).unwrap());
    let mut files: Vec<_> = exports
        .iter()
        .map(|export| {
            (
                export.login_conf.clone(),
                export
                    .manifest
                    .classes
                    .iter()
                    .map(|class| (class.name.clone(), class.label.clone()))
                    .collect(),
            )
        })
        .collect();

    let mut runner = TestRunner::new(seeded(1));

    for _ in 0..300 {
        let [biba, mls] = [clearance(), clearance()]
            .new_tree(&mut runner)
            .unwrap()
            .current()
            .map(Some);

        let mut text = String::new();
        let label = Label { biba, mls }.to_string();
        getcap::write_class(&mut text, "c", &label);
        files.push((text, vec![("c".to_owned(), label)]));
    }

    let asked: Vec<_> = files
        .iter()
        .map(|(text, classes): &(_, Vec<_>)| {
            (
                format!("default:\n{text}"),
                classes.iter().map(|class| class.0.clone()).collect(),
            )
        })
        .collect();

    let expected: Vec<Vec<_>> = files
        .into_iter()
        .map(|(_, classes)| classes.into_iter().map(|class| Some(class.1)).collect())
        .collect();
    assert_eq!(independent_labels(&asked), expected);
}

#[test]
#[ignore = "needs python3 and libroken19-heimdal"]
fn an_independent_getcap_agrees_with_our_reader() {
    let mut runner = TestRunner::new(seeded(1));
    let classes = ["a", "b", "c"].map(String::from).to_vec();
    let texts = prop::collection::vec(prop::sample::select(PIECES), 0..24)
        .prop_map(|pieces| format!("a:{}\n", pieces.concat()));
    let files: Vec<_> = (0..3000)
        .map(|_| {
            (
                texts.new_tree(&mut runner).unwrap().current(),
                classes.clone(),
            )
        })
        .collect();

    let theirs = independent_labels(&files);
    assert!(theirs.iter().flatten().flatten().count() > 500);

    for ((text, _), theirs) in files.iter().zip(theirs) {
        let mut database = CapabilityDatabase::parse(text);
        let ours = classes.iter().map(|class| match database.label(class) {
            Some(Ok(Setting::Given { value, .. })) => Some(value),
            _ => None,
        });
        assert_eq!(ours.collect::<Vec<_>>(), theirs, "{text:?}");
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_name_becomes_a_valid_account_that_no_other_name_gets(
        one in "\\PC{1,60}|root|-rf|a{33}", other in "[a-z_.-]{1,34}",
    ) {
        let name = names::account(&one);
        prop_assert!(
            name.len() <= 32
                && name != "root"
                && name.starts_with(|c: char| c.is_ascii_alphabetic())
        );
        prop_assert!(
            name.chars()
                .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
        );
        prop_assert!(one == other || name != names::account(&other));
        prop_assert!(name == one || names::account(&name) != name);
    }

    #[test]
    fn any_path_reads_back_as_itself(
        parts in prop::collection::vec("[ -.0-~é三]{0,6}x", 1..4),
        is_subtree: bool,
    ) {
        let path = format!("/{}", parts.join("/"));
        let mut text = String::new();
        specfile::write_rule(
            &mut text,
            &path,
            if is_subtree {
                specfile::Coverage::Subtree
            } else {
                specfile::Coverage::PathAlone
            },
            "mls/5:1",
        );
        prop_assert_eq!(
            specfile::parse(&text).collect::<Vec<_>>(),
            [Ok(specfile::Rule {
                path: path.as_str().into(),
                is_subtree,
                label: "mls/5:1",
                line: 1
            })]
        );
    }

    #[test]
    fn any_bytes_are_an_error_or_an_import_whose_warnings_have_lines(
        conf in noise(PIECES),
        passwd in noise(&["kim:*:1001:1:", "a", ":0:0::/:", ":", "\n", "+"]),
        spec in noise(&[
            "/a",
            "(/.*)?",
            "[",
            "\\",
            "]",
            "[[:space:]]",
            "é",
            " mls/5",
            "\t",
            "\n",
            "-d",
            "..",
        ]),
    ) {
        let [login_conf, master_passwd, specfile] =
            [conf, passwd, spec].map(|bytes| Some(String::from_utf8_lossy(&bytes).into_owned()));
        if let Ok((_, warnings)) = import::read(
            &blank(),
            &HostFiles {
                login_conf,
                master_passwd,
                specfile,
            },
        ) {
            prop_assert!(
                warnings
                    .iter()
                    .all(|warning| warning.line > 0 && !warning.mend.is_empty())
            );
        }
    }
}
