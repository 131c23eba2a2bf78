//! The cap on the memory of requests.

use serde_json::json;

use crate::harness::*;

const CAPPED: &str = "--max-request-memory 256";

fn started(flags: &str) -> (App, Client) {
    let app = Database::new().serve(flags);
    let org = app.create(
        "x",
        json!({"users": [{"name": "u"}], "objects": [{"name": "o"}]}),
    );
    (app, org)
}

fn mebibytes_held(app: &App) -> usize {
    app.metric("request_memory_bytes").div_ceil(1 << 20)
}

#[test]
fn a_file_that_needs_more_than_the_cap_is_refused_unread_however_small_it_is() {
    let (app, org) = started(CAPPED);
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let names = std::iter::once("name".into()).chain(std::iter::repeat_n("ﷺ".repeat(190), 3000));
    workbook.add_worksheet().write_column(0, 0, names).unwrap();

    let files = [
        (
            "POST",
            "/imports/users",
            format!("name\n{}", "a\n".repeat(50_000)).into_bytes(),
        ),
        (
            "POST",
            "/imports/users",
            format!("sep=~\nname\na{}", "~".repeat(500_000)).into(),
        ),
        ("POST", "/imports/users", workbook.save_to_buffer().unwrap()),
        (
            "PUT",
            "/policy",
            format!("{{\"users\": [{}1]}}", "1,".repeat(500_000)).into(),
        ),
        (
            "PUT",
            "/policy",
            format!("a = 1{}", " a".repeat(1_500_000)).into(),
        ),
        (
            "POST",
            "/imports/freebsd",
            json!({"specfile": "a\n".repeat(50_000)}).to_string().into(),
        ),
    ];
    for (method, path, file) in files {
        let problem = org.send(method, path, file).fails(413, "too_large");
        assert!(
            problem["detail"]
                .as_str()
                .unwrap()
                .contains("96 MiB that --max-request-memory"),
            "{problem}"
        );
    }

    assert_eq!(
        (org.names("/users"), mebibytes_held(&app)),
        (vec!["u".into()], 0)
    );

    org.send("POST", "/imports/users", "name\nv\n").is(200);
}

#[test]
fn without_the_option_such_a_file_is_worked_on_alone() {
    let (_app, org) = started("");
    let file = format!("name\nv\n{}", "\n".repeat(400_000));
    assert_eq!(org.send("POST", "/imports/users", file).is(200)["added"], 1);
}

#[test]
fn slow_senders_hold_only_their_organizations_share_and_others_go_on() {
    let (app, org) = started(CAPPED);
    let other = app.create("y", json!({}));
    let start = " ".repeat(20_000);
    let slow = |path, length| app.send_raw(&(app.head(path, length) + &start));
    let chunked = |path| {
        let head = app
            .head(path, 0)
            .replace("content-length: 0", "transfer-encoding: chunked");
        app.send_raw(&format!("{head}{:x}\r\n{start}\r\n", start.len()))
    };

    let check = json!({"user": "u", "action": "read", "object": "o"});
    let batch = json!({"checks": vec![check; 1000]});

    let paths = ["/check/batch"; 8].into_iter().chain(["/imports/users"; 2]);
    let unfinished: Vec<_> = paths.map(chunked).collect();
    eventually("each has a little", || {
        app.metric("request_memory_bytes") == 10 * (64 << 10)
    });
    org.post("/check/batch", batch.clone()).is(200);
    drop(unfinished);

    let paths = [("/imports/users", 32 << 20), ("/check/batch", 1 << 20)];
    let senders: Vec<_> = (0..40)
        .map(|_| paths.map(|(path, length)| slow(path, length)))
        .collect();
    eventually("its files and its messages have 2 MiB each", || {
        mebibytes_held(&app) == 4
    });
    assert!(org.may("u", "read", "o"));
    org.put("/users/v", json!({})).is(201);

    other.post("/check/batch", batch).is(200);
    other
        .send("PUT", "/policy", format!("{{{}}}", " ".repeat(3 << 20)))
        .is(200);

    assert!(answer(&slow("/imports/users", 33 << 20)).contains("at most 32 MiB"));
    drop(senders);
    eventually("the memory is free again", || mebibytes_held(&app) == 0);
}

