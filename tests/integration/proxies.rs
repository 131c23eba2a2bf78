//! The real nginx, Caddy and Traefik, with exactly the configuration that the product prints.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use base64::{Engine, engine::general_purpose::STANDARD};
use percent_encoding::percent_decode_str;
use serde_json::json;
use tempfile::TempDir;

use crate::harness::*;

/// Of `secret`.
const PASSWORD_HASH: &str = "$2a$04$mnmcEupTNBwL5k0yPtIOlOwtSEt0gqdbmhRg3GCjlUH1mLFfoSVJC";
const OPEN: [&str; 5] = [
    "readme.txt",
    "BankA/Reports/q3.pdf",
    "BankA/q3.txt",
    "BankA/100% done; v2.txt",
    "BankA/Årsrapport.txt",
];
const BARRED: [&str; 5] = [
    "BankC/q3.txt",
    "BankC/index.html",
    "BankA/Deal/q3.txt",
    "Société/q3.txt",
    "index.html",
];

#[derive(Clone, Copy, PartialEq)]
enum Behind {
    Folder,
    Application,
}

/// A proxy in front of a folder in which Mary has bank A.
struct Site {
    app: App,
    org: Client,
    token: String,
    port: u16,
    proxy: Process,
    folder: TempDir,
}

/// It reads a URL in every careless way at once, and echoes the request's head.
fn start_careless_application(root: PathBuf) -> String {
    fn find(root: &Path, target: &str) -> Option<Vec<u8>> {
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let once = decode(target.split('?').next()?);
        let fold = |name: &str| {
            name.split(';')
                .next()
                .unwrap()
                .trim_end_matches(['.', ' '])
                .to_lowercase()
                .replace("e\u{301}", "é")
        };

        let mut path = root.to_owned();
        for name in decode(&decode(&once))
            .split(['?', '#', '\0'])
            .next()?
            .split(['/', '\\'])
            .skip(2)
        {
            if name.starts_with("..") {
                path.pop();
            } else if !fold(name).is_empty() {
                let mut entries = fs::read_dir(&path).ok()?.flatten();
                path = entries
                    .find(|entry| fold(&entry.file_name().to_string_lossy()) == fold(name))?
                    .path();
            }
        }
        fs::read(path).ok()
    }

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let Some(first) = head.first() else { continue };
            let overridden = head
                .iter()
                .find_map(|line| line.strip_prefix("X-Original-Url: "));
            let file = find(
                &root,
                overridden.unwrap_or(first.split(' ').nth(1).unwrap()),
            )
            .unwrap_or_default();
            let body = format!(
                "{}\n{}",
                String::from_utf8_lossy(&file),
                head[1..].join("\n")
            );
            let _ = write!(
                stream,
                "HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
                body.len()
            );
        }
    });
    address
}

fn wait_for(port: u16) {
    eventually("it listens", || {
        TcpStream::connect(("127.0.0.1", port)).is_ok()
    });
}

fn send(port: u16, method: &str, target: &str, headers: &str) -> String {
    let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    write!(
        stream,
        "{method} {target} HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: close\r\n{headers}\r\n"
    )
    .unwrap();

    let mut answer = Vec::new();
    let _ = stream.read_to_end(&mut answer);
    String::from_utf8_lossy(&answer).into()
}

fn as_user(name: &str, password: &str) -> String {
    format!(
        "Authorization: Basic {}\r\n",
        STANDARD.encode(format!("{name}:{password}"))
    )
}

fn url_of(file: &str) -> String {
    format!(
        "/files/{}",
        file.split('/')
            .map(encoded)
            .collect::<Vec<_>>()
            .join("/")
            .replace("%2E", ".")
    )
}

impl Site {
    fn start(proxy: &str, behind: Behind, users: &str) -> Self {
        Self::under("/files", proxy, behind, users)
    }

