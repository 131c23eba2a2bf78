//! What commands do to a database, and how they read their settings.

use std::{fs, process::Output};

use crate::harness::*;

fn files_in(database: &Database) -> usize {
    fs::read_dir(database.folder.path()).unwrap().count()
}

fn run_with(database: &Database, variables: &[(&str, &str)], arguments: &str) -> Output {
    let mut command = database.command(BINARY);
    command.envs(variables.iter().copied());
    command.args(arguments.split(' ')).output().unwrap()
}

#[test]
fn what_only_reads_or_is_refused_leaves_an_earlier_releases_database_as_it_is() {
    for release in ["0.1", "0.2"] {
        let database = Database::sqlite();
        let stored = fs::read(project(&format!("tests/data/release-{release}.db"))).unwrap();
        fs::write(database.folder.path().join("test.db"), stored).unwrap();
        let before = stdout(database.run("backup -"));
        fs::write(database.folder.path().join("cut"), &before[..2000]).unwrap();

        assert!(stdout(database.run("token list")).contains("admin"));
        for refused in [
            "token revoke unknown",
            "token create --role editor --org unknown",
            "operator reset-password unknown",
            "restore cut",
            "restore cut --replace",
        ] {
            stderr(database.run(refused));
            assert!(stdout(database.run("backup -")) == before, "{refused}");
        }

        // One that succeeds migrates it, as a server would have.
        let token = stdout(database.run("token create --role admin"));
        let app = database.serve("");
        app.admin.with_token(&token).get("/api/v1/orgs").is(200);
        stdout(database.run("audit verify --access-log"));
    }
}

#[test]
fn in_the_wrong_folder_a_command_names_the_path_and_makes_nothing() {
    let database = Database::sqlite();
    let path = database.folder.path().join("latticegate.db");
    let relative = [("LATTICEGATE_DATABASE_URL", "sqlite://latticegate.db")];
    for command in [
        "operator reset-password ann --admin",
        "token list",
        "token revoke 1",
        "token create --role editor --org firm",
        "accept",
    ] {
        let said = stderr(run_with(&database, &relative, command));
        assert!(said.contains(path.to_str().unwrap()), "{said}");
    }
    stderr(database.run("token create --role admin --org firm"));
    stderr(database.run("restore /dev/null"));
    assert_eq!(files_in(&database), 0);

    let made = run_with(&database, &relative, "token create --role admin");
    let said = String::from_utf8_lossy(&made.stderr).into_owned();
    assert!(said.contains(&format!("made a new database: {}", path.display())));
    assert!(stdout(made).starts_with("lgt_"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_secret_that_cannot_be_printed_is_not_stored() {
    let database = Database::new();
    stdout(database.run("token create --role admin"));
    let before = stdout(database.run("backup -"));

    for command in [
        "token create --role admin",
        "operator reset-password ann --admin",
        "token list",
    ] {
        let mut full = database.command(BINARY);
        full.stdout(fs::File::create("/dev/full").unwrap());
        let said = stderr(full.args(command.split(' ')).output().unwrap());
        assert!(said.contains("cannot write to standard output"), "{said}");
    }
    assert_eq!(stdout(database.run("backup -")), before);
}

#[test]
fn a_password_that_ends_its_url_early_is_refused_and_not_repeated() {
    let database = Database::sqlite();
    for mark in ["/", "?", "#"] {
        let authority = format!("localhost:1{mark}hunter2@127.0.0.1:1");
        let mail = format!("--smtp-url smtps://{authority} --mail-from walls@example.com");
        for flags in [mail, format!("--database-url postgres://{authority}/x")] {
            let said = stderr(database.run(&format!("serve --listen 127.0.0.1:0 {flags}")));
            assert!(said.contains("%23") && !said.contains("hunter2"), "{said}");
        }
    }
}

#[test]
fn a_level_of_the_log_is_understood_or_refused_by_name() {
    let database = Database::new();
    for level in ["loud", "latticegate=loud"] {
        let said = stderr(run_with(
            &database,
            &[("LATTICEGATE_LOG", level)],
            "token list",
        ));
        assert!(said.contains("LATTICEGATE_LOG") && said.contains("loud"));
    }

    let mut command = database.command(BINARY);
    command.env("LATTICEGATE_LOG", "warning");
    let app = database.serve_by(command, "--demo");
    database.execute("ALTER TABLE orgs RENAME TO away");
    eventually("it warns", || app.log().contains("WARN"));
    assert!(!app.log().contains("INFO"));
}

#[test]
fn an_empty_variable_is_unset_but_for_the_database() {
    let database = Database::new();
    let help = stdout(database.run("serve --help"));
    let names = help.split("[env: ").skip(1);
    let names = names.map(|rest| rest.split(['=', ']']).next().unwrap());
    let empty: Vec<_> = names.filter(|name| !name.contains("DATABASE")).collect();
    assert!(empty.contains(&"LATTICEGATE_SMTP_URL"));

    let mut command = database.command(BINARY);
    command.envs(empty.iter().map(|name| (name, "")));
    database.serve_by(command, "").admin.get("/readyz").is(200);

    let unnamed = [("LATTICEGATE_DATABASE_URL", "")];
    let said = stderr(run_with(&database, &unnamed, "token create --role admin"));
    assert!(said.contains("the database URL"), "{said}");
}

#[test]
fn each_secret_can_come_from_a_file() {
    let database = Database::new();
    let provider = Provider::start();
    let mut command = database.command(BINARY);
    command.env_remove("LATTICEGATE_DATABASE_URL");
    for (name, secret) in [
        ("DATABASE_URL", database.url.as_str()),
        ("SMTP_URL", "smtp://127.0.0.1:1"),
        ("OIDC_CLIENT_SECRET", CLIENT_SECRET),
    ] {
        fs::write(database.folder.path().join(name), format!("{secret}\n")).unwrap();
        command.env(format!("LATTICEGATE_{name}_FILE"), name);
    }

    let secret = format!("--oidc-client-secret {CLIENT_SECRET}");
    let flags = provider
        .flags()
        .replace(&secret, "--mail-from a@example.com");
    let app = database.serve_by(command, &flags);
    app.group("firm").assign("Ann", "Insurer").is(201);
    eventually("it mails", || app.log().contains("mail was not sent"));
    assert!(
        Browser::of(&app)
            .is_sent_from("/login/oidc")
            .starts_with(&provider.issuer)
    );

    let both = stderr(database.run("token list --database-url-file DATABASE_URL"));
    assert!(both.contains("give one of them"), "{both}");
}
