//! The sheets of an `.xlsx` workbook, each as the CSV text that holds the same cells.

use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, Xlsx};
use recording::{Error, ErrorKind, Result, fail};

use crate::unpack::{self, MAX_UNPACKED};

/// The most cells, empty ones included, up to a sheet's last row and column.
const MAX_CELLS: u64 = 50_000_000;

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(unpack::ZIP) || bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    ErrorKind::Malformed.because(
        format!("this cannot be read as an .xlsx workbook: {error}"),
        "save the sheet as .xlsx without a password, or as CSV",
    )
}

/// The name and text of each sheet that is not empty. There is at least one.
pub(super) fn sheets(bytes: &[u8]) -> Result<Vec<(String, Result<String>)>> {
    if !bytes.starts_with(unpack::ZIP) {
        return Err(unreadable("it is an older or an encrypted one"));
    }
    unpack::check_archive(bytes)?;
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut sheets = Vec::new();
    for name in book.sheet_names() {
        let text = sheet(&mut book, &name);
        if !text.as_ref().is_ok_and(String::is_empty) {
            sheets.push((name, text));
        }
    }
    if sheets.is_empty() {
        fail!(Malformed, "the workbook is empty"; "export it again");
    }
    Ok(sheets)
}

fn sheet(book: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> Result<String> {
    let mut reader = book.worksheet_cells_reader(name).map_err(unreadable)?;
    let mut cells = std::collections::BTreeMap::new();
    let mut size = 0;
    while let Some(cell) = reader.next_cell().map_err(unreadable)? {
        let text = text(cell.get_value());
        size += text.len() as u64;
        unpack::refuse_past(size, MAX_UNPACKED)?;
        if !text.is_empty() {
            cells.insert(cell.get_position(), text);
        }
    }
    let Some(&(last_row, _)) = cells.keys().next_back() else {
        return Ok(String::new());
    };
    let last_column = cells.keys().map(|at| at.1).max().unwrap_or(0);
    if (u64::from(last_row) + 1).saturating_mul(u64::from(last_column) + 1) > MAX_CELLS {
        fail!(
            TooLarge,
            "the sheet spans more than the limit of {MAX_CELLS} cells";
            "save it as CSV"
        );
    }
    let mut csv = String::new();
    for row in 0..=last_row {
        for column in 0..=last_column {
            csv += cells.get(&(row, column)).map_or("", String::as_str);
            csv.push(if column == last_column { '\n' } else { ',' });
        }
    }
    Ok(csv)
}

fn text(value: &DataRef) -> String {
    let quoted = |text: &str| match text {
        "" => String::new(),
        text => format!("\"{}\"", text.replace('"', "\"\"")),
    };
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::SharedString(text) => quoted(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        DataRef::DateTime(time) => stamp(time),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// A spreadsheet counts days. Times of day that were added up past midnight count on from day 1.
fn stamp(time: &ExcelDateTime) -> String {
    let days = time.as_f64();
    if !(0.0..3e6).contains(&days) {
        return format!("{days} days");
    }
    if time.is_duration() || days < 60.0 {
        let micros = (days * 86_400e6).round() as u64;
        let seconds = micros / 1_000_000;
        let minutes = seconds / 60;
        return format!(
            "{}:{:02}:{:02}.{:06}",
            minutes / 60,
            minutes % 60,
            seconds % 60,
            micros % 1_000_000
        );
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    // Rounding can give 1000 ms, and a clock may show second 60.
    let second = f64::from(second) + f64::from(milli) / 1000.0;
    format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:06.3}")
}
