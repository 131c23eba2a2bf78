//! Files that could be misread so that someone gains access or loses a bar. Each is read rightly, or is
//! refused with a remedy that is right.

use serde_json::{Value, json};

use crate::harness::*;

/// Fails unless a file is refused with these words.
#[track_caller]
fn refused(org: &Client, table: &str, file: &str, words: &str) -> Value {
    let problem = org.import(table, table_file(file)).is(422);
    says(&problem, words);
    problem
}

/// Fails unless a file is refused for this column. Then imports it with the map that was offered.
#[track_caller]
fn remedied(org: &Client, table: &str, file: &str, header: &str) {
    let problem = refused(org, table, file, header);
    let map = between(problem["detail"].as_str().unwrap(), "map=", ", or ");
    org.import(&format!("{table}?map={}", encoded(&map)), table_file(file))
        .is(200);
}

fn read(org: &Client, table: &str, file: &str) -> Value {
    org.import(table, table_file(file)).is(200)
}

/// Ann and Bob, both at work for Alpha Bank.
fn staffed(app: &App, slug: &str) -> Client {
    let org = app.deal(slug);
    org.assign("Ann Example", "Alpha Bank").is(201);
    org.assign("Bob Sample", "Alpha Bank").is(201);
    org
}

#[track_caller]
fn only_bob_has_left(org: &Client) {
    assert!(org.may("Ann Example", "read", "Alpha files"));
    assert!(!org.may("Bob Sample", "read", "Alpha files"));
}

#[test]
fn a_leaver_is_deactivated_however_the_roster_says_so() {
    let app = Database::new().serve("");
    for kind in [
        "cross-as-tick",
        "qualified-status",
        "status-phrases",
        "rehire",
    ] {
        let org = staffed(&app, kind);
        read(&org, "users", &format!("{kind}.csv"));
        only_bob_has_left(&org);
    }

    for (kind, header) in [
        ("leaver-flag", "Sign-in blocked"),
        ("end-header", "Relieving Date"),
        ("inverted-advice", "Account Disabled"),
        ("half-name", "Surname"),
        ("login-as-name", "Last Name"),
    ] {
        let org = staffed(&app, kind);
        remedied(&org, "users", &format!("{kind}.csv"), header);
        only_bob_has_left(&org);
        assert_eq!(org.names("/users"), ["Ann Example", "Bob Sample"]);
    }

    let org = staffed(&app, "dated");
    org.import(
        "users",
        "Name,Terminated\nAnn Example,\nBob Sample,2026-03-31",
    )
    .is(200);
    only_bob_has_left(&org);

    let org = staffed(&app, "others");
    refused(
        &org,
        "users",
        "heading-in-rows.csv",
        "row 3: this looks like a heading",
    );
    org.import("users", table_file("decorated-name.csv"))
        .fails(409, "override_required");
    read(&org, "users", "false-end.csv");
    assert!(org.may("Bob Sample", "read", "Alpha files"));

    org.import("users", "name,external_id\nCy Placeholder,00417")
        .is(200);
    read(&org, "users", "decorated-id.csv");
    let cy = org.get("/users/Cy%20Placeholder").is(200);
    assert_eq!(
        (&cy["external_id"], &cy["active"]),
        (&json!("00417"), &json!(false))
    );
    assert_eq!(org.names("/users").len(), 3);
}

#[test]
fn a_column_with_no_header_or_a_repeated_one_is_a_column_like_any_other() {
    let app = Database::new().serve("");
    let org = staffed(&app, "unheaded");
    let file = "Name,Office\nAnn Example,North,Active\nBob Sample,South,Terminated";
    says(&org.import("users", file).is(422), "map=active:Column 3");
    org.import("users?map=active:Column 3", file).is(200);
    only_bob_has_left(&org);

    let org = staffed(&app, "repeated");
    let file = "Name,Status,Status\nAnn Example,Active,Active\nBob Sample,Active,Terminated";
    says(&org.import("users", file).is(422), "Status (2)");
    org.import("users?map=active:Status (2)", file).is(200);
    only_bob_has_left(&org);
}

#[test]
fn an_objects_project_path_and_label_are_never_dropped() {
    let app = Database::new().serve("");
    let org = app.deal("firm");
    org.assign("Bob Sample", "Heron seller").is(201);
    remedied(&org, "objects", "project-ignored.csv", "Matter");
    assert!(!org.may("Bob Sample", "read", "Walk-away price"));

    remedied(&org, "objects", "path-ignored.csv", "Folder Path");
    assert_eq!(
        org.get("/objects/Alpha%20bids").is(200)["path"],
        "/data/bids/alpha"
    );

    let policy = json!({
        "title": "Graded",
        "policies": ["mls"],
        "users": [{"name": "Bob Sample", "label": "mls/50"}],
        "objects": [{"name": "Board pack", "label": "mls/10"}],
    });
    let org = app.create("graded", policy);
    remedied(&org, "objects", "label-ignored.csv", "Classification");
    assert!(!org.may("Bob Sample", "read", "Board pack"));
}

