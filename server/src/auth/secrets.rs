//! Making secrets, and keeping only their hashes.

use argon2::{
    Argon2,
    password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash},
};
use sha2::{Digest, Sha256};

use crate::error::{Code, Result, internal};

const PASSWORD_CHARS: std::ops::RangeInclusive<usize> = 12..=256;

pub fn random_bytes<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(internal)?;
    Ok(bytes)
}

pub fn new_id() -> Result<String> {
    random_bytes::<8>().map(hex::encode)
}

/// Makes a random secret. The prefix tells secret scanners and people what kind of secret it is.
pub fn new_secret(prefix: &str) -> Result<String> {
    Ok(format!("{prefix}{}", hex::encode(random_bytes::<24>()?)))
}

/// Hashes a secret from [`new_secret`]. A fast hash is enough for 192 random bits.
pub fn hash(secret: &str) -> [u8; 32] {
    Sha256::digest(secret).into()
}

pub fn stored_hash(secret: &str) -> String {
    hex::encode(hash(secret))
}

pub fn hash_password(password: &str) -> Result<String> {
    if !PASSWORD_CHARS.contains(&password.chars().count()) {
        let cause = format!(
            "a password has {} to {} characters",
            PASSWORD_CHARS.start(),
            PASSWORD_CHARS.end()
        );
        return Err(Code::Invalid.at("password", cause));
    }
    Ok(Argon2::default()
        .hash_password(password.as_bytes())
        .map_err(internal)?
        .to_string())
}

/// Checks a password. It takes as long with no hash, so timing does not show which operators exist.
pub fn verify_password(password: &str, hash: Option<&str>) -> bool {
    match hash.and_then(|hash| PasswordHash::new(hash).ok()) {
        Some(hash) => Argon2::default()
            .verify_password(password.as_bytes(), &hash)
            .is_ok(),
        None => {
            let _ = std::hint::black_box(Argon2::default().hash_password(password.as_bytes()));
            false
        }
    }
}
