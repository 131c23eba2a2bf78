//! Reading xls, as Excel 97 to 2003 wrote it.

use std::io::{Cursor, Read};

use calamine::{Data, DataRef, Reader, SheetType, Xls, XlsError, XlsOptions};

use super::{Choice, biff::BookLayout, shown, unreadable};
use crate::{
    error::Result,
    footprint::{BYTE, MAX_VALUES},
    tabular::grid::{Budget, Epoch, MAX_BYTES, Merged, Sheet, too_large},
};

/// The memory that calamine takes for each cell of a sheet's rectangle, blank or not.
const BYTES_PER_CELL: usize = 32;

pub fn read(bytes: &[u8], choice: &mut Choice, budget: &mut Budget) -> Result<Vec<Sheet>> {
    budget.spend(bytes.len() * BYTE * 2)?;
    let layout = BookLayout::of(&workbook_stream(bytes)?)
        .ok_or_else(|| unreadable("it is damaged, or has a password"))?;

    // Calamine reads every sheet at once, and copies a shared text for each cell that has it.
    if layout.shared_characters > MAX_BYTES {
        return Err(too_large());
    }
    budget.spend(layout.shared_characters * BYTE)?;

    let mut options = XlsOptions::default();
    options.max_cells = MAX_VALUES.min(budget.left() / 2 / BYTES_PER_CELL);
    let mut book =
        Xls::new_with_options(Cursor::new(bytes), options).map_err(|cause| match cause {
            XlsError::CellLimitExceeded { .. } => too_large(),
            _ => unreadable(cause),
        })?;

    let mut sheets = Vec::new();
    for (index, listed) in book.sheets_metadata().to_vec().into_iter().enumerate() {
        if listed.typ == SheetType::WorkSheet && choice.takes(&listed.name, listed.visible) {
            sheets.push(sheet(&mut book, listed.name, index, &layout, budget)?);
        }
    }
    Ok(sheets)
}

fn workbook_stream(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(unreadable)?;
    let stream = file
        .open_stream("/Workbook")
        .map_err(|_| unreadable("it has a password, or is older than Excel 97"))?;

    let mut content = Vec::new();
    stream
        .take(bytes.len() as u64)
        .read_to_end(&mut content)
        .map_err(unreadable)?;
    Ok(content)
}

fn sheet(
    book: &mut Xls<Cursor<&[u8]>>,
    name: String,
    index: usize,
    layout: &BookLayout,
    budget: &mut Budget,
) -> Result<Sheet> {
    let range = book.worksheet_range(&name).map_err(unreadable)?;
    let merges = book.merge_cells_by_sheet_name(&name).map_err(unreadable)?;
    let mut sheet = Sheet {
        name: Some(name),
        hidden_rows: layout
            .sheets
            .get(index)
            .map(|sheet| sheet.hidden_rows.clone())
            .unwrap_or_default(),
        epoch: if book.has_1904_epoch() {
            Epoch::Of1904
        } else {
            Epoch::Of1900
        },
        ..Sheet::default()
    };

    let (top, left) = range.start().unwrap_or_default();
    for (down, across, value) in range.used_cells() {
        let row = top as usize + down;
        let column = left as usize + across;
        sheet.put(
            row + 1,
            column,
            shown::cell(&borrowed(value), layout.format(index, row, column)),
            budget,
        )?;
    }

    for merge in merges {
        let rows = merge.start.0 as usize + 1..=merge.end.0 as usize + 1;
        sheet.spread(
            &Merged {
                rows,
                columns: merge.start.1 as usize..=merge.end.1 as usize,
            },
            budget,
        )?;
    }
    Ok(sheet)
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Empty => DataRef::Empty,
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
            DataRef::SharedString(text)
        }
        Data::Int(whole) => DataRef::Int(*whole),
        Data::Float(number) => DataRef::Float(*number),
        Data::Bool(flag) => DataRef::Bool(*flag),
        Data::DateTime(time) => DataRef::DateTime(*time),
        Data::Error(error) => DataRef::Error(error.clone()),
    }
}
