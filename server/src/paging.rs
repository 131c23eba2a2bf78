//! Pages of a list. A cursor names the last item returned, so it stays valid if the list changes.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use utoipa::ToSchema;

use crate::error::{Code, Result};

pub const DEFAULT_LIMIT: usize = 100;
pub const MAX_LIMIT: usize = 1000;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// Pass it as `cursor` for the next page. Null on the last page.
    #[schema(required)]
    pub next_cursor: Option<String>,
}

impl<T> Page<T> {
    pub fn empty() -> Self {
        Self {
            items: Vec::new(),
            next_cursor: None,
        }
    }

    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        Page {
            items: self.items.into_iter().map(convert).collect(),
            next_cursor: self.next_cursor,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Paging {
    pub limit: usize,
    cursor: Option<String>,
}

impl Default for Paging {
    fn default() -> Self {
        Self::first(DEFAULT_LIMIT)
    }
}

impl Paging {
    pub fn new(limit: Option<usize>, cursor: Option<String>) -> Result<Self> {
        let limit = limit.unwrap_or(DEFAULT_LIMIT);
        if !(1..=MAX_LIMIT).contains(&limit) {
            return Err(Code::Invalid.at("limit", format!("the limit is from 1 to {MAX_LIMIT}")));
        }
        Ok(Self {
            limit,
            cursor: cursor.filter(|cursor| !cursor.is_empty()),
        })
    }

    pub fn first(limit: usize) -> Self {
        Self {
            limit,
            cursor: None,
        }
    }

    /// The position of the last item of the previous page.
    pub fn after<P: DeserializeOwned>(&self) -> Result<Option<P>> {
        let Some(cursor) = &self.cursor else {
            return Ok(None);
        };
        let bytes = URL_SAFE_NO_PAD.decode(cursor).unwrap_or_default();
        serde_json::from_slice(&bytes)
            .map(Some)
            .map_err(|_| Code::Invalid.at("cursor", "this cursor did not come from this list"))
    }

    /// Cuts a page from items that already start after the cursor.
    pub fn take<P: Serialize, T>(&self, items: impl IntoIterator<Item = (P, T)>) -> Page<T> {
        let mut taken: Vec<_> = items.into_iter().take(self.limit + 1).collect();
        let more = taken.len() > self.limit;
        taken.truncate(self.limit);

        let next_cursor = taken
            .last()
            .filter(|_| more)
            .map(|(position, _)| cursor_at(position));
        Page {
            items: taken.into_iter().map(|(_, item)| item).collect(),
            next_cursor,
        }
    }

    /// Cuts a page from all items, given in ascending order of position.
    pub fn slice<P, T>(&self, items: impl IntoIterator<Item = (P, T)>) -> Result<Page<T>>
    where
        P: Serialize + DeserializeOwned + Ord,
    {
        let after: Option<P> = self.after()?;
        let seen = |(position, _): &(P, T)| after.as_ref().is_some_and(|after| position <= after);
        Ok(self.take(items.into_iter().skip_while(seen)))
    }
}

pub fn cursor_at(position: &impl Serialize) -> String {
    URL_SAFE_NO_PAD.encode(serde_json::to_vec(position).unwrap_or_default())
}
