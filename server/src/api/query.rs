//! Query parameters.

use axum::{extract::FromRequestParts, http::request::Parts};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::json;
use utoipa::IntoParams;

use super::describe::{Described, Operation};
use crate::{
    error::{Code, Error, Result},
    http::App,
    paging::Paging,
    service::trail::past::AsOf,
    tabular::write::TableFormat,
    text::{excerpt, quoted},
};

pub(super) type Pairs = Vec<(String, String)>;

/// A tuple of structs that share a query string between them.
pub trait Parameters: Sized + Send {
    fn take(pairs: &mut Pairs) -> Result<Self>;
    fn describe(operation: &mut Operation);
}

pub(super) fn take<T: IntoParams + DeserializeOwned>(pairs: &mut Pairs) -> Result<T> {
    let mut own = String::new();
    if !pairs.is_empty() {
        let declared = json!(T::into_params(|| None));
        let is_own = |(name, _): &mut (String, String)| {
            declared
                .as_array()
                .into_iter()
                .flatten()
                .any(|parameter| parameter["name"] == *name)
        };
        own = form_urlencoded::Serializer::new(own)
            .extend_pairs(pairs.extract_if(.., is_own))
            .finish();
    }

    serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(form_urlencoded::parse(
        own.as_bytes(),
    )))
    .map_err(|error| {
        Code::Invalid.at(
            error.path().to_string().trim_matches('.'),
            excerpt(
                &error
                    .inner()
                    .to_string()
                    .replace("variant", "value")
                    .replace("field", "parameter"),
            ),
        )
    })
}

macro_rules! parameters {
    ($(($($part:ident),*))*) => {$(
        impl<$($part: IntoParams + DeserializeOwned + Send),*> Parameters for ($($part,)*) {
            fn take(_pairs: &mut Pairs) -> Result<Self> {
                Ok(($(take::<$part>(_pairs)?,)*))
            }
            fn describe(operation: &mut Operation) {
                $(operation.query::<$part>();)*
                operation.fails(&[422]);
            }
        }
    )*};
}
parameters!(()(A)(A, B)(A, B, C));

pub(super) fn pairs(parts: &Parts) -> Pairs {
    parts
        .uri
        .query()
        .map(|query| {
            form_urlencoded::parse(query.as_bytes())
                .into_owned()
                .collect()
        })
        .unwrap_or_default()
}

/// Reads the parameters and refuses unknown names, so that a misspelt `dry_run` cannot write.
pub(super) fn take_all<Q: Parameters>(mut pairs: Pairs) -> Result<Q> {
    let query = Q::take(&mut pairs)?;
    pairs.first().map_or(Ok(query), |(name, _)| {
        let cause = format!("this route has no parameter {}", quoted(name));
        Err(Code::Invalid.at(&excerpt(name), cause))
    })
}

pub struct Query<Q>(pub Q);

impl<Q: Parameters> FromRequestParts<App> for Query<Q> {
    type Rejection = Error;
    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self> {
        take_all(pairs(parts)).map(Self)
    }
}

impl<Q: Parameters> Described for Query<Q> {
    fn describe(operation: &mut Operation) {
        Q::describe(operation);
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PageQuery {
    /// 100 by default.
    #[param(minimum = 1, maximum = 1000)]
    pub limit: Option<usize>,
    /// The `next_cursor` of the page before.
    pub cursor: Option<String>,
}

impl PageQuery {
    pub fn paging(self) -> Result<Paging> {
        Paging::new(self.limit, self.cursor)
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AsOfQuery {
    /// A revision or an RFC 3339 time: answer as things stood then. For auditors and editors. It never records.
    #[param(value_type = Option<String>)]
    pub as_of: Option<AsOf>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TableFormatQuery {
    #[serde(default)]
    #[param(inline, required = false)]
    pub format: TableFormat,
}
