//! The Rauch-Tung-Striebel smoother, run backward over the filter's posteriors.

use ndarray::Array2;
use numerics::vector::add_scaled;
use numerics::{linalg, small};

use crate::Filter;

/// Replaces filtered means, [step][state] from the initial mean, and covariances by the smoothed
/// ones.
///
/// With G = P(k)·A'·P(k+1|k)⁻¹: x(k) += G·(x(k+1) − x(k+1|k)) and P(k) += G·(P(k+1) − P(k+1|k))·G'.
pub(crate) fn smooth(filter: &Filter, means: &mut [f64], covariances: &mut [f64]) {
    let n = filter.states.len();
    let dynamics = &filter.dynamics;
    let transition = linalg::values(&dynamics.transition);
    let noise = linalg::values(&dynamics.noise);
    let offset = (&dynamics.transition - &Array2::<f64>::eye(n)).dot(&filter.initial.mean)
        + &dynamics.offset;
    let [mut moved, mut predicted, mut gain, mut surprise] =
        std::array::from_fn(|_| vec![0.0; n * n]);
    let mut error = vec![0.0; n];
    for next in (1..means.len() / n).rev() {
        let (mean, next_mean) = means[(next - 1) * n..][..2 * n].split_at_mut(n);
        let (covariance, next_covariance) =
            covariances[(next - 1) * n * n..][..2 * n * n].split_at_mut(n * n);
        small::multiply(n, &mut moved, &transition, covariance);
        predicted.copy_from_slice(&noise);
        small::add_symmetric_product(n, &mut predicted, &moved, &transition);
        surprise.copy_from_slice(next_covariance);
        add_scaled(&mut surprise, -1.0, &predicted);
        small::cholesky(n, &mut predicted, 1e-13);
        for (i, row) in gain.chunks_exact_mut(n).enumerate() {
            (0..n).for_each(|j| row[j] = moved[j * n + i]);
            small::solve(n, &predicted, row);
        }
        for i in 0..n {
            error[i] =
                next_mean[i] - offset[i] - numerics::vector::dot(&transition[i * n..][..n], mean);
        }
        small::add_product(n, mean, &gain, &error);
        small::multiply(n, &mut moved, &gain, &surprise);
        small::add_symmetric_product(n, covariance, &moved, &gain);
    }
}
