//! How near two names of companies are. This is far looser than `text::likeness`, since a person
//! reads its matches and nothing is decided by them.

use compact_str::CompactString;

use crate::text::likeness::company_words;

/// Words that tell no company from another.
const FILLERS: [&str; 5] = ["companies", "group", "holding", "holdings", "of"];

/// How a name is like another, the nearest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Nearness {
    /// The same words, but for their order, their punctuation and the legal form.
    Spelling,
    /// With this many slips in typing.
    Misspelling(usize),
    /// One name is within the other, or they begin alike. This many letters are left over.
    Part(usize),
    Initials,
}

/// A word, or several run together.
struct Letters {
    text: CompactString,
    count: usize,
    /// A bit for each letter that occurs. Most pairs differ in too many to be worth comparing.
    bits: u64,
}

impl Letters {
    fn of<'a>(words: impl IntoIterator<Item = &'a String>) -> Self {
        let text: CompactString = words.into_iter().map(String::as_str).collect();
        Self {
            count: text.chars().count(),
            bits: text.chars().fold(0, |bits, c| bits | 1 << (c as u32 % 61)),
            text,
        }
    }

    /// How many letters were added, dropped, changed or swapped, if that is at most `most`.
    fn slips_from(&self, other: &Self, most: usize) -> Option<usize> {
        let other_letters = (self.bits ^ other.bits).count_ones() as usize;
        if self.count.abs_diff(other.count) > most || other_letters > 2 * most {
            return None;
        }
        if self.text == other.text {
            return Some(0);
        }
        let slips = || strsim::osa_distance(&self.text, &other.text);
        (most > 0).then(slips).filter(|slips| *slips <= most)
    }

    /// One slip, unless both are shorter than `shortest`. Short names differ by a letter on purpose.
    fn slip_from(&self, other: &Self, shortest: usize) -> Option<usize> {
        let is_long = self.count.max(other.count) >= shortest;
        self.slips_from(other, usize::from(is_long))
    }

    fn slips_from_word(&self, other: &Self) -> Option<usize> {
        match self.count.max(other.count) {
            10.. => self.slips_from(other, 2),
            _ => self.slip_from(other, 5),
        }
    }
}

/// A name, made ready to be compared.
pub struct Outline {
    /// Every letter of the name, since a slip may be in the legal form too.
    whole: Letters,
    /// The words that tell the company from others.
    words: Vec<Letters>,
    in_order: Letters,
    sorted: Letters,
    /// With the fillers but for `of`, and without any.
    initials: [CompactString; 2],
}

fn initials_of<'a>(words: impl Iterator<Item = &'a String>) -> CompactString {
    words.filter_map(|word| word.chars().next()).collect()
}

impl Outline {
    pub fn of(name: &str) -> Self {
        let (all, mut words) = company_words(name);
        let with_fillers = initials_of(words.iter().filter(|word| *word != "of"));
        let is_telling = |word: &String| !FILLERS.contains(&word.as_str());
        if words.iter().any(is_telling) {
            words.retain(is_telling);
        }

        let mut sorted: Vec<_> = words.iter().collect();
        sorted.sort_unstable();
        Self {
            whole: Letters::of(&all),
            in_order: Letters::of(&words),
            sorted: Letters::of(sorted),
            initials: [with_fillers, initials_of(words.iter())],
            words: words.iter().map(|word| Letters::of([word])).collect(),
        }
    }

    /// How this name, which someone typed, is like a stored one.
    pub fn nearness_to(&self, stored: &Self) -> Option<Nearness> {
        if self.words.is_empty() || stored.words.is_empty() {
            return None;
        }
        if self.in_order.text == stored.in_order.text || self.sorted.text == stored.sorted.text {
            return Some(Nearness::Spelling);
        }
        if let Some(slips) = self.slips_from(stored) {
            return Some(Nearness::Misspelling(slips));
        }
        if self.shares_a_part_with(stored) {
            let left_over = self.in_order.count.abs_diff(stored.in_order.count);
            return Some(Nearness::Part(left_over));
        }
        (self.stands_for(stored) || stored.stands_for(self)).then_some(Nearness::Initials)
    }

    fn slips_from(&self, other: &Self) -> Option<usize> {
        let word_by_word = || {
            let has_as_many = self.words.len() == other.words.len();
            has_as_many.then(|| self.slips_within(other))?
        };
        (self.whole.slip_from(&other.whole, 4))
            .or_else(|| self.in_order.slip_from(&other.in_order, 5))
            .or_else(|| self.sorted.slip_from(&other.sorted, 5))
            .or_else(word_by_word)
    }

