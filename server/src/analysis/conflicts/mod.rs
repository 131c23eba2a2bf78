//! The conflict check: whether the firm can take a company on, and who could do the work. It adds
//! the company to a copy of the organization, by the change that would really add it.

pub mod matches;
mod outline;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::matches::Match;
use super::staffing::{Availability, BarTable};
use crate::{
    error::{Code, Error, Fault, Place, Result, internal},
    policy::{
        Org, ascending,
        change::{Applied, Author, Change},
        event::Concerned,
        ids::{ClassId, CompanyId, RecordContext},
        records::{
            company::{Company, CompanyDoc},
            project::ProjectDoc,
            user::User,
        },
        views::BarView,
    },
    text::check_name,
    time::Time,
};

const MAX_ADVERSE: usize = 50;
const MAX_TEAM: usize = 1000;

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = ConflictQuestion, example = json!({"name": "Bank of Examples", "classes": ["Banks"], "team": ["Mary"]}))]
pub struct Prospect {
    /// If it is a stored company's name, id or alias, that company is checked as a client.
    pub name: String,
    /// They are added to those that a stored company has.
    #[serde(default)]
    pub classes: Vec<String>,
    /// The stored company that owns it.
    pub parent: Option<String>,
    /// Further names, such as the other side's. They give matches only.
    #[serde(default)]
    pub adverse: Vec<String>,
    /// The people who are meant to do the work.
    #[serde(default)]
    pub team: Vec<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ConflictCheck {
    /// The name that was checked, as it is stored if it is.
    pub name: String,
    pub stored: bool,
    /// Those that it would count in, through its family too. With none, nothing has been checked.
    pub classes: Vec<String>,
    /// What the question changes of a stored company. The answer holds only once that is stored too.
    pub assumes: Vec<String>,
    /// For the name and then each adverse one, the ten stored companies that it is most like.
    pub matches: Vec<Match>,
    /// How many weaker matches are left out.
    pub unlisted_matches: usize,
    /// The clients that it would compete with. Null with no class.
    pub rivals: Option<Vec<String>>,
    /// How many active people could be assigned. Null with no class.
    pub free: Option<usize>,
    /// How many active people would be barred. Null with no class.
    pub barred: Option<usize>,
    /// How many active people are on it already. Null with no class.
    pub engaged: Option<usize>,
    pub team: Vec<TeamMember>,
    /// Those that adding it would open, as a `parent` can.
    pub breaches: Vec<BarView>,
    pub checked_at: Time,
    pub revision: i64,
    /// The hash of the newest audit entry.
    pub head: String,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = ConflictTeamMember)]
pub struct TeamMember {
    pub user: String,
    /// Null with no class.
    pub status: Option<Availability>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bar: Option<BarView>,
    /// The clients, now open to this user, that the work would close.
    pub closes: Vec<String>,
}

impl Prospect {
    fn validate(&self, org: &Org) -> Result<()> {
        let mut faults = Vec::new();
        let mut fault = |place, field, cause: String| {
            faults.push(Fault::new(Code::Invalid, place, field, cause));
        };

        if let Err(cause) = check_name(&self.name) {
            fault(Place::Top, "name", cause.to_string());
        }
        for (field, names, most) in [
            ("adverse", &self.adverse, MAX_ADVERSE),
            ("team", &self.team, MAX_TEAM),
        ] {
            if names.len() > most {
                fault(Place::Top, field, format!("give at most {most} names"));
            }
        }
        for (index, name) in self.adverse.iter().enumerate() {
            if let Err(cause) = check_name(name) {
                fault(Place::Item("adverse", index), "", cause.to_string());
            }
        }
        for (index, name) in self.team.iter().enumerate() {
            let cause = match org.users.named(name) {
                None => Error::not_found("user", name).message,
                Some(user) if !user.active => format!("{} has been deactivated", user.name),
                Some(_) => continue,
            };
            fault(Place::Item("team", index), "", cause);
        }
        Error::check(faults)
    }

