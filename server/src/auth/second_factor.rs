//! Codes from an authenticator app (TOTP, RFC 6238), and recovery codes.

use totp_rs::{Builder, Secret, Totp};

use super::secrets;
use crate::{
    error::{Code, Result, internal},
    time::Time,
};

const RECOVERY_CODES: usize = 10;

/// Checks one operator's codes. It has no `Debug`, so that the secret cannot reach a log.
pub struct Authenticator(Totp);

impl Authenticator {
    /// Makes a random secret in Base32, the form that authenticator apps take.
    pub fn new_secret() -> Result<String> {
        Ok(Secret::new_stack(secrets::random_bytes()?).to_base32())
    }

    pub fn of(secret: &str, operator: &str) -> Result<Self> {
        let damaged = || Code::Invalid.because("the key is damaged; open this page again");
        let builder = Builder::new()
            .with_secret(Secret::try_from_base32(secret).map_err(|_| damaged())?)
            .with_issuer(Some("Latticegate"))
            // A colon would be read as the separator between the issuer and the account.
            .with_account_name(operator.replace(':', " "));

        builder.build().map(Self).map_err(|_| damaged())
    }

    /// The URL that an authenticator app reads from a QR code.
    pub fn url(&self) -> Result<String> {
        self.0.to_url().map_err(internal)
    }

    /// The 30-second step of a valid code. The current step and its two neighbours are accepted.
    pub fn step_of(&self, code: &str, now: Time) -> Option<i64> {
        let step = self
            .0
            .check(&as_typed(code), now.seconds().unsigned_abs())?;
        step.try_into().ok()
    }
}

/// Removes the spaces and hyphens that people type into a code, and lowers its case.
fn as_typed(code: &str) -> String {
    code.chars()
        .filter(char::is_ascii_alphanumeric)
        .map(|c| c.to_ascii_lowercase())
        .collect()
}

/// Makes a set of recovery codes. Each has 80 random bits, so a fast hash protects it enough.
pub fn new_recovery_codes() -> Result<Vec<String>> {
    let new = |_| {
        let digits = hex::encode(secrets::random_bytes::<10>()?);
        Ok([0, 5, 10, 15]
            .map(|start| &digits[start..start + 5])
            .join("-"))
    };
    (0..RECOVERY_CODES).map(new).collect()
}

pub fn recovery_hash(code: &str) -> String {
    secrets::stored_hash(&as_typed(code))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_code_of_the_rfc_is_taken_in_its_own_half_minute_and_the_two_beside_it() {
        let app = Authenticator::of("GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ", "a:b").unwrap();
        let step_at =
            |offset: i64| app.step_of("081 804", Time(0).plus_seconds(1_111_111_109 + offset));

        let step = Some(37_037_036);
        assert_eq!(
            [-60, -30, 0, 30, 60].map(step_at),
            [None, step, step, step, None]
        );
    }
}