    /// The slips with which each of these words is a different word of `other`, if there are few.
    fn slips_within(&self, other: &Self) -> Option<usize> {
        const MAX_SLIPS: usize = 2;
        let mut taken = 0_u128;
        let mut total = 0;

        for word in &self.words {
            let others = other.words.iter().zip(0..u128::BITS);
            let free = others.filter(|(_, place)| taken & 1 << place == 0);
            let alike = free.filter_map(|(it, place)| Some((word.slips_from_word(it)?, place)));
            let (slips, place) = alike.min()?;
            taken |= 1 << place;
            total += slips;
        }
        (total <= MAX_SLIPS).then_some(total)
    }

    fn shares_a_part_with(&self, stored: &Self) -> bool {
        // One short word with a slip would be like a word of too many names.
        let is_within = |part: &Self, whole: &Self| {
            let slips = part.slips_within(whole);
            slips.is_some_and(|slips| slips == 0 || part.in_order.count >= 8)
        };
        let is_start_of_stored =
            self.in_order.count >= 4 && stored.in_order.text.starts_with(&*self.in_order.text);

        is_start_of_stored
            || is_within(self, stored)
            || self.begins_with_words_of(stored)
            || (stored.words.len() > 1 && is_within(stored, self))
            || self.begins_like(stored)
    }

    /// Whether the first words, run together, are all of the other name.
    fn begins_with_words_of(&self, other: &Self) -> bool {
        let mut ends = self.words.iter().scan(0, |end, word| {
            *end += word.count;
            Some(*end)
        });
        other.in_order.count > 1
            && self.in_order.text.starts_with(&*other.in_order.text)
            && ends.any(|end| end == other.in_order.count)
    }

    /// Whether the first two words are the same, as in the names of one group's companies.
    fn begins_like(&self, other: &Self) -> bool {
        match (&self.words[..], &other.words[..]) {
            ([first, second, ..], [one, two, ..]) => {
                first.text == one.text && second.text == two.text
            }
            _ => false,
        }
    }

    fn stands_for(&self, other: &Self) -> bool {
        self.in_order.count >= 3 && other.initials.contains(&self.in_order.text)
    }
}

#[cfg(test)]
mod tests {
    use super::{Nearness::*, *};

    fn nearness(typed: &str, stored: &str) -> Option<Nearness> {
        Outline::of(typed).nearness_to(&Outline::of(stored))
    }

    #[test]
    fn each_way_of_writing_a_name_is_told_from_the_others() {
        let cases = [
            ("Gamma Oil GmbH", "The Gamma Oil Company", Spelling),
            ("Oil, Gamma", "Gamma Oil Holdings", Spelling),
            ("Societe Fictive", "Société Fictive S.A.", Spelling),
            ("Gamma Oli", "Gamma Oil Inc.", Misspelling(1)),
            ("QRS Corporatoin", "QRS Corporation", Misspelling(1)),
            ("Mueller Madeup", "Müller Madeup", Misspelling(1)),
            ("Railwyas Nothern", "Northern Railways", Misspelling(2)),
            ("架空商事会社", "架空商亊会社", Misspelling(1)),
            ("Madeup", "Walter Madeup Pictures", Part(14)),
            ("JP Mockup", "JPMockup Chase", Part(5)),
            ("Quince Computer", "Quince Inc.", Part(8)),
            ("Golden Sample Bank", "Golden Sample Leasing", Part(3)),
            ("IFG", "Imaginary Farm Group", Initials),
            ("IFM", "Imaginary Farm Machines", Initials),
        ];
        for (typed, stored, expected) in cases {
            assert_eq!(nearness(typed, stored), Some(expected), "{typed}");
        }
    }

    #[test]
    fn names_that_share_only_a_common_word_or_a_legal_form_are_not_near() {
        let pairs = [
            ("Northern Water", "Northern Express"),
            ("Alpha Energy Corporation", "Omega Energy Corporation"),
            ("ABC", "ABD"),
            ("Golden Pool Supplies", "Pool Corporation"),
            ("Quincey Partners", "Quince"),
            ("!!", "Gamma"),
        ];
        for (typed, stored) in pairs {
            assert_eq!(nearness(typed, stored), None, "{typed}");
        }
    }
}
