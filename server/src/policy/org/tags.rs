//! Finding the tags of a record, and the record of a tag.

use super::Org;
use crate::policy::{
    ids::RecordId,
    records::{Record, area::Area, company::Company},
    tag::Tag,
};

impl Org {
    pub fn tag_of_company(&self, company: &Company) -> Option<Tag> {
        let older = || self.older_tags.of(company.id.0, company.client);
        company.tag.or_else(older)
    }

    pub fn tag_of_area(&self, area: &Area) -> Option<Tag> {
        area.tag.or_else(|| self.older_tags.of(area.id.0, None))
    }

    /// Every tag that finds a company: its own, and then those that it has absorbed.
    pub fn tags_of(&self, company: &Company) -> Vec<Tag> {
        let own = self.tag_of_company(company).into_iter();
        own.chain(company.absorbed_tags.iter().copied()).collect()
    }

    /// The one record that has a tag. A tag that could mean two records means neither.
    pub fn tagged(&self, tag: Tag) -> Option<RecordId> {
        let mut holders = self.by_tag.get(&tag)?;
        holders.next().copied().filter(|_| holders.next().is_none())
    }

    fn tags_of_record(&self, record: &Record) -> Vec<Tag> {
        match record {
            Record::Company(company) => self.tags_of(company),
            Record::Area(area) => self.tag_of_area(area).into_iter().collect(),
            _ => Vec::new(),
        }
    }

    pub(super) fn index_tags(&mut self, record: &Record) {
        for tag in self.tags_of_record(record) {
            self.by_tag.insert(tag, record.id());
        }
    }

    pub(super) fn unindex_tags(&mut self, record: &Record) {
        for tag in self.tags_of_record(record) {
            self.by_tag.remove(&tag, record.id());
        }
    }
}
