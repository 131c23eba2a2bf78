//! The lattice.

use super::{prelude::*, wall_map::WallMap};
use crate::{
    analysis::diagram::{
        self, Diagram, DiagramRequest, DiagramView, Medium, Node, TrustedCrossing, WallPart,
        picture::Style,
    },
    http::download::Download,
    policy::{Org, logins::Login},
};

/// The most logins of a person that are offered beside the picture.
const MAX_LOGINS: usize = 12;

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
    /// Whether a person's name in `subject` means their own login alone.
    login: Flag,
    class: String,
    /// The id of a box, or the name of an object, to look at.
    focus: Option<String>,
    object: String,
    folders: Flag,
    /// Whether to draw more than can be read at a glance.
    all: Flag,
}

/// Whether a view is of a wall that is better shown by its map of classes.
pub fn opens_on_map(org: &Org, view: DiagramView) -> bool {
    view == DiagramView::Wall && !org.classes.is_empty() && !diagram::is_small_wall(org)
}

impl Question {
    fn view_of(&self, org: &Org) -> Option<DiagramView> {
        self.view.or(DiagramView::all_of(org).first().copied())
    }

    fn medium(&self) -> Medium {
        match self.all.is_set() {
            true => Medium::Poster,
            false => Medium::Screen,
        }
    }

    /// The diagram to draw, and a fault for each name that had to be left out of it.
    fn request(&self, page: &OrgPage) -> (DiagramRequest, Vec<Error>) {
        let org = &page.org;
        let login = org.login(&self.subject, page.now);
        let class = org.classes.named(&self.class);
        let object = org.marking_of(&self.object);
        let names = [
            ("subject", "person or login", &self.subject, login.is_some()),
            ("class", "class", &self.class, class.is_some()),
            ("object", "object", &self.object, object.is_some()),
        ];
        let unknown = names
            .into_iter()
            .filter(|(.., name, is_known)| !is_known && !name.is_empty());
        let fault = |(field, noun, name, _): (_, _, &String, _)| {
            Code::Invalid.at(field, Error::not_found(noun, name).message)
        };

        let is_wall = self.view_of(org) == Some(DiagramView::Wall);
        let scope = match (class, &login) {
            (Some(class), _) => WallPart::Class(class.id),
            (None, Some(login)) if is_wall && !diagram::is_small_wall(org) => {
                WallPart::User(login.user.id)
            }
            _ => WallPart::Everything,
        };
        let request = DiagramRequest {
            view: self.view,
            subject: login.map(|_| self.subject.clone()),
            focus: self.focus.clone(),
            scope,
            as_person: !self.login.is_set(),
            objects_only: self.folders.is_set(),
            around: object.cloned(),
        };
        (request, unknown.map(fault).collect())
    }

    /// Whether some part of a wall is asked for, so that its map is not the answer.
    fn asks_for_labels(&self, request: &DiagramRequest) -> bool {
        request.scope != WallPart::Everything
            || request.focus.is_some()
            || request.around.is_some()
            || self.all.is_set()
    }
}

pub struct Drawing {
    pub diagram: Diagram,
    /// Rendered by a template of its own, so already escaped.
    pub svg: String,
}

impl Drawing {
    pub async fn of(page: &OrgPage, request: &DiagramRequest, medium: Medium) -> Result<Self> {
        let style = Style {
            heading: None,
            shows_numbers: page.shows_numbers,
        };
        let draw = || {
            let diagram = diagram::build(&page.org, request, medium, page.now)?;
            let svg = diagram.svg(style)?;
            Ok(Self { diagram, svg })
        };
        page.tenant.run(Work::Analysis, draw).await
    }

    /// The crossings that leave a node or arrive at it, each with a word and its other end.
    fn crossings_at(&self, node: &Node) -> Vec<(&'static str, &Node, &TrustedCrossing)> {
        let Diagram {
            nodes, crossings, ..
        } = &self.diagram;
        let mut found = Vec::new();
        for crossing in crossings {
            let (from, to) = (&nodes[crossing.from], &nodes[crossing.to]);
            if from.id == node.id {
                found.push(("To", to, crossing));
            } else if to.id == node.id {
                found.push(("From", from, crossing));
            }
        }
        found
    }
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
    map: Option<WallMap<'a>>,
    login: Option<Login<'a>>,
}

impl Lattice<'_> {
    /// The logins to choose from, if the person has more than one.
    fn logins_beside<'l>(&'l self, login: &Login<'l>) -> Vec<Login<'l>> {
        let mut logins = self.page.org.logins_of(login.user, self.page.now);
        logins.truncate(if logins.len() > 1 { MAX_LOGINS } else { 0 });
        logins
    }

    fn is_person(&self, login: &Login) -> bool {
        login.is_own() && !self.form.login.is_set()
    }

    fn seen_as(&self, login: &str) -> Address {
        self.page.here().with("subject", login).with("login", "yes")
    }

    /// Whether choosing this node as the focus would draw more of what concerns it.
    fn has_more_about(&self, drawing: &Drawing, node: &Node) -> bool {
        let crossings = drawing.crossings_at(node);
        let is_hidden = crossings.iter().any(|(.., crossing)| !crossing.is_drawn);
        let is_narrowed = drawing.diagram.narrowed_from.is_some() && node.id != "syshigh";
        !node.is_focus && (is_narrowed || is_hidden)
    }
}

async fn lattice(Reader(page): Reader, mut form: Form<Question>) -> PageResult {
    let org = &page.org;
    let is_blank = org.users.is_empty() && org.objects.is_empty() && org.companies.is_empty();
    let view = form.view_of(org).filter(|_| !is_blank || org.has_areas());
    let (mut request, faults) = form.request(&page);
    faults.into_iter().for_each(|fault| form.refuse(fault));

    let (mut drawing, mut map) = (None, None);
    match view {
        Some(view) if !form.asks_for_labels(&request) && opens_on_map(org, view) => {
            map = Some(WallMap::of(&page, &Listing::default()).await?);
        }
        Some(_) => {
            let mut drawn = Drawing::of(&page, &request, form.medium()).await;
            // A link may lead to a box that has gone since. The lattice then opens as it first does.
            if drawn.is_err() && request.focus.take().is_some() {
                drawn = Drawing::of(&page, &request, form.medium()).await;
            }
            drawing = form.accept(drawn);
        }
        None => {}
    }
    form.show(Lattice {
        page: &page,
        form: &form,
        views: DiagramView::all_of(org),
        view,
        drawing,
        map,
        login: org.login(&form.subject, page.now),
    })
}

async fn download(Reader(page): Reader, Query(question): Query<Question>) -> PageResult {
    let (request, faults) = question.request(&page);
    if let Some(fault) = faults.into_iter().next() {
        return Err(fault.into());
    }
    let file = page.tenant.run(Work::Analysis, || {
        let diagram = diagram::build(&page.org, &request, question.medium(), page.now)?;
        Download::picture(&page.org, &diagram, page.shows_numbers)
    });
    send(file.await?)
}
