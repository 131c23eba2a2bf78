//! Preview, then confirm: the way every form changes an organization.

use std::fmt::Display;

use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::{
    address::Address,
    entry::{given, required},
    evidence,
    form::{Envelope, Form},
    preview::PreviewPanel,
    progress::FieldConflict,
    reply::{PageResult, done},
    visitor::OrgPage,
};
use crate::{
    error::{Code, Error, Result},
    paging::Paging,
    service::write::{Precondition, PreviewDepth, Seen, UseCase, WriteMode, WriteOptions},
    text::digest,
};

const CHANGES_PER_PAGE: usize = 25;

#[derive(Clone, Copy, Default, PartialEq)]
enum Previewing {
    #[default]
    OnRequest,
    AtOnce,
    Never,
}

/// How a form is saved.
#[derive(Default)]
pub struct Saving {
    previewing: Previewing,
    precondition: Option<Precondition>,
    depth: PreviewDepth,
    /// What a preview depends on, if that is not every field.
    essence: Option<Value>,
    /// The form's own, which serves for a request too.
    reason: Option<String>,
}

impl Saving {
    pub fn after_preview() -> Self {
        Self::default()
    }

    /// For a form that has nothing which must be typed first.
    pub fn previewed_at_once() -> Self {
        Self {
            previewing: Previewing::AtOnce,
            ..Self::default()
        }
    }

    pub fn without_preview() -> Self {
        Self {
            previewing: Previewing::Never,
            ..Self::default()
        }
    }

    pub fn only_if(self, precondition: Precondition) -> Self {
        Self {
            precondition: Some(precondition),
            ..self
        }
    }

    pub fn because(self, reason: &str) -> Self {
        Self {
            reason: given(reason),
            ..self
        }
    }

    /// Only if nobody has edited the policy since this request read it.
    pub fn on_policy_of(self, page: &OrgPage) -> Self {
        self.only_if(Precondition::Matches(vec![
            page.org.version.revision.to_string(),
        ]))
    }

    /// Previews only the bars, which depend on `essence` alone. The other fields may then change
    /// between the preview and its confirmation.
    pub fn of_bars_from(self, essence: Value) -> Self {
        Self {
            depth: PreviewDepth::Wall,
            essence: Some(essence),
            ..self
        }
    }
}

pub enum Saved {
    /// With what it opened, if no preview had shown that.
    Changed(Vec<String>),
    Unchanged,
    /// With the page of the request.
    Proposed(Address),
}

impl Saved {
    pub fn go_to(self, next: impl Display, message: impl Display) -> PageResult {
        match self {
            Self::Changed(opened) => {
                let sentences = [vec![message.to_string()], opened].concat();
                done(next, sentences.join(" "))
            }
            Self::Unchanged => done(next, "Nothing needed to change."),
            Self::Proposed(request) => done(
                request,
                "Sent for approval. Nothing changes until it is approved.",
            ),
        }
    }
}

pub enum Step<T> {
    Saved(Saved),
    /// The form is shown, with a preview of this.
    Previewed(T),
    /// The form is shown.
    Pending,
}

impl<T: Serialize + DeserializeOwned> Form<T> {
    /// Fills a new form with what is stored. In one that comes back, it takes another person's
    /// changes wherever this one made none.
    pub fn start_from(&mut self, stored: T) {
        let theirs = json!(stored);
        self.progress.base = theirs.to_string();
        if !self.is_submitted {
            self.values = stored;
            return;
        }
        let Ok(Value::Object(base)) = serde_json::from_str(&self.envelope.base) else {
            return;
        };

        let mut merged = json!(self.values);
        for (field, was) in base.iter().filter(|(field, was)| theirs[field] != **was) {
            let is_untouched = merged[field] == *was;
            self.progress.conflicts.push(FieldConflict {
                field: evidence::title_of(field),
                was: evidence::plain(was),
                theirs: evidence::plain(&theirs[field]),
                yours: (!is_untouched).then(|| evidence::plain(&merged[field])),
            });
            if is_untouched {
                merged[field] = theirs[field].clone();
            }
        }

        if let Ok(values) = serde_json::from_value(merged) {
            self.values = values;
        }
    }

    /// Stands for what was typed and uploaded. A preview's seal is this, a dot, and its effect.
    fn digest_of_input(&self, saving: &Saving) -> String {
        let typed = saving.essence.clone().unwrap_or_else(|| json!(self.values));
        let text = typed.to_string();

        let files = self.files.iter().map(|(_, bytes)| &bytes[..]);
        digest(files.chain([text.as_bytes()]))
    }

