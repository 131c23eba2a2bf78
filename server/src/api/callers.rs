//! Who is calling, and what the path names. The role is checked before any body is read.

use std::sync::Arc;

use axum::{
    extract::FromRequestParts,
    http::{header, request::Parts},
};
use serde_json::json;

use super::{
    describe::{Described, Operation},
    query::pairs,
};
use crate::{
    auth::{Caller, Permission},
    error::{Code, Error, Result},
    http::{App, paths::PathParams, problem::no_such_route},
    service::Tenant,
    tabular::TableKind,
    text::one_of,
};

fn bearer(parts: &Parts) -> Result<&str> {
    let credentials = parts
        .headers
        .get(header::AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.split_once(' '));
    let token = credentials
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map(|(_, token)| token.trim());

    token
        .ok_or_else(|| Code::Unauthenticated.because("send a token as Authorization: Bearer TOKEN"))
}

pub fn describe_org(operation: &mut Operation) {
    operation.path(
        "org",
        json!({"type": "string", "pattern": "^[a-z0-9][a-z0-9-]{0,62}$"}),
        "integrity".into(),
    );
}

macro_rules! tenants {
    ($($name:ident: $permission:ident by $open:ident,)*) => {$(
        pub struct $name(pub Tenant);

        impl FromRequestParts<App> for $name {
            type Rejection = Error;
            async fn from_request_parts(parts: &mut Parts, service: &App) -> Result<Self> {
                let caller = service.authenticate(bearer(parts)?).await?;
                let params = PathParams::of(parts).await;
                let tenant = service.$open(caller, params.org()).await?;
                tenant.role.require(Permission::$permission).map(|()| Self(tenant))
            }
        }

        impl From<$name> for Tenant {
            fn from($name(tenant): $name) -> Self {
                tenant
            }
        }

        impl Described for $name {
            fn describe(operation: &mut Operation) {
                describe_org(operation);
                operation.roles(Permission::$permission);
            }
        }
    )*};
}
tenants! {
    Checker: Check by tenant,
    Lister: List by tenant,
    PeopleReader: ReadPeople by tenant,
    Reader: ReadAll by tenant,
    ReaderOrCreator: ReadAll by tenant_or_new,
    Staff: Staff by tenant,
    Editor: Edit by tenant,
    EditorOrCreator: Edit by tenant_or_new,
    OrgAdmin: Administer by tenant,
    Directory: Provision by tenant,
}

/// A caller who may waive or void: an editor, or a staffing caller who only proposes the write.
pub struct EditorOrProposer(pub Tenant);

impl FromRequestParts<App> for EditorOrProposer {
    type Rejection = Error;
    async fn from_request_parts(parts: &mut Parts, service: &App) -> Result<Self> {
        let Staff(tenant) = Staff::from_request_parts(parts, service).await?;
        if pairs(parts).iter().all(|(name, _)| name != "propose") {
            tenant.role.require(Permission::Edit)?;
        }
        Ok(Self(tenant))
    }
}

impl Described for EditorOrProposer {
    fn describe(operation: &mut Operation) {
        Editor::describe(operation);
    }
}

/// A caller with a valid token of any role but `directory`.
pub struct Anyone(pub App, pub Arc<Caller>);

impl FromRequestParts<App> for Anyone {
    type Rejection = Error;
    async fn from_request_parts(parts: &mut Parts, service: &App) -> Result<Self> {
        let caller = service.authenticate(bearer(parts)?).await?;
        caller
            .roles
            .values()
            .try_for_each(|role| role.require(Permission::Check))?;
        Ok(Self(service.clone(), caller))
    }
}

impl Described for Anyone {
    fn describe(operation: &mut Operation) {
        operation.roles(Permission::Check);
    }
}

pub struct Admin(pub App, pub Arc<Caller>);

/// An admin who is admitted even while the database is down, which is when metrics matter most.
pub struct AdminInOutage(pub App, pub Arc<Caller>);

impl FromRequestParts<App> for Admin {
    type Rejection = Error;
    async fn from_request_parts(parts: &mut Parts, service: &App) -> Result<Self> {
        let caller = service.authenticate(bearer(parts)?).await?;
        caller.require_admin()?;
        Ok(Self(service.clone(), caller))
    }
}

impl FromRequestParts<App> for AdminInOutage {
    type Rejection = Error;
    async fn from_request_parts(parts: &mut Parts, service: &App) -> Result<Self> {
        let caller = service.identify(bearer(parts)?).await?;
        caller.require_admin()?;
        Ok(Self(service.clone(), caller))
    }
}

impl Described for Admin {
    fn describe(operation: &mut Operation) {
        operation.roles(Permission::Administer);
    }
}

impl Described for AdminInOutage {
    fn describe(operation: &mut Operation) {
        Admin::describe(operation);
    }
}

macro_rules! segments {
    ($($type:ident($inner:ty) $name:literal, $parse:expr, $schema:expr, $example:expr;)*) => {$(
        pub struct $type(pub $inner);

        impl FromRequestParts<App> for $type {
            type Rejection = Error;
            async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self> {
                let params = PathParams::of(parts).await;
                let text = params.get($name).ok_or_else(no_such_route)?;
                $parse(text).map(Self).map_err(|_| no_such_route())
            }
        }

        impl Described for $type {
            fn describe(operation: &mut Operation) {
                operation.path($name, $schema, $example.into());
            }
        }
    )*};
}
segments! {
    NameInPath(String) "name", str::parse, json!({"type": "string", "minLength": 1}), "Jane";
    NumberInPath(i64) "id", str::parse, json!({"type": "integer", "format": "int64"}), 1;
    IdInPath(String) "id", str::parse, json!({
        "type": "string",
        "minLength": 1,
    }), "5f0c2a9be17d4c38";
    TableInPath(TableKind) "table", one_of, json!({
        "type": "string",
        "enum": TableKind::ALL.map(|value| value.to_string()),
    }), "users";
}
