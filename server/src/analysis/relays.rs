//! The ways in which people can pass information on.
//!
//! A relay is one person who reads and then writes, and its ports are the logins that it may use.
//! A person who changes logins is one relay with several ports, since a relay for each pair of
//! logins would grow with the square of their number.
//!
//! Asking `decide` about every relay and marking would take too long, so this file has a short form
//! of the wall's rule. A property test checks that the short form agrees with `decide`.

use std::ops::{Index, Range};

use foldhash::{HashMap, HashSet};

use super::flows::Hand;
use crate::{
    lattice::{ObjectLabel, SubjectLabel},
    parallel::checkpoint,
    policy::{
        Org, ascending,
        check::decide::is_subset,
        document::assertion::Crossing,
        grid::{derivation::PlacedArea, working_label},
        ids::CompanyId,
        records::{object::Marking, user::User},
    },
    text::{Key, Name},
    time::Time,
};

#[derive(Clone, Copy)]
pub struct PortId(pub usize);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RelayId(pub usize);

/// A login of a relay, with the labels at which it reads and writes.
pub struct Port<'a> {
    pub relay: RelayId,
    pub reader: Hand<'a>,
    pub writer: Hand<'a>,
    /// Whether the port can read clients' objects. A declared login cannot. The user's own login
    /// can, because it stands for the derived logins here.
    reads_clients: bool,
}

pub struct Relay<'a> {
    pub user: &'a User,
    /// The companies that the user holds and is not barred from, in ascending order.
    pub usable: Vec<CompanyId>,
    ports: Range<usize>,
    changes_login: bool,
}

impl Port<'_> {
    /// Whether the port's login reads a marking too, as it must where there are no blind writes.
    pub fn sees(&self, marking: &Marking) -> bool {
        marking.label.flows_to(&self.reader.at)
            && (self.reads_clients || marking.companies.is_empty())
    }
}

/// A stored login with its label, or the user's own login working in an area.
type PortLogin<'a> = (&'a Name, &'a SubjectLabel, Option<&'a PlacedArea>);

impl Relay<'_> {
    pub fn ports(&self) -> impl Iterator<Item = PortId> + use<> {
        self.ports.clone().map(PortId)
    }

    /// The companies that bind the relay after a read. One login must keep a client's information
    /// with that client, but a relay that changes logins is not bound.
    pub fn carries<'m>(&self, read: &'m Marking) -> &'m [CompanyId] {
        if self.changes_login {
            &[]
        } else {
            &read.companies
        }
    }

    pub fn may_write(&self, carried: &[CompanyId], companies: &[CompanyId]) -> bool {
        is_subset(carried, companies) && is_subset(companies, &self.usable)
    }
}

/// Everything that decides what a relay can pass on. Only one relay is kept for each ability.
#[derive(PartialEq, Eq, Hash)]
struct Ability {
    /// For each port, where it reads, where it writes, and whether it reads clients' objects.
    ports: Vec<(ObjectLabel, ObjectLabel, bool)>,
    usable: Vec<CompanyId>,
    changes_login: bool,
}

/// An organization's relays. The relays that need no range and no second login come first.
#[derive(Default)]
pub struct Relays<'a> {
    relays: Vec<Relay<'a>>,
    pub ports: Vec<Port<'a>>,
    readers_by_company: HashMap<CompanyId, Vec<PortId>>,
    abilities: HashSet<Ability>,
}

impl<'a> Index<PortId> for Relays<'a> {
    type Output = Port<'a>;
    fn index(&self, PortId(port): PortId) -> &Port<'a> {
        &self.ports[port]
    }
}

