//! Flows and findings.

use askama::Template;

use super::prelude::*;
use crate::{
    analysis::{findings, findings::Finding, flows::Flow, network::Network},
    policy::{Org, assertion::Crossing},
    text::one_of,
    web::preview::severity,
};

const CROSSINGS: [(&str, &str); 3] = [
    ("range", "A trusted login's range"),
    ("login", "One person's two logins"),
    ("exempt", "An exempt object"),
];

pub fn add(site: &mut Site) {
    site.org_page("/flows", ReadAll, flows);
    site.org_page("/findings", ReadAll, list);
    site.org_page("/findings/accept", Edit, accept);
}

pub fn route_fields(visit: &OrgVisit) -> Vec<Field> {
    let via = Field::boxes("via", "Count crossings by", CROSSINGS).values(
        CROSSINGS
            .map(|(name, _)| name)
            .into_iter()
            .filter(|_| visit.is_post || !visit.has("from")),
    );
    vec![
        visit
            .pick("from", "From object", Collection::Objects)
            .required(),
        visit
            .pick("to", "To object", Collection::Objects)
            .required(),
        via,
    ]
}

pub fn crossings(visit: &OrgVisit) -> Result<Vec<Crossing>> {
    visit
        .values("via")
        .map(|name| one_of(name).map_err(|cause| Code::Invalid.at("via", cause)))
        .collect()
}

#[derive(Template)]
#[template(path = "pages/flow.html")]
struct Path<'a> {
    visit: &'a OrgVisit,
    org: &'a Org,
    flow: Flow,
}

impl Path<'_> {
    fn stop(&self, name: &str) -> Html {
        let marks = self.org.objects.named(name).map(|object| {
            [
                html::object_label(&self.org.settings.names, &object.marking.label),
                html::badges(
                    Tone::Info,
                    &self.org.company_names(&object.marking.companies),
                ),
            ]
        });
        [self.visit.object_link(name)]
            .into_iter()
            .chain(marks.into_iter().flatten())
            .collect()
    }

    fn crossing(&self, crossing: &Crossing) -> Html {
        let name = crossing.to_string();
        CROSSINGS
            .iter()
            .filter(|(known, _)| *known == name)
            .map(|(_, words)| html::badge(Tone::Warn, &format!("{name}: {}", words.to_lowercase())))
            .collect()
    }
}

async fn flows(visit: OrgVisit) -> Result<Screen> {
    let mut form = Form::get(
        &visit,
        "Trace",
        Style::Card,
        route_fields(&visit).into_iter().chain([Field::as_of()]),
    );
    let mut answer = html::empty(
        "Pick two objects",
        "You get the shortest chain of reads and writes between them, if there is one.",
        &Html::default(),
    );

    if visit.has("from") {
        let traced = async {
            let (org, at) = visit.tenant.state(ReadAll, visit.as_of()?).await?;
            let via = crossings(&visit)?;
            let flow = visit
                .tenant
                .in_turn(|| {
                    Network::new(&org, &via, &[], at).trace(visit.get("from"), visit.get("to"))
                })
                .await?;
            Ok(Html::of(Path {
                visit: &visit,
                org: &org,
                flow,
            }))
        };
        match traced.await {
            Ok(path) => answer = path,
            Err(error) => form = form.with_faults(error),
        }
    }

    View::new("Flows", "Can what is in one object ever reach another?")
        .add(html::split(&form.html(), &answer))
        .page()
}

#[derive(Template)]
#[template(path = "pages/finding.html")]
struct FlowPart<'a> {
    finding: &'a Finding,
}

async fn list(visit: OrgVisit) -> Result<Screen> {
    let all = visit
        .tenant
        .in_turn(|| Ok(findings::find(&visit.org, visit.now)))
        .await?;

    let matches = visit.search();
    let accepted = visit.has("accepted");
    let count = |accepted: bool| {
        html::number(
            all.iter()
                .filter(|finding| finding.accepted.is_some() == accepted)
                .count(),
        )
    };

    let tabs = [("Open", false), ("Accepted", true)].map(|(text, tab)| {
        (
            format!("{text} ({})", count(tab)),
            url(&visit.path, &[("accepted", if tab { "yes" } else { "" })]),
            tab == accepted,
        )
    });

    let is_wanted = |finding: &&Finding| {
        finding.accepted.is_some() == accepted
            && (!visit.has("severity") || finding.severity.to_string() == visit.get("severity"))
            && (!visit.has("search") || matches(&Key::of(&finding.title)))
    };
    let (title, advice) = if accepted {
        (
            "Nothing has been accepted",
            "Accept a finding to note that it is intended.",
        )
    } else {
        (
            "No open findings",
            "Nothing in this policy needs a second look.",
        )
    };

    let table = Listing::new(&visit, all.iter().filter(is_wanted))
        .filter(Field::select(
            "severity",
            "Severity",
            [
                ("", "any"),
                ("high", "high"),
                ("medium", "medium"),
                ("low", "low"),
            ],
        ))
        .filter(Field::hidden("accepted", [""; 0]))
        .column("Severity", |finding| severity(finding))
        .column("Finding", |finding| Html::of(FlowPart { finding }))
        .column("Actions", |finding| {
            html::action(
                if accepted { "Reopen" } else { "Accept" },
                &finding.title,
                &visit.about("/findings/accept", &finding.id),
            )
        })
        .only_if(visit.may(Edit))
        .html(html::empty(title, advice, &Html::default()));
    View::new(
        "Findings",
        "Where this policy relies on trust, and what it leaves stranded.",
    )
    .add(html::tabs("Findings", &tabs))
    .add(table)
    .page()
}

async fn accept(visit: OrgVisit) -> Result<Screen> {
    let all = visit
        .tenant
        .in_turn(|| Ok(findings::find(&visit.org, visit.now)))
        .await?;
    let finding = all
        .into_iter()
        .find(|finding| finding.id == visit.get("of"))
        .ok_or_else(|| Code::NotFound.because("this finding is gone"))?;

    let reopens = if visit.is_submitted() {
        visit.has("reopens")
    } else {
        finding.accepted.is_some()
    };
    let (verb, done) = if reopens {
        ("Reopen finding", "The finding is open again.")
    } else {
        ("Accept finding", "The finding was accepted.")
    };

    let field = if reopens {
        Field::hidden("reopens", ["yes"])
    } else {
        Field::new("note", "Why is this acceptable?", Control::Area).required()
    };

    let view = View::new(verb, "")
        .back("Findings", visit.to("/findings"))
        .add(html::card(
            &finding.title,
            &html::paragraph(&finding.example),
        ));
    let change = Change::Accept {
        finding: finding.id,
        note: (!reopens).then(|| visit.get("note").into()),
    };

    visit
        .save(
            view,
            Saving::new(
                Form::post(&visit, verb).field(field),
                visit.to("/findings"),
                done,
            )
            .preview(PreviewMode::Never),
            Ok(change),
        )
        .await
}
