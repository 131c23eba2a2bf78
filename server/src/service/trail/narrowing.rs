//! The parts of a search of the audit trail that need to know what records mean.

use crate::{
    error::Result,
    lattice::SubjectLabel,
    policy::{
        Org,
        ids::{CompanyId, RecordId, UserId},
        records::{Edit, RecordKind, object::Object, settings::Settings, user::User},
    },
    service::Tenant,
    store::{
        audit::{AuditEntry, Topic},
        edits,
    },
    text::Key,
};

/// The records whose edits are about `name`, although they are not stored under that name: the
/// owner of a login, and what a person or a client had before a rename.
pub fn records_behind(org: &Org, name: &str) -> Vec<RecordId> {
    let stored = org.stored_login(name).map(|login| login.user.id);
    let derived = org.derived_login_owners(&Key::of(name));
    let owners = derived.iter().map(|user| user.id).chain(stored);
    let mut ids: Vec<_> = owners.map(|user| user.0).collect();

    let user = org.users.named(name);
    let user = user.filter(|it| !it.former_names.is_empty());
    let company = org.companies.named(name);
    let company = company.filter(|it| !it.former_names.is_empty());
    if user.is_none() && company.is_none() {
        return ids;
    }

    let is_theirs = |(_, person, client): &(RecordId, UserId, CompanyId)| {
        user.is_some_and(|it| it.id == *person) || company.is_some_and(|it| it.id == *client)
    };
    let engagements = org.engagements.values();
    let engagements = engagements.map(|it| (it.id, it.user, it.company));
    let waivers = org.waivers.values().map(|it| (it.id, it.user, it.company));
    let screens = org.screens.values().map(|it| (it.id, it.user, it.company));
    let all = engagements.chain(waivers).chain(screens);
    ids.extend(all.filter(is_theirs).map(|(id, ..)| id));
    ids
}

fn labels_of(user: &User) -> Vec<&SubjectLabel> {
    user.stored_logins().map(|(_, label)| label).collect()
}

fn changes_a_label(edit: &Edit) -> bool {
    if let Some((Some(was), Some(is))) = edit.of::<User>() {
        labels_of(was) != labels_of(is)
    } else if let Some((Some(was), Some(is))) = edit.of::<Object>() {
        (was.marking.label, was.marking.area) != (is.marking.label, is.marking.area)
    } else if let Some((Some(was), Some(is))) = edit.of::<Settings>() {
        was.default_label != is.default_label || was.group_labels != is.group_labels
    } else {
        false
    }
}

fn changes_a_login(edit: &Edit) -> bool {
    matches!(edit.of::<User>(), Some((Some(was), Some(is))) if was.subjects != is.subjects)
}

fn changes_a_setting(edit: &Edit) -> bool {
    edit.of::<Settings>().is_some()
}

impl Tenant {
    /// Keeps the entries that are on a topic. The database cannot compare the fields of two bodies.
    pub(super) async fn keep_on_topic(
        &self,
        entries: &mut Vec<AuditEntry>,
        topic: Option<Topic>,
    ) -> Result<()> {
        let mut is_on_topic: fn(&Edit) -> bool = match topic {
            Some(Topic::Labels) => changes_a_label,
            Some(Topic::Logins) => changes_a_login,
            Some(Topic::Settings) => changes_a_setting,
            None => return Ok(()),
        };
        let (Some(newest), Some(oldest)) = (entries.first(), entries.last()) else {
            return Ok(());
        };

        let mut db = self.history_reader().await?;
        db.allow_long_calls();
        let span = oldest.revision..=newest.revision;
        let kinds = [RecordKind::User, RecordKind::Object, RecordKind::Settings];
        let found = edits::revisions_altering(&mut db, self.slug(), span, &kinds, &mut is_on_topic);
        let found = found.await?;
        entries.retain(|entry| found.contains(&entry.revision));
        Ok(())
    }
}
