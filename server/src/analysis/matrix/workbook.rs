//! The whole grouped matrix as a workbook, with the people of each row and the objects of each column.

use rust_xlsxwriter::{Format, FormatAlign, Workbook, Worksheet, XlsxError};

use super::{
    groups::{Access, Groups},
    sheet::Heading,
};
use crate::{
    error::{Code, Result},
    parallel::checkpoint,
};

const MAX_CELLS: usize = 1_000_000;
const KEY: &str = "R is read, W is write, and C is create files in it. An empty cell is no access. \
                   Letters in brackets would be a first access.";
/// The sheet's row of the columns' numbers. Their titles follow, and then the cells.
const NUMBERS_ROW: u32 = 3;
/// The sheet's first column of cells. Before it are a row's number, its title and its size.
const FIRST_COLUMN: u16 = 3;

impl Groups<'_> {
    /// `about` says whose matrix this is, and of which moment.
    pub fn workbook(&self, about: &str) -> Result<Vec<u8>> {
        let too_large = |cause: String| {
            Code::TooLarge.because(format!(
                "this matrix does not fit a workbook ({cause}); filter it by people or objects first"
            ))
        };
        let (rows, columns) = (self.rows.len(), self.columns.len());
        if rows * columns > MAX_CELLS {
            return Err(too_large(format!(
                "it has {rows} rows and {columns} columns"
            )));
        }
        self.write(about)
            .map_err(|cause| too_large(cause.to_string()))
    }

    fn write(&self, about: &str) -> Result<Vec<u8>, XlsxError> {
        let mut book = Workbook::new();
        self.write_cells(book.add_worksheet().set_name("Matrix")?, about)?;

        let people = self.rows.iter().map(|row| {
            let names = row.members.iter().map(|member| member.name.as_str());
            (Heading::of_row(self.org, row), names.collect())
        });
        let sheet = book.add_worksheet().set_name("People")?;
        write_members(sheet, ["Person or login", "Row", "Row's title"], people)?;

        let objects = self.columns.iter().map(|column| {
            let names = column.objects.iter().map(|object| object.name.as_str());
            (Heading::of_column(self.org, column), names.collect())
        });
        let sheet = book.add_worksheet().set_name("Objects")?;
        write_members(sheet, ["Object", "Column", "Column's title"], objects)?;
        book.save_to_buffer()
    }

    fn write_cells(&self, sheet: &mut Worksheet, about: &str) -> Result<(), XlsxError> {
        let bold = Format::new().set_bold();
        let centred = Format::new().set_align(FormatAlign::Center);
        let upright = centred.clone().set_bold().set_rotation(90);
        let tinted = |colour: u32| centred.clone().set_background_color(colour);
        let (both, read, write) = (tinted(0xd9_f2e3), tinted(0xdc_e9fd), tinted(0xfd_eecb));
        let format_of = |access: Access| match (access.read, access.write) {
            (true, true) => &both,
            (true, false) => &read,
            (false, _) => &write,
        };

        sheet.write_string_with_format(0, 0, about, &bold)?;
        sheet.write_string(1, 0, KEY)?;
        sheet.write_row_with_format(NUMBERS_ROW + 1, 0, ["Row", "Who", "People"], &bold)?;
        sheet
            .set_column_width(1, 44)?
            .set_row_height(NUMBERS_ROW + 1, 170)?;
        sheet.set_freeze_panes(NUMBERS_ROW + 2, FIRST_COLUMN)?;

        for (x, column) in (FIRST_COLUMN..=u16::MAX).zip(&self.columns) {
            let title = Heading::of_column(self.org, column).title();
            sheet.write_number_with_format(NUMBERS_ROW, x, x - FIRST_COLUMN + 1, &centred)?;
            sheet.write_string_with_format(NUMBERS_ROW + 1, x, title, &upright)?;
            sheet.set_column_width(x, 6.5)?;
        }
        for (number, row) in (1..).zip(&self.rows) {
            let y = NUMBERS_ROW + 1 + number;
            sheet.write_number(y, 0, number)?;
            sheet.write_string(y, 1, Heading::of_row(self.org, row).title())?;
            sheet.write_number(y, 2, row.members.len() as f64)?;

            let cells = (FIRST_COLUMN..=u16::MAX).zip(self.cells_of(row));
            for (x, access) in cells.filter(|(_, access)| !access.is_none()) {
                sheet.write_string_with_format(y, x, access.letters(), format_of(access))?;
            }
        }
        Ok(())
    }
}

/// Lists each member with the number and the title of its row or column.
fn write_members<'a>(
    sheet: &mut Worksheet,
    header: [&str; 3],
    groups: impl Iterator<Item = (Heading, Vec<&'a str>)>,
) -> Result<(), XlsxError> {
    sheet.write_row_with_format(0, 0, header, &Format::new().set_bold())?;
    sheet
        .set_freeze_panes(1, 0)?
        .set_column_width(0, 36)?
        .set_column_width(2, 60)?;

    let mut y = 0;
    for (number, (heading, names)) in (1_u32..).zip(groups) {
        checkpoint();
        let title = heading.title();
        for name in names {
            y += 1;
            sheet.write_string(y, 0, name)?.write_number(y, 1, number)?;
            sheet.write_string(y, 2, &title)?;
        }
    }
    Ok(())
}
