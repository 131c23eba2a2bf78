//! An organization's settings, its policy as a file, and archiving.

use super::prelude::*;
use crate::{
    http::download::Download,
    lattice::LabelPolicy,
    parallel::blocking,
    policy::{
        document::{Format, WallDoc},
        read,
    },
};

pub fn add(site: &mut Site) {
    site.org_page("/settings", Edit, general);
    site.org_page("/settings/switch", Edit, switch);
    site.org_page("/settings/upload", Edit, upload);
    site.org_page("/settings/archive", Edit, archive);
    site.org_page("/policy", ReadAll, download);
}

fn view(visit: &OrgVisit, title: String, lead: &str) -> View {
    View::new(title, lead).back("Settings", visit.to("/settings"))
}

fn cards(visit: &OrgVisit) -> Html {
    let model = |policy: LabelPolicy, about: &str| {
        let is_on = visit.org.settings.policies.contains(&policy);
        let verb = format!(
            "Switch {} {}",
            policy.name(),
            if is_on { "off" } else { "on" }
        );
        let state = if is_on {
            html::badge(Tone::Good, "on")
        } else {
            html::badge(Tone::Plain, "off")
        };
        html::card(
            policy.title(),
            &html::join([
                html::paragraph(about),
                html::row(&[
                    state,
                    html::button(&verb, &visit.about("/settings/switch", policy.name())),
                ]),
            ]),
        )
    };
    let file = html::row(&[
        html::button("JSON", &visit.to("/policy")),
        html::button("TOML", &visit.to("/policy?format=toml")),
        html::button("Replace", &visit.to("/settings/upload")),
    ]);

    html::columns(&[
        model(
            LabelPolicy::Biba,
            "Nobody reads what is less trusted than they are, or writes what is more.",
        ),
        model(
            LabelPolicy::Mls,
            "Nobody reads what is more secret than they are, or writes what is less.",
        ),
        html::card(
            "Policy file",
            &html::join([
                html::paragraph("The whole policy, without the wall's history."),
                file,
            ]),
        ),
    ])
}

async fn general(visit: OrgVisit) -> Result<Screen> {
    let settings = &visit.org.settings;
    let mut document = visit.org.settings_document();
    let modes = [
        ("", "Off"),
        ("assigned", "Assigned: only an assignment opens a client"),
        (
            "first-access",
            "First access: touching a client's object is an assignment",
        ),
    ];

    let form = Form::post(&visit, "Save settings")
        .field(Field::text("title", "Title").value(&settings.title))
        .field(
            Field::select("wall", "Chinese Wall", modes)
                .values(settings.wall.map(|value| value.to_string())),
        )
        .field(
            Field::text("time_zone", "Time zone")
                .values(settings.time_zone.as_ref())
                .hint("For dates that have none, such as Europe/Oslo. Empty means UTC."),
        )
        .field(
            Field::select(
                "decision_log",
                "Decision log",
                [
                    ("denials", "Denials"),
                    ("all", "All decisions"),
                    ("none", "Nothing"),
                ],
            )
            .value(settings.decision_log.to_string()),
        )
        .field(
            visit
                .label_field("default_label", "Default label", &settings.policies, true)
                .values(settings.default_label)
                .hint("For users who are added without one, as by HR. It may be empty."),
        );

    let plan = visit.choice("wall").and_then(|mode| {
        document.wall = mode.map(|mode| WallDoc {
            mode,
            ..WallDoc::default()
        });
        (
            document.title,
            document.default_label,
            document.decision_log,
        ) = (
            visit.get("title").into(),
            visit.given("default_label"),
            visit.choice("decision_log")?,
        );
        document.time_zone = visit.given("time_zone");
        Ok(Change::configure(document, ""))
    });

    let archive = html::button(
        if settings.archived {
            "Bring back"
        } else {
            "Archive"
        },
        &visit.to("/settings/archive"),
    );
    let saving = Saving::new(form, visit.to("/settings"), "Saved the settings.")
        .only_if(visit.policy_unchanged());

    visit
        .save(
            View::new("Settings", "")
                .action(archive)
                .add(cards(&visit).when(!visit.is_post)),
            saving,
            plan,
        )
        .await
}

