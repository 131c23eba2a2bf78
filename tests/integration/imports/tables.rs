//! Files that HR systems and spreadsheets really make. Each one in `tests/data/tables` stands for a
//! kind.

use serde_json::{Value, json};

use crate::harness::*;

/// Imports a file, and checks that the receipt accounts for every row.
fn imported(org: &Client, table: &str, file: impl AsRef<[u8]>) -> Value {
    let receipt = org.import(table, file).is(200);
    let runs = receipt["row_results"].as_array().unwrap().iter();
    let listed: u64 = runs
        .map(|run| run["last_row"].as_u64().unwrap() + 1 - run["first_row"].as_u64().unwrap())
        .sum();

    let counted: u64 = receipt["row_counts"]
        .as_object()
        .unwrap()
        .values()
        .map(|count| count.as_u64().unwrap())
        .sum();
    assert_eq!(
        [json!(listed), json!(counted)],
        [receipt["rows"].clone(), receipt["rows"].clone()],
        "{receipt}"
    );

    receipt
}

fn field(org: &Client, path: &str, name: &str) -> Value {
    org.get(&path.replace(' ', "%20")).is(200)[name].clone()
}

/// Each of Ann's engagements as `status start end`, without the times that are midnight.
fn engagements(org: &Client) -> Vec<String> {
    let line = |engagement: &Value| {
        format!(
            "{} {} {}",
            engagement["status"], engagement["starts_at"], engagement["ends_at"]
        )
    };
    let history = org.history("Ann Example");

    history["engagements"]
        .as_array()
        .unwrap()
        .iter()
        .map(|one| line(one).replace("T00:00:00Z", "").replace('"', ""))
        .collect()
}

#[test]
fn no_blank_or_merged_cell_makes_a_clients_object_public() {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    imported(&org, "objects", table_file("merged-cells.xlsx"));
    for object in ["Loan book", "Board minutes", "Bid price"] {
        assert_eq!(
            field(&org, &format!("/objects/{object}"), "companies"),
            json!(["Alpha Bank"])
        );
    }

    imported(&org, "objects", table_file("blank-client.csv"));
    assert_eq!(
        field(&org, "/objects/Alpha files", "companies"),
        json!(["Alpha Bank"])
    );

    says(
        &org.import("objects", table_file("formula-without-value.xlsx"))
            .fails(422, "invalid"),
        "row 2, column companies",
    );

    let receipt = imported(
        &org,
        "objects",
        "name,Client,path\nMenu,,\"/menu \"\nAlpha files,Gamma Oil,\n",
    );
    assert_eq!(
        (
            &receipt["public_objects"],
            field(&org, "/objects/Menu", "path")
        ),
        (&json!(1), json!("/menu "))
    );
    says(&receipt, "Alpha files no longer belongs to Alpha Bank");
}

#[test]
fn the_dates_of_engagements_are_read_as_they_were_meant() {
    let app = Database::new().serve("");
    let cases = [
        ("unmapped-end.csv", &["prior 2023-02-01 2023-09-01"][..]),
        (
            "second-stint.csv",
            &["prior 2026-01-05 2026-02-27", "2026-01-05 2029-12-31"],
        ),
        ("open-end.csv", &["active 2026-01-05 null"]),
        ("one-day.csv", &["prior 2026-04-14 2026-04-15"]),
        ("date-form.xlsx", &["2026-01-05 2029-05-31"]),
    ];

    for (number, (file, expected)) in cases.into_iter().enumerate() {
        let slug = format!("firm-{number}");
        app.firm(&slug);
        let hr = app.role(&slug, "staffing");
        imported(&hr, "engagements", table_file(file));

        let stored = engagements(&hr);
        assert!(
            stored.len() == expected.len()
                && stored
                    .iter()
                    .zip(expected)
                    .all(|(is, end)| is.ends_with(end)),
            "{file}: {stored:?}"
        );
        assert_eq!(
            imported(&hr, "engagements", table_file(file))["changed"],
            false,
            "{file}"
        );
    }

    let org = app.firm("firm");
    says(
        &org.import("engagements", table_file("date-misread.csv"))
            .fails(422, "invalid"),
        "set date_order",
    );

    let unknown_header = "user,company,Stop on\nAnn Example,Alpha Bank,2023-08-31\n";
    says(
        &org.import("engagements", unknown_header)
            .fails(422, "invalid"),
        "map=last_day:Stop on",
    );

    let mut policy = org.get("/policy").is(200);
    policy["time_zone"] = "Mars/Olympus".into();
    says(
        &org.put("/policy", policy.clone()).fails(422, "invalid"),
        "not an IANA time zone",
    );
    policy["time_zone"] = "Asia/Tokyo".into();
    org.put("/policy", policy).is(200);
    imported(&org, "engagements?map=last_day:Stop on", unknown_header);
    assert_eq!(engagements(&org), ["prior null 2023-08-31T15:00:00Z"]);
}

