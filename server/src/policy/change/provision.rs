//! The changes that only the organization's directory makes.

use super::draft::{Draft, Effect, Step};
use crate::policy::{
    ids::{GroupId, UserId},
    records::{group::GroupUpdate, user::UserUpdate},
};

#[derive(Clone, Debug)]
pub enum Provision {
    User(UserUpdate),
    /// With why the rest of the directory's request was refused.
    Deactivate(UserId, String),
    DeleteUser(UserId),
    Group(GroupUpdate),
    DeleteGroup(GroupId),
}

impl Provision {
    /// Nothing may refuse these, not even that the organization is archived.
    pub(super) fn only_closes_access(&self) -> bool {
        matches!(self, Self::Deactivate(..) | Self::DeleteUser(_))
    }

    /// Its name in the audit trail.
    pub(super) fn action(&self) -> &'static str {
        match self {
            Self::User(_) => "user.put",
            Self::Deactivate(..) => "user.deactivate",
            Self::DeleteUser(_) => "user.delete",
            Self::Group(_) => "group.put",
            Self::DeleteGroup(_) => "group.delete",
        }
    }

    /// Assertions do not keep anyone active, or in a group.
    pub(super) fn is_held_to_assertions(&self) -> bool {
        match self {
            Self::User(update) => update.active != Some(false),
            Self::Group(update) => !update.joining.is_empty() || update.leaving.is_empty(),
            Self::Deactivate(..) | Self::DeleteUser(_) | Self::DeleteGroup(_) => false,
        }
    }

    pub(super) fn perform(self, draft: &mut Draft) -> Step<Effect> {
        let id = match self {
            Self::User(update) => draft.provision_user(update)?.0,
            Self::Deactivate(id, refusal) => {
                draft.note = Some(format!(
                    "The rest of the directory's request was refused: {refusal}"
                ));
                draft.deactivate_user(id).map(|()| id.0)?
            }
            Self::DeleteUser(id) => draft.unlist_user(id).map(|()| id.0)?,
            Self::Group(update) => draft.put_group(update)?.0,
            Self::DeleteGroup(id) => draft.delete_group(id).map(|()| id.0)?,
        };

        Ok(Effect::Provisioned(id))
    }
}
