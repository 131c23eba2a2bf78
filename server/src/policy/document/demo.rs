//! A firm of believable size, made up by rule: 600 people, some 500 clients and 2,000 engagements.

use std::collections::HashSet;

use jiff::tz::TimeZone;

use super::{Document, WallDoc};
use crate::{
    policy::{
        change::{Change, Provision},
        org::Org,
        records::{
            class::ClassDoc, company::CompanyDoc, engagement::Assignment, group::GroupUpdate,
            object::ObjectDoc, project::ProjectDoc, screen::NewScreen,
            standing_screen::NewStandingScreen, user::UserDoc, waiver::NewWaiver,
        },
    },
    time::Time,
};

pub const SLUG: &str = "example-partners";
pub const SUMMARY: &str = "A made-up firm: 600 people, some 500 clients and their history";

const ZONE: &str = "Europe/Berlin";
const PEOPLE: usize = 600;
const CLIENTS: usize = 503;
const CLASSES: usize = 127;
/// Only this many clients, the first ones, have running engagements and folders on a host.
const ACTIVE_CLIENTS: usize = 210;
const ENGAGEMENTS: usize = 2000;

const PROJECTS: usize = 6;
/// The holding companies. Each owns four of the first clients.
const HOLDINGS: [&str; 3] = ["Makebelieve Holding", "Chimera Group", "Figment Industries"];
const DEAL: &str = "The sale of Mirage Ports";
/// The directory's group that a standing screen is on, and the people in it.
const OFFICE: &str = "Oslo office";
const IN_OFFICE: std::ops::Range<usize> = 560..572;
/// The outside parties, each with the client whose class it is in.
const OUTSIDE: [(&str, usize); 2] = [("Whimsy Savings Bank", 0), ("Nevermore Airways", 7)];
const CODE_NAMES: &str = "Heron Kestrel Lantern Meridian Nutmeg Obsidian";
const NOTICE_TEXT: &str = "Do not discuss a closed client's matters, and do not open its files. If you \
                           come across them by accident, tell Compliance that day.";

const FIRST_NAMES: &str = "Anna Bram Chloé Dev Elif Femi Greta Hugo Ines Jörg Kaito Lena Mateo Nia \
                           Omar Priya Quinn Rosa Søren Tara Uma Viktor Wen Zoë";
const LAST_NAMES: &str = "Example Sample Placeholder Fictive Notreal Madeup Specimen Müstermann \
                          Beispiel Exempel Ejemplo Testcase Dummy Lorem Ipsum Nemo Anyone Pseudo \
                          Imaginaire Fingiert Standin Mockup Invented Supposed Unreal";
const INDUSTRIES: &str = "Banking Insurance Airlines Railways Shipping Oil Utilities Mining Steel \
                          Chemicals Pharma Hospitals Biotech Retail Groceries Fashion Beverages \
                          Foods Hotels Media Telecoms Software Chips Robotics Motors Aerospace \
                          Construction Property Logistics Payments Gaming Farming";
const REGIONS: &str = "Europe Americas Asia Africa";
const NAME_STARTS: &str = "Fictor Exampl Imagin Notr Pseud Mythr Fabl Phant Mirag Dumm Sampl Feign \
                           Ersatz Mock Faux Bogus Fanc Dream Unreal Nonesuch Invent Suppos Pretend";
const NAME_ENDS: &str =
    "a ia ex on is ara ium ora ix us eon ica ova ent ity ano ero ique ant ona etto ine";

/// The word at `place` in a space-separated list, wrapping round at the end.
fn word(list: &str, place: usize) -> &str {
    list.split(' ').cycle().nth(place).unwrap_or_default()
}

/// A number under `below` that looks random, but is the same for the same arguments.
fn scatter(seed: usize, purpose: u64, below: usize) -> usize {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15 ^ (purpose << 32));
    ((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 33) as usize % below
}

fn person(number: usize) -> String {
    format!("{} {}", word(FIRST_NAMES, number), word(LAST_NAMES, number))
}

/// A client's class. Classes with low numbers get more clients.
fn class_of(client: usize) -> usize {
    match client {
        0..254 => client * 37 % CLASSES,
        _ => scatter(client, 1, CLASSES).min(scatter(client, 2, CLASSES)),
    }
}

fn class(number: usize) -> String {
    format!(
        "{}, {}",
        word(INDUSTRIES, number / 4),
        word(REGIONS, number)
    )
}

fn client(number: usize) -> String {
    let industry = word(INDUSTRIES, class_of(number) / 4);
    format!(
        "{}{} {industry}",
        word(NAME_STARTS, number),
        word(NAME_ENDS, number)
    )
}

