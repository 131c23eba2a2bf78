//! What callers see of an organization: by name, at a given time.

pub mod notices;
pub mod own_view;
pub mod search;
pub mod teams;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::{
    collection::Collection,
    ids::{AreaId, ClassId, CompanyId, GroupId, RecordContext, RecordId, TeamId, UserId},
    logins::SubjectDoc,
    org::Org,
    records::{
        Record,
        area::AreaDoc,
        class::ClassDoc,
        company::{Company, CompanyDoc},
        engagement::{Engagement, EngagementView, Origin},
        object::ObjectDoc,
        project::ProjectDoc,
        screen::ScreenView,
        user::{User, UserDoc},
        waiver::{Waiver, WaiverView},
    },
    wall::Bar,
};
use crate::{text::Name, time::Time};

/// A company closed to a user. It is a breach if the user also holds it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Bar)]
pub struct BarView {
    pub user: String,
    pub company: String,
    /// The competitor that the user works or worked for, or the company that the screen names.
    pub by: String,
    /// 0 for a screen.
    pub engagement: i64,
    /// Empty for a screen.
    pub class: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub screen: Option<i64>,
    /// Null if the bar has no known end.
    pub until: Option<Time>,
    pub message: String,
}

impl BarView {
    pub fn of(org: &Org, company: CompanyId, bar: &Bar) -> Self {
        let (engagement, class, screen) = match bar {
            Bar::Conflict(conflict) => {
                (conflict.engagement.id, org.class_name(conflict.class), None)
            }
            Bar::Screen(screen) => (0, Name::default(), Some(screen.id)),
        };
        Self {
            user: org.user_name(bar.user()).into(),
            company: org.company_name(company).into(),
            by: org.company_name(bar.by()).into(),
            engagement,
            class: class.into(),
            screen,
            until: bar.until(),
            message: bar.describe(org, company),
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct HistoryLogin {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    pub companies: Vec<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = History)]
pub struct HistoryView {
    pub engagements: Vec<EngagementView>,
    pub held: Vec<String>,
    pub barred: Vec<String>,
    /// Why each company of `barred` is barred, and until when.
    pub bars: Vec<BarView>,
    /// Companies both held and barred.
    pub breaches: Vec<String>,
    pub waivers: Vec<WaiverView>,
    /// Without their reasons, which `/screens` has.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub screens: Vec<ScreenView>,
    pub subjects: Vec<HistoryLogin>,
}

impl Org {
    pub fn history(&self, user: &User, at: Time) -> HistoryView {
        let standing = self.standing(user.id, at);
        let bars: Vec<_> = standing
            .barred()
            .iter()
            .map(|(id, bar)| BarView::of(self, *id, bar))
            .collect();

        let login = |login| {
            let SubjectDoc {
                name,
                label,
                companies,
                ..
            } = SubjectDoc::of(self, &login);
            HistoryLogin {
                name,
                label,
                companies,
            }
        };

        HistoryView {
            engagements: standing
                .history
                .engagements
                .iter()
                .map(|e| EngagementView::of(self, e, at))
                .collect(),
            held: self.company_names(&standing.held()),
            barred: bars.iter().map(|bar| bar.company.clone()).collect(),
            bars,
            breaches: self
                .breaches_of(user.id, at)
                .iter()
                .map(|(id, _)| self.company_name(*id).into())
                .collect(),
            waivers: standing
                .history
                .waivers
                .iter()
                .map(|waiver| WaiverView::of(self, waiver, at))
                .collect(),
            screens: standing
                .history
                .screens
                .iter()
                .map(|screen| ScreenView::of(self, screen, at))
                .collect(),
            subjects: self.logins_of(user, at).into_iter().map(login).collect(),
        }
    }

    /// Today's records, for a caller who asks about a moment of their own choosing. Work that has
    /// ended since then was still running at that moment.
    pub fn asked_about(&self, moment: Time) -> Self {
        let mut org = self.clone();
        let ended_since = self
            .engagements
            .values()
            .filter(|engagement| engagement.end_has_come && engagement.ends_at > Some(moment));

        for engagement in ended_since {
            let running = Engagement {
                end_has_come: false,
                ..Engagement::clone(engagement)
            };
            org.replace(Some(&engagement.clone().into()), Some(running.into()));
        }
        org
    }

    /// Every company that someone both holds and is barred from, by user.
    pub fn breaches(&self, at: Time) -> impl Iterator<Item = (CompanyId, Bar<'_>)> {
        self.users
            .values()
            .flat_map(move |user| self.breaches_of(user.id, at))
    }

    /// The breaches that would open if the user took up the company of a waiver.
    pub fn breaches_on_using(&self, waiver: &Waiver, at: Time) -> Vec<BarView> {
        let mut engaged = self.clone();
        engaged.insert(Record::from(Engagement {
            id: self.version.last_id + 1,
            user: waiver.user,
            company: waiver.company,
            client: waiver.client,
            origin: Origin::Assigned,
            recorded_at: at,
            starts_at: Some(at),
            ends_at: None,
            end_has_come: false,
            note: None,
            void_reason: None,
            is_undone: false,
            notice: None,
        }));

        let known = self.breaches_of(waiver.user, at);
        let breaches = engaged.breaches_of(waiver.user, at);
        let new = breaches
            .iter()
            .filter(|(company, _)| known.iter().all(|(old, _)| old != company));

        new.map(|(company, bar)| {
            let view = BarView::of(&engaged, *company, bar);
            let BarView {
                user, company, by, ..
            } = &view;
            let message = format!(
                "Assigning {user} to {by} would bar {company}, which {user} holds, and close it"
            );
            BarView { message, ..view }
        })
        .collect()
    }
}

impl Org {
    /// The stored name of the record that `text` finds. `text` may be an id or another spelling.
    pub fn stored_name(&self, collection: Collection, text: &str, at: Time) -> Option<Name> {
        Some(match collection {
            Collection::Users => self.users.named(text)?.name.clone(),
            Collection::Subjects => self.login(text, at)?.name,
            Collection::Objects => self.objects.named(text)?.name.clone(),
            Collection::Classes => self.classes.named(text)?.name.clone(),
            Collection::Teams => self.teams.named(text)?.name.clone(),
            Collection::Areas => self.areas.named(text)?.name.clone(),
            Collection::Companies | Collection::Projects => {
                self.companies.named(text)?.name.clone()
            }
        })
    }

    /// Finds a company or a project by name, but only if it belongs to `collection`.
    pub fn listed_in(&self, collection: Collection, name: &str) -> Option<&Company> {
        let company = self.companies.named(name)?;
        (company.collection() == collection).then_some(company)
    }

    /// One record in the document's shape.
    pub fn find(&self, collection: Collection, name: &str, at: Time) -> Option<Value> {
        Some(match collection {
            Collection::Users => json!(UserDoc::with_teams(self, self.users.named(name)?)),
            Collection::Teams => json!(self.team_doc(self.teams.named(name)?)),
            Collection::Areas => json!(AreaDoc::of(self, self.areas.named(name)?)),
            Collection::Subjects => json!(SubjectDoc::of(self, &self.login(name, at)?)),
            Collection::Objects => json!(ObjectDoc::of(self, self.objects.named(name)?)),
            Collection::Classes => json!(ClassDoc::of(self.classes.named(name)?)),
            Collection::Companies => json!(CompanyDoc::of(self, self.listed_in(collection, name)?)),
            Collection::Projects => json!(ProjectDoc::of(self, self.listed_in(collection, name)?)),
        })
    }
}

impl RecordContext for Org {
    fn name_of_user(&self, id: UserId) -> String {
        self.user_name(id).into()
    }

    fn name_of_group(&self, id: GroupId) -> String {
        let name = self.groups.by_id(id).map(|group| group.name.clone());
        name.unwrap_or_else(|| super::org::deleted(id.0)).into()
    }

    fn name_of_team(&self, id: TeamId) -> String {
        let name = self.teams.by_id(id).map(|team| team.name.clone());
        name.unwrap_or_else(|| super::org::deleted(id.0)).into()
    }

    fn name_of_area(&self, id: AreaId) -> String {
        let name = self.areas.by_id(id).map(|area| area.name.clone());
        name.unwrap_or_else(|| super::org::deleted(id.0)).into()
    }

    fn name_of_class(&self, id: ClassId) -> String {
        self.class_name(id).into()
    }

    fn name_of_company(&self, id: CompanyId) -> String {
        self.company_name(id).into()
    }

    fn client_of(&self, project: CompanyId) -> Option<CompanyId> {
        self.companies.by_id(project)?.client
    }

    fn is_deactivated(&self, user: UserId) -> bool {
        self.users.by_id(user).is_some_and(|user| !user.active)
    }

    fn rivals_when_granted(&self, waiver: RecordId) -> Vec<CompanyId> {
        let Some(waiver) = self.waivers.get(&waiver) else {
            return Vec::new();
        };
        self.standing(waiver.user, waiver.granted_at)
            .waived_rivals(waiver)
            .into_owned()
    }
}
