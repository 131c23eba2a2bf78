//! Hashes of texts.

use sha2::{Digest, Sha256};

/// SHA-256 in hex of several parts, each framed by its length so that no two lists collide.
pub fn digest<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        absorb(&mut hasher, part.as_ref());
    }
    hex::encode(hasher.finalize())
}

pub fn absorb(hasher: &mut Sha256, part: &[u8]) {
    hasher.update((part.len() as u64).to_be_bytes());
    hasher.update(part);
}

/// The first `length` hex digits of [`digest`].
pub fn short_digest<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>, length: usize) -> String {
    let mut hash = digest(parts);
    hash.truncate(length);
    hash
}
