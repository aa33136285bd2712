//! A table whose first row names its columns, such as one of results, with its cells as text.

use csv::{ReaderBuilder, StringRecord};
use recording::{ErrorKind, Result, fail, list};

use super::cells::{decimal_mark, is_grouped, is_number};
use super::workbook;

/// The rows of a table in any encoding, packing and separator that an import takes.
///
/// Decimal commas become points, except in the columns `verbatim`. No other cell is changed.
pub fn text_records(bytes: &[u8], verbatim: &[&str]) -> Result<Vec<StringRecord>> {
    let text = text_of(&crate::unpack::gunzip(bytes.to_vec())?)?;
    let (text, separator) = match *text.as_bytes() {
        [b's', b'e', b'p', b'=', separator, b'\r' | b'\n', ..] => (&text[5..], separator),
        _ => (&text[..], separator_of(&text)),
    };
    let mut records = Vec::new();
    for record in reader(text, separator).records() {
        records.push(
            record.map_err(|error| {
                ErrorKind::Malformed.because(error.to_string(), "save it as CSV")
            })?,
        );
    }
    if let [header, rows @ ..] = &mut records[..] {
        let is_free: Vec<bool> = header
            .iter()
            .map(|name| !verbatim.contains(&name))
            .collect();
        if has_decimal_commas(rows, &is_free) {
            for row in rows {
                *row = with_points(row, &is_free)?;
            }
        }
    }
    Ok(records)
}

fn text_of(bytes: &[u8]) -> Result<String> {
    if !workbook::is_workbook(bytes) {
        return crate::text::decode_text(bytes);
    }
    let mut sheets = workbook::sheets(bytes)?;
    if sheets.len() > 1 {
        fail!(
            Malformed,
            "the workbook has several sheets: {}", list(sheets.iter().map(|sheet| &sheet.0));
            "save the table's sheet by itself"
        );
    }
    sheets.remove(0).1
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes())
}

/// The first that follows a name, since later names may be the user's and hold any of them.
fn separator_of(text: &str) -> u8 {
    text.bytes()
        .find(|byte| b",;\t|".contains(byte))
        .unwrap_or(b',')
}

fn has_decimal_commas(rows: &[StringRecord], is_free: &[bool]) -> bool {
    let mut free = StringRecord::new();
    for row in rows {
        for (cell, _) in row.iter().zip(is_free).filter(|(_, is_free)| **is_free) {
            free.push_field(cell.trim());
        }
    }
    decimal_mark(&[free]) == ','
}

fn with_points(row: &StringRecord, is_free: &[bool]) -> Result<StringRecord> {
    let mut changed = StringRecord::new();
    for (column, cell) in row.iter().enumerate() {
        if is_free.get(column) != Some(&true) || !is_number(cell.trim()) {
            changed.push_field(cell);
        } else if cell.contains('.') && is_grouped(cell.trim()) {
            fail!(
                Malformed,
                "line {}: in `{cell}`, decimals cannot be told from thousands",
                row.position().map_or(0, csv::Position::line);
                "save all numbers with a decimal point, and without thousands separators"
            );
        } else {
            changed.push_field(&cell.replace(',', "."));
        }
    }
    changed.set_position(row.position().cloned());
    Ok(changed)
}
