//! Judging columns by their values, where no layout says what they mean.

use serde_json::{Value, json};

use crate::harness::*;

const PEOPLE: [&str; 4] = ["Ann Example", "Bob Sample", "Cy Placeholder", "Di Madeup"];
const CLIENTS: [&str; 4] = ["Alpha Bank", "Gamma Oil", "Kilo Air", "Heron buyer"];

/// Each column as its header and its four cells.
type Columns = Vec<(String, [String; 4])>;

fn firm(app: &App, slug: &str) -> Client {
    let mut policy: Value = serde_json::from_slice(&table_file("deal-policy.json")).unwrap();
    policy["policies"] = json!(["mls"]);
    let user = |number: usize| json!({"name": PEOPLE[number], "external_id": format!("E{number}"), "label": "mls/20"});
    policy["users"] = (0..4).map(user).collect();
    for object in policy["objects"].as_array_mut().unwrap() {
        object["label"] = json!("mls/10");
    }
    app.create(slug, policy)
}

/// A file that is read whole. Each of its columns matters.
fn clean(table: &str, dice: &mut Dice) -> Columns {
    let fixed = |header: &str, cells: [&str; 4]| (header.to_owned(), cells.map(String::from));
    let mut random = |header: &str, kinds: &[&[&str]]| {
        let values = dice.pick(kinds);
        fixed(header, [(); 4].map(|()| dice.pick(values)))
    };
    let labels: &[&[&str]] = &[&["mls/10", "mls/30", "mls/low"]];

    let mut columns = match table {
        "users" => vec![
            fixed("Name", PEOPLE),
            random("Label", labels),
            random(
                "Status",
                &[
                    &["Active", "Terminated"],
                    &["Active"],
                    &["Yes", "No"],
                    &["TRUE", "FALSE"],
                    &["1", "0"],
                    &["Y", "N"],
                    &["Employed", "Laid Off"],
                    &["✓", "✗"],
                ],
            ),
            random(
                "Termination Date",
                &[
                    &["", "2045-03-31"],
                    &["", "2025-03-31"],
                    &["", "31/03/2025"],
                    &["", "Mar 31, 2025"],
                ],
            ),
        ],
        "objects" => vec![
            fixed("Name", ["Public", "Alpha files", "Bids", "Minutes"]),
            random("Client", &[&CLIENTS]),
            random("Label", labels),
            fixed("Path", ["/data/a", "/data/b", "/data/c", "/data/d"]),
        ],
        "companies" => vec![
            fixed(
                "Name",
                [
                    "Mike Holding",
                    "Mike Savings",
                    "November Trust",
                    "Oscar Shops",
                ],
            ),
            random(
                "Industry",
                &[
                    &["Banks", "Oil", "Retail"],
                    &["Retail", "Mining"],
                    &["Banks|Oil", "Retail"],
                ],
            ),
            fixed("Parent", ["", "Mike Holding", "Alpha Bank", ""]),
        ],
        "projects" => vec![
            fixed("Project", ["Crane", "Egret", "Ibis", "Stork"]),
            random("Client", &[&CLIENTS[..3]]),
            random("Conflict class", &[&["Heron", ""], &["Auction", "Tender"]]),
        ],
        _ => vec![
            fixed("Consultant", PEOPLE),
            random("Client", &[&CLIENTS]),
            random(
                "Start Date",
                &[
                    &["2025-01-06", "2025-02-03"],
                    &["13 Jan 2025"],
                    &["2025-01-06", "2045-01-06"],
                ],
            ),
            random(
                "End Date",
                &[
                    &["2025-06-30", "2046-06-30", ""],
                    &["30/06/2025", "30/06/2046"],
                ],
            ),
            random(
                "Status",
                &[
                    &["Active", "Cancelled"],
                    &["Confirmed"],
                    &["Confirmed", "Completed"],
                    &["", "Cancelled"],
                ],
            ),
        ],
    };
    // A roster has a status or a last day. A row with both could contradict itself.
    if table == "users" {
        columns.remove(2 + dice.below(2));
    }
    columns
}

fn csv(columns: &Columns) -> String {
    let line = |cells: Vec<&String>| {
        Vec::from_iter(cells.iter().map(|cell| format!("\"{cell}\""))).join(",")
    };
    let header = line(columns.iter().map(|(header, _)| header).collect());
    let rows = (0..4).map(|row| line(columns.iter().map(|(_, cells)| &cells[row]).collect()));
    Vec::from_iter(std::iter::once(header).chain(rows)).join("\n")
}

