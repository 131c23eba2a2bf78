//! The organization's directory: what to paste into it, when it last called, and its groups' labels.

use super::prelude::*;
use crate::{lattice::SubjectLabel, policy::records::settings::GroupLabelDoc};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/directory", get(overview))
        .route("/directory/label", get(edit_label).post(edit_label))
}

struct GroupRow {
    name: String,
    /// The number of members. `None` if the directory has not sent the group.
    members: Option<usize>,
    /// The group's place among the groups that have a label, and its label.
    label: Option<(usize, SubjectLabel)>,
}

#[derive(Template)]
#[template(path = "directory/overview.html", blocks = ["title"])]
struct Overview<'a> {
    page: &'a OrgPage,
    last_call: Option<Time>,
    table: Table<GroupRow>,
}

async fn overview(Reader(page): Reader, Query(listing): Query<Listing>) -> PageResult {
    let org = &*page.org;
    let labelled = &org.settings.group_labels;
    let position = |name: &str| org.settings.position_of_group(name);
    let row = |name: &str| GroupRow {
        name: name.into(),
        members: org
            .groups
            .by_name(name)
            .map(|group| org.users_in(group.id).count()),
        label: position(name).map(|index| (index + 1, labelled[index].label)),
    };

    let table = page.tenant.run(Work::Lookup, || {
        let wanted = listing.wanted();
        let others = org
            .groups
            .values()
            .map(|group| group.name.as_str())
            .filter(|name| position(name).is_none());
        let names = labelled
            .iter()
            .map(|entry| entry.group.as_str())
            .chain(others);
        Ok(listing.table(names.filter(|name| wanted.finds_in([*name])).collect(), row))
    });
    let table = table.await?;
    show(Overview {
        page: &page,
        last_call: page.tenant.last_call_of_directory().await?,
        table,
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct LabelForm {
    group: String,
    /// An empty text removes the group's label.
    label: String,
    place: Entry<usize>,
}

#[derive(Template)]
#[template(path = "directory/label.html", blocks = ["title"])]
struct EditLabel<'a> {
    page: &'a OrgPage,
    form: &'a Form<LabelForm>,
}

async fn edit_label(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<LabelForm>,
) -> PageResult {
    let mut document = page.org.settings_document();
    let entries = &mut document.group_labels;
    let index = page.org.settings.position_of_group(&of);
    let label = index
        .map(|index| entries.remove(index).label)
        .unwrap_or_default();
    form.start_from(LabelForm {
        group: of,
        label,
        place: Entry::of(index.map(|index| index + 1)),
    });

    let plan = form.place.number("place").map(|place| {
        let entries = &mut document.group_labels;
        if !form.label.is_empty() {
            let index = place.map_or(entries.len(), |place| {
                place.saturating_sub(1).min(entries.len())
            });
            entries.insert(
                index,
                GroupLabelDoc {
                    group: form.group.clone(),
                    label: form.label.clone(),
                },
            );
        }
        Change::configure(document, "")
    });

    if let Some(saved) = form
        .save(&page, Saving::after_preview().on_policy_of(&page), plan)
        .await?
    {
        return saved.go_to(
            page.to("/directory"),
            format!("Saved the label of {}.", form.group),
        );
    }
    form.show(EditLabel {
        page: &page,
        form: &form,
    })
}
