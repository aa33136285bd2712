//! Scores on their way to observations: what counts as one, and which scores form pairs.

use std::collections::BTreeMap;

use numerics::stats;
use recording::{Result, fail};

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
    pub const CHANNEL_SET: Self = Self {
        name: "channel set",
        column: "repeat",
        caveat: "all sets come from one recording, so bounds and tests hold for that recording \
                 alone",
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
    scores: BTreeMap<(&'a str, Vec<&'a str>), f64>,
}

impl<'a> Sample<'a> {
    pub fn new(rows: &Rows<'a>, column: &str, unit: Unit) -> Result<Self> {
        Self::of_values(rows, rows.numbers(column)?, unit)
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
            if scores.insert((observation, key()), value).is_some() {
                fail!(
                    Malformed, "two rows give the same score of `{}`", key().join(" ");
                    "remove repeated rows, and keep runs with other settings in tables of their own"
                );
            }
        }
        scores.retain(|_, value| !value.is_nan());
        Ok(Self { unit, scores })
    }

    /// From named observations that have no parts. Missing values are left out.
    pub fn of_named(values: Vec<(&'a str, f64)>, unit: Unit) -> Self {
        let mut scores = BTreeMap::new();
        for (name, value) in values {
            if !value.is_nan() {
                scores.insert((name, Vec::new()), value);
            }
        }
        Self { unit, scores }
    }

    /// The mean of each observation's parts.
    pub fn observations(&self) -> Vec<f64> {
        let mut parts: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
        for ((observation, _), &score) in &self.scores {
            parts.entry(observation).or_default().push(score);
        }
        parts.values().map(|scores| stats::mean(scores)).collect()
    }

    /// The differences, where both have a score.
    pub fn minus(&self, other: &Self) -> Self {
        self.paired(other, |own, other| own - other)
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
        Self { unit: self.unit, scores }
    }
}
