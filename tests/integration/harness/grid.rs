//! Organizations of teams and areas.

use serde_json::{Value, json};

use super::Dice;

/// Five people `u0`… in four teams, and five areas `a0`… with one folder `o0`… each.
pub fn random_grid(dice: &mut Dice) -> Value {
    let mut some = |prefix: &str, range: std::ops::Range<usize>| -> Vec<_> {
        range
            .filter(|_| dice.below(3) == 0)
            .map(|it| format!("{prefix}{it}"))
            .collect()
    };
    // A team includes only later teams, so there is no cycle.
    let teams: Vec<_> = (0..4)
        .map(|it| json!({"name": format!("t{it}"), "members": some("u", 0..5), "includes": some("t", it + 1..4)}))
        .collect();
    let areas: Vec<_> = (0..5)
        .map(|it| json!({"name": format!("a{it}"), "read": some("t", 0..4), "write": some("t", 0..4)}))
        .collect();
    let object = |it| json!({"name": format!("o{it}"), "area": format!("a{it}"), "path": format!("/data/o{it}")});

    json!({
        "policies": ["mls"],
        "teams": teams,
        "areas": areas,
        "users": (0..5).map(|it| json!({"name": format!("u{it}")})).collect::<Value>(),
        "objects": (0..5).map(object).collect::<Value>(),
        "gates": [{"name": "g", "proxy": "nginx", "url_prefix": "/files", "path_prefix": "/data", "context": "object"}],
    })
}

/// What a policy document's grid says of a user and an area, read without the service.
pub fn grid_allows(policy: &Value, user: &str, action: &str, area: &str) -> bool {
    fn items(list: &Value) -> impl Iterator<Item = &Value> {
        list.as_array().into_iter().flatten()
    }
    fn belongs(policy: &Value, user: &str, name: &Value) -> bool {
        let team = items(&policy["teams"])
            .find(|it| it["name"] == *name)
            .unwrap();
        items(&team["members"]).any(|it| it == user)
            || items(&team["includes"]).any(|inner| belongs(policy, user, inner))
    }

    let area = items(&policy["areas"])
        .find(|it| it["name"] == area)
        .unwrap();
    let readers = items(&area["read"]).filter(|_| action == "read");
    readers
        .chain(items(&area["write"]))
        .any(|team| belongs(policy, user, team))
}
