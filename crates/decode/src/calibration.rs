//! A straight line through each estimate, and the spread of the truth around it.

use recording::{Result, fail};
use serde::{Deserialize, Serialize};

use crate::Decoded;

/// What a decoder's errors on its training steps say about its estimates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Calibration {
    /// For the causal estimates. A state that has no line stays as it is.
    pub filtered: Vec<Rescaling>,
    /// For the smoothed estimates; empty if the decoder has none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub smoothed: Vec<Rescaling>,
}

/// The truth of one state is offset + slope·estimate, give or take `sd`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rescaling {
    /// The name of the decoded column.
    pub state: String,
    /// Below 1, it draws the estimate toward the mean.
    pub slope: f64,
    /// In the state's unit.
    pub offset: f64,
    /// The root of the mean squared error that is left, in the state's unit.
    pub sd: f64,
}

impl Rescaling {
    /// The least-squares line through (estimate, truth) pairs; `None` for fewer than three.
    pub fn fit(state: &str, pairs: &[(f64, f64)]) -> Option<Self> {
        if pairs.len() < 3 {
            return None;
        }
        let estimates = pairs.iter().map(|pair| pair.0);
        let sums = numerics::stats::Paired::new(estimates, pairs.iter().map(|pair| pair.1));
        // An estimate that varies by rounding alone says nothing.
        let varies = sums.aa > 1e-24 * sums.count * sums.mean_a * sums.mean_a;
        let slope = if varies { sums.ab / sums.aa } else { 0.0 };
        Some(Self {
            state: state.to_owned(),
            slope,
            offset: sums.mean_b - slope * sums.mean_a,
            sd: ((sums.bb - slope * sums.ab).max(0.0) / sums.count).sqrt(),
        })
    }
}

impl Calibration {
    /// That of the causal estimates alone.
    pub fn new(filtered: Vec<Rescaling>) -> Self {
        Self { filtered, smoothed: Vec::new() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        for lines in [&self.filtered, &self.smoothed] {
            for (index, line) in lines.iter().enumerate() {
                let finite = [line.slope, line.offset, line.sd]
                    .iter()
                    .all(|x| x.is_finite());
                let repeated = lines[..index].iter().any(|other| other.state == line.state);
                if !finite || line.sd < 0.0 || repeated {
                    fail!(
                        Malformed,
                        "the calibration of {} is not valid", line.state;
                        "give each state one finite slope and offset, and an sd of 0 or more"
                    );
                }
            }
        }
        Ok(())
    }

    /// Rescales the estimates, and replaces their standard deviations if they have any.
    pub(crate) fn apply(&self, decoded: &mut Decoded, smoothed: bool) -> Result<()> {
        let lines = if smoothed { &self.smoothed } else { &self.filtered };
        if lines.is_empty() {
            let kind = if smoothed { "smoothed" } else { "filtered" };
            fail!(
                Setting,
                "the model has no calibration for {kind} estimates";
                "fit it without --calibrate"
            );
        }
        for line in lines {
            let Some(column) = decoded.states.iter().position(|name| *name == line.state) else {
                fail!(
                    Malformed,
                    "the model calibrates {}, which is none of its states", line.state;
                    "compare the model with one that `msdecode fit --calibrate` writes"
                );
            };
            let mut estimates = decoded.mean.column_mut(column);
            estimates.mapv_inplace(|estimate| line.offset + line.slope * estimate);
            if let Some(sd) = &mut decoded.sd {
                sd.column_mut(column).fill(line.sd);
            }
        }
        Ok(())
    }
}
