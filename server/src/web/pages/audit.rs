//! The audit trail and the decision log.

use super::prelude::*;
use crate::{
    http::download::Download,
    service::{audit::ChangeView, decisions},
    store::audit::AuditFilter,
    tabular::write::TableFormat,
    text::some_of,
    web::preview,
};

pub fn add(site: &mut Site) {
    site.org_page("/changes", ReadAll, list);
    site.org_page("/changes/show", ReadAll, show);
    site.org_page("/changes/compare", ReadAll, compare);
    site.org_page("/changes/restore", Edit, restore);
    site.org_page("/decisions", ReadAll, decision_log);
}

pub fn table(visit: &OrgVisit, changes: &[ChangeView]) -> Html {
    let row = |ChangeView { entry, edits }: &ChangeView| {
        let names: Vec<_> = edits
            .iter()
            .take(3)
            .map(|edit| edit.name.as_str())
            .collect();
        let more = (entry.edit_count as usize).saturating_sub(names.len());
        let records = if more > 0 {
            format!("{} and {} more", names.join(", "), html::number(more))
        } else {
            some_of(&names, 3)
        };
        let what = html::join([
            html::code(&entry.action),
            html::badge(Tone::Warn, "override").when(entry.override_reason.is_some()),
        ]);
        let number = entry.revision.to_string();
        vec![
            html::link(
                &format!("Revision {number}"),
                &visit.about("/changes/show", &number),
            ),
            html::time(entry.at),
            html::text(&entry.actor),
            what,
            html::text(&records),
        ]
    };
    html::grid(
        &["Revision", "When", "Who", "What", "Records"],
        &changes.iter().map(row).collect::<Vec<_>>(),
    )
}

fn period_fields() -> [Field; 2] {
    [Field::date("since", "From"), Field::date("until", "Before")]
}

async fn list(visit: OrgVisit) -> Result<Screen> {
    let filter = AuditFilter {
        actor: visit.given("actor"),
        action: visit.given("action"),
        record: visit.given("record"),
        since: visit.time("since")?,
        until: visit.time("until")?,
    };
    if visit.has("download") {
        let format = TableFormat::Csv;
        let contents = visit.tenant.changes_table(filter, format).await?;
        let stem = format!("{}-changes", visit.org.slug);
        return Screen::raw(Download::rows(&stem, format, contents));
    }

    let page = visit.tenant.changes(&filter, &visit.paging(40)?).await?;
    let actions = [
        "policy",
        "user",
        "subject",
        "object",
        "label",
        "class",
        "company",
        "engagement",
        "waiver",
        "finding",
        "import",
        "organization",
    ];

    let fields = [
        Field::text("record", "Record"),
        Field::text("actor", "Who"),
        Field::select(
            "action",
            "What",
            [("", "anything")]
                .into_iter()
                .chain(actions.map(|action| (action, action))),
        ),
    ];

    View::new(
        "Audit trail",
        "Every change, with who made it, and the records before and after.",
    )
    .action(html::button(
        "Compare revisions",
        &visit.to("/changes/compare"),
    ))
    .action(html::button(
        "CSV",
        &visit.here(&[("download", "yes"), ("cursor", "")]),
    ))
    .add(
        Form::get(
            &visit,
            "Filter",
            Style::Filter,
            fields.into_iter().chain(period_fields()),
        )
        .html(),
    )
    .add(if page.items.is_empty() {
        html::empty("Nothing matches", "Try fewer filters.", &Html::default())
    } else {
        table(&visit, &page.items)
    })
    .add(cursor_pager(&visit, page.next_cursor.as_deref()))
    .page()
}

fn view(visit: &OrgVisit, title: String, lead: &str) -> View {
    View::new(title, lead).back("Audit trail", visit.to("/changes"))
}

async fn show(visit: OrgVisit) -> Result<Screen> {
    let (entry, edits) = visit
        .tenant
        .change(visit.needed("of", visit.number("of"))?, &visit.paging(50)?)
        .await?;

    let number = entry.revision.to_string();
    let is_past = entry.revision < visit.org.version.policy_revision;
    let optional = |text: &Option<String>| html::text(text.as_deref().unwrap_or_default());
    let facts = [
        ("When", html::time(entry.at)),
        ("Who", html::text(&entry.actor)),
        ("What", html::code(&entry.action)),
        ("Note", optional(&entry.note)),
        ("Override", optional(&entry.override_reason)),
        ("Hash", html::code(&entry.hash)),
    ];

    view(&visit, format!("Revision {number}"), "")
        .action(html::button(
            "Access then",
            &url(&visit.to("/matrix"), &[("as_of", &number)]),
        ))
        .action(html::button(
            "Policy then",
            &url(&visit.to("/policy"), &[("as_of", &number)]),
        ))
        .action(
            html::button(
                "Restore this policy",
                &visit.about("/changes/restore", &number),
            )
            .when(visit.may(Edit) && is_past),
        )
        .add(html::facts(&facts))
        .add(preview::edits(&edits.items, &visit.org.settings.names).when(!edits.items.is_empty()))
        .add(cursor_pager(&visit, edits.next_cursor.as_deref()))
        .page()
}

