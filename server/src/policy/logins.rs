//! A user's logins: the user's own, the declared ones, and those derived from areas and the wall.

use std::{
    ops::{Bound, Range},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    check::decide::{Actor, LoginLabel, WorkingSet},
    grid::derivation::PlacedArea,
    ids::{AreaId, CompanyId, RecordContext, ascending},
    org::Org,
    records::user::{StoredLogin, User},
};
use crate::{
    lattice::SubjectLabel,
    parallel::checkpoint,
    text::{Key, Name},
    time::Time,
};

/// Logins of more companies are not listed, except the one that has them all. Each names every
/// company before it, so their size would grow with the square, and no host has more compartments.
const LONGEST_LISTED: usize = 256;

#[derive(Clone, Debug)]
pub struct Login<'a> {
    pub name: Name,
    pub user: &'a User,
    pub label: LoginLabel<'a>,
    /// The area of a working login.
    pub area: Option<&'a PlacedArea>,
    /// The login's companies, sorted. Empty unless the login is derived from the wall.
    pub companies: Vec<CompanyId>,
    /// Whether lists show this login in place of all those that are too long for them.
    pub is_longest: bool,
}

impl<'a> Login<'a> {
    pub fn is_derived(&self) -> bool {
        !self.companies.is_empty() || self.area.is_some()
    }

    pub fn area_id(&self) -> Option<AreaId> {
        self.area.map(|placed| placed.area.id)
    }

    fn stored(name: &Name, user: &'a User, label: &'a SubjectLabel) -> Self {
        Self {
            name: name.clone(),
            user,
            label: LoginLabel::Stored(label),
            area: None,
            companies: Vec::new(),
            is_longest: false,
        }
    }

    /// The login in which a user works in an area, named `USER.AREA`.
    pub fn working(user: &'a User, area: &'a PlacedArea) -> Self {
        Self {
            name: [user.name.trim(), ".", area.area.name.trim()]
                .concat()
                .into(),
            user,
            label: LoginLabel::working(user, area),
            area: Some(area),
            companies: Vec::new(),
            is_longest: false,
        }
    }

    pub fn is_own(&self) -> bool {
        self.name == self.user.name
    }

    pub fn actor(&self, org: &'a Org, at: Time) -> Actor<'a> {
        Actor {
            user: self.user,
            label: self.label.clone(),
            area: self.area,
            working: WorkingSet::Login(self.companies.clone()),
            standing: org.standing(self.user.id, at),
        }
    }
}

/// The companies from which a user's logins are derived.
pub struct Clients {
    /// The companies that the user may work for now, in the order recorded.
    usable: Vec<CompanyId>,
    /// For each entry of `usable`, its client if it is a project.
    clients: Vec<Option<CompanyId>>,
    /// The length of the longest prefix of `usable` with no competitors, which a waiver can admit.
    trail: usize,
}

impl Clients {
    /// Each login's range of `usable`: the prefixes up to `trail`, then each company but the first.
    /// Of the prefixes longer than `longest`, there is only the last.
    fn stretches(&self, longest: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let trail = self.trail;
        (1..=trail)
            .filter(move |end| *end <= longest || *end == trail)
            .map(|end| 0..end)
            .chain((1..self.usable.len()).map(|start| start..start + 1))
    }

    /// The companies of each derived login, in order. Far cheaper than naming the logins.
    pub fn working_sets(&self) -> impl Iterator<Item = Vec<CompanyId>> {
        self.stretches(LONGEST_LISTED)
            .map(|stretch| self.working_set(stretch))
    }

    fn working_set(&self, stretch: Range<usize>) -> Vec<CompanyId> {
        let clients = self.clients[stretch.clone()].iter().flatten();
        ascending(
            self.usable[stretch]
                .iter()
                .chain(clients)
                .copied()
                .collect(),
        )
    }
}

impl Org {
    /// A user's logins: their own, the declared ones, the working ones, and those of the wall.
    pub fn logins_of<'a>(&'a self, user: &'a User, at: Time) -> Vec<Login<'a>> {
        // Exports, diagrams and lists all pass here for each user.
        checkpoint();
        let derived = self.derived_logins_where(user, at, |_| true);
        let stored = self.stored_logins_of(user);
        stored
            .chain(self.working_logins(user, at))
            .chain(derived)
            .collect()
    }

