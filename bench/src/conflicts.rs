//! The conflict check: how long it takes in a large firm, and how well it finds real names.

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use serde_json::{Value, json};

use crate::{
    Target::{AtLeast, AtMost},
    heading,
    names::Names,
    pages, report,
    server::{Installation, Server},
    workload::table,
};

const COMPANIES: usize = 50_000;
const CLASSES: usize = 500;
const PEOPLE: usize = 5000;
const ENGAGEMENTS_EACH: usize = 10;
const TRADES: [&str; 8] = [
    "Bank",
    "Energy",
    "Shipping",
    "Insurance Group",
    "Foods",
    "Capital Partners",
    "Motors",
    "Pharma International",
];
const LEGAL_FORMS: [&str; 8] = [
    "Inc.",
    "Corporation",
    "Ltd",
    "plc",
    "GmbH",
    "S.A.",
    "LLC",
    "& Co.",
];

fn company(number: usize) -> String {
    let words = Names::Mixed.user(number).replace("@example.com", "");
    let [trade, form] = [TRADES[number % 8], LEGAL_FORMS[number / 8 % 8]];
    format!("{words} {trade} {form}")
}

/// One company in ten has a parent, one in five is an outside party, and all have ids.
fn store_large_firm(server: &Server, org: &str) -> Result<()> {
    let class = |number: usize| format!("Industry {}", number % CLASSES);
    let doc = |number: usize| {
        json!({
            "name": company(number),
            "external_id": format!("C{number:06}"),
            "classes": [class(number)],
            "parent": (number % 10 == 1 && number > CLASSES).then(|| company(number % CLASSES)),
            "outside": number >= COMPANIES * 4 / 5,
        })
    };
    let policy = json!({
        "users": (0..PEOPLE).map(|it| json!({"name": format!("user{it}")})).collect::<Value>(),
        "wall": {
            "classes": (0..CLASSES).map(|it| json!({"name": class(it), "cooling_off_days": 730})).collect::<Value>(),
            "companies": (0..COMPANIES).map(doc).collect::<Value>(),
        },
    });
    server.send("PUT", &format!("{org}/policy"), &policy.to_string())?;

    let mut rng = Rng::with_seed(1);
    let rows = (0..PEOPLE * ENGAGEMENTS_EACH).map(|number| {
        let class = number * 7 % CLASSES;
        let client = class + CLASSES * rng.usize(..COMPANIES * 4 / 5 / CLASSES);
        format!("user{},C{client:06}", number / ENGAGEMENTS_EACH)
    });
    let rows: Vec<_> = rows.collect();
    let file = table("user,company", rows.into_iter());
    server.send("POST", &format!("{org}/imports/engagements"), &file)?;
    Ok(())
}

fn speed(installation: &Installation, server: &mut Server) -> Result<()> {
    let org = "/api/v1/orgs/large";
    store_large_firm(server, org)?;

    let plain = json!({"name": "Bafode Deguhaba Shiping", "classes": ["Industry 7"]});
    let full = json!({
        "name": company(77).replace('a', "e"),
        "classes": ["Industry 7", "Industry 8"],
        "parent": company(1),
        "adverse": [company(78), "Northern Capital Partners", "Lu Motors"],
        "team": (0..10).map(|it| format!("user{it}")).collect::<Value>(),
    });

    heading("A conflict check among 50,000 companies and 5,000 people");
    let path = format!("{org}/conflicts");
    for (what, question) in [
        ("A name and a class", plain),
        ("With a parent, three adverse names and a team of ten", full),
    ] {
        let question = question.to_string();
        let answer: Value = serde_json::from_str(&server.send("POST", &path, &question)?)?;
        ensure!(answer["barred"].as_u64() > Some(0), "nobody is barred");
        let took = server.time("POST", &path, &question)?;
        report(what, took, " ms", AtMost(200.0));
    }

    pages::sign_in(installation, server)?;
    let page = "/orgs/large/conflicts?name=Bafode+Deguhaba+Shiping&classes=Industry+7&team=user1";
    ensure!(server.send("GET", page, "")?.contains("people barred"));
    let took = server.time("GET", page, "")?;
    report("Its page", took, " ms", AtMost(200.0));
    Ok(())
}

/// A name with one letter dropped, doubled, changed, or swapped with the next.
fn with_slip(name: &str, rng: &mut Rng) -> Option<String> {
    let mut letters: Vec<char> = name.chars().collect();
    let places = (0..letters.len()).filter(|at| letters[*at].is_alphabetic());
    let at = rng.choice(places.collect::<Vec<_>>())?;
    match rng.usize(..4) {
        0 => drop(letters.remove(at)),
        1 => letters.insert(at, letters[at]),
        2 if at + 1 < letters.len() => letters.swap(at, at + 1),
        _ => letters[at] = rng.lowercase(),
    }
    Some(letters.into_iter().collect())
}

