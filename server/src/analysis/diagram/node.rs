//! One label of a diagram: its name, who carries it, and what a chosen login may do there.

use serde::Serialize;
use utoipa::ToSchema;

use super::view::DiagramView;
use crate::{
    freebsd::labels::walled,
    policy::{Org, ascending, check::request::Action, logins::Login, records::object::Marking},
    text::{Name, short_digest},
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
        companies: Some(
            org.companies
                .values()
                .map(|company| Name::to_string(&company.name))
                .collect(),
        ),
        marks,
        ..Node::default()
    }
}

/// What a login may do at a point. Policies outside the view use the login's label, and so allow.
pub(super) fn marks(
    org: &Org,
    view: DiagramView,
    login: &Login,
    point: &Marking,
    at: Time,
) -> Marks {
    let actor = login.actor(org, at);
    let companies = if view == DiagramView::Wall {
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
        login
            .label
            .get(policy)
            .is_some_and(|part| part.may_assign(element))
    };
    let is_worked = || {
        point.companies.is_empty()
            || org
                .derived_logins(login.user, at)
                .iter()
                .any(|own| own.companies == point.companies)
    };

    Marks {
        read: actor.may(Action::Read, &object),
        write: actor.may(Action::Write, &object),
        in_range: view != DiagramView::Wall && point.label.parts().all(spans),
        on_trail: view == DiagramView::Wall && is_worked(),
        barred: point
            .companies
            .iter()
            .any(|company| actor.standing.bar_on(*company).is_some()),
    }
}
