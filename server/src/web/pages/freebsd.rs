//! The bundle for a FreeBSD host, and importing from one.

use super::prelude::*;
use crate::{
    freebsd::{
        bundle::FILES,
        export,
        export::{Classes, Export, magnitude},
        feasibility::Feasibility,
        import::HostFiles,
        manifest::{Account, Manifest},
    },
    http::download::{Download, TEXT},
    parallel::both,
    text::counted,
};

const MOST_BUILT_UNASKED: usize = 25_000;
/// In objects. Each login of the wall is checked against the files of every company.
const ENGAGEMENT_COST: usize = 25;
const MOST_LINES: usize = 300;
const MOST_ROWS: usize = 100;
const HOST_FILES: [(&str, &str); 3] = [
    ("login_conf", "login.conf"),
    ("master_passwd", "master.passwd"),
    ("specfile", "setfsmac specfile"),
];

pub fn add(site: &mut Site) {
    site.org_page("/freebsd", ReadAll, show);
    site.org_page("/freebsd/download", ReadAll, download);
    site.org_page("/freebsd/import", Edit, import);
    site.org_page("/freebsd/release", Edit, release);
}

fn panel(visit: &OrgVisit, feasibility: &Feasibility) -> Html {
    let all = if feasibility.classes_for_all < 1e12 {
        html::number(feasibility.classes_for_all)
    } else {
        magnitude(feasibility.classes_for_all)
    };

    let figures = [
        (
            format!("{} of 256", feasibility.compartments_used),
            "Compartments used",
            String::new(),
        ),
        (all, "Classes for every combination", String::new()),
        (
            html::number(feasibility.renamed_count),
            "Shortened names",
            String::new(),
        ),
    ];
    let rows: Vec<_> = feasibility
        .renamed
        .iter()
        .map(|login| vec![html::text(&login.subject), html::code(&login.account)])
        .collect();

    let release = html::link(
        &format!(
            "Release {}",
            counted(feasibility.compartments_releasable, "unused compartment")
        ),
        &visit.to("/freebsd/release"),
    )
    .when(feasibility.compartments_releasable > 0 && visit.may(Edit));
    let shortage = feasibility.warning.iter().map(|warning| {
        html::notice(
            Tone::Warn,
            "Compartments are running out",
            &html::join([html::paragraph(warning), release.clone()]),
        )
    });

    html::join([
        html::stats(&figures),
        shortage.collect(),
        crate::web::preview::folded(
            "Shortened names; the manifest has them all",
            &html::grid(&["Login", "Account"], &rows),
            false,
        )
        .when(!rows.is_empty()),
    ])
}

fn accounts(export: &Export) -> Html {
    let Manifest {
        accounts, classes, ..
    } = &export.manifest;
    let row = |account: &Account| {
        let label = classes
            .iter()
            .find(|class| class.name == account.class)
            .map_or("", |class| &class.label);
        vec![
            html::text(&account.subject),
            html::code(&account.account),
            html::code(&account.class),
            html::code(label),
            account
                .expires_at
                .map_or_else(|| html::muted("never"), |time| html::text(&time.readable())),
        ]
    };

    let title = if accounts.len() > MOST_ROWS {
        format!("The first {MOST_ROWS} accounts; the manifest has them all")
    } else {
        "Accounts and their login classes".into()
    };
    let table = html::grid(
        &["Login", "Account", "Class", "Label", "Expires"],
        &accounts.iter().take(MOST_ROWS).map(row).collect::<Vec<_>>(),
    );
    crate::web::preview::folded(&title, &table, accounts.len() <= 12).when(!accounts.is_empty())
}

fn files(visit: &OrgVisit, export: &Export) -> Html {
    let notes: Vec<_> = export
        .manifest
        .warnings
        .iter()
        .map(|warning| html::text(warning))
        .collect();
    let expiry = export.manifest.valid_until.map(|time| {
        html::notice(
            Tone::Warn,
            &format!("Export again on {}", time.readable()),
            &html::text("An engagement or a waiver starts or ends then."),
        )
    });

    let listings = FILES.map(|file| {
        let (head, is_whole) = file.head(export, MOST_LINES);
        let text = if is_whole {
            head
        } else {
            head + "… Copy or download the file for the rest."
        };
        let source = url(
            &visit.to("/freebsd/download"),
            &[("file", file.name), ("classes", visit.get("classes"))],
        );
        html::listing(
            file.name,
            file.purpose,
            &text,
            Some(&source),
            file.name == "login.conf",
        )
    });

    expiry
        .into_iter()
        .chain([html::notice(
            Tone::Info,
            "Know before you install",
            &html::bullets(&notes),
        )
        .when(!notes.is_empty())])
        .chain([accounts(export)])
        .chain(listings)
        .collect()
}

