//! What each company of a family counts in, worked out once for all decisions.

use foldhash::HashMap;

use crate::policy::{
    ids::{ClassId, CompanyId, ascending},
    index::table::RecordTable,
    records::company::Company,
};

/// The most companies from the top of a family to its bottom.
pub const MAX_DEPTH: usize = 32;

/// Of its own. Each is repeated for every descendant.
pub const MAX_CLASSES_OF_PARENT: usize = 100;

/// A company that has a parent or a subsidiary.
pub struct Kin {
    pub top: CompanyId,
    /// Its own, its ancestors' own and its descendants' own, ascending.
    pub classes: Vec<ClassId>,
    /// One bit for each class. Two that share no bit share no class, which spares reading the lists.
    pub summary: u128,
}

pub type Families = HashMap<CompanyId, Kin>;

pub fn bits_of(classes: &[ClassId]) -> u128 {
    classes
        .iter()
        .fold(0, |bits, class| bits | 1 << (class.0 & 127))
}

/// The parent first. It ends even in a draft that has a cycle.
pub fn ancestors<'a>(
    companies: &'a RecordTable<Company>,
    company: &'a Company,
) -> impl Iterator<Item = &'a Company> {
    let parent_of = |child: &&'a Company| companies.by_id(child.parent?).map(|parent| &**parent);
    std::iter::successors(Some(company), parent_of)
        .skip(1)
        .take(MAX_DEPTH)
}

pub fn families(
    companies: &RecordTable<Company>,
    subsidiaries: impl Iterator<Item = CompanyId>,
) -> Families {
    fn entry<'f>(families: &'f mut Families, company: &Company, top: CompanyId) -> &'f mut Kin {
        families.entry(company.id).or_insert_with(|| Kin {
            top,
            classes: company.classes.clone(),
            summary: 0,
        })
    }

    let mut families = Families::default();
    for company in subsidiaries.filter_map(|id| companies.by_id(id)) {
        let above: Vec<_> = ancestors(companies, company).collect();
        let top = above.last().map_or(company.id, |top| top.id);

        for ancestor in above {
            let upwards = &mut entry(&mut families, ancestor, top).classes;
            upwards.extend(&company.classes);
            let downwards = &mut entry(&mut families, company, top).classes;
            // Only a draft that is about to be refused has more.
            downwards.extend(ancestor.classes.iter().take(MAX_CLASSES_OF_PARENT));
        }
    }

    for kin in families.values_mut() {
        kin.classes = ascending(std::mem::take(&mut kin.classes));
        kin.summary = bits_of(&kin.classes);
    }
    families
}
