//! Which column stands for which field. A request's own word comes first, then a saved layout, and
//! then the usual headers.

use std::{collections::BTreeMap, sync::Arc};

use foldhash::HashMap;

use super::{
    fields::{FIRST_NAME, LAST_NAME, TableField, TableKind},
    map::ColumnMap,
    options::ReadOptions,
    readable::ENGAGEMENT_HEADER,
};
use crate::{
    error::{Code, Fault, Place},
    policy::records::layout::{ColumnDecision, Layout, folded, tables::Meaning},
    text::{Name, excerpt, quoted, some_of},
};

/// Whether someone has decided about a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    /// Nobody has. The column may still be read, by its usual header.
    Open,
    /// It is read, or left out on purpose.
    Decided,
    /// It was left out together with others, and is judged again in each file.
    WithTheRest,
}

#[derive(Clone, Debug)]
pub struct Columns {
    kind: TableKind,
    pub map: ColumnMap,
    /// Repeated headers end in their position, as `Status (2)`.
    pub headers: Vec<Name>,
    /// Each header as the file has it, folded.
    plain: Vec<String>,
    pub standings: Vec<Standing>,
    pub layout: Option<Arc<Layout>>,
    /// The columns of each field.
    found: BTreeMap<TableField, Vec<usize>>,
    meanings: BTreeMap<usize, BTreeMap<String, Meaning>>,
    /// Each field or option that names a column which the file lacks, with the cause.
    pub absent: Vec<(&'static str, String)>,
    /// The columns that the layout reads and the file lacks.
    pub vanished: Vec<(TableField, String)>,
    /// Further columns whose headers stand for a field just as well as that of the column that is read.
    pub rivals: Vec<(usize, TableField)>,
}

fn numbered(headers: Vec<Name>, plain: &[String]) -> Vec<Name> {
    let mut counts: HashMap<&str, (usize, usize)> = HashMap::default();
    for header in plain {
        counts.entry(header).or_default().0 += 1;
    }

    let number = |(header, plain): (Name, &String)| match counts.get_mut(plain.as_str()) {
        Some((2.., seen)) if !plain.is_empty() => {
            *seen += 1;
            format!("{header} ({seen})").into()
        }
        _ => header,
    };
    headers.into_iter().zip(plain).map(number).collect()
}

impl Columns {
    pub fn find(kind: TableKind, options: &ReadOptions, headers: Vec<Name>) -> Self {
        let plain: Vec<_> = headers.iter().map(|header| folded(header)).collect();
        let as_written = headers.clone();
        let headers = numbered(headers, &plain);
        let keys: Vec<_> = headers.iter().map(|header| folded(header)).collect();
        let mut columns = Self {
            kind,
            map: options.map.clone(),
            standings: vec![Standing::Open; headers.len()],
            layout: options.layout_for(&keys),
            headers,
            plain,
            found: BTreeMap::new(),
            meanings: BTreeMap::new(),
            absent: Vec::new(),
            vanished: Vec::new(),
            rivals: Vec::new(),
        };

        for (field, chosen) in &options.map.0 {
            for header in chosen {
                let decision = ColumnDecision {
                    header: header.clone(),
                    field: Some(*field),
                    ..ColumnDecision::default()
                };
                columns.take_stated(field.name(), &decision, &keys, &as_written);
            }
        }
        for decision in &options.decisions {
            columns.take_stated("leave_out", decision, &keys, &as_written);
        }
        columns.follow_layout(&keys);
        columns.leave_out_own_numbers();
        columns.take_usual(options.is_for_areas);

        for (_, found) in columns.found.iter().filter(|(field, _)| field.is_status()) {
            for column in found {
                columns
                    .meanings
                    .entry(*column)
                    .or_default()
                    .extend(options.values.clone());
            }
        }
        columns
    }

    fn decide(&mut self, column: usize, decision: &ColumnDecision) {
        self.standings[column] = if decision.with_the_rest {
            Standing::WithTheRest
        } else {
            Standing::Decided
        };
        if let Some(field) = decision.field {
            self.found.entry(field).or_default().push(column);
            self.meanings.insert(column, decision.values.clone());
        }
    }

    /// Follows the request's own word on a column. `option` is where the request says so.
    fn take_stated(
        &mut self,
        option: &'static str,
        decision: &ColumnDecision,
        keys: &[String],
        as_written: &[Name],
    ) {
        let wanted = folded(&decision.header);
        let all = || 0..keys.len();
        let mut matching: Vec<_> = all().filter(|column| keys[*column] == wanted).collect();
        if matching.is_empty() {
            matching.extend(all().filter(|column| as_written[*column] == decision.header.trim()));
        }

        if let [column] = matching[..] {
            return self.decide(column, decision);
        }
        let header = quoted(&decision.header);
        self.absent.push((option, match self.plain.contains(&wanted) {
            true => format!("several columns have the header {header}; choose one by its position, as in {} (2)", excerpt(&decision.header)),
            false => format!("the file has no column {header}; its headers are: {}", self.listed()),
        }));
    }

