//! Who can work for a client, and assigning them.

use super::{engagements, prelude::*};
use crate::{
    analysis::{
        staffing,
        staffing::{Availability, Candidate},
    },
    policy::records::engagement::Assignment,
    text::some_of,
    web::listing::{HtmlTable, Selection, search_field},
};

pub fn add(site: &mut Site) {
    site.org_page("/companies/staffing", ReadPeople, candidates);
    site.org_page("/companies/assign", Staff, assign);
}

fn details(visit: &OrgVisit, company: &str, candidate: &Candidate) -> Vec<Html> {
    let user = visit.user_link(&candidate.name);
    match (&candidate.bar, candidate.status) {
        (Some(bar), _) => {
            let waive = html::action(
                "Waive",
                &candidate.name,
                &url(
                    &visit.to("/engagements/waive"),
                    &[("user", candidate.name.as_str()), ("company", company)],
                ),
            );
            vec![
                user,
                html::text(&format!("{} ({})", bar.by, bar.class)),
                visit.bar_term(bar),
                waive.when(visit.may(Edit)),
            ]
        }
        (None, Availability::Engaged) => {
            let ids = visit
                .org
                .users
                .named(&candidate.name)
                .zip(visit.org.companies.named(company));
            let open = ids.and_then(|(user, company)| {
                visit
                    .org
                    .standing(user.id, visit.now)
                    .open_engagement(company.id)
            });
            let view = open.map(|engagement| {
                crate::policy::records::engagement::EngagementView::of(
                    &visit.org, engagement, visit.now,
                )
            });
            let cells = view.iter().flat_map(|view| {
                [
                    html::time_or(view.starts_at, ""),
                    html::time_or(view.ends_at, "open"),
                    engagements::actions(visit, view),
                ]
            });
            [user].into_iter().chain(cells).collect()
        }
        (None, _) => {
            let assign = html::action(
                "Assign",
                &candidate.name,
                &url(
                    &visit.to("/companies/assign"),
                    &[("of", company), ("selected", &candidate.name)],
                ),
            );
            let strands = if candidate.strands.is_empty() {
                html::muted("none")
            } else {
                html::badges(Tone::Warn, &candidate.strands)
            };
            vec![
                user,
                html::text(&counted(candidate.loses, "company")),
                strands,
                assign.when(visit.may(Staff)),
            ]
        }
    }
}

async fn candidates(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let name = visit.get("of");
    let status = visit.choice("status")?.unwrap_or_default();
    let company = org
        .companies
        .named(name)
        .ok_or_else(|| Error::not_found("company", name))?;

    let paging = visit.paging(50)?;
    let page = visit
        .tenant
        .in_turn(|| {
            staffing::candidates(org, name, status, visit.get("search"), visit.now, &paging)
        })
        .await?;

    let tabs = [
        (Availability::Free, "Free"),
        (Availability::Engaged, "On it"),
        (Availability::Barred, "Barred"),
    ];

    let tabs = tabs.map(|(tab, text)| {
        (
            text.to_owned(),
            visit.here(&[("status", &tab.to_string()), ("cursor", "")]),
            tab == status,
        )
    });
    let (titles, nobody) = match status {
        Availability::Free => (
            [
                "Consultant",
                "Would lose",
                "Would leave unserved",
                "Actions",
            ],
            "Nobody else is free for this company",
        ),
        Availability::Engaged => (
            ["Consultant", "From", "Until", "Actions"],
            "Nobody works for this company now",
        ),
        Availability::Barred => (
            ["Consultant", "Barred by", "Until", "Actions"],
            "Nobody is barred from this company",
        ),
    };

    let selection = (status == Availability::Free && visit.may(Staff)).then(|| Selection {
        verb: "Assign selected",
        action: visit.about("/companies/assign", name),
    });
    let rows: Vec<_> = page
        .items
        .iter()
        .map(|candidate| {
            (
                candidate.name.as_str().into(),
                details(&visit, name, candidate),
            )
        })
        .collect();

    let table = match rows.is_empty() {
        true => html::empty(
            nobody,
            "The other tabs show where everyone stands.",
            &Html::default(),
        ),
        false => HtmlTable::plain(
            &visit,
            &titles,
            rows,
            selection,
            cursor_pager(&visit, page.next_cursor.as_deref()),
        ),
    };

    visit
        .record_view(
            Collection::Companies,
            company.name.to_string(),
            "Who can work for this client. Those whose assignment costs the firm least come first.",
        )
        .action(visit.class_links(company))
        .action(visit.merge_button(Collection::Companies, name))
        .action(html::button("Edit", &visit.about("/companies/edit", name)).when(visit.may(Edit)))
        .add(html::tabs("Consultants", &tabs))
        .add(
            Form::get(
                &visit,
                "Search",
                Style::Filter,
                [
                    Field::hidden("of", [name]),
                    Field::hidden("status", [""; 0]),
                    search_field(),
                ],
            )
            .html(),
        )
        .add(table)
        .page()
}

async fn assign(visit: OrgVisit) -> Result<Screen> {
    let company = visit.get("of");
    let team = visit.all("selected");
    let back = visit.about("/companies/staffing", visit.get("of"));
    if team.is_empty() {
        return Ok(Screen::Done(back, "Tick some consultants first.".into()));
    }

    let plan = engagements::terms(&visit).map(|terms| {
        let one = |user: &String| {
            Change::Assign(Assignment {
                user: user.clone(),
                company: company.into(),
                ..terms.clone()
            })
        };
        Change::all("engagement.assign", team.iter().map(one))
    });

    let who = some_of(&team, 3);
    let form = Form::post(&visit, "Assign")
        .field(Field::hidden("selected", &team))
        .fields(engagements::term_fields());
    let view = View::new(
        format!("Assign {who} to {company}"),
        "All or none. The bars begin at once, and ending the engagement does not lift them.",
    )
    .back(company, back.clone());

    visit
        .save(
            view,
            Saving::new(
                form,
                format!("{back}&status=engaged"),
                format!("Assigned {who} to {company}."),
            )
            .preview(PreviewMode::AtOnce),
            plan,
        )
        .await
}
