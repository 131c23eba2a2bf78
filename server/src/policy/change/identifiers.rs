//! Setting, changing and removing the ids, e-mail addresses and aliases of users and companies.

use super::draft::{Draft, Step};
use crate::{
    error::Code,
    policy::identity::{Identity, add_once},
    text::{Key, Name, check_email, check_name, quoted},
};

const MAX_ALIASES: usize = 256;

/// A write to a record's identifiers. `None` keeps the stored value, and an empty text removes it.
pub struct IdentityPatch<'a> {
    pub external_id: Option<&'a str>,
    pub email: Option<&'a str>,
    pub aliases: Option<&'a [String]>,
}

impl Draft<'_> {
    /// The new value of an optional text field. `None` keeps `stored`, and an empty text clears it.
    pub fn patched_text(
        &mut self,
        field: &str,
        given: Option<&str>,
        stored: Option<&Name>,
    ) -> Option<Name> {
        let Some(given) = given.map(str::trim) else {
            return stored.cloned();
        };
        if given.is_empty() {
            return None;
        }

        let form = if field == "email" {
            check_email(given)
        } else {
            check_name(given)
        };
        match self.valid(field, form) {
            Ok(()) => Some(given.into()),
            Err(_) => stored.cloned(),
        }
    }

    fn patched_identifier(
        &mut self,
        field: &str,
        given: Option<&str>,
        stored: Option<&Name>,
    ) -> Option<Name> {
        let text = self.patched_text(field, given, stored)?;
        let same = stored.filter(|stored| Key::of(stored) == Key::of(&text));
        Some(self.spelling(text, same))
    }

    fn aliases(&mut self, given: &[String], stored: usize) -> Step<Vec<Name>> {
        self.limit_aliases(given.len(), stored)?;

        let mut aliases = Vec::new();
        for alias in given {
            self.valid("aliases", check_name(alias))?;
            add_once(&mut aliases, alias.trim().into());
        }
        Ok(aliases)
    }

    /// A record that an earlier release stored with too many may keep them.
    pub(super) fn limit_aliases(&mut self, count: usize, stored: usize) -> Step {
        if count <= MAX_ALIASES.max(stored) {
            return Ok(());
        }
        let cause =
            format!("a record has at most {MAX_ALIASES} aliases, and this would have {count}");
        self.refuse(Code::Invalid, "aliases", cause)
    }

    pub fn patched_identity(
        &mut self,
        patch: IdentityPatch,
        stored: Option<&Identity>,
    ) -> Identity {
        let old = stored.cloned().unwrap_or_default();
        let mut new = Identity {
            external_id: self.patched_identifier(
                "external_id",
                patch.external_id,
                old.external_id.as_ref(),
            ),
            email: self.patched_identifier("email", patch.email, old.email.as_ref()),
            ..old.clone()
        };

        if let Some(Ok(aliases)) = patch
            .aliases
            .map(|given| self.aliases(given, old.aliases.len()))
        {
            new.aliases = aliases;
        }

        if let Some(id) = &old.external_id
            && new.external_id.as_deref().map(Key::of) != Some(Key::of(id))
        {
            let cause = format!("{} already has the id {}", self.record, quoted(id));
            self.require_override("external_id", cause);
        }

        let mut former = std::mem::take(&mut new.former_identifiers);
        for (_, text) in old.identifiers() {
            add_once(&mut former, text.clone());
        }
        former.retain(|text| !new.has(&Key::of(text)));
        Identity {
            former_identifiers: former,
            ..new
        }
    }
}
