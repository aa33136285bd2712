//! The wide state: the targets, their course around the present, and curved functions of them.

use ndarray::{Array2, Axis, concatenate, s};
use numerics::linalg;
use numerics::regression::LeastSquares;
use recording::Result;

use super::data::Layout;
use super::regression::breakdown;

/// Seconds from the present at which the course of the targets is sampled.
const LAGS: [f64; 8] = [-0.45, -0.3, -0.2, -0.1, 0.1, 0.2, 0.35, 0.5];
const MAX_COURSE_COMPONENTS: usize = 16;
const BUMP_COMPONENTS: usize = 16;
const CENTRES: usize = 96;

/// [frame, component], with zeros where a target is missing. What follows the targets is white, and
/// uncorrelated with them.
pub fn widen(targets: &Array2<f64>, layout: &Layout) -> Result<Array2<f64>> {
    let known = targets.select(Axis(0), &layout.known);
    let bumps = bumps(&known);
    let most = (2 * targets.ncols()).min(MAX_COURSE_COMPONENTS);
    let state = extend(known, course(targets, layout), most)?;
    let state = extend(state, bumps, BUMP_COMPONENTS)?;
    let mut wide = Array2::zeros((targets.nrows(), state.ncols()));
    for (&frame, row) in layout.known.iter().zip(state.rows()) {
        wide.row_mut(frame).assign(&row);
    }
    Ok(wide)
}

/// The stretches of consecutive frames that have all targets.
pub fn stretches(layout: &Layout) -> impl Iterator<Item = &[usize]> {
    layout
        .known
        .chunk_by(|&a, &b| a + 1 == b && !layout.runs.iter().any(|run| run.start == b))
}

/// The targets at each lag of each known frame, held at the ends of its stretch.
fn course(targets: &Array2<f64>, layout: &Layout) -> Array2<f64> {
    let lags =
        LAGS.map(|lag| ((lag.abs() / layout.frame).round().max(1.0) * lag.signum()) as isize);
    let bounds = stretches(layout).flat_map(|part| {
        part.iter()
            .map(|&frame| (frame, part[0], part[part.len() - 1]))
    });
    let bounds: Vec<_> = bounds.collect();
    let width = targets.ncols();
    Array2::from_shape_fn((bounds.len(), lags.len() * width), |(row, column)| {
        let (frame, first, last) = bounds[row];
        targets[[
            frame
                .saturating_add_signed(lags[column / width])
                .clamp(first, last),
            column % width,
        ]]
    })
}

/// Gaussian bumps around the behavior at evenly spaced times.
fn bumps(known: &Array2<f64>) -> Array2<f64> {
    let (rows, width) = known.dim();
    let spread = 0.5 * width as f64;
    Array2::from_shape_fn((rows, CENTRES), |(row, centre)| {
        let centre = (2 * centre + 1) * rows / (2 * CENTRES);
        let distance: f64 = (0..width)
            .map(|target| (known[[row, target]] - known[[centre, target]]).powi(2))
            .sum();
        (-distance / spread).exp()
    })
}

/// Appends the leading principal components of what the state does not explain of some candidates.
fn extend(state: Array2<f64>, mut candidates: Array2<f64>, most: usize) -> Result<Array2<f64>> {
    let rows = state.nrows() as f64;
    linalg::centre(&mut candidates);
    let negligible = 1e-4 * candidates.iter().map(|value| value * value).sum::<f64>() / rows;
    let candidates = LeastSquares::through_origin(state.view(), candidates).residuals;
    let covariance = linalg::gram(candidates.view()) / rows;
    let (variances, axes) = linalg::symmetric_eigen(&covariance).ok_or_else(breakdown)?;
    let count = variances
        .iter()
        .take(most)
        .take_while(|&&variance| variance > negligible)
        .count();
    if count == 0 {
        return Ok(state);
    }
    let components =
        candidates.dot(&axes.slice(s![.., ..count])) / variances.slice(s![..count]).mapv(f64::sqrt);
    let wider = concatenate![Axis(1), state, components];
    Ok(wider.as_standard_layout().into_owned())
}
