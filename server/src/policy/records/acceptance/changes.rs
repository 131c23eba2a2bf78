//! Accepting a finding, and reopening it.

use super::Acceptance;
use crate::{
    policy::change::draft::{Draft, Step},
    text::check_reason,
};

impl Draft<'_> {
    pub fn accept(&mut self, finding: String, title: String, note: Option<String>) -> Step {
        let before = self.org.acceptances.get(&finding).cloned();
        let Some(note) = note else {
            let acceptance = self.existing(before, "accepted finding", &finding)?;
            self.delete(acceptance);
            return Ok(());
        };
        self.valid("note", check_reason(&note))?;

        let id = before
            .as_ref()
            .map_or_else(|| self.new_id(), |acceptance| acceptance.id);
        self.note = Some(note.clone());

        self.store(
            before,
            Acceptance {
                id,
                finding,
                title,
                note,
                by: self.author.name.clone(),
                at: self.now,
            },
        );

        Ok(())
    }
}
