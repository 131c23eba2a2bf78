//! Comparing one label with very many. Analyses would otherwise compare every login with every
//! object, a pair at a time.
//!
//! The labels are stored by columns: for each block of them, one set of bits says which have a
//! given compartment, another which have a given binary digit of the grade, and so on.

use super::{
    Compartments, Element, LabelPolicy, ObjectLabel,
    bits::{BLOCK, Bits},
};

const MISSING: usize = 0;
const LOW: usize = 1;
const HIGH: usize = 2;
const EQUAL: usize = 3;
const GRADED: usize = 4;
/// The column of the grade's lowest binary digit. Higher digits follow, and then the compartments.
const FIRST_DIGIT: usize = 5;

/// An index of a list of labels. Its results are positions in that list.
pub struct LabelIndex {
    length: usize,
    parts: [Part; 2],
}

/// The columns that hold one policy's elements of all the labels.
struct Part {
    policy: LabelPolicy,
    digits: usize,
    used: Compartments,
    /// The numbers in `used`, in ascending order. Each has a column.
    compartments: Vec<u16>,
    /// All the columns of one block, and then those of the next.
    columns: Vec<Bits>,
}

impl Part {
    fn new(policy: LabelPolicy, labels: &[ObjectLabel]) -> Self {
        let mut highest = 0;
        let mut used = Compartments::default();
        for label in labels {
            if let Some(Element::Grade(grade, set)) = label.get(policy) {
                highest = highest.max(*grade);
                used = used.union(*set);
            }
        }

        let mut part = Self {
            policy,
            digits: (u16::BITS - highest.leading_zeros()) as usize,
            used,
            compartments: used.iter().collect(),
            columns: Vec::new(),
        };
        part.columns = vec![Bits::NONE; labels.len().div_ceil(BLOCK) * part.width()];
        for (position, label) in labels.iter().enumerate() {
            part.insert(position, label.get(policy));
        }
        part
    }

    fn width(&self) -> usize {
        FIRST_DIGIT + self.digits + self.compartments.len()
    }

    fn insert(&mut self, position: usize, element: Option<&Element>) {
        let start = position / BLOCK * self.width();
        let mut mark = |column: usize| self.columns[start + column].insert(position);

        match element {
            None => mark(MISSING),
            Some(Element::Low) => mark(LOW),
            Some(Element::High) => mark(HIGH),
            Some(Element::Equal) => mark(EQUAL),
            Some(Element::Grade(grade, set)) => {
                mark(GRADED);
                for digit in (0..self.digits).filter(|digit| grade >> digit & 1 == 1) {
                    mark(FIRST_DIGIT + digit);
                }
                for number in set.iter() {
                    let index = self.compartments.partition_point(|used| *used < number);
                    mark(FIRST_DIGIT + self.digits + index);
                }
            }
        }
    }

    fn test(&self, element: Option<&Element>, side: Side) -> Test<'_> {
        let set = element.map(Element::compartments).unwrap_or_default();
        let columns = (FIRST_DIGIT + self.digits..).zip(&self.compartments);
        let telling = columns
            .filter(|(_, number)| set.contains(**number) == (side == Side::Above))
            .map(|(column, _)| column);

        Test {
            part: self,
            element: element.copied(),
            side,
            compartments: telling.collect(),
        }
    }
}

/// Whether the elements sought dominate the given element, or are dominated by it.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Above,
    Below,
}

/// The part of a comparison that concerns one policy.
struct Test<'a> {
    part: &'a Part,
    element: Option<Element>,
    side: Side,
    /// The compartment columns that an element above must have, or that an element below must lack.
    compartments: Vec<usize>,
}

impl Test<'_> {
    fn among(&self, block: usize, candidates: Bits) -> Bits {
        let width = self.part.width();
        let columns = &self.part.columns[block * width..][..width];
        let (end, other_end) = match self.side {
            Side::Above => (Element::High, Element::Low),
            Side::Below => (Element::Low, Element::High),
        };
        let always = columns[EQUAL] | columns[if end == Element::High { HIGH } else { LOW }];

        candidates
            & match self.element {
                None => columns[MISSING],
                Some(Element::Grade(grade, set)) => {
                    always | self.graded(columns, candidates & columns[GRADED], grade, &set)
                }
                Some(element) if element == other_end || element == Element::Equal => {
                    !columns[MISSING]
                }
                Some(_) => always,
            }
    }

    fn graded(&self, columns: &[Bits], mut found: Bits, grade: u16, set: &Compartments) -> Bits {
        let digits = &columns[FIRST_DIGIT..][..self.part.digits];
        let is_beyond_all = u32::from(grade) >> digits.len() != 0;
        let is_above = self.side == Side::Above;
        if is_above && (is_beyond_all || !self.part.used.includes(set)) {
            return Bits::NONE;
        }

        // From the lowest digit up, since a higher digit that differs overrules those below it.
        if !is_beyond_all {
            let mut passes = !Bits::NONE;
            for (digit, ones) in digits.iter().enumerate() {
                passes = match (is_above, grade >> digit & 1 == 1) {
                    (true, true) => passes & *ones,
                    (true, false) => passes | *ones,
                    (false, true) => passes | !*ones,
                    (false, false) => passes & !*ones,
                };
            }
            found = found & passes;
        }

        for some in self.compartments.chunks(4) {
            if found.is_empty() {
                break;
            }
            for column in some.iter().map(|column| columns[*column]) {
                found = found & if is_above { column } else { !column };
            }
        }
        found
    }
}