fn with_other_form(name: &str, rng: &mut Rng) -> Option<String> {
    let own = [" Inc.", " Corporation", " Company", " plc", " Ltd."];
    let bare = own.iter().find_map(|form| name.strip_suffix(form));
    let bare = bare.unwrap_or(name).trim_end_matches(',');
    Some(format!("{bare} {}", rng.choice(LEGAL_FORMS)?))
}

fn with_other_order(name: &str, rng: &mut Rng) -> Option<String> {
    let mut words: Vec<_> = name.split(' ').collect();
    rng.shuffle(&mut words);
    Some(words.join(" "))
}

/// Imports lists of companies one over the other, and gives the companies that are then stored.
fn import(server: &Server, org: &str, lists: &[String]) -> Result<Vec<Value>> {
    server.send("PUT", &format!("{org}/policy"), r#"{"wall": {}}"#)?;
    let columns = "map=name:Security,classes:GICS%20Sub-Industry,external_id:CIK";
    for list in lists {
        let path = format!("{org}/imports/companies?{columns}&override=A%20new%20list");
        server.send("POST", &path, &std::fs::read_to_string(list)?)?;
    }
    let policy: Value = serde_json::from_str(&server.send("GET", &format!("{org}/policy"), "")?)?;
    let companies = policy["wall"]["companies"].as_array();
    companies.cloned().context("no companies")
}

fn matches_of(server: &Server, org: &str, name: &str) -> Result<Vec<Value>> {
    let question = json!({"name": name}).to_string();
    let answer = server.send("POST", &format!("{org}/conflicts"), &question)?;
    let answer: Value = serde_json::from_str(&answer)?;
    answer["matches"].as_array().cloned().context("no matches")
}

fn name_of(company: &Value) -> &str {
    company["name"].as_str().unwrap_or_default()
}

/// Each pair is a text and the company that it should find.
fn report_found(server: &Server, org: &str, what: &str, pairs: &[(String, &str)]) -> Result<()> {
    let mut found = 0;
    for (text, company) in pairs {
        let matches = matches_of(server, org, text)?;
        found += usize::from(matches.iter().take(5).any(|it| name_of(it) == *company));
    }
    let share = 100.0 * found as f64 / pairs.len() as f64;
    let what = format!("{what}: {found} of {} among the first five", pairs.len());
    report(&what, share, "%", AtLeast(95.0));
    Ok(())
}

fn accuracy(server: &Server, lists: &[String]) -> Result<()> {
    let org = "/api/v1/orgs/lists";
    let companies = import(server, org, lists)?;
    let older = import(server, "/api/v1/orgs/older", &lists[..1])?;
    heading("Finding the names of the S&P 500");

    let former = older.iter().filter_map(|was| {
        let mut same = companies.iter();
        let is = same.find(|is| is["external_id"] == was["external_id"])?;
        (is["name"] != was["name"]).then(|| (name_of(was).to_owned(), name_of(is)))
    });
    report_found(server, org, "Former names", &former.collect::<Vec<_>>())?;

    let mut rng = Rng::with_seed(1);
    for (what, vary) in [
        ("One slip", with_slip as fn(&str, &mut Rng) -> _),
        ("Another legal form", with_other_form),
        ("Another word order", with_other_order),
    ] {
        let varied = companies.iter().map(name_of).filter_map(|name| {
            let text = vary(name, &mut rng).filter(|text| text != name)?;
            Some((text, name))
        });
        report_found(server, org, what, &varied.collect::<Vec<_>>())?;
    }

    // The hardest unrelated names are of the same kind: each company's own, among all the others.
    let mut matching = 0;
    for name in companies.iter().map(name_of) {
        let matches = matches_of(server, org, name)?;
        matching += usize::from(matches.iter().any(|it| name_of(it) != name));
    }
    let share = 100.0 * matching as f64 / companies.len() as f64;
    let what = format!(
        "Names that match another company: {matching} of {}",
        companies.len()
    );
    report(&what, share, "%", AtMost(5.0));
    Ok(())
}

pub fn run() -> Result<()> {
    let installation = Installation::new()?;
    let mut server = installation.serve()?;
    match std::env::var("COMPANY_LISTS") {
        Ok(lists) => accuracy(
            &server,
            &lists.split(':').map(String::from).collect::<Vec<_>>(),
        )?,
        Err(_) => println!("\nSkipped the finding of names: COMPANY_LISTS names no files."),
    }
    speed(&installation, &mut server)
}
