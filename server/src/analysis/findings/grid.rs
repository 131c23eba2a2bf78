//! Findings about teams and areas: whom the grid trusts, and what stands outside it.

use std::collections::BTreeMap;

use super::finding::{Finding, FindingKind, on_marking};
use crate::{
    lattice::{Compartments, Element},
    policy::{
        Org,
        ids::{RecordContext, TeamId},
        logins::Login,
        records::user::User,
    },
    text::some_of,
};

pub fn find(org: &Org) -> Vec<Finding> {
    if !org.has_areas() {
        return Vec::new();
    }

    let mut teams: BTreeMap<TeamId, Vec<&User>> = BTreeMap::new();
    let mut findings: Vec<_> = exempt_objects(org).collect();
    for user in org.users.values().filter(|user| user.active) {
        findings.extend(wide_logins(user));
        for team in org.teams_of(user) {
            teams.entry(team).or_default().push(user);
        }
    }
    findings.extend(
        teams
            .iter()
            .filter_map(|(team, people)| trust(org, *team, people)),
    );
    findings
}

/// Finds where a team's people can carry what the team reads. Each reads at their own login, and may
/// write through any of their teams.
fn trust(org: &Org, team: TeamId, people: &[&User]) -> Option<Finding> {
    let reads = org.grid.rights_of(team).reads;
    let written = people.iter().filter_map(|user| user.written_areas);
    let written = written.fold(Compartments::default(), Compartments::union);

    let (mut sources, mut targets) = (Compartments::default(), Compartments::default());
    for target in org.grid.areas_in(written) {
        let hidden = reads.without(target.read_by_its_readers);
        if !hidden.is_empty() {
            sources = sources.union(hidden);
            targets.insert(target.compartment);
        }
    }

    // The steepest crossing makes the example: from the narrowest area to the widest.
    let source = org
        .grid
        .areas_in(sources)
        .max_by_key(|area| area.sources.len())?;
    let below = org
        .grid
        .areas_in(targets)
        .filter(|it| !it.read_by_its_readers.contains(source.compartment));
    let target = below.min_by_key(|area| area.sources.len())?;
    let carrier = people
        .iter()
        .find(|user| user.writes_in(target.compartment))?;

    let title = format!(
        "People in {} can carry information from {} to {} by changing logins",
        org.name_of_team(team),
        some_of(&org.area_names(sources), 3),
        some_of(&org.area_names(targets), 3),
    );
    let example = format!(
        "{} reads {}, and {} writes {}, which has other readers.",
        carrier.name,
        source.area.name,
        Login::working(carrier, target).name,
        target.area.name,
    );
    let mend =
        "Accept that this team is trusted so, or take away its people's right to write there.";
    let facts = format!("team {} {sources:?} {targets:?}", team.0);
    let names: Vec<_> = people
        .iter()
        .filter(|user| {
            user.written_areas
                .is_some_and(|it| !it.intersection(targets).is_empty())
        })
        .map(|user| user.name.as_str())
        .collect();
    Some(
        Finding::new(FindingKind::Declassification, &facts, title, example, mend)
            .about(&names, &[]),
    )
}

fn exempt_objects(org: &Org) -> impl Iterator<Item = Finding> {
    let exempt = org
        .markings
        .keys()
        .filter(|it| it.label.mls == Some(Element::Equal));
    exempt.map(|marking| {
        let title = |who: &str| format!("The grid does not cover {who}");
        let example =
            "At mls/equal, every login can read and write there, whatever its area.".into();
        let mend = "Put it in an area, or accept it as an exception.";
        on_marking(
            org,
            marking,
            FindingKind::GridException,
            title,
            example,
            mend,
        )
    })
}

fn wide_logins(user: &User) -> impl Iterator<Item = Finding> {
    user.subjects.iter().filter_map(|login| {
        let part = login.label.mls?;
        let is_wide = part.has_range() || matches!(part.effective, Element::High | Element::Equal);
        is_wide.then(|| {
            let title = format!("The grid does not cover the login {}", login.name);
            let example = format!("Its label by hand, mls/{part}, is high, equal or has a range.");
            let mend = "Delete the login and use teams, or accept it as an exception.";
            let facts = format!("{} {} {}", user.id.0, login.name, login.label);
            Finding::new(FindingKind::GridException, &facts, title, example, mend)
                .about(&[&login.name], &[])
        })
    })
}
