//! The commands that label files, and the ordinary ones, which run only if the labels allow it.

use std::{path::Path, process::Command};

use crate::{Outcome, kernel::Deed, process::Process, system};

/// Like the real one, it succeeds whatever happens.
pub fn getfmac(process: &Process, arguments: &[&str]) -> Outcome {
    for path in arguments.strip_prefix(&["-h"]).unwrap_or(arguments) {
        match process.label_of(Path::new(path)) {
            Ok(Some(label)) => println!("{path}: {}", label.only(&process.modules)),
            Ok(None) => eprintln!("getfmac: {path}: No such file or directory"),
            Err(error) => eprintln!("getfmac: {error}"),
        }
    }
    Ok(())
}

pub fn setfmac(process: &Process, arguments: &[&str]) -> Outcome {
    let [text, paths @ ..] = arguments.strip_prefix(&["-h"]).unwrap_or(arguments) else {
        return Err("usage: setfmac [-h] label file ...".into());
    };
    let new = &process.parse_loaded(text)?;
    if new.has_range() {
        return Err(format!("{text}: Invalid argument").into());
    }

    for path in paths.iter().map(Path::new) {
        let missing = || format!("{}: No such file or directory", path.display());
        let old = &process.label_of(path)?.ok_or_else(missing)?;
        system::require_labels(process, &process.look_up(path)?)?;
        process.require(Deed::Relabel { old, new }, path)?;
        process.set_label(path, old.updated(new))?;
    }
    Ok(())
}

pub fn ordinary(process: &Process, name: &str, arguments: &[&str]) -> Outcome {
    let paths: Vec<_> = arguments
        .iter()
        .filter(|word| !word.starts_with('-'))
        .map(Path::new)
        .collect();

    match (name, &paths[..]) {
        ("cp", [sources @ .., target]) => {
            sources.iter().try_for_each(|p| process.require_read(p))?;
            process.require_write(target)?;
        }
        ("mv", [source, target]) => {
            process.require_write(source)?;
            process.require_write(&source.with_extension("gone"))?;
            process.require_write(target)?;
            process.require_write(&target.with_extension("new"))?;
            if let Some(label) = process.label_of(source)? {
                process.set_label(target, label)?;
            }
        }
        ("cat" | "ls" | "find", _) => paths.iter().try_for_each(|p| process.require_read(p))?,
        _ => paths.iter().try_for_each(|p| process.require_write(p))?,
    }

    // Owners are not modelled, and only the real root could change them.
    if name == "chown" {
        return Ok(());
    }
    let real = ["/usr/bin", "/bin"].map(|folder| Path::new(folder).join(name));
    let real = real.iter().find(|path| path.exists()).ok_or("not found")?;
    process.run(Command::new(real).args(arguments))
}
