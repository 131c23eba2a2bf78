//! Account and class names that a host accepts. Each depends only on its own record, so is stable.

use std::sync::LazyLock;

use foldhash::HashSet;
use unicode_normalization::UnicodeNormalization;

use crate::{
    policy::ids::CompanyId,
    text::{Key, short_digest},
};

const MAX_LENGTH: usize = 32;
const HASH_LENGTH: usize = 10;
const CLASS_HASH_LENGTH: usize = 16;
const CLASS_PREFIX: &str = "lg_";
pub const WALL_CLASS_PREFIX: &str = "lgw_";
/// The login class of the host's administrators. Its name is the same in every bundle.
pub const ADMIN_CLASS: &str = "lg_admin";

/// The accounts and groups of a stock system.
const RESERVED: &str = "root toor daemon operator bin tty kmem games news man sshd smmsp mailnull \
                        bind unbound proxy uucp pop auditdistd www ntpd hast tests nobody nogroup \
                        wheel sys mail staff guest video realtime idletime dialer network audit \
                        authpf ftp u2f audio";

fn is_allowed(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-')
}

/// Whether a login's name can be used unchanged as the name of its account.
pub fn is_accepted(login: &str) -> bool {
    static TAKEN: LazyLock<HashSet<&str>> = LazyLock::new(|| RESERVED.split(' ').collect());
    let is_hash =
        |end: &str| end.len() == HASH_LENGTH && end.bytes().all(|byte| byte.is_ascii_hexdigit());
    login.len() <= MAX_LENGTH
        && login.starts_with(|c: char| c.is_ascii_alphabetic())
        && login.chars().all(is_allowed)
        && !TAKEN.contains(login)
        && !login.rsplit_once('_').is_some_and(|(_, end)| is_hash(end))
}

pub fn account(login: &str) -> String {
    if is_accepted(login) {
        return login.to_owned();
    }

    let letters = login
        .nfkd()
        .map(|c| if c == ' ' { '_' } else { c })
        .filter(|c| is_allowed(*c));
    let stem: String = letters
        .skip_while(|c| !c.is_ascii_alphabetic())
        .take(MAX_LENGTH - HASH_LENGTH - 1)
        .collect();

    format!(
        "{}_{}",
        if stem.is_empty() { "u" } else { &stem },
        short_digest([Key::of(login).as_str()], HASH_LENGTH)
    )
}

/// Names a class by a hash of its label, so that it never changes meaning under a running account.
pub fn class(slug: &str, label: &str, companies: &[CompanyId]) -> String {
    format!(
        "{}{}",
        if companies.is_empty() {
            CLASS_PREFIX
        } else {
            WALL_CLASS_PREFIX
        },
        short_digest([slug, label], CLASS_HASH_LENGTH)
    )
}

/// The class of the accounts that the installer has locked.
pub fn retired_class(slug: &str) -> String {
    class(slug, "retired", &[])
}

/// Whether `class` could have made this name.
pub fn is_exported_class(name: &str) -> bool {
    let hash = name
        .strip_prefix(WALL_CLASS_PREFIX)
        .or(name.strip_prefix(CLASS_PREFIX));
    hash.is_some_and(|hash| {
        hash.len() == CLASS_HASH_LENGTH && hash.bytes().all(|byte| byte.is_ascii_hexdigit())
    })
}
