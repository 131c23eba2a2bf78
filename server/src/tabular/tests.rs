use proptest::prelude::*;
use serde_json::json;

use super::{
    TableKind::{self, *},
    file::{ReadOptions, TableFile},
    grid::Flaw,
    values::dates::DateReader,
    workbook,
    write::{self, TableFormat},
};
use crate::{
    error::Result,
    lattice::tests::{noise, seeded},
    policy::{
        Org,
        change::{Applied, Change, Effect},
        records::engagement::Assignment,
        tests::{assignment, day, editor, example, org},
    },
};

fn import(org: &Org, kind: TableKind, bytes: &[u8]) -> Result<Applied> {
    let reading = TableFile::read(kind, bytes, &ReadOptions::default())?.interpret(org, day(0))?;
    let mut applied = Change::Import(Box::new(reading.import)).apply(org, &editor(), day(0))?;
    let Effect::Rows(rows) = &applied.effect else {
        panic!("an import gives its rows")
    };
    let counts = rows.counts();
    assert_eq!(
        counts.added + counts.changed + counts.unchanged + counts.skipped,
        reading.report.rows
    );

    applied.notes.extend(reading.notes);
    Ok(applied)
}

#[test]
fn files_as_people_save_them_read_as_the_clean_one_does() {
    let clean = "name,classes\nNestlé,Food\n\"Acme, Inc.\",Tools|Food\n";
    let utf16 = |order: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{clean}")
            .encode_utf16()
            .flat_map(order)
            .collect::<Vec<_>>()
    };

    let files: [Vec<u8>; 12] = [
        clean.replace("Acme, Inc.", "Acme,\nInc.").into(),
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
        "Id, CLASSES ,Name ,\n1,Food, Nestlé,\n2,Tools,\"Acme, Inc.\"\n3,Food,\"acme, inc.\"\n"
            .into(),
    ];

    let read = |bytes: &[u8]| {
        json!(
            import(&org(json!({})), Companies, bytes)
                .unwrap()
                .org
                .document()
        )
    };
    assert_eq!(
        read(clean.as_bytes())["wall"]["companies"][0],
        json!({"name": "Acme, Inc.", "classes": ["Tools", "Food"]})
    );

    for file in files {
        assert_eq!(
            read(&file),
            read(clean.as_bytes()),
            "{}",
            String::from_utf8_lossy(&file)
        );
    }
}

#[test]
fn a_row_without_dates_repeats_or_contradicts_a_row_of_the_same_running_work() {
    let org = example("consultancy");
    let twins = |start: i64, end: &str| {
        let start = day(start).date();
        let file = format!("user,company,starts_at,ends_at\nMary,B,{start},{end}\nMary,B,,\n");
        import(&org, Engagements, file.as_bytes())
    };

    assert_eq!(twins(-1, "").unwrap().edits.len(), 1);
    for (start, end) in [(-1, 2), (0, 0)] {
        let refusal = twins(start, &day(end).date()).err().unwrap();
        assert!(refusal.message.contains("row 2 gives this work an end"));
    }
}

