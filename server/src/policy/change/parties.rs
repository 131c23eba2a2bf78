//! Whom a change is about, for a list of requests.

use indexmap::IndexSet;

use super::Change;
use crate::policy::{
    ids::{CompanyId, UserId},
    org::Org,
};

impl Change {
    /// Whether the change only records past work.
    pub fn is_past_work(&self) -> bool {
        match self {
            Self::Assign(work) | Self::Declare(work) => work.prior,
            Self::All { steps, .. } => steps.last().is_some_and(|(_, it)| it.is_past_work()),
            _ => false,
        }
    }

    /// The users whom the change assigns to a client.
    pub fn assignees(&self) -> Vec<String> {
        match self {
            Self::Assign(work) if !work.prior => vec![work.user.clone()],
            Self::All { steps, .. } => steps.iter().flat_map(|(_, it)| it.assignees()).collect(),
            _ => Vec::new(),
        }
    }

    /// Such as `Mary at Bank A`. It is empty for a change of many records, such as an import.
    pub fn parties(&self, org: &Org) -> Vec<String> {
        let Self::All { steps, .. } = self else {
            return Vec::from_iter(self.party(org));
        };
        let steps = steps.iter().map(|(_, step)| step);
        let told = steps.filter(|step| !matches!(step, Self::AddOutsideParty(_)));
        let parties: IndexSet<_> = told.flat_map(|step| step.parties(org)).collect();
        parties.into_iter().collect()
    }

    fn party(&self, org: &Org) -> Option<String> {
        let person = |name: &str| match org.users.named(name) {
            Some(user) => org.distinct_name(user).into(),
            None => name.to_owned(),
        };
        let pair = |user: &str, company: &str| format!("{} at {company}", person(user));
        let stored = |user: UserId, company: CompanyId| {
            pair(&org.user_name(user), &org.company_name(company))
        };

        Some(match self {
            Self::Assign(work) | Self::Declare(work) => pair(&work.user, &work.company),
            Self::Waive(waiver) => pair(&waiver.user, &waiver.company),
            Self::PlaceScreen(screen) => pair(&screen.user, &screen.company),
            Self::PlaceStandingScreen(it) => format!("{} at {}", it.group, it.company),
            Self::End(id, _) | Self::Void(id, _) => {
                let work = org.engagements.get(id)?;
                stored(work.user, work.company)
            }
            Self::RevokeWaiver(id) => {
                let waiver = org.waivers.get(id)?;
                stored(waiver.user, waiver.company)
            }
            Self::LiftScreen(id, _) => {
                let screen = org.screens.get(id)?;
                stored(screen.user, screen.company)
            }
            Self::LiftStandingScreen(id, _) => {
                let standing = org.standing_screens.get(id)?;
                format!(
                    "{} at {}",
                    standing.group,
                    org.company_name(standing.company)
                )
            }
            Self::MergeUsers(from, merge)
            | Self::MergeCompanies(from, merge)
            | Self::MergeClasses(from, merge) => format!("{from} into {}", merge.into),
            Self::PutUser(user) => person(&user.name),
            Self::PutSubject(login) => login.name.clone(),
            Self::PutObject(object) => object.name.clone(),
            Self::PatchObject(object) => object.name.clone(),
            Self::PutTeam(team) => team.name.clone(),
            Self::PutArea(area) => area.name.clone(),
            Self::PutClass(class) => class.name.clone(),
            Self::PutCompany(company) => company.name.clone(),
            Self::PutProject(project) => project.name.clone(),
            Self::CloseProject(name)
            | Self::Delete(_, name)
            | Self::Rename { from: name, .. }
            | Self::Relabel(name, _)
            | Self::SplitTeam(name, _)
            | Self::SplitArea(name, _) => name.clone(),
            _ => return None,
        })
    }
}
