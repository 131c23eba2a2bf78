//! One label of a diagram: its name, who carries it, and what a chosen login may do there.

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    view::DiagramView,
    wall_part::all_companies,
    wording::{Wording, Words},
};
use crate::{
    freebsd::labels::walled,
    policy::{
        Org, ascending,
        check::{
            decide::{Actor, WorkingSet},
            request::Action,
        },
        logins::Login,
        records::object::Marking,
    },
    text::short_digest,
    time::Time,
};

#[derive(Clone, Debug, Default, Serialize, ToSchema)]
#[schema(as = LatticeNode)]
pub struct Node {
    pub id: String,
    /// The FreeBSD text. Null for a wall label with a company that has no compartment number.
    #[schema(required)]
    pub label: Option<String>,
    /// The label in the organization's own words.
    pub title: String,
    /// In the wall view. SYSHIGH has every company.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub companies: Option<Vec<String>>,
    /// It has an `equal` part, and so stands apart from the order.
    pub exempt: bool,
    /// The first 20 of `subject_count`.
    pub subjects: Vec<String>,
    pub subject_count: usize,
    /// The first 20 of `object_count`.
    pub objects: Vec<String>,
    pub object_count: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub marks: Option<Marks>,
    /// Whether areas gave the label, so that a picture leaves its numbers out.
    #[serde(skip)]
    pub is_from_areas: bool,
    /// The names in `subjects` as a picture shows them: only a declared login goes by its own name.
    #[serde(skip)]
    pub people: Vec<String>,
    /// How many `people` there are. Someone with two logins at one label counts once.
    #[serde(skip)]
    pub people_count: usize,
    /// Whether the request asked to look at this node.
    #[serde(skip)]
    pub is_focus: bool,
    /// What a picture writes on the node's box.
    #[serde(skip)]
    pub words: Words,
}

/// A node as the chosen login sees it.
#[derive(Clone, Copy, Debug, Default, Serialize, ToSchema)]
pub struct Marks {
    pub read: bool,
    pub write: bool,
    pub in_range: bool,
    /// One of the user's wall logins works here.
    pub on_trail: bool,
    pub barred: bool,
    /// The person writes here once they say that they work for these clients, or in this area.
    #[serde(skip)]
    pub write_when_working: bool,
    /// The policy that gave these verdicts, if the organization has others that may still deny.
    #[serde(skip)]
    pub only_by: Option<&'static str>,
}

pub(super) fn id_of(point: &Marking) -> String {
    let companies = point.companies.iter().map(|id| id.0.to_string());
    format!(
        "n{}",
        short_digest(companies.chain([point.label.to_string()]), 12)
    )
}

pub(super) fn title_of(org: &Org, view: DiagramView, point: &Marking) -> String {
    match view {
        DiagramView::Wall if point.companies.is_empty() => "Public".into(),
        DiagramView::Wall => ascending(org.company_names(&point.companies)).join(" + "),
        _ => org.describe(&point.label),
    }
}

pub(super) fn describe(org: &Org, view: DiagramView, point: &Marking, carriers: Node) -> Node {
    let label = match view {
        DiagramView::Wall => walled(org, None, &point.companies)
            .ok()
            .map(|element| format!("mls/{element}")),
        _ => point.label.text(),
    };
    Node {
        id: id_of(point),
        label,
        title: title_of(org, view, point),
        companies: (view == DiagramView::Wall)
            .then(|| ascending(org.company_names(&point.companies))),
        exempt: point.label.is_exempt(),
        is_from_areas: org.is_from_areas(&point.label),
        ..carriers
    }
}

pub(super) fn syshigh(org: &Org, marks: Option<Marks>) -> Node {
    Node {
        id: "syshigh".into(),
        label: Some("mls/high".into()),
        title: "SYSHIGH".into(),
        companies: Some(org.company_names(&all_companies(org))),
        marks,
        ..Node::default()
    }
}

