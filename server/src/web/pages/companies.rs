//! Companies and conflict classes.

use std::collections::HashMap;

use super::prelude::*;
use crate::{
    analysis::staffing::Availability,
    parallel::blocking,
    policy::{
        records::{
            class::{Class, ClassDoc},
            company::{Company, CompanyDoc},
        },
        views::BarView,
    },
    tabular::TableKind,
    web::listing::{pager, search_field},
};

const COLUMNS: usize = 12;

pub fn add(site: &mut Site) {
    site.org_page("/companies", ReadPeople, list);
    site.org_page("/companies/edit", Edit, edit);
    site.org_page("/classes", ReadPeople, list_classes);
    site.org_page("/classes/show", ReadPeople, show_class);
    site.org_page("/classes/edit", Edit, edit_class);
}

impl OrgVisit {
    pub fn company_link(&self, name: &str) -> Html {
        html::link(name, &self.about("/companies/staffing", name))
    }

    pub fn bar_term(&self, bar: &BarView) -> Html {
        bar.until.map_or_else(
            || {
                html::text(
                    &self
                        .org
                        .classes
                        .named(&bar.class)
                        .map(|class| term(class))
                        .unwrap_or_default(),
                )
            },
            html::time,
        )
    }

    pub fn class_links(&self, company: &Company) -> Html {
        let link = |id| {
            Some(self.org.class_name(id))
                .map(|name| html::action(&name, "class", &self.about("/classes/show", &name)))
        };
        company.classes.iter().copied().filter_map(link).collect()
    }
}

async fn list(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let matches = visit.search();
    let new = html::primary("Add company", &visit.to("/companies/edit")).when(visit.may(Edit));
    let team = |company: &Company| {
        org.engagements_with(company.id)
            .filter(|engagement| engagement.is_held(visit.now))
            .count()
    };

    let table = blocking(|| {
        Listing::new(
            &visit,
            org.companies
                .after(None)
                .filter(|(key, _)| matches(key))
                .map(|(_, company)| company),
        )
        .column("Company", |company| match &company.identity.external_id {
            Some(id) => html::stacked(&visit.company_link(&company.name), &html::text(id)),
            None => visit.company_link(&company.name),
        })
        .sorted(|company| by_text(&company.name))
        .column("Classes", |company| visit.class_links(company))
        .sorted(|company| {
            by_text(
                &company
                    .classes
                    .first()
                    .map(|id| org.class_name(*id))
                    .unwrap_or_default(),
            )
        })
        .column("Consultants", |company| {
            html::text(&html::number(team(company)))
        })
        .sorted(|company| Order::Number(team(company) as i64))
        .column("Compartment", |company| {
            company.compartment.map_or_else(
                || html::muted("none yet"),
                |number| html::code(&number.to_string()),
            )
        })
        .sorted(|company| Order::Number(company.compartment.map_or(i64::MAX, i64::from)))
        .column("Actions", |company| {
            let staff = html::action(
                "Staff",
                &company.name,
                &visit.about("/companies/staffing", &company.name),
            );
            html::join([
                staff,
                visit.record_actions(Collection::Companies, &company.name),
            ])
        })
        .html(html::empty(
            "No companies yet",
            "Add your clients, or import them with their industries from a spreadsheet.",
            &new,
        ))
    });

    View::new(
        "Companies",
        "Your clients. Open one to see who can work for it.",
    )
    .action(visit.table_actions(TableKind::Companies))
    .action(new)
    .add(table)
    .page()
}

async fn edit(visit: OrgVisit) -> Result<Screen> {
    let stored = visit
        .org
        .companies
        .named(visit.get("of"))
        .map(|company| CompanyDoc::of(&visit.org, company))
        .unwrap_or_default();
    let advice = if visit.org.classes.is_empty() {
        "There are no conflict classes yet. Add one first, or this company competes with nobody."
    } else {
        "It competes with every other company in these."
    };

    let fields = vec![
        visit
            .pick_many(
                "classes",
                "Conflict classes",
                Collection::Classes,
                stored.classes,
            )
            .hint(advice),
        Field::text("external_id", "Id")
            .values(stored.external_id)
            .hint(
                "Such as a CIK, an LEI or a client number. It finds the company as the name does.",
            ),
        Field::number("compartment", "FreeBSD compartment")
            .values(stored.compartment)
            .hint("Leave it empty, and a number is given when the company is first used."),
    ];
    let change = |name| {
        Ok(Change::PutCompany(CompanyDoc {
            name,
            classes: visit.all("classes"),
            compartment: visit.number("compartment")?,
            external_id: visit.typed("external_id"),
            aliases: None,
        }))
    };

    visit
        .edit_record(Collection::Companies, "", fields, change)
        .await
}

fn term(class: &Class) -> String {
    class.cooling_off_days.map_or("for good".into(), |days| {
        format!("{} after the end", counted(days as usize, "day"))
    })
}

