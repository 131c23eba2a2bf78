//! Placing and lifting standing screens, and screening whoever joins their groups.

use std::sync::Arc;

use super::{NewStandingScreen, StandingScreen};
use crate::{
    error::{Code, Place},
    policy::{
        change::draft::{Draft, Step},
        ids::{RecordId, UserId},
        org::Org,
        records::{company::Company, notice::Notice, screen::Screen, user::User},
    },
    text::{Key, Name, check_reason, quoted},
};

impl Org {
    pub fn standing_screens_in_force(&self) -> impl Iterator<Item = &Arc<StandingScreen>> {
        self.standing_screens.values().filter(|it| it.is_in_force())
    }

    /// The screens that a standing screen has placed, whether in force or not.
    pub fn screens_placed_by(&self, standing: RecordId) -> impl Iterator<Item = &Arc<Screen>> {
        let later = self.screens.range(standing..).map(|(_, screen)| screen);
        later.filter(move |screen| screen.standing == Some(standing))
    }
}

impl Draft<'_> {
    /// Stores the standing screen. [`Self::follow_standing_screens`] then screens the members.
    pub fn place_standing_screen(&mut self, request: NewStandingScreen) -> Step<RecordId> {
        self.record = request.group.as_str().into();
        let group = self.directory_group(&request.group);
        let company = self.referred_party::<Company>("company", &request.company);
        let reason = self.valid("reason", check_reason(&request.reason));
        let (group, company, ()) = (group?, company?.id, reason?);

        let same = self.org.standing_screens_in_force().find(|other| {
            Key::of(&other.group) == Key::of(&group)
                && other.company == company
                && other.reason == request.reason
        });
        if let Some(same) = same {
            return Ok(same.id);
        }

        let id = self.new_id();
        let standing = StandingScreen {
            id,
            group,
            company,
            reason: request.reason,
            placed_at: self.now,
            lifted_at: None,
            lift_reason: None,
        };
        self.store(None, standing);
        Ok(id)
    }

    fn directory_group(&mut self, name: &str) -> Step<Name> {
        if let Some(group) = self.org.groups.by_name(name) {
            return Ok(group.name.clone());
        }
        let cause = match self.org.renamed_group(name) {
            Some(group) => format!("{} is now named {}", quoted(name), quoted(&group.name)),
            None => format!("the directory has sent no group named {}", quoted(name)),
        };
        self.refuse(Code::Invalid, "group", cause)
    }

    pub fn lift_standing_screen(&mut self, id: RecordId, reason: String) -> Step {
        let Some(standing) = self.org.standing_screens.get(&id).cloned() else {
            let cause = format!("there is no standing screen {id}");
            return self.refuse(Code::NotFound, "", cause);
        };
        self.valid("reason", check_reason(&reason))?;
        if !standing.is_in_force() {
            let cause = format!("standing screen {id} has been lifted");
            return self.refuse(Code::AlreadyDone, "", cause);
        }

        let now = self.now;
        let placed = self.org.screens_placed_by(id);
        let in_force = placed.filter(|it| it.is_in_force(now)).map(|it| it.id);
        for screen in in_force.collect::<Vec<_>>() {
            self.lift_screen(screen, reason.clone())?;
        }
        self.edit(standing, |standing| {
            standing.lifted_at = Some(now);
            standing.lift_reason = Some(reason);
        });
        Ok(())
    }

    /// Moves the standing screens of a renamed group to its new name.
    pub fn follow_in_standing_screens(&mut self, from: &str, to: &Name) {
        let key = Key::of(from);
        let in_force = self.org.standing_screens_in_force();
        let of_group = in_force.filter(|standing| Key::of(&standing.group) == key);
        for standing in of_group.cloned().collect::<Vec<_>>() {
            self.edit(standing, |standing| standing.group = to.clone());
        }
    }

    /// Screens each member whom a standing screen has never screened. It refuses nothing, since
    /// the directory could not try again.
    pub fn follow_standing_screens(&mut self) {
        let in_force = self.org.standing_screens_in_force().cloned();
        for standing in in_force.collect::<Vec<_>>() {
            for user in self.newcomers_to(&standing) {
                self.turn_to(Place::Top, "");
                let screen = Screen {
                    id: self.new_id(),
                    user,
                    company: standing.company,
                    reason: standing.reason.clone(),
                    placed_at: self.now,
                    expires_at: None,
                    lifted_at: None,
                    lift_reason: None,
                    notice: Notice::default(),
                    standing: Some(standing.id),
                };
                self.add_screen(screen);
            }
        }
    }

    fn newcomers_to(&self, standing: &StandingScreen) -> Vec<UserId> {
        let Some(group) = self.org.groups.by_name(&standing.group) else {
            return Vec::new();
        };

        // One more member must not cost a pass over a large group.
        let is_edited = |id: RecordId| self.edits.contains_key(&id);
        let mut members: Vec<_> = if is_edited(standing.id) || is_edited(group.id.0) {
            self.org.users_in(group.id).collect()
        } else {
            let edits = self.edits.values();
            let users = edits.filter_map(|(edit, _)| edit.of::<User>()?.1);
            let members = users.filter(|user| user.groups.contains(&group.id));
            members.map(|user| user.id).collect()
        };

        members.retain(|user| {
            let mut screens = self.org.standing(*user, self.now).history.screens.iter();
            screens.all(|screen| screen.standing != Some(standing.id))
        });
        members
    }
}
