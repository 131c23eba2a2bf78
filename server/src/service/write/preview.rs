//! The answer to a dry run, and whether a write would still do what its preview showed.

use serde_json::json;

use super::{
    options::{PreviewDepth, Seen, WriteMode},
    receipt::{Preview, Written},
    stage::{Stage, Staged},
};
use crate::{
    analysis::{impact, staffing},
    auth::Permission,
    error::Result,
    policy::{
        Org,
        change::digest::Digester,
        event::Concerned,
        openings::Opening,
        records::{Edit, Record, RecordKind, screen::ScreenView},
        views::BarView,
    },
    service::trail::audit::EditView,
};

const MAX_PREVIEWED: usize = 100;

impl Stage<'_> {
    pub fn preview<T>(&self, mut staged: Staged<T>) -> Result<Written<T>> {
        let Self { before, now, .. } = *self;
        let mut preview = self.effect_of(&staged)?;
        if let Some(impact) = &mut preview.impact {
            impact.add_findings(before, &staged.org, &staged.edits, now);
        }

        let sees_objects = self.role.may(Permission::ReadAll);
        let edits = staged.edits.iter();
        let visible = edits.filter(|edit| sees_objects || !edit.kind.tells_of_objects());
        preview.edits = visible
            .take(MAX_PREVIEWED)
            .map(|edit| self.disclosed(EditView::of(edit, before, &staged.org, now)))
            .collect();

        let is_for_a_form = matches!(self.options.mode, WriteMode::Previewed)
            || !matches!(self.options.seen, Seen::Afterwards);
        if is_for_a_form {
            staged.receipt.seal = self.seal_of(&staged, &preview);
        }
        staged.receipt.dry_run = true;
        staged.receipt.preview = Some(Box::new(preview));
        staged.is_created = false;
        Ok(staged.into_written())
    }

    /// Whether a write does what its author has seen.
    pub fn is_as_seen<T>(&self, staged: &Staged<T>) -> Result<bool> {
        Ok(match &self.options.seen {
            Seen::Afterwards => true,
            Seen::Nothing => !staged.openings.iter().any(Opening::is_grave),
            Seen::Preview(seal) => *seal == self.seal(staged)?.0,
        })
    }

    /// What stands for a write's effect, and that effect.
    pub fn seal<T>(&self, staged: &Staged<T>) -> Result<(String, Preview)> {
        let effect = self.effect_of(staged)?;
        Ok((self.seal_of(staged, &effect), effect))
    }

    /// A preview without its records and its findings.
    fn effect_of<T>(&self, staged: &Staged<T>) -> Result<Preview> {
        let Self { before, now, .. } = *self;
        let Staged {
            org: after,
            edits,
            priced,
            ..
        } = staged;
        let has_impact =
            self.role.may(Permission::ReadAll) && self.options.depth == PreviewDepth::Everything;
        let assess = || impact::assess(before, after, edits, now, &self.options.paging);

        Ok(Preview {
            openings: staged.receipt.openings.clone(),
            edits: Vec::new(),
            impact: has_impact.then(assess).transpose()?,
            price: (!priced.is_empty()).then(|| staffing::price(before, after, priced, now)),
            new_breaches: self.new_breaches(after, edits),
        })
    }

    fn seal_of<T>(&self, staged: &Staged<T>, effect: &Preview) -> String {
        let mut digester = Digester::new(self.before, self.now);
        if self.options.depth == PreviewDepth::Everything {
            digester.add_edits(&staged.edits);
        }
        digester.add_openings(&staged.openings, &staged.org);

        let access = effect.impact.as_ref();
        let access = access.map(|impact| (impact.gained, impact.lost, impact.subjects));
        let breaches = effect.new_breaches.iter();
        let breaches: Vec<_> = breaches.map(|it| (&it.user, &it.company)).collect();
        digester.add(&json!([access, breaches, effect.price]));
        digester.finish()
    }

    fn disclosed(&self, mut edit: EditView) -> EditView {
        let has_reasons = matches!(edit.kind, RecordKind::Screen | RecordKind::StandingScreen);
        if has_reasons && !self.role.may(Permission::ReadAll) {
            let sides = edit.before.iter_mut().chain(&mut edit.after);
            for fields in sides.filter_map(|side| side.as_object_mut()) {
                fields.retain(|name, _| !ScreenView::PRIVATE.contains(&name.as_str()));
            }
        }
        edit
    }

    /// The breaches that the write opens at once, and the breaches that using a new waiver would.
    fn new_breaches(&self, after: &Org, edits: &[Edit]) -> Vec<BarView> {
        let opened = Concerned::by(edits)
            .into_iter()
            .flat_map(|concerned| concerned.new_breaches(self.before, after, self.now))
            .map(|(company, bar)| BarView::of(after, company, &bar));

        let looming = edits
            .iter()
            .flat_map(|edit| match (&edit.before, &edit.after) {
                (None, Some(Record::Waiver(waiver))) => after.breaches_on_using(waiver, self.now),
                _ => Vec::new(),
            });
        opened.chain(looming).collect()
    }
}
