//! Pages of a search. A token is good only for the query that it came from.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::messages::{Evaluation, NextPage, PageRequest};
use crate::{
    error::{Code, Result},
    paging::{DEFAULT_LIMIT, MAX_LIMIT, Page, Paging, cursor_at},
    text::short_digest,
};

#[derive(Serialize, Deserialize)]
struct PageToken {
    query: String,
    limit: usize,
    cursor: String,
}

pub struct SearchPaging {
    /// A digest of the organization, the kind of search and the question.
    query: String,
    pub paging: Paging,
}

impl SearchPaging {
    pub fn new(
        org: &str,
        search: &str,
        question: &Evaluation,
        page: Option<PageRequest>,
    ) -> Result<Self> {
        let query = short_digest([org, search, &json!(question).to_string()], 16);
        let PageRequest { limit, token } = page.unwrap_or_default();
        let limit = limit
            .filter(|limit| *limit > 0)
            .map(|limit| limit.min(MAX_LIMIT));

        let foreign = || {
            Code::Malformed.at(
                "page.token",
                "this token came from another query; repeat that one unchanged",
            )
        };
        let paging = match Paging::new(None, token)?
            .after::<PageToken>()
            .map_err(|_| foreign())?
        {
            None => Paging::first(limit.unwrap_or(DEFAULT_LIMIT)),
            Some(token)
                if token.query == query && limit.is_none_or(|limit| limit == token.limit) =>
            {
                Paging::new(Some(token.limit), Some(token.cursor)).map_err(|_| foreign())?
            }
            Some(_) => return Err(foreign()),
        };

        Ok(Self { query, paging })
    }

    pub fn next<T>(&self, page: &Page<T>) -> NextPage {
        let token = |cursor: &String| PageToken {
            query: self.query.clone(),
            limit: self.paging.limit,
            cursor: cursor.clone(),
        };
        let next_token = page
            .next_cursor
            .as_ref()
            .map(|cursor| cursor_at(&token(cursor)));

        NextPage {
            next_token: next_token.unwrap_or_default(),
            count: page.items.len(),
        }
    }
}
