//! Names, ids and aliases that find a different record than before.

use super::{
    cause::{Cause, Handle},
    comparison::StateComparison,
    leaving::Move,
};
use crate::{
    policy::{
        identity::Naming,
        index::names::Clue,
        party::Party,
        records::{Stored, company::Company, user::User},
    },
    text::{Key, Name},
};

/// A text that no longer finds its record.
struct Stray<'a, P> {
    text: &'a Name,
    from: &'a P,
    to: Option<&'a P>,
}

/// The name and the identifiers of a record.
fn texts_of(naming: Naming<'_>) -> impl Iterator<Item = &Name> {
    let identifiers = naming.identity.identifiers().map(|(_, text)| text);
    std::iter::once(naming.name).chain(identifiers)
}

impl<'a> StateComparison<'a> {
    pub fn compare_names(&mut self) {
        for stray in self.strays::<User>() {
            if let Some(user) = stray.to {
                let opening = self.opening(Cause::OtherUser);
                opening.things.insert(stray.text.clone());
                opening.people.add(user.id);
            }
        }

        for Stray { text, from, to } in self.strays::<Company>() {
            self.compare_company_name(text, from, to);
        }
        // The name of a project stands for its client too.
        for (was, is) in self.edited::<Company>() {
            match (was, is) {
                (Some(was), Some(is)) if was.client != is.client => {
                    self.compare_company_name(&was.name, was, Some(is));
                }
                (Some(was), None) if self.is_guarded_and_gone(was) => {
                    self.compare_company_name(&was.name, was, None);
                }
                _ => {}
            }
        }
    }

    /// Whether a project is deleted while someone is barred from its client. Deleting a company
    /// lifts its bars, and is reported as lifted bars instead.
    fn is_guarded_and_gone(&mut self, project: &Company) -> bool {
        self.company_now(project.id).is_none()
            && (project.client).is_some_and(|client| !self.barred_from(client).is_empty())
    }

    fn compare_company_name(&mut self, text: &str, from: &Company, to: Option<&Company>) {
        let to = to.map(|to| self.after.with_clients(&[to.id]));
        self.compare_move(&Move {
            handle: Handle::Name,
            thing: text,
            holder: from.id.0,
            from: &self.before.with_clients(&[from.id]),
            to: to.as_deref(),
        });
    }

    fn strays<P: Party + Stored + 'a>(&self) -> Vec<Stray<'a, P>> {
        let mut strays = Vec::new();
        for (was, is) in self.edited::<P>() {
            strays.extend(was.iter().flat_map(|was| self.texts_lost_by(*was)));
            strays.extend(is.iter().flat_map(|is| self.old_texts_taken_by(*is)));
        }
        strays
    }

    /// The texts that no longer find `was`. A former name is not lost, since it stays reserved.
    fn texts_lost_by<P: Party>(&self, was: &'a P) -> Vec<Stray<'a, P>> {
        let naming = was.naming();
        let now = self
            .after
            .survivor::<P>(naming.id)
            .map(|now| now.naming().id);
        let stray = |text: &'a Name| {
            let to = P::table(self.after).named(text).map(|to| &**to);
            let is_lost = match to {
                Some(to) => Some(to.naming().id) != now,
                None => now.is_some() && text != naming.name,
            };
            is_lost.then_some(Stray {
                text,
                from: was,
                to,
            })
        };
        texts_of(naming).filter_map(stray).collect()
    }

    /// The texts that `is` gains and another record once had. Applications may still use them.
    fn old_texts_taken_by<P: Party>(&self, is: &'a P) -> Vec<Stray<'a, P>> {
        let naming = is.naming();
        let is_another = |former: &&P| {
            let now = self.after.survivor::<P>(former.naming().id);
            now.is_none_or(|now| now.naming().id != naming.id)
        };
        let stray = |text: &'a Name| {
            let formers = self.before.with_clue::<P>(Clue::Former(Key::of(text)));
            let from = formers.map(|former| &**former).find(is_another)?;
            let is_new = P::table(self.before).named(text).is_none();
            is_new.then_some(Stray {
                text,
                from,
                to: Some(is),
            })
        };
        texts_of(naming).filter_map(stray).collect()
    }
}