impl<'a> Relays<'a> {
    /// `except` names the logins and teams that take no part. A user's own login stands for the
    /// derived logins too.
    pub fn new(org: &'a Org, via: &[Crossing], except: &[String], at: Time) -> Self {
        let excepted = except.iter().filter_map(|name| org.stored_login(name));
        let excepted: HashSet<_> = excepted.map(|login| Key::of(login.name())).collect();
        let takes_part = |name: &Name| excepted.is_empty() || !excepted.contains(&Key::of(name));
        let teams = except
            .iter()
            .filter(|name| org.stored_login(name).is_none());
        let teams: Vec<_> = teams.filter_map(|name| org.teams.by_name(name)).collect();
        let is_trusted = |user: &User| teams.iter().any(|team| org.is_in_team(user, team.id));

        let active = org
            .users
            .values()
            .filter(|user| user.active && !is_trusted(user));
        let people: Vec<_> = active
            .map(|user| (&**user, ascending(org.standing(user.id, at).usable())))
            .collect();

        let mut all = Self::default();
        let choices = |crossing| {
            [false, true]
                .into_iter()
                .filter(move |is_used| !is_used || via.contains(&crossing))
        };
        for changes_login in choices(Crossing::Login) {
            for uses_range in choices(Crossing::Range) {
                checkpoint();
                for (user, usable) in &people {
                    let stored = user
                        .stored_logins()
                        .map(|(name, label)| (name, label, None));
                    let working = org
                        .areas_written_by(user)
                        .map(|area| (&user.name, &user.label, Some(area)));
                    let logins: Vec<_> = stored
                        .chain(working)
                        .filter(|(name, ..)| takes_part(name))
                        .collect();
                    let per_relay = if changes_login {
                        logins.len().max(1)
                    } else {
                        1
                    };
                    for some in logins.chunks(per_relay) {
                        all.add(user, some, usable, uses_range, changes_login);
                    }
                }
            }
        }
        all
    }

    fn add(
        &mut self,
        user: &'a User,
        logins: &[PortLogin<'a>],
        usable: &[CompanyId],
        uses_range: bool,
        changes_login: bool,
    ) {
        let relay = RelayId(self.relays.len());
        let port = |&(login, label, area): &PortLogin<'a>| {
            let acting = area.map_or(*label, |area| working_label(user, area));
            let (reads_at, writes_at) = match uses_range {
                true => acting.extremes(),
                false => (acting.effective(), acting.effective()),
            };
            let hand = |at| Hand {
                login,
                label,
                area,
                at,
            };
            Port {
                relay,
                reader: hand(reads_at),
                writer: hand(writes_at),
                reads_clients: *login == user.name && !usable.is_empty(),
            }
        };
        let ports: Vec<_> = logins.iter().map(port).collect();

        // With one port that reads no client, there is no other login to change to.
        let changes_login = changes_login && (ports.len() > 1 || ports[0].reads_clients);
        let ability_of = |port: &Port| (port.reader.at, port.writer.at, port.reads_clients);
        let ability = Ability {
            ports: ports.iter().map(ability_of).collect(),
            usable: usable.to_vec(),
            changes_login,
        };
        if !self.abilities.insert(ability) {
            return;
        }

        let first = self.ports.len();
        for port in ports {
            for company in usable.iter().filter(|_| port.reads_clients) {
                let readers = self.readers_by_company.entry(*company).or_default();
                readers.push(PortId(self.ports.len()));
            }
            self.ports.push(port);
        }
        self.relays.push(Relay {
            user,
            usable: usable.to_vec(),
            ports: first..self.ports.len(),
            changes_login,
        });
    }

    pub fn count(&self) -> usize {
        self.relays.len()
    }

    pub fn owner_of(&self, port: PortId) -> &Relay<'a> {
        &self.relays[self[port].relay.0]
    }

    /// The ports that may read a marking which has companies.
    pub fn readers_of_client(&self, marking: &Marking) -> impl Iterator<Item = PortId> {
        let first = marking.companies.first();
        let ports = first.and_then(|company| self.readers_by_company.get(company));
        ports.into_iter().flatten().copied().filter(|port| {
            marking.label.flows_to(&self[*port].reader.at)
                && is_subset(&marking.companies, &self.owner_of(*port).usable)
        })
    }
}
