//! The row filter, and PostgreSQL's row security by it.

use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};

use crate::harness::*;

const USERS: usize = 10;
const COMPANIES: [&str; 8] = [
    "O'Neil, \"Sons\" & Co",
    "Bank {A}",
    "Bank",
    "a\\b'); DROP TABLE documents; --",
    "Société",
    "NULL",
    "Buying, 50%",
    "Selling",
];

fn element(dice: &mut Dice) -> String {
    if dice.below(5) == 0 {
        return dice.pick(&["low", "high", "equal", "equal"]).into();
    }

    let grade = dice.pick(&[0, 1, 9, 10, 11, 99, 100, 256, 1000, 65_534, 65_535]);
    let set: Vec<_> = ["1", "2", "12", "21", "256"]
        .into_iter()
        .filter(|_| dice.below(4) == 0)
        .collect();
    format!("{grade}:{}", set.join("+"))
        .trim_end_matches(':')
        .into()
}

fn label(policies: &[&str], dice: &mut Dice) -> String {
    policies
        .iter()
        .map(|policy| format!("{policy}/{}", element(dice)))
        .collect::<Vec<_>>()
        .join(",")
}

/// With a family, the two sides of a deal, waivers, screens, ended work and a leaver.
fn firm(app: &App, policies: &[&str], dice: &mut Dice) -> Client {
    let user =
        |number: usize| json!({"name": format!("u{number}"), "label": label(policies, dice)});
    let org = app.create(&format!("firm-{}", policies.join("-")), json!({
        "policies": policies,
"blind_writes": policies != ["mls"],
"users": (0..USERS).map(user).collect::<Value>(),
        "wall": {
            "mode": if policies.len() == 1 { "first-access" } else { "assigned" },
            "classes": [{"name": "Banks", "cooling_off_days": 30}, {"name": "Oil"}, {"name": "Deal"}],
            "companies": [
                {"name": COMPANIES[0], "classes": ["Banks"], "external_id": "C-0"},
                {"name": COMPANIES[1], "classes": ["Banks"]},
                {"name": COMPANIES[2], "parent": COMPANIES[1]},
                {"name": COMPANIES[3], "classes": ["Oil"]},
                {"name": COMPANIES[4], "classes": ["Oil"]},
                {"name": COMPANIES[5]},
            ],
            "projects": [
                {"name": COMPANIES[6], "client": COMPANIES[0], "classes": ["Deal"]},
                {"name": COMPANIES[7], "client": COMPANIES[3], "classes": ["Deal"]},
            ],
        },
    }));

    // Some of these are refused, as they should be.
    for _ in 0..5 * USERS {
        let mut body =
            json!({"user": format!("u{}", dice.below(USERS)), "company": dice.pick(&COMPANIES)});
        match dice.below(10) {
            0 => {
                (body["starts_at"], body["ends_at"]) =
                    ("2020-01-01T00:00:00Z".into(), "2020-06-01T00:00:00Z".into())
            }
            1 => drop(org.post(
                "/screens",
                json!({"user": body["user"], "company": dice.pick(&COMPANIES), "reason": "Kin"}),
            )),
            2..=4 => drop(org.post(
                "/waivers",
                json!({"user": body["user"], "company": body["company"], "reason": "Agreed"}),
            )),
            _ => {}
        }
        org.post("/engagements", body);
    }
    org.put("/users/u0", json!({"active": false})).is(200);
    org
}

fn documents(policies: &[&str], dice: &mut Dice) -> Vec<Value> {
    let document = |_| {
        let companies: Vec<_> = (0..dice.below(4))
            .map(|_| dice.pick(&[&COMPANIES[..], &["C-0", "Unknown"]].concat()))
            .collect();
        json!({"label": label(policies, dice), "companies": companies})
    };
    (0..500).map(document).collect()
}

fn questions(org: &Client, policies: &[&str], dice: &mut Dice) -> Vec<Value> {
    let mut askers: Vec<_> = org
        .names("/subjects")
        .into_iter()
        .map(|name| json!({"subject": name}))
        .collect();
    for user in (0..=USERS).map(|number| format!("u{number}")) {
        askers.push(json!({"user": user}));
        askers.push(json!({"user": user, "companies": [dice.pick(&COMPANIES)]}));
        if !policies.is_empty() {
            askers.push(json!({"user": user, "as_label": label(policies, dice)}));
        }
    }

    let with_action = |asker: &Value, action: &str| {
        let mut question = asker.clone();
        question["action"] = action.into();
        question
    };
    askers
        .iter()
        .flat_map(|asker| ["read", "write"].map(|action| with_action(asker, action)))
        .collect()
}

