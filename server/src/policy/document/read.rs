//! Reading JSON and TOML so that every fault has a place.

use serde::de::DeserializeOwned;
use serde_json::{Value, error::Category};
use serde_path_to_error::Segment;

use super::{Document, Format, assertion::Assertion};
use crate::{
    encoding,
    error::{Code, Error, Fault, MAX_FAULTS, Place, Result},
    footprint::limit_values,
    policy::records::{
        area::AreaDoc, class::ClassDoc, company::CompanyDoc, object::ObjectDoc,
        project::ProjectDoc, team::TeamDoc, user::UserDoc,
    },
    text::excerpt,
};

/// The largest faulty document that is read again as a tree, which takes many times its size.
const MAX_DIAGNOSED_BYTES: usize = 16 << 20;
const MAX_FAULTS_PER_RECORD: usize = 20;

fn on_line(code: Code, line: usize, message: String) -> Error {
    Fault::new(code, Place::Line("", line), "", message).into()
}

fn plain(cause: impl ToString) -> String {
    let message = cause
        .to_string()
        .replace("unknown variant", "unknown value");
    let message = message.replace("expected u16", "expected a whole number from 0 to 65535");
    excerpt(&message.replace("expected u32", "expected a whole number, 0 or more"))
}

/// Reads a JSON object. Bad syntax is `Malformed`; a wrong shape is `Invalid`.
pub fn json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    // Validating the whole text as UTF-8 once is cheaper than validating each string.
    let text =
        std::str::from_utf8(bytes).map_err(|_| Code::Malformed.because("the body is not UTF-8"))?;

    // Serde would also fill a struct from an array, by position.
    let is_object = text.trim_start().starts_with('{');
    if is_object && let Ok(value) = serde_json::from_str(text) {
        return Ok(value);
    }
    if let Err(error) = serde_json::from_str::<serde::de::IgnoredAny>(text) {
        return Err(on_line(
            Code::Malformed,
            error.line(),
            format!("this is not JSON: {error}"),
        ));
    }
    if !is_object {
        return Err(Code::Invalid.because("a JSON object is expected"));
    }

    serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(text)).map_err(
        |error| {
            let code = if error.inner().classify() == Category::Data {
                Code::Invalid
            } else {
                Code::Malformed
            };
            let mut fault = Fault::new(
                code,
                Place::Top,
                error.path().to_string().trim_matches('.'),
                plain(error.inner()),
            );
            fault.line = Some(error.inner().line());
            fault.into()
        },
    )
}

fn toml<T: DeserializeOwned>(text: &str, code: Code) -> Result<T> {
    // No TOML starts with a brace, and the parser would go through all of a JSON file to say so.
    let text = if text.trim_start().starts_with('{') {
        text.split_inclusive('{').next().unwrap_or(text)
    } else {
        text
    };
    toml::from_str(text).map_err(|error| {
        let start = error.span().map_or(0, |span| span.start);
        let line = 1 + text
            .bytes()
            .take(start)
            .filter(|byte| *byte == b'\n')
            .count();
        let lead = if code == Code::Malformed {
            "this is not TOML: "
        } else {
            ""
        };
        on_line(code, line, format!("{lead}{}", plain(error.message())))
    })
}

/// Reads a policy document. Without a `format`, it is JSON if it starts with `{`, and else TOML.
pub fn document(bytes: &[u8], format: Option<Format>) -> Result<Document> {
    let text = encoding::unicode(bytes)?;
    let text =
        text.ok_or_else(|| Code::Malformed.because("the document is not UTF-8; save it as UTF-8"))?;
    limit_values(&text, b",=[{")?;
    let is_blank = |line: &str| line.trim().is_empty() || line.trim_start().starts_with('#');
    if text.lines().all(is_blank) {
        return Err(Code::Malformed.because("the document is empty"));
    }

    let is_json = format.map_or_else(
        || text.trim_start().starts_with('{'),
        |format| format == Format::Json,
    );
    let typed = if is_json {
        json(text.as_bytes())
    } else {
        toml(&text, Code::Invalid)
    };

    let first_fault = match typed {
        Err(error) if text.len() <= MAX_DIAGNOSED_BYTES => error,
        result => return result,
    };
    let tree: Value = if is_json {
        json(text.as_bytes())?
    } else {
        toml(&text, Code::Malformed)?
    };

    Some(diagnose(tree))
        .filter(|document| !document.faults.is_empty())
        .ok_or(first_fault)
}

/// Reads all that can be read, so that one misspelt field does not hide the other faults.
fn diagnose(mut tree: Value) -> Document {
    let mut faults = Vec::new();
    let classes = salvage_list::<ClassDoc>(&mut tree, "wall.classes", &mut faults);
    let companies = salvage_list::<CompanyDoc>(&mut tree, "wall.companies", &mut faults);
    let projects = salvage_list::<ProjectDoc>(&mut tree, "wall.projects", &mut faults);
    let teams = salvage_list::<TeamDoc>(&mut tree, "teams", &mut faults);
    let areas = salvage_list::<AreaDoc>(&mut tree, "areas", &mut faults);
    let users = salvage_list::<UserDoc>(&mut tree, "users", &mut faults);
    let objects = salvage_list::<ObjectDoc>(&mut tree, "objects", &mut faults);
    let assertions = salvage_list::<Assertion>(&mut tree, "assertions", &mut faults);
    let mut document: Document = salvage(tree, Place::Top, &mut faults);
    if let Some(wall) = &mut document.wall {
        wall.classes = classes;
        wall.companies = companies;
        wall.projects = projects;
    }

    Document {
        teams,
        areas,
        users,
        objects,
        assertions,
        faults,
        ..document
    }
}

fn salvage_list<T: DeserializeOwned + Default>(
    tree: &mut Value,
    list: &'static str,
    faults: &mut Vec<Fault>,
) -> Vec<T> {
    let items = tree
        .pointer_mut(&format!("/{}", list.replace('.', "/")))
        .and_then(Value::as_array_mut);
    let items = items
        .map(std::mem::take)
        .unwrap_or_default()
        .into_iter()
        .enumerate();

    items
        .map(|(index, item)| salvage(item, Place::Item(list, index), faults))
        .collect()
}

/// Notes each field that does not fit, and reads the value without it.
fn salvage<T: DeserializeOwned + Default>(
    mut value: Value,
    place: Place,
    faults: &mut Vec<Fault>,
) -> T {
    let name = value
        .get("name")
        .and_then(Value::as_str)
        .unwrap_or_default()
        .to_owned();
    for _ in 0..MAX_FAULTS_PER_RECORD {
        let error = match serde_path_to_error::deserialize(&value) {
            Ok(record) => return record,
            Err(error) => error,
        };
        if faults.len() > MAX_FAULTS {
            break;
        }

        let field = error.path().to_string();
        faults.push(
            Fault::new(
                Code::Invalid,
                place,
                field.trim_matches('.'),
                plain(error.inner()),
            )
            .of(&name),
        );
        if remove(&mut value, &error.path().iter().collect::<Vec<_>>()).is_none() {
            break;
        }
    }

    T::default()
}

fn remove(value: &mut Value, path: &[&Segment]) -> Option<Value> {
    match (value, path) {
        (Value::Object(fields), [Segment::Map { key }, rest @ ..]) => fields
            .get_mut(key)
            .and_then(|inner| remove(inner, rest))
            .or_else(|| fields.shift_remove(key)),
        (Value::Array(items), [Segment::Seq { index }, rest @ ..]) => {
            let inner = remove(items.get_mut(*index)?, rest);
            inner.or_else(|| Some(items.remove(*index)))
        }
        _ => None,
    }
}
