//! Random pieces of work, while the firm changes between their steps.
//!
//! The test keeps its own books of whose information each document and each piece of work holds. It
//! knows companies by their ids, which outlast renames and merges, and never looks into a keyword.

use std::collections::{BTreeMap, BTreeSet};

use super::*;
use crate::row_filter::Documents;

const USERS: [&str; 4] = ["Ann", "Bob", "Cy", "Di"];
const CLASSES: [&str; 4] = ["Banks", "Oil", "Rail", "Air"];
const COMPANIES: [&str; 9] = ["C0", "C1", "C2", "C3", "C4", "C5", "C6", "C7", "C8"];
/// Each project with its client. The first two are opposing sides.
const PROJECTS: [(&str, &str); 3] = [("P0", "C0"), ("P1", "C1"), ("P2", "C0")];
const TEAMS: [&str; 3] = ["Design", "Sales", "Legal"];
const AREAS: [&str; 4] = ["Drafts", "Prices", "Claims", "Notices"];
const STEPS: usize = 120;

#[derive(Clone, Copy, PartialEq)]
enum Labels {
    None,
    ByHand { blind_writes: bool },
    Areas,
}

#[derive(Clone)]
struct Document {
    marking: Value,
    /// Its label or its area, as a check without keywords gives it.
    labelled: Value,
    companies: BTreeSet<&'static str>,
}

struct Work {
    user: &'static str,
    within: Option<Vec<&'static str>>,
    at_hand: Vec<Value>,
    read: Vec<Document>,
    /// A label at hand keeps the areas that could flow into it when it was read, so after a change
    /// of the grid it may allow less than the documents themselves would.
    is_older_than_grid: bool,
}

struct Firm<'a> {
    org: Client,
    labels: Labels,
    dice: Dice,
    documents: Vec<Document>,
    /// What each id finds today.
    records: BTreeMap<&'static str, Value>,
    table: Option<(&'a Database, Documents)>,
    /// How often each outcome has come up, to show that the test means something.
    tally: &'a mut BTreeMap<String, usize>,
}

fn all_ids() -> Vec<&'static str> {
    COMPANIES
        .into_iter()
        .chain(PROJECTS.map(|(id, _)| id))
        .collect()
}

