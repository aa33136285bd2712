//! Field samples projected to the state space, where the filter needs no more than the state's
//! dimension of them.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis};
use numerics::kalman::Observation;
use numerics::linalg;
use numerics::simd::Isa;
use numerics::vector::dot;
use recording::{ErrorKind, Features, Feedback, Result};

use crate::FieldTuning;

/// What each field sample says about the state, measured from the filter's initial mean x₀.
#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// The step of each sample, ascending.
    pub steps: Vec<usize>,
    /// C'Z⁻¹(y − bias − C·x₀), as `[sample][state]`.
    pub values: Vec<f64>,
    /// C'Z⁻¹C, as `[pattern][state][state]`. A pattern is a set of features that are present.
    pub information: Vec<f64>,
    /// The pattern of each sample.
    pub patterns: Vec<usize>,
}

/// C'Z⁻¹ for one pattern, with zeros for the missing features.
struct Gain {
    present: Vec<usize>,
    weights: Vec<f64>,
    pattern: usize,
}

impl Evidence {
    /// `columns` are the positions of the tuning's features in `fields`.
    pub fn new(
        tuning: &FieldTuning,
        origin: &Array1<f64>,
        fields: &Features,
        columns: &[usize],
        steps: &Range<usize>,
        feedback: &Feedback,
    ) -> Result<Self> {
        let expected = &tuning.bias + &tuning.loading.dot(origin);
        let mut evidence = Evidence::default();
        // Missing values come in stretches, so the complete pattern and the latest other one are
        // worth keeping.
        let mut gains: [Option<Gain>; 2] = [None, None];
        let mut present = Vec::new();
        let mut residual = vec![0.0; columns.len()];
        for sample in fields.samples_in(steps) {
            let row = fields.values.row(sample);
            present.clear();
            for (feature, &column) in columns.iter().enumerate() {
                residual[feature] = row[column] - expected[feature];
                if residual[feature].is_nan() {
                    residual[feature] = 0.0;
                } else {
                    present.push(feature);
                }
            }
            if present.is_empty() {
                continue;
            }
            let slot = &mut gains[usize::from(present.len() < columns.len())];
            let gain = match slot.take().filter(|gain| gain.present == present) {
                Some(gain) => gain,
                None => evidence.add_pattern(tuning, &present, feedback)?,
            };
            Isa::current().vectorise(
                #[inline(always)]
                || {
                    for weights in gain.weights.chunks_exact(columns.len()) {
                        evidence.values.push(dot(weights, &residual));
                    }
                },
            );
            evidence.steps.push(fields.steps[sample]);
            evidence.patterns.push(gain.pattern);
            *slot = Some(gain);
        }
        Ok(evidence)
    }

    fn add_pattern(
        &mut self,
        tuning: &FieldTuning,
        present: &[usize],
        feedback: &Feedback,
    ) -> Result<Gain> {
        let (features, states) = tuning.loading.dim();
        let absent = (0..features).filter(|feature| present.binary_search(feature).is_err());
        feedback.note_names(crate::MISSING_FEATURES, absent.map(|feature| &tuning.names[feature]));
        let loading = tuning.loading.select(Axis(0), present);
        let seen = observation(&loading, linalg::submatrix(&tuning.noise, present))?;
        let mut weights = Array2::zeros((states, features));
        for (&feature, row) in present.iter().zip(seen.weights.rows()) {
            weights.column_mut(feature).assign(&row);
        }
        let pattern = self.information.len() / (states * states);
        self.information.extend(seen.information);
        Ok(Gain {
            present: present.to_vec(),
            weights: weights.into_iter().collect(),
            pattern,
        })
    }
}

/// C'Z⁻¹ and C'Z⁻¹C, or the error for a Z that has no inverse.
pub(crate) fn observation(loading: &Array2<f64>, noise: Array2<f64>) -> Result<Observation> {
    Observation::new(loading, noise).ok_or_else(|| {
        ErrorKind::Numerical.because(
            "the fields' noise covariance Z is not positive definite",
            "fit with --shrinkage 0.01",
        )
    })
}
