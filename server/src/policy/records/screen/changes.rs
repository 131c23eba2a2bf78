//! Placing and lifting screens.

use super::{NewScreen, Screen};
use crate::{
    error::Code,
    policy::{
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        ids::RecordId,
        records::notice::Notice,
    },
    text::check_reason,
};

impl Draft<'_> {
    pub fn place_screen(&mut self, request: NewScreen) -> Step<RecordId> {
        let (user, company) = self.parties(&request.user, &request.company)?;
        self.valid("reason", check_reason(&request.reason))?;
        if request.expires_at.is_some_and(|end| end <= self.now) {
            return self.refuse(Code::Invalid, "expires_at", "this time has passed");
        }

        let screen = Screen {
            id: self.new_id(),
            user: user.id,
            company,
            reason: request.reason,
            placed_at: self.now,
            expires_at: request.expires_at,
            lifted_at: None,
            lift_reason: None,
            notice: Notice::default(),
        };
        let id = screen.id;
        let usable = self.org.standing(user.id, self.now).usable();
        self.store(None, screen);

        let org = self.org.clone();
        let breaches = org.breaches_of(user.id, self.now);
        for (closed, bar) in breaches.iter().filter(|(held, _)| usable.contains(held)) {
            self.tell(Topic::Breach, || {
                format!(
                    "A breach opens, and access is denied: {}.",
                    bar.describe(&org, *closed)
                )
            });
        }
        Ok(id)
    }

    pub fn lift_screen(&mut self, id: RecordId, reason: String) -> Step {
        let Some(screen) = self.org.screens.get(&id).cloned() else {
            return self.refuse(Code::NotFound, "", format!("there is no screen {id}"));
        };
        self.valid("reason", check_reason(&reason))?;
        let now = self.now;
        if !screen.is_in_force(now) {
            let cause = format!("screen {id} is no longer in force");
            return self.refuse(Code::AlreadyDone, "", cause);
        }

        self.edit(screen, |screen| {
            screen.lifted_at = Some(now);
            screen.lift_reason = Some(reason);
        });
        Ok(())
    }
}
