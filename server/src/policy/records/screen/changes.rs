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

        // A second reason needs a screen of its own, which outlasts the lifting of the first.
        let history = self.org.standing(user.id, self.now).history;
        let in_force = history.screens.iter().filter(|it| it.is_in_force(self.now));
        let mut others = in_force.filter(|other| other.company == company);
        let same = others.clone().find(|other| {
            other.standing.is_none()
                && other.reason == request.reason
                && other.expires_at == request.expires_at
        });
        if let Some(same) = same {
            return Ok(same.id);
        }
        if let Some(other) = others.next().map(|other| other.id) {
            let company = self.org.company_name(company);
            self.tell(Topic::Access, || {
                format!(
                    "{} is screened from {company} already, by screen {other}. Each screen is \
                     lifted by itself.",
                    user.name
                )
            });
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
            standing: None,
        };
        let id = screen.id;
        self.add_screen(screen);
        Ok(id)
    }

    /// Stores a new screen, and notes the breaches that it opens.
    pub fn add_screen(&mut self, screen: Screen) {
        let user = screen.user;
        let usable = self.org.standing(user, self.now).usable();
        self.store(None, screen);

        let breaches = self.org.breaches_of(user, self.now);
        for (closed, bar) in breaches.iter().filter(|(held, _)| usable.contains(held)) {
            self.notes.add(Topic::Breach, self.place, || {
                format!(
                    "A breach opens, and access is denied: {}.",
                    bar.describe(&self.org, *closed)
                )
            });
        }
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

        let (user, company) = (screen.user, screen.company);
        self.edit(screen, |screen| {
            screen.lifted_at = Some(now);
            screen.lift_reason = Some(reason);
        });

        // Whoever lifts a screen expects the company to open.
        if let Some(bar) = self.org.standing(user, now).bar_on(company) {
            self.notes.add(Topic::Access, self.place, || {
                format!("Another bar stays: {}.", bar.describe(&self.org, company))
            });
        }
        Ok(())
    }
}
