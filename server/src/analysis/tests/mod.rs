mod pictures;
mod properties;

use serde_json::json;

use super::{
    assertions::{self, AssertionStatus},
    diagram::{self, DiagramRequest},
    findings::{self, finding::FindingKind},
    network::Network,
    staffing::{self, Availability},
};
use crate::{
    paging::Paging,
    policy::{
        Org,
        change::Change,
        document::{
            assertion::Crossing::{self, *},
            examples::EXAMPLES,
        },
        tests::{day, example, org},
    },
};

fn path(org: &Org, from: &str, to: &str, via: &[Crossing], except: &[&str]) -> Vec<String> {
    let except: Vec<_> = except.iter().map(|name| name.to_string()).collect();
    let flow = Network::new(org, via, &except, day(0))
        .trace(from, to)
        .unwrap();

    flow.path
        .iter()
        .map(|step| {
            format!(
                "{}>{} {} {:?}",
                step.read_by, step.written_by, step.to, step.crossings
            )
        })
        .collect()
}

#[test]
fn the_papers_flows_are_found_and_named() {
    let org = example("integrity");
    let from = "UAccountingReports";
    let to = "SummarySalesReports";
    assert!(path(&org, from, to, &[Login], &[]).is_empty());
    assert_eq!(
        path(&org, from, to, &[Range], &[]),
        ["Jane>Jane SummarySalesReports [Range]"]
    );

    assert_eq!(
        path(&org, from, to, &[Range], &["Jane"]),
        ["Paul>Paul SummarySalesReports [Range]"]
    );
    assert!(path(&org, from, to, &[Range], &["Jane", "Paul"]).is_empty());
    assert_eq!(
        path(&org, from, to, &[Exempt], &[]),
        [
            "Alice>Alice Temp []",
            "John>John SummarySalesReports [Exempt]"
        ]
    );

    assert_eq!(
        path(
            &example("compartments"),
            "CommonTechnicalReports",
            "SalesReports",
            &[Range],
            &[]
        ),
        ["John.Lower>John.Lower SalesReports [Range]"]
    );
    assert_eq!(
        path(
            &example("confidentiality"),
            "SummaryTechnicalReports",
            "SalesReports",
            &[Login],
            &[]
        ),
        ["John>John.Sales SalesReports [Login]"]
    );
}

#[test]
fn only_a_change_of_login_carries_information_through_the_wall() {
    let mut org = example("consultancy");
    for (user, company) in [
        ("Mary", "A"),
        ("Mary", "B"),
        ("Robert", "C"),
        ("Robert", "B"),
    ] {
        org.assign(user, company, day(0)).unwrap();
    }

    assert_eq!(
        path(&org, "BankA", "BankA-OilB", &[], &[]),
        ["Mary.Banks.A>Mary.Banks.A BankA-OilB []"]
    );
    assert!(path(&org, "BankA", "BankC", &[Range, Exempt], &[]).is_empty());
    assert_eq!(
        path(&org, "BankA", "BankC", &[Login], &[]),
        ["Mary.Banks.A>Mary Public [Login]", "Robert>Robert BankC []"]
    );
}

#[test]
fn the_examples_keep_the_papers_claims() {
    for slug in EXAMPLES.map(|example| example.slug) {
        let outcomes = assertions::run(&example(slug), day(0));
        assert!(
            outcomes.len() >= 5
                && outcomes
                    .iter()
                    .all(|outcome| outcome.status == AssertionStatus::Holds),
            "{outcomes:?}"
        );
    }
}

