//! The one interface through which every model is run.

use std::fmt::Debug;
use std::ops::Range;

use ndarray::Array2;
use recording::{Feedback, Grid, GridSettings, Recording, Result};

use crate::{Filter, Update};

/// The fitted parameters of a decoder, and how to run them.
pub trait Estimator: Debug + Send + Sync {
    /// Refuses parameters that could not be run. They may have been written by hand.
    fn check(&self) -> Result<()>;

    /// Decodes some steps, starting afresh at the first. It never looks at the behavior, nor,
    /// unless it is asked to smooth, at anything after the step that it estimates.
    fn decode(
        &self,
        grid: &Grid,
        steps: Range<usize>,
        options: DecodeOptions,
        feedback: &Feedback,
    ) -> Result<Decoded>;

    /// The same, but a model that can learn does so from each step's behavior after decoding it.
    fn decode_adapting(
        &self,
        grid: &Grid,
        steps: Range<usize>,
        options: DecodeOptions,
        feedback: &Feedback,
    ) -> Result<Decoded> {
        self.decode(grid, steps, options, feedback)
    }

    /// Grid settings that also load what this model reads beyond counts and field features.
    fn reading(&self, _recording: &Recording, settings: GridSettings) -> GridSettings {
        settings
    }

    /// The state-space model, if there is exactly one. Modes are those of its dynamics.
    fn single_filter(&self) -> Option<(&Filter, Update)> {
        None
    }
}

/// What is asked of a run beyond the causal estimates.
#[derive(Clone, Copy, Debug, Default)]
pub struct DecodeOptions {
    /// Also give each estimate's standard deviation.
    pub sd: bool,
    /// Use later observations too.
    pub smooth: bool,
}

/// Estimates, [step, state].
#[derive(Clone, Debug)]
pub struct Decoded {
    /// The name of each column.
    pub states: Vec<String>,
    /// The estimates.
    pub mean: Array2<f64>,
    /// Their standard deviations, if those were asked for.
    pub sd: Option<Array2<f64>>,
}

impl Decoded {
    /// The estimates of independent filters over the same steps.
    pub(crate) fn side_by_side(parts: &[Decoded]) -> Self {
        let join = |matrices: Vec<&Array2<f64>>| {
            let columns: Vec<_> = matrices
                .iter()
                .flat_map(|matrix| matrix.columns())
                .collect();
            let steps = columns.first().map_or(0, |column| column.len());
            Array2::from_shape_fn((steps, columns.len()), |(step, state)| columns[state][step])
        };
        Self {
            states: parts.iter().flat_map(|part| part.states.clone()).collect(),
            mean: join(parts.iter().map(|part| &part.mean).collect()),
            sd: parts
                .iter()
                .map(|part| part.sd.as_ref())
                .collect::<Option<_>>()
                .map(join),
        }
    }
}
