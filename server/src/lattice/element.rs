//! One point of a policy's order.

use std::fmt;

/// A set of compartments, numbered 1 to 256.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Compartments([u64; 4]);

impl Compartments {
    pub const MAX: u16 = 256;

    pub fn is_valid(number: u16) -> bool {
        (1..=Self::MAX).contains(&number)
    }

    /// Numbers outside 1 to 256 are the caller's to refuse.
    pub fn insert(&mut self, number: u16) {
        debug_assert!(Self::is_valid(number));
        let bit = usize::from(number.wrapping_sub(1) % Self::MAX);
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    pub fn contains(&self, number: u16) -> bool {
        let bit = usize::from(number.wrapping_sub(1));
        self.0
            .get(bit / 64)
            .is_some_and(|word| word >> (bit % 64) & 1 == 1)
    }

    pub fn includes(&self, other: &Self) -> bool {
        self.0
            .iter()
            .zip(other.0)
            .fold(0, |missing, (own, theirs)| missing | (theirs & !own))
            == 0
    }

    pub fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub fn intersection(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }

    pub fn without(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn len(&self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    pub fn iter(self) -> impl Iterator<Item = u16> {
        (0u16..)
            .step_by(64)
            .zip(self.0)
            .flat_map(|(base, mut word)| {
                std::iter::from_fn(move || {
                    let bit = (word != 0).then(|| word.trailing_zeros() as u16)?;
                    word &= word - 1;
                    Some(base + bit + 1)
                })
            })
    }
}

impl FromIterator<u16> for Compartments {
    fn from_iter<I: IntoIterator<Item = u16>>(numbers: I) -> Self {
        let mut set = Self::default();
        for number in numbers {
            set.insert(number);
        }
        set
    }
}

/// `Ord` only sorts; the policy's order is [`Element::dominates`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Element {
    Low,
    Grade(u16, Compartments),
    High,
    /// An exemption, not a point of the order.
    Equal,
}

impl Element {
    pub fn dominates(&self, other: &Self) -> bool {
        use Element::*;
        match (self, other) {
            (Grade(grade, set), Grade(other_grade, other_set)) => {
                (grade >= other_grade) & set.includes(other_set)
            }
            (Equal | High, _) | (_, Equal | Low) => true,
            _ => false,
        }
    }

    pub fn compartments(&self) -> Compartments {
        match self {
            Self::Grade(_, set) => *set,
            _ => Compartments::default(),
        }
    }

    /// A number that grows strictly along the order.
    pub fn height(&self) -> i64 {
        match self {
            Self::Low | Self::Equal => 0,
            Self::Grade(grade, set) => 1 + i64::from(*grade) + i64::from(set.len()),
            Self::High => 70_000,
        }
    }

    /// Appends the canonical text. Denials quote labels, so this avoids the formatting machinery.
    pub fn write(&self, out: &mut String) {
        match self {
            Self::Low => out.push_str("low"),
            Self::High => out.push_str("high"),
            Self::Equal => out.push_str("equal"),
            Self::Grade(grade, set) => {
                let mut digits = itoa::Buffer::new();
                out.push_str(digits.format(*grade));
                for (index, number) in set.iter().enumerate() {
                    out.push(if index == 0 { ':' } else { '+' });
                    out.push_str(digits.format(number));
                }
            }
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        self.write(&mut text);
        f.write_str(&text)
    }
}

/// The element that a word such as `low` stands for.
pub(super) fn keyword(text: &str) -> Option<Element> {
    let is = |words: [&str; 2]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    [
        (["low", "lo"], Element::Low),
        (["high", "hi"], Element::High),
        (["equal", "eq"], Element::Equal),
    ]
    .into_iter()
    .find_map(|(words, element)| is(words).then_some(element))
}
