//! Settings that come from variables and from files.

use std::path::{Path, PathBuf};

use clap::{Args, Command};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::EnvFilter;

use super::files::failed_on;
use crate::{
    error::{Code, Result},
    text::quoted,
};

const LOG: &str = "LATTICEGATE_LOG";

/// Takes an empty variable as unset, since that is what Compose and systemd make of a missing value.
/// The database's are the exception: the default would then be another database.
pub fn without_empty_variables(command: Command) -> Command {
    let command = command.mut_args(|argument| {
        let is_empty = argument.get_env().is_some_and(|name| {
            let is_database = name.to_string_lossy().contains("DATABASE");
            !is_database && std::env::var_os(name).is_some_and(|value| value.is_empty())
        });
        if is_empty {
            argument.env(None)
        } else {
            argument
        }
    });
    command.mut_subcommands(without_empty_variables)
}

/// A secret that is given as it is, or as the name of a file that holds it.
pub fn secret(given: Option<String>, file: Option<&Path>) -> Result<Option<String>> {
    let Some(path) = file else { return Ok(given) };
    let text = std::fs::read_to_string(path).map_err(failed_on(path))?;
    match text.trim_end_matches(['\r', '\n']) {
        "" => Err(Code::Invalid.because(format!("{} is empty", path.display()))),
        text => Ok(Some(text.into())),
    }
}

#[derive(Args)]
pub struct DatabaseOption {
    /// sqlite://PATH or postgres://USER:PASSWORD@HOST/DATABASE. By default, sqlite://latticegate.db
    #[arg(long, global = true, value_name = "URL")]
    #[arg(env = "LATTICEGATE_DATABASE_URL", hide_env_values = true)]
    database_url: Option<String>,
    /// A file that holds that URL.
    #[arg(long, global = true, value_name = "FILE")]
    #[arg(env = "LATTICEGATE_DATABASE_URL_FILE")]
    database_url_file: Option<PathBuf>,
}

impl DatabaseOption {
    pub fn url(&self) -> Result<String> {
        // The parser does not compare options that stand on both sides of a subcommand.
        if self.database_url.is_some() && self.database_url_file.is_some() {
            let cause = "the database is named both by a URL and by a file; give one of them";
            return Err(Code::Invalid.because(cause));
        }
        let url = secret(self.database_url.clone(), self.database_url_file.as_deref())?;
        Ok(url.unwrap_or_else(|| "sqlite://latticegate.db".into()))
    }
}

/// Reads a filter of the log. The library takes an unknown word for the name of a module, and then
/// logs nothing else.
fn log_filter(text: &str) -> Result<EnvFilter> {
    let refusal = |part: &str| {
        Code::Invalid.because(format!(
            "{LOG} has {}; write off, error, warn, info, debug or trace, or latticegate=LEVEL",
            quoted(part)
        ))
    };
    let parts = text
        .split(',')
        .map(|part| match part.trim().rsplit_once('=') {
            Some((module, level)) if level.eq_ignore_ascii_case("warning") => {
                format!("{module}=warn")
            }
            None if part.trim().eq_ignore_ascii_case("warning") => "warn".into(),
            _ => part.trim().into(),
        });
    let parts: Vec<String> = parts.filter(|part| !part.is_empty()).collect();

    let covers_us =
        |part: &String| part.parse::<LevelFilter>().is_ok() || part.starts_with("latticegate");
    if !parts.iter().any(covers_us)
        && let Some(word) = parts.iter().find(|part| !part.contains('='))
    {
        return Err(refusal(word));
    }
    EnvFilter::try_new(parts.join(",")).map_err(|_| refusal(text))
}

pub fn start_log() -> Result<()> {
    let given = std::env::var(LOG).unwrap_or_default();
    let filter = match given.trim() {
        "" => log_filter("error,latticegate=info"),
        given => log_filter(given),
    };

    // A log that cannot be written, as on a full disk, must not take requests down with it.
    let _ = tracing_subscriber::fmt()
        .json()
        .with_span_list(false)
        .with_env_filter(filter?)
        .with_writer(std::io::stderr)
        .log_internal_errors(false)
        .try_init();
    Ok(())
}
