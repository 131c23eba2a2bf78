//! The forms that add, edit and split an area.

use super::{prelude::*, records::Editing};
use crate::{
    policy::{
        ascending,
        records::area::{Area, AreaDoc, AreaSplit},
    },
    web::pickers::Boxes,
};

const MAX_OBJECT_BOXES: usize = 200;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/areas/edit", get(edit).post(edit))
        .route("/areas/split", get(split).post(split))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct AreaForm {
    name: String,
    read: Vec<String>,
    write: Vec<String>,
    /// In a split: the objects that move to the new area.
    objects: Vec<String>,
}

impl AreaForm {
    fn of(page: &OrgPage, area: &Area) -> Self {
        let AreaDoc {
            name, read, write, ..
        } = AreaDoc::of(&*page.org, area);
        Self {
            name,
            read,
            write,
            objects: Vec::new(),
        }
    }
}

#[derive(Template)]
#[template(path = "grid/area.html", blocks = ["title"])]
struct EditArea<'a> {
    page: &'a OrgPage,
    form: &'a Form<AreaForm>,
    editing: Editing,
}

async fn edit(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<AreaForm>,
) -> PageResult {
    let editing = Editing::of(&page, Collection::Areas, &of, &form)?;
    if let Some(area) = page.org.areas.named(&of) {
        form.start_from(AreaForm::of(&page, area));
    }

    let name = editing.name(&form.name);
    let change = Change::PutArea(AreaDoc {
        name: name.clone(),
        read: form.read.clone(),
        write: form.write.clone(),
        compartment: None,
    });
    if let Some(saved) = editing.save(&page, &mut form, &name, Ok(change)).await? {
        return saved.go_to(editing.kind.list, format!("Saved {name}."));
    }

    form.show(EditArea {
        page: &page,
        form: &form,
        editing,
    })
}

#[derive(Template)]
#[template(path = "grid/split-area.html", blocks = ["title"])]
struct Split<'a> {
    page: &'a OrgPage,
    form: &'a Form<AreaForm>,
    name: &'a str,
    objects: Boxes,
}

async fn split(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<AreaForm>,
) -> PageResult {
    let area = page.org.areas.named(&of);
    let area = area.ok_or_else(|| Error::not_found("area", &of))?;
    if !form.is_submitted {
        form.values = AreaForm {
            name: String::new(),
            ..AreaForm::of(&page, area)
        };
    }
    form.values.objects = ascending(form.objects.clone());

    let split = AreaSplit {
        name: form.name.clone(),
        objects: form.objects.clone(),
        read: Some(form.read.clone()),
        write: Some(form.write.clone()),
    };
    let change = Change::SplitArea(of, split);
    if let Some(saved) = form
        .save(&page, Saving::after_preview(), Ok(change))
        .await?
    {
        let message = format!("Split {} off from {}.", form.name, area.name);
        return saved.go_to(page.to("/teams"), message);
    }

    let inside = page.org.objects_in(area.id).take(MAX_OBJECT_BOXES);
    let inside: Vec<_> = inside.map(|object| object.name.to_string()).collect();
    let objects = Boxes {
        has_all: inside.len() < MAX_OBJECT_BOXES,
        names: ascending([inside, form.objects.clone()].concat()),
    };
    form.show(Split {
        page: &page,
        form: &form,
        name: &area.name,
        objects,
    })
}
