//! The bundle for a FreeBSD host, and importing from one.

use super::prelude::*;
use crate::{
    footprint,
    freebsd::{
        bundle::{FILES, File},
        export::{Classes, Export, magnitude},
        exporter,
        feasibility::Feasibility,
        import::{HostFiles, Warning},
        manifest::Account,
    },
    http::download::{Download, TEXT},
    web::saving::Step,
};

const MAX_BUILT_UNASKED: usize = 60_000;
/// What one engagement costs, in objects. Each wall login is checked against every company's files.
const ENGAGEMENT_COST: usize = 25;
const MAX_LINES: usize = 300;
const MAX_ROWS: usize = 100;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/freebsd", get(bundle))
        .route("/freebsd/download", get(download))
        .route("/freebsd/import", get(import).post(import))
        .route("/freebsd/release", get(release).post(release))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Wanted {
    classes: Classes,
    /// Build and show the files even if the organization is large.
    files: Flag,
    /// The file to download. If it is empty, the whole bundle is downloaded.
    file: String,
}

/// The start of one of the bundle's files.
struct Excerpt {
    file: &'static File,
    text: String,
}

struct Contents {
    warnings: Vec<String>,
    valid_until: Option<Time>,
    /// The first few accounts, each with its label.
    accounts: Vec<(Account, String)>,
    account_count: usize,
    excerpts: Vec<Excerpt>,
}

impl Contents {
    fn of(export: Export) -> Self {
        let manifest = &export.manifest;
        let with_label = |account: &Account| {
            let class = manifest
                .classes
                .iter()
                .find(|class| class.name == account.class);
            (
                account.clone(),
                class.map(|class| class.label.clone()).unwrap_or_default(),
            )
        };
        let excerpt = |file: &'static File| {
            let (mut text, is_whole) = file.head(&export, MAX_LINES);
            if !is_whole {
                text += "… Copy or download the file for the rest.";
            }
            Excerpt { file, text }
        };

        Self {
            warnings: manifest.warnings.clone(),
            valid_until: manifest.valid_until,
            accounts: manifest
                .accounts
                .iter()
                .take(MAX_ROWS)
                .map(with_label)
                .collect(),
            account_count: manifest.accounts.len(),
            excerpts: FILES.iter().map(excerpt).collect(),
        }
    }
}

#[derive(Template)]
#[template(path = "freebsd/bundle.html", blocks = ["title"])]
struct Bundle<'a> {
    page: &'a OrgPage,
    classes: Classes,
    feasibility: Feasibility,
    /// `None` for a large organization, until the visitor asks for the files.
    contents: Option<Result<Contents>>,
}

impl Bundle<'_> {
    fn classes_for_all(&self) -> String {
        match self.feasibility.classes_for_all {
            count if count < 1e12 => (count as u64).grouped(),
            count => magnitude(count),
        }
    }
}

async fn bundle(
    Reader(page): Reader,
    Query(Wanted { classes, files, .. }): Query<Wanted>,
) -> PageResult {
    let org = &page.org;
    let size = org.objects.len() + org.logins.len() + org.engagements.len() * ENGAGEMENT_COST;
    let mut room = None;
    if files.is_set() || size <= MAX_BUILT_UNASKED {
        room = Some(page.tenant.make_room_for_export(classes).await);
    }

    let build = |room: Result<()>| room.and_then(|()| exporter::build(org, classes, page.now));
    let contents = || room.map(|room| build(room).map(Contents::of).map_err(Error::disclosed));
    let feasibility = || Feasibility::of(org, MAX_ROWS, page.now);
    let (feasibility, contents) = page
        .tenant
        .run(Work::Analysis, || Ok((feasibility(), contents())))
        .await?;
    show(Bundle {
        page: &page,
        classes,
        feasibility,
        contents,
    })
}

async fn download(Reader(page): Reader, Query(wanted): Query<Wanted>) -> PageResult {
    let file = |export| {
        if wanted.file.is_empty() {
            return Download::bundle(export);
        }
        let file = FILES.iter().find(|file| file.name == wanted.file);
        let file = file.ok_or_else(|| Error::not_found("file", &wanted.file))?;
        Ok(Download::new(file.name, TEXT, file.bytes(&export)?))
    };

    match page.tenant.export(wanted.classes, None, file).await {
        // Show the page with the cause and its remedies, but keep the error's status.
        Err(error) if error.code == Code::NotExportable => {
            let status = error.status();
            let assess = || Ok(Feasibility::of(&page.org, MAX_ROWS, page.now));
            let view = Bundle {
                page: &page,
                classes: wanted.classes,
                feasibility: page.tenant.run(Work::Analysis, assess).await?,
                contents: Some(Err(error)),
            };
            send((status, show(view)?))
        }
        download => send(download?),
    }
}

#[derive(Template)]
#[template(path = "freebsd/release.html", blocks = ["title"])]
struct Release<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
}

async fn release(Editor(page): Editor, mut form: Form<NoFields>) -> PageResult {
    form.progress.asks_for_override = true;
    let change = Change::ReleaseCompartments;
    if let Some(saved) = form
        .save(&page, Saving::after_preview(), Ok(change))
        .await?
    {
        return saved.go_to(page.to("/freebsd"), "The unused compartments are free.");
    }
    form.show(Release {
        page: &page,
        form: &form,
    })
}

#[derive(Template)]
#[template(path = "freebsd/import.html", blocks = ["title"])]
struct Import<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    warnings: Vec<Warning>,
}

async fn import(Editor(page): Editor, mut form: Form<NoFields>) -> PageResult {
    let room = form.make_room(&page, footprint::of_host_files).await;
    // Keep any byte-order mark or CRLF, since a host would not forgive them either.
    let text = |name| {
        form.file(name)
            .ok()
            .map(|bytes| String::from_utf8_lossy(bytes).into_owned())
    };
    let plan = room.map(|()| HostFiles {
        login_conf: text("login_conf"),
        master_passwd: text("master_passwd"),
        specfile: text("specfile"),
    });

    let warnings = match form.advance(&page, Saving::after_preview(), plan).await? {
        Step::Saved(saved) => {
            return saved.go_to(page.to("/users"), "The host's files were imported.");
        }
        Step::Previewed(warnings) => warnings,
        Step::Pending => Vec::new(),
    };
    form.show(Import {
        page: &page,
        form: &form,
        warnings,
    })
}