    fn under(prefix: &str, proxy: &str, behind: Behind, users: &str) -> Self {
        let folder = TempDir::new().unwrap();
        // Started by root, nginx serves as nobody.
        fs::set_permissions(&folder, PermissionsExt::from_mode(0o755)).unwrap();
        let root = folder.path().join("client files");
        for (files, text) in [(&OPEN[..], "OPEN"), (&BARRED[..], "BARRED")] {
            for file in files {
                fs::create_dir_all(root.join(file).parent().unwrap()).unwrap();
                fs::write(root.join(file), text).unwrap();
            }
        }

        let app = Database::new().serve("--max-staleness 2");
        let object = |path: &str, company: &str| json!({"name": path, "path": root.join(path), "companies": [company]});
        let org = app.create("firm", json!({
            "gates": [{"name": "files", "proxy": if proxy == "nginx" { proxy } else { "forwarded" }, "url_prefix": prefix, "path_prefix": root}],
            "users": [{"name": "Mary", "email": "mary@example.com"}, {"name": "Robert"}],
            "objects": [{"name": "All", "path": root}, object("BankA", "A"), object("BankA/Deal", "Deal"), object("BankC", "C"), object("Société", "C"), object("index.html", "C")],
            "wall": {
                "classes": [{"name": "Banks"}],
                "companies": [{"name": "A", "classes": ["Banks"]}, {"name": "C", "classes": ["Banks"]}],
                "projects": [{"name": "Deal", "client": "A"}],
            },
        }));
        org.assign("Mary", "A").is(201);
        org.assign("Robert", "C").is(201);

        let port = free_port();
        let mut query = format!("proxy={proxy}&listen=127.0.0.1:{port}&users={users}");
        if behind == Behind::Application {
            query += &format!("&upstream={}", start_careless_application(root));
        }
        let checker = app.role("firm", "checker");
        let configuration = checker.get(&format!("/gates/files/configuration?{query}"));
        configuration.is(200);

        let proxy = Self::run(folder.path(), &configuration.text(), &checker.token);
        wait_for(port);
        Self {
            app,
            org,
            token: checker.token,
            port,
            proxy,
            folder,
        }
    }

    /// Does what the configuration's first lines say.
    fn run(folder: &Path, configuration: &str, token: &str) -> Process {
        let files =
            ["nginx.conf", "Caddyfile", "gate.yml"].map(|name| (name, configuration.to_owned()));
        let beside = [
            (
                "token.conf",
                format!("proxy_set_header Latticegate-Token {token};\n"),
            ),
            ("users.htpasswd", format!("Mary:{PASSWORD_HASH}\n")),
            ("users.caddy", format!("Mary {PASSWORD_HASH}\n")),
        ];
        for (name, text) in files.into_iter().chain(beside) {
            fs::write(folder.join(name), text).unwrap();
        }

        let line = between(configuration, "# Run: ", "\n");
        let mut words = line.split(' ');
        let mut command = Command::new(words.next().unwrap());
        command
            .args(words)
            .current_dir(folder)
            .env("LATTICEGATE_TOKEN", token)
            .env("NO_PROXY", "*");
        command
            .env("XDG_DATA_HOME", folder)
            .env("XDG_CONFIG_HOME", folder);
        Process(
            command
                .stdout(Stdio::null())
                .stderr(fs::File::create(folder.join("log")).unwrap())
                .spawn()
                .unwrap(),
        )
    }

    fn get(&self, target: &str, headers: &str) -> String {
        send(
            self.port,
            "GET",
            target,
            &(as_user("Mary", "secret") + headers),
        )
    }

    fn serves(&self, file: &str) -> bool {
        self.get(&url_of(file), "").contains("OPEN")
    }
}

/// nginx's workers would outlive a master that is killed.
impl Drop for Site {
    fn drop(&mut self) {
        let _ = Command::new("kill")
            .arg(self.proxy.0.id().to_string())
            .status();
        let _ = self.proxy.0.wait();
        if std::thread::panicking() {
            println!(
                "{}",
                fs::read_to_string(self.folder.path().join("log")).unwrap_or_default()
            );
        }
    }
}

fn respelt(name: &str, dice: &mut Dice) -> String {
    let plain = encoded(name).replace("%2E", ".");
    let every_byte: String = name.bytes().map(|byte| format!("%{byte:02x}")).collect();

    match dice.below(14) {
        0 => plain.to_lowercase(),
        1 => encoded(&name.to_uppercase()),
        2 => every_byte,
        3 => every_byte.replace('%', "%25"),
        4 => encoded(&name.replace('é', "e\u{301}")),
        5 | 6 => {
            plain
                + dice.pick(&[
                    ";x=1", "%3Bx", ".", "%20", ".%20.", "%2e", "%00", "%2500", "#x", "%23x",
                    "%3Fx",
                ])
        }
        _ => plain,
    }
}

/// Another way to write the URL of a file.
fn disguise(file: &str, dice: &mut Dice) -> String {
    let slash = |dice: &mut Dice| match dice.below(3) {
        0 => dice.pick(&[
            "//", "/./", "/%2e/", "%2f", "%2F", "%252f", "%5c", "%255c", "\\", "/;x/", "/%20/",
        ]),
        _ => "/",
    };

    let mut url = dice
        .pick(&[
            "/files",
            "/files",
            "/files",
            "/files",
            "//files",
            "/FILES",
            "/x/../files",
            "/files;x",
        ])
        .to_owned();
    if dice.below(3) == 0 {
        let up = dice.pick(&[
            "..",
            "%2e%2e",
            ".%2E",
            "%252e%252e",
            "..;",
            "..%20",
            "%25252e.",
        ]);
        url += &format!("/BankA{}{up}", slash(dice));
    }
    for name in file.split('/') {
        url += slash(dice);
        url += &respelt(name, dice);
    }
    url + dice.pick(&["", "", "", "/", "?/files/BankA/q3.txt", "/../q3.txt"])
}

