//! The playground, which makes a check as an application would, but never records it.

use super::prelude::*;
use crate::{
    lattice::LabelPolicy,
    policy::{
        check::{
            answer::Answer,
            reason::Judge,
            request::{Action, Check, Keywords, ObjectRef},
        },
        document::assertion::Expectation,
    },
    service::trail::past::AsOf,
    text::one_of,
};

/// The most reads that can be tried before a check.
const MAX_STEPS: usize = 50;

pub fn routes() -> Router<App> {
    Router::new().route("/check", get(playground))
}

/// The fields of `review/check-fields.html`, and of the forms around them.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CheckForm {
    pub who: String,
    pub action: String,
    pub object: String,
    pub as_label: String,
    pub new_label: String,
    /// `user` or `subject`. If empty, a check is by user when there is a wall and `who` is a user.
    pub by: String,
    pub companies: Vec<String>,
    /// The area to work in. It makes the check one by user.
    pub area: String,
    /// Whether the check is a step of a piece of work, even if that has read nothing yet.
    pub is_work: Flag,
    /// The objects that the piece of work has read before, one on each line.
    pub read_before: String,
    pub as_of: Entry<AsOf>,
    /// The name of the assertion, in the form that adds an assertion.
    pub name: String,
    pub expect: Entry<Expectation>,
}

impl CheckForm {
    pub fn check(&self, page: &OrgPage) -> Result<Check> {
        let action = match self.action.as_str() {
            "" => Action::default(),
            name => one_of(name).map_err(|cause| Code::Invalid.at("action", cause))?,
        };
        Ok(self.check_of(page, action))
    }

    fn earlier_reads(&self) -> Vec<&str> {
        let lines = self.read_before.lines().map(str::trim);
        lines.filter(|line| !line.is_empty()).collect()
    }

    fn is_piece_of_work(&self) -> bool {
        self.is_work.is_set() || !self.earlier_reads().is_empty()
    }

    fn check_of(&self, page: &OrgPage, action: Action) -> Check {
        let mut check = Check::by_subject(&self.who, action, &self.object);
        check.as_label = given(&self.as_label);
        check.new_label = given(&self.new_label).filter(|_| action == Action::Relabel);

        let is_user = page.has_wall() && page.org.users.named(&self.who).is_some();
        let is_person = is_user || self.is_piece_of_work();
        check.area = given(&self.area);
        if self.by == "user" || check.area.is_some() || (self.by.is_empty() && is_person) {
            check.user = check.subject.take();
            check.companies = Some(self.companies.clone()).filter(|names| !names.is_empty());
        }
        check
    }
}

struct Verdict {
    check: Check,
    answer: Answer,
}

#[derive(Default)]
struct Trial {
    /// The earlier reads of a piece of work.
    steps: Vec<Verdict>,
    verdicts: Vec<Verdict>,
}

async fn try_out(page: &OrgPage, form: &CheckForm) -> Result<Trial> {
    let checks = match form.action.as_str() {
        "all" => Action::PLAIN
            .map(|action| form.check_of(page, action))
            .to_vec(),
        _ => vec![form.check(page)?],
    };
    let reads = form.earlier_reads();
    if reads.len() > MAX_STEPS {
        let cause = format!("give at most {MAX_STEPS} objects");
        return Err(Code::Invalid.at("read_before", cause));
    }

    let as_of = form.as_of.moment(&page.zone)?;
    let mut trial = Trial::default();
    let mut at_hand = form.is_piece_of_work().then(Vec::new);
    for object in reads {
        let check = Check {
            object: ObjectRef::Named(object.into()),
            at_hand: at_hand.clone(),
            ..form.check_of(page, Action::Read)
        };
        let step = ask(page, check, as_of).await?;
        if let Some(marking) = step.answer.at_hand.as_deref() {
            at_hand = Some(vec![marking.clone()]);
        }
        trial.steps.push(step);
    }

    for mut check in checks {
        check.at_hand.clone_from(&at_hand);
        check.explain = true;
        trial.verdicts.push(ask(page, check, as_of).await?);
    }
    Ok(trial)
}

async fn ask(page: &OrgPage, mut check: Check, as_of: Option<AsOf>) -> Result<Verdict> {
    check.dry_run = true;
    let answer = page.tenant.check(check.clone(), as_of).await?;
    Ok(Verdict { check, answer })
}

#[derive(Template)]
#[template(path = "review/check.html", blocks = ["title"])]
struct Playground<'a> {
    page: &'a OrgPage,
    form: &'a Form<CheckForm>,
    steps: Vec<Verdict>,
    verdicts: Vec<Verdict>,
}

impl Playground<'_> {
    /// Whether to show technical detail. Staffing asks about people, and does not need it.
    fn is_technical(&self) -> bool {
        self.page.may(ReadAll) || !self.page.may(ReadPeople)
    }

    fn judge(&self, judge: &Judge) -> &'static str {
        match judge {
            Judge::Biba => LabelPolicy::Biba.title(),
            Judge::Mls => LabelPolicy::Mls.title(),
            Judge::Wall => "Chinese Wall",
            Judge::Directory => "Directory",
        }
    }

    /// A label in the organization's own words. `None` for a checker, who may not read those words.
    fn words(&self, label: &str) -> Option<String> {
        label
            .label_words(&self.page.org)
            .filter(|_| self.page.may(ReadAll))
    }

    /// The companies at hand. A checker is shown their keyword, as the API shows it.
    fn companies_in(&self, marking: &Keywords) -> String {
        let org = &self.page.org;
        match org.companies_of(&marking.wall) {
            Some(ids) if ids.is_empty() => "no company".into(),
            Some(ids) if self.page.may(ReadPeople) => org.company_names(&ids).join(" + "),
            _ => marking.wall.clone(),
        }
    }

    /// This page, with an allowed read among the earlier ones.
    fn with_step(&self, check: &Check) -> Address {
        let mut reads = self.form.earlier_reads();
        reads.push(check.object.name());
        self.page.here().with("read_before", reads.join("\n"))
    }

    fn curl(&self, Verdict { check, answer }: &Verdict) -> String {
        let quoted = |text: String| format!("'{}'", text.replace('\'', r"'\''"));
        let site = &self.page.service.config.public_url;
        let mut address = Address::of(format!("{site}/api/v1{}", self.page.to("/check")));
        if !self.form.as_of.is_empty() {
            address = address.with("as_of", answer.revision);
        }

        let lines = [
            format!("curl {}", quoted(address.to_string())),
            "-H \"Authorization: Bearer $TOKEN\"".into(),
            "-H 'Content-Type: application/json'".into(),
            format!("-d {}", quoted(serde_json::json!(check).to_string())),
        ];
        lines.join(" \\\n  ")
    }
}

async fn playground(Checker(page): Checker, mut form: Form<CheckForm>) -> PageResult {
    form.values.is_work = Flag(form.is_piece_of_work());
    let mut trial = Trial::default();
    if !form.who.is_empty() {
        let answered = try_out(&page, &form).await;
        trial = form.accept(answered).unwrap_or_default();
    }
    form.show(Playground {
        page: &page,
        form: &form,
        steps: trial.steps,
        verdicts: trial.verdicts,
    })
}
