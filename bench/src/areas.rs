//! A large grid of teams and areas, against the same firm with labels by hand.

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::{
    Target::AtMost,
    families::scatter,
    heading, highest, median, pages, report, report_growth, report_ratios, rounded,
    server::{Installation, Server},
    timed, wrk,
};

const TEAMS: usize = 200;
/// The first team includes the divisions, and each division includes some of the other teams.
const DIVISIONS: usize = 10;
const AREAS: usize = 200;
const USERS: usize = 10_000;
const OBJECTS: usize = 5000;
const CHECKS: usize = 10_000;
const ROUNDS: usize = 9;
const GRID: &str = "/api/v1/orgs/grid";
const BY_HAND: &str = "/api/v1/orgs/by-hand";

fn team(number: usize) -> String {
    format!("Team {number}")
}

fn area(number: usize) -> String {
    format!("Area {number}")
}

fn user(number: usize) -> String {
    format!("Person {number}")
}

fn division_of(team: usize) -> usize {
    1 + team % DIVISIONS
}

fn plain_team(seed: usize, purpose: u64) -> usize {
    1 + DIVISIONS + scatter(seed, purpose, TEAMS - 1 - DIVISIONS)
}

/// Everyone is in one team, and every third person is in a second.
fn teams_of(user: usize) -> Vec<usize> {
    let mut teams = vec![plain_team(user, 1), plain_team(user, 2)];
    teams.truncate(if user.is_multiple_of(3) { 2 } else { 1 });
    teams
}

/// The team of the same number writes an area. Its division or another team may read it.
fn area_doc(number: usize) -> Value {
    let read = match number % 4 {
        _ if number <= DIVISIONS => None,
        0 => Some(division_of(number)),
        1 => Some(plain_team(number, 3)),
        _ => None,
    };
    json!({"name": area(number), "read": Vec::from_iter(read.map(team)), "write": [team(number)]})
}

fn grid_document() -> Value {
    let team_doc = |number: usize| {
        let includes = (1..TEAMS).filter(|inner| match *inner <= DIVISIONS {
            true => number == 0,
            false => division_of(*inner) == number,
        });
        let members = (0..USERS).filter(|it| teams_of(*it).contains(&number));
        json!({"name": team(number), "includes": Value::from_iter(includes.map(team)), "members": Value::from_iter(members.map(user))})
    };
    let object = |it: usize| json!({"name": format!("Folder {it}"), "kind": "folder", "area": area(it % AREAS)});

    json!({
        "policies": ["mls"],
        "decision_log": "none",
        "teams": Value::from_iter((0..TEAMS).map(team_doc)),
        "areas": Value::from_iter((0..AREAS).map(area_doc)),
        "users": Value::from_iter((0..USERS).map(|it| json!({"name": user(it)}))),
        "objects": Value::from_iter((0..OBJECTS).map(object)),
    })
}

/// The same labels, stated for each user, login and object.
fn document_by_hand(server: &Server) -> Result<Value> {
    let mut users: Vec<Value> = Vec::new();
    let mut area_labels = serde_json::Map::new();
    let mut cursor = Some(String::new());
    while let Some(after) = cursor {
        let page = server.send(
            "GET",
            &format!("{GRID}/subjects?limit=1000&cursor={after}"),
            "",
        )?;
        let page: Value = serde_json::from_str(&page)?;
        for login in page["items"].as_array().into_iter().flatten() {
            let mut stated = json!({"name": login["name"], "label": login["label"]});
            let declared = users
                .last_mut()
                .and_then(|it| it["subjects"].as_array_mut());
            if let Some((area, declared)) = login["area"].as_str().zip(declared) {
                // An object's label has no range.
                let element = login["label"].as_str().and_then(|it| it.split('(').next());
                area_labels.insert(area.into(), json!(element));
                declared.push(stated);
            } else {
                stated["subjects"] = json!([]);
                users.push(stated);
            }
        }
        cursor = page["next_cursor"].as_str().map(String::from);
    }

    let object = |it: usize| json!({"name": format!("Folder {it}"), "kind": "folder", "label": area_labels[&area(it % AREAS)]});
    Ok(json!({
        "policies": ["mls"],
        "blind_writes": false,
        "decision_log": "none",
        "users": users,
        "objects": Value::from_iter((0..OBJECTS).map(object)),
    }))
}

