//! Splits text into rows of cells, at the separator that the text itself shows.

use csv::{ReaderBuilder, StringRecord};

use super::cells::{is_grouped, is_number};
use crate::stamp::Stamp;

/// How many rows the separator and the header are found from.
pub(super) const SAMPLE: usize = 200;

pub(super) struct Row {
    /// From 1.
    pub line: u64,
    /// How many lines without anything on them come just before it.
    pub blanks_before: u64,
    cells: StringRecord,
}

impl Row {
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(str::trim)
    }

    /// Empty past the row's end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default().trim()
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    /// A spreadsheet's `#N/A` and `#DIV/0!` are values.
    pub fn is_comment(&self) -> bool {
        let first = self.cell(0);
        first.starts_with('#')
            && !first.starts_with("#N")
            && !first.ends_with('!')
            && self.is_prose()
    }

    /// `#3` may be a label, as long as cells follow it.
    fn is_prose(&self) -> bool {
        self.cell(0).starts_with("# ") || self.filled() == 1
    }

    /// Only a quotation mark that is never closed takes in the file's last line end.
    pub fn has_open_quote(&self) -> bool {
        self.cells.as_slice().ends_with('\n')
    }
}

pub(super) struct Sheet {
    text: String,
    separator: u8,
}

impl Sheet {
    pub fn new(mut text: String) -> Self {
        if text.contains('\r') {
            text = text
                .replace("\r\r\n", "\n")
                .replace("\r\n", "\n")
                .replace('\r', "\n");
        }
        if !text.ends_with('\n') {
            text.push('\n');
        }
        if let [b's', b'e', b'p', b'=', separator, b'\n', ..] = *text.as_bytes() {
            // Excel's hint. Its line end stays, so that lines keep their numbers.
            text.replace_range(..5, "");
            return Self { text, separator };
        }
        // The right separator sets the most numbers apart. In a tie a comma is a decimal one: the
        // last wins.
        let numbers = |separator: &u8| -> usize {
            let count = |row: Row| {
                row.cells()
                    .filter(|cell| {
                        is_number(cell) || is_grouped(cell) || Stamp::parse(cell).is_some()
                    })
                    .count()
            };
            rows(&text, *separator)
                .take(SAMPLE)
                .filter(|row| row.width() > 1)
                .map(count)
                .sum()
        };
        let scored = [b',', b'|', b';', b'\t'].map(|separator| (numbers(&separator), separator));
        match scored.into_iter().max_by_key(|(numbers, _)| *numbers) {
            Some((1.., separator)) => Self { text, separator },
            _ if is_aligned(&text) => {
                Self { text: text.lines().map(tabbed).collect(), separator: b'\t' }
            }
            _ => Self { text, separator: b',' },
        }
    }

    /// Text that is known to have commas between its cells.
    pub fn with_commas(text: String) -> Self {
        Self { text, separator: b',' }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row> {
        rows(&self.text, self.separator)
    }
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    // Valid text in memory, split at an ASCII byte into rows of any length, cannot fail.
    reader.into_records().flatten().map(|cells| {
        let (line, byte) = cells
            .position()
            .map_or((0, 0), |position| (position.line(), position.byte() as usize));
        let rest = text.as_bytes().get(byte..).unwrap_or_default();
        let blanks_before = rest.iter().take_while(|&&byte| byte == b'\n').count() as u64;
        Row { line: line + blanks_before, blanks_before, cells }
    })
}

/// Whether spaces set numbers apart, as NumPy's `savetxt` and MATLAB's `save -ascii` write them.
fn is_aligned(text: &str) -> bool {
    let last = text
        .lines()
        .filter(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .take(SAMPLE)
        .last();
    last.is_some_and(|line| {
        line.split_whitespace().count() > 1 && line.split_whitespace().any(is_number)
    })
}

fn tabbed(line: &str) -> String {
    let (mark, rest) = line
        .strip_prefix('#')
        .map_or(("", line), |rest| ("# ", rest));
    format!("{mark}{}\n", rest.split_whitespace().collect::<Vec<_>>().join("\t"))
}
