//! The least-squares projection from filtered latent states to the targets.

use decode::{Filter, Projection};
use ndarray::{Array1, Array2, Axis};
use numerics::linalg::{self, Semidefinite};
use recording::{Feedback, Grid};

use super::Learner;

/// `steps` are those of the learner's rows. `None` if no target has behavior in two of them.
pub(super) fn fit(
    filter: &Filter,
    learner: &Learner,
    grid: &Grid,
    steps: &[usize],
    feedback: &Feedback,
) -> Option<Projection> {
    if grid.targets.is_empty() {
        return None;
    }
    let (means, spread) = learner.filtered(filter);
    let n = filter.states.len();
    let mut targets = Vec::new();
    let mut offset = Vec::new();
    let mut weights = Vec::new();
    let mut noise = Vec::new();
    for (name, behavior) in grid.targets.iter().zip(grid.behavior.columns()) {
        let known: Vec<usize> = (0..steps.len())
            .filter(|&row| !behavior[steps[row]].is_nan())
            .collect();
        if known.len() < 2 {
            feedback
                .note_names("targets without behavior in the training steps were left out", [name]);
            continue;
        }
        let mut x = Array2::from_shape_fn((known.len(), n), |(row, i)| means[[known[row], i]]);
        let mut y =
            Array1::from_iter(known.iter().map(|&row| behavior[steps[row]])).insert_axis(Axis(1));
        let (centre, level) = (linalg::centre(&mut x), linalg::centre(&mut y)[0]);
        let w =
            Semidefinite::new(linalg::gram(x.view()).view()).solve(x.t().dot(&y.column(0)).view());
        let residual = (&y.column(0) - &x.dot(&w)).pow2().sum() / known.len() as f64;
        targets.push(name.clone());
        offset.push(level - w.dot(&centre));
        // Part of the residual is the filter's uncertainty, which decoding adds again step by step.
        noise.push((residual - w.dot(&spread.dot(&w))).max(0.0));
        weights.push(w);
    }
    let weights = Array2::from_shape_fn((targets.len(), n), |(target, i)| weights[target][i]);
    let offset = offset.into();
    let noise = noise.into();
    (!targets.is_empty()).then_some(Projection { targets, offset, weights, noise })
}
