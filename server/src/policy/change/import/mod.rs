//! The last stage of reading a table: which stored record each row means, and what it does to it.

mod areas;
mod companies;
mod engagements;
mod matching;
mod parties;
mod projects;
pub mod row;
mod stints;
mod users;

use serde::{Deserialize, Serialize};

pub use self::engagements::{EngagementRow, PartyRef, Tense};
use self::row::{ImportRow, repeats};
use super::{
    draft::{Draft, Step},
    notes::Topic,
};
use crate::{
    error::{Code, Fault, Place},
    lattice::LabelError,
    policy::{
        ids::ascending,
        records::{
            Record, company::CompanyDoc, layout::LayoutDoc, object::ObjectPatch,
            project::ProjectDoc, user::UserDoc,
        },
        rows::{RowLedger, RowOutcome},
    },
    text::{Key, quoted, some_of},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ImportRows {
    Users(Vec<ImportRow<UserDoc>>),
    Objects(Vec<ImportRow<ObjectPatch>>),
    Companies(Vec<ImportRow<CompanyDoc>>),
    Projects(Vec<ImportRow<ProjectDoc>>),
    Engagements(Vec<ImportRow<EngagementRow>>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Import {
    pub rows: ImportRows,
    /// The layout to save together with the rows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layout: Option<LayoutDoc>,
    /// A known word that the author has given another meaning.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reversed_word: Option<String>,
    /// The rows that the earlier stages skipped. `faults` is what those stages found wrong.
    #[serde(skip)]
    pub skipped: RowLedger,
    #[serde(skip)]
    pub faults: Vec<Fault>,
}

impl Import {
    pub fn action(&self) -> &'static str {
        match self.rows {
            ImportRows::Users(_) => "import.users",
            ImportRows::Objects(_) => "import.objects",
            ImportRows::Companies(_) => "import.companies",
            ImportRows::Projects(_) => "import.projects",
            ImportRows::Engagements(_) => "import.engagements",
        }
    }

    /// Whether assertions may refuse the import. None may refuse history or added classes.
    pub fn is_held_to_assertions(&self) -> bool {
        matches!(self.rows, ImportRows::Users(_) | ImportRows::Objects(_))
    }
}

impl Draft<'_> {
    pub fn import(&mut self, import: Import) -> Step<RowLedger> {
        self.faults.extend(import.faults);
        self.rows = import.skipped;
        if let Some(word) = &import.reversed_word {
            self.require_editor(
                "values",
                &format!("giving {} another meaning", quoted(word)),
            )?;
        }

        match import.rows {
            ImportRows::Users(rows) => {
                self.add_first_teams(rows.iter().flat_map(|row| {
                    row.values
                        .teams
                        .iter()
                        .flatten()
                        .map(|name| (row.number, name))
                }));
                self.import_parties(rows);
                let remedy = "Add a column of labels, or set a default label in the settings";
                self.join_missing_labels(self.org.user_label("").err(), remedy);
            }
            ImportRows::Objects(rows) => {
                self.require_editor("", "importing objects")?;
                let teams = rows
                    .iter()
                    .filter_map(|row| Some((row.number, row.values.teams.as_ref()?)));
                self.add_first_teams(teams.flat_map(|(row, it)| {
                    it.readers
                        .iter()
                        .chain(&it.writers)
                        .map(move |name| (row, name))
                }));
                self.import_objects(rows);
                let of_blank = self.org.object_label("", false).err();
                self.join_missing_labels(of_blank, "Add a column of labels");
            }
            ImportRows::Companies(rows) => {
                self.require_editor("", "importing companies")?;
                self.import_parties(rows);
                self.doubt_new_classes();
                self.tell_new_breaches();
            }
            ImportRows::Projects(mut rows) => {
                self.require_editor("", "importing projects")?;
                self.name_projects_apart(&mut rows);
                self.import_parties(rows);
                self.doubt_new_classes();
                self.tell_new_breaches();
            }
            ImportRows::Engagements(rows) => {
                self.import_engagements(rows);
                self.tell_new_breaches();
            }
        }

        if let Some(layout) = import.layout {
            self.save_layout(layout)?;
        }
        Ok(std::mem::take(&mut self.rows))
    }

    /// Asks about a new class whose name is a slip away from another's. Its companies would have no rivals.
    fn doubt_new_classes(&mut self) {
        let is_class = |record: &Option<Record>| matches!(record, Some(Record::Class(_)));
        if !self.edits.values().any(|(edit, _)| is_class(&edit.after)) {
            return;
        }

        let org = self.org.clone();
        for (older, newer) in org.twin_classes() {
            let added = self
                .edits
                .get(&newer.id.0)
                .filter(|(edit, _)| edit.before.is_none());
            let Some((_, place)) = added else { continue };
            self.turn_to(*place, &newer.name);
            let cause = format!(
                "the new class {} is nearly {}; mend it if the two are one",
                quoted(&newer.name),
                quoted(&older.name)
            );
            self.require_override("classes", cause);
        }
    }

    /// Replaces the faults of all the rows that lack a label with one fault, which has the remedy.
    /// `of_blank` is the fault of a blank label.
    fn join_missing_labels(&mut self, of_blank: Option<LabelError>, remedy: &str) {
        let Some(message) = of_blank.map(|error| error.to_string()) else {
            return;
        };
        let is_missing = |fault: &Fault| fault.row.is_some() && fault.message == message;
        if self.faults.iter().filter(|fault| is_missing(fault)).count() < 2 {
            return;
        }

        let faults = self.faults.extract_if(.., |fault| is_missing(fault));
        let rows: Vec<_> = ascending(faults.filter_map(|fault| fault.row).collect());
        let rows: Vec<_> = rows.iter().map(usize::to_string).collect();
        let cause = format!(
            "{} rows need a label (rows {}): {message}. {remedy}",
            rows.len(),
            some_of(&rows, 3)
        );
        self.turn_to(Place::Top, "");
        self.fault(Code::Invalid, "label", cause);
    }

    fn import_objects(&mut self, rows: Vec<ImportRow<ObjectPatch>>) {
        let mut first_rows = foldhash::HashMap::default();
        for row in &rows {
            self.turn_to(Place::Row(row.number), &row.values.name);
            let first: &ImportRow<_> = first_rows.entry(Key::of(&row.values.name)).or_insert(row);

            if first.number == row.number {
                let _ = self.import_object(row);
            } else if first.unread == row.unread
                && first.values
                    == (ObjectPatch {
                        name: first.values.name.clone(),
                        ..row.values.clone()
                    })
            {
                self.rows.skip(row.number, repeats(first.number));
            } else {
                let cause = format!("row {} has this name too, with other values", first.number);
                self.fault(Code::Invalid, "name", cause);
            }
        }

        let count = self.rows.public_objects;
        if count > 0 {
            self.turn_to(Place::Top, "");
            self.tell(Topic::Access, || {
                format!("New objects with no company are public: there are {count}.")
            });
        }
    }

    fn import_object(&mut self, row: &ImportRow<ObjectPatch>) -> Step {
        let patch = &row.values;

        let is_new = self.org.objects.named(&patch.name).is_none();
        let alterations = self.alterations;
        let area = self.area_for(patch)?;
        let old_area = self
            .org
            .marking_of(&patch.name)
            .and_then(|marking| self.org.areas.by_id(marking.area?));
        if let Some((old, new)) = old_area
            .map(|it| it.name.clone())
            .zip(area.as_ref())
            .filter(|(old, new)| Key::of(old) != Key::of(new))
        {
            self.tell(Topic::Grid, || {
                format!("{} moves from the area {old} to {new}.", patch.name)
            });
        }

        self.put_object(ObjectPatch {
            area,
            ..patch.clone()
        })?;

        if is_new && patch.companies.is_none() && self.org.settings.wall.is_some() {
            self.rows.public_objects += 1;
        }
        let outcome = if is_new {
            RowOutcome::Added
        } else {
            self.outcome_since(alterations)
        };
        self.rows.enter(row.number, outcome);
        Ok(())
    }

    fn outcome_since(&self, alterations: usize) -> RowOutcome {
        if self.alterations == alterations {
            RowOutcome::Unchanged
        } else {
            RowOutcome::Changed
        }
    }
}