#[test]
fn every_faulty_row_is_named_as_a_spreadsheet_counts_it() {
    let file = "Title\n\nuser,company,starts_at,note\nMary,A,,\"two\nlines\"\n\nNobody,A\nMary,C\n\
                Robert,B,03/04/2031\nRobert,A,,a,b\n";
    let faults = import(&example("consultancy"), Engagements, file.as_bytes())
        .err()
        .unwrap()
        .faults;

    let expected = [
        (6, "no user named"),
        (7, "row 4 of this file"),
        (8, "“03/04/2031” is ambiguous"),
        (9, "more cells"),
    ];
    assert_eq!(faults.len(), expected.len(), "{faults:?}");

    for (fault, (row, cause)) in faults.iter().zip(expected) {
        assert!(
            fault.row == Some(row) && fault.message.contains(cause),
            "{fault}"
        );
    }

    let message = |kind, file: &str| {
        import(&example("consultancy"), kind, file.as_bytes())
            .err()
            .unwrap()
            .message
    };
    assert!(message(Users, "name,remark\nKim,\"open\nLee,x\n").starts_with("row 2: a quote opens"));
    assert!(message(Users, "name,active\nKim,yes\nKIM,no\n").contains("row 2 has this name too"));
    assert!(message(Objects, "name\nPlans\n").contains("needs a companies column"));
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/tests/data/tables/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

/// The fixtures are one workbook that LibreOffice saved in the three formats.
#[test]
fn every_kind_of_workbook_gives_its_cells_as_they_were_shown() {
    for extension in ["xlsx", "xls", "ods"] {
        let bytes = fixture(&format!("as-shown.{extension}"));
        let [sheet] = &workbook::read(&bytes, None, None).unwrap()[..] else {
            panic!("{extension}: not one sheet")
        };

        let texts: Vec<_> = sheet.rows[1..]
            .iter()
            .map(|row| {
                row.filled()
                    .collect::<Vec<_>>()
                    .join("|")
                    .replace("5T0", "5 0")
                    .replace("TRUE", "true")
                    .replace("FALSE", "false")
            })
            .collect();

        let expected = [
            "00417|Cy  Placeholder|North & East|2026-01-05|true|#N/A",
            "00052|Åsa Fictive|North & East|2026-01-05 09:30:00|false|2",
            "E-123-4567|Di Madeup|South|true",
        ];
        assert_eq!(texts, expected, "{extension}");
        assert_eq!(
            [1, 3].map(|row| sheet.rows[row].cell(5).flaw),
            [Some(Flaw::Error), None],
            "{extension}"
        );

        assert_eq!(sheet.hidden_rows, [3], "{extension}");
        assert_eq!(
            workbook::read(&bytes, Some("old"), None).unwrap()[0]
                .rows
                .len(),
            402,
            "{extension}"
        );
        assert_eq!(
            workbook::read(&bytes, None, Some(20_000))
                .unwrap_err()
                .code
                .status(),
            413,
            "{extension}"
        );
    }
}

#[test]
fn a_date_cell_that_holds_nothing_a_time_or_a_year_is_refused_and_so_is_a_struck_row() {
    use rust_xlsxwriter::{Format, Workbook};
    let date = Format::new().set_num_format("yyyy-mm-dd");
    let cases = [
        (0.0, &date, "2026-04-23"),
        (0.375, &date, "2026-04-23"),
        (2026.0, &date, "no real date"),
        (
            46_000.0,
            &date.clone().set_font_strikethrough(),
            "struck out",
        ),
    ];

    for (value, format, cause) in cases {
        let mut book = Workbook::new();
        let sheet = book.add_worksheet();
        sheet
            .write_row(0, 0, ["user", "company", "ends_at"])
            .unwrap()
            .write_row(1, 0, ["Mary", "A"])
            .unwrap();
        sheet.write_number_with_format(1, 2, value, format).unwrap();

        let refusal = import(
            &example("consultancy"),
            Engagements,
            &book.save_to_buffer().unwrap(),
        )
        .err()
        .unwrap();
        assert!(
            refusal.message.starts_with("row 2, column ends_at") && refusal.message.contains(cause),
            "{refusal}"
        );
    }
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
        "users": names.map(|name| json!({
            "name": name,
            "label": "mls/5:1",
            "subjects": [{"name": format!("{name}=2"), "label": "mls/1"}],
        })),
        "objects": names.map(|name| json!({
            "name": name,
            "label": "mls/5",
            "path": "/a b ",
            "companies": names,
        })),
    }));

    full.edit(
        Change::Assign(Assignment {
            note: Some("+1\nmore".into()),
            ..assignment("=1+1", "三菱")
        }),
        day(0),
    )
    .unwrap();

    full.edit(
        Change::Assign(Assignment {
            prior: true,
            ..assignment("007", "'=2")
        }),
        day(0),
    )
    .unwrap();

    for format in [TableFormat::Csv, TableFormat::Xlsx] {
        let mut copy = org(settings.clone());
        for kind in [Companies, Users, Objects, Engagements] {
            let file = format
                .write(
                    &write::header(&full, kind),
                    write::rows(&full, kind, &write::Selection::All).collect(),
                )
                .unwrap();
            assert!(
                format == TableFormat::Xlsx
                    || ![",\"=", "\n\"="]
                        .iter()
                        .any(|cell| String::from_utf8_lossy(&file).contains(cell))
            );
            assert!(import(&full, kind, &file).unwrap().edits.is_empty());

            copy = import(&copy, kind, &file).unwrap().org;
            let rows = |org| {
                crate::policy::ascending(write::rows(org, kind, &write::Selection::All).collect())
            };
            assert_eq!(rows(&copy), rows(&full));
        }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_bytes_are_an_error_or_an_import_that_is_the_same_twice(
        bytes in noise(&[
            "user,company,ends_at\n",
            "Mary,",
            "A",
            ",",
            "\"",
            "\n",
            "\r",
            ";",
            "sep=",
            "1/",
            "2031",
            ":",
            "é",
            "|",
            "\u{feff}",
        ]),
    ) {
        if let Ok(applied) = import(&example("consultancy"), Engagements, &bytes) {
            prop_assert!(
                import(&applied.org, Engagements, &bytes)
                    .unwrap()
                    .edits
                    .is_empty()
            );
        }
        let date =
            DateReader::in_zone(jiff::tz::TimeZone::UTC).time(&String::from_utf8_lossy(&bytes));
        prop_assert!(
            date.err()
                .is_none_or(|cause| cause.to_string().contains("2026-04-"))
        );
    }

    #[test]
    fn a_damaged_xls_or_ods_is_read_or_refused(
        extension in "xls|ods",
        position: prop::sample::Index,
        byte: u8,
    ) {
        let mut bytes = fixture(&format!("as-shown.{extension}"));
        *position.get_mut(&mut bytes) = byte;
        if let Err(error) = workbook::read(&bytes, None, Some(64 << 20)) {
            prop_assert!(error.code.status() < 500);
        }
    }

    #[test]
    fn rows_of_engagements_change_nothing_the_second_time(
        rows in prop::collection::vec(
            (
                0..2usize,
                prop::option::of(-4..3i64),
                prop::option::of(-3..5i64),
                0..4usize,
            ),
            1..5,
        ),
        stored in prop::collection::vec((0..2usize, -4..3i64, prop::option::of(1..5i64)), 0..3),
    ) {
        let mut org = example("consultancy");
        for (company, start, length) in stored {
            let terms = Assignment {
                starts_at: Some(day(start)),
                ends_at: length.map(|length| day(start + length)),
                ..assignment("Mary", ["A", "B"][company])
            };
            org.edit(Change::Assign(terms), day(0)).unwrap();
        }

        let date =
            |number: Option<i64>| number.map(|number| day(number).date()).unwrap_or_default();
        let line = |(company, start, end, words): (usize, _, _, usize)| {
            format!(
                "Mary,{},{},{},{}\n",
                ["A", "B"][company],
                date(start),
                date(end),
                [",", "yes,", "no,", ",ended"][words]
            )
        };
        let file = format!(
            "user,company,starts_at,ends_at,prior,status\n{}",
            rows.into_iter().map(line).collect::<String>()
        );
        if let Ok(applied) = import(&org, Engagements, file.as_bytes()) {
            let again = import(&applied.org, Engagements, file.as_bytes()).map(|again| again.edits);
            prop_assert!(again.as_ref().is_ok_and(Vec::is_empty), "{file}{again:?}");
        }
    }

    #[test]
    fn a_damaged_workbook_is_an_error_or_reads_as_it_was(position: prop::sample::Index, byte: u8) {
        static BOOK: std::sync::LazyLock<Vec<u8>> = std::sync::LazyLock::new(|| {
            TableFormat::Xlsx
                .write(&["name"], vec![vec!["Kim".into()]])
                .unwrap()
        });
        let mut bytes = BOOK.clone();
        *position.get_mut(&mut bytes) = byte;
        if let Ok(applied) = import(&org(json!({})), Users, &bytes) {
            prop_assert!(applied.org.users.named("Kim").is_some());
        }
    }
}