/// The labels of an index that flow to one label, or from it.
pub struct Matches<'a> {
    length: usize,
    tests: [Test<'a>; 2],
}

impl LabelIndex {
    pub fn new(labels: impl Iterator<Item = ObjectLabel>) -> Self {
        let labels: Vec<_> = labels.collect();
        Self {
            length: labels.len(),
            parts: LabelPolicy::ALL.map(|policy| Part::new(policy, &labels)),
        }
    }

    pub fn blocks(&self) -> std::ops::Range<usize> {
        0..self.length.div_ceil(BLOCK)
    }

    /// The labels that [flow to](ObjectLabel::flows_to) `to`: what a subject at `to` may read.
    pub fn sources(&self, to: &ObjectLabel) -> Matches<'_> {
        self.select(to, LabelPolicy::Biba)
    }

    /// The labels that `from` flows to: what a subject at `from` may write.
    pub fn targets(&self, from: &ObjectLabel) -> Matches<'_> {
        self.select(from, LabelPolicy::Mls)
    }

    fn select(&self, label: &ObjectLabel, upward: LabelPolicy) -> Matches<'_> {
        let tests = self.parts.each_ref().map(|part| {
            let side = if part.policy == upward {
                Side::Above
            } else {
                Side::Below
            };
            part.test(label.get(part.policy), side)
        });
        Matches {
            length: self.length,
            tests,
        }
    }
}

impl Matches<'_> {
    /// The matching positions among the `candidates` of one block.
    pub fn among(&self, block: usize, candidates: Bits) -> Bits {
        self.tests.iter().fold(candidates, |found, test| {
            if found.is_empty() {
                found
            } else {
                test.among(block, found)
            }
        })
    }

    pub fn in_block(&self, block: usize) -> Bits {
        self.among(block, Bits::of_range(&(0..self.length), block))
    }

    /// The positions of all matching labels, in ascending order.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        (0..self.length.div_ceil(BLOCK)).flat_map(|block| self.in_block(block).positions(block))
    }

    pub fn last(&self) -> Option<usize> {
        let mut blocks = (0..self.length.div_ceil(BLOCK)).rev();
        blocks.find_map(|block| self.in_block(block).positions(block).last())
    }

    pub fn is_empty(&self) -> bool {
        self.positions().next().is_none()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::lattice::{
        Label,
        bits::Weights,
        tests::{element, seeded},
    };

    fn label() -> impl Strategy<Value = ObjectLabel> {
        let wide = (any::<u16>(), prop::collection::vec(1..=256_u16, 0..3))
            .prop_map(|(grade, set)| Element::Grade(grade, set.into_iter().collect()));
        let part = prop::option::weighted(0.9, prop_oneof![20 => element(), 1 => wide]).boxed();
        (part.clone(), part).prop_map(|(biba, mls)| Label { biba, mls })
    }

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn it_selects_what_comparing_each_pair_does(
            labels in prop_oneof![
                prop::collection::vec(label(), 0..9),
                prop::collection::vec(label(), 500..1100),
            ],
            asked in prop::collection::vec(label(), 30),
        ) {
            let index = LabelIndex::new(labels.iter().copied());
            let weights = Weights::new(0..labels.len());

            for asked in asked {
                let all = 0..labels.len();
                let sources: Vec<_> = all.clone().filter(|at| labels[*at].flows_to(&asked)).collect();
                let targets: Vec<_> = all.filter(|at| asked.flows_to(&labels[*at])).collect();

                for (selection, expected) in
                    [(index.sources(&asked), sources), (index.targets(&asked), targets)]
                {
                    prop_assert_eq!(&selection.positions().collect::<Vec<_>>(), &expected);
                    prop_assert_eq!(selection.last(), expected.last().copied());
                    let weight = |block| weights.sum(block, selection.in_block(block));
                    let total: u64 = index.blocks().map(weight).sum();
                    prop_assert_eq!(total as usize, expected.iter().sum::<usize>());
                }
            }
        }
    }
}
