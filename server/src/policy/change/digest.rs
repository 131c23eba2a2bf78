//! A hash of what a change does, which is the same whenever it is computed. An approval or a
//! confirmation carries the digest, and so applies only to what its author saw.

use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use crate::{
    parallel::checkpoint,
    policy::{
        ids::RecordId,
        openings::Opening,
        org::Org,
        records::{Edit, Record},
    },
    time::Time,
};

/// The fields of stored records that hold ids. If one were missing here, a digest would change too
/// often, which is the safe way to fail.
const ID_FIELDS: [&str; 14] = [
    "id",
    "user",
    "company",
    "client",
    "parent",
    "classes",
    "companies",
    "rivals",
    "teams",
    "includes",
    "read",
    "write",
    "area",
    "standing",
];

/// A new tag depends on the moment. What happens to tags follows from the rest of the change.
const TAG_FIELDS: [&str; 2] = ["tag", "absorbed_tags"];

/// Hashes a change, leaving out the current time, the ids of new records, and the author.
pub struct Digester {
    hash: Sha256,
    last_id: RecordId,
    now: String,
}

impl Digester {
    pub fn new(before: &Org, now: Time) -> Self {
        Self {
            hash: Sha256::new(),
            last_id: before.version.last_id,
            now: now.to_string(),
        }
    }

    pub fn add(&mut self, value: &Value) {
        self.hash.update(value.to_string());
        self.hash.update("\n");
    }

    /// Renumbers new records from -1 downwards, so that other changes do not shift their ids.
    fn steady_id(&self, id: RecordId) -> RecordId {
        if id > self.last_id {
            self.last_id - id
        } else {
            id
        }
    }

    fn steady(&self, field: &str, value: &Value) -> Value {
        match value {
            Value::Number(id) if ID_FIELDS.contains(&field) => {
                json!(id.as_i64().map(|id| self.steady_id(id)))
            }
            Value::String(text) if *text == self.now || field == "by" => Value::Null,
            Value::Array(items) => items.iter().map(|item| self.steady(field, item)).collect(),
            Value::Object(fields) => {
                let steady = |(name, value): (&String, _)| (name.clone(), self.steady(name, value));
                fields.iter().map(steady).collect::<Map<_, _>>().into()
            }
            other => other.clone(),
        }
    }

    /// Hashes only the fields that change, so that a rename meanwhile does not alter the digest.
    pub fn add_edits(&mut self, edits: &[Edit]) {
        for edit in edits.iter().filter(|edit| !edit.only_numbers()) {
            checkpoint();
            let fields = |side: &Option<Record>| match json!(side) {
                Value::Object(mut fields) => {
                    fields.retain(|name, _| !TAG_FIELDS.contains(&name.as_str()));
                    fields
                }
                _ => Map::new(),
            };
            let [mut was, mut is] = [&edit.before, &edit.after].map(fields);
            was.retain(|name, old| {
                let is_same = is.get(name) == Some(old);
                if is_same {
                    is.shift_remove(name);
                }
                !is_same && edit.after.is_some()
            });
            // A first compartment number is left out: which one is free depends on other changes.
            if was.get("compartment").is_none_or(Value::is_null) {
                was.shift_remove("compartment");
                is.shift_remove("compartment");
            }

            let is = self.steady("", &is.into());
            self.add(&json!([
                self.steady_id(edit.id),
                edit.after.is_some(),
                was,
                is
            ]));
        }
    }

    /// Hashes each opening's cause and records. `after` is the organization after the change.
    pub fn add_openings(&mut self, openings: &[Opening], after: &Org) {
        for opening in openings {
            checkpoint();
            let people = opening.people.ids(after).into_iter().map(|user| user.0);
            let clients = opening.clients.iter().map(|client| client.0);
            let barred = opening.barred.iter().map(|user| user.0);
            let ids = people
                .chain(clients)
                .chain(barred)
                .chain(opening.grounds.keys().copied());
            let ids: Vec<_> = ids.map(|id| self.steady_id(id)).collect();
            self.add(&json!([opening.cause, ids]));
        }
    }

    pub fn finish(self) -> String {
        hex::encode(&self.hash.finalize()[..16])
    }
}
