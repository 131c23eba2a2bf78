//! The Dockerfile's own commands, outside Docker, and the certificates that a firm makes itself.

use std::{fs, net::TcpListener, process::Command, sync::Arc};

use rustls::pki_types::PrivateKeyDer;

use crate::harness::*;

#[test]
#[ignore = "needs curl"]
fn the_images_health_check_passes_with_and_without_tls_and_its_database_is_in_a_volume() {
    let dockerfile = fs::read_to_string(project("Dockerfile")).unwrap();
    let (_, image) = dockerfile.rsplit_once("FROM ").unwrap();
    assert_eq!(
        between(image, "VOLUME ", "\n"),
        between(image, "WORKDIR ", "\n")
    );

    let database = Database::sqlite();
    let own = rcgen::generate_simple_self_signed(["access.example.com".to_owned()]).unwrap();
    let folder = database.folder.path();
    fs::write(folder.join("cert.pem"), own.cert.pem()).unwrap();
    fs::write(folder.join("key.pem"), own.signing_key.serialize_pem()).unwrap();

    for flags in ["", "--tls-cert cert.pem --tls-key key.pem"] {
        let app = database.serve(flags);
        let (_, address) = app.admin.base.split_once("://").unwrap();
        let check = between(image, "    CMD ", "\n").replace("127.0.0.1:8080", address);
        let is_healthy = || {
            let mut shell = Command::new("sh");
            let output = shell.args(["-c", &check]).env("NO_PROXY", "*").output();
            output.unwrap().status.success()
        };
        assert!(is_healthy(), "{flags}");
        drop(app);
        assert!(!is_healthy());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_private_authority_is_trusted_once_ssl_cert_file_names_it() {
    let own = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    #[allow(
        deprecated,
        reason = "it is the provider that the server is built with"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let key = PrivateKeyDer::Pkcs8(own.signing_key.serialize_der().into());
    let config = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![own.cert.der().clone()], key);
    let config = Arc::new(config.unwrap());

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let issuer = format!("https://{}", listener.local_addr().unwrap());
    let (sender, handshakes) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        for mut socket in listener.incoming().flatten() {
            let mut session = rustls::ServerConnection::new(config.clone()).unwrap();
            let _ = sender.send(session.complete_io(&mut socket).is_ok());
        }
    });

    let database = Database::sqlite();
    fs::write(database.folder.path().join("authority.pem"), own.cert.pem()).unwrap();
    for is_named in [false, true] {
        let mut command = database.command(BINARY);
        if is_named {
            command.env("SSL_CERT_FILE", "authority.pem");
        }
        command.env("NO_PROXY", "*");
        let provider = Provider {
            issuer: issuer.clone(),
            ..Provider::start()
        };
        let app = database.serve_by(command, &provider.flags());
        Browser::of(&app).get("/login/oidc");
        assert_eq!(
            handshakes.recv_timeout(std::time::Duration::from_secs(40)),
            Ok(is_named)
        );
        drop(app);
        handshakes.try_iter().count();
    }
}
