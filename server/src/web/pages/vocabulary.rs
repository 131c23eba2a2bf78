//! The organization's own names for grades and compartments.

use std::collections::BTreeMap;

use super::prelude::*;
use crate::{
    lattice::{LabelPolicy, Names},
    policy::ascending,
    text::one_of,
};

const LISTS: [(&str, &str); 2] = [("grades", "Grade"), ("compartments", "Compartment")];

pub fn routes() -> Router<App> {
    Router::new()
        .route("/names", get(list))
        .route("/names/edit", get(edit).post(edit))
        .route("/names/remove", get(remove).post(remove))
}

/// Each list of names, such as `biba.grades`, with its title.
fn lists(page: &OrgPage) -> Vec<(String, String)> {
    let of_policy = |policy: &LabelPolicy| {
        LISTS.map(|(list, noun)| {
            (
                format!("{policy}.{list}"),
                format!("{noun} of {}", policy.title()),
            )
        })
    };
    page.org
        .settings
        .policies
        .iter()
        .flat_map(of_policy)
        .collect()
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

struct Term {
    list: String,
    title: String,
    name: String,
    number: u16,
}

#[derive(Template)]
#[template(path = "names/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    table: Table<Term>,
}

async fn list(Reader(page): Reader, Query(listing): Query<Listing>) -> PageResult {
    let mut names = page.org.settings.names.clone();
    let mut terms = Vec::new();
    for (list, title) in lists(&page) {
        let named = list_in(&mut names, &list)?
            .iter()
            .map(|(name, number)| (*number, name.clone()));
        for (number, name) in ascending(named.collect()) {
            terms.push(Term {
                list: list.clone(),
                title: title.clone(),
                name,
                number,
            });
        }
    }

    let wanted = listing.wanted();
    terms.retain(|term| wanted.finds_in([term.name.as_str()]));
    listing.sort_by("Name", &mut terms, |term| Key::of(&term.name));
    listing.sort_by("Stands for", &mut terms, |term| term.title.clone());
    listing.sort_by("Number", &mut terms, |term| term.number);
    show(List {
        page: &page,
        table: listing.table(terms, |term| term),
    })
}

/// The stored name that is being edited. Both fields are empty for a new name.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Stored {
    #[serde(rename = "in")]
    list: String,
    of: String,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct TermForm {
    list: String,
    name: String,
    number: Entry<u16>,
}

impl TermForm {
    fn change(&self, page: &OrgPage, stored: &Stored) -> Result<Change> {
        let number = self
            .number
            .number("number")?
            .ok_or_else(|| required("number"))?;
        let mut document = page.org.settings_document();
        let names = list_in(&mut document.names, &self.list)?;

        names.remove(&stored.of);
        if names
            .keys()
            .any(|known| Key::of(known) == Key::of(&self.name))
        {
            return Err(Code::NameTaken.at("name", "this name is taken"));
        }
        names.insert(self.name.trim().into(), number);

        match document.names.faults().pop() {
            Some((_, cause)) if cause.contains("'s number") => {
                Err(Code::Invalid.at("number", cause))
            }
            Some((_, cause)) => Err(Code::Invalid.at("name", cause)),
            None => Ok(Change::configure(document, "")),
        }
    }
}

#[derive(Template)]
#[template(path = "names/edit.html", blocks = ["title"])]
struct EditTerm<'a> {
    page: &'a OrgPage,
    form: &'a Form<TermForm>,
    stored: Stored,
    lists: Vec<(String, String)>,
}

async fn edit(
    Editor(page): Editor,
    Query(stored): Query<Stored>,
    mut form: Form<TermForm>,
) -> PageResult {
    if !stored.list.is_empty() {
        let mut names = page.org.settings.names.clone();
        form.start_from(TermForm {
            list: stored.list.clone(),
            name: stored.of.clone(),
            number: Entry::of(list_in(&mut names, &stored.list)?.get(&stored.of)),
        });
    }

    let change = form.change(&page, &stored);
    if let Some(saved) = form
        .save(&page, Saving::without_preview().on_policy_of(&page), change)
        .await?
    {
        return saved.go_to(page.to("/names"), format!("Saved {}.", form.name.trim()));
    }
    form.show(EditTerm {
        page: &page,
        form: &form,
        stored,
        lists: lists(&page),
    })
}

#[derive(Template)]
#[template(path = "names/remove.html", blocks = ["title"])]
struct Remove<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    name: &'a str,
}

async fn remove(
    Editor(page): Editor,
    Query(stored): Query<Stored>,
    mut form: Form<NoFields>,
) -> PageResult {
    let mut document = page.org.settings_document();
    list_in(&mut document.names, &stored.list)?.remove(&stored.of);

    let saving = Saving::without_preview().on_policy_of(&page);
    if let Some(saved) = form
        .save(&page, saving, Ok(Change::configure(document, "")))
        .await?
    {
        return saved.go_to(page.to("/names"), format!("Deleted {}.", stored.of));
    }
    form.show(Remove {
        page: &page,
        form: &form,
        name: &stored.of,
    })
}
