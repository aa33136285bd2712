//! Journals and shards of `sweep dimension` from before its table had the column `evidence`. Their
//! rows are given an empty cell there.

use std::borrow::Cow;

/// The columns that a stored table has today.
pub fn columns(stored: &[String]) -> Vec<String> {
    let today = tables::DIMENSION.header();
    if stored == &today[..today.len() - 1] {
        today
    } else {
        stored.to_vec()
    }
}

/// CSV rows of a table with these columns, each with a cell for the last of them.
pub fn rows<'a>(columns: &[String], text: &'a [u8]) -> Cow<'a, [u8]> {
    if columns != tables::DIMENSION.header() {
        return text.into();
    }
    let mut wide = Vec::with_capacity(text.len());
    let mut is_quoted = false;
    let mut cells = 1;
    for &byte in text {
        match byte {
            b'"' => is_quoted = !is_quoted,
            b',' if !is_quoted => cells += 1,
            b'\n' if !is_quoted => {
                if cells + 1 == columns.len() {
                    wide.push(b',');
                }
                cells = 1;
            }
            _ => {}
        }
        wide.push(byte);
    }
    wide.into()
}
