//! What a row does to a user.

use std::sync::Arc;

use super::{
    matching::{PartyRow, Repetition},
    row::ImportRow,
};
use crate::{
    error::Code,
    policy::{
        change::draft::{Draft, Step},
        identity::Identity,
        records::user::{LoginDoc, User, UserDoc},
    },
    text::{Key, Name, quoted},
};

impl PartyRow for UserDoc {
    type Record = User;

    fn name(&self) -> &str {
        &self.name
    }

    fn identity(&self) -> Identity {
        Identity {
            external_id: self.external_id.as_deref().map(Name::from),
            email: self.email.as_deref().map(Name::from),
            ..Identity::NONE
        }
    }

    fn keeping_id(self) -> Self {
        Self {
            external_id: None,
            ..self
        }
    }

    fn follow_directory(&mut self, draft: &Draft) {
        // With an id or address that the directory has replaced, the row would add a duplicate.
        let main = self.external_id.as_deref().or(self.email.as_deref());
        let former = main.and_then(|text| draft.formerly_identified(text));
        if let Some(user) = former.filter(|user| user.naming().goes_by(&self.name)) {
            self.name = user.name.to_string();
            self.external_id = None;
            self.email = None;
            return;
        }

        let Some(name) = draft.renamed_in_directory(&self.name) else {
            return;
        };
        // If the row has another id than the renamed user, it is about a namesake.
        let id = self.external_id.as_deref();
        let holder = id.map(|id| draft.org.users.by_identifier(id));
        if holder.is_none_or(|holder| holder.is_some_and(|user| user.name == name)) {
            self.name = name.into();
        }
    }

    fn put(mut self, draft: &mut Draft, name: &str) -> Step {
        if let Some(user) = draft.org.users.by_name(name).cloned() {
            draft.drop_lost_label(&user, &mut self);
            self.subjects = self.subjects.map(|given| with_stored_logins(&user, given));
            // An address from a merged record is an alias, and must not replace the user's own.
            self.email = self.email.filter(|email| {
                !user
                    .identity
                    .aliases
                    .iter()
                    .any(|alias| Key::of(alias) == Key::of(email))
            });
        }
        draft.put_user(Self {
            name: name.to_owned(),
            ..self
        })
    }

    fn compare(first: &ImportRow<Self>, later: &ImportRow<Self>) -> Repetition {
        let folded = |doc: &Self| Self {
            name: Key::of(&doc.name).as_str().to_owned(),
            ..doc.clone()
        };
        let is_identified = !later.values.identity().is_empty();

        if folded(&first.values) == folded(&later.values)
            && (is_identified || first.unread == later.unread)
        {
            Repetition::Same
        } else {
            Repetition::Contradicts
        }
    }

    fn add_other_name(draft: &mut Draft, user: Arc<User>, name: &str) -> Step {
        let cause = format!(
            "{} has this id, and so cannot be {} too",
            user.name,
            quoted(name)
        );
        draft.refuse(Code::Invalid, "name", cause)
    }
}

/// Merges a row's logins into the stored ones. A table adds and relabels logins, but removes none.
fn with_stored_logins(user: &User, given: Vec<LoginDoc>) -> Vec<LoginDoc> {
    let mut logins = UserDoc::of(user).subjects.unwrap_or_default();
    for login in given {
        match logins
            .iter_mut()
            .find(|known| Key::of(&known.name) == Key::of(&login.name))
        {
            Some(known) => *known = login,
            None => logins.push(login),
        }
    }
    logins
}