#[test]
fn a_row_ends_a_stored_engagement_under_the_rules_of_the_single_call() {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    let hr = app.role("firm", "staffing");
    let running = "user,company,starts_at\nAnn Example,Alpha Bank,2026-01-05\nAnn Example,Kilo \
                   Air,2026-01-05\n";
    imported(&hr, "engagements", running);

    assert_eq!(
        imported(&org, "engagements", table_file("end-date-dropped.csv"))["row_counts"]["changed"],
        1
    );
    assert!(!org.may("Ann Example", "read", "Alpha files"));
    let cooling_off = "user,company,End Date\nAnn Example,Kilo Air,2026-02-01\n";
    says(
        &imported(&org, "engagements?dry_run=true", cooling_off),
        "ends now, and not on 1 Feb 2026",
    );
    org.import("engagements?override=late", cooling_off).is(200);

    says(
        &hr.import("engagements", running).is(422),
        "its bars will lapse",
    );
    let stale = imported(
        &hr,
        "engagements",
        "user,company,starts_at\nAnn Example,Alpha Bank,2026-01-05",
    );
    assert_eq!(
        (&stale["changed"], &stale["row_counts"]["skipped"]),
        (&json!(false), &json!(1))
    );
    assert_eq!(
        engagements(&org),
        ["ended 2026-01-05 2026-06-30", "ended 2026-01-05 2026-02-02"]
    );

    hr.assign("Bob Sample", "Gamma Oil").is(201);
    imported(
        &hr,
        "engagements",
        "Consultant,Client,Status\nBob Sample,Gamma Oil,Completed\nBob Sample,Beta \
         Bank,Cancelled\n",
    );
    assert_eq!(
        column(&org.history("Bob Sample")["engagements"], "status"),
        ["ended"]
    );
}

#[test]
fn users_are_read_as_they_were_shown() {
    let app = Database::new().serve("");
    let cases = [
        (
            "namesakes.csv",
            "?map=name:Full Name",
            "Cy Placeholder, Cy Placeholder (E003), Di Madeup",
        ),
        (
            "split-name.csv",
            "?map=name:First Name,name:Last Name",
            "Cy Madeup, Cy Placeholder, Di Fictive",
        ),
        (
            "split-name.csv",
            "",
            "Cy Madeup, Cy Placeholder, Di Fictive",
        ),
        ("padded-id.xlsx", "", "00052, 00417 (left)"),
        ("footer-as-record.csv", "", "Cy Placeholder, Di Madeup"),
        (
            "status-words.csv",
            "?map=name:Worker,active:Status",
            "Cy Placeholder, Di Madeup (left), Ed Fictive (left)",
        ),
        (
            "error-in-unused-column.xlsx",
            "",
            "Cy Placeholder, Di Madeup",
        ),
        (
            "wrong-sheet.xlsx",
            "?map=name:Worker&sheet=Staff",
            "Cy Placeholder, Di Madeup",
        ),
        (
            "other-encoding.csv",
            "?encoding=macintosh",
            "Jürgen Muster, René Factice (left)",
        ),
        ("tick-column.csv", "", "Ann Example, Bob Sample (left)"),
        (
            "as-shown.ods",
            "",
            "Cy  Placeholder, Di Madeup, Åsa Fictive (left)",
        ),
    ];

    for (number, (file, query, expected)) in cases.into_iter().enumerate() {
        let org = app.create(&format!("firm-{number}"), json!({}));
        imported(&org, &format!("users{query}"), table_file(file));

        let line = |user: &Value| {
            format!(
                "{}{}",
                user["name"].as_str().unwrap(),
                if user["active"] == true {
                    ""
                } else {
                    " (left)"
                }
            )
        };

        assert_eq!(
            org.all("/users")
                .iter()
                .map(line)
                .collect::<Vec<_>>()
                .join(", "),
            expected,
            "{file}"
        );
        assert_eq!(
            imported(&org, &format!("users{query}"), table_file(file))["changed"],
            false,
            "{file}"
        );
    }
}

#[test]
fn what_is_in_doubt_is_asked_with_what_would_settle_it() {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    org.put("/users/00417", json!({})).is(201);

    let cases = [
        (
            "users?map=name:Worker",
            table_file("wrong-sheet.xlsx"),
            422,
            "set sheet",
        ),
        (
            "users?sheet=Nothing",
            table_file("wrong-sheet.xlsx"),
            422,
            "“Fields”, “Staff”",
        ),
        (
            "users",
            table_file("other-encoding.csv"),
            400,
            "macintosh gives “René”",
        ),
        (
            "users",
            "name,active\nAnn Example,Y\nBob Sample,\n".into(),
            422,
            "row 3, column active",
        ),
        (
            "users",
            "name,Standing\nAnn Example,Terminated\n".into(),
            422,
            "map=active:Standing",
        ),
        (
            "users",
            "name,Left on\nAnn Example,2023-01-31\n".into(),
            422,
            "map=last_day:Left on",
        ),
        (
            "users",
            "name,Office\nCy,North\nCy,South\n".into(),
            422,
            "row 2 has this name too",
        ),
        (
            "users",
            "name,Employee ID\nCy,1.23457E+11\n".into(),
            422,
            "store the column as text",
        ),
        ("users", "name\n#REF!\n".into(), 422, "holds the error"),
        (
            "users",
            "name,active\n417,no\n".into(),
            409,
            "zeros in front",
        ),
        (
            "companies",
            table_file("respelt-class.csv"),
            409,
            "resembles the class",
        ),
        (
            "companies",
            "name,classes,Ticker\nDelta,Air,DAL\nDelta,Taps,MAS\n".into(),
            422,
            "row 2 has this name too",
        ),
    ];
    for (table, file, status, advice) in cases {
        says(&org.import(table, file).is(status), advice);
    }

    assert_eq!(org.all("/changes").len(), 2);
}

