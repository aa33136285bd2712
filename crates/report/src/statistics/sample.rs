//! Scores on their way to observations: what counts as one, and which scores form pairs.

use std::collections::BTreeMap;

use numerics::stats;
use recording::{Result, fail};

use super::folds;
use super::limits::Limits;
use crate::table::Rows;

/// What one observation is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Unit {
    pub name: &'static str,
    /// The column that tells observations apart.
    pub column: &'static str,
    /// What conclusions from such observations are worth.
    pub caveat: &'static str,
}

impl Unit {
    pub const RECORDING: Self = Self {
        name: "recording",
        column: "recording",
        caveat: "its targets, folds and channel sets are averaged first; bounds and tests need at \
                 least two",
    };
    /// For figures alone: sets share their data, so they support no test.
    pub const CHANNEL_SET: Self = Self {
        name: "channel set",
        column: "repeat",
        caveat: "the bounds show the draw of channels, not the uncertainty of the result",
    };
    pub const RUN: Self = Self {
        name: "simulated run",
        column: "repeat",
        caveat: "its trials are pooled first; bounds and tests need at least two, from \
                 closed-loop --repeats",
    };
    pub const FOLD: Self = Self {
        name: "fold",
        column: "fold",
        caveat: "folds share training data, so bounds and t are corrected for that, and hold for \
                 this recording alone",
    };

    /// Whether observations are stretches of one recording, which are not independent.
    pub fn is_in_time(self) -> bool {
        self.column == Self::FOLD.column
    }
}

/// Whether the table or its record has this measure fold by fold, for all of these rows.
pub(crate) fn has_folds(rows: &Rows, measure: &str) -> Result<bool> {
    Ok(rows.has("fold") || folds::kept(rows, measure)?.is_some())
}

/// `fold` for one recording whose folds are known; else the recording.
pub(crate) fn unit_in_time(rows: &Rows, measure: &str, fold: Unit) -> Result<Unit> {
    let is_single = rows.split("recording")?.len() == 1;
    Ok(if is_single && has_folds(rows, measure)? {
        fold
    } else {
        Unit::RECORDING
    })
}

/// An observation: its text in the table, or the number of a fold in the record.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Observation<'a> {
    Named(&'a str),
    Fold(usize),
}

/// The recording where there are several; else `within`, if the table has its column.
pub(crate) fn unit(rows: &Rows, within: Unit) -> Result<Unit> {
    Ok(if rows.has(within.column) && rows.split("recording")?.len() == 1 {
        within
    } else {
        Unit::RECORDING
    })
}

/// The scores of one condition, by observation and then by the parts that are averaged within it.
pub(crate) struct Sample<'a> {
    pub unit: Unit,
    pub limits: Limits,
    scores: BTreeMap<(Observation<'a>, Vec<&'a str>), f64>,
}

impl<'a> Sample<'a> {
    pub fn new(rows: &Rows<'a>, column: &str, unit: Unit) -> Result<Self> {
        let sample = if unit.is_in_time() && !rows.has(unit.column) {
            Self::of_kept_folds(rows, column, unit)?
        } else {
            Self::of_values(rows, rows.numbers(column)?, unit)?
        };
        Ok(Self { limits: Limits::of(column), ..sample })
    }

    /// From the record's folds, which stand in for rows of one condition.
    fn of_kept_folds(rows: &Rows<'a>, column: &str, unit: Unit) -> Result<Self> {
        let checked = Self::of_values(rows, rows.numbers(column)?, Unit::RECORDING)?;
        let mut scores = BTreeMap::new();
        for series in folds::kept(rows, column)?.unwrap_or_default() {
            for (fold, &score) in series.scores.iter().enumerate() {
                let parts = vec![series.recording, series.target];
                scores.insert((Observation::Fold(fold), parts), score);
            }
        }
        scores.retain(|_, score| !score.is_nan());
        Ok(Self { unit, scores, ..checked })
    }

    /// From one value a row. Missing values are left out.
    pub fn of_values(rows: &Rows<'a>, values: Vec<f64>, unit: Unit) -> Result<Self> {
        let mut parts = Vec::new();
        for name in ["recording", "repeat", "fold", "channel", "target"] {
            if rows.has(name) {
                parts.push(rows.texts(name)?);
            }
        }
        let observations = rows.texts(unit.column)?;
        let mut scores = BTreeMap::new();
        for (row, (observation, value)) in observations.into_iter().zip(values).enumerate() {
            let key = || parts.iter().map(|part| part[row]).collect::<Vec<_>>();
            if parts.iter().any(|part| part[row].is_empty()) {
                fail!(
                    Malformed, "the row of `{observation}` has an empty name";
                    "remove rows that were added by hand, such as totals"
                );
            }
            if scores
                .insert((Observation::Named(observation), key()), value)
                .is_some()
            {
                fail!(
                    Malformed, "two rows give the same score of `{}`", key().join(" ");
                    "remove repeated rows, and keep runs with other settings in tables of their own"
                );
            }
        }
        scores.retain(|_, value| !value.is_nan());
        Ok(Self { unit, limits: Limits::of(""), scores })
    }

    /// From named observations that have no parts. Missing values are left out.
    pub fn of_named(values: Vec<(&'a str, f64)>, measure: &str, unit: Unit) -> Self {
        let mut scores = BTreeMap::new();
        for (name, value) in values {
            if !value.is_nan() {
                scores.insert((Observation::Named(name), Vec::new()), value);
            }
        }
        Self { unit, limits: Limits::of(measure), scores }
    }

    /// The mean of each observation's parts.
    pub fn observations(&self) -> Vec<f64> {
        let mut parts: BTreeMap<Observation, Vec<f64>> = BTreeMap::new();
        for ((observation, _), &score) in &self.scores {
            parts.entry(*observation).or_default().push(score);
        }
        parts.values().map(|scores| stats::mean(scores)).collect()
    }

    /// The differences, where both have a score.
    pub fn minus(&self, other: &Self) -> Self {
        let limits = self.limits.of_difference();
        Self { limits, ..self.paired(other, |own, other| own - other) }
    }

    /// The scores that have a partner, so that no comparison is between different targets or
    /// recordings.
    pub fn shared_with(&self, other: &Self) -> Self {
        self.paired(other, |own, _| own)
    }

    fn paired(&self, other: &Self, combine: fn(f64, f64) -> f64) -> Self {
        let mut scores = BTreeMap::new();
        for (key, &own) in &self.scores {
            if let Some(&partner) = other.scores.get(key) {
                scores.insert(key.clone(), combine(own, partner));
            }
        }
        Self { unit: self.unit, limits: self.limits, scores }
    }
}
