//! Where a host will differ from Latticegate, and when an export goes out of date.

use std::sync::Arc;

use super::{manifest::Manifest, paths::LabelledPath};
use crate::{
    policy::{
        Org,
        logins::Login,
        openings::PathMatching,
        records::{engagement::Engagement, object::Object, settings::WallMode},
        wall::compartments::shortage,
    },
    text::{counted, some_of},
    time::Time,
};

pub(super) fn warnings(
    org: &Org,
    logins: &[Login],
    manifest: &Manifest,
    paths: &[LabelledPath],
) -> Vec<String> {
    let mut warnings = Vec::new();
    let mut warn = |names: Vec<&str>, noun: &str, what: &str| {
        warnings.extend((!names.is_empty()).then(|| {
            format!(
                "{} ({}): {what}",
                counted(names.len(), noun),
                some_of(&names, 5)
            )
        }));
    };

    let renamed = manifest
        .accounts
        .iter()
        .filter(|account| account.account != account.subject);

    warn(
        renamed.map(|account| account.subject.as_str()).collect(),
        "login",
        "the host would not accept the name, so the account has another; see the manifest.",
    );

    let ranged = logins
        .iter()
        .filter(|login| login.label.parts().any(|(_, part)| part.has_range()));
    warn(
        ranged.map(|login| login.name.as_str()).collect(),
        "login",
        "the home is labelled equal, to be usable from the whole range. Only its file modes \
         protect it.",
    );

    // Counting in the manifest is much quicker, and lets the search of the objects stop early.
    let placed = manifest
        .objects
        .iter()
        .filter(|listed| listed.path.is_some());
    let pathless = org
        .objects
        .values()
        .filter(|object| object.path.is_none())
        .take(org.objects.len() - placed.count());
    warn(
        pathless.map(|object| object.name.as_str()).collect(),
        "object",
        "no path is set, so no file is labelled.",
    );

    warn(
        paths
            .iter()
            .filter(|rule| rule.is_hidden)
            .map(|rule| rule.path.as_str())
            .collect(),
        "path",
        "some who may read it cannot read a folder above it, and the host will stop them there.",
    );

    if org.settings.wall.is_some() {
        let is_contested =
            |object: &&Arc<Object>| org.competing_pair(&object.marking.companies).is_some();
        let contested = org.objects.values().filter(is_contested);
        warn(
            contested.map(|object| object.name.as_str()).collect(),
            "object",
            "it belongs to two competitors, so no account can read it. Give it to one of them.",
        );
    }

    if !org.settings.allows_blind_writes() {
        warn(
            open_to_blind_writes(org),
            "file",
            "it is not in a folder of its own label, so the host lets some who cannot read it write to it.",
        );
    }

    if !manifest.unreachable.is_empty() {
        warnings.push(format!(
            "The host refuses {}{} of the reads and writes that the service allows, because the \
             account cannot search a folder on the way. The manifest lists them as unreachable.",
            if manifest.unreachable_is_complete {
                ""
            } else {
                "more than "
            },
            manifest.unreachable.len(),
        ));
    }

    if org.settings.wall.is_some() {
        warnings.extend(shortage(org.free_compartments().len()));
        warnings.push(
            "The host cannot stop a blind write up into a company that is barred or not held, if \
             its file lies in a folder that the writer can search."
                .into(),
        );
        warnings
            .push("The host cannot stop a wall login from writing to an mls/equal object.".into());
    }

    if org.settings.wall == Some(WallMode::FirstAccess) {
        warnings.push(
            "The host records no first access: it has accounts only for engagements that exist \
             now."
                .into(),
        );
    }
    warnings
}

/// The files that a host cannot keep from blind writes. The kernel refuses a blind write only
/// because the writer cannot search the file's folder.
fn open_to_blind_writes(org: &Org) -> Vec<&str> {
    let is_guarded = |file: &Object, path: &str| {
        let folder = path
            .trim_end_matches('/')
            .rsplit_once('/')
            .map_or("", |(folder, _)| folder);
        let covers = PathMatching::BelowOnHost.covers(org, folder);
        let is_alike = |it: &&Object| {
            (it.marking.label, &it.marking.companies)
                == (file.marking.label, &file.marking.companies)
        };
        file.marking.label.is_exempt() || covers.iter().any(is_alike)
    };
    let files = org.objects.values().filter(|object| !object.is_folder());
    let open = files.filter(|file| {
        file.path
            .as_deref()
            .is_some_and(|path| !is_guarded(file, path))
    });
    open.map(|file| file.name.as_str()).collect()
}

pub(super) fn next_event(org: &Org, at: Time) -> Option<Time> {
    let lapses = |engagement: &Engagement| {
        // A lapsing bar changes the accounts only of someone who holds a barred company.
        let is_in_breach =
            || engagement.has_ended(at) && !org.breaches_of(engagement.user, at).is_empty();
        let classes = engagement
            .companies()
            .flat_map(|id| org.counted_classes(id));
        classes
            .filter_map(|class| engagement.bar_ends(org.cooling_off(*class), org.zone()))
            .filter(|end| at < *end && is_in_breach())
            .min()
    };

    let engagements = org
        .engagements
        .values()
        .filter(|engagement| !engagement.is_void())
        .flat_map(|e| [e.starts_at, e.ends_at, lapses(e)]);
    let waivers = org
        .waivers
        .values()
        .filter(|waiver| waiver.revoked_at.is_none())
        .map(|waiver| waiver.expires_at);

    let screens = org.screens.values().filter(|screen| screen.is_in_force(at));

    engagements
        .chain(waivers)
        .chain(screens.map(|screen| screen.expires_at))
        .flatten()
        .filter(|time| at < *time)
        .min()
}
