//! `pull`, `plan` and `apply`.

use std::{fs, process::Output};

use serde_json::json;

use crate::harness::*;

struct Pipeline<'a> {
    app: &'a App,
    slug: &'a str,
    auditor: String,
    editor: String,
}

impl<'a> Pipeline<'a> {
    fn of(app: &'a App, slug: &'a str) -> Self {
        let [auditor, editor] = ["auditor", "editor"].map(|role| app.role(slug, role).token);
        Self {
            app,
            slug,
            auditor,
            editor,
        }
    }

    fn run(&self, token: &str, arguments: &str) -> Output {
        let mut command = self.app.database.command(BINARY);
        command.envs([
            ("LATTICEGATE_URL", self.app.admin.base.as_str()),
            ("LATTICEGATE_ORG", self.slug),
            ("LATTICEGATE_TOKEN", token),
            ("NO_PROXY", "*"),
        ]);
        command.args(arguments.split(' ')).output().unwrap()
    }

    fn pull(&self) -> String {
        stdout(self.run(&self.auditor, "pull"))
    }

    fn try_plan(&self, policy: &str) -> Output {
        fs::write(self.app.database.folder.path().join("policy.toml"), policy).unwrap();
        self.run(&self.auditor, "plan policy.toml --out saved")
    }

    #[track_caller]
    fn plan(&self, policy: &str, status: i32) -> String {
        let output = self.try_plan(policy);
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{said}\n{policy}");
        said
    }

    fn apply(&self, flags: &str) -> Output {
        self.run(&self.editor, format!("apply saved {flags}").trim())
    }
}

const POLICY: &str = r#"title = "Example"
policies = ["mls"]
default_label = "mls/Public"

[names.mls.grades]
Public = 1
"Top secret" = 90

[names.mls.compartments]
Sales = 1

[wall]

[[wall.classes]]
name = "Banks"

[[wall.companies]]
name = "Elm"
classes = ["Banks"]

[[wall.companies]]
name = "Oak"
classes = ["Banks"]

[[users]]
name = "Ann"
label = "mls/Top secret:Sales(Public-Top secret:Sales)"
subjects = [{ name = "Ann.Open", label = "mls/Public" }]

[[users]]
name = "Bob"

[[objects]]
name = "Plans"
label = "mls/Top secret"

[[assertions]]
name = "Bob does not read the plans"
expect = "denied"
check = { user = "Bob", action = "read", object = "Plans" }"#;

fn example(app: &App) -> (Client, Pipeline<'_>) {
    app.org("firm").send("PUT", "/policy", POLICY).is(201);
    (app.org("firm"), Pipeline::of(app, "firm"))
}

#[test]
fn what_is_pulled_is_what_a_person_wrote_and_plans_as_no_change() {
    let app = Database::new().serve("--demo --demo-firm");
    assert_eq!(example(&app).1.pull(), POLICY);
    app.deal("deal");
    app.create("empty", json!({}));

    for slug in column(&app.admin.all("/api/v1/orgs").into(), "slug") {
        let pipeline = Pipeline::of(&app, &slug);
        assert!(pipeline.plan(&pipeline.pull(), 0).starts_with("No changes"));
    }
}

#[test]
fn a_plan_begins_with_what_it_opens_and_is_applied_once_with_its_message() {
    let app = Database::new().serve("");
    let (org, pipeline) = example(&app);
    let (kept, _) = POLICY.split_once("\n\n[[assertions]]").unwrap();
    let opened = kept.replace("label = \"mls/Top secret\"", "label = \"mls/Public\"");

    let plan = pipeline.plan(&opened, 2);
    assert!(plan.starts_with("This opens:"), "{plan}");
    for line in [
        "This drops assertions:\n  ! Bob does not read the plans",
        "~ object Plans: label mls/Top secret → mls/Public",
        "0 to add, 2 to change, 0 to remove",
    ] {
        assert!(plan.contains(line), "{plan}");
    }
    assert!(!plan.contains("undoes") && !org.may("Bob", "read", "Plans"));

    stderr(pipeline.run(&pipeline.auditor, "apply saved"));
    let applied = stdout(pipeline.apply("--message 4f2a9c1"));
    assert!(applied.contains("drops assertions") && org.may("Bob", "read", "Plans"));
    assert_eq!(org.all("/changes")[0]["note"], "4f2a9c1");
    assert!(stderr(pipeline.apply("")).contains("make a new plan"));
}

