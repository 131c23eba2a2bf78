//! The API's answers, word for word. After a change that is meant to alter them, run the tests with
//! `INSTA_UPDATE=always` and review the diff.

use serde_json::Value;

use crate::harness::*;

/// Replaces what differs from one run to the next.
fn steady(value: &mut Value) {
    match value {
        Value::String(text) if text.contains('.') && text.parse::<jiff::Timestamp>().is_ok() => {
            *text = "[now]".into()
        }
        Value::String(text) if text.starts_with("token ") => *text = "[token]".into(),
        Value::String(text) if text.len() == 64 && hex::decode(&text).is_ok() => {
            *text = "[hash]".into()
        }
        Value::Array(items) => items.iter_mut().for_each(steady),
        Value::Object(fields) => fields.values_mut().for_each(steady),
        _ => {}
    }
}

/// Each line of a script is `METHOD PATH [BODY]`, where `⏎` is a line break.
fn transcript(client: &Client, script: &str) -> String {
    let mut transcript = String::new();
    for line in script
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
    {
        let words: Vec<_> = line.splitn(3, ' ').collect();
        let reply = client.send(
            words[0],
            words[1],
            words.get(2).unwrap_or(&"").replace('⏎', "\n"),
        );

        let body = match serde_json::from_slice::<Value>(&reply.bytes) {
            Ok(mut value) => {
                steady(&mut value);
                value.to_string()
            }
            Err(_) => reply.text().replace(['\r', '\u{feff}'], ""),
        };
        let tag = reply
            .headers
            .get("etag")
            .map(|tag| format!(" {tag:?}"))
            .unwrap_or_default();

        transcript += &format!(
            "> {line}\n{} {}{tag}\n{body}\n\n",
            reply.status,
            reply.header("content-type")
        );
    }

    transcript
}

#[test]
fn labels() {
    let script = r#"
        GET /policy?format=toml
        POST /check {"subject": "Jane", "action": "read", "object": "TechnicalReports", "explain": true}
        POST /check {"user": "Jane", "action": "relabel", "object": "Temp", "new_label": "mls/200"}
        POST /check {"user": "Jane", "subject": "Jane", "action": "read", "object": "Temp"}
        POST /check?as_of=soon {"user": "Jane", "action": "read", "object": "Temp"}
        POST /check/batch {"checks": [{"user": "X", "action": "write", "object": "Temp"}, {"user": "Jane", "action": "read", "object": "X"}]}
        GET /check
        GET /nothing
        GET /users/Jane/objects?action=write&limit=3
        GET /subjects/John.Lower/objects
        GET /objects/SalesReports/users
        GET /objects/SalesReports/subjects?action=create
        GET /matrix?subject=Jane&object=Sales
        GET /flows?from=UTechnicalReports&to=FinancialReports
        GET /findings?limit=4
        GET /assertions
        GET /lattice?view=biba&subject=Jane
        PUT /users/Kim {"label": "biba/5(2-10),mls/50", "external_id": "E1", "subjects": [{"name": "Kim.Low", "label": "biba/2,mls/low"}]}
        PUT /users/E1?dry_run=true&limit=2 {"label": "biba/5,mls/60"}
        PUT /users/Lee {"email": "x", "display_name": "\u0007", "subjects": [{"name": " "}, {"name": "a", "label": "biba/5"}, {"name": "b", "label": "x"}, {"name": "c", "label": "lomac/1"}, {"name": "d", "label": "biba/1,biba/2"}, {"name": "e", "label": "biba/1(1-2"}, {"name": "f", "label": "biba/1(2-1)"}, {"name": "g", "label": "biba/9(1-2)"}, {"name": "h", "label": "biba/1(1)"}, {"name": "i", "label": "biba/low:1"}, {"name": "j", "label": "biba/x"}, {"name": "k", "label": "biba/1:0"}]}
        PUT /objects/Memo {"label": "biba/1(1-2),mls/1", "path": "a"}
        PUT /objects/Memo {"label": "biba/2,mls/50", "path": "/a/../b"}
        PUT /objects/Memo {"label": "biba/2,mls/50", "path": "/data/Memo", "kind": "file"}
        POST /objects/Memo/relabel {"subject": "Kim", "new_label": "biba/10", "note": "Checked"}
        POST /objects/Memo/relabel {"subject": "Kim.Low", "new_label": " "}
        POST /subjects/Kim.Low/rename {"name": "Kim.Lower"}
        DELETE /subjects/Kim
        DELETE /users/Kim
        PUT /policy {"policies": ["mls", "mls"], "time_zone": "X", "names": {"mls": {"grades": {"a:b": 1, "7": 2, "low": 3}}}, "users": [{"nam": 1}]}
        POST /imports/freebsd?dry_run=true&limit=1 {"login_conf": "a:label=biba/5,mls/1:\nb:label=Biba/5:\nc:label=x:\n", "specfile": "/data/x(/.*)? biba/1,mls/1\n"}
        GET /exports/tables/users
        GET /exports/freebsd/login.conf
        GET /exports/freebsd/feasibility
        GET /changes?limit=3
        GET /diff?from=1&to=4
        POST /changes/1/restore {}
        POST /archive
        POST /check {"user": "Jane", "action": "read", "object": "Temp"}
        POST /unarchive
        POST /webhooks {"url": "ftp://example.com"}
        POST /webhooks {"url": "nothing"}
    "#;
    insta::assert_snapshot!(transcript(&App::demo().org("compartments"), script));
}