async fn compare(visit: OrgVisit) -> Result<Screen> {
    let newest = visit.org.version.revision;
    let from = visit.number("from")?.unwrap_or((newest - 1).max(1));
    let to = visit.number("to")?.unwrap_or(newest);
    let form = Form::get(
        &visit,
        "Compare",
        Style::Filter,
        [
            Field::number("from", "From revision").value(from),
            Field::number("to", "To revision").value(to),
        ],
    );

    let view = view(
        &visit,
        "Compare revisions".into(),
        "The records that differ.",
    );

    match visit.tenant.difference(from, to, &visit.paging(50)?).await {
        Ok(edits) if edits.items.is_empty() => view.add(form.html()).add(html::empty(
            "No difference",
            "Both revisions have the same records.",
            &Html::default(),
        )),
        Ok(edits) => view
            .add(form.html())
            .add(preview::edits(&edits.items, &visit.org.settings.names))
            .add(cursor_pager(&visit, edits.next_cursor.as_deref())),
        Err(error) => view.add(form.with_faults(error).html()),
    }
    .page()
}

async fn restore(visit: OrgVisit) -> Result<Screen> {
    let revision = visit.needed("of", visit.number("of"))?;
    let saving = Saving::new(
        Form::post(&visit, "Restore"),
        visit.to("/changes"),
        format!("Restored the policy of revision {revision}."),
    )
    .preview(PreviewMode::AtOnce);

    let view = view(
        &visit,
        format!("Restore revision {revision}"),
        "That policy becomes a new revision. The wall's history stays, and those who have been \
         deactivated stay so.",
    );

    visit
        .save(
            view,
            saving.only_if(visit.policy_unchanged()),
            visit.tenant.restoring(revision).await,
        )
        .await
}

async fn decision_log(visit: OrgVisit) -> Result<Screen> {
    let allowed = visit.given("allowed").map(|allowed| allowed == "yes");
    let filter = decisions::DecisionFilter {
        subject: visit.given("subject"),
        object: visit.given("object"),
        action: None,
        allowed,
        since: visit.time("since")?,
        until: visit.time("until")?,
    };

    let page = visit.tenant.decisions(&filter, &visit.paging(50)?).await?;
    let row = |decision: &decisions::Decision| {
        let verdict = if decision.allowed {
            html::badge(Tone::Good, "✓ allowed")
        } else {
            html::badge(Tone::Bad, "✕ denied")
        };
        let who = html::text(
            decision
                .subject
                .as_ref()
                .or(decision.user.as_ref())
                .map_or("", String::as_str),
        );
        let reasons = decision
            .reasons
            .iter()
            .map(|code| html::code(&code.to_string()))
            .collect();
        vec![
            html::stacked(&html::time(decision.at), &html::text(&decision.caller)),
            who,
            html::text(decision.action.name()),
            html::text(decision.object.name()),
            verdict,
            reasons,
        ]
    };

    let table = match (page.items.is_empty(), &page.next_cursor) {
        (true, Some(_)) => html::empty(
            "Nothing so far",
            "The log is long. Go on to search further back.",
            &Html::default(),
        ),
        (true, None) => html::empty(
            "No decisions here",
            "Checks by applications appear here. Dry runs and the playground do not.",
            &Html::default(),
        ),
        _ => html::grid(
            &["When", "Who", "Action", "Object", "Verdict", "Reasons"],
            &page.items.iter().map(row).collect::<Vec<_>>(),
        ),
    };
    let fields = [
        Field::text("subject", "Login or user"),
        Field::text("object", "Object"),
        Field::select(
            "allowed",
            "Verdict",
            [("", "any"), ("no", "denied"), ("yes", "allowed")],
        ),
    ];

    View::new(
        "Decision log",
        format!(
            "What applications asked, and were told. This organization logs: {}.",
            visit.org.settings.decision_log
        ),
    )
    .add(
        Form::get(
            &visit,
            "Filter",
            Style::Filter,
            fields.into_iter().chain(period_fields()),
        )
        .html(),
    )
    .add(table)
    .add(cursor_pager(&visit, page.next_cursor.as_deref()))
    .page()
}
