//! The database's URL. Any part that the driver would ignore is refused, since it may be the part
//! that asks for TLS.

use std::{
    fs::File,
    io,
    path::{Path, PathBuf},
};

use percent_encoding::percent_decode_str;
use sqlx::postgres::PgSslMode;
use url::Url;

use crate::{
    error::{Code, Error, Result},
    text::{STRAY_PASSWORD, has_stray_password, quoted},
};

const PARAMETERS: [&str; 12] = [
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
];
/// Further parameters that the driver accepts, and that our error message does not list.
const OTHER_PARAMETERS: [&str; 6] = [
    "ssl-mode",
    "ssl-root-cert",
    "ssl-ca",
    "ssl-cert",
    "ssl-key",
    "statement-cache-capacity",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Sqlite,
    Postgres,
}

/// A checked database URL. It has no `Debug`, so that the password cannot reach a log.
#[derive(Clone)]
pub struct DatabaseAddress {
    pub url: String,
    pub dialect: Dialect,
    /// The path of the database file, for SQLite.
    pub file: Option<PathBuf>,
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    Code::Invalid.because(format!("the database URL {cause}"))
}

/// A path from the root, which shows when a command was run in the wrong folder.
pub fn full(path: &Path) -> String {
    let absolute = std::path::absolute(path);
    absolute.as_deref().unwrap_or(path).display().to_string()
}

impl DatabaseAddress {
    /// What to call the database in a message. It has no password.
    pub fn name(&self) -> String {
        if let Some(path) = &self.file {
            return full(path);
        }
        let url = Url::parse(&self.url).ok();
        let path = url.as_ref().map_or("", |url| url.path().trim_matches('/'));
        format!("{} in PostgreSQL", quoted(path))
    }

    pub fn parse(url: &str) -> Result<Self> {
        let (dialect, file) = match url.split_once("://") {
            Some(("sqlite", rest)) if !rest.is_empty() && !rest.starts_with(":memory:") => {
                let path = rest.split('?').next().unwrap_or(rest);
                let path = percent_decode_str(path).decode_utf8_lossy().into_owned();
                (Dialect::Sqlite, Some(path.into()))
            }
            Some(("postgres" | "postgresql", _)) => {
                check_parameters(url)?;
                check_environment()?;
                (Dialect::Postgres, None)
            }
            _ => {
                return Err(invalid(
                    "is sqlite://PATH or postgres://USER:PASSWORD@HOST/DATABASE",
                ));
            }
        };

        Ok(Self {
            url: url.into(),
            dialect,
            file,
        })
    }
}

fn check_parameters(url: &str) -> Result<()> {
    let url = Url::parse(url).map_err(|cause| invalid(format!("cannot be read: {cause}")))?;
    if url.fragment().is_some() {
        return Err(invalid(
            "has a #, and all after it would be ignored; write it as %23",
        ));
    }

    if has_stray_password(&url) {
        return Err(invalid(STRAY_PASSWORD));
    }

    for (name, _) in url.query_pairs() {
        let is_known = PARAMETERS.contains(&&*name)
            || OTHER_PARAMETERS.contains(&&*name)
            || (name.starts_with("options[") && name.ends_with(']'));
        if !is_known {
            return Err(invalid(format!(
                "has the unknown parameter {}; those known are {}",
                quoted(&name),
                PARAMETERS.join(", ")
            )));
        }
    }
    Ok(())
}

/// Refuses a misspelt `PGSSLMODE`, which the driver would silently take for `prefer`.
fn check_environment() -> Result<()> {
    match std::env::var("PGSSLMODE") {
        Ok(mode) if !mode.is_empty() && mode.parse::<PgSslMode>().is_err() => {
            let cause = format!("PGSSLMODE is {}, which is not an sslmode", quoted(&mode));
            Err(Code::Invalid.because(cause))
        }
        _ => Ok(()),
    }
}

/// Creates a new file that only its owner can read.
pub fn create_private(path: impl AsRef<Path>) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(path)
}
