//! The files that an administrator takes to a host.

use std::io::{self, Write};

use askama::Template;
use flate2::{Compression, write::GzEncoder};

use super::{
    export::{Account, Export},
    getcap, names,
};
use crate::{
    error::{Result, internal},
    lattice::{Clearance, Element, Label},
};

/// Written only when it is wanted, and only as far.
pub struct File {
    pub name: &'static str,
    pub purpose: &'static str,
    write: fn(&Export, &mut Lines) -> io::Result<()>,
}

/// Fails at the end of the last line that it has room for.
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

    /// The first lines, and whether they are all.
    pub fn head(&self, export: &Export, count: usize) -> (String, bool) {
        let mut lines = Lines {
            bytes: Vec::new(),
            room: Some(count),
        };
        let is_whole = (self.write)(export, &mut lines).is_ok();
        (String::from_utf8_lossy(&lines.bytes).into_owned(), is_whole)
    }
}

pub const FILES: [File; 11] = [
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
        purpose: "The kernel modules to load",
        write: |export, out| {
            export
                .modules
                .iter()
                .try_for_each(|policy| writeln!(out, "mac_{policy}_load=\"YES\""))
        },
    },
    File {
        name: "manifest.json",
        purpose: "Which account, class and label stands for what",
        write: manifest,
    },
    File {
        name: "install.sh",
        purpose: "The installer",
        write: |_, out| out.write_all(include_bytes!("install.sh")),
    },
    File {
        name: "accounts.tsv",
        purpose: "For the installer: accounts and their classes",
        write: account_table,
    },
    File {
        name: "paths.tsv",
        purpose: "For the installer: paths and their labels",
        write: path_table,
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
    system_label: String,
}

fn guide(export: &Export, out: &mut Lines) -> io::Result<()> {
    Guide {
        export,
        system_label: export.every_module_at(Element::Equal),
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
    export
        .manifest
        .accounts
        .iter()
        .try_for_each(|Account { account, class, .. }| {
            writeln!(
                out,
                "pw useradd -n '{account}' -L '{class}' -d '/home/{account}' -m -M 700"
            )
        })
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
    let name = names::class(&export.manifest.organization, "retired", &[]);
    let mut text = String::new();
    getcap::write_class(&mut text, &name, &export.every_module_at(Element::Low));
    out.write_all(text.as_bytes())
}

impl Export {
    fn every_module_at(&self, element: Element) -> String {
        Label::from_fn(|policy| {
            self.modules
                .contains(&policy)
                .then_some(Clearance::pinned(element))
        })
        .to_string()
    }

    /// No clock or owner goes into the archive, so the same export gives the same bytes.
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