#[test]
fn wall() {
    let script = r#"
        POST /engagements?dry_run=true&limit=2 {"user": "Mary", "company": "A"}
        POST /engagements {"user": "Mary", "company": "A", "starts_at": "2001-01-01T00:00:00Z", "note": "First"}
        POST /engagements {"user": "Mary", "company": "A"}
        POST /engagements {"user": "Mary", "company": "C"}
        POST /engagements {"user": "Mary", "company": "C", "ends_at": "soon"}
        POST /engagements/team {"assignments": [{"user": "Mary", "company": "B"}, {"user": "Robert", "company": "B"}]}
        POST /check {"subject": "Mary.Banks.A", "action": "write", "object": "Public", "explain": true}
        POST /waivers?dry_run=true&limit=1 {"user": "Mary", "company": "C", "reason": "Agreed"}
        POST /waivers {"user": "Mary", "company": "C", "reason": "Agreed", "expires_at": "2999-01-01T00:00:00Z"}
        GET /companies/D/candidates?status=barred
        GET /companies/C/candidates
        DELETE /waivers/18
        POST /engagements/16/end {}
        POST /engagements/17/void {"reason": ""}
        POST /engagements/17/void {"reason": "A slip"}
        GET /users/Mary/history
        POST /imports/companies Client,Sector,Ticker⏎Echo,Banks; Oil,E⏎Foxtrot,n/a,F⏎Total,,
        POST /imports/users Employee ID,Full Name,Status⏎1,Mary,Active⏎2,Mary,On leave
        POST /imports/users name,active,external_id⏎a,perhaps,⏎b,yes,1E+9
        POST /imports/users Employee ID,Full Name,Status⏎1,Robert,Active⏎2,Kim,Terminated
        POST /imports/engagements user,company,End Date,status,void⏎Kim,A,03/04/2020,,⏎Kim,A,x,,⏎Kim,A,1905-01-01,,⏎Kim,A,,odd,⏎Kim,A,,,odd
        POST /imports/engagements user,company,Start Date,End Date⏎Kim,C,2001-01-01,2001-12-31
        POST /imports/companies name,classes,compartment⏎G,Banks & Oil,0
        POST /users/Kim/merge {"into": "Mary", "reason": "One"}
        GET /breaches
        POST /companies/Foxtrot/merge {"into": "D", "reason": "One"}
        PUT /classes/Banks {"cooling_off_days": 1}
        DELETE /companies/A
        GET /engagements?user=Mary&limit=2
        GET /exports/freebsd/manifest.json
        GET /changes?action=engagement&limit=2
    "#;
    insta::assert_snapshot!(transcript(&App::demo().org("consultancy"), script));
}

#[test]
fn authzen() {
    let question = r#""subject": {"type": "user", "id": "Jane"}, "resource": {"type": "folder", "id": "SalesReports"}"#;
    let script = format!(
        r#"
        POST /evaluation {{{question}, "action": {{"name": "read"}}}}
        POST /evaluation {{{question}, "action": {{"name": "dance"}}}}
        POST /evaluations {{{question}, "evaluations": [{{"action": {{"name": "create"}}}}, {{}}, {{"action": {{"name": "read"}}, "subject": {{"type": "x", "id": "y"}}}}]}}
        POST /search/subject {{{question}, "action": {{"name": "read"}}, "page": {{"limit": 2}}}}
        POST /search/resource {{{question}, "action": {{"name": "write"}}}}
        POST /search/action {{{question}}}
    "#
    );

    let app = App::demo();
    let pdp = app
        .admin
        .under("/authzen/integrity/access/v1")
        .with("content-type", "application/json");

    insta::assert_snapshot!(transcript(&pdp, &script));
}

#[test]
fn headers() {
    let app = App::demo();
    let line = |(method, path): (&str, &str)| {
        let reply = app.admin.with("x-request-id", "r1").send(method, path, "");
        let kept = reply
            .headers
            .iter()
            .filter(|(name, _)| !["date", "content-length", "set-cookie"].contains(&name.as_str()));
        let mut headers: Vec<_> = kept
            .map(|(name, value)| format!("  {name}: {value:?}\n"))
            .collect();
        headers.sort();
        format!("{method} {path}: {}\n{}", reply.status, headers.concat())
    };

    let requests = [
        ("GET", "/login"),
        ("GET", "/static/app.js?v=1"),
        ("GET", "/static/logo.svg?v=1"),
        ("GET", "/static/forms.css?v=1"),
        ("GET", "/static/nothing"),
        ("GET", "/healthz"),
        ("POST", "/api/v1/orgs/integrity/check"),
    ];
    insta::assert_snapshot!(requests.map(line).concat());
}
