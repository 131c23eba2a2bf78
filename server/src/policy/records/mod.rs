//! The kinds of record that an organization stores, each in a module of its own: `mod.rs` has its
//! stored type and the forms in which callers write and read it, and `changes.rs` its validation
//! and its changes.
//!
//! The JSON of a stored type is the database's format, so a field may be added with a default but
//! never renamed or removed. No match here has a wildcard, so a new kind must be placed in each.

pub mod acceptance;
pub mod area;
pub mod class;
pub mod company;
pub mod engagement;
pub mod group;
pub mod layout;
pub mod notice;
pub mod object;
pub mod project;
pub mod screen;
pub mod settings;
pub mod standing_screen;
pub mod team;
pub mod user;
pub mod waiver;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use self::{
    acceptance::Acceptance,
    area::{Area, AreaDoc},
    class::{Class, ClassDoc},
    company::{Company, CompanyDoc},
    engagement::{Engagement, EngagementView},
    group::Group,
    layout::Layout,
    notice::Notice,
    object::{Object, ObjectDoc},
    project::ProjectDoc,
    screen::{Screen, ScreenView},
    settings::Settings,
    standing_screen::{StandingScreen, StandingScreenView},
    team::{Team, TeamDoc},
    user::User,
    waiver::{Waiver, WaiverView},
};
use super::ids::{RecordContext, RecordId, UserId};
use crate::time::Time;

/// The stored type of one kind of record.
pub trait Stored {
    fn within(record: &Record) -> Option<&Self>;
}

macro_rules! record_kinds {
    ($($kind:ident),*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
        #[derive(strum::Display, strum::EnumString, strum::VariantNames)]
        #[serde(rename_all = "snake_case")]
        #[schema(as = RecordKind)]
        #[strum(serialize_all = "snake_case")]
        pub enum RecordKind { $($kind),* }

        #[derive(Clone, Debug, PartialEq, Serialize)]
        #[serde(untagged)]
        pub enum Record { $($kind(Arc<$kind>)),* }

        impl Record {
            pub fn kind(&self) -> RecordKind {
                match self { $(Self::$kind(_) => RecordKind::$kind),* }
            }

            pub fn from_json(kind: RecordKind, json: &str) -> serde_json::Result<Self> {
                match kind { $(RecordKind::$kind => serde_json::from_str(json).map(Self::$kind)),* }
            }
        }

        $(impl From<$kind> for Record {
            fn from(record: $kind) -> Self {
                Self::$kind(Arc::new(record))
            }
        }

        impl Stored for $kind {
            fn within(record: &Record) -> Option<&Self> {
                if let Record::$kind(inner) = record { Some(inner) } else { None }
            }
        }

        impl From<Arc<$kind>> for Record {
            fn from(record: Arc<$kind>) -> Self {
                Self::$kind(record)
            }
        })*
    };
}
record_kinds!(
    Settings,
    User,
    Object,
    Class,
    Company,
    Engagement,
    Waiver,
    Screen,
    Acceptance,
    Group,
    Team,
    Area,
    Layout,
    StandingScreen
);

impl RecordKind {
    /// Whether records of this kind belong to the policy document rather than to history.
    pub fn is_policy(self) -> bool {
        match self {
            Self::Settings
            | Self::User
            | Self::Object
            | Self::Class
            | Self::Company
            | Self::Team
            | Self::Area => true,
            Self::Engagement
            | Self::Waiver
            | Self::Screen
            | Self::StandingScreen
            | Self::Acceptance
            | Self::Group
            | Self::Layout => false,
        }
    }

    /// Whether a change to a record of this kind can alter the bars of any user.
    pub fn shapes_wall(self) -> bool {
        match self {
            Self::Class | Self::Company => true,
            Self::Settings
            | Self::User
            | Self::Object
            | Self::Engagement
            | Self::Waiver
            | Self::Screen
            | Self::StandingScreen
            | Self::Acceptance
            | Self::Group
            | Self::Team
            | Self::Area
            | Self::Layout => false,
        }
    }

