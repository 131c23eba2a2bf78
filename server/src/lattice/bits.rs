//! Sets of positions in a long list, a block at a time.

use std::ops::{BitAnd, BitOr, Not, Range};

const WORDS: usize = 8;
/// The number of positions in a block.
pub const BLOCK: usize = WORDS * 64;

/// A set of positions within one block. It fills exactly one cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(64))]
pub struct Bits([u64; WORDS]);

impl Bits {
    pub const NONE: Self = Self([0; WORDS]);

    /// The part of a range of positions that lies in a block.
    pub fn of_range(range: &Range<usize>, block: usize) -> Self {
        if range.start <= block * BLOCK && (block + 1) * BLOCK <= range.end {
            return !Self::NONE;
        }

        let below = |end: usize, word: usize| match end.saturating_sub(block * BLOCK + word * 64) {
            count @ 0..64 => (1 << count) - 1,
            _ => u64::MAX,
        };
        Self(std::array::from_fn(|word| {
            below(range.end, word) & !below(range.start, word)
        }))
    }

    /// Adds a position, which is counted from the start of the whole list and not of the block.
    pub fn insert(&mut self, position: usize) {
        self.0[position % BLOCK / 64] |= 1 << (position % 64);
    }

    pub fn remove(&mut self, position: usize) {
        self.0[position % BLOCK / 64] &= !(1 << (position % 64));
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    pub fn len(&self) -> u64 {
        self.0.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    /// The positions in the set, in ascending order, counted from the start of the whole list.
    pub fn positions(self, block: usize) -> impl Iterator<Item = usize> {
        self.0
            .into_iter()
            .enumerate()
            .flat_map(move |(index, mut word)| {
                std::iter::from_fn(move || {
                    let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
                    word &= word - 1;
                    Some(block * BLOCK + index * 64 + bit)
                })
            })
    }
}

impl BitAnd for Bits {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl BitOr for Bits {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl Not for Bits {
    type Output = Self;
    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}

/// The blocks that a range of positions touches.
pub fn blocks_of(range: &Range<usize>) -> Range<usize> {
    range.start / BLOCK..range.end.div_ceil(BLOCK)
}

/// A range of positions as one [`Bits`] for each block, from block 0 to the range's end.
pub fn filled(range: &Range<usize>) -> Vec<Bits> {
    (0..range.end.div_ceil(BLOCK))
        .map(|block| Bits::of_range(range, block))
        .collect()
}

/// A number for each position, kept as binary digits so that a block is summed at once.
pub struct Weights(Vec<Vec<Bits>>);

impl Weights {
    pub fn new(weights: impl Iterator<Item = usize>) -> Self {
        let mut blocks: Vec<Vec<Bits>> = Vec::new();
        for (position, weight) in weights.enumerate() {
            blocks.resize_with(position / BLOCK + 1, Vec::new);
            let digits = &mut blocks[position / BLOCK];
            let length = (usize::BITS - weight.leading_zeros()) as usize;
            digits.resize(digits.len().max(length), Bits::NONE);

            for digit in (0..length).filter(|digit| weight >> digit & 1 == 1) {
                digits[digit].insert(position);
            }
        }
        Self(blocks)
    }

    pub fn sum(&self, block: usize, chosen: Bits) -> u64 {
        if chosen.is_empty() {
            return 0;
        }
        let digits = self.0[block].iter().enumerate();
        digits
            .map(|(digit, bits)| (*bits & chosen).len() << digit)
            .sum()
    }
}
