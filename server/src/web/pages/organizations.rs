//! The list of organizations, making one, and an organization's front page.

use super::{prelude::*, sessions::attempt};
use crate::{
    lattice::LabelPolicy,
    parallel::blocking,
    policy::{
        Org,
        document::{Document, WallDoc},
        examples,
        examples::EXAMPLES,
        read,
    },
    service::write::WriteOptions,
};

const MOST_BREACHES: usize = 50;

pub fn add(site: &mut Site) {
    site.page("/", Admission::Operator, list);
    site.page("/new", Admission::Admin, create);
    site.org_page("", Check, overview);
}

fn models(org: &Org) -> Html {
    let names = org
        .settings
        .policies
        .iter()
        .map(|policy| policy.title())
        .chain(org.settings.wall.map(|_| "Chinese Wall"));
    names
        .map(|name| html::badge(Tone::Info, name))
        .chain(
            org.settings
                .archived
                .then(|| html::badge(Tone::Warn, "archived")),
        )
        .collect()
}

async fn list(visit: Visit) -> Result<Screen> {
    let matches = visit.search();
    let new = html::primary("New organization", "/new").when(visit.caller.is_admin);
    let orgs = visit
        .service
        .organizations(&visit.caller)
        .into_iter()
        .filter(|(org, _)| matches(&Key::of(&format!("{} {}", org.slug, org.title()))));

    let advice = if visit.caller.is_admin {
        "Start from nothing, from one of the examples, or from a policy file."
    } else {
        "Ask an admin to give you a role in one."
    };

    let table = Listing::new(&visit, orgs)
        .column("Organization", |(org, _)| {
            html::stacked(
                &html::link(org.title(), &format!("/orgs/{}", org.slug)),
                &html::code(&org.slug),
            )
        })
        .sorted(|(org, _)| by_text(org.title()))
        .column("Protects with", |(org, _)| models(org))
        .column("Your role", |(_, role)| html::text(&role.to_string()))
        .column("Last change", |(org, _)| html::time(org.version.changed_at))
        .sorted(|(org, _)| Order::Number(org.version.changed_at.0))
        .html(html::empty("No organizations yet", advice, &new));

    View::new(
        "Organizations",
        "Each has its own policy, history and audit trail.",
    )
    .action(new)
    .add(table)
    .page()
}

fn starting_document(visit: &Visit) -> Result<Document> {
    let mut document = match visit.get("from") {
        "example" => examples::document(visit.get("example"))?,
        "file" => blocking(|| read::document(visit.file("file")?, None))?,
        _ => {
            let has = |model: &str| visit.values("models").any(|chosen| chosen == model);
            Document {
                policies: LabelPolicy::ALL
                    .into_iter()
                    .filter(|policy| has(policy.name()))
                    .collect(),
                wall: has("wall").then(WallDoc::default),
                ..Document::default()
            }
        }
    };

    document.title = visit.given("title").unwrap_or(document.title);
    Ok(document)
}

async fn create(mut visit: Visit) -> Result<Screen> {
    let room = visit.make_room(footprint::of_document).await;
    let sources = [
        ("", "Empty"),
        ("example", "From an example"),
        ("file", "From a policy file"),
    ];

    let tabs = sources.map(|(from, text)| {
        (
            text.to_owned(),
            url("/new", &[("from", from)]),
            visit.get("from") == from,
        )
    });

    let source = match visit.get("from") {
        "example" => Field::select(
            "example",
            "Example",
            EXAMPLES
                .iter()
                .map(|example| (example.slug, example.summary)),
        ),
        "file" => Field::new("file", "Policy file", Control::File)
            .required()
            .hint("JSON or TOML."),
        _ => Field::boxes(
            "models",
            "Protect with",
            [
                ("biba", LabelPolicy::Biba.title()),
                ("mls", LabelPolicy::Mls.title()),
                ("wall", "Chinese Wall"),
            ],
        )
        .hint(
            "Integrity keeps untrusted information from flowing up. Confidentiality keeps secrets \
             from flowing down. The wall keeps competing clients apart. You can change this later.",
        ),
    };

    let form =
        Form::post(&visit, "Create organization")
            .field(Field::text("title", "Title"))
            .field(Field::text("slug", "Short name").required().hint(
                "Small letters, digits and hyphens. It goes into addresses, and cannot change.",
            ))
            .field(source)
            .cancel("/".into());
    let submit = async {
        room?;
        let slug = visit.get("slug").trim();
        let tenant = visit
            .service
            .tenant_or_new(visit.caller.clone(), slug)
            .await?;
        let options = WriteOptions {
            precondition: Some(Precondition::NewOrganization),
            hold: visit.hold.clone(),
            ..WriteOptions::default()
        };
        tenant
            .write(
                options,
                Change::ReplacePolicy(Box::new(starting_document(&visit)?)),
            )
            .await?;
        Ok(Screen::Done(
            format!("/orgs/{slug}"),
            "The organization was created.".into(),
        ))
    };

    attempt(
        &visit,
        View::new("New organization", "")
            .back("Organizations", "/".into())
            .add(html::tabs("Start from", &tabs)),
        form,
        submit,
    )
    .await
}