    /// Whether a change to a record of this kind can alter the labels that areas give.
    pub fn shapes_grid(self) -> bool {
        match self {
            Self::Team | Self::Area | Self::Group => true,
            Self::Settings
            | Self::User
            | Self::Object
            | Self::Class
            | Self::Company
            | Self::Engagement
            | Self::Waiver
            | Self::Screen
            | Self::StandingScreen
            | Self::Acceptance
            | Self::Layout => false,
        }
    }

    /// Whether this kind can name objects, which staffing may not see. Settings do, in assertions.
    pub fn tells_of_objects(self) -> bool {
        match self {
            Self::Settings | Self::Object | Self::Acceptance | Self::Area => true,
            Self::User
            | Self::Class
            | Self::Company
            | Self::Engagement
            | Self::Waiver
            | Self::Screen
            | Self::StandingScreen
            | Self::Group
            | Self::Team
            | Self::Layout => false,
        }
    }
}

impl Record {
    pub fn id(&self) -> RecordId {
        match self {
            Self::Settings(_) => 0,
            Self::User(user) => user.id.0,
            Self::Object(object) => object.id,
            Self::Class(class) => class.id.0,
            Self::Company(company) => company.id.0,
            Self::Engagement(engagement) => engagement.id,
            Self::Waiver(waiver) => waiver.id,
            Self::Screen(screen) => screen.id,
            Self::StandingScreen(standing) => standing.id,
            Self::Acceptance(acceptance) => acceptance.id,
            Self::Group(group) => group.id.0,
            Self::Team(team) => team.id.0,
            Self::Area(area) => area.id.0,
            Self::Layout(layout) => layout.id,
        }
    }

    /// The one user whose access the record affects, if there is one.
    pub fn user(&self) -> Option<UserId> {
        match self {
            Self::User(user) => Some(user.id),
            Self::Engagement(engagement) => Some(engagement.user),
            Self::Waiver(waiver) => Some(waiver.user),
            Self::Screen(screen) => Some(screen.user),
            Self::Settings(_)
            | Self::Object(_)
            | Self::Class(_)
            | Self::Company(_)
            | Self::Acceptance(_)
            | Self::StandingScreen(_)
            | Self::Group(_)
            | Self::Team(_)
            | Self::Area(_)
            | Self::Layout(_) => None,
        }
    }

    pub fn notice(&self) -> Option<&Notice> {
        match self {
            Self::Engagement(engagement) => engagement.notice.as_ref(),
            Self::Screen(screen) => Some(&screen.notice),
            Self::Settings(_)
            | Self::User(_)
            | Self::Object(_)
            | Self::Class(_)
            | Self::Company(_)
            | Self::Waiver(_)
            | Self::Acceptance(_)
            | Self::StandingScreen(_)
            | Self::Group(_)
            | Self::Team(_)
            | Self::Area(_)
            | Self::Layout(_) => None,
        }
    }

    /// The record as the database holds it: without the part of its label that areas give.
    pub fn into_stored(self) -> Self {
        match &self {
            Self::User(user) if user.written_areas.is_some() => Self::from(User {
                label: user.stated_label(),
                written_areas: None,
                ..User::clone(user)
            }),
            Self::Object(object) if object.marking.area.is_some() => {
                object.with_label(object.marking.stated_label()).into()
            }
            _ => self,
        }
    }

    /// The record's name in the audit trail.
    pub fn name(&self, org: &impl RecordContext) -> String {
        let pair = |user, company| {
            format!(
                "{} at {}",
                org.name_of_user(user),
                org.name_of_company(company)
            )
        };
        match self {
            Self::Settings(_) => "settings".into(),
            Self::User(user) => user.name.to_string(),
            Self::Object(object) => object.name.to_string(),
            Self::Class(class) => class.name.to_string(),
            Self::Company(company) => company.name.to_string(),
            Self::Engagement(engagement) => pair(engagement.user, engagement.company),
            Self::Waiver(waiver) => pair(waiver.user, waiver.company),
            Self::Screen(screen) => pair(screen.user, screen.company),
            Self::StandingScreen(standing) => {
                let company = org.name_of_company(standing.company);
                format!("{} at {company}", standing.group)
            }
            Self::Acceptance(acceptance) => acceptance.finding.clone(),
            Self::Group(group) => group.name.to_string(),
            Self::Team(team) => team.name.to_string(),
            Self::Area(area) => area.name.to_string(),
            Self::Layout(layout) => layout.doc.name.clone(),
        }
    }

