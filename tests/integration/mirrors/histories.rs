//! Random histories: the groups are compared with the answers to checks.

use serde_json::{Value, json};

use super::{firm::*, slapd::*};
use crate::harness::*;

/// Makes one random write, and says whether it was taken.
fn change(org: &Client, dice: &mut Dice) -> bool {
    let (user, company) = (dice.pick(&USERS), dice.pick(&COMPANIES));
    let about = json!({"user": user, "company": company, "reason": "Test"});
    let mut some = |list: &str| {
        let ids = column(&org.all(list).into(), "id");
        let id = ids.get(dice.below(ids.len().max(1))).cloned();
        format!("{list}/{}", id.unwrap_or("0".into()))
    };
    let (engagement, screen) = (some("/engagements"), some("/screens"));
    let post = |path: &str, body| org.post(&format!("{path}?override=Test"), body);
    let put = |path: &str, body| org.put(&format!("{path}?override=Test"), body);

    let reply = match dice.below(14) {
        0..=4 => org.assign(user, company),
        5 => {
            let later = seconds_from_now(9000);
            let booking = json!({"user": user, "company": company, "starts_at": later});
            post("/engagements", booking)
        }
        6 | 7 => post(&format!("{engagement}/end"), json!({})),
        8 => post(&format!("{engagement}/void"), json!({"reason": "Test"})),
        9 => post("/screens", about),
        10 => post(&format!("{screen}/lift"), json!({"reason": "Test"})),
        11 => post("/waivers", about),
        12 => {
            let email = format!("{user}@example.com");
            let body = json!({"email": email, "active": dice.below(3) > 0});
            put(&format!("/users/{user}"), body)
        }
        _ => {
            let class = dice.pick(&["Banks", "Fuel"]);
            put("/companies/Gas", json!({"classes": [class]}))
        }
    };
    assert!(reply.status < 500, "{}", reply.text());
    reply.status < 300
}

#[test]
#[ignore = "needs OpenLDAP"]
fn after_each_pass_the_members_are_those_whom_a_check_lets_in() {
    let first: u64 = std::env::var("LATTICEGATE_TEST_SEED").map_or(1, |it| it.parse().unwrap());
    for seed in first..first + 2 {
        let firm = Firm::new();
        let groups = COMPANIES.map(|company| firm.group(company));
        let mut dice = Dice(seed);
        let mut taken = 0;
        let mut memberships = 0;

        for round in 0..25 {
            taken += (0..3).filter(|_| change(&firm.org, &mut dice)).count();
            if round % 5 == 4 {
                let intruder = entry_of(dice.pick(&USERS));
                firm.slapd
                    .change(&dice.pick(&groups), "replace", "member", &intruder);
            }
            firm.sync();

            let members = firm.slapd.of_groups("member");
            for (company, group) in COMPANIES.iter().zip(&groups) {
                let let_in = USERS.iter().filter(|it| firm.org.may(it, "read", company));
                let let_in: Vec<_> = let_in.map(|user| entry_of(user)).collect();
                let found = Vec::from_iter(members[group].clone());
                assert_eq!(found, let_in, "seed {seed}, round {round}, {company}");
                memberships += found.len();
            }
        }
        assert_eq!(firm.mirror()["problems"], Value::Array(Vec::new()));
        assert!(taken > 30 && memberships > 50, "{taken} {memberships}");
    }
}
