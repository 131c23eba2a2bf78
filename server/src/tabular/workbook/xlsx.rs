//! Reading xlsx. Calamine gives values and styles. Merged cells, hidden rows and formulas with no
//! stored value take one more pass, over the sheet's XML.

use std::{
    collections::{HashMap, HashSet},
    io::Cursor,
};

use calamine::{Reader, SheetType, Style, Xlsx};

use super::{
    Archive, Choice, shown, unreadable, xml,
    xml::{XmlAttributes, XmlNode},
};
use crate::{
    error::Result,
    tabular::grid::{Budget, Cell, Epoch, Flaw, Merged, Sheet},
};

const MAX_SHEETS: usize = 1000;
const MAX_COLUMNS: usize = 16_384;

pub fn read(
    bytes: &[u8],
    archive: &mut Archive,
    choice: &mut Choice,
    budget: &mut Budget,
) -> Result<Vec<Sheet>> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let listed = book.sheets_metadata().to_vec();
    if listed.len() > MAX_SHEETS {
        return Err(unreadable(format!("it has more than {MAX_SHEETS} sheets")));
    }
    let mut parts = sheet_parts(archive)?;
    let struck = struck_strings(archive)?;

    let mut sheets = Vec::new();
    for listed in listed
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
    {
        if choice.takes(&listed.name, listed.visible) {
            let part = parts
                .remove(&listed.name)
                .ok_or_else(|| unreadable("a sheet has no part of its own"))?;
            let mut sheet = values(&mut book, &listed.name, budget)?;
            add_layout(archive, &part, &struck, &mut sheet, budget)?;
            sheets.push(sheet);
        }
    }

    Ok(sheets)
}

fn values(book: &mut Xlsx<Cursor<&[u8]>>, name: &str, budget: &mut Budget) -> Result<Sheet> {
    let epoch = if book.has_1904_epoch() {
        Epoch::Of1904
    } else {
        Epoch::Of1900
    };

    let mut sheet = Sheet {
        name: Some(name.to_owned()),
        epoch,
        ..Sheet::default()
    };
    let mut reader = book.worksheet_cells_reader(name).map_err(unreadable)?;
    let mut formats = HashMap::new();

    while let Some((stored, style_id)) = reader.next_cell_with_style_id().map_err(unreadable)? {
        let style = reader.styles().get(style_id);
        let format = formats
            .entry(style.map(|_| style_id))
            .or_insert_with(|| shown::number_format(&style?.number_format.as_ref()?.format_code));
        let mut cell = shown::cell(stored.get_value(), format.as_ref());
        if style.is_some_and(is_struck_out) && !cell.is_blank() {
            cell.flaw = cell.flaw.or(Some(Flaw::StruckOut));
        }

        let (row, column) = stored.get_position();
        sheet.put(row as usize + 1, column as usize, cell, budget)?;
    }
    Ok(sheet)
}

fn is_struck_out(style: &Style) -> bool {
    style
        .font
        .as_ref()
        .is_some_and(|font| font.has_strikethrough())
}

fn is_on(attributes: &XmlAttributes) -> bool {
    !matches!(attributes.get("val").as_deref(), Some("0" | "false"))
}

/// The numbers of the shared texts of which some part is struck out.
fn struck_strings(archive: &mut Archive) -> Result<HashSet<usize>> {
    let is_it = |name: &str| name.to_ascii_lowercase().ends_with("sharedstrings.xml");
    let part = archive.file_names().flatten().find(|name| is_it(name));
    let mut struck = HashSet::new();
    let Some(part) = part.map(|name| name.replace('\\', "/")) else {
        return Ok(struck);
    };

    let mut number = 0;
    xml::walk(archive, &part, |node| {
        match node {
            XmlNode::Open("strike", attributes) if is_on(&attributes) => {
                struck.insert(number);
            }
            XmlNode::Close("si") => number += 1,
            _ => {}
        }
        Ok(())
    })?;
    Ok(struck)
}

