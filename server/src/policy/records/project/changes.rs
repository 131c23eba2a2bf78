//! Adding, editing and closing projects.

use super::ProjectDoc;
use crate::{
    error::Code,
    policy::{
        change::draft::{Draft, Step},
        collection::Collection,
        ids::{CompanyId, RecordId},
    },
};

impl Draft<'_> {
    pub fn put_project(&mut self, doc: &ProjectDoc) -> Step {
        let client = self.client_for(doc)?;
        self.store_company(&[], &doc.common(), Some(client))
    }

    pub fn client_for(&mut self, doc: &ProjectDoc) -> Step<CompanyId> {
        self.record = doc.name.as_str().into();
        if doc.client.trim().is_empty() {
            return self.refuse(Code::Invalid, "client", "a project needs a client");
        }
        self.referred_company("client", &doc.client)
    }

    /// Ends the project's engagements that are running or still to start, and returns their ids.
    pub fn close_project(&mut self, name: &str) -> Step<Vec<RecordId>> {
        let project = self.listed(Collection::Projects, name)?;
        let engagements = self.org.engagements_with(project.id);
        let open = engagements.filter(|engagement| engagement.is_open(self.now));
        let ids: Vec<_> = open.map(|engagement| engagement.id).collect();

        for id in &ids {
            self.end(*id, None)?;
        }
        Ok(ids)
    }
}
