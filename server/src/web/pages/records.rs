//! What is done alike to every kind of record: editing, renaming, deleting, labelling many.

use super::prelude::*;
use crate::{
    policy::{
        change::Merge,
        fingerprint,
        logins::SubjectDoc,
        records::{object::ObjectPatch, user::UserDoc},
    },
    tabular::TableKind,
    text::{one_of, some_of},
    web::listing::Selection,
};

pub fn add(site: &mut Site) {
    site.org_page("/{collection}/rename", Edit, rename);
    site.org_page("/{collection}/merge", Edit, merge);
    site.org_page("/{collection}/delete", Edit, delete);
    site.org_page("/{collection}/label", Edit, label_many);
    site.org_page("/download", ReadPeople, download);
}

/// The dashboard's words for one and for many.
fn nouns(collection: Collection) -> (&'static str, &'static str) {
    match collection {
        Collection::Users => ("user", "Users"),
        Collection::Subjects => ("login", "Logins"),
        Collection::Objects => ("object", "Objects"),
        Collection::Classes => ("class", "Conflict classes"),
        Collection::Companies => ("company", "Companies"),
    }
}

impl OrgVisit {
    fn page_of(&self, collection: Collection, page: &str) -> String {
        self.to(&format!("/{}{page}", collection))
    }

    pub fn record_view(&self, collection: Collection, title: String, lead: &str) -> View {
        View::new(title, lead).back(nouns(collection).1, self.page_of(collection, ""))
    }

    fn collection(&self) -> Result<Collection> {
        one_of(self.path.split('/').nth(3).unwrap_or_default())
            .map_err(|_| Code::NotFound.because("there is no such page"))
    }

    pub fn record_actions(&self, collection: Collection, name: &str) -> Html {
        let action = |(text, page)| {
            html::action(
                text,
                name,
                &url(&self.page_of(collection, page), &[("of", name)]),
            )
        };
        html::join(
            [
                ("Edit", "/edit"),
                ("Rename", "/rename"),
                ("Delete", "/delete"),
            ]
            .map(action),
        )
        .when(self.may(Edit))
    }

    pub fn merge_button(&self, collection: Collection, name: &str) -> Html {
        html::button(
            "Merge",
            &url(&self.page_of(collection, "/merge"), &[("of", name)]),
        )
        .when(self.may(Edit))
    }

    pub fn labelling(&self, collection: Collection) -> Option<Selection> {
        (self.may(Edit) && self.has_labels()).then(|| Selection {
            verb: "Set label of selected",
            action: self.page_of(collection, "/label"),
        })
    }

    pub fn table_actions(&self, kind: TableKind) -> Html {
        let download = |(text, format): (&str, &str)| {
            html::button(
                text,
                &url(
                    &self.to("/download"),
                    &[("table", kind.to_string().as_str()), ("format", format)],
                ),
            )
        };

        let may_import = self.may(
            if matches!(kind, TableKind::Users | TableKind::Engagements) {
                Staff
            } else {
                Edit
            },
        );
        let import = html::button(
            "Import",
            &url(&self.to("/import"), &[("table", kind.to_string())]),
        )
        .when(may_import);

        [("CSV", "csv"), ("Excel", "xlsx")]
            .map(download)
            .into_iter()
            .chain([import])
            .collect()
    }

    /// The form of one record: the one named by `of`, or a new one.
    pub async fn edit_record(
        &self,
        collection: Collection,
        lead: &str,
        fields: Vec<Field>,
        change: impl FnOnce(String) -> Result<Change>,
    ) -> Result<Screen> {
        let noun = nouns(collection).0;
        let stored = self.org.find(collection, self.get("of"), self.now);
        let mut form = Form::post(self, &format!("Save {noun}"));
        if stored.is_none() && self.has("of") {
            if !self.is_submitted() {
                return Err(Error::not_found(noun, self.get("of")));
            }
            let advice = html::text("What you typed is kept. Saving it makes a new record.");
            form.notices.push(html::notice(
                Tone::Warn,
                "Someone else has renamed or deleted this",
                &advice,
            ));
        }

        let name = stored
            .as_ref()
            .and_then(|record| record["name"].as_str())
            .unwrap_or(self.get("name"))
            .to_owned();
        let (title, name_field, precondition) = match &stored {
            Some(record) => (
                format!("Edit {name}"),
                Field::hidden("name", [&name]),
                Precondition::Matches(vec![fingerprint(record)]),
            ),
            None => (
                format!("Add {noun}"),
                Field::text("name", "Name").required(),
                Precondition::NewRecord,
            ),
        };

        let saving = Saving::new(
            form.field(name_field).fields(fields),
            self.page_of(collection, ""),
            format!("Saved {name}."),
        )
        .only_if(precondition);
        let plan = change(name.clone()).map(|change| RecordChange::new(collection, &name, change));
        self.save(self.record_view(collection, title, lead), saving, plan)
            .await
    }
}

