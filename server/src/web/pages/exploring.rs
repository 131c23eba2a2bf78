//! The lattice and the access matrix.

use askama::Template;

use super::prelude::*;
use crate::{
    analysis::{
        diagram,
        diagram::{Diagram, DiagramView as Aspect, MOST_DRAWN},
        matrix,
        matrix::Matrix,
    },
    http::download::Download,
    paging::Paging,
    policy::request::Action,
    web::listing::pager,
};

pub fn add(site: &mut Site) {
    site.org_page("/lattice", ReadAll, lattice);
    site.org_page("/lattice.svg", ReadAll, download);
    site.org_page("/matrix", ReadAll, access_matrix);
}

fn request(visit: &OrgVisit) -> Result<diagram::Request> {
    Ok(diagram::Request {
        view: visit.choice("view")?,
        subject: visit.given("subject"),
        focus: visit.given("focus"),
    })
}

#[derive(Template)]
#[template(path = "pages/lattice.html")]
struct Canvas<'a> {
    visit: &'a OrgVisit,
    diagram: &'a Diagram,
    /// Rendered by a template of its own, so already escaped.
    svg: String,
    login: Html,
}

async fn lattice(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let mut request = request(&visit)?;
    let aspects = Aspect::all_of(&visit.org);
    let view = View::new(
        "Lattice",
        "Every label in use. An arrow is a way that information may move.",
    );

    if aspects.is_empty()
        || (org.users.is_empty() && org.objects.is_empty() && org.companies.is_empty())
    {
        return view
            .add(html::empty(
                "Nothing to draw yet",
                "The lattice appears once users or objects have labels, or the wall has companies.",
                &html::button("Overview", &visit.to("")),
            ))
            .page();
    }

    let mut picker = Form::get(
        &visit,
        "Show",
        Style::Filter,
        [
            Field::hidden("view", [""; 0]),
            visit.pick("subject", "See it as a login", Collection::Subjects),
        ],
    );
    let login = org.login(visit.get("subject"), visit.now);

    if login.is_none()
        && let Some(name) = request.subject.take()
    {
        picker = picker
            .with_faults(Code::Invalid.at("subject", Error::not_found("login", &name).message));
    }

    let draw = || {
        diagram::build(org, &request, MOST_DRAWN, visit.now)
            .and_then(|diagram| Ok((diagram.svg()?, diagram)))
    };

    let (svg, diagram) = visit.tenant.in_turn(draw).await?;
    let tabs: Vec<_> = aspects
        .iter()
        .map(|aspect| {
            (
                aspect.title().to_owned(),
                visit.here(&[("view", &aspect.to_string()), ("focus", "")]),
                *aspect == diagram.view,
            )
        })
        .collect();

    let login = login
        .map(|login| {
            html::join([
                html::strong(&login.name),
                html::subject_label(&org.settings.names, login.label),
            ])
        })
        .unwrap_or_default();

    view.action(html::button(
        "Download SVG",
        &url(
            &visit.to("/lattice.svg"),
            &[
                ("view", Some(diagram.view.to_string())),
                ("subject", request.subject),
                ("focus", request.focus),
            ]
            .map(|(name, value)| (name, value.unwrap_or_default())),
        ),
    ))
    .add(html::row(&[
        html::tabs("View", &tabs).when(tabs.len() > 1),
        picker.html(),
    ]))
    .add(Html::of(Canvas {
        visit: &visit,
        diagram: &diagram,
        svg,
        login,
    }))
    .page()
}

async fn download(visit: OrgVisit) -> Result<Screen> {
    let request = request(&visit)?;
    Screen::raw(
        visit
            .tenant
            .analyse(ReadAll, |org, now| Download::lattice(org, &request, now))
            .await?,
    )
}

#[derive(Template)]
#[template(path = "pages/matrix.html")]
struct Grid<'a> {
    visit: &'a OrgVisit,
    matrix: &'a Matrix,
}

impl Grid<'_> {
    /// A cell's class, its letters and its words.
    fn look(&self, allowed: &[Action]) -> (&'static str, &'static str, &'static str) {
        match Action::PLAIN.map(|action| allowed.contains(&action)) {
            [_, _, true] => ("both", "RWC", "read, write and create"),
            [true, true, _] => ("both", "RW", "read and write"),
            [true, false, _] => ("read", "R", "read"),
            [false, true, _] => ("write", "W", "write"),
            [false, false, _] => ("neither", "–", "no access"),
        }
    }

    fn explanation(&self, subject: &str, object: &str) -> String {
        url(
            &self.visit.to("/check"),
            &[
                ("who", subject),
                ("object", object),
                ("action", "all"),
                ("as_of", self.visit.get("as_of")),
            ],
        )
    }
}

async fn access_matrix(visit: OrgVisit) -> Result<Screen> {
    let view = View::new(
        "Access matrix",
        "What each login may do at its own label. Open a cell to see why.",
    );
    if !visit.has("as_of") && (visit.org.users.is_empty() || visit.org.objects.is_empty()) {
        return view
            .add(html::empty(
                "Nothing to compare yet",
                "The matrix needs at least one user and one object.",
                &html::button("Overview", &visit.to("")),
            ))
            .page();
    }

    let search = |name, label| Field::new(name, label, Control::Input("search"));
    let filters = Form::get(
        &visit,
        "Filter",
        Style::Filter,
        [
            search("subject", "Logins"),
            search("object", "Objects"),
            Field::as_of(),
        ],
    );

    let window = async {
        let (org, at) = visit.tenant.state(ReadAll, visit.as_of()?).await?;
        let rows = visit.paging(40)?;
        let columns = Paging::new(Some(20), visit.given("columns"))?;
        visit
            .tenant
            .in_turn(|| {
                matrix::window(
                    &org,
                    (visit.get("subject"), &rows),
                    (visit.get("object"), &columns),
                    at,
                )
            })
            .await
    };

    let matrix = match window.await {
        Ok(matrix) => matrix,
        Err(error) => return view.add(filters.with_faults(error).html()).page(),
    };
    if matrix.objects.is_empty() || matrix.rows.items.is_empty() {
        return view
            .add(filters.html())
            .add(html::empty(
                "Nothing matches",
                "Try a shorter filter.",
                &Html::default(),
            ))
            .page();
    }

    let next =
        |name, cursor: &Option<String>| cursor.as_ref().map(|cursor| visit.here(&[(name, cursor)]));
    let links = [
        (
            "Back to the start",
            (visit.has("cursor") || visit.has("columns"))
                .then(|| visit.here(&[("cursor", ""), ("columns", "")])),
        ),
        ("More logins", next("cursor", &matrix.rows.next_cursor)),
        ("More objects", next("columns", &matrix.next_object_cursor)),
    ];

    view.add(filters.html())
        .add(Html::of(Grid {
            visit: &visit,
            matrix: &matrix,
        }))
        .add(pager("", &links).when(links.iter().any(|(_, href)| href.is_some())))
        .page()
}
