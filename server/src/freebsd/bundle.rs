//! The files that an administrator takes to a host.

use std::{
    fmt::Display,
    io::{self, Write},
};

use askama::Template;
use flate2::{Compression, write::GzEncoder};

use super::{export::Export, getcap, manifest::Account, names, specfile::Coverage};
use crate::{
    error::{Result, internal},
    lattice::{Clearance, Element, Label, LabelPolicy},
    time::Time,
};

/// One file of a bundle. Its content is generated on demand, and only as far as it is wanted.
pub struct File {
    pub name: &'static str,
    pub purpose: &'static str,
    write: fn(&Export, &mut Lines) -> io::Result<()>,
}

/// A buffer that takes at most `room` lines, if `room` is set. Writing any more fails.
struct Lines {
    bytes: Vec<u8>,
    room: Option<usize>,
}

impl Write for Lines {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = match &mut self.room {
            None => bytes.len(),
            Some(0) => 0,
            Some(room) => bytes
                .iter()
                .position(|byte| *byte == b'\n')
                .map_or(bytes.len(), |end| {
                    *room -= 1;
                    end + 1
                }),
        };
        self.bytes.write(&bytes[..length])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl File {
    pub fn mode(&self) -> u32 {
        if self.name.ends_with(".sh") {
            0o755
        } else {
            0o644
        }
    }

    pub fn bytes(&self, export: &Export) -> Result<Vec<u8>> {
        let mut lines = Lines {
            bytes: Vec::new(),
            room: None,
        };
        (self.write)(export, &mut lines)
            .map(|()| lines.bytes)
            .map_err(internal)
    }

    /// The file's first `count` lines, and whether they are the whole file.
    pub fn head(&self, export: &Export, count: usize) -> (String, bool) {
        let mut lines = Lines {
            bytes: Vec::new(),
            room: Some(count),
        };
        let is_whole = (self.write)(export, &mut lines).is_ok();
        (String::from_utf8_lossy(&lines.bytes).into_owned(), is_whole)
    }
}

pub const FILES: [File; 16] = [
    File {
        name: "README.txt",
        purpose: "How to install this bundle",
        write: guide,
    },
    File {
        name: "login.conf",
        purpose: "The login classes",
        write: |export, out| out.write_all(export.login_conf.as_bytes()),
    },
    File {
        name: "accounts.sh",
        purpose: "The account commands",
        write: account_commands,
    },
    File {
        name: "files.spec",
        purpose: "File labels, for setfsmac",
        write: |export, out| out.write_all(export.specfile.as_bytes()),
    },
    File {
        name: "loader.conf",
        purpose: "The kernel modules to load, and their settings",
        write: loader_lines,
    },
    File {
        name: "manifest.json",
        purpose: "Which account, class and label stands for what",
        write: manifest,
    },
    File {
        name: "install.sh",
        purpose: "The installer",
        write: |_, out| out.write_all(include_bytes!("installer/install.sh")),
    },
    File {
        name: "accounts.awk",
        purpose: "Part of the installer: plans the accounts",
        write: |_, out| out.write_all(include_bytes!("installer/accounts.awk")),
    },
    File {
        name: "labels.awk",
        purpose: "Part of the installer: plans the file labels",
        write: |_, out| out.write_all(include_bytes!("installer/labels.awk")),
    },
    File {
        name: "accounts.tsv",
        purpose: "For the installer: accounts and their classes",
        write: account_table,
    },
    File {
        name: "expiry.tsv",
        purpose: "For the installer: accounts and when they expire, in seconds since 1970",
        write: expiry_table,
    },
    File {
        name: "paths.tsv",
        purpose: "For the installer: paths and their labels",
        write: path_table,
    },
    File {
        name: "folders.txt",
        purpose: "For the installer: the paths that are labelled with all that they hold",
        write: folder_list,
    },
    File {
        name: "admin.conf",
        purpose: "For the installer: the class of the host's administrators",
        write: admin_class,
    },
    File {
        name: "retired.conf",
        purpose: "For the installer: the class of locked accounts",
        write: retired_class,
    },
    File {
        name: "organization",
        purpose: "For the installer: the name of its block in login.conf",
        write: |export, out| writeln!(out, "{}", export.manifest.organization),
    },
];

/// The bundle's instructions for the administrator.
#[derive(Template)]
#[template(path = "bundle-guide.txt")]
struct Guide<'a> {
    export: &'a Export,
    /// The label that is exempt from every policy module.
    exempt: String,
    /// The label of a stock host's files.
    stock: String,
}

fn stock_element(policy: LabelPolicy) -> Element {
    match policy {
        LabelPolicy::Biba => Element::High,
        LabelPolicy::Mls => Element::Low,
    }
}

