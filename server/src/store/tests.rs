//! What is stored, byte for byte, for changes made at fixed times. These snapshots hold a released
//! format: a line may be added to them, but one that changes is a broken promise.

use std::{io::Read, sync::Arc};

use serde_json::{Value, json};

use super::{Connection, Lock, Store, audit::AuditEntry, commit, orgs, sql::rows};
use crate::{
    freebsd::{export::Classes, exporter},
    policy::{
        Collection, Org,
        change::Change,
        document::examples,
        records::{Edit, Record, company::Company, engagement::Assignment},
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
        Change::accept("f".into(), Some("Seen".into())),
    ]
}

/// Release 0.2 stored no tags.
fn as_in_0_2(edit: &mut Edit) {
    for record in edit.before.iter_mut().chain(&mut edit.after) {
        if let Record::Company(company) = record {
            Arc::make_mut(company).tag = None;
        }
    }
}

/// Makes one change a day, and stores each edit after `shape` has had it.
async fn store_all(tx: &mut Connection, changes: Vec<Change>, shape: impl Fn(&mut Edit)) -> Org {
    let mut org = Org::new("test");
    for (today, change) in (0..).zip(changes) {
        let action = change.rules().action;
        let mut applied = change.apply(&org, &editor(), day(today)).unwrap();
        applied.edits.iter_mut().for_each(&shape);
        let entry = AuditEntry {
            at: day(today),
            actor: "test".into(),
            action,
            note: applied.note,
            ..AuditEntry::default()
        };
        org = applied.org;

        commit::commit(tx, &mut org, &applied.edits, entry)
            .await
            .unwrap();
    }
    org
}

async fn store_in(folder: &tempfile::TempDir) -> Store {
    let url = format!("sqlite://{}/test.db", folder.path().display());
    Store::open(&url).await.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn records_and_audit_hashes() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_in(&folder).await;
    let mut tx = store.begin_locked(Lock::OrgOrNew("test")).await.unwrap();
    store_all(&mut tx, changes(), as_in_0_2).await;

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

/// Applications have stored these tags, so they must be the same in every release.
#[tokio::test(flavor = "multi_thread")]
async fn tags() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_in(&folder).await;
    let mut tx = store.begin_locked(Lock::OrgOrNew("test")).await.unwrap();
    let merge = typed(json!({"into": "B", "reason": "One"}));
    let mut changes = changes();
    changes.push(Change::MergeCompanies("D".into(), merge));
    store_all(&mut tx, changes, |_| {}).await;

    let query = "SELECT body FROM records WHERE kind = 'company' ORDER BY id";
    let bodies = rows::<(String,), 0>(&mut tx, query, []).await.unwrap();
    let bodies: Vec<_> = bodies.into_iter().map(|(body,)| body).collect();
    insta::assert_snapshot!(bodies.join("\n"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_record_without_a_tag_gets_the_one_that_it_would_have_been_made_with() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_in(&folder).await;
    let mut tx = store.begin_locked(Lock::OrgOrNew("test")).await.unwrap();
    let project = |name, client| Change::PutProject(typed(json!({"name": name, "client": client})));
    let mut changes = changes();
    changes.extend([
        project("Stays", "A"),
        project("Moves", "A"),
        project("Moves", "B"),
    ]);
    let made = store_all(&mut tx, changes, as_in_0_2).await;
    let loaded = orgs::load(&mut tx, "test", made.version.clone())
        .await
        .unwrap();

    for name in ["A", "D", "Stays"] {
        let [made, found] = [&made, &loaded].map(|org| org.companies.named(name).unwrap());
        assert_eq!((found.tag, loaded.tag_of_company(found)), (None, made.tag));
        assert_eq!(loaded.tagged(made.tag.unwrap()), Some(found.id.0));
    }

    // A restore could take it back to its first client, and must not take its documents along.
    let moved = loaded.companies.named("Moves").unwrap();
    let as_it_was = Company {
        client: loaded.companies.named("A").map(|client| client.id),
        ..Company::clone(moved)
    };
    let [was, is] = [&as_it_was, moved].map(|it| loaded.tag_of_company(it).unwrap());
    assert_eq!(
        [loaded.tagged(was), loaded.tagged(is)],
        [None, Some(moved.id.0)]
    );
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
