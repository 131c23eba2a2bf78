//! Random teams and areas, against a model that knows only the grid.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::{
    lattice::tests::seeded,
    policy::{
        check::request::Action,
        ids::TeamId,
        records::{area::Area, object::Marking, user::User},
    },
};

/// A policy document. Each team includes only later teams, so there is no cycle.
fn documents() -> impl Strategy<Value = Value> {
    let some = |bound, most| prop::collection::btree_set(0..bound, 0..=most);
    let teams = prop::collection::vec((some(8usize, 4), some(6, 2)), 6);
    let areas = prop::collection::vec((some(6usize, 2), some(6, 2)), 1..8);

    (teams, areas).prop_map(|(teams, areas)| {
        let names = |prefix: &str, set: &BTreeSet<usize>, from: usize| -> Vec<_> {
            set.range(from..).map(|it| format!("{prefix}{it}")).collect()
        };
        let team = |(index, (members, includes)): (usize, &(_, _))| {
            json!({"name": format!("t{index}"), "members": names("u", members, 0), "includes": names("t", includes, index + 1)})
        };
        let area = |(index, (read, write)): (usize, &(_, _))| {
            json!({"name": format!("a{index}"), "read": names("t", read, 0), "write": names("t", write, 0)})
        };
        let object = |index| json!({"name": format!("o{index}"), "area": format!("a{index}"), "kind": "folder", "path": format!("/d/o{index}")});
        json!({
            "policies": ["mls"],
            "teams": teams.iter().enumerate().map(team).collect::<Vec<_>>(),
            "areas": areas.iter().enumerate().map(area).collect::<Vec<_>>(),
            "users": (0..8).map(|index| json!({"name": format!("u{index}")})).collect::<Vec<_>>(),
            "objects": (0..areas.len()).map(object).collect::<Vec<_>>(),
        })
    })
}

fn belongs(org: &Org, user: &User, team: &TeamId) -> bool {
    let team = org.teams.by_id(*team).unwrap();
    let mut groups = team
        .groups
        .iter()
        .filter_map(|name| org.groups.by_name(name));
    user.teams.contains(&team.id)
        || groups.any(|group| user.groups.contains(&group.id))
        || team.includes.iter().any(|inner| belongs(org, user, inner))
}

fn writes(org: &Org, user: &User, area: &Area) -> bool {
    area.write.iter().any(|team| belongs(org, user, team))
}

fn reads(org: &Org, user: &User, area: &Area) -> bool {
    writes(org, user, area) || area.read.iter().any(|team| belongs(org, user, team))
}

/// Each active person reads and writes what the grid says, and no derived login can leak.
pub fn check_against_the_model(org: &Org) {
    if org.settings.archived {
        return;
    }
    for user in org.users.values().filter(|user| user.active) {
        let may = |action: &str, area: &Area, working: Option<&Area>| {
            let check = json!({"user": user.name, "action": action, "object": {"area": area.name}, "area": working.map(|it| &it.name), "companies": []});
            org.ask(check, day(0)).allowed
        };
        for area in org.areas.values() {
            assert_eq!(may("read", area, None), reads(org, user, area));
            assert_eq!(may("write", area, Some(area)), writes(org, user, area));
            assert!(!may("write", area, None));

            // Whichever area they work in, they reach nothing that the grid keeps from them.
            for working in org.areas.values() {
                assert!(!may("read", area, Some(working)) || reads(org, user, area));
                assert!(!may("write", area, Some(working)) || writes(org, user, area));

                let can_carry = may("read", area, Some(working));
                for target in org
                    .areas
                    .values()
                    .filter(|it| can_carry && may("write", it, Some(working)))
                {
                    let is_leak = |other: &&std::sync::Arc<User>| {
                        reads(org, other, target) && !reads(org, other, area)
                    };
                    assert_eq!(org.users.values().find(is_leak), None);
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn each_person_reads_and_writes_what_the_grid_says(document in documents()) {
        let org = org(document);
        check_against_the_model(&org);

        // The same holds of named logins and stored objects.
        for (user, object) in org.users.values().flat_map(|user| org.objects.values().map(move |it| (user, it))) {
            let marking: &Marking = &object.marking;
            let area = org.areas.by_id(marking.area.unwrap()).unwrap();
            let logins = org.logins_of(user, day(0));
            let by_any = |action| logins.iter().any(|login| login.actor(&org, day(0)).may(action, marking));
            assert_eq!(by_any(Action::Read), reads(&org, user, area));
            assert_eq!(by_any(Action::Write), writes(&org, user, area));
        }
    }
}
