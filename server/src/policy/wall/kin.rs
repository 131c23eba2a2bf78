//! What each company of a family counts in, worked out once for all decisions.

use foldhash::HashMap;

use crate::policy::{
    ids::{ClassId, CompanyId, ascending},
    index::table::RecordTable,
    records::company::Company,
};

/// The most companies from the top of a family to its bottom.
pub const MAX_DEPTH: usize = 32;

/// The most classes that a parent may have itself. Each is repeated for every descendant.
pub const MAX_CLASSES_OF_PARENT: usize = 100;

/// A company that has a parent or a subsidiary.
pub struct Kin {
    pub top: CompanyId,
    /// The classes of the company, of its ancestors and of its descendants, sorted.
    pub classes: Vec<ClassId>,
}

pub type Families = HashMap<CompanyId, Kin>;

/// A company's ancestors, its parent first. The list ends even in a draft that has a cycle.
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
    }
    families
}
