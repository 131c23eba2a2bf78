//! A hash index by name. Every decision looks up two names.

use std::sync::Arc;

use super::shards::Shards;
use crate::text::Key;

/// A key of up to 18 plain ASCII characters at seven bits each, which is compared in registers.
type Packed = (u64, u64);

const PER_WORD: usize = 9;
const NOT_PLAIN: u8 = 0x80;

/// No byte folds to zero, so names of different lengths never pack alike.
const FOLDED: [u8; 256] = {
    let mut table = [NOT_PLAIN; 256];
    let mut byte = b'!';
    while byte.is_ascii_graphic() {
        table[byte as usize] = byte.to_ascii_lowercase();
        byte += 1;
    }
    table
};

#[inline(always)]
fn pack(name: &str) -> Option<Packed> {
    if name.len() > 2 * PER_WORD {
        return None;
    }

    let mut seen = 0;
    let mut word = |bytes: &[u8]| {
        let folded = bytes
            .iter()
            .map(|byte| FOLDED[usize::from(*byte)])
            .inspect(|byte| seen |= byte);
        folded.fold(0, |word, byte| word << 7 | u64::from(byte))
    };
    let (head, tail) = name.as_bytes().split_at(name.len().min(PER_WORD));
    let packed = (word(head), word(tail));
    (seen & NOT_PLAIN == 0).then_some(packed)
}

#[derive(Clone)]
pub struct Index<T> {
    short: Shards<Packed, Arc<T>>,
    long: Shards<Key, Arc<T>>,
}

impl<T> Default for Index<T> {
    fn default() -> Self {
        Self {
            short: Shards::default(),
            long: Shards::default(),
        }
    }
}

impl<'a, T> FromIterator<(&'a Key, &'a Arc<T>)> for Index<T> {
    fn from_iter<I: IntoIterator<Item = (&'a Key, &'a Arc<T>)>>(records: I) -> Self {
        let records = records.into_iter();
        let mut short = Vec::with_capacity(records.size_hint().0);
        let mut long = Vec::new();
        for (key, record) in records {
            match pack(key.as_str()) {
                Some(packed) => short.push((packed, record.clone())),
                None => long.push((key.clone(), record.clone())),
            }
        }

        Self {
            short: Shards::of(short, 1),
            long: Shards::of(long, 1),
        }
    }
}

impl<T> Index<T> {
    pub fn is_empty(&self) -> bool {
        self.short.is_empty() && self.long.is_empty()
    }

    pub fn get(&self, key: &Key) -> Option<&Arc<T>> {
        pack(key.as_str()).map_or_else(|| self.long.get(key), |packed| self.short.get(&packed))
    }

    #[inline]
    pub fn named(&self, name: &str) -> Option<&Arc<T>> {
        pack(name).map_or_else(
            || self.get(&Key::of(name)),
            |packed| self.short.get(&packed),
        )
    }

    pub fn insert(&mut self, key: &Key, record: Arc<T>) {
        match pack(key.as_str()) {
            Some(packed) => self.short.insert(packed, record),
            None => self.long.insert(key.clone(), record),
        }
    }

    pub fn remove(&mut self, key: &Key) {
        match pack(key.as_str()) {
            Some(packed) => self.short.remove(&packed),
            None => self.long.remove(key),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::policy::shards::{PAGE_SIZE, SHARD_SIZE};

    /// On both sides of the length that is packed.
    fn name(number: u16) -> String {
        format!("{number}{}", "X".repeat(usize::from(number % 6 + 13)))
    }

    #[test]
    fn it_keeps_everything_as_it_grows_past_one_page() {
        let mut index = Index::default();
        let numbers = 0..SHARD_SIZE * PAGE_SIZE * 2;
        for number in numbers.clone() {
            index.insert(&Key::of(&number.to_string()), Arc::new(number));
        }

        assert!(
            numbers
                .into_iter()
                .all(|number| index.named(&number.to_string()) == Some(&Arc::new(number)))
        );
    }

    #[test]
    fn names_pack_alike_only_if_they_have_one_key() {
        let mut owners = std::collections::HashMap::new();
        for length in 1..=19 {
            for (place, letter) in
                (0..length).flat_map(|place| ('\0'..='ÿ').map(move |letter| (place, letter)))
            {
                let name = format!(
                    "{}{letter}{}",
                    "a".repeat(place),
                    "a".repeat(length - place - 1)
                );
                assert_eq!(
                    pack(&name).is_some(),
                    length <= 18 && letter.is_ascii_graphic(),
                    "{name:?}"
                );

                if let Some(packed) = pack(&name) {
                    assert_eq!(pack(Key::of(&name).as_str()), Some(packed));
                    assert_eq!(
                        *owners.entry(packed).or_insert(Key::of(&name)),
                        Key::of(&name)
                    );
                }
            }
        }
    }

    proptest! {
        #![proptest_config(crate::lattice::tests::seeded(30))]

        #[test]
        fn every_copy_keeps_what_a_plain_map_would(
            steps in prop::collection::vec(
                (0..2000u16, prop::option::weighted(0.8, any::<u8>())),
                0..2000,
            ),
        ) {
            let mut index = Index::default();
            let mut model = std::collections::HashMap::new();
            let mut copies = Vec::new();
            for (turn, (number, value)) in steps.into_iter().enumerate() {
                copies.extend((turn % 400 == 0).then(|| (index.clone(), model.clone())));
                match value {
                    Some(value) => index.insert(&Key::of(&name(number)), Arc::new(value)),
                    None => index.remove(&Key::of(&name(number))),
                }
                model.insert(number, value);
            }

            for (index, model) in copies.into_iter().chain([(index, model)]) {
                for number in (0..2000).step_by(7) {
                    let name = name(number);
                    let stored = model.get(&number).copied().flatten();
                    let spellings = [
                        format!(" {name}"),
                        name.replace('X', "ｘ"),
                        format!("\0{name}"),
                        name,
                    ];
                    let found = spellings.map(|name| index.named(&name).map(|value| **value));
                    prop_assert_eq!(found, [stored, stored, None, stored]);
                }
            }
        }
    }
}
