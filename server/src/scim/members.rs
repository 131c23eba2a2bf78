//! Who joins and who leaves a group, worked out without listing those who stay.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{
    attributes::{each, value_of},
    fault::BadRequest,
    filter::{Filter, Operator},
    patch::{PatchOperation, Verb},
};
use crate::{
    error::{Error, Result},
    policy::{
        Org,
        ids::{GroupId, RecordId, UserId},
        records::user::User,
    },
    text::quoted,
};

#[derive(Default)]
pub struct Membership {
    /// Whether every member leaves, except those whom `is_member` keeps.
    is_cleared: bool,
    is_member: BTreeMap<UserId, bool>,
    /// The error for the first id that no user ever had. It is deferred, so that others can leave.
    stranger: Option<Error>,
}

fn ids_in_value(value: &Value) -> Result<Vec<&str>> {
    let id = |item| value_of(item).as_str();
    let ids: Option<_> = each(value).iter().map(id).collect();
    ids.ok_or_else(|| BadRequest::InvalidValue.because("each member has a user's id as its value"))
}

fn ids_in_filter(filter: &Filter) -> Result<Vec<&str>> {
    match filter {
        Filter::Compare(path, Operator::Eq, Value::String(id)) if path.is("value") => Ok(vec![id]),
        Filter::Any(filters) => Ok(filters
            .iter()
            .map(ids_in_filter)
            .collect::<Result<Vec<_>>>()?
            .concat()),
        _ => Err(BadRequest::InvalidFilter.because("members are chosen by value eq \"ID\"")),
    }
}

/// Finds the user whom an id adds to a group. A deleted user gives `None` and no error: a directory
/// may go on naming one, and refusing the write would keep others from leaving.
fn joiner(org: &Org, id: &str) -> Result<Option<UserId>> {
    let was_given_out =
        |id: &RecordId| (1..=org.version.last_id).contains(id) && org.groups.by_id(*id).is_none();
    let Some(id) = id.parse().ok().filter(was_given_out) else {
        return Err(BadRequest::InvalidValue.because(format!(
            "a member is a user, and none has the id {}",
            quoted(id)
        )));
    };

    Ok(org
        .survivor::<User>(id)
        .filter(|user| !user.unlisted)
        .map(|user| user.id))
}

impl Membership {
    pub fn clear(&mut self) {
        self.is_cleared = true;
        self.is_member.clear();
    }

    pub fn apply(&mut self, org: &Org, operation: &PatchOperation) -> Result<()> {
        if !operation.path.is("members") || operation.part.is_some() {
            return Err(BadRequest::Mutability.because("a member is added or removed whole"));
        }

        let given = ids_in_value(&operation.value)?;
        match (operation.verb, &operation.filter) {
            (Verb::Add, _) => {}
            (_, Some(filter)) => self.remove(org, ids_in_filter(filter)?),
            // Entra ID names those who leave in the value. The RFC would have the group emptied.
            (Verb::Remove, None) if !operation.value.is_null() => self.remove(org, given.clone()),
            (Verb::Remove | Verb::Replace, None) => self.clear(),
        }

        if operation.verb != Verb::Remove {
            for id in given {
                match joiner(org, id) {
                    Ok(user) => self.is_member.extend(user.map(|user| (user, true))),
                    Err(error) => self.stranger = self.stranger.take().or(Some(error)),
                }
            }
        }
        Ok(())
    }

    pub fn require_no_stranger(&mut self) -> Result<()> {
        self.stranger.take().map_or(Ok(()), Err)
    }

    /// Cancels a `clear`, so that only named users leave. For when it is unclear who should stay.
    pub fn keep_unnamed(&mut self) {
        self.is_cleared = false;
    }

    fn remove(&mut self, org: &Org, ids: Vec<&str>) {
        let users = ids
            .into_iter()
            .filter_map(|id| org.survivor::<User>(id.parse::<RecordId>().ok()?));
        self.is_member.extend(users.map(|user| (user.id, false)));
    }

    pub fn joining(&self, org: &Org, group: Option<GroupId>) -> Vec<UserId> {
        let is_in = |user: &UserId| {
            let groups = org.users.by_id(*user).map(|user| &user.groups);
            groups
                .zip(group)
                .is_some_and(|(groups, group)| groups.contains(&group))
        };

        self.named(true).filter(|user| !is_in(user)).collect()
    }

    pub fn leaving(&self, org: &Org, group: Option<GroupId>) -> Vec<UserId> {
        match group.filter(|_| self.is_cleared) {
            Some(group) => org
                .users_in(group)
                .filter(|user| self.is_member.get(user) != Some(&true))
                .collect(),
            None => self.named(false).collect(),
        }
    }

    fn named(&self, as_member: bool) -> impl Iterator<Item = UserId> {
        self.is_member
            .iter()
            .filter(move |(_, is_member)| **is_member == as_member)
            .map(|(user, _)| *user)
    }
}
