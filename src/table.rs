//! Tidy CSV tables, and the sidecar that says how one was made.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use experiments::Cell;

use crate::context::Context;
use crate::output::Output;

/// Rows as CSV text.
pub struct Rows(csv::Writer<Vec<u8>>);

impl Default for Rows {
    fn default() -> Self {
        Self(csv::Writer::from_writer(Vec::new()))
    }
}

impl Rows {
    /// What a spreadsheet would take for a formula goes behind an apostrophe.
    pub fn text(&mut self, text: &str) -> Result<()> {
        match text.as_bytes().first() {
            Some(b'=' | b'+' | b'-' | b'@' | b'\'') => Ok(self.0.write_field(format!("'{text}"))?),
            _ => Ok(self.0.write_field(text)?),
        }
    }

    /// The shortest digits that read back as the same number. NaN is an empty cell.
    pub fn number(&mut self, number: f64) -> Result<()> {
        let mut buffer = ryu::Buffer::new();
        let digits = if number.is_nan() { "" } else { buffer.format(number) };
        Ok(self.0.write_field(digits.strip_suffix(".0").unwrap_or(digits))?)
    }

    /// Adds cells to the row, and ends it.
    pub fn row(&mut self, cells: &[Cell]) -> Result<()> {
        for cell in cells {
            match cell {
                Cell::Text(text) => self.text(text)?,
                Cell::Integer(integer) => self.0.write_field(integer.to_string())?,
                Cell::Number(number) => self.number(*number)?,
            }
        }
        self.end_row()
    }

    pub fn end_row(&mut self) -> Result<()> {
        Ok(self.0.write_record(None::<&[u8]>)?)
    }

    fn into_bytes(self) -> Result<Vec<u8>> {
        Ok(self.0.into_inner().map_err(|error| error.into_error())?)
    }
}

/// A table on its way to a file or to standard output; see [`Context::table`].
pub struct Table<'a> {
    context: &'a Context,
    inputs: Vec<PathBuf>,
    output: Output,
    sidecar: Option<Output>,
    columns: Option<Vec<String>>,
}

impl<'a> Table<'a> {
    pub fn new(context: &'a Context, path: &Path, inputs: Vec<PathBuf>) -> Result<Self> {
        let output = Output::new(path, &inputs)?;
        let mut sidecar = path.as_os_str().to_owned();
        sidecar.push(".json");
        let sidecar = output.is_file().then(|| Output::new(Path::new(&sidecar), &inputs)).transpose()?;
        Ok(Self { context, inputs, output, sidecar, columns: None })
    }

    /// Appends rows. The first call writes the header, and later ones must have the same columns.
    pub fn write(&mut self, columns: &[String], rows: Rows) -> Result<()> {
        match &self.columns {
            Some(first) if first != columns => {
                bail!(
                    "the columns {} differ from the table's, {}\n  help: make a table for each kind of row",
                    columns.join(","),
                    first.join(",")
                )
            }
            Some(_) => {}
            None => {
                let mut header = Rows::default();
                columns.iter().try_for_each(|column| header.text(column))?;
                header.end_row()?;
                self.output.write(&header.into_bytes()?)?;
                self.columns = Some(columns.to_vec());
            }
        }
        self.output.write(&rows.into_bytes()?)
    }

    /// Makes the table and its sidecar appear, unless nothing was written.
    pub fn finish(mut self) -> Result<()> {
        if let (Some(sidecar), Some(_)) = (&mut self.sidecar, &self.columns) {
            sidecar.write(format!("{:#}\n", self.context.provenance(&self.inputs)).as_bytes())?;
        }
        self.output.finish()?;
        self.sidecar.map_or(Ok(()), Output::finish)
    }
}
