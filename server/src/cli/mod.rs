//! The command line.

mod admin;
mod database;
mod files;
mod output;
mod pipeline;
mod remote;
mod serve;
mod settings;
mod sign_on;

use std::{path::PathBuf, process::ExitCode};

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use self::{output::say, settings::DatabaseOption};
use crate::{
    error::{Result, internal},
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
    /// Print a server's policy as a file to keep in git.
    Pull(pipeline::Pull),
    /// Show what a policy file would change on a server. Exits 0 for no change, 2 for changes, and 1 for an error.
    Plan(pipeline::Plan),
    /// Make exactly the changes of a saved plan, or none.
    Apply(pipeline::Apply),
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
    /// Print a shell's completions for this command.
    Completions { shell: clap_complete::Shell },
    /// Write a manual page for each command into a folder.
    ManualPages { folder: PathBuf },
}

#[derive(Args)]
struct Stored<C: Subcommand> {
    #[command(subcommand)]
    command: C,
    #[command(flatten)]
    database: DatabaseOption,
}

fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "latticegate", &mut script);
    say(String::from_utf8_lossy(&script))
}

async fn execute(command: Command) -> Result<ExitCode> {
    match command {
        Command::Serve(options) => serve::run(*options).await?,
        Command::Test { policy_file } => files::test(&policy_file)?,
        Command::Pull(options) => pipeline::pull(options).await?,
        Command::Plan(options) => return pipeline::plan(options).await,
        Command::Apply(options) => pipeline::apply(options).await?,
        Command::Export {
            policy_file,
            out,
            classes,
            org,
        } => files::export(&policy_file, &out, classes, org)?,
        Command::Token(Stored { command, database }) => {
            admin::token(command, &database.url()?).await?
        }
        Command::Operator(Stored { command, database }) => {
            admin::operator(command, &database.url()?).await?
        }
        Command::Audit(Stored { command, database }) => {
            database::audit(command, &database.url()?).await?
        }
        Command::Backup { file, database } => database::backup(&file, &database.url()?).await?,
        Command::Accept { database } => database::accept(&database.url()?).await?,
        Command::Restore {
            file,
            replace,
            database,
        } => {
            let occupied = match replace {
                true => IfOccupied::Replace,
                false => IfOccupied::Refuse,
            };
            database::restore(&file, occupied, &database.url()?).await?
        }
        Command::Completions { shell } => completions(shell)?,
        Command::ManualPages { folder } => std::fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(Command::command(), &folder))
            .map_err(files::failed_on(&folder))?,
    }
    Ok(ExitCode::SUCCESS)
}

fn start(command: Command) -> Result<ExitCode> {
    settings::start_log()?;
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    let runtime = runtime.enable_all().build().map_err(internal)?;

    let result = runtime.block_on(execute(command));
    // Do not wait for work that has missed the shutdown deadline.
    runtime.shutdown_background();
    result
}

/// Runs the `latticegate` command with this process's arguments.
pub fn run() -> ExitCode {
    let parser = settings::without_empty_variables(Command::command());
    let parsed = parser.try_get_matches();
    let command = match parsed.and_then(|matches| Command::from_arg_matches(&matches)) {
        Ok(command) => command,
        // The parser's own status for a mistake is 2, which a pipeline would take for changes.
        Err(mistake) if mistake.use_stderr() && is_planning() => {
            let _ = mistake.print();
            return ExitCode::FAILURE;
        }
        Err(other) => other.exit(),
    };

    start(command).unwrap_or_else(|error| {
        output::report(&error);
        ExitCode::FAILURE
    })
}

fn is_planning() -> bool {
    std::env::args_os().skip(1).any(|word| word == "plan")
}
