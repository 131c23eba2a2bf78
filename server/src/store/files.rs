//! Notices when a SQLite database is deleted or replaced under a server. SQLite itself goes on
//! writing to the files that it has open, and all of that is lost with the process.

use std::path::{Path, PathBuf};

use tokio::sync::Mutex;

use super::{Connection, cannot_open};
use crate::error::{Code, Result};

/// A device and an inode.
type FileId = (u64, u64);

#[cfg(unix)]
fn id_of(path: &Path) -> Option<FileId> {
    use std::os::unix::fs::MetadataExt;
    let metadata = path.metadata().ok()?;
    Some((metadata.dev(), metadata.ino()))
}

/// Other systems do not let an open file be deleted.
#[cfg(not(unix))]
fn id_of(_: &Path) -> Option<FileId> {
    None
}

pub struct OpenFiles {
    /// The database and its write-ahead log.
    files: [(PathBuf, Option<FileId>); 2],
    /// While a connection is open, SQLite keeps the same log.
    pin: Mutex<Option<Connection>>,
}

impl OpenFiles {
    pub async fn of(database: &Path, mut pin: Connection) -> Result<Self> {
        pin.script("SELECT count(*) FROM sqlite_master").await?;
        // The log lies beside the file that a link leads to.
        let mut log = database
            .canonicalize()
            .map_err(cannot_open)?
            .into_os_string();
        log.push("-wal");

        let with_id = |path: PathBuf| {
            let id = id_of(&path);
            (path, id)
        };
        Ok(Self {
            files: [database.into(), log.into()].map(with_id),
            pin: Mutex::new(Some(pin)),
        })
    }

    pub fn require_same(&self) -> Result<()> {
        let is_same = |(path, id): &(PathBuf, Option<FileId>)| id.is_none() || id_of(path) == *id;
        if self.files.iter().all(is_same) {
            return Ok(());
        }
        Err(Code::Unavailable.because(
            "the database's files have been deleted, moved or replaced while this server had them \
             open; move them back, or restore a backup and start the server again",
        ))
    }

    pub async fn close(&self) {
        if let Some(pin) = self.pin.lock().await.take() {
            pin.close().await;
        }
    }
}
