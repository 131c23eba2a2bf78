//! `pull`, `plan` and `apply`: keeping a server's policy in a file.

use std::{
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
    process::ExitCode,
};

use clap::Args;
use reqwest::Method;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    files::{failed_on, read_policy},
    remote::{Remote, ServerOptions},
    say,
};
use crate::{
    encoding,
    error::{Code, Result, internal},
    policy::document::Document,
    service::plan::PolicyPlan,
    store::create_private,
    text::counted,
};

const CHANGES: u8 = 2;
const NO_CHANGES: &str = "No changes. Applying the file would leave the policy as it is.";
const PLAN_FORMAT: &str = "latticegate-plan-1";

#[derive(Args)]
pub struct Pull {
    #[command(flatten)]
    server: ServerOptions,
    #[arg(long, value_name = "SLUG", env = "LATTICEGATE_ORG")]
    org: String,
    /// Write this file in place of standard output. If the pull fails, the file stays as it was.
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Plan {
    policy_file: PathBuf,
    #[command(flatten)]
    server: ServerOptions,
    #[arg(long, value_name = "SLUG", env = "LATTICEGATE_ORG")]
    org: String,
    /// Save the plan, with the policy in it, for `apply`.
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Apply {
    /// What `plan --out` saved.
    plan_file: PathBuf,
    #[command(flatten)]
    server: ServerOptions,
    /// Refuse a plan that was made for another organization.
    #[arg(long, value_name = "SLUG", env = "LATTICEGATE_ORG")]
    org: Option<String>,
    /// The note for the audit trail, such as a commit's id.
    #[arg(long, short, value_name = "TEXT")]
    message: Option<String>,
    /// The reason, if the plan needs an override.
    #[arg(long = "override", value_name = "REASON")]
    override_reason: Option<String>,
    /// Make a request with this reason, for someone else to approve.
    #[arg(long, value_name = "REASON")]
    propose: Option<String>,
}

/// A file format: a field may be added with a default, but never renamed.
#[derive(Serialize, Deserialize)]
struct SavedPlan {
    format: String,
    org: String,
    digest: String,
    policy: String,
}

/// Replaces a file whole, or not at all.
fn replace(path: &Path, text: &str) -> Result<()> {
    // A link stays a link.
    let path = &path.canonicalize().unwrap_or_else(|_| path.into());
    if path.exists() && !path.is_file() {
        return std::fs::write(path, text).map_err(failed_on(path));
    }
    let mut draft = path.as_os_str().to_owned();
    draft.push(format!(".{}.part", std::process::id()));

    let written = create_private(&draft)
        .and_then(|_| std::fs::write(&draft, text))
        .and_then(|()| std::fs::rename(&draft, path));
    written.map_err(|cause| {
        let _ = std::fs::remove_file(&draft);
        failed_on(path)(cause)
    })
}

pub async fn pull(options: Pull) -> Result<()> {
    let remote = Remote::new(options.server, &options.org)?;
    let document: Document = remote.call(Method::GET, "/policy", &[], "").await?;
    let text = document.concise_toml().map_err(internal)?;
    match options.out {
        Some(path) => replace(&path, &text),
        None => say(text.trim_end()),
    }
}

fn section(title: &str, mark: &str, lines: &[String]) -> Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    say(title)?;
    for line in lines {
        say(format_args!("  {mark}{line}"))?;
    }
    say("")
}

/// What must not pass unseen. `apply` says it again, since its log is often the only one read.
fn warn_of(plan: &PolicyPlan) -> Result<()> {
    let undone = "This undoes or overwrites edits that were not made in the file:";
    section(undone, "! ", &plan.undone)?;
    section("This drops assertions:", "! ", &plan.dropped_assertions)
}

fn show(plan: &PolicyPlan) -> Result<()> {
    let openings = plan.openings.iter().map(|it| it.message.clone());
    section("This opens:", "! ", &openings.collect::<Vec<_>>())?;
    warn_of(plan)?;
    section("Changes:", "", &plan.changes)?;
    section("Notes:", "", &plan.notes)?;
    section(
        "To apply it, give --override REASON:",
        "! ",
        &plan.overrides,
    )?;

    if plan.needs_approval {
        say("It needs a second person. To apply it, give --propose REASON.\n")?;
    }
    say(format_args!(
        "Plan: {} to add, {} to change, {} to remove. Reads and writes: {} gained, {} lost.",
        plan.added, plan.updated, plan.removed, plan.gained, plan.lost
    ))
}

async fn plan_of(remote: &Remote, policy: &str) -> Result<PolicyPlan> {
    remote.call(Method::POST, "/policy/plan", &[], policy).await
}

pub async fn plan(options: Plan) -> Result<ExitCode> {
    let bytes = read_policy(&options.policy_file)?;
    let policy = encoding::unicode(&bytes)?
        .ok_or_else(|| Code::Malformed.because("the document is not UTF-8; save it as UTF-8"))?;
    if let Some(path) = &options.out {
        discard_earlier_plan(path)?;
    }

    let plan = plan_of(&Remote::new(options.server, &options.org)?, &policy).await?;
    match plan.changed {
        true => show(&plan)?,
        false => say(NO_CHANGES).and_then(|()| section("Notes:", "", &plan.notes))?,
    }

    if let Some(path) = &options.out {
        let saved = SavedPlan {
            format: PLAN_FORMAT.into(),
            org: options.org,
            digest: plan.digest,
            policy: policy.into(),
        };
        replace(path, &serde_json::to_string(&saved).map_err(internal)?)?;
    }
    Ok(ExitCode::from(if plan.changed { CHANGES } else { 0 }))
}

/// An earlier plan must not be applied in place of one that failed. Any other file is kept, since it
/// may be the policy itself.
fn discard_earlier_plan(path: &Path) -> Result<()> {
    match std::fs::metadata(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        Ok(file) if file.len() == 0 && file.is_file() => Ok(()),
        _ => saved_plan(path).and_then(|_| std::fs::remove_file(path).map_err(failed_on(path))),
    }
}

fn saved_plan(path: &Path) -> Result<SavedPlan> {
    let bytes = std::fs::read(path).map_err(failed_on(path))?;
    let saved = serde_json::from_slice::<SavedPlan>(&bytes).ok();
    saved.filter(|it| it.format == PLAN_FORMAT).ok_or_else(|| {
        let cause = format!("{} is not a plan that `plan --out` saved", path.display());
        Code::Malformed.because(cause)
    })
}

pub async fn apply(options: Apply) -> Result<()> {
    let saved = saved_plan(&options.plan_file)?;
    if let Some(org) = options.org.filter(|org| *org != saved.org) {
        let cause = format!("this plan is for {}, and not for {org}", saved.org);
        return Err(Code::Invalid.because(cause));
    }
    let remote = Remote::new(options.server, &saved.org)?;
    // The server compares the digests itself, under its lock. This plan is for the warnings.
    let plan = plan_of(&remote, &saved.policy).await?;

    // A request keeps only its reason, which is the note of its audit entry too.
    let reason = options.propose.map(|reason| match &options.message {
        Some(message) => format!("{reason} ({message})"),
        None => reason,
    });
    let given = [
        ("digest", Some(&saved.digest)),
        ("message", options.message.as_ref()),
        ("override", options.override_reason.as_ref()),
        ("propose", reason.as_ref().filter(|_| plan.changed)),
    ];
    let query: Vec<_> = given
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?.as_str())))
        .collect();
    let answer: Value = remote
        .call(Method::PUT, "/policy", &query, &saved.policy)
        .await?;

    // The server has acted by now, so a pipeline must not take lost output for a refusal.
    if let Err(error) = tell_of(&answer, &plan, &saved.org) {
        let _ = writeln!(std::io::stderr(), "The server took the plan, but {error}");
    }
    Ok(())
}

fn tell_of(answer: &Value, plan: &PolicyPlan, org: &str) -> Result<()> {
    warn_of(plan)?;
    let records = counted(plan.added + plan.updated + plan.removed, "record");
    match (&answer["id"], answer["changed"] == true) {
        (Value::Null, true) => say(format_args!(
            "Applied to {records} of {}, as change {}.",
            org, answer["revision"]
        )),
        (Value::Null, false) => say(NO_CHANGES),
        (request, _) => say(format_args!(
            "Proposed as request {request}. Nothing changes until someone else approves it."
        )),
    }
}
