use serde_json::json;

use super::{
    delegation,
    dn::Dn,
    group::{FoundGroup, KnownGroup},
    people::{People, Person},
    plan::{Plan, Survey},
    problem::ProblemKind,
    settings::{Field, MirrorDoc, Settings},
    stay::{Ground, Stay},
    wanted::Wanted,
};
use crate::{
    policy::{
        Org,
        tests::{day, example, org},
    },
    time::Time,
};

fn dn(text: &str) -> Dn {
    text.to_owned().into()
}

/// Each user has the entry `cn=NAME`, and each company a group with these members.
fn survey(org: &Org, groups: &[(&str, &[&str])]) -> Survey {
    let person = |name: &str| Person {
        dn: dn(&format!("cn={name}")),
        values: vec![name.into()],
    };
    let people = org.users.values().map(|user| person(&user.name)).collect();
    let mut survey = Survey {
        people: People::matched(org, Field::Name, people),
        ..Survey::default()
    };

    for (name, members) in groups {
        survey.found.push(FoundGroup {
            guid: name.to_string(),
            is_marked: true,
            members: members.iter().map(|member| dn(member)).collect(),
            ..FoundGroup::default()
        });
        let known = org.companies.named(name).map(|company| KnownGroup {
            name: name.to_string(),
            company: company.id,
            guid: Some(name.to_string()),
            dn: Dn::default(),
            is_gone: false,
        });
        survey.known.extend(known);
    }
    survey
}

fn settings(url: &str, groups_base: &str) -> Settings {
    let doc = json!({
        "flavor": "active-directory",
        "url": url,
        "bind_dn": "walls@firm.example",
        "password": "secret",
        "people_base": "OU=People",
        "groups_base": groups_base,
        "match": {"field": "email", "attribute": "mail"},
    });
    let doc: MirrorDoc = serde_json::from_value(doc).unwrap();
    doc.validated(None).unwrap().settings
}

#[test]
fn names_are_compared_parsed() {
    for (one, other) in [
        (r"CN=Smith\, Jo,OU=People", r"cn=smith\2C jo , ou=people"),
        ("cn=a+sn=b,o=x", "SN=b+CN=a,o=x"),
        (r"cn=Zo\C3\AB", "cn=Zoë"),
        (r"cn=a\ ", r"cn=a\20"),
    ] {
        assert_eq!(dn(one), dn(other));
    }
    for (one, other) in [
        (r"cn=a\,ou=b", "cn=a,ou=b"),
        (r"cn=a\+sn=b", "cn=a+sn=b"),
        (r"cn=a\ ", "cn=a"),
        ("cn=Straße", "cn=Strasse"),
    ] {
        assert_ne!(dn(one), dn(other));
    }
    for malformed in ["", "People", "cn=", "cn=a,", r"cn=a\", r"cn=\ff", "c n=a"] {
        assert_eq!(Dn::parse(malformed), None, "{malformed}");
    }
    assert!(dn("cn=a,DC=x").is_within(&dn("dc=x")));
    assert!(!dn(r"cn=a\,dc=x").is_within(&dn("dc=x")));
}

#[test]
fn only_loopback_goes_without_tls() {
    for (host, wants_tls) in [
        ("dc1.firm.example", true),
        ("127.0.0.1.firm.example", true),
        ("10.0.0.1:389", true),
        ("127.0.0.1:3890", false),
        ("[::1]", false),
        ("localhost", false),
    ] {
        let settings = settings(&format!("ldap://{host}"), "OU=Walls");
        assert_eq!(settings.wants_start_tls(), wants_tls, "{host}");
    }
}

#[test]
fn a_base_stays_text_in_the_delegation() {
    let steps = delegation::for_account(&settings("ldaps://dc1", "OU=Jo's $(x) ’"));
    let windows = "dsacls 'OU=Jo''s $(x) ’’' /G 'walls@firm.example:CC;group'\n";
    assert!(steps[0].text.starts_with(windows));
    assert!(steps[1].text.contains(r"--objectdn='OU=Jo'\''s $(x) ’'"));
}

#[test]
fn what_is_stuck_holds_back_only_what_may_be_a_rivals() {
    let mut org = example("consultancy");
    org.assign("Mary", "C", day(1)).unwrap();
    org.assign("Mary", "B", day(1)).unwrap();
    org.assign("Robert", "C", day(1)).unwrap();
    let wanted = Wanted::of(&org, day(2));
    let added_beside = |group, stuck| {
        let groups = [("C", &[][..]), ("B", &[]), (group, &[stuck])];
        let additions = Plan::new(&org, &wanted, survey(&org, &groups)).additions();
        [&additions[0], &additions[1]].map(|all| Vec::from_iter(all.iter().map(Dn::own_name)))
    };

    assert_eq!(added_beside("A", "cn=Mary"), [["Robert"], ["Mary"]]);
    assert_eq!(added_beside("A", "cn=Nested"), [&[][..], &["Mary"]]);
    assert_eq!(added_beside("Unknown", "cn=Mary"), [&["Robert"][..], &[]]);
}

#[test]
fn a_member_who_is_moved_among_the_leavers_is_no_drift() {
    let mut org = example("consultancy");
    org.assign("Mary", "A", day(1)).unwrap();
    let wanted = Wanted::of(&org, day(2));
    let mut first = Plan::new(&org, &wanted, survey(&org, &[("A", &["cn=Mary"])]));

    let mut later = survey(&org, &[("A", &["cn=Mary,ou=Leavers", "cn=Robert"])]);
    later.stays = first.observe(day(2)).written;
    let stays = Plan::new(&org, &wanted, later).observe(day(3)).written;
    let drift = stays.iter().filter(|stay| stay.is_drift());
    assert_eq!(
        Vec::from_iter(drift.map(|it| it.entry.as_str())),
        ["cn=Robert"]
    );
}

#[test]
fn someone_in_hundreds_of_groups_gets_a_warning() {
    let names: Vec<_> = (0..301).map(|number| format!("Client {number}")).collect();
    let companies: Vec<_> = names.iter().map(|name| json!({"name": name})).collect();
    let mut org = org(json!({"users": [{"name": "Mary"}], "wall": {"companies": companies}}));
    for name in &names {
        org.assign("Mary", name, day(1)).unwrap();
    }

    let wanted = Wanted::of(&org, day(2));
    let problems = Plan::new(&org, &wanted, survey(&org, &[])).problems();
    assert_eq!(
        Vec::from_iter(problems.iter().map(|it| it.kind)),
        [ProblemKind::ManyGroups]
    );
}

#[test]
fn a_removal_is_late_after_a_minute_or_a_failed_pass() {
    let second = |count| Time(0).plus_seconds(count);
    let late = |until, missed_at: Option<i64>| {
        let stay = Stay {
            id: String::new(),
            group: String::new(),
            company: None,
            entry: Dn::default(),
            user: None,
            ground: Ground::Placed,
            since: second(1),
            until: Some(second(until)),
            missed_at: missed_at.map(second),
            ended_barred: false,
        };
        let let_in = [[0, 100], [5000, 6000]].map(|period| period.map(second));
        let spans = stay.late_spans(&let_in, [0, 9000].map(second));
        Vec::from_iter(spans.iter().map(|span| span.map(Time::seconds)))
    };

    assert!(late(102, None).is_empty());
    assert_eq!(late(102, Some(101)), [[100, 102]]);
    assert_eq!(late(200, None), [[100, 200]]);
    assert_eq!(late(9999, None), [[100, 5000], [6000, 9000]]);
}
