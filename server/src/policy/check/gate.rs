//! Turns a proxy's request into a check of the one object that its URL leads to.

use std::{borrow::Cow, sync::Arc};

use super::{
    answer::Answer,
    reason::ReasonCode,
    request::{Action, Check, ObjectRef},
    url_path::{parts_of, reread, segments_of},
};
use crate::{
    policy::{
        ids::RecordContext,
        org::Org,
        records::{
            object::Object,
            settings::gate::{Gate, GateContext},
        },
    },
    text::excerpt,
};

/// The request a proxy reports. A field is empty if its header is missing, repeated or not UTF-8.
#[derive(Clone, Copy, Debug)]
pub struct Visit<'a> {
    pub user: &'a str,
    pub method: &'a str,
    pub uri: &'a str,
}

/// Why a gate denies without a check.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Barrier {
    #[error("The user, the method or the URL is missing, or is given twice.")]
    Header,
    #[error("A gate knows GET, HEAD, OPTIONS, PUT, POST, PATCH, DELETE and MKCOL.")]
    Method,
    #[error("The path has a dot segment, or an encoded slash, a backslash or a control character.")]
    UnsafePath,
    #[error("The URL does not begin with the gate's prefix.")]
    OtherPrefix,
    #[error("No object has a path that covers this one.")]
    NoObject,
    #[error("A server could read this path as that of another object.")]
    AmbiguousPath,
}

impl Barrier {
    pub fn answer(self, org: &Org) -> Answer {
        let code = match self {
            Self::Header => ReasonCode::MissingHeader,
            Self::Method => ReasonCode::UnknownMethod,
            Self::UnsafePath => ReasonCode::UnsafePath,
            Self::OtherPrefix | Self::NoObject => ReasonCode::UnknownObject,
            Self::AmbiguousPath => ReasonCode::AmbiguousPath,
        };

        org.denial(code, self.to_string())
    }
}

impl Visit<'_> {
    /// The action for the method. A write's response reveals data too, so writes count as `create`.
    fn action(&self) -> Result<Action, Barrier> {
        match self.method {
            "GET" | "HEAD" | "OPTIONS" => Ok(Action::Read),
            "PUT" | "POST" | "PATCH" | "DELETE" | "MKCOL" => Ok(Action::Create),
            _ => Err(Barrier::Method),
        }
    }

    /// The log entry for a visit that led to no check. It omits the query, which may hold secrets.
    pub fn as_logged(&self) -> Check {
        let path = self.uri.split('?').next().unwrap_or_default();
        Check {
            user: Some(excerpt(self.user).into()),
            action: self.action().unwrap_or_default(),
            object: ObjectRef::Named(excerpt(path).into()),
            ..Check::default()
        }
    }
}

fn parts(object: &Object) -> impl Iterator<Item = &str> {
    parts_of(object.path.as_deref().unwrap_or_default())
}

fn covers(object: &Object, path: &[Cow<str>]) -> bool {
    let mut segments = path.iter();
    parts(object).all(|part| segments.next().is_some_and(|segment| segment == part))
}

/// Whether it makes no difference which of two objects is meant.
pub(in crate::policy) fn are_alike(one: &Object, other: &Object) -> bool {
    one.id == other.id || (one.marking == other.marking && parts(one).eq(parts(other)))
}

impl Org {
    pub fn check_at(&self, gate: &Gate, visit: &Visit) -> Result<Check, Barrier> {
        if [visit.user, visit.method, visit.uri].contains(&"") {
            return Err(Barrier::Header);
        }
        let action = visit.action()?;

        let mut segments = segments_of(visit.uri)
            .ok_or(Barrier::UnsafePath)?
            .into_iter();
        if !parts_of(&gate.url_prefix)
            .all(|part| segments.next().is_some_and(|segment| segment == part))
        {
            return Err(Barrier::OtherPrefix);
        }
        let path: Vec<_> = parts_of(&gate.path_prefix)
            .map(Cow::Borrowed)
            .chain(segments)
            .collect();
        let object = self.only_object_at(&path)?;

        let works_in_it = gate.context == GateContext::Object;
        // People read at their own label, since they may read areas that they do not write.
        let area = object
            .marking
            .area
            .filter(|_| works_in_it && action.writes());
        Ok(Check {
            area: area.map(|id| self.name_of_area(id)),
            user: Some(visit.user.into()),
            action,
            object: ObjectRef::Named(object.name.clone()),
            companies: works_in_it.then(|| self.company_names(&object.marking.companies)),
            ..Check::default()
        })
    }

    /// The objects whose paths a server could take for a prefix of `path`, grouped shortest first.
    fn along(&self, path: &[Cow<str>]) -> impl Iterator<Item = impl Iterator<Item = &Arc<Object>>> {
        self.paths().along(path.iter().map(|segment| &**segment))
    }