#[test]
fn each_kind_of_finding_is_found() {
    use FindingKind::*;
    let kinds = |org: &Org| {
        crate::policy::ascending(
            findings::find(org, day(0))
                .iter()
                .map(|finding| finding.kind)
                .collect(),
        )
    };

    let closed = findings::find(&example("integrity"), day(0))
        .into_iter()
        .find(|finding| finding.kind == WriteWithoutCreate && finding.subjects == ["John"]);
    assert!(
        closed
            .unwrap()
            .objects
            .contains(&"StrategicSalesGoals".into())
    );

    assert_eq!(
        kinds(&example("compartments")),
        [
            Declassification,
            IntegrityPromotion,
            ExemptBridge,
            WriteWithoutCreate
        ]
    );

    let lone = |label| {
        org(json!({
            "policies": ["mls"],
            "users": [{"name": "u", "label": label}],
            "objects": [{"name": "o", "label": "mls/5:1"}],
        }))
    };
    assert_eq!(
        kinds(&lone("mls/5:2")),
        [WritesNothing, UnreadableObject, UnwritableObject]
    );
    assert_eq!(
        kinds(&lone("mls/5(low-high)")),
        [UnrestrictedLogin, Declassification, WriteWithoutCreate]
    );

    let mut walled = example("consultancy");
    for (user, company) in [("Mary", "A"), ("Mary", "B"), ("Robert", "A")] {
        walled.assign(user, company, day(0)).unwrap();
    }

    walled
        .edit(
            Change::PutCompany(
                serde_json::from_value(json!({"name": "B", "classes": ["Oil", "Banks"]})).unwrap(),
            ),
            day(0),
        )
        .unwrap();
    assert_eq!(
        kinds(&walled)[..3],
        [Breach, ConflictedObject, UnservedCompany]
    );
}

#[test]
fn candidates_who_cost_the_firm_least_come_first() {
    let mut org = org(
        json!({"users": (["u", "v", "w", "x"].map(|name| json!({"name": name}))), "wall": {
            "classes": [{"name": "p"}, {"name": "q"}],
            "companies": [
                {"name": "a", "classes": ["p"]},
                {"name": "b", "classes": ["p", "q"]},
                {"name": "c", "classes": ["q"]},
                {"name": "d", "classes": ["p"]},
            ],
        }}),
    );
    for (user, company) in [("v", "c"), ("w", "a"), ("x", "d")] {
        org.assign(user, company, day(0)).unwrap();
    }

    let list = |status| {
        let page = staffing::candidates(
            &org,
            "a",
            status,
            &Default::default(),
            day(0),
            &Paging::default(),
        )
        .unwrap();
        page.items
            .iter()
            .map(|one| format!("{} {} {:?}", one.name, one.loses, one.strands))
            .collect::<Vec<_>>()
    };
    assert_eq!(list(Availability::Free), ["v 1 []", r#"u 2 ["b"]"#]);
    assert_eq!(
        [list(Availability::Engaged), list(Availability::Barred)],
        [["w 0 []"], ["x 0 []"]]
    );
}

#[test]
fn the_consultancys_wall_is_the_papers_figure_and_a_large_one_shows_what_is_in_use() {
    let figure = diagram::build(
        &example("consultancy"),
        &DiagramRequest::default(),
        diagram::Medium::Poster,
        day(0),
    )
    .unwrap();
    let labels: Vec<_> = crate::policy::ascending(
        figure
            .nodes
            .iter()
            .map(|node| node.label.clone().unwrap().replace("mls/", ""))
            .collect(),
    );
    assert_eq!(
        labels,
        [
            "10:1", "10:2", "10:3", "10:4", "20:1+2", "20:1+3", "20:2+4", "20:3+4", "high", "low"
        ]
    );
    assert_eq!((figure.edges.len(), figure.complete), (16, true));

    let companies: Vec<_> = (0..40)
        .map(|index| json!({"name": format!("c{index}")}))
        .collect();
    let large = org(json!({
        "wall": {"companies": companies},
        "objects": [{"name": "o", "companies": ["c1", "c2"]}],
    }));
    let figure = diagram::build(
        &large,
        &DiagramRequest::default(),
        diagram::Medium::Poster,
        day(0),
    )
    .unwrap();
    assert_eq!((figure.nodes.len(), figure.complete), (3, false));
    assert!(figure.note.unwrap().contains("only those in use"));
}
