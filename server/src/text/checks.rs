//! Whether a text is fit to be stored.

use super::{display::quoted, key::Key};

pub const MAX_NAME_CHARS: usize = 200;

const MAX_NOTE_CHARS: usize = 2000;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum TextError {
    #[error("a name has at most {MAX_NAME_CHARS} characters")]
    NameTooLong,
    #[error("a name cannot hold the unprintable character U+{:04X}", u32::from(*.0))]
    Unprintable(char),
    #[error("a name is required")]
    NoName,
    #[error("{} is not one e-mail address", quoted(.0))]
    NotAnAddress(String),
    #[error("this text has at most {MAX_NOTE_CHARS} characters")]
    NoteTooLong,
    #[error("this text cannot hold control characters")]
    ControlCharacter,
    #[error("give a reason")]
    NoReason,
}

pub fn check_name(name: &str) -> Result<(), TextError> {
    let unprintable =
        |c: &char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}');
    if name.chars().count() > MAX_NAME_CHARS {
        Err(TextError::NameTooLong)
    } else if let Some(c) = name.chars().find(unprintable) {
        Err(TextError::Unprintable(c))
    } else if Key::of(name).as_str().is_empty() {
        Err(TextError::NoName)
    } else {
        Ok(())
    }
}

pub fn check_email(address: &str) -> Result<(), TextError> {
    check_name(address)?;
    let has_both_parts = address.split_once('@').is_some_and(|(mailbox, domain)| {
        !mailbox.is_empty() && !domain.is_empty() && !domain.contains('@')
    });

    if has_both_parts && !address.contains(|c: char| c.is_whitespace() || "<>,;".contains(c)) {
        Ok(())
    } else {
        Err(TextError::NotAnAddress(address.into()))
    }
}

pub fn check_note(note: &str) -> Result<(), TextError> {
    if note.chars().count() > MAX_NOTE_CHARS {
        Err(TextError::NoteTooLong)
    } else if note
        .chars()
        .any(|c| c.is_control() && !matches!(c, '\n' | '\r' | '\t'))
    {
        Err(TextError::ControlCharacter)
    } else {
        Ok(())
    }
}

pub fn check_reason(reason: &str) -> Result<(), TextError> {
    if Key::of(reason).as_str().is_empty() {
        Err(TextError::NoReason)
    } else {
        check_note(reason)
    }
}
