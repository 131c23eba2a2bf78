//! Tables that can be searched, sorted and paged. Their markup is in `macros/table.html`.

use serde::Deserialize;

use super::entry::Flag;
use crate::text::{SortKey, search::Search};

pub const PAGE_SIZE: usize = 50;

/// A table's search, sort order and page number, as given in the URL.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Listing {
    pub search: String,
    pub sort: String,
    pub reverse: Flag,
    page: String,
}

/// One page of a table.
pub struct Table<T> {
    pub rows: Vec<T>,
    pub listing: Listing,
    /// The number of rows on all pages together.
    pub total: usize,
    /// The page's number, counted from 1.
    pub number: usize,
}

/// Puts items in the order of the alphabet, in which a list of names starts.
pub fn alphabetical<T>(items: impl Iterator<Item = T>, key: impl FnMut(&T) -> SortKey) -> Vec<T> {
    let mut items: Vec<_> = items.collect();
    items.sort_by_cached_key(key);
    items
}

impl Listing {
    pub fn wanted(&self) -> Search {
        Search::of(&self.search)
    }

    /// Sorts the items by `key`, if `column` is the column that the visitor chose.
    pub fn sort_by<T, K: Ord>(&self, column: &str, items: &mut [T], key: impl FnMut(&T) -> K) {
        if self.sort == column {
            items.sort_by_cached_key(key);
        }
    }

    /// Makes rows only of the items that are on the page.
    pub fn table<T, R>(self, mut items: Vec<T>, row: impl FnMut(T) -> R) -> Table<R> {
        if self.reverse.is_set() {
            items.reverse();
        }

        let total = items.len();
        let pages = total.div_ceil(PAGE_SIZE).max(1);
        let number = self.page.parse().unwrap_or(1).clamp(1, pages);
        let shown = items
            .into_iter()
            .skip((number - 1) * PAGE_SIZE)
            .take(PAGE_SIZE);

        Table {
            rows: shown.map(row).collect(),
            listing: self,
            total,
            number,
        }
    }
}

impl<T> Table<T> {
    pub fn first(&self) -> usize {
        (self.number - 1) * PAGE_SIZE + 1
    }

    pub fn last(&self) -> usize {
        self.total.min(self.number * PAGE_SIZE)
    }

    pub fn previous(&self) -> Option<usize> {
        (self.number > 1).then(|| self.number - 1)
    }

    pub fn next(&self) -> Option<usize> {
        (self.last() < self.total).then(|| self.number + 1)
    }

    /// The value of a column's `aria-sort` attribute.
    pub fn order_of(&self, column: impl AsRef<str>) -> &'static str {
        match (
            self.listing.sort == column.as_ref(),
            self.listing.reverse.is_set(),
        ) {
            (false, _) => "none",
            (true, false) => "ascending",
            (true, true) => "descending",
        }
    }
}
