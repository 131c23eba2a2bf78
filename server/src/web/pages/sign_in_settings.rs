//! The settings for signing in: the identity provider, its groups' roles, and the second factor.

use super::{operators::ROLES, prelude::*};
use crate::{
    auth::{Role, sign_on::GroupRole},
    service::accounts::{
        access::AccessWrite,
        provider::CALLBACK,
        sign_in_settings::{SignInSettings, SignInUpdate},
    },
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/sign-in", get(general).post(general))
        .route("/sign-in/group", get(edit_group).post(edit_group))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct RulesForm {
    require_second_factor: Flag,
}

#[derive(Template)]
#[template(path = "sign-in/general.html", blocks = ["title"])]
struct General<'a> {
    page: &'a Visitor,
    form: &'a Form<RulesForm>,
    callback: String,
    group_roles: Vec<GroupRole>,
}

async fn general(Admin(page): Admin, mut form: Form<RulesForm>) -> PageResult {
    let stored = page.service.sign_in_settings(&page.caller).await?;
    form.start_from(RulesForm {
        require_second_factor: Flag(stored.require_second_factor),
    });

    if form.is_submitted {
        let update = SignInUpdate {
            require_second_factor: Some(form.require_second_factor.is_set()),
            group_roles: None,
        };
        let changed = page
            .service
            .change_sign_in_settings(AccessWrite::of(&page.caller), |_| update)
            .await;
        if form.accept(changed).is_some() {
            return done("/sign-in", "Saved.");
        }
    }

    form.show(General {
        page: &page,
        form: &form,
        callback: format!("{}{CALLBACK}", page.service.config.public_url),
        group_roles: stored.group_roles,
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct GroupForm {
    group: String,
    org: String,
    /// An empty entry removes the group's role.
    role: Entry<Role>,
}

/// The row that the form was opened for. Both fields are empty for a new row.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Edited {
    group: String,
    org: String,
}

impl GroupForm {
    fn update(&self, edited: &Edited, role: Option<Role>, stored: &SignInSettings) -> SignInUpdate {
        let group = self.group.trim();
        let mut roles = stored.group_roles.clone();
        roles.retain(|entry| entry.group != edited.group || entry.org != edited.org);
        roles.retain(|entry| entry.group != group || entry.org != self.org);
        roles.extend(role.map(|role| GroupRole {
            group: group.into(),
            org: self.org.clone(),
            role,
        }));

        SignInUpdate {
            require_second_factor: None,
            group_roles: Some(roles),
        }
    }
}

#[derive(Template)]
#[template(path = "sign-in/group.html", blocks = ["title"])]
struct EditGroup<'a> {
    page: &'a Visitor,
    form: &'a Form<GroupForm>,
    orgs: Vec<(String, String)>,
    roles: Vec<(&'static str, &'static str)>,
}

async fn edit_group(
    Admin(page): Admin,
    Query(edited): Query<Edited>,
    mut form: Form<GroupForm>,
) -> PageResult {
    if form.is_submitted {
        let change = async {
            let role = form.role.choice("role")?;
            page.service
                .change_sign_in_settings(AccessWrite::of(&page.caller), |stored| {
                    form.update(&edited, role, stored)
                })
                .await
        };
        let changed = change.await;
        if form.accept(changed).is_some() {
            return done("/sign-in", format!("Saved the role of {}.", form.group));
        }
    }

    let orgs = page.service.organizations(&page.caller);
    form.show(EditGroup {
        page: &page,
        form: &form,
        orgs: orgs
            .iter()
            .map(|(org, _)| (org.slug.clone(), org.slug.clone()))
            .collect(),
        roles: [("", "none")].into_iter().chain(ROLES).collect(),
    })
}
