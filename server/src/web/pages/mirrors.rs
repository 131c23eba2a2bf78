//! Mirrors: their state and groups on one page, and the forms that change them.

use super::prelude::*;
use crate::{
    http::download::Download,
    mirror::{
        problem::ProblemKind,
        settings::{Field, Flavor, Matching, MirrorDoc, Password},
    },
    service::{
        accounts::access::AccessWrite,
        mirrors::{
            setup::MirrorReceipt,
            status::{GroupView, MirrorSummary, MirrorView},
            survey::Forecast,
        },
    },
    tabular::write::TableFormat,
};

const MAX_ROWS: usize = 50;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/mirrors", get(overview))
        .route("/mirrors/groups", get(download))
        .route("/mirrors/edit", get(edit).post(edit))
        .route("/mirrors/sync", get(sync).post(sync))
        .route("/mirrors/resume", get(resume).post(resume))
        .route("/mirrors/delete", get(remove).post(remove))
}

#[derive(Template)]
#[template(path = "mirrors/none.html", blocks = ["title"])]
struct NoMirror<'a> {
    page: &'a OrgPage,
}

#[derive(Template)]
#[template(path = "mirrors/show.html", blocks = ["title"])]
struct Shown<'a> {
    page: &'a OrgPage,
    all: &'a [MirrorSummary],
    of: &'a str,
    mirror: MirrorView,
    table: Table<GroupView>,
}

impl Shown<'_> {
    fn is_catching_up(&self) -> bool {
        self.mirror.summary.revision < Some(self.page.org.version.revision)
    }

    fn has_lost_groups(&self) -> bool {
        let mut problems = self.mirror.problems.iter();
        problems.any(|problem| problem.kind == ProblemKind::GroupGone)
    }
}

async fn overview(
    Reader(page): Reader,
    Query(Named { of }): Query<Named>,
    Query(listing): Query<Listing>,
) -> PageResult {
    let all = page.tenant.mirrors().await?;
    let Some(name) = given(&of).or(all.first().map(|first| first.name.clone())) else {
        return show(NoMirror { page: &page });
    };

    let mut groups = page.tenant.mirror_groups(&name).await?;
    let search = listing.wanted();
    groups.retain(|group| {
        let texts = [&group.company, &group.name].into_iter();
        search.finds_in(texts.chain(&group.client).map(String::as_str))
    });
    show(Shown {
        page: &page,
        all: &all,
        of: &name,
        mirror: page.tenant.mirror(&name).await?,
        table: listing.table(groups, |group| group),
    })
}

#[derive(Deserialize)]
struct WantedFile {
    of: String,
    #[serde(default)]
    format: TableFormat,
}

async fn download(Reader(page): Reader, Query(wanted): Query<WantedFile>) -> PageResult {
    send(Download::mirror_groups(&page.tenant, &wanted.of, wanted.format).await?)
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct MirrorForm {
    name: String,
    flavor: Entry<Flavor>,
    url: String,
    ca_pem: String,
    bind_dn: String,
    /// It is never sent back, so it is typed again after a dry run.
    password: String,
    people_base: String,
    groups_base: String,
    #[serde(rename = "match.field")]
    field: Entry<Field>,
    #[serde(rename = "match.attribute")]
    attribute: String,
    saves: Flag,
}

impl MirrorForm {
    fn of(MirrorSummary { name, settings, .. }: MirrorSummary) -> Self {
        Self {
            name,
            flavor: Entry::of(Some(settings.flavor)),
            url: settings.url,
            ca_pem: settings.ca_pem.unwrap_or_default(),
            bind_dn: settings.bind_dn,
            people_base: settings.people_base.into(),
            groups_base: settings.groups_base.into(),
            field: Entry::of(Some(settings.matching.field)),
            attribute: settings.matching.attribute,
            ..Self::default()
        }
    }

    fn doc(&self) -> Result<MirrorDoc> {
        let flavor = self.flavor.choice("flavor")?;
        let field = self.field.choice("match.field")?;
        Ok(MirrorDoc {
            flavor: flavor.ok_or_else(|| required("flavor"))?,
            url: self.url.clone(),
            ca_pem: given(&self.ca_pem),
            bind_dn: self.bind_dn.trim().into(),
            password: given(&self.password).map(Password),
            people_base: self.people_base.trim().into(),
            groups_base: self.groups_base.trim().into(),
            matching: Matching {
                field: field.ok_or_else(|| required("match.field"))?,
                attribute: self.attribute.trim().into(),
            },
        })
    }
}

#[derive(Template)]
#[template(path = "mirrors/edit.html", blocks = ["title"])]
struct Editing<'a> {
    page: &'a OrgPage,
    form: &'a Form<MirrorForm>,
    of: &'a str,
    tried: Option<MirrorReceipt>,
}

