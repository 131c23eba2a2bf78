//! Importing a project's row, which is treated like a company's row but also names the client.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{
    matching::{PartyRow, Repetition},
    row::ImportRow,
};
use crate::{
    error::Place,
    policy::{
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        identity::Identity,
        ids::CompanyId,
        party::with_client,
        records::{
            company::{Company, CompanyDoc},
            project::ProjectDoc,
        },
    },
    text::Key,
};

impl Draft<'_> {
    /// Adds the client to the name of each project that shares its name with another client's. Such
    /// a row would otherwise move the other client's project, and its team.
    pub(super) fn name_projects_apart(&mut self, rows: &mut [ImportRow<ProjectDoc>]) {
        let org = self.before;
        let mut clients: HashMap<Key, HashSet<CompanyId>> = HashMap::default();
        for ProjectDoc { name, client, .. } in rows.iter().map(|row| &row.values) {
            clients
                .entry(Key::of(name))
                .or_default()
                .extend(org.companies.named(client).map(|it| it.id));
        }

        for ImportRow { number, values, .. } in rows {
            let Some(client) = org.companies.named(&values.client) else {
                continue;
            };
            let own_name = with_client(&values.name, &client.name);
            let identified = values
                .external_id
                .as_deref()
                .and_then(|id| org.companies.by_identifier(id));
            let stored = identified.or(org.project_of(client, &values.name));
            if let Some(stored) = stored {
                if Key::of(&stored.name) == Key::of(&own_name) {
                    values.name = own_name;
                }
                continue;
            }

            let is_taken = org
                .companies
                .named(&values.name)
                .is_some_and(|it| it.is_project());
            let is_shared =
                clients[&Key::of(&values.name)].len() > 1 || org.has_client_namesakes(&values.name);
            if is_taken || is_shared {
                self.turn_to(Place::Row(*number), &values.name);
                self.tell(Topic::Identity, || format!("Another client has a project of this name, so this one is added as {own_name}."));
                values.name = own_name;
            }
        }
    }
}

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