    /// The change that makes it a client. A stored company keeps its classes.
    fn adding(&self, org: &Org) -> Change {
        let stored = org.companies.named(&self.name);
        let mut doc = match stored {
            Some(stored) => CompanyDoc::of(org, stored),
            None => CompanyDoc {
                name: self.name.trim().into(),
                ..CompanyDoc::default()
            },
        };
        doc.classes.extend(self.classes.iter().cloned());
        doc.parent = self.parent.clone().filter(|it| !it.trim().is_empty());
        doc.outside = Some(false);

        match stored.and_then(|stored| stored.client) {
            Some(client) if doc.parent.is_none() => {
                let client = org.name_of_company(client);
                Change::PutProject(ProjectDoc::for_client(client, doc))
            }
            _ => Change::PutCompany(doc),
        }
    }
}

/// The check, and the organization as it would be with the company.
pub fn check(org: &Org, prospect: &Prospect, now: Time) -> Result<(ConflictCheck, Org)> {
    prospect.validate(org)?;
    // Nothing is stored, so what would need an override or an approval can be tried too.
    let author = Author::unchecked("conflict check");
    let Applied {
        org: after, edits, ..
    } = prospect.adding(org).apply(org, &author, now)?;
    let company = after.companies.named(&prospect.name);
    let company = company.ok_or_else(|| internal("a conflict check added no company"))?;

    let named = after.with_clients(&[company.id]);
    let classes = named.iter().flat_map(|id| after.counted_classes(*id));
    let classes = ascending(classes.map(|id| after.name_of_class(*id)).collect());
    let market = (!classes.is_empty()).then(|| BarTable::of_rivals(&after, &named, now));

    let users = after.users.values().filter(|user| user.active);
    let statuses = || users.map(|user| after.availability(user, company.id, now));
    let statuses: Option<Vec<_>> = market.is_some().then(|| statuses().collect());
    let count = |wanted| {
        Some(
            statuses
                .as_ref()?
                .iter()
                .filter(|it| **it == wanted)
                .count(),
        )
    };

    let team = prospect.team.iter().filter_map(|it| after.users.named(it));
    let team = team.map(|user| TeamMember::of(&after, user, company.id, market.as_ref(), now));
    let breaches = Concerned::by(&edits)
        .into_iter()
        .flat_map(|concerned| concerned.new_breaches(org, &after, now))
        .map(|(held, bar)| BarView::of(&after, held, &bar));

    let asked = std::iter::once(&prospect.name).chain(&prospect.adverse);
    let (matches, unlisted_matches) = matches::find(org, asked.map(String::as_str), now);

    let check = ConflictCheck {
        name: company.name.to_string(),
        stored: org.companies.by_id(company.id).is_some(),
        classes,
        assumes: assumptions(org, company),
        matches,
        unlisted_matches,
        rivals: market.as_ref().map(BarTable::all_names),
        free: count(Availability::Free),
        barred: count(Availability::Barred),
        engaged: count(Availability::Engaged),
        team: team.collect(),
        breaches: breaches.collect(),
        checked_at: now,
        revision: org.version.revision,
        head: org.version.head.clone(),
    };
    Ok((check, after))
}

/// How the checked company differs from the stored one, in sentences.
fn assumptions(org: &Org, checked: &Company) -> Vec<String> {
    let Some(stored) = org.companies.by_id(checked.id) else {
        return Vec::new();
    };
    let name = &stored.name;
    let added = checked
        .classes
        .iter()
        .filter(|id| !stored.classes.contains(id));
    let class = |id: &ClassId| format!("{name} is put in {}.", org.name_of_class(*id));
    let mut sentences: Vec<_> = added.map(class).collect();

    if let Some(new) = checked.parent.filter(|new| Some(*new) != stored.parent) {
        let new = org.name_of_company(new);
        sentences.push(match stored.parent.map(|old| org.name_of_company(old)) {
            None => format!("{name} is owned by {new}."),
            Some(old) => format!(
                "{name} is owned by {new}, and no longer by {old}, whose classes and screens then do \
                 not count."
            ),
        });
    }
    sentences
}

impl TeamMember {
    /// `market` has the company's rivals, and is `None` if nothing has been checked.
    fn of(org: &Org, user: &User, company: CompanyId, market: Option<&BarTable>, at: Time) -> Self {
        let status = market.map(|_| org.availability(user, company, at));
        let bar = market.and(org.standing(user.id, at).bar_on(company));
        let closing = market.filter(|_| status == Some(Availability::Free));

        Self {
            user: user.name.to_string(),
            status,
            bar: bar.map(|bar| BarView::of(org, company, &bar)),
            closes: closing.map_or_else(Vec::new, |it| it.names(it.open_to(user).ones())),
        }
    }
}
