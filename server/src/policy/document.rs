//! The policy document, and the shape of each record in it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Org,
    check::Check,
    identity::Identity,
    logins::Login,
    records::{Class, Company, DecisionLog, Object, User, WallMode},
};
use crate::{
    error::{Fault, Result, internal},
    lattice::{Names, Policy},
};

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = PolicyDocument, example = json!({
    "title": "Example", "policies": ["mls"],
    "users": [{"name": "Jane", "label": "mls/50"}],
    "objects": [{"name": "Plans", "label": "mls/50"}]
}))]
pub struct Document {
    pub title: String,
    /// Every label has exactly these parts. Empty for a pure wall.
    pub policies: Vec<Policy>,
    /// The label of a user who is added without one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default_label: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decision_log: Option<DecisionLog>,
    /// The IANA zone of dates that have none, such as `Europe/Oslo`. UTC if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_zone: Option<String>,
    #[serde(skip_serializing_if = "Names::is_empty")]
    pub names: Names,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wall: Option<WallDoc>,
    pub users: Vec<UserDoc>,
    pub objects: Vec<ObjectDoc>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assertions: Vec<Assertion>,
    /// Faults of form found while reading, to be reported together with those of meaning.
    #[serde(skip)]
    pub faults: Vec<Fault>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = Wall)]
pub struct WallDoc {
    pub mode: WallMode,
    pub classes: Vec<ClassDoc>,
    pub companies: Vec<CompanyDoc>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = User, example = json!({"label": "biba/5(2-10)"}))]
pub struct UserDoc {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// Left out, it stays. A new user is active.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub active: Option<bool>,
    /// Logins beyond the user's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subjects: Option<Vec<LoginDoc>>,
    /// Such as an employee number. It finds the user as the name does. Left out, it stays; empty, it is removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external_id: Option<String>,
    /// It finds the user as the name does. Left out, it stays; empty, it is removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
    /// Only shown, and may repeat. Left out, it stays; empty, it is removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub display_name: Option<String>,
    /// Further texts that find the user, such as the id of a merged one. Left out, they stay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aliases: Option<Vec<String>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = DeclaredSubject)]
pub struct LoginDoc {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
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
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = ProtectedObject, example = json!({"kind": "folder", "path": "/data/Plans", "label": "biba/5"}))]
pub struct ObjectDoc {
    pub name: String,
    /// `object` if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// Left out of a write to one object, they stay. In a whole document, it then has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub companies: Option<Vec<String>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = ConflictClass, example = json!({"cooling_off_days": 365}))]
pub struct ClassDoc {
    pub name: String,
    /// Left out, a bar lasts for good.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cooling_off_days: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = Company, example = json!({"classes": ["Banks"]}))]
pub struct CompanyDoc {
    pub name: String,
    pub classes: Vec<String>,
    /// Its MLS compartment on FreeBSD. Left out, the stored number stays.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compartment: Option<u16>,
    /// Such as a CIK or an LEI. It finds the company as the name does. Left out, it stays; empty, it is removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external_id: Option<String>,
    /// Further texts that find the company, such as its other share classes. Left out, they stay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aliases: Option<Vec<String>>,
}

/// A claim that every policy edit must keep true: `check` with `expect`, or `no_flow`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Assertion {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expect: Option<Expectation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check: Option<Check>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub no_flow: Option<NoFlow>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Expectation {
    Allowed,
    Denied,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NoFlow {
    pub from: String,
    pub to: String,
    /// Logins that are trusted to carry it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub except: Vec<String>,
    /// The crossings that count; all three if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub via: Option<Vec<Crossing>>,
}

/// A way for information to move against the order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Crossing {
    Range,
    Login,
    Exempt,
}

impl Crossing {
    pub const ALL: [Self; 3] = [Self::Range, Self::Login, Self::Exempt];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = DocumentFormat)]
pub enum Format {
    Json,
    Toml,
}

impl Document {
    pub fn write(&self, format: Format) -> Result<String> {
        match format {
            Format::Json => serde_json::to_string_pretty(self).map(|text| text + "\n").map_err(internal),
            Format::Toml => toml::to_string(self).map_err(internal),
        }
    }
}

fn aliases(identity: &Identity) -> Option<Vec<String>> {
    (!identity.aliases.is_empty()).then(|| identity.aliases.iter().map(ToString::to_string).collect())
}

impl UserDoc {
    pub fn of(user: &User) -> Self {
        let subjects =
            user.subjects.iter().map(|login| LoginDoc { name: login.name.to_string(), label: login.label.text() });
        Self {
            name: user.name.to_string(),
            label: user.label.text(),
            active: Some(user.active),
            subjects: Some(subjects.collect::<Vec<_>>()).filter(|subjects| !subjects.is_empty()),
            external_id: user.identity.external_id.as_deref().map(str::to_owned),
            email: user.identity.email.as_deref().map(str::to_owned),
            display_name: user.display_name.as_deref().map(str::to_owned),
            aliases: aliases(&user.identity),
        }
    }
}

impl SubjectDoc {
    pub fn of(org: &Org, login: &Login) -> Self {
        Self {
            name: login.name.to_string(),
            user: Some(login.user.name.to_string()),
            label: login.label.text(),
            companies: org.company_names(&login.companies),
        }
    }
}

impl ObjectDoc {
    pub fn of(org: &Org, object: &Object) -> Self {
        let mut companies = org.company_names(&object.marking.companies);
        companies.sort();
        Self {
            name: object.name.to_string(),
            kind: Some(object.kind.to_string()),
            path: object.path.as_deref().map(str::to_owned),
            label: object.marking.label.text(),
            companies: Some(companies).filter(|companies| !companies.is_empty()),
        }
    }
}

impl ClassDoc {
    pub fn of(class: &Class) -> Self {
        Self { name: class.name.to_string(), cooling_off_days: class.cooling_off_days }
    }
}

impl CompanyDoc {
    pub fn of(org: &Org, company: &Company) -> Self {
        Self {
            name: company.name.to_string(),
            classes: company.classes.iter().map(|id| org.class_name(*id).into()).collect(),
            compartment: company.compartment,
            external_id: company.identity.external_id.as_deref().map(str::to_owned),
            aliases: aliases(&company.identity),
        }
    }
}

impl Org {
    /// The document without its records.
    pub fn settings_document(&self) -> Document {
        let settings = &self.settings;
        Document {
            title: settings.title.clone(),
            policies: settings.policies.clone(),
            default_label: settings.default_label.and_then(|label| label.text()),
            decision_log: Some(settings.decision_log),
            time_zone: settings.time_zone.clone(),
            names: settings.names.clone(),
            wall: settings.wall.map(|mode| WallDoc { mode, ..WallDoc::default() }),
            assertions: settings.assertions.clone(),
            ..Document::default()
        }
    }

    pub fn document(&self) -> Document {
        let mut document = self.settings_document();
        if let Some(wall) = &mut document.wall {
            wall.classes = self.classes.values().map(|class| ClassDoc::of(class)).collect();
            wall.companies = self.companies.values().map(|company| CompanyDoc::of(self, company)).collect();
        }
        document.users = self.users.values().map(|user| UserDoc::of(user)).collect();
        document.objects = self.objects.values().map(|object| ObjectDoc::of(self, object)).collect();
        document
    }
}