/// A check by hand, and the same on the grid. Half are reads, and half are for the user's own area.
fn check(number: usize) -> [Value; 2] {
    let person = scatter(number, 4, USERS);
    let own = teams_of(person)[0];
    let target = match number % 4 < 2 {
        true => own + AREAS * scatter(number, 5, OBJECTS / AREAS),
        false => scatter(number, 6, OBJECTS),
    };

    let (user, object) = (user(person), format!("Folder {target}"));
    if number.is_multiple_of(2) {
        let read = json!({"user": user, "action": "read", "object": object});
        return [read.clone(), read];
    }
    [
        json!({"subject": format!("{user}.{}", area(own)), "action": "write", "object": object}),
        json!({"user": user, "area": area(own), "action": "write", "object": object}),
    ]
}

fn compare(server: &Server, what: &str, route: &str, bodies: &[Vec<Value>; 2]) -> Result<()> {
    let micros = |org, bodies: &[Value]| {
        anyhow::Ok(1e6 / wrk::load(server, &format!("{org}/{route}"), bodies)?.per_second)
    };
    let round = |_| Ok([micros(BY_HAND, &bodies[0])?, micros(GRID, &bodies[1])?]);
    let rounds: Vec<[f64; 2]> = (0..ROUNDS).map(round).collect::<Result<_>>()?;

    let [by_hand, grid] =
        [0, 1].map(|side| rounded(median(rounds.iter().map(|it| it[side]).collect())));
    let ratios = rounds.iter().map(|[by_hand, grid]| grid / by_hand);
    report_ratios(
        &format!("{what} ({by_hand} to {grid} µs)"),
        ratios,
        AtMost(1.2),
    );
    Ok(())
}

fn compare_checks(server: &Server) -> Result<()> {
    let checks = [0, 1].map(|side| Vec::from_iter((0..CHECKS).map(|it| check(it)[side].take())));
    let batches = checks
        .each_ref()
        .map(|all| Vec::from_iter(all.chunks(100).map(|some| json!({"checks": some}))));

    let verdicts = |org, batch: &Value| {
        let answers: Value = serde_json::from_str(&server.send(
            "POST",
            &format!("{org}/check/batch"),
            &batch.to_string(),
        )?)?;
        anyhow::Ok(Vec::from_iter(
            (0..100).map(|it| answers["results"][it]["allowed"] == true),
        ))
    };
    for (by_hand, grid) in batches[0].iter().zip(&batches[1]) {
        ensure!(
            verdicts(BY_HAND, by_hand)? == verdicts(GRID, grid)?,
            "the two firms decide differently"
        );
    }

    compare(server, "A check, against labels by hand", "check", &checks)?;
    compare(
        server,
        "A batch of 100, against labels by hand",
        "check/batch",
        &batches,
    )
}

fn compare_writes(server: &Server) -> Result<()> {
    let put = |person: usize, body: Value| {
        let path = format!("{GRID}/users/{}", user(person).replace(' ', "%20"));
        timed(1, |_| server.send("PUT", &path, &body.to_string()))
    };
    let round = |it: usize| {
        Ok([
            put(it, json!({"display_name": "Someone"}))?,
            put(it, json!({"teams": [team(plain_team(it, 7))]}))?,
        ])
    };
    let rounds: Vec<_> = (0..200).map(round).collect::<Result<_>>()?;
    report_growth(
        "Moving a person, against changing how they are shown",
        &rounds,
        AtMost(1.5),
    );
    Ok(())
}

/// Previews giving one team a right. The cells with the whole firm or a division concern the most people.
fn preview_cells(server: &Server) -> Result<f64> {
    let cells = [
        (50, "read", 0),
        (51, "write", 0),
        (52, "read", 3),
        (53, "write", 120),
        (3, "read", 120),
    ];
    highest(cells.map(|(number, right, added)| {
        let mut doc = area_doc(number);
        let teams = doc[right].as_array().into_iter().flatten().cloned();
        doc[right] = teams.chain([team(added).into()]).collect();
        server.time(
            "PUT",
            &format!("{GRID}/areas/Area%20{number}?dry_run=true"),
            &doc.to_string(),
        )
    }))
}

pub fn run() -> Result<()> {
    let installation = Installation::new()?;
    let mut server = installation.serve()?;
    server.send(
        "PUT",
        &format!("{GRID}/policy"),
        &grid_document().to_string(),
    )?;
    server.send(
        "PUT",
        &format!("{BY_HAND}/policy"),
        &document_by_hand(&server)?.to_string(),
    )?;

    heading("200 areas, 200 teams and 10,000 people");
    compare_checks(&server)?;
    compare_writes(&server)?;
    report(
        "The slowest preview of one cell",
        preview_cells(&server)?,
        " ms",
        AtMost(1000.0),
    );

    pages::sign_in(&installation, &mut server)?;
    report(
        "The page of the grid",
        server.time("GET", "/orgs/grid/teams", "")?,
        " ms",
        AtMost(1000.0),
    );
    pages::report_slowest_of(&server, "grid", &pages::OF_AREAS)
}
