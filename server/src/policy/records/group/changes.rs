//! Groups, their members, and the labels that members get from their groups.

use std::{collections::BTreeSet, sync::Arc};

use super::{Group, GroupUpdate};
use crate::{
    error::{Code, Place},
    policy::{
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        identity::add_once,
        ids::{GroupId, UserId, ascending},
        records::{Record, RecordKind, user::User},
    },
    text::{Key, quoted},
};

impl Draft<'_> {
    fn stored_group(&mut self, id: GroupId) -> Step<Arc<Group>> {
        self.existing(
            self.org.groups.by_id(id).cloned(),
            "group",
            &id.0.to_string(),
        )
    }

    pub fn put_group(&mut self, update: GroupUpdate) -> Step<GroupId> {
        let stored = update.id.map(|id| self.stored_group(id)).transpose()?;
        let name = self.named(&update.name)?;
        if self
            .org
            .groups
            .by_name(&name)
            .is_some_and(|holder| Some(holder.id) != update.id)
        {
            return self.refuse(
                Code::NameTaken,
                "name",
                format!("there is a group named {} already", quoted(&name)),
            );
        }

        let id = update.id.unwrap_or_else(|| GroupId(self.new_id()));
        let external_id = self.patched_text("external_id", update.external_id.as_deref(), None);
        let mut former_names = Vec::new();
        if let Some(stored) = &stored {
            self.follow_in_group_labels(&stored.name, &name);
            if stored.name != name {
                self.follow_in_teams(&stored.name, &name);
                self.follow_in_standing_screens(&stored.name, &name);
            }
            former_names = stored.former_names.clone();
            add_once(&mut former_names, stored.name.clone());
            former_names.retain(|former| Key::of(former) != Key::of(&name));
        }
        self.store(
            stored,
            Group {
                id,
                name,
                external_id,
                former_names,
            },
        );

        for user in update.joining {
            self.edit_groups_of(user, |groups| {
                *groups = ascending([&groups[..], &[id]].concat())
            });
        }
        self.leave_group(id, update.leaving);
        Ok(id)
    }

    pub fn leave_group(&mut self, id: GroupId, users: impl IntoIterator<Item = UserId>) {
        for user in users {
            self.edit_groups_of(user, |groups| groups.retain(|group| *group != id));
        }
    }

    pub fn delete_group(&mut self, id: GroupId) -> Step {
        let group = self.stored_group(id)?;

        self.leave_group(id, self.before.users_in(id));
        self.delete(group);
        Ok(())
    }

    fn edit_groups_of(&mut self, user: UserId, change: impl FnOnce(&mut Vec<GroupId>)) {
        if let Some(user) = self.org.users.by_id(user).cloned() {
            let said_before = self.said_before(user.id);
            self.edit(user, |user| {
                change(&mut user.groups);
                if !user.groups.is_empty() {
                    user.directory_word(said_before);
                }
            });
        }
    }

    /// Moves a renamed group's label to its new name, unless that name has a label already.
    fn follow_in_group_labels(&mut self, from: &str, to: &str) {
        let position = |name| self.org.settings.position_of_group(name);

        if let (Some(index), None) = (position(from), position(to)) {
            self.edit_settings(|settings| settings.group_labels[index].group = to.into());
        }
    }

    /// Gives everyone whom the change concerns the label that their groups call for.
    pub fn follow_groups(&mut self) {
        if self.before.settings.group_labels.is_empty() && self.org.settings.group_labels.is_empty()
        {
            return;
        }

        for id in self.concerned_by_groups() {
            if let Some(user) = self.org.users.by_id(id).cloned() {
                let place = self
                    .edits
                    .get(&id.0)
                    .map_or(Place::Top, |(_, place)| *place);
                self.turn_to(place, &user.name);
                self.follow_groups_of(user);
            }
        }
    }

    fn concerned_by_groups(&self) -> BTreeSet<UserId> {
        let mut users = BTreeSet::new();

        for (edit, _) in self.edits.values() {
            match &edit.after {
                Some(Record::User(user)) => users.extend([user.id]),
                Some(Record::Group(group)) => users.extend(self.org.users_in(group.id)),
                _ if edit.kind == RecordKind::Settings => users.extend(self.org.members()),
                _ => {}
            }
        }
        users
    }

    fn follow_groups_of(&mut self, user: Arc<User>) {
        let was = self.before.users.by_id(user.id);
        let is_relabelled = was.is_some_and(|was| was.stated_label() != user.stated_label());
        let had = was.and_then(|was| Some(self.before.group_label_of(was)?.label));

        let label = match self.org.group_label_of(&user).cloned() {
            // Refuse the label: ignoring it would let an editor believe that access is closed.
            Some(entry)
                if is_relabelled
                    && user.stated_label() != entry.label
                    && !self.scope.goes_back() =>
            {
                let cause = format!(
                    "the label of {} comes from the group {}; change the group's, or its members in the directory",
                    user.name,
                    quoted(&entry.group)
                );
                self.fault(Code::Invalid, "label", cause);
                return;
            }
            Some(entry) => entry.label,
            None if had.is_none() || is_relabelled => return,
            None if let Some(default) = self.org.settings.default_label => default,
            None => {
                return self.tell(Topic::Access, || {
                    format!(
                        "{} keeps the label of their group, since there is no default label.",
                        user.name
                    )
                });
            }
        };

        let said_before = self.said_before(user.id);
        self.edit(user, |user| {
            user.label = label;
            if let Some(lost) = had.filter(|had| *had != label) {
                let lost_labels = &mut user.directory_word(said_before).lost_labels;
                lost_labels.extend((!lost_labels.contains(&lost)).then_some(lost));
            }
        });
    }
}