#[test]
fn companies_get_the_classes_that_were_meant() {
    let app = Database::new().serve("");
    let cases = [
        (
            "class-list.csv",
            "",
            "Sierra Group",
            json!(["Banks", "Oil"]),
            "several classes",
        ),
        (
            "space-before-quote.csv",
            "",
            "Zulu Bank",
            json!(["Banks"]),
            "",
        ),
        (
            "placeholder-class.csv",
            "",
            "Mike Trust",
            json!([]),
            "No class is given in row 2, 3",
        ),
        (
            "share-classes.csv",
            "",
            "Quebec Media (Class B)",
            json!(["Media"]),
            "resembles “Quebec Media (Class A)”",
        ),
        (
            "footer-refused.xlsx",
            "?map=classes:Sector",
            "Oscar Ore",
            json!(["Mining"]),
            "Row 8: The row is skipped",
        ),
        ("other-format.xls", "", "Mike Stores", json!(["Retail"]), ""),
        (
            "pipe-separated.txt",
            "?map=name:Company,classes:Group",
            "Mike Stores, Inc.",
            json!(["Retail"]),
            "“Code” looks like an id",
        ),
        (
            "header-not-found.xlsx",
            "?map=name:Company,classes:Sector",
            "Mike Stores",
            json!(["Retail"]),
            "Row 2 was taken",
        ),
    ];

    for (number, (file, query, company, classes, note)) in cases.into_iter().enumerate() {
        let org = app.firm(&format!("firm-{number}"));
        says(
            &imported(&org, &format!("companies{query}"), table_file(file)),
            note,
        );
        assert_eq!(
            field(&org, &format!("/companies/{company}"), "classes"),
            classes,
            "{file}"
        );
    }
}

#[test]
fn a_firms_roster_and_engagements_go_in_with_a_staffing_token_and_no_map() {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    let hr = app.role("firm", "staffing");
    let clients: String = (0..100)
        .map(|client| format!("Client {client},Sector {}\n", client % 20))
        .collect();
    imported(&org, "companies", format!("Client,Industry\n{clients}"));
    org.put("/objects/Files", json!({"companies": ["Client 10"]}))
        .is(201);

    // Every tenth has left, and the last 50 have the names of the first.
    let name = |person: usize| format!("Given{0},Family{0}", person % 550);
    let person = |person: usize| {
        let status = if person.is_multiple_of(10) {
            "Terminated,6/30/2025"
        } else {
            "Active,"
        };
        format!(
            "{person:05},{},p{person}@example.com,North,{status}\n",
            name(person)
        )
    };

    let roster: String = (0..600).map(person).collect();
    let roster = format!(
        "Employee ID,First Name,Last Name,Work Email,Office,Status,Termination Date\n{roster}"
    );
    assert_eq!(imported(&hr, "users", &roster)["row_counts"]["added"], 600);

    let engagement = |row: usize| {
        let person = row % 600;
        let turn = row / 600;
        let dates = if turn == 0 {
            "1/13/2025,".into()
        } else {
            format!("2/1/202{turn},8/31/202{turn}")
        };
        format!(
            "{person:05},{},Client {},{dates}\n",
            name(person).replace(',', " "),
            (person + turn) % 100
        )
    };

    let engagements: String = (0..2000).map(engagement).collect();
    let engagements =
        format!("Employee ID,Employee Name,Client,Start Date,End Date\n{engagements}");
    assert_eq!(
        imported(&hr, "engagements", &engagements)["row_counts"]["added"],
        2000
    );

    assert_eq!(
        ["00010", "00009", "p110@example.com"].map(|user| org.may(user, "read", "Files")),
        [false; 3]
    );
    hr.assign("00011", "Client 10").is(201);
    assert!(org.may("p11@example.com", "read", "Files"));

    hr.assign("00009", "Client 30").fails(409, "wall_conflict");
    for (table, file) in [("users", roster), ("engagements", engagements)] {
        assert_eq!(imported(&hr, table, file)["changed"], false);
        let download = hr.get(&format!("/exports/tables/{table}")).bytes;
        assert_eq!(imported(&hr, table, download)["changed"], false);
    }
}
