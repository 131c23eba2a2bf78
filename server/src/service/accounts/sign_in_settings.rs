//! What an admin sets about signing in: the roles of the provider's groups, and the second factor.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::access::{AccessWrite, require_org};
use crate::{
    auth::{Caller, sign_on::GroupRole},
    error::{Code, Result},
    service::Service,
    store::{Connection, second_factors, sign_ons},
    text::check_name,
};

const MAX_GROUP_ROLES: usize = 1000;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SignInSettings {
    /// A local operator without one can do nothing but set it up.
    pub require_second_factor: bool,
    pub group_roles: Vec<GroupRole>,
}

/// What is left out stays.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"group_roles": [{"group": "HR", "org": "consultancy", "role": "staffing"}]}))]
pub struct SignInUpdate {
    pub require_second_factor: Option<bool>,
    pub group_roles: Option<Vec<GroupRole>>,
}

async fn stored(db: &mut Connection) -> Result<SignInSettings> {
    Ok(SignInSettings {
        require_second_factor: second_factors::is_required(db).await?,
        group_roles: sign_ons::group_roles(db).await?,
    })
}

async fn check(db: &mut Connection, roles: &[GroupRole]) -> Result<()> {
    if roles.len() > MAX_GROUP_ROLES {
        return Err(Code::Invalid.at(
            "group_roles",
            format!("there are at most {MAX_GROUP_ROLES}"),
        ));
    }

    let mut seen = HashSet::new();
    for (index, GroupRole { group, org, role }) in roles.iter().enumerate() {
        let field = |name| format!("group_roles[{index}].{name}");
        check_name(group).map_err(|cause| Code::Invalid.at(&field("group"), cause))?;
        require_org(db, &field("org"), org).await?;
        role.require_fit_for_members(&field("role"))?;
        if !seen.insert((group, org)) {
            return Err(Code::Invalid.at(
                &field("group"),
                format!("this group has a role in {org} already"),
            ));
        }
    }
    Ok(())
}

/// Describes what changed, for the access log.
fn differences(old: &SignInSettings, new: &SignInSettings) -> Vec<String> {
    let only_in = |one: &SignInSettings, other: &SignInSettings, verb: &str| -> Vec<String> {
        let entries = one
            .group_roles
            .iter()
            .filter(|entry| !other.group_roles.contains(entry));
        entries
            .map(|GroupRole { group, org, role }| format!("{group} {verb} {role} in {org}"))
            .collect()
    };

    let mut facts = [only_in(old, new, "is no longer"), only_in(new, old, "is")].concat();
    match (old.require_second_factor, new.require_second_factor) {
        (false, true) => facts.push("a second factor is required".into()),
        (true, false) => facts.push("a second factor is optional".into()),
        _ => {}
    }
    facts
}

impl Service {
    pub async fn sign_in_settings(&self, caller: &Caller) -> Result<SignInSettings> {
        caller.require_admin()?;
        stored(&mut *self.store.reader().await?).await
    }

    /// Changes the settings. `update` is given the current settings, read under the lock.
    pub async fn change_sign_in_settings(
        &self,
        write: AccessWrite<'_>,
        update: impl FnOnce(&SignInSettings) -> SignInUpdate,
    ) -> Result<SignInSettings> {
        let mut tx = self.begin_access(write).await?;
        let old = stored(&mut tx).await?;
        let update = update(&old);

        if let Some(roles) = &update.group_roles {
            check(&mut tx, roles).await?;
            sign_ons::set_group_roles(&mut tx, roles).await?;
        }
        if let Some(is_required) = update.require_second_factor {
            second_factors::set_required(&mut tx, is_required).await?;
        }

        let new = stored(&mut tx).await?;
        let facts = differences(&old, &new);
        if facts.is_empty() {
            tx.rollback().await?;
        } else {
            self.commit_access(
                tx,
                write,
                format!("Changed signing in: {}", facts.join("; ")),
            )
            .await?;
        }
        Ok(new)
    }
}
