//! The life of an engagement. Time is a parameter, so nothing here sleeps.

use super::*;
use crate::{
    error::Code,
    policy::records::{
        class::ClassDoc,
        waiver::{NewWaiver, Waiver},
    },
};

/// What Mary holds and is barred from.
fn mary(org: &Org, today: i64) -> [String; 2] {
    let history = org.history(org.users.named("Mary").unwrap(), day(today));
    [history.held.join(" "), history.barred.join(" ")]
}

#[test]
fn a_future_engagement_bars_at_once_and_intervals_are_half_open() {
    let mut org = example("consultancy");
    org.edit(
        Change::Assign(Assignment {
            starts_at: Some(day(5)),
            ends_at: Some(day(9)),
            ..assignment("Mary", "A")
        }),
        day(0),
    )
    .unwrap();
    assert_eq!(
        [0, 5, 8, 9, 9000].map(|today| mary(&org, today)),
        [["", "C"], ["A", "C"], ["A", "C"], ["", "C"], ["", "C"]]
    );
}

#[test]
fn a_bar_lapses_with_the_cooling_off_after_the_end() {
    let mut org = example("consultancy");
    org.edit(
        Change::PutClass(ClassDoc {
            name: "Banks".into(),
            cooling_off_days: Some(30),
        }),
        day(0),
    )
    .unwrap();

    let id = org.assign("Mary", "A", day(0)).unwrap();
    assert_eq!(
        org.assign("Mary", "C", day(99)).unwrap_err().code,
        Code::WallConflict
    );

    org.edit(Change::End(id, None), day(100)).unwrap();
    assert_eq!(
        org.edit(Change::End(id, None), day(101)).unwrap_err().code,
        Code::AlreadyDone
    );
    assert_eq!(
        org.assign("Mary", "C", day(129)).unwrap_err().code,
        Code::WallConflict
    );
    org.assign("Mary", "C", day(130)).unwrap();
    assert_eq!(mary(&org, 130), ["C", "A"]);
}

#[test]
fn a_late_prior_entry_is_a_breach_until_it_is_waived_or_voided() {
    let mut org = example("consultancy");
    org.assign("Mary", "A", day(0)).unwrap();
    let prior = Change::Assign(Assignment {
        prior: true,
        ..assignment("Mary", "C")
    });
    let id = org.edit(prior.clone(), day(1)).unwrap();
    assert_eq!(org.edit(prior, day(2)).unwrap(), id);

    let state = |org: &Org, today| {
        (
            org.ask(
                json!({"user": "Mary", "action": "read", "object": "BankA"}),
                day(today),
            )
            .allowed,
            org.breaches(day(today)).count(),
        )
    };
    assert_eq!(state(&org, 2), (false, 1));

    org.edit(
        Change::Waive(NewWaiver {
            user: "Mary".into(),
            company: "A".into(),
            reason: "agreed".into(),
            expires_at: Some(day(5)),
        }),
        day(3),
    )
    .unwrap();
    assert_eq!([state(&org, 4), state(&org, 5)], [(true, 0), (false, 1)]);

    org.edit(Change::Void(id, "wrong person".into()), day(6))
        .unwrap();
    assert_eq!((state(&org, 6), org.engagements.len()), ((true, 0), 2));
}

#[test]
fn derived_logins_are_the_prefixes_and_the_single_companies() {
    let mut org = example("consultancy");
    org.assign("Mary", "A", day(0)).unwrap();
    org.assign("Mary", "B", day(0)).unwrap();

    let logins = org.logins_of(org.users.named("Mary").unwrap(), day(0));
    let writes = |name: &str| {
        ["Public", "BankA", "OilB", "BankA-OilB"].map(|object| {
            org.ask(
                json!({"subject": name, "action": "write", "object": object}),
                day(0),
            )
            .allowed
        })
    };

    assert_eq!(
        logins
            .iter()
            .map(|login| (login.name.as_str(), writes(&login.name)))
            .collect::<Vec<_>>(),
        [
            ("Mary", [true; 4]),
            ("Mary.Banks.A", [false, true, false, true]),
            ("Mary.Banks.A.Oil.B", [false, false, false, true]),
            ("Mary.Oil.B", [false, false, true, true])
        ]
    );
}

/// Three banks and an insurer. Mary works for A, and has a waiver of C.
fn with_waiver() -> Org {
    let companies = [
        ("A", "Banks"),
        ("C", "Banks"),
        ("E", "Banks"),
        ("I", "Insurers"),
    ];

    let mut org = org(json!({
        "users": [{"name": "Mary"}],
        "wall": {
            "classes": [{"name": "Banks"}, {"name": "Insurers"}],
            "companies": companies.map(|(name, class)| json!({"name": name, "classes": [class]})),
        },
    }));
    org.assign("Mary", "A", day(0)).unwrap();
    org.assign("Mary", "I", day(0)).unwrap();

    let waiver = NewWaiver {
        user: "Mary".into(),
        company: "C".into(),
        reason: "agreed".into(),
        expires_at: None,
    };
    org.edit(Change::Waive(waiver), day(1)).unwrap();
    org
}

#[test]
fn a_waiver_lifts_only_the_bars_that_stood_even_if_release_0_1_granted_it() {
    let mut older = with_waiver();
    let stored = older.waivers.values().next().unwrap().clone();
    older.remove(&stored.clone().into());
    older.insert(
        Waiver {
            rivals: None,
            ..Waiver::clone(&stored)
        }
        .into(),
    );

    let later_prior = Change::Assign(Assignment {
        prior: true,
        ..assignment("Mary", "E")
    });
    let later_merger = Change::PutCompany(
        serde_json::from_value(json!({"name": "I", "classes": ["Insurers", "Banks"]})).unwrap(),
    );

    for org in [with_waiver(), older] {
        for change in [later_prior.clone(), later_merger.clone()] {
            let mut org = org.clone();
            assert_eq!(mary(&org, 2)[1], "E");
            org.edit(change, day(2)).unwrap();
            assert_eq!(
                org.assign("Mary", "C", day(3)).unwrap_err().code,
                Code::WallConflict
            );

            let market = crate::analysis::staffing::BarTable::new(
                &org,
                |company| company.name == "C",
                day(3),
            );
            assert!(market.open_to(org.users.named("Mary").unwrap()).is_clear());
        }
    }
}
