//! Random changes of every kind, by every role, against a comparison of everything by brute force.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use proptest::prelude::*;

use super::{
    random_changes::{Dice, KINDS, Past, firm, firm_with_areas},
    reach::{Ability, Place, Way, abilities, moments, ways},
    *,
};
use crate::{
    lattice::tests::seeded,
    policy::{
        change::Applied,
        ids::{CompanyId, RecordContext, UserId},
        openings::{Cause, Opening},
        records::{
            company::Company,
            engagement::{Engagement, Origin},
            screen::Screen,
            user::User,
        },
    },
};

/// The clocks change in Berlin on day 23, so cooling-offs that start now run across that.
const STEPS_A_DAY: i64 = 3;

type Steps = Vec<(usize, Vec<usize>)>;

fn steps() -> impl Strategy<Value = Steps> {
    // Most openings come from objects, companies and the wall's history.
    let kind = prop_oneof![3 => 0..KINDS, 1 => prop::sample::select(&[0, 1, 7, 10, 12, 15, 16, 32, 35][..])];
    prop::collection::vec((kind, prop::collection::vec(0..5040usize, 64)), 1..30)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Role {
    Staffing,
    Editor,
    Overriding,
    /// A request with an override, which a second person approves.
    Approved,
}

impl Role {
    const ALL: [Self; 4] = [
        Self::Staffing,
        Self::Editor,
        Self::Overriding,
        Self::Approved,
    ];

    fn author(self) -> Author {
        Author {
            name: "test".into(),
            is_editor: self != Self::Staffing,
            override_reason: matches!(self, Self::Overriding | Self::Approved)
                .then(|| "test".into()),
            is_seconded: self == Self::Approved,
            is_request: self == Self::Approved,
        }
    }
}

/// Every company that is barred to a user, with the outside parties that no list of theirs has.
fn all_barred(org: &Org, user: UserId, at: Time) -> Vec<CompanyId> {
    let standing = org.standing(user, at);
    let ids = org.companies.values().map(|company| company.id);
    ids.filter(|id| standing.bar_on(*id).is_some()).collect()
}

/// One change that was accepted.
struct Write<'a> {
    before: &'a Org,
    applied: &'a Applied,
    change: &'a Change,
    /// The weakest one that may make it.
    role: Role,
    now: Time,
}

/// Tries each change in each role, the weakest first, and shows `check` the first that is accepted.
fn run(firm: fn(bool) -> Org, two_person: bool, steps: Steps, mut check: impl FnMut(&Write)) {
    let mut past: Past = vec![(firm(false), Vec::new()), (firm(two_person), Vec::new())];

    for (number, (kind, rolls)) in (0..).zip(steps) {
        let today = number / STEPS_A_DAY;
        let mut dice = Dice {
            rolls: rolls.into_iter(),
            past: &past,
            today,
        };
        let before = &past.last().unwrap().0;
        let change = match before.settings.archived && dice.below(2) == 0 {
            true => Change::Unarchive,
            false => dice.change(kind),
        };
        // The directory has the rights of an editor, and can neither override nor propose.
        let roles = match change {
            Change::Provision(_) => &[Role::Editor][..],
            _ => &Role::ALL,
        };

        let attempt = |role: &Role| {
            Some((
                *role,
                change
                    .clone()
                    .apply(before, &role.author(), day(today))
                    .ok()?,
            ))
        };
        let Some((role, applied)) = roles.iter().find_map(attempt) else {
            continue;
        };
        check(&Write {
            before,
            applied: &applied,
            change: &change,
            role,
            now: day(today),
        });
        if applied.org.settings.two_person == two_person && !applied.edits.is_empty() {
            past.push((applied.org, applied.edits));
        }
    }
}

