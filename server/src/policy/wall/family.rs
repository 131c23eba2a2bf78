//! Who competes with whom, given families and projects.

use std::collections::BTreeSet;

use foldhash::{HashMapExt, HashSet};

use super::kin;
use crate::policy::{
    ids::{ClassId, CompanyId, RecordContext, ascending},
    org::Org,
    records::{class::CoolingOff, company::Company},
};
use crate::{policy::records::class::Class, text::slips};

/// Up to this many classes are searched one by one.
const FEW_CLASSES: usize = 64;

/// A company or a project, as far as competing goes.
#[derive(Clone, Copy)]
pub struct Competitor<'a> {
    /// The top of the company's family. A project, or a company with no family, has its own id.
    pub family: CompanyId,
    /// The classes that the company counts in.
    pub classes: &'a [ClassId],
    pub is_project: bool,
    is_ascending: bool,
}

impl Competitor<'_> {
    pub fn counts_in(&self, class: ClassId) -> bool {
        if self.is_ascending {
            self.classes.binary_search(&class).is_ok()
        } else {
            self.classes.contains(&class)
        }
    }

    /// The common class that keeps the two apart for longest; none if they do not compete.
    pub fn rivalry(self, other: Self, org: &Org) -> Option<(CoolingOff, ClassId)> {
        if self.family == other.family {
            return None;
        }
        let (few, many) = match self.classes.len() <= other.classes.len() {
            true => (self, other),
            false => (other, self),
        };

        let hashed: Option<HashSet<_>> = (few.classes.len() > FEW_CLASSES && !many.is_ascending)
            .then(|| many.classes.iter().collect());
        let is_common = |class: &&ClassId| match &hashed {
            Some(hashed) => hashed.contains(class),
            None => many.counts_in(**class),
        };

        let common = few.classes.iter().filter(is_common);
        common.map(|class| (org.cooling_off(*class), *class)).max()
    }
}

impl Org {
    /// The pairs of classes whose names differ by a slip in typing. The older class comes first.
    pub fn twin_classes(&self) -> Vec<(&Class, &Class)> {
        let mut classes: Vec<&Class> = self.classes.values().map(|class| &**class).collect();
        classes.sort_by_key(|class| class.id);
        let pairs = slips::twins(classes.iter().map(|class| class.name.as_str()));
        pairs
            .into_iter()
            .map(|(older, newer)| (classes[older], classes[newer]))
            .collect()
    }

    pub fn cooling_off(&self, class: ClassId) -> CoolingOff {
        self.classes
            .by_id(class)
            .map_or(CoolingOff::Forever, |class| class.cooling_off())
    }