fn company(number: usize) -> CompanyDoc {
    CompanyDoc {
        name: client(number),
        classes: vec![class(class_of(number))],
        external_id: Some(format!("C-{}", 1000 + number)),
        parent: HOLDINGS.get(number / 4).map(|holding| (*holding).into()),
        ..CompanyDoc::default()
    }
}

/// The first two projects are the opposing sides of one deal.
fn project(number: usize) -> ProjectDoc {
    ProjectDoc {
        name: format!("Project {}", word(CODE_NAMES, number)),
        client: client(20 + number),
        classes: (number < 2).then(|| DEAL.into()).into_iter().collect(),
        external_id: Some(format!("M-{}", 100 + number)),
        ..ProjectDoc::default()
    }
}

pub fn document() -> Document {
    let user = |number| UserDoc {
        name: person(number),
        external_id: Some(format!("E{}", 10_000 + number)),
        email: Some(format!("e{}@example.com", 10_000 + number)),
        ..UserDoc::default()
    };
    let class = |number| ClassDoc {
        name: class(number),
        cooling_off_days: [Some(730), None, Some(365)][number / 4 % 3],
    };
    let folder = |number| ObjectDoc {
        name: format!("{} files", client(number)),
        kind: Some("folder".into()),
        path: (number < ACTIVE_CLIENTS).then(|| format!("/data/C-{}", 1000 + number)),
        companies: Some(vec![client(number)]),
        ..ObjectDoc::default()
    };

    let holding = |name: &str| CompanyDoc {
        name: name.into(),
        ..CompanyDoc::default()
    };
    let deal = ClassDoc {
        name: DEAL.into(),
        cooling_off_days: None,
    };
    let data_room = |number| ObjectDoc {
        name: format!("{} data room", project(number).name),
        kind: Some("folder".into()),
        path: Some(format!("/data/M-{}", 100 + number)),
        companies: Some(vec![project(number).name]),
        ..ObjectDoc::default()
    };

    Document {
        title: "Example & Partners".into(),
        time_zone: Some(ZONE.into()),
        wall: Some(WallDoc {
            classes: (0..CLASSES).map(class).chain([deal]).collect(),
            companies: (0..CLIENTS)
                .map(company)
                .chain(HOLDINGS.map(holding))
                .collect(),
            projects: (0..PROJECTS).map(project).collect(),
            notice_text: NOTICE_TEXT.into(),
            ..WallDoc::default()
        }),
        users: (0..PEOPLE).map(user).collect(),
        objects: (0..CLIENTS)
            .map(folder)
            .chain((0..PROJECTS).map(data_room))
            .collect(),
        ..Document::default()
    }
}

struct Calendar {
    now: Time,
    zone: TimeZone,
}

impl Calendar {
    fn day(&self, from_today: i64) -> Time {
        self.now.plus_days(from_today).start_of_day(&self.zone)
    }
}

/// Each engagement with its client's number. Everyone's first is running; most others have ended.
fn engagements(calendar: &Calendar) -> Vec<(usize, Assignment)> {
    let mut taken = HashSet::new();
    let mut engagement = |number: usize| {
        let is_running = number < PEOPLE + PEOPLE / 3;
        let choices = if is_running { ACTIVE_CLIENTS } else { CLIENTS };
        let first_choice = scatter(number, 3, choices).min(scatter(number, 4, choices));
        let chosen = (first_choice..).map(|client| client % choices);
        let chosen = chosen
            .take(choices)
            .find(|client| taken.insert((number % PEOPLE, class_of(*client))))?;

        let length = 60 + scatter(number, 5, 240) as i64;
        let end = match is_running {
            true => 3 + scatter(number, 6, 400) as i64,
            false => -5 - scatter(number, 6, 900) as i64,
        };
        let assignment = Assignment {
            user: person(number % PEOPLE),
            company: client(chosen),
            starts_at: Some(calendar.day(end.min(0) - length)),
            ends_at: (!is_running || number % 5 != 4).then(|| calendar.day(end)),
            ..Assignment::default()
        };
        Some((chosen, assignment))
    };
    (0..ENGAGEMENTS).filter_map(&mut engagement).collect()
}

