//! Users and groups as SCIM shows them: what the organization's records say, and the profile that
//! holds all else that the directory has sent.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    attributes::{Attributes, each, get, inside, is_primary, slot},
    filter::Filter,
};
use crate::{
    error::{Code, Result},
    policy::{
        Org,
        ids::{RecordId, UserId},
        records::{group::Group, user::User},
    },
    text::{Key, Name, check_name, quoted},
    time::Time,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub enum Kind {
    User,
    Group,
}

/// What the directory has said of a resource beyond its record. It stays out of the audit trail, so
/// that it can be erased. Its JSON is stored, so a field may be added but never renamed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Profile {
    pub attributes: Attributes,
    pub created: Option<Time>,
    pub modified: Option<Time>,
    /// The value of `active` when the directory removed it, which changes nobody's access. The
    /// attribute is left out of answers for as long as it has this value.
    pub removed_active: Option<bool>,
    /// Whether the directory has removed `name` or a part of it, which is then not made up again.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub removed_name: bool,
}

impl Profile {
    /// What the directory calls a user: `displayName`, or else what `name` says.
    pub fn shown_name(&self) -> Option<Name> {
        let name = get(&self.attributes, "name");
        let part = |part| inside(name?, part)?.as_str();
        let whole = || Some(format!("{} {}", part("givenName")?, part("familyName")?));

        let displayed = get(&self.attributes, "displayName").and_then(Value::as_str);
        let shown = displayed
            .or(part("formatted"))
            .map(str::to_owned)
            .or_else(whole)?;
        check_name(shown.trim()).ok().map(|_| shown.trim().into())
    }
}

/// A user or a group, as a SCIM resource.
#[derive(Clone, Copy)]
pub enum Resource<'a> {
    User(&'a User),
    Group(&'a Group),
}

impl Kind {
    pub const ALL: [Self; 2] = [Self::User, Self::Group];

    pub fn at(endpoint: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|kind| endpoint == format!("{kind}s"))
    }

    pub fn schema(self) -> String {
        format!("urn:ietf:params:scim:schemas:core:2.0:{self}")
    }

    pub fn name_attribute(self) -> &'static str {
        match self {
            Self::User => "userName",
            Self::Group => "displayName",
        }
    }

    /// Finds a resource by id. A merged user's id finds the survivor, so that they can still leave.
    pub fn find<'a>(self, org: &'a Org, id: &str) -> Result<Resource<'a>> {
        let found = id.parse::<RecordId>().ok().and_then(|id| match self {
            Self::User => Resource::of_user(org.survivor::<User>(id)?),
            Self::Group => Some(Resource::Group(org.groups.by_id(id)?)),
        });

        found.ok_or_else(|| Code::NotFound.because(format!("no {self} has the id {}", quoted(id))))
    }

    /// The resources that may pass the filter. A filter on a name or an id is served from an index.
    pub fn candidates<'a>(self, org: &'a Org, filter: Option<&Filter>) -> Vec<Resource<'a>> {
        let required = |name| filter.and_then(|filter| filter.required(name));
        if let Some(id) = required("id") {
            return self.find(org, id).into_iter().collect();
        }

        let name = required(self.name_attribute());
        match (self, name, required("externalId")) {
            (Self::User, Some(name), _) => org
                .users
                .by_name(name)
                .and_then(|user| Resource::of_user(user))
                .into_iter()
                .collect(),
            (Self::User, None, Some(id)) => org
                .users_with_id(id)
                .filter_map(|user| Resource::of_user(user))
                .collect(),
            (Self::User, None, None) => org
                .users
                .values()
                .filter_map(|user| Resource::of_user(user))
                .collect(),
            (Self::Group, Some(name), _) => org
                .groups
                .by_name(name)
                .map(|group| Resource::Group(group))
                .into_iter()
                .collect(),
            (Self::Group, None, _) => org
                .groups
                .values()
                .map(|group| Resource::Group(group))
                .collect(),
        }
    }
}

/// The primary e-mail address, or else the work address, or else a lone address of no type.
pub(super) fn email_in(attributes: &Attributes) -> Option<&str> {
    let emails = each(get(attributes, "emails")?);
    let is_at_work = |email: &&Value| {
        inside(email, "type")
            .and_then(Value::as_str)
            .is_some_and(|kind| kind.eq_ignore_ascii_case("work"))
    };
    let chosen = emails
        .iter()
        .find(|email| is_primary(email))
        .or_else(|| emails.iter().find(is_at_work))
        .or_else(|| {
            emails
                .first()
                .filter(|only| emails.len() == 1 && inside(only, "type").is_none())
        });

    inside(chosen?, "value")?.as_str()
}

