//! Days, stints and bookings.

use super::*;

impl Firm {
    /// Midnights are Berlin's.
    fn book(&self, user: &str, company: &str, start: &str, end: Option<&str>) -> Reply {
        let terms = json!({"user": user, "company": company, "starts_at": start, "ends_at": end});
        self.org.post("/engagements", terms)
    }
}

#[test]
fn a_cooling_off_is_counted_in_the_firms_calendar_days() {
    let firm = Firm::new();
    let file = "user,company,starts_at,last_day\nCy,Kilo,2024-01-01,2098-10-15\n";
    firm.org.import("engagements", file).is(200);

    let bars = &firm.org.history("Cy")["bars"];
    assert_eq!(column(bars, "until"), ["2099-01-13T23:00:00Z"], "{bars}");
}

#[test]
fn an_end_in_the_first_century_is_refused_by_every_door() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let terms =
        json!({"user": "Cy", "company": "Kilo", "prior": true, "ends_at": "0026-06-30T00:00:00Z"});
    says(&firm.org.post("/engagements", terms).is(422), "0026");

    let file = "user,company,ends_at\nCy,Kilo,0026-06-30\n";
    firm.org.import("engagements", file).is(422);

    let fields = [
        ("user", "Cy"),
        ("company", "Kilo"),
        ("prior", "yes"),
        ("ends_at", "0026-06-30"),
    ];
    let page = browser.submit("/orgs/x/engagements/new", &fields);
    assert!(!page.text().contains("name=\"_confirm\""));
    assert_eq!(firm.org.history("Cy")["engagements"], json!([]));
}

#[test]
fn work_that_ends_before_it_starts_is_called_off_and_still_bars() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let june = "2098-05-31T22:00:00Z";
    let id = firm.book("Cy", "Gamma", june, None).is(201)["id"].clone();
    firm.book("Bo", "Falcon", june, None).is(201);

    let path = format!("/engagements/{id}/end");
    firm.org.post(&path, json!({})).is(200);
    firm.org.post("/projects/Falcon/close", json!({})).is(200);

    for user in ["Cy", "Bo"] {
        let work = &firm.org.history(user)["engagements"][0];
        assert_eq!(work["called_off"], true);
        assert_eq!(firm.barred(user), ["Alpha"]);

        let page = browser.get(&format!("/orgs/x/users/show?of={user}")).text();
        assert!(page.contains("called off"), "{page}");
        assert!(!page.contains("1 Jun 2098 to"), "{page}");
    }
}

#[test]
fn someone_can_be_booked_twice_on_one_client() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let june = ("2098-05-31T22:00:00Z", "2098-06-30T22:00:00Z");
    let january = ("2097-12-31T23:00:00Z", "2098-01-31T23:00:00Z");
    for user in ["Cy", "Bo"] {
        firm.book(user, "Kilo", june.0, Some(june.1)).is(201);
    }

    firm.book("Cy", "Kilo", january.0, Some(january.1)).is(201);
    firm.book("Cy", "Kilo", january.0, Some(january.1)).is(200);
    let team = [
        ("of", "Kilo"),
        ("selected", "Bo"),
        ("selected", "Mary"),
        ("starts_at", "2098-01-01"),
        ("ends_at", "2098-01-31"),
    ];
    save(&mut browser, "/orgs/x/companies/assign", &team);

    for user in ["Cy", "Bo"] {
        let mut starts = column(&firm.org.history(user)["engagements"], "starts_at");
        starts.sort();
        assert_eq!(starts, [january.0, june.0]);
    }
}

#[test]
fn work_can_be_booked_for_after_a_bar_lapses() {
    let firm = Firm::new();
    let id = firm.org.assign("Cy", "Kilo").is(201)["id"].clone();
    let from_today = |days: i64| {
        let work = &firm.org.history("Cy")["engagements"][0];
        let start: jiff::Timestamp = work["starts_at"].as_str().unwrap().parse().unwrap();
        (start + jiff::SignedDuration::from_hours(24 * days)).to_string()
    };
    firm.book("Cy", "Lima", &from_today(100), None)
        .fails(409, "wall_conflict");

    let path = format!("/engagements/{id}/end");
    firm.org.post(&path, json!({"at": from_today(5)})).is(200);
    let too_soon = firm.book("Cy", "Lima", &from_today(100), None);
    says(
        &too_soon.fails(409, "wall_conflict"),
        "once that work has ended",
    );

    firm.org.post(&path, json!({})).is(200);
    firm.book("Cy", "Lima", &from_today(80), None)
        .fails(409, "wall_conflict");
    firm.book("Cy", "Lima", &from_today(100), None).is(201);

    assert_eq!(firm.org.history("Cy")["held"], json!([]));
    firm.org.assign("Cy", "Lima").fails(409, "wall_conflict");
    firm.org.assign("Cy", "Kilo").fails(409, "wall_conflict");
}

#[test]
fn a_leavers_work_without_an_end_is_shown_and_ended_in_bulk() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    for user in ["Cy", "Bo"] {
        firm.org.assign(user, "Kilo").is(201);
        let path = format!("/users/{user}");
        firm.org.put(&path, json!({"active": false})).is(200);
    }
    let needing_an_end = || {
        let all = firm.org.all("/engagements");
        all.iter().filter(|work| work["needs_end"] == true).count()
    };
    assert_eq!(needing_an_end(), 2);
    assert!(browser.get("/orgs/x").text().contains("leavers=yes"));

    save(&mut browser, "/orgs/x/engagements/end?leavers=yes", &[]);
    assert_eq!(needing_an_end(), 0);
    assert!(firm.running("Kilo").is_empty());
    assert_eq!(firm.running("Alpha").len(), 1);
    assert!(!browser.get("/orgs/x").text().contains("leavers=yes"));
}
