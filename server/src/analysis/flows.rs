//! The shortest chain of reads and writes from one object to another.

use foldhash::HashSet;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    error::{Code, Error, Result},
    lattice::{ObjectLabel, SubjectLabel},
    policy::{
        Org, ascending,
        assertion::Crossing,
        decide::is_subset,
        ids::CompanyId,
        records::{
            object::{Marking, Object},
            user::User,
        },
        request::Action,
    },
    text::{Key, Name, one_of},
    time::Time,
};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Flow {
    pub flows: bool,
    /// Empty if nothing flows, or if both ends are one object.
    pub path: Vec<FlowStep>,
}

/// One person reads `from` and writes `to`.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct FlowStep {
    pub from: String,
    pub to: String,
    pub read_by: String,
    /// The label in range at which the login reads, unless it is the effective one.
    pub read_as: Option<String>,
    pub written_by: String,
    pub written_as: Option<String>,
    pub crossings: Vec<Crossing>,
}

impl Flow {
    pub fn describe(&self) -> String {
        let at = |label: &Option<String>| {
            label
                .as_ref()
                .map(|label| format!(" at {label}"))
                .unwrap_or_default()
        };
        let step = |step: &FlowStep| {
            let FlowStep {
                from,
                to,
                read_by,
                written_by,
                ..
            } = step;
            format!(
                "{read_by} reads {from}{} and {written_by} writes {to}{}",
                at(&step.read_as),
                at(&step.written_as)
            )
        };

        self.path
            .iter()
            .map(step)
            .collect::<Vec<_>>()
            .join("; then ")
    }
}

/// Reads `range,login` or `none`.
pub fn crossings(via: Option<&str>) -> Result<Vec<Crossing>> {
    match via.map(str::trim) {
        None => Ok(Crossing::ALL.to_vec()),
        Some("none") => Ok(Vec::new()),
        Some(list) => {
            let read = |word: &str| {
                one_of(word.trim())
                    .map_err(|cause| Code::Invalid.at("via", format!("{cause}, or none alone")))
            };
            list.split(',').map(read).collect()
        }
    }
}

/// All that decides what a relay can carry.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Reach {
    reads_at: ObjectLabel,
    writes_at: ObjectLabel,
    usable: Vec<CompanyId>,
    /// Declared logins have an empty working set.
    reads_companies: bool,
    /// What was read of a company can only be written to that company.
    keeps_companies: bool,
}

/// One way in which one person reads and then writes.
struct Relay<'a> {
    reach: Reach,
    user: &'a User,
    reader: (&'a Name, &'a SubjectLabel),
    writer: (&'a Name, &'a SubjectLabel),
}

impl Reach {
    fn reads(&self, object: &Marking) -> bool {
        let open = if self.reads_companies {
            &self.usable[..]
        } else {
            &[]
        };
        object.label.flows_to(&self.reads_at) && is_subset(&object.companies, open)
    }

    fn writes(&self, carried: &[CompanyId], object: &Marking) -> bool {
        self.writes_at.flows_to(&object.label)
            && is_subset(&object.companies, &self.usable)
            && is_subset(carried, &object.companies)
    }
}

/// The relays of an organization, for any number of questions.
pub struct Network<'a> {
    org: &'a Org,
    at: Time,
    /// The plainest first.
    relays: Vec<Relay<'a>>,
    relays_exempt: bool,
}

/// How a marking was first reached.
struct Arrival<'a> {
    marking: &'a Marking,
    by: Option<(usize, &'a Relay<'a>)>,
}

