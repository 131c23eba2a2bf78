//! The commands that label files, and the ordinary ones, which run only if the labels allow it.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use crate::{
    Outcome,
    kernel::Deed,
    process::{Process, ROOT},
    system,
};

/// Like the real one, it succeeds whatever happens.
pub fn getfmac(process: &Process, arguments: &[&str]) -> Outcome {
    for path in arguments.strip_prefix(&["-h"]).unwrap_or(arguments) {
        match process.label_of(Path::new(path)) {
            Ok(Some(label)) => println!("{path}: {}", label.only(&process.modules)),
            Ok(None) => eprintln!("{path}: No such file or directory"),
            Err(error) => eprintln!("{error}"),
        }
    }
    Ok(())
}

pub fn setfmac(process: &Process, arguments: &[&str]) -> Outcome {
    let [text, paths @ ..] = arguments.strip_prefix(&["-h"]).unwrap_or(arguments) else {
        return Err("usage: setfmac [-h] label file ...".into());
    };

    for name in paths {
        let path = Path::new(name);
        let refusal = |cause: &str| format!("mac_set_link({name}, {text}): {cause}");
        // The real one does not say whether the file is missing or hidden.
        let Ok(Some(mut inode)) = process.inode_of(path) else {
            return Err(format!("traversing {name}: No error: 0").into());
        };
        let new = process.parse_loaded(text).ok().filter(|it| !it.has_range());
        let new = &new.ok_or_else(|| refusal("Invalid argument"))?;

        system::require_labels(process, &process.look_up(path)?)?;
        let old = &inode.label;
        let is_owner = process.user == ROOT || process.user == inode.owner;
        if !is_owner || process.require(Deed::Relabel { old, new }, path).is_err() {
            return Err(refusal("Operation not permitted").into());
        }
        inode.label = old.updated(new);
        process.set_inode(path, inode)?;
    }
    Ok(())
}

pub fn chown(process: &Process, owner: &str, path: &Path) -> Outcome {
    process.require_write(path)?;
    let mut inode = process.inode_of(path)?.ok_or("No such file or directory")?;
    if process.user != ROOT {
        return Err(format!("{}: Operation not permitted", path.display()).into());
    }
    inode.owner = match owner.split(':').next() {
        Some("0") | None => ROOT.into(),
        Some(name) => name.into(),
    };
    process.set_inode(path, inode)
}

/// Where `cp` and `mv` put a file.
fn destination(source: &Path, target: &Path) -> PathBuf {
    match source.file_name() {
        Some(name) if target.is_dir() => target.join(name),
        _ => target.into(),
    }
}

pub fn ordinary(process: &Process, name: &str, arguments: &[&str]) -> Outcome {
    let paths: Vec<_> = arguments
        .iter()
        .filter(|word| !word.starts_with('-'))
        .map(Path::new)
        .collect();

    match (name, &paths[..]) {
        ("cp", [sources @ .., target]) => {
            for source in sources {
                process.require_read(source)?;
                process.require_write(&destination(source, target))?;
            }
        }
        ("mv", [source, target]) => {
            let target = &destination(source, target);
            process.require_write(source)?;
            process.require_write(&source.with_extension("gone"))?;
            process.require_write(target)?;
            process.require_write(&target.with_extension("new"))?;
            if let Some(inode) = process.inode_of(source)? {
                process.set_inode(target, inode)?;
            }
        }
        ("cat" | "ls" | "find", _) => paths.iter().try_for_each(|p| process.require_read(p))?,
        _ => paths.iter().try_for_each(|p| process.require_write(p))?,
    }

    let real = ["/usr/bin", "/bin"].map(|folder| Path::new(folder).join(name));
    let real = real.iter().find(|path| path.exists()).ok_or("not found")?;
    process.run(Command::new(real).args(arguments))
}