/// Keeps a refusal for the form. One that an override would lift asks for the reason.
fn accept<T, U>(form: &mut Form<T>, outcome: Result<U>) -> Option<U> {
    let outcome = outcome.map_err(|error| match error.code {
        Code::OverrideRequired => {
            form.progress.asks_for_override = true;
            error.code.because(error.message)
        }
        _ => error,
    });
    form.accept(outcome)
}

async fn save(page: &OrgPage, of: &str, form: &Form<MirrorForm>) -> Result<MirrorReceipt> {
    let name = if of.is_empty() { form.name.trim() } else { of };
    let all = page.tenant.mirrors().await?;
    if of.is_empty() && all.iter().any(|mirror| mirror.name == name) {
        return Err(Code::NameTaken.at("name", "there is a mirror of this name already"));
    }

    let write = AccessWrite {
        dry_run: !form.saves.is_set(),
        ..AccessWrite::of(&page.caller)
    };
    let reason = given(&form.envelope.override_reason);
    let tenant = &page.tenant;
    let saved = tenant.put_mirror(write, name, form.doc()?, reason.as_deref());
    saved.await
}

async fn edit(
    OrgAdmin(page): OrgAdmin,
    Query(Named { of }): Query<Named>,
    mut form: Form<MirrorForm>,
) -> PageResult {
    let mut tried = None;
    if form.is_submitted {
        let outcome = save(&page, &of, &form).await;
        tried = accept(&mut form, outcome);
    } else if of.is_empty() {
        form.values.attribute = "mail".into();
    } else {
        form.values = MirrorForm::of(page.tenant.mirror(&of).await?.summary);
    }

    if tried.as_ref().is_some_and(|receipt| !receipt.dry_run) {
        let name = given(&of).unwrap_or_else(|| form.name.trim().into());
        let message = "The mirror is saved, and a pass is starting. Reload this page to see it.";
        return done(page.about("/mirrors", name), message);
    }
    form.show(Editing {
        page: &page,
        form: &form,
        of: &of,
        tried,
    })
}

async fn sync(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    form: Form<NoFields>,
) -> PageResult {
    let home = page.about("/mirrors", &of);
    if !form.is_post {
        return go_to(home);
    }
    match page.tenant.sync_mirror(&of).await {
        Ok(()) => done(home, "A whole pass has been made."),
        // The mirror's page says why.
        Err(error) if matches!(error.code, Code::Unavailable | Code::Paused) => go_to(home),
        Err(error) => Err(error.into()),
    }
}

#[derive(Template)]
#[template(path = "mirrors/resume.html", blocks = ["title"])]
struct Resuming<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    of: &'a str,
    forecast: Forecast,
}

async fn resume(
    OrgAdmin(page): OrgAdmin,
    Query(Named { of }): Query<Named>,
    form: Form<NoFields>,
) -> PageResult {
    let write = AccessWrite {
        dry_run: !form.is_submitted,
        ..AccessWrite::of(&page.caller)
    };
    let Some(forecast) = page.tenant.resume_mirror(write, &of).await?.preview else {
        return done(page.about("/mirrors", &of), "The mirror goes on.");
    };
    form.show(Resuming {
        page: &page,
        form: &form,
        of: &of,
        forecast,
    })
}

#[derive(Template)]
#[template(path = "mirrors/remove.html", blocks = ["title"])]
struct Removing<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    of: &'a str,
}

async fn remove(
    OrgAdmin(page): OrgAdmin,
    Query(Named { of }): Query<Named>,
    mut form: Form<NoFields>,
) -> PageResult {
    if form.is_submitted {
        let write = AccessWrite::of(&page.caller);
        let reason = given(&form.envelope.override_reason);
        let removal = page.tenant.delete_mirror(write, &of, reason.as_deref());
        if let Some(receipt) = accept(&mut form, removal.await) {
            let message = match receipt.not_emptied.len() {
                0 => "The mirror is removed, and its groups are empty.".into(),
                count => format!(
                    "The mirror is removed. {} may still have members.",
                    count.counted("group")
                ),
            };
            return done(page.to("/mirrors"), message);
        }
    }
    form.show(Removing {
        page: &page,
        form: &form,
        of: &of,
    })
}
