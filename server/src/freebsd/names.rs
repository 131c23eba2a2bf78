//! Names that a host accepts. Each depends on nothing but its own record, so it never shifts.

use unicode_normalization::UnicodeNormalization;

use crate::text::{Key, short_digest};

const MAX_LENGTH: usize = 32;
const HASH_LENGTH: usize = 10;
pub const WALL_CLASS_PREFIX: &str = "lgw_";

/// The accounts and groups of a stock system.
const RESERVED: &str = "root toor daemon operator bin tty kmem games news man sshd smmsp mailnull bind unbound \
    proxy uucp pop \
    auditdistd www ntpd hast tests nobody nogroup wheel sys mail staff guest video realtime idletime dialer network audit \
    authpf ftp u2f audio";

fn is_allowed(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-')
}

pub fn account(login: &str) -> String {
    let looks_generated = login
        .rsplit_once('_')
        .is_some_and(|(_, end)| end.len() == HASH_LENGTH && end.bytes().all(|byte| byte.is_ascii_hexdigit()));
    let is_reserved = login.starts_with('_') || RESERVED.split(' ').any(|name| name == login);
    let starts_well = login.starts_with(|c: char| c.is_ascii_alphabetic());
    if starts_well && login.len() <= MAX_LENGTH && login.chars().all(is_allowed) && !is_reserved && !looks_generated {
        return login.to_owned();
    }
    let letters = login.nfkd().map(|c| if c == ' ' { '_' } else { c }).filter(|c| is_allowed(*c));
    let stem: String = letters.skip_while(|c| !c.is_ascii_alphabetic()).take(MAX_LENGTH - HASH_LENGTH - 1).collect();
    format!("{}_{}", if stem.is_empty() { "u" } else { &stem }, short_digest([Key::of(login).as_str()], HASH_LENGTH))
}

/// Named by its label, so that a class never changes its meaning under a running account.
pub fn class(slug: &str, label: &str, has_companies: bool) -> String {
    format!("{}{}", if has_companies { WALL_CLASS_PREFIX } else { "lg_" }, short_digest([slug, label], 16))
}
