//! One opening, as the write path holds it and as callers read it.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    cause::{Cause, OpeningKind},
    people::People,
};
use crate::{
    policy::ids::{CompanyId, RecordId, UserId},
    text::Name,
};

/// Everything that a write opens for one cause.
#[derive(Clone, Debug)]
pub struct Opening {
    pub cause: Cause,
    /// The people who gain access, by the ids that they have after the write.
    pub people: People,
    /// Those of `people` who are barred or screened from `clients`.
    pub barred: BTreeSet<UserId>,
    /// The companies and projects that open, or that an object, a path or a name leaves.
    pub clients: BTreeSet<CompanyId>,
    /// The records that kept access closed, each with one client that it guarded: engagements and
    /// screens that barred, or the objects and companies that held what leaves a client.
    pub grounds: BTreeMap<RecordId, CompanyId>,
    /// The objects, paths or names that the opening is about.
    pub things: IndexSet<Name, foldhash::fast::RandomState>,
    /// Whether one of `things` is not made public: it now belongs to a company, or to no record.
    pub has_private_thing: bool,
    pub count: usize,
    pub message: String,
}

impl Opening {
    pub fn new(cause: Cause) -> Self {
        Self {
            cause,
            people: People::default(),
            barred: BTreeSet::new(),
            clients: BTreeSet::new(),
            grounds: BTreeMap::new(),
            things: IndexSet::default(),
            has_private_thing: false,
            count: 0,
            message: String::new(),
        }
    }

    /// Whether the two-person rule applies to this opening.
    pub fn is_grave(&self) -> bool {
        self.cause.lifts_bar() || self.cause.admits_the_barred()
    }

    pub fn view(&self, sees_objects: bool) -> OpeningView {
        let message = match self.cause.tells_of_objects() && !sees_objects {
            true => "This opens something that only editors and auditors can see.".into(),
            false => self.message.clone(),
        };

        OpeningView {
            kind: self.cause.kind(),
            message,
            count: self.count,
            lifts_bar: self.cause.lifts_bar(),
            is_grave: self.is_grave(),
            is_routine: self.cause.is_routine(),
        }
    }
}

/// Something that the organization allows after a write, at once or later, and did not before.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Opening)]
pub struct OpeningView {
    pub kind: OpeningKind,
    /// It names up to five people and five clients.
    pub message: String,
    /// How many people it opens something to.
    pub count: usize,
    /// Whether a bar or a screen ends sooner, or no longer covers a client.
    pub lifts_bar: bool,
    #[serde(skip)]
    pub is_grave: bool,
    #[serde(skip)]
    pub is_routine: bool,
}

/// The grave openings of a change, each as its cause and the ids of its clients, barred people and
/// grounds. Stored as JSON with a request.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct GraveOpenings(Vec<(Cause, BTreeSet<RecordId>)>);

impl GraveOpenings {
    fn ids(opening: &Opening) -> BTreeSet<RecordId> {
        let clients = opening.clients.iter().map(|client| client.0);
        let barred = opening.barred.iter().map(|user| user.0);
        let grounds = opening.grounds.keys().copied();
        clients.chain(barred).chain(grounds).collect()
    }

    pub fn of(openings: &[Opening]) -> Self {
        let grave = openings.iter().filter(|opening| opening.is_grave());
        Self(grave.map(|it| (it.cause, Self::ids(it))).collect())
    }

    /// The first grave opening among `openings` that the stored ones do not cover.
    pub fn first_beyond<'o>(&self, openings: &'o [Opening]) -> Option<&'o Opening> {
        let is_known = |opening: &Opening| {
            let known = self.0.iter().find(|(cause, _)| *cause == opening.cause);
            known.is_some_and(|(_, ids)| Self::ids(opening).is_subset(ids))
        };
        openings.iter().find(|it| it.is_grave() && !is_known(it))
    }
}