    pub fn stored_logins_of<'a>(&self, user: &'a User) -> impl Iterator<Item = Login<'a>> {
        user.stored_logins()
            .map(move |(name, label)| Login::stored(name, user, label))
    }

    /// A login for each area that the user writes, and then the joint logins of areas and clients.
    pub fn working_logins<'a>(&'a self, user: &'a User, at: Time) -> Vec<Login<'a>> {
        let areas = self.areas_written_by(user);
        let mut logins: Vec<_> = areas.map(|area| Login::working(user, area)).collect();
        if logins.is_empty() || !self.has_history(user.id) {
            return logins;
        }

        for of_wall in self.derived_logins_where(user, at, |_| true) {
            let clients = &of_wall.name[user.name.trim().len()..];
            let areas = self.areas_on_hosts(&of_wall.companies);
            for area in self
                .areas_written_by(user)
                .filter(|it| areas.contains(&it.area.id))
            {
                let mut joint = Login::working(user, area);
                joint.name.push_str(clients);
                joint.companies.clone_from(&of_wall.companies);
                logins.push(joint);
            }
        }
        logins
    }

    /// The areas in which an object with a path has exactly these companies. A joint login for every
    /// area and client would be far too many accounts, and a host needs only these.
    fn areas_on_hosts(&self, companies: &[CompanyId]) -> Vec<AreaId> {
        let markings = self.markings_from(companies.first().copied());
        markings
            .filter(|marking| marking.area.is_some() && marking.companies == companies)
            .filter(|marking| self.carrying(marking).any(|object| object.path.is_some()))
            .filter_map(|marking| marking.area)
            .collect()
    }

    pub fn active_logins(&self, at: Time) -> impl Iterator<Item = Login<'_>> {
        self.users
            .values()
            .filter(|user| user.active)
            .flat_map(move |user| self.logins_of(user, at))
    }

    /// Every login after a position, in an order that edits do not disturb.
    pub fn logins_after(
        &self,
        after: Option<(Key, Key)>,
        at: Time,
    ) -> impl Iterator<Item = ((Key, Key), Login<'_>)> {
        self.logins_among(|_| true, after, at)
    }

    /// Like [`Self::logins_after`], but only for the users that `is_wanted` accepts.
    pub fn logins_among(
        &self,
        is_wanted: impl Fn(&User) -> bool,
        after: Option<(Key, Key)>,
        at: Time,
    ) -> impl Iterator<Item = ((Key, Key), Login<'_>)> {
        let start = after
            .as_ref()
            .map_or(Bound::Unbounded, |(user, _)| Bound::Included(user.clone()));

        let of_user = move |(key, user): (&Key, _)| {
            let logins = self.logins_of(Arc::as_ref(user), at).into_iter();
            let mut logins: Vec<_> = logins
                .map(|login| ((key.clone(), Key::of(&login.name)), login))
                .collect();
            logins.sort_by(|a, b| a.0.cmp(&b.0));
            logins
        };
        let seen = move |(position, _): &((Key, Key), _)| {
            after.as_ref().is_some_and(|after| position <= after)
        };

        self.users
            .starting(start)
            .filter(move |(_, user)| is_wanted(user))
            .flat_map(of_user)
            .skip_while(seen)
    }

    pub fn derived_logins<'a>(&self, user: &'a User, at: Time) -> Vec<Login<'a>> {
        self.derived_logins_where(user, at, |_| true).collect()
    }

    /// The wall's logins whose companies, in recorded order, pass `is_wanted`. Named lazily.
    pub fn derived_logins_where<'a>(
        &self,
        user: &'a User,
        at: Time,
        is_wanted: impl Fn(&[CompanyId]) -> bool,
    ) -> impl Iterator<Item = Login<'a>> {
        self.derived_logins_up_to(LONGEST_LISTED, user, at, is_wanted)
    }

    fn derived_logins_up_to<'a>(
        &self,
        longest: usize,
        user: &'a User,
        at: Time,
        is_wanted: impl Fn(&[CompanyId]) -> bool,
    ) -> impl Iterator<Item = Login<'a>> {
        let clients = self.clients_of(user, at);
        // Spell all the companies once, since each login's name uses a slice of that text.
        let mut spelling = String::new();
        let mut offsets = vec![0];

        for id in &clients.usable {
            if let Some(company) = self.companies.by_id(*id) {
                // A company without a class leaves the class blank: `Mary..A`.
                let class = company
                    .classes
                    .first()
                    .map(|id| self.class_name(*id))
                    .unwrap_or_default();
                spelling.extend([".", class.trim(), ".", company.name.trim()]);
            }
            offsets.push(spelling.len());
        }

        clients.stretches(longest).filter_map(move |stretch| {
            let companies = &clients.usable[stretch.clone()];
            is_wanted(companies).then(|| Login {
                name: [
                    user.name.trim(),
                    &spelling[offsets[stretch.start]..offsets[stretch.end]],
                ]
                .concat()
                .into(),
                user,
                label: LoginLabel::Stored(&user.label),
                area: None,
                companies: clients.working_set(stretch.clone()),
                is_longest: stretch.len() > longest,
            })
        })
    }

    pub fn clients_of(&self, user: &User, at: Time) -> Clients {
        let usable = self.standing(user.id, at).usable();
        let is_free = |length: &usize| self.competing_pair(&usable[..*length]).is_none();
        Clients {
            trail: (0..=usable.len()).rfind(is_free).unwrap_or_default(),
            clients: usable.iter().map(|id| self.client_of(*id)).collect(),
            usable,
        }
    }

    /// As [`Self::login`] and then [`Login::actor`], but without copying a name.
    pub fn subject(&self, name: &str, at: Time) -> Option<Actor<'_>> {
        if let Some((user, area)) = self.worker_and_area(name) {
            let own = Actor::new(self, user, &user.label, WorkingSet::Login(Vec::new()), at);
            return Some(own.working_in(Some(area)));
        }
        match self.logins.named(name) {
            Some(stored) => Some(Actor::new(
                self,
                &stored.user,
                stored.label(),
                WorkingSet::Login(Vec::new()),
                at,
            )),
            None => self
                .unstored_login(name, at)
                .map(|login| login.actor(self, at)),
        }
    }

    pub fn login(&self, name: &str, at: Time) -> Option<Login<'_>> {
        let Some(stored) = self.logins.named(name) else {
            return self.unstored_login(name, at);
        };
        Some(Login::stored(stored.name(), &stored.user, stored.label()))
    }

    /// What the name of a working login stands for. No stored login may have such a name.
    fn worker_and_area(&self, name: &str) -> Option<(&User, &PlacedArea)> {
        let (user, area) = name.rsplit_once('.').filter(|_| self.has_areas())?;
        let area = self.placed_area(area)?;
        let user = self.users.by_name(user)?;
        user.writes_in(area.compartment).then_some((user, area))
    }

    /// A derived login, or the own login of the user whom an id or e-mail address finds.
    fn unstored_login(&self, name: &str, at: Time) -> Option<Login<'_>> {
        let key = Key::of(name);
        let owners = self.derived_login_owners(&key);
        if owners.is_empty() {
            let user = self.users.by_identifier(name)?;
            return Some(Login::stored(&user.name, user, &user.label));
        }

        // Each company adds at least two dots to a name, and the last company's name ends it.
        let dots = key.as_str().matches('.').count();
        let may_be_it = |companies: &[CompanyId]| {
            let last = companies.last().and_then(|id| self.companies.by_id(*id));
            2 * companies.len() <= dots
                && last.is_some_and(|last| {
                    !last.name.is_ascii() || key.as_str().ends_with(Key::of(&last.name).as_str())
                })
        };
        let derived = owners.into_iter().flat_map(|user| {
            self.derived_logins_up_to(usize::MAX, user, at, may_be_it)
                .chain(self.working_logins(user, at))
        });
        let mut matches = derived.filter(|login| Key::of(&login.name) == key);

        // A name that could mean two logins means neither.
        matches.next().filter(|_| matches.next().is_none())
    }

    /// An own or declared login. A user's id or e-mail address finds the user's own login.
    pub fn stored_login(&self, name: &str) -> Option<&Arc<StoredLogin>> {
        self.logins
            .named(name)
            .or_else(|| self.logins.named(&self.users.by_identifier(name)?.name))
    }

    /// The users for whom this name begins as that of a derived login.
    pub fn derived_login_owners(&self, key: &Key) -> Vec<&User> {
        let owner = |(head, rest)| {
            self.users
                .by_name(head)
                .filter(|_| self.starts_with_class_or_area(rest))
        };
        splits_at_dots(key.as_str())
            .filter_map(owner)
            .map(|user| &**user)
            .collect()
    }

    /// Each `PREFIX` for which this name begins with `PREFIX.CLASS.` or `PREFIX.AREA`.
    pub fn derived_login_prefixes<'k>(&self, key: &'k Key) -> impl Iterator<Item = &'k str> {
        splits_at_dots(key.as_str())
            .filter(|(_, rest)| self.starts_with_class_or_area(rest))
            .map(|(head, _)| head)
    }

    fn starts_with_class_or_area(&self, text: &str) -> bool {
        let first = text.split('.').next().unwrap_or_default();
        (self.has_areas() && self.areas.by_name(first).is_some())
            || splits_at_dots(text)
                .any(|(class, _)| class.is_empty() || self.classes.named(class).is_some())
    }
}

fn splits_at_dots(text: &str) -> impl Iterator<Item = (&str, &str)> {
    // Folding can lengthen a name, but no stored name's key is longer than this.
    const MAX_KEY_BYTES: usize = 4096;
    let dots = text
        .match_indices('.')
        .take_while(|(at, _)| *at <= MAX_KEY_BYTES);
    dots.map(|(at, _)| (&text[..at], &text[at + 1..]))
}

/// One login, seen apart from its user.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = Subject, example = json!({"user": "John", "label": "biba/5"}))]
pub struct SubjectDoc {
    pub name: String,
    /// May be left out for an existing subject, or one named `USER.something`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// The working set of a login derived from the wall. It cannot be written.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub companies: Vec<String>,
    /// The area of a working login. It cannot be written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<String>,
}

impl SubjectDoc {
    pub fn of(org: &Org, login: &Login) -> Self {
        Self {
            name: login.name.to_string(),
            user: Some(login.user.name.to_string()),
            label: login.label.text(),
            companies: org.company_names(&login.companies),
            area: login.area.map(|placed| placed.area.name.to_string()),
        }
    }
}