async fn rename(visit: OrgVisit) -> Result<Screen> {
    let collection = visit.collection()?;
    let from = visit.get("of");
    let to = visit.get("name");
    let form =
        Form::post(&visit, "Rename").field(Field::text("name", "New name").value(from).required());
    let saving = Saving::new(
        form,
        visit.page_of(collection, ""),
        format!("Renamed {from} to {to}."),
    )
    .preview(PreviewMode::Never);

    let view = visit.record_view(
        collection,
        format!("Rename {from}"),
        "Its history stays with it. Applications must use the new name.",
    );

    visit
        .save(
            view,
            saving,
            Ok(Change::Rename {
                collection,
                from: from.into(),
                to: to.into(),
            }),
        )
        .await
}

async fn merge(visit: OrgVisit) -> Result<Screen> {
    let collection = visit.collection()?;
    let from = visit.get("of");
    let request = Merge {
        into: visit.get("into").into(),
        reason: visit.get("reason").into(),
    };

    let done = format!("Merged {from} into {}.", request.into);
    let change = match collection {
        Collection::Users => Change::MergeUsers(from.into(), request),
        Collection::Companies => Change::MergeCompanies(from.into(), request),
        _ => return Err(Code::NotFound.because("only users and companies can be merged")),
    };

    let form = Form::post(&visit, "Merge")
        .field(
            visit
                .pick("into", "Into", collection)
                .required()
                .hint("The record that stays."),
        )
        .field(Field::text("reason", "Reason").required())
        .dangerous();

    let lead =
        "For one that was entered twice. The two histories unite, and this cannot be undone.";
    let view = visit.record_view(collection, format!("Merge {from}"), lead);

    visit
        .save(
            view,
            Saving::new(form, visit.page_of(collection, ""), done),
            Ok(change),
        )
        .await
}

async fn delete(visit: OrgVisit) -> Result<Screen> {
    let collection = visit.collection()?;
    let name = visit.get("of");
    let has_history = collection == Collection::Users
        && visit
            .org
            .users
            .named(name)
            .is_some_and(|user| visit.org.has_history(user.id));

    let (verb, lead) = match has_history {
        true => (
            "Deactivate",
            "This user has wall history, which is never destroyed, so they are deactivated \
             instead.",
        ),
        false => ("Delete", "The audit trail keeps what it was."),
    };
    let saving = Saving::new(
        Form::post(&visit, verb).dangerous(),
        visit.page_of(collection, ""),
        format!("{verb}d {name}."),
    )
    .preview(PreviewMode::AtOnce);

    visit
        .save(
            visit.record_view(collection, format!("{verb} {name}"), lead),
            saving,
            Ok(Change::Delete(collection, name.into())),
        )
        .await
}

async fn label_many(visit: OrgVisit) -> Result<Screen> {
    let collection = visit.collection()?;
    let names = visit.all("selected");
    let label = Some(visit.get("label").to_owned());
    if names.is_empty() {
        return Ok(Screen::Done(
            visit.page_of(collection, ""),
            "Tick some rows first.".into(),
        ));
    }

    let step = |name: &String| {
        // A put would bring back what someone has deleted meanwhile.
        visit
            .org
            .find(collection, name, visit.now)
            .ok_or_else(|| Error::not_found(collection.noun(), name))?;
        let name = name.clone();
        let label = label.clone();
        match collection {
            Collection::Users => Ok(Change::PutUser(UserDoc {
                name,
                label,
                ..UserDoc::default()
            })),
            Collection::Subjects => Ok(Change::PutSubject(SubjectDoc {
                name,
                label,
                ..SubjectDoc::default()
            })),
            Collection::Objects => Ok(Change::PatchObject(ObjectPatch {
                name,
                label,
                ..ObjectPatch::default()
            })),
            _ => Err(Code::Invalid.because("these records have no label")),
        }
    };

    let is_of_logins = collection != Collection::Objects;
    let readable = if is_of_logins {
        visit.org.subject_label(visit.get("label")).map(drop)
    } else {
        visit.org.object_label(visit.get("label")).map(drop)
    };

    let steps = readable
        .map_err(|cause| Code::Invalid.at("label", cause))
        .and_then(|()| names.iter().map(step).collect::<Result<Vec<_>>>());
    let field = visit
        .label_field("label", "Label", &visit.org.settings.policies, is_of_logins)
        .required();

    let form = Form::post(&visit, "Set label")
        .field(Field::hidden("selected", &names))
        .field(field);
    let count = counted(names.len(), nouns(collection).0);
    let saving = Saving::new(
        form,
        visit.page_of(collection, ""),
        format!("Labelled {count}."),
    )
    .only_if(visit.policy_unchanged());

    visit
        .save(
            visit.record_view(
                collection,
                format!("Set the label of {count}"),
                &some_of(&names, 12),
            ),
            saving,
            steps.map(|steps| Change::all("label.set", steps)),
        )
        .await
}

async fn download(visit: OrgVisit) -> Result<Screen> {
    let kind = visit.needed("table", visit.choice("table"))?;
    let format = visit.choice("format")?.unwrap_or_default();

    Screen::raw(crate::http::download::Download::table(&visit.tenant, kind, format).await?)
}
