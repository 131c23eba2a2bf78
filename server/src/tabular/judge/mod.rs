//! Judging a column that nobody has decided about, by its values as a whole: could reading it change
//! who has access?

mod column;
mod companies;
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
            &[
                names::labels,
                names::paths,
                companies::clients,
                names::kinds,
            ],
            &[names::grades, names::teams],
        ),
        TableKind::Companies => (
            &[companies::other_companies],
            &[companies::classes, companies::references],
        ),
        TableKind::Projects => (&[companies::other_companies], &[companies::classes]),
        TableKind::Engagements => (
            &[companies::clients],
            &[states::flags, states::words, times::terms, names::people],
        ),
    };
    let tests = always
        .iter()
        .chain(unless_harmless.iter().filter(|_| !column.is_harmless));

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
