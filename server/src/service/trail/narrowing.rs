//! The parts of a search of the audit trail that need to know what records mean.

use crate::{
    error::Result,
    lattice::SubjectLabel,
    parallel::blocking,
    policy::{
        Org,
        ids::{CompanyId, RecordId, TeamId, UserId},
        records::{Edit, RecordKind, object::Object, settings::Settings, user::User},
    },
    service::Tenant,
    store::{
        audit::{AuditEntry, Behind, Topic},
        edits::{self, Among},
    },
    text::Key,
};

/// The records whose edits are about `name`, although they are not stored under that name: the
/// owner of a login or of a display name, and the history of a person or a client.
fn records_behind(org: &Org, name: &str) -> Vec<RecordId> {
    let key = Key::of(name);
    let stored = org.stored_login(name).map(|login| login.user.id);
    let derived = org.derived_login_owners(&key);
    let owners = derived.iter().map(|user| user.id).chain(stored);

    let users = org.users.values();
    let shown = users.filter(|user| Key::of(&org.name_shown_for(user)) == key);
    let people: Vec<_> = shown.chain(org.users.named(name)).map(|it| it.id).collect();
    let company = org.companies.named(name).map(|company| company.id);
    let companies = company
        .into_iter()
        .flat_map(|id| org.projects_of(id).map(|it| it.id));
    let companies: Vec<_> = companies.chain(company).collect();

    let is_theirs = |(_, person, client): &(RecordId, UserId, CompanyId)| {
        people.contains(person) || companies.contains(client)
    };
    let engagements = org.engagements.values();
    let engagements = engagements.map(|it| (it.id, it.user, it.company));
    let waivers = org.waivers.values().map(|it| (it.id, it.user, it.company));
    let screens = org.screens.values().map(|it| (it.id, it.user, it.company));
    let history = engagements.chain(waivers).chain(screens).filter(is_theirs);

    let users = owners.chain(people.iter().copied()).map(|user| user.0);
    users.chain(history.map(|(id, ..)| id)).collect()
}

/// Whether an edit of a `T` changes what `aspect` gives. A missing record has the default.
macro_rules! changes {
    ($edit:expr, $kind:ty, $aspect:expr) => {
        $edit.of::<$kind>().is_some_and(|(was, is)| {
            was.map($aspect).unwrap_or_default() != is.map($aspect).unwrap_or_default()
        })
    };
}

fn labels_of(user: &User) -> Vec<&SubjectLabel> {
    user.stored_logins().map(|(_, label)| label).collect()
}

fn teams_of(user: &User) -> &[TeamId] {
    &user.teams
}

/// Whether an edit changes the assertion, the gate, the grade or the compartment of this name.
fn changes_setting_named(edit: &Edit, key: &Key) -> bool {
    let is_it = |name: &str| Key::of(name) == *key;
    let Some((Some(was), Some(is))) = edit.of::<Settings>() else {
        return false;
    };
    let [old, new] = [was, is].map(|settings| {
        (
            settings.assertions.iter().find(|it| is_it(&it.name)),
            settings.gates.iter().find(|it| is_it(&it.name)),
            settings.names.terms().find(|(name, _)| is_it(name)),
        )
    });
    old != new
}

impl Topic {
    fn kinds(self) -> &'static [RecordKind] {
        match self {
            Self::People | Self::Logins => &[RecordKind::User],
            Self::Teams => &[RecordKind::User, RecordKind::Team],
            Self::Labels => &[RecordKind::User, RecordKind::Object, RecordKind::Settings],
            Self::Settings => &[RecordKind::Settings],
        }
    }

    /// Whether an edit of one of its kinds is on this topic.
    fn has(self, edit: &Edit) -> bool {
        match self {
            Self::People | Self::Settings => true,
            Self::Teams => edit.kind == RecordKind::Team || changes!(edit, User, teams_of),
            Self::Logins => changes!(edit, User, |user| user.subjects.clone()),
            Self::Labels if edit.after.is_none() => false,
            Self::Labels => {
                changes!(edit, User, labels_of)
                    || changes!(edit, Object, |it| Some((it.marking.label, it.marking.area)))
                    || changes!(edit, Settings, |it| (
                        it.default_label,
                        it.group_labels.clone()
                    ))
            }
        }
    }
}

impl Tenant {
    /// What a search for a record's name finds besides the edits that are stored under that name.
    pub(super) async fn behind(&self, name: &str) -> Result<Behind> {
        let org = self.slot.org();
        let (key, span) = (Key::of(name), 1..=org.version.revision);
        let team = org.teams.get(&key).map(|team| team.id);
        let area = org.areas.get(&key).map(|area| area.id);
        let mut is_about = |edit: &Edit| {
            changes!(edit, User, |it| team
                .is_some_and(|id| it.teams.contains(&id)))
                || changes!(edit, Object, |it| area.is_some() && it.marking.area == area)
                || changes_setting_named(edit, &key)
        };

        let among = Among {
            span,
            kinds: match (team, area) {
                (None, None) => &[RecordKind::Settings],
                _ => Topic::Labels.kinds(),
            },
            has_additions: true,
        };
        let records = blocking(|| records_behind(&org, name));
        let mut db = self.history_reader().await?;
        let revisions = edits::revisions_with(&mut db, &org.slug, among, &mut is_about).await?;
        Ok(Behind { records, revisions })
    }

    /// Keeps the entries that are on a topic. The database cannot compare the fields of two bodies.
    pub(super) async fn keep_on_topic(
        &self,
        entries: &mut Vec<AuditEntry>,
        topic: Topic,
    ) -> Result<()> {
        let (Some(newest), Some(oldest)) = (entries.first(), entries.last()) else {
            return Ok(());
        };
        let among = Among {
            span: oldest.revision..=newest.revision,
            kinds: topic.kinds(),
            has_additions: matches!(topic, Topic::People | Topic::Teams),
        };

        let mut db = self.history_reader().await?;
        let mut is_on_topic = |edit: &Edit| topic.has(edit);
        let found = edits::revisions_with(&mut db, self.slug(), among, &mut is_on_topic).await?;
        entries.retain(|entry| found.contains(&entry.revision));
        Ok(())
    }
}
