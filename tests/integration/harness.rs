use std::{
    fs::File,
    io::{BufRead, BufReader, Read, Write},
    path::{Path, PathBuf},
    process::{Child, Command, Output, Stdio},
    sync::Arc,
    time::{Duration, Instant},
};

use serde_json::{Value, json};
use sqlx::Connection;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_latticegate");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn table_file(name: &str) -> Vec<u8> {
    std::fs::read(project("tests/data/tables").join(name)).unwrap()
}

/// Fails unless a receipt's notes, or a problem's faults, have these words.
#[track_caller]
pub fn says(answer: &Value, words: &str) {
    let said = format!(
        "{} {} {}",
        answer["notes"], answer["detail"], answer["errors"]
    );
    assert!(said.contains(words), "{words:?} is not in {answer:#}");
}

pub fn stdout(output: Output) -> String {
    assert!(
        output.status.success(),
        "{}{}",
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

pub fn stderr(output: Output) -> String {
    assert_eq!(
        output.status.code(),
        Some(1),
        "{}",
        String::from_utf8_lossy(&output.stdout)
    );
    String::from_utf8(output.stderr).unwrap()
}

pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(40), "never: {what}");
        std::thread::sleep(Duration::from_millis(25));
    }
}

/// The start of what the server sends.
pub fn answer(mut stream: &std::net::TcpStream) -> String {
    let mut bytes = [0; 2000];
    let length = stream.read(&mut bytes).unwrap();
    String::from_utf8_lossy(&bytes[..length]).into_owned()
}

pub fn encoded(name: &str) -> String {
    percent_encoding::utf8_percent_encode(name, percent_encoding::NON_ALPHANUMERIC).to_string()
}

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
    port: u16,
}

impl Cluster {
    pub fn new() -> Self {
        let port = std::net::TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port();
        Self {
            folder: TempDir::new().unwrap(),
            port,
        }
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

pub struct App {
    pub child: Child,
    pub database: Database,
    /// At the root of the server.
    pub admin: Client,
    pub setup_link: Option<String>,
}

impl App {
    pub fn demo() -> Self {
        Database::new().serve("--demo")
    }

    pub fn org(&self, slug: &str) -> Client {
        self.admin.under(&format!("/api/v1/orgs/{slug}"))
    }

    pub fn create(&self, slug: &str, policy: Value) -> Client {
        self.org(slug).put("/policy", policy).is(201);
        self.org(slug)
    }

    pub fn role(&self, slug: &str, role: &str) -> Client {
        let made = self
            .admin
            .post("/api/v1/tokens", json!({"role": role, "org": slug}))
            .is(201);
        self.org(slug).with_token(made["token"].as_str().unwrap())
    }

    /// Ann Example and Bob Sample; two banks, an oil company, and two airlines with a cooling-off.
    pub fn firm(&self, slug: &str) -> Client {
        self.create(
            slug,
            serde_json::from_slice(&table_file("policy.json")).unwrap(),
        )
    }

    /// The consultancy, where touching a client's object is an assignment.
    pub fn first_access(&self) -> Client {
        let mut policy = self.org("consultancy").get("/policy").is(200);
        policy["wall"]["mode"] = "first-access".into();
        self.org("consultancy").put("/policy", policy).is(200);
        self.org("consultancy")
    }

    pub fn connect(&self) -> std::net::TcpStream {
        let stream =
            std::net::TcpStream::connect(self.admin.base.trim_start_matches("http://")).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(40)))
            .unwrap();
        stream
    }

    /// The head of a POST to the organization `x`.
    pub fn head(&self, path: &str, length: usize) -> String {
        format!(
            "POST /api/v1/orgs/x{path} HTTP/1.1\r\nhost: x\r\nauthorization: Bearer \
             {}\r\ncontent-length: {length}\r\n\r\n",
            self.admin.token
        )
    }

    pub fn send_raw(&self, text: &str) -> std::net::TcpStream {
        let mut stream = self.connect();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    }

    pub fn terminate(&self) {
        stdout(
            Command::new("sh")
                .args(["-c", &format!("kill -TERM {}", self.child.id())])
                .output()
                .unwrap(),
        );
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.database.folder.path().join("log")).unwrap()
    }
}

