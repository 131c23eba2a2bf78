//! The organization's own names for grades and compartments.

use std::collections::BTreeMap;

use super::prelude::*;
use crate::{
    lattice::{LabelPolicy, Names},
    text::one_of,
};

const LISTS: [(&str, &str); 2] = [("grades", "Grade"), ("compartments", "Compartment")];

pub fn add(site: &mut Site) {
    site.org_page("/names", ReadAll, list);
    site.org_page("/names/edit", Edit, edit);
    site.org_page("/names/remove", Edit, remove);
}

/// One name, in the list that `biba.grades` or the like stands for.
struct Term {
    list: String,
    title: String,
    name: String,
    number: u16,
}

fn lists(visit: &OrgVisit) -> impl Iterator<Item = (String, String)> {
    let of_policy = |policy: &LabelPolicy| {
        LISTS.map(|(list, noun)| {
            (
                format!("{policy}.{list}"),
                format!("{noun} of {}", policy.title()),
            )
        })
    };
    visit.org.settings.policies.iter().flat_map(of_policy)
}

fn list_in<'n>(names: &'n mut Names, list: &str) -> Result<&'n mut BTreeMap<String, u16>> {
    let (policy, kind) = list.split_once('.').unwrap_or_default();
    let words = names.of_mut(one_of(policy).map_err(|cause| Code::Invalid.at("list", cause))?);
    Ok(if kind == "grades" {
        &mut words.grades
    } else {
        &mut words.compartments
    })
}

async fn list(visit: OrgVisit) -> Result<Screen> {
    let mut names = visit.org.settings.names.clone();
    let mut terms = Vec::new();
    let matches = visit.search();

    for (list, title) in lists(&visit) {
        let named = crate::policy::ascending(
            list_in(&mut names, &list)?
                .iter()
                .map(|(name, number)| (*number, name.clone()))
                .collect(),
        );
        terms.extend(named.into_iter().map(|(number, name)| Term {
            list: list.clone(),
            title: title.clone(),
            name,
            number,
        }));
    }

    let new = html::primary("Add name", &visit.to("/names/edit"))
        .when(visit.may(Edit) && visit.has_labels());
    let action = |term: &Term, (text, page)| {
        html::action(
            text,
            &term.name,
            &url(&visit.to(page), &[("in", &term.list), ("of", &term.name)]),
        )
    };

    let table = Listing::new(
        &visit,
        terms
            .into_iter()
            .filter(|term| matches(&Key::of(&term.name))),
    )
    .column("Name", |term| html::strong(&term.name))
    .sorted(|term| by_text(&term.name))
    .column("Stands for", |term| html::text(&term.title))
    .sorted(|term| by_text(&term.title))
    .column("Number", |term| html::code(&term.number.to_string()))
    .sorted(|term| Order::Number(term.number.into()))
    .column("Actions", |term| {
        html::join(
            [("Edit", "/names/edit"), ("Delete", "/names/remove")].map(|link| action(term, link)),
        )
    })
    .only_if(visit.may(Edit))
    .html(html::empty(
        "Nothing is named yet",
        "Name grades such as Confidential and Secret, and compartments such as Sales.",
        &new,
    ));

    View::new(
        "Grades and compartments",
        "Grades are levels, one above another. Compartments are subjects, side by side.",
    )
    .action(new)
    .add(table)
    .page()
}

fn saving(visit: &OrgVisit, form: Form, done: String) -> Saving {
    Saving::new(form, visit.to("/names"), done)
        .preview(PreviewMode::Never)
        .only_if(visit.policy_unchanged())
}

fn renamed(visit: &OrgVisit, new: Option<(&str, u16)>) -> Result<Change> {
    let mut document = visit.org.settings_document();
    let names = list_in(
        &mut document.names,
        if visit.has("in") {
            visit.get("in")
        } else {
            visit.get("list")
        },
    )?;
    names.remove(visit.get("of"));
    if let Some((name, number)) = new {
        if names.keys().any(|known| Key::of(known) == Key::of(name)) {
            return Err(Code::NameTaken.at("name", "this name is taken"));
        }
        names.insert(name.into(), number);
    }

    match document.names.faults().pop() {
        Some((_, cause)) => Err(Code::Invalid.at(
            if cause.contains("'s number") {
                "number"
            } else {
                "name"
            },
            cause,
        )),
        None => Ok(Change::configure(document, "")),
    }
}

async fn edit(visit: OrgVisit) -> Result<Screen> {
    let old = visit.get("of");
    let name = visit.get("name").trim();
    let number = list_in(&mut visit.org.settings.names.clone(), visit.get("in"))
        .ok()
        .and_then(|names| names.get(old).copied());

    let form = Form::post(&visit, "Save name")
        .fields((!visit.has("in")).then(|| Field::select("list", "Stands for", lists(&visit))))
        .field(Field::text("name", "Name").value(old).required())
        .field(
            Field::number("number", "Number")
                .values(number)
                .required()
                .hint(
                    "A grade is from 0 to 65535, and a higher one ranks higher. A compartment is \
                     from 1 to 256.",
                ),
        );

    let view = View::new(
        if old.is_empty() {
            "Add name".into()
        } else {
            format!("Edit {old}")
        },
        "Labels are stored as numbers, so a name never changes anyone's access.",
    );
    let plan = visit
        .needed("number", visit.number("number"))
        .and_then(|number| renamed(&visit, Some((name, number))));

    visit
        .save(
            view.back("Grades and compartments", visit.to("/names")),
            saving(&visit, form, format!("Saved {name}.")),
            plan,
        )
        .await
}

async fn remove(visit: OrgVisit) -> Result<Screen> {
    let name = visit.get("of");
    let view = View::new(
        format!("Delete {name}"),
        "Labels keep their numbers, and show them in place of this name.",
    )
    .back("Grades and compartments", visit.to("/names"));

    visit
        .save(
            view,
            saving(
                &visit,
                Form::post(&visit, "Delete name").dangerous(),
                format!("Deleted {name}."),
            ),
            renamed(&visit, None),
        )
        .await
}
