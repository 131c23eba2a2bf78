//! Findings: what a reviewer should look at, each with an example and a suggested remedy.

pub mod filter;
pub mod finding;
mod grid;
mod logins;
mod reach;
mod trust;

use self::finding::{Accepted, Finding, FindingKind, Severity, on_marking};
use super::{staffing::BarTable, surroundings::Surroundings};
use crate::{
    policy::{Org, ids::CompanyId, wall::Bar},
    time::Time,
};

/// All of an organization's findings, the gravest first.
pub fn find(org: &Org, at: Time) -> Vec<Finding> {
    let markings = org.markings.keys().map(|marking| &**marking);
    let market = BarTable::new(org, |it| !it.is_project() && !it.outside, at);

    let mut findings = possibly_high(org, at);
    findings.extend(twin_classes(org));
    findings.extend(unserved(org, &market));
    findings.extend(reach::unreachable(org, markings.collect(), at));
    findings.extend(logins::find(org));
    in_order(org, findings)
}

/// The number of high findings that nobody has accepted. It is quicker than finding them all.
pub fn count_open_high(org: &Org, at: Time) -> usize {
    let is_open = |finding: &Finding| org.acceptances.get(&finding.id).is_none();
    let findings = possibly_high(org, at).into_iter();
    findings
        .filter(|finding| finding.severity == Severity::High && is_open(finding))
        .count()
}

/// The results of every search that can find something of high severity.
fn possibly_high(org: &Org, at: Time) -> Vec<Finding> {
    let mut findings = trust::find(org);
    findings.extend(
        org.breaches(at)
            .map(|(company, bar)| breach(org, company, bar)),
    );
    findings.extend(conflicted(org));
    findings.extend(missing_groups(org));
    findings.extend(grid::find(org));
    findings
}

/// Only the findings that a change of engagements within `near` can cause.
pub(super) fn near(org: &Org, near: &Surroundings, at: Time) -> Vec<Finding> {
    let breaches = near
        .users
        .iter()
        .flat_map(|user| org.breaches_of(*user, at));
    let market = BarTable::of_rivals(org, &near.clients, at);

    let mut findings = unserved(org, &market);
    findings.extend(breaches.map(|(company, bar)| breach(org, company, bar)));
    findings.extend(reach::unreachable(org, near.client_markings(org), at));
    in_order(org, findings)
}

/// Attaches each finding's acceptance, and sorts the findings with the gravest first.
fn in_order(org: &Org, mut findings: Vec<Finding>) -> Vec<Finding> {
    for finding in &mut findings {
        finding.accepted = org.acceptances.get(&finding.id).map(|a| Accepted {
            note: a.note.clone(),
            by: a.by.clone(),
            at: a.at,
        });
    }

    findings.sort_by(|a, b| (a.kind, &a.title, &a.id).cmp(&(b.kind, &b.title, &b.id)));
    findings
}

fn breach(org: &Org, company: CompanyId, bar: Bar) -> Finding {
    let user = org.user_name(bar.user());
    let title = format!(
        "{user} holds {} but is barred from it",
        org.company_name(company)
    );
    let mend = match bar {
        Bar::Conflict(_) => {
            "End that engagement, void the one that was a mistake, or grant a waiver. \
                    Until then access is denied."
        }
        Bar::Screen(_) => "End that engagement, or lift the screen. Until then access is denied.",
    };
    let facts = format!("{} {}", bar.user().0, company.0);
    Finding::new(
        FindingKind::Breach,
        &facts,
        title,
        format!("{}.", bar.describe(org, company)),
        mend,
    )
    .about(&[&user], &[])
}

fn conflicted(org: &Org) -> impl Iterator<Item = Finding> {
    org.markings.keys().filter_map(|marking| {
        let (one, other) = org.competing_pair(&marking.companies)?;
        let example = format!(
            "{} and {} compete, so every request for it is denied.",
            org.company_name(one),
            org.company_name(other)
        );
        let title = |who: &str| format!("Two competitors share {who}");
        Some(on_marking(
            org,
            marking,
            FindingKind::ConflictedObject,
            title,
            example,
            "Split the object, or take one of the companies off it.",
        ))
    })
}

fn missing_groups(org: &Org) -> impl Iterator<Item = Finding> {
    let in_force = org.standing_screens_in_force();
    let orphans = in_force.filter(|standing| org.groups.by_name(&standing.group).is_none());
    orphans.map(|standing| {
        Finding::new(
            FindingKind::MissingGroup,
            &standing.id.to_string(),
            format!(
                "The group {} of a standing screen has been deleted",
                standing.group
            ),
            format!(
                "Its screens from {} stay, but nobody new is screened.",
                org.company_name(standing.company)
            ),
            "Have the directory send a group of that name again, or screen the group that has \
             taken its place.",
        )
    })
}

fn twin_classes(org: &Org) -> impl Iterator<Item = Finding> {
    org.twin_classes().into_iter().map(|(one, other)| {
        Finding::new(
            FindingKind::TwinClasses,
            &format!("{} {}", one.id.0, other.id.0),
            format!(
                "The classes {} and {} have nearly the same name",
                one.name, other.name
            ),
            "A company in one of them does not compete with a company in the other.".into(),
            "Merge the two classes if they are one, or accept that they differ.",
        )
    })
}

fn unserved(org: &Org, market: &BarTable) -> Vec<Finding> {
    // With no active users, every company would be reported as unserved.
    let has_staff = org.users.values().any(|user| user.active);
    let unserved = if has_staff {
        market.unserved()
    } else {
        Vec::new()
    };
    unserved
        .into_iter()
        .filter(|company| !company.is_project())
        .map(|company| {
            let title = format!("Nobody may serve {}", company.name);
            let example = "No active user is free of a bar on it.".to_owned();
            Finding::new(
                FindingKind::UnservedCompany,
                &company.id.0.to_string(),
                title,
                example,
                "Hire someone without a conflict, wait out a cooling-off, or grant a waiver.",
            )
        })
        .collect()
}
