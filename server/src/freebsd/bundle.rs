//! The files that an administrator takes to a host.

use askama::Template;
use flate2::{Compression, write::GzEncoder};

use super::{
    export::{Export, nested},
    getcap, names,
};
use crate::{
    error::{Result, internal},
    lattice::{Clearance, Element, Label},
};

pub struct File {
    pub name: &'static str,
    pub purpose: &'static str,
    pub text: String,
}

impl File {
    pub fn mode(&self) -> u32 {
        if self.name.ends_with(".sh") { 0o755 } else { 0o644 }
    }
}

#[derive(Template)]
#[template(path = "bundle-guide.txt")]
struct Guide<'a> {
    export: &'a Export,
    system_label: String,
}

impl Export {
    pub fn manifest_json(&self) -> Result<String> {
        serde_json::to_string_pretty(&self.manifest).map(|text| text + "\n").map_err(internal)
    }

    fn every_module_at(&self, element: Element) -> String {
        Label::from_fn(|policy| self.modules.contains(&policy).then_some(Clearance::pinned(element))).to_string()
    }

    pub fn files(&self) -> Result<Vec<File>> {
        let (slug, accounts) = (&self.manifest.organization, self.manifest.accounts.iter());
        let guide =
            Guide { export: self, system_label: self.every_module_at(Element::Equal) }.render().map_err(internal)?;
        let commands = accounts.clone().map(|account| {
            let (name, class) = (&account.account, &account.class);
            format!("pw useradd -n '{name}' -L '{class}' -d '/home/{name}' -m -M 700\n")
        });
        let commands =
            "#!/bin/sh\n# For a host that has none of these accounts yet. install.sh also updates and locks.\nset -e\n"
                .to_owned()
                + &commands.collect::<String>();
        let mut retired = String::new();
        getcap::write_class(&mut retired, &names::class(slug, "retired", false), &self.every_module_at(Element::Low));
        let paths = nested(&self.paths).flat_map(|(path, rule, above)| {
            [
                if above.iter().any(|above| above.is_subtree) { "inner" } else { "root" },
                "\t",
                &rule.label.text,
                "\t",
                path,
                "\n",
            ]
        });
        let file = |name, purpose, text| File { name, purpose, text };
        Ok(vec![
            file("README.txt", "How to install this bundle", guide + "\n"),
            file("login.conf", "The login classes", self.login_conf.clone()),
            file("accounts.sh", "The account commands", commands),
            file("files.spec", "File labels, for setfsmac", self.specfile.clone()),
            file(
                "loader.conf",
                "The kernel modules to load",
                self.modules.iter().map(|policy| format!("mac_{policy}_load=\"YES\"\n")).collect(),
            ),
            file("manifest.json", "Which account, class and label stands for what", self.manifest_json()?),
            file("install.sh", "The installer", include_str!("install.sh").to_owned()),
            file(
                "accounts.tsv",
                "For the installer: accounts and their classes",
                accounts.map(|account| format!("{}\t{}\n", account.account, account.class)).collect(),
            ),
            file("paths.tsv", "For the installer: paths and their labels", paths.collect()),
            file("retired.conf", "For the installer: the class of locked accounts", retired),
            file("organization", "For the installer: the name of its block in login.conf", format!("{slug}\n")),
        ])
    }

    /// No clock or owner goes into the archive, so the same export gives the same bytes.
    pub fn archive(&self) -> Result<Vec<u8>> {
        let mut archive = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
        for file in self.files()? {
            let mut header = tar::Header::new_ustar();
            header.set_size(file.text.len() as u64);
            header.set_mode(file.mode());
            header.set_uid(0);
            header.set_gid(0);
            header.set_mtime(0);
            archive.append_data(&mut header, file.name, file.text.as_bytes()).map_err(internal)?;
        }
        archive.into_inner().and_then(GzEncoder::finish).map_err(internal)
    }
}