/// All that decisions rest on. A class with one member bars nobody, so it is left out.
fn facts(org: &Client) -> Value {
    let policy = org.get("/policy").is(200);
    let wall = &policy["wall"];
    let parties: Vec<_> = ["companies", "projects"]
        .iter()
        .flat_map(|list| wall[list].as_array().unwrap().clone())
        .collect();
    let rivals = |class: &Value| {
        let members = parties.iter().filter(|it| {
            it["classes"]
                .as_array()
                .is_some_and(|all| all.contains(&class["name"]))
        });
        Some(Vec::from_iter(members.map(|it| it["name"].clone())))
            .filter(|members| members.len() > 1)
    };
    let rivals: Vec<_> = wall["classes"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(rivals)
        .collect();
    let families: Vec<_> = parties
        .iter()
        .map(|it| json!([it["name"], it["parent"], it["client"]]))
        .collect();
    let day = |time: &Value| time.as_str().map(|text| text[..10].to_owned());
    let work = |it: &Value| json!([it["user"], it["company"], it["status"], day(&it["ends_at"])]);
    json!([
        policy["users"],
        policy["objects"],
        rivals,
        families,
        Vec::from_iter(org.all("/engagements").iter().map(work))
    ])
}

#[test]
fn a_column_with_a_meaningless_header_changes_nothing_or_is_named_in_a_refusal() {
    let app = Database::new().serve("");
    let mut dice = Dice(7);
    let (mut refusals, mut compared) = (0, 0);

    for (case, table) in ["users", "objects", "companies", "projects", "engagements"]
        .repeat(12)
        .into_iter()
        .enumerate()
    {
        let columns = clean(table, &mut dice);
        let org = firm(&app, &format!("clean-{case}"));
        // The dice may put an end before its start.
        if org.import(table, csv(&columns)).status != 200 {
            continue;
        }
        let expected = facts(&org);

        let mut other = firm(&app, &format!("other-{case}"));
        for hidden in 0..columns.len() {
            let mut garbled = columns.clone();
            let header = dice.pick(&["Zork", "Field 17", "c_x9", "Attribut A", "Custom1"]);
            garbled[hidden].0 = header.into();
            for last in 1..garbled.len() {
                garbled.swap(last, dice.below(last + 1));
            }

            let file = csv(&garbled);
            let reply = other.import(table, &file);
            if reply.status == 200 {
                assert_eq!(facts(&other), expected, "{file}");
                other = firm(&app, &format!("other-{case}-{hidden}"));
                compared += 1;
            } else {
                assert!(reply.text().contains(header), "{file}\n{}", reply.text());
                refusals += 1;
            }
        }
    }
    assert!(refusals > 100 && compared > 0, "{refusals} {compared}");
}

#[test]
fn an_ordinary_hr_export_needs_no_options() {
    let columns = [
        ("Employee ID", ["E0", "E1", "E9"]),
        ("First Name", ["Ann", "Bob", "Ed"]),
        ("Middle Name", ["", "Lee", ""]),
        ("Last Name", ["Example", "Sample", "Invented"]),
        (
            "Work Email",
            ["ann@example.com", "bob@example.com", "ed@example.com"],
        ),
        ("Personal Email", ["a@example.org", "", "e@example.org"]),
        ("Date of Birth", ["1980-02-03", "1991-11-30", "2001-05-06"]),
        ("Gender", ["F", "M", "X"]),
        ("Marital Status", ["Married", "Separated", "Single"]),
        ("Hire Date", ["2015-01-05", "2019-03-04", "2024-09-02"]),
        (
            "Probation End Date",
            ["2015-07-05", "2019-09-04", "2025-03-02"],
        ),
        ("Status", ["Active", "Terminated", "Active"]),
        ("Termination Date", ["", "2025-03-31", ""]),
        ("Termination Reason", ["", "Resigned", ""]),
        ("Eligible for Rehire", ["", "Yes", ""]),
        ("Employment Type", ["Permanent", "Contractor", "Intern"]),
        ("Job Title", ["Partner", "Analyst", "Trainee"]),
        ("Department", ["Tax", "Audit", "Tax"]),
        ("Cost Center", ["4100", "4200", "4100"]),
        ("Manager", ["Di Madeup", "Ann Example", "Cy Placeholder"]),
        ("Manager ID", ["E3", "E0", "E2"]),
        ("Salary", ["145000", "45500", "38000"]),
        ("FTE", ["1", "1", "0.5"]),
        ("Remote", ["No", "Yes", "No"]),
        ("First Aider", ["Y", "N", "N"]),
        ("Office", ["North", "South", "North"]),
        ("Phone", ["+1 555 0100", "+1 555 0101", ""]),
        (
            "Last Login",
            ["2026-11-20 08:15", "2025-03-31 17:02", "2026-11-23 09:00"],
        ),
        ("Last Review", ["2026-06-01", "2024-06-03", ""]),
        ("Badge Issued", ["2022-01-10", "2022-01-10", "2024-09-02"]),
    ];
    let header = columns.map(|(header, _)| header).join(",");
    let rows = [0, 1, 2].map(|row| columns.map(|(_, cells)| cells[row]).join(","));

    let app = Database::new().serve("");
    let org = app.firm("firm");
    let receipt = org
        .import("users", format!("{header}\n{}", rows.join("\n")))
        .is(200);
    assert_eq!(
        receipt["consequences"],
        json!([
            "Bob Sample is deactivated.",
            "Ed Invented is added, and active."
        ])
    );
}

#[test]
fn a_list_of_companies_follows_a_rename_by_its_registry_number() {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    let list = |name: &str| {
        format!(
            "Symbol,Security,GICS Sector,GICS Sub-Industry,Headquarters Location,Date added,CIK,Founded\n\
             MKS,{name},Financials,Regional Banks,\"Springfield, Ohio\",2001-04-02,1234567,1901\n\
             OSC,Oscar Shops,Consumer Staples,Food Retail,\"Springfield, Ohio\",2010-06-01,7654321,1964"
        )
    };
    org.import("companies", list("Mike Savings")).is(200);
    org.assign("Ann Example", "Mike Savings").is(201);
    org.import("companies", list("Mikron Financial")).is(200);
    assert_eq!(org.all("/engagements")[0]["company"], "Mikron Financial");
}
