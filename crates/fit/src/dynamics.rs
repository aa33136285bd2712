//! The prior of the state (Hsieh et al. 2019, eq. 6), from the behavior alone.

use decode::{Dynamics, Initial};
use ndarray::{Array1, Array2};
use numerics::linalg::{self, Semidefinite};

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
    let mut after = gather(states, steps.with_previous(), columns);
    let mut before = gather(states, steps.with_previous().map(|step| step - 1), columns);
    let (pairs, n) = after.dim();
    let (transition, offset, residuals) = match kind {
        _ if pairs == 0 => return None,
        DynamicsKind::RandomWalk => (Array2::eye(n), Array1::zeros(n), after - before),
        DynamicsKind::Fitted => {
            let mean_after = linalg::centre(&mut after);
            let mean_before = linalg::centre(&mut before);
            let transition = Semidefinite::new(linalg::gram(before.view()).view())
                .solve_rows(after.t().dot(&before).view());
            let offset = mean_after - transition.dot(&mean_before);
            let residuals = after - before.dot(&transition.t());
            (transition, offset, residuals)
        }
    };
    Some(Dynamics {
        transition,
        offset,
        noise: linalg::gram(residuals.view()) / pairs as f64,
    })
}