    pub fn competitor(&self, id: CompanyId) -> Option<Competitor<'_>> {
        Some(match self.kin(id) {
            Some(kin) => Competitor {
                family: kin.top,
                classes: &kin.classes,
                is_project: false,
                is_ascending: true,
            },
            None => {
                let company = self.companies.by_id(id)?;
                Competitor {
                    family: id,
                    classes: &company.classes,
                    is_project: company.is_project(),
                    is_ascending: false,
                }
            }
        })
    }

    pub fn counted_classes(&self, id: CompanyId) -> &[ClassId] {
        self.competitor(id)
            .map_or(&[], |competitor| competitor.classes)
    }

    /// The companies that count in a class, in the order of their names.
    pub fn member_ids(&self, class: ClassId) -> &[CompanyId] {
        let members = self.class_members.get_or_init(|| {
            let mut members = foldhash::HashMap::<_, Vec<_>>::new();
            for company in self.companies.values() {
                for class in self.counted_classes(company.id) {
                    members.entry(*class).or_default().push(company.id);
                }
            }
            members
        });
        members.get(&class).map_or(&[], Vec::as_slice)
    }

    pub fn members_of(&self, class: ClassId) -> impl Iterator<Item = &Company> {
        let ids = self.member_ids(class).iter();
        ids.filter_map(|id| Some(&**self.companies.by_id(*id)?))
    }

    /// Every competitor of a company or of a project, ascending.
    pub fn rivals_of(&self, id: CompanyId) -> Vec<CompanyId> {
        let classes = self.counted_classes(id).iter();
        let members = classes.flat_map(|class| self.member_ids(*class));
        let mut rivals = ascending(members.copied().collect());
        rivals.retain(|other| self.compete(id, *other));
        rivals
    }

    /// A company and all its descendants. The list ends even in a draft that has a cycle.
    pub fn with_descendants(&self, id: CompanyId) -> BTreeSet<CompanyId> {
        let mut found = BTreeSet::new();
        let mut waiting = vec![id];
        while let Some(id) = waiting.pop() {
            if found.insert(id) {
                waiting.extend(self.subsidiaries_of(id).map(|subsidiary| subsidiary.id));
            }
        }
        found
    }

    pub fn rivalry(&self, one: CompanyId, other: CompanyId) -> Option<(CoolingOff, ClassId)> {
        self.competitor(one)?.rivalry(self.competitor(other)?, self)
    }

    pub fn compete(&self, one: CompanyId, other: CompanyId) -> bool {
        self.rivalry(one, other).is_some()
    }

    pub fn competing_pair(&self, ids: &[CompanyId]) -> Option<(CompanyId, CompanyId)> {
        match *ids {
            [] | [_] => return None,
            [one, other] => return self.compete(one, other).then_some((one, other)),
            _ => {}
        }

        let mut members = foldhash::HashMap::with_capacity(ids.len());
        ids.iter().find_map(|id| {
            let Competitor {
                family, classes, ..
            } = self.competitor(*id)?;
            let (_, rival) = classes.iter().find_map(|class| {
                members
                    .insert(*class, (family, *id))
                    .filter(|(earlier_family, _)| *earlier_family != family)
            })?;
            Some((rival, *id))
        })
    }

    /// These companies and the client of each project among them, sorted.
    pub fn with_clients(&self, ids: &[CompanyId]) -> Vec<CompanyId> {
        let clients = ids.iter().filter_map(|id| self.client_of(*id));
        ascending(ids.iter().copied().chain(clients).collect())
    }

    pub fn ancestors<'a>(&'a self, company: &'a Company) -> impl Iterator<Item = &'a Company> {
        kin::ancestors(&self.companies, company)
    }

    /// A company or project, and then each company whose screens cover it: the client of a
    /// project, and the ancestors.
    pub fn lineage(&self, id: CompanyId) -> impl Iterator<Item = CompanyId> {
        let above = |id: &CompanyId| {
            let company = self.companies.by_id(*id)?;
            company.client.or(company.parent)
        };
        std::iter::successors(Some(id), above).take(kin::MAX_DEPTH + 1)
    }

    /// Every conflict-free set of these companies, each project with its client, or nothing if there
    /// are more than `most`.
    pub fn wall_labels(&self, companies: &[&Company], most: usize) -> Option<Vec<Vec<CompanyId>>> {
        if companies.len() >= most {
            return None;
        }

        // A project can be added only once its client has been.
        let mut open = companies.to_vec();
        open.sort_by_key(|company| company.is_project());

        let mut found = Vec::new();
        self.extend_label(&[], &open, most, &mut found).ok()?;
        Some(found)
    }

    /// Adds `chosen` to `found`, and then every conflict-free set of `chosen` and some of `open`.
    fn extend_label(
        &self,
        chosen: &[CompanyId],
        open: &[&Company],
        most: usize,
        found: &mut Vec<Vec<CompanyId>>,
    ) -> Result<(), TooManyLabels> {
        // At least half of a label's members can each be left out, which also bounds the recursion.
        if found.len() >= most || chosen.len() > 2 * most.ilog2() as usize {
            return Err(TooManyLabels);
        }
        found.push(ascending(chosen.to_vec()));

        for (index, company) in open.iter().enumerate() {
            if company
                .client
                .is_some_and(|client| !chosen.contains(&client))
            {
                continue;
            }
            let later = open[index + 1..].iter().copied();
            let rest: Vec<_> = later
                .filter(|other| !self.compete(other.id, company.id))
                .collect();
            self.extend_label(&[chosen, &[company.id]].concat(), &rest, most, found)?;
        }
        Ok(())
    }
}

struct TooManyLabels;