impl Write<'_> {
    fn after(&self) -> &Org {
        &self.applied.org
    }

    fn openings_to(&self, user: UserId) -> impl Iterator<Item = &Opening> {
        let openings = self.applied.openings.iter();
        openings.filter(move |opening| opening.people.ids(self.after()).contains(&user))
    }

    fn names_client(&self, opening: &Opening, id: CompanyId) -> bool {
        let now = |id: CompanyId| self.after().survivor::<Company>(id).map_or(id, |it| it.id);
        opening.clients.iter().any(|client| now(*client) == now(id))
    }

    /// Whether an opening is about this gain, and not just about this person.
    fn explains(&self, opening: &Opening, way: &Way, places: &[&Place], ability: Ability) -> bool {
        let mut companies = places.iter().flat_map(|place| &place.marking.companies);
        let names_client = companies.any(|id| self.names_client(opening, *id));
        let names_thing = opening.things.iter().any(|thing| {
            let mut texts = places.iter().flat_map(|place| &place.texts);
            texts.any(|text| text == thing)
                || (thing.starts_with('/') && matches!(way, Way::Url(_) | Way::OnHost(_)))
        });

        let mut areas = places.iter().filter_map(|place| place.marking.area);
        let names_area = areas.any(|id| {
            opening
                .things
                .contains(&crate::text::Name::from(self.after().name_of_area(id)))
        });

        match opening.cause {
            Cause::Reactivation | Cause::Unarchiving | Cause::LoginLabel => {
                ability != Ability::PassWall
            }
            Cause::ForgottenClient | Cause::JoinedClients => {
                matches!(ability, Ability::Write | Ability::WriteInArea)
            }
            Cause::NewUser | Cause::LabelledUser => true,
            Cause::BlindWrites => ability != Ability::PassWall,
            Cause::AreaRight(_) | Cause::OtherLogin => names_area || names_thing,
            Cause::LeavesGuardedClient(..) | Cause::LeavesClient(_) => names_client && names_thing,
            _ => names_client || names_thing,
        }
    }

    /// Each person, once for each user that they were before the write.
    fn people(&self) -> Vec<(Option<&User>, &User)> {
        let after = self.after();
        let old = self.before.users.values();
        let old = old.filter_map(|was| Some((Some(&**was), &**after.survivor::<User>(was.id)?)));
        let new = after
            .users
            .values()
            .filter(|is| self.before.users.by_id(is.id).is_none());
        old.chain(new.map(|is| (None, &**is))).collect()
    }

    fn check_openings(&self) {
        self.check_quiet();
        if !self.applied.edits.is_empty() {
            self.check_gains();
            self.check_bars();
            self.check_directory();
            self.check_outside_parties();
            self.check_standing_screens();
        }
    }

    /// Derived labels are not among the edits, so whoever replays those must work the labels out.
    fn check_replica(&self) {
        let mut replica = self.before.clone();
        replica.apply(self.applied.edits.clone());
        assert!(replica.users.values().eq(self.after().users.values()));
        assert!(replica.objects.values().eq(self.after().objects.values()));
        assert!(replica.markings.keys().eq(self.after().markings.keys()));
    }

    fn check_gains(&self) {
        let Self { before, .. } = *self;
        let after = self.after();
        let old_ways = ways(before);
        let moments = moments(&[before, after], self.now);
        let mut known = BTreeMap::new();

        for (way, new) in &ways(after) {
            let old = old_ways.get(way);
            // A new name for what was there opens nothing.
            let is_old_record = |id: &CompanyId| before.companies.by_id(*id).is_some();
            let is_new_name = match way {
                Way::Row(_) => new.marking.companies.iter().all(is_old_record),
                Way::Object(_) | Way::ObjectName(_) | Way::AreaRow(_) => true,
                Way::Url(_) | Way::OnHost(_) => false,
            };
            if old.is_none() && is_new_name && !self.adds_unheard_of(new) {
                continue;
            }

            for (was, is) in self.people() {
                let key = (
                    was.map(|it| it.id),
                    is.id,
                    old.map(|it| it.marking.clone()),
                    new.marking.clone(),
                );
                let gains: &Vec<_> = known.entry(key).or_insert_with(|| {
                    let had = |at| {
                        was.zip(old)
                            .map(|(was, old)| abilities(before, was, &old.marking, at))
                    };
                    let gains_at = |at: &Time| {
                        let (at, had) = (*at, had(*at).unwrap_or_default());
                        let has = abilities(after, is, &new.marking, at).into_iter();
                        has.filter(move |it| !had.contains(it))
                            .map(move |it| (at, it))
                    };
                    moments.iter().flat_map(gains_at).collect()
                });

                for (at, ability) in gains {
                    // The wall alone matters for what was a client's.
                    let was_a_clients = old.is_some_and(|old| !old.marking.companies.is_empty());
                    let places: Vec<_> = old.into_iter().chain([new]).collect();
                    let mut openings = self.openings_to(is.id);
                    assert!(
                        (*ability == Ability::PassWall && !(was_a_clients && was.is_some()))
                            || openings
                                .any(|opening| self.explains(opening, way, &places, *ability)),
                        "{} gains {ability:?} on {way:?} at {at}, by {:#?}, and the openings are {:#?}",
                        is.name,
                        self.applied.edits,
                        self.applied.openings,
                    );
                }
            }
        }
    }

    /// Whether a place is an object that no stored one had the id, the name or the path of.
    fn adds_unheard_of(&self, place: &Place) -> bool {
        let name = place.texts.last().unwrap();
        self.after().objects.by_name(name).is_some_and(|new| {
            let mut old = self.before.objects.values();
            old.all(|old| {
                let has_its_path = old.path.is_some() && old.path == new.path;
                old.id != new.id && old.name != new.name && !has_its_path
            })
        })
    }

    /// The organization before the write, but with each end that the write sets to now or later.
    /// Such an end shortens no bar, since the cooling-off is the rule itself.
    fn before_with_ends(&self) -> Org {
        let mut org = self.before.clone();
        for (was, is) in self
            .applied
            .edits
            .iter()
            .filter_map(|edit| edit.of::<Engagement>())
        {
            if let Some((was, is)) = was.zip(is).filter(|(_, is)| is.ends_at >= Some(self.now)) {
                let ended = Engagement {
                    ends_at: is.ends_at.min(was.ends_at.or(is.ends_at)),
                    ..was.clone()
                };
                org.replace(Some(&was.clone().into()), Some(ended.into()));
            }
        }
        org
    }

    fn check_bars(&self) {
        let (before, after) = (&self.before_with_ends(), self.after());
        for at in moments(&[before, after], self.now) {
            for (was, is) in self
                .people()
                .into_iter()
                .filter_map(|(was, is)| Some((was?, is)))
            {
                for company in all_barred(before, was.id, at) {
                    let now = after.survivor::<Company>(company);
                    if now.is_none_or(|now| after.standing(is.id, at).bar_on(now.id).is_some()) {
                        continue;
                    }

                    let mut openings = self.openings_to(is.id);
                    let lift =
                        openings.find(|it| it.cause.lifts_bar() && it.clients.contains(&company));
                    let story = || {
                        format!(
                            "{} from {company:?} at {at}, by {:#?}",
                            was.name, self.applied.edits
                        )
                    };
                    let lift = lift.unwrap_or_else(|| panic!("no opening frees {}", story()));
                    assert!(
                        lift.cause.is_remedy()
                            || matches!(self.role, Role::Overriding | Role::Approved),
                        "no override frees {}",
                        story()
                    );
                }
            }
        }
    }

    /// Whatever only closes has no openings, so that those of other writes are worth reading.
    fn check_quiet(&self) {
        let only_closes = match self.change {
            Change::Assign(work) => work.prior,
            other => matches!(
                other,
                Change::PlaceScreen(_)
                    | Change::PlaceStandingScreen(_)
                    | Change::AddOutsideParty(_)
                    | Change::RevokeWaiver(_)
                    | Change::Archive
                    | Change::Accept { .. }
            ),
        };
        let openings = &self.applied.openings;
        assert!(
            openings.is_empty() || !(only_closes || self.applied.edits.is_empty()),
            "{openings:#?}"
        );
        for opening in openings {
            assert_eq!(opening.count, opening.people.ids(self.after()).len());
        }
    }

    fn check_outside_parties(&self) {
        let after = self.after();
        for party in after.companies.values().filter(|it| it.outside) {
            let mut work = after.engagements.values().filter(|it| it.names(party.id));
            assert!(work.all(|it| it.origin == Origin::Prior));
            assert!(party.compartment.is_none() && !party.is_project());
            assert!(
                after
                    .companies
                    .values()
                    .all(|it| it.client != Some(party.id))
            );
            let mut objects = after.objects.values();
            assert!(objects.all(|it| !it.marking.companies.contains(&party.id)));
        }

        let removes_on_purpose = matches!(
            self.change,
            Change::Delete(..) | Change::Undo(_) | Change::All { .. }
        );
        for party in self.before.companies.values().filter(|it| it.outside) {
            assert!(removes_on_purpose || after.survivor::<Company>(party.id).is_some());
        }
    }

    fn check_standing_screens(&self) {
        let after = self.after();
        for standing in after.standing_screens.values() {
            let is_its = |screen: &&Arc<Screen>| screen.standing == Some(standing.id);
            let mut placed = after.screens.values().filter(is_its);
            if standing.lifted_at.is_some() {
                assert!(placed.all(|screen| !screen.is_in_force(self.now)));
                continue;
            }

            let screened: Vec<_> = placed.map(|screen| screen.user).collect();
            let group = after.groups.by_name(&standing.group);
            let is_member =
                |user: &&Arc<User>| group.is_some_and(|it| user.groups.contains(&it.id));
            for member in after.users.values().filter(is_member) {
                assert!(screened.contains(&member.id));
            }
        }
    }

    fn check_directory(&self) {
        let is_direct = matches!(self.change, Change::PutUser(_)) && self.role != Role::Approved;
        if matches!(self.change, Change::Provision(_)) {
            return;
        }

        let theirs = self
            .before
            .users
            .values()
            .filter(|user| user.directory.is_some());
        for was in theirs {
            let is = self.after().survivor::<User>(was.id).unwrap();
            assert!(is_direct || !is.active || !self.before.has_left_directory(was));
            if matches!(self.change, Change::Restore(_) | Change::Undo(_)) {
                assert_eq!(
                    (&is.name, &is.groups, &is.identity),
                    (&was.name, &was.groups, &was.identity)
                );
            }
        }
    }
}

