//! The command line.

mod admin;
mod database;
mod files;
mod serve;
mod sign_on;

use std::{path::PathBuf, process::ExitCode};

use clap::{Args, Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use crate::{
    error::{Error, Result, internal},
    freebsd::export::Classes,
    store::restore::IfOccupied,
};

/// The name under which the access log records these commands.
const ACTOR: &str = "command line";

/// Mandatory access control: Biba, MLS and the Chinese Wall.
#[derive(Parser)]
#[command(name = "latticegate", version)]
enum Command {
    /// Run the service.
    Serve(Box<serve::ServeOptions>),
    /// Validate a policy file and run its assertions, with no server. Exits 1 if one fails.
    Test { policy_file: PathBuf },
    /// Write the FreeBSD bundle of a policy file, with no server.
    Export {
        policy_file: PathBuf,
        #[arg(long, value_name = "DIR", env = "LATTICEGATE_OUT")]
        out: PathBuf,
        #[arg(long, value_enum, default_value = "used", env = "LATTICEGATE_CLASSES")]
        classes: Classes,
        /// Names the bundle's block in login.conf. By default it comes from the file's name.
        #[arg(long, value_name = "SLUG", env = "LATTICEGATE_ORG")]
        org: Option<String>,
    },
    /// Create, list and revoke API tokens.
    Token(Stored<admin::TokenCommand>),
    /// Recover an operator's password.
    Operator(Stored<admin::OperatorCommand>),
    /// Check the audit trail.
    Audit(Stored<database::AuditCommand>),
    /// Write the whole database to a file. A server may be running.
    Backup {
        /// A new file, or - for standard output.
        file: PathBuf,
        #[command(flatten)]
        database: DatabaseOption,
    },
    /// Fill a database, of either kind, from a backup. A server may be running.
    Restore {
        /// The backup, or - for standard input.
        file: PathBuf,
        /// Discard what the database holds.
        #[arg(long)]
        replace: bool,
        #[command(flatten)]
        database: DatabaseOption,
    },
    /// Let servers decide again on a database that has gone back in time, as it now is.
    Accept {
        #[command(flatten)]
        database: DatabaseOption,
    },
}

#[derive(Args)]
struct Stored<C: Subcommand> {
    #[command(subcommand)]
    command: C,
    #[command(flatten)]
    database: DatabaseOption,
}

#[derive(Args)]
struct DatabaseOption {
    /// sqlite://PATH or postgres://USER:PASSWORD@HOST/DATABASE
    #[arg(
        long = "database-url",
        global = true,
        env = "LATTICEGATE_DATABASE_URL",
        hide_env_values = true,
        default_value = "sqlite://latticegate.db"
    )]
    url: String,
}

/// Prints a line. Unlike `println!`, it does not panic on a closed pipe, as after `| head`.
fn say(line: impl std::fmt::Display) {
    use std::io::Write;
    let _ = writeln!(std::io::stdout(), "{line}");
}

async fn execute(command: Command) -> Result<()> {
    match command {
        Command::Serve(options) => serve::run(*options).await,
        Command::Test { policy_file } => files::test(&policy_file),
        Command::Export {
            policy_file,
            out,
            classes,
            org,
        } => files::export(&policy_file, &out, classes, org),
        Command::Token(Stored { command, database }) => admin::token(command, &database.url).await,
        Command::Operator(Stored { command, database }) => {
            admin::operator(command, &database.url).await
        }
        Command::Audit(Stored { command, database }) => {
            database::audit(command, &database.url).await
        }
        Command::Backup { file, database } => database::backup(&file, &database.url).await,
        Command::Accept { database } => database::accept(&database.url).await,
        Command::Restore {
            file,
            replace,
            database,
        } => {
            database::restore(
                &file,
                if replace {
                    IfOccupied::Replace
                } else {
                    IfOccupied::Refuse
                },
                &database.url,
            )
            .await
        }
    }
}

fn report(error: &Error) {
    if error.faults.len() < 2 {
        return eprintln!("error: {error}");
    }
    eprintln!("error: {} faults", error.faults.len());
    for fault in error.faults.iter() {
        eprintln!("  {fault}");
    }
}

/// Runs the `latticegate` command with this process's arguments.
pub fn run() -> ExitCode {
    let command = Command::parse();
    let filter = EnvFilter::try_from_env("LATTICEGATE_LOG")
        .unwrap_or_else(|_| EnvFilter::new("error,latticegate=info"));

    // A log that cannot be written, as on a full disk, must not take requests down with it.
    let _ = tracing_subscriber::fmt()
        .json()
        .with_span_list(false)
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .log_internal_errors(false)
        .try_init();
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .build()
        .map_err(internal);

    let result = runtime.and_then(|runtime| {
        let result = runtime.block_on(execute(command));
        // Do not wait for work that has missed the shutdown deadline.
        runtime.shutdown_background();
        result
    });

    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            report(&error);
            ExitCode::FAILURE
        }
    }
}
