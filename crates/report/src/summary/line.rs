//! One line of a summary: a mean with its bounds, and perhaps its gain over another condition.

use numerics::significance::{self, Alternative, Test};
use numerics::stats;

use super::sample::{Sample, Unit};

/// Names of columns, and their texts.
pub(crate) type Keys = Vec<(String, String)>;

pub(crate) fn keys(columns: &[&str], texts: &[&str]) -> Keys {
    columns
        .iter()
        .zip(texts)
        .map(|(&column, &text)| (column.to_owned(), text.to_owned()))
        .collect()
}

/// A mean over observations, with its 95% confidence bounds.
#[derive(Clone, Copy)]
pub(crate) struct Estimate {
    pub count: usize,
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    pub fn new(values: &[f64], unit: Unit) -> Self {
        let count = values.len();
        let mean = stats::mean(values);
        let error = significance::corrected_error(values, overlap(unit, count));
        let margin = significance::t_quantile(0.975, count as f64 - 1.0) * error;
        Self { count, mean, low: mean - margin, high: mean + margin }
    }
}

/// The size of a test fold over that of its training data; 0 for independent observations.
fn overlap(unit: Unit, count: usize) -> f64 {
    if unit == Unit::FOLD { 1.0 / (count as f64 - 1.0) } else { 0.0 }
}

#[derive(Clone)]
pub(crate) struct Gain {
    pub versus: String,
    pub estimate: Estimate,
    pub percent: f64,
    /// Empty where there is no test.
    pub test: String,
    pub t: Test,
    /// The p of `t`, adjusted over all tests of the summary.
    pub adjusted: f64,
    pub wilcoxon: f64,
    pub smirnov: f64,
}

#[derive(Clone)]
pub(crate) struct Line {
    pub keys: Keys,
    pub measure: String,
    pub unit: Unit,
    pub estimate: Estimate,
    pub gain: Option<Gain>,
}

impl Line {
    pub fn new(keys: Keys, measure: &str, sample: &Sample) -> Self {
        Self::of_observations(keys, measure, &sample.observations(), sample.unit)
    }

    pub fn of_observations(keys: Keys, measure: &str, observations: &[f64], unit: Unit) -> Self {
        Self {
            keys,
            measure: measure.to_owned(),
            unit,
            estimate: Estimate::new(observations, unit),
            gain: None,
        }
    }

    /// A line for each of some named baselines, or this line alone if there is none.
    pub fn against_each<'a, 'b: 'a>(
        self,
        sample: &Sample,
        baselines: impl IntoIterator<Item = &'a (&'b str, Sample<'b>)>,
        side: Alternative,
    ) -> Vec<Self> {
        let lines: Vec<Self> = baselines
            .into_iter()
            .map(|(name, other)| self.clone().against(name, sample, other, side))
            .collect();
        if lines.is_empty() { vec![self] } else { lines }
    }

    /// Adds the gain of `sample` over `baseline`, whose name is `versus`.
    pub fn against(
        mut self,
        versus: &str,
        sample: &Sample,
        baseline: &Sample,
        side: Alternative,
    ) -> Self {
        let differences = sample.minus(baseline).observations();
        let own = sample.shared_with(baseline).observations();
        let other = baseline.shared_with(sample).observations();
        let estimate = Estimate::new(&differences, self.unit);
        let reference = stats::mean(&other);
        let t =
            significance::corrected_t(&differences, overlap(self.unit, differences.len()), side);
        let name = if self.unit == Unit::FOLD {
            "corrected resampled t"
        } else {
            "paired t"
        };
        let sides = if side == Alternative::TwoSided { "two-sided" } else { "one-sided" };
        // The tests of ranks have no correction for observations that share data.
        let independent = self.unit != Unit::FOLD && differences.len() > 1;
        self.gain = Some(Gain {
            versus: versus.to_owned(),
            estimate,
            percent: if reference > 0.0 {
                100.0 * estimate.mean / reference
            } else {
                f64::NAN
            },
            test: if t.p.is_nan() { String::new() } else { format!("{sides} {name}") },
            t,
            adjusted: f64::NAN,
            wilcoxon: if independent {
                significance::wilcoxon(&differences, side).p
            } else {
                f64::NAN
            },
            smirnov: if independent {
                significance::kolmogorov_smirnov(&own, &other, side).p
            } else {
                f64::NAN
            },
        });
        self
    }
}
