//! What an import comes to, in a few sentences: "20 people get access today, with no end."

use crate::{
    policy::{
        Org, ascending,
        ids::UserId,
        openings::Opening,
        records::{
            Edit, RecordKind, company::Company, engagement::Engagement, layout::tables::TableKind,
            object::Object, user::User,
        },
    },
    text::counted,
    time::Time,
};

/// A sentence about some people, given its verb for one and for several. `None` for nobody.
fn about(
    org: &Org,
    people: impl Iterator<Item = UserId>,
    [one, several]: [&str; 2],
    rest: &str,
) -> Option<String> {
    let people = ascending(people.collect());
    let name = |id| org.user_name(id);
    match people[..] {
        [] => None,
        [only] => Some(format!("{} {one} {rest}.", name(only))),
        [first, second] => Some(format!(
            "{} and {} {several} {rest}.",
            name(first),
            name(second)
        )),
        _ => Some(format!("{} people {several} {rest}.", people.len())),
    }
}

fn of_users(org: &Org, edits: &[Edit]) -> Vec<Option<String>> {
    let those = |was_active: Option<bool>, is_active: bool| {
        let users = edits.iter().filter_map(Edit::of::<User>);
        users.filter_map(move |(was, is)| {
            is.filter(|is| is.active == is_active && was.map(|was| was.active) == was_active)
                .map(|is| is.id)
        })
    };
    let are = ["is", "are"];
    vec![
        about(org, those(Some(true), false), are, "deactivated")
            .or(Some("Nobody is deactivated.".into())),
        about(org, those(Some(false), true), are, "active again"),
        about(org, those(None, true), are, "added, and active"),
        about(org, those(None, false), are, "added as deactivated"),
    ]
}

fn of_engagements(org: &Org, edits: &[Edit], now: Time) -> Vec<Option<String>> {
    type Test = fn(Option<&Engagement>, &Engagement, Time) -> bool;
    let those = |test: Test| {
        let engagements = edits.iter().filter_map(Edit::of::<Engagement>);
        engagements
            .filter_map(move |(was, is)| is.filter(|is| test(was, is, now)).map(|is| is.user))
    };
    let with_access =
        |test| those(test).filter(|id| org.users.by_id(*id).is_some_and(|user| user.active));

    let get = ["gets", "get"];
    let endless =
        with_access(|was, is, now| was.is_none() && is.is_held(now) && is.ends_at.is_none());
    let endless = about(org, endless, get, "access today, with no end");
    let for_a_time =
        with_access(|was, is, now| was.is_none() && is.is_held(now) && is.ends_at.is_some());
    let for_a_time = about(org, for_a_time, get, "access today, until a last day");
    let nobody =
        (endless.is_none() && for_a_time.is_none()).then(|| "Nobody gets new access today.".into());

    let later = with_access(|was, is, now| was.is_none() && is.is_open(now) && !is.is_held(now));
    let extended = with_access(|was, is, _| {
        was.and_then(|was| was.ends_at)
            .is_some_and(|end| Some(end) < is.ends_at)
    });
    let ended = those(|was, is, now| was.is_some_and(|was| was.is_held(now)) && !is.is_held(now));
    let past = those(|was, is, now| was.is_none() && is.has_ended(now));
    vec![
        endless,
        for_a_time,
        nobody,
        about(org, later, get, "access later"),
        about(org, extended, ["keeps", "keep"], "access for longer"),
        about(org, ended, ["ends", "end"], "work for a client today"),
        about(
            org,
            past,
            get,
            "a record of past work, which gives no access",
        ),
    ]
}

fn of_records(edits: &[Edit], kind: RecordKind, noun: &str) -> Vec<Option<String>> {
    let of_kind = || {
        edits
            .iter()
            .filter(|edit| edit.kind == kind && !edit.only_numbers())
    };
    let added = of_kind().filter(|edit| edit.before.is_none()).count();
    let changed = of_kind().count() - added;
    let sentence =
        |verb, count| (count > 0).then(|| format!("This {verb} {}.", counted(count, noun)));
    vec![
        sentence("adds", added),
        sentence("changes", changed).or((added == 0).then(|| format!("No {noun} changes."))),
    ]
}

fn of_companies(edits: &[Edit]) -> Vec<Option<String>> {
    let count = |test: fn(Option<bool>, bool) -> bool| {
        let sides = edits.iter().filter_map(Edit::of::<Company>);
        let kinds = sides.filter_map(|(was, is)| Some((was.map(|it| it.outside), is?.outside)));
        kinds.filter(|(was, is)| test(*was, *is)).count()
    };
    let outside = count(|_, is| is);
    let taken_on = count(|was, is| was == Some(true) && !is);

    let noun = if outside > 0 { "company" } else { "client" };
    let mut sentences = of_records(edits, RecordKind::Company, noun);
    sentences.extend([
        (outside > 0).then(|| format!("Among them: {}.", counted(outside, "outside party"))),
        (taken_on > 0).then(|| format!("This takes on {}.", counted(taken_on, "outside party"))),
    ]);
    sentences
}

fn of_public_objects(org: &Org, edits: &[Edit]) -> Option<String> {
    let objects = edits.iter().filter_map(Edit::of::<Object>);
    let count = objects
        .filter(|(was, is)| was.is_none() && is.is_some_and(|is| is.marking.companies.is_empty()))
        .count();
    (count > 0 && org.settings.wall.is_some())
        .then(|| format!("No client's wall guards {}.", counted(count, "new object")))
}

/// `org` is the organization after the import.
pub fn of(
    table: TableKind,
    org: &Org,
    edits: &[Edit],
    openings: &[Opening],
    now: Time,
) -> Vec<String> {
    let mut sentences = match table {
        TableKind::Users => of_users(org, edits),
        TableKind::Engagements => of_engagements(org, edits, now),
        TableKind::Objects => of_records(edits, RecordKind::Object, "object"),
        TableKind::Companies => of_companies(edits),
        TableKind::Projects => of_records(edits, RecordKind::Company, "project"),
    };
    sentences.push(of_public_objects(org, edits));

    if org.settings.wall.is_some() && !matches!(table, TableKind::Users | TableKind::Objects) {
        let lifts = openings.iter().filter(|opening| opening.cause.lifts_bar());
        let freed = lifts.flat_map(|opening| opening.people.ids(org));
        sentences.push(
            about(org, freed, ["has", "have"], "a bar that ends sooner")
                .or(Some("No bar ends sooner.".into())),
        );
    }
    sentences.into_iter().flatten().collect()
}
