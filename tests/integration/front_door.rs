//! TLS, and proxies.

use std::{
    io::{Read, Write},
    net::TcpStream,
    process::{Command, Stdio},
    sync::Arc,
};

use rcgen::{CertifiedKey, KeyPair};
use serde_json::Value;

use crate::harness::*;

/// More than the throttle allows one address, also if some of them are forgiven meanwhile.
const MOST_GUESSES: usize = 300;

fn guess(number: usize) -> String {
    format!("name=guess{number}&password=wrong")
}

#[test]
fn behind_a_trusted_proxy_one_clients_guesses_lock_out_no_other() {
    for (flags, others_get) in [("--trusted-proxy 10.0.0.0/8,127.0.0.1", 401), ("", 429)] {
        let app = Database::new().serve(flags);
        let sign_in = |forwarded: &str, number| {
            let stranger = app.admin.with_token("").with("x-forwarded-for", forwarded);
            stranger.send("POST", "/login", guess(number)).status
        };

        // What a client writes in front of its own address gains it nothing.
        let forged = |number| sign_in(&format!("198.51.100.{}, 192.0.2.1", number % 250), number);
        assert!((0..MOST_GUESSES).any(|number| forged(number) == 429));
        let statuses = [0, 1, 2].map(|number| sign_in("192.0.2.2", MOST_GUESSES + number));
        assert_eq!(statuses.into_iter().max(), Some(others_get));
    }
}

fn certificate() -> CertifiedKey<KeyPair> {
    rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap()
}

/// Whether the server answers a client that trusts this certificate alone.
fn is_served_with(app: &App, trusted: &CertifiedKey<KeyPair>) -> bool {
    #[allow(
        deprecated,
        reason = "it is the provider that the server is built with"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let mut roots = rustls::RootCertStore::empty();
    roots.add(trusted.cert.der().clone()).unwrap();
    let config = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    let session = rustls::ClientConnection::new(Arc::new(config), "127.0.0.1".try_into().unwrap());
    let socket = TcpStream::connect(app.admin.base.strip_prefix("https://").unwrap()).unwrap();

    let mut stream = rustls::StreamOwned::new(session.unwrap(), socket);
    let mut start = [0; 12];
    stream
        .write_all(b"GET /readyz HTTP/1.1\r\nhost: x\r\n\r\n")
        .is_ok()
        && stream.read_exact(&mut start).is_ok()
        && &start == b"HTTP/1.1 200"
}

#[test]
fn tls_is_served_and_a_renewed_certificate_is_taken_up() {
    const FLAGS: &str = "--tls-cert cert.pem --tls-key key.pem";
    let database = Database::new();
    let write =
        |name, text: String| std::fs::write(database.folder.path().join(name), text).unwrap();
    let [old, new] = [certificate(), certificate()];

    write("cert.pem", old.cert.pem());
    write("key.pem", new.signing_key.serialize_pem());
    let refusal = stderr(database.run(&format!("serve --listen 127.0.0.1:0 {FLAGS}")));
    assert!(refusal.contains("key.pem: it is not the key"), "{refusal}");

    write("key.pem", old.signing_key.serialize_pem());
    let app = database.serve(FLAGS);
    let _silent = TcpStream::connect(&app.admin.base["https://".len()..]).unwrap();
    assert!(app.setup_link.as_ref().unwrap().starts_with("https://"));
    assert!(is_served_with(&app, &old) && !is_served_with(&app, &new));

    write("cert.pem", new.cert.pem());
    eventually("half a renewal is noticed", || {
        app.log().contains("stays as it was")
    });
    assert!(is_served_with(&app, &old));

    write("key.pem", new.signing_key.serialize_pem());
    app.signal("HUP");
    eventually("the new one is served", || is_served_with(&app, &new));
}

#[test]
#[ignore = "needs Caddy and curl"]
fn the_manuals_caddyfile_passes_addresses_on_and_drops_idle_connections_first() {
    let manual = std::fs::read_to_string(project("docs/operations.md")).unwrap();
    let caddyfile = manual
        .split("```")
        .find_map(|block| block.strip_prefix("caddyfile\n"))
        .unwrap();
    let app = Database::new().serve("--trusted-proxy 127.0.0.1");
    let address = format!("127.0.0.1:{}", free_port());

    // On loopback, and with no certificate to fetch.
    let local = caddyfile
        .replace(
            "access.example.com {",
            &format!("http://{address} {{\nbind 127.0.0.1"),
        )
        .replace("127.0.0.1:8080", &app.admin.base);
    let folder = app.database.folder.path();
    std::fs::write(
        folder.join("Caddyfile"),
        format!("{{\nadmin off\n}}\n{local}"),
    )
    .unwrap();
    let caddy = |action| {
        let mut command = app.database.command("caddy");
        command
            .arg(action)
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap())
            .env("HOME", folder)
            .stderr(Stdio::null());
        command
    };

    let config: Value = serde_json::from_str(&stdout(caddy("adapt").output().unwrap())).unwrap();
    assert!(
        config
            .to_string()
            .contains(r#""keep_alive":{"idle_timeout":20000000000}"#)
    );
    assert!(stdout(app.database.run("serve --help")).contains("[default: 30]"));

    let _caddy = Process(caddy("run").spawn().unwrap());
    eventually("it listens", || TcpStream::connect(&address).is_ok());
    let sign_in = |from: &str, number| {
        let mut curl = Command::new("curl");
        curl.args([
            "-so",
            "/dev/null",
            "-w",
            "%{http_code}",
            "--noproxy",
            "*",
            "--interface",
            from,
        ]);
        stdout(
            curl.args(["-d", &guess(number), &format!("{address}/login")])
                .output()
                .unwrap(),
        )
    };
    assert!((0..MOST_GUESSES).any(|number| sign_in("127.0.0.2", number) == "429"));
    assert_eq!(
        [0, 1, 2].map(|number| sign_in("127.0.0.3", MOST_GUESSES + number)),
        ["401"; 3]
    );
}
