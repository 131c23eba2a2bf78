//! Reading ods, which holds each cell's text as it was shown. Calamine is not used: it gives
//! neither that text nor merged cells, and it expands repeated cells before they can be counted.

use std::collections::HashSet;

use calamine::SheetVisible;

use super::{
    Archive, Choice,
    xml::{self, XmlAttributes, XmlNode},
};
use crate::{
    error::Result,
    tabular::grid::{Budget, Cell, Flaw, Merged, Sheet},
};

/// The most rows that a spreadsheet has. A file repeats its blank rows and cells up to that many.
const MAX_REPEATS: usize = 1 << 24;
const MAX_SPACES: usize = 1000;

pub fn read(archive: &mut Archive, choice: &mut Choice, budget: &mut Budget) -> Result<Vec<Sheet>> {
    let mut book = Book::default();
    xml::walk(archive, "content.xml", |node| {
        book.visit(node, choice, budget)
    })?;
    Ok(book.sheets)
}

#[derive(Default)]
struct Book {
    sheets: Vec<Sheet>,
    /// The style that is being defined.
    style: String,
    hiding_styles: HashSet<String>,
    striking_styles: HashSet<String>,
    table: Option<OpenTable>,
}

#[derive(Default)]
struct OpenTable {
    sheet: Sheet,
    merges: Vec<Merged>,
    rows_above: usize,
    row_repeats: usize,
    is_row_hidden: bool,
    /// The cells of the row so far that are not blank, each with its column.
    row: Vec<(usize, Cell)>,
    column: usize,
    cell: OpenCell,
    /// How deep the walk is in a comment or a drawing, whose text is not the cell's.
    asides: usize,
}

#[derive(Default)]
struct OpenCell {
    repeats: usize,
    /// A date or a boolean in the format's standard spelling, which is preferred to the shown text.
    value: Option<String>,
    text: Option<String>,
    /// The stored value, for a cell with no shown text, as in a file that no spreadsheet wrote.
    unshown: Option<String>,
    is_in_paragraph: bool,
    has_formula: bool,
    flaw: Option<Flaw>,
}

fn repeats(attributes: &XmlAttributes, name: &str) -> usize {
    attributes.number(name).unwrap_or(1).clamp(1, MAX_REPEATS)
}

/// Whether the text of a first day of a month, such as `Nov-25`, has a year and a month alone.
fn shows_no_day(text: &str) -> bool {
    let parts: Vec<_> = text
        .split(|c: char| !c.is_alphanumeric())
        .filter(|it| !it.is_empty())
        .collect();
    let is_year = |part: &&str| part.parse::<u16>().is_ok_and(|number| number > 12);
    parts.len() == 2 && parts.iter().any(is_year)
}

impl Book {
    fn visit(&mut self, node: XmlNode, choice: &mut Choice, budget: &mut Budget) -> Result<()> {
        match (node, &mut self.table) {
            (XmlNode::Close("table"), Some(table)) if table.asides == 0 => {
                for merged in &table.merges {
                    table.sheet.spread(merged, budget)?;
                }
                self.sheets
                    .extend(self.table.take().map(|table| table.sheet));
            }
            (node, Some(table)) => table.visit(node, &self.striking_styles, budget)?,
            (XmlNode::Open("style", attributes), None) => {
                self.style = attributes.get("name").unwrap_or_default()
            }
            (XmlNode::Open("table-properties", attributes), None)
                if attributes.get("display").as_deref() == Some("false") =>
            {
                self.hiding_styles.insert(self.style.clone());
            }
            (XmlNode::Open("text-properties", attributes), None)
                if attributes
                    .get("text-line-through-style")
                    .is_some_and(|line| line != "none") =>
            {
                self.striking_styles.insert(self.style.clone());
            }
            (XmlNode::Open("table", attributes), None) => {
                let name = attributes.get("name").unwrap_or_default();
                let is_hidden = attributes
                    .get("style-name")
                    .is_some_and(|style| self.hiding_styles.contains(&style));
                if choice.takes(
                    &name,
                    if is_hidden {
                        SheetVisible::Hidden
                    } else {
                        SheetVisible::Visible
                    },
                ) {
                    let sheet = Sheet {
                        name: Some(name),
                        ..Sheet::default()
                    };
                    self.table = Some(OpenTable {
                        sheet,
                        ..OpenTable::default()
                    });
                }
            }
            _ => {}
        }
        Ok(())
    }
}

