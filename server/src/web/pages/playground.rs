//! The playground, which makes a check as an application would, but never records it.

use super::prelude::*;
use crate::{
    lattice::LabelPolicy,
    policy::{
        check::{
            answer::Answer,
            reason::Judge,
            request::{Action, Check},
        },
        document::assertion::Expectation,
    },
    service::trail::past::AsOf,
    text::one_of,
};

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

    fn check_of(&self, page: &OrgPage, action: Action) -> Check {
        let mut check = Check::by_subject(&self.who, action, &self.object);
        check.as_label = given(&self.as_label);
        check.new_label = given(&self.new_label).filter(|_| action == Action::Relabel);

        let is_person = page.has_wall() && page.org.users.named(&self.who).is_some();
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

async fn verdicts(page: &OrgPage, form: &CheckForm) -> Result<Vec<Verdict>> {
    let checks = match form.action.as_str() {
        "all" => Action::PLAIN
            .map(|action| form.check_of(page, action))
            .to_vec(),
        _ => vec![form.check(page)?],
    };

    let mut verdicts = Vec::new();
    for check in checks {
        let check = Check {
            dry_run: true,
            explain: true,
            ..check
        };
        let answer = page
            .tenant
            .check(check.clone(), form.as_of.moment(&page.zone)?)
            .await?;
        verdicts.push(Verdict { check, answer });
    }
    Ok(verdicts)
}

#[derive(Template)]
#[template(path = "review/check.html", blocks = ["title"])]
struct Playground<'a> {
    page: &'a OrgPage,
    form: &'a Form<CheckForm>,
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
    let mut found = Vec::new();
    if !form.who.is_empty() {
        let answered = verdicts(&page, &form).await;
        found = form.accept(answered).unwrap_or_default();
    }
    form.show(Playground {
        page: &page,
        form: &form,
        verdicts: found,
    })
}
