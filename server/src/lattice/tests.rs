use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use super::*;

pub fn seeded(cases: u32) -> Config {
    let seed = std::env::var("LATTICEGATE_TEST_SEED").map_or(1, |seed| seed.parse().unwrap());
    Config {
        cases,
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        ..Config::default()
    }
}

/// The rows of a table under `tests/data`, without its header.
pub fn rows(file: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(format!("{}/tests/data/{file}", env!("CARGO_MANIFEST_DIR")))
        .unwrap();
    text.lines()
        .skip(1)
        .map(|line| line.split('\t').map(str::to_owned).collect())
        .collect()
}

/// Any bytes, and texts made of the pieces that a parser cares about.
pub fn noise(pieces: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
    let pieced = prop::collection::vec(prop::sample::select(pieces), 0..40)
        .prop_map(|pieces| pieces.concat().into_bytes());
    prop_oneof![1 => any::<Vec<u8>>(), 3 => pieced]
}

fn point() -> impl Strategy<Value = Element> {
    let graded = (
        0..3u16,
        prop::sample::subsequence(vec![1, 64, 65, 256], 0..3),
    )
        .prop_map(|(grade, set)| Element::Grade(grade, set.into_iter().collect()));
    prop_oneof![1 => Just(Element::Low), 1 => Just(Element::High), 8 => graded]
}

pub fn element() -> impl Strategy<Value = Element> {
    prop_oneof![12 => point(), 1 => Just(Element::Equal)]
}

pub fn clearance() -> impl Strategy<Value = Clearance> {
    [element(), element(), element()].prop_map(|[effective, bottom, top]| {
        let tries =
            [(bottom, top), (bottom, effective), (effective, top)].map(|(bottom, top)| Clearance {
                effective,
                bottom,
                top,
            });
        tries
            .into_iter()
            .find(|part| part.top.dominates(&part.bottom) && part.spans(&effective))
            .unwrap_or(Clearance::pinned(effective))
    })
}

#[test]
fn labels_are_read_and_printed_as_the_kernel_does() {
    let rows = rows("kernel-labels.tsv");
    assert_eq!(rows.len(), 270);

    for row in rows {
        let label = parse(&row[0], &Names::default())
            .ok()
            .filter(|label| !label.is_empty());

        let read = [
            label.map(|label| label.on_subject().to_string()),
            label.and_then(|label| label.on_object().ok()?.text()),
        ];
        assert_eq!(
            read.map(|text| text.unwrap_or("invalid".into())),
            row[1..],
            "{}",
            row[0]
        );
    }
}

#[test]
fn names_case_and_spaces_are_accepted() {
    let names = serde_json::from_str(
        r#"{"mls": {"grades": {"Top-Secret": 9, "Open": 1}, "compartments": {"Sales": 3}}}"#,
    )
    .unwrap();

    let label = parse(
        " MLS / open : SALES ( Open - top-secret : 2 + sales ), Biba/Hi",
        &names,
    )
    .unwrap();
    assert_eq!(
        label.on_subject().to_string(),
        "biba/high(high-high),mls/1:3(1-9:2+3)"
    );
    assert!(
        parse("mls/1,mls/2", &names)
            .unwrap_err()
            .to_string()
            .contains("given twice")
    );
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn dominance_is_a_partial_order(a in point(), b in point(), c in point()) {
        prop_assert!(a.dominates(&a));
        prop_assert!(!(a.dominates(&b) && b.dominates(&a)) || a == b);
        prop_assert!(!(a.dominates(&b) && b.dominates(&c)) || a.dominates(&c));
        prop_assert!(!a.dominates(&b) || a == b || a.height() > b.height());
    }

    #[test]
    fn equal_is_exempt_both_ways(a in element()) {
        prop_assert!(a.dominates(&Element::Equal) && Element::Equal.dominates(&a));
    }

    #[test]
    fn printing_then_parsing_gives_the_label_back(
        biba in prop::option::of(clearance()), mls in prop::option::of(clearance()),
    ) {
        let label = Label { biba, mls };
        prop_assert_eq!(
            parse(&label.to_string(), &Names::default())
                .unwrap()
                .on_subject(),
            label
        );
    }

    #[test]
    fn any_text_is_an_error_or_a_label_that_prints_stably(
        bytes in noise(&[
            "mls/", "biba/", "5", "256", "65536", ":", "+", "(", "-", ")", ",", "eq", "é",
            " ",
        ]),
    ) {
        if let Ok(label) = parse(&String::from_utf8_lossy(&bytes), &Names::default()) {
            prop_assert_eq!(
                parse(&label.on_subject().to_string(), &Names::default())
                    .unwrap()
                    .on_subject(),
                label.on_subject()
            );
        }
    }

    #[test]
    fn edges_are_exactly_the_covering_pairs_and_boxes_never_overlap(
        points in prop::collection::btree_set(point(), 1..14),
    ) {
        let mut points = Vec::from_iter(points);
        points.sort_by_key(Element::height);
        let is_below = |a: usize, b: usize| a != b && points[b].dominates(&points[a]);
        let all = 0..points.len();
        let pairs = || all.clone().flat_map(|a| all.clone().map(move |b| (a, b)));
        let covers: Vec<_> = pairs()
            .filter(|(a, b)| {
                is_below(*a, *b) && !all.clone().any(|c| is_below(*a, c) && is_below(c, *b))
            })
            .collect();
        prop_assert_eq!(&hasse::covers(points.len(), is_below), &covers);

        let graph = layout::Graph {
            bands: &vec![0; points.len()],
            edges: &covers,
            detours: &[],
            may_lie_flat: false,
        };
        let nodes = graph.arrange(100.0, 400.0).nodes;
        prop_assert!(covers.iter().all(|(lower, upper)| nodes[*lower].0 < nodes[*upper].0));
        prop_assert!(pairs().all(|(a, b)| a == b
            || nodes[a].0 != nodes[b].0
            || (nodes[a].1 - nodes[b].1).abs() >= 100.0));
    }
}
