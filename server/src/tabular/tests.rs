use proptest::prelude::*;
use serde_json::json;

use super::{
    TableKind::{self, *},
    dates::{self, DateOrder},
    import::{Options, Table},
    write::{self, TableFormat},
};
use crate::{
    error::Result,
    lattice::tests::{noise, seeded},
    policy::{
        Org,
        change::{Applied, Assignment, Change},
        tests::{assignment, day, editor, example, org},
    },
};

fn import(org: &Org, kind: TableKind, bytes: &[u8]) -> Result<Applied> {
    Table::read(kind, bytes, &Options::default())?.change(org, day(0))?.apply(org, &editor(), day(0))
}

#[test]
fn files_as_people_save_them_read_as_the_clean_one_does() {
    let clean = "name,classes\nNestlé,Food\n\"Acme, Inc.\",Tools|Food\n";
    let utf16 =
        |order: fn(u16) -> [u8; 2]| format!("\u{feff}{clean}").encode_utf16().flat_map(order).collect::<Vec<_>>();
    let files: [Vec<u8>; 11] = [
        format!("\u{feff}{clean}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(clean).0.into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        "name;classes\nNestlé;Food\nAcme, Inc.;Tools|Food".into(),
        "sep=;\nname;classes\nNestlé;Food\nAcme, Inc.;Tools|Food\n".into(),
        "name\tclasses\nNestlé\tFood\nAcme, Inc.\tTools | Food\n".into(),
        format!("Clients, as of May\n\n{}\n,\n", clean.replace('\n', "\n\n")).into(),
        "Id, CLASSES ,Name ,\n1,Food, Nestlé,\n2,Tools,\"Acme, Inc.\"\n3,Food,\"acme, inc.\"\n".into(),
    ];
    let read = |bytes: &[u8]| json!(import(&org(json!({})), Companies, bytes).unwrap().org.document());
    assert_eq!(
        read(clean.as_bytes())["wall"]["companies"][0],
        json!({"name": "Acme, Inc.", "classes": ["Tools", "Food"]})
    );
    for file in files {
        assert_eq!(read(&file), read(clean.as_bytes()), "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn every_faulty_row_is_named_as_a_spreadsheet_counts_it() {
    let file = "Title\n\nuser,company,starts_at,note\nMary,A,,\"two\nlines\"\n\nNobody,A\nMary,C\n\
        Robert,B,03/04/2031\nRobert,A,,a,b\n";
    let faults = import(&example("consultancy"), Engagements, file.as_bytes()).err().unwrap().faults;
    let expected =
        [(6, "no user named"), (7, "row 4 of this file"), (8, "“03/04/2031” is ambiguous"), (9, "more cells")];
    assert_eq!(faults.len(), expected.len(), "{faults:?}");
    for (fault, (row, cause)) in faults.iter().zip(expected) {
        assert!(fault.row == Some(row) && fault.message.contains(cause), "{fault}");
    }
    let message = |kind, file: &str| import(&example("consultancy"), kind, file.as_bytes()).err().unwrap().message;
    assert!(message(Users, "name,remark\nKim,\"open\nLee,x\n").starts_with("row 2: a quote opens"));
    assert!(message(Users, "name,active\nKim,yes\nKIM,no\n").contains("row 2 has this name too"));
    assert!(message(Objects, "name\nPlans\n").contains("needs a companies column"));
}

#[test]
fn what_would_be_misread_is_refused_or_noted() {
    let read = |bytes: &[u8]| Table::read(Companies, bytes, &Options::default());
    let mixed = ["name\nJosé\n".as_bytes(), b"Zo\xeb\n"].concat();
    assert!(read(&mixed).err().unwrap().message.starts_with("line 3: this line is not UTF-8"));
    assert!(
        read(&encoding_rs::WINDOWS_1251.encode("name\nГазпром\n").0)
            .err()
            .unwrap()
            .message
            .starts_with("line 2: this is neither")
    );
    assert!(
        read(b"name,classes\nAcme,Tools\nTotal\n").unwrap().report().notes[0]
            .starts_with("No class is given in row 3.")
    );
    let numbered = import(&org(json!({})), Companies, b"name,classes,compartment\nAcme,Tools,17.0\n").unwrap().org;
    assert_eq!(numbered.companies.named("Acme").unwrap().compartment, Some(17));
}

#[test]
fn usual_spellings_of_a_date_agree_and_an_ambiguous_one_needs_an_order() {
    let spellings = "2026-04-23|2026/04/23|20260423|2026-04-23 \
        00:00|2026-04-23T02:00:00+02:00|23/04/2026|4/23/2026|4/23/26 12:00 AM|23.04.2026|23 Apr 2026|23-Apr-26|April 23rd, 2026";
    for text in spellings.split('|') {
        assert_eq!(dates::parse(text, None).unwrap().to_string(), "2026-04-23T00:00:00Z", "{text}");
    }
    assert!(dates::parse("03/04/2026", None).unwrap_err().contains("ambiguous"));
    assert!(dates::parse("30/02/2026", None).unwrap_err().contains("not a date"));
    assert_eq!(dates::parse("03/04/2026", Some(DateOrder::Mdy)).unwrap().date(), "2026-03-04");
    assert_eq!(dates::settled_order(["03/04/2026", "13/04/2026"].into_iter()), Some(DateOrder::Dmy));
    assert_eq!(dates::settled_order(["04/13/2026", "13/04/2026"].into_iter()), None);
}

#[test]
fn downloads_keep_formulas_as_text_and_import_again_unchanged() {
    let names = ["=1+1", "'=2", "@a|b\\", "-x, \"y\"", "三菱", "007"];
    let settings = json!({"policies": ["mls"], "wall": {}});
    let mut full = org(json!({
        "policies": ["mls"],
        "wall": {
            "classes": names.map(|name| json!({"name": name})),
            "companies": names.map(|name| json!({"name": name, "classes": [name]})),
        },
        "users": names.map(|name| json!({"name": name, "label": "mls/5:1", "subjects": [{"name": format!("{name}=2"), "label": "mls/1"}]})),
        "objects": names.map(|name| json!({"name": name, "label": "mls/5", "path": "/a b", "companies": names})),
    }));
    full.edit(Change::Assign(Assignment { note: Some("+1\nmore".into()), ..assignment("=1+1", "三菱") }), day(0))
        .unwrap();
    full.edit(Change::Assign(Assignment { prior: true, ..assignment("007", "'=2") }), day(0)).unwrap();
    for format in [TableFormat::Csv, TableFormat::Xlsx] {
        let mut copy = org(settings.clone());
        for kind in [Companies, Users, Objects, Engagements] {
            let file = format.write(kind.fields(), write::rows(&full, kind)).unwrap();
            assert!(
                format == TableFormat::Xlsx
                    || ![",\"=", "\n\"="].iter().any(|cell| String::from_utf8_lossy(&file).contains(cell))
            );
            assert!(import(&full, kind, &file).unwrap().edits.is_empty());
            copy = import(&copy, kind, &file).unwrap().org;
            let rows = |org| crate::policy::ascending(write::rows(org, kind));
            assert_eq!(rows(&copy), rows(&full));
        }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_bytes_are_an_error_or_an_import_that_is_the_same_twice(
        bytes in noise(&["user,company,ends_at\n", "Mary,", "A", ",", "\"", "\n", "\r", ";", "sep=", "1/", "2031", ":", "é", "|", "\u{feff}"]),
    ) {
        if let Ok(applied) = import(&example("consultancy"), Engagements, &bytes) {
            prop_assert!(import(&applied.org, Engagements, &bytes).unwrap().edits.is_empty());
        }
        prop_assert!(
            dates::parse(&String::from_utf8_lossy(&bytes), None).err().is_none_or(|cause| cause.contains("2026-04-"))
        );
    }

    #[test]
    fn a_damaged_workbook_is_an_error_or_reads_as_it_was(position: prop::sample::Index, byte: u8) {
        static BOOK: std::sync::LazyLock<Vec<u8>> =
            std::sync::LazyLock::new(|| TableFormat::Xlsx.write(&["name"], vec![vec!["Kim".into()]]).unwrap());
        let mut bytes = BOOK.clone();
        *position.get_mut(&mut bytes) = byte;
        if let Ok(applied) = import(&org(json!({})), Users, &bytes) {
            prop_assert!(applied.org.users.named("Kim").is_some());
        }
    }
}
