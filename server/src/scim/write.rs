//! Turning a POST, a PUT or a PATCH into a change of the organization and a new profile.

use serde_json::{Value, json};

use super::{
    attributes::{Attributes, depth, flag, get, prune, slot, take},
    fault::BadRequest,
    members::Membership,
    patch::{PatchOperation, Verb},
    resource::{Kind, Profile, Resource, email_in},
};
use crate::{
    error::{Code, Result},
    policy::{
        Org,
        change::Provision,
        ids::{GroupId, UserId},
        records::{group::GroupUpdate, user::UserUpdate},
    },
    time::Time,
};

pub const ENTERPRISE_USER: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";
/// The size limit of a resource without its members, and of the values that one request gives it.
const MAX_PROFILE_BYTES: usize = 32 << 10;
const MAX_OPERATIONS: usize = 1000;
/// SCIM's own attributes are four deep at most. What is much deeper could not be read back.
const MAX_DEPTH: usize = 32;

#[derive(Clone)]
pub struct Write {
    kind: Kind,
    /// Whether the write gives the whole resource, as a POST or a PUT does.
    is_whole: bool,
    operations: Vec<Result<PatchOperation>>,
}

pub struct Plan {
    pub provision: Provision,
    pub profile: Profile,
}

fn too_large() -> crate::error::Error {
    Code::TooLarge.because(format!(
        "a resource has at most {} KiB besides its members, and a request sets at most {MAX_OPERATIONS} attributes",
        MAX_PROFILE_BYTES >> 10
    ))
}

fn take_text(attributes: &mut Attributes, name: &str) -> Result<Option<String>> {
    match take(attributes, name) {
        None => Ok(None),
        Some(Value::String(text)) => Ok(Some(text)),
        Some(_) => Err(BadRequest::InvalidValue.because(format!("{name} is a text"))),
    }
}

/// Converts the values that Entra ID sends in other forms to the forms of the schema.
fn standardize(attributes: &mut Attributes) {
    if let Value::Object(extension) = slot(attributes, ENTERPRISE_USER) {
        let manager = slot(extension, "manager");
        if manager.is_string() {
            *manager = json!({"value": manager});
        }
    }

    let items = attributes
        .values_mut()
        .filter_map(Value::as_array_mut)
        .flatten();
    for item in items.filter_map(Value::as_object_mut) {
        let primary = slot(item, "primary");
        *primary = flag(primary).into();
    }
    prune(attributes);
}

impl Write {
    pub fn whole(kind: Kind, body: Attributes) -> Self {
        Self {
            kind,
            is_whole: true,
            operations: PatchOperation::for_each_of(Verb::Replace, body),
        }
    }

    pub fn patch(kind: Kind, body: &Attributes) -> Self {
        Self {
            kind,
            is_whole: false,
            operations: PatchOperation::of_patch(body),
        }
    }

    pub fn deactivates(&self) -> bool {
        let mut last_first = self.operations.iter().flatten().rev();
        self.kind == Kind::User && last_first.find_map(PatchOperation::activity) == Some(false)
    }

    /// The members whom this write removes from a group, even if the rest of the write is faulty.
    pub fn leaving(&self, org: &Org, group: GroupId) -> Vec<UserId> {
        let mut membership = Membership::default();
        if self.is_whole {
            membership.clear();
        }

        let mut is_understood = true;
        for operation in &self.operations {
            is_understood &= operation.as_ref().is_ok_and(|operation| {
                !operation.path.starts_with("members") || membership.apply(org, operation).is_ok()
            });
        }
        // A PUT that is faulty and lists no members may just be the wrong body.
        let mut operations = self.operations.iter().flatten();
        if !is_understood || !operations.any(|operation| operation.path.starts_with("members")) {
            membership.keep_unnamed();
        }

        let is_member = |user: &UserId| {
            let user = org.users.by_id(*user);
            user.is_some_and(|user| user.groups.contains(&group))
        };
        let mut leaving = membership.leaving(org, Some(group));
        leaving.retain(is_member);
        leaving
    }

