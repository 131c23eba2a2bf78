//! How the firm's people are divided among the rivals of a conflict class.

use foldhash::{HashMap, HashSet};

use crate::{
    parallel::checkpoint,
    policy::{
        Org,
        ids::{ClassId, CompanyId, UserId},
        records::{company::Company, engagement::Engagement},
    },
    text::{Name, SortKey},
    time::Time,
};

/// How the active users are divided in one class. Each user counts once.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Staffing {
    pub clients: usize,
    /// The number of users with an engagement in the class that has not ended.
    pub engaged: usize,
    /// The number of users whom an ended engagement still ties to one side.
    pub bound: usize,
    pub free: usize,
}

/// One company of a class, and the people who are on its side.
pub struct Side {
    pub client: Name,
    pub is_outside: bool,
    pub engaged: Vec<Name>,
    pub bound: Vec<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tie {
    Bound,
    Engaged,
}

fn tie_of(
    org: &Org,
    engagement: &Engagement,
    company: CompanyId,
    class: ClassId,
    at: Time,
) -> Option<Tie> {
    // Someone in breach is on no team, but their work still ties them to this side.
    let standing = org.standing(engagement.user, at);
    if engagement.is_open(at) && standing.is_on(company) {
        return Some(Tie::Engaged);
    }
    engagement
        .bars(org.cooling_off(class), org.zone(), at)
        .then_some(Tie::Bound)
}

pub fn staffing(org: &Org, at: Time) -> HashMap<ClassId, Staffing> {
    let users = || org.users.values().filter(|user| user.active);
    let everyone_free = Staffing {
        free: users().count(),
        ..Staffing::default()
    };
    let mut classes: HashMap<_, _> = org
        .classes
        .values()
        .map(|class| (class.id, everyone_free))
        .collect();
    for class in org
        .companies
        .values()
        .filter(|company| !company.outside)
        .flat_map(|company| org.counted_classes(company.id))
    {
        classes.entry(*class).or_default().clients += 1;
    }

    let mut ties = HashMap::default();
    for user in users() {
        checkpoint();
        for engagement in &org.standing(user.id, at).history.engagements {
            for company in engagement.companies() {
                for class in org.counted_classes(company) {
                    let strongest: &mut Option<Tie> = ties.entry(*class).or_default();
                    *strongest = tie_of(org, engagement, company, *class, at).max(*strongest);
                }
            }
        }

        for (class, tie) in ties.drain() {
            let staffing = classes.entry(class).or_default();
            match tie {
                Some(Tie::Engaged) => staffing.engaged += 1,
                Some(Tie::Bound) => staffing.bound += 1,
                None => continue,
            }
            staffing.free -= 1;
        }
    }
    classes
}

/// The sides of one class, the most staffed first.
pub fn of_class(org: &Org, class: ClassId, at: Time) -> (Staffing, Vec<Side>) {
    let side = |company: &Company| {
        let with = |tie: Tie| -> HashSet<UserId> {
            let engagements = org.engagements_with(company.id);
            let tied = engagements
                .filter(|engagement| tie_of(org, engagement, company.id, class, at) == Some(tie));
            tied.map(|engagement| engagement.user).collect()
        };
        let names = |ids: &HashSet<UserId>| {
            let users = ids
                .iter()
                .filter_map(|id| org.users.by_id(*id))
                .filter(|user| user.active);
            let mut names: Vec<_> = users.map(|user| user.name.clone()).collect();
            names.sort_by_cached_key(|name| SortKey::of(&org.shown_name(name)));
            names
        };

        let engaged = with(Tie::Engaged);
        Side {
            client: company.name.clone(),
            is_outside: company.outside,
            bound: names(&(&with(Tie::Bound) - &engaged)),
            engaged: names(&engaged),
        }
    };

    let mut sides: Vec<_> = org.members_of(class).map(side).collect();
    sides.sort_by_key(|side| std::cmp::Reverse((side.engaged.len(), side.bound.len())));
    (staffing(org, at).remove(&class).unwrap_or_default(), sides)
}
