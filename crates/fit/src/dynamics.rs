//! The prior of the state (Hsieh et al. 2019, eq. 6), from the behavior alone.

use decode::{Dynamics, Initial};
use ndarray::{Array1, Array2};
use numerics::linalg;
use numerics::regression::LeastSquares;

use crate::{DynamicsKind, Steps};

/// Some rows and columns of a matrix.
pub(crate) fn gather(
    values: &Array2<f64>,
    rows: impl Iterator<Item = usize>,
    columns: &[usize],
) -> Array2<f64> {
    let rows: Vec<usize> = rows.collect();
    let mut gathered = Array2::zeros((rows.len(), columns.len()));
    for (mut target, &column) in gathered.columns_mut().into_iter().zip(columns) {
        let source = values.column(column);
        target.zip_mut_with(&ndarray::aview1(&rows), |value, &row| *value = source[row]);
    }
    gathered
}

/// The mean and covariance (divided by n) of the rows, which are centred in place.
pub(crate) fn fit_initial(states: &mut Array2<f64>) -> Initial {
    let mean = linalg::centre(states);
    Initial {
        mean,
        covariance: linalg::gram(states.view()) / states.nrows() as f64,
    }
}

/// From the pairs of consecutive training steps; `None` if there are none.
pub(crate) fn fit_dynamics(
    states: &Array2<f64>,
    columns: &[usize],
    steps: &Steps,
    kind: DynamicsKind,
) -> Option<Dynamics> {
    let after = gather(states, steps.with_previous(), columns);
    let before = gather(states, steps.with_previous().map(|step| step - 1), columns);
    let (pairs, n) = after.dim();
    let (transition, offset, residuals) = match kind {
        _ if pairs == 0 => return None,
        DynamicsKind::RandomWalk => (Array2::eye(n), Array1::zeros(n), after - before),
        DynamicsKind::Fitted => {
            let fit = LeastSquares::fit(before, after);
            (fit.slopes, fit.offset, fit.residuals)
        }
    };
    Some(Dynamics {
        transition,
        offset,
        noise: linalg::gram(residuals.view()) / pairs as f64,
    })
}