impl OpenTable {
    fn visit(
        &mut self,
        node: XmlNode,
        striking_styles: &HashSet<String>,
        budget: &mut Budget,
    ) -> Result<()> {
        match node {
            XmlNode::Open("annotation" | "frame" | "custom-shape" | "shapes", _) => {
                self.asides += 1
            }
            XmlNode::Close("annotation" | "frame" | "custom-shape" | "shapes") => self.asides -= 1,
            _ if self.asides > 0 => {}
            XmlNode::Open("table-row", attributes) => {
                self.row_repeats = repeats(&attributes, "number-rows-repeated");
                self.is_row_hidden = attributes
                    .get("visibility")
                    .is_some_and(|visibility| visibility != "visible");
                self.column = 0;
            }
            XmlNode::Close("table-row") => self.close_row(budget)?,
            XmlNode::Open("table-cell" | "covered-table-cell", attributes) => {
                self.open_cell(&attributes, striking_styles)
            }
            XmlNode::Close("table-cell") => self.close_cell(budget)?,
            XmlNode::Close("covered-table-cell") => self.column += self.cell.repeats,
            XmlNode::Open("p" | "h", _) => {
                self.cell.is_in_paragraph = true;
                let line_break = if self.cell.text.is_some() { "\n" } else { "" };
                self.cell.add(line_break);
            }
            XmlNode::Close("p" | "h") => self.cell.is_in_paragraph = false,
            XmlNode::Open("s", attributes) => {
                let count = repeats(&attributes, "c").min(MAX_SPACES);
                budget.count_cells(count / 10)?;
                self.cell.add(&" ".repeat(count));
            }
            XmlNode::Open("span", attributes)
                if attributes
                    .get("style-name")
                    .is_some_and(|style| striking_styles.contains(&style)) =>
            {
                self.cell.flaw = self.cell.flaw.or(Some(Flaw::StruckOut));
            }
            XmlNode::Open("tab", _) => self.cell.add("\t"),
            XmlNode::Open("line-break", _) => self.cell.add("\n"),
            XmlNode::Text(text) if self.cell.is_in_paragraph => self.cell.add(text),
            _ => {}
        }
        Ok(())
    }

    fn open_cell(&mut self, attributes: &XmlAttributes, striking_styles: &HashSet<String>) {
        let rows = repeats(attributes, "number-rows-spanned");
        let columns = repeats(attributes, "number-columns-spanned");
        if rows > 1 || columns > 1 {
            let top = self.rows_above + 1;
            self.merges.push(Merged {
                rows: top..=top + rows - 1,
                columns: self.column..=self.column + columns - 1,
            });
        }

        let is_error = attributes.all("value-type").any(|kind| kind == "error");
        let is_struck_out = attributes
            .get("style-name")
            .is_some_and(|style| striking_styles.contains(&style));

        self.cell = OpenCell {
            repeats: repeats(attributes, "number-columns-repeated"),
            value: attributes
                .get("date-value")
                .or_else(|| attributes.get("boolean-value")),
            unshown: attributes
                .get("value")
                .or_else(|| attributes.get("string-value")),
            has_formula: attributes.get("formula").is_some(),
            flaw: is_error
                .then_some(Flaw::Error)
                .or(is_struck_out.then_some(Flaw::StruckOut)),
            ..OpenCell::default()
        };
    }

    fn close_cell(&mut self, budget: &mut Budget) -> Result<()> {
        let OpenCell {
            repeats,
            value,
            text,
            unshown,
            has_formula,
            flaw,
            ..
        } = std::mem::take(&mut self.cell);
        // A spreadsheet stores a typed month as its first day.
        let is_month = text.as_deref().is_some_and(shows_no_day);
        let value =
            value.map(
                |date| match date.trim_end_matches("T00:00:00").strip_suffix("-01") {
                    Some(month) if is_month => month.to_owned(),
                    _ => date,
                },
            );
        let cell = match value.or(text).or(unshown) {
            Some(text) if text.trim().is_empty() => Cell::default(),
            Some(text) => Cell {
                exact: text.into(),
                flaw,
            },
            None if has_formula => Cell::flawed("", Flaw::FormulaWithoutValue),
            None => Cell::default(),
        };

        if !cell.is_blank() {
            budget.count_cells((repeats - 1).saturating_mul(1 + cell.exact.len() / 10))?;
            self.row
                .extend((self.column..self.column + repeats).map(|column| (column, cell.clone())));
        }

        self.column += repeats;
        Ok(())
    }

    fn close_row(&mut self, budget: &mut Budget) -> Result<()> {
        let cells = std::mem::take(&mut self.row);
        let numbers = self.rows_above + 1..=self.rows_above + self.row_repeats;
        self.rows_above += self.row_repeats;
        if cells.is_empty() {
            return Ok(());
        }

        for number in numbers {
            self.sheet
                .hidden_rows
                .extend(self.is_row_hidden.then_some(number));
            for (column, cell) in &cells {
                self.sheet.put(number, *column, cell.clone(), budget)?;
            }
        }
        Ok(())
    }
}

impl OpenCell {
    fn add(&mut self, text: &str) {
        self.text.get_or_insert_default().push_str(text);
    }
}
