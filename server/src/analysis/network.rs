//! Finding the shortest [flow](super::flows) between two objects, breadth first.
//!
//! Information rests in a marking. A [relay](super::relays) reads it there through one of its
//! ports, and writes it into another marking through a port.

use std::{collections::BTreeMap, ops::Range, sync::Arc};

use super::{
    flows::{Flow, FlowStep, Handover},
    relays::{PortId, Relays},
    runs::Runs,
};
use crate::{
    error::{Error, Result},
    lattice::{
        Element, Label,
        bits::{self, BLOCK, Bits},
        index::LabelIndex,
    },
    parallel::checkpoint,
    policy::{
        Org, ascending,
        check::decide::is_subset,
        document::assertion::Crossing,
        ids::CompanyId,
        records::object::{Marking, Object},
    },
    text::Name,
    time::Time,
};

/// The relays and markings of an organization, for any number of questions.
pub struct Network<'a> {
    org: &'a Org,
    at: Time,
    relays: Relays<'a>,
    /// The label at which each port reads, by the port's number.
    readers: LabelIndex,
    /// The markings in which information can rest on its way. The next two fields index them.
    stops: Vec<&'a Marking>,
    stop_labels: LabelIndex,
    stop_runs: Runs<'a>,
}

/// A position in [`Search::arrivals`].
#[derive(Clone, Copy, PartialEq)]
struct ArrivalId(usize);

const START: ArrivalId = ArrivalId(0);

/// A port reads a marking that the information has reached.
#[derive(Clone, Copy)]
struct Reading {
    source: ArrivalId,
    reader: PortId,
}

/// A reading, and the port of the same relay that then writes.
#[derive(Clone, Copy)]
struct Hop {
    reading: Reading,
    writer: PortId,
}

/// A marking that the information has reached, and the hop by which it first did.
struct Arrival<'a> {
    marking: &'a Marking,
    /// `None` for the marking at which the search starts.
    by: Option<Hop>,
}

struct Search<'a> {
    network: &'a Network<'a>,
    arrivals: Vec<Arrival<'a>>,
    unreached_stops: Vec<Bits>,
    /// The ports of the relays that can still bring the information somewhere new.
    unspent_ports: Vec<Bits>,
    /// For each relay, the sets of companies whose information it has carried. It is worth using
    /// again only for fewer companies, since it may then write to more markings.
    carried: Vec<Vec<&'a [CompanyId]>>,
}

impl<'a> Network<'a> {
    pub fn new(org: &'a Org, via: &[Crossing], except: &[String], at: Time) -> Self {
        let relays = Relays::new(org, via, except, at);
        let mut stops: Vec<_> = org.markings.keys().map(|marking| &**marking).collect();
        stops.retain(|marking| org.competing_pair(&marking.companies).is_none());
        stops.retain(|marking| via.contains(&Crossing::Exempt) || !marking.label.is_exempt());
        stops.sort_by_key(|marking| &marking.companies);

        Self {
            org,
            at,
            readers: LabelIndex::new(relays.ports.iter().map(|port| port.reader.at)),
            relays,
            stop_labels: LabelIndex::new(stops.iter().map(|marking| marking.label)),
            stop_runs: Runs::new(stops.iter().copied().map(Some)),
            stops,
        }
    }

    /// Traces a flow between two objects or areas. A name that stands for both counts as both.
    pub fn trace(&self, from: &str, to: &str) -> Result<Flow> {
        let (sources, targets) = (self.ends(from)?, self.ends(to)?);
        let pairs = sources
            .iter()
            .flat_map(|from| targets.iter().map(move |to| (from, to)));
        let mut paths = pairs.filter_map(|(from, to)| match from.id == to.id {
            true => Some(Vec::new()),
            false => self.search(from, to),
        });

        let path = paths.next();
        Ok(Flow {
            flows: path.is_some(),
            path: path.unwrap_or_default(),
        })
    }

    /// The objects that a name stands for at an end of a flow. An area stands for an application's
    /// row in it, which any Biba label and any of the area's clients may have.
    fn ends(&self, name: &str) -> Result<Vec<Object>> {
        let org = self.org;
        let mut ends: Vec<_> = org
            .objects
            .named(name)
            .map(|it| Object::clone(it))
            .into_iter()
            .collect();

        if let Some(placed) = org.placed_area(name) {
            let area = Some(placed.area.id);
            let label = Label {
                biba: Some(Element::Equal),
                mls: Some(placed.element()),
            };
            let label = label.only(&org.settings.policies);
            let inside = org.markings.keys().filter(|marking| marking.area == area);
            let clients = inside
                .map(|marking| marking.companies.clone())
                .chain([Vec::new()]);
            ends.extend(
                ascending(clients.collect())
                    .into_iter()
                    .map(|companies| Object {
                        id: placed.area.id.0,
                        name: placed.area.name.clone(),
                        kind: Name::default(),
                        path: None,
                        marking: Arc::new(Marking {
                            label,
                            companies,
                            area,
                        }),
                    }),
            );
        }

        match ends.is_empty() {
            true => Err(Error::not_found("object", name)),
            false => Ok(ends),
        }
    }

    /// Whether a port writes a marking that its label flows to.
    fn may_write_up_to(&self, port: PortId, marking: &Marking) -> bool {
        self.org.settings.allows_blind_writes() || self.relays[port].sees(marking)
    }