    /// The record as the API shows it to an editor.
    pub fn shown(&self, org: &impl RecordContext, at: Time) -> Value {
        match self {
            Self::Settings(settings) => json!(settings),
            Self::User(user) => user.shown(org),
            Self::Object(object) => json!(ObjectDoc::of(org, object)),
            Self::Class(class) => json!(ClassDoc::of(class)),
            Self::Company(project) if project.is_project() => json!(ProjectDoc::of(org, project)),
            Self::Company(company) => json!(CompanyDoc::of(org, company)),
            Self::Engagement(engagement) => json!(EngagementView {
                // `needs_end` depends on the user as they are today, and not on this record.
                needs_end: false,
                ..EngagementView::of(org, engagement, at)
            }),
            Self::Waiver(waiver) => json!(WaiverView::of(org, waiver, at)),
            Self::Screen(screen) => json!(ScreenView::with_reasons(org, screen, at)),
            Self::StandingScreen(standing) => {
                json!(StandingScreenView::with_reasons(org, standing))
            }
            Self::Acceptance(acceptance) => json!(acceptance),
            Self::Layout(layout) => json!(layout.doc),
            Self::Team(team) => json!(TeamDoc::without_members(org, team)),
            Self::Area(area) => json!(AreaDoc::of(org, area)),
            Self::Group(group) => json!({"name": group.name, "external_id": group.external_id}),
        }
    }
}

/// One record before and after a change. At least one side is present.
#[derive(Clone, Debug)]
pub struct Edit {
    pub kind: RecordKind,
    pub id: RecordId,
    pub before: Option<Record>,
    pub after: Option<Record>,
}

impl Edit {
    pub fn reversed(self) -> Self {
        Self {
            before: self.after,
            after: self.before,
            ..self
        }
    }

    pub fn into_stored(self) -> Self {
        Self {
            before: self.before.map(Record::into_stored),
            after: self.after.map(Record::into_stored),
            ..self
        }
    }

    /// Whether the edit only adds rivals, as a merger does. No assertion may refuse such an edit,
    /// because refusing it would leave access open.
    pub fn only_adds_rivals(&self) -> bool {
        match (&self.before, &self.after) {
            (Some(Record::Company(was)), Some(Record::Company(is))) => {
                let stays_in = is.class_test();
                let keeps_parent = was.parent.is_none() || was.parent == is.parent;
                was.name == is.name && keeps_parent && was.classes.iter().all(stays_in)
            }
            (None, Some(Record::Class(_) | Record::Company(_))) | (Some(Record::Waiver(_)), _) => {
                true
            }
            _ => false,
        }
    }

    /// Whether the edit can alter who competes with whom. A new name or compartment cannot.
    pub fn moves_bars(&self) -> bool {
        match (&self.before, &self.after) {
            (Some(Record::Company(was)), Some(Record::Company(is))) => !was.competes_like(is),
            _ => self.kind.shapes_wall(),
        }
    }

    /// Whether the edit only gives a company its compartment number, as an assignment may.
    pub fn only_numbers(&self) -> bool {
        let Some((Some(was), Some(is))) = self.of::<Company>() else {
            return false;
        };
        let unnumbered = Company {
            compartment: None,
            ..is.clone()
        };
        *was == unnumbered
    }

    /// The record before and after the edit, if it is a `T`.
    pub fn of<T: Stored>(&self) -> Option<(Option<&T>, Option<&T>)> {
        let [was, is] = [&self.before, &self.after].map(|side| side.as_ref().and_then(T::within));
        (was.is_some() || is.is_some()).then_some((was, is))
    }

    /// The versions of the record that exist, before and after the edit.
    pub fn sides(&self) -> impl Iterator<Item = &Record> {
        self.before.iter().chain(&self.after)
    }

    pub fn adds(&self, kind: RecordKind) -> bool {
        self.kind == kind && self.before.is_none()
    }

    pub fn latest(&self) -> Option<&Record> {
        self.after.as_ref().or(self.before.as_ref())
    }
}