impl<'a> Network<'a> {
    pub fn new(org: &'a Org, via: &[Crossing], except: &[String], at: Time) -> Self {
        let except: Vec<_> = except
            .iter()
            .filter_map(|name| org.stored_login(name))
            .map(|login| Key::of(login.name()))
            .collect();
        let people = org.users.values().filter(|user| user.active);
        let people: Vec<_> = people
            .map(|user| (&**user, ascending(org.standing(user.id, at).usable())))
            .collect();
        let mut relays = Vec::new();
        let mut seen = HashSet::default();

        for (by_range, by_login) in [(false, false), (true, false), (false, true), (true, true)] {
            if (by_range && !via.contains(&Crossing::Range))
                || (by_login && !via.contains(&Crossing::Login))
            {
                continue;
            }
            for (user, usable) in &people {
                let logins = || {
                    user.stored_logins()
                        .filter(|(name, _)| except.is_empty() || !except.contains(&Key::of(name)))
                };
                for (reader, writer) in
                    logins().flat_map(|reader| logins().map(move |writer| (reader, writer)))
                {
                    let reads_companies = *reader.0 == user.name && !usable.is_empty();
                    // The user's own login stands for the derived ones too.
                    let fits = if reader.0 == writer.0 {
                        !by_login || reads_companies
                    } else {
                        by_login
                    };
                    if !fits {
                        continue;
                    }

                    let (reads_at, writes_at) = if by_range {
                        (reader.1.extremes().0, writer.1.extremes().1)
                    } else {
                        (reader.1.effective(), writer.1.effective())
                    };
                    let reach = Reach {
                        reads_at,
                        writes_at,
                        usable: usable.clone(),
                        reads_companies,
                        keeps_companies: reads_companies && !by_login,
                    };

                    if seen.insert(reach.clone()) {
                        relays.push(Relay {
                            reach,
                            user,
                            reader,
                            writer,
                        });
                    }
                }
            }
        }

        Self {
            org,
            at,
            relays,
            relays_exempt: via.contains(&Crossing::Exempt),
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

    /// Breadth first. A relay is used again only to carry fewer companies than it has.
    fn search(&self, from: &Object, to: &Object) -> Option<Vec<FlowStep>> {
        let is_usable = |marking: &Marking| self.org.competing_pair(&marking.companies).is_none();
        if !is_usable(&from.marking) || !is_usable(&to.marking) {
            return None;
        }

        let may_relay = |marking: &&Marking| {
            is_usable(marking) && (self.relays_exempt || !marking.label.is_exempt())
        };
        let mut unreached: Vec<_> = self
            .org
            .markings
            .keys()
            .map(|marking| &**marking)
            .filter(may_relay)
            .collect();

        let mut arrivals = vec![Arrival {
            marking: &from.marking,
            by: None,
        }];
        let mut spread: Vec<Vec<&[CompanyId]>> = vec![Vec::new(); self.relays.len()];
        let mut frontier = 0..1;

        while !frontier.is_empty() {
            for (relay, spread) in self.relays.iter().zip(&mut spread) {
                for source in frontier.clone() {
                    if spread.last().is_some_and(|carried| carried.is_empty()) {
                        break;
                    }

                    let marking = arrivals[source].marking;
                    let carried = if relay.reach.keeps_companies {
                        &marking.companies[..]
                    } else {
                        &[]
                    };
                    if !relay.reach.reads(marking)
                        || spread.iter().any(|earlier| is_subset(earlier, carried))
                    {
                        continue;
                    }

                    spread.push(carried);
                    if relay.reach.writes(carried, &to.marking) {
                        return self.retrace(&arrivals, (source, relay), from, to);
                    }
                    let reached =
                        unreached.extract_if(.., |marking| relay.reach.writes(carried, marking));
                    arrivals.extend(reached.map(|marking| Arrival {
                        marking,
                        by: Some((source, relay)),
                    }));
                }
            }
            frontier = frontier.end..arrivals.len();
        }

        None
    }

    fn retrace(
        &self,
        arrivals: &[Arrival],
        last: (usize, &Relay),
        from: &Object,
        to: &Object,
    ) -> Option<Vec<FlowStep>> {
        let mut path = Vec::new();
        let mut written = to;
        let mut by = Some(last);

        while let Some((source, relay)) = by {
            let read = if source == 0 {
                from
            } else {
                self.org.carrying(arrivals[source].marking).next()?
            };
            path.push(self.step(relay, read, written, from));
            (written, by) = (read, arrivals[source].by);
        }

        path.reverse();
        Some(path)
    }

    fn step(&self, relay: &Relay, read: &Object, written: &Object, origin: &Object) -> FlowStep {
        let read_as = least_move(
            relay.reader.1,
            &read.marking.label,
            &relay.reach.reads_at,
            Action::Read,
        );
        let written_as = least_move(
            relay.writer.1,
            &written.marking.label,
            &relay.reach.writes_at,
            Action::Write,
        );

        let source = &read.marking.companies;
        let target = &written.marking.companies;
        let stays = relay.reader.0 == relay.writer.0 && is_subset(source, target);
        let fits = |companies: &[CompanyId]| {
            !source.is_empty()
                && is_subset(source, companies)
                && (!stays || is_subset(companies, target))
        };

        let derived = self
            .org
            .derived_logins(relay.user, self.at)
            .into_iter()
            .find(|login| fits(&login.companies));
        let read_by = derived.map_or_else(|| relay.reader.0.to_string(), |login| login.name.into());
        let crossed = [
            read_as.is_some() || written_as.is_some(),
            !stays,
            read.id != origin.id && read.marking.label.is_exempt(),
        ];

        FlowStep {
            from: read.name.to_string(),
            to: written.name.to_string(),
            written_by: if stays {
                read_by.clone()
            } else {
                relay.writer.0.to_string()
            },
            read_by,
            read_as,
            written_as,
            crossings: Crossing::ALL
                .into_iter()
                .zip(crossed)
                .filter_map(|(crossing, is)| is.then_some(crossing))
                .collect(),
        }
    }
}

/// The `as_label` that a login needs for an object, given one that is known to pass.
fn least_move(
    login: &SubjectLabel,
    object: &ObjectLabel,
    passing: &ObjectLabel,
    action: Action,
) -> Option<String> {
    let moved = ObjectLabel::from_fn(|policy| {
        let clearance = login.get(policy)?;
        let object = object.get(policy)?;
        let passes = |own| {
            if action.reads() {
                policy.lets_flow(object, own)
            } else {
                policy.lets_flow(own, object)
            }
        };
        let choices = [
            object,
            &clearance.bottom,
            &clearance.top,
            passing.get(policy)?,
        ];
        choices
            .into_iter()
            .find(|own| !passes(&clearance.effective) && clearance.may_assign(own) && passes(own))
            .copied()
    });
    moved.text()
}
