//! Judging a column that nobody has decided about, by its values as a whole: could reading it change
//! who has access?

mod column;
mod headers;
mod names;
mod states;
mod times;

use self::column::Column;
pub use self::column::{Suspicion, Weight};
use super::{fields::TableKind, values::reader::TableReader};
use crate::parallel::checkpoint;

/// What an unread column may be. `None` if nothing in it could matter.
pub fn suspicion(reader: &TableReader, number: usize) -> Option<Suspicion> {
    checkpoint();
    let column = Column::of(reader, number);
    column.values.first()?;

    type Test = fn(&Column) -> Option<Suspicion>;
    // These values speak for themselves, so no header makes them harmless.
    let (always, unless_harmless): (&[Test], &[Test]) = match reader.table.kind {
        TableKind::Users => (
            &[names::labels],
            &[
                states::flags,
                states::words,
                times::last_days,
                names::people,
                names::grades,
                names::teams,
            ],
        ),
        TableKind::Objects => (
            &[names::labels, names::paths, names::clients, names::kinds],
            &[names::grades, names::teams],
        ),
        TableKind::Companies | TableKind::Projects => {
            (&[names::other_companies], &[names::classes])
        }
        TableKind::Engagements => (
            &[names::clients],
            &[states::flags, states::words, times::terms, names::people],
        ),
    };
    let is_harmless = column.header.are_harmless(reader.table.kind);
    let tests = always
        .iter()
        .chain(unless_harmless.iter().filter(|_| !is_harmless));

    let found = tests
        .filter_map(|test| test(&column))
        .rev()
        .max_by_key(|it| it.weight);
    found.or_else(|| {
        column
            .header
            .have(headers::IDS)
            .then(|| column.suspect(Weight::Hint, &[], "looks like an id"))
    })
}