    /// Works out the change and the new profile. `stored` is `None` for a POST.
    pub fn plan(
        self,
        org: &Org,
        stored: Option<Resource>,
        old: &Profile,
        now: Time,
    ) -> Result<Plan> {
        let deactivates = self.deactivates();
        let Self {
            kind,
            is_whole,
            operations,
        } = self;
        let operations: Vec<_> = operations.into_iter().collect::<Result<_>>()?;
        let (of_members, others): (Vec<_>, Vec<_>) = operations
            .iter()
            .partition(|operation| kind == Kind::Group && operation.path.starts_with("members"));

        let was = stored
            .map(|resource| resource.writable(old))
            .unwrap_or_default();
        let mut attributes = if is_whole {
            Attributes::new()
        } else {
            was.clone()
        };
        apply_all(&others, &mut attributes)?;
        if is_whole {
            keep_identifiers(&was, &others, &mut attributes);
        }

        let name = take_text(&mut attributes, kind.name_attribute())?.ok_or_else(|| {
            let fault = if is_whole {
                BadRequest::InvalidValue
            } else {
                BadRequest::Mutability
            };
            fault.because(format!("{} is required", kind.name_attribute()))
        })?;
        let external_id = take_text(&mut attributes, "externalId")?;
        let id = stored.map(Resource::id);
        let mut profile = Profile {
            created: old.created.or(Some(now)),
            modified: Some(now),
            ..Profile::default()
        };

        let provision = match kind {
            Kind::User => {
                // A later operation that removes `active` does not undo a deactivation.
                let active = take_active(&mut attributes)?.or(deactivates.then_some(false));
                if let (None, Some(Resource::User(user)), false) = (active, stored, is_whole) {
                    profile.removed_active = Some(user.active);
                }
                let mut of_name = others.iter().filter(|it| it.path.starts_with("name"));
                profile.removed_name = match of_name.next_back() {
                    Some(operation) => operation.verb == Verb::Remove,
                    None => old.removed_name && !is_whole,
                };
                let email = email_in(&attributes).map(str::to_owned);
                // A POST may bring back a former user, who keeps any identifier that it leaves out.
                let or_removed = |text: Option<String>| text.or(id.map(|_| String::new()));
                Provision::User(UserUpdate {
                    id: id.map(UserId),
                    name,
                    external_id: or_removed(external_id),
                    email: or_removed(email),
                    active,
                })
            }
            Kind::Group => {
                let id = id.map(GroupId);
                let mut membership = Membership::default();
                if is_whole {
                    membership.clear();
                }
                of_members
                    .into_iter()
                    .try_for_each(|operation| membership.apply(org, operation))?;
                membership.require_no_stranger()?;
                Provision::Group(GroupUpdate {
                    id,
                    name,
                    external_id,
                    joining: membership.joining(org, id),
                    leaving: membership.leaving(org, id),
                })
            }
        };

        profile.attributes = attributes;
        Ok(Plan { provision, profile })
    }
}

fn apply_all(operations: &[&PatchOperation], attributes: &mut Attributes) -> Result<()> {
    let given: usize = operations
        .iter()
        .map(|operation| operation.value.to_string().len())
        .sum();
    if given > MAX_PROFILE_BYTES || operations.len() > MAX_OPERATIONS {
        return Err(too_large());
    }

    for operation in operations
        .iter()
        .filter(|operation| !operation.path.starts_with("password"))
    {
        operation.apply(attributes)?;
        // Check the size each time: one operation can write its value into every item of a list.
        if json!(attributes).to_string().len() > MAX_PROFILE_BYTES {
            return Err(too_large());
        }
    }
    if attributes.values().any(|value| depth(value) > MAX_DEPTH) {
        let cause = format!("an attribute is nested at most {MAX_DEPTH} deep");
        return Err(BadRequest::InvalidValue.because(cause));
    }
    standardize(attributes);
    Ok(())
}

/// Keeps the external id and the addresses if a PUT leaves them out, as every other write does.
fn keep_identifiers(was: &Attributes, operations: &[&PatchOperation], attributes: &mut Attributes) {
    for name in ["externalId", "emails"] {
        if let Some(value) = get(was, name)
            && !operations
                .iter()
                .any(|operation| operation.path.starts_with(name))
        {
            attributes.insert(name.into(), value.clone());
        }
    }
}

fn take_active(attributes: &mut Attributes) -> Result<Option<bool>> {
    let read = |value| {
        flag(&value).ok_or_else(|| BadRequest::InvalidValue.because("active is true or false"))
    };
    take(attributes, "active").map(read).transpose()
}
