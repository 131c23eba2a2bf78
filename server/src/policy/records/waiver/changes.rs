//! Granting and revoking waivers. A waiver covers only the engagements that existed when granted.

use super::{NewWaiver, Waiver};
use crate::{
    error::Code,
    policy::{
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        ids::{RecordContext, RecordId, ascending},
        wall::Bar,
    },
    text::check_reason,
};

impl Draft<'_> {
    pub fn waive(&mut self, request: NewWaiver) -> Step<RecordId> {
        let NewWaiver {
            user,
            company,
            reason,
            expires_at,
        } = request;
        let (user, company) = self.parties(&user, &company)?;
        self.require_client(company, "company", "waiver")?;
        self.valid("reason", check_reason(&reason))?;
        if expires_at.is_some_and(|end| end <= self.now) {
            return self.refuse(Code::Invalid, "expires_at", "this time has passed");
        }

        let standing = self.org.standing(user.id, self.now);
        if let Some(screen) = standing.screen_on(company) {
            let bar = Bar::Screen(screen).describe(&self.org, company);
            let cause = format!("{bar}; no waiver lifts a screen");
            return self.refuse(Code::WallScreened, "company", cause);
        }
        if standing.bar_on(company).is_none() {
            let cause = format!(
                "{} is not barred to {}",
                self.org.company_name(company),
                user.name
            );
            return self.refuse(Code::AlreadyDone, "company", cause);
        }

        let rivals = ascending(
            standing
                .conflicts(company)
                .map(|conflict| conflict.rival)
                .collect(),
        );

        let waiver = Waiver {
            id: self.new_id(),
            user: user.id,
            company,
            client: self.org.client_of(company),
            reason: reason.clone(),
            granted_at: self.now,
            expires_at,
            revoked_at: None,
            rivals: Some(rivals),
        };

        self.note = Some(reason);
        self.store(None, waiver.clone());
        for breach in self.org.breaches_on_using(&waiver, self.now) {
            self.tell(Topic::Breach, || format!("{}.", breach.message));
        }
        Ok(waiver.id)
    }

    pub fn revoke_waiver(&mut self, id: RecordId) -> Step {
        let Some(waiver) = self.org.waivers.get(&id).cloned() else {
            return self.refuse(Code::NotFound, "", format!("there is no waiver {id}"));
        };
        let now = self.now;
        if !waiver.is_in_force(now) {
            let cause = format!("waiver {id} is no longer in force");
            return self.refuse(Code::AlreadyDone, "", cause);
        }

        self.edit(waiver, |waiver| waiver.revoked_at = Some(now));
        Ok(())
    }

    /// Stores the rivals of waivers from release 0.1, which are otherwise derived from the history
    /// and the classes. Called before a change to either could widen such a waiver.
    pub fn pin_older_waivers(&mut self) {
        let older = self
            .org
            .waivers
            .values()
            .filter(|waiver| waiver.rivals.is_none() && waiver.is_in_force(self.now));
        for waiver in older.cloned().collect::<Vec<_>>() {
            let rivals = self
                .before
                .standing(waiver.user, self.now)
                .waived_rivals(&waiver)
                .into_owned();
            self.edit(waiver, |waiver| waiver.rivals = Some(rivals));
        }
    }
}
