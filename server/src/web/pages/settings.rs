//! An organization's settings, its policy as a file, and archiving.

use super::prelude::*;
use crate::{
    footprint,
    http::download::Download,
    lattice::LabelPolicy,
    policy::{
        document::{Document, Format, WallDoc},
        records::settings::{LoggedDecisions, WallMode},
    },
    service::trail::past::AsOf,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/settings", get(general).post(general))
        .route("/settings/switch", get(switch).post(switch))
        .route("/settings/upload", get(upload).post(upload))
        .route("/settings/archive", get(archive).post(archive))
        .route("/policy", get(download))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct SettingsForm {
    title: String,
    wall: Entry<WallMode>,
    two_person: Flag,
    acknowledge_first: Flag,
    notice_text: String,
    time_zone: String,
    decision_log: Entry<LoggedDecisions>,
    default_label: String,
    no_blind_writes: Flag,
}

impl SettingsForm {
    fn of(stored: Document) -> Self {
        let wall = stored.wall.clone().unwrap_or_default();
        Self {
            no_blind_writes: Flag(stored.blind_writes == Some(false)),
            two_person: Flag(wall.two_person),
            acknowledge_first: Flag(wall.acknowledge_first),
            notice_text: wall.notice_text,
            title: stored.title,
            wall: Entry::of(stored.wall.map(|wall| wall.mode)),
            time_zone: stored.time_zone.unwrap_or_default(),
            decision_log: Entry::of(stored.decision_log),
            default_label: stored.default_label.unwrap_or_default(),
        }
    }

    fn change(&self, stored: Document) -> Result<Change> {
        let document = Document {
            title: self.title.clone(),
            wall: self.wall.choice("wall")?.map(|mode| WallDoc {
                mode,
                two_person: self.two_person.is_set(),
                acknowledge_first: self.acknowledge_first.is_set(),
                // A browser sends each line break as CRLF.
                notice_text: self.notice_text.replace("\r\n", "\n"),
                ..WallDoc::default()
            }),
            time_zone: given(&self.time_zone),
            decision_log: self.decision_log.choice("decision_log")?,
            default_label: given(&self.default_label),
            blind_writes: self.no_blind_writes.is_set().then_some(false),
            ..stored
        };
        Ok(Change::configure(document, ""))
    }
}

#[derive(Template)]
#[template(path = "settings/general.html", blocks = ["title"])]
struct General<'a> {
    page: &'a OrgPage,
    form: &'a Form<SettingsForm>,
}

async fn general(Editor(page): Editor, mut form: Form<SettingsForm>) -> PageResult {
    form.start_from(SettingsForm::of(page.org.settings_document()));

    let change = form.change(page.org.settings_document());
    if let Some(saved) = form
        .save(&page, Saving::after_preview().on_policy_of(&page), change)
        .await?
    {
        return saved.go_to(page.to("/settings"), "Saved the settings.");
    }
    form.show(General {
        page: &page,
        form: &form,
    })
}

#[derive(Deserialize)]
struct Switched {
    of: LabelPolicy,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct SwitchForm {
    /// Whether to switch on or off. A toggle would let two people at once undo each other.
    switches_on: Flag,
    fill: String,
}

#[derive(Template)]
#[template(path = "settings/switch.html", blocks = ["title"])]
struct Switch<'a> {
    page: &'a OrgPage,
    form: &'a Form<SwitchForm>,
    policy: LabelPolicy,
    way: &'static str,
    /// The label editor's settings, if existing records need a label for the new policy.
    editor: Option<String>,
}

async fn switch(
    Editor(page): Editor,
    Query(Switched { of: policy }): Query<Switched>,
    mut form: Form<SwitchForm>,
) -> PageResult {
    let mut document = page.org.settings_document();
    if !form.is_submitted {
        form.values.switches_on = Flag(!document.policies.contains(&policy));
    }
    let switches_on = form.switches_on.is_set();
    let way = if switches_on { "on" } else { "off" };
    document.policies.retain(|other| *other != policy);
    document.policies.extend(switches_on.then_some(policy));

    let org = &page.org;
    let has_labelled =
        !org.users.is_empty() || !org.objects.is_empty() || document.default_label.is_some();
    let editor =
        (switches_on && has_labelled).then(|| page.label_editor_for(&[policy], LabelOf::Object));
    let saving = match editor {
        Some(_) => Saving::after_preview(),
        None => Saving::previewed_at_once(),
    };

    let change = Change::configure(document, &form.fill);
    if let Some(saved) = form
        .save(&page, saving.on_policy_of(&page), Ok(change))
        .await?
    {
        return saved.go_to(
            page.to("/settings"),
            format!("{} is {way}.", policy.title()),
        );
    }
    form.show(Switch {
        page: &page,
        form: &form,
        policy,
        way,
        editor,
    })
}

#[derive(Template)]
#[template(path = "settings/upload.html", blocks = ["title"])]
struct Upload<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
}

async fn upload(Editor(page): Editor, mut form: Form<NoFields>) -> PageResult {
    let room = form.make_room(&page, footprint::of_document).await;
    let document = room.and_then(|()| form.document());
    let plan = document.map(|document| Change::ReplacePolicy(Box::new(document)));

    if let Some(saved) = form
        .save(&page, Saving::after_preview().on_policy_of(&page), plan)
        .await?
    {
        return saved.go_to(page.to(""), "The policy was replaced.");
    }
    form.show(Upload {
        page: &page,
        form: &form,
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ArchiveForm {
    archives: Flag,
}

#[derive(Template)]
#[template(path = "settings/archive.html", blocks = ["title"])]
struct Archive<'a> {
    page: &'a OrgPage,
    form: &'a Form<ArchiveForm>,
    has_mirror: bool,
}

async fn archive(Editor(page): Editor, mut form: Form<ArchiveForm>) -> PageResult {
    if !form.is_submitted {
        form.values.archives = Flag(!page.org.settings.archived);
    }
    let (change, message) = match form.archives {
        Flag(true) => (Change::Archive, "The organization is archived."),
        Flag(false) => (Change::Unarchive, "The organization is back."),
    };

    if let Some(saved) = form
        .save(&page, Saving::without_preview(), Ok(change))
        .await?
    {
        return saved.go_to(page.to(""), message);
    }
    form.show(Archive {
        page: &page,
        form: &form,
        has_mirror: !page.tenant.mirrors().await?.is_empty(),
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Wanted {
    format: Option<Format>,
    as_of: Entry<AsOf>,
}

async fn download(Reader(page): Reader, Query(wanted): Query<Wanted>) -> PageResult {
    let (org, _) = page
        .tenant
        .state(ReadAll, wanted.as_of.moment(&page.zone)?)
        .await?;
    send(Download::policy(&page.tenant, org, wanted.format.unwrap_or(Format::Json)).await?)
}
