//! Acknowledging a notice.

use super::{Acknowledgement, Notice};
use crate::{
    error::Code,
    policy::{
        change::draft::{Draft, Step},
        ids::RecordId,
    },
    text::check_reason,
};

impl Draft<'_> {
    pub fn acknowledge(&mut self, id: RecordId, note: String) -> Step {
        let Some(notice) = self.org.notice(id, self.now) else {
            return self.refuse(Code::NotFound, "", format!("there is no notice {id}"));
        };
        self.valid("note", check_reason(&note))?;
        if notice.acknowledged {
            let cause = format!("notice {id} has already been acknowledged");
            return self.refuse(Code::AlreadyDone, "", cause);
        }

        self.note = Some(note.clone());
        let acknowledgement = Acknowledgement {
            at: self.now,
            by: self.author.name.clone(),
            note,
        };
        let acknowledge =
            |notice: &mut Notice| notice.acknowledgement = Some(Box::new(acknowledgement));

        if let Some(screen) = self.org.screens.get(&id).cloned() {
            self.edit(screen, |screen| acknowledge(&mut screen.notice));
        } else if let Some(engagement) = self.org.engagements.get(&id).cloned() {
            self.edit(engagement, |engagement| {
                acknowledge(engagement.notice.get_or_insert_default())
            });
        }
        Ok(())
    }
}
