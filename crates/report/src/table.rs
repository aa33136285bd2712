//! Reads the tables that msdecode writes, and selects and groups their rows.

use std::collections::{HashMap, HashSet};

use csv::{ReaderBuilder, StringRecord};
use formats::unguarded;
use recording::{ErrorKind, Result, fail, list};

const HELP: &str = "give a CSV table as msdecode wrote it";

/// A CSV table in memory, with its cells as text.
pub struct Table {
    columns: Vec<String>,
    records: Vec<StringRecord>,
}

impl Table {
    /// A table has a header and at least one row.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let text = formats::decode_text(bytes)?;
        let mut reader = ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        let mut records = Vec::new();
        for record in reader.records() {
            records.push(record.map_err(|e| ErrorKind::Malformed.because(e.to_string(), HELP))?);
        }
        if records.is_empty() {
            fail!(Malformed, "the table is empty"; "check that the command that made it succeeded");
        }
        let header = records.remove(0);
        let columns = column_names(&header)?;
        // Spreadsheets save empty rows as bare commas.
        records.retain(|record| !record.as_slice().trim().is_empty());
        for record in &records {
            check_row(record, &header)?;
        }
        if records.is_empty() {
            fail!(
                Malformed, "the table has no rows";
                "check that the command that made it succeeded"
            );
        }
        Ok(Self { columns, records })
    }

    /// The names in the header, in order.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Whether the header has this name.
    pub fn has(&self, column: &str) -> bool {
        self.columns.iter().any(|name| name == column)
    }

    /// Adds the rows of a table that has the same columns.
    pub(crate) fn append(&mut self, other: Table) {
        self.records.extend(other.records);
    }

    pub(crate) fn rows(&self) -> Rows<'_> {
        Rows { table: self, records: self.records.iter().collect() }
    }

    fn position(&self, column: &str) -> Result<usize> {
        match self.columns.iter().position(|name| name == column) {
            Some(position) => Ok(position),
            None => {
                fail!(
                    Malformed,
                    "the table has no column `{column}`, only {}", list(&self.columns);
                    "{HELP}"
                )
            }
        }
    }
}

fn column_names(header: &StringRecord) -> Result<Vec<String>> {
    let columns: Vec<String> = header
        .iter()
        .map(|cell| unguarded(cell).to_owned())
        .collect();
    if columns.len() == 1 && columns[0].contains([';', '\t']) {
        fail!(
            Malformed, "the columns are not separated by commas";
            "save the table with commas between cells and points in numbers"
        );
    }
    let mut seen = HashSet::new();
    if let Some(name) = columns.iter().find(|name| !seen.insert(*name)) {
        fail!(Malformed, "two columns are named `{name}`"; "{HELP}");
    }
    Ok(columns)
}

fn check_row(record: &StringRecord, header: &StringRecord) -> Result<()> {
    let line = line(record);
    let found = record.len();
    let expected = header.len();
    if found != expected {
        fail!(
            Malformed, "line {line} has {found} cells, but the header has {expected}";
            "check that the table is not cut short or joined to another"
        );
    }
    if record == header {
        fail!(Malformed, "line {line} repeats the header"; "give the tables as separate files");
    }
    Ok(())
}

/// Some rows of a table, in its order.
#[derive(Clone)]
pub(crate) struct Rows<'a> {
    table: &'a Table,
    records: Vec<&'a StringRecord>,
}

impl<'a> Rows<'a> {
    pub fn has(&self, column: &str) -> bool {
        self.table.has(column)
    }

    pub fn columns(&self) -> &'a [String] {
        self.table.columns()
    }

    /// The rows at whose position, from 0, `keep` holds.
    pub fn retain(&self, keep: impl Fn(usize) -> bool) -> Self {
        let mut records = Vec::new();
        for (row, &record) in self.records.iter().enumerate() {
            if keep(row) {
                records.push(record);
            }
        }
        Self { table: self.table, records }
    }

    pub fn texts(&self, column: &str) -> Result<Vec<&'a str>> {
        let position = self.table.position(column)?;
        Ok(self
            .records
            .iter()
            .map(|record| cell(record, position))
            .collect())
    }

    /// An empty cell is NaN.
    pub fn numbers(&self, column: &str) -> Result<Vec<f64>> {
        // Every table of scores has the NMSE, as what r2 leaves of 1.
        if column == "nmse" && !self.has("nmse") && self.has("r2") {
            return Ok(self.numbers("r2")?.into_iter().map(|r2| 1.0 - r2).collect());
        }
        let position = self.table.position(column)?;
        self.records
            .iter()
            .map(|record| number(record, position, column))
            .collect()
    }

    /// The texts of a column, each once, in order of first appearance.
    pub fn distinct(&self, column: &str) -> Result<Vec<&'a str>> {
        Ok(self
            .split(column)?
            .into_iter()
            .map(|(text, _)| text)
            .collect())
    }

    /// The rows that have this text in this column.
    pub fn with(&self, column: &str, text: &str) -> Result<Self> {
        let position = self.table.position(column)?;
        let records = self
            .records
            .iter()
            .copied()
            .filter(|record| cell(record, position) == text)
            .collect();
        Ok(Self { table: self.table, records })
    }

    /// The rows of each combination of texts in these columns, in order of first appearance.
    pub fn groups(&self, columns: &[&str]) -> Result<Vec<(Vec<&'a str>, Self)>> {
        let positions: Vec<usize> = columns
            .iter()
            .map(|column| self.table.position(column))
            .collect::<Result<_>>()?;
        let mut groups = Vec::new();
        let mut places = HashMap::new();
        for &record in &self.records {
            let key: Vec<&str> = positions
                .iter()
                .map(|&position| cell(record, position))
                .collect();
            let place = *places.entry(key).or_insert_with_key(|key| {
                groups.push((key.clone(), Self { table: self.table, records: Vec::new() }));
                groups.len() - 1
            });
            groups[place].1.records.push(record);
        }
        Ok(groups)
    }

    /// The rows of each text in one column, in order of first appearance.
    pub fn split(&self, column: &str) -> Result<Vec<(&'a str, Self)>> {
        Ok(self
            .groups(&[column])?
            .into_iter()
            .map(|(key, rows)| (key[0], rows))
            .collect())
    }
}

fn cell(record: &StringRecord, position: usize) -> &str {
    unguarded(record.get(position).unwrap_or_default())
}

fn number(record: &StringRecord, position: usize, column: &str) -> Result<f64> {
    let text = cell(record, position).trim();
    if text.is_empty() {
        return Ok(f64::NAN);
    }
    match text.parse::<f64>() {
        Ok(number) if !number.is_infinite() => Ok(number),
        _ => fail!(
            Malformed,
            "line {}: `{column}` is `{text}`, which is not a finite number", line(record);
            "leave the cell of a missing number empty"
        ),
    }
}

fn line(record: &StringRecord) -> u64 {
    record.position().map_or(0, csv::Position::line)
}
