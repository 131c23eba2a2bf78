//! The forms that add, edit and split a team, and that move people between teams.

use super::{prelude::*, records::Editing};
use crate::{
    policy::{
        ascending,
        records::team::{Team, TeamDoc, TeamSplit},
    },
    tabular::cells,
    text::some_of,
    web::pickers::Boxes,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/teams/edit", get(edit).post(edit))
        .route("/teams/move", get(move_people).post(move_people))
        .route("/teams/split", get(split).post(split))
}

fn members_of(page: &OrgPage, team: &Team) -> Vec<String> {
    page.org.team_doc(team).members.unwrap_or_default()
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct TeamForm {
    name: String,
    members: Vec<String>,
    includes: Vec<String>,
    groups: String,
}

#[derive(Template)]
#[template(path = "grid/team.html", blocks = ["title"])]
struct EditTeam<'a> {
    page: &'a OrgPage,
    form: &'a Form<TeamForm>,
    editing: Editing,
}

async fn edit(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<TeamForm>,
) -> PageResult {
    let editing = Editing::of(&page, Collection::Teams, &of, &form)?;
    if let Some(team) = page.org.teams.named(&of) {
        let stored = page.org.team_doc(team);
        form.start_from(TeamForm {
            name: stored.name,
            members: stored.members.unwrap_or_default(),
            includes: stored.includes.unwrap_or_default(),
            groups: cells::join(&team.groups),
        });
    }

    let name = editing.name(&form.name);
    let change = Change::PutTeam(TeamDoc {
        name: name.clone(),
        members: Some(form.members.clone()),
        includes: Some(form.includes.clone()),
        groups: Some(cells::split(&form.groups)),
    });
    if let Some(saved) = editing.save(&page, &mut form, &name, Ok(change)).await? {
        return saved.go_to(editing.kind.list, format!("Saved {name}."));
    }

    form.show(EditTeam {
        page: &page,
        form: &form,
        editing,
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct MoveForm {
    from: String,
    selected: Vec<String>,
    to: String,
}

#[derive(Template)]
#[template(path = "grid/move.html", blocks = ["title"])]
struct Move<'a> {
    page: &'a OrgPage,
    form: &'a Form<MoveForm>,
    people: Boxes,
}

async fn move_people(Editor(page): Editor, mut form: Form<MoveForm>) -> PageResult {
    form.values.selected.sort();
    form.values.selected.dedup();

    form.progress.previews = true;
    let names_a_team = !form.from.is_empty() || !form.to.is_empty();
    if names_a_team && !form.selected.is_empty() {
        let change = Change::MovePeople {
            people: form.selected.clone(),
            from: given(&form.from),
            to: given(&form.to),
        };
        if let Some(saved) = form
            .save(&page, Saving::after_preview(), Ok(change))
            .await?
        {
            return saved.go_to(
                page.to("/teams"),
                format!("Moved {}.", some_of(&form.selected, 3)),
            );
        }
    }

    let people = match page.org.teams.named(&form.from) {
        Some(team) => Boxes {
            names: ascending([members_of(&page, team), form.selected.clone()].concat()),
            has_all: true,
        },
        None => page.people_boxes(&form.selected),
    };
    form.show(Move {
        page: &page,
        form: &form,
        people,
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct SplitForm {
    name: String,
    people: Vec<String>,
    areas: Vec<String>,
}

#[derive(Template)]
#[template(path = "grid/split-team.html", blocks = ["title"])]
struct Split<'a> {
    page: &'a OrgPage,
    form: &'a Form<SplitForm>,
    name: &'a str,
    members: Vec<String>,
    areas: Vec<String>,
}

async fn split(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<SplitForm>,
) -> PageResult {
    let team = page.org.teams.named(&of);
    let team = team.ok_or_else(|| Error::not_found("team", &of))?;
    let areas = page.org.areas.values().filter(|area| area.names(team.id));
    let areas: Vec<_> = areas.map(|area| area.name.to_string()).collect();
    if !form.is_submitted {
        form.values.areas.clone_from(&areas);
    }

    let split = TeamSplit {
        name: form.name.clone(),
        people: form.people.clone(),
        areas: Some(form.areas.clone()),
    };
    let change = Change::SplitTeam(of, split);
    if let Some(saved) = form
        .save(&page, Saving::after_preview(), Ok(change))
        .await?
    {
        let message = format!("Split {} off from {}.", form.name, team.name);
        return saved.go_to(page.to("/teams"), message);
    }

    form.show(Split {
        page: &page,
        form: &form,
        name: &team.name,
        members: members_of(&page, team),
        areas,
    })
}
