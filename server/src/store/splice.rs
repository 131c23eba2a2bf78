//! An edit of a large record, stored as the one stretch of its JSON that changed.
//!
//! Both columns of such a row of `change_edits` hold `[START, TEXT]`: what stands at that byte of
//! the body before the edit, and what stands there after it. A whole body begins with `{` instead.

/// Smaller bodies are always stored whole, since a splice costs a search to read.
pub const SMALLEST_BODY: usize = 512;
/// About what a row takes besides its bodies.
const ROW_BYTES: usize = 100;

#[derive(Debug, PartialEq)]
pub struct Splice {
    start: usize,
    removed: String,
    inserted: String,
}

pub fn is_splice(column: &str) -> bool {
    column.starts_with('[')
}

fn common_length<'a>(pairs: impl Iterator<Item = (&'a u8, &'a u8)>) -> usize {
    pairs.take_while(|(one, other)| one == other).count()
}

impl Splice {
    pub fn between(old: &str, new: &str) -> Self {
        let start = common_length(old.as_bytes().iter().zip(new.as_bytes()));
        let start = old.floor_char_boundary(start);
        let (old, new) = (&old[start..], &new[start..]);

        let backwards = old.as_bytes().iter().rev().zip(new.as_bytes().iter().rev());
        let end = old.ceil_char_boundary(old.len() - common_length(backwards));
        let kept = old.len() - end;

        Self {
            start,
            removed: old[..end].into(),
            inserted: new[..new.len() - kept].into(),
        }
    }

    /// Whether to store this in place of a body of `length` bytes. Now and then the answer is no
    /// even for a small splice, so that a reader never goes far back for a whole body. `turn` is any
    /// number that differs from one edit of the record to the next.
    pub fn is_worth_storing(&self, length: usize, turn: u64) -> bool {
        let own = ROW_BYTES + self.removed.len() + self.inserted.len();
        let run = 2 * length / own;
        run > 1 && !turn.is_multiple_of(run as u64)
    }

    /// The texts of the columns `old_body` and `new_body`.
    pub fn columns(&self) -> [String; 2] {
        [&self.removed, &self.inserted]
            .map(|text| serde_json::json!([self.start, text]).to_string())
    }

    pub fn of_columns(old: &str, new: &str) -> Option<Self> {
        let (start, removed) = serde_json::from_str(old).ok()?;
        let (new_start, inserted): (usize, _) = serde_json::from_str(new).ok()?;
        (start == new_start).then_some(Self {
            start,
            removed,
            inserted,
        })
    }

    /// `None` if the body is not the one that the splice was made from.
    pub fn apply(&self, body: &mut String) -> Option<()> {
        let stretch = self.start..self.start.checked_add(self.removed.len())?;
        (body.get(stretch.clone())? == self.removed)
            .then(|| body.replace_range(stretch, &self.inserted))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_splice_turns_the_old_text_into_the_new() {
        let texts = [
            "", "a", "aa", "aba", "é", "è", "ĩ", "aéa", "éé", "\"€\"", "x€€x",
        ];
        for old in texts {
            for new in texts {
                let [removed, inserted] = Splice::between(old, new).columns();
                let mut body = old.to_owned();
                let splice = Splice::of_columns(&removed, &inserted).unwrap();
                splice.apply(&mut body).unwrap();
                assert_eq!(body, new);
            }
        }
        assert_eq!(Splice::between("abc", "axc").apply(&mut "ayc".into()), None);
    }
}
