//! A process on the host: its label, and the files as the kernel lets it use them.

use std::{
    collections::BTreeMap,
    env, fs,
    path::{self, Path, PathBuf},
    process::Command,
};

use crate::{
    Outcome,
    kernel::{Deed, Label, Policy},
};

const STOCK_LABEL: &str = "biba/high(low-high),mls/low(low-high)";
const LABEL_VARIABLE: &str = "HOST_LABEL";

type Labels = BTreeMap<PathBuf, Label>;

#[derive(Clone)]
pub struct Process {
    pub root: PathBuf,
    pub label: Label,
    pub modules: Vec<Policy>,
}

pub fn parse(text: &str) -> Outcome<Label> {
    Label::parse(text).ok_or_else(|| format!("{text}: Invalid argument").into())
}

impl Process {
    pub fn current() -> Outcome<Self> {
        let mut process = Self {
            root: fs::canonicalize(env::var("LATTICEGATE_ROOT")?)?,
            label: parse(&env::var(LABEL_VARIABLE).unwrap_or(STOCK_LABEL.into()))?,
            modules: Vec::new(),
        };
        let loaded = fs::read_to_string(process.state("modules"))?;
        process.modules = Policy::ALL.to_vec();
        process.modules.retain(|p| loaded.contains(p.name()));

        process.label_new_files()?;
        Ok(process)
    }

    /// One that the system started at boot, as it does sshd, login and cron.
    pub fn daemon(&self) -> Outcome<Self> {
        Ok(Self {
            label: parse(STOCK_LABEL)?,
            ..self.clone()
        })
    }

    /// What a real host keeps in its kernel lies beside the root.
    pub fn state(&self, name: &str) -> PathBuf {
        self.root.with_file_name("kernel").join(name)
    }

    pub fn require(&self, deed: Deed, what: &Path) -> Outcome {
        if self.label.only(&self.modules).refusals(deed).is_empty() {
            return Ok(());
        }
        Err(format!("{}: Permission denied", what.display()).into())
    }

    /// A part for a module that is not loaded spoils the whole label.
    pub fn parse_loaded(&self, text: &str) -> Outcome<Label> {
        let label = parse(text)?;
        if label.only(&self.modules) != label {
            return Err(format!("{text}: Invalid argument").into());
        }
        Ok(label)
    }

    pub fn with_label(&self, text: &str) -> Outcome<Self> {
        let new = self.parse_loaded(text)?;
        self.require(Deed::Become(&new), Path::new(text))?;
        Ok(Self {
            label: self.label.updated(&new),
            ..self.clone()
        })
    }

    pub fn run(&self, command: &mut Command) -> Outcome {
        let status = command
            .env(LABEL_VARIABLE, self.label.to_string())
            .status()?;
        self.label_new_files()?;
        if !status.success() {
            std::process::exit(status.code().unwrap_or(1));
        }
        Ok(())
    }

    /// Searches each folder on the way, and gives the real path. A link at the end is not followed.
    pub fn look_up(&self, path: &Path) -> Outcome<PathBuf> {
        let labels = self.labels()?;
        let mut real = PathBuf::from("/");
        for name in path::absolute(path)?.components().skip(1) {
            real = fs::canonicalize(&real).unwrap_or(real);
            if let Some(folder) = labels.get(&real) {
                self.require(Deed::Read(folder), path)?;
            }
            real.push(name);
        }
        Ok(real)
    }

    /// None for a file that is missing, or no part of the host.
    pub fn label_of(&self, path: &Path) -> Outcome<Option<Label>> {
        Ok(self.labels()?.remove(&self.look_up(path)?))
    }

    pub fn require_read(&self, path: &Path) -> Outcome {
        match self.label_of(path)? {
            Some(file) => self.require(Deed::Read(&file), path),
            None => Ok(()),
        }
    }

    /// To the file, or to the folder in which it would be made.
    pub fn require_write(&self, path: &Path) -> Outcome {
        let labels = self.labels()?;
        match self.look_up(path)?.ancestors().find_map(|p| labels.get(p)) {
            Some(nearest) => self.require(Deed::Write(nearest), path),
            None => Ok(()),
        }
    }

    pub fn read(&self, path: &Path) -> Outcome<String> {
        self.require_read(path)?;
        Ok(fs::read_to_string(path)?)
    }

    /// Puts a new file in the place of the old, as the system's tools do.
    pub fn replace(&self, path: &Path, text: &str) -> Outcome {
        self.require_write(&path.with_extension("new"))?;
        self.require_write(path)?;
        fs::write(path, text)?;
        self.set_label(path, self.label.effective())
    }

    pub fn set_label(&self, path: &Path, label: Label) -> Outcome {
        let real = self.look_up(path)?;
        self.with_labels(|labels| {
            labels.insert(real, label);
            Ok(())
        })
    }

    /// Every command begins and ends with this, so what the shell makes gets the shell's label.
    pub fn label_new_files(&self) -> Outcome {
        self.with_labels(|labels| {
            let mut known = std::mem::take(labels);
            let mut unvisited = vec![self.root.clone()];
            while let Some(path) = unvisited.pop() {
                if !path.is_symlink() && path.is_dir() {
                    for entry in fs::read_dir(&path)? {
                        unvisited.push(entry?.path());
                    }
                }
                let label = known.remove(&path).unwrap_or(self.label.effective());
                labels.insert(path, label);
            }
            Ok(())
        })
    }

    fn labels(&self) -> Outcome<Labels> {
        self.with_labels(|labels| Ok(labels.clone()))
    }

    /// The commands of a pipeline run at once, hence the lock.
    fn with_labels<T>(&self, work: impl FnOnce(&mut Labels) -> Outcome<T>) -> Outcome<T> {
        let lock = fs::File::open(self.state("modules"))?;
        lock.lock()?;

        let stored = fs::read_to_string(self.state("labels")).unwrap_or_default();
        let mut labels = Labels::new();
        for (label, path) in stored.split('\0').filter_map(|file| file.split_once(' ')) {
            labels.insert(path.into(), parse(label)?);
        }

        let result = work(&mut labels)?;
        let text: String = labels
            .iter()
            .map(|(path, label)| format!("{label} {}\0", path.display()))
            .collect();
        if text != stored {
            fs::write(self.state("labels"), text)?;
        }
        Ok(result)
    }
}
