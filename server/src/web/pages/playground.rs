//! The playground, which makes a check as an application would, but never records it.

use super::{past::State, prelude::*};
use crate::{
    lattice::LabelPolicy,
    policy::{
        Org,
        check::{
            answer::Answer,
            reason::{Judge, ReasonCode},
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
#[derive(Clone, Default, Serialize, Deserialize)]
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
        Ok(self.check_of(&page.org, self.action()?))
    }

    fn action(&self) -> Result<Action> {
        match self.action.as_str() {
            "" => Ok(Action::default()),
            name => one_of(name).map_err(|cause| Code::Invalid.at("action", cause)),
        }
    }

    /// The same question, with the names that its records had in a past state.
    fn named_as_in(&self, state: &State) -> Self {
        let reads = self.earlier_reads().into_iter();
        let reads: Vec<_> = reads.map(|name| state.object_or_area(name)).collect();
        Self {
            who: state.login(&self.who),
            object: state.object_or_area(&self.object),
            companies: self
                .companies
                .iter()
                .map(|name| state.company(name))
                .collect(),
            area: state.area(&self.area),
            read_before: reads.join("\n"),
            ..self.clone()
        }
    }

    fn earlier_reads(&self) -> Vec<&str> {
        let lines = self.read_before.lines().map(str::trim);
        lines.filter(|line| !line.is_empty()).collect()
    }

    fn is_piece_of_work(&self) -> bool {
        self.is_work.is_set() || !self.earlier_reads().is_empty()
    }

    fn check_of(&self, org: &Org, action: Action) -> Check {
        let mut check = Check::by_subject(&self.who, action, &self.object);
        check.as_label = given(&self.as_label);
        check.new_label = given(&self.new_label).filter(|_| action == Action::Relabel);

        let is_user = org.settings.wall.is_some() && org.users.named(&self.who).is_some();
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
    /// For a write that is denied only because the check names no clients: those that settle it.
    settled_by: Option<Vec<String>>,
}

struct Trial {
    state: State,
    /// The earlier reads of a piece of work.
    steps: Vec<Verdict>,
    verdicts: Vec<Verdict>,
}

async fn try_out(page: &OrgPage, form: &CheckForm) -> Result<Trial> {
    let state = State::as_of(page, &form.as_of).await?;
    let form = form.named_as_in(&state);
    let actions = match form.action.as_str() {
        "all" => Action::PLAIN.to_vec(),
        _ => vec![form.action()?],
    };
    let reads = form.earlier_reads();
    if reads.len() > MAX_STEPS {
        let cause = format!("give at most {MAX_STEPS} objects");
        return Err(Code::Invalid.at("read_before", cause));
    }

    let mut steps = Vec::new();
    let mut at_hand = form.is_piece_of_work().then(Vec::new);
    for object in reads {
        let check = Check {
            object: ObjectRef::Named(object.into()),
            at_hand: at_hand.clone(),
            ..form.check_of(&state.org, Action::Read)
        };
        let step = ask(page, &state, check).await?;
        if let Some(marking) = step.answer.at_hand.as_deref() {
            at_hand = Some(vec![marking.clone()]);
        }
        steps.push(step);
    }

    let mut verdicts = Vec::new();
    for action in actions {
        let check = Check {
            at_hand: at_hand.clone(),
            explain: true,
            ..form.check_of(&state.org, action)
        };
        let mut verdict = ask(page, &state, check).await?;
        verdict.settled_by = clients_that_settle(page, &state, &verdict).await?;
        verdicts.push(verdict);
    }
    Ok(Trial {
        state,
        steps,
        verdicts,
    })
}

async fn ask(page: &OrgPage, state: &State, mut check: Check) -> Result<Verdict> {
    check.dry_run = true;
    let answer = page.tenant.check(check.clone(), state.as_of).await?;
    Ok(Verdict {
        check,
        answer,
        settled_by: None,
    })
}

/// A person who names no clients may carry what they know of any, so their write can be denied.
/// This asks again with the object's own clients, and returns those if the write is then allowed.
async fn clients_that_settle(
    page: &OrgPage,
    state: &State,
    Verdict { check, answer, .. }: &Verdict,
) -> Result<Option<Vec<String>>> {
    let is_unsaid = check.user.is_some() && check.companies.is_none() && check.at_hand.is_none();
    let could_carry = answer
        .reasons
        .iter()
        .any(|it| it.code == ReasonCode::WallWriteDown);
    let marking = state.org.marking_of(check.object.name());
    let Some(marking) = marking.filter(|_| is_unsaid && could_carry && page.may(ReadPeople)) else {
        return Ok(None);
    };

    let clients = state.org.company_names(&marking.companies);
    let named = Check {
        companies: Some(clients.clone()),
        explain: false,
        ..check.clone()
    };
    let again = ask(page, state, named).await?;
    Ok(again.answer.allowed.then_some(clients))
}

#[derive(Template)]
#[template(path = "review/check.html", blocks = ["title"])]
struct Playground<'a> {
    page: &'a OrgPage,
    form: &'a Form<CheckForm>,
    trial: Option<Trial>,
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

    /// The organization as it stood for the check.
    fn org(&self) -> &Org {
        self.trial
            .as_ref()
            .map_or(&self.page.org, |trial| &trial.state.org)
    }

    /// Whether a login is the person's own, which at a wall works for no client.
    fn is_public_login(&self, name: &str) -> bool {
        self.org().settings.wall.is_some() && self.org().users.by_name(name).is_some()
    }

    /// This page, with the check made again by a person who works for these clients alone.
    fn working_for(&self, check: &Check, clients: &[String]) -> Address {
        let again = self.page.here().with("action", check.action.name());
        // A form cannot name no clients, so the login that has none asks instead.
        match (clients, &check.area) {
            ([], None) => again.with("by", "subject"),
            ([], Some(area)) => {
                let login = format!("{}.{area}", check.asker());
                again
                    .without("area")
                    .with("who", login)
                    .with("by", "subject")
            }
            _ => again.and_each("companies", clients),
        }
    }

    /// The companies at hand. A checker is shown their keyword, as the API shows it.
    fn companies_in(&self, marking: &Keywords) -> String {
        let org = self.org();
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

    fn curl(&self, Verdict { check, answer, .. }: &Verdict) -> String {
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
    let mut trial = None;
    if !form.who.is_empty() {
        let answered = try_out(&page, &form).await;
        trial = form.accept(answered);
    }
    form.show(Playground {
        page: &page,
        form: &form,
        trial,
    })
}
