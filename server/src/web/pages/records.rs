//! The actions that all kinds of record share: editing, renaming, merging and deleting.

use axum::extract::Path;
use serde::de::DeserializeOwned;

use super::prelude::*;
use crate::{
    policy::{change::Merge, fingerprint},
    service::write::{Precondition, use_cases::RecordChange},
    text::one_of,
    web::saving::Saved,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/{collection}/rename", get(rename).post(rename))
        .route("/{collection}/merge", get(merge).post(merge))
        .route("/{collection}/delete", get(delete).post(delete))
}

/// The dashboard's words for a kind of record, and the way to its list.
pub struct KindWords {
    pub collection: Collection,
    pub noun: &'static str,
    pub heading: &'static str,
    pub list: Address,
}

impl KindWords {
    pub fn of(page: &OrgPage, collection: Collection) -> Self {
        let (noun, heading) = match collection {
            Collection::Users => ("person", "People"),
            Collection::Subjects => ("login", "Logins"),
            Collection::Objects => ("object", "Objects"),
            Collection::Classes => ("class", "Conflict classes"),
            Collection::Companies => ("client", "Clients"),
            Collection::Projects => ("project", "Projects"),
            Collection::Teams => ("team", "Teams and areas"),
            Collection::Areas => ("area", "Teams and areas"),
        };
        let list = match collection {
            Collection::Areas => Collection::Teams,
            own => own,
        };
        Self {
            collection,
            noun,
            heading,
            list: page.to(format!("/{list}")),
        }
    }

    pub fn in_path(page: &OrgPage, path: &CollectionPath) -> Result<Self> {
        let collection = one_of(&path.collection);
        let collection = collection.map_err(|_| Code::NotFound.because("there is no such page"))?;
        Ok(Self::of(page, collection))
    }
}

#[derive(Deserialize)]
pub struct CollectionPath {
    collection: String,
}

/// The record that a form adds or edits. `record.html` shows it.
pub struct Editing {
    pub kind: KindWords,
    /// `None` for a new record.
    pub stored_name: Option<String>,
    /// The record existed when the form was opened, and is gone now.
    pub has_vanished: bool,
    precondition: Precondition,
}

impl Editing {
    pub fn of<T>(
        page: &OrgPage,
        collection: Collection,
        name: &str,
        form: &Form<T>,
    ) -> Result<Self> {
        let kind = KindWords::of(page, collection);
        let stored = page.org.find(collection, name, page.now);
        let has_vanished = stored.is_none() && !name.is_empty();
        if has_vanished && !form.is_submitted {
            return Err(Error::not_found(kind.noun, name));
        }

        let stored_name = stored.as_ref().and_then(|record| record["name"].as_str());
        Ok(Self {
            kind,
            stored_name: stored_name.map(String::from),
            has_vanished,
            precondition: match &stored {
                Some(record) => Precondition::Matches(vec![fingerprint(record)]),
                None => Precondition::NewRecord,
            },
        })
    }

    /// The record's stored name, or the typed name if the record is new.
    pub fn name(&self, typed: &str) -> String {
        self.stored_name.as_deref().unwrap_or(typed).into()
    }

    pub async fn save<T: Serialize + DeserializeOwned>(
        &self,
        page: &OrgPage,
        form: &mut Form<T>,
        name: &str,
        change: Result<Change>,
    ) -> Result<Option<Saved>> {
        let plan = change.map(|change| RecordChange::new(self.kind.collection, name, change));
        let saving = Saving::after_preview().only_if(self.precondition.clone());
        form.save(page, saving, plan).await
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct RenameForm {
    name: String,
}

#[derive(Template)]
#[template(path = "records/rename.html", blocks = ["title"])]
struct Rename<'a> {
    page: &'a OrgPage,
    form: &'a Form<RenameForm>,
    kind: KindWords,
    name: &'a str,
}

async fn rename(
    Editor(page): Editor,
    Path(path): Path<CollectionPath>,
    Query(Named { of }): Query<Named>,
    mut form: Form<RenameForm>,
) -> PageResult {
    let kind = KindWords::in_path(&page, &path)?;
    form.start_from(RenameForm { name: of.clone() });

    let change = Change::Rename {
        collection: kind.collection,
        from: of.clone(),
        to: form.name.clone(),
    };
    if let Some(saved) = form
        .save(&page, Saving::without_preview(), Ok(change))
        .await?
    {
        return saved.go_to(kind.list, format!("Renamed {of} to {}.", form.name));
    }
    form.show(Rename {
        page: &page,
        form: &form,
        kind,
        name: &of,
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct MergeForm {
    into: String,
    reason: String,
}

#[derive(Template)]
#[template(path = "records/merge.html", blocks = ["title"])]
struct MergeRecords<'a> {
    page: &'a OrgPage,
    form: &'a Form<MergeForm>,
    kind: KindWords,
    name: &'a str,
}

async fn merge(
    Editor(page): Editor,
    Path(path): Path<CollectionPath>,
    Query(Named { of }): Query<Named>,
    mut form: Form<MergeForm>,
) -> PageResult {
    let kind = KindWords::in_path(&page, &path)?;
    let request = Merge {
        into: form.values.into.clone(),
        reason: form.reason.clone(),
    };
    let change = match kind.collection {
        Collection::Users => Change::MergeUsers(of.clone(), request),
        Collection::Classes => Change::MergeClasses(of.clone(), request),
        Collection::Companies | Collection::Projects => Change::MergeCompanies(of.clone(), request),
        _ => {
            return Err(Code::NotFound
                .because("only people, clients, projects and classes can be merged")
                .into());
        }
    };

    if let Some(saved) = form
        .save(&page, Saving::after_preview(), Ok(change))
        .await?
    {
        return saved.go_to(kind.list, format!("Merged {of} into {}.", form.values.into));
    }
    form.show(MergeRecords {
        page: &page,
        form: &form,
        kind,
        name: &of,
    })
}

#[derive(Template)]
#[template(path = "records/delete.html", blocks = ["title"])]
struct Delete<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    kind: KindWords,
    name: &'a str,
    /// Whether the person is deactivated instead, because of their history or the directory.
    is_kept: bool,
}

async fn delete(
    Editor(page): Editor,
    Path(path): Path<CollectionPath>,
    Query(Named { of }): Query<Named>,
    mut form: Form<NoFields>,
) -> PageResult {
    let kind = KindWords::in_path(&page, &path)?;
    let user = page
        .org
        .users
        .named(&of)
        .filter(|_| kind.collection == Collection::Users);
    let is_kept = user.is_some_and(|user| page.org.keeps(user));

    let change = Change::Delete(kind.collection, of.clone());
    if let Some(saved) = form
        .save(&page, Saving::previewed_at_once(), Ok(change))
        .await?
    {
        let deed = if is_kept { "Deactivated" } else { "Deleted" };
        return saved.go_to(kind.list, format!("{deed} {of}."));
    }
    form.show(Delete {
        page: &page,
        form: &form,
        kind,
        name: &of,
        is_kept,
    })
}
