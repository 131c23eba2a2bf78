//! The words with which tables say yes, no, over, and nothing.

use super::errors::ValueError;
use crate::{policy::records::layout::tables::Meaning, tabular::TableKind, text::Key};

const YES: &str = "true|yes|y|1|1.0|t|on|ja|oui|sí|si|wahr|vrai";
const NO: &str = "false|no|n|0|0.0|f|off|nein|non|nei|nej|falsch|faux|☐|✗|✘|×|❌";
const TICKS: &str = "✓|✔|☑|✅|√|•";
const EMPLOYED: &str = "active|a|enabled|employed|current|aktiv|actif|activo";
/// Statuses of people who are employed, but which do not say whether they should have access.
const AWAY: &str = "\
    leave|on leave|l|loa|leave of absence|paid leave|unpaid leave|parental leave|\
    maternity leave|paternity leave|sabbatical|on sabbatical|notice|on notice|probation|\
    full time|part time|permanent|temporary|contractor|contract|intern";
const GONE: &str = "\
    inactive|not active|i|terminated|termed|term|left|leaver|former|ex employee|alumni|\
    retired|resigned|dismissed|deceased|separated|withdrawn|departed|exited|offboarded|\
    disabled|deactivated|suspended|archived|deleted|garden leave|inaktiv|inactif|inactivo";
const RUNNING: &str = "\
    active|open|ongoing|current|running|live|in progress|started|assigned|staffed|confirmed|booked";
const PLANNED: &str = "scheduled|planned|upcoming|future";
/// Statuses of work that may never take place. They mean nothing until someone says so.
const UNSURE: &str = "tentative|soft|soft booked|pencilled|penciled|unconfirmed|pending approval|proposed|provisional|requested|on hold|paused|withdrawn|removed";
const OVER: &str = "\
    ended|end|complete|completed|closed|finished|done|past|prior|inactive|terminated|expired|\
    rolled off|released";
const CALLED_OFF: &str = "cancelled|canceled|void|voided|withdrawn|rejected|declined|denied";
const PLACEHOLDERS: &str = "\
    n/a|na|n.a|#n/a|none|null|nil|nan|-|--|---|–|—|?|0|unknown|tbd|tbc|unclassified|\
    unassigned|not applicable|not available|not classified|not set|(blank)|(none)|blank|\
    no class|pending|tba|new|missing|n/d|n/k|not assigned|to be confirmed|xxx";
const NO_PARENT: &str = "none|(none)|no parent|independent|standalone|self|-|--|–|—";
const UNDATED: &str = "tbd|tbc|tba|pending|unknown|?|to be confirmed|to be decided";
/// Words that say that someone has left, wherever they stand in a short phrase.
const GONE_IN_PHRASE: &str = "terminated|termination|termed|inactive|former|leaver|resigned|retired|retiree|dismissed|deceased|separated|departed|exited|offboarded|disabled|deactivated|laid|redundant|redundancy|fired|quit|left";
const OVER_IN_PHRASE: &str = "ended|complete|completed|closed|finished|terminated|expired|inactive";
/// Words that make a phrase say less than its other words do.
const HEDGES: &str = "not|non|no|never|pending|to|will|future|planned|scheduled|notice|partly|partially|rehire|rehired|active|current|or";

fn is_among(list: &str, text: &str) -> bool {
    const LONGEST: usize = 60;
    if text.len() > LONGEST {
        return false;
    }

    let key = Key::of(text);
    let word = key.as_str().trim_end_matches('.');
    let spaced = word.replace(['-', '_'], " ");
    let mut words = list.as_bytes().split(|byte| *byte == b'|');
    words.any(|known| known == word.as_bytes() || known == spaced.as_bytes())
}

pub fn is_tick(text: &str) -> bool {
    is_among(TICKS, text)
}

/// An `x` is a tick where it stands alone, and a no among other ticks.
pub fn is_cross(text: &str) -> bool {
    text.eq_ignore_ascii_case("x")
}

pub fn flag(text: &str) -> Result<bool, ValueError> {
    if is_among(YES, text) || is_tick(text) || is_cross(text) {
        Ok(true)
    } else if is_among(NO, text) {
        Ok(false)
    } else {
        Err(ValueError::NotAFlag(text.into()))
    }
}