fn with_clients(ids: &[&'static str]) -> BTreeSet<&'static str> {
    let projects = PROJECTS.into_iter().filter(|(id, _)| ids.contains(id));
    projects
        .map(|(_, client)| client)
        .chain(ids.to_vec())
        .collect()
}

fn some_teams(dice: &mut Dice) -> Vec<&'static str> {
    TEAMS.into_iter().filter(|_| dice.below(3) > 0).collect()
}

fn policy(labels: Labels, dice: &mut Dice) -> Value {
    let company = |(id, class)| json!({"name": format!("Client {id}"), "external_id": id, "classes": [class]});
    let project = |(id, client)| {
        let classes = if id == "P2" {
            json!([])
        } else {
            json!(["Deal"])
        };
        json!({"name": format!("Matter {id}"), "external_id": id, "client": client, "classes": classes})
    };
    let mut policy = json!({
        "users": USERS.map(|name| json!({"name": name})),
        "wall": {
            "classes": CLASSES.iter().chain(&["Deal"]).map(|name| json!({"name": name})).collect::<Value>(),
            "companies": COMPANIES.into_iter().zip(CLASSES.iter().cycle()).map(company).collect::<Value>(),
            "projects": PROJECTS.map(project),
        },
    });

    match labels {
        Labels::None => {}
        Labels::ByHand { blind_writes } => {
            (policy["policies"], policy["blind_writes"]) =
                (json!(["biba", "mls"]), blind_writes.into());
            for (index, name) in USERS.iter().enumerate() {
                let logins = [
                    "biba/2,mls/1",
                    "biba/2,mls/2:1",
                    "biba/5,mls/2:1",
                    "biba/2,mls/equal",
                ];
                let logins = (1..).zip(logins).filter(|_| dice.below(4) > 0);
                let logins = logins.map(
                    |(number, label)| json!({"name": format!("{name}.{number}"), "label": label}),
                );
                policy["users"][index]["subjects"] = logins.collect();
                policy["users"][index]["label"] =
                    dice.pick(&["biba/2,mls/2:1+2", "biba/2,mls/2:1"]).into();
            }
        }
        Labels::Areas => {
            let team = |name| json!({"name": name, "members": [dice.pick(&USERS), "Ann"]});
            policy["teams"] = json!(TEAMS.map(team));
            let area =
                |name| json!({"name": name, "read": some_teams(dice), "write": some_teams(dice)});
            (policy["policies"], policy["areas"]) = (json!(["mls"]), json!(AREAS.map(area)));
        }
    }
    policy
}

impl Firm<'_> {
    fn count(&mut self, outcome: String) {
        *self.tally.entry(outcome).or_default() += 1;
    }

    fn look_up_records(&mut self) {
        for id in all_ids() {
            let list = if id.starts_with('P') {
                "projects"
            } else {
                "companies"
            };
            self.records
                .insert(id, self.org.get(&format!("/{list}/{id}")).is(200));
        }
    }

    fn names<'i>(&self, ids: impl IntoIterator<Item = &'i &'static str>) -> BTreeSet<String> {
        ids.into_iter()
            .map(|id| self.records[id]["name"].to_string())
            .collect()
    }

    fn has_rivals(&self, ids: &BTreeSet<&str>) -> bool {
        let records: Vec<_> = ids.iter().map(|id| &self.records[id]).collect();
        let classes = |record: &Value| record["classes"].as_array().cloned().unwrap_or_default();
        let compete = |one: &Value, other: &Value| {
            one["name"] != other["name"]
                && classes(one).iter().any(|it| classes(other).contains(it))
        };
        records
            .iter()
            .any(|one| records.iter().any(|other| compete(one, other)))
    }

    fn add_document(&mut self) {
        let dice = &mut self.dice;
        let ids: Vec<_> = (0..dice.pick(&[0, 1, 1, 1, 2, 2]))
            .map(|_| dice.pick(&all_ids()))
            .collect();
        let labelled = match self.labels {
            Labels::None => json!({}),
            Labels::ByHand { .. } => {
                let biba = dice.pick(&["2", "2", "2", "5", "1", "equal"]);
                let mls = dice.pick(&["low", "1", "1", "2:1", "2:1", "1:2", "2:1+2", "9", "equal"]);
                json!({"label": format!("biba/{biba},mls/{mls}")})
            }
            Labels::Areas => json!({"area": dice.pick(&AREAS)}),
        };

        let mut request = labelled.clone();
        request["companies"] = json!(ids);
        self.documents.push(Document {
            marking: self.org.post("/markings", request).is(200),
            labelled,
            companies: with_clients(&ids),
        });
    }

    /// Assigns someone, with the waivers that it may take to hold two rivals.
    fn staff(&mut self) {
        let (user, company) = (self.dice.pick(&USERS), self.dice.pick(&all_ids()));
        let waive = |company: &str| {
            self.org.post(
                "/waivers",
                json!({"user": user, "company": company, "reason": "Agreed"}),
            )
        };
        if self.org.assign(user, company).status == 409 && self.dice.below(2) == 0 {
            waive(company);
            self.org.assign(user, company);
            for breach in self.org.history(user)["breaches"].as_array().unwrap() {
                waive(breach.as_str().unwrap());
            }
        }
    }

    /// Some of these are refused, as they should be.
    fn change(&mut self, work: &mut Work) {
        let (org, dice) = (&self.org, &mut self.dice);
        // A change matters most if it touches what the work holds.
        let held = work.read.iter().flat_map(|it| it.companies.clone());
        let mut choice: Vec<_> = held.filter(|id| COMPANIES.contains(id)).collect();
        choice.push(dice.pick(&COMPANIES));
        let (user, company) = (work.user, dice.pick(&choice));
        let (kind, reply) = match dice.below(12) {
            0 => (
                "screen",
                org.post(
                    "/screens",
                    json!({"user": user, "company": company, "reason": "Kin"}),
                ),
            ),
            1 => ("merge", merge(org, company, dice.pick(&COMPANIES))),
            2 | 3 => {
                let to = format!("Client {}", dice.below(100_000));
                (
                    "rename",
                    org.post(
                        &format!("/companies/{company}/rename?override=Meant"),
                        json!({"name": to}),
                    ),
                )
            }
            4 | 5 => (
                "restore",
                restore(org, 1 + dice.below(revision_of(org) as usize) as i64),
            ),
            6 => {
                let classes = json!({"classes": [dice.pick(&CLASSES)]});
                (
                    "class",
                    org.put(&format!("/companies/{company}?override=Meant"), classes),
                )
            }
            7 => {
                let id = &dice.pick(&org.all("/engagements"))["id"];
                (
                    "end",
                    org.post(&format!("/engagements/{id}/end"), json!({})),
                )
            }
            8 if self.labels == Labels::Areas => {
                let teams = json!({"read": some_teams(dice), "write": some_teams(dice)});
                (
                    "grid",
                    org.put(&format!("/areas/{}", dice.pick(&AREAS)), teams),
                )
            }
            _ => return self.staff(),
        };

        assert!(reply.status < 500, "{}", reply.text());
        work.is_older_than_grid |=
            self.labels == Labels::Areas && ["grid", "restore"].contains(&kind);
        self.count(format!("{kind} {}", reply.status));
        self.look_up_records();
    }

    fn start_work(&mut self) -> Work {
        let dice = &mut self.dice;
        Work {
            user: dice.pick(&USERS),
            within: (dice.below(5) == 0).then(|| (0..6).map(|_| dice.pick(&all_ids())).collect()),
            at_hand: Vec::new(),
            read: Vec::new(),
            is_older_than_grid: false,
        }
    }

    fn allowed(&self, checks: Vec<Value>) -> Vec<bool> {
        let answers = self
            .org
            .post("/check/batch", json!({"checks": checks}))
            .is(200);
        answers["results"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["allowed"] == true)
            .collect()
    }

    /// Whether one login may read all of these, and then write `target` if there is one.
    fn login_may(&self, login: &str, read: &[Value], target: Option<&Value>) -> bool {
        let check = |action, object| json!({"subject": login, "action": action, "object": object});
        let reads = read.iter().map(|object| check("read", object));
        let checks = reads.chain(target.map(|object| check("write", object)));
        !self.allowed(checks.collect()).contains(&false)
    }

    /// The rule for a step, put together from checks that have neither keywords nor `at_hand`.
    fn expects(&self, work: &Work, reads: bool, writes: bool, document: &Document) -> bool {
        let held = work.read.iter().flat_map(|it| &it.companies);
        let touched: BTreeSet<_> = held.clone().chain(&document.companies).copied().collect();
        let exempt = match self.labels {
            Labels::None => "",
            Labels::ByHand { .. } => "biba/equal,mls/equal",
            Labels::Areas => "mls/equal",
        };
        let all_at_once = json!({"user": work.user, "action": "read", "object": {"label": exempt, "companies": touched}});
        let is_within = |ids: &Vec<_>| {
            self.names(&touched)
                .is_subset(&self.names(&with_clients(ids)))
        };

        let mut read: Vec<_> = work.read.iter().map(|it| it.labelled.clone()).collect();
        read.extend(reads.then(|| document.labelled.clone()));
        let may_read = self.allowed(vec![all_at_once])[0]
            && work.within.as_ref().is_none_or(is_within)
            && self.login_may(work.user, &read, None);
        if !may_read || !writes {
            return may_read;
        }

        let others = match self.labels {
            Labels::None => Vec::new(),
            // Every user's own Biba element is 2, and the fourth login is the exempt one.
            Labels::ByHand { .. } => {
                read.extend(
                    (reads || !work.at_hand.is_empty())
                        .then(|| json!({"label": "biba/2,mls/equal"})),
                );
                vec!["1", "2", "3"]
            }
            Labels::Areas => AREAS.to_vec(),
        };
        let others = others.iter().map(|it| format!("{}.{it}", work.user));
        let mut logins = others.chain([work.user.to_owned()]);
        self.names(held).is_subset(&self.names(&document.companies))
            && logins.any(|login| self.login_may(&login, &read, Some(&document.labelled)))
    }

    fn question(work: &Work, action: &str) -> Value {
        json!({"user": work.user, "action": action, "at_hand": work.at_hand, "within": work.within})
    }

    /// The indexes of the documents whose keywords pass, held to checks and to PostgreSQL.
    fn passing(&mut self, work: &Work, action: &str) -> Vec<usize> {
        let markings: Value = self.documents.iter().map(|it| it.marking.clone()).collect();
        let mut request = Self::question(work, action);
        let mut walls = column(&markings, "wall");
        // A reader is told the keywords of one tag or none without asking.
        walls.retain(|wall| action == "write" || wall.len() > 22);
        (request["labels"], request["walls"]) = (json!(column(&markings, "label")), json!(walls));
        let filter = self.org.post("/filter", request).is(200);

        let check = |document: &Document| {
            let mut check = Self::question(work, action);
            (check["object"], check["dry_run"]) = (document.marking.clone(), true.into());
            check
        };
        let allowed = self.allowed(self.documents.iter().map(check).collect());
        let lists =
            |list: &str, keyword: &Value| filter[list].as_array().unwrap().contains(keyword);
        let passes = |it: &Document| {
            lists("labels", &it.marking["label"]) && lists("walls", &it.marking["wall"])
        };
        assert_eq!(
            self.documents.iter().map(passes).collect::<Vec<_>>(),
            allowed,
            "{filter}"
        );

        let indexes: Vec<_> = (0..allowed.len()).filter(|index| allowed[*index]).collect();
        if let Some((database, rows)) = &mut self.table {
            if rows.query(None, "RESET ROLE; SELECT count(*) FROM documents")
                != [allowed.len() as i64]
            {
                table::fill(database, &markings);
            }
            let found = match action {
                "read" => rows.seen(filter["grant"].as_str()),
                _ => rows.written(table::WRITE_GRANT, filter["grant"].as_str()),
            };
            assert_eq!(
                found,
                indexes
                    .iter()
                    .map(|index| *index as i64 + 1)
                    .collect::<Vec<_>>()
            );
        }
        indexes
    }

    fn step(&mut self, work: &mut Work) {
        let action = self
            .dice
            .pick(&["read", "read", "read", "write", "write", "create"]);
        // Most documents are closed to any one user, so half of the steps go by the filter.
        let mut choice = match self.dice.below(2) {
            0 => self.passing(work, if action == "read" { "read" } else { "write" }),
            _ => Vec::new(),
        };
        if choice.is_empty() {
            choice.extend(0..self.documents.len());
        }
        let document = self.documents[self.dice.pick(&choice)].clone();

        let mut check = Self::question(work, action);
        check["object"] = document.marking.clone();
        let answer = self.org.post("/check", check.clone()).is(200);
        let has_blind_writes = matches!(
            self.labels,
            Labels::None | Labels::ByHand { blind_writes: true }
        );
        let (reads, writes) = (action != "write" || !has_blind_writes, action != "read");
        let (is_allowed, is_expected) = (
            answer["allowed"] == true,
            self.expects(work, reads, writes, &document),
        );
        assert!(
            is_allowed == is_expected || (is_expected && work.is_older_than_grid),
            "{check}\n{answer}"
        );

        for code in verdict(&answer).split(' ') {
            self.count(code.into());
        }
        if !is_allowed {
            return;
        }

        work.at_hand = vec![answer["at_hand"].clone()];
        work.read.extend(reads.then(|| document.clone()));
        let held: BTreeSet<_> = work
            .read
            .iter()
            .flat_map(|it| it.companies.clone())
            .collect();
        assert!(!self.has_rivals(&held), "{check}\n{answer}");
        if writes {
            assert!(
                self.names(&held)
                    .is_subset(&self.names(&document.companies)),
                "{check}"
            );
            self.count(format!(
                "written with {} at hand",
                if held.is_empty() {
                    "nothing"
                } else {
                    "a client"
                }
            ));
        }

        // The work saves a note, which other work may read.
        if self.dice.below(8) == 0 {
            self.documents.push(Document {
                marking: answer["at_hand"].clone(),
                labelled: json!({"label": answer["at_hand"]["label"]}),
                companies: held,
            });
        }
    }

    fn run(mut self) {
        self.look_up_records();
        (0..30).for_each(|_| self.add_document());
        (0..30).for_each(|_| self.staff());

        let mut work = self.start_work();
        for _ in 0..STEPS {
            match self.dice.below(20) {
                0 | 1 => work = self.start_work(),
                2..=4 => self.change(&mut work),
                _ => self.step(&mut work),
            }
        }
    }
}

