//! Summaries: means with bounds, gains and tests. Every kind of table gives lines of the same form.

mod line;
mod render;
mod sample;

use numerics::significance::benjamini_hochberg;
use recording::{Result, fail};

use crate::kinds::Kind;
use crate::table::{Rows, Table};

pub(crate) use line::{Estimate, Line, keys};
pub use render::{Value, tidy};
pub(crate) use sample::{Sample, Unit};

#[derive(Clone, Debug)]
pub struct SummarySettings {
    /// The column of scores.
    pub measure: String,
    /// Columns whose values are summarized apart, instead of being averaged.
    pub by: Vec<String>,
    /// Every point of a curve, instead of its end or its peak.
    pub curves: bool,
    /// The decoder that the others are compared with.
    pub versus: Option<String>,
}

impl Default for SummarySettings {
    fn default() -> Self {
        Self {
            measure: "cc".to_owned(),
            by: Vec::new(),
            curves: false,
            versus: None,
        }
    }
}

pub struct Summary {
    name: String,
    kind: &'static Kind,
    lines: Vec<Line>,
}

impl Summary {
    pub fn new(name: &str, table: &Table, settings: &SummarySettings) -> Result<Self> {
        let kind = Kind::of(table)?;
        let by: Vec<&str> = settings.by.iter().map(String::as_str).collect();
        let mut lines = Vec::new();
        for (texts, rows) in table.rows().groups(&by)? {
            for mut line in (kind.summarize)(&rows, settings)? {
                line.keys.splice(..0, keys(&by, &texts));
                lines.push(line);
            }
        }
        if lines.iter().all(|line| line.estimate.count == 0) {
            fail!(
                Missing,
                "the table holds no scores to summarize";
                "see the notes of the command that made it"
            );
        }
        let p: Vec<f64> = lines
            .iter()
            .filter_map(|line| Some(line.gain.as_ref()?.t.p))
            .collect();
        let gains = lines.iter_mut().filter_map(|line| line.gain.as_mut());
        gains
            .zip(benjamini_hochberg(&p))
            .for_each(|(gain, adjusted)| gain.adjusted = adjusted);
        Ok(Self { name: name.to_owned(), kind, lines })
    }

    /// What was counted as one observation, in words.
    pub fn explanation(&self) -> String {
        let units = distinct(self.lines.iter().map(|line| line.unit));
        let sentence =
            |unit: &Unit| format!("One observation is one {}: {}.", unit.name, unit.caveat);
        units.iter().map(sentence).collect::<Vec<_>>().join(" ")
    }
}

/// The recording where there are several; else `within`, if the table has its column.
pub(crate) fn unit(rows: &Rows, within: Unit) -> Result<Unit> {
    Ok(if rows.has(within.column) && rows.split("recording")?.len() == 1 {
        within
    } else {
        Unit::RECORDING
    })
}

/// Joins named tables that have the same columns and no recording in common, as if one run had made
/// them.
pub fn pool(tables: Vec<(String, Table)>) -> Vec<(String, Table)> {
    let recordings = |table: &Table| -> Option<std::collections::HashSet<String>> {
        Some(
            table
                .rows()
                .split("recording")
                .ok()?
                .into_iter()
                .map(|(name, _)| name.to_owned())
                .collect(),
        )
    };
    let mut pooled: Vec<(String, Table)> = Vec::new();
    for (name, table) in tables {
        let own = recordings(&table);
        let apart = |other: &Table| {
            own.as_ref()
                .zip(recordings(other))
                .is_some_and(|(a, b)| a.is_disjoint(&b))
        };
        match pooled
            .iter_mut()
            .find(|(_, other)| other.columns() == table.columns() && apart(other))
        {
            Some((names, other)) => {
                *names = format!("{names}, {name}");
                other.append(table);
            }
            None => pooled.push((name, table)),
        }
    }
    pooled
}

/// In order of first appearance.
fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}
