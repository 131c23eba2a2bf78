//! Who may work for a company, and what the firm loses by assigning them.

use fixedbitset::{Block, FixedBitSet};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    error::{Error, Result},
    paging::{Page, Paging},
    policy::{
        Org, ascending,
        ids::{ClassId, CompanyId},
        records::{class::CoolingOff, company::Company, user::User},
        views::BarView,
    },
    text::{Key, SortKey, search::Search},
    time::Time,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Availability {
    #[default]
    Free,
    Engaged,
    Barred,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Candidate {
    pub name: String,
    pub status: Availability,
    /// How many companies, now open to this user, the assignment would bar.
    pub loses: usize,
    /// Companies that would be left with nobody who may serve them.
    pub strands: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bar: Option<BarView>,
}

/// What an assignment costs.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Price {
    pub losses: Vec<Loss>,
    /// Companies left with nobody who may serve them.
    pub stranded: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Loss {
    pub user: String,
    pub companies: Vec<String>,
}

/// The blocks of a bit set that are not empty, each with its position.
#[derive(Default)]
struct SparseSet(Vec<(usize, Block)>);

impl SparseSet {
    /// Adds an index to the set. Indexes must be added in ascending order.
    fn push(&mut self, index: usize) {
        const BITS: usize = Block::BITS as usize;
        let bit = 1 << (index % BITS);
        match self.0.last_mut() {
            Some((position, block)) if *position == index / BITS => *block |= bit,
            _ => self.0.push((index / BITS, bit)),
        }
    }

    fn remove_from(&self, set: &mut FixedBitSet) {
        let blocks = set.as_mut_slice();
        for (position, block) in &self.0 {
            blocks[*position] &= !block;
        }
    }
}

/// The bars on a list of companies, as bit sets. It does `Standing::bar_on` for many users at once.
pub struct BarTable<'a> {
    org: &'a Org,
    at: Time,
    companies: Vec<&'a Company>,
    position: HashMap<CompanyId, usize>,
    members: HashMap<ClassId, (CoolingOff, FixedBitSet)>,
    /// The positions of each family's companies, keyed by the company at the top of the family.
    families: HashMap<CompanyId, SparseSet>,
    /// The positions of the projects. Projects are few, so each is judged separately.
    projects: Vec<usize>,
}

impl<'a> BarTable<'a> {
    pub fn new(org: &'a Org, includes: impl Fn(&Company) -> bool, at: Time) -> Self {
        let all = org.companies.values().map(|company| &**company);
        Self::of(org, all.filter(|company| includes(company)).collect(), at)
    }

    /// A table of the rivals of `clients`, in the order of their names, without outside parties.
    pub fn of_rivals(org: &'a Org, clients: &[CompanyId], at: Time) -> Self {
        let rivals = ascending(clients.iter().flat_map(|id| org.rivals_of(*id)).collect());
        let stored = rivals.into_iter().filter_map(|id| org.companies.by_id(id));
        let mut companies: Vec<_> = stored.map(|company| &**company).collect();
        companies.retain(|company| !company.outside);
        companies.sort_by_cached_key(|company| Key::of(&company.name));
        Self::of(org, companies, at)
    }

    fn of(org: &'a Org, companies: Vec<&'a Company>, at: Time) -> Self {
        let mut members = HashMap::default();
        let mut families = HashMap::<_, SparseSet>::default();
        let mut projects = Vec::new();

        for (index, company) in companies.iter().enumerate() {
            let Some(competitor) = org.competitor(company.id).filter(|_| !company.is_project())
            else {
                projects.push(index);
                continue;
            };
            families.entry(competitor.family).or_default().push(index);
            for class in competitor.classes {
                let empty = || {
                    (
                        org.cooling_off(*class),
                        FixedBitSet::with_capacity(companies.len()),
                    )
                };
                members.entry(*class).or_insert_with(empty).1.insert(index);
            }
        }

        let position = companies
            .iter()
            .enumerate()
            .map(|(index, company)| (company.id, index))
            .collect();
        Self {
            org,
            at,
            companies,
            position,
            members,
            families,
            projects,
        }
    }