#[test]
fn clients_that_do_not_read_their_downloads_hold_no_more_than_their_share() {
    let app = Database::new().serve(CAPPED);
    let org = app.create(
        "x",
        json!({"wall": {}, "users": [{"name": "u"}], "objects": [{"name": "o"}]}),
    );
    // 12 MB: more than the kernel buffers for a connection, and a third of the share.
    let folder = format!("/{}", "d".repeat(245)).repeat(4);
    for numbers in [0..5500, 5500..11_000] {
        let rows: String = numbers
            .map(|number| format!("o{number},{folder}/{number},\n"))
            .collect();
        org.send(
            "POST",
            "/imports/objects",
            format!("name,path,companies\n{rows}"),
        )
        .is(200);
    }

    let manifest = "/exports/freebsd/manifest.json";
    let request = app.head(manifest, 0).replacen("POST", "GET", 1);
    let readers = [(); 2].map(|()| app.send_raw(&request));
    assert!(
        readers
            .iter()
            .all(|reader| answer(reader).starts_with("HTTP/1.1 200"))
    );

    org.get(manifest).fails(503, "unavailable");
    assert!(org.may("u", "read", "o1"));
    app.create("y", json!({}))
        .get("/exports/tables/users")
        .is(200);
    drop(readers);
    eventually("the memory is free again", || mebibytes_held(&app) == 0);

    for path in ["/exports/changes", "/policy", "/policy?format=toml"] {
        let request = app.head(path, 0).replacen("POST", "GET", 1);
        let readers = [(); 8].map(|()| app.send_raw(&request));
        assert!(
            readers
                .iter()
                .all(|reader| answer(reader).contains("transfer-encoding: chunked"))
        );
        eventually("each holds 2 MiB", || mebibytes_held(&app) <= 17);
        drop(readers);
        eventually("the memory is free again", || mebibytes_held(&app) == 0);
    }

    assert_eq!(org.get("/exports/changes").text().lines().count(), 11_004);
    let refusal = org
        .get("/exports/changes?format=xlsx")
        .fails(413, "too_large");
    says(
        &refusal,
        "96 MiB that --max-request-memory leaves for files; download it as CSV",
    );
    assert_eq!(
        org.get("/policy").is(200)["objects"]
            .as_array()
            .unwrap()
            .len(),
        11_001
    );
}

#[test]
fn an_export_that_cannot_fit_is_refused_before_it_is_built() {
    let app = Database::new().serve(CAPPED);
    let class = |number: usize| format!("k{}", number % 5);
    let classes: Vec<_> = (0..5).map(|n| json!({"name": class(n)})).collect();
    let companies: Vec<_> = (1..=50)
        .map(|n| json!({"name": format!("c{n}"), "classes": [class(n)], "compartment": n}))
        .collect();
    let org = app.create(
        "x",
        json!({"wall": {"classes": classes, "companies": companies}}),
    );

    for file in ["login.conf", "manifest.json", "bundle.tar.gz"] {
        let path = format!("/exports/freebsd/{file}");
        assert_eq!(org.get(&path).status, 200);
        let refusal = org
            .get(&format!("{path}?classes=all"))
            .fails(413, "too_large");
        says(&refusal, "96 MiB that --max-request-memory leaves");
    }
}

#[test]
fn strangers_can_send_only_small_forms() {
    let (app, _) = started("");
    let refusal =
        app.admin
            .with_token("")
            .send("POST", "/login", format!("name={}", "a".repeat(20_000)));
    assert_eq!(
        (refusal.status, refusal.text().contains("at most 16 KiB")),
        (413, true)
    );
}