fn run_firms(first_seed: u64, rows_in: Option<&Database>) {
    let app = Database::sqlite().serve("");
    let seed = std::env::var("LATTICEGATE_TEST_SEED").map_or(0, |it| it.parse().unwrap());
    let mut tally = BTreeMap::new();
    let by_hand = |blind_writes| Labels::ByHand { blind_writes };

    for (number, labels) in
        (first_seed..).zip([Labels::None, by_hand(true), by_hand(false), Labels::Areas])
    {
        let mut dice = Dice(100 * seed + number);
        let org = app.create(&format!("firm-{number}"), policy(labels, &mut dice));
        let firm = Firm {
            table: rows_in.map(|database| (database, table::create(database, &org))),
            org,
            labels,
            dice,
            documents: Vec::new(),
            records: BTreeMap::new(),
            tally: &mut tally,
        };
        firm.run();
    }

    println!("{tally:#?}");
    // Another seed may miss an outcome by chance.
    if seed != 0 {
        return;
    }
    let changes = [
        "screen 201",
        "merge 200",
        "rename 200",
        "restore 200",
        "end 200",
    ];
    let denials = [
        "wall_conflict",
        "wall_screened",
        "wall_not_within",
        "wall_write_down",
        "mls_write_down",
    ];
    for outcome in changes.iter().chain(&denials) {
        assert!(
            tally.contains_key(*outcome),
            "{outcome} is not in {tally:#?}"
        );
    }
    assert!(tally["written with a client at hand"] > 15, "{tally:#?}");
}

#[test]
fn nothing_read_for_a_company_is_written_without_it_and_no_work_holds_two_rivals() {
    run_firms(1, None);
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn postgresql_passes_exactly_what_checks_allow() {
    let cluster = Cluster::started();
    run_firms(11, Some(&cluster.database()));
}
