//! All that each person can reach, by brute force. It shares nothing with `openings` but the decision.

use std::{collections::BTreeMap, sync::Arc};

use jiff::tz::TimeZone;

use super::{
    random_changes::{AREAS, COOLING_OFFS, OBJECTS, PATHS, ZONES, company_texts},
    *,
};
use crate::policy::{
    ascending,
    check::{
        decide::{Actor, WorkingSet},
        gate::Visit,
        request::Action,
    },
    records::{
        object::{Marking, Object},
        user::User,
    },
};

/// A way to some files.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Way {
    Object(i64),
    ObjectName(&'static str),
    /// An application's own row, which it marks with this text.
    Row(&'static str),
    /// An application's own row, on which it stores the name of an area.
    AreaRow(&'static str),
    Url(String),
    OnHost(String),
}

/// Where a way leads.
#[derive(Clone)]
pub struct Place {
    pub marking: Arc<Marking>,
    /// The name and the path of its object, or the text of its row.
    pub texts: Vec<String>,
}

fn place_of(object: &Object) -> Place {
    let path = object.path.as_deref().map(String::from);
    Place {
        marking: object.marking.clone(),
        texts: path.into_iter().chain([object.name.to_string()]).collect(),
    }
}

/// The object with the longest path above a file. Nothing if several are marked differently.
fn on_host<'a>(org: &'a Org, file: &str) -> Option<&'a Object> {
    let is_above = |object: &&Arc<Object>| {
        let path = object.path.as_deref();
        path.is_some_and(|path| {
            path == file || (object.is_folder() && file.starts_with(&format!("{path}/")))
        })
    };
    let above: Vec<_> = org.objects.values().filter(is_above).collect();
    let deepest = above
        .iter()
        .max_by_key(|object| object.path.as_deref().map(str::len))?;
    let mut twins = above.iter().filter(|object| object.path == deepest.path);
    twins
        .all(|twin| twin.marking == deepest.marking)
        .then_some(deepest)
}

fn at_gate<'a>(org: &'a Org, uri: &str) -> Option<&'a Object> {
    let visit = Visit {
        user: "Ann",
        method: "GET",
        uri,
    };
    let check = org.check_at(org.settings.gates.first()?, &visit).ok()?;
    Some(org.objects.named(check.object.name())?)
}

/// Every way that leads somewhere.
pub fn ways(org: &Org) -> BTreeMap<Way, Place> {
    let mut objects: Vec<_> = org
        .objects
        .values()
        .map(|it| (Way::Object(it.id), Some(&**it)))
        .collect();
    for name in OBJECTS {
        objects.push((
            Way::ObjectName(name),
            org.objects.named(name).map(|it| &**it),
        ));
    }
    for file in PATHS
        .iter()
        .flat_map(|path| [path.to_string(), format!("{path}/f")])
    {
        let url = format!("/u{}", &file[2..]);
        objects.push((Way::OnHost(file.clone()), on_host(org, &file)));
        // A gate takes the spellings of a path for one place, and serves only the stored one.
        let spellings = [
            url.clone(),
            url.replace('B', "b"),
            url.replacen("/b", "/B", 1),
        ];
        let served = spellings.iter().find_map(|url| at_gate(org, url));
        objects.push((Way::Url(url), served));
    }

    let row = |text: &'static str| {
        let marking = Marking {
            label: org.object_label("mls/1", false).unwrap(),
            area: None,
            companies: org.company_ids(&[text.into()]).ok()?,
        };
        let place = Place {
            marking: marking.into(),
            texts: vec![text.into()],
        };
        Some((Way::Row(text), place))
    };
    let area_row = |text: &'static str| {
        let placed = org.placed_area(text)?;
        let marking = Marking {
            label: crate::lattice::Label {
                biba: None,
                mls: Some(placed.element()),
            },
            area: Some(placed.area.id),
            companies: Vec::new(),
        };
        let place = Place {
            marking: marking.into(),
            texts: vec![text.into()],
        };
        Some((Way::AreaRow(text), place))
    };

    let stored = objects
        .into_iter()
        .filter_map(|(way, object)| Some((way, place_of(object?))));
    stored
        .chain(company_texts().into_iter().filter_map(row))
        .chain(AREAS.into_iter().filter_map(area_row))
        .collect()
}

/// Now, and every later moment at which anything might change in one of these states.
pub fn moments(orgs: &[&Org], now: Time) -> Vec<Time> {
    let zones = ZONES.map(|name| TimeZone::get(name).unwrap());
    let mut moments = vec![Some(now)];

    for org in orgs {
        for work in org.engagements.values() {
            moments.push(work.starts_at);
            for (days, zone) in COOLING_OFFS
                .iter()
                .flat_map(|days| zones.iter().map(move |zone| (days, zone)))
            {
                moments.push(work.ends_at.map(|end| end.plus_days_in(*days, zone)));
            }
        }
        moments.extend(org.waivers.values().map(|waiver| waiver.expires_at));
        moments.extend(org.screens.values().map(|screen| screen.expires_at));
    }
    ascending(
        moments
            .into_iter()
            .flatten()
            .filter(|at| now <= *at)
            .collect(),
    )
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ability {
    /// As if the user were active, and every label allowed.
    PassWall,
    Read,
    Write,
    /// As one of their stored logins, which has no client at hand.
    WriteByLogin,
    WriteInArea,
}

/// What a user may do, as themselves or by a stored login. A first access is an assignment, and
/// does not count until it is recorded.
pub fn abilities(org: &Org, user: &User, marking: &Marking, at: Time) -> Vec<Ability> {
    let own = Actor::new(org, user, &user.label, WorkingSet::Implied, at);
    let wall = own.decide(&Action::Read.into(), marking).wall;
    if !wall.is_ok_and(|first_access| first_access.is_empty()) {
        return Vec::new();
    }

    let login = |(_, label)| Actor::new(org, user, label, WorkingSet::Login(Vec::new()), at);
    let logins: Vec<_> = user.stored_logins().map(login).collect();
    let in_area =
        |area| Actor::new(org, user, &user.label, WorkingSet::Implied, at).working_in(Some(area));
    let working: Vec<_> = org.grid.areas().iter().map(in_area).collect();
    let own = [own];
    let attempts = [
        (Ability::Read, Action::Read, &own[..]),
        (Ability::Read, Action::Read, &logins),
        (Ability::Write, Action::Write, &own),
        (Ability::WriteByLogin, Action::Write, &logins),
        (Ability::WriteInArea, Action::Write, &working),
    ];

    let mut abilities = vec![Ability::PassWall];
    for (ability, action, actors) in attempts {
        if !org.settings.archived && actors.iter().any(|actor| actor.may(action, marking)) {
            abilities.push(ability);
        }
    }
    abilities
}
