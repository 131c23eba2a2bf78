//! Names, and other text that users write.

mod checks;
mod digest;
mod display;
pub mod garbling;
mod key;
pub mod likeness;
pub mod search;
pub mod slips;
mod unique_keys;
mod urls;
mod words;

pub use self::{
    checks::{TextError, check_email, check_name, check_note, check_reason},
    digest::{absorb, digest, short_digest},
    display::{counted, excerpt, quoted, some_of, without_direction_controls},
    key::{Key, Name, appearances},
    search::SortKey,
    unique_keys::unique_keys,
    urls::{STRAY_PASSWORD, has_stray_password},
    words::one_of,
};