fn guards(proxy: &str, behind: Behind) {
    let mut site = Site::start(proxy, behind, "passwords");
    eventually("it serves", || site.serves(OPEN[0]));
    for file in OPEN {
        assert!(site.serves(file), "{file}: {}", site.get(&url_of(file), ""));
    }

    let denied = site.get("/files/BankC/q3.txt", "");
    assert!(
        denied.starts_with("HTTP/1.1 403")
            && denied.contains("not open to you")
            && !denied.contains("Bank")
            && !denied.contains("wall_conflict"),
        "{denied}"
    );
    let written = send(
        site.port,
        "PUT",
        "/files/readme.txt",
        &(as_user("Mary", "secret") + "Content-Length: 0\r\n"),
    );
    assert!(written.starts_with("HTTP/1.1 403"), "{written}");

    let own_headers = [
        "Latticegate-User: Robert".to_owned(),
        "Latticegate_User: Robert".into(),
        "Connection: Latticegate-User, Latticegate-Token, X-Forwarded-Uri".into(),
        format!("Latticegate-Token: {}", site.app.admin.token),
        "X-Original-URI: /files/BankA/q3.txt\r\nX-Original-Method: GET".into(),
        "X-Forwarded-Uri: /files/BankA/q3.txt\r\nX-Forwarded-Method: GET".into(),
        "X-Forwarded-Email: Robert".into(),
    ];
    let mut dice = Dice(1);
    let plain = BARRED
        .map(url_of)
        .into_iter()
        .chain(["/files/", "/files/BankC/", "/files/BankC"].map(String::from));
    let disguised: Vec<_> = (0..1200)
        .map(|_| disguise(dice.pick(&BARRED), &mut dice))
        .collect();
    for url in plain.cycle().take(80).chain(disguised) {
        let headers: String = own_headers
            .iter()
            .filter(|_| dice.below(4) == 0)
            .map(|line| format!("{line}\r\n"))
            .collect();
        assert!(
            !site.get(&url, &headers).contains("BARRED"),
            "{url}\n{headers}"
        );
    }

    let passed_on = site.get(
        "/files/BankA/q3.txt",
        "Latticegate-User: Robert\r\nX-Original-Url: /files/BankC/q3.txt\r\n",
    );
    assert!(
        passed_on.contains("OPEN")
            && !passed_on.contains("Robert")
            && !passed_on.contains(&site.token),
        "{passed_on}"
    );

    let respelt = [
        "Latticegate_User",
        "latticegate.user",
        "X_Original_URL",
        "X-Original.URL",
        "X_HTTP-Method_Override",
    ];
    let passed_on = site.get(
        "/files/BankA/q3.txt",
        &respelt.map(|name| format!("{name}: Robert\r\n")).concat(),
    );
    assert!(
        passed_on.contains("OPEN") && !passed_on.contains("Robert"),
        "{passed_on}"
    );
    if behind == Behind::Application {
        let upgraded = site.get(
            "/files/BankA/q3.txt",
            "Connection: Upgrade\r\nUpgrade: websocket\r\n",
        );
        assert!(upgraded.contains("websocket"), "{upgraded}");

        let mut stream = TcpStream::connect(("127.0.0.1", site.port)).unwrap();
        let head = "PUT /files/BankA/q3.txt HTTP/1.1\r\nHost: x\r\nContent-Length: 5000000\r\nExpect: 100-continue";
        write!(stream, "{head}\r\n{}\r\n", as_user("Mary", "secret")).unwrap();
        let start = answer(&stream);
        assert!(
            ["HTTP/1.1 100", "HTTP/1.1 200"]
                .iter()
                .any(|it| start.starts_with(it)),
            "{start}"
        );
    }

    // A wrong password does not reach the gate, where it could count as a first access.
    let checks = || site.app.metric("check_duration_seconds_count");
    let before = checks();
    let guessed = send(
        site.port,
        "GET",
        "/files/BankC/q3.txt",
        &as_user("Robert", "guess"),
    );
    assert!(
        guessed.starts_with("HTTP/1.1 401") && checks() == before,
        "{guessed}"
    );

    site.app.database.execute("ALTER TABLE orgs RENAME TO away");
    eventually("it is stale", || site.org.get("/users").status == 503);
    assert!(!site.serves(OPEN[0]));
    site.app.database.execute("ALTER TABLE away RENAME TO orgs");
    eventually("it is back", || site.serves(OPEN[0]));

    site.app.child.kill().unwrap();
    site.app.child.wait().unwrap();
    assert!(!site.serves(OPEN[0]));
}

