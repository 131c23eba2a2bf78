//! The part of an organization in which a change of engagements alone can alter access or findings.
//! The preview of such a change looks no further, and so costs the same in a firm of any size.

use crate::{
    policy::{
        Org, ascending,
        check::decide::is_subset,
        ids::{CompanyId, UserId},
        records::{Edit, engagement::Engagement, object::Marking},
    },
    time::Time,
};

pub struct Surroundings {
    /// The users whose engagements change.
    pub users: Vec<UserId>,
    /// The companies of those engagements.
    pub clients: Vec<CompanyId>,
    /// Every company that those users hold, before or after the change.
    held: Vec<CompanyId>,
}

impl Surroundings {
    /// `None` if the edits change anything but engagements. Each list is sorted.
    pub fn of(before: &Org, after: &Org, edits: &[Edit], at: Time) -> Option<Self> {
        let edits = edits.iter().filter(|edit| !edit.only_numbers());
        let engagements: Vec<_> = edits
            .map(|edit| edit.of::<Engagement>()?.1)
            .collect::<Option<_>>()?;

        let users = ascending(engagements.iter().map(|it| it.user).collect());
        let held_by = |user: &UserId| [before, after].map(|org| org.standing(*user, at).held());
        Some(Self {
            clients: ascending(engagements.iter().flat_map(|it| it.companies()).collect()),
            held: ascending(users.iter().flat_map(held_by).flatten().collect()),
            users,
        })
    }

    /// The markings of clients that the wall could open or close to those users.
    pub fn client_markings<'a>(&self, org: &'a Org) -> Vec<&'a Marking> {
        let markings = self.held.iter().flat_map(|id| org.markings_from(Some(*id)));
        let markings = markings.map(|marking| &**marking);
        markings
            .filter(|marking| is_subset(&marking.companies, &self.held))
            .collect()
    }
}
