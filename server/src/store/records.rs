//! Reading one stored record.

use super::damaged;
use crate::{
    error::Result,
    policy::records::{Record, RecordKind},
    text::{one_of, quoted},
};

pub(super) fn record_kind(kind: &str) -> Result<RecordKind> {
    one_of(kind).map_err(|_| {
        damaged(format!(
            "its kind, {}, must be of a newer version of Latticegate; upgrade this one",
            quoted(kind)
        ))
    })
}

pub(super) fn record(kind: &str, body: &str) -> Result<Record> {
    Record::from_json(record_kind(kind)?, body).map_err(damaged)
}