/// What has happened at the firm, up to `now`.
pub fn history(now: Time) -> Vec<Change> {
    let zone = TimeZone::get(ZONE).unwrap_or(TimeZone::UTC);
    let calendar = Calendar { now, zone };
    let (clients, assignments): (Vec<_>, Vec<_>) = engagements(&calendar).into_iter().unzip();
    let mut changes = vec![Change::all(
        "engagement.assign",
        assignments.into_iter().map(Change::Assign),
    )];

    for (number, days) in [(1, 12), (2, 25), (3, 200)] {
        let own = clients[number];
        let rival = (0..CLIENTS).find(|other| *other != own && class_of(*other) == class_of(own));
        changes.extend(rival.map(|rival| {
            Change::Waive(NewWaiver {
                user: person(number),
                company: client(rival),
                reason: "Both clients consented in writing".into(),
                expires_at: Some(calendar.day(days)),
            })
        }));
    }

    // One client enters the market of another, and someone works for both.
    let mut expanding = company(clients[7]);
    expanding.classes.push(class(class_of(clients[PEOPLE + 7])));
    changes.push(Change::PutCompany(expanding));
    changes
}

/// The people who may take a company and do not hold it, ignoring the first `skipped` people.
fn free_for(org: &Org, company: &str, skipped: usize, now: Time) -> impl Iterator<Item = String> {
    let id = org.companies.named(company).map(|company| company.id);
    let is_free = move |name: &String| {
        let standing = org.users.named(name).map(|user| org.standing(user.id, now));
        standing
            .zip(id)
            .is_some_and(|(it, id)| it.bar_on(id).is_none() && !it.holds(id))
    };
    (0..PEOPLE).map(person).skip(skipped).filter(is_free)
}

/// The changes after [`history`]: acknowledging its notices, then project teams, screens and past work.
pub fn recent_history(org: &Org, now: Time) -> Vec<Change> {
    let signed = |id| Change::Acknowledge(id, "Signed on paper, in the personnel file".into());
    let notices = org.notices().into_iter().map(|notice| signed(notice.id()));
    let mut changes = vec![Change::all("notice.acknowledge", notices)];

    for number in 0..PROJECTS {
        let name = project(number).name;
        let team = free_for(org, &name, 100 + 40 * number, now).take(3);
        let assign = |user| {
            Change::Assign(Assignment {
                user,
                company: name.clone(),
                ..Assignment::default()
            })
        };
        changes.push(Change::all("engagement.assign", team.map(assign)));
    }

    let screens = [
        (HOLDINGS[1].into(), "Their spouse is on its board"),
        (client(30), "Holds shares in it"),
    ];
    for (index, (company, reason)) in screens.into_iter().enumerate() {
        let user = free_for(org, &company, 500 + 20 * index, now)
            .next()
            .unwrap_or_default();
        changes.push(Change::PlaceScreen(NewScreen {
            user,
            company,
            reason: reason.into(),
            expires_at: None,
        }));
    }
    changes.extend(past_work_outside(org, now));
    changes.extend(standing_screen(org));
    changes
}

/// What two new hires did before they joined. Neither holds a rival, so it opens no breach.
fn past_work_outside(org: &Org, now: Time) -> impl Iterator<Item = Change> {
    OUTSIDE.into_iter().filter_map(move |(party, rival)| {
        let work = Assignment {
            user: free_for(org, &client(rival), 440 + rival, now).next()?,
            company: party.into(),
            starts_at: Some(now.plus_days(-700).start_of_day(org.zone())),
            ends_at: Some(now.plus_days(-90).start_of_day(org.zone())),
            note: Some("At their former firm".into()),
            prior: true,
        };
        Some(Change::past_work_outside(
            work,
            vec![class(class_of(rival))],
        ))
    })
}

/// An office that the directory has sent, and its screen from the seller's side of the deal.
fn standing_screen(org: &Org) -> [Change; 2] {
    let members = IN_OFFICE.filter_map(|number| org.users.named(&person(number)));
    let office = Provision::Group(GroupUpdate {
        id: None,
        name: OFFICE.into(),
        external_id: None,
        joining: members.map(|user| user.id).collect(),
        leaving: Vec::new(),
    });
    let standing = NewStandingScreen {
        group: OFFICE.into(),
        company: project(1).name,
        reason: "The office advises the other side".into(),
    };
    [
        Change::Provision(office),
        Change::PlaceStandingScreen(standing),
    ]
}

/// A waiver that waits for approval, with its reason.
pub fn request(org: &Org, now: Time) -> Option<(Change, String)> {
    let user = org.users.named(&person(40))?;
    let (barred, _) = *org.standing(user.id, now).barred().first()?;
    let reason = "The client asked for them by name, and its rival has consented".to_owned();

    let waiver = Change::Waive(NewWaiver {
        user: user.name.to_string(),
        company: org.company_name(barred).into(),
        reason: reason.clone(),
        expires_at: None,
    });
    Some((waiver, reason))
}
