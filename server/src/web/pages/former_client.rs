//! The company of someone's past work, which may be stored under another name, or not at all.

use super::prelude::*;
use crate::{analysis::conflicts::matches, web::picking::Choice};

const MAX_LOOKALIKES: usize = 5;

/// What `engagements/former-client.html` shows.
pub struct FormerClient {
    pub name: String,
    pub is_stored: bool,
    /// The other stored companies that the name may be.
    pub lookalikes: Vec<Choice>,
}

impl FormerClient {
    /// `None` if no name has been given.
    pub async fn named(page: &OrgPage, name: &str) -> Result<Option<Self>> {
        let (org, name) = (&*page.org, name.trim());
        if name.is_empty() {
            return Ok(None);
        }

        let find = || Ok(matches::find(org, [name].into_iter(), page.now).0);
        let found = page.tenant.run(Work::Analysis, find).await?;
        let stored = org.companies.named(name);
        let others = found
            .iter()
            .filter_map(|it| org.companies.by_name(&it.name));
        let others = others.filter(|other| stored.is_none_or(|it| it.id != other.id));

        let choices = others.map(|other| Choice::of_company(org, other));
        Ok(Some(Self {
            name: name.into(),
            is_stored: stored.is_some(),
            lookalikes: choices.take(MAX_LOOKALIKES).collect(),
        }))
    }

    /// The classes of the outside party to add, if the form asks for one and it is needed.
    pub fn classes_to_add(&self, adds_party: Flag, classes: &[String]) -> Option<Vec<String>> {
        (adds_party.is_set() && !self.is_stored).then(|| classes.to_vec())
    }

    /// Whether the form has yet to say which company this is.
    pub fn is_unsettled(&self, adds_party: Flag) -> bool {
        !self.is_stored && !adds_party.is_set()
    }
}
