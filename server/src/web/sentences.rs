//! One sentence for each entry of the audit trail, and a few words for each request.

use super::{
    deeds,
    fields::{noun_of, plain},
    shown::{Count, Prose, plural},
};
use crate::{
    policy::records::RecordKind, service::trail::audit::EditView, store::audit::AuditEntry,
    text::some_of,
};

/// The dashboard's word for the record of an edit.
pub fn noun_for(edit: &EditView) -> &'static str {
    let latest = edit.after.as_ref().or(edit.before.as_ref());
    match latest.is_some_and(|record| record["outside"] == true) {
        true => "outside party",
        false => noun_of(edit.kind),
    }
}

/// What people call the record of an edit. A finding is stored under a hash, and goes by its title.
pub fn name_for(edit: &EditView) -> String {
    if edit.kind != RecordKind::Acceptance {
        return edit.name.clone();
    }
    let latest = edit.after.as_ref().or(edit.before.as_ref());
    match latest.and_then(|record| record["title"].as_str()) {
        Some(title) => format!("“{title}”"),
        None => "whose title was not recorded".into(),
    }
}

/// What an entry did, if it changed just one record that was there already.
fn lone_deed(entry: &AuditEntry, edits: &[EditView]) -> Option<String> {
    let edit = edits.first().filter(|_| entry.edit_count == 1)?;
    edit.before.as_ref().and(edit.after.as_ref())?;
    match edit.kind {
        RecordKind::Settings => deeds::of_settings(edit),
        _ => Some(deeds::of_records(&[edit], noun_for(edit), &edit.name)),
    }
}

