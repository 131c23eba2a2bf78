//! Asking as an application would. It never records.

use askama::Template;

use super::prelude::*;
use crate::policy::{
    answer::Answer,
    reason::Judge,
    request::{Action, Check as Request},
};

pub fn add(site: &mut Site) {
    site.org_page("/check", Check, playground);
}

pub fn check_fields(visit: &OrgVisit) -> Vec<Field> {
    // The editor lists the organization's own words, which a checker may not read.
    let label = |name, title| {
        if visit.may(ReadPeople) {
            visit.label_field(name, title, &visit.org.settings.policies, false)
        } else {
            Field::text(name, title)
        }
    };

    let labels = [
        label("as_label", "Acting at another label")
            .folded()
            .hint("Within the login's range. A policy that is left out stays as it is."),
        label("new_label", "New label, for relabel").folded(),
    ];
    let companies = visit
        .pick_many(
            "companies",
            "Working for",
            Collection::Companies,
            Vec::new(),
        )
        .hint("Only when asking as a user. With none, the object's own companies.");

    let wall = [
        Field::select(
            "by",
            "Asking as",
            [
                ("subject", "one login"),
                ("user", "a user, with any of their clients"),
            ],
        ),
        companies,
    ];
    let basics = [
        visit
            .pick("who", "Login or user", Collection::Subjects)
            .required(),
        Field::select(
            "action",
            "Action",
            ["read", "write", "create", "relabel"].map(|action| (action, action)),
        ),
        visit
            .pick("object", "Object", Collection::Objects)
            .required(),
    ];

    basics
        .into_iter()
        .chain(labels.into_iter().filter(|_| visit.has_labels()))
        .chain(wall.into_iter().filter(|_| visit.has_wall()))
        .collect()
}

fn request_for(visit: &OrgVisit, action: Action) -> Request {
    let mut check = Request::by_subject(visit.get("who"), action, visit.get("object"));
    (check.as_label, check.new_label) = (
        visit.given("as_label"),
        visit
            .given("new_label")
            .filter(|_| action == Action::Relabel),
    );

    if visit.get("by") == "user" {
        (check.user, check.companies) = (
            check.subject.take(),
            Some(visit.all("companies")).filter(|companies| !companies.is_empty()),
        );
    }

    check
}

pub fn read_check(visit: &OrgVisit) -> Result<Request> {
    Ok(request_for(
        visit,
        visit.choice("action")?.unwrap_or_default(),
    ))
}

#[derive(Template)]
#[template(path = "pages/verdict.html")]
struct VerdictPart<'a> {
    visit: &'a OrgVisit,
    check: &'a Request,
    answer: &'a Answer,
}

impl VerdictPart<'_> {
    fn title(&self, judge: &Judge) -> &'static str {
        match judge {
            Judge::Biba => crate::lattice::LabelPolicy::Biba.title(),
            Judge::Mls => crate::lattice::LabelPolicy::Mls.title(),
            Judge::Wall => "Chinese Wall",
            Judge::Directory => "Directory",
        }
    }

    fn side(&self, text: &str) -> Html {
        html::label_text(&self.visit.org.settings.names, text)
            .filter(|_| self.visit.may(ReadPeople))
            .unwrap_or_else(|| html::code(text))
    }

    fn retry(&self, subject: &str, as_label: &Option<String>) -> String {
        self.visit.here(&[
            ("who", subject),
            ("by", ""),
            ("action", self.check.action.name()),
            ("as_label", as_label.as_deref().unwrap_or_default()),
        ])
    }
}

fn curl(visit: &OrgVisit, check: &Request, as_of: Option<i64>) -> String {
    let quoted = |text: &str| format!("'{}'", text.replace('\'', r"'\''"));
    let address = url(
        &format!(
            "{}/api/v1{}",
            visit.service.config.public_url,
            visit.to("/check")
        ),
        &[(
            "as_of",
            as_of
                .map(|revision| revision.to_string())
                .unwrap_or_default(),
        )],
    );

    let body = quoted(&serde_json::json!(check).to_string());

    format!(
        "curl {} \\\n  -H \"Authorization: Bearer $TOKEN\" \\\n  -H 'Content-Type: \
         application/json' \\\n  -d {body}",
        quoted(&address)
    )
}

async fn verdicts(visit: &OrgVisit) -> Result<Html> {
    let checks = if visit.get("action") == "all" {
        Action::PLAIN
            .map(|action| request_for(visit, action))
            .to_vec()
    } else {
        vec![read_check(visit)?]
    };
    let mut blocks = Vec::new();
    let mut command = None;

    for check in checks.into_iter().map(|check| Request {
        dry_run: true,
        explain: true,
        ..check
    }) {
        let answer = visit.tenant.check(check.clone(), visit.as_of()?).await?;
        command.get_or_insert_with(|| {
            curl(visit, &check, visit.has("as_of").then_some(answer.revision))
        });

        blocks.push(Html::of(VerdictPart {
            visit,
            check: &check,
            answer: &answer,
        }));
    }

    blocks.extend(command.map(|command| {
        html::listing(
            "The same with curl",
            "Leave out dry_run for a real check",
            &command,
            None,
            true,
        )
    }));
    Ok(html::join(blocks))
}

async fn playground(visit: OrgVisit) -> Result<Screen> {
    let mut fields = check_fields(&visit);
    if let Some(Control::Select(actions)) = fields
        .iter_mut()
        .find(|field| field.name == "action")
        .map(|field| &mut field.control)
    {
        actions.push(("all".into(), "read, write and create".into()));
    }

    let mut form = Form::get(
        &visit,
        "Check",
        Style::Card,
        fields
            .into_iter()
            .chain(visit.may(ReadAll).then(Field::as_of)),
    );
    let mut answer = html::empty(
        "Ask a question",
        "You get each policy's verdict, and what would make a denied request succeed.",
        &Html::default(),
    );

    if visit.has("who") {
        match verdicts(&visit).await {
            Ok(verdicts) => answer = verdicts,
            Err(error) => form = form.with_faults(error),
        }
    }

    View::new("Try a check", "Nothing here is recorded or logged.")
        .add(html::split(&form.html(), &answer))
        .page()
}
