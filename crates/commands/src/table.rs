//! Tidy CSV tables, and the sidecar that says how one was made.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use batch::{Output, beside, refuse_inputs};
use experiments::Cell;
use serde_json::Value;

use crate::context::Context;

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
            Some(b'=' | b'+' | b'-' | b'@' | b'\'') => {
                Ok(self.0.write_field(format!("'{text}"))?)
            }
            _ => Ok(self.0.write_field(text)?),
        }
    }

    /// The shortest digits that read back as the same number. NaN is an empty cell.
    pub fn number(&mut self, number: f64) -> Result<()> {
        let mut buffer = ryu::Buffer::new();
        let digits = if number.is_nan() { "" } else { buffer.format(number) };
        Ok(self
            .0
            .write_field(digits.strip_suffix(".0").unwrap_or(digits))?)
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

    /// Ends the row.
    pub fn end_row(&mut self) -> Result<()> {
        Ok(self.0.write_record(None::<&[u8]>)?)
    }

    /// The text of all rows.
    pub fn into_bytes(self) -> Result<Vec<u8>> {
        Ok(self.0.into_inner().map_err(|error| error.into_error())?)
    }
}

/// A table on its way to a file or to the console; see [`Context::table`].
pub struct Table<'a> {
    context: &'a Context,
    path: PathBuf,
    inputs: Vec<PathBuf>,
    output: Output,
    sidecar: Option<Output>,
    columns: Option<Vec<String>>,
    folds: Option<Value>,
}

impl Context {
    /// A table for a file, or else for the console. Call it before the work, so that a bad path
    /// costs no time.
    pub fn table(&self, path: Option<&Path>, inputs: &[impl AsRef<Path>]) -> Result<Table<'_>> {
        Table::new(self, path.unwrap_or(Path::new("-")), self.all_inputs(inputs))
    }
}

impl<'a> Table<'a> {
    fn new(context: &'a Context, path: &Path, inputs: Vec<PathBuf>) -> Result<Self> {
        let output = context.output(path, &inputs)?;
        let sidecar = output
            .is_file()
            .then(|| Output::new(&beside(path, ".json"), &inputs))
            .transpose()?;
        Ok(Self {
            context,
            path: path.to_owned(),
            inputs,
            output,
            sidecar,
            columns: None,
            folds: None,
        })
    }

    /// The name of a file to keep beside the table, if that is a file.
    pub(crate) fn companion(&self, suffix: &str) -> Result<Option<PathBuf>> {
        let path = self.output.is_file().then(|| beside(&self.path, suffix));
        path.iter()
            .filter(|path| path.is_file())
            .try_for_each(|path| refuse_inputs(path, &self.inputs))?;
        Ok(path)
    }

    /// Appends rows. The first call writes the header, and later ones must have the same columns.
    pub fn write(&mut self, columns: &[String], rows: Rows) -> Result<()> {
        self.write_text(columns, &rows.into_bytes()?)
    }

    /// The same for rows that are text already.
    pub fn write_text(&mut self, columns: &[String], text: &[u8]) -> Result<()> {
        if let Some(first) = &self.columns {
            require_same_columns(columns, first)?;
        } else {
            let mut header = Rows::default();
            columns.iter().try_for_each(|column| header.text(column))?;
            header.end_row()?;
            self.output.write(&header.into_bytes()?)?;
            self.columns = Some(columns.to_vec());
        }
        self.output.write(text)
    }

    /// Gives the sidecar the scores of single folds.
    pub(crate) fn set_folds(&mut self, folds: Option<Value>) {
        self.folds = folds;
    }

    /// Leaves out of the sidecar the inputs that were not read.
    pub(crate) fn forget_inputs(&mut self, unread: impl Fn(&PathBuf) -> bool) {
        self.inputs.retain(|path| !unread(path));
    }

    /// Gives the checksum of the file so far, which will now appear even if it is empty.
    pub(crate) fn seal(&mut self) -> Result<String> {
        self.columns.get_or_insert_default();
        let mut checksum = None;
        self.output.write_with(|draft| {
            checksum = self.context.checksums.of(draft);
            Ok(())
        })?;
        checksum
            .ok_or_else(|| anyhow!("{}: cannot read back what was written", self.path.display()))
    }

    /// Makes the table and its sidecar appear, unless nothing was written.
    pub fn finish(self) -> Result<()> {
        let context = self.context;
        self.finish_with(|inputs| Ok(context.provenance(inputs)))
    }

    /// The same with another sidecar, which is made from the inputs.
    pub fn finish_with(
        mut self,
        provenance: impl FnOnce(&[PathBuf]) -> Result<Value>,
    ) -> Result<()> {
        self.context.feedback.proceed()?;
        if let (Some(sidecar), Some(_)) = (&mut self.sidecar, &self.columns) {
            let record = provenance(&self.inputs)?;
            sidecar.write(record_text(&record, self.folds.as_ref()).as_bytes())?;
        }
        self.output.finish()?;
        self.sidecar.map_or(Ok(()), Output::finish)
    }
}

pub(crate) fn require_same_columns(columns: &[String], first: &[String]) -> Result<()> {
    if columns != first {
        bail!(
            "the columns {} differ from the table's, {}\n  help: make a table for each kind of row",
            columns.join(","),
            first.join(",")
        );
    }
    Ok(())
}

/// The record as indented JSON. The folds are its last key, with one line per row.
fn record_text(record: &Value, folds: Option<&Value>) -> String {
    let text = format!("{record:#}");
    let Some((head, folds)) = text.strip_suffix("\n}").zip(folds) else {
        return text + "\n";
    };
    let columns = &folds["columns"];
    let rows = folds["rows"].as_array().into_iter().flatten();
    let rows = rows
        .map(Value::to_string)
        .collect::<Vec<_>>()
        .join(",\n    ");
    format!("{head},\n  \"folds\": {{\"columns\": {columns}, \"rows\": [\n    {rows}\n  ]}}\n}}\n")
}
