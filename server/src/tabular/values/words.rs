//! The words with which tables say yes, no, over, and nothing.

use super::errors::ValueError;
use crate::text::Key;

const YES: &str = "true|yes|y|1|1.0|t|on|ja|oui|sí|si|wahr|vrai";
const NO: &str = "false|no|n|0|0.0|f|off|nein|non|nei|nej|falsch|faux|☐";
const TICKS: &str = "x|✓|✔|☑|✅|√|•";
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
    active|open|ongoing|current|running|live|in progress|started|assigned|staffed|confirmed|\
    booked|scheduled|planned|upcoming|future";
const OVER: &str = "\
    ended|end|complete|completed|closed|finished|done|past|prior|inactive|terminated|expired|\
    rolled off|released";
const CALLED_OFF: &str = "cancelled|canceled|void|voided|withdrawn|rejected|declined";
const PLACEHOLDERS: &str = "\
    n/a|na|n.a|#n/a|none|null|nil|nan|-|--|---|–|—|?|0|unknown|tbd|tbc|unclassified|\
    unassigned|not applicable|not available|not classified|not set|(blank)|(none)|blank|\
    no class";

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

pub fn flag(text: &str) -> Result<bool, ValueError> {
    if is_among(YES, text) || is_tick(text) {
        Ok(true)
    } else if is_among(NO, text) {
        Ok(false)
    } else {
        Err(ValueError::NotAFlag(text.into()))
    }
}

/// What a status cell says of a user.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Employment {
    Employed,
    Away,
    Gone,
}

pub fn employment(text: &str) -> Result<Employment, ValueError> {
    // Take the status without its detail, as in `Terminated - Voluntary` or `Active (Full-time)`.
    let head = text
        .split([',', '(', ':', '/', '–'])
        .next()
        .unwrap_or(text)
        .split(" - ")
        .next()
        .unwrap_or(text);
    match flag(text) {
        // `T` is refused: it means “true” in one export and “terminated” in another.
        _ if text.eq_ignore_ascii_case("t") => {}
        Ok(true) => return Ok(Employment::Employed),
        Ok(false) => return Ok(Employment::Gone),
        Err(_) if is_among(GONE, head) => return Ok(Employment::Gone),
        Err(_) if is_among(EMPLOYED, text) => return Ok(Employment::Employed),
        Err(_) if is_among(AWAY, head) || is_among(EMPLOYED, head) => return Ok(Employment::Away),
        Err(_) => {}
    }

    Err(ValueError::NotAnEmployment(text.into()))
}

/// What a status cell says of an engagement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StatusWord {
    Running,
    Over,
    CalledOff,
}

pub fn progress(text: &str) -> Result<StatusWord, ValueError> {
    let lists = [
        (RUNNING, StatusWord::Running),
        (YES, StatusWord::Running),
        (OVER, StatusWord::Over),
        (NO, StatusWord::Over),
        (CALLED_OFF, StatusWord::CalledOff),
    ];
    let found = lists
        .into_iter()
        .find(|(list, _)| is_among(list, text) && !text.eq_ignore_ascii_case("t"));

    found
        .map(|(_, progress)| progress)
        .ok_or_else(|| ValueError::NotAProgress(text.into()))
}

pub fn is_status(text: &str) -> bool {
    flag(text).is_ok() || employment(text).is_ok() || progress(text).is_ok()
}

/// Whether a word says that someone has left, or that work is over, whatever its column is called.
pub fn says_over(text: &str) -> bool {
    text.len() > 4
        && [GONE, OVER, CALLED_OFF]
            .iter()
            .any(|list| is_among(list, text))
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
