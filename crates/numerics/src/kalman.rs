//! The matrices of a Kalman filter for x(k) = A·x(k−1) + noise of covariance W, observed as
//! y = C·x + noise of covariance Z.

use ndarray::Array2;

use crate::linalg::{Definite, Semidefinite, gram, symmetrise};

/// The covariance has settled when no entry changes by more than this share of its scale.
const SETTLED: f64 = 1e-11;

/// What an observation says about the state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observation {
    /// Z⁻¹C, as `[channel, state]`: the transpose of C'Z⁻¹.
    pub weights: Array2<f64>,
    /// C'Z⁻¹C, symmetric to the last bit.
    pub information: Array2<f64>,
}

impl Observation {
    /// From C, as `[channel, state]`, and Z. `None` if Z is not positive definite.
    pub fn new(loading: &Array2<f64>, noise: Array2<f64>) -> Option<Self> {
        let weights = Definite::new(noise)?.solve(loading)?;
        let information = symmetrise(&loading.t().dot(&weights));
        Some(Self { weights, information })
    }
}

/// Where the Riccati recursion P ← ((A·P·A' + W)⁻¹ + C'Z⁻¹C)⁻¹ ends. The gain is then P·C'Z⁻¹.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Riccati {
    /// The last posterior covariance P.
    pub covariance: Array2<f64>,
    /// Whether that is the fixed point.
    pub settled: bool,
}

impl Riccati {
    /// Runs from a covariance until it settles, or for `most_steps`. Any covariance may be
    /// singular.
    pub fn run(
        transition: &Array2<f64>,
        noise: &Array2<f64>,
        information: &Array2<f64>,
        mut covariance: Array2<f64>,
        most_steps: usize,
    ) -> Self {
        for _ in 0..most_steps {
            let predicted = transition.dot(&covariance).dot(&transition.t()) + noise;
            if predicted.iter().any(|value| !value.is_finite()) {
                return Self { covariance: predicted, settled: false };
            }
            let before = std::mem::replace(&mut covariance, updated(&predicted, information));
            if has_settled(&before, &covariance) {
                return Self { covariance, settled: true };
            }
        }
        Self { covariance, settled: false }
    }
}

/// With L·L' the prediction's covariance, L·(I + L'·information·L)⁻¹·L'.
fn updated(predicted: &Array2<f64>, information: &Array2<f64>) -> Array2<f64> {
    let root = Semidefinite::with_tolerance(predicted.view(), 1e-14).lower();
    let mut curvature = root.t().dot(&information.dot(&root));
    for value in curvature.diag_mut() {
        *value += 1.0;
    }
    let half = Semidefinite::with_tolerance(curvature.view(), 0.0).whiten_rows(root.view());
    gram(half.t())
}

fn has_settled(before: &Array2<f64>, now: &Array2<f64>) -> bool {
    now.indexed_iter().all(|((i, j), value)| {
        let scale = (now[[i, i]] * now[[j, j]]).sqrt();
        value.is_finite() && (value - before[[i, j]]).abs() <= SETTLED * scale
    })
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn correlated_noise_is_inverted() {
        // Z⁻¹ = [2, −1; −1, 2] / 3
        let loading = array![[3.0], [0.0]];
        let seen = Observation::new(&loading, array![[2.0, 1.0], [1.0, 2.0]]).unwrap();
        assert!((seen.weights - array![[2.0], [-1.0]]).abs().sum() < 1e-14);
        assert!((seen.information[[0, 0]] - 6.0).abs() < 1e-14);
        assert!(Observation::new(&loading, Array2::ones((2, 2))).is_none());
    }

    #[test]
    fn a_random_walk_settles_at_the_golden_ratio_only_if_it_is_observed() {
        let one = array![[1.0]];
        let seen = Riccati::run(&one, &one, &one, one.clone(), 100);
        assert!(seen.settled);
        assert!((seen.covariance[[0, 0]] - (5_f64.sqrt() - 1.0) / 2.0).abs() < 1e-11);
        assert!(!Riccati::run(&one, &one, &array![[0.0]], one.clone(), 100).settled);
    }
}
