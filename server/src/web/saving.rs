//! Preview, then confirm: the way every form changes an organization.

use std::collections::BTreeMap;

use super::{
    form::{Control, Field, Form},
    html,
    html::{Html, Tone},
    preview,
    preview::Previewed,
    shell::{Screen, View},
    visit::OrgVisit,
};
use crate::{
    error::{Code, Result},
    paging::Paging,
    service::write::{Precondition, UseCase, WriteOptions},
    text::digest,
};

const CHANGES_PER_PAGE: usize = 25;

#[derive(Clone, Copy, PartialEq)]
pub enum PreviewMode {
    OnRequest,
    /// For a form that has nothing which must be typed first.
    AtOnce,
    Never,
}

pub struct Saving {
    /// Its `submit` names the verb.
    pub form: Form,
    pub preview: PreviewMode,
    pub precondition: Option<Precondition>,
    /// Where to go afterwards, and what to say there.
    pub next: String,
    pub done: String,
}

type Values = BTreeMap<String, Vec<String>>;

fn values(form: &Form) -> Values {
    let shown = form
        .fields
        .iter()
        .filter(|field| !matches!(field.control, Control::Hidden | Control::File));
    shown
        .map(|field| (field.name.clone(), field.values.clone()))
        .collect()
}

/// Takes the other person's changes where this one made none, and shows them all.
fn merge(form: &mut Form, base: &Values, stored: &Values) -> Option<Html> {
    let show = |values: &[String]| {
        if values.is_empty() {
            html::muted("nothing")
        } else {
            html::text(&values.join(", "))
        }
    };
    let mut rows = Vec::new();

    for field in &mut form.fields {
        let Some((was, theirs)) = base
            .get(&field.name)
            .zip(stored.get(&field.name))
            .filter(|(was, theirs)| was != theirs)
        else {
            continue;
        };

        let is_untouched = field.values == *was;
        rows.push(vec![
            html::text(&field.label),
            show(was),
            show(theirs),
            if is_untouched {
                html::muted("theirs is kept")
            } else {
                show(&field.values)
            },
        ]);

        if is_untouched {
            field.values.clone_from(theirs);
        }
    }

    let advice = html::paragraph(
        "Nothing was saved. The form has your changes, and theirs wherever you made none. Look it \
         over and go on.",
    );
    let table = html::grid(&["Field", "Was", "They saved", "Yours"], &rows);

    (!rows.is_empty()).then(|| {
        html::notice(
            Tone::Warn,
            "Someone else changed this while you were editing",
            &html::join([advice, table]),
        )
    })
}

impl Saving {
    pub fn new(form: Form, next: String, done: impl Into<String>) -> Self {
        Self {
            form,
            preview: PreviewMode::OnRequest,
            precondition: None,
            next,
            done: done.into(),
        }
    }

    pub fn preview(self, preview: PreviewMode) -> Self {
        Self { preview, ..self }
    }

    pub fn only_if(self, precondition: Precondition) -> Self {
        Self {
            precondition: Some(precondition),
            ..self
        }
    }
}

impl OrgVisit {
    /// Holds if nobody has edited the policy since this request read it.
    pub fn policy_unchanged(&self) -> Precondition {
        Precondition::Matches(vec![self.org.version.revision.to_string()])
    }

    /// What is confirmed must be what was previewed.
    fn seal(&self, form: &Form, is_whole_policy: bool) -> String {
        let typed = form
            .fields
            .iter()
            .filter(|field| !field.name.starts_with('_') && field.name != "override");
        let typed = typed.map(|field| {
            format!("{} {:?}", field.name, field.values)
                .into_bytes()
                .into()
        });
        let revision = is_whole_policy.then(|| self.org.version.policy_revision.to_string().into());

        digest(
            typed
                .chain(revision)
                .chain(self.files.iter().map(|(_, bytes)| bytes.clone())),
        )
    }

    pub async fn save<U: UseCase<Output: Previewed>>(
        &self,
        view: View,
        saving: Saving,
        plan: Result<U>,
    ) -> Result<Screen> {
        let Saving {
            form,
            preview,
            precondition,
            next,
            done,
        } = saving;

        let stored = values(&form);
        let mut form = form.refill(self).cancel(next.clone());
        let base = serde_json::from_str(self.get("_base"))
            .ok()
            .filter(|_| matches!(precondition, Some(Precondition::Matches(_))));
        let conflict = base.and_then(|base| merge(&mut form, &base, &stored));
        let seal = self.seal(&form, plan.as_ref().is_ok_and(U::replaces_policy));
        form = form.field(Field::hidden("_base", serde_json::to_string(&stored).ok()));

        let verb = form.submit.clone();
        if preview != PreviewMode::Never {
            form.submit = "Preview".into();
        }
        if conflict.is_some() || (!self.is_submitted() && preview != PreviewMode::AtOnce) {
            form.notices.extend(conflict);
            return view.add(form.html()).page();
        }

        let is_confirmed =
            self.is_submitted() && (preview == PreviewMode::Never || self.get("_confirm") == seal);
        let paging = Paging::new(Some(CHANGES_PER_PAGE), self.given("_cursor"))?;
        let options = WriteOptions {
            dry_run: !is_confirmed,
            override_reason: self.given("override"),
            precondition,
            retry: None,
            paging,
            hold: self.hold.clone(),
        };
        let outcome = async { self.tenant.write(options, plan?).await }.await;

        if self.has("override")
            || outcome
                .as_ref()
                .is_err_and(|error| error.code == Code::OverrideRequired)
        {
            let reason = Field::text("override", "Reason for the override")
                .hint("It goes into the audit trail under your name.");
            form = form.field(reason.value(self.get("override")));
        }

        match outcome {
            Ok(outcome) if is_confirmed => {
                return Ok(Screen::Done(
                    next,
                    if outcome.receipt.changed {
                        done
                    } else {
                        "Nothing needed to change.".into()
                    },
                ));
            }
            Ok(outcome) => {
                form.preview = Some(preview::render(
                    &outcome,
                    &self.org.settings.names,
                    &verb,
                    &seal,
                    form.is_dangerous,
                ));
                form.submit = "Preview again".into();
            }
            Err(error) if error.code == Code::Forbidden && error.faults.is_empty() => {
                return Err(error);
            }
            Err(error) => form = form.with_faults(error),
        }
        view.add(form.html()).page()
    }
}