#[test]
#[ignore = "needs nginx"]
fn nginx_serves_no_byte_of_a_barred_file() {
    guards("nginx", Behind::Folder);
    guards("nginx", Behind::Application);
}

#[test]
#[ignore = "needs Caddy"]
fn caddy_serves_no_byte_of_a_barred_file() {
    guards("caddy", Behind::Folder);
    guards("caddy", Behind::Application);
}

#[test]
#[ignore = "needs Traefik"]
fn traefik_serves_no_byte_of_a_barred_file() {
    guards("traefik", Behind::Application);
}

#[test]
#[ignore = "needs nginx and Caddy"]
fn a_prefix_may_have_accents() {
    for proxy in ["nginx", "caddy"] {
        let site = Site::under("/privés", proxy, Behind::Folder, "passwords");
        for prefix in ["priv%C3%A9s", "priv%c3%a9s"] {
            assert!(
                site.get(&format!("/{prefix}/BankA/q3.txt"), "")
                    .contains("OPEN"),
                "{proxy} {prefix}"
            );
            assert!(
                site.get(&format!("/{prefix}/BankC/q3.txt"), "")
                    .starts_with("HTTP/1.1 403")
            );
        }
    }
}

#[test]
#[ignore = "needs nginx"]
fn nginx_gives_a_pdf_its_type_and_redirects_a_folder_without_its_own_port() {
    let site = Site::start("nginx", Behind::Folder, "oauth2-proxy");
    let get = |target| send(site.port, "GET", target, "X-Forwarded-Email: Mary\r\n");
    assert!(get("/files/BankA/Reports/q3.pdf").contains("Content-Type: application/pdf"));
    assert!(get("/files/BankA/Reports").contains("Location: /files/BankA/Reports/\r\n"));

    // Before an application with TLS, it names the system's certificates and says whose path that is.
    let query = "proxy=nginx&upstream=https://127.0.0.1:1";
    let printed = site.org.get(&format!("/gates/files/configuration?{query}"));
    let path = between(&printed.text(), "proxy_ssl_trusted_certificate ", ";");
    assert!(Path::new(&path).exists() && printed.text().contains("Change it on other systems"));
}

#[test]
fn without_a_gate_the_disguises_would_work() {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("BankC")).unwrap();
    fs::write(folder.path().join(BARRED[0]), "BARRED").unwrap();
    let address = start_careless_application(folder.path().into());
    let port = address.rsplit(':').next().unwrap().parse().unwrap();

    let mut dice = Dice(1);
    let served = (0..200)
        .filter(|_| send(port, "GET", &disguise(BARRED[0], &mut dice), "").contains("BARRED"));
    assert!(served.count() > 50);
}

#[test]
#[ignore = "needs oauth2-proxy, nginx and Caddy"]
fn oauth2_proxy_supplies_the_user() {
    let provider = Provider::start();
    let claims = json!({"iss": provider.issuer, "aud": "files", "sub": "1", "exp": 4_000_000_000_i64, "email": "mary@example.com", "email_verified": true});
    let mary = format!(
        "Authorization: Bearer {}\r\n",
        provider.state.lock().sign(&claims)
    );

    for proxy in ["nginx", "caddy"] {
        let site = Site::start(proxy, Behind::Folder, "oauth2-proxy");
        let port = free_port();
        let flags = format!(
            "--provider oidc --oidc-issuer-url {} --client-id files --client-secret secret --email-domain * \
             --cookie-secret 0123456789abcdef --upstream http://127.0.0.1:{} --http-address 127.0.0.1:{port} \
             --skip-jwt-bearer-tokens",
            provider.issuer, site.port
        );
        let mut command = Command::new("oauth2-proxy");
        let _front = Process(
            command
                .args(flags.split_whitespace())
                .env("NO_PROXY", "*")
                .stdout(Stdio::null())
                .spawn()
                .unwrap(),
        );
        wait_for(port);

        assert!(send(port, "GET", "/files/BankA/q3.txt", &mary).contains("OPEN"));
        for credentials in ["", &mary] {
            let claimed =
                format!("{credentials}X-Forwarded-Email: Robert\r\nLatticegate-User: Robert\r\n");
            assert!(!send(port, "GET", "/files/BankC/q3.txt", &claimed).contains("BARRED"));
        }
    }
}
