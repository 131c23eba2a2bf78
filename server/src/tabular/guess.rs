//! What a column that was not read seems to hold, by its header and its cells.

use super::{
    fields::{TableField, TableKind},
    grid::Row,
    values::{dates, words},
};
use crate::text::excerpt;

/// The kinds of column that it would be unsafe to overlook.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    End,
    Start,
    Status,
    Identifier,
}

impl Meaning {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::End => "an end",
            Self::Start => "a start",
            Self::Status => "a status",
            Self::Identifier => "an id",
        }
    }

    /// The fields that such a column may be. One must be read or left out, or access may stay open.
    pub(super) fn fields(self, kind: TableKind) -> &'static [TableField] {
        match (kind, self) {
            (TableKind::Users, Self::End) => &[
                TableField::LastDay,
                TableField::Active,
                TableField::Inactive,
            ],
            (TableKind::Users, Self::Status) => &[TableField::Active, TableField::Inactive],
            (TableKind::Engagements, Self::End) => &[TableField::LastDay, TableField::EndsAt],
            (TableKind::Engagements, Self::Start) => &[TableField::StartsAt],
            (TableKind::Engagements, Self::Status) => {
                &[TableField::Status, TableField::LastDay, TableField::EndsAt]
            }
            _ => &[],
        }
    }
}

const END_WORDS: &str = "end ends ended ending until till thru through to finish finished expiry \
                         expires expiration term terminated termination leave leaving leaver left \
                         exit departure separation off rolloff offboarded offboarding stop \
                         stopped close closed completion completed release released last ende bis \
                         fin austritt";
const START_WORDS: &str = "start starts started starting begin begins from since commenced \
                           commencement kickoff beginn von";
const STATUS_WORDS: &str = "status stat state active inactive enabled disabled employed \
                            terminated leaver left ended completed closed cancelled canceled \
                            current aktiv actif statut estado";
const IDENTIFIER_WORDS: &str = "id identifier no nr number code cik lei duns isin cusip ticker \
                                symbol registry registration guid uuid email mail username login \
                                ref reference";

pub(super) struct Guess {
    pub meaning: Meaning,
    /// Whether the column's values confirm what its header suggests.
    pub is_sure: bool,
}

impl Guess {
    pub(super) fn of(header: &str, column: usize, rows: &[Row]) -> Option<Self> {
        let texts = || {
            rows.iter()
                .map(|row| row.cell(column).text())
                .filter(|text| !text.is_empty())
        };
        texts().next()?;

        let own_words = header_words(header);
        let run_together = own_words.concat();
        let has = |list: &str| {
            let starts_it = |word: &str| {
                run_together
                    .strip_suffix("date")
                    .or(run_together.strip_suffix("dt"))
                    == Some(word)
            };
            list.split_whitespace()
                .any(|word| own_words.iter().any(|own| own == word) || starts_it(word))
        };
        let has_dates = || texts().any(dates::looks_like_date);

        let (meaning, is_sure) = if has(END_WORDS) && has_dates() {
            (Meaning::End, true)
        } else if has(START_WORDS) && has_dates() {
            (Meaning::Start, true)
        } else if texts().all(words::is_status)
            && (has(STATUS_WORDS) || texts().any(words::says_over))
        {
            (Meaning::Status, true)
        } else if has("status statut") {
            (Meaning::Status, texts().any(words::says_over))
        } else if has(IDENTIFIER_WORDS) || run_together.ends_with("id") {
            (Meaning::Identifier, false)
        } else if has("end termination until") {
            (Meaning::End, false)
        } else {
            return None;
        };
        Some(Self { meaning, is_sure })
    }
}

/// Splits a header into lower-case words: `RollOff_date` gives `roll`, `off` and `date`.
fn header_words(header: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut before = ' ';
    for c in excerpt(header).replace('#', " no").chars() {
        if !c.is_alphanumeric() || (c.is_uppercase() && before.is_lowercase()) {
            spaced.push(' ');
        }
        spaced.extend(c.to_lowercase().filter(|c| c.is_alphanumeric()));
        before = c;
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}