/// As kill -9.
impl Drop for App {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[derive(Clone)]
pub struct Client {
    pub base: String,
    pub token: String,
    headers: Vec<(String, String)>,
    agent: ureq::Agent,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub bytes: Vec<u8>,
}

impl Client {
    pub fn new(base: &str, token: &str) -> Self {
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .proxy(None)
            .timeout_global(Some(Duration::from_secs(90)));
        Self {
            base: base.into(),
            token: token.into(),
            headers: Vec::new(),
            agent: config.build().into(),
        }
    }

    pub fn under(&self, path: &str) -> Self {
        Self {
            base: format!("{}{path}", self.base),
            ..self.clone()
        }
    }

    pub fn with_token(&self, token: &str) -> Self {
        Self {
            token: token.into(),
            ..self.clone()
        }
    }

    pub fn with(&self, name: &str, value: &str) -> Self {
        Self {
            headers: [self.headers.clone(), vec![(name.into(), value.into())]].concat(),
            ..self.clone()
        }
    }

    pub fn try_send(&self, method: &str, path: &str, body: &[u8]) -> Result<Reply, ureq::Error> {
        let mut request = ureq::http::Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.base));
        if !self.token.is_empty() {
            request = request.header("authorization", format!("Bearer {}", self.token));
        }

        let request = self.headers.iter().fold(request, |request, (name, value)| {
            request.header(name, value)
        });
        let (parts, mut body) = if method == "GET" {
            self.agent.run(request.body(()).unwrap())
        } else {
            self.agent.run(request.body(body).unwrap())
        }?
        .into_parts();

        Ok(Reply {
            status: parts.status.as_u16(),
            headers: parts.headers,
            bytes: body.with_config().read_to_vec()?,
        })
    }

    pub fn send(&self, method: &str, path: &str, body: impl AsRef<[u8]>) -> Reply {
        self.try_send(method, path, body.as_ref()).unwrap()
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, "")
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, "")
    }

    pub fn post(&self, path: &str, body: Value) -> Reply {
        self.send("POST", path, body.to_string())
    }

    pub fn put(&self, path: &str, body: Value) -> Reply {
        self.send("PUT", path, body.to_string())
    }

    pub fn assign(&self, user: &str, company: &str) -> Reply {
        self.post("/engagements", json!({"user": user, "company": company}))
    }

    pub fn may(&self, user: &str, action: &str, object: &str) -> bool {
        self.post(
            "/check",
            json!({"user": user, "action": action, "object": object}),
        )
        .is(200)["allowed"]
            .as_bool()
            .unwrap()
    }

    pub fn import(&self, table: &str, file: impl AsRef<[u8]>) -> Reply {
        self.send(
            "POST",
            &format!("/imports/{}", table.replace(' ', "%20")),
            file,
        )
    }

    pub fn history(&self, user: &str) -> Value {
        self.get(&format!("/users/{}/history", encoded(user)))
            .is(200)
    }

    /// Every item of a list, page by page.
    pub fn all(&self, path: &str) -> Vec<Value> {
        let mut items = Vec::new();
        let mut cursor = String::new();

        loop {
            let page = self
                .get(&format!(
                    "{path}{}cursor={cursor}",
                    if path.contains('?') { '&' } else { '?' }
                ))
                .is(200);
            items.extend(page["items"].as_array().unwrap().clone());
            let Some(next) = page["next_cursor"].as_str() else {
                return items;
            };
            cursor = next.into();
        }
    }

    pub fn names(&self, path: &str) -> Vec<String> {
        column(&self.all(path).into(), "name")
    }
}

pub fn column(items: &Value, field: &str) -> Vec<String> {
    items
        .as_array()
        .unwrap()
        .iter()
        .map(|item| {
            item[field]
                .as_str()
                .map_or_else(|| item[field].to_string(), str::to_owned)
        })
        .collect()
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers[name].to_str().unwrap()
    }

    #[track_caller]
    pub fn is(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text());
        serde_json::from_slice(&self.bytes).unwrap_or_default()
    }

    #[track_caller]
    pub fn fails(&self, status: u16, code: &str) -> Value {
        let problem = self.is(status);
        assert_eq!(
            (problem["code"].as_str(), self.header("content-type")),
            (Some(code), "application/problem+json"),
            "{problem}"
        );
        problem
    }
}
