//! What the pages' scripts ask for.

use axum::Json;
use serde_json::{Value, json};

use super::prelude::*;
use crate::lattice::{Element, parse};

const MOST_SUGGESTIONS: usize = 20;

pub fn add(site: &mut Site) {
    site.org_page("/suggest", ReadPeople, suggest);
    site.org_page("/label", ReadPeople, read_label);
}

async fn suggest(visit: OrgVisit) -> Result<Screen> {
    fn first<'k, T>(
        found: impl Iterator<Item = (&'k Key, T)>,
        visit: &OrgVisit,
        name: impl Fn(T) -> String,
    ) -> Vec<String> {
        let matches = visit.search();
        found
            .filter(|(key, _)| matches(key))
            .take(MOST_SUGGESTIONS)
            .map(|(_, record)| name(record))
            .collect()
    }

    let org = &visit.org;
    let collection = visit.needed("collection", visit.choice("collection"))?;
    visit.tenant.role.require(Permission::to_read(collection))?;

    Screen::raw(Json(match collection {
        Collection::Users => first(org.users.after(None), &visit, |user| user.name.to_string()),
        Collection::Objects => first(org.objects.after(None), &visit, |object| {
            object.name.to_string()
        }),
        Collection::Classes => first(org.classes.after(None), &visit, |class| {
            class.name.to_string()
        }),
        Collection::Companies => first(org.companies.after(None), &visit, |company| {
            company.name.to_string()
        }),
        Collection::Subjects => {
            let matches = visit.search();
            let logins = org.logins_after(None, visit.now);
            crate::parallel::blocking(|| {
                logins
                    .filter(|((_, key), _)| matches(key))
                    .take(MOST_SUGGESTIONS)
                    .map(|(_, login)| login.name.into())
                    .collect()
            })
        }
    }))
}

fn element_json(element: &Element) -> Value {
    match element {
        Element::Grade(grade, set) => {
            json!({"grade": grade.to_string(), "compartments": set.iter().collect::<Vec<_>>()})
        }
        _ => json!({"grade": element.to_string(), "compartments": []}),
    }
}

/// The editor has no parser of its own, so it cannot disagree with the server's.
async fn read_label(visit: OrgVisit) -> Result<Screen> {
    let names = &visit.org.settings.names;
    let read = parse(visit.get("text"), names).and_then(|label| {
        if visit.has("range") {
            Ok(label)
        } else {
            label.on_object().map(|_| label)
        }
    });

    Screen::raw(Json(match read.map(|label| label.on_subject()) {
        Ok(label) => {
            let parts = label.parts().map(|(policy, part)| {
                (
                    policy.name().to_owned(),
                    json!({
                        "hasRange": part.has_range(),
                        "ends": part.elements().each_ref().map(element_json),
                    }),
                )
            });
            json!({
                "words": names.describe_subject(&label),
                "parts": parts.collect::<serde_json::Map<_, _>>(),
            })
        }
        Err(cause) => json!({"fault": html::sentence(&cause.to_string())}),
    }))
}