impl<'a> Resource<'a> {
    fn of_user(user: &'a User) -> Option<Self> {
        (!user.unlisted).then_some(Self::User(user))
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::User(_) => Kind::User,
            Self::Group(_) => Kind::Group,
        }
    }

    pub fn id(self) -> RecordId {
        match self {
            Self::User(user) => user.id.0,
            Self::Group(group) => group.id.0,
        }
    }

    /// The attributes that a directory can write, except for a group's members.
    pub(super) fn writable(self, profile: &Profile) -> Attributes {
        let (name, external_id) = match self {
            Self::User(user) => (&user.name, user.id_in_directory()),
            Self::Group(group) => (&group.name, group.external_id.as_ref()),
        };

        let mut attributes = Attributes::new();
        attributes.insert(self.kind().name_attribute().into(), json!(name));
        attributes.extend(
            external_id
                .iter()
                .map(|id| ("externalId".into(), json!(id))),
        );
        attributes.extend(profile.attributes.clone());

        let Self::User(user) = self else {
            return attributes;
        };
        if profile.removed_active != Some(user.active) {
            attributes.insert("active".into(), user.active.into());
        }
        // An editor or a table may have given the user another address.
        let email = user.identity.email.as_deref();
        if email_in(&attributes).map(Key::of) != email.map(Key::of) {
            attributes.retain(|name, _| !name.eq_ignore_ascii_case("emails"));
            attributes.extend(email.map(|email| {
                (
                    "emails".into(),
                    json!([{"value": email, "type": "work", "primary": true}]),
                )
            }));
        }
        attributes
    }
}

/// Okta requires both parts of `name`, which a user from a document or a table does not have. They
/// are taken from the words of what the user is called.
fn fill_in_name(shown: &mut Attributes, user: &User) {
    let called = user.display_name.as_ref().unwrap_or(&user.name).trim();
    let (given, family) = called.rsplit_once(' ').unwrap_or((called, called));

    *slot(shown, "name") = json!({"givenName": given.trim(), "familyName": family});
}

/// Shows the resources of one organization.
pub struct Presenter<'a> {
    pub org: &'a Org,
    /// The base URL of the organization's SCIM service.
    pub base: &'a str,
    /// Whether groups list their members. Without the list, a large group is as cheap as a small.
    pub lists_members: bool,
}

impl Presenter<'_> {
    fn location(&self, kind: Kind, id: RecordId) -> String {
        format!("{}/{kind}s/{id}", self.base)
    }

    fn member(&self, user: UserId) -> Value {
        json!({"value": user.0.to_string(), "$ref": self.location(Kind::User, user.0), "type": "User"})
    }

    fn membership(&self, group: &Group) -> Value {
        json!({"value": group.id.0.to_string(), "$ref": self.location(Kind::Group, group.id.0), "display": group.name})
    }

    pub fn show(&self, resource: Resource, profile: &Profile) -> Attributes {
        let kind = resource.kind();
        let writable = resource.writable(profile);
        let extensions = writable.keys().filter(|name| name.contains(':')).cloned();

        let mut shown = Attributes::new();
        shown.insert(
            "schemas".into(),
            [kind.schema()].into_iter().chain(extensions).collect(),
        );
        shown.insert("id".into(), resource.id().to_string().into());
        shown.extend(writable);
        if let Resource::User(user) = resource
            && !profile.removed_name
            && get(&shown, "name").is_none()
        {
            fill_in_name(&mut shown, user);
        }

        match resource {
            Resource::User(user) if !user.groups.is_empty() => {
                let groups = user
                    .groups
                    .iter()
                    .filter_map(|id| self.org.groups.by_id(*id));
                shown.insert(
                    "groups".into(),
                    groups.map(|group| self.membership(group)).collect(),
                );
            }
            Resource::Group(group) if self.lists_members => {
                shown.insert(
                    "members".into(),
                    self.org
                        .users_in(group.id)
                        .map(|user| self.member(user))
                        .collect(),
                );
            }
            Resource::User(_) | Resource::Group(_) => {}
        }

        let mut meta = json!({"resourceType": kind.to_string(), "location": self.location(kind, resource.id())});
        if let (Some(created), Some(modified)) = (profile.created, profile.modified) {
            meta["created"] = json!(created);
            meta["lastModified"] = json!(modified);
        }
        shown.insert("meta".into(), meta);
        shown
    }
}