/// The files of clients, and who has been barred from them since a second person last had a say.
#[derive(Default)]
struct Forbidden(BTreeSet<(UserId, Way, Time)>);

impl Forbidden {
    /// Each bar counts for as long as it would last if all work ended now.
    fn learn(&mut self, org: &Org, now: Time) {
        let mut ended = org.clone();
        for work in org
            .engagements
            .values()
            .filter(|work| work.ends_at.is_none_or(|end| now < end))
        {
            let shortest = Engagement {
                ends_at: Some(now),
                ..Engagement::clone(work)
            };
            ended.replace(Some(&work.clone().into()), Some(shortest.into()));
        }

        let ways = ways(org);
        let days = (0..10).map(|days| now.plus_days(days)).chain([day(1000)]);
        for (at, user) in days.flat_map(|at| org.users.values().map(move |user| (at, user))) {
            let barred = all_barred(&ended, user.id, at);
            let is_barred =
                |place: &Place| barred.iter().any(|id| place.marking.companies.contains(id));
            let closed = ways.iter().filter(|(_, place)| is_barred(place));
            self.0
                .extend(closed.map(|(way, _)| (user.id, way.clone(), at)));
        }
    }

    fn check(&self, write: &Write) {
        let org = write.after();
        let ways = ways(org);
        for (user, way, at) in self.0.iter().filter(|(.., at)| write.now <= *at) {
            let user = org.survivor::<User>(*user).unwrap();
            // An assignment would be all that is still missing.
            let is_within_reach = ways.get(way).is_some_and(|place| {
                let standing = org.standing(user.id, *at);
                standing.first_bar(&place.marking.companies).is_none()
            });
            assert!(
                !is_within_reach,
                "{} can reach {way:?} at {at}, by {:#?}",
                user.name, write.applied.edits
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn whatever_a_change_opens_is_in_its_openings(two_person: bool, steps in steps()) {
        run(firm, two_person, steps, |write| write.check_openings());
    }

    #[test]
    fn with_areas_too_whatever_a_change_opens_is_in_its_openings(two_person: bool, steps in steps()) {
        run(firm_with_areas, two_person, steps, |write| {
            write.check_openings();
            grid::check_against_the_model(write.after());
            write.check_replica();
        });
    }

    #[test]
    fn under_the_two_person_rule_nobody_brings_a_barred_person_to_the_files_alone(steps in steps()) {
        let mut forbidden = Forbidden::default();
        run(firm, true, steps, |write| {
            if write.role == Role::Approved {
                forbidden.0.clear();
            } else if !write.applied.edits.is_empty() {
                assert!(write.after().settings.two_person);
                forbidden.learn(write.before, write.now);
                forbidden.check(write);
            }
        });
    }
}
