//! What is stored, byte for byte, for changes made at fixed times. These snapshots hold a released
//! format: a line may be added to them, but one that changes is a broken promise.

use std::io::Read;

use serde_json::{Value, json};

use super::{Lock, Store, audit::AuditEntry, commit, orgs, sql::rows};
use crate::{
    freebsd::{export::Classes, exporter},
    policy::{
        Collection, Org,
        change::Change,
        document::examples,
        records::engagement::Assignment,
        tests::{assignment, day, editor},
    },
    text::short_digest,
};

fn typed<T: serde::de::DeserializeOwned>(value: Value) -> T {
    serde_json::from_value(value).unwrap()
}

/// Changes that together store every kind of record, with every field.
fn changes() -> Vec<Change> {
    let mut document = examples::document("consultancy").unwrap();
    document.time_zone = Some("Europe/Oslo".into());

    vec![
        Change::ReplacePolicy(Box::new(document)),
        Change::PutUser(typed(json!({
            "name": "Kim",
            "external_id": "E1",
            "email": "kim@example.com",
            "display_name": "K",
            "subjects": [{"name": "Kim.Two"}],
        }))),
        Change::PutCompany(typed(
            json!({"name": "D", "classes": ["Oil"], "external_id": "1001"}),
        )),
        Change::PutClass(typed(json!({"name": "Air", "cooling_off_days": 30}))),
        Change::Assign(Assignment {
            note: Some("First".into()),
            ends_at: Some(day(99)),
            ..assignment("Mary", "A")
        }),
        Change::Assign(Assignment {
            prior: true,
            ..assignment("Kim", "D")
        }),
        Change::Waive(typed(
            json!({"user": "Mary", "company": "C", "reason": "Agreed"}),
        )),
        Change::Void(18, "A slip".into()),
        Change::Rename {
            collection: Collection::Users,
            from: "Mary".into(),
            to: "Maria".into(),
        },
        Change::MergeUsers(
            "Kim".into(),
            typed(json!({"into": "Robert", "reason": "One"})),
        ),
        Change::Accept {
            finding: "f".into(),
            note: Some("Seen".into()),
        },
    ]
}

#[tokio::test(flavor = "multi_thread")]
async fn records_and_audit_hashes() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(&format!("sqlite://{}/test.db", folder.path().display()))
        .await
        .unwrap();
    let mut tx = store.begin_locked(Lock::OrgOrNew("test")).await.unwrap();

    let mut org = Org::new("test");
    for (today, change) in (0..).zip(changes()) {
        let action = change.rules().action;
        let applied = change.apply(&org, &editor(), day(today)).unwrap();
        let entry = AuditEntry {
            at: day(today),
            actor: "test".into(),
            action,
            note: applied.note,
            ..AuditEntry::default()
        };
        org = applied.org;

        commit::commit(&mut tx, &mut org, &applied.edits, entry)
            .await
            .unwrap();
    }

    let mut lines = Vec::new();
    for query in [
        "SELECT kind || ' ' || body FROM records ORDER BY id",
        "SELECT revision || ' ' || action || ' ' || coalesce(note, '-') || ' ' || hash FROM \
         changes ORDER BY revision",
    ] {
        lines.extend(
            rows::<(String,), 0>(&mut tx, query, [])
                .await
                .unwrap()
                .into_iter()
                .map(|(line,)| line),
        );
    }

    insta::assert_snapshot!(lines.join("\n"));
}

/// Long files, such as the installer and the guide, are pinned by a digest and not by their text.
#[test]
fn bundle() {
    let mut org = Org::new("test");
    for change in changes() {
        org.edit(change, day(0)).unwrap();
    }
    let bytes = exporter::build(&org, Classes::Used, day(1))
        .unwrap()
        .archive()
        .unwrap();

    let mut listing = String::new();
    for entry in tar::Archive::new(flate2::read::GzDecoder::new(&bytes[..]))
        .entries()
        .unwrap()
    {
        let mut entry = entry.unwrap();
        let mut text = String::new();
        entry.read_to_string(&mut text).unwrap();

        let shown = if text.len() > 2000 {
            short_digest([text], 16)
        } else {
            text
        };
        listing += &format!(
            "== {} {:o}\n{shown}\n",
            entry.path().unwrap().display(),
            entry.header().mode().unwrap()
        );
    }

    insta::assert_snapshot!(listing);
}

#[tokio::test(flavor = "multi_thread")]
async fn long_work_lends_out_the_writer_and_gets_the_lock_again() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(&format!("sqlite://{}/test.db", folder.path().display()))
        .await
        .unwrap();
    let lock = Lock::OrgOrNew("slow");
    let tx = store.begin_locked(lock).await.unwrap();

    let other_write = async {
        let tx = store.begin_locked(Lock::OrgOrNew("quick")).await.unwrap();
        tx.commit().await.unwrap();
    };
    let work = || tokio::runtime::Handle::current().block_on(other_write);
    let (mut tx, ()) = store.during(tx, lock, work).await.unwrap();
    assert_eq!(orgs::versions(&mut tx).await.unwrap().len(), 2);
}
