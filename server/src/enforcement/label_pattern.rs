//! A regular expression for the canonical labels that meet some conditions.
//!
//! A single match shows both that a label is well formed and that it passes. Parsing the label in
//! SQL would need casts, and a failed cast raises an error instead of giving false.

use std::ops::RangeInclusive;

use crate::{
    lattice::{Compartments, Element},
    policy::check::filter::{LabelCondition, Relation},
};

pub const NO_LABEL: &str = "a^";

pub fn of(conditions: &[LabelCondition]) -> String {
    let part = |of_policy: &[LabelCondition]| {
        let LabelCondition { policy, bound, .. } = of_policy[0];
        // Two conditions on one policy bound it from both sides, which leaves the bound itself.
        match of_policy.len() > 1 && bound != Element::Equal {
            true => format!(
                "{policy}/{}",
                any_of(["equal", &bound.to_string().replace('+', "[+]")])
            ),
            false => format!("{policy}/{}", elements(&of_policy[0])),
        }
    };
    let parts: Vec<_> = conditions
        .chunk_by(|a, b| a.policy == b.policy)
        .map(part)
        .collect();
    format!("^{}$", parts.join(","))
}

fn any_of<S: AsRef<str>>(alternatives: impl IntoIterator<Item = S>) -> String {
    let alternatives: Vec<_> = alternatives
        .into_iter()
        .map(|text| text.as_ref().to_owned())
        .collect();
    format!("(?:{})", alternatives.join("|"))
}

fn elements(condition: &LabelCondition) -> String {
    let any_set = || subsets_of(numbers(1..=Compartments::MAX));

    match (condition.relation, condition.bound) {
        (_, Element::Equal)
        | (Relation::AtMost, Element::High)
        | (Relation::AtLeast, Element::Low) => any_of([
            "equal",
            "low",
            "high",
            &(numbers(0..=u16::MAX) + &any_set()),
        ]),
        (Relation::AtMost, Element::Low) => any_of(["equal", "low"]),
        (Relation::AtLeast, Element::High) => any_of(["equal", "high"]),
        (Relation::AtMost, Element::Grade(grade, set)) => {
            let sets = (!set.is_empty())
                .then(|| subsets_of(any_of(set.iter().map(|number| number.to_string()))));
            any_of([
                "equal",
                "low",
                &(numbers(0..=grade) + &sets.unwrap_or_default()),
            ])
        }
        (Relation::AtLeast, Element::Grade(grade, set)) => {
            let sets = if set.is_empty() {
                any_set()
            } else {
                supersets_of(set)
            };
            any_of(["equal", "high", &(numbers(grade..=u16::MAX) + &sets)])
        }
    }
}

fn subsets_of(member: String) -> String {
    format!("(?::{member}(?:[+]{member})*)?")
}

/// A pattern for the compartment lists that include `set`. It relies on their ascending order.
fn supersets_of(set: Compartments) -> String {
    let mut pieces = Vec::new();
    let mut next = 1;

    for number in set.iter() {
        let before = (next < number).then(|| format!("(?:{}[+])*", numbers(next..=number - 1)));
        pieces.push(format!("{}{number}", before.unwrap_or_default()));
        next = number + 1;
    }

    let after = (next <= Compartments::MAX)
        .then(|| format!("(?:[+]{})*", numbers(next..=Compartments::MAX)));
    format!(":{}{}", pieces.join("[+]"), after.unwrap_or_default())
}

/// A pattern for the numbers in a range, with no leading zeros, made of runs such as `3[2-7][0-9]`.
fn numbers(range: RangeInclusive<u16>) -> String {
    let end = u32::from(*range.end()) + 1;
    let mut start = u32::from(*range.start());
    let mut runs = Vec::new();

    while start < end {
        let fits = |digits: &u32| {
            start > 0 && start % 10_u32.pow(*digits) == 0 && start + 10_u32.pow(*digits) <= end
        };
        let free_digits = (1..=4).rfind(fits).unwrap_or(0);
        let step = 10_u32.pow(free_digits);
        let first = start / step % 10;
        let count = ((end - start) / step).min(10 - first);

        let head = start / step / 10;
        let head = if head == 0 {
            String::new()
        } else {
            head.to_string()
        };
        runs.push(format!(
            "{head}[{first}-{}]{}",
            first + count - 1,
            "[0-9]".repeat(free_digits as usize)
        ));
        start += count * step;
    }
    any_of(runs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_cut_into_runs_of_digits() {
        assert_eq!(numbers(0..=0), "(?:[0-0])");
        assert_eq!(
            numbers(7..=256),
            "(?:[7-9]|[1-9][0-9]|[1-1][0-9][0-9]|2[0-4][0-9]|25[0-6])"
        );
        assert_eq!(numbers(65_529..=65_535), "(?:6552[9-9]|6553[0-5])");
    }
}