    fn nothing(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.companies.len())
    }

    /// The companies for which a user has a waiver, in force or not.
    fn with_waiver(&self, user: &User) -> impl Iterator<Item = (usize, CompanyId)> {
        let waivers = self.org.standing(user.id, self.at).history.waivers.iter();
        let named = waivers.flat_map(|waiver| waiver.client.into_iter().chain([waiver.company]));
        named.filter_map(|company| Some((*self.position.get(&company)?, company)))
    }

    pub fn open_to(&self, user: &User) -> FixedBitSet {
        let mut open = self.nothing();
        open.insert_range(..);

        let standing = self.org.standing(user.id, self.at);
        // The companies that the current engagement bars. The set is reused for each engagement.
        let mut closed = self.nothing();

        for engagement in &standing.history.engagements {
            let company = engagement.client.unwrap_or(engagement.company);
            let Some(client) = self.org.competitor(company) else {
                continue;
            };

            closed.clear();
            for (cooling_off, rivals) in client
                .classes
                .iter()
                .filter_map(|class| self.members.get(class))
            {
                if engagement.bars(*cooling_off, self.org.zone(), self.at) {
                    closed.union_with(rivals);
                }
            }
            if let Some(family) = self.families.get(&client.family) {
                family.remove_from(&mut closed);
            }
            open.difference_with(&closed);
        }

        let waived = self.with_waiver(user).map(|(index, _)| index);
        let unsure: Vec<_> = match standing.history.screens.is_empty() {
            true => waived.chain(self.projects.iter().copied()).collect(),
            false => waived.chain(open.ones()).collect(),
        };
        for index in unsure {
            open.set(index, standing.bar_on(self.companies[index].id).is_none());
        }
        open
    }

    fn unserved_set(&self) -> FixedBitSet {
        let mut unserved = self.nothing();
        unserved.insert_range(..);
        for user in self.org.users.values().filter(|user| user.active) {
            if unserved.is_clear() {
                break;
            }
            unserved.difference_with(&self.open_to(user));
        }
        unserved
    }

    /// The companies that no active user may serve.
    pub fn unserved(&self) -> Vec<&'a Company> {
        self.unserved_set()
            .ones()
            .map(|index| self.companies[index])
            .collect()
    }

    pub fn all_names(&self) -> Vec<String> {
        self.names(0..self.companies.len())
    }

    pub fn names(&self, indexes: impl Iterator<Item = usize>) -> Vec<String> {
        indexes
            .map(|index| self.companies[index].name.to_string())
            .collect()
    }
}

impl Org {
    pub fn availability(&self, user: &User, company: CompanyId, at: Time) -> Availability {
        let standing = self.standing(user.id, at);
        match (standing.bar_on(company), standing.work_for(company)) {
            (Some(_), _) => Availability::Barred,
            (None, Some(_)) => Availability::Engaged,
            (None, None) => Availability::Free,
        }
    }
}

/// The active users who have this status. The users whose assignment costs least come first.
pub fn candidates(
    org: &Org,
    company: &str,
    status: Availability,
    search: &Search,
    at: Time,
    paging: &Paging,
) -> Result<Page<Candidate>> {
    let company = org
        .companies
        .named(company)
        .ok_or_else(|| Error::not_found("company", company))?;
    let named = org.with_clients(&[company.id]);
    let market = BarTable::of_rivals(org, &named, at);
    let mut served = market.nothing();
    let mut served_twice = market.nothing();
    let mut listed = Vec::new();

    for (key, user) in org.users.after(None).filter(|(_, user)| user.active) {
        let open = market.open_to(user);
        served_twice.union_with(&(&served & &open));
        served.union_with(&open);

        let is_found = user.answers_to(search, &org.name_shown_for(user));
        if is_found && org.availability(user, company.id, at) == status {
            listed.push((
                key,
                user,
                if status == Availability::Free {
                    open
                } else {
                    market.nothing()
                },
            ));
        }
    }

    let ranked = listed.iter().map(|(key, user, lost)| {
        (
            (
                lost.difference_count(&served_twice),
                lost.count_ones(..),
                SortKey::of(&org.name_shown_for(user)),
                Key::clone(key),
            ),
            (user, lost),
        )
    });

    let mut ranked: Vec<_> = ranked.collect();
    ranked.sort_unstable_by(|a, b| a.0.cmp(&b.0));

    Ok(paging.slice(ranked)?.map(|(user, lost)| Candidate {
        name: user.name.to_string(),
        status,
        loses: lost.count_ones(..),
        strands: market.names(lost.difference(&served_twice)),
        bar: org
            .standing(user.id, at)
            .bar_on(company.id)
            .map(|bar| BarView::of(org, company.id, &bar)),
    }))
}

/// The companies that are open to each user now, and that work for `company` would bar.
pub fn losses(org: &Org, company: CompanyId, at: Time) -> impl Fn(&User) -> Vec<String> {
    let market = BarTable::of_rivals(org, &org.with_clients(&[company]), at);
    move |user| market.names(market.open_to(user).ones())
}

/// The price of the engagements `ids`: what was open in `before` and is barred in `after`.
pub fn price(before: &Org, after: &Org, ids: &[i64], at: Time) -> Price {
    let engagements: Vec<_> = ids
        .iter()
        .filter_map(|id| after.engagements.get(id))
        .collect();

    let clients = ascending(
        engagements
            .iter()
            .flat_map(|engagement| engagement.companies())
            .collect(),
    );

    let was = BarTable::of_rivals(before, &clients, at);
    let is = BarTable::of_rivals(after, &clients, at);
    let losses = engagements
        .iter()
        .filter_map(|engagement| after.users.by_id(engagement.user))
        .map(|user| Loss {
            user: user.name.to_string(),
            companies: was.names(was.open_to(user).difference(&is.open_to(user))),
        });

    Price {
        losses: losses.collect(),
        stranded: is.names(is.unserved_set().difference(&was.unserved_set())),
    }
}
