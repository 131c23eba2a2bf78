//! Which column stands for which field, and whether one that is left over should have been read.

use std::collections::BTreeMap;

use super::{
    fields::{FIRST_NAME, LAST_NAME, TableField, TableKind},
    grid::Row,
    guess::Guess,
};
use crate::{
    error::{Code, Error, Fault, Place, Result},
    text::{Key, Name, excerpt, quoted, some_of},
};

/// The headers that a caller chose for some fields. A field mapped to no header is not read.
#[derive(Clone, Debug, Default)]
pub struct ColumnMap(BTreeMap<TableField, Vec<String>>);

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

    /// Leaves these fields out, except those that have been mapped.
    pub(super) fn without(mut self, fields: &[TableField]) -> Self {
        for field in fields {
            self.0.entry(*field).or_default();
        }
        self
    }

    fn leaves_out(&self, field: TableField) -> bool {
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

/// Folds a header, so that `Starts At`, `starts-at` and `starts_at` are the same.
fn folded(header: &str) -> String {
    // Cut the text short first: a real header is never long, and a long text is slow to fold.
    let key = Key::of(&excerpt(header));
    let plain: String = key
        .as_str()
        .replace('#', "no")
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect();

    if plain.is_empty() {
        key.as_str().to_owned()
    } else {
        plain
    }
}

#[derive(Clone, Debug)]
pub struct Columns {
    kind: TableKind,
    map: ColumnMap,
    pub headers: Vec<Name>,
    /// The columns of each field. If a field has several, their texts are joined with a space.
    found: BTreeMap<TableField, Vec<usize>>,
    /// The fields whose column is missing or ambiguous, each with the cause.
    doubts: Vec<(TableField, String)>,
    /// Columns that compete for the same field, each with that field.
    rivals: Vec<(usize, TableField)>,
}

impl Columns {
    pub fn find(kind: TableKind, map: &ColumnMap, headers: Vec<Name>) -> Self {
        let folded: Vec<_> = headers.iter().map(|header| folded(header)).collect();
        let mut columns = Self {
            kind,
            map: map.clone(),
            headers,
            found: BTreeMap::new(),
            doubts: Vec::new(),
            rivals: Vec::new(),
        };

        for (field, chosen) in &map.0 {
            for header in chosen.iter() {
                columns.take_mapped(*field, header, &folded);
            }
        }

        let unmapped = kind.fields().filter(|field| !map.0.contains_key(field));
        // `company_id` is only read if mapped, since a file may have several kinds of company id.
        for field in unmapped
            .clone()
            .filter(|field| *field != TableField::CompanyId)
        {
            columns.take_among(field, &field.name().replace('_', ""), &folded);
        }

        for field in unmapped {
            for usual in kind.usual_headers(field) {
                columns.take_among(field, usual, &folded);
            }
            if matches!(
                (kind, field),
                (TableKind::Users, TableField::Name) | (_, TableField::User)
            ) {
                columns.take_split_name(field, &folded);
            }
        }
        columns
    }

    fn take_mapped(&mut self, field: TableField, header: &str, folded_headers: &[String]) {
        let wanted = folded(header);
        let mut matching: Vec<_> = (0..self.headers.len())
            .filter(|column| folded_headers[*column] == wanted)
            .collect();
        if matching.len() > 1 {
            matching.retain(|column| self.headers[*column] == header.trim());
        }

        match matching[..] {
            [column] => self.found.entry(field).or_default().push(column),
            _ if folded_headers.contains(&wanted) => self
                .doubts
                .push((field, "two columns have this header".into())),
            _ => {
                let cause = format!(
                    "the file has no column {}; its headers are: {}",
                    quoted(header),
                    self.listed()
                );
                self.doubts.push((field, cause));
            }
        }
    }

    fn unread_among(&self, usual: &str, folded_headers: &[String]) -> Vec<usize> {
        let is_usual = |column: &usize| {
            usual
                .split_whitespace()
                .any(|header| header == folded_headers[*column])
        };
        (0..self.headers.len())
            .filter(is_usual)
            .filter(|column| !self.reads(*column))
            .collect()
    }

    fn take_among(&mut self, field: TableField, usual: &str, folded_headers: &[String]) {
        let has_other_end = field == TableField::LastDay
            && usual != "lastday"
            && self.is_settled(TableField::EndsAt);
        if self.has(field) || has_other_end {
            return;
        }

        let matching = self.unread_among(usual, folded_headers);
        if matching.len() > 1 {
            let headers: Vec<_> = matching
                .iter()
                .map(|column| quoted(&self.headers[*column]))
                .collect();
            let cause = format!(
                "two columns could be this: {}; choose one with map={}:HEADER",
                some_of(&headers, 5),
                field.name()
            );
            self.doubts.push((field, cause));
            self.rivals
                .extend(matching.iter().map(|column| (*column, field)));
        }

        self.found
            .extend(matching.first().map(|column| (field, vec![*column])));
    }

    fn take_split_name(&mut self, field: TableField, folded_headers: &[String]) {
        let [first, last] =
            [FIRST_NAME, LAST_NAME].map(|usual| self.unread_among(usual, folded_headers));
        if let ([first], [last]) = (&first[..], &last[..]) {
            self.found.entry(field).or_insert(vec![*first, *last]);
        }
    }

    fn listed(&self) -> String {
        excerpt(&some_of(&self.headers, 50))
    }

    pub fn of(&self, field: TableField) -> &[usize] {
        self.found.get(&field).map_or(&[], Vec::as_slice)
    }

    pub fn has(&self, field: TableField) -> bool {
        self.found.contains_key(&field)
    }

    /// Whether a field is read, or left out on purpose.
    fn is_settled(&self, field: TableField) -> bool {
        self.has(field) || self.map.leaves_out(field)
    }

    pub fn reads(&self, column: usize) -> bool {
        self.found.values().any(|columns| columns.contains(&column))
    }

    /// How many columns are read.
    pub fn count(&self) -> usize {
        self.found.values().map(Vec::len).sum()
    }

    pub fn read(&self) -> impl Iterator<Item = (TableField, &[usize])> {
        self.found
            .iter()
            .map(|(field, columns)| (*field, &columns[..]))
    }

    pub fn unread(&self) -> impl Iterator<Item = usize> {
        (0..self.headers.len()).filter(|column| !self.reads(*column))
    }

    pub fn missing(&self) -> impl Iterator<Item = TableField> {
        let is_met = |group: &&[TableField]| {
            group.iter().any(|field| {
                self.has(*field) || (*field == TableField::Classes && self.is_settled(*field))
            })
        };
        self.kind
            .required()
            .iter()
            .filter(move |group| !is_met(group))
            .map(|group| group[0])
    }

    pub fn has_required(&self) -> bool {
        self.missing().next().is_none()
    }

    pub fn lack_of(&self, field: TableField) -> Fault {
        let cause = format!(
            "the file needs a {} column, or a map to one; its headers are: {}",
            field.name(),
            self.listed()
        );
        Fault::new(Code::Invalid, Place::Top, field.name(), cause)
    }

    /// The field that an unread column surely holds, unless that field is read or left out already.
    fn field_at_risk(&self, guess: &Guess) -> Option<TableField> {
        let fields = guess.meaning.fields(self.kind);
        let is_open = guess.is_sure && !fields.iter().any(|field| self.is_settled(*field));
        fields.first().copied().filter(|_| is_open)
    }

    /// The columns over which [`check`](Self::check) would refuse the file.
    pub fn suspects(&self, rows: &[Row]) -> Vec<(usize, TableField)> {
        let at_risk = |column: usize| {
            let guess = Guess::of(&self.headers[column], column, rows)?;
            Some((column, self.field_at_risk(&guess)?))
        };
        let unread = self.unread().take(MAX_EXAMINED).filter_map(at_risk);
        self.rivals.iter().copied().chain(unread).collect()
    }

    /// Refuses what is missing or in doubt. Gives a note on each unread column that may matter.
    pub fn check(&self, header_row: usize, rows: &[Row]) -> Result<Vec<String>> {
        let on_header = |field: TableField, cause| {
            Fault::new(Code::Invalid, Place::Row(header_row), field.name(), cause)
        };
        Error::check(
            self.doubts
                .iter()
                .map(|(field, cause)| on_header(*field, cause.clone()))
                .collect(),
        )?;
        Error::check(self.missing().map(|field| self.lack_of(field)).collect())?;

        let mut notes = Vec::new();
        let mut faults = Vec::new();

        for column in self.unread().take(MAX_EXAMINED) {
            let header = quoted(&self.headers[column]);
            let Some(guess) = Guess::of(&self.headers[column], column, rows) else {
                continue;
            };

            match self.field_at_risk(&guess) {
                Some(field) => {
                    let name = field.name();
                    let cause = format!(
                        "the column {header} looks like {}. Read it with map={name}:{}, or leave \
                         it out with map={name}:",
                        guess.meaning.noun(),
                        excerpt(&self.headers[column]),
                    );
                    faults.push(on_header(field, cause));
                }
                None => notes.push(format!(
                    "The column {header} looks like {}, and was not read.",
                    guess.meaning.noun()
                )),
            }
        }

        Error::check(faults).map(|()| notes)
    }
}

/// The most unread columns that are examined. There is a limit because each is read in every row.
const MAX_EXAMINED: usize = 1000;

#[cfg(test)]
mod tests {
    use super::*;

    fn found(kind: TableKind, map: &str, headers: &str) -> String {
        let columns = Columns::find(
            kind,
            &ColumnMap::parse(kind, map).unwrap(),
            headers.split(',').map(Name::from).collect(),
        );
        columns
            .read()
            .map(|(field, at)| format!("{}={at:?}", field.name()))
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn a_map_goes_before_a_fields_own_name_and_that_before_a_usual_header() {
        use TableKind::*;
        assert_eq!(
            found(Users, "", "Employee #,Worker,NAME,Status,E-mail"),
            "name=[2] external_id=[0] email=[4] active=[3]"
        );
        assert_eq!(
            found(Users, "name:Worker,active:", "Worker,name,Status"),
            "name=[0]"
        );

        assert_eq!(found(Users, "", "Surname,Given name"), "name=[1, 0]");
        assert_eq!(
            found(Companies, "", "CIK,Company ID,Client,Sector"),
            "name=[2] classes=[3]"
        );
        assert_eq!(
            found(Engagements, "", "Consultant,Client,End Date"),
            "user=[0] company=[1] last_day=[2]"
        );
        assert_eq!(
            found(Engagements, "", "user,company,End Date,ends_at"),
            "user=[0] company=[1] ends_at=[3]"
        );
    }
}
