//! Changing the labels of many records at once. Whatever the form does not name stays as it is.

use axum::extract::Path;

use super::{
    prelude::*,
    records::{CollectionPath, KindWords},
};
use crate::{
    lattice::{Clearance, Element, SubjectLabel, Term, TermList, parse_among},
    policy::{
        Org,
        logins::SubjectDoc,
        records::{object::ObjectPatch, user::UserDoc},
    },
    text::some_of,
};

pub fn routes() -> Router<App> {
    Router::new().route("/{collection}/label", get(label_many).post(label_many))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct LabelForm {
    selected: Vec<String>,
    area: String,
    /// The parts to replace.
    label: String,
    /// A compartment to add, as [`compartments`] names it.
    add: String,
    remove: String,
}

/// The named compartments, each with its value and its text in a menu.
fn compartments(org: &Org) -> impl Iterator<Item = (Term, String, String)> {
    let policies = &org.settings.policies;
    let terms = org.settings.names.terms();
    terms
        .filter(|(_, term)| term.list == TermList::Compartments && policies.contains(&term.policy))
        .map(|(name, term)| {
            let text = match policies.len() {
                1 => name.into(),
                _ => format!("{name}, of {}", term.policy.title()),
            };
            (term, format!("{}/{name}", term.policy), text)
        })
}

/// What happens to each of the labels.
struct Relabelling {
    parts: SubjectLabel,
    added: Option<Term>,
    removed: Option<Term>,
}

impl Relabelling {
    fn of(org: &Org, collection: Collection, form: &LabelForm) -> Result<Self> {
        let policies = &org.settings.policies;
        let parts = parse_among(&form.label, &org.settings.names, policies)
            .and_then(|label| label.within(policies))
            .and_then(|label| match collection {
                Collection::Objects => label.on_object().map(|_| label),
                _ => Ok(label),
            })
            .map_err(|cause| Code::Invalid.at("label", cause))?;

        let compartment = |field, chosen: &str| {
            let found = compartments(org).find(|(_, value, _)| value == chosen);
            match found.is_some() || chosen.is_empty() {
                true => Ok(found.map(|(term, ..)| term)),
                false => Err(Code::Invalid.at(field, "this compartment is gone")),
            }
        };
        Ok(Self {
            parts: parts.on_subject(),
            added: compartment("add", &form.add)?,
            removed: compartment("remove", &form.remove)?,
        })
    }

    fn apply(&self, name: &str, stored: SubjectLabel) -> Result<SubjectLabel> {
        let mut label = self.parts.or(&stored);
        for (field, term) in [("add", self.added), ("remove", self.removed)] {
            let Some(term) = term else { continue };
            let is_added = field == "add";
            let part = label.get(term.policy);
            let Some(part) = part.and_then(|it| with_compartment(it, term.number, is_added)) else {
                let cause = format!(
                    "{name} has no grade of {}, so it has no compartments to change",
                    term.policy
                );
                return Err(Code::Invalid.at(field, cause));
            };
            label = label.map(|policy, old| if policy == term.policy { part } else { *old });
        }
        Ok(label)
    }
}

/// The part with or without a compartment. `None` if its element cannot be changed so.
fn with_compartment(part: &Clearance, number: u16, is_added: bool) -> Option<Clearance> {
    let only = [number].into_iter().collect();
    let change = |element| match element {
        Element::Grade(grade, set) if is_added => Element::Grade(grade, set.union(only)),
        Element::Grade(grade, set) => Element::Grade(grade, set.without(only)),
        other => other,
    };

    // A range keeps its bottom when it gains a compartment, since the login was trusted down to there.
    let keeps_bottom = is_added && part.has_range();
    match part.effective {
        Element::Grade(..) => Some(Clearance {
            effective: change(part.effective),
            bottom: if keeps_bottom {
                part.bottom
            } else {
                change(part.bottom)
            },
            top: change(part.top),
        }),
        Element::Low if !is_added => Some(Clearance {
            top: change(part.top),
            ..*part
        }),
        _ => None,
    }
}

impl LabelForm {
    fn change(&self, org: &Org, collection: Collection) -> Result<Change> {
        if [&self.area, &self.label, &self.add, &self.remove]
            .iter()
            .all(|it| it.is_empty())
        {
            return Err(Code::Invalid.because("choose what to change"));
        }

        let relabelling = Relabelling::of(org, collection, self)?;
        let step = |name: &String| self.step(org, collection, name, &relabelling);
        let steps = self.selected.iter().map(step).collect::<Result<Vec<_>>>()?;
        Ok(Change::all("label.set", steps))
    }

    fn step(
        &self,
        org: &Org,
        collection: Collection,
        name: &str,
        relabelling: &Relabelling,
    ) -> Result<Change> {
        // Look the record up first, since a put would recreate a record that was deleted meanwhile.
        let missing = || Error::not_found(collection.noun(), name);
        let new_label = |stored| relabelling.apply(name, stored);

        Ok(match collection {
            Collection::Users => {
                let user = org.users.named(name).ok_or_else(missing)?;
                Change::PutUser(UserDoc {
                    name: user.name.to_string(),
                    label: new_label(user.stated_label())?.text(),
                    ..UserDoc::default()
                })
            }
            Collection::Subjects => {
                let login = org.logins.named(name).ok_or_else(missing)?;
                let stored = match *login.name() == login.user.name {
                    true => login.user.stated_label(),
                    false => *login.label(),
                };
                Change::PutSubject(SubjectDoc {
                    name: login.name().to_string(),
                    label: new_label(stored)?.text(),
                    ..SubjectDoc::default()
                })
            }
            Collection::Objects => {
                let object = org.objects.named(name).ok_or_else(missing)?;
                let mut stored = object.marking.stated_label();
                if !self.area.is_empty() {
                    stored = stored.without_mls();
                }
                let label = new_label(stored.map(|_, element| Clearance::pinned(*element)))?;
                Change::PatchObject(ObjectPatch {
                    name: object.name.to_string(),
                    label: label.effective().text(),
                    area: given(&self.area),
                    ..ObjectPatch::default()
                })
            }
            _ => return Err(Code::Invalid.because("these records have no label")),
        })
    }
}

#[derive(Template)]
#[template(path = "records/label.html", blocks = ["title"])]
struct LabelMany<'a> {
    page: &'a OrgPage,
    form: &'a Form<LabelForm>,
    kind: KindWords,
    editor: String,
    compartments: Vec<(String, String)>,
}

async fn label_many(
    Editor(page): Editor,
    Path(path): Path<CollectionPath>,
    mut form: Form<LabelForm>,
) -> PageResult {
    let kind = KindWords::in_path(&page, &path)?;
    // After a reload or Back the page is asked for with no rows, and its script then sends them.
    if form.selected.is_empty() && form.is_post {
        return done(kind.list, "Tick some rows first.");
    }

    let change = form.change(&page.org, kind.collection);
    let saving = Saving::after_preview().on_policy_of(&page);
    if let Some(saved) = form.save(&page, saving, change).await? {
        let labelled = form.selected.len().counted(kind.noun);
        return saved.go_to(kind.list, format!("Labelled {labelled}."));
    }

    let editor = page.label_editor(match kind.collection {
        Collection::Objects => LabelOf::Object,
        Collection::Users => LabelOf::Person,
        _ => LabelOf::Login,
    });
    let named = compartments(&page.org).map(|(_, value, text)| (value, text));
    form.show(LabelMany {
        page: &page,
        form: &form,
        kind,
        editor,
        compartments: [(String::new(), "None".into())]
            .into_iter()
            .chain(named)
            .collect(),
    })
}
