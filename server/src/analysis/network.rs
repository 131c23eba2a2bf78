//! Finding the shortest [flow](super::flows) between two objects.
//!
//! A person who changes logins is one relay, who reads with any of them and then writes with any.
//! A relay for each pair of logins would grow with the square of their number.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::{
    flows::{Flow, FlowStep, Hand, Handover},
    runs::Runs,
};
use crate::{
    error::{Error, Result},
    lattice::{
        ObjectLabel, SubjectLabel,
        bits::{self, BLOCK, Bits},
        index::LabelIndex,
    },
    parallel::checkpoint,
    policy::{
        Org, ascending,
        check::decide::is_subset,
        document::assertion::Crossing,
        ids::CompanyId,
        records::{
            object::{Marking, Object},
            user::User,
        },
    },
    text::{Key, Name},
    time::Time,
};

/// A login, with the labels at which it reads and writes.
#[derive(Clone, Copy)]
struct Port<'a> {
    login: &'a Name,
    label: &'a SubjectLabel,
    reads_at: ObjectLabel,
    writes_at: ObjectLabel,
    /// Declared logins have an empty working set. The user's own stands for the derived ones.
    reads_companies: bool,
}

/// One way in which one person reads and then writes.
struct Relay<'a> {
    user: &'a User,
    /// Its positions in the list of all ports.
    ports: std::ops::Range<usize>,
    usable: Vec<CompanyId>,
    /// Without a change of login, what was read of a company can only be written to that company.
    keeps_companies: bool,
}

/// All that decides what a relay can carry.
#[derive(PartialEq, Eq, Hash)]
struct Reach {
    ports: Vec<(ObjectLabel, ObjectLabel, bool)>,
    usable: Vec<CompanyId>,
    keeps_companies: bool,
}

/// The relays of an organization, the plainest first.
#[derive(Default)]
struct Relays<'a> {
    relays: Vec<Relay<'a>>,
    ports: Vec<Port<'a>>,
    /// For each port.
    owners: Vec<usize>,
    /// The ports that may read each company.
    staff: HashMap<CompanyId, Vec<usize>>,
}

impl<'a> Relays<'a> {
    fn new(org: &'a Org, via: &[Crossing], except: &[String], at: Time) -> Self {
        let except: HashSet<_> = except
            .iter()
            .filter_map(|name| org.stored_login(name))
            .map(|login| Key::of(login.name()))
            .collect();
        let people = org.users.values().filter(|user| user.active);
        let people: Vec<_> = people
            .map(|user| (&**user, ascending(org.standing(user.id, at).usable())))
            .collect();

        let mut all = Self::default();
        let mut seen = HashSet::default();
        for (by_range, by_login) in [(false, false), (true, false), (false, true), (true, true)] {
            if (by_range && !via.contains(&Crossing::Range))
                || (by_login && !via.contains(&Crossing::Login))
            {
                continue;
            }

            for (user, usable) in &people {
                let port = |(login, label): (&'a Name, &'a SubjectLabel)| {
                    let (reads_at, writes_at) = match by_range {
                        true => label.extremes(),
                        false => (label.effective(), label.effective()),
                    };
                    let reads_companies = *login == user.name && !usable.is_empty();
                    Port {
                        login,
                        label,
                        reads_at,
                        writes_at,
                        reads_companies,
                    }
                };
                let ports: Vec<_> = user
                    .stored_logins()
                    .filter(|(name, _)| except.is_empty() || !except.contains(&Key::of(name)))
                    .map(port)
                    .collect();

                if !by_login {
                    for port in ports {
                        all.add(&mut seen, user, &[port], usable, port.reads_companies);
                    }
                } else if ports.len() > 1 || ports.iter().any(|port| port.reads_companies) {
                    all.add(&mut seen, user, &ports, usable, false);
                }
            }
            checkpoint();
        }
        all
    }

