//! Saving and deleting layouts.

use super::{Layout, LayoutDoc};
use crate::{
    error::{Code, Place},
    policy::change::draft::{Draft, Step},
    text::{Key, check_name, check_note, quoted},
};

/// There are limits because every import compares its headers with each layout.
const MAX_LAYOUTS: usize = 100;
const MAX_DECISIONS: usize = 1000;

impl Draft<'_> {
    pub fn save_layout(&mut self, doc: LayoutDoc) -> Step {
        self.turn_to(Place::Top, "");
        self.check_layout(&doc)?;

        let stored = self.org.layouts.get(&Key::of(&doc.name)).cloned();
        if let Some(other) = stored.as_ref().filter(|it| it.doc.table != doc.table) {
            let cause = format!(
                "{} is a layout of {}; choose another name",
                quoted(&doc.name),
                other.doc.table
            );
            return self.refuse(Code::NameTaken, "save_layout", cause);
        }

        // A layout is found by its headers, so this one replaces any other that has the same.
        let (id, headers) = (stored.as_ref().map(|it| it.id), doc.folded_headers());
        for other in self.org.layouts.clone().values() {
            if Some(other.id) != id
                && other.doc.table == doc.table
                && other.doc.folded_headers() == headers
            {
                self.delete(other.clone());
            }
        }

        if id.is_none() && self.org.layouts.len() >= MAX_LAYOUTS {
            let cause =
                format!("an organization has at most {MAX_LAYOUTS} layouts; delete one first");
            return self.refuse(Code::Invalid, "save_layout", cause);
        }
        let id = id.unwrap_or_else(|| self.new_id());
        self.store(stored, Layout { id, doc });
        Ok(())
    }

    fn check_layout(&mut self, doc: &LayoutDoc) -> Step {
        self.valid("save_layout", check_name(&doc.name))?;

        let values = doc.columns.iter().flat_map(|column| column.values.keys());
        let texts: Vec<_> = doc
            .columns
            .iter()
            .map(|column| &column.header)
            .chain(values)
            .collect();
        if texts.len() > MAX_DECISIONS {
            let cause = format!("a layout holds at most {MAX_DECISIONS} columns and values");
            return self.refuse(Code::Invalid, "save_layout", cause);
        }
        texts
            .into_iter()
            .chain(&doc.sheet)
            .try_for_each(|text| self.valid("save_layout", check_note(text)))
    }

    pub fn delete_layout(&mut self, name: &str) -> Step {
        let stored = self.org.layouts.get(&Key::of(name)).cloned();
        let layout = self.existing(stored, "layout", name)?;
        if !layout.doc.table.is_open_to_staffing() {
            self.require_editor("", "deleting a layout of this table")?;
        }
        self.delete(layout);
        Ok(())
    }
}