    /// What the author has seen, if they have asked to save what the form now holds.
    fn confirmation(&self, input: &str) -> Option<Seen> {
        match self.envelope.seal.split_once('.') {
            _ if !self.is_submitted => None,
            Some((previewed, effect)) if previewed == input => Some(Seen::Preview(effect.into())),
            _ => (!self.progress.previews).then_some(Seen::Nothing),
        }
    }

    fn mode(&self, saving: &Saving, is_confirmed: bool) -> Result<WriteMode> {
        if !is_confirmed {
            return Ok(WriteMode::Previewed);
        }
        let Envelope {
            propose,
            override_reason,
            must_ask,
            ..
        } = &self.envelope;
        if !must_ask.is_set() {
            return Ok(given(propose).map_or(WriteMode::Direct, WriteMode::Proposed));
        }

        let reason = given(propose)
            .or(saving.reason.clone())
            .or(given(override_reason));
        reason
            .map(WriteMode::Proposed)
            .ok_or_else(|| required("propose"))
    }

    /// Gives nothing while the form is still to be shown.
    pub async fn save<U: UseCase>(
        &mut self,
        page: &OrgPage,
        saving: Saving,
        plan: Result<U>,
    ) -> Result<Option<Saved>> {
        Ok(match self.advance(page, saving, plan).await? {
            Step::Saved(saved) => Some(saved),
            Step::Previewed(_) | Step::Pending => None,
        })
    }

    /// Takes the form's next step: none, a preview, or the write.
    pub async fn advance<U: UseCase>(
        &mut self,
        page: &OrgPage,
        saving: Saving,
        plan: Result<U>,
    ) -> Result<Step<U::Output>> {
        self.progress.previews = saving.previewing != Previewing::Never;
        self.progress.may_ask = true;
        self.progress.must_ask = self.envelope.must_ask.is_set();
        self.progress.has_reason =
            saving.reason.is_some() || given(&self.envelope.override_reason).is_some();
        let is_due = self.is_submitted || saving.previewing == Previewing::AtOnce;
        if !is_due || !self.progress.conflicts.is_empty() {
            return Ok(Step::Pending);
        }

        let input = self.digest_of_input(&saving);
        let seen = self.confirmation(&input);
        let is_unseen = matches!(seen, Some(Seen::Nothing));
        let mode = self.mode(&saving, seen.is_some());
        let options = WriteOptions {
            mode: WriteMode::Direct,
            dry_run: seen.is_none(),
            seen: seen.unwrap_or_default(),
            depth: saving.depth,
            override_reason: given(&self.envelope.override_reason),
            precondition: saving.precondition,
            retry: None,
            paging: Paging::new(Some(CHANGES_PER_PAGE), self.envelope.cursor.clone())?,
            hold: self.hold.clone(),
        };
        self.progress.asks_for_override |= options.override_reason.is_some();

        let write = async {
            let options = WriteOptions {
                mode: mode?,
                ..options
            };
            page.tenant.write(options, plan?).await
        };
        match write.await {
            Ok(written) if !written.receipt.dry_run && written.receipt.changed => {
                let openings = written.receipt.openings.into_iter();
                let untold = openings.filter(|opening| is_unseen && !opening.is_routine);
                let opened = untold.map(|opening| opening.message).collect();
                Ok(Step::Saved(Saved::Changed(opened)))
            }
            Ok(written) if !written.receipt.dry_run => Ok(Step::Saved(Saved::Unchanged)),
            Err(Error {
                code: Code::Proposed(id),
                ..
            }) => Ok(Step::Saved(Saved::Proposed(
                page.about("/requests/show", id),
            ))),
            Ok(written) => {
                self.progress.must_ask = written.receipt.needs_approval;
                self.progress.is_outdated = !self.envelope.seal.is_empty();
                let seal = format!("{input}.{}", written.receipt.seal);
                self.progress.preview = Some(PreviewPanel::of(page, written.receipt, seal));
                Ok(Step::Previewed(written.value))
            }
            Err(error) if error.code == Code::Forbidden && error.faults.is_empty() => Err(error),
            Err(error) => {
                let may_override = page.may(crate::auth::Permission::Edit);
                self.progress.asks_for_override |=
                    may_override && error.code == Code::OverrideRequired;
                self.progress.must_ask |= error.code == Code::ApprovalRequired;
                self.refuse(error);
                Ok(Step::Pending)
            }
        }
    }
}
