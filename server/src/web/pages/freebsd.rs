//! The bundle for a FreeBSD host, and importing from one.

use super::prelude::*;
use crate::{
    freebsd::{
        export::{self, Account, Classes, Export, Feasibility, Manifest, magnitude},
        import::HostFiles,
    },
    http::download::{Download, TEXT},
};

const MOST_BUILT_UNASKED: usize = 25_000;
const MOST_LINES: usize = 300;
const MOST_ROWS: usize = 100;
const HOST_FILES: [(&str, &str); 3] =
    [("login_conf", "login.conf"), ("master_passwd", "master.passwd"), ("specfile", "setfsmac specfile")];

pub fn add(site: &mut Site) {
    site.org_page("/freebsd", ReadAll, show);
    site.org_page("/freebsd/download", ReadAll, download);
    site.org_page("/freebsd/import", Edit, import);
}

fn panel(feasibility: &Feasibility) -> Html {
    let all = if feasibility.classes_for_all < 1e12 {
        html::number(feasibility.classes_for_all)
    } else {
        magnitude(feasibility.classes_for_all)
    };
    let figures = [
        (format!("{} of 256", feasibility.compartments_used), "Compartments used", String::new()),
        (all, "Classes for every combination", String::new()),
        (html::number(feasibility.renamed.len()), "Shortened names", String::new()),
    ];
    let rows: Vec<_> = feasibility
        .renamed
        .iter()
        .take(MOST_ROWS)
        .map(|login| vec![html::text(&login.subject), html::code(&login.account)])
        .collect();
    html::join([
        html::stats(&figures),
        crate::web::preview::folded(
            "Shortened names; the manifest has them all",
            &html::grid(&["Login", "Account"], &rows),
            false,
        )
        .when(!rows.is_empty()),
    ])
}

fn accounts(export: &Export) -> Html {
    let Manifest { accounts, classes, .. } = &export.manifest;
    let row = |account: &Account| {
        let label = classes.iter().find(|class| class.name == account.class).map_or("", |class| &class.label);
        vec![html::text(&account.subject), html::code(&account.account), html::code(&account.class), html::code(label)]
    };
    let title = if accounts.len() > MOST_ROWS {
        format!("The first {MOST_ROWS} accounts; the manifest has them all")
    } else {
        "Accounts and their login classes".into()
    };
    let table = html::grid(
        &["Login", "Account", "Class", "Label"],
        &accounts.iter().take(MOST_ROWS).map(row).collect::<Vec<_>>(),
    );
    crate::web::preview::folded(&title, &table, accounts.len() <= 12).when(!accounts.is_empty())
}

fn files(visit: &OrgVisit, export: &Export) -> Result<Html> {
    let notes: Vec<_> = export.manifest.warnings.iter().map(|warning| html::text(warning)).collect();
    let expiry = export.manifest.valid_until.map(|time| {
        html::notice(
            Tone::Warn,
            &format!("Export again on {}", time.readable()),
            &html::text("An engagement or a waiver starts or ends then."),
        )
    });
    let listings = export.files()?.into_iter().map(|file| {
        let cut = file
            .text
            .match_indices('\n')
            .nth(MOST_LINES)
            .map(|(at, _)| format!("{}\n… Copy or download the file for the rest.", &file.text[..at]));
        let source = url(&visit.to("/freebsd/download"), &[("file", file.name), ("classes", visit.get("classes"))]);
        html::listing(
            file.name,
            file.purpose,
            cut.as_ref().unwrap_or(&file.text),
            Some(&source),
            file.name == "login.conf",
        )
    });
    Ok(expiry
        .into_iter()
        .chain([html::notice(Tone::Info, "Know before you install", &html::bullets(&notes)).when(!notes.is_empty())])
        .chain([accounts(export)])
        .chain(listings)
        .collect())
}

fn files_or_offer(visit: &OrgVisit, classes: Classes) -> Result<Html> {
    if visit.has("files") || visit.org.objects.len() + visit.org.users.len() <= MOST_BUILT_UNASKED {
        return files(visit, &export::build(&visit.org, classes, visit.now)?);
    }
    let show = html::button("Build and show the files", &visit.here(&[("files", "yes")]));
    Ok(html::empty(
        "This export is large",
        "Building and checking it takes a moment, so it waits until you ask.",
        &show,
    ))
}

async fn show(visit: OrgVisit) -> Result<Page> {
    let classes = visit.choice("classes")?.unwrap_or_default();
    let render = || (panel(&export::feasibility(&visit.org, visit.now)), files_or_offer(&visit, classes));
    let (panel, files) = visit.service.analyse(render).await;
    let tabs = [(Classes::Used, "Classes in use"), (Classes::All, "Every combination")]
        .map(|(tab, text)| (text.to_owned(), visit.here(&[("classes", &word(tab))]), tab == classes));
    let refusal = |error: Error| {
        let offer = html::link("Export the classes in use", &visit.path).when(classes == Classes::All);
        html::notice(Tone::Bad, &html::sentence(&error.disclosed().message), &offer)
    };
    View::new(
        "FreeBSD",
        "Checked to decide as this service does. No FreeBSD host has run these files, so try them on a spare one.",
    )
    .action(html::button("Import from a host", &visit.to("/freebsd/import")).when(visit.may(Edit)))
    .action(
        html::primary("Download bundle", &url(&visit.to("/freebsd/download"), &[("classes", word(classes))]))
            .when(files.is_ok()),
    )
    .add(panel)
    .add(html::tabs("Login classes", &tabs).when(visit.has_wall()))
    .add(files.unwrap_or_else(refusal))
    .page()
}

async fn download(visit: OrgVisit) -> Result<Page> {
    let classes = visit.choice("classes")?.unwrap_or_default();
    let file = |org: &_, now| match visit.get("file") {
        "" => Download::bundle(org, classes, now),
        name => {
            let file = export::build(org, classes, now)?.files()?.into_iter().find(|file| file.name == name);
            file.map(|file| Download::new(file.name, TEXT, file.text)).ok_or_else(|| Error::not_found("file", name))
        }
    };
    Page::raw(visit.tenant.analyse(ReadAll, file).await?)
}

async fn import(visit: OrgVisit) -> Result<Page> {
    // Byte for byte, since a host would not forgive a byte-order mark or CRLF either.
    let [login_conf, master_passwd, specfile] =
        HOST_FILES.map(|(name, _)| visit.file(name).ok().map(|bytes| String::from_utf8_lossy(bytes).into_owned()));
    let form =
        Form::post(&visit, "Import").fields(HOST_FILES.map(|(name, label)| Field::new(name, label, Control::File)));
    let lead = "Each account and path gets the label that the host would give it. Any of the files may be left \
        out. Password hashes are never stored or shown.";
    let view = View::new("Import from a FreeBSD host", lead).back("FreeBSD", visit.to("/freebsd"));
    visit
        .save(
            view,
            Saving::new(form, visit.to("/users"), "The host's files were imported."),
            Ok(Plan::Host(HostFiles { login_conf, master_passwd, specfile })),
        )
        .await
}
