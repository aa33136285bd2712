//! `--reject`: the range of each field feature, outside which a model takes samples as missing.

use std::borrow::Cow;
use std::collections::BTreeMap;

use recording::{Feedback, Grid, Result, Steps, fail};
use serde::{Deserialize, Serialize};

/// The least and the greatest value of each feature, by name. Other features have no bounds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Bounds(BTreeMap<String, [f64; 2]>);

impl Bounds {
    /// So many robust SDs around the medians of some features in the training steps.
    pub fn fit(grid: &Grid, features: &[usize], training: &Steps, sds: f64) -> Self {
        let mut ranges = BTreeMap::new();
        for &feature in features {
            if let Some(range) = grid.usual_range(feature, training, sds) {
                ranges.insert(grid.fields.channels.names[feature].clone(), range);
            }
        }
        Self(ranges)
    }

    /// The grid without the samples that lie outside.
    pub fn apply<'a>(&self, grid: &'a Grid, feedback: &Feedback) -> Cow<'a, Grid> {
        grid.within(|name| self.0.get(name).copied(), feedback)
    }

    pub(crate) fn check(&self) -> Result<()> {
        for (name, [low, high]) in &self.0 {
            if !(low.is_finite() && high.is_finite() && low <= high) {
                fail!(
                    Malformed,
                    "the bounds of {name} are {low} and {high}";
                    "give each feature its least value, and then its greatest"
                );
            }
        }
        Ok(())
    }
}
