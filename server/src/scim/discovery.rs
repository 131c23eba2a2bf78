//! What the service says of itself: its features, its resource types and their schemas.

use serde_json::{Value, json};

use super::{resource::Kind, write::ENTERPRISE_USER};

/// The most resources on one page of a list.
pub const MAX_RESULTS: usize = 1000;
const CORE: &str = "urn:ietf:params:scim:schemas:core:2.0";

pub fn list(resources: Vec<Value>, total: usize, start_index: usize) -> Value {
    json!({
        "schemas": ["urn:ietf:params:scim:api:messages:2.0:ListResponse"],
        "totalResults": total,
        "startIndex": start_index,
        "itemsPerPage": resources.len(),
        "Resources": resources,
    })
}

pub fn configuration(base: &str) -> Value {
    let lacking = json!({"supported": false});

    json!({
        "schemas": [format!("{CORE}:ServiceProviderConfig")],
        "patch": {"supported": true},
        "filter": {"supported": true, "maxResults": MAX_RESULTS},
        "bulk": {"supported": false, "maxOperations": 0, "maxPayloadSize": 0},
        "changePassword": lacking,
        "sort": lacking,
        "etag": lacking,
        "authenticationSchemes": [{
            "type": "oauthbearertoken",
            "name": "Token",
            "description": "A token of the directory role",
        }],
        "meta": {
            "resourceType": "ServiceProviderConfig",
            "location": format!("{base}/ServiceProviderConfig"),
        },
    })
}

pub fn resource_types(base: &str) -> Vec<Value> {
    let describe = |kind: Kind| {
        let extensions =
            (kind == Kind::User).then(|| json!({"schema": ENTERPRISE_USER, "required": false}));
        json!({
            "schemas": [format!("{CORE}:ResourceType")],
            "id": kind.to_string(),
            "name": kind.to_string(),
            "endpoint": format!("/{kind}s"),
            "schema": kind.schema(),
            "schemaExtensions": Vec::from_iter(extensions),
            "meta": {
                "resourceType": "ResourceType",
                "location": format!("{base}/ResourceTypes/{kind}"),
            },
        })
    };

    Kind::ALL.map(describe).into()
}

pub fn schemas(base: &str) -> Vec<Value> {
    let describe = |id: &str, name: &str, attributes: Vec<Value>| {
        json!({
            "schemas": [format!("{CORE}:Schema")],
            "id": id,
            "name": name,
            "attributes": attributes,
            "meta": {"resourceType": "Schema", "location": format!("{base}/Schemas/{id}")},
        })
    };

    vec![
        describe(&Kind::User.schema(), "User", user()),
        describe(&Kind::Group.schema(), "Group", group()),
        describe(ENTERPRISE_USER, "EnterpriseUser", enterprise_user()),
    ]
}

fn attribute(name: &str, kind: &str) -> Value {
    json!({
        "name": name,
        "type": kind,
        "multiValued": false,
        "required": false,
        "caseExact": false,
        "mutability": "readWrite",
        "returned": "default",
        "uniqueness": "none",
    })
}

fn with(mut attribute: Value, characteristic: &str, value: impl Into<Value>) -> Value {
    attribute[characteristic] = value.into();
    attribute
}

fn texts(names: &str) -> Vec<Value> {
    names
        .split(' ')
        .map(|name| attribute(name, "string"))
        .collect()
}

fn unique_name(kind: Kind) -> Value {
    let name = attribute(kind.name_attribute(), "string");
    with(with(name, "required", true), "uniqueness", "server")
}

fn reference_to(kind: Kind) -> Value {
    with(
        attribute("$ref", "reference"),
        "referenceTypes",
        json!([kind.to_string()]),
    )
}

fn complex(name: &str, parts: Vec<Value>) -> Value {
    with(attribute(name, "complex"), "subAttributes", parts)
}

fn several(name: &str, parts: Vec<Value>) -> Value {
    with(complex(name, parts), "multiValued", true)
}

fn user() -> Vec<Value> {
    let with_primary = |names| [texts(names), vec![attribute("primary", "boolean")]].concat();
    let groups = several(
        "groups",
        [texts("value display"), vec![reference_to(Kind::Group)]].concat(),
    );

    let mut attributes = vec![
        unique_name(Kind::User),
        attribute("active", "boolean"),
        complex(
            "name",
            texts("formatted familyName givenName middleName honorificPrefix honorificSuffix"),
        ),
        several(
            "addresses",
            with_primary("formatted streetAddress locality region postalCode country type"),
        ),
        with(groups, "mutability", "readOnly"),
    ];
    attributes.extend(texts(
        "displayName nickName title userType preferredLanguage locale timezone",
    ));
    attributes.extend(
        ["emails", "phoneNumbers", "roles"]
            .map(|name| several(name, with_primary("value display type"))),
    );
    attributes
}

fn group() -> Vec<Value> {
    let kind = with(
        attribute("type", "string"),
        "canonicalValues",
        json!(["User"]),
    );
    let member = [attribute("value", "string"), reference_to(Kind::User), kind];

    vec![
        unique_name(Kind::Group),
        several(
            "members",
            member
                .map(|part| with(part, "mutability", "immutable"))
                .into(),
        ),
    ]
}

fn enterprise_user() -> Vec<Value> {
    let manager = complex(
        "manager",
        vec![attribute("value", "string"), reference_to(Kind::User)],
    );
    [
        texts("employeeNumber costCenter organization division department"),
        vec![manager],
    ]
    .concat()
}