#[test]
fn rivals_stay_rivals_and_families_stay_families() {
    let app = Database::new().serve("");
    let firm = |slug, file| {
        let org = app.deal(slug);
        read(&org, "companies", file);
        org
    };
    let bars = |org: &Client, first, second| {
        org.assign("Ann Example", first).is(201);
        org.assign("Ann Example", second).is(409);
    };

    bars(
        &firm("placeholder", "placeholder-id.csv"),
        "Mike Savings",
        "November Trust",
    );
    bars(
        &firm("own-parent", "self-parent.csv"),
        "Mike Holding",
        "Beta Bank",
    );

    let org = app.deal("parent");
    remedied(&org, "companies", "parent-ignored.csv", "Parent Account");
    bars(&org, "Mike Holding", "Beta Bank");

    let org = app.deal("classes");
    refused(
        &org,
        "companies",
        "shifted-row.csv",
        "more cells than the header",
    );
    refused(&org, "companies", "case-id.csv", "but for letter case");
    remedied(&org, "companies", "class-columns.csv", "Secondary Industry");
    bars(&org, "Mike Stores", "Beta Bank");

    let org = app.deal("sold");
    org.import(
        "companies",
        "name,classes,parent\nMike Savings,Banks,Alpha Bank",
    )
    .is(200);
    read(&org, "companies", "parent-cleared.csv");
    bars(&org, "Alpha Bank", "Mike Savings");

    let org = app.deal("total");
    org.import("users", "name,external_id\nAnn Example,1001")
        .is(200);
    org.import("companies", "name,classes\nTotal,Oil").is(200);
    org.import("engagements", "Employee ID,Client\n1001,Total")
        .is(200);
    org.assign("Ann Example", "Gamma Oil").is(409);
}

#[test]
fn a_misspelt_class_is_asked_about_and_can_be_merged() {
    let app = Database::new().serve("");
    let org = app.deal("firm");
    org.import(
        "companies",
        "name,classes\nMike Savings,\"Banking, Europe\"",
    )
    .is(200);
    let file = "name,classes\nNovember Trust,\"Bankng, Europe\"";
    says(&org.import("companies", file).is(409), "Banking, Europe");

    org.import("companies?override=meant", file).is(200);
    assert!(org.get("/findings").text().contains("twin_classes"));

    org.post(
        "/classes/Bankng,%20Europe/merge",
        json!({"into": "Banking, Europe", "reason": "A slip"}),
    )
    .is(200);
    assert!(!org.get("/findings").text().contains("twin_classes"));
    org.assign("Ann Example", "Mike Savings").is(201);
    org.assign("Ann Example", "November Trust").is(409);
}

#[test]
fn each_client_has_its_own_project_of_a_common_name() {
    let app = Database::new().serve("");
    let org = app.deal("firm");
    org.import("projects", "name,client\nYear-end audit,Alpha Bank")
        .is(200);
    org.assign("Ann Example", "Year-end audit").is(201);
    read(&org, "projects", "namesake-moves.csv");
    assert!(!org.may("Ann Example", "read", "Beta files"));

    assert_eq!(
        read(&org, "projects", "project-namesakes.csv")["row_counts"]["added"],
        2
    );
    assert_eq!(
        read(&org, "projects", "project-namesakes.csv")["row_counts"]["unchanged"],
        2
    );

    let alone = "user,company\nBob Sample,Year-end audit";
    says(&org.import("engagements", alone).is(422), "Year-end audit");
    let with_client = "User,Client,Project\nBob Sample,Gamma Oil,Year-end audit";
    org.import(
        "engagements?map=company:Client,company:Project",
        with_client,
    )
    .is(200);
    assert!(org.may("Bob Sample", "read", "Gamma files"));
    assert!(!org.may("Bob Sample", "read", "Alpha files"));

    // There is no limit to how many clients have one.
    let rows = |header: &str, row: fn(usize) -> String| {
        header.to_owned() + &(0..600).map(row).collect::<String>()
    };
    org.import(
        "companies",
        rows("name,classes", |n| format!("\nClient {n},Oil")),
    )
    .is(200);
    org.import(
        "projects",
        rows("name,client,external_id", |n| {
            format!("\nTax return,Client {n},P{n}")
        }),
    )
    .is(200);
}

