//! The answer that is kept under an idempotency key. Its form is private to the write path.

use serde::Serialize;
use serde_json::Value;

use super::{options::Retry, receipt::Written, stage::UseCase};
use crate::{
    auth::Caller,
    error::{Code, Result, internal},
    store::{Connection, orgs},
    text::digest,
    time::Time,
};

pub struct RetryKey<'a> {
    slug: &'a str,
    /// A digest of the caller's name and the idempotency key, so that callers' keys cannot collide.
    key: String,
    request: &'a str,
}

impl<'a> RetryKey<'a> {
    pub fn new(slug: &'a str, caller: &Caller, retry: &'a Retry) -> Self {
        Self {
            slug,
            key: digest([&caller.name, &retry.key]),
            request: &retry.request,
        }
    }

    /// The stored answer, if this request has been answered before.
    pub async fn recall<U: UseCase>(
        &self,
        tx: &mut Connection,
    ) -> Result<Option<Written<U::Output>>> {
        let Some(mut answer) = self.stored(tx).await? else {
            return Ok(None);
        };
        if answer.get("value").is_none() {
            upgrade(&mut answer, U::PLACE_IN_0_1);
        }
        serde_json::from_value(answer).map_err(internal)
    }

    pub async fn stored(&self, tx: &mut Connection) -> Result<Option<Value>> {
        let Some((request, answer)) = orgs::recall(tx, self.slug, &self.key).await? else {
            return Ok(None);
        };
        if request != self.request {
            return Err(Code::IdempotencyKeyReused
                .because("this Idempotency-Key was used for another request"));
        }

        serde_json::from_str(&answer).map(Some).map_err(internal)
    }

    pub async fn remember(
        &self,
        tx: &mut Connection,
        written: &impl Serialize,
        now: Time,
    ) -> Result<()> {
        let answer = serde_json::to_string(written).map_err(internal)?;
        orgs::remember(tx, self.slug, &self.key, self.request, answer, now).await
    }
}

/// Converts an answer of release 0.1, which had one form with a field for each kind of result.
fn upgrade(answer: &mut Value, place: Option<&str>) {
    answer["receipt"]["notes"] = answer["table"]["notes"].clone();
    answer["value"] = place
        .and_then(|place| answer.pointer(place))
        .cloned()
        .unwrap_or_default();
}
