//! Where the logins and objects of an organization stand in one view of its lattice.

use std::cell::LazyCell;

use indexmap::IndexSet;

use super::{node::Node, view::DiagramView};
use crate::{
    lattice::Label,
    policy::{
        Org, ascending,
        grid::working_label,
        ids::CompanyId,
        logins::Clients,
        records::{object::Marking, user::User},
    },
    time::Time,
};

const MAX_CARRIERS: usize = 20;

pub struct Occupancy<'a> {
    org: &'a Org,
    at: Time,
    /// The labels that logins and objects carry, and the ends of ranges.
    pub points: IndexSet<Marking, foldhash::fast::RandomState>,
    /// Each active user, with the index of each login's point in the order of [`Org::logins_of`].
    logins: Vec<(&'a User, Vec<usize>)>,
    markings: Vec<(&'a Marking, usize)>,
    /// The points of the areas, which may have no object yet.
    areas: Vec<usize>,
}

impl<'a> Occupancy<'a> {
    /// If `part` is given, its wall labels are the only points.
    pub fn new(org: &'a Org, view: DiagramView, part: Option<&[Vec<CompanyId>]>, at: Time) -> Self {
        let is_wall = view == DiagramView::Wall;
        let room = org.markings.len() + if is_wall { org.engagements.len() } else { 0 };
        let mut points = IndexSet::with_capacity_and_hasher(room, Default::default());
        let labels = part.into_iter().flatten();
        points.extend(labels.map(|companies| view.point(&Default::default(), companies)));
        let in_part: foldhash::HashSet<_> = part.into_iter().flatten().flatten().collect();
        let mut place = |point| match part {
            Some(_) => points.get_index_of(&point).unwrap_or(usize::MAX),
            None => points.insert_full(point).0,
        };
        let mut areas = Vec::new();
        if view == DiagramView::Mls {
            for area in org.grid.areas() {
                let label = Label {
                    biba: None,
                    mls: Some(area.element()),
                };
                areas.push(place(view.point(&label, &[])));
            }
        }

        let mut logins = Vec::new();

        for user in org.users.values().filter(|user| user.active) {
            let mut own = Vec::new();
            for (position, (_, label)) in user.stored_logins().enumerate() {
                // With areas, an own label differs for each mix of teams, and no object has it.
                if position == 0
                    && org.has_areas()
                    && !matches!(view, DiagramView::Wall | DiagramView::Biba)
                {
                    own.push(usize::MAX);
                    continue;
                }
                own.push(place(view.point(&label.effective(), &[])));
                place(view.point(&label.map(|_, part| part.bottom), &[]));
                place(view.point(&label.map(|_, part| part.top), &[]));
            }

            for area in org.areas_written_by(user) {
                own.push(place(
                    view.point(&working_label(user, area).effective(), &[]),
                ));
            }
            // Joint logins of an area and a client come next, and stand at no point.
            let joint = if is_wall && org.has_areas() {
                org.working_logins(user, at)
            } else {
                Vec::new()
            };
            own.extend(
                joint
                    .iter()
                    .filter(|it| !it.companies.is_empty())
                    .map(|_| usize::MAX),
            );

            let engagements = &org.standing(user.id, at).history.engagements;
            let is_concerned = part.is_none()
                || engagements
                    .iter()
                    .any(|e| e.companies().any(|id| in_part.contains(&id)));
            let clients = (is_wall && is_concerned).then(|| org.clients_of(user, at));
            let derived = clients.iter().flat_map(Clients::working_sets);
            own.extend(derived.map(|companies| {
                place(Marking {
                    companies,
                    ..Marking::default()
                })
            }));
            logins.push((&**user, own));
        }

        // A marking that has two competing companies is not a label of the wall.
        let markings = org
            .markings
            .keys()
            .filter(|marking| !is_wall || org.competing_pair(&marking.companies).is_none());
        let markings = markings
            .map(|marking| {
                (
                    &**marking,
                    place(view.point(&marking.label, &marking.companies)),
                )
            })
            .collect();

        Self {
            org,
            at,
            points,
            logins,
            markings,
            areas,
        }
    }

    /// The points that an object or an area has.
    pub fn points_of_objects(&self) -> Vec<&Marking> {
        self.points_at(self.places_of_objects())
    }

    /// The points that an object, an area or a login has.
    pub fn carried_points(&self) -> Vec<&Marking> {
        let of_logins = self.logins.iter().flat_map(|(_, own)| own).copied();
        self.points_at(self.places_of_objects().chain(of_logins))
    }

    fn places_of_objects(&self) -> impl Iterator<Item = usize> {
        let of_markings = self.markings.iter().map(|(_, place)| place);
        of_markings.chain(&self.areas).copied()
    }

    fn points_at(&self, places: impl Iterator<Item = usize>) -> Vec<&Marking> {
        let places = ascending(places.collect()).into_iter();
        places
            .filter_map(|place| self.points.get_index(place))
            .collect()
    }

    /// Makes a node for each point shown, with the logins and objects that carry the point.
    pub fn carriers(&self, shown: &[&Marking]) -> Vec<Node> {
        let org = self.org;
        let mut nodes = vec![Node::default(); shown.len()];
        let node_of: foldhash::HashMap<usize, usize> = shown
            .iter()
            .zip(0..)
            .filter_map(|(point, node)| Some((self.points.get_index_of(*point)?, node)))
            .collect();

        for (user, own) in &self.logins {
            let logins = LazyCell::new(|| org.logins_of(user, self.at));
            let mut visited = Vec::new();
            for (position, point) in own.iter().enumerate() {
                let Some(node) = node_of.get(point).map(|node| &mut nodes[*node]) else {
                    continue;
                };
                let is_new = !visited.contains(point);
                visited.extend(is_new.then_some(*point));
                node.subject_count += 1;
                node.people_count += usize::from(is_new);
                if node.subject_count > MAX_CARRIERS {
                    continue;
                }

                let login = &logins[position];
                let person = match login.is_own() || login.is_derived() {
                    true => org.distinct_name(user),
                    false => login.name.clone(),
                };
                node.subjects.push(login.name.to_string());
                node.people.extend(is_new.then(|| person.into()));
            }
        }

        for (marking, point) in &self.markings {
            let Some(node) = node_of.get(point).map(|node| &mut nodes[*node]) else {
                continue;
            };
            node.object_count += org.markings.get(*marking).map_or(0, |keys| keys.len());

            let room = MAX_CARRIERS - node.objects.len();
            node.objects.extend(
                org.carrying(marking)
                    .take(room)
                    .map(|object| object.name.to_string()),
            );
        }
        nodes
    }
}