/// Describes an audit entry in one sentence, given its first edits.
pub fn sentence(entry: &AuditEntry, edits: &[EditView]) -> String {
    let (about, deed) = entry.action.split_once('.').unwrap_or_default();
    let records = entry.edit_count.counted("record");
    let kind = match about {
        "subject" => Some(RecordKind::User),
        "finding" => Some(RecordKind::Acceptance),
        "policy" => Some(RecordKind::Settings),
        "screen" if deed.ends_with("_standing") => Some(RecordKind::StandingScreen),
        "team" if deed == "move" => Some(RecordKind::User),
        "project" if deed != "close" => Some(RecordKind::Company),
        "project" | "notice" => edits.first().map(|edit| edit.kind),
        _ => about.parse().ok(),
    };

    let own: Vec<_> = edits
        .iter()
        .filter(|edit| Some(edit.kind) == kind)
        .collect();
    let names: Vec<_> = own.iter().map(|edit| name_for(edit)).collect();
    let noun = match about {
        "project" if deed != "close" => about,
        _ => match own.first() {
            Some(edit) => noun_for(edit),
            None => kind.map_or("record", noun_of),
        },
    };
    let whom = match names.len() {
        _ if edits.len() < entry.edit_count as usize => {
            format!("many {} ({records})", plural(noun))
        }
        _ => some_of(&names, 3),
    };
    let former = own.first().and_then(|edit| edit.before.as_ref());
    let former = former
        .map(|record| plain(&record["name"]))
        .unwrap_or_default();

    let is_past_work = |edit: &&EditView| edit.after.as_ref().is_some_and(|it| it["prior"] == true);
    let of_settings = own.first().and_then(|edit| deeds::of_settings(edit));

    match (about, deed) {
        ("engagement", "assign") if own.iter().any(is_past_work) => {
            format!("Recorded the past work of {whom}")
        }
        ("engagement", "assign") => format!("Assigned {whom}"),
        ("engagement", "end") => format!("Set the last day of {whom}"),
        ("engagement", "extend") => format!("Extended {whom}"),
        ("engagement", "void") => format!("Voided {whom}"),
        ("engagement", "first_access") => format!("Recorded the first access of {whom}"),
        ("waiver", "grant") => format!("Waived the bar for {whom}"),
        ("waiver", "revoke") => format!("Revoked the waiver for {whom}"),
        ("screen", "place") => format!("Screened {whom}"),
        ("screen", "lift") => format!("Lifted the screen of {whom}"),
        ("screen", "place_standing") => format!("Screened the group {}", names.concat()),
        ("screen", "lift_standing") => format!("Lifted the standing screen of {}", names.concat()),
        ("notice", _) => format!("Recorded the acknowledgement of {whom}"),
        ("project", "close") => format!("Closed a project, which ended {whom}"),
        ("subject", _) => match deeds::of_logins(&own) {
            Some(deed) => format!("{deed}, for {whom}"),
            None => format!("Changed the logins of {whom}"),
        },
        ("object", "relabel") => format!("Relabelled the object {whom}"),
        ("class", "cooling_off") => format!("Set the cooling-off of {whom}"),
        ("user", "deactivate") => format!("Deactivated {whom}"),
        ("group" | "team", "put") if own.is_empty() => {
            format!("Changed the members of a {about} ({records})")
        }
        ("team", "move") => format!("Changed the teams of {whom}"),
        (_, "split") if let Some(new) = own.iter().find(|edit| edit.before.is_none()) => {
            format!("Split off the {noun} {}", new.name)
        }
        ("grid", _) => format!("Changed who reads and writes what ({records})"),
        (_, "put") if former.is_empty() => format!("Added the {noun} {whom}"),
        (_, "put") => deeds::of_records(&own, noun, &whom),
        (_, "rename") => format!("Renamed the {noun} {former} to {whom}"),
        (_, "merge") => format!("Merged {whom}"),
        (_, "delete") if own.iter().any(|edit| edit.after.is_some()) => {
            format!("Deactivated {whom}")
        }
        (_, "delete") => format!("Deleted the {noun} {whom}"),
        ("import", table) => format!("Imported {} ({records})", imported(table)),
        ("label", _) => format!("Set the label of {records}"),
        ("policy", "replace" | "apply") if let Some(deed) = lone_deed(entry, edits) => {
            format!("{deed}, by a policy file")
        }
        ("policy", "replace") => format!("Stored a whole policy ({records})"),
        ("policy", "apply") => format!("Applied a policy file ({records})"),
        ("policy", "configure") => of_settings.unwrap_or("Changed the settings".into()),
        ("policy", "restore") => format!("Restored an earlier policy ({records})"),
        ("policy", "undo") => format!("Undid a change ({records})"),
        ("organization", "archive") => "Archived the organization".into(),
        ("organization", "unarchive") => "Brought the organization back".into(),
        ("finding", "accept") => format!("Accepted the finding {whom}"),
        ("finding", "reopen") => format!("Reopened the finding {whom}"),
        ("compartments", _) => "Released unused compartments".into(),
        _ => format!("Changed {records} ({})", entry.action),
    }
}

/// What a request is for, in a few words.
pub fn purpose(action: &str) -> String {
    let (about, deed) = action.split_once('.').unwrap_or_default();
    let noun = about.parse().map_or(about, |kind| noun_of(kind));
    match (about, deed) {
        ("waiver", "grant") => "Waive a bar".into(),
        ("engagement", "assign") => "Assign people".into(),
        ("screen", "place_standing") => "Screen a group".into(),
        ("screen", "lift_standing") => "Lift a standing screen".into(),
        ("subject", _) => "Change a login".into(),
        ("import", table) => format!("Import {}", imported(table)),
        ("label", _) => "Set labels".into(),
        ("grid", _) => "Change who reads and writes what".into(),
        ("team", "move") => "Move people between teams".into(),
        ("class", "cooling_off") => "Set cooling-off".into(),
        ("policy", "configure") => "Change the settings".into(),
        ("policy", "undo") => "Undo a change".into(),
        ("policy" | "organization" | "compartments", _) => {
            format!("{} the {noun}", deed.capitalized())
        }
        (_, "put") => format!("Add or change {}", plural(noun)),
        _ => format!("{} {}", deed.capitalized(), plural(noun)),
    }
}

fn imported(table: &str) -> &str {
    match table {
        "users" => "people",
        "companies" => "clients",
        "freebsd" => "a FreeBSD host's files",
        other => other,
    }
}