fn allowed_by_checks(org: &Client, question: &Value, documents: &[Value]) -> Vec<i64> {
    let check = |document: &Value| {
        let mut check = question.clone();
        (check["object"], check["dry_run"]) = (document.clone(), true.into());
        check
    };
    let answers = org
        .post(
            "/check/batch",
            json!({"checks": documents.iter().map(check).collect::<Value>()}),
        )
        .is(200);

    let answers = (1..).zip(answers["results"].as_array().unwrap());
    answers
        .filter(|(_, answer)| answer["allowed"] == true && answer["would_record"].is_null())
        .map(|(id, _)| id)
        .collect()
}

/// An application's connection to a table of documents, whose owner it is.
pub struct Documents {
    runtime: tokio::runtime::Runtime,
    connection: PgConnection,
}

impl Documents {
    pub fn at(url: &str) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap();
        let connection = runtime.block_on(PgConnection::connect(url)).unwrap();
        Self {
            runtime,
            connection,
        }
    }

    fn create(database: &Database, org: &Client, documents: &[Value]) {
        let rows = json!(documents).to_string().replace('\'', "''");
        database.execute(&org.get("/exports/postgres.sql").text());
        database.execute(&format!(
            "DROP TABLE IF EXISTS documents; DROP ROLE IF EXISTS application; CREATE ROLE application;
             CREATE TABLE documents AS SELECT row_number() OVER () AS id, 0::bigint AS writer, *
                 FROM jsonb_to_recordset('{rows}') AS given (label text, companies text[]);
             ALTER TABLE documents OWNER TO application;
             ALTER TABLE documents ENABLE ROW LEVEL SECURITY;
             ALTER TABLE documents FORCE ROW LEVEL SECURITY;
             CREATE POLICY wall ON documents FOR SELECT USING (latticegate.allows(label, companies));
             CREATE POLICY wall_update ON documents FOR UPDATE USING (latticegate.allows_write(label, companies));
             CREATE TRIGGER wall_relabel BEFORE UPDATE ON documents FOR EACH ROW
                 WHEN ((OLD.label, OLD.companies) IS DISTINCT FROM (NEW.label, NEW.companies))
                 EXECUTE FUNCTION latticegate.refuse_relabel();"
        ));
    }

    /// The first column of a query, in a transaction of its own.
    pub fn query(&mut self, grant: Option<&str>, query: &str) -> Vec<i64> {
        self.query_with("latticegate.grant", grant, query)
    }

    pub fn query_with(&mut self, name: &str, grant: Option<&str>, query: &str) -> Vec<i64> {
        self.runtime.block_on(async {
            let mut tx = self.connection.begin().await.unwrap();
            sqlx::raw_sql("SET LOCAL ROLE application")
                .execute(&mut *tx)
                .await
                .unwrap();
            if let Some(grant) = grant {
                let setting = sqlx::query("SELECT set_config($2, $1, true)");
                setting
                    .persistent(false)
                    .bind(grant)
                    .bind(name)
                    .execute(&mut *tx)
                    .await
                    .unwrap();
            }

            let rows = sqlx::raw_sql(AssertSqlSafe(query))
                .fetch_all(&mut *tx)
                .await
                .unwrap();
            tx.commit().await.unwrap();
            rows.iter().map(|row| row.get(0)).collect()
        })
    }

    pub fn seen(&mut self, grant: Option<&str>) -> Vec<i64> {
        self.query(grant, "SELECT id FROM documents ORDER BY id")
    }

    /// The rows that an update of every row changes, with a grant in this setting. It reads no row.
    pub fn written(&mut self, setting: &str, grant: Option<&str>) -> Vec<i64> {
        let update = "UPDATE documents SET writer = txid_current(); RESET ROLE; \
                      SELECT id FROM documents WHERE writer = txid_current() ORDER BY id";
        self.query_with(setting, grant, update)
    }
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries and PgBouncer"]
fn the_rows_are_those_that_checks_allow_directly_and_through_pgbouncer() {
    let cluster = Cluster::started();
    let settings = "ignore_startup_parameters = extra_float_digits\npool_mode = transaction\ndefault_pool_size = 1";
    let (_bouncer, pooled) = through_pgbouncer(&cluster, settings);
    let direct = format!(
        "postgres://postgres@127.0.0.1:{}/{}",
        cluster.port,
        pooled.url.rsplit('/').next().unwrap()
    );
    let database = Database {
        url: direct,
        ..pooled.clone()
    };
    let [mut directly, mut through_pool, mut next_client] =
        [&database, &pooled, &pooled].map(|database| Documents::at(&database.url));
    let app = Database::sqlite().serve("");
    let mut dice = Dice(1);
    let mut had_rules = [false; 2];

    for policies in [&[][..], &["mls"], &["biba"], &["biba", "mls"]] {
        let org = firm(&app, policies, &mut dice);
        let documents = documents(policies, &mut dice);
        Documents::create(&database, &org, &documents);

        let mut count = 0;
        for question in questions(&org, policies, &mut dice) {
            let filter = org.post("/filter", question.clone()).is(200);
            let expected = allowed_by_checks(&org, &question, &documents);
            let grant = filter["grant"].as_str();
            let [read, write] = ["latticegate.grant", "latticegate.write_grant"];
            if question["action"] == "read" {
                assert_eq!(directly.seen(grant), expected, "{question}\n{filter:#}");
                assert_eq!(through_pool.seen(grant), expected, "{question}");
                assert!(
                    directly.written(read, grant).is_empty()
                        && directly.written(write, grant).is_empty()
                );
            } else {
                assert_eq!(
                    directly.written(write, grant),
                    expected,
                    "{question}\n{filter:#}"
                );
                assert!(directly.seen(grant).is_empty());
                assert!(
                    directly
                        .query_with(write, grant, "UPDATE documents SET writer = 0 RETURNING id")
                        .is_empty()
                );
            }
            assert!(next_client.seen(None).is_empty());

            count += expected.len();
            for (had, rule) in had_rules.iter_mut().zip(["required", "rivals"]) {
                *had |= filter["conditions"][rule] != json!([]);
            }
        }
        assert!(count > 200, "{count}");
    }
    assert_eq!(had_rules, [true; 2]);
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn what_cannot_be_read_and_a_grant_that_has_expired_give_false() {
    let cluster = Cluster::started();
    let database = cluster.database();
    let app = Database::sqlite().serve("");
    let every_other: Vec<_> = (1..=256)
        .step_by(2)
        .map(|number| number.to_string())
        .collect();
    let widest = format!("biba/5:{},mls/high", every_other.join("+"));
    let org = app.create("firm", json!({"policies": ["biba", "mls"], "users": [{"name": "Ann", "label": widest}], "wall": {"companies": [{"name": "A"}, {"name": "B"}]}}));
    org.assign("Ann", "A").is(201);
    org.assign("Ann", "B").is(201);

    let good = "biba/high,mls/5";
    let labels = [
        "",
        "mls/5",
        "biba/high,mls/65536",
        "biba/high,mls/5:257",
        "biba/high,mls/5:",
        "biba/high,mls/x",
        "biba/high,mls/5\n",
        "biba/high,mls/5(1-9)",
    ];
    let mut documents = vec![
        json!({"label": widest, "companies": ["A"]}),
        json!({"label": good}),
        json!({"companies": []}),
    ];
    documents.extend(labels.map(|label| json!({"label": label, "companies": []})));
    documents.extend(
        [
            json!([null]),
            json!([""]),
            json!(["A\tB"]),
            json!(["A", "end"]),
        ]
        .map(|companies| json!({"label": good, "companies": companies})),
    );
    Documents::create(&database, &org, &documents);

    let mut table = Documents::at(&database.url);
    let filter = org
        .post("/filter", json!({"user": "Ann", "action": "read"}))
        .is(200);
    let grant = filter["grant"].as_str().unwrap();
    let expiry = grant.lines().nth(1).unwrap();
    assert_eq!(table.seen(Some(grant)), [1]);
    for faulty in [
        "",
        "garbage(",
        &grant[..grant.len() - 1],
        &grant[..grant.find("(?:").unwrap() + 3],
        &grant.replace("latticegate-1", "latticegate-2"),
        &grant.replace(expiry, "2020-01-01T00:00:00.000000"),
    ] {
        assert!(table.seen(Some(faulty)).is_empty(), "{faulty}");
    }

    let nulls = "SELECT count(*) FROM (VALUES (NULL, '{}'::text[]), ('biba/high,mls/5', NULL)) AS given (label, companies) WHERE latticegate.allows(label, companies) IS NOT FALSE";
    assert_eq!(
        [table.query(Some(grant), nulls), table.query(None, nulls)],
        [[0], [0]]
    );

    // A plan that is kept must not keep the grant.
    table.query(Some(grant), "PREPARE kept AS SELECT id FROM documents");
    assert_eq!(
        [
            table.query(Some(grant), "EXECUTE kept").len(),
            table.query(None, "EXECUTE kept").len()
        ],
        [1, 0]
    );
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn a_write_grant_cannot_relabel_a_secret_row_to_read_it() {
    let cluster = Cluster::started();
    let database = cluster.database();
    let app = Database::sqlite().serve("");
    let policy = json!({"policies": ["mls"], "users": [{"name": "Clerk", "label": "mls/10"}]});
    let org = app.create("firm", policy);
    Documents::create(
        &database,
        &org,
        &[json!({"label": "mls/90", "companies": []})],
    );

    let mut table = Documents::at(&database.url);
    let [read, write] = ["read", "write"].map(|action| {
        let filter = org.post("/filter", json!({"user": "Clerk", "action": action}));
        filter.is(200)["grant"].as_str().map(String::from)
    });
    let setting = "latticegate.write_grant";
    assert_eq!(table.written(setting, write.as_deref()), [1]);

    let relabel = "UPDATE documents SET label = 'mls/10'";
    let attempt =
        format!("DO $$ BEGIN {relabel}; EXCEPTION WHEN insufficient_privilege THEN END $$");
    table.query_with(setting, write.as_deref(), &attempt);
    assert!(table.seen(read.as_deref()).is_empty());

    database.execute(relabel);
    assert_eq!(table.seen(read.as_deref()), [1]);
}

#[test]
fn a_filter_has_its_conditions_as_data_ends_with_an_engagement_and_records_nothing() {
    let app = Database::new().serve("");
    let org = app.group("group");
    org.set_wall("mode", "first-access").is(200);
    let now: jiff::Timestamp = org.all("/changes")[0]["at"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    let soon = jiff::Timestamp::from_second(now.as_second() + 55)
        .unwrap()
        .to_string();
    let revision = org
        .post(
            "/engagements",
            json!({"user": "Ann", "company": "Buying", "ends_at": soon}),
        )
        .is(201)["revision"]
        .clone();
    let filter = |user: &str, action: &str| {
        app.role("group", "checker")
            .post("/filter", json!({"user": user, "action": action}))
    };

    let write = filter("Ann", "write").is(200);
    assert_eq!(
        [&write["valid_until"], &write["revision"]],
        [&json!(soon), &revision]
    );
    assert_eq!(
        write["conditions"],
        json!({"any": true, "labels": [], "within": ["Insurer", "Buying"], "required": [["Insurer", "Buying"], ["Buying"]], "rivals": []})
    );
    assert_eq!(
        filter("Bob", "read").is(200)["conditions"]["within"],
        json!([])
    );
    assert_eq!(filter("Nobody", "read").is(200)["conditions"]["any"], false);
    filter("Ann", "create").fails(422, "invalid");
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn the_sql_of_release_0_2_decides_as_before_until_it_is_replaced() {
    let cluster = Cluster::started();
    let database = cluster.database();
    let app = Database::sqlite().serve("");
    let org = app.create(
        "firm",
        json!({"policies": ["mls"], "users": [{"name": "Ann", "label": "mls/5"}]}),
    );
    let documents =
        ["mls/1", "mls/5", "mls/9"].map(|label| json!({"label": label, "companies": []}));
    Documents::create(&database, &org, &documents);

    let mut table = Documents::at(&database.url);
    let mut seen = |action: &str| {
        let filter = org
            .post("/filter", json!({"user": "Ann", "action": action}))
            .is(200);
        table.seen(filter["grant"].as_str())
    };
    database.execute(&std::fs::read_to_string(project("tests/data/release-0.2.sql")).unwrap());
    assert_eq!([seen("read"), seen("write")], [[1, 2], [2, 3]]);

    database.execute(&org.get("/exports/postgres.sql").text());
    assert_eq!([seen("read"), seen("write")], [vec![1, 2], vec![]]);
}