#[test]
fn work_that_is_over_or_not_yet_sure_opens_nothing() {
    let app = Database::new().serve("");
    for (kind, header, is_barred) in [
        ("period-column", "Month", true),
        ("second-end", "Allocation End Date", true),
        ("second-status", "Booking Status", false),
    ] {
        let org = app.deal(kind);
        remedied(&org, "engagements", &format!("{kind}.csv"), header);
        assert!(!org.may("Ann Example", "read", "Alpha files"), "{kind}");
        assert_eq!(
            org.assign("Ann Example", "Beta Bank").status == 409,
            is_barred,
            "{kind}"
        );
    }

    let org = app.deal("firm");
    refused(&org, "engagements", "part-struck.xlsx", "struck");
    refused(&org, "engagements", "half-converted.xlsx", "day and month");
    refused(
        &org,
        "engagements",
        "rows-above-header.csv",
        "a second table",
    );
    let withdrawn = "Consultant,Client,Start Date,End Date,Status\nAnn Example,Alpha Bank,2025-01-06,2025-03-31,Withdrawn";
    says(&org.import("engagements", withdrawn).is(422), "Withdrawn");
    assert_eq!(
        read(&org, "engagements", "undated-start.csv")["row_counts"]["skipped"],
        1
    );
    assert!(org.all("/engagements").is_empty());

    read(&org, "engagements", "month-only.xlsx");
    assert_eq!(
        org.all("/engagements")[0]["ends_at"],
        "2025-12-01T00:00:00Z"
    );
}

#[test]
fn no_row_that_is_a_record_is_skipped() {
    let app = Database::new().serve("");
    for (kind, skipped) in [("row-as-footer", 0), ("subtotal-row", 2)] {
        let org = app.deal(kind);
        let counts = &read(&org, "engagements", &format!("{kind}.csv"))["row_counts"];
        assert_eq!(
            (&counts["added"], &counts["skipped"]),
            (&json!(2), &json!(skipped))
        );
        org.assign("Ann Example", "Beta Bank").is(409);
    }

    let org = app.deal("extended");
    org.import(
        "engagements",
        "user,company,starts_at,last_day\nAnn Example,Kilo Air,2026-01-05,2026-03-31",
    )
    .is(200);
    refused(&org, "engagements", "extension-lost.csv", "row 2");
}

#[test]
fn staffing_can_send_an_end_that_has_passed() {
    let app = Database::new().serve("");
    let org = app.deal("firm");
    org.import(
        "engagements",
        "user,company,starts_at\nAnn Example,Kilo Air,2026-01-05",
    )
    .is(200);

    let staffing = app.role("firm", "staffing");
    read(&staffing, "engagements", "monthly-end.csv");
    assert!(!org.may("Ann Example", "read", "Kilo files"));
    assert!(org.may("Bob Sample", "read", "Gamma files"));
    org.assign("Ann Example", "Lima Air").is(409);

    assert_eq!(
        read(&staffing, "engagements", "monthly-end.csv")["changed"],
        false
    );
}

#[test]
fn a_column_is_suspected_though_its_values_are_not_spelt_as_stored() {
    let app = Database::new().serve("");
    let org = app.deal("firm");
    for (table, file, header) in [
        (
            "companies",
            "Key,Name,Industry,KONZS\n1001,Alpha Bank,Banks,\n1002,Zeta Leasing,Leasing,1001",
            "KONZS",
        ),
        (
            "companies",
            "Name,Industry,Group\nZeta Leasing,Leasing,Alpha Bank plc",
            "Group",
        ),
        (
            "companies",
            "Name,Industry,Ultimate Parent\nZeta Leasing,Leasing,Omega Holding",
            "Ultimate Parent",
        ),
        (
            "objects",
            "Name,Client,Tag\nDeck,Alpha Bank,12;#Heron buyer",
            "Tag",
        ),
        (
            "engagements",
            "User,Client,Job\nAnn Example,Alpha Bank,Heron buyer",
            "Job",
        ),
        (
            "engagements",
            "User,Client,Work\nAnn Example,Alpha Bank,Project Heron buyer",
            "Work",
        ),
        (
            "engagements",
            "User,Client,Approval Status\nAnn Example,Alpha Bank,Rejected",
            "Approval Status",
        ),
        (
            "engagements",
            "User,Client,Booking Type\nAnn Example,Alpha Bank,Soft",
            "Booking Type",
        ),
        (
            "users",
            "Name,userAccountControl\nAnn Example,512\nBob Sample,514",
            "userAccountControl",
        ),
    ] {
        says(
            &org.import(table, file).is(422),
            &format!("the column “{header}”"),
        );
    }

    let unknown = "User,Client,Deal\nAnn Example,Alpha Bank,Osprey";
    says(
        &org.import("engagements", unknown).is(200),
        "projects that are not stored",
    );
    org.import(
        "users",
        "Name,accountEnabled,onPremisesSyncEnabled\nAnn Example,True,False",
    )
    .is(200);
    org.import(
        "projects",
        "Name,Client,Remarks\nCrane,Gamma Oil,ok\nIbis,Kilo Air,ok",
    )
    .is(200);
    assert!(org.may("Ann Example", "read", "Alpha files"));
}
