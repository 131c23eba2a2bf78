//! What a caller says about a file's columns and values in a request.

use std::collections::BTreeMap;

use super::{
    cells,
    fields::{TableField, TableKind},
};
use crate::{
    error::{Code, Result},
    policy::records::layout::tables::Meaning,
    text::{one_of, quoted},
};

/// The headers that a caller chose for some fields. A field mapped to no header is not read.
#[derive(Clone, Debug, Default)]
pub struct ColumnMap(pub(super) BTreeMap<TableField, Vec<String>>);

impl ColumnMap {
    /// Reads `name:Security,classes:GICS Sector`. A header may itself hold commas.
    pub fn parse(kind: TableKind, text: &str) -> Result<Self> {
        let mut pairs: Vec<(TableField, String)> = Vec::new();
        for piece in text.split(',').filter(|_| !text.trim().is_empty()) {
            let field = piece.split_once(':').map(|(name, header)| {
                (
                    kind.fields().find(|field| field.name() == name.trim()),
                    header,
                )
            });
            match (field, pairs.last_mut()) {
                (Some((Some(field), header)), _) => pairs.push((field, header.into())),
                (None, Some((_, header))) => header.extend([",", piece]),
                _ => {
                    let fields: Vec<_> = kind.fields().map(TableField::name).collect();
                    let cause = format!(
                        "{} is not field:header; the fields are {}",
                        quoted(piece),
                        fields.join(", ")
                    );
                    return Err(Code::Invalid.at("map", cause));
                }
            }
        }

        Ok(pairs.into_iter().collect())
    }

    pub(super) fn leaves_out(&self, field: TableField) -> bool {
        self.0.get(&field).is_some_and(Vec::is_empty)
    }
}

impl FromIterator<(TableField, String)> for ColumnMap {
    fn from_iter<I: IntoIterator<Item = (TableField, String)>>(pairs: I) -> Self {
        let mut map = BTreeMap::<_, Vec<_>>::new();
        for (field, header) in pairs {
            map.entry(field)
                .or_default()
                .extend(Some(header).filter(|header| !header.trim().is_empty()));
        }
        Self(map)
    }
}

/// Reads `Laid off:inactive|Furlough:neither`.
pub fn parse_values(text: &str) -> Result<BTreeMap<String, Meaning>> {
    let read = |pair: String| {
        let unpaired =
            || Code::Invalid.at("values", format!("{} is not value:meaning", quoted(&pair)));
        let (value, meaning) = pair.rsplit_once(':').ok_or_else(unpaired)?;
        let meaning = one_of(meaning.trim()).map_err(|cause| Code::Invalid.at("values", cause))?;
        Ok((value.trim().to_owned(), meaning))
    };
    cells::split(text).into_iter().map(read).collect()
}
