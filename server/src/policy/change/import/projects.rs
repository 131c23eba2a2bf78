//! Importing a project's row, which is treated like a company's row but also names the client.

use std::sync::Arc;

use super::{
    matching::{PartyRow, Repetition},
    row::ImportRow,
};
use crate::{
    policy::{
        change::draft::{Draft, Step},
        identity::Identity,
        records::{
            company::{Company, CompanyDoc},
            project::ProjectDoc,
        },
    },
    text::Key,
};

impl PartyRow for ProjectDoc {
    type Record = Company;

    fn name(&self) -> &str {
        &self.name
    }

    fn identity(&self) -> Identity {
        self.common().identity()
    }

    fn keeping_id(self) -> Self {
        Self {
            external_id: None,
            ..self
        }
    }

    fn put(self, draft: &mut Draft, name: &str) -> Step {
        let client = draft.client_for(&self)?;
        self.common().add_to(draft, name, Some(client))
    }

    fn compare(first: &ImportRow<Self>, later: &ImportRow<Self>) -> Repetition {
        if Key::of(&first.values.client) != Key::of(&later.values.client) {
            return Repetition::Contradicts;
        }
        let common = |row: &ImportRow<Self>| ImportRow {
            number: row.number,
            values: row.values.common(),
            unread: row.unread,
        };
        CompanyDoc::compare(&common(first), &common(later))
    }

    fn add_other_name(draft: &mut Draft, project: Arc<Company>, name: &str) -> Step {
        CompanyDoc::add_other_name(draft, project, name)
    }
}
