//! From a table to its figures: the scores that they show, which are the means and bounds of the
//! summaries.

use recording::{Result, fail, list};

use crate::figure::{Figure, Mark, Panel, Value};
use crate::kinds::Kind;
use crate::summary::{Estimate, Sample, Unit, unit};
use crate::table::{Rows, Table};

#[derive(Clone, Debug)]
pub struct FigureSettings {
    /// The column of scores.
    pub measure: String,
    /// Columns, each with a text that a row must have. Texts of the same column are alternatives.
    pub only: Vec<(String, String)>,
    /// The span of traces, in seconds.
    pub from: Option<f64>,
    pub to: Option<f64>,
}

/// The figures of a table, the main one first. Those with nothing to show are left out.
pub fn figures(table: &Table, settings: &FigureSettings) -> Result<Vec<Figure>> {
    let kind = Kind::of(table)?;
    let all = table.rows();
    let mut rows = all.clone();
    for (column, text) in &settings.only {
        let known = all.split(column)?;
        if known.iter().all(|(name, _)| name != text) {
            fail!(
                Setting,
                "no row has `{text}` as its `{column}`";
                "choose from: {}", list(known.iter().map(|(name, _)| name))
            );
        }
        let texts = rows.texts(column)?;
        rows = rows.retain(|row| {
            settings
                .only
                .iter()
                .any(|only| only.0 == *column && only.1 == texts[row])
        });
    }
    Ok((kind.figures)(&rows, settings)?
        .into_iter()
        .filter(|figure| !figure.is_empty())
        .collect())
}

/// A column of scores, and what one observation of it is.
#[derive(Clone, Copy)]
pub(crate) struct Scores<'a> {
    pub column: &'a str,
    pub unit: Unit,
}

impl<'a> Scores<'a> {
    /// Observations are recordings, or `within` if there is only one.
    pub fn new(rows: &Rows, column: &'a str, within: Unit) -> Result<Self> {
        Ok(Self { column, unit: unit(rows, within)? })
    }

    pub fn label(&self) -> &'a str {
        match self.column {
            "cc" => "Correlation coefficient",
            "r2" => "R²",
            "rmse" => "Root mean squared error",
            "nmse" => "Normalised mean squared error",
            other => other,
        }
    }

    pub fn sample<'r>(&self, rows: &Rows<'r>) -> Result<Sample<'r>> {
        Sample::new(rows, self.column, self.unit)
    }

    pub fn mean(&self, rows: &Rows) -> Result<Value> {
        Ok(mean(&self.sample(rows)?))
    }

    /// Adds the mean at each value of the column `x`. Only values that most recordings have are
    /// drawn, since a curve would otherwise jump wherever a recording ends.
    pub fn curve(&self, panel: &mut Panel, name: &str, rows: &Rows, x: &str) -> Result<()> {
        let mut points = Vec::new();
        for (_, point) in rows.split(x)? {
            points.push((
                point.split("recording")?.len(),
                point.numbers(x)?[0],
                self.mean(&point)?,
            ));
        }
        let most = points.iter().map(|point| point.0).max();
        for (_, x, value) in points.into_iter().filter(|point| Some(point.0) == most) {
            panel.add(Mark::Line, name, x, value);
        }
        Ok(())
    }

    /// [`Scores::bounds`], for a figure that does not tell targets apart.
    pub fn caption(&self, rows: &Rows) -> Result<String> {
        let averaged = if rows.has("target") && rows.split("target")?.len() > 1 {
            " Targets are averaged."
        } else {
            ""
        };
        Ok(self.bounds(rows)? + averaged)
    }

    /// A sentence that says what the means and bounds are over.
    pub fn bounds(&self, rows: &Rows) -> Result<String> {
        Ok(match rows.split(self.unit.column)?.len() {
            0 | 1 => format!("One {}, so no bounds.", self.unit.name),
            count if self.unit == Unit::RECORDING => {
                format!("Means with 95% confidence bounds over up to {count} recordings.")
            }
            count => format!(
                "Means with 95% confidence bounds over {count} {}s of one recording.",
                self.unit.name
            ),
        })
    }
}

pub(crate) fn mean(sample: &Sample) -> Value {
    let Estimate { mean, low, high, .. } = Estimate::new(&sample.observations(), sample.unit);
    Value { y: mean, low, high }
}

/// One panel for each combination of texts in these columns.
pub(crate) fn panels(
    rows: &Rows,
    columns: &[&str],
    panel: impl Fn(&[&str], &Rows) -> Result<Panel>,
) -> Result<Vec<Panel>> {
    rows.groups(columns)?
        .iter()
        .map(|(texts, rows)| panel(texts, rows))
        .collect()
}
