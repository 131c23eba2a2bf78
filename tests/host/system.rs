//! Modules, file systems and the boot.

use std::{fs, path::Path};

use crate::{
    Outcome,
    kernel::{Deed, Policy},
    process::Process,
};

const LABELS_ON: &str = "multilabel";

struct Mount {
    point: String,
    options: String,
}

fn mounts(process: &Process) -> Outcome<Vec<Mount>> {
    let table = fs::read_to_string(process.state("mounts"))?;
    let mounts = table.lines().filter_map(|line| line.split_once('\t'));
    Ok(mounts
        .map(|(point, options)| Mount {
            point: point.into(),
            options: options.into(),
        })
        .collect())
}

pub fn mount(process: &Process) -> Outcome {
    for Mount { point, options } in mounts(process)? {
        let source = match options.as_str() {
            "autofs" => "map -hosts",
            "devfs" => "devfs",
            _ => "/dev/vtbd0p2",
        };
        println!("{source} on {point} ({options})");
    }
    Ok(())
}

pub fn require_labels(process: &Process, path: &Path) -> Outcome {
    let on_host = Path::new("/").join(path.strip_prefix(&process.root)?);
    let holder = mounts(process)?
        .into_iter()
        .filter(|mount| on_host.starts_with(&mount.point))
        .max_by_key(|mount| mount.point.len());

    match holder {
        Some(mount) if mount.options.contains(LABELS_ON) => Ok(()),
        _ => Err(format!("{}: Operation not supported", path.display()).into()),
    }
}

pub fn tunefs(process: &Process, folder: &str) -> Outcome {
    let wanted = Path::new("/").join(Path::new(folder).strip_prefix(&process.root)?);
    let mut table = String::new();
    for Mount { point, mut options } in mounts(process)? {
        if wanted == Path::new(&point) {
            if !options.starts_with("ufs") {
                return Err(format!("{point}: could not read superblock").into());
            }
            options = format!("{options}, {LABELS_ON}");
        }
        table += &format!("{point}\t{options}\n");
    }
    Ok(fs::write(process.state("mounts"), table)?)
}

pub fn reboot(process: &Process) -> Outcome {
    let loader = fs::read_to_string(process.root.join("boot/loader.conf"))?;
    let mut modules = Policy::ALL.map(Policy::name).to_vec();
    modules.retain(|name| loader.contains(&format!("mac_{name}_load=\"YES\"")));

    fs::write(process.state("modules"), modules.join(" "))?;
    reload_sshd(process)
}

pub fn reload_sshd(process: &Process) -> Outcome {
    let path = process.root.join("etc/ssh/sshd_config");
    let settings = process.daemon()?.read(&path)?;
    Ok(fs::write(process.state("sshd_config"), settings)?)
}

pub fn sysctl(process: &Process, name: &str) -> Outcome {
    let is_asked = |policy: &Policy| name == format!("security.mac.{}.enabled", policy.name());
    if !process.modules.iter().any(is_asked) {
        return Err(format!("unknown oid '{name}'").into());
    }
    println!("1");
    Ok(())
}

pub fn kldload(process: &Process, path: &Path) -> Outcome {
    let label = process.label_of(path)?.ok_or("No such file or directory")?;
    process.require(Deed::LoadModule(&label), path)
}
