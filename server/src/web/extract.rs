//! The handlers' extractors. A handler's first argument says who may open its page.

use axum::{extract::FromRequestParts, http::request::Parts};
use serde::{Deserialize, de::DeserializeOwned};

use super::{
    reply::PageError,
    visitor::{OrgPage, Visitor},
};
use crate::{
    auth::Permission,
    error::{Code, Error, Result, internal},
    http::App,
    paging::Paging,
};

fn sign_in_first() -> Error {
    Code::Unauthenticated.because("sign in first")
}

pub fn visitor_of(request: &Parts) -> Result<&Visitor> {
    let visitor = request.extensions.get();
    visitor.ok_or_else(|| internal("a page lies outside the layer that receives visitors"))
}

fn operator_of(request: &Parts) -> Result<Visitor> {
    let visitor = visitor_of(request)?;
    visitor
        .is_operator()
        .then(|| visitor.clone())
        .ok_or_else(sign_in_first)
}

fn admin_of(request: &Parts) -> Result<Visitor> {
    let visitor = operator_of(request)?;
    visitor.caller.require_admin()?;
    Ok(visitor)
}

fn member_of(request: &Parts, permission: Permission) -> Result<OrgPage> {
    let page: &OrgPage = request.extensions.get().ok_or_else(sign_in_first)?;
    page.tenant.role.require(permission)?;
    Ok(page.clone())
}

macro_rules! extractor {
    ($name:ident, $page:ty, $admit:expr) => {
        pub struct $name(pub $page);

        impl FromRequestParts<App> for $name {
            type Rejection = PageError;

            async fn from_request_parts(request: &mut Parts, _: &App) -> Result<Self, PageError> {
                Ok(Self($admit(&*request)?))
            }
        }
    };
}

extractor!(Anyone, Visitor, |request| visitor_of(request).cloned());
extractor!(SignedIn, Visitor, operator_of);
extractor!(Admin, Visitor, admin_of);

macro_rules! members {
    ($($name:ident: $permission:ident,)*) => {
        $(extractor!($name, OrgPage, |request| member_of(request, Permission::$permission));)*
    };
}
members! {
    Checker: Check,
    PeopleReader: ReadPeople,
    Reader: ReadAll,
    Staffer: Staff,
    Editor: Edit,
    OrgAdmin: Administer,
}

/// Reads pairs into a `T`. A repeated name fills a list, and a name that `T` lacks is ignored.
pub fn read_pairs<T: DeserializeOwned>(pairs: &[(String, String)]) -> Result<T> {
    let mut text = form_urlencoded::Serializer::new(String::new());
    let text = text.extend_pairs(pairs).finish();
    let reader = serde_html_form::Deserializer::from_bytes(text.as_bytes());

    serde_path_to_error::deserialize(reader)
        .map_err(|error| Code::Invalid.at(&error.path().to_string(), error.inner()))
}

pub struct Query<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<App> for Query<T> {
    type Rejection = PageError;

    async fn from_request_parts(request: &mut Parts, _: &App) -> Result<Self, PageError> {
        Ok(Self(read_pairs(&visitor_of(request)?.address.query)?))
    }
}

/// The record that a page is about. In a form that can also add one, it may be empty.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Named {
    pub of: String,
}

#[derive(Deserialize)]
pub struct Numbered {
    pub of: i64,
}

/// The place in a list that is paged forward only.
#[derive(Deserialize)]
pub struct Cursor {
    cursor: Option<String>,
}

impl Cursor {
    pub fn paging(&self) -> Result<Paging> {
        Paging::new(Some(super::listing::PAGE_SIZE), self.cursor.clone())
    }
}
