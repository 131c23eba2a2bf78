//! Reading the classes in one cell. Two classes misread as one would each lose a competitor.

use std::collections::HashSet;

use super::{errors::ValueError, words::is_placeholder};
use crate::{policy::Org, tabular::cells, text::Key};

/// The classes that are stored, or that some cell of the file names alone.
pub struct KnownClasses<'a> {
    org: &'a Org,
    in_file: HashSet<Key>,
}

impl<'a> KnownClasses<'a> {
    pub fn new<'t>(org: &'a Org, texts: impl Iterator<Item = &'t str>) -> Self {
        let values = texts.flat_map(cells::split);
        let in_file =
            values.flat_map(|value| value.split([';', '\n']).map(Key::of).collect::<Vec<_>>());
        Self {
            org,
            in_file: in_file.collect(),
        }
    }

    fn is_stored(&self, name: &str) -> bool {
        self.org.classes.named(name).is_some()
    }

    fn has(&self, name: &str) -> bool {
        self.is_stored(name) || self.in_file.contains(&Key::of(name))
    }

    pub fn read(&self, cell: &str) -> Result<Vec<String>, ValueError> {
        let mut classes = Vec::new();
        for value in cells::split(cell) {
            if self.is_stored(&value) {
                classes.push(value);
                continue;
            }
            for name in value
                .split([';', '\n'])
                .map(str::trim)
                .filter(|name| !name.is_empty())
            {
                if self.is_stored(name) {
                    classes.push(name.to_owned());
                } else if !is_placeholder(name) {
                    classes.extend(self.one_or_several(name)?.into_iter().map(str::to_owned));
                }
            }
        }

        Ok(classes)
    }

    /// Splits a list of classes: `Banks, Oil` is two, but `Oil, Gas & Consumable Fuels` is one.
    fn one_or_several<'t>(&self, name: &'t str) -> Result<Vec<&'t str>, ValueError> {
        let listed: Vec<_> = name
            .split([',', '/'])
            .map(str::trim)
            .filter(|part| !part.is_empty())
            .collect();
        let joined = listed
            .iter()
            .flat_map(|part| part.split(['&', '+']))
            .flat_map(|part| part.split(" and "));

        let joined: Vec<_> = joined
            .map(|part| part.trim().trim_start_matches("and "))
            .filter(|part| !part.is_empty())
            .collect();
        let are_known = |parts: &[&str]| parts.len() > 1 && parts.iter().all(|part| self.has(part));
        if are_known(&listed) {
            return Ok(listed);
        }

        let is_plain_list =
            listed.len() > 1 && joined.len() == listed.len() && !name.contains(" and ");
        if are_known(&joined) || (is_plain_list && listed.iter().any(|part| self.has(part))) {
            return Err(ValueError::AmbiguousClasses(name.into()));
        }
        Ok(vec![name])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::tests::example;

    #[test]
    fn a_list_is_split_and_a_name_with_a_comma_is_not() {
        let org = example("consultancy");
        let known = KnownClasses::new(&org, ["Mining"].into_iter());
        let read = |cell| known.read(cell).map(|classes| classes.join("|"));
        assert_eq!(read("Banks; Retail\nOil").unwrap(), "Banks|Retail|Oil");
        assert_eq!(read("Banks, Oil / Mining").unwrap(), "Banks|Oil|Mining");
        assert_eq!(
            read("Oil, Gas & Consumable Fuels").unwrap(),
            "Oil, Gas & Consumable Fuels"
        );
        assert_eq!(read("N/A | Banks; none").unwrap(), "Banks");

        for cell in ["Banks, Insurers", "Banks & Oil"] {
            assert!(
                read(cell)
                    .unwrap_err()
                    .to_string()
                    .contains("one class or several"),
                "{cell}"
            );
        }
    }
}
