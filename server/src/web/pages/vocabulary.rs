//! The organization's own names for grades and compartments.

use super::prelude::*;
use crate::{
    lattice::{LabelPolicy, TermList},
    policy::{ascending, records::settings::naming::NameEdit},
    text::one_of,
};

const LISTS: [(TermList, &str); 2] = [
    (TermList::Grades, "Grade"),
    (TermList::Compartments, "Compartment"),
];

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

/// Reads the name of a list, such as `biba.grades`.
fn list_named(text: &str) -> Result<(LabelPolicy, TermList)> {
    let (policy, list) = text.split_once('.').unwrap_or_default();
    let invalid = |cause| Code::Invalid.at("list", cause);
    Ok((
        one_of(policy).map_err(invalid)?,
        one_of(list).map_err(invalid)?,
    ))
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
    let mut terms = Vec::new();
    for (list, title) in lists(&page) {
        let (policy, kind) = list_named(&list)?;
        let named = page
            .org
            .settings
            .names
            .list(policy, kind)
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
    below: String,
}

impl TermForm {
    fn change(&self, stored: &Stored) -> Result<Change> {
        let (policy, list) = list_named(&self.list)?;
        Ok(Change::EditName(NameEdit {
            policy,
            list,
            from: given(&stored.of),
            name: self.name.clone(),
            number: self.number.number("number")?,
            below: given(&self.below),
        }))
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

impl EditTerm<'_> {
    /// The places for a new grade, from the top down.
    fn places(&self) -> Vec<(&str, String)> {
        let terms = self.page.org.settings.names.terms();
        let mut grades: Vec<_> = terms
            .filter(|(_, term)| term.list == TermList::Grades)
            .collect();
        grades.sort_by_key(|(_, term)| (term.policy, std::cmp::Reverse(term.number)));

        let below = grades
            .into_iter()
            .map(|(name, _)| (name, format!("Just below {name}")));
        [("", "At the top".into())]
            .into_iter()
            .chain(below)
            .collect()
    }
}

async fn edit(
    Editor(page): Editor,
    Query(stored): Query<Stored>,
    mut form: Form<TermForm>,
) -> PageResult {
    if !stored.list.is_empty() {
        let (policy, list) = list_named(&stored.list)?;
        form.start_from(TermForm {
            list: stored.list.clone(),
            name: stored.of.clone(),
            number: Entry::of(page.org.settings.names.list(policy, list).get(&stored.of)),
            below: String::new(),
        });
    }

    // A name alone changes nobody's access, but another number may.
    let stored_number = list_named(&stored.list)
        .ok()
        .and_then(|(policy, list)| page.org.settings.names.list(policy, list).get(&stored.of));
    let is_renumbered = stored_number
        .is_some_and(|it| !form.number.is_empty() && it.to_string() != form.number.to_string());
    let saving = if is_renumbered || !form.below.is_empty() {
        Saving::after_preview()
    } else {
        Saving::without_preview()
    };

    let change = form.change(&stored);
    if let Some(saved) = form.save(&page, saving.on_policy_of(&page), change).await? {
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
    let (policy, list) = list_named(&stored.list)?;
    document.names.list_mut(policy, list).remove(&stored.of);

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
