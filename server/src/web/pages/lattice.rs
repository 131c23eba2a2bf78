//! The lattice.

use super::prelude::*;
use crate::{
    analysis::diagram::{self, Diagram, DiagramView, Medium, WallPart},
    http::download::Download,
    policy::{Org, logins::Login},
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/lattice", get(lattice))
        .route("/lattice.svg", get(download))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Question {
    view: Option<DiagramView>,
    subject: String,
    class: String,
    focus: Option<String>,
}

impl Question {
    /// The diagram to draw. `None` if the wall is too large to draw and no part of it is chosen.
    fn request(&self, page: &OrgPage) -> Result<Option<diagram::DiagramRequest>> {
        let org = &page.org;
        let unknown =
            |field, noun, name| Code::Invalid.at(field, Error::not_found(noun, name).message);
        let login = org.login(&self.subject, page.now);
        let class = org.classes.named(&self.class);
        if login.is_none() && !self.subject.is_empty() {
            return Err(unknown("subject", "login", &self.subject));
        }
        if class.is_none() && !self.class.is_empty() {
            return Err(unknown("class", "class", &self.class));
        }

        let is_large_wall =
            self.view_of(org) == Some(DiagramView::Wall) && !diagram::is_small_wall(org);
        let scope = match (class, login) {
            (Some(class), _) => WallPart::Class(class.id),
            (None, Some(login)) if is_large_wall => WallPart::User(login.user.id),
            (None, None) if is_large_wall && self.focus.is_none() => return Ok(None),
            _ => WallPart::Everything,
        };
        Ok(Some(diagram::DiagramRequest {
            view: self.view,
            subject: given(&self.subject),
            focus: self.focus.clone(),
            scope,
        }))
    }

    fn view_of(&self, org: &Org) -> Option<DiagramView> {
        self.view.or(DiagramView::all_of(org).first().copied())
    }
}

struct Drawing {
    diagram: Diagram,
    /// Rendered by a template of its own, so already escaped.
    svg: String,
}

async fn draw(page: &OrgPage, question: &Question) -> Result<Option<Drawing>> {
    let drawing = || {
        let Some(request) = question.request(page)? else {
            return Ok(None);
        };
        let diagram = diagram::build(&page.org, &request, Medium::Picture, page.now)?;
        Ok(Some(Drawing {
            svg: diagram.svg()?,
            diagram,
        }))
    };
    page.tenant.run(Work::Analysis, drawing).await
}

#[derive(Template)]
#[template(path = "review/lattice.html", blocks = ["title"])]
struct Lattice<'a> {
    page: &'a OrgPage,
    form: &'a Form<Question>,
    views: Vec<DiagramView>,
    /// `None` if there is nothing to draw.
    view: Option<DiagramView>,
    drawing: Option<Drawing>,
    login: Option<Login<'a>>,
}

async fn lattice(Reader(page): Reader, mut form: Form<Question>) -> PageResult {
    let org = &page.org;
    let is_blank = org.users.is_empty() && org.objects.is_empty() && org.companies.is_empty();
    let view = form.view_of(org).filter(|_| !is_blank);

    let mut drawing = None;
    if view.is_some() {
        let drawn = draw(&page, &form).await;
        drawing = form.accept(drawn).flatten();
    }
    form.show(Lattice {
        page: &page,
        form: &form,
        views: DiagramView::all_of(org),
        view,
        drawing,
        login: org.login(&form.subject, page.now),
    })
}

async fn download(Reader(page): Reader, Query(question): Query<Question>) -> PageResult {
    let file = page.tenant.run(Work::Analysis, || {
        let request = question.request(&page)?.unwrap_or_default();
        Download::lattice(&page.org, &request, page.now)
    });
    send(file.await?)
}