    fn search(&self, from: &Object, to: &Object) -> Option<Vec<FlowStep>> {
        let rivals_in = |object: &Object| self.org.competing_pair(&object.marking.companies);
        if rivals_in(from).or(rivals_in(to)).is_some() {
            return None;
        }

        let mut search = Search {
            network: self,
            arrivals: vec![Arrival {
                marking: &from.marking,
                by: None,
            }],
            unreached_stops: bits::filled(&(0..self.stops.len())),
            unspent_ports: bits::filled(&(0..self.relays.ports.len())),
            carried: vec![Vec::new(); self.relays.count()],
        };
        let mut newest = 0..1;

        while !newest.is_empty() {
            let readings = search.readings(newest.clone());
            let finish = |reading: &Reading| search.hop_to(&to.marking, *reading);
            if let Some(last) = readings.iter().find_map(finish) {
                return search.retrace(last, from, to);
            }
            for reading in readings {
                search.spread(reading);
            }
            newest = newest.end..search.arrivals.len();
        }
        None
    }
}

impl<'a> Search<'a> {
    /// The companies that a marking must have if the relay is to write it after this reading.
    fn carried_by(&self, reading: Reading) -> &'a [CompanyId] {
        let relay = self.network.relays.owner_of(reading.reader);
        relay.carries(self.arrivals[reading.source.0].marking)
    }

    /// The readings of these arrivals that can lead somewhere new, with the simplest relays first.
    fn readings(&mut self, arrivals: Range<usize>) -> Vec<Reading> {
        let relays = &self.network.relays;
        let mut readings = Vec::new();

        for source in arrivals.map(ArrivalId) {
            checkpoint();
            for reader in self.readers_of(self.arrivals[source.0].marking) {
                let reading = Reading { source, reader };
                let companies = self.carried_by(reading);
                let carried = &mut self.carried[relays[reader].relay.0];
                if carried.iter().any(|earlier| is_subset(earlier, companies)) {
                    continue;
                }

                carried.push(companies);
                readings.push(reading);
                if companies.is_empty() {
                    for PortId(port) in relays.owner_of(reader).ports() {
                        self.unspent_ports[port / BLOCK].remove(port);
                    }
                }
            }
        }

        readings.sort_by_key(|reading| relays[reading.reader].relay);
        readings
    }

    fn readers_of(&self, marking: &Marking) -> Vec<PortId> {
        if !marking.companies.is_empty() {
            return self.network.relays.readers_of_client(marking).collect();
        }

        let by_label = self.network.readers.targets(&marking.label);
        let mut readers = Vec::new();
        for (block, unspent) in self.unspent_ports.iter().enumerate() {
            let found = by_label.among(block, *unspent);
            if !found.is_empty() {
                readers.extend(found.positions(block).map(PortId));
            }
        }
        readers
    }

    /// The hop that this reading leads to, if its relay can then write the goal.
    fn hop_to(&self, goal: &Marking, reading: Reading) -> Option<Hop> {
        let relays = &self.network.relays;
        let relay = relays.owner_of(reading.reader);
        if !relay.may_write(self.carried_by(reading), &goal.companies) {
            return None;
        }

        let writes_goal = |port: &PortId| {
            relays[*port].writer.at.flows_to(&goal.label)
                && self.network.may_write_up_to(*port, goal)
        };
        let writer = relay.ports().find(writes_goal)?;
        Some(Hop { reading, writer })
    }

    /// Adds every unreached marking that the relay can write after this reading.
    fn spread(&mut self, reading: Reading) {
        let Network {
            relays,
            stops,
            stop_labels,
            stop_runs,
            ..
        } = self.network;
        let relay = relays.owner_of(reading.reader);
        let carried = self.carried_by(reading);
        let mut runs: Vec<_> = stop_runs.within(&relay.usable).collect();
        runs.retain(|run| relay.may_write(carried, &run.marking.companies));

        let mut reached = BTreeMap::new();
        for writer in relay.ports() {
            checkpoint();
            let by_label = stop_labels.targets(&relays[writer].writer.at);
            for run in &runs {
                for block in bits::blocks_of(&run.positions) {
                    let unreached = &mut self.unreached_stops[block];
                    if unreached.is_empty() {
                        continue;
                    }

                    let open = *unreached & Bits::of_range(&run.positions, block);
                    let found = by_label.among(block, open);
                    for stop in found.positions(block) {
                        if self.network.may_write_up_to(writer, stops[stop]) {
                            unreached.remove(stop);
                            reached.insert(stops[stop], writer);
                        }
                    }
                }
            }
        }

        for (marking, writer) in reached {
            let by = Some(Hop { reading, writer });
            self.arrivals.push(Arrival { marking, by });
        }
    }

    /// Follows the hops back from the last one, and gives them as steps between objects.
    fn retrace(&self, last: Hop, from: &Object, to: &Object) -> Option<Vec<FlowStep>> {
        let Network {
            org, at, relays, ..
        } = self.network;
        let mut path = Vec::new();
        let mut written = to;
        let mut hop = Some(last);

        while let Some(Hop { reading, writer }) = hop {
            let source = &self.arrivals[reading.source.0];
            let read = match reading.source {
                START => from,
                _ => org.carrying(source.marking).next()?,
            };
            let handover = Handover {
                user: relays.owner_of(writer).user,
                reader: relays[reading.reader].reader,
                writer: relays[writer].writer,
            };

            path.push(handover.step(org, read, written, from, *at));
            written = read;
            hop = source.by;
        }

        path.reverse();
        Some(path)
    }
}
