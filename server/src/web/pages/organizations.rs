//! The list of organizations, and the form that adds an organization.

use std::sync::Arc;

use super::prelude::*;
use crate::{
    auth::Role,
    footprint,
    lattice::LabelPolicy,
    policy::{
        Org,
        document::{Document, WallDoc, demo, examples},
        records::settings::naming::GRADE_STEP,
    },
    service::write::{Precondition, WriteOptions},
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/", get(list))
        .route("/new", get(create).post(create))
}

#[derive(Template)]
#[template(path = "organizations/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a Visitor,
    table: Table<(Arc<Org>, Role)>,
}

async fn list(SignedIn(page): SignedIn, Query(listing): Query<Listing>) -> PageResult {
    let wanted = listing.wanted();
    let mut orgs = page.service.organizations(&page.caller);
    orgs.retain(|(org, _)| wanted.finds_in([org.slug.as_str(), org.title()]));
    listing.sort_by("Organization", &mut orgs, |(org, _)| Key::of(org.title()));
    listing.sort_by("Last change", &mut orgs, |(org, _)| org.version.changed_at);

    show(List {
        page: &page,
        table: listing.table(orgs, |row| row),
    })
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Source {
    #[default]
    Nothing,
    Example,
    File,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Start {
    from: Source,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct OrganizationForm {
    title: String,
    slug: String,
    example: String,
    models: Vec<String>,
    /// Names for grades of MLS, from the lowest.
    levels: String,
}

#[derive(Template)]
#[template(path = "organizations/new.html", blocks = ["title"])]
struct NewOrganization<'a> {
    page: &'a Visitor,
    form: &'a Form<OrganizationForm>,
    source: Source,
    examples: Vec<(&'static str, &'static str)>,
}

fn empty_document(form: &OrganizationForm) -> Result<Document> {
    let has = |model: &str| form.models.iter().any(|chosen| chosen == model);
    let has_levels = has("mls") || !form.levels.is_empty();
    if has("areas") && has_levels {
        let cause = "teams and areas take the place of named levels; choose one of the two";
        return Err(Code::Invalid.at("models", cause));
    }

    let mut document = Document {
        blind_writes: has("areas").then_some(false),
        wall: has("wall").then(WallDoc::default),
        ..Document::default()
    };
    document
        .policies
        .extend(has("biba").then_some(LabelPolicy::Biba));
    document
        .policies
        .extend((has_levels || has("areas")).then_some(LabelPolicy::Mls));

    let levels = form
        .levels
        .split(',')
        .map(str::trim)
        .filter(|name| !name.is_empty());
    for (name, number) in levels.zip((GRADE_STEP..=u16::MAX).step_by(GRADE_STEP.into())) {
        if document
            .names
            .mls
            .grades
            .insert(name.into(), number)
            .is_some()
        {
            return Err(Code::Invalid.at("levels", format!("{name} is listed twice")));
        }
    }
    Ok(document)
}

fn starting_document(form: &Form<OrganizationForm>, source: Source) -> Result<Document> {
    let mut document = match source {
        Source::Example if form.example == demo::SLUG => demo::document(),
        Source::Example => examples::document(&form.example)?,
        Source::File => form.document()?,
        Source::Nothing => empty_document(form)?,
    };

    document.title = given(&form.title).unwrap_or(document.title);
    Ok(document)
}

async fn store(page: &Visitor, form: &mut Form<OrganizationForm>, source: Source) -> Result<()> {
    form.make_room(page, footprint::of_document).await?;
    let tenant = page
        .service
        .tenant_or_new(page.caller.clone(), form.slug.trim())
        .await?;
    let options = WriteOptions {
        precondition: Some(Precondition::NewOrganization),
        hold: form.hold.clone(),
        ..WriteOptions::default()
    };

    let policy = Change::ReplacePolicy(Box::new(starting_document(form, source)?));
    tenant.write(options, policy).await?;
    if source == Source::Example && form.example == demo::SLUG {
        tenant.add_demo_history().await?;
    }
    Ok(())
}

async fn create(
    Admin(page): Admin,
    Query(Start { from: source }): Query<Start>,
    mut form: Form<OrganizationForm>,
) -> PageResult {
    if form.is_submitted {
        let stored = store(&page, &mut form, source).await;
        if form.accept(stored).is_some() {
            return done(
                format!("/orgs/{}", form.slug.trim()),
                "The organization was created.",
            );
        }
    }

    let examples = examples::all().map(|example| (example.slug, example.summary));
    form.show(NewOrganization {
        page: &page,
        form: &form,
        source,
        examples: examples.chain([(demo::SLUG, demo::SUMMARY)]).collect(),
    })
}