/// The meaning that a short phrase has by one of its words, as `Voluntarily terminated` has.
fn by_one_word(text: &str, lists: &[(&str, Meaning)]) -> Option<Meaning> {
    const MAX_WORDS: usize = 5;
    let words = text
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty());
    let words: Vec<_> = words.take(MAX_WORDS + 1).collect();
    let has = |list: &str| words.iter().any(|word| is_among(list, word));
    let (_, meaning) = lists
        .iter()
        .find(|(list, _)| words.len() <= MAX_WORDS && has(list))?;
    (!has(HEDGES)).then_some(*meaning)
}

fn employment(text: &str) -> Option<Meaning> {
    // A status may have a detail, as in `Terminated - Voluntary` or `Active (Full-time)`.
    let spaced = text.replace(" - ", "/");
    let mut parts = spaced
        .split([',', '(', ')', ':', '/', '–'])
        .map(str::trim)
        .filter(|it| !it.is_empty());
    let head = parts.next()?;
    let is_known = |part: &str| is_among(AWAY, part) || is_among(EMPLOYED, part);
    let names_leaving = text
        .split(|c: char| !c.is_alphanumeric())
        .any(|word| is_among(GONE_IN_PHRASE, word));

    if is_among(GONE, head) {
        Some(Meaning::Inactive)
    } else if is_among(EMPLOYED, text) {
        Some(Meaning::Active)
    } else if names_leaving {
        by_one_word(text, &[(GONE_IN_PHRASE, Meaning::Inactive)])
    } else {
        let is_employed = is_among(EMPLOYED, head) || head.to_lowercase().contains("leave");
        (is_known(head) && (is_employed || parts.all(is_known))).then_some(Meaning::Neither)
    }
}

fn progress(text: &str) -> Option<Meaning> {
    let lists = [
        (RUNNING, Meaning::Active),
        (PLANNED, Meaning::Active),
        (OVER, Meaning::Inactive),
        (CALLED_OFF, Meaning::Cancelled),
    ];
    let whole = lists
        .iter()
        .find(|(list, _)| is_among(list, text))
        .map(|(_, meaning)| *meaning);
    whole.or_else(|| {
        by_one_word(
            text,
            &[
                (CALLED_OFF, Meaning::Cancelled),
                (OVER_IN_PHRASE, Meaning::Inactive),
            ],
        )
    })
}

/// What a word says of a user or an engagement, whatever its column is called. A flag says nothing.
pub fn status(table: TableKind, text: &str) -> Option<Meaning> {
    match table {
        TableKind::Users => employment(text),
        _ => progress(text),
    }
}

pub fn is_planned(text: &str) -> bool {
    is_among(PLANNED, text)
}

pub fn is_unsure(text: &str) -> bool {
    is_among(UNSURE, text)
}

/// Whether a text says that a date is yet to be set.
pub fn is_undated(text: &str) -> bool {
    is_among(UNDATED, text)
}

pub fn says_no_parent(text: &str) -> bool {
    is_among(NO_PARENT, text)
}

/// Whether a text is something that people write in place of a value, such as `n/a`.
pub fn is_placeholder(text: &str) -> bool {
    is_among(PLACEHOLDERS, text)
}

/// Whether a text is what a spreadsheet writes for a failed formula or a column that is too narrow.
pub fn is_spreadsheet_error(text: &str) -> bool {
    const ERRORS: [&str; 9] = [
        "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#NV",
    ];
    ERRORS.contains(&text) || (text.len() > 2 && text.bytes().all(|byte| byte == b'#'))
}

/// Turns a spreadsheet's `417.0` back into `417`. Refuses `1.23457E+11`, which has lost digits.
pub fn identifier(text: &str) -> Result<&str, ValueError> {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    if text.contains("E+") && text.replace(',', ".").parse::<f64>().is_ok() {
        return Err(ValueError::ShortenedNumber(text.into()));
    }
    // An apostrophe before a number tells a spreadsheet to keep the number as text.
    let text = text
        .strip_prefix('\'')
        .filter(|it| is_digits(it))
        .unwrap_or(text);
    Ok(text
        .strip_suffix(".0")
        .filter(|whole| is_digits(whole))
        .unwrap_or(text))
}

pub fn compartment(text: &str) -> Result<u16, ValueError> {
    let number = Key::of(text).as_str().replace(',', ".").parse::<f64>().ok();
    let number = number.filter(|number| number.fract() == 0.0 && (1.0..=256.0).contains(number));
    number
        .map(|number| number as u16)
        .ok_or_else(|| ValueError::NotACompartment(text.into()))
}