    fn add(
        &mut self,
        seen: &mut HashSet<Reach>,
        user: &'a User,
        ports: &[Port<'a>],
        usable: &[CompanyId],
        keeps_companies: bool,
    ) {
        let reach = Reach {
            ports: ports
                .iter()
                .map(|port| (port.reads_at, port.writes_at, port.reads_companies))
                .collect(),
            usable: usable.to_vec(),
            keeps_companies,
        };
        if !seen.insert(reach) {
            return;
        }

        let first = self.ports.len();
        for port in ports {
            for company in usable.iter().filter(|_| port.reads_companies) {
                self.staff
                    .entry(*company)
                    .or_default()
                    .push(self.ports.len());
            }
            self.ports.push(*port);
            self.owners.push(self.relays.len());
        }
        self.relays.push(Relay {
            user,
            ports: first..self.ports.len(),
            usable: usable.to_vec(),
            keeps_companies,
        });
    }
}

/// The relays and markings of an organization, for any number of questions.
pub struct Network<'a> {
    org: &'a Org,
    at: Time,
    people: Relays<'a>,
    /// Where each port reads.
    readers: LabelIndex,
    /// The markings in which information can rest on its way.
    stops: Vec<&'a Marking>,
    stop_labels: LabelIndex,
    stop_runs: Runs<'a>,
}

/// A port reads the marking of an earlier arrival.
#[derive(Clone, Copy)]
struct Reading {
    source: usize,
    port: usize,
}

/// How a marking was first reached.
#[derive(Clone, Copy)]
struct Arrival<'a> {
    marking: &'a Marking,
    /// The reading, and the port that then wrote. The start has none.
    by: Option<(Reading, usize)>,
}

/// Breadth first.
struct Search<'n, 'a> {
    network: &'n Network<'a>,
    arrivals: Vec<Arrival<'n>>,
    unreached: Vec<Bits>,
    /// The ports of the relays that can still do something new.
    unspent: Vec<Bits>,
    /// The companies that each relay has carried. It is used again only to carry fewer.
    carried: Vec<Vec<&'n [CompanyId]>>,
}

impl<'a> Network<'a> {
    pub fn new(org: &'a Org, via: &[Crossing], except: &[String], at: Time) -> Self {
        let people = Relays::new(org, via, except, at);
        let may_relay = |marking: &&Marking| {
            org.competing_pair(&marking.companies).is_none()
                && (via.contains(&Crossing::Exempt) || !marking.label.is_exempt())
        };
        let mut stops: Vec<_> = org
            .markings
            .keys()
            .map(|marking| &**marking)
            .filter(may_relay)
            .collect();
        stops.sort_by_key(|marking| &marking.companies);

        Self {
            org,
            at,
            readers: LabelIndex::new(people.ports.iter().map(|port| port.reads_at)),
            people,
            stop_labels: LabelIndex::new(stops.iter().map(|marking| marking.label)),
            stop_runs: Runs::new(stops.iter().copied().map(Some)),
            stops,
        }
    }

    pub fn trace(&self, from: &str, to: &str) -> Result<Flow> {
        let object = |name| {
            self.org
                .objects
                .named(name)
                .ok_or_else(|| Error::not_found("object", name))
        };

        let from = object(from)?;
        let to = object(to)?;
        let path = if from.id == to.id {
            Some(Vec::new())
        } else {
            self.search(from, to)
        };

        Ok(Flow {
            flows: path.is_some(),
            path: path.unwrap_or_default(),
        })
    }

    fn search(&self, from: &Object, to: &Object) -> Option<Vec<FlowStep>> {
        let is_conflicted =
            |object: &Object| self.org.competing_pair(&object.marking.companies).is_some();
        if is_conflicted(from) || is_conflicted(to) {
            return None;
        }

        let mut search = Search {
            network: self,
            arrivals: vec![Arrival {
                marking: &from.marking,
                by: None,
            }],
            unreached: bits::filled(&(0..self.stops.len())),
            unspent: bits::filled(&(0..self.people.ports.len())),
            carried: vec![Vec::new(); self.people.relays.len()],
        };
        let mut frontier = 0..1;

        while !frontier.is_empty() {
            let readings = search.readings(frontier.clone());
            if let Some(last) = readings
                .iter()
                .find_map(|reading| search.finish(*reading, &to.marking))
            {
                return self.retrace(&search.arrivals, last, from, to);
            }
            for reading in readings {
                search.spread(reading);
            }
            frontier = frontier.end..search.arrivals.len();
        }
        None
    }

    fn retrace(
        &self,
        arrivals: &[Arrival],
        last: (Reading, usize),
        from: &Object,
        to: &Object,
    ) -> Option<Vec<FlowStep>> {
        let mut path = Vec::new();
        let mut written = to;
        let mut by = Some(last);

        while let Some((reading, writer)) = by {
            let read = match reading.source {
                0 => from,
                source => self.org.carrying(arrivals[source].marking).next()?,
            };
            let reader = self.people.ports[reading.port];
            let writer = self.people.ports[writer];
            let handover = Handover {
                user: self.relay_of(reading.port).user,
                reader: Hand {
                    login: reader.login,
                    label: reader.label,
                    at: reader.reads_at,
                },
                writer: Hand {
                    login: writer.login,
                    label: writer.label,
                    at: writer.writes_at,
                },
            };

            path.push(handover.step(self.org, read, written, from, self.at));
            written = read;
            by = arrivals[reading.source].by;
        }

        path.reverse();
        Some(path)
    }