fn is_built(visit: &OrgVisit) -> bool {
    let org = &visit.org;
    let size = org.objects.len() + org.logins.len() + org.engagements.len() * ENGAGEMENT_COST;
    visit.has("files") || size <= MOST_BUILT_UNASKED
}

fn files_or_offer(visit: &OrgVisit, classes: Classes) -> Result<Html> {
    if is_built(visit) {
        return Ok(files(
            visit,
            &export::build(&visit.org, classes, visit.now)?,
        ));
    }

    let show = html::button("Build and show the files", &visit.here(&[("files", "yes")]));
    Ok(html::empty(
        "This export is large",
        "Building and checking it takes a moment, so it waits until you ask.",
        &show,
    ))
}

async fn show(visit: OrgVisit) -> Result<Screen> {
    let classes = visit.choice("classes")?.unwrap_or_default();
    if is_built(&visit) {
        visit.tenant.make_room_for_export(classes).await?;
    }
    let render = || {
        both(
            || panel(&visit, &Feasibility::of(&visit.org, MOST_ROWS, visit.now)),
            || files_or_offer(&visit, classes),
        )
    };

    let (panel, files) = visit.tenant.in_turn(|| Ok(render())).await?;
    let tabs = [
        (Classes::Used, "Classes in use"),
        (Classes::All, "Every combination"),
    ]
    .map(|(tab, text)| {
        (
            text.to_owned(),
            visit.here(&[("classes", &tab.to_string())]),
            tab == classes,
        )
    });

    let refusal = |error: Error| {
        let offer =
            html::link("Export the classes in use", &visit.path).when(classes == Classes::All);
        html::notice(
            Tone::Bad,
            &html::sentence(&error.disclosed().message),
            &offer,
        )
    };

    View::new(
        "FreeBSD",
        "Checked to decide as this service does. No FreeBSD host has run these files, so try them \
         on a spare one.",
    )
    .action(html::button("Import from a host", &visit.to("/freebsd/import")).when(visit.may(Edit)))
    .action(
        html::primary(
            "Download bundle",
            &url(
                &visit.to("/freebsd/download"),
                &[("classes", classes.to_string())],
            ),
        )
        .when(files.is_ok()),
    )
    .add(panel)
    .add(html::tabs("Login classes", &tabs).when(visit.has_wall()))
    .add(files.unwrap_or_else(refusal))
    .page()
}

async fn download(visit: OrgVisit) -> Result<Screen> {
    let classes = visit.choice("classes")?.unwrap_or_default();
    let file = |export| match visit.get("file") {
        "" => Download::bundle(export),
        name => {
            let file = FILES
                .iter()
                .find(|file| file.name == name)
                .ok_or_else(|| Error::not_found("file", name))?;
            Ok(Download::new(file.name, TEXT, file.bytes(&export)?))
        }
    };

    Screen::raw(visit.tenant.export(classes, None, file).await?)
}

async fn release(visit: OrgVisit) -> Result<Screen> {
    let lead = "A company with no engagement running or to come, and no object with a path, gives \
                up its number, and so do companies that were deleted. It gets a new one when a host \
                needs it again.";
    let view = View::new("Release unused compartments", lead).back("FreeBSD", visit.to("/freebsd"));
    let form = Form::post(&visit, "Release");
    let saving = Saving::new(
        form,
        visit.to("/freebsd"),
        "The unused compartments are free.",
    );

    visit
        .save(
            view,
            saving.preview(PreviewMode::AtOnce),
            Ok(Change::ReleaseCompartments),
        )
        .await
}

async fn import(mut visit: OrgVisit) -> Result<Screen> {
    let plan = visit.make_room(footprint::of_host_files).await.map(|()| {
        // Byte for byte, since a host would not forgive a byte-order mark or CRLF either.
        let [login_conf, master_passwd, specfile] = HOST_FILES.map(|(name, _)| {
            visit
                .file(name)
                .ok()
                .map(|bytes| String::from_utf8_lossy(bytes).into_owned())
        });
        HostFiles {
            login_conf,
            master_passwd,
            specfile,
        }
    });

    let form = Form::post(&visit, "Import")
        .fields(HOST_FILES.map(|(name, label)| Field::new(name, label, Control::File)));
    let lead = "Each account and path gets the label that the host would give it. Any of the \
                files may be left out. Password hashes are never stored or shown.";
    let view = View::new("Import from a FreeBSD host", lead).back("FreeBSD", visit.to("/freebsd"));

    visit
        .save(
            view,
            Saving::new(form, visit.to("/users"), "The host's files were imported."),
            plan,
        )
        .await
}
