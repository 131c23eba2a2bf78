//! The claims that every edit must keep true.

use super::{playground, prelude::*, review};
use crate::{
    analysis::{assertions, assertions::AssertionStatus},
    policy::assertion::{Assertion, NoFlow},
};

pub fn add(site: &mut Site) {
    site.org_page("/assertions", ReadAll, list);
    site.org_page("/assertions/new", Edit, create);
    site.org_page("/assertions/remove", Edit, remove);
}

fn claim(assertion: &Assertion) -> String {
    match (&assertion.check, assertion.expect, &assertion.no_flow) {
        (Some(check), Some(expect), _) => {
            let labels =
                [("acting at", &check.as_label), ("to", &check.new_label)].map(|(words, label)| {
                    label
                        .as_ref()
                        .map(|label| format!(" {words} {label}"))
                        .unwrap_or_default()
                });
            format!(
                "{} is {} to {} {}{}",
                check.asker(),
                expect,
                check.action.name(),
                check.object.name(),
                labels.concat()
            )
            .replacen("is denied to", "is not allowed to", 1)
        }
        (.., Some(flow)) if flow.except.is_empty() => {
            format!("Nothing flows from {} to {}", flow.from, flow.to)
        }
        (.., Some(flow)) => {
            format!(
                "Nothing flows from {} to {}, except through {}",
                flow.from,
                flow.to,
                flow.except.join(", ")
            )
        }
        _ => String::new(),
    }
}

async fn list(visit: OrgVisit) -> Result<Screen> {
    let outcomes = visit
        .tenant
        .in_turn(|| Ok(assertions::run(&visit.org, visit.now)))
        .await?;

    let matches = visit.search();
    let new = html::primary("Add assertion", &visit.to("/assertions/new")).when(visit.may(Edit));

    let table = Listing::new(
        &visit,
        visit
            .org
            .settings
            .assertions
            .iter()
            .zip(outcomes)
            .filter(|(assertion, _)| matches(&Key::of(&assertion.name))),
    )
    .column("State", |(_, outcome)| match outcome.status {
        AssertionStatus::Holds => html::badge(Tone::Good, "✓ holds"),
        AssertionStatus::Fails => html::badge(Tone::Bad, "✕ fails"),
        AssertionStatus::Dormant => html::badge(Tone::Plain, "dormant"),
    })
    .sorted(|(_, outcome)| by_text(&outcome.status.to_string()))
    .column("Assertion", |(assertion, outcome)| {
        html::stacked(
            &html::strong(&assertion.name),
            &html::text(&format!(
                "{}. {}",
                claim(assertion),
                outcome.detail.as_deref().unwrap_or_default()
            )),
        )
    })
    .sorted(|(assertion, _)| by_text(&assertion.name))
    .column("Actions", |(assertion, _)| {
        html::action(
            "Delete",
            &assertion.name,
            &visit.about("/assertions/remove", &assertion.name),
        )
    })
    .only_if(visit.may(Edit))
    .html(html::empty(
        "No assertions yet",
        "Write down what must stay true, and no edit can break it by accident.",
        &new,
    ));

    View::new(
        "Assertions",
        "An edit that would break one of these is refused, with the counter-example.",
    )
    .action(new)
    .add(table)
    .page()
}

fn read(visit: &OrgVisit, is_flow: bool) -> Result<Assertion> {
    let name = visit.get("name").to_owned();
    if is_flow {
        let flow = NoFlow {
            from: visit.get("from").into(),
            to: visit.get("to").into(),
            except: crate::tabular::cells::split(visit.get("except")),
            via: Some(review::crossings(visit)?),
        };
        return Ok(Assertion {
            name,
            no_flow: Some(flow),
            ..Assertion::default()
        });
    }

    Ok(Assertion {
        name,
        expect: visit.choice("expect")?,
        check: Some(playground::read_check(visit)?),
        no_flow: None,
    })
}

async fn create(visit: OrgVisit) -> Result<Screen> {
    let is_flow = visit.has("flow");
    let tabs = [("About a request", ""), ("About a flow", "yes")].map(|(text, flow)| {
        (
            text.to_owned(),
            url(&visit.path, &[("flow", flow)]),
            visit.get("flow") == flow,
        )
    });

    let fields = match is_flow {
        true => [
            review::route_fields(&visit),
            vec![
                Field::text("except", "Except through these logins")
                    .hint("Separate several with |."),
            ],
        ]
        .concat(),
        false => [
            playground::check_fields(&visit),
            vec![Field::select(
                "expect",
                "Must be",
                [("denied", "denied"), ("allowed", "allowed")],
            )],
        ]
        .concat(),
    };

    let form = Form::post(&visit, "Save assertion")
        .field(
            Field::text("name", "Name")
                .required()
                .hint("The claim, in your own words."),
        )
        .fields(fields);

    let mut document = visit.org.settings_document();
    let plan = read(&visit, is_flow).map(|assertion| {
        document.assertions.push(assertion);
        Change::configure(document, "")
    });

    let saving = Saving::new(
        form,
        visit.to("/assertions"),
        "The assertion holds, and was saved.",
    )
    .preview(PreviewMode::Never)
    .only_if(visit.policy_unchanged());

    visit
        .save(
            View::new("Add assertion", "It must hold now.")
                .back("Assertions", visit.to("/assertions"))
                .add(html::tabs("Kind", &tabs)),
            saving,
            plan,
        )
        .await
}

async fn remove(visit: OrgVisit) -> Result<Screen> {
    let mut document = visit.org.settings_document();
    document
        .assertions
        .retain(|assertion| assertion.name != visit.get("of"));

    let saving = Saving::new(
        Form::post(&visit, "Delete assertion").dangerous(),
        visit.to("/assertions"),
        "The assertion was deleted.",
    )
    .preview(PreviewMode::Never);
    let view = View::new(
        "Delete assertion",
        format!("Edits will no longer be held to: {}", visit.get("of")),
    )
    .back("Assertions", visit.to("/assertions"));

    visit
        .save(
            view,
            saving.only_if(visit.policy_unchanged()),
            Ok(Change::configure(document, "")),
        )
        .await
}