fn guide(export: &Export, out: &mut Lines) -> io::Result<()> {
    Guide {
        export,
        exempt: export.in_every_module(|_| Element::Equal),
        stock: export.in_every_module(stock_element),
    }
    .write_into(out)?;
    writeln!(out)
}

fn account_commands(export: &Export, out: &mut Lines) -> io::Result<()> {
    writeln!(
        out,
        "#!/bin/sh\n# For a host that has none of these accounts yet. install.sh also updates and \
         locks.\nset -e"
    )?;

    for Account {
        account,
        class,
        expires_at,
        ..
    } in &export.manifest.accounts
    {
        write!(
            out,
            "pw useradd -n '{account}' -L '{class}' -d '/home/{account}' -m -M 700"
        )?;
        if let Some(time) = expires_at {
            write!(out, " -e {}", expiry_seconds(*time))?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// An account's expiry in whole seconds, rounded down. It is at least 1, since 0 would mean never.
fn expiry_seconds(time: Time) -> i64 {
    time.seconds().max(1)
}

fn expiry_table(export: &Export, out: &mut Lines) -> io::Result<()> {
    for Account {
        account,
        expires_at,
        ..
    } in &export.manifest.accounts
    {
        if let Some(time) = expires_at {
            writeln!(out, "{account}\t{}", expiry_seconds(*time))?;
        }
    }
    Ok(())
}

/// Writes loader.conf. The policies' settings apply from boot only if they are made in that file.
fn loader_lines(export: &Export, out: &mut Lines) -> io::Result<()> {
    for policy in &export.modules {
        writeln!(out, "mac_{policy}_load=\"YES\"")?;
        writeln!(out, "security.mac.{policy}.ptys_equal=\"1\"")?;
    }
    // Without this setting, network traffic is biba/low, and sshd may not read it.
    if export.modules.contains(&LabelPolicy::Biba) {
        writeln!(out, "security.mac.biba.interfaces_equal=\"1\"")?;
    }
    Ok(())
}

fn folder_list(export: &Export, out: &mut Lines) -> io::Result<()> {
    export
        .paths
        .iter()
        .filter(|rule| rule.coverage == Coverage::Subtree)
        .try_for_each(|rule| writeln!(out, "{}", rule.path))
}

fn manifest(export: &Export, out: &mut Lines) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, &export.manifest)?;
    writeln!(out)
}

fn account_table(export: &Export, out: &mut Lines) -> io::Result<()> {
    export
        .manifest
        .accounts
        .iter()
        .try_for_each(|Account { account, class, .. }| writeln!(out, "{account}\t{class}"))
}

fn path_table(export: &Export, out: &mut Lines) -> io::Result<()> {
    export.paths.iter().try_for_each(|rule| {
        writeln!(
            out,
            "{}\t{}\t{}",
            if rule.is_inner { "inner" } else { "root" },
            rule.label.text,
            rule.path
        )
    })
}

fn retired_class(export: &Export, out: &mut Lines) -> io::Result<()> {
    let name = names::retired_class(&export.manifest.organization);
    let label = export.in_every_module(|_| Clearance::pinned(Element::Low));
    write_class(out, &name, &label)
}

/// Writes the admins' class. Its label is a stock host's initial one, which can write system files.
fn admin_class(export: &Export, out: &mut Lines) -> io::Result<()> {
    let label = export.in_every_module(|policy| Clearance {
        effective: stock_element(policy),
        bottom: Element::Low,
        top: Element::High,
    });
    write_class(out, names::ADMIN_CLASS, &label)
}

fn write_class(out: &mut Lines, name: &str, label: &str) -> io::Result<()> {
    let mut text = String::new();
    getcap::write_class(&mut text, name, label);
    out.write_all(text.as_bytes())
}

impl Export {
    fn in_every_module<T: Display>(&self, part: impl Fn(LabelPolicy) -> T) -> String {
        Label::from_fn(|policy| self.modules.contains(&policy).then(|| part(policy))).to_string()
    }

    /// Packs the bundle as tar.gz, with no times or owners, so that an export has the same bytes.
    pub fn archive(&self) -> Result<Vec<u8>> {
        let mut archive = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
        for file in FILES {
            let mut header = tar::Header::new_ustar();
            let bytes = file.bytes(self)?;
            header.set_size(bytes.len() as u64);
            header.set_mode(file.mode());
            header.set_uid(0);
            header.set_gid(0);
            header.set_mtime(0);

            archive
                .append_data(&mut header, file.name, bytes.as_slice())
                .map_err(internal)?;
        }

        archive
            .into_inner()
            .and_then(GzEncoder::finish)
            .map_err(internal)
    }
}