async fn switch(visit: OrgVisit) -> Result<Screen> {
    let policy: LabelPolicy = visit.needed("of", visit.choice("of"))?;
    let mut document = visit.org.settings_document();

    // The form says which way it goes, so that two people switching at once do not undo each other.
    let way = visit.given("way").unwrap_or_else(|| {
        if document.policies.contains(&policy) {
            "off"
        } else {
            "on"
        }
        .into()
    });
    document.policies.retain(|other| *other != policy);
    document.policies.extend((way == "on").then_some(policy));

    let asks = way == "on"
        && !(visit.org.users.is_empty()
            && visit.org.objects.is_empty()
            && document.default_label.is_none());

    let fill = visit
        .label_field(
            "fill",
            "Label for existing users, logins and objects",
            &[policy],
            false,
        )
        .required();
    let mut form = Form::post(&visit, &format!("Switch {way}"))
        .field(Field::hidden("way", [&way]))
        .fields(asks.then_some(fill));

    form.is_dangerous = way == "off";

    let lead = if way == "off" {
        "Every label loses this part. The audit trail can restore it."
    } else {
        "Every label gains a part for this policy."
    };

    let saving = Saving::new(
        form,
        visit.to("/settings"),
        format!("{} is {way}.", policy.title()),
    )
    .preview(if asks {
        PreviewMode::OnRequest
    } else {
        PreviewMode::AtOnce
    });
    let view = view(&visit, format!("Switch {way} {}", policy.title()), lead);

    visit
        .save(
            view,
            saving.only_if(visit.policy_unchanged()),
            Ok(Change::configure(document, visit.get("fill"))),
        )
        .await
}

async fn upload(mut visit: OrgVisit) -> Result<Screen> {
    let room = visit.make_room(footprint::of_document).await;
    let form = Form::post(&visit, "Replace policy").field(
        Field::new("file", "Policy file", Control::File)
            .required()
            .hint("JSON or TOML."),
    );

    let plan = room
        .and(visit.file("file"))
        .and_then(|bytes| blocking(|| read::document(bytes, None)))
        .map(|document| Change::ReplacePolicy(Box::new(document)));
    let view = view(
        &visit,
        "Replace the policy".into(),
        "What the file leaves out is removed. The wall's history stays, and a user who has some \
         is deactivated.",
    );

    visit
        .save(
            view,
            Saving::new(form, visit.to(""), "The policy was replaced.")
                .only_if(visit.policy_unchanged()),
            plan,
        )
        .await
}

async fn archive(visit: OrgVisit) -> Result<Screen> {
    let archives = if visit.is_submitted() {
        visit.has("archives")
    } else {
        !visit.org.settings.archived
    };

    let (verb, done) = if archives {
        ("Archive", "The organization is archived.")
    } else {
        ("Bring back", "The organization is back.")
    };
    let mut form =
        Form::post(&visit, verb).field(Field::hidden("archives", archives.then_some("yes")));
    form.is_dangerous = archives;

    let lead = "While it is archived, every check and every change is refused. Its policy, \
                history and audit trail stay, and can be read.";
    let saving = Saving::new(form, visit.to(""), done).preview(PreviewMode::Never);

    visit
        .save(
            view(&visit, format!("{verb} {}", visit.org.title()), lead),
            saving,
            Ok(if archives {
                Change::Archive
            } else {
                Change::Unarchive
            }),
        )
        .await
}

async fn download(visit: OrgVisit) -> Result<Screen> {
    let format = visit.choice("format")?.unwrap_or(Format::Json);
    let (org, _) = visit.tenant.state(ReadAll, visit.as_of()?).await?;
    Screen::raw(Download::policy(&visit.tenant, org, format).await?)
}
