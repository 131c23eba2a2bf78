//! How records refer to each other.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// Unique among all records of one organization, and never used again.
pub type RecordId = i64;

macro_rules! ids {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub RecordId);

        impl From<$name> for RecordId {
            fn from(id: $name) -> Self {
                id.0
            }
        }
    )*};
}
ids!(UserId, ClassId, CompanyId, GroupId, TeamId, AreaId);

/// Sorts the items and removes repeats.
pub fn ascending<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}

/// What a record needs from its organization to be shown, since it holds only others' ids.
pub trait RecordContext {
    fn name_of_user(&self, id: UserId) -> String;
    fn name_of_class(&self, id: ClassId) -> String;
    fn name_of_company(&self, id: CompanyId) -> String;
    fn name_of_group(&self, id: GroupId) -> String;
    fn name_of_team(&self, id: TeamId) -> String;
    fn name_of_area(&self, id: AreaId) -> String;
    fn client_of(&self, project: CompanyId) -> Option<CompanyId>;
    fn is_deactivated(&self, user: UserId) -> bool;
    /// The competitors covered by a waiver from release 0.1, which did not store them.
    fn rivals_when_granted(&self, waiver: RecordId) -> Vec<CompanyId>;

    /// The names of some teams, sorted.
    fn team_names(&self, ids: &[TeamId]) -> Vec<String> {
        ascending(ids.iter().map(|id| self.name_of_team(*id)).collect())
    }
}

impl<T: RecordContext> RecordContext for Arc<T> {
    fn name_of_user(&self, id: UserId) -> String {
        T::name_of_user(self, id)
    }

    fn name_of_class(&self, id: ClassId) -> String {
        T::name_of_class(self, id)
    }

    fn name_of_company(&self, id: CompanyId) -> String {
        T::name_of_company(self, id)
    }

    fn name_of_group(&self, id: GroupId) -> String {
        T::name_of_group(self, id)
    }

    fn name_of_team(&self, id: TeamId) -> String {
        T::name_of_team(self, id)
    }
    fn name_of_area(&self, id: AreaId) -> String {
        T::name_of_area(self, id)
    }
    fn client_of(&self, project: CompanyId) -> Option<CompanyId> {
        T::client_of(self, project)
    }

    fn is_deactivated(&self, user: UserId) -> bool {
        T::is_deactivated(self, user)
    }

    fn rivals_when_granted(&self, waiver: RecordId) -> Vec<CompanyId> {
        T::rivals_when_granted(self, waiver)
    }
}