fn breaches(visit: &OrgVisit) -> Html {
    let org = &visit.org;
    let all = visit.org.breaches(visit.now).collect::<Vec<_>>();
    let row = |(company, bar): &(_, crate::policy::wall::Bar)| {
        let user = org.user_name(bar.engagement.user);
        html::join([
            html::text(&format!("{}.", bar.describe(org, *company))),
            html::action("Resolve", &user, &visit.about("/users/show", &user)),
        ])
    };

    let title = format!(
        "{}: access is denied until each is ended or waived",
        html::capitalized(&counted(all.len(), "breach"))
    );

    html::notice(
        Tone::Bad,
        &title,
        &html::bullets(&all.iter().take(MOST_BREACHES).map(row).collect::<Vec<_>>()),
    )
    .when(!all.is_empty())
}

fn next_steps(visit: &OrgVisit) -> Html {
    let org = &visit.org;
    let edits = visit.may(Edit);
    let reads = visit.may(ReadAll);

    let steps = [
        (
            edits && !visit.has_labels() && !visit.has_wall(),
            "Choose what to protect",
            "/settings",
            "Switch on integrity, confidentiality or the wall.",
        ),
        (
            edits && visit.has_labels() && org.settings.names.is_empty(),
            "Name your grades",
            "/names",
            "Labels then read as Confidential: Sales.",
        ),
        (
            edits && visit.has_wall() && org.classes.is_empty(),
            "Add a conflict class",
            "/classes/edit",
            "An industry whose companies compete.",
        ),
        (
            edits && visit.has_wall() && org.companies.is_empty(),
            "Add your clients",
            "/companies",
            "One by one, or from a spreadsheet.",
        ),
        (
            visit.may(Staff) && org.users.is_empty(),
            "Add users",
            "/users",
            "The people whose access is decided here.",
        ),
        (
            edits && org.objects.is_empty(),
            "Add objects",
            "/objects",
            "The folders and documents to protect.",
        ),
        (
            visit.may(Staff) && !org.companies.is_empty(),
            "Staff a client",
            "/companies",
            "See who is free, and what an assignment costs.",
        ),
        (
            reads && !org.users.is_empty(),
            "See the lattice",
            "/lattice",
            "Which way information may flow, and who stands where.",
        ),
        (
            reads && !org.objects.is_empty(),
            "Review the findings",
            "/findings",
            "Who can move information against the rules.",
        ),
        (
            true,
            "Try a check",
            "/check",
            "Ask as an application would. Nothing is recorded.",
        ),
        (
            reads && !org.users.is_empty(),
            "Export to FreeBSD",
            "/freebsd",
            "Login classes, file labels and an installer.",
        ),
    ];

    html::steps(
        &steps
            .into_iter()
            .filter(|step| step.0)
            .map(|(_, title, page, why)| (title, visit.to(page), why))
            .collect::<Vec<_>>(),
    )
}

async fn overview(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let people = visit.may(ReadPeople);
    let reads = visit.may(ReadAll);

    let figures = [
        (people, org.users.len(), "Users", "/users"),
        (reads, org.objects.len(), "Objects", "/objects"),
        (
            reads && visit.has_labels(),
            org.markings.len(),
            "Object labels",
            "/lattice",
        ),
        (
            people && visit.has_wall(),
            org.companies.len(),
            "Companies",
            "/companies",
        ),
        (
            people && visit.has_wall(),
            org.engagements.len(),
            "Engagements",
            "/engagements",
        ),
        (
            reads,
            org.settings.assertions.len(),
            "Assertions",
            "/assertions",
        ),
    ];

    let figures: Vec<_> = figures
        .into_iter()
        .filter(|figure| figure.0)
        .map(|(_, count, what, page)| (html::number(count), what, visit.to(page)))
        .collect();
    let mut view = View::new(
        org.title(),
        format!(
            "Revision {}, changed {}.",
            org.version.revision,
            org.version.changed_at.readable()
        ),
    )
    .action(models(org))
    .action(html::button("Download policy", &visit.to("/policy")).when(reads))
    .add(if people {
        blocking(|| breaches(&visit))
    } else {
        Html::default()
    })
    .add(html::stats(&figures).when(people))
    .add(html::section("What next", &next_steps(&visit)));

    if reads {
        let recent = visit
            .tenant
            .changes(&Default::default(), &crate::paging::Paging::first(5))
            .await?;
        view = view.add(html::section(
            "Recent changes",
            &super::audit::table(&visit, &recent.items),
        ));
    }

    view.page()
}