    /// The object with the longest path that covers `path`, if every server would read it that way.
    fn only_object_at(&self, path: &[Cow<str>]) -> Result<&Object, Barrier> {
        let mut deepest = self.along(path).last().ok_or(Barrier::NoObject)?;
        let object = deepest.next().ok_or(Barrier::NoObject)?;

        let is_only = covers(object, path) && deepest.all(|other| are_alike(object, other));
        if is_only && !self.is_left_on_rereading(object, path) && !self.hides_a_query(object, path)
        {
            Ok(object)
        } else {
            Err(Barrier::AmbiguousPath)
        }
    }

    /// Whether `path` could reach another object on a server that drops `;parameters` from the URL
    /// but not from the names on its disk.
    fn is_left_on_rereading(&self, object: &Object, path: &[Cow<str>]) -> bool {
        if !parts(object).any(|part| part != reread(part)) {
            return false;
        }

        let other: Vec<_> = path.iter().map(|segment| reread(segment)).collect();
        self.along(&other)
            .flatten()
            .any(|found| covers(found, &other))
    }

    /// Whether a server that decodes twice would cut `path` at an encoded `?` or `#`, and so reach
    /// another object below this one.
    fn hides_a_query(&self, object: &Object, path: &[Cow<str>]) -> bool {
        let cut = |(index, segment): (usize, &Cow<str>)| {
            Some((index, reread(segment).split_once(['?', '#'])?.0.to_owned()))
        };
        let Some((index, start)) = path
            .iter()
            .enumerate()
            .skip(parts(object).count())
            .find_map(cut)
        else {
            return false;
        };

        let other = [&path[..index], &[start.into()]].concat();
        self.along(&other)
            .last()
            .into_iter()
            .flatten()
            .any(|found| !are_alike(object, found))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::policy::tests::org;

    #[test]
    fn a_url_leads_to_one_object_or_to_none() {
        let paths = [
            "/data",
            "/data/BankA/",
            "/data/BankA/Deal",
            "/data/Café",
            "/data/Acme Inc.",
            "/data/plan.txt",
            "/data/a;b",
            "/data/Twin",
            "/data/twin",
            "/data/Deal #3",
        ];
        let objects: Vec<_> = (0..)
            .zip(paths)
            .map(|(number, path)| json!({"name": format!("o{number}"), "path": path}))
            .collect();
        let gate =
            json!({"name": "g", "proxy": "nginx", "url_prefix": "/files/", "path_prefix": "/data"});
        let org = org(json!({"gates": [gate], "objects": objects}));
        let find = |uri: &str| {
            let check = org.check_at(
                &org.settings.gates[0],
                &Visit {
                    user: "Mary",
                    method: "GET",
                    uri,
                },
            )?;
            Ok(org
                .objects
                .named(check.object.name())
                .unwrap()
                .path
                .as_deref()
                .unwrap())
        };

        for (uri, path) in [
            ("/files", "/data"),
            ("/files/BankAB/x", "/data"),
            ("/files/Bank%41?x=/../", "/data/BankA/"),
            ("/files/BankA/sub//100%25%20done;%20v2.txt", "/data/BankA/"),
            ("/files/BankA/100% done; v2.txt", "/data/BankA/"),
            ("/files/BankA/.hidden/a..b/why%3F", "/data/BankA/"),
            ("/files/BankA/Deal/", "/data/BankA/Deal"),
            ("/files/Caf%C3%A9/x", "/data/Café"),
            ("/files/Acme%20Inc./x", "/data/Acme Inc."),
            ("/files/Deal%20%233/x", "/data/Deal #3"),
        ] {
            assert_eq!(find(uri), Ok(path), "{uri}");
        }

        let refusals = [
            (
                Barrier::UnsafePath,
                "../x ./x %2e%2E/x %252e./x ..;/x ..%20/x a%2fb a%252Fb a%5cb a\\b a%00 %c0%af a#b %EF%BC%8Fx %E2%80%A5/x",
            ),
            (
                Barrier::AmbiguousPath,
                "banka/x /BankA/x BankA//Deal BankA;x/y ;x/BankA BankA./x BankA%20/x Bank%2541/x Cafe%CC%81 plan.txt%3Fx a;b Twin",
            ),
        ];
        for (barrier, rests) in refusals {
            for rest in rests.split(' ') {
                assert_eq!(find(&format!("/files/{rest}")), Err(barrier), "{rest}");
            }
        }
        for uri in ["/filesx/y", "/Files/x", "//files/x"] {
            assert_eq!(find(uri), Err(Barrier::OtherPrefix), "{uri}");
        }
    }
}
