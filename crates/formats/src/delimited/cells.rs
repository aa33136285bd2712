//! What the cells of a text table mean: numbers in either decimal style, missing values, or text.

use csv::StringRecord;
use recording::{Column, Result, fail};

const MISSING: [&str; 9] = ["", "-", "na", "n/a", "nan", "#n/a", "<na>", "null", "none"];

pub(crate) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Whether a cell is a number with a decimal point or a decimal comma.
pub(super) fn is_number(cell: &str) -> bool {
    !is_missing(cell) && (number(cell, '.').is_some() || number(cell, ',').is_some())
}

pub(super) fn is_text(cell: &str) -> bool {
    !is_missing(cell) && !is_number(cell)
}

/// NaN for a missing value.
fn number(cell: &str, decimal: char) -> Option<f64> {
    if decimal == '.'
        && let Ok(number) = cell.parse()
    {
        return Some(number);
    }
    if is_missing(cell) {
        return Some(f64::NAN);
    }
    if decimal == ',' && cell.contains('.') {
        return None;
    }
    cell.replace(decimal, ".").replace('−', "-").parse().ok()
}

/// Whether the mark in a number such as `1,234` could as well set off thousands.
fn could_be_thousands(cell: &str, mark: char) -> bool {
    cell.trim_start_matches(['-', '+', '−'])
        .split_once(mark)
        .is_some_and(|(whole, part)| {
            let digits = part.bytes().all(|byte| byte.is_ascii_digit());
            (1..=3).contains(&whole.len()) && !whole.starts_with('0') && part.len() == 3 && digits
        })
}

/// The decimal mark of a table: a comma if some number can only be read so, and none only with a
/// point.
pub(super) fn decimal_mark(columns: &[StringRecord]) -> char {
    let shows = |mark: char| {
        let mut cells = columns
            .iter()
            .filter(|column| column.as_slice().contains(mark))
            .flatten();
        cells.any(|cell| {
            cell.contains(mark) && number(cell, mark).is_some() && !could_be_thousands(cell, mark)
        })
    };
    if shows(',') && !shows('.') { ',' } else { '.' }
}

/// The cells of one column, with the line of each.
pub(super) struct Cells<'a> {
    pub name: &'a str,
    pub cells: &'a StringRecord,
    pub lines: &'a [u64],
    pub decimal: char,
}

impl Cells<'_> {
    /// Numbers or text. Numbers with some text among them are an error, since a typing slip must
    /// not hide a column.
    pub fn column(&self) -> Result<Column> {
        if let Some(numbers) = self
            .cells
            .iter()
            .map(|cell| number(cell, self.decimal).or(truth(cell)))
            .collect()
        {
            return Ok(Column::Numbers(numbers));
        }
        let numbers = self
            .cells
            .iter()
            .filter(|cell| is_number(cell) || is_grouped(cell))
            .count();
        let mut cells = self.cells.iter().zip(self.lines);
        let name = self.name;
        match cells
            .find(|(cell, _)| number(cell, self.decimal).is_none())
            .filter(|_| numbers > 0)
        {
            None => Ok(self.text()),
            Some((cell, line)) if is_number(cell) || is_grouped(cell) => {
                fail!(
                    Malformed,
                    "line {line}: `{name}` is `{cell}`, in which decimals cannot be told from \
                     thousands";
                    "save all numbers with a decimal point, and without thousands separators"
                )
            }
            Some((cell, line)) => {
                let cell: String = cell.chars().take(40).collect();
                fail!(
                    Malformed,
                    "line {line}: `{name}` is `{cell}`, which is not a number, though other cells \
                     of that column are";
                    "write a plain number there, or leave the cell empty if it is missing; remove \
                     rows that are not data"
                )
            }
        }
    }

    /// Whether the cells are labels such as `007`, which would change if they were read as numbers.
    pub fn are_padded(&self) -> bool {
        self.cells
            .as_slice()
            .bytes()
            .all(|byte| byte.is_ascii_digit())
            && self
                .cells
                .iter()
                .any(|cell| cell.len() > 1 && cell.starts_with('0'))
    }

    pub fn text(&self) -> Column {
        Column::Text(
            self.cells
                .iter()
                .map(|cell| unguarded(cell).to_owned())
                .collect(),
        )
    }
}

fn truth(cell: &str) -> Option<f64> {
    ["false", "true"]
        .iter()
        .position(|word| cell.eq_ignore_ascii_case(word))
        .map(|value| value as f64)
}

/// Whether a cell is a number with thousands separators, such as `1,234.5` or `1 234,5`.
pub(super) fn is_grouped(cell: &str) -> bool {
    let groups: Vec<&str> = cell
        .trim_start_matches('-')
        .split([',', '.', ' ', '\'', '\u{a0}', '\u{202f}'])
        .collect();
    let digits = groups
        .iter()
        .all(|group| !group.is_empty() && group.bytes().all(|byte| byte.is_ascii_digit()));
    digits && matches!(groups[..], [first, second, ..] if first.len() <= 3 && second.len() == 3)
}

/// Takes off the apostrophe that keeps a spreadsheet from reading a name as a formula.
pub fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'')
        .filter(|rest| rest.starts_with(['=', '+', '-', '@', '\'']))
        .unwrap_or(cell)
}