/// Gives each node its words. A last node without a point is SYSHIGH.
pub(super) fn word(wording: &Wording, nodes: &mut [Node], points: &[&Marking]) {
    for (index, node) in nodes.iter_mut().enumerate() {
        node.words = match points.get(index) {
            Some(point) => wording.of(point),
            None => Words::of_syshigh(&node.title),
        };
        // What is said about a box calls it what is written on it.
        if wording.view != DiagramView::Wall && node.words.writers.is_none() {
            node.title = node.words.in_full();
        }
    }
}

/// The login or the person through whose eyes a diagram is seen.
pub(super) struct Viewer<'a> {
    org: &'a Org,
    at: Time,
    pub login: Login<'a>,
    is_person: bool,
    /// The user's logins that come from areas and from the wall.
    derived: Vec<Login<'a>>,
}

impl<'a> Viewer<'a> {
    pub fn new(org: &'a Org, login: Login<'a>, as_person: bool, at: Time) -> Self {
        let mut derived = org.logins_of(login.user, at);
        derived.retain(Login::is_derived);
        Self {
            org,
            at,
            is_person: as_person && login.is_own(),
            login,
            derived,
        }
    }

    /// The position of the point at which the login stands, or else one of the user's other logins.
    pub fn home_among(&self, view: DiagramView, points: &[&Marking]) -> Option<usize> {
        let mut logins = [&self.login].into_iter().chain(&self.derived);
        logins.find_map(|login| {
            let home = view.point(&login.label.effective(), &login.companies);
            points.iter().position(|point| **point == home)
        })
    }

    /// Says whose verdicts a picture has, and how far they go.
    pub fn caption(&self, view: DiagramView) -> String {
        let Login { name, user, .. } = &self.login;
        let mut caption = match self.is_person {
            true => format!("Seen as {}", self.org.distinct_name(user)),
            false => format!("Seen as the login {name}"),
        };
        if !user.active {
            caption += ", who has been deactivated";
        }
        if let Some(policy) = view.part_of(self.org) {
            caption +=
                &format!(", by {policy} alone. Another policy may still deny what it allows");
        }
        caption + "."
    }

    /// Who asks, exactly as in a check: by user for a person at the wall, and otherwise by login.
    fn actor(&self, view: DiagramView) -> Actor<'a> {
        let mut actor = self.login.actor(self.org, self.at);
        if self.is_person && view == DiagramView::Wall {
            actor.working = WorkingSet::Implied;
        }
        actor
    }

    /// Whether the person writes an object after naming its clients or an area to work in.
    fn writes_when_working(&self, object: &Marking) -> bool {
        let user = self.login.user;
        let working = WorkingSet::Login(object.companies.clone());
        let at_work = Actor::new(self.org, user, &user.label, working, self.at);
        let areas = self.org.areas_written_by(user).map(Some);
        let mut places = [None].into_iter().chain(areas);
        places.any(|area| at_work.clone().working_in(area).may(Action::Create, object))
    }

    /// What may be done at a point. Policies outside the view use the login's label, and so allow.
    pub fn marks(&self, view: DiagramView, point: &Marking) -> Marks {
        let Self { login, derived, .. } = self;
        let is_wall = view == DiagramView::Wall;
        let actor = self.actor(view);
        let companies = if is_wall {
            &point.companies
        } else {
            &login.companies
        };
        let object = Marking {
            label: point.label.or(&login.label.effective()),
            companies: companies.clone(),
            area: None,
        };

        let spans = |(policy, element)| {
            let part = login.label.get(policy);
            part.is_some_and(|part| part.may_assign(element))
        };
        let is_worked = || {
            point.companies.is_empty() || derived.iter().any(|own| own.companies == point.companies)
        };
        let is_barred = |company: &_| actor.standing.bar_on(*company).is_some();
        let write = actor.may(Action::Write, &object);

        Marks {
            read: actor.may(Action::Read, &object),
            write,
            in_range: !is_wall && point.label.parts().all(spans),
            on_trail: is_wall && is_worked(),
            barred: point.companies.iter().any(is_barred),
            write_when_working: self.is_person && !write && self.writes_when_working(&object),
            only_by: view.part_of(self.org),
        }
    }
}