async fn list_classes(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let matches = visit.search();
    let new = html::primary("Add class", &visit.to("/classes/edit")).when(visit.may(Edit));
    let mut sizes: HashMap<_, i64> = HashMap::new();
    org.companies
        .values()
        .flat_map(|company| &company.classes)
        .for_each(|class| *sizes.entry(*class).or_default() += 1);

    let size = |class: &Class| sizes.get(&class.id).copied().unwrap_or_default();
    let table = Listing::new(
        &visit,
        org.classes
            .after(None)
            .filter(|(key, _)| matches(key))
            .map(|(_, class)| class),
    )
    .column("Class", |class| {
        html::link(&class.name, &visit.about("/classes/show", &class.name))
    })
    .sorted(|class| by_text(&class.name))
    .column("Companies", |class| html::text(&html::number(size(class))))
    .sorted(|class| Order::Number(size(class)))
    .column("A bar lasts", |class| html::text(&term(class)))
    .sorted(|class| Order::Number(class.cooling_off_days.map_or(i64::MAX, i64::from)))
    .column("Actions", |class| {
        visit.record_actions(Collection::Classes, &class.name)
    })
    .only_if(visit.may(Edit))
    .html(html::empty(
        "No conflict classes yet",
        "Add an industry, such as Banks, and then put its companies in it.",
        &new,
    ));

    View::new(
        "Conflict classes",
        "Two companies compete if they share a class.",
    )
    .action(new)
    .add(table)
    .page()
}

async fn edit_class(visit: OrgVisit) -> Result<Screen> {
    let days = visit
        .org
        .classes
        .named(visit.get("of"))
        .and_then(|class| class.cooling_off_days);
    let field = Field::number("cooling_off_days", "Cooling-off, in days")
        .values(days)
        .hint(
            "How long after an engagement ends its competitors stay barred. Empty means for good.",
        );

    visit
        .edit_record(Collection::Classes, "", vec![field], |name| {
            Ok(Change::PutClass(ClassDoc {
                name,
                cooling_off_days: visit.number("cooling_off_days")?,
            }))
        })
        .await
}

async fn show_class(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let name = visit.get("of");
    let matches = visit.search();
    let class = org
        .classes
        .named(name)
        .ok_or_else(|| Error::not_found("class", name))?;

    let members: Vec<_> = org
        .companies
        .values()
        .filter(|company| company.classes.contains(&class.id))
        .collect();
    let first = visit
        .number::<usize>("column")?
        .unwrap_or(0)
        .min(members.len().saturating_sub(1));

    let shown = &members[first..members.len().min(first + COLUMNS)];
    let users = org
        .users
        .after(visit.given("cursor").map(|name| Key::of(&name)))
        .filter(|(key, user)| user.active && matches(key));

    let users: Vec<_> = users.map(|(_, user)| user).take(51).collect();
    let rows = users.iter().take(50).map(|user| {
        let cell = |company: &&std::sync::Arc<Company>| match (
            org.availability(user, company.id, visit.now),
            org.standing(user.id, visit.now).holds(company.id),
        ) {
            (Availability::Barred, true) => html::badge(Tone::Bad, "! breach"),
            (Availability::Barred, false) => html::badge(Tone::Plain, "✕ barred"),
            (Availability::Engaged, _) => html::badge(Tone::Info, "● engaged"),
            (Availability::Free, _) => html::badge(Tone::Good, "○ free"),
        };
        [visit.user_link(&user.name)]
            .into_iter()
            .chain(shown.iter().map(cell))
            .collect()
    });

    let titles: Vec<_> = ["Consultant"]
        .into_iter()
        .chain(shown.iter().map(|company| company.name.as_str()))
        .collect();

    let to = |column: usize| visit.here(&[("column", &column.to_string())]);
    let links = [
        (
            "Previous companies",
            (first > 0).then(|| to(first.saturating_sub(COLUMNS))),
        ),
        (
            "More companies",
            (first + COLUMNS < members.len()).then(|| to(first + COLUMNS)),
        ),
    ];

    let view = visit.record_view(
        Collection::Classes,
        class.name.to_string(),
        &format!(
            "{}. A bar lasts {}.",
            html::capitalized(&counted(members.len(), "company")),
            term(class)
        ),
    );

    let view = view
        .action(html::button("Edit", &visit.about("/classes/edit", name)).when(visit.may(Edit)));
    if members.is_empty() {
        return view
            .add(html::empty(
                "No companies in this class",
                "Edit a company, and tick this class.",
                &html::button("Companies", &visit.to("/companies")),
            ))
            .page();
    }

    view.add(
        Form::get(
            &visit,
            "Search",
            Style::Filter,
            [Field::hidden("of", [name]), search_field()],
        )
        .html(),
    )
    .add(pager("", &links).when(members.len() > COLUMNS))
    .add(html::grid(&titles, &rows.collect::<Vec<_>>()))
    .add(cursor_pager(
        &visit,
        users
            .get(49)
            .filter(|_| users.len() > 50)
            .map(|user| user.name.as_str()),
    ))
    .page()
}
