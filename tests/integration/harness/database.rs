//! Databases, and commands on them.

use std::{
    fs::File,
    io::{BufRead, BufReader},
    path::PathBuf,
    process::{Command, Output, Stdio},
    sync::Arc,
};

use sqlx::Connection;
use tempfile::TempDir;

use super::*;

fn execute(url: &str, sql: &str) {
    sqlx::any::install_default_drivers();
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap()
        .block_on(async {
            let mut connection = sqlx::AnyConnection::connect(url).await.unwrap();
            sqlx::raw_sql(sqlx::AssertSqlSafe(sql))
                .execute(&mut connection)
                .await
                .unwrap();
        });
}

#[derive(Clone)]
pub struct Database {
    pub url: String,
    pub folder: Arc<TempDir>,
}

impl Database {
    pub fn sqlite() -> Self {
        let folder = Arc::new(TempDir::new().unwrap());
        Self {
            url: format!("sqlite://{}/test.db", folder.path().display()),
            folder,
        }
    }

    pub fn on(server: &str) -> Self {
        let folder = Arc::new(TempDir::new().unwrap());
        let name = format!(
            "t{}",
            hex::encode(folder.path().file_name().unwrap().as_encoded_bytes())
        );
        execute(
            &format!("{server}/postgres"),
            &format!("CREATE DATABASE {name}"),
        );

        Self {
            url: format!("{server}/{name}"),
            folder,
        }
    }

    pub fn new() -> Self {
        std::env::var("LATTICEGATE_TEST_POSTGRES")
            .map_or_else(|_| Self::sqlite(), |server| Self::on(&server))
    }

    /// The same database, reached with a part of its URL replaced.
    pub fn with_url(&self, from: impl ToString, to: impl ToString) -> Self {
        Self {
            url: self.url.replace(&from.to_string(), &to.to_string()),
            ..self.clone()
        }
    }

    pub fn execute(&self, sql: &str) {
        execute(&self.url, sql);
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.folder.path())
            .env("LATTICEGATE_DATABASE_URL", &self.url);
        command
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.command(BINARY)
            .args(arguments.split(' '))
            .output()
            .unwrap()
    }

    pub fn serve(&self, flags: &str) -> App {
        self.serve_by(self.command(BINARY), flags)
    }

    pub fn serve_by(&self, mut command: Command, flags: &str) -> App {
        let log = File::options()
            .create(true)
            .append(true)
            .open(self.folder.path().join("log"))
            .unwrap();
        let mut child = command
            .args(["serve", "--listen", "127.0.0.1:0"])
            .args(flags.split_whitespace())
            .stdout(Stdio::piped())
            .stderr(log)
            .spawn()
            .unwrap();

        let mut lines = BufReader::new(child.stdout.take().unwrap())
            .lines()
            .map(Result::unwrap);
        let mut app = App {
            child,
            database: self.clone(),
            admin: Client::new("", ""),
            setup_link: None,
        };

        loop {
            let line = lines
                .next()
                .unwrap_or_else(|| panic!("the server did not start: {}", app.log()));

            let address = line.rsplit(' ').next().unwrap();
            if line.contains("listening") {
                app.admin = Client::new(address, &stdout(self.run("token create --role admin")));
                return app;
            }
            app.setup_link = Some(address.into());
        }
    }
}

/// A PostgreSQL server of one test's own.
pub struct Cluster {
    folder: TempDir,
    pub port: u16,
}

impl Cluster {
    pub fn new() -> Self {
        Self {
            folder: TempDir::new().unwrap(),
            port: free_port(),
        }
    }

    pub fn started() -> Self {
        let cluster = Self::new();
        cluster.run("start");
        cluster
    }

    /// Writes files of the data folder, and restarts the server to read them.
    pub fn restart_with(&self, files: &[(&str, &str)]) {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
        self.run("stop");
        let data = self.folder.path().join("data");
        for (name, text) in files {
            let path: PathBuf = data.join(name);
            std::fs::write(&path, text).unwrap();
            std::fs::set_permissions(&path, PermissionsExt::from_mode(0o600)).unwrap();
            chown(&path, Some(data.metadata().unwrap().uid()), None).unwrap();
        }
        self.run("start");
    }

    pub fn control(&self, action: &str) -> Command {
        let mut command = Command::new(project(".ci/postgres"));
        command
            .arg(action)
            .arg(self.folder.path())
            .arg(self.port.to_string());
        command
    }

    pub fn run(&self, action: &str) {
        stdout(self.control(action).output().unwrap());
    }

    pub fn database(&self) -> Database {
        Database::on(&format!("postgres://postgres@127.0.0.1:{}", self.port))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let _ = self.control("stop").output();
    }
}

pub fn through_pgbouncer(cluster: &Cluster, settings: &str) -> (Process, Database) {
    use std::os::unix::fs::MetadataExt;
    let database = cluster.database();
    let port = free_port();
    let file = database.folder.path().join("pgbouncer.ini");
    let text = format!(
        "[databases]\n* = host=127.0.0.1 port={} user=postgres\n[pgbouncer]\nlisten_addr = \
         127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n{settings}\n",
        cluster.port
    );
    std::fs::write(&file, text).unwrap();

    let mut command = Command::new("/usr/sbin/pgbouncer");
    // It will not run as root.
    if file.metadata().unwrap().uid() == 0 {
        command.args(["-u", "postgres"]);
    }
    let bouncer = Process(command.arg(file).stderr(Stdio::null()).spawn().unwrap());
    eventually("it listens", || {
        std::net::TcpStream::connect(("127.0.0.1", port)).is_ok()
    });
    (
        bouncer,
        database.with_url(format!(":{}/", cluster.port), format!(":{port}/")),
    )
}
