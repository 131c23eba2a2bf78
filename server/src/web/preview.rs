//! What a change would do, and what one did.

use askama::Template;
use serde_json::Value;

use super::{
    html,
    html::{Html, Tone},
};
use crate::{
    analysis::{
        findings::{Finding, Severity},
        impact::Impact,
        staffing::Price,
    },
    freebsd::import::Warning,
    lattice::Names,
    policy::rows::RowCounts,
    service::{
        audit::EditView,
        write::{Receipt, Written},
    },
    tabular::import::Report,
    text::counted,
};

const MOST_BREACHES: usize = 50;

#[derive(Template)]
#[template(path = "parts/preview.html")]
struct FramePiece<'a> {
    body: &'a Html,
    verb: &'a str,
    seal: &'a str,
    is_dangerous: bool,
    is_change: bool,
}

fn frame(body: &Html, verb: &str, seal: &str, is_dangerous: bool, is_change: bool) -> Html {
    Html::of(FramePiece {
        body,
        verb,
        seal,
        is_dangerous,
        is_change,
    })
}

#[derive(Template)]
#[template(path = "pieces/next-changes.html")]
struct NextChangesPiece<'a> {
    cursor: &'a str,
}

fn next_changes(cursor: &str) -> Html {
    Html::of(NextChangesPiece { cursor })
}

#[derive(Template)]
#[template(path = "pieces/difference.html")]
struct DifferencePiece<'a> {
    field: &'a str,
    before: &'a str,
    after: &'a str,
}

fn difference(field: &str, before: &str, after: &str) -> Html {
    Html::of(DifferencePiece {
        field,
        before,
        after,
    })
}

#[derive(Template)]
#[template(path = "pieces/folded.html")]
struct FoldedPiece<'a> {
    title: &'a str,
    body: &'a Html,
    is_open: bool,
}

pub fn folded(title: &str, body: &Html, is_open: bool) -> Html {
    Html::of(FoldedPiece {
        title,
        body,
        is_open,
    })
}

pub fn render(
    outcome: &Written<impl Previewed>,
    names: &Names,
    verb: &str,
    seal: &str,
    is_dangerous: bool,
) -> Html {
    let receipt = &outcome.receipt;
    let mut blocks = vec![outcome.value.block(), notes(receipt)];
    let Some(preview) = receipt.preview.as_ref().filter(|_| receipt.changed) else {
        blocks.push(html::paragraph("This would change nothing."));
        return frame(&html::join(blocks), verb, seal, is_dangerous, false);
    };

    let breaches: Vec<_> = preview
        .new_breaches
        .iter()
        .take(MOST_BREACHES)
        .map(|breach| html::text(&breach.message))
        .collect();

    let title = format!(
        "This makes {}: access to these companies will be denied",
        counted(preview.new_breaches.len(), "breach")
    );
    blocks.push(
        html::notice(Tone::Bad, &title, &html::bullets(&breaches)).when(!breaches.is_empty()),
    );
    blocks.extend(preview.price.as_ref().map(price));

    let total = receipt.added + receipt.updated + receipt.removed;
    let counts = [
        (receipt.added, "added"),
        (receipt.updated, "changed"),
        (receipt.removed, "removed"),
    ];
    let counts: Vec<_> = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, what)| format!("{} {what}", html::number(count)))
        .collect();

    let title = format!(
        "Records: {}{}",
        counts.join(", "),
        if total > preview.edits.len() {
            " (the first 100 are shown)"
        } else {
            ""
        }
    );
    blocks.push(folded(
        &title,
        &edits(&preview.edits, names),
        total <= 12 && preview.price.is_none(),
    ));
    blocks.extend(preview.impact.as_ref().map(impact));
    frame(&html::join(blocks), verb, seal, is_dangerous, true)
}

/// What a preview shows of a write's own result.
pub trait Previewed {
    fn block(&self) -> Html {
        Html::default()
    }
}

impl Previewed for () {}
impl Previewed for Option<Value> {}

impl Previewed for Report {
    fn block(&self) -> Html {
        let RowCounts {
            added,
            changed,
            unchanged,
            skipped,
        } = self.row_counts;
        let counts = format!(
            "{added} added, {changed} changed, {unchanged} unchanged and {skipped} skipped."
        );

        let ignored = format!(
            "These columns are ignored: {}.",
            self.ignored_columns.join(", ")
        );
        let account = html::join([
            html::paragraph(&counts),
            html::paragraph(&ignored).when(!self.ignored_columns.is_empty()),
        ]);

        html::notice(
            Tone::Info,
            &format!("Read {}", counted(self.rows, "row")),
            &account,
        )
        .when(self.rows > 0)
    }
}

impl Previewed for Vec<Warning> {
    fn block(&self) -> Html {
        let row = |warning: &Warning| {
            vec![
                html::code(&format!("{}:{}", warning.file, warning.line)),
                html::text(&html::sentence(&warning.message)),
                html::text(&warning.mend),
            ]
        };

        let rows: Vec<_> = self.iter().map(row).collect();
        let table = html::grid(&["Place", "What the host does", "Mend"], &rows);
        html::notice(Tone::Warn, &counted(self.len(), "warning"), &table).when(!self.is_empty())
    }
}

