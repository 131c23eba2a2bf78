//! Comparing our reading of login.conf with another implementation of getcap.

use std::{
    io::Write,
    process::{Command, Stdio},
};

use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};

use super::*;
use crate::{
    freebsd::{
        export::Classes,
        exporter,
        getcap::{self, CapabilityDatabase, Setting},
    },
    lattice::{
        Label,
        tests::{clearance, seeded},
    },
    policy::{document::examples::EXAMPLES, tests::example},
};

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
    let exports = EXAMPLES.map(|example| {
        exporter::build(&self::example(example.slug), Classes::All, day(0)).unwrap()
    });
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
