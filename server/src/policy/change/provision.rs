//! The changes that only the organization's directory makes.

use super::draft::{Draft, Effect, Step};
use crate::policy::{
    ids::{GroupId, UserId},
    records::{group::GroupUpdate, user::UserUpdate},
};

#[derive(Clone, Debug)]
pub enum Provision {
    User(UserUpdate),
    /// Deactivates a user. The text says why the rest of the directory's request was refused.
    Deactivate(UserId, String),
    DeleteUser(UserId),
    Group(GroupUpdate),
    /// Takes users out of a group. The text says why the rest of the request was refused.
    Leave(GroupId, Vec<UserId>, String),
    DeleteGroup(GroupId),
}

fn rest_was_refused(refusal: &str) -> String {
    format!("The rest of the directory's request was refused: {refusal}")
}

impl Provision {
    /// Whether nothing may refuse this change, not even that the organization is archived. The
    /// directory cannot override or propose, so such a change is made even if it opens something.
    pub(super) fn is_always_made(&self) -> bool {
        match self {
            Self::User(_) | Self::Group(_) => false,
            Self::Deactivate(..) | Self::DeleteUser(_) | Self::Leave(..) | Self::DeleteGroup(_) => {
                true
            }
        }
    }

    /// The change's name in the audit trail.
    pub(super) fn action(&self) -> &'static str {
        match self {
            Self::User(_) => "user.put",
            Self::Deactivate(..) => "user.deactivate",
            Self::DeleteUser(_) => "user.delete",
            Self::Group(_) | Self::Leave(..) => "group.put",
            Self::DeleteGroup(_) => "group.delete",
        }
    }

    /// Whether an assertion may refuse this change. None may keep a user active or in a group.
    pub(super) fn is_held_to_assertions(&self) -> bool {
        match self {
            Self::User(update) => update.active != Some(false),
            other => !other.is_always_made(),
        }
    }

    pub(super) fn perform(self, draft: &mut Draft) -> Step<Effect> {
        let id = match self {
            Self::User(update) => draft.provision_user(update)?.0,
            Self::Deactivate(id, refusal) => {
                draft.note = Some(rest_was_refused(&refusal));
                draft.deactivate_user(id).map(|()| id.0)?
            }
            Self::DeleteUser(id) => draft.unlist_user(id).map(|()| id.0)?,
            Self::Group(update) => draft.put_group(update)?.0,
            Self::Leave(id, users, refusal) => {
                draft.note = Some(rest_was_refused(&refusal));
                draft.leave_group(id, users);
                id.0
            }
            Self::DeleteGroup(id) => draft.delete_group(id).map(|()| id.0)?,
        };

        Ok(Effect::Provisioned(id))
    }
}
