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
const USER_VARIABLE: &str = "HOST_USER";
pub const ROOT: &str = "root";

/// What the host knows of a file beyond its content.
#[derive(Clone)]
pub struct Inode {
    pub owner: String,
    pub label: Label,
}

type Inodes = BTreeMap<PathBuf, Inode>;

#[derive(Clone)]
pub struct Process {
    pub root: PathBuf,
    pub user: String,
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
            user: env::var(USER_VARIABLE).unwrap_or(ROOT.into()),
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
            ..self.as_user(ROOT)
        })
    }

    pub fn as_user(&self, name: &str) -> Self {
        Self {
            user: name.into(),
            ..self.clone()
        }
    }

    /// What a file that this process makes gets.
    fn new_inode(&self) -> Inode {
        Inode {
            owner: self.user.clone(),
            label: self.label.effective(),
        }
    }

    /// What a real host keeps in its kernel lies beside the root.
    pub fn state(&self, name: &str) -> PathBuf {
        self.root.with_file_name("kernel").join(name)
    }

    pub fn require(&self, deed: Deed, what: &Path) -> Outcome {
        if self.label.only(&self.modules).refusals(deed).is_empty() {
            return Ok(());
        }
        let cause = match deed {
            Deed::Become(_) | Deed::Relabel { .. } => "Operation not permitted",
            _ => "Permission denied",
        };
        Err(format!("{}: {cause}", what.display()).into())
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
            .env(USER_VARIABLE, &self.user)
            .status()?;
        self.label_new_files()?;
        if !status.success() {
            std::process::exit(status.code().unwrap_or(1));
        }
        Ok(())
    }

    /// Searches each folder on the way, and gives the real path. A link at the end is not followed.
    pub fn look_up(&self, path: &Path) -> Outcome<PathBuf> {
        let inodes = self.inodes()?;
        let mut real = PathBuf::from("/");
        for name in path::absolute(path)?.components().skip(1) {
            real = fs::canonicalize(&real).unwrap_or(real);
            if let Some(folder) = inodes.get(&real) {
                self.require(Deed::Read(&folder.label), path)?;
            }
            real.push(name);
        }
        Ok(real)
    }

    /// None for a file that is missing, or no part of the host.
    pub fn inode_of(&self, path: &Path) -> Outcome<Option<Inode>> {
        Ok(self.inodes()?.remove(&self.look_up(path)?))
    }

    pub fn label_of(&self, path: &Path) -> Outcome<Option<Label>> {
        Ok(self.inode_of(path)?.map(|inode| inode.label))
    }

    pub fn require_read(&self, path: &Path) -> Outcome {
        match self.label_of(path)? {
            Some(file) => self.require(Deed::Read(&file), path),
            None => Ok(()),
        }
    }

    /// To the file, or to the folder in which it would be made.
    pub fn require_write(&self, path: &Path) -> Outcome {
        let inodes = self.inodes()?;
        match self.look_up(path)?.ancestors().find_map(|p| inodes.get(p)) {
            Some(nearest) => self.require(Deed::Write(&nearest.label), path),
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
        self.set_inode(path, self.new_inode())
    }

    pub fn set_inode(&self, path: &Path, inode: Inode) -> Outcome {
        let real = self.look_up(path)?;
        self.with_inodes(|inodes| {
            inodes.insert(real, inode);
            Ok(())
        })
    }

    /// Every command begins and ends with this, so what the shell makes gets the shell's label.
    pub fn label_new_files(&self) -> Outcome {
        self.with_inodes(|inodes| {
            let mut known = std::mem::take(inodes);
            let mut unvisited = vec![self.root.clone()];
            while let Some(path) = unvisited.pop() {
                if !path.is_symlink() && path.is_dir() {
                    for entry in fs::read_dir(&path)? {
                        unvisited.push(entry?.path());
                    }
                }
                let inode = known.remove(&path).unwrap_or_else(|| self.new_inode());
                inodes.insert(path, inode);
            }
            Ok(())
        })
    }

    fn inodes(&self) -> Outcome<Inodes> {
        self.with_inodes(|inodes| Ok(inodes.clone()))
    }

    /// The commands of a pipeline run at once, hence the lock.
    fn with_inodes<T>(&self, work: impl FnOnce(&mut Inodes) -> Outcome<T>) -> Outcome<T> {
        let lock = fs::File::open(self.state("modules"))?;
        lock.lock()?;

        let stored = fs::read_to_string(self.state("inodes")).unwrap_or_default();
        let mut inodes = Inodes::new();
        for file in stored.split('\0') {
            if let [owner, label, path] = file.splitn(3, ' ').collect::<Vec<_>>()[..] {
                let (owner, label) = (owner.into(), parse(label)?);
                inodes.insert(path.into(), Inode { owner, label });
            }
        }

        let result = work(&mut inodes)?;
        let text: String = inodes
            .iter()
            .map(|(path, Inode { owner, label })| format!("{owner} {label} {}\0", path.display()))
            .collect();
        if text != stored {
            fs::write(self.state("inodes"), text)?;
        }
        Ok(result)
    }
}
