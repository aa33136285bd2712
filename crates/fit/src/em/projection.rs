//! The least-squares projection from filtered latent states to the targets.

use decode::{Latent, Observations, Projection};
use ndarray::{Array1, Array2, Axis, aview1};
use numerics::linalg::{self, Semidefinite};
use numerics::vector::add_scaled;
use recording::{Feedback, Grid, Result};

use crate::Steps;

/// `None` if no target has two training steps. The states are filtered as decoding will filter them.
pub(super) fn fit(model: &Latent, grid: &Grid, training: &Steps, feedback: &Feedback) -> Result<Option<Projection>> {
    if grid.targets.is_empty() {
        return Ok(None);
    }
    let (filter, n) = (model.filter(), model.filter().states.len());
    let (mut means, mut spread) = (Vec::new(), vec![0.0; n * n]);
    for range in training.ranges() {
        Observations::new(filter, grid, range.clone(), feedback)?.run(filter, model.update, feedback, |posterior| {
            means.extend_from_slice(posterior.mean());
            add_scaled(&mut spread, 1.0, posterior.covariance());
        });
    }
    let steps: Vec<usize> = training.iter().collect();
    let spread = Array2::from_shape_fn((n, n), |(i, j)| spread[i * n + j] / steps.len() as f64);
    let (mut targets, mut offset, mut weights, mut noise) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (name, behavior) in grid.targets.iter().zip(grid.behavior.columns()) {
        let known: Vec<usize> = (0..steps.len()).filter(|&row| !behavior[steps[row]].is_nan()).collect();
        if known.len() < 2 {
            feedback.note_names("targets without behavior in the training steps were left out", [name]);
            continue;
        }
        let mut x = Array2::from_shape_fn((known.len(), n), |(row, i)| means[known[row] * n + i]);
        let mut y = Array1::from_iter(known.iter().map(|&row| behavior[steps[row]])).insert_axis(Axis(1));
        let (centre, level) = (linalg::centre(&mut x) + &filter.initial.mean, linalg::centre(&mut y)[0]);
        let w = Semidefinite::new(linalg::gram(x.view()).view()).solve(x.t().dot(&y.column(0)).view());
        let residual = (&y.column(0) - &x.dot(&w)).pow2().sum() / known.len() as f64;
        targets.push(name.clone());
        offset.push(level - w.dot(&centre));
        // Part of the residual is the filter's uncertainty, which decoding adds again step by step.
        noise.push((residual - w.dot(&spread.dot(&w))).max(0.0));
        weights.push(w);
    }
    let weights = Array2::from_shape_fn((targets.len(), n), |(target, i)| weights[target][i]);
    let (offset, noise) = (aview1(&offset).to_owned(), noise.into());
    Ok((!targets.is_empty()).then_some(Projection { targets, offset, weights, noise }))
}
