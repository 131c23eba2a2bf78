//! Preview, then confirm: the way every form changes an organization.

use std::fmt::Display;

use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::{
    address::Address,
    entry::{given, required},
    fields,
    form::Form,
    preview::PreviewPanel,
    progress::FieldConflict,
    reply::{PageResult, done},
    visitor::OrgPage,
};
use crate::{
    auth::Permission,
    error::{Code, Error, Result},
    paging::Paging,
    service::write::{
        Outcome, Precondition, PreviewDepth, Receipt, Seen, UseCase, WriteMode, WriteOptions,
    },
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

#[derive(Default)]
pub struct Saving {
    previewing: Previewing,
    precondition: Option<Precondition>,
    depth: PreviewDepth,
    /// What a preview depends on, if that is not every field.
    essence: Option<Value>,
    /// The form's own reason, which serves for a request too.
    reason: Option<String>,
}

impl Saving {
    pub fn after_preview() -> Self {
        Self::default()
    }

    /// Previews as soon as the form is opened, for a form in which nothing must be typed first.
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

    /// Saves only if nobody has edited the policy since this page read it.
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

/// What an HTTP request asks a form to do.
enum Intent {
    Show,
    Preview,
    /// Save the change. The value is what the author has seen of its effect.
    Save(Seen),
}

pub enum Saved {
    /// The change was made. The list tells what it opened, if no preview had shown that.
    Changed(Vec<String>),
    Unchanged,
    /// The change became a request, whose page is at this address.
    Proposed(Address),
}

impl Saved {
    fn of(receipt: Receipt, intent: &Intent) -> Self {
        if !receipt.changed {
            return Self::Unchanged;
        }
        let had_no_preview = matches!(intent, Intent::Save(Seen::Nothing));
        let openings = receipt.openings.into_iter();
        let untold = openings.filter(|opening| had_no_preview && !opening.is_routine);
        Self::Changed(untold.map(|opening| opening.message).collect())
    }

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

/// The state of a form after an HTTP request.
pub enum Step<T> {
    Saved(Saved),
    /// The form is shown again, with a preview of this result.
    Previewed(T),
    /// The form is shown, with its faults if it has any.
    Pending,
}

impl<T: Serialize + DeserializeOwned> Form<T> {
    /// Fills a new form with what is stored. If a submitted form finds that someone else has
    /// changed a field, it notes the conflict, and takes their value unless the author changed the
    /// field too.
    pub fn start_from(&mut self, stored: T) {
        let theirs = json!(stored);
        self.progress.base = theirs.to_string();
        if !self.is_submitted {
            // A form that is opened again with what had been typed keeps its values and its base.
            match given(&self.envelope.base) {
                Some(base) => self.progress.base = base,
                None => self.values = stored,
            }
            return;
        }
        let Ok(Value::Object(base)) = serde_json::from_str(&self.envelope.base) else {
            return;
        };

        let mut merged = json!(self.values);
        for (field, was) in base.iter().filter(|(field, was)| theirs[field] != **was) {
            let is_untouched = merged[field] == *was;
            self.progress.conflicts.push(FieldConflict {
                field: fields::title_of(field),
                was: fields::plain(was),
                theirs: fields::plain(&theirs[field]),
                yours: (!is_untouched).then(|| fields::plain(&merged[field])),
            });
            if is_untouched {
                merged[field] = theirs[field].clone();
            }
        }

        if let Ok(values) = serde_json::from_value(merged) {
            self.values = values;
        }
    }

    /// A digest of what was typed and uploaded. A seal is this digest, a dot, and the effect's
    /// seal.
    fn digest_of_input(&self, saving: &Saving) -> String {
        let typed = saving.essence.clone().unwrap_or_else(|| json!(self.values));
        let text = typed.to_string();

        let files = self.files.iter().map(|(_, bytes)| &bytes[..]);
        digest(files.chain([text.as_bytes()]))
    }

    /// What the author wants done with what the form now holds, whose digest is `input`.
    fn intent(&self, saving: &Saving, input: &str) -> Intent {
        let previewed = self.envelope.seal.split_once('.');
        let confirmed = previewed.filter(|(previewed_input, _)| *previewed_input == input);

        match (self.is_submitted, saving.previewing, confirmed) {
            _ if !self.progress.conflicts.is_empty() || !self.doubts.is_empty() => Intent::Show,
            (false, Previewing::AtOnce, _) => Intent::Preview,
            (false, _, _) => Intent::Show,
            (true, _, Some((_, effect))) => Intent::Save(Seen::Preview(effect.into())),
            (true, Previewing::Never, None) => Intent::Save(Seen::Nothing),
            (true, _, None) => Intent::Preview,
        }
    }

    /// Whether saving makes the change or proposes it.
    fn mode_of_saving(&self, saving: &Saving) -> Result<WriteMode> {
        let own_reason = given(&self.envelope.propose);
        if !self.envelope.must_ask.is_set() {
            return Ok(own_reason.map_or(WriteMode::Direct, WriteMode::Proposed));
        }

        let reason = own_reason
            .or(saving.reason.clone())
            .or(given(&self.envelope.override_reason));
        reason
            .map(WriteMode::Proposed)
            .ok_or_else(|| required("propose"))
    }

    fn options(&self, saving: Saving, intent: &Intent) -> Result<WriteOptions> {
        let (dry_run, mode, seen) = match intent {
            Intent::Save(seen) => (false, self.mode_of_saving(&saving)?, seen.clone()),
            Intent::Show | Intent::Preview => (true, WriteMode::Previewed, Seen::default()),
        };
        Ok(WriteOptions {
            dry_run,
            mode,
            seen,
            depth: saving.depth,
            override_reason: given(&self.envelope.override_reason),
            precondition: saving.precondition,
            retry: None,
            asked_by: None,
            paging: Paging::new(Some(CHANGES_PER_PAGE), self.envelope.cursor.clone())?,
            hold: self.hold.clone(),
        })
    }

    /// Like [`advance`](Self::advance), but returns `None` while the form must still be shown.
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
        let has_override = !self.envelope.override_reason.is_empty();
        self.progress.previews = saving.previewing != Previewing::Never;
        self.progress.may_ask = true;
        self.progress.must_ask = self.envelope.must_ask.is_set();
        self.progress.has_reason = saving.reason.is_some() || has_override;
        self.progress.asks_for_override |= has_override;

        let input = self.digest_of_input(&saving);
        let intent = self.intent(&saving, &input);
        if matches!(intent, Intent::Show) {
            return Ok(Step::Pending);
        }

        let options = self.options(saving, &intent);
        match async { page.tenant.submit(options?, plan?).await }.await {
            // A save comes back as a dry run too, if it would no longer do what its preview showed.
            Ok(Outcome::Written(written)) if written.receipt.dry_run => {
                self.show_preview(page, written.receipt, &input);
                Ok(Step::Previewed(written.value))
            }
            Ok(Outcome::Written(written)) => Ok(Step::Saved(Saved::of(written.receipt, &intent))),
            Ok(Outcome::Proposed(id)) => {
                let request = page.about("/requests/show", id);
                Ok(Step::Saved(Saved::Proposed(request)))
            }
            // Show an error page rather than the form, since nothing the author could type would
            // help.
            Err(error) if error.code == Code::Forbidden && error.faults.is_empty() => Err(error),
            Err(error) => {
                self.show_refusal(page, error);
                Ok(Step::Pending)
            }
        }
    }

    fn show_preview(&mut self, page: &OrgPage, receipt: Receipt, input: &str) {
        let seal = format!("{input}.{}", receipt.seal);
        self.progress.must_ask = receipt.needs_approval;
        self.progress.is_outdated = !self.envelope.seal.is_empty();
        self.progress.preview = Some(PreviewPanel::of(page, receipt, seal));
    }

    /// Shows the faults, and asks for an override or an approval if that is what is missing.
    fn show_refusal(&mut self, page: &OrgPage, error: Error) {
        match error.code {
            Code::OverrideRequired => self.progress.asks_for_override |= page.may(Permission::Edit),
            Code::ApprovalRequired => self.progress.must_ask = true,
            _ => {}
        }
        self.refuse(error);
    }
}
