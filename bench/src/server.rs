//! A server on loopback, ended when it is dropped.

use std::{
    io::Write,
    net::{TcpListener, TcpStream},
    process::{Child, Command, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;
use ureq::{Agent, Body, http};

const SQLITE: &str = "sqlite://latticegate.db";

pub struct Server {
    child: Child,
    pub address: String,
    /// Sent with every request.
    pub headers: Vec<(&'static str, String)>,
    agent: Agent,
}

fn agent() -> Agent {
    let config = Agent::config_builder()
        .proxy(None)
        .max_redirects(0)
        .http_status_as_error(false);
    // So that each of many threads keeps its connection.
    config
        .max_idle_connections(32)
        .max_idle_connections_per_host(32)
        .build()
        .into()
}

pub fn free_address() -> Result<String> {
    Ok(TcpListener::bind("127.0.0.1:0")?.local_addr()?.to_string())
}

impl Server {
    pub fn start(command: &mut Command, address: &str) -> Result<Self> {
        let child = command
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .with_context(|| format!("cannot run {command:?}"))?;

        let mut server = Self {
            child,
            address: address.into(),
            headers: vec![("content-type", "application/json".into())],
            agent: agent(),
        };
        while TcpStream::connect(address).is_err() {
            ensure!(
                server.child.try_wait()?.is_none(),
                "{command:?} ended at once"
            );
            std::thread::sleep(Duration::from_millis(2));
        }

        Ok(server)
    }

    fn start_request(&self, method: &str, path: &str, body: &[u8]) -> Result<http::Response<Body>> {
        let request = http::Request::builder()
            .method(method)
            .uri(format!("http://{}{path}", self.address));
        let request = self.headers.iter().fold(request, |request, (name, value)| {
            request.header(*name, value)
        });

        Ok(if method == "GET" {
            self.agent.run(request.body(())?)
        } else {
            self.agent.run(request.body(body)?)
        }?)
    }

    /// The answer, whatever its status.
    pub fn respond(&self, method: &str, path: &str, body: &[u8]) -> Result<http::Response<String>> {
        let (parts, mut body) = self.start_request(method, path, body)?.into_parts();
        let text = String::from_utf8(body.with_config().read_to_vec()?)
            .unwrap_or_else(|_| "(not text)".into());
        Ok(http::Response::from_parts(parts, text))
    }

    pub fn send(&self, method: &str, path: &str, body: &str) -> Result<String> {
        let (parts, text) = self.respond(method, path, body.as_bytes())?.into_parts();
        ensure!(
            parts.status.as_u16() < 400,
            "{method} {path}: {}",
            text.chars().take(400).collect::<String>()
        );
        Ok(text)
    }

    /// Asks without keeping the answer, which may be large. Gives its size.
    pub fn discard(&self, method: &str, path: &str, body: &str) -> Result<u64> {
        let (parts, body) = self
            .start_request(method, path, body.as_bytes())?
            .into_parts();
        ensure!(
            parts.status.is_success(),
            "{method} {path}: {}",
            parts.status
        );
        Ok(std::io::copy(
            &mut body.into_reader(),
            &mut std::io::sink(),
        )?)
    }

    /// `framing` is the header that says how the body ends.
    pub fn head_of_post(&self, path: &str, framing: &str) -> String {
        let headers = self
            .headers
            .iter()
            .map(|(name, value)| format!("{name}: {value}\r\n"));
        let headers: String = headers.collect();
        format!("POST {path} HTTP/1.1\r\nhost: x\r\n{headers}{framing}\r\n\r\n")
    }

    /// Sends the head of a POST, and leaves its body to the caller.
    pub fn start_post(&self, path: &str, framing: &str) -> Result<TcpStream> {
        let mut stream = TcpStream::connect(&self.address)?;
        stream.write_all(self.head_of_post(path, framing).as_bytes())?;
        Ok(stream)
    }

    /// The median of five, in milliseconds.
    pub fn time(&self, method: &str, path: &str, body: &str) -> Result<f64> {
        crate::timed(5, |_| self.send(method, path, body))
    }

    /// What `work` gives, and the longest in milliseconds that a check of `org` took meanwhile.
    pub fn checking_during<T: Send>(
        &self,
        org: &str,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<(T, f64)> {
        let path = format!("{org}/check");
        let check = r#"{"user":"nobody","action":"read","object":"none"}"#;

        std::thread::scope(|scope| {
            let work = scope.spawn(work);
            let mut longest = 0.0;
            while !work.is_finished() {
                longest = crate::timed(1, |_| self.send("POST", &path, check))?.max(longest);
                std::thread::sleep(Duration::from_millis(2));
            }
            Ok((work.join().ok().context("a thread panicked")??, longest))
        })
    }

    /// Of all its threads so far. Linux counts in hundredths.
    pub fn processor_seconds(&self) -> Result<f64> {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.child.id()))?;
        let user_and_system = stat.split(' ').skip(13).take(2).map(str::parse::<f64>);
        Ok(user_and_system.sum::<Result<f64, _>>()? / 100.0)
    }

    /// For a server that runs under callgrind.
    pub fn tell_callgrind(&self, order: &str) -> Result<()> {
        let pid = format!("--pid={}", self.child.id());
        let told = Command::new("vgdb").args([&pid, order]).output()?;
        ensure!(told.status.success(), "callgrind did not take {order}");
        Ok(())
    }

    /// Lets it end its own children first.
    pub fn terminate(mut self) -> Result<()> {
        Command::new("kill")
            .arg(self.child.id().to_string())
            .status()?;
        Ok(self.child.wait().map(drop)?)
    }

    /// Makes `VmHWM` start again from the present size.
    pub fn forget_peak(&self) -> Result<()> {
        Ok(std::fs::write(
            format!("/proc/{}/clear_refs", self.child.id()),
            "5",
        )?)
    }

    /// In MiB: `VmRSS` is the present figure, and `VmHWM` the highest so far.
    pub fn memory(&self, figure: &str) -> Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let kibibytes = status
            .lines()
            .find(|line| line.starts_with(figure))
            .and_then(|line| line.split_whitespace().nth(1));
        Ok(kibibytes.context("no such figure")?.parse::<f64>()? / 1024.0)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn setting(variable: &str) -> Result<String> {
    std::env::var(variable).context("start the benchmark with bench/run")
}

/// Latticegate on a new database.
pub struct Installation {
    program: String,
    folder: TempDir,
    database_url: String,
    token: String,
}

impl Installation {
    pub fn new() -> Result<Self> {
        Self::on(SQLITE)
    }

    pub fn on(database_url: &str) -> Result<Self> {
        Self::of(setting("LATTICEGATE")?, database_url)
    }

    pub fn of_release(version: &str) -> Result<Self> {
        let peers = setting("PEERS")?;
        Self::of(format!("{peers}/{version}/bin/latticegate"), SQLITE)
    }

    fn of(program: String, database_url: &str) -> Result<Self> {
        let mut installation = Self {
            program,
            folder: TempDir::new()?,
            database_url: database_url.into(),
            token: String::new(),
        };
        installation.token = installation.run(&["token", "create", "--role", "admin"])?;
        Ok(installation)
    }

    fn command(&self) -> Command {
        self.command_of(&self.program)
    }

    fn command_of(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.folder.path())
            .env("LATTICEGATE_DATABASE_URL", &self.database_url);
        command
    }

    /// Runs SQL on a SQLite database, and gives what it prints.
    pub fn sql(&self, statements: &str) -> Result<String> {
        let mut sqlite = self.command_of("sqlite3");
        let arguments = ["-cmd", ".timeout 60000", "latticegate.db", statements];
        let output = sqlite.args(arguments).output()?;
        ensure!(
            output.status.success(),
            "{}",
            String::from_utf8(output.stderr)?
        );
        Ok(String::from_utf8(output.stdout)?.trim().into())
    }

    pub fn run(&self, arguments: &[&str]) -> Result<String> {
        Ok(
            String::from_utf8(self.command().args(arguments).output()?.stdout)?
                .trim()
                .into(),
        )
    }

    /// Returns once it is ready to decide.
    pub fn serve(&self) -> Result<Server> {
        self.serve_with(&[])
    }

    pub fn serve_with(&self, flags: &[&str]) -> Result<Server> {
        self.start(self.command(), flags)
    }

    pub fn serve_under_callgrind(&self) -> Result<Server> {
        let mut valgrind = self.command_of("valgrind");
        valgrind.args(["--tool=callgrind", "--instr-atstart=no", "--fair-sched=yes"]);
        valgrind.args(["--callgrind-out-file=counts", &self.program]);
        // Several threads would wake each other by chance, and the count would vary.
        valgrind.env("TOKIO_WORKER_THREADS", "1");

        // It runs some fifty times slower.
        let server = self.start(valgrind, &["--max-staleness", "600"])?;
        server.tell_callgrind("instrumentation on")?;
        Ok(server)
    }

    /// The total of callgrind's last dump. With `KEEP_COUNTS=FOLDER`, the dump is moved there for
    /// `callgrind_annotate`.
    pub fn take_instruction_count(&self) -> Result<usize> {
        let files = std::fs::read_dir(self.folder.path())?.flatten();
        let mut dumps =
            files.filter(|file| file.file_name().to_string_lossy().starts_with("counts."));
        let dump = dumps.next().context("callgrind has dumped nothing")?;

        let text = std::fs::read_to_string(dump.path())?;
        if let Some(folder) = std::env::var_os("KEEP_COUNTS") {
            std::fs::write(std::path::Path::new(&folder).join(dump.file_name()), &text)?;
        }
        std::fs::remove_file(dump.path())?;

        let total = text.lines().find_map(|line| line.strip_prefix("totals: "));
        Ok(total.context("the dump has no total")?.parse()?)
    }

    fn start(&self, mut command: Command, flags: &[&str]) -> Result<Server> {
        let address = free_address()?;
        command.args(["serve", "--listen", &address]).args(flags);
        let mut server = Server::start(&mut command, &address)?;
        server
            .headers
            .push(("authorization", format!("Bearer {}", self.token)));
        server.send("GET", "/readyz", "")?;
        Ok(server)
    }
}