    fn relay_of(&self, port: usize) -> &Relay<'a> {
        &self.people.relays[self.people.owners[port]]
    }
}

impl<'n> Search<'n, '_> {
    /// What a relay takes along of a marking's companies.
    fn load(&self, reading: Reading) -> &'n [CompanyId] {
        match self.network.relay_of(reading.port).keeps_companies {
            true => &self.arrivals[reading.source].marking.companies,
            false => &[],
        }
    }

    /// Each reading of these arrivals that can lead somewhere new, by the plainest relay first.
    fn readings(&mut self, frontier: std::ops::Range<usize>) -> Vec<Reading> {
        let people = &self.network.people;
        let mut readings = Vec::new();

        for source in frontier {
            checkpoint();
            for port in self.readers_of(self.arrivals[source].marking) {
                let reading = Reading { source, port };
                let load = self.load(reading);
                let carried = &mut self.carried[people.owners[port]];
                if carried.iter().any(|earlier| is_subset(earlier, load)) {
                    continue;
                }

                carried.push(load);
                readings.push(reading);
                if load.is_empty() {
                    for port in self.network.relay_of(port).ports.clone() {
                        self.unspent[port / BLOCK].remove(port);
                    }
                }
            }
        }

        readings.sort_by_key(|reading| people.owners[reading.port]);
        readings
    }

    fn readers_of(&self, marking: &Marking) -> Vec<usize> {
        let Network {
            people, readers, ..
        } = self.network;
        let Some(company) = marking.companies.first() else {
            let selection = readers.targets(&marking.label);
            let among = |(block, unspent): (usize, &Bits)| {
                let found = selection.among(block, *unspent);
                (!found.is_empty()).then(|| found.positions(block))
            };
            return self
                .unspent
                .iter()
                .enumerate()
                .filter_map(among)
                .flatten()
                .collect();
        };

        let reads = |port: &usize| {
            marking.label.flows_to(&people.ports[*port].reads_at)
                && is_subset(&marking.companies, &self.network.relay_of(*port).usable)
        };
        people
            .staff
            .get(company)
            .into_iter()
            .flatten()
            .copied()
            .filter(reads)
            .collect()
    }

    /// The reading and a port, if that port can then write the goal.
    fn finish(&self, reading: Reading, goal: &Marking) -> Option<(Reading, usize)> {
        let relay = self.network.relay_of(reading.port);
        if !is_subset(&goal.companies, &relay.usable)
            || !is_subset(self.load(reading), &goal.companies)
        {
            return None;
        }

        let ports = &self.network.people.ports;
        let writer = relay
            .ports
            .clone()
            .find(|port| ports[*port].writes_at.flows_to(&goal.label))?;
        Some((reading, writer))
    }

    /// Adds every unreached marking that the relay can write after this reading.
    fn spread(&mut self, reading: Reading) {
        let network = self.network;
        let relay = network.relay_of(reading.port);
        let load = self.load(reading);
        let runs = network.stop_runs.within(&relay.usable);
        let runs: Vec<_> = runs
            .filter(|run| is_subset(load, &run.marking.companies))
            .collect();

        let mut reached = BTreeMap::new();
        for writer in relay.ports.clone() {
            checkpoint();
            let selection = network
                .stop_labels
                .targets(&network.people.ports[writer].writes_at);
            for run in &runs {
                for block in bits::blocks_of(&run.positions) {
                    let unreached = &mut self.unreached[block];
                    if unreached.is_empty() {
                        continue;
                    }

                    let found =
                        selection.among(block, *unreached & Bits::of_range(&run.positions, block));
                    if !found.is_empty() {
                        *unreached = *unreached & !found;
                        reached.extend(
                            found
                                .positions(block)
                                .map(|stop| (network.stops[stop], writer)),
                        );
                    }
                }
            }
        }

        let arrival = |(marking, writer)| Arrival {
            marking,
            by: Some((reading, writer)),
        };
        self.arrivals.extend(reached.into_iter().map(arrival));
    }
}
