use serde_json::{Value, json};

use super::{
    attributes::prune,
    filter::{Filter, MAX_BYTES, MAX_DEPTH},
    patch::PatchOperation,
};

fn ann() -> Value {
    json!({
        "userName": "Åsa \"Ann\" Berg",
        "externalId": "E1",
        "active": true,
        "name": {"familyName": "Berg"},
        "emails": [
            {"type": "work", "value": "ann@example.com", "primary": true},
            {"type": "home", "value": "ann@example.org"},
        ],
        "urn:example:2.0:User": {"level": 3},
        "meta": {"lastModified": "2026-05-01T10:00:00Z"},
    })
}

#[test]
fn filters_mean_what_the_rfc_says() {
    let cases = [
        (r#"USERNAME Eq "åsa \"ann\" BERG""#, true),
        (r#"externalId eq "e1""#, false),
        (
            r#"urn:ietf:params:scim:schemas:core:2.0:User:name.familyName sw "be""#,
            true,
        ),
        (r#"emails co "example.org" and not (title pr)"#, true),
        (r#"emails[type eq "work" and value ew ".org"]"#, false),
        (r#"emails[type eq "home"].value ew ".org""#, true),
        (r#"active eq false and title pr or externalId pr"#, true),
        (r#"active eq false and (title pr or externalId pr)"#, false),
        (r#"title ne "x" and title eq null"#, true),
        (r#"urn:example:2.0:User:level ge 3"#, true),
        (r#"meta.lastModified gt "2026-05-01T11:00:00+02:00""#, true),
    ];

    for (text, expected) in cases {
        assert_eq!(
            Filter::parse(text).unwrap().admits_item(&ann()),
            expected,
            "{text}"
        );
    }
}

#[test]
fn a_filter_that_is_faulty_long_or_deep_is_refused() {
    let nested = |depth| format!("{}a pr{}", "(".repeat(depth), ")".repeat(depth));
    assert!(Filter::parse(&nested(MAX_DEPTH)).is_ok());

    let long = format!("a eq \"{}\"", "x".repeat(MAX_BYTES));
    let faulty = [
        "",
        "a",
        "a eq",
        "a eq b",
        "a is 1",
        "a eq \"b",
        "(a pr",
        "a pr b pr",
        "not a pr",
        "é pr",
    ];
    for text in faulty
        .into_iter()
        .chain([long.as_str(), &nested(MAX_DEPTH + 1)])
    {
        assert!(Filter::parse(text).is_err(), "{text}");
    }
}

#[test]
fn a_patch_changes_only_what_it_names() {
    let patched = |operation: Value| {
        let Value::Object(mut resource) = ann() else {
            unreachable!()
        };
        for operation in
            PatchOperation::of_patch(json!({"Operations": [operation]}).as_object().unwrap())
        {
            operation.unwrap().apply(&mut resource).unwrap();
        }
        prune(&mut resource);
        Value::Object(resource)
    };

    assert_eq!(
        patched(json!({"op": "replace", "path": "NAME", "value": {"givenName": "Åsa"}}))["name"],
        json!({"familyName": "Berg", "givenName": "Åsa"})
    );
    assert_eq!(
        patched(json!({"op": "remove", "path": "emails[type eq \"home\"]"}))["emails"],
        json!([ann()["emails"][0]])
    );
    assert_eq!(
        patched(json!({"op": "remove", "path": "name.familyName"})).get("name"),
        None
    );

    let added = patched(
        json!({"op": "add", "path": "emails", "value": [{"value": "a@b", "primary": true}]}),
    );
    assert_eq!(
        [
            &added["emails"][0]["primary"],
            &added["emails"][2]["primary"]
        ],
        [false, true]
    );
}
