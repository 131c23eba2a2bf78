//! Which tags a company, a project or an area has after a change.

use super::draft::Draft;
use crate::policy::{
    ids::CompanyId,
    org::Org,
    records::{Record, company::Company},
    tag::Tag,
};

impl Draft<'_> {
    /// The own and the absorbed tags of a company or a project that is put. A project that moves
    /// gives up all its tags, or its documents would pass to the new client.
    pub fn tags_for(
        &self,
        id: CompanyId,
        stored: Option<&Company>,
        client: Option<CompanyId>,
    ) -> (Option<Tag>, Vec<Tag>) {
        let slug = &self.org.slug;
        let fresh = match (stored, client) {
            (Some(stored), _) if stored.client == client => {
                return (stored.tag, stored.absorbed_tags.clone());
            }
            (Some(_), Some(client)) => Tag::after_move(slug, id.0, self.now, client),
            _ => Tag::new(slug, id.0, self.now),
        };
        (Some(fresh), Vec::new())
    }

    /// Gives their earlier tags to the records that a restore has brought back or moved back. A
    /// record that only has the name of a deleted one keeps its own, and no tag is given twice.
    pub(super) fn restore_tags(&mut self, earlier: &Org) {
        let is_back = |before: &Option<Record>, after: &Record| match (before, after) {
            (None, Record::Company(_) | Record::Area(_)) => true,
            (Some(Record::Company(was)), Record::Company(is)) => was.client != is.client,
            _ => false,
        };
        let edits = self.edits.values().map(|(edit, _)| edit);
        let returned: Vec<_> = edits
            .filter_map(|edit| edit.after.clone().filter(|it| is_back(&edit.before, it)))
            .collect();

        for record in returned {
            let is_free = |tag: &Tag| self.org.tagged(*tag).is_none();
            match record {
                Record::Company(company) => {
                    let old = earlier.companies.by_name(&company.name);
                    let mut tags = old.map(|old| earlier.tags_of(old)).unwrap_or_default();
                    tags.retain(is_free);
                    if let Some((own, absorbed)) = tags.split_first() {
                        self.edit(company, |company| {
                            company.tag = Some(*own);
                            company.absorbed_tags = absorbed.to_vec();
                        });
                    }
                }
                Record::Area(area) => {
                    let old = earlier.areas.by_name(&area.name);
                    let tag = old.and_then(|old| earlier.tag_of_area(old));
                    if let Some(tag) = tag.filter(is_free) {
                        self.edit(area, |area| area.tag = Some(tag));
                    }
                }
                _ => {}
            }
        }
    }
}