/// Breaches have a notice of their own.
fn notes(receipt: &Receipt) -> Html {
    let breaches: Vec<_> = receipt
        .preview
        .iter()
        .flat_map(|preview| &preview.new_breaches)
        .take(MOST_BREACHES)
        .collect();

    let is_other = |note: &&String| {
        breaches
            .iter()
            .all(|breach| !note.contains(&breach.message))
    };
    let notes: Vec<_> = receipt
        .notes
        .iter()
        .filter(is_other)
        .map(|note| html::text(note))
        .collect();

    html::notice(
        Tone::Warn,
        &counted(notes.len(), "note"),
        &html::bullets(&notes),
    )
    .when(!notes.is_empty())
}

fn price(price: &Price) -> Html {
    let loss = |companies: &[String]| {
        if companies.is_empty() {
            html::muted("nothing more")
        } else {
            html::badges(Tone::Bad, companies)
        }
    };

    let rows: Vec<_> = price
        .losses
        .iter()
        .map(|lost| vec![html::text(&lost.user), loss(&lost.companies)])
        .collect();
    let stranded = html::notice(
        Tone::Warn,
        "Nobody would be left who may serve these companies",
        &html::join([html::badges(Tone::Warn, &price.stranded)]),
    );

    html::join([
        stranded.when(!price.stranded.is_empty()),
        html::grid(&["Consultant", "Will be barred from"], &rows),
    ])
}

fn impact(impact: &Impact) -> Html {
    let rows = impact.changes.items.iter().map(|change| {
        let effect = if change.gained {
            html::badge(Tone::Warn, "+ gains")
        } else {
            html::badge(Tone::Plain, "− loses")
        };
        vec![
            html::text(&change.subject),
            effect,
            html::text(change.action.name()),
            html::text(&change.object),
        ]
    });
    let table = html::grid(
        &["Login", "Change", "Action", "Object"],
        &rows.collect::<Vec<_>>(),
    );

    let title = format!(
        "Access: {} gained and {} lost, by {}",
        html::number(impact.gained),
        html::number(impact.lost),
        counted(impact.subjects, "login")
    );
    let changes = html::join(
        [table]
            .into_iter()
            .chain(impact.changes.next_cursor.as_deref().map(next_changes)),
    );

    let findings: Vec<_> = impact
        .new_findings
        .iter()
        .map(|finding| {
            vec![
                severity(finding),
                html::stacked(&html::text(&finding.title), &html::text(&finding.example)),
            ]
        })
        .collect();

    html::join([
        folded(
            &counted(impact.new_finding_count, "new finding"),
            &html::grid(&["Severity", "Finding"], &findings),
            true,
        )
        .when(!findings.is_empty()),
        if impact.subjects == 0 {
            html::paragraph("No login gains or loses access.")
        } else {
            folded(&title, &changes, true)
        },
    ])
}

pub fn severity(finding: &Finding) -> Html {
    let tone = match finding.severity {
        Severity::High => Tone::Bad,
        Severity::Medium => Tone::Warn,
        Severity::Low => Tone::Plain,
    };
    html::badge(tone, &finding.severity.to_string())
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text
            .parse::<crate::time::Time>()
            .map_or_else(|_| text.clone(), |time| time.readable()),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        Value::Object(fields) => fields
            .iter()
            .map(|(name, value)| format!("{name}: {}", plain(value)))
            .collect::<Vec<_>>()
            .join("; "),
        _ => value.to_string(),
    }
}

pub fn edits(edits: &[EditView], names: &Names) -> Html {
    let shown = |field: &str, value: &Value| match value
        .as_str()
        .filter(|_| field.ends_with("label"))
        .and_then(|text| html::label_words(names, text))
    {
        Some(words) => format!("{words} [{}]", plain(value)),
        None => plain(value),
    };
    let row = |edit: &EditView| {
        let [before, after] =
            [&edit.before, &edit.after].map(|side| side.as_ref().unwrap_or(&Value::Null));
        let mut fields: Vec<_> = [after, before]
            .into_iter()
            .filter_map(Value::as_object)
            .flat_map(|fields| fields.keys())
            .collect();
        let mut seen = std::collections::HashSet::new();
        let is_known = |field: &str| {
            matches!(
                field,
                "id" | "name" | "user" | "company" | "recorded_at" | "prior"
            ) && (before.is_null() || after.is_null())
        };
        fields.retain(|field| {
            seen.insert(*field) && !is_known(field) && plain(&before[field]) != plain(&after[field])
        });
        let differences = fields.iter().map(|field| {
            difference(
                &field.replace('_', " "),
                &shown(field, &before[field]),
                &shown(field, &after[field]),
            )
        });
        let (tone, what) = match (&edit.before, &edit.after) {
            (None, _) => (Tone::Good, "added"),
            (_, None) => (Tone::Bad, "removed"),
            _ => (Tone::Info, "changed"),
        };
        vec![
            html::stacked(&html::text(&edit.name), &html::text(&edit.kind.to_string())),
            html::badge(tone, what),
            differences.collect(),
        ]
    };

    html::grid(
        &["Record", "Change", "Details"],
        &edits.iter().map(row).collect::<Vec<_>>(),
    )
}
