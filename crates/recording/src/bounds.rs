//! The range outside which the samples of a field feature are taken as missing.

use std::borrow::Cow;

use numerics::stats;

use crate::{Feedback, Grid, Steps};

/// The SD of a normal distribution, in median absolute deviations.
const SD_PER_MAD: f64 = 1.482_602_218_505_602;

/// The median of finite values, and their robust SD; `None` if they do not vary.
///
/// Where most values equal the median, the SD is taken from the deviations of the others.
pub(crate) fn centre_and_spread(mut values: Vec<f64>) -> Option<(f64, f64)> {
    let centre = stats::median(&mut values);
    for value in &mut values {
        *value = (*value - centre).abs();
    }
    let mut deviation = stats::median(&mut values);
    if deviation == 0.0 {
        values.retain(|&deviation| deviation > 0.0);
        deviation = stats::median(&mut values);
    }
    deviation
        .is_finite()
        .then_some((centre, SD_PER_MAD * deviation))
}

impl Grid {
    /// The least and the greatest value within `sds` robust SDs of a feature's median in some
    /// steps; `None` if it does not vary there.
    pub fn usual_range(&self, feature: usize, steps: &Steps, sds: f64) -> Option<[f64; 2]> {
        let samples = steps
            .ranges()
            .iter()
            .flat_map(|range| self.fields.samples_in(range));
        let values = samples.map(|sample| self.fields.values[[sample, feature]]);
        let (centre, spread) = centre_and_spread(values.filter(|y| y.is_finite()).collect())?;
        let range = [centre - sds * spread, centre + sds * spread];
        range.iter().all(|end| end.is_finite()).then_some(range)
    }

    /// The grid in which the samples of a feature are missing outside the range that its name has.
    /// What throws most features of a sample that far has reached the others too, so it all goes.
    pub fn within(
        &self,
        range_of: impl Fn(&str) -> Option<[f64; 2]>,
        feedback: &Feedback,
    ) -> Cow<'_, Grid> {
        let names = &self.fields.channels.names;
        let everything = [f64::NEG_INFINITY, f64::INFINITY];
        let ranges: Vec<_> = names
            .iter()
            .map(|name| range_of(name).unwrap_or(everything))
            .collect();
        let mut grid = Cow::Borrowed(self);
        let mut is_touched = vec![false; names.len()];
        for (sample, values) in self.fields.values.rows().into_iter().enumerate() {
            let is_beyond = |&feature: &usize| {
                let [low, high] = ranges[feature];
                values[feature] < low || values[feature] > high
            };
            let beyond: Vec<usize> = (0..names.len()).filter(is_beyond).collect();
            if beyond.is_empty() {
                continue;
            }
            let mut kept = grid.to_mut().fields.values.row_mut(sample);
            if 2 * beyond.len() > values.iter().filter(|value| !value.is_nan()).count() {
                kept.fill(f64::NAN);
            }
            for feature in beyond {
                kept[feature] = f64::NAN;
                is_touched[feature] = true;
            }
        }
        if let Cow::Owned(grid) = &mut grid {
            // A sample without any value is none.
            grid.fields = grid.fields.subset(&self.all_channels().features);
            grid.fields.channels.clone_from(&self.fields.channels);
        }
        let touched = names
            .iter()
            .zip(is_touched)
            .filter(|(_, is_touched)| *is_touched);
        feedback.note_names(
            "samples of these features lie beyond the bounds of --reject, and are missing",
            touched.map(|(name, _)| name),
        );
        grid
    }
}
