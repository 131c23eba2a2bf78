//! Undo takes one change back, and nothing else.

use super::*;

const REASON: [(&str, &str); 1] = [("reason", "A wrong file")];

fn undoing(receipt: &Value) -> String {
    format!("/orgs/x/changes/undo?of={}", receipt["revision"])
}

#[test]
fn a_mended_file_is_imported_whole_after_the_wrong_one_was_undone() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let people: String = (0..21).map(|number| format!("U{number}\n")).collect();
    firm.org.import("users", format!("name\n{people}")).is(200);
    let file = |last: &str| {
        let row = |number| format!("U{number},Kilo,2024-01-01\n");
        let rows: String = (0..20).map(row).collect();
        format!("user,company,starts_at\n{rows}U20,{last},2024-01-01\n")
    };
    let standing = || firm.running("Kilo");

    let wrong = firm.org.import("engagements", file("Lima")).is(200);
    let path = format!("/orgs/x/engagements/void?change={}", wrong["revision"]);
    save(&mut browser, &path, &REASON);
    assert!(standing().is_empty() && firm.barred("U0").is_empty());

    let mended = firm.org.import("engagements", file("Kilo")).is(200);
    assert_eq!((&mended["added"], standing().len()), (&json!(21), 21));
    assert_eq!(firm.barred("U0"), ["Lima"]);

    let path = format!("/engagements/{}/void", standing()[0]["id"]);
    firm.org.post(&path, json!({"reason": "Never"})).is(200);
    firm.org.import("engagements", file("Kilo")).is(200);
    assert_eq!(standing().len(), 20);
}

#[test]
fn undoing_an_import_puts_back_the_ends_that_it_changed() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let import = |ends: [&str; 2]| {
        let [cy, bo] = ends;
        let file = format!(
            "user,company,starts_at,last_day\nCy,Kilo,2024-01-01,{cy}\nBo,Kilo,2024-01-01,{bo}\n"
        );
        firm.org.import("engagements", file).is(200)
    };
    let ends =
        || ["Cy", "Bo"].map(|user| firm.org.history(user)["engagements"][0]["ends_at"].clone());
    import(["", "2098-01-31"]);
    let before = ends();
    assert!(before[0].is_null());

    let path = undoing(&import(["2097-01-31", "2097-01-31"]));
    let refusal = browser.get(&path).text();
    assert!(refusal.contains("name=\"override\""), "{refusal}");
    let preview = save(&mut browser, &path, &[("override", "A wrong file")]);
    assert!(preview.contains("at a later time, or for longer"));
    assert_eq!(ends(), before);
}

#[test]
fn undoing_an_import_brings_back_whom_it_deactivated_with_an_override() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let receipt = firm.org.import("users", "name,active\nCy,no\n").is(200);
    let path = undoing(&receipt);

    assert!(!browser.get(&path).text().contains("name=\"_confirm\""));
    let preview = save(&mut browser, &path, &[("override", "A wrong file")]);
    assert!(preview.contains("Cy had been deactivated"));
    assert!(firm.org.may("Cy", "read", "Public"));
}

#[test]
fn a_setting_is_taken_back_alone_after_others_have_changed() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let original = firm.org.get("/policy").is(200);
    let check = json!({"user": "Mary", "action": "read", "object": "G"});
    let gate = json!({"name": "more", "proxy": "nginx", "url_prefix": "/more", "path_prefix": "/data", "context": "person"});

    let receipts = [
        firm.edit("", |policy| {
            policy["assertions"] =
                json!([{"name": "Not Mary", "expect": "denied", "check": check}]);
        }),
        firm.edit("", |policy| {
            policy["gates"].as_array_mut().unwrap().push(gate)
        }),
        firm.edit("", |policy| {
            policy["names"] = json!({"mls": {"grades": {"Top": 70}}})
        }),
    ];
    firm.edit("", |policy| policy["title"] = "Later".into())
        .is(200);

    for receipt in receipts {
        save(&mut browser, &undoing(&receipt.is(200)), &[]);
    }
    let mut expected = original;
    expected["title"] = "Later".into();
    assert_eq!(firm.org.get("/policy").is(200), expected);
}