/// Where in the archive each sheet is, by its name.
fn sheet_parts(archive: &mut Archive) -> Result<HashMap<String, String>> {
    let mut book = "xl/workbook.xml".to_owned();
    // If `_rels/.rels` is missing or unreadable, the workbook is looked for in its usual place.
    let _ = xml::walk(archive, "_rels/.rels", |node| {
        if let XmlNode::Open("Relationship", attributes) = node
            && attributes
                .get("Type")
                .is_some_and(|kind| kind.ends_with("/officeDocument"))
            && let Some(target) = attributes.get("Target")
        {
            book = target.trim_start_matches('/').to_owned();
        }
        Ok(())
    });

    let (folder, file) = book.split_at(book.rfind('/').map_or(0, |slash| slash + 1));

    let mut names = HashMap::new();
    xml::walk(archive, &book, |node| {
        if let XmlNode::Open("sheet", attributes) = node {
            names.extend(attributes.get("id").zip(attributes.get("name")));
        }
        Ok(())
    })?;

    let mut by_part = HashMap::new();
    xml::walk(archive, &format!("{folder}_rels/{file}.rels"), |node| {
        if let XmlNode::Open("Relationship", attributes) = node
            && let Some(name) = attributes.get("Id").and_then(|id| names.remove(&id))
            && let Some(target) = attributes.get("Target")
        {
            let part = match target.strip_prefix('/') {
                Some(absolute) => absolute.to_owned(),
                None if target.starts_with(folder) => target,
                None => format!("{folder}{target}"),
            };
            by_part.insert(part.to_ascii_lowercase(), name);
        }
        Ok(())
    })?;

    Ok(by_part
        .into_iter()
        .map(|(part, name)| (name, part))
        .collect())
}

/// The cell that the walk is in.
#[derive(Default)]
struct CellScan {
    row: usize,
    column: usize,
    has_formula: bool,
    /// Whether the cell's type is text. An empty value counts as a value only for such a cell.
    is_text: bool,
    is_shared: bool,
    is_in_value: bool,
    has_value: bool,
}

fn add_layout(
    archive: &mut Archive,
    part: &str,
    struck: &HashSet<usize>,
    sheet: &mut Sheet,
    budget: &mut Budget,
) -> Result<()> {
    let mut row = 0;
    let mut next_column = 0;
    let mut cell = CellScan::default();

    xml::walk(archive, part, |node| {
        match node {
            XmlNode::Open("row", attributes) => {
                row = attributes.number("r").unwrap_or(row + 1);
                next_column = 0;
                let is_hidden = matches!(attributes.get("hidden").as_deref(), Some("1" | "true"));
                sheet.hidden_rows.extend(is_hidden.then_some(row));
            }
            XmlNode::Open("c", attributes) => {
                let (row, column) = attributes
                    .get("r")
                    .and_then(|name| position(&name))
                    .unwrap_or((row, next_column));
                let kind = attributes.get("t").unwrap_or_default();
                cell = CellScan {
                    row,
                    column,
                    is_text: kind == "str" || kind == "inlineStr",
                    is_shared: kind == "s",
                    ..CellScan::default()
                };
                next_column = column + 1;
            }
            XmlNode::Open("f", _) => cell.has_formula = true,
            XmlNode::Open("v" | "is", _) => {
                cell.is_in_value = true;
                cell.has_value = cell.is_text;
            }
            XmlNode::Open("strike", attributes) if cell.is_in_value && is_on(&attributes) => {
                sheet.strike(cell.row, cell.column)
            }
            XmlNode::Text(text) if cell.is_in_value => {
                cell.has_value = true;
                if cell.is_shared && text.parse().is_ok_and(|it| struck.contains(&it)) {
                    sheet.strike(cell.row, cell.column);
                }
            }
            XmlNode::Close("v" | "is") => cell.is_in_value = false,
            XmlNode::Close("c") if cell.has_formula && !cell.has_value => {
                sheet.put(
                    cell.row,
                    cell.column,
                    Cell::flawed("", Flaw::FormulaWithoutValue),
                    budget,
                )?;
            }
            XmlNode::Open("mergeCell", attributes) => {
                if let Some(merged) = attributes.get("ref").and_then(|range| merged(&range)) {
                    sheet.spread(&merged, budget)?;
                }
            }
            _ => {}
        }
        Ok(())
    })
}

/// Parses a cell name such as `B7` into its row, from 1, and its column, from 0.
fn position(name: &str) -> Option<(usize, usize)> {
    let (letters, digits) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
    let add_letter = |column: usize, letter: char| {
        let value = letter.to_digit(36)?.checked_sub(9)? as usize;
        Some(column * 26 + value).filter(|column| *column <= MAX_COLUMNS)
    };
    let column = letters.chars().try_fold(0, add_letter)?.checked_sub(1)?;
    Some((digits.parse().ok()?, column))
}

fn merged(range: &str) -> Option<Merged> {
    let (first, last) = range.split_once(':')?;
    let (top, left) = position(first)?;
    let (bottom, right) = position(last)?;
    Some(Merged {
        rows: top..=bottom,
        columns: left..=right,
    })
}