    fn follow_layout(&mut self, keys: &[String]) {
        let Some(layout) = self.layout.clone() else {
            return;
        };
        let stated_fields: Vec<_> = self
            .found
            .keys()
            .chain(self.map.0.keys())
            .copied()
            .collect();
        let stated = self.standings.clone();

        for decision in &layout.doc.columns {
            let wanted = folded(&decision.header);
            let field = decision
                .field
                .filter(|field| !stated_fields.contains(field));
            match (keys.iter().position(|key| *key == wanted), field) {
                (Some(column), _) if stated[column] == Standing::Open => self.decide(
                    column,
                    &ColumnDecision {
                        field,
                        ..decision.clone()
                    },
                ),
                // The layout's meanings still hold if the request reads the column as the layout does.
                (Some(column), _)
                    if decision
                        .field
                        .is_some_and(|it| self.of(it).contains(&column)) =>
                {
                    let meanings = self.meanings.entry(column).or_default();
                    *meanings = decision
                        .values
                        .clone()
                        .into_iter()
                        .chain(meanings.clone())
                        .collect();
                }
                (None, Some(field)) => self.vanished.push((field, decision.header.clone())),
                _ => {}
            }
        }
    }

    /// The numbers in the dashboard's own download could otherwise be taken for people's ids.
    fn leave_out_own_numbers(&mut self) {
        let is_own_download = self.headers.iter().map(Name::as_str).eq(ENGAGEMENT_HEADER);
        if self.kind == TableKind::Engagements && is_own_download {
            self.standings[0] = Standing::Decided;
        }
    }

    fn take_usual(&mut self, is_for_areas: bool) {
        let (kind, map) = (self.kind, self.map.clone());
        let is_sought = |field: &TableField| {
            !map.0.contains_key(field) && (is_for_areas || !TableField::OF_GRID.contains(field))
        };
        let sought = kind.fields().filter(is_sought);

        // A file may have several kinds of company id, and many things that it calls a period.
        let by_own_name = sought
            .clone()
            .filter(|field| !matches!(field, TableField::CompanyId | TableField::Period));
        for field in by_own_name {
            self.take_among(field, &field.name().replace('_', ""));
        }

        for field in sought {
            let has_last_day = self.has(TableField::LastDay) || self.has(TableField::Inactive);
            for usual in kind
                .usual_headers(field)
                .iter()
                .filter(|_| field != TableField::Rehired || has_last_day)
            {
                self.take_among(field, usual);
            }
            if matches!(
                (kind, field),
                (TableKind::Users, TableField::Name) | (_, TableField::User)
            ) && let ([first], [last]) = (
                &self.open_among(FIRST_NAME)[..],
                &self.open_among(LAST_NAME)[..],
            ) {
                self.found.entry(field).or_insert(vec![*first, *last]);
            }
        }
    }

    pub fn is_headed(&self, column: usize, usual: &str) -> bool {
        usual
            .split_whitespace()
            .any(|header| header == self.plain[column])
    }

    /// The columns with one of these headers that are neither read nor decided.
    pub fn open_among(&self, usual: &str) -> Vec<usize> {
        let is_open =
            |column: &usize| self.standings[*column] == Standing::Open && !self.reads(*column);
        (0..self.headers.len())
            .filter(|column| self.is_headed(*column, usual))
            .filter(is_open)
            .collect()
    }

    fn take_among(&mut self, field: TableField, usual: &str) {
        let has_other_end = field == TableField::LastDay
            && usual != "lastday"
            && self.is_settled(TableField::EndsAt);
        if self.has(field) || has_other_end {
            return;
        }

        let mut matching = self.open_among(usual);
        // Every column of classes is read, since a class that is left out loses bars.
        if field != TableField::Classes {
            let others = matching.drain(matching.len().min(1)..);
            self.rivals.extend(others.map(|column| (column, field)));
        }
        if !matching.is_empty() {
            self.found.insert(field, matching);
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
    pub fn is_settled(&self, field: TableField) -> bool {
        self.has(field) || self.map.leaves_out(field)
    }

    pub fn reads(&self, column: usize) -> bool {
        self.found.values().any(|columns| columns.contains(&column))
    }

    /// The meanings that someone has given to a column's values.
    pub fn meanings(&self, column: usize) -> BTreeMap<String, Meaning> {
        self.meanings.get(&column).cloned().unwrap_or_default()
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
        (0..self.headers.len())
            .filter(|column| !self.reads(*column) && !self.headers[*column].is_empty())
    }

    pub fn missing(&self) -> impl Iterator<Item = TableField> {
        // A list of companies may do without classes, if someone has said so.
        let needs_no_classes = self.is_settled(TableField::Classes) || self.layout.is_some();
        let is_met = move |field: &TableField| {
            self.has(*field) || (*field == TableField::Classes && needs_no_classes)
        };
        let required = self.kind.required().iter();
        required
            .filter(move |group| !group.iter().any(is_met))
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
}