#[test]
fn a_plan_is_refused_once_it_would_do_more_and_the_next_says_whose_edit_it_undoes() {
    let app = Database::new().serve("");
    let (org, pipeline) = example(&app);
    let retitled = POLICY.replace("Example", "Other");
    pipeline.plan(&retitled, 2);

    org.put("/users/Ann", json!({"label": "mls/1"})).is(200);
    org.put("/objects/Memo", json!({"label": "mls/1"})).is(201);
    assert!(stderr(pipeline.apply("")).contains("make a new plan"));
    assert_eq!(org.get("/policy").is(200)["title"], "Example");

    let plan = pipeline.plan(&retitled, 2);
    assert!(
        plan.contains("! ~ user Ann: label") && plan.contains("in change 2)"),
        "{plan}"
    );
    assert!(plan.contains("! + object Memo"), "{plan}");

    // With those edits pulled, another change of the same records undoes nothing.
    let pulled = pipeline
        .pull()
        .replace("\"Ann\"", "\"Ann\"\nemail = \"ann@example.com\"");
    assert!(!pipeline.plan(&pulled, 2).contains("undoes"));
    stdout(pipeline.apply(""));

    org.delete("/objects/Memo").is(200);
    assert!(pipeline.plan(&pulled, 2).contains("! - object Memo"));
    assert!(stdout(pipeline.apply("")).contains("This undoes"));
}

#[test]
fn a_plan_says_when_it_needs_an_override_or_a_second_person() {
    let app = Database::new().serve("");
    let (org, pipeline) = example(&app);
    org.assign("Ann", "Oak").is(201);
    org.set_wall("two_person", true).is(200);

    let apart = pipeline.pull().replacen("classes = [\"Banks\"]\n", "", 1);
    let plan = pipeline.plan(&apart, 2);
    assert!(
        plan.contains("--override REASON") && plan.contains("--propose REASON"),
        "{plan}"
    );
    stderr(pipeline.apply(""));
    stderr(pipeline.apply("--override Sold"));

    let propose = || stdout(pipeline.apply("--override Sold --propose Agreed --message 4f2a9c1"));
    assert!(propose().contains("Proposed as request 1"));

    // Approved now, it would delete an object of which its plan said nothing.
    org.put("/objects/Memo", json!({"label": "mls/90"})).is(201);
    org.post("/requests/1/approve", json!({}))
        .fails(412, "stale");
    org.delete("/objects/Memo").is(200);
    propose();
    org.post("/requests/2/approve", json!({})).is(200);
    assert!(
        org.all("/changes")[0]["note"]
            .to_string()
            .contains("4f2a9c1")
    );
    pipeline.plan(&apart, 0);
    assert!(
        !pipeline
            .plan(POLICY, 2)
            .contains("~ company Elm: classes lose Banks")
    );
}

#[test]
fn a_name_that_gets_another_number_undoes_nothing_and_old_labels_keep_their_old_names() {
    let app = Database::new().serve("");
    let (org, pipeline) = example(&app);
    org.put("/objects/Memo", json!({"label": "mls/1"})).is(201);
    org.put("/objects/Memo", json!({"label": "mls/90"})).is(200);

    let plan = pipeline.plan(&pipeline.pull().replace("= 90", "= 80"), 2);
    assert!(
        plan.contains("~ object Memo: label mls/90 → mls/80"),
        "{plan}"
    );
    assert!(!plan.contains("undoes"), "{plan}");
    assert!(stderr(pipeline.apply("--org other")).contains("this plan is for firm"));
}

#[test]
fn every_error_of_a_plan_is_status_1_and_leaves_no_plan_to_apply() {
    let app = Database::new().serve("");
    let (_, pipeline) = example(&app);
    pipeline.plan(POLICY, 0);

    let broken = POLICY.replace("name = \"Bob\"", "name = \"Bob\"\nlabel = \"mls/90\"");
    assert!(
        pipeline
            .plan(&broken, 1)
            .contains("Bob does not read the plans")
    );
    stderr(pipeline.apply(""));
    let faulty = pipeline.plan(&POLICY.replace("label =", "lable ="), 1);
    assert!(
        faulty.contains("users[0]") && faulty.contains("objects[0]"),
        "{faulty}"
    );

    let checker = app.role("firm", "checker").token;
    stderr(pipeline.run(&checker, "plan policy.toml"));
    for mistake in [
        "plan",
        "plan missing",
        "plan policy.toml --unknown",
        "plan policy.toml --out policy.toml",
    ] {
        stderr(pipeline.run(&pipeline.auditor, mistake));
    }
    assert!(app.database.folder.path().join("policy.toml").exists());
}

#[test]
fn an_admin_plans_and_applies_a_new_organization() {
    let app = Database::new().serve("");
    let pipeline = Pipeline {
        app: &app,
        slug: "new",
        auditor: app.admin.token.clone(),
        editor: app.admin.token.clone(),
    };
    assert!(pipeline.plan(POLICY, 2).contains("+ user Ann"));
    stdout(pipeline.apply(""));
    assert_eq!(pipeline.pull(), POLICY);
}
