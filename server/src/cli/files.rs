//! Commands on a policy file, with no server and no database.

use std::path::Path;

use super::say;
use crate::{
    analysis::assertions::{self, AssertionStatus},
    error::{Code, Error, Result},
    freebsd::{bundle, export::Classes, exporter},
    http::body::FILE_LIMIT,
    policy::{Org, document::read},
    service::check_slug,
    text::counted,
    time::Time,
};

/// The time at which a policy file is evaluated. A file has no history, so any time will do.
const ANY_TIME: Time = Time(0);

pub fn failed_on(path: &Path) -> impl Fn(std::io::Error) -> Error {
    move |cause| Code::Invalid.because(format!("{}: {cause}", path.display()))
}

pub fn read_policy(path: &Path) -> Result<Vec<u8>> {
    if std::fs::metadata(path).map_err(failed_on(path))?.len() > FILE_LIMIT as u64 {
        return Err(Code::TooLarge.because("a policy document has at most 128 MiB"));
    }
    std::fs::read(path).map_err(failed_on(path))
}

fn load(path: &Path, slug: &str) -> Result<Org> {
    Org::from_document(slug, read::document(&read_policy(path)?, None)?, ANY_TIME)
}

pub fn test(path: &Path) -> Result<()> {
    let outcomes = assertions::run(&load(path, "policy")?, ANY_TIME);
    for outcome in &outcomes {
        let status = match outcome.status {
            AssertionStatus::Holds => "ok",
            AssertionStatus::Fails => "FAILED",
            AssertionStatus::Dormant => "dormant",
        };
        say(format_args!("{status:8}{}", outcome.name))?;

        for detail in outcome.detail.iter() {
            say(format_args!("{:8}{detail}", ""))?;
        }
    }

    let count = counted(outcomes.len(), "assertion");
    match outcomes
        .iter()
        .filter(|outcome| outcome.status == AssertionStatus::Fails)
        .count()
    {
        0 => say(format_args!("The policy is valid. {count}, none failed."))?,
        failed => return Err(Code::AssertionFailed.because(format!("{failed} of {count} failed"))),
    }
    Ok(())
}

fn slug_of(path: &Path) -> String {
    let stem = path
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase();
    let slug = stem
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("-");

    if check_slug(&slug).is_ok() {
        slug
    } else {
        "policy".into()
    }
}

pub fn export(path: &Path, out: &Path, classes: Classes, slug: Option<String>) -> Result<()> {
    let slug = slug.unwrap_or_else(|| slug_of(path));
    check_slug(&slug)?;
    let org = load(path, &slug)?;
    assertions::guard(&Org::new(&slug), &org, ANY_TIME)?;
    let export = exporter::build(&org, classes, ANY_TIME)?;
    if out.join("login.conf").exists() && !out.join("organization").exists() {
        let cause = format!(
            "{} holds a login.conf that is not from a bundle; choose another folder",
            out.display()
        );
        return Err(Code::InUse.because(cause));
    }

    std::fs::create_dir_all(out).map_err(failed_on(out))?;
    for file in bundle::FILES {
        let target = out.join(file.name);
        std::fs::write(&target, file.bytes(&export)?).map_err(failed_on(&target))?;
        #[cfg(unix)]
        std::fs::set_permissions(
            &target,
            std::os::unix::fs::PermissionsExt::from_mode(file.mode()),
        )
        .map_err(failed_on(&target))?;
    }

    for warning in export.manifest.warnings.iter() {
        eprintln!("note: {warning}");
    }

    say(format_args!(
        "Wrote the bundle. Read {} first.",
        out.join("README.txt").display()
    ))
}
